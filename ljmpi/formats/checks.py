"""What makes a file too large to read, or a frame unusable, whatever its format and its unit.

A text is judged from its bytes, since parsing takes twenty times their memory.
"""

import re
from collections.abc import Callable

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.structure.neighbours import nearest_neighbours
from ljmpi.systems.units.raw_frame import RawFrame

OVERLAP = 0.01  # of the typical distance between neighbours; random starts stay well above it
LARGEST_COORDINATE = 1e20
LARGEST_FILE = 200_000_000  # bytes, after decompression
MOST_LINES = 10_000_000
# However a text of this size is laid out, reading it does no harm.
SMALL_FILE, FEW_LINES = 10_000_000, 200_000
LONGEST_ATOM = 1000  # bytes: a longer line of numbers is a whole structure
TOO_MANY_ATOMS = f"a structure has 2 to {MAX_ATOMS} atoms"

_NUMBER = rb"[^\d\n]*+\d[\d.]*+(?:[edED][-+]?\d+)?+"
ATOM = rb"(?:" + _NUMBER + rb"){3}[^\n]*+\n"  # a line that may hold one
# Among long tables of other numbers: one with an element, or with a cube file's nuclear charge.
NAMED_ATOM = rb"(?=[^\n]*\b[A-Z][A-Za-z]?\d*\b| *\d+ +\d+\.0+ )" + ATOM
_ONE_NUMBER = rb"[ \t]*+[-+]?+[\d.]++(?:[edED][-+]?\d+)?+[ \t\r,;]*+\n"
# Some formats give each atom a few lines, and some files have a blank line after each.
_OTHER = rb"(?:(?!" + ATOM + rb")[^\n]*+\n){1,3}+"


def checked_frame(frame: RawFrame, fewest: int = 2) -> RawFrame:
    """The frame, unless it has too few or too many atoms, or any that overlap or are not finite."""
    n_atoms = len(frame.coordinates)
    if not fewest <= n_atoms <= MAX_ATOMS:
        where = f"the frame at {frame.place(0)}" if frame.lines else "a frame"
        raise InputError(
            f"a structure has {fewest} to {MAX_ATOMS} atoms, but {where} has {n_atoms}"
        )
    usable = (np.abs(frame.coordinates) < LARGEST_COORDINATE).all(axis=1)
    if not usable.all():
        atom = int(usable.argmin())
        raise InputError(f"{frame.place(atom)}: {frame.coordinates[atom]} is not a usable position")
    partners, distances = nearest_neighbours(frame.coordinates)
    atom = int(distances.argmin())
    if n_atoms > 1 and distances[atom] <= OVERLAP * np.median(distances):
        raise InputError(
            f"{frame.place(atom)} and {frame.place(int(partners[atom]))} overlap: the atoms are "
            f"{distances[atom]:.2g} apart"
        )
    return frame


def too_many_atoms(where: str) -> InputError:
    """The error for a structure, at the place that `where` names, that is over the limit."""
    return InputError(f"{TOO_MANY_ATOMS}, but {where} has more")


def check_text(content: bytes, atom: bytes, are_frames: Callable[[bytes], bool]) -> bool:
    """Refuse more `atom` lines in a row than a structure may have, unless they `are_frames`.

    Gives whether the text is small or mostly such lines, and so worth dividing into fields.
    """
    content = content.replace(b"\0", b"")  # leaves the digits of UTF-16 and UTF-32
    content = content if b"\n" in content[:SMALL_FILE] else content.replace(b"\r", b"\n")
    if len(content) > SMALL_FILE:
        _check_long_lines(content)
    if (n_lines := content.count(b"\n")) > MOST_LINES:
        _blocks_of_atoms(content[:SMALL_FILE], atom, are_frames)  # the likelier cause
        raise InputError(f"it has over {MOST_LINES:,} lines; keep the frames that you need")
    lines, size = _blocks_of_atoms(content, atom, are_frames)
    return n_lines < 3 * lines + FEW_LINES and len(content) < 5 * size + SMALL_FILE


def _blocks_of_atoms(
    content: bytes, atom: bytes, are_frames: Callable[[bytes], bool]
) -> tuple[int, int]:
    """The lines and the bytes in all blocks of atoms. A block with too many atoms is refused.

    A comment and a heading may each pass for an atom, so a block may have two more than the limit.
    """
    kinds = [
        (atom, MAX_ATOMS + 2),
        (atom + _OTHER, MAX_ATOMS + 2),
        (_ONE_NUMBER, 3 * MAX_ATOMS + 2),
    ]
    pattern = b"^(?:%s)" % b"|".join(b"((?:%s){2,%d}+)" % kind for kind in kinds)
    lines, size, is_table = 0, 0, False
    for found in re.finditer(pattern, content, re.M):
        (start, end), (each, most) = found.span(), kinds[(found.lastindex or 1) - 1]
        count = content.count(b"\n", start, end)
        lines, size = lines + count, size + end - start
        if is_table or count < most or end - start > LONGEST_ATOM * count:
            continue
        if re.match(b"(?:%s){%d}+" % (each, most), found[0]):
            heading = content[max(0, start - 2000) : start].splitlines(keepends=True)[-3:]
            if not (is_table := are_frames(b"".join(heading) + found[0])):
                number = content.count(b"\n", 0, start) + 1
                raise too_many_atoms(f"the one at line {number}")
    return lines, size


def _check_long_lines(content: bytes) -> None:
    most = 3 * MAX_ATOMS + 100
    numbers = re.compile(rb"(?:%s){%d}+" % (_NUMBER, most))
    for line in re.finditer(rb"^[^\n]{%d,}" % most, content, re.M):
        if numbers.match(content, line.start()):
            raise too_many_atoms("a line of it")
        if line.end() - line.start() > SMALL_FILE:
            raise InputError(f"it has a line of over {SMALL_FILE // 10**6} MB")
