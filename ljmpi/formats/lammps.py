"""LAMMPS's data files and dumps.

ASE's readers turn atom types into hydrogen and helium, which would hide what species they are.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import Line
from ljmpi.energies.plain import Array
from ljmpi.formats.text_columns import Layout, frame_from_layout
from ljmpi.potentials.species import element_in
from ljmpi.systems.units.lengths import BOHR
from ljmpi.systems.units.raw_frame import RawFrame

# The columns of the type and of x, from 0, and the width without image flags.
ATOM_STYLES = {
    "atomic": (1, 2, 5),
    "charge": (1, 3, 6),
    "full": (2, 4, 7),
    "sphere": (1, 4, 7),
    "dipole": (1, 3, 9),
    **dict.fromkeys(("molecular", "bond", "angle"), (2, 3, 6)),
}
ANGSTROMS_IN = {"metal": 1.0, "real": 1.0, "nano": 10.0, "electron": BOHR}
_BOX = re.compile(r"^[^#\n]*\d[ \t]+(?:xlo[ \t]+xhi|avec)\b", re.M)


def is_data_file(text: str) -> bool:
    """Whether the text begins like a LAMMPS data file."""
    start = text[:20_000]
    return bool(_BOX.search(start) or re.search(r"^[ \t]*\d+[ \t]+atom types\b", start, re.M))


def is_dump(text: str) -> bool:
    """Whether the text begins like a LAMMPS dump."""
    return bool(re.search(r"^[ \t]*ITEM: ", text[:2000], re.M))


def data_frames(lines: Sequence[Line]) -> list[RawFrame]:
    """The one structure of a LAMMPS data file, with its box and its atoms' elements or types."""
    sections: dict[str, list[Line]] = {"": []}
    section, style = "", ""
    for line in lines[1:]:  # the first is a title
        if line.fields and line.values[0] is None:
            section = " ".join(line.fields)
            sections[section] = []
            style = _comment(line) if section == "Atoms" else style
        elif line.fields:
            sections[section].append(line)
    keys = {
        " ".join(f for f, value in zip(n.fields, n.values, strict=True) if value is None): n
        for n in sections[""]
    }
    rows = sections.get("Atoms", [])
    if not rows or "atoms" not in keys:
        raise InputError("a LAMMPS data file needs a line 'N atoms' and a section 'Atoms'")
    _check_count(keys["atoms"], rows)
    kind, x = _style_columns(style, rows)
    frame = frame_from_layout(_by_id(rows, 0), Layout((x, x + 1, x + 2), kind), lines[0].text)

    if "avec" in keys:
        cell = np.array([_numbers(keys.get(f"{axis}vec", keys["avec"]), 3) for axis in "abc"])
    elif all(f"{axis}lo {axis}hi" in keys for axis in "xyz"):
        bounds = np.array([_numbers(keys[f"{axis}lo {axis}hi"], 2) for axis in "xyz"])
        tilts = _numbers(keys["xy xz yz"], 3) if "xy xz yz" in keys else np.zeros(3)
        cell = _cell(bounds[:, 1] - bounds[:, 0], tilts)
    else:
        cell = None
    names = _type_names(sections)
    labels = tuple(names.get(label, label) for label in frame.species)
    units = re.search(r"\bunits = (\w+)", lines[0].text)  # as write_data has it
    frame = replace(frame, species=labels, cell=cell, repeats=(True, True, True))
    return [_in_units(frame, units[1] if units else "")]


def dump_frames(lines: Sequence[Line]) -> list[RawFrame]:
    """Every frame of a LAMMPS text dump, in Cartesian coordinates."""
    starts = [index for index, line in enumerate(lines) if line.fields[:1] == ("ITEM:",)]
    frames, units = [], ""
    count = box = None
    for start, end in pairwise([*starts, len(lines)]):
        words = lines[start].text.split()[1:]
        body = [line for line in lines[start + 1 : end] if line.fields]
        if words == ["UNITS"] and body:
            units = body[0].fields[0]
        elif words == ["NUMBER", "OF", "ATOMS"] and body:
            count = body[0]
        elif words[:2] == ["BOX", "BOUNDS"]:
            box = _dump_box(lines[start], body)
        elif words[:1] == ["ATOMS"] and count and box:
            _check_count(count, body)
            if body:
                frames.append(_in_units(_dump_frame(lines[start], body, *box), units))
            count = None
    if count or not frames or words[:1] != ["ATOMS"]:
        raise InputError("the LAMMPS dump ends before a frame's ITEM: ATOMS: the file is cut off")
    return frames


