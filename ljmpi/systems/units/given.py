"""A structure as a caller gives it, an array or ASE's Atoms, in its potential's own units."""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions, as_positions, checked_positions
from ljmpi.potentials import potential_named, potential_stated
from ljmpi.potentials.base import Potential, Species
from ljmpi.potentials.compiled import compiled
from ljmpi.potentials.species import checked_species
from ljmpi.systems import FREE_SPACE, Support
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units import evidence
from ljmpi.systems.units.evidence import has_measurable_unit
from ljmpi.systems.units.labels import elements_in, potential_with, species_of, with_variants
from ljmpi.systems.units.lengths import (
    Unit,
    choices,
    is_reduced,
    named_units,
    unit_named,
    with_sigma,
)
from ljmpi.systems.units.parting import NO_HINTS, Hints, Parts, frame_of_support, parted, support_in
from ljmpi.systems.units.periodic import is_extended
from ljmpi.systems.units.raw_frame import Mask, RawFrame, is_fix_atoms

# A cluster that is 12% too large, as one in sigma units is, has a virial of 4 times its energy.
STRETCHED_VIRIAL = 3.0
FEWEST_TO_DOUBT = 4  # fewer atoms are more likely a scan of a bond than a cluster
ABSURD_SPACING = (0.55, 1.6)  # in bonds


# A caller's support, or a function that reads it once the potential is known.
SupportSource = Support | Callable[[Potential], Support] | None


class UnitWarning(UserWarning):
    """Positions look as if they were in another length unit than they were taken in."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Given(Minimum):
    """A Minimum made from a caller's array or Atoms, which remembers their unit and constraints."""

    length: float = 1.0  # of the potential's unit, in the caller's
    is_bare: bool = False  # the caller did not say what the unit was
    fixed: Mask | None = None  # those of the positions that FixAtoms holds

    def __init__(
        self,
        positions: Positions,
        potential: Potential,
        species: Species | None,
        length: float = 1.0,
        is_bare: bool = False,
        fixed: Mask | None = None,
        energy: float = np.nan,
        **others: Any,
    ) -> None:
        super().__init__(energy, positions, species=species, potential=potential, **others)
        vars(self).update(length=length, is_bare=is_bare, fixed=fixed)

    def on_support(self) -> "Given":
        """The atoms that may move, with those that FixAtoms holds as their support."""
        if self.fixed is None:
            return self
        if self.support or self.fixed.all():
            fault = "already has a support" if self.support else "has no other atom"
            raise InputError(f"a structure with fixed atoms {fault}")
        labels = np.take(self.potential.labels, self.kinds[self.fixed])
        species = None if self.species is None else self.species[~self.fixed]
        support = Support(tuple(labels), self.positions[self.fixed])
        return Given(self.positions[~self.fixed], self.potential, species, environment=support)

    def doubt(self, energy: float, gradient: Positions) -> None:
        """Warn if this energy and gradient show that a bare array is in another unit."""
        if self.is_bare and (energy >= 0 or is_stretched(self.positions, energy, gradient)):
            warn_if_misread(self.positions, self.potential, self.species)

    def checked(self) -> Positions:
        """The positions, of which no two coincide, with a warning if they seem misread."""
        checked_positions(self.positions, fewest=1, bond=self.potential.scale.length)
        if self.is_bare and has_measurable_unit(self.potential):
            model = compiled(self.potential, kernels.default())
            if result := model.energy_gradient(self.positions, self.species):
                self.doubt(*result)
        return self.positions


def given_structure(
    given: Any, potential: Any = None, species: Any = None, units: str | None = None
) -> tuple[Positions, Potential, Species | None]:
    """The positions, potential and species of what `taken` makes of the arguments."""
    found = taken(given, potential, species, units)
    return found.positions, found.potential, found.species


def taken(
    given: Any,
    potential: Any,
    species: Any,
    units: str | None,
    support: SupportSource = None,
    moving: bool = False,
    hints: Hints = NO_HINTS,
) -> Given:
    """An (n, 3) array, ASE's Atoms or any Minimum, in its potential's own units.

    The arguments take precedence over what Atoms or a Minimum carry. Atoms that will be `moving`
    may have no constraint that would not be kept. `hints` help to split periodic Atoms.
    """
    if is_atoms(given):
        others = [type(each).__name__ for each in given.constraints if not is_fix_atoms(each)]
        if moving and others:
            raise InputError(f"ljmpi keeps only FixAtoms: remove the constraint {others[0]}")
        potential = _potential_of_atoms(given, potential)
        support = support(potential) if callable(support) else support
        if support:
            hints = hints._replace(support=frame_of_support(support))
        found = _from_atoms(given, potential, species, units, hints)
    elif isinstance(given, Minimum):
        found = _from_minimum(given, potential, species, units)
    else:
        found = _from_array(given, potential_named(potential), species, units)
    if support is None:
        return found
    support = support(found.potential) if callable(support) else support
    return replace(found, environment=support, support_positions=None, is_bare=False)


