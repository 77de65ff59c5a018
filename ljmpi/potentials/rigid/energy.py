"""The energy of rigid molecules in plain NumPy, in eV and angstroms. It checks the kernels.

Over all pairs of sites in different molecules, with no cut-off:

    E = k q q' / r + 4 epsilon ((sigma / r)^12 - (sigma / r)^6)

A pair's sigma is the mean of those of its sites, and its epsilon their geometric mean (the
Lorentz-Berthelot rules).
"""

from collections.abc import Iterator

import numpy as np

from ljmpi.basics.pair_blocks import pair_blocks
from ljmpi.potentials.molecules import Array
from ljmpi.potentials.rigid.poses import Poses
from ljmpi.potentials.rigid.presets import KJ_PER_MOL

COULOMB = 1389.354848 * KJ_PER_MOL  # k, in eV angstroms


def site_energies(poses: Poses) -> tuple[Array, Array]:
    """Each site's half of its pair energies, and the gradient of the energy at each site."""
    energies, gradient = np.empty(len(poses.sites)), np.empty_like(poses.sites)
    for rows, separations, (energy, tension, _) in _pair_terms(poses):
        energies[rows] = energy.sum(axis=1) / 2
        gradient[rows] = np.einsum("ij,ijk->ik", tension, separations)
    return energies, gradient


def rigid_hessian(poses: Poses) -> Array:
    """The (6 n, 6 n) second derivatives by each molecule's shift and small rotation vector.

    A site at offset a from its centre moves by t + w x a + w x (w x a) / 2. The last term
    gives each molecule the extra curvature (g a^T + a g^T) / 2 - (g . a) I, summed over its
    sites, where g is the gradient at the site.
    """
    count, owners, motions = len(poses.members), poses.owner_of_site, poses.site_motions
    first_sites = np.searchsorted(owners, np.arange(count))
    hessian = np.zeros((count, count, 6, 6))
    own = np.zeros((len(owners), 3, 3))
    for rows, separations, (_, tension, radial) in _pair_terms(poses):
        stiffness = radial[..., None, None] * separations[..., None] * separations[..., None, :]
        stiffness += tension[..., None, None] * np.eye(3)
        own[rows] = stiffness.sum(axis=1)
        with_molecules = np.add.reduceat(stiffness @ motions, first_sites, axis=1)
        np.subtract.at(hessian, owners[rows], motions[rows, None].swapaxes(2, 3) @ with_molecules)
    own = motions.swapaxes(1, 2) @ own @ motions
    outer = site_energies(poses)[1][:, :, None] * poses.site_offsets[:, None, :]
    own[:, 3:, 3:] += (outer + outer.swapaxes(1, 2)) / 2
    own[:, 3:, 3:] -= np.trace(outer, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    hessian[np.diag_indices(count)] += np.add.reduceat(own, first_sites)
    return hessian.swapaxes(1, 2).reshape(6 * count, 6 * count)


def _pair_terms(poses: Poses) -> Iterator[tuple[slice, Array, tuple[Array, Array, Array]]]:
    """For some sites i and every site j: x_i - x_j, and then v, v'/r and (v'' - v'/r) / r^2."""
    owners = poses.owner_of_site
    charges, sigmas, epsilons = (
        np.concatenate([getattr(member, column) for member in poses.members])
        for column in ("charges", "sigmas", "epsilons")
    )
    for rows, separations, squared in pair_blocks(poses.sites):
        squared[owners[rows, None] == owners] = np.inf
        coulomb = COULOMB * np.outer(charges[rows], charges) / np.sqrt(squared)
        sixth = (np.add.outer(sigmas[rows], sigmas) ** 2 / (4 * squared)) ** 3
        attraction = 4 * np.sqrt(np.outer(epsilons[rows], epsilons)) * sixth
        repulsion = attraction * sixth
        energy = coulomb + repulsion - attraction
        tension = (6 * attraction - 12 * repulsion - coulomb) / squared
        radial = (3 * coulomb + 168 * repulsion - 48 * attraction) / squared**2
        yield rows, separations, (energy, tension, radial)
