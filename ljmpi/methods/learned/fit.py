"""Bayesian linear regression of the model's weights on the calculator's energies and forces.

The model's energy is linear in its parameters z: E = row . z + constant. With A the rows of all
energies and forces, each divided by its noise, and y what they must match, the posterior is normal:

    precision = A^T A + diag(prior precisions),    mean = precision^-1 A^T y.

The widths of the prior and the two noise levels follow the evidence (MacKay, Neural Comput. 4,
415, 1992), so that one set of numbers serves weak bonds and strong ones.
Units are eV and angstroms.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ljmpi import kernels
from ljmpi.basics.extras import require
from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.basis import Basis
from ljmpi.methods.learned.restraints import restraints_of
from ljmpi.methods.learned.rigid import Walker, walker_on
from ljmpi.methods.learned.scene import Scene
from ljmpi.potentials.base import Array
from ljmpi.systems.calls import Call

if TYPE_CHECKING:
    from ljmpi.kernels.learned_baseline import Model

CONVICTION = 3.0  # how many data the first guess of a width or a noise level is worth
FORCE_REDUNDANCY = 2.0  # the errors of a structure's forces are not independent
# The wall recedes to this share of the shortest distance so far. Within it, a fit has holes.
BEYOND_THE_DATA = 0.96
SHUNNED_HEIGHT = 0.08  # eV an atom, above the lowest
OUTLIER = 3.0  # standard deviations
SAMPLE_ATOMS = 600
BORROWED_SHARE = 0.5  # what a call of another composition counts, beside one of this


def energy_noise(height: Array, roughness: Array) -> Array:
    """In eV. It is least for structures that are low, and whose forces are small."""
    return 0.02 + 0.02 * height + 0.002 * height**2 + 0.1 * roughness


def force_noise(height: float, roughness: float) -> float:
    """In eV/A. `height` is above the lowest energy, and `roughness` the root mean square force."""
    return 0.06 + 0.01 * height + 0.1 * roughness


def compiled_model(scene: Scene, basis: Basis, kernel: str) -> "Model":
    """The model with all weights zero."""
    return kernels.learned(kernel).Model(scene, basis, restraints_of(scene))


def standardised_basis(scene: Scene, kernel: str, rng: np.random.Generator) -> Basis:
    """Features whose scales suit the atoms of this scene."""
    basis = Basis(scene, rng)
    basis.standardise(_sample(scene, basis, kernel, rng))
    return basis


class ModelCopy(NamedTuple):
    """The model as it is now, in plain data for another rank."""

    scene: Scene
    basis: Basis
    kernel: str
    weights: Array
    walls: Array

    def walker(self) -> Walker:
        """A compiled model of its own, which one thread may search."""
        model = compiled_model(self.scene, self.basis, self.kernel)
        model.set_weights(self.weights)
        model.set_walls(self.walls)
        return walker_on(model, self.scene)


class Fit:
    """A structure's row holds its energy's derivatives by the parameters, and last a constant."""

    def __init__(self, scene: Scene, basis: Basis, kernel: str) -> None:
        self.model = compiled_model(scene, basis, kernel)
        self.walker = walker_on(self.model, scene)
        self._scene, self._basis, self._kernel, self._walls = scene, basis, kernel, basis.walls
        # A^T A of its own calls, with A^T y as the last column: what other compositions borrow.
        self.products: Array | None = None
        self._borrowed: Array | None = None
        self._mean, self._spread, self._groups = basis.prior()
        self._projection = np.column_stack([self._spread, self._mean]).astype(np.float32)
        self._precisions = np.ones(self._groups.max() + 1)
        self._energy_variance = self._force_variance = 1.0  # factors on the squares of the noise
        self._parameters, self._root = np.zeros(len(self._groups)), np.eye(len(self._groups))
        self._shunned: list[Array] = []
        self.model.set_weights(self._mean)
        self.forget()

    def forget(self) -> None:
        """Drop all calls, but keep the widths, walls and noise levels that they led to."""
        self._energies: list[tuple[float, float, Array]] = []  # with roughness and row
        # The products of all rows of forces, whose last column is what the others must match.
        self._forces = np.zeros((len(self._groups) + 1,) * 2)
        self._force_count, self._unsolved = 0.0, 0
        self._doubts = np.ones(0)  # factors on the noise of energies that stay far from the fit

    def copy_of_model(self) -> ModelCopy:
        """The model with its present weights and walls, in a form that can be pickled."""
        weights = self._mean + self._spread @ self._parameters
        return ModelCopy(self._scene, self._basis, self._kernel, weights, self._walls)

    def borrow(self, others: Sequence["Fit"]) -> None:
        """From the next solution on, count the calls of these fits too. All have one basis."""
        products = [other.products for other in others if other.products is not None]
        if products:
            self._borrowed = BORROWED_SHARE * sum(products[1:], products[0])
            self._walls = np.minimum.reduce([self._walls, *(other._walls for other in others)])
            self.model.set_walls(self._walls)
            self._unsolved += 1

    def row(self, positions: Positions) -> Array:
        """One structure's derivatives of the energy by the parameters, and then its constant."""
        return self.rows([positions])[0]

    def rows(self, stack: list[Positions]) -> Array:
        """The `row` of each of these structures."""
        rows = (np.array([self.model.describe(x) for x in stack]) @ self._projection).astype(float)
        if self._scene.molecules:
            rows[:, -1] += [self.model.fixed_energy_gradient(x)[0] for x in stack]
        return rows

    def add(self, call: Call, lowest: float, share: float = 1.0) -> None:
        """Take in a call. Its noise grows with its height above the `lowest` energy so far.

        Its forces count by `share`, which is small if they repeat those of another call.
        """
        shortest = self._scene.shortest(call.positions)
        self._walls = np.minimum(self._walls, BEYOND_THE_DATA * shortest)
        self.model.set_walls(self._walls)
        roughness = float(np.sqrt(np.mean(call.forces**2)))
        rows = (self.model.describe_slopes(call.positions) @ self._projection).astype(float)
        fixed = self.model.fixed_energy_gradient(call.positions)[1]
        rows[:, -1] = -(call.forces + fixed).ravel() - rows[:, -1]
        rows *= np.sqrt(share) / force_noise(call.energy - lowest, roughness)
        self._forces += rows.T @ rows
        self._force_count += share * len(rows)
        self._energies.append((call.energy, roughness, self.row(call.positions)))
        self._doubts = np.append(self._doubts, 1)
        self._unsolved += 1

    def solve(self, shunned: list[Array]) -> None:
        """Update the posterior and the model's weights, if anything is new.

        `shunned` are the rows of structures that the calculator has no credible answer for.
        """
        self._unsolved += len(shunned) != len(self._shunned)
        self._shunned = shunned
        if self._unsolved and (self._energies or self._borrowed is not None):
            for _ in range(min(self._unsolved, 3)):
                self._solve_once()
            self.model.set_weights(self._mean + self._spread @ self._parameters)
        self._unsolved = 0

    def energies(self, rows: Array) -> Array:
        """The fitted energies of the structures with these rows, in eV, up to a constant."""
        return rows[:, :-1] @ self._parameters + rows[:, -1]

    def uncertainties(self, rows: Array) -> Array:
        """Standard deviations of differences in energy, from the differences of rows."""
        return np.linalg.norm(rows[:, :-1] @ self._root.T, axis=1)

    def _energy_rows(self) -> Array:
        """In units of their noise, with what they must match in the last column."""
        if not self._energies:
            return np.empty((0, len(self._forces)))
        energies, roughness, rows = map(np.array, zip(*self._energies, strict=True))
        heights = energies - energies.min()
        noise = energy_noise(heights, roughness) * self._doubts
        if self._shunned:  # those that look tempting are taken to be poor
            shunned, level = np.array(self._shunned), SHUNNED_HEIGHT * self.model.n
            tempting = shunned[self.energies(shunned - rows[heights.argmin()]) < 1.5 * level]
            rows = np.concatenate([rows, tempting])
            heights = np.append(heights, [level] * len(tempting))
            noise = np.append(noise, [level / 2 / np.sqrt(self._energy_variance)] * len(tempting))
        rows[:, -1] = heights - rows[:, -1]
        rows -= np.average(rows, axis=0, weights=noise**-2)  # any constant is as likely as another
        return rows / noise[:, None]

    def _solve_once(self) -> None:
        """The posterior, and then one of MacKay's updates of the widths and noise levels."""
        rows, precisions = self._energy_rows(), self._precisions[self._groups]
        products = rows.T @ rows / self._energy_variance + self._forces / self._force_variance
        self.products = products.copy() if self._energies else None
        if self._borrowed is not None:
            products += self._borrowed
        matrix = products[:-1, :-1]
        # The second term keeps it positive where rounding would not.
        matrix[np.diag_indices_from(matrix)] += precisions + 1e-11 * matrix.diagonal()
        self._root = require("scipy.linalg.lapack").dtrtri(np.linalg.cholesky(matrix), lower=1)[0]
        self._parameters = self._root.T @ (self._root @ products[:-1, -1])

        determined = 1 - precisions * np.einsum("ij,ij->j", self._root, self._root)
        by_energies = np.sum(self.uncertainties(rows) ** 2) / self._energy_variance
        by_forces = determined.sum() - by_energies
        if self._borrowed is not None:
            by_forces -= np.vdot(self._root @ self._borrowed[:-1, :-1], self._root)
        sizes = np.bincount(self._groups, self._parameters**2)
        self._precisions = 1 / _variance(sizes, np.bincount(self._groups, determined))
        if not self._energies:
            return
        residual = np.append(self._parameters, -1)
        errors = rows @ residual
        self._energy_variance = float(_variance(errors @ errors, len(rows) - 1 - by_energies))
        outlying = np.abs(errors[: len(self._doubts)]) / (OUTLIER * np.sqrt(self._energy_variance))
        self._doubts = np.maximum(self._doubts * outlying, 1)
        misfit = residual @ self._forces @ residual
        variance = float(_variance(misfit, self._force_count - by_forces))
        self._force_variance = FORCE_REDUNDANCY * variance


def _variance(squares: ArrayLike, count: ArrayLike) -> Array:
    """A mean of squares, drawn towards 1 while there are few."""
    return (np.maximum(squares, 0) + CONVICTION) / (np.maximum(count, 0) + CONVICTION)


def _sample(scene: Scene, basis: Basis, kernel: str, rng: np.random.Generator) -> Array:
    """The features of atoms in random shapes, more or less relaxed on the first guess."""
    model = compiled_model(scene, basis, kernel)
    model.set_weights(basis.first_guess())
    walker, sample = walker_on(model, scene), []
    for seed in rng.integers(2**62, size=max(SAMPLE_ATOMS // model.n, 6)):
        x = walker.relax(walker.shape(seed), rng.choice([0.03, 0.1, 0.3]))[1]
        x += (x - x.mean(axis=0)) * rng.uniform(-0.03, 0.1)
        sample.append(model.describe(x, by_atom=True).reshape(model.n, -1))
    return np.concatenate(sample).astype(float)
