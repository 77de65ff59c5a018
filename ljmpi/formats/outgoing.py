"""A structure on its way into a file, or into ASE's Atoms."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.formats.comments import comment_line, statement
from ljmpi.potentials import Potential
from ljmpi.potentials.base import LETTERS, Array, Species
from ljmpi.potentials.species import labels_of
from ljmpi.systems import Support
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.lengths import Unit
from ljmpi.systems.units.raw_frame import Mask

VACUUM = 5.0  # bonds, between the cluster and each face of a box that costs nothing
RESERVED_KEYS = frozenset({"properties", "lattice", "pbc", "energy", "units", "sigma"})


@dataclass(frozen=True)
class Outgoing:
    """All the atoms of a structure in a file's unit, with the keys of its comment line."""

    coordinates: Array  # in `unit`: the cluster's atoms, and then the support's
    species: Species | None
    potential: Potential
    unit: Unit
    keys: dict[str, Any]  # the energy, how to read the file, and the caller's information
    support: Support | None = None
    cell: Array | None = None
    periodic: tuple[bool, ...] = (False, False, False)
    forces: Array | None = None  # of a calculator's call, in which no atom counts as fixed
    free: Mask | None = None  # for each atom of the support, whether it relaxes

    @classmethod
    def of(cls, minimum: Minimum, unit: Unit, info: Mapping[str, Any]) -> "Outgoing":
        """The structure in this unit. `info` has more keys for its comment line."""
        for key in info:
            if key.lower() in RESERVED_KEYS or not re.fullmatch(r"[A-Za-z_][\w-]*", key):
                raise InputError(f"{key!r} cannot be a key in the comment line")
        potential, species, support = minimum.potential, minimum.species, minimum.support
        keys = {"energy": float(minimum.energy), **statement(potential, unit)}
        if potential.is_calculator:
            keys |= {"converged": minimum.converged, "largest_force": minimum.force}
        if not support:
            return cls(minimum.positions * unit.length, species, potential, unit, keys | dict(info))
        coordinates = np.vstack([minimum.positions, support.positions]) * unit.length
        if (beneath := support.species_for(potential)) is not None:
            species = beneath if species is None else np.append(species, beneath)
        keys["support_atoms"] = f"{minimum.n_atoms + 1}-{len(coordinates)}"
        keys["support_pbc"] = "".join("T" if repeats else "F" for repeats in support.periodic)
        if support.relaxes:
            keys["support_free"] = int(support.free.sum())
        cell = None if support.cell is None else support.cell * unit.length
        surroundings = minimum.environment.support, cell, support.periodic, None, support.free
        return cls(coordinates, species, potential, unit, keys | dict(info), *surroundings)

    @property
    def labels(self) -> list[str]:
        """Each atom's chemical symbol, or one that stands in for it."""
        return labels_of(len(self.coordinates), self.potential, self.species, self.unit)

    @property
    def n_cluster(self) -> int:
        """How many atoms come before the support's."""
        return len(self.coordinates) - (self.support.n_atoms if self.support else 0)

    @property
    def fixed(self) -> list[int]:
        """The atoms that are marked as never moving, counted from 0."""
        if self.free is None or self.forces is not None:
            return []
        return [self.n_cluster + int(atom) for atom in np.flatnonzero(~self.free)]

    @property
    def fixed_spans(self) -> list[tuple[int, int]]:
        """The first and the last of each unbroken series of `fixed` atoms."""
        series = np.split(self.fixed, np.flatnonzero(np.diff(self.fixed) > 1) + 1)
        return [(int(atoms[0]), int(atoms[-1])) for atoms in series if len(atoms)]

    @property
    def kinds(self) -> str | None:
        """A letter for each atom's species."""
        return None if self.species is None else "".join(np.take(LETTERS, self.species))

    @property
    def info(self) -> dict[str, Any]:
        """The keys, and each atom's species where its element does not tell."""
        keys, elements = dict(self.keys), self.potential.elements
        if len(set(elements)) < len(elements):
            keys["kinds"] = self.kinds
        return {key: value for key, value in keys.items() if value is not None}

    @property
    def reading_keys(self) -> dict[str, Any]:
        """Only the keys that say how to read it: its potential, its unit and its support."""
        of_support = {key: value for key, value in self.keys.items() if key.startswith("support_")}
        return statement(self.potential, self.unit) | of_support

    @property
    def comment(self) -> str:
        """The keys as one line."""
        return comment_line(self.info)

    @property
    def bond(self) -> float:
        """The length of the longest kind of bond, in `unit`."""
        return float(self.unit.length * self.potential.bond_lengths.max())

    @property
    def number_style(self) -> str:
        """For lengths: twelve decimals at sigma = 1, and as many digits in metres."""
        return ".12f" if np.abs(self.coordinates).max() > 0.01 else ".12e"

    @property
    def vacuum(self) -> float:
        """The usual distance from the cluster to each face of its box, in `unit`."""
        return float(VACUUM * self.unit.length * self.potential.bond_lengths.max())

    def sorted_by_species(self) -> "Outgoing":
        """With the atoms of each species together. The cluster stays before the support."""
        if self.species is None:
            return self
        order = np.lexsort((self.species, np.arange(len(self.species)) >= self.n_cluster))
        free = None if self.free is None else self.free[order[self.n_cluster :] - self.n_cluster]
        return replace(
            self, coordinates=self.coordinates[order], species=self.species[order], free=free
        )

    def rows(self, before: Iterable[str], moving: str = "", fixed: str = "") -> str:
        """A line for each atom: its text from `before`, its numbers, and `moving` or `fixed`."""
        style = f"19{self.number_style}"
        numbers = self.coordinates if self.forces is None else np.c_[self.coordinates, self.forces]
        ends = np.where(np.isin(range(len(numbers)), self.fixed), fixed, moving)
        return "".join(
            f"{label} {' '.join(format(x, style) for x in row)}{end}\n"
            for label, row, end in zip(before, numbers.tolist(), ends, strict=True)
        )

    def atoms(self) -> Any:
        """An `ase.Atoms` that holds the energy, and any forces."""
        info = self.info
        energy = info.pop("energy")
        atoms = require("ase").Atoms(
            self.labels, self.coordinates, cell=self.cell, pbc=self.periodic, info=info
        )
        if self.fixed:
            atoms.set_constraint(require("ase.constraints").FixAtoms(self.fixed))
        calculator = require("ase.calculators.singlepoint").SinglePointCalculator
        atoms.calc = calculator(atoms, energy=energy, forces=self.forces)
        return atoms
