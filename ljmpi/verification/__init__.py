"""Whether a result file can be trusted: consistent, recomputed independently, and replayed."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from ljmpi.store.auditing import layout_faults
from ljmpi.store.reading import blamed_on, load
from ljmpi.verification.bookkeeping import record_faults
from ljmpi.verification.replays import Replays
from ljmpi.verification.structures import structure_faults

TIME_LIMIT = 60.0
SAMPLE_SECONDS = 5.0


@dataclass(frozen=True)
class Verdict:
    """The file passed if there are no `faults`. `unchecked` says what could not be tested."""

    runs: int
    trials: int
    minima: int
    replayed: int
    faults: list[str]
    unchecked: list[str]


def verify(
    path: str | os.PathLike[str], *, every_trial: bool = False, time_limit: float | None = None
) -> Verdict:
    """Check a result file. `time_limit` bounds the replays, in seconds.

    A file that cannot be read at all raises InputError.
    """
    path = Path(path).expanduser()
    faults, runs = layout_faults(path), load(path)
    if faults:  # altered settings could ask the kernels for anything
        return Verdict(0, 0, 0, 0, faults, ["the runs, because the file's layout is wrong"])

    sound, unchecked = [], []
    for run in runs:
        with blamed_on(path):
            found = [*record_faults(run), *structure_faults(run)]
        faults += [f"{run.name}: {fault}" for fault in found]
        if found:
            unchecked.append(f"the replays of {run.name}, which has faults")
        else:
            sound.append(run)

    if time_limit is None:
        time_limit = math.inf if every_trial else TIME_LIMIT
    replays = Replays(sound)
    replays.run(time_limit, math.inf if every_trial else SAMPLE_SECONDS)
    return Verdict(
        runs=len(runs),
        trials=sum(len(run.trials["index"]) for run in runs),
        minima=sum(len(run.minima) for run in runs),
        replayed=replays.count,
        faults=faults + replays.faults,
        unchecked=unchecked + replays.unchecked,
    )
