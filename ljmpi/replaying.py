"""Repeating a stored trial from its run's settings, seed and parents."""

import numpy as np

from ljmpi import kernels
from ljmpi.batch import Batch, Known, StopFlag, build_trials, run_trials
from ljmpi.methods import METHODS
from ljmpi.positions import Positions
from ljmpi.records import Records
from ljmpi.run import RunHeader


def obstacle(run: RunHeader) -> str | None:
    """Why this installation cannot repeat the run's trials, if it cannot."""
    method = METHODS.get(run.method)
    if method is None or run.revision != method.revision:
        return f"it was made by revision {run.revision} of its method, which this ljmpi lacks"
    if run.kernel not in kernels.available():
        return f"it needs a processor that runs the {run.kernel} kernel"
    return None


def repeat_trial(run: RunHeader, trial: int, stop: StopFlag) -> tuple[Records, Positions]:
    """The trial's record and final positions: one of each, or none if `stop` was set."""
    round_size = METHODS[run.method].round_size
    numbers = run.pools[trial // round_size if round_size else 0] if run.pools else ()
    pool = np.array([run.parents[k].positions for k in numbers]) if numbers else None
    batch = Batch(0, run.spec, run.kernel, trial, 1, -np.inf, Known.of([]), pool)
    records, positions = run_trials(build_trials(batch), batch, trial, 1, stop)
    if numbers:
        records["parent"] = np.array(numbers)[records["parent"]]
    return records, positions
