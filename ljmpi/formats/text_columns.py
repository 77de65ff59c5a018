"""Find the coordinates and the species among the columns of one frame's atom lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import Line
from ljmpi.energies.plain import Array
from ljmpi.formats.cells import check_named_cells, check_unnamed_cells, column_names
from ljmpi.formats.comments import OUR_COMMENT, stated_value
from ljmpi.formats.headings import is_whole
from ljmpi.systems.units.raw_frame import RawFrame, partly_fixed_notes

SPECIES_NAMES = ("species", "element", "symbol", "type", "atom", "label", "name")
SUMMARY_LABELS = ("total", "sum", "mean", "average", "centre", "center", "centroid")
FRAME_NAMES = ("frame", "step", "timestep", "model", "structure", "isomer")
_PROPERTIES = re.compile(r"""\bProperties\s*=\s*(?:"([^"\n]*)"|'([^'\n]*)'|([^\s"']+))""", re.I)
_PBC = re.compile(r"""\bpbc\s*=\s*["'\[]?((?:(?:true|false|t|f|1|0)\b[\s,]*)+)""", re.I)
_LATTICE = re.compile(r"""\bLattice\s*=\s*["'{]*([-+.\de\s,\[\]]*)""", re.I)


@dataclass(frozen=True)
class Layout:
    """Column numbers, from 0."""

    axes: tuple[int, ...]
    species: int | None
    notes: tuple[str, ...] = ()
    moving: range = range(0)  # ASE's move_mask: one flag for an atom, or one for each axis


def is_atom(line: Line) -> bool:
    """Whether a line has three numbers in a row, and is not a table's summary."""
    if line.fields and line.fields[0].lower().rstrip(":") in SUMMARY_LABELS:
        return False
    return any(None not in line.values[k : k + 3] for k in range(len(line.values) - 2))


def frame_from_rows(rows: Sequence[Line], header: Sequence[Line], notes: Sequence[str]) -> RawFrame:
    """A frame from its atoms' lines. The `header` lines may say what the columns hold."""
    _check_widths(rows)
    text = "\n".join(line.text for line in header)
    check_named_cells(header, rows)
    layout = _from_properties(text, rows[0]) or _from_names(header, rows[0])
    if layout is None:
        layout = _from_values(rows)
        notes = [*notes, *check_unnamed_cells(rows, layout.axes)]
    # Bare columns have their comment at the end of the first line, and the first species first.
    comment = rows[0].text.partition("#")[2]
    if OUR_COMMENT.search(comment):
        text = f"{comment}\n{text}"
    frame = frame_from_layout(rows, layout, text).noting(*notes, *layout.notes)
    if not frame.species and is_whole(first := stated_value(comment, "composition") or ""):
        types = tuple("1" if atom < int(first) else "2" for atom in range(len(rows)))
        return replace(frame, species=types)
    return frame


def frame_from_layout(rows: Sequence[Line], layout: Layout, header: str) -> RawFrame:
    """A frame from its atoms' lines, whose columns are already known."""
    _check_widths(rows)
    coordinates = np.array([[row.values[k] for k in layout.axes] for row in rows], dtype=np.float64)
    if not np.isfinite(coordinates).all():
        atom, axis = np.argwhere(~np.isfinite(coordinates))[0]
        raise InputError(
            f"line {rows[atom].number}: the coordinate {rows[atom].fields[layout.axes[axis]]!r} "
            "is not a finite number"
        )
    repeats, cell = _periodicity(header)
    held = np.array([[row.fields[k][0] in "Ff0" for k in layout.moving] for row in rows], bool)
    return RawFrame(
        coordinates=coordinates,
        header=header,
        species=_species(rows, layout.species),
        lines=tuple(row.number for row in rows),
        periodic=any(repeats),
        cell=cell,
        repeats=tuple(repeats),
        notes=partly_fixed_notes(held),
        fixed=np.asarray(held.any(axis=1)) if held.any() else None,
    )


def frame_column(header: Sequence[Line], row: Line) -> int | None:
    """The column that numbers the frames of a table that holds several."""
    names = _names_of(header, row) or []
    return next((names.index(name) for name in FRAME_NAMES if name in names), None)


def stated_properties(header: str) -> str | None:
    """The value of `Properties=` in an extended XYZ comment line, such as species:S:1:pos:R:3."""
    found = _PROPERTIES.search(header)
    return (found[1] or found[2] or found[3] or "") if found else None


def property_columns(properties: str) -> tuple[dict[str, range], int]:
    """The columns of each property, by its name in lower case, and how many there are in all."""
    columns, width = {}, 0
    # A name may hold any sign but a colon.
    for name, count in re.findall(r"(?<![^:])([^:]+):[A-Z]:(\d{1,6})", properties, re.I):
        columns[name.lower()] = range(width, width + int(count))
        width += int(count)
    return columns, width


