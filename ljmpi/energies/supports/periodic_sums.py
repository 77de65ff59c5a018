"""The energy of all the atoms in a support's cell, some of which move, in plain NumPy.

    E = sum over pairs of pair(r) + sum over atoms of embedding(sum over other atoms of density(r))

The sums include every periodic image, as those of LAMMPS, ASE or a plane-wave program do. Lengths
and energies are in the potential's units.

A term that dies away is summed until nothing is left of it. A power law does not, so a smooth
window splits it. Its near part is summed atom by atom. On a slab, its far part takes the images of
each atom to be an even sheet, and so depends only on differences in height (see tails.py).
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ljmpi.energies.species import embeddings, of_pair
from ljmpi.energies.supports import tails
from ljmpi.energies.supports.fields import field_of
from ljmpi.energies.supports.surfaces import surface_of
from ljmpi.energies.supports.tails import Numbers, Radial, Window
from ljmpi.potentials.base import Array, Potential, Species
from ljmpi.systems import Support

NEGLIGIBLE = 1e-9  # of a bond's energy, for one pair of atoms
# In bonds, by the number of periodic directions: beyond this a term that is left is windowed.
LONGEST_REACH = (400, 40, 12, 12)
SKIN = 0.4  # bonds: pairs are listed this far beyond the reach, so that the list lasts


class Pairs(NamedTuple):
    """Pairs of one kind: atom `first[k]`, and the image of atom `second[k]` at `shifts[k]`."""

    kind: tuple[int, int]  # the species of the first atoms and of the second
    first: Numbers
    second: Numbers
    shifts: Array


class Cell:
    """A cluster's atoms, and then those of its support. All move but the support's fixed ones."""

    def __init__(self, potential: Potential, support: Support, cluster: Species) -> None:
        """`cluster` has the species of each of the cluster's atoms, and may be empty."""
        self.potential, self._support = potential, support
        self.species = np.append(cluster, field_of(potential, support.rigid()).species)
        self.moves = np.append(np.ones(len(cluster), bool), support.free)
        self._window, self._sheets = _window_and_sheets(potential, support)
        self._pairs: list[Pairs] = []
        self._listed_at: Array | None = None
        self._fixed_energy, densities = _sums_among_fixed_atoms(potential, support)
        self._fixed_densities = np.append(np.zeros(len(cluster)), densities)

    def energy_gradient(self, positions: Array) -> tuple[float, Array]:
        """The energy of the whole cell, and its gradient, which is zero for the fixed atoms."""
        potential, n_atoms, window = self.potential, len(positions), self._window
        self._keep_pairs_listed(positions)
        energy, densities, measured = self._fixed_energy, self._fixed_densities.copy(), []
        for pairs in self._pairs:
            separations = positions[pairs.first] - positions[pairs.second] - pairs.shifts
            r = np.sqrt(np.einsum("ij,ij->i", separations, separations))
            values, slopes = _near_terms(potential, pairs.kind, window, r)
            energy += values[0].sum()
            densities += np.bincount(pairs.first, values[1], n_atoms)
            densities += np.bincount(pairs.second, values[2], n_atoms)
            measured.append((pairs, separations, slopes / r))
        normal = surface_of(self._support).normal
        far = [*self._far_terms(positions @ normal)]
        for receivers, _, (pair, density), _ in far:
            energy += pair.sum() / 2
            densities[receivers] += density.sum(axis=1)
        embedded, by_density, _ = embeddings(potential, self.species, densities)

        gradient = np.zeros_like(positions)
        for (_, first, second, _), separations, slopes in measured:
            pull = slopes[0] + by_density[first] * slopes[1] + by_density[second] * slopes[2]
            for axis, along in enumerate((pull[:, None] * separations).T):
                gradient[:, axis] += np.bincount(first, along, n_atoms)
                gradient[:, axis] -= np.bincount(second, along, n_atoms)
        for receivers, givers, _, (pair, density) in far:
            lift = pair / 2 + by_density[receivers, None] * density
            gradient[receivers] += np.outer(lift.sum(axis=1), normal)
            gradient[givers] -= np.outer(lift.sum(axis=0), normal)
        gradient[~self.moves] = 0
        return float(energy + embedded.sum()), gradient

    def _keep_pairs_listed(self, positions: Array) -> None:
        """List the pairs anew once an atom has crossed half of the skin."""
        skin = SKIN * self.potential.scale.length
        if (
            self._listed_at is None
            or np.linalg.norm(positions - self._listed_at, axis=1).max() > skin / 2
        ):
            labels = tuple(np.take(self.potential.labels, self.species))
            atoms = replace(self._support, labels=labels, positions=positions, fixed=None)
            self._pairs = _pairs_of(self.moves, atoms, self.species, self._window.reach + skin)
            self._listed_at = positions.copy()

    def _far_terms(self, heights: Array) -> Iterator[tuple[Numbers, Numbers, Array, Array]]:
        """For each kind of pair: the atoms that receive, those that give, and two arrays.

        Each has the shape (2, receivers, givers): the sheets' pair energies and densities, and the
        derivatives of those by the receiver's height.
        """
        for (a, b), sheets in self._sheets.items():
            receivers, givers = np.flatnonzero(self.species == a), np.flatnonzero(self.species == b)
            rise = heights[receivers, None] - heights[givers]
            values, slopes = (np.array([f(rise, order) for f in sheets]) for order in (0, 1))
            yield receivers, givers, values, slopes


