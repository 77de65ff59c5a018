"""Fitting the guide's parameters to the calculator: Gauss-Newton steps under a Gaussian prior.

The misfit that is minimised is

    sum over basins of ((E_guide - E - constant) / noise)^2 + force misfit + prior misfit.

Low basins have the least noise, so the guide is best where the search needs it. Forces settle
the bond lengths and stiffnesses at the start, but only ever count as FORCE_DATA data, because a
simple form cannot match both, and it is the order of the energies that matters.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from ljmpi.basics.positions import Positions
from ljmpi.methods.guided.form import CUTOFF, Form
from ljmpi.methods.guided.geometry import Pairs, Sums, energy_rows, gradient_rows
from ljmpi.potentials.base import Array, Species

FORCE_DATA, FORCE_DATA_A_CALL = 150, 40
# First guesses of the noise, for bonds of strength 1: in eV/A, and in eV times the root of N.
FORCE_NOISE, ENERGY_NOISE = 0.03, 0.008
CONVICTION = 4.0  # how many basins that guess is worth
LOW = 0.12  # eV times the root of N: a basin this far above the lowest has twice the noise
HOPELESS = 0.3  # eV an atom, above the lowest
LONGEST_STEP = 6.0  # in standard deviations of the prior


class Basin(NamedTuple):
    """An energy to be matched, in eV, and its own uncertainty."""

    positions: Positions
    energy: float
    doubt: float


class GuideFit:
    """`parameters` are the most probable ones, for these reference `bonds` and this `strength`."""

    def __init__(self, kinds: Species, bonds: Array, strength: float) -> None:
        self.form, self.bonds, self.strength = Form(len(bonds)), bonds, strength
        self._kinds, self._size = kinds, strength * np.sqrt(len(kinds))
        self._mean, covariance = self.form.prior(strength)
        values, vectors = np.linalg.eigh(covariance)
        kept = values > 1e-12 * values.max()
        # parameters = mean + spread @ z, where each entry of z is a unit normal under the prior.
        self._spread = vectors[:, kept] * np.sqrt(values[kept])
        self._z, self._root = np.zeros(kept.sum()), np.eye(kept.sum())
        self._basins: dict[int, tuple[Basin, Sums]] = {}
        self._variance = 1.0  # a factor on the squares of the energies' noise
        self.match_forces([])

    @property
    def parameters(self) -> Array:
        """The most probable parameters of the guide, in the layout of `Form`."""
        return np.asarray(self._mean + self._spread @ self._z)

    def drawn(self, rng: np.random.Generator) -> Array:
        """Other parameters that the calls allow, at random from the posterior.

        The spread is narrowed by a random factor, since far from the fit it is no longer normal.
        """
        offset = solve_triangular(self._root, rng.normal(size=len(self._z)) * rng.random())
        return np.asarray(self.parameters + self._spread @ offset)

    def set_basin(self, number: int, basin: Basin) -> None:
        """Add the basin of this descent, or replace an earlier estimate of it."""
        pairs = Pairs(basin.positions, self._kinds, self.bonds, CUTOFF)
        self._basins[number] = basin, Sums(self.form, pairs, self._kinds)

    def match_forces(self, structures: list[tuple[Positions, Positions]]) -> None:
        """Take these positions and forces in place of any others, linearised at the present fit."""
        weights, size = self.form.weights(self.parameters), len(self._z) + 1
        # The products of all rows, whose last column is what the others times z must match.
        self._forces = np.zeros((size, size))
        worth = min(FORCE_DATA_A_CALL, FORCE_DATA / max(len(structures), 1))
        for positions, forces in structures:
            gradient, rows = gradient_rows(self.form, weights, positions, self._kinds, self.bonds)
            rows, errors = rows @ self._spread, -forces.ravel() - gradient
            variance = (FORCE_NOISE * self.strength) ** 2 + 0.5 * np.mean(errors**2)
            rows = np.column_stack([rows, errors + rows @ self._z])
            self._forces += rows.T @ rows * (worth / len(rows) / variance)

    def step(self) -> None:
        """One Gauss-Newton step, and a new estimate of the energies' noise."""
        rows = self._energy_rows()
        products = self._forces + rows.T @ rows / self._variance
        self._root = cholesky(products[:-1, :-1] + np.eye(len(self._z)))
        change = cho_solve((self._root, False), products[:-1, -1]) - self._z
        self._z = self._z + change / max(1, np.linalg.norm(change) / LONGEST_STEP)
        errors = rows @ np.append(self._z, -1)
        # The number of parameters that the energies determine is not available as evidence.
        used = np.sum(solve_triangular(self._root, rows[:, :-1].T, "T") ** 2) / self._variance
        free = max(np.count_nonzero(rows[:, -1]) - 1 - used, 0)
        self._variance = (errors @ errors + CONVICTION) / (free + CONVICTION)

    def _energy_rows(self) -> Array:
        """In units of their noise, with what they times z must match in the last column."""
        if not self._basins:
            return np.empty((0, len(self._z) + 1))
        basins, sums = zip(*self._basins.values(), strict=True)
        fitted, rows = energy_rows(self.form.weights(self.parameters), list(sums), self._kinds)
        energies, doubts = np.array([(basin.energy, basin.doubt) for basin in basins]).T
        heights = energies - energies.min()
        # A poor structure that the guide takes to be low matters too, since a search will find it.
        expected = np.clip(fitted - fitted[heights.argmin()], 0, heights)
        noise = np.hypot(ENERGY_NOISE * (self._size + (heights + expected) / 2 / LOW), doubts)
        # A collapsed structure is far outside the range of a linear step, and is left out.
        noise[heights > HOPELESS * self.strength * len(self._kinds)] = np.inf
        rows = rows @ self._spread
        rows = np.column_stack([rows, heights - fitted + rows @ self._z])
        rows -= np.average(rows, axis=0, weights=noise**-2)  # any constant is as likely as another
        return np.asarray(rows / noise[:, None])
