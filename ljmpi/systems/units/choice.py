"""Choose a length unit where none is given, doubt one that is, and put the reason into words."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from ljmpi.basics.errors import InputError
from ljmpi.potentials import LENNARD_JONES
from ljmpi.potentials.base import Potential, Species
from ljmpi.potentials.species import element_in
from ljmpi.systems.units import evidence, lengths
from ljmpi.systems.units.evidence import differ, suits
from ljmpi.systems.units.lengths import Unit, named_units, usual_unit
from ljmpi.systems.units.raw_frame import RawFrame

REDUCED_SPACING = (0.45, 2.0)  # of an unrelaxed cluster at sigma = 1. Argon's is 3.8 or 0.38
FEWEST_TO_FIT = 5  # up to a tetrahedron, a regular shape of any size is relaxed in some unit
FRAMES_TO_EXAMINE = 50  # from each end of a long trajectory
ATOMS_TO_EXAMINE = 10_000  # in those frames together

Choice = tuple[Unit, str]


class _Geometry(NamedTuple):
    """A frame, with what it takes to compute forces on it in any trial unit."""

    frame: RawFrame
    species: Species | None
    potential: Potential

    def spacing(self) -> float:
        return evidence.spacing_in_bonds(self.frame.coordinates, self.potential, self.species)

    def proven_unit(self) -> Unit | None:
        """The unit in which the forces vanish, unless that could be by chance.

        A regular shape that was built, and never relaxed, fits some sigma whatever its size. It is
        believed only if that sigma is a round number, or that of the rare gas that its labels name.
        """
        points = self.frame.coordinates
        unit = evidence.relaxed_unit(points, self.potential, self.species)
        if unit and unit.element:
            gases = set(map(element_in, self.frame.species)) & set(lengths.RARE_GASES)
            likely = not gases or unit.element in gases
        elif not unit or not unit.sigma or unit.name in named_units(self.potential):
            return unit
        elif len(points) < FEWEST_TO_FIT:
            return None
        else:
            likely = any(
                math.isclose(unit.sigma, float(f"{unit.sigma:.{digits}g}"), rel_tol=tolerance)
                for digits, tolerance in ((3, 5e-6), (4, 5e-7))
            )
        return unit if likely or not evidence.is_regular(points) else None


def is_relaxed_lennard_jones(frame: RawFrame) -> bool:
    """Whether Lennard-Jones's forces on it vanish in some unit, whatever its labels say."""
    return _Geometry(frame, None, LENNARD_JONES).proven_unit() is not None


def choose_units(
    frames: Sequence[RawFrame],
    requested: Unit | None,
    potential: Potential = LENNARD_JONES,
    species: Sequence[Species | None] = (),
    author: Potential | None = None,
) -> list[Choice]:
    """A unit and a sentence for each frame: by the flag, the file's word, or else the geometry.

    `author` is the potential that the file was made with, which sets what its sigma means.
    """
    shapes = [_Geometry(frame, kinds, potential) for frame, kinds in zip_longest(frames, species)]
    stated = [lengths.stated_unit(frame.header, author or potential) for frame in frames]
    if requested:
        return [_as_requested(shapes[0], requested, stated)] * len(frames)
    found: dict[Unit | None, Choice] = {
        unit: _read_as(unit, f"as the file states{_doubt(shapes[stated.index(unit)], unit)}")
        for unit in filter(None, set(stated))
    }
    if len(found) == 1:
        found[None] = next(iter(found.values()))
    elif unstated := [shape for shape, unit in zip(shapes, stated, strict=True) if not unit]:
        found[None] = _reduced(unstated) if lengths.is_reduced(potential) else _real(unstated[0])
    return [found[unit] for unit in stated]


def _read_as(unit: Unit, reason: str) -> Choice:
    return unit, f"Lengths read as {unit}, {reason}."


def _ambiguous(cause: str, potential: Potential) -> InputError:
    return InputError(
        f"the length unit is ambiguous: {cause}. Give --units: {lengths.choices(potential)}; "
        f"or --potential, if it is not {potential.spec}"
    )


