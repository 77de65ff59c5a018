"""Comparing two settings trial by trial, since runs of one system and seed share their starts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ljmpi.basics.grouping import grouped
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics.intervals import sign_test
from ljmpi.report.statistics.success import (
    from_scratch,
    goal_tolerance,
    shared_goal,
    usable_energies,
    without_copies,
)
from ljmpi.systems.hits import count_hits
from ljmpi.systems.run import Run
from ljmpi.systems.system import Composition


@dataclass(frozen=True)
class Comparison:
    """Runs A and B, over the trials that both have. See docs/reference/analysis.md."""

    n_atoms: int
    seed: int
    run_a: str
    run_b: str
    setting_a: str
    setting_b: str
    goal: float | None
    shared_trials: int
    both_hit: int
    only_a_hit: int
    only_b_hit: int
    hits_p_value: float
    a_lower: int
    b_lower: int
    energy_p_value: float
    potential: str = "lj"
    composition: Composition = None
    energy_unit: str = "epsilon"


def comparisons(runs: Iterable[Run]) -> Iterator[Comparison]:
    """Compare each setting with the most successful one of its system and seed."""
    eligible = without_copies(run for run in runs if from_scratch(run) and len(run.trials["index"]))
    for group in grouped(eligible, lambda run: (run.system, run.seed)).values():
        if len(group) > 1:
            goal, kind = shared_goal(group)
            tolerance = goal_tolerance(group[0].system, kind)
            leader = min(group, key=lambda run: _rank(run, goal, tolerance))
            pairs = (_compare(leader, run, goal, tolerance) for run in group if run is not leader)
            yield from (pair for pair in pairs if pair.shared_trials)


def _rank(run: Run, goal: float | None, tolerance: float) -> tuple[float, float]:
    """Lowest for the highest success rate, and in a tie for the lowest mean energy."""
    energies = usable_energies(run)
    rate = count_hits(energies, goal, tolerance) / len(energies)
    return -rate, float(np.minimum(energies, 0).mean())


def _compare(run_a: Run, run_b: Run, goal: float | None, tolerance: float) -> Comparison:
    index_a, index_b = run_a.trials["index"], run_b.trials["index"]
    places = np.searchsorted(index_a, index_b).clip(max=len(index_a) - 1)
    shared = index_a[places] == index_b
    a, b = usable_energies(run_a)[places[shared]], usable_energies(run_b)[shared]
    both = count_hits(np.maximum(a, b), goal, tolerance)
    only_a, only_b = count_hits(a, goal, tolerance) - both, count_hits(b, goal, tolerance) - both
    a_lower = int(np.count_nonzero(a < b - hit_tolerance(run_a.potential)))
    b_lower = int(np.count_nonzero(b < a - hit_tolerance(run_a.potential)))
    return Comparison(
        n_atoms=run_a.n_atoms,
        seed=run_a.seed,
        run_a=run_a.name,
        run_b=run_b.name,
        setting_a=run_a.spec.title,
        setting_b=run_b.spec.title,
        goal=goal,
        shared_trials=len(a),
        both_hit=both,
        only_a_hit=only_a,
        only_b_hit=only_b,
        hits_p_value=sign_test(only_a, only_b),
        a_lower=a_lower,
        b_lower=b_lower,
        energy_p_value=sign_test(a_lower, b_lower),
        potential=run_a.potential.key,
        composition=run_a.system.composition,
        energy_unit=run_a.potential.energy_unit,
    )
