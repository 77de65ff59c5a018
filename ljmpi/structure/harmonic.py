"""Moments of inertia, harmonic vibrations, and the populations of isomers that follow from them.

A model in eV and angstroms has masses in atomic mass units. Any other has no absolute scale, so
it takes m = 1 and hbar = 1. docs/reference/structures.md says how to scale such results to a
substance.
"""

import warnings
from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.validation import real_number
from ljmpi.energies import plain
from ljmpi.potentials import Potential
from ljmpi.potentials.base import Array
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.structure import rigid_modes
from ljmpi.structure.curvature import cholesky_factor, rigid_motions
from ljmpi.structure.labels import symmetry
from ljmpi.structure.symmetry import group_order
from ljmpi.systems import FREE_SPACE
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.given import UnitWarning

MOST_ATOMS = 2000  # every frequency takes the whole Hessian: 72 n^2 bytes, and a time of order n^3
LIMITS = (
    "Populations are by classical harmonic superposition over these isomers alone. They leave "
    "out anharmonicity, rotation and zero-point motion, and hold only well below melting, where "
    "the isomers that are missing would be empty."
)


class Units(NamedTuple):
    """The names of three units of measure."""

    inertia: str
    frequency: str
    zero_point_energy: str


def units(potential: Potential) -> Units:
    """The names of the units in which this file gives its results for a potential."""
    if _is_physical(potential):
        return Units("u angstrom^2", "cm^-1", "eV")
    length, energy = potential.length_unit, potential.energy_unit
    if length == "file":
        length, energy = "length", "energy"
    frequency = f"sqrt({energy}/m)/{length}"
    return Units(f"m {length}^2", frequency, f"hbar {frequency}")


def mass_text(potential: Potential) -> str:
    """A phrase that states the masses behind a potential's frequencies and moments of inertia."""
    if not _is_physical(potential):
        return "m = 1 for every atom"
    if _lacks_masses(potential):
        return "1 u, as the potential names no element: divide frequencies by the root of your mass"
    listed = zip(potential.labels, potential.masses, strict=True)
    return ", ".join(f"{label} {mass:g} u" for label, mass in listed)


def moments_of_inertia(minimum: Minimum) -> Array:
    """The three principal moments about the centre of mass, ascending."""
    masses = _masses(minimum)
    centred = minimum.positions - np.average(minimum.positions, axis=0, weights=masses)
    spreads = np.linalg.eigvalsh(centred.T * masses @ centred).clip(min=0)
    return np.asarray(spreads.sum() - spreads[::-1])


def frequencies(minimum: Minimum) -> Array:
    """The 3n - 6 frequencies (3n - 5 of a line, 3n on a support), with imaginary ones negative.

    They ascend. For a model in eV and angstroms they are wavenumbers, and otherwise angular
    frequencies. The masses are the potential's `masses`. A cluster of n rigid molecules has 6n - 6,
    with one fewer for each linear molecule and three fewer for each lone atom.
    """
    quanta = _quanta(minimum)
    if not _is_physical(minimum.potential):
        return quanta
    constants = require("scipy.constants")
    return np.asarray(quanta * constants.eV / (constants.h * constants.c / constants.centi))


def zero_point_energy(minimum: Minimum) -> float:
    """The sum of hbar omega / 2 over the real frequencies."""
    return float(_quanta(minimum).clip(min=0).sum() / 2)


def populations(minima: Sequence[Minimum], temperatures: ArrayLike) -> Array:
    """Each isomer's share at equilibrium, as a (temperatures, minima) array.

    A temperature is kT in the model's unit of energy. An isomer weighs exp(-E / kT) over the
    product of its frequencies and the order of its point group; one with a frequency that is not
    positive has no harmonic weight, and gets 0. See LIMITS.
    """
    kt = np.array([real_number("temperature", t, at_least=0) for t in np.ravel(temperatures)])
    if len({(m.potential, m.n_atoms, m.environment) for m in minima}) != 1:
        raise InputError(
            "populations need one or more isomers, all of one size and potential, and on one "
            "support or none"
        )
    entropies = np.array([_entropy(minimum) for minimum in minima])
    stable = np.isfinite(entropies)
    if not stable.any():
        raise InputError("none of these structures is a minimum, so they have no populations")
    energies = np.array([minimum.energy for minimum in minima])
    excess = np.where(stable, energies - energies[stable].min(), 0)
    exponents = entropies - excess / np.maximum(kt, 1e-100)[:, None]
    return np.asarray(require("scipy.special").softmax(exponents, axis=1))


def _is_physical(potential: Potential) -> bool:
    return (potential.length_unit, potential.energy_unit) == ("angstrom", "eV")


def _lacks_masses(potential: Potential) -> bool:
    return _is_physical(potential) and not potential.elements and set(potential.masses) == {1}


def _masses(minimum: Minimum) -> Array:
    return np.asarray(minimum.potential.masses, dtype=np.float64)[minimum.kinds]


def _dynamical_matrix(minimum: Minimum) -> tuple[Array, Array]:
    """The Hessian H_ij / sqrt(m_i m_j), and its rigid motions as orthonormal columns."""
    if minimum.n_atoms > MOST_ATOMS:
        raise InputError(
            f"frequencies are computed for at most {MOST_ATOMS:,} atoms, not {minimum.n_atoms:,}"
        )
    masses, support = _masses(minimum), minimum.support
    if isinstance(minimum.potential, RigidModel):
        return rigid_modes.dynamical_matrix(minimum, masses)
    weights = np.repeat(masses**-0.5, 3)
    matrix = plain.hessian(minimum.positions, minimum.potential, minimum.species, support=support)
    matrix *= weights
    matrix *= weights[:, None]
    length = minimum.potential.scale.length
    return matrix, rigid_motions(minimum.positions, masses, length, support or FREE_SPACE)


def _quanta(minimum: Minimum) -> Array:
    """hbar omega for each vibration, in the unit of the zero-point energy."""
    matrix, rigid = _dynamical_matrix(minimum)
    if not np.isfinite(matrix).all():
        raise InputError("there are no frequencies: atoms lie on each other, or on the support's")
    # Rigid motions are projected out, then lifted above every vibration, where they can be cut.
    ceiling = 2 * np.linalg.norm(matrix)
    matrix -= rigid @ (rigid.T @ matrix)
    matrix -= (matrix @ rigid - ceiling * rigid) @ rigid.T
    squares = np.linalg.eigvalsh(matrix)[: len(matrix) - rigid.shape[1]]
    if _lacks_masses(minimum.potential):
        warnings.warn(f"the mass is {mass_text(minimum.potential)}", UnitWarning, stacklevel=3)
    hbar = 1.0
    if _is_physical(minimum.potential):
        constants = require("scipy.constants")
        hbar = constants.hbar / (constants.eV * constants.atomic_mass) ** 0.5 / constants.angstrom
    return np.asarray(hbar * np.sign(squares) * np.sqrt(np.abs(squares)))


def _entropy(minimum: Minimum) -> float:
    """In units of k, up to a constant: -ln(order of the point group x product of frequencies)."""
    matrix, rigid = _dynamical_matrix(minimum)
    # The determinant is the product of the squares, and far cheaper than they are.
    lift = np.abs(matrix.diagonal()).mean()
    if (factor := cholesky_factor(matrix / lift + rigid @ rigid.T)) is None:
        return -np.inf
    vibrations = len(matrix) - rigid.shape[1]
    order = group_order(symmetry(minimum))
    return -float(np.log(factor.diagonal()).sum()) - vibrations * log(lift) / 2 - log(order)
