"""The force fields of rigid molecules, as potentials. energy.py has their formula."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import (
    MOST_SPECIES,
    About,
    Array,
    GuidedPotential,
    Potential,
    Reference,
    Scale,
    Species,
)
from ljmpi.potentials.models.spelling import Asked
from ljmpi.potentials.molecules import WATER, Molecules
from ljmpi.potentials.rigid.energy import site_energies
from ljmpi.potentials.rigid.poses import Poses
from ljmpi.potentials.rigid.presets import ION_SOURCE, KJ_PER_MOL, WATERS, built_in

MOST_MOLECULES = 500
SITES = "sites"  # the model that defines no molecule itself
NAMES = (*WATERS, SITES)


class RigidModel(GuidedPotential):
    """A force field, with the kinds of molecule that a formula has chosen. It needs no guide."""

    bonding = "molecular"
    molecules: Molecules
    length_unit = "angstrom"
    energy_unit = "eV"
    # A bond inside a molecule, and a typical attraction between two. It sets only tolerances:
    # the search measures the contacts of each model.
    scale = Scale(1.0, 0.1, 72.0)

    def __init__(self, name: str, molecules: Molecules) -> None:
        if name not in NAMES or not all(kind.charges for kind in molecules.kinds):
            raise InputError(f"{name} is no force field for these molecules")
        if len(molecules.elements) > MOST_SPECIES:
            raise InputError(f"a cluster may hold {MOST_SPECIES} elements at most")
        self.spec, self.molecules, self.labels = name, molecules, molecules.elements
        own = built_in(name)
        used = {kind.name for kind in molecules.kinds if own.get(kind.name) == kind}
        self.is_pure_water = used == {WATER} and len(molecules.kinds) == 1
        sources = [WATERS[name].source] if WATER in used else []
        self.sources = (*sources, ION_SOURCE) if used - {WATER} else tuple(sources)
        if self.is_pure_water and name == "tip4p":
            self.reference = Reference("tip4p", unit=KJ_PER_MOL)

    @cached_property
    def key(self) -> str:
        return self.spec if self.is_pure_water else f"{self.spec}:{self.molecules.key}"

    def poses(self, positions: Array, species: Species | None) -> Poses:
        """The rigid molecules that fit these atoms best, whatever the order of the atoms."""
        kinds = np.zeros(len(positions), int) if species is None else species
        return Poses.fitted(positions, [self.labels[kind] for kind in kinds], self.molecules)

    def evaluate(self, positions: Array, species: Species | None) -> tuple[float, Array]:
        """The energy, and a gradient on the atoms that has each molecule's force and torque."""
        poses = self.poses(positions, species)
        energies, gradient = site_energies(poses)
        return float(energies.sum()), poses.gradient_on_atoms(gradient)

    energy_gradient = evaluate  # the name in a compiled model

    def atom_energies(self, positions: Array, species: Species | None) -> Array:
        """Half of each molecule's energy with the others, shared equally among its atoms."""
        poses = self.poses(positions, species)
        energies = np.bincount(poses.owner_of_site, site_energies(poses)[0])
        shares = energies / np.bincount(poses.owner_of_atom)
        return poses.in_given_order(shares[poses.owner_of_atom])

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> NoReturn:
        self.terms()

    def terms(self) -> NoReturn:
        raise InputError(f"{self.spec} gives the energy of rigid molecules, and this needs atoms")

    def description(self) -> dict[str, Any]:
        """All that defines it, fit for JSON."""
        return super().description() | {"sites": self.molecules.description()}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "RigidModel":
        """The model that a result file describes. Damaged data is refused."""
        try:
            return cls(description["spec"], Molecules.from_description(description["sites"]))
        except KeyError as error:
            raise InputError(f"a stored force field is damaged: it lacks {error}") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"a stored force field is damaged: {error}") from None


def name_of(spec: object) -> str | None:
    """Which of NAMES a spec is, however it is capitalised; None for any other potential."""
    if isinstance(spec, RigidModel):
        return spec.spec
    name = spec.strip().lower().replace("spc/e", "spce") if isinstance(spec, str) else None
    return name if name in NAMES else None


class Entry:
    """What the catalogue of models needs of one of NAMES."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ABOUT = About(
            energy="Coulomb and Lennard-Jones between the sites of rigid molecules",
            examples=(name,),
            units="eV and angstroms",
            presets=tuple(built_in(name)),
            source=WATERS[name].source if name in WATERS else "",
            known_minima=(
                "Wales and Hodges, Chem. Phys. Lett. 286, 65 (1998)" if name == "tip4p" else ""
            ),
        )

    def parse(self, argument: str, asked: Asked) -> Potential:
        """The model for pure water. Other molecules come from a formula."""
        if argument or self.name == SITES:
            raise InputError(
                "it takes its molecules from a formula and from files, as in: "
                f'ljmpi search "(CO2)13" --molecule CO2=co2.xyz --potential {self.name}'
            )
        return RigidModel(self.name, Molecules((WATERS[self.name].molecule(),)))
