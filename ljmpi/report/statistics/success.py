"""How often a run, or a setting over several seeds, reaches its goal, and at what cost."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.grouping import grouped
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.default.stopping import judgement_of
from ljmpi.potentials import published
from ljmpi.report.statistics.intervals import exact_interval, success_interval
from ljmpi.systems import System
from ljmpi.systems.hits import Tally
from ljmpi.systems.records import CONVERGED, ends_at_hit
from ljmpi.systems.run import Judgement, Run, RunHeader

COSTS = ("local_searches", "evaluations", "seconds")
WITHOUT_RATE = ("isomers", "relax-support")  # methods whose trials are no attempts at the goal

GoalKind = Literal["target", "best known", "best found"]
R = TypeVar("R", bound=Run)


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. None stands for no estimate, or for no bound."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Statistics:
    """The hits and costs of a run or a setting. docs/reference/analysis.md defines each field."""

    trials: int
    not_converged: int
    best_energy: float | None
    best_known: float | None
    gap: float | None
    goal: float | None
    goal_kind: GoalKind
    hits: int
    at_best_found: int
    stopped_at_hit: bool
    from_scratch: bool
    success_rate: Estimate
    totals: dict[str, float]
    per_hit: dict[str, Estimate]
    equal_effort: bool = True
    default_search: bool = False  # whose later trials are long, so people are shown no rate


def from_scratch(run: RunHeader) -> bool:
    """Whether the trials are independent starts, not moves from what was found before."""
    return not run.pools and not run.potential.is_calculator


def independent_trials(run: Run) -> NDArray[np.bool_]:
    """Which trials started from nothing but their own random numbers."""
    if from_scratch(run) or "parent" not in run.trials:
        return np.full(len(run.trials["index"]), from_scratch(run))
    return np.asarray(run.trials["parent"] < 0)


def usable_energies(run: Run) -> NDArray[np.float64]:
    """Each trial's energy, or infinity if it did not converge to a finite one."""
    energies = run.trials["energy"]
    return np.where((run.trials["status"] == CONVERGED) & np.isfinite(energies), energies, np.inf)


def stopped_at_hit(run: Run) -> bool:
    """Whether the run ended because its last trial reached the target or the published energy."""
    trials: Any = run.trials
    return bool(len(trials["index"])) and ends_at_hit(trials, run.budget.stop_energy(run.system))


def lowest_minimum(runs: Iterable[RunHeader]) -> float | None:
    """The lowest energy of their stored minima, or None if they have none."""
    energies = (run.best.energy for run in runs if run.minima)
    return min(filter(math.isfinite, energies), default=None)


def shared_goal(runs: Sequence[Run]) -> tuple[float | None, GoalKind]:
    """The energy that makes a trial of these runs, which have one system, a hit."""
    targets = {run.budget.target for run in runs}
    if len(targets) == 1 and None not in targets:
        return targets.pop(), "target"
    if (reference := runs[0].system.best_known) is not None:
        return reference, "best known"
    lowest = min(float(usable_energies(run).min(initial=np.inf)) for run in runs)
    return (lowest if lowest < np.inf else None), "best found"


def goal_tolerance(system: System, kind: GoalKind) -> float:
    """How far above its goal a hit may end. A published energy may have few decimals."""
    if kind == "best known":
        return system.known_tolerance
    return published.hit_tolerance(system.potential)


def by_setting(runs: Iterable[R]) -> list[list[R]]:
    """Groups of runs that differ only in seed, so that their trials can be pooled."""

    def setting(run: Run) -> object:
        if not from_scratch(run):
            return run.name
        return _trial_settings(run), run.budget.target

    return [without_copies(group) for group in grouped(runs, setting).values()]


def without_copies(runs: Iterable[R]) -> list[R]:
    """Leave out each run whose trials a longer one repeats, such as one with another `keep`."""
    copies = grouped(runs, lambda run: (_trial_settings(run), run.seed)).values()
    return [max(group, key=lambda run: len(run.trials["index"])) for group in copies]


def _trial_settings(run: Run) -> object:
    """All but the seed that a trial depends on, however the system was spelled."""
    others = run.settings.keys() - {"keep", *run.system.settings}
    settings = repr([(name, run.settings[name]) for name in sorted(others)])
    return run.system, run.method, run.revision, settings


def statistics(
    runs: Sequence[Run], goal: tuple[float | None, GoalKind] | None = None
) -> Statistics:
    """Count the hits and costs of one run, or of one group from `by_setting`."""
    system, (level, kind) = runs[0].system, goal or shared_goal(runs)
    tally = Tally.of(system, None)
    tally.goal, tally.goal_tolerance = level, goal_tolerance(system, kind)
    for run in runs:
        tally.add_energies(usable_energies(run))
        tally.seconds += float(run.trials["seconds"].sum(dtype=np.float64))
    counts = {k: sum(int(run.trials[k].sum(dtype=np.int64)) for run in runs) for k in COSTS[:2]}
    judgements = [judgement_of(run) for run in runs]
    return _estimates(runs, tally, kind, any(map(stopped_at_hit, runs)), counts, judgements)


def tallied(ledger: Strategy) -> Statistics:
    """As `statistics`, for a run of this job, whose records need not be in memory."""
    tally = ledger.tally
    kind: GoalKind = "best known" if ledger.budget.target is None else "target"
    kind = "best found" if tally.goal is None else kind
    stopped = ledger.stops_at_hit and ledger.found_its_goal
    return _estimates([ledger.header], tally, kind, stopped, {}, [ledger.judgement])


def _estimates(
    runs: Sequence[RunHeader],
    tally: Tally,
    kind: GoalKind,
    stopped: bool,
    counts: dict[str, int],
    judgements: Sequence[Judgement | None],
) -> Statistics:
    is_own_goal = kind == "best found" and tally.goal in (None, tally.lowest)
    hits = tally.at_lowest if is_own_goal else tally.hits
    trials, independent = tally.trials, from_scratch(runs[0])
    best, reference = lowest_minimum(runs), runs[0].system.best_known
    rate, totals = Estimate(), counts | {"seconds": tally.seconds}
    has_calls = runs[0].potential.is_calculator  # which are only steps of one search
    has_rate = trials and runs[0].method not in WITHOUT_RATE and not has_calls
    if has_rate and stopped and len(runs) > 1:
        rate = Estimate(hits / trials, *exact_interval(hits, trials))
    elif has_rate:
        rate = Estimate(hits / trials, *success_interval(hits, trials, stopped))
    return Statistics(
        trials=trials,
        not_converged=0 if has_calls else tally.failures,
        best_energy=best,
        best_known=reference,
        gap=None if best is None or reference is None else best - reference,
        goal=tally.goal,
        goal_kind=kind,
        hits=hits,
        at_best_found=tally.at_lowest,
        stopped_at_hit=stopped,
        from_scratch=independent,
        success_rate=rate,
        totals=totals,
        per_hit={
            cost: _per_hit(total / trials, rate) if trials and independent else Estimate()
            for cost, total in totals.items()
        },
        equal_effort=trials < 2 or not any(one and one.efforts for one in judgements),
        default_search=any(judgements),
    )


def _per_hit(per_trial: float, rate: Estimate) -> Estimate:
    """A trial's mean cost is known far better than the rate, so only the rate's error counts."""
    return Estimate(*(per_trial / r if r else None for r in (rate.value, rate.high, rate.low)))
