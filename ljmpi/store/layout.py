"""How runs map to HDF5 groups. A run's group is the same in every version that can hold it."""

import json
import re
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ljmpi.store.calls import read_calls, write_calls
from ljmpi.store.items import (
    has,
    new_dataset,
    open_dataset,
    open_group,
    read_attribute,
    read_dataset,
    read_ragged,
    read_texts,
    sliceable,
    write_attributes,
    write_ragged,
    write_span,
    write_texts,
)
from ljmpi.store.potentials import StoredPotentials, group_name, write_potentials
from ljmpi.store.progress import read_judgement, read_unfinished, write_progress
from ljmpi.store.structures import read_structures, write_structures
from ljmpi.store.supports import StoredSupports, write_supports
from ljmpi.store.versions import ATTRIBUTES_BY_VERSION, version_needed
from ljmpi.systems.minima import Parent
from ljmpi.systems.records import BLOCK, FIELDS, RECORD, Records
from ljmpi.systems.run import Budget, RunHeader, RunSpec

COPIED_AT_ONCE = 1 << 18
FIRST_BLOCK = 1024  # records; short, because a merge holds the first block of every input at once
_BUDGET = ("trials", "first_trial", "until_known", "target", "patience")
_RUN_NAME = re.compile(r"n\d{4,}-.+-seed\d+-[0-9a-f]{10}")


def write_file_header(
    file: h5py.File, invocations: Iterable[Mapping[str, Any]], headers: Collection[RunHeader] = ()
) -> h5py.Group:
    """Stamp a new file that is to hold these runs, and return its group of runs."""
    file.attrs.update(ATTRIBUTES_BY_VERSION[version_needed(headers)])
    write_potentials(file, (header.potential for header in headers))
    write_supports(file, (header.support for header in headers))
    texts = [json.dumps(dict(invocation)) for invocation in invocations]
    file["invocations"] = np.array(texts, dtype=h5py.string_dtype())
    return file.create_group("runs")


def read_invocations(file: h5py.File) -> tuple[dict[str, Any], ...]:
    """What each command that added to the file recorded of itself, the earliest first."""
    return tuple(json.loads(text) for text in file["invocations"][()])


def run_groups(file: h5py.File) -> dict[str, h5py.Group]:
    """The groups of the runs by name, without the links and notes that a user put among them."""
    runs, groups, addresses = file["runs"], {}, set()
    for name in sorted(runs, key=lambda name: not _RUN_NAME.fullmatch(name)):
        link = runs.id.links.get_info(name.encode())
        if link.type != h5py.h5l.TYPE_HARD or (address := link.u) in addresses:
            continue
        if _RUN_NAME.fullmatch(name) or {"settings", "kernel"} <= set(runs[name].attrs):
            groups[name] = open_group(runs, name)
            addresses.add(address)
    return groups


def trial_fields(header: RunHeader) -> list[str]:
    """The fields of RECORD that the run stores: `parent` only if it has parents."""
    return [name for name in FIELDS if name != "parent" or header.pools]


def write_run(
    runs: h5py.Group,
    header: RunHeader,
    count: int,
    blocks: Iterable[Records],
    earlier: h5py.Group | None = None,
    pause: Callable[[], None] = lambda: None,
) -> h5py.Group:
    """Write a run, whose `count` records are those of `earlier`, if any, and then `blocks`.

    `pause` is called before each block of records, and may raise to abandon a long write.
    """
    group = _write_header(runs, header)
    trials = group.create_group("trials")
    columns = {
        name: new_dataset(trials, name, (count,), RECORD[name]) for name in trial_fields(header)
    }
    start = 0
    if earlier is not None:
        # Column by column is several times faster than by way of records.
        start = count_trials(earlier)
        for name, old in _columns(earlier, sliceable).items():
            for first in range(0, start, COPIED_AT_ONCE):
                pause()
                write_span(columns[name], first, old[first : first + COPIED_AT_ONCE])
    for block in blocks:
        pause()
        for name, column in columns.items():
            write_span(column, start, block[name])
        start += len(block)
    if start != count:
        raise RuntimeError(f"{header.name} should have {count} trials, not {start}")
    return group


def _write_header(runs: h5py.Group, header: RunHeader) -> h5py.Group:
    """A new group with all of the run but its trials."""
    group = runs.create_group(header.name)
    write_attributes(
        group,
        n_atoms=header.n_atoms,
        method=header.method,
        seed=header.seed,
        settings=json.dumps(dict(header.settings), sort_keys=True),
        complete=header.complete,
        budget=json.dumps({name: getattr(header.budget, name) for name in _BUDGET}),
        kernel=header.kernel,
        revision=header.revision,
    )
    if not header.potential.is_default:
        write_attributes(group, potential=group_name(header.potential.key))
    if header.support:
        write_attributes(group, support=header.support.key)
    write_structures(group.create_group("minima"), header.minima, header.spec)
    if header.pools:
        parents = group.create_group("parents")
        write_structures(parents, header.parents, header.spec)
        write_texts(parents, "source", [parent.source for parent in header.parents])
        write_ragged(parents, "pools", header.pools)
    write_progress(group, header)
    if header.potential.is_calculator:
        write_calls(group, header)
    return group