def is_atoms(given: Any) -> bool:
    """Whether it is ASE's Atoms, which need not be imported to tell."""
    return hasattr(given, "get_chemical_symbols")


def is_stretched(positions: Positions, energy: float, gradient: Positions) -> bool:
    """A quick sign that `warn_if_misread` is worth its cost of several evaluations."""
    return energy < 0 and float(np.vdot(positions, gradient)) > -STRETCHED_VIRIAL * energy


def warn_if_misread(
    positions: Positions, potential: Potential, species: Species | None, stated: Unit | None = None
) -> None:
    """Warn if positions are plainly in another unit than the `stated` one, or the potential's."""
    if len(positions) < 2 or not has_measurable_unit(potential):
        return
    distances, few = evidence.contact_distances(positions), len(positions) < FEWEST_TO_DOUBT
    # A random start may have any density.
    if not stated and (few or min(distances) < evidence.EVEN_PACKING * distances.mean()):
        return
    unit = stated or unit_named(potential.length_unit, potential)
    spacing = evidence.spacing_in_bonds(positions, potential, species)
    found = evidence.relaxed_unit(positions, potential, species)
    if found and found.name in named_units(potential) and evidence.differ(found, unit):
        sign = f"the forces vanish with units={found.name!r}"
    elif not (few or evidence.suits(unit, spacing, ABSURD_SPACING)):
        sign = f"neighbours are then {spacing / unit.length:.1f} bonds apart"
    else:
        return
    source = ", as atoms.info or their calculator says" if stated else ""
    _warn(f"these positions were taken in {unit.name}{source}, but {sign}", potential)


def frame_of_atoms(atoms: Any) -> RawFrame:
    """ASE's Atoms, with the keys of their `info` that say how to read them."""
    keys = ("units", "sigma", "kinds", "support_atoms", "support_free", "support_pbc")
    header = " ".join(f"{key}={atoms.info[key]}" for key in keys if key in atoms.info)
    return RawFrame.of_atoms(atoms, header)


def parted_atoms(atoms: Any, potential: Potential, hints: Hints = NO_HINTS) -> Parts:
    """The cluster and the support in ASE's Atoms. Periodic Atoms must hold both."""
    frame = with_variants(frame_of_atoms(atoms), potential)
    is_plain = frame.fixed is None and not (frame.periodic or hints.support)
    parts = Parts(frame) if is_plain and "support_atoms" not in atoms.info else parted(frame, hints)
    if atoms.pbc.any() and not parts.support:
        if frame.fixed is not None and is_extended(frame.part(~frame.fixed)):
            raise InputError(
                "the atoms that are not fixed form a layer: they touch their own periodic images, "
                "which ljmpi's potentials leave out. Only a cluster on a slab can be computed, so "
                "add one, or fix the layer"
            )
        raise InputError(
            "ljmpi's potentials are for free clusters: set atoms.pbc = False, or fix the atoms "
            "of the slab with FixAtoms"
        )
    return parts


def _from_minimum(given: Minimum, potential: Any, species: Any, units: str | None) -> Given:
    if units is not None:
        raise InputError(f"a {type(given).__name__} is in its potential's units: drop units=")
    potential = potential_named(given.potential if potential is None else potential)
    if species is None and potential.n_species > 1:
        species = _carried_species(given, potential)
    positions = as_positions(given.positions, fewest=1 if given.support else 2)
    species = checked_species(species, len(positions), potential)
    is_bare = potential != given.potential and not given.support
    kept = ["environment", "support_positions"]
    if potential == given.potential:
        kept += ["energy", "converged", "force"]
    others = {name: getattr(given, name) for name in kept}
    fixed = getattr(given, "fixed", None)  # as a Relaxation has
    return Given(positions, potential, species, is_bare=is_bare, fixed=fixed, **others)


