"""Minimum or saddle, from the second derivatives of the NumPy potential. It needs no SciPy.

Lengths, forces and curvatures below are in the units of the model's `Scale`.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.energies import plain
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Array, Species
from ljmpi.structure.overlays import Shape, in_line
from ljmpi.systems import FREE_SPACE, Environment, Support

Stationarity = Literal["minimum", "saddle", "not stationary", "converged", "not converged"]
Solver = Callable[[Array], Array | None]

# Nearness to a minimum is judged as a length, since rounding in a file makes for large forces.
MINIMUM_DISTANCE = 2e-3  # in any coordinate: enough for a file with three decimals
SADDLE_FORCE = 0.05  # this and the next are for bonds as stiff as Lennard-Jones's
UNRELAXED_FORCE = 10.0  # more than a displacement of MINIMUM_DISTANCE can cause
FLAT_CURVATURE = 1e-6  # a stray atom far from the rest is not held in a minimum
SEARCH_ALLOWANCE = 1e-3  # the negative curvature that a search puts down to rounding
RIGID_CURVATURE = 100.0  # given to translations and rotations, to set them aside
STRAIGHT = 0.01  # from a line: as near as a file with two decimals can put an atom

DENSE_ATOMS = 1000  # up to here, factorising the whole Hessian is the quicker way
# Products with the Hessian keep the closest pairs: more of them in a model of longer range.
PAIRS = 500_000
MOST_PAIRS = 1_500_000
# A negative curvature escapes only if the random vector is this nearly orthogonal to it: a chance
# of about RANDOM_RESIDUAL sqrt(3 n).
RANDOM_RESIDUAL = 1e-5
NEWTON_RESIDUAL = 1e-3
NEGLIGIBLE_FORCE = 1e-5  # in norm: it would move only a mode 10,000 times softer than a bond


def stationarity(
    positions: ArrayLike,
    potential: Potential | None = None,
    species: Species | None = None,
    gradient: Array | None = None,
    support: Support | None = None,
) -> Stationarity:
    """Whether `positions` is at a local minimum, at another stationary point, or at neither.

    `gradient` saves computing it again.
    """
    positions, potential = np.asarray(positions, dtype=np.float64), potential or LENNARD_JONES
    if gradient is None:
        gradient = plain.gradient(positions, potential, species, support=support)
    slopes = gradient.ravel() * potential.scale.length / potential.scale.energy
    largest_force = np.abs(slopes).max() / max(1.0, _relative_stiffness(potential))
    if not largest_force < UNRELAXED_FORCE:
        return "not stationary"
    solve = _solver(positions, potential, species, support, FLAT_CURVATURE)
    newton_step = solve(slopes) if solve else None
    if newton_step is None:
        return "saddle" if largest_force < SADDLE_FORCE else "not stationary"
    return "minimum" if np.abs(newton_step).max() < MINIMUM_DISTANCE else "not stationary"


def curves_upward(
    positions: ArrayLike,
    potential: Potential | None = None,
    species: Species | None = None,
    support: Support | None = None,
) -> bool:
    """Whether a stationary point is a minimum by a search's standard, which allows flat modes."""
    positions, potential = np.asarray(positions, dtype=np.float64), potential or LENNARD_JONES
    return _solver(positions, potential, species, support, -SEARCH_ALLOWANCE) is not None


def rigid_motions(
    positions: Array,
    masses: Array | None = None,
    length: float = 1.0,
    environment: Environment = FREE_SPACE,
) -> Array:
    """The translations and rotations that cost no energy, as orthonormal columns.

    With `masses`, they are in mass-weighted coordinates. `length` is that of a bond.
    """
    if not environment.rigid_modes(linear=False):  # on a support
        return np.empty((positions.size, 0))
    centred = positions - positions.mean(axis=0)
    centred /= np.abs(centred).max()
    motions = np.empty((len(positions), 3, 6))
    motions[:, :, :3] = np.eye(3)
    motions[:, :, 3:] = np.cross(centred[:, None, :], np.eye(3))
    if masses is not None:
        motions *= np.sqrt(masses)[:, None, None]
    count = environment.rigid_modes(in_line(Shape.of(positions, length, None), STRAIGHT))
    return np.asarray(np.linalg.svd(motions.reshape(-1, 6), full_matrices=False)[0][:, :count])


def cholesky_factor(matrix: Array) -> Array | None:
    """The triangle L with L L^T = `matrix`. None unless every eigenvalue is positive."""
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    return np.asarray(factor) if np.isfinite(factor).all() else None


def _relative_stiffness(potential: Potential) -> float:
    return potential.scale.stiffness / LENNARD_JONES.scale.stiffness


def _solver(
    positions: Array,
    potential: Potential,
    species: Species | None,
    support: Support | None,
    floor: float,
) -> Solver | None:
    """A function that solves (H - floor) x = b for the Hessian H, without rigid motions.

    None unless every curvature is above `floor`.
    """
    unit = potential.scale.energy / potential.scale.length**2
    rigid = rigid_motions(positions, None, potential.scale.length, support or FREE_SPACE)
    if len(positions) <= DENSE_ATOMS:
        matrix = plain.hessian(positions, potential, species, support=support) / unit
        matrix += RIGID_CURVATURE * rigid @ rigid.T
        matrix[np.diag_indices_from(matrix)] -= floor
        return None if cholesky_factor(matrix) is None else partial(np.linalg.solve, matrix)

    pairs = int(np.clip(PAIRS / _relative_stiffness(potential), PAIRS, MOST_PAIRS))
    hessian = plain.hessian_operator(
        positions, potential, species, max_pairs=pairs, support=support
    )

    def internal(vector: Array) -> Array:
        return np.asarray(vector - rigid @ (vector @ rigid))

    def product(vector: Array) -> Array:
        # Rigid motions come back by rounding, and must not then count as flat.
        within = internal(vector)
        return internal(hessian(within)) / unit - floor * within + (vector - within)

    def solve(target: Array, residual: float) -> Array | None:
        return _conjugate_gradients(product, internal(target), residual)

    random = np.random.default_rng(0).normal(size=positions.size)
    if solve(random / np.linalg.norm(random), RANDOM_RESIDUAL) is None:
        return None
    return lambda slopes: solve(
        slopes, max(NEGLIGIBLE_FORCE, NEWTON_RESIDUAL * float(np.linalg.norm(slopes)))
    )


def _conjugate_gradients(
    product: Callable[[Array], Array], target: Array, goal: float
) -> Array | None:
    """Solve product(x) = target to a residual of `goal`; None on meeting a curvature below zero.

    While every direction curves upward, the residual cannot shrink along an eigenvector with a
    negative eigenvalue. So a small residual shows that the target has no part along one.
    SciPy's solver does not report the curvatures.
    """
    solution, residual, direction = np.zeros_like(target), target, target
    squared = residual @ residual
    for _ in range(len(target)):
        if squared <= goal**2:
            return solution
        image = product(direction)
        curvature = direction @ image
        if not curvature > 0:
            break
        solution += squared / curvature * direction
        residual = residual - squared / curvature * image
        squared, previous = residual @ residual, squared
        direction = residual + squared / previous * direction
    return None
