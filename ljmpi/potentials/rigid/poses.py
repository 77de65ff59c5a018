"""From the atoms of a cluster to the centre and rotation of each of its rigid molecules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.potentials.molecules import Array, Molecule, Molecules

Indices = NDArray[np.intp]

# In angstroms: how far an atom may be from its place in the rigid molecule. It allows for another
# model's geometry, or for a structure from DFT.
LARGEST_MISFIT = 0.25
MOST_ASSIGNMENTS = 1000  # of atoms to one molecule's places, which only symmetry multiplies


@dataclass(frozen=True, eq=False)
class Poses:
    """A site s of molecule i is at centres[i] + rotations[i] @ s."""

    members: tuple[Molecule, ...]
    centres: Array  # of mass
    rotations: Array
    order: Indices  # which of the given atoms each atom is, counted molecule after molecule

    @classmethod
    def fitted(cls, positions: Array, symbols: Sequence[str], molecules: Molecules) -> "Poses":
        """The rigid molecules that lie closest to these atoms, which may come in any order."""
        members = molecules.members(symbols)
        if list(symbols) == [symbol for member in members for symbol in member.symbols]:
            poses = cls._in_order(positions, members, np.arange(len(positions)))
            if poses.misfit(positions) < LARGEST_MISFIT:
                return poses
        return cls._in_order(positions, members, find_molecules(positions, symbols, members))

    @classmethod
    def _in_order(cls, positions: Array, members: tuple[Molecule, ...], order: Indices) -> "Poses":
        start, fits = 0, []
        for kind, alike in groupby(members):
            stop = start + kind.n_atoms * len(list(alike))
            fits.append(best_fit(kind, positions[order[start:stop]].reshape(-1, kind.n_atoms, 3)))
            start = stop
        centres, rotations = (np.concatenate(parts) for parts in zip(*fits, strict=True))
        return cls(members, centres, rotations, order)

    @cached_property
    def owner_of_site(self) -> Indices:
        """The number of each site's molecule."""
        return np.repeat(np.arange(len(self.members)), [len(one.sites) for one in self.members])

    @cached_property
    def is_atom(self) -> NDArray[np.bool_]:
        """For each site, whether it is an atom."""
        return np.concatenate([member.is_atom for member in self.members])

    @property
    def owner_of_atom(self) -> Indices:
        """The number of each atom's molecule, molecule after molecule."""
        return self.owner_of_site[self.is_atom]

    @cached_property
    def site_offsets(self) -> Array:
        """The position of every site, measured from the centre of its molecule."""
        unturned = np.concatenate([member.sites for member in self.members])
        return np.asarray(np.einsum("ikl,il->ik", self.rotations[self.owner_of_site], unturned))

    @cached_property
    def sites(self) -> Array:
        """The positions of all sites, molecule after molecule."""
        return self.centres[self.owner_of_site] + self.site_offsets

    @cached_property
    def site_motions(self) -> Array:
        """(sites, 3, 6): how a site moves with its molecule's shift and small rotation vector."""
        motions = np.empty((len(self.sites), 3, 6))
        motions[:, :, :3] = np.eye(3)
        motions[:, :, 3:] = np.cross(self.site_offsets[:, None, :], np.eye(3))
        return motions

    def inertia(self, masses: Array) -> Array:
        """(molecules, 6, 6): each one's mass and inertia tensor, for these masses of the atoms."""
        motions = self.site_motions[self.is_atom]
        blocks = np.zeros((len(self.members), 6, 6))
        each = masses[:, None, None] * motions.swapaxes(1, 2) @ motions
        np.add.at(blocks, self.owner_of_atom, each)
        return blocks

    def rigid_gradient(self, site_gradient: Array) -> Array:
        """(molecules, 6): minus each one's force and torque, from the gradient at its sites."""
        total = np.zeros((len(self.members), 6))
        each = np.einsum("ikl,ik->il", self.site_motions, site_gradient)
        np.add.at(total, self.owner_of_site, each)
        return total

    def gradient_on_atoms(self, site_gradient: Array) -> Array:
        """The gradient by the given atoms: each one's mass times minus its acceleration."""
        masses = np.concatenate([member.masses for member in self.members])
        inverse = np.linalg.pinv(self.inertia(masses), 1e-7, hermitian=True)
        rates = np.einsum("ikl,il->ik", inverse, self.rigid_gradient(site_gradient))
        moves = np.einsum("ikl,il->ik", self.site_motions[self.is_atom], rates[self.owner_of_atom])
        return self.in_given_order(masses[:, None] * moves)

    def in_given_order(self, values: Array) -> Array:
        """Rows that come molecule after molecule, in the order in which the atoms were given."""
        return values[np.argsort(self.order)]

    def misfit(self, positions: Array) -> float:
        """The farthest that one of the given atoms is from its place in its rigid molecule."""
        return float(np.linalg.norm(positions[self.order] - self.sites[self.is_atom], axis=1).max())