def _near_terms(
    potential: Potential, kind: tuple[int, int], window: Window, r: Array
) -> tuple[Array, Array]:
    """Windowed values and derivatives by r, each of the shape (3, pairs).

    The rows are the pair energy, the density that the first atom receives, and the second's.
    """
    a, b = kind
    terms = np.zeros((2, 3, len(r)))
    for order, rows in enumerate(terms):
        rows[0] = potential.pair(r, a, b, order)
        if potential.many_body:
            rows[1] = potential.density(r, a, b, order)
            rows[2] = rows[1] if a == b else potential.density(r, b, a, order)
    (values, slopes), weight = terms, window(r)
    return values * weight, slopes * weight + values * window(r, 1)


def _pairs_of(
    chosen: NDArray[np.bool_], atoms: Support, species: Species, radius: float
) -> list[Pairs]:
    """Each pair within `radius` that has at least one of the `chosen` atoms, once."""
    forwards = np.sqrt([2, 3, 5])  # normal to no lattice vector
    found = []
    for atom in np.flatnonzero(chosen):
        others, images = atoms.around(atoms.positions[atom], radius)
        shifts = images - atoms.positions[others]
        own_image = (others == atom) & (shifts @ forwards > 1e-6)
        once = ~chosen[others] | (others > atom) | own_image
        found.append((np.full(once.sum(), atom), others[once], shifts[once]))
    first, second, shifts = (np.concatenate(column) for column in zip(*found, strict=True))
    kinds = product(np.unique(species).tolist(), repeat=2)
    of_kind = {(a, b): (species[first] == a) & (species[second] == b) for a, b in kinds}
    return [Pairs(kind, first[k], second[k], shifts[k]) for kind, k in of_kind.items() if k.any()]


@lru_cache(maxsize=16)
def _sums_among_fixed_atoms(potential: Potential, support: Support) -> tuple[float, Array]:
    """Their near pair energy, and the density that each atom of the support has from them."""
    energy, densities, fixed = 0.0, np.zeros(support.n_atoms), np.flatnonzero(~support.free)
    if not len(fixed):
        return energy, densities
    window, _ = _window_and_sheets(potential, support)
    species = field_of(potential, support.rigid()).species[fixed]
    positions = support.positions[fixed]
    labels = tuple(np.take(support.labels, fixed))
    atoms = replace(support, labels=labels, positions=positions, fixed=None)
    for kind, first, second, shifts in _pairs_of(atoms.free, atoms, species, window.reach):
        r = np.linalg.norm(positions[first] - positions[second] - shifts, axis=1)
        values, _ = _near_terms(potential, kind, window, r)
        energy += values[0].sum()
        densities += np.bincount(fixed[first], values[1], support.n_atoms)
        densities += np.bincount(fixed[second], values[2], support.n_atoms)
    return energy, densities


@lru_cache(maxsize=16)
def _window_and_sheets(
    potential: Potential, support: Support
) -> tuple[Window, dict[tuple[int, int], list[Radial]]]:
    """The window, and for each kind of pair the far parts of its energy and density, if any."""
    field, scale = field_of(potential, support.rigid()), potential.scale
    kinds = list(product(range(potential.n_species), repeat=2))
    longest = LONGEST_REACH[len(support.periods)] * scale.length
    r = np.arange(0.5 * scale.length, longest, 0.02 * scale.length)
    strongest = np.max([abs(field.bond(a, b, r)) for a, b in kinds], axis=0)
    end = np.flatnonzero(strongest > NEGLIGIBLE * scale.energy).max() + 1
    if end < len(r):
        return Window(r[end], r[end] + 0.1 * scale.length), {}
    window, sheets = Window(longest / 2, longest), {}
    for a, b in kinds if field.surface.is_slab else ():
        terms = of_pair(potential.pair, a, b), of_pair(potential.density, a, b)
        sheets[a, b] = [tails.sheet(term, window, field.surface) for term in terms]
    return window, sheets