def _carried_species(given: Minimum, potential: Potential) -> Any:
    """An atom keeps its element, though two potentials may list it in different places."""
    labels = given.potential.labels
    if labels == potential.labels or not (potential.elements and given.potential.elements):
        return given.species
    carried = [labels[kind] for kind in given.kinds]
    return carried if set(carried) <= set(potential.labels) else given.species


def _from_array(array: Any, potential: Potential, species: Any, units: str | None) -> Given:
    positions = as_positions(array)
    species = checked_species(species, len(positions), potential)
    if units is None:
        return Given(positions, potential, species, is_bare=True)
    length = unit_named(units, potential).length
    return Given(positions / length, potential, species, length)


def _potential_of_atoms(atoms: Any, asked: Any) -> Potential:
    """The one that is asked for, or else that of their calculator or their `info`."""
    # The calculator has the object itself, which for a table no name can bring back.
    carried = getattr(atoms.calc, "model", None)
    if asked is None and isinstance(carried, Potential):
        return carried
    if asked is None and isinstance(asked := atoms.info.get("potential"), str):
        from ljmpi.potentials.register import names_model  # slow to import

        if not names_model(asked):  # `info` may come from a file, which must not run code
            return potential_stated(asked)
    if isinstance(asked, str):
        return potential_with(asked, elements_in(atoms.symbols), set())
    return potential_named(asked)


def _from_atoms(
    atoms: Any, potential: Potential, species: Any, units: str | None, hints: Hints
) -> Given:
    info, parameters = atoms.info, getattr(atoms.calc, "parameters", None) or {}
    frame, beneath, *_ = parted_atoms(atoms, potential, hints)
    coordinates = as_positions(frame.coordinates, fewest=1 if beneath or hints.support else 2)
    species = species_of(frame, potential) if species is None else species
    species = checked_species(species, len(coordinates), potential)

    sigma, stated = info.get("sigma", parameters.get("sigma")), None
    if units is not None:
        unit = unit_named(units, potential)
    elif "units" in info:
        unit = stated = _stated_unit(info, potential)
    elif not is_reduced(potential):
        warn_if_misread(coordinates, potential, species)
        unit = unit_named(None, potential)
    elif isinstance(sigma, float | int | np.number):
        unit = stated = with_sigma(float(sigma), potential)
    else:
        unit = _guessed_unit(coordinates, frame.species, potential, species)
    if stated:  # it outlives any change to the positions
        warn_if_misread(coordinates, potential, species, stated)
    place = support_in(beneath, potential, unit.length) if beneath else FREE_SPACE
    positions = coordinates / unit.length
    return Given(positions, potential, species, unit.length, fixed=frame.fixed, environment=place)


def _stated_unit(info: dict[str, Any], potential: Potential) -> Unit:
    author = potential  # what sigma means depends on the potential that the Atoms were made with
    with suppress(InputError):
        author = potential_stated(info.get("potential", author) if is_reduced(author) else author)
    with suppress(InputError):
        if author.length_unit == potential.length_unit:
            return unit_named(info["units"], author)
    raise InputError(
        f"these Atoms are in the unit {info['units']!r}, which means nothing to {potential.spec}: "
        f"check potential=, or give units=: {choices(potential)}"
    )


def _guessed_unit(
    coordinates: Positions, labels: tuple[str, ...], potential: Potential, species: Species | None
) -> Unit:
    """For Atoms of a reduced model that state no unit: by their forces, or else their labels."""
    found = evidence.relaxed_unit(coordinates, potential, species)
    if found and found.name in named_units(potential):
        return found
    spacing = evidence.spacing_in_bonds(coordinates, potential, species)
    unit = evidence.labelled_gas(labels, spacing, potential) or unit_named(None, potential)
    if not evidence.suits(unit, spacing):
        raise InputError(
            f"these Atoms state no length unit, and do not suit {potential.spec} in {unit}. If "
            f"they are of another model, give potential=. Else give units=: {choices(potential)}"
        )
    _warn(f"these Atoms state no length unit, and were taken in {unit}", potential)
    return unit


def _warn(doubt: str, potential: Potential) -> None:
    """Point at the caller's own line, however deep in ljmpi this is."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("ljmpi."):
        level, frame = level + 1, frame.f_back
    advice = f"Give units= to say which unit is meant for {potential.spec}: {choices(potential)}"
    warnings.warn(f"{doubt}. {advice}", UnitWarning, stacklevel=level)
