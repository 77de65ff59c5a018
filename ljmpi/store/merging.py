"""Joining result files, such as those of a job array."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.files import user_path
from ljmpi.basics.grouping import grouped
from ljmpi.methods.catalogue import tolerances
from ljmpi.methods.default.stopping import judged, stores_judgement
from ljmpi.store import layout
from ljmpi.store.additions import copy_additions
from ljmpi.store.checkpoints import Checkpoints, open_contents
from ljmpi.store.opening import allow_open_files, blamed_on
from ljmpi.store.output import Output
from ljmpi.store.stored_run import StoredRun
from ljmpi.systems.minima import Minimum, lowest_distinct
from ljmpi.systems.provenance import Invocation
from ljmpi.systems.records import Records, merged
from ljmpi.systems.run import RunHeader


class _Part(NamedTuple):
    """What one file holds of a run."""

    path: Path
    run: StoredRun

    def blocks(self) -> Iterator[Records]:
        with blamed_on(self.path):
            yield from self.run.blocks()

    @property
    def trials(self) -> int:
        with blamed_on(self.path):
            return self.run.n_trials


def merge(
    inputs: Iterable[str | os.PathLike[str]], output: str | os.PathLike[str]
) -> dict[str, int]:
    """Add the runs of `inputs` to `output`, each trial once. Returns the trials of each run.

    Checkpoints beside an input or the output are included. Files that disagree about a trial are
    refused, and the output is then left as it was.
    """
    invocation = Invocation()
    paths = list(map(user_path, [inputs] if isinstance(inputs, str | os.PathLike) else inputs))
    if not paths:
        raise InputError("there are no files to merge")
    with Output(user_path(output)) as destination, ExitStack() as stack:
        if destination.exists():
            paths.insert(0, destination.path)
        paths = list({os.path.realpath(path): path for path in paths}.values())  # each file once
        files = []
        parts: dict[str, list[_Part]] = defaultdict(list)
        invocations = {}
        allow_open_files(len(paths))
        for path in paths:
            files.append(stack.enter_context(open_contents(path)))
            invocations.update({json.dumps(i): i for i in files[-1].invocations})
            for run in files[-1].runs.values():
                parts[run.header.name].append(_Part(path, run))

        joined = {name: _join(run_parts) for name, run_parts in parts.items()}
        with destination.replacement() as file:
            history = [*invocations.values(), invocation.as_dict()]
            headers = [header for header, _ in joined.values()]
            runs = layout.write_file_header(file, history, headers)
            for name, (header, count) in joined.items():
                layout.write_run(runs, header, count, merged(p.blocks() for p in parts[name]))
            if destination.exists():
                copy_additions(files[0].file, file)
        Checkpoints(destination).clear()
    return {name: count for name, (_, count) in joined.items()}


def _join(parts: list[_Part]) -> tuple[RunHeader, int]:
    """The header of the merged run, and its number of trials."""
    headers = [part.run.header for part in parts]
    longest = max(parts, key=lambda part: part.trials).run.header
    files = ", ".join(dict.fromkeys(str(part.path) for part in parts))
    with prefixing_errors(f"cannot merge {longest.name} of {files}: "):
        check_same_arithmetic([part.run.header for part in parts if part.trials])
        count = sum(len(block) for block in merged(part.blocks() for part in parts))
        header = joined_header(headers, longest, count)
        if stores_judgement(header):
            judgement = judged(header, merged(part.blocks() for part in parts))
            header = replace(header, judgement=judgement)
        return header, count


def check_same_arithmetic(headers: Sequence[RunHeader]) -> None:
    """Refuse parts of a run that different kernels, or revisions of its method, computed."""
    for field in ("kernel", "revision"):
        found = sorted({str(getattr(header, field)) for header in headers})
        if len(found) > 1:
            raise InputError(f"its trials come from different {field}s ({', '.join(found)})")


def joined_header(headers: Sequence[RunHeader], longest: RunHeader, count: int) -> RunHeader:
    """The header of one run's parts together, which hold `count` different trials."""
    minima = [minimum for header in headers for minimum in header.minima]
    _check_agreement(minima)
    first = min(header.budget.first_trial for header in headers)
    wanted = max(header.budget.first_trial + header.budget.trials for header in headers) - first
    # Complete if no trial is missing, or if a finished run covers what the others set out to do.
    covering = [h for h in (longest, *headers) if h.complete and h.budget.trials == wanted]
    complete = count == wanted or bool(covering)
    budget = (covering[0] if covering else longest).budget  # it says why the run ended
    # A run that stops at a hit wants nothing after it, but everything before it.
    stop_energy = budget.stop_energy(longest.system)
    covered = first
    for header in sorted(headers, key=lambda header: header.budget.first_trial):
        if header.complete and header.budget.first_trial <= covered:
            complete |= bool(header.minima) and header.best.energy <= stop_energy
            covered = max(covered, header.budget.first_trial + header.budget.trials)
    # The longest part may not be the furthest: a rescue file can hold a run's last trials alone.
    furthest = max(headers, key=_progress)
    # Rounds and calls go in order, so the furthest part has seen all that the others have.
    in_rounds = len(furthest.pools) > 1 or furthest.pools == ((),) or furthest.calls
    lowest = lowest_distinct(minima, longest.spec.keep, True, tolerances(longest.spec).energy)
    return replace(
        longest,
        parents=furthest.parents,
        pools=furthest.pools,
        calls=furthest.calls,
        budget=replace(budget, first_trial=first, trials=wanted),
        complete=complete,
        # A judgement holds only for the trials that it saw. Unfinished work is right wherever it
        # was done, and a ledger passes over any of trials that are already stored.
        judgement=longest.judgement if len(headers) == 1 else None,
        unfinished=_furthest_work([h for h in headers if h.complete or not complete]),
        minima=furthest.minima if in_rounds else lowest,
    )


def _furthest_work(headers: Sequence[RunHeader]) -> dict[str, NDArray[Any]]:
    """The unfinished work of all these parts: of each trial, the state that has got furthest.

    The arrays are named "trialK-NAME". A snapshot counts its steps in "absorbed", and a batch that
    has ended has no such array.
    """
    furthest: dict[str, tuple[float, dict[str, NDArray[Any]]]] = {}
    for header in headers:
        for trial, names in grouped(header.unfinished, lambda name: name.partition("-")[0]).items():
            arrays = {name: header.unfinished[name] for name in names}
            steps = np.max(arrays.get(f"{trial}-absorbed", np.inf))
            if trial not in furthest or steps >= furthest[trial][0]:
                furthest[trial] = steps, arrays
    return {name: array for _, arrays in furthest.values() for name, array in arrays.items()}


def _progress(header: RunHeader) -> tuple[int, ...]:
    """A key that is greatest for the part that has got furthest."""
    last_find = max((minimum.trial for minimum in header.minima), default=-1)
    return len(header.calls), len(header.pools), last_find, len(header.parents)


def _check_agreement(minima: list[Minimum]) -> None:
    by_trial: dict[int, Minimum] = {}
    for minimum in minima:
        other = by_trial.setdefault(minimum.trial, minimum)
        if other is not minimum and not all(
            np.array_equal(getattr(other, field), getattr(minimum, field))
            for field in ("energy", "positions", "species")
        ):
            raise InputError(f"conflicting structures for trial {minimum.trial}")