def _doubt(shape: _Geometry, unit: Unit) -> str:
    """Words to add to a note if the geometry contradicts the unit."""
    if len(shape.frame.coordinates) < 2:
        return ""
    if (found := shape.proven_unit()) and differ(found, unit):
        sign = f"the forces vanish with --units {found.name}"
    elif not suits(unit, shape.spacing(), REDUCED_SPACING):
        sign = f"neighbours are then {shape.spacing() / unit.length:.2g} bonds apart"
    else:
        return ""
    return f". But {sign}, so check that this is right"


def _as_requested(first: _Geometry, unit: Unit, stated: Sequence[Unit | None]) -> Choice:
    usual = usual_unit(first.potential)
    converted = first.frame.in_angstroms and usual.name == "angstrom" and unit != usual
    if converted and suits(usual, first.spacing()):
        return usual, f"Lengths read in the format's own unit, so --units {unit} is not used."
    other = next((other for other in stated if other and other != unit), None)
    remark = f". The file itself states {other}" if other else _doubt(first, unit)
    return _read_as(unit, f"as --units asks{remark}")


def _real(shape: _Geometry) -> Choice:
    """The unit for a model whose bonds have a length of their own, such as a metal."""
    potential, usual = shape.potential, usual_unit(shape.potential)
    if potential.bonding == "molecular" or len(shape.frame.coordinates) < 2:
        return usual, f"Lengths read as {usual}."
    word, spacing = lengths.stated_physical_length(shape.frame.header), shape.spacing()
    unit = named_units(potential).get(lengths.plain_name(word or ""))
    if unit and suits(unit, spacing):
        return _read_as(unit, "as the file states")
    if suits(usual, spacing):
        whose = "these elements have" if potential.is_calculator else f"{potential.spec} has"
        return _read_as(usual, f"in which {whose} such bonds")
    if unit := shape.proven_unit():
        return _read_as(unit, "inferred because the forces vanish at that scale")
    if shape.frame.in_angstroms and potential.is_calculator:  # whose bonds are only a guess
        return _read_as(usual, "as its format has them")
    cause = f"in {usual}, neighbours are {spacing:.2g} bonds of {potential.spec} apart"
    raise _ambiguous(cause, potential)


def _reduced(shapes: Sequence[_Geometry]) -> Choice:
    """The unit for a model in reduced units: that in which the frames are relaxed, if any are."""
    potential, named = shapes[0].potential, named_units(shapes[0].potential)
    ends = max(1, min(FRAMES_TO_EXAMINE, ATOMS_TO_EXAMINE // 2 // len(shapes[0].frame.coordinates)))
    examined = [*shapes[:ends], *shapes[ends:][-ends:]]
    if not (found := [(shape.frame, unit) for shape in examined if (unit := shape.proven_unit())]):
        return _assumed(shapes[0])
    # The last frame of a relaxation is the most exact.
    decisive, unit = next((f for f in reversed(found) if f[1].name in named), found[-1])
    for frame, other in found:
        if differ(other, unit):
            first, second = (f"the frame at {each.place(0)}" for each in (frame, decisive))
            raise _ambiguous(f"{first} is relaxed in {other} and {second} in {unit}", potential)
    reason = "inferred because the forces vanish at that scale"
    if unit.name not in named:
        if 2 < unit.length < 5.5:
            reason += " (angstroms, by the look of it)"
        reason += f". If it was not relaxed with {potential.spec}, give --units or --potential"
    return _read_as(unit, reason)


def _assumed(shape: _Geometry) -> Choice:
    """The likeliest unit for a model in reduced units, where no frame is relaxed."""
    (frame, _, potential), spacing = shape, shape.spacing()
    word, unit = lengths.stated_physical_length(frame.header), usual_unit(potential)
    gas = evidence.labelled_gas(frame.species, spacing, potential)
    angstroms = frame.in_angstroms or lengths.plain_name(word or "") == "angstrom"
    why = ", as GMIN, pele and ASE use" if unit.name == "sigma" else ""
    if gas and (angstroms or evidence.is_regular(frame.coordinates)):
        unit, why = gas, ", as the labels and the bonds suggest"
    elif word:
        raise _ambiguous(f"the file says {word!r} but not how long sigma is", potential)
    elif not REDUCED_SPACING[0] < spacing < REDUCED_SPACING[1]:
        raise _ambiguous(f"neighbours {spacing:.3g} apart do not suit {unit}", potential)
    return unit, (
        f"The length unit is ambiguous: the geometry does not decide. Assumed {unit}{why}; "
        "give --units if it is another."
    )
