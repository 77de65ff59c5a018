"""The runs of several files as one collection, in which each trial appears once."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import user_path
from ljmpi.basics.grouping import grouped
from ljmpi.report.statistics.families import in_order
from ljmpi.store.merging import check_same_arithmetic, joined_header
from ljmpi.store.reading import read_runs, run_order
from ljmpi.systems.records import distinct_rows
from ljmpi.systems.run import Run

Source = Run | str | os.PathLike[str]
Sources = Source | Iterable[Source]


@dataclass(frozen=True, eq=False)
class GatheredRun(Run):
    """A run, and the files that its trials were read from."""

    files: tuple[str, ...] = ()


def gather(sources: Sources) -> list[GatheredRun]:
    """Read the runs of files or of memory, join each run's parts, and sort them by system."""
    sources = [sources] if isinstance(sources, Run | str | os.PathLike) else sources
    parts = grouped((run for source in sources for run in _read(source)), lambda run: run.name)
    if not parts:
        raise InputError("there are no runs to analyse")
    runs = sorted(map(_join, parts.values()), key=run_order)
    by_system = grouped(runs, lambda run: run.system)
    return [run for system in in_order(by_system) for run in by_system[system]]


def _read(source: Source) -> Iterator[GatheredRun]:
    if isinstance(source, GatheredRun):
        yield source
    elif isinstance(source, Run):
        yield GatheredRun(**{field.name: getattr(source, field.name) for field in fields(Run)})
    elif isinstance(source, str | os.PathLike):
        for run in read_runs(user_path(source)):
            index = run.trials["index"]
            if (index[1:] <= index[:-1]).any():
                raise InputError(f"{source} is damaged: the trials of {run.name} are out of order")
            yield GatheredRun(**vars(run), files=(os.fspath(source),))
    else:
        raise InputError(f"expected a run or the name of a result file, not {source!r}")


def _join(parts: list[GatheredRun]) -> GatheredRun:
    if len(parts) == 1:
        return parts[0]
    longest = max(parts, key=lambda part: len(part.trials["index"]))
    files = tuple(dict.fromkeys(name for part in parts for name in part.files))
    try:
        check_same_arithmetic([part for part in parts if len(part.trials["index"])])
        trials = _joined_trials(parts)
        joined = cast(GatheredRun, joined_header(parts, longest, len(trials["index"])))
    except InputError as error:
        raise InputError(
            f"cannot join the parts of {longest.name} in {', '.join(files) or 'memory'}: {error}. "
            "Analyse them one at a time"
        ) from None
    invocations = {json.dumps(entry): entry for part in parts for entry in part.invocations}
    return replace(joined, trials=trials, invocations=tuple(invocations.values()), files=files)


def _joined_trials(parts: list[GatheredRun]) -> dict[str, NDArray[Any]]:
    """Column by column, which in memory is several times faster than `records.merged`."""
    trials = {k: np.concatenate([part.trials[k] for part in parts]) for k in parts[0].trials}
    rows = distinct_rows(trials)
    return {field: trials.pop(field)[rows] for field in list(trials)}  # no column is held twice
