"""Divide the lines of an XYZ file, or of bare columns, into frames."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import FARTHEST
from ljmpi.basics.text_lines import Line, split_lines
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.energies.plain import Array
from ljmpi.formats.cells import column_names
from ljmpi.formats.headings import is_numbered_heading
from ljmpi.formats.text_columns import frame_column, frame_from_rows, is_atom
from ljmpi.structure.neighbours import nearest_neighbours
from ljmpi.systems.units.evidence import EVEN_PACKING
from ljmpi.systems.units.raw_frame import RawFrame

APART = 2.0  # in bonds: blocks of atoms so far from each other are two clusters
HEADER_LINES = 100  # that are searched for column names and units
_THREE_DECIMALS = re.compile(r"""(?:[\s,;"']{1,20}[-+]?\d+[.,]\d+(?:[eEdD][-+]?\d+)?){3}""")


def parse_text(text: str) -> list[RawFrame]:
    """The frames of an XYZ file, or of bare columns of numbers."""
    return parse_lines(split_lines(text))


def parse_lines(lines: Sequence[Line]) -> list[RawFrame]:
    """As `parse_text`, for a text that is already divided into lines."""
    first_atom = next((i for i, line in enumerate(lines) if is_atom(line)), None)
    if first_atom is None:
        seen = next((f" (line {n.number} is {n.quoted})" for n in lines if n.fields), "")
        raise InputError(f"no line holds the x, y and z of an atom{seen}")
    counted = any(_atom_count(line) for line in lines[:first_atom])
    frames = _counted_frames(lines) if counted else _bare_frames(lines)
    if _ends_inside_number(lines):
        note = f"Line {len(lines)} has fewer digits than the rest: the file may be cut off."
        frames[-1] = frames[-1].noting(note)
    return frames


def _atom_count(line: Line) -> int:
    """The number on a line such as `38` or `38 atoms`, and 0 for any other line."""
    fields = line.fields
    if fields and fields[0].isdecimal() and " ".join(fields[1:]).lower() in ("", "atoms"):
        return int(fields[0]) if len(fields[0]) < 10 else 0
    return 0


def _counted_frames(lines: Sequence[Line]) -> list[RawFrame]:
    """Frames that each have a count, usually a comment line, and then the atoms."""
    frames = []
    starts = _count_lines(lines)
    preamble = list(lines[: starts[0]])[-HEADER_LINES:]
    for start, end in pairwise([*starts, len(lines)]):
        count_line, body = lines[start], list(lines[start + 1 : end])
        header = [*preamble, count_line]
        count = _atom_count(count_line)
        if body and not _comment_is_missing(body, count):
            header.append(body.pop(0))
        rows = [line for line in body if is_atom(line)]
        if len(rows) == count + 1 and is_numbered_heading(rows[0], rows[1:]):
            body.remove(rows.pop(0))
        for line in body:
            if is_atom(line):
                continue
            if rows and line.number < rows[0].number and not _is_damaged(line, rows[0]):
                header.append(line)
            elif line.fields and rows and (len(rows) != count or line.number < rows[-1].number):
                raise _not_an_atom(line)
        if len(rows) != count:
            is_short = len(rows) < count and end == len(lines)
            raise InputError(
                f"line {count_line.number} announces {count} atoms, but {len(rows)} follow"
                + (": the file is cut off, or the count is wrong" if is_short else "")
            )
        frames.append(frame_from_rows(rows, header, ()))
    return frames


def _count_lines(lines: Sequence[Line]) -> list[int]:
    starts: list[int] = []
    for index, line in enumerate(lines):
        # The line after a count is its comment, which may well be a step number.
        if _atom_count(line) and not (starts and index == starts[-1] + 1):
            starts.append(index)
    return starts


def _comment_is_missing(body: Sequence[Line], count: int) -> bool:
    """Whether the line after the count is an atom, and not a comment with numbers in it."""
    rows = [line for line in body if is_atom(line)]
    if not is_atom(body[0]) or len(rows) < 2:
        return False
    first, second = ([value is None for value in row.values] for row in rows[:2])
    same_label = any(first) and rows[0].fields[0] == rows[1].fields[0]
    return first == second and (len(rows) == count or same_label)


def _bare_frames(lines: Sequence[Line]) -> list[RawFrame]:
    """Atoms with no count. Only the geometry can say whether a gap starts a new frame."""
    rows = [line for line in lines if is_atom(line)]
    heading, notes = None, []
    first = next(n for n in lines if is_atom(n) or (len(n.fields) == 2 and None not in n.values))
    below = [row for row in rows if row.fields != first.fields]
    if is_numbered_heading(first, below):
        heading, rows = first.fields, below
        notes.append(f"Line {first.number}, {first.quoted}, was read as a heading, not an atom.")
    blocks: list[list[Line]] = [[]]
    header: list[Line] = []
    skipped = []
    for line in lines:
        if is_atom(line) and line.fields != heading:
            blocks[-1].append(line)
            continue
        if line.text.strip() and len(header) < HEADER_LINES:
            header.append(line)
        if blocks[-1]:
            blocks.append([])
        if line.fields and line.fields != heading and not column_names(line):
            if _is_damaged(line, rows[0]):
                raise _not_an_atom(line)
            skipped.append(line)
    blocks = [block for block in blocks if block]

    if skipped:
        more = f", and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        notes.append(f"Skipped line {skipped[0].number}, {skipped[0].quoted}{more}: not an atom.")
    whole = frame_from_rows(rows, header, notes)
    if (column := frame_column(header, rows[0])) is not None:
        tables = [list(table) for _, table in groupby(rows, lambda row: row.fields[column])]
        if min(map(len, tables)) > 1:
            return [frame_from_rows(table, header, notes) for table in tables]
    pieces = np.split(whole.coordinates, np.cumsum([len(block) for block in blocks]))
    if len(blocks) > 1 and min(map(len, blocks)) > 1 and _are_separate(pieces[0], pieces[1]):
        notes.append(f"Gaps divide the atoms into {len(blocks)} frames.")
        return [frame_from_rows(block, header, notes) for block in blocks]
    for line in skipped:
        if rows[0].number < line.number < rows[-1].number:
            raise _not_an_atom(line)
    return [whole]


def _are_separate(first: Array, second: Array) -> bool:
    """Whether two blocks of atoms are two structures, and not two parts of one."""
    if len(first) + len(second) > MAX_ATOMS or np.abs([*first, *second]).max() > FARTHEST:
        return True
    within = np.concatenate([nearest_neighbours(block)[1] for block in (first, second)])
    across = min(np.linalg.norm(second - atom, axis=1).min() for atom in first)
    overlap = across < EVEN_PACKING * within.min()
    evenly_packed = within.min() > EVEN_PACKING * np.median(within)
    if len(first) == len(second):
        return bool(overlap or across > APART * within.max() or not evenly_packed)
    return bool(overlap and evenly_packed)


def _is_damaged(line: Line, atom: Line) -> bool:
    """Whether a line is a spoilt or cut-off copy of an atom's line, and not a title or a footer."""
    numbers = sum(value is not None for value in line.values)
    labels = sum(value is None for value in atom.values)
    if line.fields and numbers < 3 and _THREE_DECIMALS.search(line.text):
        return True  # a sign in its label, such as HTML's ; or #, has hidden the coordinates
    if len(line.fields) == len(atom.fields):
        return numbers >= 2
    if not line.fields or len(line.fields) > len(atom.fields):
        return False
    if labels and line.fields[0] == atom.fields[0]:
        return True
    # One number alone above the atoms is an energy or a time; below them it is a cut-off atom.
    only_numbers = numbers == len(line.fields) and not labels
    return numbers >= 2 or (only_numbers and line.number > atom.number)


def _not_an_atom(line: Line) -> InputError:
    return InputError(f"line {line.number} should hold an atom's x, y and z, but is {line.quoted}")


def _ends_inside_number(lines: Sequence[Line]) -> bool:
    """Whether a file of fixed precision stops, with no newline, short of its usual digits."""
    if not is_atom(lines[-1]):
        return False
    *others, last = (len(n.fields[-1].partition(".")[2]) for n in lines[-20:] if is_atom(n))
    return len(others) > 3 and len(set(others)) == 1 and last < others[0]
