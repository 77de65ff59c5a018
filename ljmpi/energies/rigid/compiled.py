"""A force field of rigid molecules in the compiled kernels, and its relaxation in atoms."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ljmpi import kernels
from ljmpi.energies.rigid.shapes import Shape
from ljmpi.potentials.base import Array, Species
from ljmpi.potentials.molecules import Molecule
from ljmpi.potentials.rigid.sites import RigidModel

if TYPE_CHECKING:
    from ljmpi.kernels.rigid_exact_baseline import Poser
    from ljmpi.kernels.rigid_models_baseline import RigidKernel

Kinds = NDArray[np.uint8]  # each molecule's place among the model's kinds

POSE = 12  # numbers, as in cython_src/rigid/bodies.pxd: a centre, a quaternion, and zeros
STIFFNESS = 1.1  # in eV, over the unit of energy: it sets the length of a descent's first step
RIGID = 1e-9  # angstroms: atoms this close to their places need no fitting
# The times of a pair of sites in the kernel, with Coulomb's term, Lennard-Jones's, or both.
COULOMB_COST, REPULSION_COST, BOTH_COST = 1.0, 1.2, 1.6


def pair_work(model: RigidModel, counts: tuple[int, ...]) -> tuple[float, float]:
    """The relative times of an evaluation with both terms in one list of sites, and in two."""
    kinds = model.molecules.kinds
    charged = np.dot(counts, [np.count_nonzero(kind.charges) for kind in kinds])
    repelling = np.dot(counts, [np.count_nonzero(kind.epsilons) for kind in kinds])
    sites = np.dot(counts, [len(kind.site_labels) for kind in kinds])
    return BOTH_COST * sites**2 / 2, (COULOMB_COST * charged**2 + REPULSION_COST * repelling**2) / 2


@lru_cache(maxsize=64)
def shapes_of(model: RigidModel) -> tuple[Shape, ...]:
    """The Shape of each of the model's kinds of molecule."""
    return tuple(map(Shape, model.molecules.kinds))


@lru_cache(maxsize=64)
def compiled(model: RigidModel, kernel: str, unit: float, single: bool = False) -> "RigidKernel":
    """The force field, with energies in multiples of `unit` eV. Threads may share it."""
    one_list, two_lists = pair_work(model, (1,) * len(model.molecules.kinds))
    module = kernels.module("single_rigid_models" if single else "rigid_models", kernel)
    made: RigidKernel = module.RigidKernel(
        shapes_of(model), one_list < two_lists, unit, 0.01 * STIFFNESS / min(unit, 0.1)
    )
    return made


def poser(model: RigidModel, kernel: str, n_molecules: int, unit: float | None = None) -> "Poser":
    """What relaxes clusters of this size in double precision. It serves one thread."""
    force_field = compiled(model, kernel, unit or model.scale.energy)
    made: Poser = kernels.module("rigid_exact", kernel).Poser(force_field, n_molecules)
    return made


def kinds_of(model: RigidModel, members: Sequence[Molecule]) -> Kinds:
    """The place of each of a cluster's molecules among the model's kinds."""
    return np.array([model.molecules.kinds.index(member) for member in members], np.uint8)


def poses_of(
    model: RigidModel, kernel: str, positions: Array, species: Species | None
) -> tuple[Array, Kinds]:
    """The poses and kinds of the rigid molecules that fit these atoms, in any order."""
    fitted = model.poses(positions, species)
    kinds = kinds_of(model, fitted.members)
    # A fit's last digits differ between machines, so atoms that are rigid already are used as is.
    is_rigid = fitted.misfit(positions) < RIGID
    atoms = positions[fitted.order] if is_rigid else fitted.sites[fitted.is_atom]
    return poser(model, kernel, len(kinds)).poses_of(atoms, kinds), kinds


class RigidRelaxer:
    """Local searches from atoms, with the interface of the kernels' Relaxer."""

    def __init__(self, model: RigidModel, kernel: str) -> None:
        self._model, self._kernel = model, kernel

    def minimize(
        self,
        positions: Array,
        species: Species | None,
        first_phase: None,
        tolerance: float,
        max_evaluations: int | None,
    ) -> tuple[Array, float, int, int]:
        """Return (positions, energy, status, evaluations). The atoms keep their order."""
        poses, kinds = poses_of(self._model, self._kernel, positions, species)
        relaxer = poser(self._model, self._kernel, len(kinds))
        limit = max_evaluations or 10_000 + 100 * len(positions)
        outcome = relaxer.relax(poses, kinds, tolerance, limit)
        fitted = self._model.poses(positions, species)
        return fitted.in_given_order(relaxer.atoms_of(poses, kinds)), *outcome
