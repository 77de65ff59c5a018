"""The structures in a coordinate file or a result file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import is_hdf5, user_path
from ljmpi.basics.validation import whole_number
from ljmpi.driver.settings.formulas import formulas, is_formula
from ljmpi.driver.sources import without_rigid_stages
from ljmpi.formats.reading import read_frames
from ljmpi.report.statistics.selection import select
from ljmpi.store.reading import load_headers
from ljmpi.systems.minima import Minimum

Note = Callable[[str], None]


@dataclass(frozen=True)
class Entry:
    """A structure, and where it came from."""

    structure: Minimum  # from a coordinate file it need not be one, and its energy is NaN
    units: str
    notes: tuple[str, ...] = ()
    run: str | None = None
    rank: int | None = None  # in that run, from 1


@dataclass(frozen=True)
class Choice:
    """The flags that say how files are read, as typed."""

    potential: str | None
    units: str | None
    size: str | None
    composition: str | None
    run: str | None
    count: str | None
    support: str | None = None


def read_files(
    paths: Sequence[Path], choice: Choice, count: int | None, note: Note = lambda text: None
) -> list[list[Entry]]:
    """The structures of each file, whether it holds coordinates or results.

    Each run gives its `count` lowest minima, or all for None, unless --count says otherwise.
    """
    paths = [user_path(path) for path in paths]
    # A pipe can be read only once.
    results = [path for path in paths if path.is_file() and is_hdf5(path)]
    for flag in ("units", "support"):
        if len(results) == len(paths) and getattr(choice, flag) is not None:
            raise InputError(f"--{flag} is for a coordinate file, and {paths[0]} is a result file")
    found = {path: _from_results(path, choice, count) for path in results}
    # Beside results of one potential, coordinates are of that potential too.
    stored = {entry.structure.potential for entries in found.values() for entry in entries}
    potential = stored.pop() if len(stored) == 1 else choice.potential
    for path in (path for path in dict.fromkeys(paths) if path not in found):
        formula = None if results else _cluster(choice.size)
        frames = read_frames(path, choice.units, potential, choice.support, formula=formula)
        for flag in ("size", "composition", "run", "count"):
            is_used = results or (flag == "size" and formula)
            if getattr(choice, flag) is not None and not is_used:
                raise InputError(f"--{flag} is for a result file, and {path} is a coordinate file")
        for text in dict.fromkeys(text for frame in frames for text in frame.notes):
            note(f"{path}: {text}" if len(paths) > 1 else text)
        found[path] = [Entry(frame, frame.units, frame.notes) for frame in frames]
    return [found[path] for path in paths]


def _cluster(size: str | None) -> dict[str, int] | None:
    """The atoms of the one formula that --size gives, which splits a frame into its two parts."""
    listed = formulas([size]) if size and is_formula(size) else ()
    return listed[0].atoms if len(listed) == 1 else None


def _from_results(path: Path, choice: Choice, count: int | None) -> list[Entry]:
    if choice.count is not None:
        count = None if choice.count == "all" else whole_number("count", choice.count, 1, 10**6)
    narrowed = {"potential": choice.potential, "composition": choice.composition}
    runs = select(load_headers(path), choice.size, choice.run, **narrowed)
    entries = [
        Entry(minimum, run.potential.length_unit, run=run.name, rank=rank)
        for run in without_rigid_stages(runs)
        for rank, minimum in enumerate(run.minima[:count], start=1)
    ]
    if not entries:
        raise InputError(f"{path}: no trial of these runs has reached a minimum")
    return entries