def headers_in(
    file: h5py.File, skipping: Container[str] = ()
) -> list[tuple[RunHeader, h5py.Group]]:
    """The header and group of each run of one HDF5 file, but those named, in `run_order`."""
    shared = StoredPotentials(file), StoredSupports(file)
    groups = [group for name, group in run_groups(file).items() if name not in skipping]
    runs = [(read_header(group, *shared), group) for group in groups]
    return sorted(runs, key=lambda run: run_order(run[0]))


def run_order(run: RunHeader) -> tuple[Any, ...]:
    """Sorts runs by size, then potential, support, composition, method, settings and seed."""
    return (
        run.n_atoms,
        run.settings.get("potential", ""),
        run.settings.get("support", ""),
        run.system.counts or (),
        run.method == "correct",  # a correction follows the runs that it corrects
        run.method,
        run.spec.label,
        run.seed,
        run.name,
    )


def read_header(
    group: h5py.Group,
    potentials: StoredPotentials | None = None,
    supports: StoredSupports | None = None,
) -> RunHeader:
    """All of a run but its trials.

    The runs of a file should share `potentials` and `supports`, which are slow to read.
    """
    text = partial(read_attribute, group, kind=str)
    number = partial(read_attribute, group, kind=int)
    n_atoms, settings = number("n_atoms"), json.loads(text("settings"))
    potential = (potentials or StoredPotentials(group.file))[settings.get("potential")]
    environment = (supports or StoredSupports(group.file))[settings.get("support")]
    spec = RunSpec(n_atoms, text("method"), number("seed"), settings, potential, environment)
    minima = read_structures(open_group(group, "minima"), spec)
    if minima and minima[0].n_atoms != n_atoms:
        raise ValueError(f"the minima of {group.name} do not have {n_atoms} atoms")
    parents: tuple[Parent, ...] = ()
    pools: tuple[tuple[int, ...], ...] = ()
    if has(group, "parents"):
        found = read_structures(group["parents"], spec), read_texts(group, "parents/source")
        parents = tuple(Parent.of(*pair) for pair in zip(*found, strict=True))
        pools = read_ragged(group, "parents/pools")
    return RunHeader(
        spec=spec,
        kernel=text("kernel"),
        revision=number("revision"),
        budget=Budget(**json.loads(text("budget"))),
        complete=read_attribute(group, "complete", bool),
        minima=tuple(minima),
        parents=parents,
        pools=pools,
        judgement=read_judgement(group),
        unfinished=read_unfinished(group),
        calls=read_calls(group, spec.system) if potential.is_calculator else (),
    )


def count_trials(group: h5py.Group) -> int:
    """The number of trials in a run's group."""
    return int(h5py.h5d.open(group.id, b"trials/index").shape[0])


def last_trial(group: h5py.Group) -> int:
    """The number of the last trial in a run's group; -1 if there is none."""
    index = open_dataset(group, "trials/index")
    return int(index[-1]) if len(index) else -1


def trial_columns(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """The datasets of a run's trials, by field, none of them read yet."""
    return _columns(group, lambda group, name, _: open_dataset(group, name))


def read_trials(group: h5py.Group) -> dict[str, NDArray[Any]]:
    """All of a run's trials in memory, as one array for each field."""
    return _columns(group, read_dataset)


def _columns(group: h5py.Group, read: Callable[[h5py.Group, str, Any], Any]) -> dict[str, Any]:
    """`read(group, path, dtype)` of each field of a run's trials, checked for equal lengths."""
    names = [name for name in FIELDS if name != "parent" or has(group, "parents")]
    columns = {name: read(group, f"trials/{name}", RECORD[name]) for name in names}
    shape = (len(columns["index"]),)
    if any(column.shape != shape for column in columns.values()):
        raise ValueError(f"the datasets of {group.name}/trials differ in length")
    return columns


def read_blocks(group: h5py.Group) -> Iterator[Records]:
    """A run's records, a few thousand at a time. Raises ValueError if they are out of order."""
    columns = _columns(group, sliceable)
    count, last = len(columns["index"]), -1
    for start, end in pairwise([0, *range(FIRST_BLOCK, count, BLOCK), count] if count else []):
        block = np.empty(end - start, RECORD)
        block["parent"] = -1
        for name, column in columns.items():
            block[name] = column[start:end]
        if block["index"][0] <= last or (block["index"][1:] <= block["index"][:-1]).any():
            raise ValueError(f"the trials of {group.name} are out of order")
        last = block["index"][-1]
        yield block
