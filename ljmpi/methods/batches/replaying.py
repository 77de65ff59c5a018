"""Repeating a stored trial from its run's settings, seed and parents."""

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions
from ljmpi.methods.batches.batch import (
    Batch,
    Ends,
    Known,
    StopFlag,
    build_trials,
    new_stop_flag,
    run_trials,
)
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.rounds import Round
from ljmpi.systems.minima import Minimum
from ljmpi.systems.records import Records
from ljmpi.systems.run import Run, RunHeader


def obstacle(run: RunHeader) -> str | None:
    """Why this installation cannot repeat the run's trials, if it cannot."""
    method = METHODS.get(run.method)
    if method is None or run.revision not in method.revisions:
        return f"it was made by revision {run.revision} of its method, which this ljmpi lacks"
    if not method.replayable:
        return f"the trials of {run.method} do not give the same bits twice"
    return kernels.obstacle(run.kernel) or None


def round_of(run: RunHeader, trial: int) -> Round:
    """The round that a trial belongs to, which holds the structures that it could start from."""
    if rounds := METHODS[run.method].rounds:
        return rounds.round(run, rounds.number_of(run, trial))
    return Round(run.pools[0] if run.pools else ())


def repeat_trial(run: RunHeader, trial: int, stop: StopFlag) -> tuple[Records, Positions]:
    """The record and the final positions of one trial, computed again."""
    ends = repeated(run, trial, stop)
    return ends.records, ends.positions


def repeated(run: RunHeader, trial: int, stop: StopFlag) -> Ends:
    """The end of one trial, or of none if `stop` was set."""
    round_ = round_of(run, trial)
    numbers = round_.numbers_for(trial, 1)
    pool = round_.pool(run, numbers)
    batch = Batch(0, run.spec, run.kernel, trial, 1, -np.inf, Known.of([]), pool, run.revision)
    ends = run_trials(build_trials(batch), batch, trial, 1, stop)
    if numbers:
        ends.records["parent"] = np.array(numbers)[ends.records["parent"]]
    return ends


def replay(run: Run, trial: int) -> Minimum:
    """Repeat one trial of a run, and return where it ended, which may not be a minimum."""
    if trial not in run.trials["index"]:
        raise InputError(f"{run.name} has no trial {trial}")
    if reason := obstacle(run):
        raise InputError(f"{run.name} cannot be replayed: {reason}")
    return repeated(run, trial, new_stop_flag()).structure(0)