def best_fit(kind: Molecule, atoms: Array) -> tuple[Array, Array]:
    """The centre and rotation that put a molecule closest to each of a stack of its copies.

    It is Kabsch's method, with the atoms weighted by their masses.
    """
    centres = np.average(atoms, axis=1, weights=kind.masses)
    covariance = (atoms - centres[:, None]).swapaxes(1, 2) * kind.masses @ kind.positions
    left, _, right = np.linalg.svd(covariance)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]  # never a reflection
    return centres, left @ right


def find_molecules(
    positions: Array, symbols: Sequence[str], members: Sequence[Molecule]
) -> Indices:
    """The order that lists these atoms molecule after molecule, going by their distances."""
    elements, free = np.array(symbols), np.ones(len(positions), bool)
    found: dict[Molecule, list[list[int]]] = {kind: [] for kind in members}
    # The largest come first, since a small one can look like a part of them.
    for kind in sorted(found, key=lambda kind: -kind.n_atoms):
        wanted = members.count(kind)
        for first in np.flatnonzero(elements == kind.symbols[0]).tolist():
            if free[first] and len(found[kind]) < wanted:
                options = _assignments(kind, [first], positions, elements, free)
                for atoms in islice(options, MOST_ASSIGNMENTS):
                    if _fits(kind, positions[atoms]):
                        found[kind].append(atoms)
                        free[atoms] = False
                        break
        if len(found[kind]) < wanted:
            raise InputError(
                f"these atoms make only {len(found[kind])} of {wanted} whole {kind.name} molecules."
                f" Each atom must be within {LARGEST_MISFIT} angstroms of its place in one"
            )
    return np.array([atom for copies in found.values() for atoms in copies for atom in atoms])


def _assignments(
    kind: Molecule, chosen: list[int], positions: Array, elements: NDArray[np.str_], free: NDArray
) -> Iterator[list[int]]:
    """Each way to go on from the `chosen` atoms to a whole molecule, best distances first."""
    if (place := len(chosen)) == kind.n_atoms:
        yield chosen
        return
    others = np.setdiff1d(np.flatnonzero(free & (elements == kind.symbols[place])), chosen)
    wanted = np.linalg.norm(kind.positions[:place] - kind.positions[place], axis=1)
    distances = np.linalg.norm(positions[others, None] - positions[chosen], axis=2)
    errors = np.abs(distances - wanted).max(axis=1)
    for best in np.argsort(errors)[: np.count_nonzero(errors < 2 * LARGEST_MISFIT)]:
        yield from _assignments(kind, [*chosen, int(others[best])], positions, elements, free)


def _fits(kind: Molecule, atoms: Array) -> bool:
    [centre], [rotation] = best_fit(kind, atoms[None])
    ideal = centre + kind.positions @ rotation.T
    return bool(np.linalg.norm(atoms - ideal, axis=1).max() < LARGEST_MISFIT)
