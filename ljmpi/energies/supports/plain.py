"""The terms that a support adds to a cluster's energy, in plain NumPy.

The support's embedding energy changes by a first-order term, which is one more pair energy, and
by a remainder. The window and its tail are those of the kernels: see tails.py.
"""

from functools import partial

import numpy as np

from ljmpi.energies.species import by_species, embeddings
from ljmpi.energies.supports.fields import field_of
from ljmpi.potentials.base import Array, Potential, Species
from ljmpi.systems import Support

CLOSE = 3.0  # bonds: the remainder of a support atom this near feels the whole cluster


class Ground:
    """The pairs of atoms i of a cluster and s of its support, periodic images included."""

    def __init__(
        self, positions: Array, potential: Potential, species: Species, support: Support
    ) -> None:
        self.field = field = field_of(potential, support)
        self.species = species
        self.heights = (positions - field.surface.origin) @ field.surface.normal
        centre, reach = positions.mean(axis=0), field.exact.reach
        atoms, others = support.around(
            centre, np.linalg.norm(positions - centre, axis=1).max() + reach
        )
        close = np.zeros(len(others), bool)
        for atom in positions:
            close |= np.linalg.norm(others - atom, axis=1) < CLOSE * potential.scale.length
        partners = [
            np.flatnonzero(close | (np.linalg.norm(others - atom, axis=1) < reach))
            for atom in positions
        ]
        self.i = np.repeat(np.arange(len(positions)), [len(each) for each in partners])
        met, self.s = np.unique(np.concatenate(partners), return_inverse=True)
        atoms, others = atoms[met], others[met]
        self.r = np.linalg.norm(positions[self.i] - others[self.s], axis=1)
        self.directions = (positions[self.i] - others[self.s]) / self.r[:, None]

        own, theirs = species[self.i], field.species[atoms][self.s]
        self._pair = partial(by_species, potential.pair, own, theirs)
        self._received = partial(by_species, potential.density, own, theirs)
        self._given = partial(by_species, potential.density, theirs, own)
        self._linear = field.slopes[atoms][self.s]
        given = self._given(self.r, 0)
        change, before = np.bincount(self.s, given, len(atoms)), field.densities[atoms]
        # Only a lone atom's slopes are not finite, and then only where no atom gives it anything.
        with np.errstate(all="ignore"):
            after = np.nan_to_num(embeddings(potential, field.species[atoms], before + change))
            remainder = after[0] - embeddings(potential, field.species[atoms], before)[0]
            remainder = np.where(change != 0, remainder / change - field.slopes[atoms], 0)
        self._slopes, self.curvatures = after[1][self.s] - self._linear, after[2]

        near = field.exact.near
        self.energies = self.summed(near(self._energy, self.r, 0) + remainder[self.s] * given)
        self.energies += self._tails(0)[0]
        self.densities = self.summed(near(self._received, self.r, 0)) + self._tails(0)[1]

    def gradient(self, slopes: Array) -> Array:
        """The support's part of the gradient, given F'(density) of each atom of the cluster."""
        tails = self._tails(1)
        return self._along(self._bond(slopes, 1), tails[0] + slopes * tails[1])

    def density_gradients(self) -> Array:
        """The gradient of the density that each atom receives, by its own position."""
        return self._along(self.field.exact.near(self._received, self.r, 1), self._tails(1)[1])

    def given_gradients(self) -> Array:
        """The gradient of the density at each pair's support atom, by its cluster atom's place."""
        return np.asarray(self._given(self.r, 1)[:, None] * self.directions)

    def stiffness(self, slopes: Array) -> Array:
        """Each atom's (3, 3) second derivatives, with the embedding energies taken as linear."""
        across = self._bond(slopes, 1) / self.r
        tails, normal = self._tails(2), self.field.surface.normal
        radial = (self._bond(slopes, 2) - across)[:, None] * self.directions
        blocks = np.array([self.summed(radial * axis[:, None]) for axis in self.directions.T])
        blocks = blocks.swapaxes(0, 1) + self.summed(across)[:, None, None] * np.eye(3)
        return np.asarray(
            blocks + np.multiply.outer(tails[0] + slopes * tails[1], np.outer(normal, normal))
        )

    def _energy(self, r: Array, order: int) -> Array:
        return np.asarray(self._pair(r, order) + self._linear * self._given(r, order))

    def _bond(self, slopes: Array, order: int) -> Array:
        near, r = self.field.exact.near, self.r
        own = near(self._energy, r, order) + slopes[self.i] * near(self._received, r, order)
        return np.asarray(own + self._slopes * self._given(r, order))

    def _along(self, by_distance: Array, by_height: Array) -> Array:
        pairs = self.summed(by_distance[:, None] * self.directions)
        return np.asarray(pairs + np.outer(by_height, self.field.surface.normal))

    def _tails(self, order: int) -> Array:
        result, window = np.zeros((2, len(self.species))), self.field.exact
        for a in np.unique(self.species).tolist() if self.field.has_tail(window) else ():
            own = self.species == a
            result[:, own] = [part(self.heights[own], order) for part in self.field.tail(window, a)]
        return result

    def summed(self, values: Array) -> Array:
        """The sum of a value of each pair, for each atom of the cluster."""
        sums = np.zeros((len(self.species), *values.shape[1:]))
        np.add.at(sums, self.i, values)
        return sums
