"""What a stored run still lacks, and whether this job may add it."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.driver.spans import Spans
from ljmpi.methods.catalogue import METHODS
from ljmpi.systems.records import Records, converged_energies
from ljmpi.systems.run import Budget, RunHeader


def survey(
    blocks: Iterable[Records], first: int, stop_energy: float, count: Callable[[Records], None]
) -> tuple[deque[range], int, int | None]:
    """From trial `first` on: the gaps, the trial after the last, and the first hit.

    Every block also goes to `count`, so that it is read only once.
    """
    gaps: deque[range] = deque()
    following, hit = first, None
    for block in blocks:
        count(block)
        block = block[block["index"] >= following]
        if hit is None and len(hits := block["index"][converged_energies(block) <= stop_energy]):
            hit = int(hits[0])
        index = np.concatenate([[following - 1], block["index"]])
        gaps += (range(index[k] + 1, index[k + 1]) for k in np.flatnonzero(np.diff(index) > 1))
        following = int(index[-1]) + 1
    return gaps, following, hit


def missing_trials(
    blocks: Iterable[Records], budget: Budget, stop_energy: float, count: Callable[[Records], None]
) -> tuple[Spans, Budget]:
    """The trials of the budget that these stored ones leave, and the budget to go on with."""
    missing, following, hit = survey(blocks, budget.first_trial, stop_energy, count)
    end = budget.first_trial + budget.trials
    if hit is not None:
        end = min(end, hit + 1)
    if missing and budget.judged:  # evidence is judged in order, so first fill the gaps
        budget, end = replace(budget, trials=following, judged=False), following
    if following < end:
        missing.append(range(following, end))
    return Spans(missing, end), budget


def check_revision(run: RunHeader, revision: int | None) -> None:
    """Refuse a --revision that is not the stored run's own."""
    if revision not in (None, run.revision):
        raise InputError(
            f"{run.name} was started with revision {run.revision} of its method, "
            f"not {revision}: leave out --revision to go on with it, or choose another output"
        )


def check_can_continue(run: RunHeader, kernel: str) -> None:
    """Refuse to add trials of another revision, or with another kernel, to a stored run."""
    method = METHODS[run.method]
    if run.revision not in method.revisions:
        raise InputError(
            f"{run.name} was started with revision {run.revision} of its method, and this ljmpi "
            f"has revision {method.revision}, whose trials differ: choose another output"
        )
    if run.kernel != kernel and method.replayable:
        raise InputError(
            f"{run.name} was started with the {run.kernel} kernel, and this job uses "
            f"{kernel}, which rounds differently: set {kernels.OVERRIDE}={run.kernel} on "
            "processors that run it, or choose another output"
        )