def _dump_box(title: Line, body: Sequence[Line]) -> tuple[Array, Array, list[bool]]:
    """The cell, its origin, and which of its vectors are periodic."""
    if len(body) != 3:
        raise InputError(f"line {title.number} should be followed by 3 lines of box bounds")
    flags = [word == "pp" for word in title.fields if re.fullmatch("[pfsm]{2}", word)]
    periodic = flags if len(flags) == 3 else [True] * 3
    if "abc" in title.fields:
        table = np.array([_numbers(line, 4) for line in body])
        return table[:, :3], table[:, 3], periodic
    is_tilted = "xy" in title.fields
    table = np.array([_numbers(line, 3 if is_tilted else 2) for line in body])
    xy, xz, yz = tilts = table[:, 2] if is_tilted else np.zeros(3)
    # The bounds of a tilted cell are those of the upright box around it.
    low = table[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = table[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return _cell(high - low, tilts), low, periodic


def _dump_frame(
    title: Line, rows: Sequence[Line], cell: Array, origin: Array, periodic: list[bool]
) -> RawFrame:
    names = title.text.split()[2:]
    ends = [end for end in ("", "u", "s", "su") if all(axis + end in names for axis in "xyz")]
    if not ends or len(names) != len(rows[0].fields):
        raise InputError(
            f"line {title.number} does not name each column, with x, y and z among them"
        )
    labels = [names.index(name) for name in ("element", "typelabel", "type") if name in names]
    # LAMMPS calls every atom C until it is told the elements.
    if "element" in names and all(row.fields[labels[0] :][:1] == ("C",) for row in rows):
        labels = labels[1:] or labels
    layout = Layout(tuple(names.index(axis + ends[0]) for axis in "xyz"), next(iter(labels), None))
    ordered = _by_id(rows, names.index("id")) if "id" in names else rows
    frame = frame_from_layout(ordered, layout, "")
    if "s" in ends[0]:
        frame = replace(frame, coordinates=origin + frame.coordinates @ cell)
    return replace(frame, cell=cell, repeats=tuple(periodic), periodic=any(periodic))


def _style_columns(style: str, rows: Sequence[Line]) -> tuple[int, int]:
    """The columns of the type and of x: by the named atom style, or by any that fits the rows."""
    if (name := style.partition("/")[0]) == "hybrid":
        return ATOM_STYLES["atomic"][:2]
    width = len(rows[0].fields)
    candidates = [name] if name in ATOM_STYLES else set(ATOM_STYLES) - {"sphere", "dipole"}
    whole_rows = [row for row in rows if len(row.fields) == width]
    fitting = {
        (kind, x)
        for kind, x, columns in map(ATOM_STYLES.__getitem__, candidates)
        if width in (columns, columns + 3)
        # A type is a whole number above 0, and image flags are whole numbers.
        and all("." not in "".join(row.fields[columns:]) + row.fields[kind] for row in whole_rows)
        and all(row.values[kind] != 0 for row in whole_rows)
    }
    if len({tuple(row.fields[kind : kind + 1] for row in rows) for kind, _ in fitting}) != 1:
        raise InputError(
            f"line {rows[0].number}: the atom style of these {width} columns is not clear. "
            f"Name it, as in 'Atoms # charge'; the choices are {', '.join(ATOM_STYLES)}"
        )
    return min(fitting)


def _type_names(sections: dict[str, list[Line]]) -> dict[str, str]:
    """Each type's label, or its element by the comment on its mass or by the mass itself."""
    if rows := sections.get("Atom Type Labels"):
        return {row.fields[0]: row.fields[-1] for row in rows}
    names = {}
    for row in sections.get("Masses", []):
        mass = row.values[-1] or 0.0
        nearest = min(MASSES, key=lambda element: abs(MASSES[element] - mass))
        by_mass = nearest if mass > 6 and mass % 1 and abs(MASSES[nearest] - mass) < 0.05 else None
        names[row.fields[0]] = element_in(_comment(row)) or by_mass or ""
    return names if all(names.values()) and len(set(names.values())) == len(names) else {}


def _in_units(frame: RawFrame, units: str) -> RawFrame:
    """`units lj` is not passed on: it is the default, and sigma need not be 1 in it."""
    if not (factor := ANGSTROMS_IN.get(units)):
        return replace(frame, header=re.sub(r"\bunits = \w+", "", frame.header))
    cell = None if frame.cell is None else frame.cell * factor
    return replace(frame, coordinates=frame.coordinates * factor, cell=cell, in_angstroms=True)


def _cell(lengths: Array, tilts: Array) -> Array:
    xy, xz, yz = tilts
    return np.array([[lengths[0], 0, 0], [xy, lengths[1], 0], [xz, yz, lengths[2]]])


def _by_id(rows: Sequence[Line], column: int) -> list[Line]:
    return sorted(rows, key=lambda row: next(iter(row.values[column:]), 0) or 0)


def _comment(line: Line) -> str:
    return next(iter(line.text.partition("#")[2].split()), "")


def _numbers(line: Line, count: int) -> Array:
    values = np.array(line.values[:count], dtype=np.float64)
    if len(values) < count or not (np.abs(values) < 1e100).all():
        raise InputError(f"line {line.number} should hold {count} numbers, but is {line.quoted}")
    return values


def _check_count(line: Line, rows: Sequence[Line]) -> None:
    if line.values[0] != len(rows):
        raise InputError(
            f"line {line.number} announces {line.fields[0]} atoms, but {len(rows)} follow: the "
            "file is cut off, or the count is wrong"
        )
