"""What is recorded of each trial, and streams of such records."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError

# The kernels write this layout directly: see Record in cython_src/search/trials.pxi.
RECORD = np.dtype(
    [
        ("index", "i8"),
        ("energy", "f8"),
        ("status", "u1"),
        ("local_searches", "i4"),
        ("evaluations", "i8"),
        ("seconds", "f4"),
        ("parent", "i4"),
    ]
)
FIELDS: tuple[str, ...] = RECORD.names or ()
CONVERGED, NOT_CONVERGED, NOT_FINITE, FAILED, TIMED_OUT, ABSURD, SUPPORT_ALONE = range(7)
STATUS_NAMES = {
    CONVERGED: "converged",
    NOT_CONVERGED: "not converged",
    NOT_FINITE: "not finite",
    FAILED: "failed",
    TIMED_OUT: "timed out",
    ABSURD: "absurd",
    SUPPORT_ALONE: "support alone",
}
BLOCK = 1 << 15  # records held at once when streaming: about what a core's cache holds

Records = NDArray[np.void]


def converged_energies(records: Records) -> NDArray[np.float64]:
    """Energies, with infinity for the trials that can never be a hit or a best."""
    energies, status = records["energy"].copy(), records["status"]
    if np.count_nonzero(status):  # CONVERGED is 0
        energies[status != CONVERGED] = np.inf
    return energies


def ends_at_hit(records: Records, stop_energy: float) -> bool:
    """Whether the last trial converged at or below this energy."""
    return bool(records["energy"][-1] <= stop_energy and records["status"][-1] == CONVERGED)


def joined(blocks: list[Records]) -> Records:
    """The blocks as one array. A single block is not copied, which would be slow."""
    return blocks[0] if len(blocks) == 1 else np.concatenate([np.empty(0, RECORD), *blocks])


def merged(streams: Iterable[Iterable[Records]]) -> Iterator[Records]:
    """Join streams sorted by index. A trial in several must agree in all but its time."""
    sources = [(block for block in stream if len(block)) for stream in streams]
    heads = {source: block for source in sources if (block := next(source, None)) is not None}
    while len(heads) > 1:
        bound = min(block["index"][-1] for block in heads.values())
        parts = []
        for source, block in list(heads.items()):
            cut = np.searchsorted(block["index"], bound, side="right")
            if cut:
                parts.append(block[:cut])
            rest = block[cut:] if cut < len(block) else next(source, None)
            if rest is None:
                del heads[source]
            else:
                heads[source] = rest
        yield parts[0] if len(parts) == 1 else _without_repeats(parts)
    for source, block in heads.items():
        yield block
        yield from source


def _without_repeats(parts: list[Records]) -> Records:
    records = np.concatenate(parts)
    return records[distinct_rows({field: records[field] for field in FIELDS})]


def distinct_rows(trials: Mapping[str, NDArray[Any]]) -> NDArray[np.intp]:
    """The rows of these columns that hold each trial once, in the order of the trials.

    It is an error if two records of one trial differ in anything but their time.
    """
    index = trials["index"]
    order = np.argsort(index, kind="stable")
    repeats = np.flatnonzero(np.diff(index[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    for field, column in trials.items():
        a, b = column[first], column[second]
        differs = (a != b) & ~(np.isnan(a) & np.isnan(b))
        if field != "seconds" and differs.any():
            k = differs.argmax()
            raise InputError(
                f"conflicting records of trial {index[first[k]]}: {field} {a[k]} and {b[k]}"
            )
    return np.delete(order, repeats + 1)
