"""A system as the learned model sees it: species, bond lengths, and the support's nearby atoms."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.positions import Positions
from ljmpi.energies.supports.surfaces import surface_of
from ljmpi.potentials.base import Array, Species
from ljmpi.systems import Support, System
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.minima import Minimum

# Lengths are in angstroms.
LONGEST_REACH = 8.0  # beyond any cutoff of the model
MOLECULAR_BOND = 2.0  # the length by which shapes of molecular clusters are measured
MOLECULAR_CONTACT = 0.85  # sums of van der Waals radii, at which two molecules rest
MOLECULAR_REACH = 1.35  # such sums, up to which a molecule touches anything else
LEVEL = 0.9999  # a slab lies level if its normal has a larger z than this
UNLISTED_RADIUS = 2.0  # of van der Waals, for the metals that have none in ASE's table


class Piece(NamedTuple):
    """A molecule, or an atom that is in none."""

    name: str
    atoms: slice


class Scene:
    """Atoms are in the order of their species, or with molecules, molecule after molecule.

    `kinds` is each atom's species, and `bonds` the sum of the radii for each pair of species.
    The support's atoms and their images are `fixed`. The model takes a slab to lie in the xy plane,
    so the scene of any other slab has its own frame, which `to_frame` and `from_frame` convert.
    """

    # In sums of radii: no structure has atoms closer, and atoms farther apart do not touch.
    closest, farthest = 0.6, 1.4
    _axes: Array | None = None  # the rows are those of its frame, if that is not the support's

    def __init__(self, system: System) -> None:
        self.system, self.kinds = system, system.species
        self.species: Species | None = self.kinds if system.potential.n_species > 1 else None
        self.bonds = system.potential.bond_lengths
        self.bond = float(self.bonds[self.kinds, self.kinds].mean())
        # The rows of each molecule of two atoms or more.
        self.molecules = [rows for rows in system.molecule_slices if rows.stop - rows.start > 1]
        if self.molecules:
            self.bond = max(self.bond, MOLECULAR_BOND)
        self.fixed, self.fixed_kinds = np.empty((0, 3)), np.empty(0, int)
        self.periods, self.middle = np.empty((0, 3)), np.zeros(3)
        self.slab, self.floor, self.ceiling = False, -math.inf, math.inf
        if system.support is not None:
            self._lay_out(system.support, system.support.species_for(system.potential))
        # Indexing a table of pairs of species with this gives the layout of `distances`.
        self.pair_kinds = np.ix_(self.kinds, np.append(self.kinds, self.fixed_kinds))

    @cached_property
    def pieces(self) -> list[Piece]:
        """The molecules and lone atoms, in order. A move takes each as a whole."""
        system = self.system
        if system.members:
            names = (member.name for member in system.members)
            return list(map(Piece, names, system.molecule_slices))
        labels = system.potential.labels
        return [Piece(labels[kind], slice(k, k + 1)) for k, kind in enumerate(self.kinds)]

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """The number of each atom's piece."""
        sizes = [piece.atoms.stop - piece.atoms.start for piece in self.pieces]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def in_molecule(self) -> NDArray[np.bool_]:
        """For each atom, whether it belongs to a molecule of two atoms or more."""
        return np.asarray(np.bincount(self.owners)[self.owners] > 1)

    @cached_property
    def between_molecules(self) -> NDArray[np.bool_]:
        """For each pair of atoms, whether they are in two different molecules."""
        both = np.outer(self.in_molecule, self.in_molecule)
        return np.asarray(both & (self.owners[:, None] != self.owners))

    @cached_property
    def free_shapes(self) -> Positions:
        """Each piece in its own geometry, about the origin."""
        members = [member.positions for member in self.system.members]
        return np.concatenate(members) if members else np.zeros((len(self.kinds), 3))

    @cached_property
    def contacts(self) -> Array:
        """The distances at which each atom rests on each other, and then on each fixed atom."""
        contacts = self.bonds[self.pair_kinds]
        if self.molecules:
            own, apart = slice(len(self.kinds)), self.between_molecules
            contacts[:, own][apart] = MOLECULAR_CONTACT * self._van_der_waals[:, own][apart]
        return contacts

    @cached_property
    def _van_der_waals(self) -> Array:
        data = require("ase.data")
        numbers = [data.atomic_numbers[label] for label in self.system.potential.labels]
        radii = np.nan_to_num(data.vdw_radii[numbers], nan=UNLISTED_RADIUS)
        return np.add.outer(radii, radii)[self.pair_kinds]

    @cached_property
    def _reaches(self) -> Array:
        """The distances up to which atoms touch, in a cluster with molecules."""
        either = self.in_molecule[:, None] | np.pad(self.in_molecule, (0, len(self.fixed)))
        return np.where(
            either, MOLECULAR_REACH * self._van_der_waals, self.farthest * self.contacts
        )

    def distances(self, positions: Positions) -> Array:
        """From each atom to each other, and then to each fixed atom."""
        return _distances(positions, np.concatenate([positions, self.fixed]))

    def is_joined(self, positions: Positions, distances: Array) -> bool:
        """Whether a cluster with molecules is in one piece, or all its pieces are on the support.

        For atoms, the compiled model's `is_sound` says so.
        """
        if not (self.floor < positions[:, 2].min() and positions[:, 2].max() < self.ceiling):
            return False
        touching, n = distances < self._reaches, len(positions)
        joined = touching[:, n:].any(axis=1) if len(self.fixed) else np.arange(n) == 0
        while (grown := joined | touching[:, :n][joined].any(axis=0)).sum() > joined.sum():
            joined = grown
        return bool(joined.all())

    def _lay_out(self, support: Support, species: Species | None) -> None:
        """Enough of the support's images to lie under a cluster anywhere in its cell."""
        surface = surface_of(support)
        self.slab = surface.is_slab
        if self.slab and surface.normal[2] < LEVEL:
            along = surface.lateral[0] / np.linalg.norm(surface.lateral[0])
            self._axes = np.array([along, np.cross(surface.normal, along), surface.normal])
        self.periods, positions = self.to_frame(support.periods), self.to_frame(surface.positions)
        if surface.repeat:  # the slab's next image is above it
            self.periods = np.delete(self.periods, np.abs(self.periods[:, 2]).argmax(), axis=0)
            self.ceiling = positions[:, 2].min() + surface.repeat - self.farthest * self.bonds.max()
            if self.ceiling < positions[:, 2].max() + self.bond:
                raise InputError("the support's cell has no room for a cluster: add vacuum along z")
        self.middle = positions.mean(axis=0)
        if self.slab:
            self.floor = (positions[:, 2].min() + positions[:, 2].max()) / 2
        kinds = np.zeros(len(positions), int) if species is None else species.astype(int)
        if not len(self.periods):
            self.fixed, self.fixed_kinds = positions, kinds
            return
        cell = np.pad(self.periods, [(0, 3 - len(self.periods)), (0, 0)])
        sheet = Support(support.labels, positions, cell, tuple(bool(row.any()) for row in cell))
        radius = np.linalg.norm(self.periods, axis=1).sum() / 2 + np.ptp(positions[:, 2])
        radius += self.bond * math.sqrt(len(self.kinds)) / 2 + LONGEST_REACH
        atoms, self.fixed = sheet.around(self.middle, radius)
        self.fixed_kinds = kinds[atoms]

    def to_frame(self, vectors: Positions) -> Positions:
        """Positions or forces in the scene's frame, from those in the support's."""
        return vectors if self._axes is None else vectors @ self._axes.T

    def from_frame(self, vectors: Positions) -> Positions:
        """The reverse of `to_frame`."""
        return vectors if self._axes is None else vectors @ self._axes

    def call_in_frame(self, call: Call) -> Call:
        """The call with its positions and forces in the scene's frame."""
        if self._axes is None:
            return call
        positions, forces = self.to_frame(call.positions), self.to_frame(call.total_forces)
        return replace(call, positions=positions, total_forces=forces)

    def positions_of(self, structure: Minimum | Request) -> Positions:
        """In the scene's frame, and in its order of atoms, which molecules always have."""
        positions = self.to_frame(structure.positions)
        if structure.species is None or self.system.members:
            return positions
        return positions[np.argsort(structure.species, kind="stable")]

    def resized(self, positions: Positions) -> Positions:
        """Centred, with nearest neighbours one bond apart on average."""
        nearest = np.sort(_distances(positions, positions), axis=1)[:, :2].max(axis=1).mean()
        return (positions - positions.mean(axis=0)) * (self.bond / max(nearest, 0.1))

    def shortest(self, positions: Positions) -> Array:
        """The shortest distance for each pair of species."""
        distances = self.distances(positions)
        np.fill_diagonal(distances, np.inf)
        shortest = np.full_like(self.bonds, np.inf)
        np.minimum.at(shortest, self.pair_kinds, distances)
        return np.minimum(shortest, shortest.T)

    def has_overlap(self, positions: Positions) -> bool:
        """Whether two atoms are closer than any structure may have them."""
        return bool((self.shortest(positions) < self.closest * self.bonds).any())

    def shapes(self, stack: Positions) -> Array:
        """For each structure, sorted measures of its atoms that rough copies of it share.

        They are each atom's mean distance to all others and to those of its species, in bond
        lengths, and smooth counts of its neighbours in the cluster and in the support.
        """
        stretch = _distances(stack, stack) / self.bond
        measures = [stretch.mean(axis=-1), 0.12 * _touch(stretch).sum(axis=-1)]
        if self.species is not None:
            alike = self.kinds[:, None] == self.kinds
            measures.append((stretch * alike).sum(axis=-1) / alike.sum(axis=-1))
        if len(self.fixed):
            near = np.array([_touch(_distances(x, self.fixed) / self.bond) for x in stack])
            measures.append(near @ (0.2 + 0.03 * self.fixed_kinds))
        return np.sort(np.stack(measures, axis=1) + 100.0 * self.kinds).reshape(len(stack), -1)

    def shape(self, positions: Positions) -> Array:
        """The `shapes` of one structure, which is in the scene's frame and order."""
        return self.shapes(positions[None])[0]

    def shape_of(self, structure: Minimum | Request) -> Array:
        """The `shape` of a call or a result, as it is stored."""
        return self.shape(self.positions_of(structure))


def _distances(some: Positions, others: Positions) -> Array:
    squares = (some**2).sum(axis=-1)[..., None] + (others**2).sum(axis=-1)[..., None, :]
    return np.sqrt(np.abs(squares - 2 * some @ others.swapaxes(-1, -2)))


def _touch(stretch: Array) -> Array:
    """About 1 for a bond, and 0 beyond two bond lengths."""
    return 1 / (1 + np.square(np.square(np.square(stretch / 1.3))))
