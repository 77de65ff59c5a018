"""All the atoms of a GAMESS or NWChem input that gives a point group and only the unique ones.

Both programs put the principal axis along z, the plane of Cs in xy, and the two-fold axes of the
cubic groups along x, y and z. They differ in where the other axes and mirrors lie.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ljmpi.basics.elements import SYMBOLS
from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import Line
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.potentials.base import Array
from ljmpi.systems.units.raw_frame import RawFrame

SAME_PLACE = 0.03  # in the file's unit: an atom this near its image lies on the axis or the mirror
_GROUP = re.compile(r"c[si]|t[hd]?|[oi]h?|c[1-9][vh]?|d[2-9][hd]?|s(?:[2468]|1[0246])")
# GAMESS's manual has the angle 0 throughout. These are what NWChem 7.3 does.
NWCHEM_ANGLES = {
    **dict.fromkeys(("c3v", "d3", "d3h", "d3d", "c6v", "d6", "d6h", "d6d"), 45.0),
    **{"d4d": 22.5, "d5": 90.0, "d5h": 90.0},
}


class Group(NamedTuple):
    """A point group, and how it is turned about the z axis."""

    symbol: str = "c1"  # Schoenflies's, in lower case
    angle: float = 0.0  # in degrees, from x to a two-fold axis, or in Cnv to a mirror


def expanded(frame: RawFrame, group: str, angle: float) -> RawFrame:
    """The frame with every image of its atoms under a `Group`. The given atoms stay first."""
    if group == "c1":
        return frame
    if not _GROUP.fullmatch(group):
        raise InputError(
            f"the point group {group!r} is not known, so its atoms cannot be generated"
        )
    generators, points = _generators(group, np.radians(angle)), frame.coordinates
    sources, done = np.arange(len(points)), 0
    while done < len(points) <= MAX_ATOMS:
        for image in generators @ points[done]:
            if np.linalg.norm(points - image, axis=1).min() > SAME_PLACE:
                points, sources = np.vstack([points, image]), np.append(sources, sources[done])
        done += 1
    if len(points) == len(frame.coordinates):
        return frame
    given = len(frame.coordinates)
    note = f"The point group {group.capitalize()} makes {len(points)} atoms of the {given} given."
    return replace(frame.part(sources), coordinates=points).noting(note)


def _generators(group: str, angle: float) -> Array:
    """Matrices whose products make the whole group. A mirror is minus a turn by 180 degrees."""
    x, y, z = unit = np.eye(3)
    if group[0] in "toi":
        turns = {
            "t": [_turn(z, 2), _turn(x + y + z, 3)],
            "o": [_turn(z, 4), _turn(x + y + z, 3)],
            "i": [_turn(z, 5), _turn(z - 2 * x, 5)],
        }[group[0]]
        return np.array([*turns, {"": unit, "h": -unit, "d": -_turn(x - y, 2)}[group[1:]]])
    if group in ("cs", "ci"):
        return np.array([-_turn(z, 2) if group == "cs" else -unit])
    order, flat = int(group[1:].rstrip("vhd")), -_turn(z, 2)
    side = _turn(np.cos(angle) * x + np.sin(angle) * y, 2)
    if group[0] == "s":
        return np.array([flat @ _turn(z, order)])
    mirror = {"h": flat, "v": flat @ side, "d": flat @ _turn(z, 2 * order)}.get(group[-1], unit)
    return np.array([_turn(z, order), mirror, side if group[0] == "d" else unit])


def _turn(axis: Array, order: int) -> Array:
    """The matrix of a rotation by 360 / `order` degrees about an axis, by Rodrigues' formula."""
    cross, angle = np.cross(np.eye(3), axis / np.linalg.norm(axis)), 2 * np.pi / order
    return np.asarray(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross)


def nwchem_statements(lines: Sequence[Line]) -> Sequence[Line]:
    """In NWChem's input, # begins a comment and ; ends a line. Any other text stays as it is."""
    text = "\n".join(line.text[:500] for line in lines).lower()
    start = re.search(r"(?:^|;)[ \t]*geometry(?![^\s;#])(?!.*[={])", text, re.M)
    if not (start and re.search(r"(?:^|;)[ \t]*end\b", text[start.end() :], re.M)):
        return lines
    parts = ((line.number, line.text.partition("#")[0].split(";")) for line in lines)
    return [Line.of(number, part) for number, statements in parts for part in statements]


def nwchem(lines: Sequence[Line], whole: str) -> tuple[Sequence[Line], Group]:
    """The lines of NWChem's geometry as they are, and the point group that they name."""
    for text in takewhile("end".__ne__, (line.text.strip().lower() for line in lines)):
        if found := re.match(r"symmetry\s+(?:group\s+)?(\w+)", text):
            return lines, Group(found[1], NWCHEM_ANGLES.get(found[1], 0.0))
    return lines, Group()


def gamess(lines: Sequence[Line], whole: str) -> tuple[Sequence[Line], Group]:
    """From the lines below the title of $DATA, and the `whole` input in lower case."""
    cards = [line for line in lines if not line.text.lstrip().startswith("!")]
    cards = list(takewhile(lambda line: "$end" not in line.text.lower(), cards))
    style = re.search(r"^[^!\n]*\bcoord\s*=\s*(\w+)", whole, re.M)
    if style and style[1] not in ("unique", "cart", "prinaxis"):
        raise InputError(f"COORD={style[1].upper()} does not give Cartesian coordinates")
    if not cards or not cards[0].fields:
        raise InputError("the line below the title of $DATA should name a point group")
    name, order = cards[0].fields[0].lower(), int(min(99, abs((*cards[0].values[1:], 0)[0] or 0)))
    group = f"s{2 * order}" if name == "s2n" else name.replace("n", str(order))
    if group != "c1" and len(cards) > 1 and cards[1].fields and cards[1].values[0] is not None:
        raise InputError(
            f"line {cards[1].number} moves the axes of the point group, which is not supported: "
            "use GAMESS's master frame, or give every atom with C1"
        )
    # Without $BASIS, each atom is followed by its basis and a blank line.
    rows, follows_atom, has_basis = [], False, re.search(r"^\$basis\b", whole, re.M)
    for card in cards[1:]:
        is_whole_atom = len(card.fields) == 5 and card.values[0] is None
        if card.fields and (has_basis or is_whole_atom or not follows_atom):
            rows.append(_atom(card))
        follows_atom = bool(card.fields)
    return rows, Group() if style and style[1] != "unique" else Group(group)


def _atom(card: Line) -> Line:
    """Any name, the nuclear charge, and coordinates, of which the last may be left out if 0."""
    charge = (*card.values[1:], None)[0]
    if charge not in range(1, len(SYMBOLS) + 1):
        return card
    fields = SYMBOLS[int(charge or 0) - 1], *card.fields[2:], "0", "0", "0"
    return Line.of(card.number, " ".join(fields[:4]))
