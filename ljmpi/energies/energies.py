"""The energy of one structure, by the compiled kernels."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions, checked_positions
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.energies import plain
from ljmpi.energies.supports import relaxing
from ljmpi.energies.supports.compiled import compiled
from ljmpi.potentials.base import Potential
from ljmpi.potentials.compiled import compiled as in_free_space
from ljmpi.potentials.functions.failures import watching_functions
from ljmpi.potentials.models.lennard_jones import LENNARD_JONES
from ljmpi.potentials.models.modified import ModifiedPotential
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.systems.units.given import Given, is_stretched, taken, warn_if_misread

if TYPE_CHECKING:
    from ljmpi.kernels.models_baseline import Model

AnyPotential = Potential | ModifiedPotential | str | None

_KERNEL = kernels.default()
unchecked_lennard_jones = compiled(LENNARD_JONES, _KERNEL).energy_gradient
_OVERLAPPING = 1e40
# By size, 80% of a liquid-drop estimate of the lowest energy. A cluster in sigma units keeps 75% of
# its energy, so one below this needs no closer look, which would double the time of a small call.
_WIDTHS = np.cbrt(np.arange(MAX_ATOMS + 1))
WELL_BOUND: list[float] = (0.8 * _WIDTHS * (-8.61 * _WIDTHS**2 + 15.4 * _WIDTHS - 7.5)).tolist()


def energy_gradient(
    positions: Any,
    potential: AnyPotential = None,
    *,
    species: ArrayLike | None = None,
    units: str | None = None,
    support: Any = None,
) -> tuple[float, Positions]:
    """The energy, and its gradient with respect to the positions as they were given.

    `positions` is an (n, 3) array, ASE's Atoms, or a Minimum. An array is Lennard-Jones unless
    `potential` is given, and in the potential's own unit unless `units` is. On a `support`
    (a file or Atoms, or that of a Minimum) it is the energy of both, less that of the support.
    The gradient is the cluster's alone, even if the support relaxes.
    """
    given = _given(positions, potential, species, units, support)
    if given.support and given.support.relaxes:
        total, gradient = relaxing.energy_gradient(given)
        return total, gradient[: given.n_atoms] / given.length
    if given.n_atoms == 1:  # an adatom, which the kernels decline
        adatom = given.positions, given.potential, given.species, given.support
        return plain.energy(*adatom), plain.gradient(*adatom) / given.length
    with watching_functions():
        result = _model(given, potential).energy_gradient(given.positions, given.species)
    scale = given.potential.scale
    if result is None or result[0] > _OVERLAPPING * scale.energy:
        checked_positions(given.positions, bond=scale.length)
    if result is None:
        cause = ": they are on atoms of the support, or many cells apart" if given.support else ""
        raise InputError(f"the energy of these positions overflows{cause}")
    total, gradient = result
    given.doubt(total, gradient)
    return total, gradient if given.length == 1 else gradient / given.length


def atom_energies(
    positions: Any,
    potential: AnyPotential = None,
    *,
    species: ArrayLike | None = None,
    units: str | None = None,
    support: Any = None,
) -> NDArray[np.float64]:
    """Each atom's half of its pair energies, and its embedding energy: they sum to the energy.

    On a support that relaxes they leave out the energy of deforming it.
    """
    given = _given(positions, potential, species, units, support)
    with watching_functions():
        return _model(given, potential).atom_energies(given.checked(), given.species)


def check_loosely_bound(positions: Positions, total: float, gradient: Positions) -> None:
    """For Lennard-Jones above WELL_BOUND: refuse overlapping atoms, and warn of a wrong unit."""
    if total > _OVERLAPPING:
        checked_positions(positions)
    elif is_stretched(positions, total, gradient):
        warn_if_misread(positions, LENNARD_JONES, None)


def _given(
    positions: Any,
    potential: AnyPotential,
    species: ArrayLike | None,
    units: str | None,
    support: Any,
) -> Given:
    if not isinstance(potential, ModifiedPotential):
        return taken(positions, potential, species, units, support)
    given = taken(positions, LENNARD_JONES, species, units, support)
    if given.support:
        raise InputError("the paper's modified potentials cannot describe a support")
    # A first phase squeezes a cluster on purpose, so its geometry says nothing of the unit.
    return replace(given, is_bare=False)


def _model(given: Given, asked: AnyPotential) -> "Model | RigidModel":
    """What computes the structure's energy, with any support held still."""
    if isinstance(asked, ModifiedPotential):
        return in_free_space(asked, _KERNEL)
    if isinstance(given.potential, RigidModel) and not given.support:
        return given.potential
    return compiled(given.potential, _KERNEL, support=given.support)
