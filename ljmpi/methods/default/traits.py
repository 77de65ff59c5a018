"""What the default search may know of a model: a few measured numbers, and never its name."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ljmpi.methods.default.mixtures import distinct_species
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Array
from ljmpi.potentials.measuring import TYPICAL_NEIGHBOURS
from ljmpi.systems import System


@dataclass(frozen=True)
class Traits:
    """What the short trial's numbers depend on, besides the size."""

    stiffness: float  # of a bond, over that of Lennard-Jones
    tail: float  # the energy of second neighbours in a close packing, as a share of a bond
    many_body: float  # how far from linear an atom's energy is in its bonds: 0 for pairs, below 1
    spacing: float  # the mean length of its kinds of bond
    mismatch: float  # the longest of those over the shortest, less 1
    mixed: bool
    inner_species: int  # the one whose surface costs more


@lru_cache(maxsize=64)
def traits(potential: Potential, present: tuple[int, ...] | None = None) -> Traits:
    """The traits of the `present` species, or of all, rounded to be the same on every machine."""
    present = present or tuple(range(potential.n_species))
    lengths = potential.bond_lengths[np.ix_(present, present)]
    each = np.array([_of_species(potential, a) for a in present])
    tail, many_body, _ = each.mean(axis=0)
    inner = present[np.argmax((each[:, 2] / each[:, 2].max()).round(3))]
    measures = (
        potential.scale.stiffness / LENNARD_JONES.scale.stiffness,
        np.clip(tail, 0.001, 0.9),
        np.clip(many_body, 0, 1),
        lengths.mean() / potential.scale.length,
        lengths.max() / lengths.min() - 1,
    )
    stiffness, tail, many_body, spacing, mismatch = (round(float(x), 3) for x in measures)
    return Traits(stiffness, tail, many_body, spacing, mismatch, len(present) > 1, inner)


def traits_of(system: System) -> Traits:
    """The traits of the species that the system's cluster holds."""
    return traits(system.potential, distinct_species(system))


def effective_pair(potential: Potential, a: int, bonds: Array) -> Array:
    """What one more partner adds to the energy of an atom with its usual neighbours.

    v_eff(r) = pair(r) + 2 F'(rho_0) density(r), at these distances in bond lengths, of which the
    first must be 1. F is the embedding energy, and rho_0 the density from the usual neighbours.
    """
    r = potential.bond_lengths[a, a] * bonds
    slope = potential.embedding(TYPICAL_NEIGHBOURS * potential.density(r[:1], a, a), a, 1)
    return potential.pair(r, a, a) + 2 * slope * potential.density(r, a, a)


def _of_species(potential: Potential, a: int) -> tuple[float, float, float]:
    """The tail, the many-body share and the surface energy of one species.

    With E_z for the energy of an atom with z neighbours, the many-body share is
    2 (E_4 - 2 E_8 + E_12) / |E_4 - E_12|, and the surface energy |E_4 - E_12| / bond^2.
    """
    bond = potential.bond_lengths[a, a]
    first, second = effective_pair(potential, a, np.array([1, 2**0.5]))

    # An atom with 4, 8 and 12 neighbours, each at its best distance.
    r, z = bond * np.linspace(0.8, 1.15, 351), np.array([[4], [8], [12]])
    density = z * potential.density(r, a, a)
    low, middle, high = np.min(z / 2 * potential.pair(r, a, a) + potential.embedding(density, a), 1)
    span = abs(low - high)
    return (
        second / first if first < 0 else 0.0,
        2 * (low - 2 * middle + high) / span,
        span / bond**2,
    )
