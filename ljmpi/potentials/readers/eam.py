"""Embedded-atom files in LAMMPS's three formats: eam (funcfl), eam/alloy (setfl) and eam/fs.

The contents tell the format, whatever the file is called. What LAMMPS skips is skipped: the rest of
the grid's line, the rest of the line on which a table ends, and all that follows the last table.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ljmpi.basics.elements import MASSES, SYMBOLS
from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import Array, Kind
from ljmpi.potentials.readers.text import EV_PER_UNIT, FEWEST_POINTS, Row, each_row, stated_units

HARTREE_BOHR = 27.2 * 0.529  # eV angstrom, rounded as the funcfl format defines it
OTHER_FORMATS = "ADP and other extensions of EAM are not read"
LONGEST_PREAMBLE = 100  # lines
MOST_LINES, MOST_NUMBERS, LONGEST_TABLE = 1_200_000, 4_000_000, 200_000


@dataclass(frozen=True)
class Element:
    """What an embedded-atom file says of one element."""

    symbol: str  # empty if nothing in the file tells it
    mass: float
    embedding: Array
    densities: list[Array]  # what it gives to each element of the file
    name: str = ""  # as the file lists it
    charge: Array | None = None  # in the funcfl format, whose pair energy follows from it


@dataclass(frozen=True)
class EamFile:
    """The tables of an embedded-atom file, with the grids on which they are given."""

    density_grid: Array
    distances: Array
    cutoff: float
    elements: list[Element]
    pairs: dict[Kind, Array]  # r times the energy; the larger index comes first
    notes: tuple[str, ...] = ()


Tables = tuple[list[Element], dict[Kind, Array]]


def read_eam(text: str) -> EamFile:
    """The tables in any of LAMMPS's eam, eam/alloy and eam/fs formats, told apart by content."""
    if (units := stated_units(text)) not in EV_PER_UNIT:
        raise InputError(f"the file is in LAMMPS's {units} units, not in eV and angstroms")
    first, grid = _header(list(islice(each_row(text, MOST_LINES), LONGEST_PREAMBLE)))
    n_densities, density_step, n_distances, step, cutoff = _leading_numbers(grid)[:5]
    names = _listed_names(first)
    if 2 * (n_densities + 2 * n_distances) > len(text):
        raise InputError(_Body.CUT_OFF)
    if max(n_densities, n_distances) > LONGEST_TABLE:
        raise InputError(
            f"a table has at most {LONGEST_TABLE:,} points, not those of {grid.quoted}"
        )
    readings, refusals = [], []
    # A table begins on a new line, as LAMMPS requires, unless the numbers then run out.
    for new_lines in (True, False):
        runs_on = False
        # Finnis-Sinclair files hold a density for each pair of elements, and so are longer.
        for by_pair in (False, True) if len(names) > 1 else (False,):
            body = _Body(text, grid, new_lines, EV_PER_UNIT[units])
            try:
                tables = _setfl(names, by_pair, body) if names else _funcfl(first, body)
            except InputError as error:
                refusals.append((body.number if new_lines else 0, str(error)))
                runs_on |= body.runs_on
                continue
            rest = body.rest((len(names) + 1) ** 2 * body.n_distances)
            _refuse_extensions(len(names), by_pair, rest, grid)
            readings.append((rest.numbers, body.dropped, tables))
            if readings[-1][0] < n_distances:
                break
        if readings or not runs_on:
            break
    if not readings:
        raise InputError(max(refusals)[1])
    left, dropped, (elements, pairs) = min(readings, key=lambda reading: reading[0])
    notes = ["its energies are converted from LAMMPS's real units"] if units == "real" else []
    if dropped or left >= FEWEST_POINTS:
        notes.append(
            f"it has {dropped + left:,} more numbers than its header says, which are skipped, "
            "as LAMMPS skips them"
        )
    # LAMMPS keeps a table's last value out to the cut-off.
    radial = [*pairs.values(), *(table for element in elements for table in element.densities)]
    short = int(min(cutoff / step + 1 - n_distances, LONGEST_TABLE // len(radial)))
    if short > 2 and any(abs(table[-1]) > 1e-6 for table in radial):
        held = partial(np.pad, pad_width=(0, short), mode="edge")
        pairs = {kind: held(table) for kind, table in pairs.items()}
        elements = [
            replace(x, densities=list(map(held, x.densities)), charge=None) for x in elements
        ]
        n_distances += short
    grids = np.arange(n_densities) * density_step, np.arange(n_distances) * step
    return EamFile(*grids, cutoff, elements, pairs, tuple(notes))


def _header(rows: list[Row]) -> tuple[Row, Row]:
    """The line that lists the elements or describes the only one, and the line of the grid.

    Comments may hold anything, so they are first taken to be as many as the formats say.
    """
    for comments in (3, 1):
        for first, grid in islice(pairwise(row for row in rows if row.number > comments), 1):
            opens = _listed_names(first) if comments == 3 else len(_leading_numbers(first)) > 1
            if opens and _is_grid(grid):
                return first, grid
    for first, grid in pairwise(rows):
        if len(_leading_numbers(grid)) >= 5 and first.values[0] is not None:
            if not _is_grid(grid):
                raise InputError(
                    f"line {grid.number} should hold Nrho, drho, Nr, dr and the cut-off, all "
                    f"positive and with at least {FEWEST_POINTS} distances, not {grid.quoted}"
                )
            if not _listed_names(first) and len(_leading_numbers(first)) < 2:
                raise InputError(
                    f"line {first.number} should count and name the elements: {first.quoted}"
                )
            return first, grid
    raise InputError("it is not an EAM file: no line holds Nrho, drho, Nr, dr and the cut-off")


def _is_grid(row: Row) -> bool:
    numbers = _leading_numbers(row)[:5]
    if len(numbers) < 5 or not all(1e-30 < x < 1e30 for x in numbers):
        return False
    return numbers[0] % 1 == numbers[2] % 1 == 0 and numbers[0] > 1 and numbers[2] >= FEWEST_POINTS


def _listed_names(row: Row) -> list[str]:
    """Those of a line that counts and names the elements, and none of any other line."""
    count = row.values[0]
    if count is None or not 0 < count <= len(SYMBOLS) or count % 1:
        return []
    # A name may hold brackets and commas, at which fields are split.
    words = row.text.partition("#")[0].split()
    names = list(words if len(words) == count + 1 else row.fields)[1:]
    numeric = len(_leading_numbers(row)) > 1
    if numeric and not (len(names) == count and all(map(str.isdecimal, names))):
        return []
    return (names[: int(count)] if len(names) >= count else []) if names else [""] * int(count)


def _refuse_extensions(count: int, by_pair: bool, rest: "_Rest", grid: Row) -> None:
    """LAMMPS would load these as plain EAM, and give the energy of another model."""
    n_densities, density_step, n_distances, _, _, *more = _leading_numbers(grid)
    if count and not by_pair and round(rest.numbers / n_distances) == count * (count + 1):
        raise InputError(f"it has the tables of an angular potential ({OTHER_FORMATS})")
    if count == 2 and 3 < rest.numbers == len(rest.last) == rest.last[0] + 2:
        raise InputError(f"it ends with the polynomial of eam/cd ({OTHER_FORMATS})")
    if by_pair and len(more) == 1 and 0 < more[0] < (n_densities - 2) * density_step:
        raise InputError(
            f"line {grid.number} has the sixth number of eam/he, whose densities may be negative "
            f"({OTHER_FORMATS})"
        )


class _Rest(NamedTuple):
    """The numbers after the last table: how many, and the last line of them."""

    numbers: int
    last: list[float]


class _Body:
    """The tables, which may be broken into lines in any way, and the lines between them."""

    CUT_OFF = "the file is cut off: it has fewer numbers than its header says"

    def __init__(self, text: str, grid: Row, new_lines: bool, unit: float) -> None:
        self.n_densities, _, self.n_distances = map(int, _leading_numbers(grid)[:3])
        self.unit, self.number, self.taken, self.dropped, self.runs_on = unit, 0, 0, 0, False
        self._rows: Iterator[Row] = (
            r for r in each_row(text, MOST_LINES) if r.number > grid.number
        )
        self._new_lines = new_lines
        self._spare: list[float] = []

    def table(self, count: int) -> Array:
        self.taken += count
        if self.taken > MOST_NUMBERS:
            raise InputError(f"an EAM file may have at most {MOST_NUMBERS:,} numbers")
        numbers = self._spare
        while len(numbers) < count:
            row = self._next()
            numbers += (more := _leading_numbers(row))
            if len(more) < len(row.values) and len(numbers) < count:
                raise InputError(f"line {row.number} should hold only numbers, not {row.quoted}")
        values, self._spare = np.array(numbers[:count]), numbers[count:]
        if self._new_lines and self._spare:
            self.runs_on = True
            self.dropped += sum(map(bool, self._spare))
            self._spare = []
        # Formulas are singular at zero distance and zero density, and some files show it.
        usable = np.abs(values) < 1e100
        first = int(np.argmax(usable))
        if not usable[first:].all() or first > count / 4:
            raise InputError(
                f"the table that ends on line {self.number} holds {values[~usable][-1]}"
            )
        values[:first] = values[first] if first > 1 else 0
        return values

    def heading(self) -> Row:
        row = self._next()
        if self._spare:
            raise InputError(f"the table before line {row.number} is longer than the header says")
        return row

    def rest(self, enough: int) -> _Rest:
        count, last, texts = 0, [], 0
        for row in self._rows:
            if None in row.values:
                texts += 1
            else:
                count += len(last := _leading_numbers(row))
            if count > min(enough, MOST_NUMBERS) or texts > len(SYMBOLS):
                break
        return _Rest(count, last)

    def _next(self) -> Row:
        row = next(self._rows, None)
        if row is None:
            raise InputError(self.CUT_OFF)
        self.number = row.number
        return row


def _funcfl(heading: Row, body: _Body) -> Tables:
    symbol, mass = _identity(heading, "", 1)
    embedding = body.unit * body.table(body.n_densities)
    charge = math.sqrt(body.unit) * body.table(body.n_distances)
    element = Element(symbol, mass, embedding, [body.table(body.n_distances)], symbol, charge)
    return [element], {(0, 0): HARTREE_BOHR * charge * charge}


def _setfl(names: list[str], by_pair: bool, body: _Body) -> Tables:
    count, elements = len(names), []
    for name in names:
        symbol, mass = _identity(body.heading(), name, count)
        embedding = body.unit * body.table(body.n_densities)
        densities = [body.table(body.n_distances) for _ in range(count if by_pair else 1)]
        densities *= 1 if by_pair else count
        elements.append(Element(symbol, mass, embedding, densities, name or symbol))
    kinds = [(i, j) for i in range(count) for j in range(i + 1)]
    return elements, {kind: body.unit * body.table(body.n_distances) for kind in kinds}


def _identity(heading: Row, name: str, count: int) -> tuple[str, float]:
    """The symbol and mass. A name counts for more than the atomic number, which is often wrong."""
    number, mass = (*heading.values, None)[:2]
    if number is None or mass is None or number % 1 or not math.isfinite(mass):
        raise InputError(
            f"line {heading.number} should hold an atomic number and a mass, not {heading.quoted}: "
            "a table is longer or shorter than the header says, or the format is not eam, "
            "eam/alloy or eam/fs"
        )
    numbered = SYMBOLS[int(number) - 1] if 1 <= number <= len(SYMBOLS) else ""
    weighed = min(MASSES, key=lambda symbol: abs(MASSES[symbol] - mass))
    # Cu, CU, Cu1, Cu_hot and fcc-Cu; then CuHot and alphaFe.
    words = [word.capitalize() for word in re.findall("[A-Za-z]+", name)]
    words += re.findall("[A-Z][a-z](?![a-z])", name)
    named = [word for word in words if word in MASSES]
    if named:
        symbol = next((known for known in (numbered, weighed) if known in named), named[0])
    elif (number <= count or not numbered) and abs(MASSES[weighed] / max(mass, 2) - 1) < 0.005:
        symbol = weighed  # the number is an index
    else:
        symbol = numbered
    return symbol, mass if mass > 0 else MASSES.get(symbol, 1.0)


def _leading_numbers(row: Row) -> list[float]:
    end = row.values.index(None) if None in row.values else None
    return list(row.values[:end])  # type: ignore[arg-type]
