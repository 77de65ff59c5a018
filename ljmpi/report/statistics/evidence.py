"""The lowest minimum of each system, and the verdict on it: how sure is it that none is lower?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ljmpi.basics.grouping import grouped
from ljmpi.driver.starts import rigid
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.default.stopping import judgement_of
from ljmpi.methods.learned.shapes import same_minimum
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics.collection import Sources, gather
from ljmpi.report.statistics.success import (
    from_scratch,
    independent_trials,
    usable_energies,
)
from ljmpi.systems import System
from ljmpi.systems.hits import Tally
from ljmpi.systems.minima import Minimum
from ljmpi.systems.run import Run, RunHeader

Standing = Literal["known", "missed", "below"]
Verdict = Standing | Literal["agreed", "thin"]
AnyRun = RunHeader | Strategy  # stored, or of the job that is ending

AGREEING_SEEDS = 2  # that must reach a calculator's lowest structure for it to be agreed


@dataclass(frozen=True)
class Evidence:
    """The lowest minimum of all runs of one system, and the run that found it.

    `trials` counts the independent attempts, and `hits` those that reached the minimum. With a
    calculator, an attempt is the whole search of one seed.
    """

    run: RunHeader
    minimum: Minimum
    trials: int
    hits: int
    satisfied: bool = False  # whether the attempts agree enough for the verdict "agreed"

    @property
    def thin(self) -> bool:
        """Whether the minimum is unconfirmed. One hit is enough for a published energy."""
        return not self.satisfied and self.verdict != "known"

    @property
    def verdict(self) -> Verdict:
        """Its standing against the published energy, or if there is none, agreed or thin."""
        ours: Verdict = "agreed" if self.satisfied else "thin"
        return standing(self.minimum.energy, self.run.system) or ours


def standing(energy: float, system: System) -> Standing | None:
    """Compare an energy with the published one, as far as its decimals tell, if there is one."""
    if (reference := system.best_known) is None:
        return None
    if abs(energy - reference) <= system.known_tolerance:
        return "known"
    return "below" if energy < reference else "missed"


def lowest_of_each(sources: Sources) -> dict[System, Evidence]:
    """The evidence for every system of these files or runs in which a minimum was reached."""
    return evidence_by_system(grouped(gather(sources), lambda run: run.system))


def evidence_by_system(runs: Mapping[System, Sequence[AnyRun]]) -> dict[System, Evidence]:
    """The evidence for each system that has a minimum.

    Where a support was relaxed under the minima of a rigid search, it is that search's evidence.
    """
    found = {system: one for system, alike in runs.items() if (one := evidence(alike))}
    for system, one in found.items():
        if one.run.method == "relax-support" and (searched := found.get(rigid(system))):
            found[system] = replace(searched, run=one.run, minimum=one.minimum)
    return found


def evidence(runs: Sequence[AnyRun]) -> Evidence | None:
    """Weigh the runs of one system, stored or in this job. None if none has reached a minimum."""
    headers = list(map(_header, runs))
    found = [run for run in headers if run.minima and np.isfinite(run.best.energy)]
    if not found:
        return None
    lowest = min(run.best.energy for run in found)
    level = lowest + hit_tolerance(found[0].potential)
    # Of runs that agree, one that found the structure by itself deserves the credit.
    best = min((run for run in found if run.best.energy <= level), key=lambda r: bool(r.pools))
    if best.potential.is_calculator:
        return _agreement_of_seeds(best, headers)
    tallies = {run: _independent_tally(run) for run in runs}
    trials = hits = 0
    for alike in grouped(runs, lambda run: _random_numbers(_header(run))).values():
        trials += max(tallies[run].trials for run in alike)
        hits += max(tallies[run].hits_at(lowest) for run in alike)
    satisfied = any(tallies[run].hits_at(lowest) and _is_satisfied(run) for run in runs)
    return Evidence(best, best.best, trials, hits, satisfied)


def _agreement_of_seeds(best: RunHeader, runs: Sequence[RunHeader]) -> Evidence:
    """Runs of one seed share their calls, so each seed counts once."""
    searches = [run for run in runs if run.calls and not run.parents]
    agreeing = {
        run.seed
        for run in searches
        if any(one.converged and same_minimum(one, best.best) for one in run.minima)
    }
    seeds = len({run.seed for run in searches})
    return Evidence(best, best.best, seeds, len(agreeing), len(agreeing) >= AGREEING_SEEDS)


def _header(run: AnyRun) -> RunHeader:
    return run.header if isinstance(run, Strategy) else run


def _independent_tally(run: AnyRun) -> Tally:
    if isinstance(run, Strategy) and from_scratch(run.header):
        return run.tally
    tally = Tally.without_goal(_header(run).system)
    if isinstance(run, Run):
        tally.add_energies(usable_energies(run)[independent_trials(run)])
    return tally


def _is_satisfied(run: AnyRun) -> bool:
    """Whether it is a default search from random starts that has met its stopping rule."""
    judgement = judgement_of(run) if isinstance(run, Run) else run.judgement
    return from_scratch(_header(run)) and judgement is not None and judgement.satisfied


def _random_numbers(run: RunHeader) -> tuple[object, int]:
    """Runs that share these start trial k from the same point, so only one of them counts."""
    return METHODS[run.method].family if run.method in METHODS else run.method, run.seed