def _check_widths(rows: Sequence[Line]) -> None:
    width = Counter(len(row.fields) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.fields) != width:
            raise InputError(
                f"line {row.number} has {len(row.fields)} columns where other atoms have "
                f"{width}: {row.quoted}"
            )


def _from_properties(header: str, row: Line) -> Layout | None:
    """The layout that an extended XYZ comment line declares."""
    if (declared := stated_properties(header)) is None:
        return None
    columns, width = property_columns(declared)
    starts = {name: span.start for name, span in columns.items()}
    species = next((starts[name] for name in SPECIES_NAMES if name in starts), None)
    first = next((starts[n] for n in ("pos", "positions", "position") if n in starts), None)
    if first is None:  # a property for each axis, which LAMMPS calls xu if it is unwrapped
        axes = tuple(starts.get(axis, starts.get(f"{axis}u", width)) for axis in "xyz")
    else:  # and then Z is the atomic number
        axes = tuple(range(first, first + 3))
        species = starts.get("z") if species is None else species
    if width != len(row.fields) or max(axes) >= width:
        raise InputError(
            f"line {row.number} has {len(row.fields)} columns, which does not fit "
            f"Properties={declared[:200]} with pos:R:3 among them"
        )
    return Layout(axes, species, moving=columns.get("move_mask", range(0)))


def _names_of(header: Sequence[Line], row: Line) -> list[str] | None:
    for line in reversed(header):
        if names := column_names(line):
            starts_empty = line.text.lstrip().startswith((",", ";", '""'))
            if starts_empty and len(names) + 1 == len(row.fields):
                return ["", *names]  # pandas and R leave their index without a name
            if len(names) == len(row.fields):
                return names
    return None


def _from_names(header: Sequence[Line], row: Line) -> Layout | None:
    if not (names := _names_of(header, row)):
        return None
    species = next((names.index(name) for name in SPECIES_NAMES if name in names), None)
    # The last of each name, since Z for the atomic number comes before x, y and z.
    columns = {name: column for column, name in enumerate(names)}
    axes = (columns["x"], columns["y"], columns["z"])
    if species is None and names.count("z") > 1:
        species = names.index("z")
    if species is None:
        species = next((k for k, value in enumerate(row.values) if value is None), None)
    return Layout(axes, species) if all(row.values[k] is not None for k in axes) else None


def _from_values(rows: Sequence[Line]) -> Layout:
    """The first three numeric columns that are not serial numbers or atom types."""
    columns = list(zip(*(row.values for row in rows), strict=True))
    numeric = [2 * column.count(None) <= len(rows) for column in columns]
    start = next((i for i in range(len(columns) - 2) if all(numeric[i : i + 3])), 0)
    labelled = start > 0
    while start + 3 < len(columns) and numeric[start + 3] and _are_labels(columns[start], labelled):
        start += 1

    words = [i for i in range(len(columns)) if not numeric[i]]
    types = [i for i in range(start) if not _are_serial(columns[i])]
    notes = []
    if sum(numeric[start:]) > 3:
        notes.append(f"Columns {start + 1}-{start + 3} of {len(columns)} were read as x, y and z.")
    return Layout((start, start + 1, start + 2), next(iter(words + types), None), tuple(notes))


def _are_labels(column: Sequence[float | None], after_name: bool) -> bool:
    if not all(value is None or (value >= 0 and value.is_integer()) for value in column):
        return False
    # After a name, whole numbers may be coordinates, unless they count or give its atomic number.
    return not after_name or _are_serial(column) or all(column)


def _are_serial(column: Sequence[float | None]) -> bool:
    return len(column) > 2 and None not in column and len(set(column)) == len(column)


def _species(rows: Sequence[Line], column: int | None) -> tuple[str, ...]:
    if column is None or _are_serial([row.values[column] for row in rows]):
        return ()
    cells = ((row.fields[column], row.values[column]) for row in rows)
    labels = [word.rstrip(".:").capitalize() if n is None else f"{n:g}" for word, n in cells]
    if len(set(labels)) == len(labels):  # numbered atoms: Ar1, Ar2, ...
        return tuple(re.sub(r"(?<=[A-Za-z])[-_]?\d+$", "", label) for label in labels)
    return tuple(labels)


def _periodicity(header: str) -> tuple[list[bool], Array | None]:
    """Along which vectors an extended XYZ comment line says the frame repeats, and its cell."""
    lattice, flags = _LATTICE.search(header), _PBC.search(header)
    repeats = [word[0] in "t1" for word in re.findall(r"\w+", flags[1].lower())] if flags else []
    if len(repeats) != 3:
        repeats = [any(repeats) if flags else bool(lattice)] * 3
    numbers = Line.of(0, lattice[1].replace(",", " ")).values if lattice else ()
    if len(numbers) not in (3, 9) or None in numbers:
        return repeats, None
    cell = np.array(numbers, dtype=np.float64)
    return repeats, np.diag(cell) if len(cell) == 3 else cell.reshape(3, 3)
