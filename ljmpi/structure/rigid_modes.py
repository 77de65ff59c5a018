"""The vibrations of a cluster of rigid molecules, and whether it is at a minimum.

The molecules shift and turn, so there are six coordinates for each, five for a linear one and three
for a lone atom. With the Hessian H and the inertia M in those coordinates, the squared angular
frequencies are the eigenvalues of M^(-1/2) H M^(-1/2). Units are eV, angstroms and daltons.
"""

import numpy as np

from ljmpi.potentials.base import Array
from ljmpi.potentials.rigid.energy import rigid_hessian, site_energies
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.structure.curvature import Stationarity, cholesky_factor, rigid_motions
from ljmpi.systems.minima import Minimum

# With a mass of 1 for every atom, these are in eV and angstroms.
MINIMUM_DISTANCE = 5e-3  # for any atom: enough for a file with three decimals
SADDLE_FORCE = 0.01
FLAT_CURVATURE = 1e-8
SEARCH_ALLOWANCE = 1e-4  # the negative curvature that a search puts down to rounding


def dynamical_matrix(minimum: Minimum, masses: Array) -> tuple[Array, Array]:
    """The mass-weighted Hessian, and the whole cluster's rigid motions as orthonormal columns."""
    return _Coordinates(minimum, masses).curvatures()


def stationarity(minimum: Minimum) -> Stationarity:
    """Whether a structure is at a local minimum, at another stationary point, or at neither."""
    coordinates = _Coordinates(minimum, np.ones(minimum.n_atoms))
    slopes, matrix = coordinates.slopes(), coordinates.internal_hessian()
    if not _is_above(matrix, FLAT_CURVATURE):
        return "saddle" if np.abs(slopes).max() < SADDLE_FORCE else "not stationary"
    newton_step = coordinates.atom_motions @ np.linalg.solve(matrix, slopes)
    return "minimum" if np.abs(newton_step).max() < MINIMUM_DISTANCE else "not stationary"


def curves_upward(minimum: Minimum) -> bool:
    """Whether a stationary point is a minimum by a search's standard, which allows flat modes."""
    matrix = _Coordinates(minimum, np.ones(minimum.n_atoms)).internal_hessian()
    return _is_above(matrix, -SEARCH_ALLOWANCE)


def _is_above(matrix: Array, floor: float) -> bool:
    """Whether every eigenvalue of the matrix is above `floor`."""
    return cholesky_factor(matrix - floor * np.eye(len(matrix))) is not None


class _Coordinates:
    """Mass-weighted shifts and principal rotations of the molecules, for those that move atoms."""

    def __init__(self, minimum: Minimum, masses: Array) -> None:
        assert isinstance(minimum.potential, RigidModel)
        poses = self._poses = minimum.potential.poses(minimum.positions, minimum.species)
        self._masses = masses[poses.order]
        moments, axes = np.linalg.eigh(poses.inertia(self._masses))
        # The eigenvalues ascend, so those of the rotations that move nothing come first.
        moves = np.arange(6) >= np.array([[3 - member.rotations] for member in poses.members])
        self._axes = axes / np.sqrt(np.where(moves, moments, 1))[:, None, :]
        self._moves = moves.ravel()
        motions = np.zeros((len(masses), 3, len(poses.members), 6))
        own = poses.site_motions[poses.is_atom] @ self._axes[poses.owner_of_atom]
        motions[np.arange(len(masses)), :, poses.owner_of_atom] = own
        # How far each coordinate moves each atom along each axis.
        self.atom_motions: Array = motions.reshape(3 * len(masses), -1)[:, self._moves]

    def slopes(self) -> Array:
        """The gradient of the energy in these coordinates."""
        gradient = self._poses.rigid_gradient(site_energies(self._poses)[1])
        return np.asarray((gradient[:, None] @ self._axes).ravel()[self._moves])

    def curvatures(self) -> tuple[Array, Array]:
        """The Hessian in these coordinates, and the whole cluster's rigid motions."""
        count = len(self._poses.members)
        blocks = rigid_hessian(self._poses).reshape(count, 6, count, 6).swapaxes(1, 2)
        blocks = self._axes.swapaxes(1, 2)[:, None] @ blocks @ self._axes
        matrix = blocks.swapaxes(1, 2).reshape(6 * count, -1)[np.ix_(self._moves, self._moves)]
        whole = rigid_motions(self._poses.sites[self._poses.is_atom], self._masses)
        return matrix, self.atom_motions.T * np.repeat(np.sqrt(self._masses), 3) @ whole

    def internal_hessian(self) -> Array:
        """The Hessian, with a curvature of 1 for moving the whole cluster, to set that aside."""
        matrix, whole = self.curvatures()
        return np.asarray(matrix + whole @ whole.T)
