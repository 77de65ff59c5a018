"""Frames from plain arrays of numbers: NumPy's files, and flat vectors x1 y1 z1 x2 ... as text."""

import io
import re
import zipfile
from collections.abc import Sequence

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import Line
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.energies.plain import Array
from ljmpi.formats.checks import LARGEST_FILE, TOO_MANY_ATOMS
from ljmpi.formats.headings import is_numbered_heading
from ljmpi.systems.units.evidence import EVEN_PACKING, contact_distances
from ljmpi.systems.units.raw_frame import RawFrame

ARRAY_NAMES = ("positions", "coords", "coordinates", "xyz", "pos", "x")
# Narrower rows of numbers are atoms with their velocities and forces.
NARROWEST_VECTOR = 12
WIDEST_ATOM = 20
_FLAT = "The numbers were read as flat vectors, in the order x1 y1 z1 x2 ..."


def numpy_frames(content: bytes) -> list[RawFrame]:
    """The structures in a .npy or .npz file. Pickled objects are refused."""
    try:
        stored = np.load(io.BytesIO(content), allow_pickle=False)
        if not isinstance(stored, np.ndarray):
            names = [name for name in ARRAY_NAMES if name in stored] or list(stored)
            if len(names) != 1:
                raise ValueError(f"name one array 'positions', of {', '.join(stored)}")
            if sum(member.file_size for member in stored.zip.infolist()) > LARGEST_FILE:
                raise ValueError(f"it holds over {LARGEST_FILE // 10**6} MB")
            stored = stored[names[0]]
        if _atoms_in(stored.shape) > MAX_ATOMS:
            raise ValueError(f"{TOO_MANY_ATOMS}, but the shape is {stored.shape}")
        array = stored.astype(np.float64, casting="same_kind")
    except (ValueError, TypeError, EOFError, MemoryError, AttributeError, zipfile.error) as error:
        raise InputError(f"not an array of coordinates: {error}") from error
    return _frames_of(array)


def _atoms_in(shape: tuple[int, ...]) -> int:
    """The fewest atoms that each frame of an array of this shape can have."""
    lengths = [length for length in shape if length > 1] or [0]
    return lengths[-2] if len(lengths) > 1 and lengths[-1] == 3 else lengths[-1] // 3


def flat_frames(lines: Sequence[Line]) -> list[RawFrame] | None:
    """The frames of a text that holds flat vectors, or None if it is laid out in another way."""
    if (printed := _printed_vectors(lines)) is not None:
        return [frame for vector in printed for frame in _frames_of(np.array(vector))]
    rows = [line for line in lines if line.fields and None not in line.values]
    if not rows or any(map(_is_mixed, lines[rows[0].number :])):
        return None
    header = "\n".join(line.text for line in lines[: rows[0].number - 1])
    if len(rows) > 1 and len(rows[0].fields) > 2 and is_numbered_heading(rows[0], rows[1:]):
        rows = rows[1:]
    widths = {len(row.fields) for row in rows}
    if widths == {1}:
        return _from_one_column(rows, header)
    if len(rows[0].fields) == 1:  # a count, or pandas' name of the only column
        rows = rows[1:]
    if len({len(row.fields) for row in rows}) > 1:
        return None
    table = np.array([row.values for row in rows], dtype=np.float64)
    width = table.shape[1]
    indexed = width % 3 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all()
    if indexed and (width > WIDEST_ATOM or (width == 2 and len(table) >= 6)):
        return _frames_of(table[:, 1:], header)
    labelled = len(table) > 1 and (table[:, 0] == np.rint(table[:, 0])).all() and table[:, 0].any()
    named = re.search(r"\bx\b.*\by\b.*\bz\b", header[-1000:], re.I)
    if labelled or named or width <= 3:
        return None
    vectors = not width % 3 and (width >= NARROWEST_VECTOR or len(table) == 1)
    transposed = len(table) == 3 and width > 6 and _is_even(table.T)
    return _frames_of(table, header) if vectors or transposed or width > WIDEST_ATOM else None


def _is_mixed(line: Line) -> bool:
    """Whether a line has words beside two numbers or more, as an atom with a label does."""
    return None in line.values and len(line.values) - line.values.count(None) > 1


def _printed_vectors(lines: Sequence[Line]) -> list[tuple[float | None, ...]] | None:
    """Vectors in square brackets, as Python and NumPy print them, over any number of lines."""
    first = next((line.text for line in lines if line.fields), "")
    if not re.match(r"\s*(?:\w+\s*[=:]\s*)?(?:(?:np\.)?array\()?\[", first):
        return None
    bracketed = re.findall(r"\[([^\[\]]*)\]", " ".join(line.text for line in lines))
    vectors = [Line(0, text, tuple(text.replace(",", " ").split())).values for text in bracketed]
    if not vectors or any(len(vector) < 6 for vector in vectors):
        return None
    if len(vectors) > 1 and len(vectors[0]) < NARROWEST_VECTOR:
        return None
    if any(None in vector for vector in vectors):
        raise InputError(
            "the vector in brackets holds more than numbers; was it printed with '...'?"
        )
    return vectors


def _from_one_column(rows: Sequence[Line], header: str) -> list[RawFrame] | None:
    """Gaps divide frames, and a count or pandas' heading 0 may stand above each."""
    if len(rows) < 6:
        return None
    gaps = np.flatnonzero(np.diff([row.number for row in rows]) > 1) + 1
    blocks = np.split(np.array([row.values[0] for row in rows], dtype=np.float64), gaps)
    if max(map(len, blocks)) < 6:  # the gaps only set numbers or atoms apart
        blocks = [np.concatenate(blocks)]
    frames = []
    for block in blocks:
        headed = len(block) % 3 == 1 and block[0] in (0, len(block) - 1, len(block) // 3)
        frames += _frames_of(block[int(headed) :], header)
    return frames


def _frames_of(array: Array, header: str = "") -> list[RawFrame]:
    if array.size and array.ndim in (2, 3) and array.shape[-1] == 3:
        return [RawFrame(atoms, header) for atoms in array.reshape(-1, *array.shape[-2:])]
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    is_flat = array.size and array.ndim in (1, 2) and not array.shape[-1] % 3
    if array.ndim == 2 and len(array) == 3 and array.size and not (is_flat and _is_even(array[0])):
        if is_flat and not _is_even(array.T):
            raise InputError(
                f"the shape {array.shape} may be 3 flat vectors, or rows of x, y and z: save it "
                "as (frames, n, 3)"
            )
        return [RawFrame(array.T.copy(), header, notes=("The 3 rows were read as x, y and z.",))]
    if not is_flat:
        raise InputError(
            f"the numbers have shape {array.shape}, not (n, 3), (frames, n, 3), a flat vector of "
            "3n, or (frames, 3n)"
        )
    stack = array.reshape(-1, array.shape[-1] // 3, 3)
    return [RawFrame(atoms, header, notes=(_FLAT,)) for atoms in stack]


def _is_even(numbers: Array) -> bool:
    """Whether these are the atoms of a packed cluster, and not numbers in another order."""
    if not (np.abs(numbers) < 1e100).all():
        return False
    distances = contact_distances(numbers.reshape(-1, 3))
    return bool(distances.min() > EVEN_PACKING * np.median(distances))
