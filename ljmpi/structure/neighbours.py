"""Which atoms touch, and the measures that follow from distances alone."""

from collections.abc import Iterator
from math import factorial, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ljmpi.basics.extras import require
from ljmpi.basics.pair_blocks import PAIRS_PER_BLOCK
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Array, Species

Indices = NDArray[np.intp]

# Midway between the first shell of a close packing, at 1, and the second, at sqrt(2).
BOND_LENGTH = 1.2
STIFF = 70.0  # pair bonds this stiff keep their length, within a few percent, in any cluster
LONGEST_SPACING = 1.3  # of the model's bond: atoms farther apart are a gas, not a stretched solid
LOOSEST_ATOM = 1.3  # of the spacing: what keeps a stray atom from counting as bonded


def bonds(
    positions: ArrayLike, potential: Potential | None = None, species: Species | None = None
) -> Indices:
    """The nearest-neighbour pairs (i, j) with i < j, as a (k, 2) array."""
    return bonds_and_length(np.asarray(positions, dtype=np.float64), potential, species)[0]


def bonds_and_length(
    positions: Array, potential: Potential | None, species: Species | None
) -> tuple[Indices, float]:
    """The bonds, and the length of a typical one.

    Soft and many-body models squeeze a cluster, and its core more than its surface. There, each
    atom's own distance to its neighbours takes the place of the model's bond length.
    """
    potential = potential or LENNARD_JONES
    kinds = np.zeros(len(positions), dtype=np.uint8) if species is None else np.asarray(species)
    natural = potential.bond_lengths
    typical = float(np.mean(natural[kinds, kinds]))
    stiff = not potential.many_body and potential.scale.stiffness >= STIFF
    loosest = 1.0
    if not stiff:
        partners, closest = nearest_neighbours(positions)
        usual = float(np.median(closest / natural[kinds, kinds[partners]]))
        loosest = LOOSEST_ATOM * min(usual, LONGEST_SPACING)
    pairs = pairs_within(positions, BOND_LENGTH * loosest * natural.max())
    first, second = pairs.T
    stretch = pair_distances(positions, pairs) / natural[kinds[first], kinds[second]]
    local = np.ones(len(positions)) if stiff else _local_stretch(pairs, stretch, len(positions))
    local = np.minimum(local, loosest)
    bonded = stretch < BOND_LENGTH * (local[first] + local[second]) / 2
    return pairs[bonded], typical * float(np.median(local))


def _local_stretch(pairs: Indices, stretch: Array, n_atoms: int) -> Array:
    """Each atom's mean over its first shell, which is widened in steps from its closest partner."""
    atoms, stretch = pairs.ravel(), np.repeat(stretch, 2)
    local = np.full(n_atoms, np.inf)
    np.minimum.at(local, atoms, stretch)
    for _ in range(3):
        in_shell = stretch < BOND_LENGTH * local[atoms]
        counts = np.bincount(atoms, in_shell, n_atoms)
        np.divide(np.bincount(atoms, stretch * in_shell, n_atoms), counts, local, where=counts > 0)
    return local


def _squared_distances(positions: Array, to_itself: float) -> Iterator[tuple[slice, Array]]:
    """Blocks of rows of the matrix, by one product each: quick, and good enough to pick pairs."""
    centred = positions - np.median(positions, axis=0)
    squares, ones = np.sum(centred**2, axis=1), np.ones(len(centred))
    left = np.column_stack([-2 * centred, squares, ones])
    right = np.vstack([centred.T, ones, squares])
    step = max(1, PAIRS_PER_BLOCK // len(centred))
    for start in range(0, len(centred), step):
        rows = slice(start, start + step)
        squared = left[rows] @ right
        np.fill_diagonal(squared[:, rows], to_itself)
        yield rows, squared


def pairs_within(positions: Array, reach: float) -> Indices:
    """The pairs of atoms (i, j), with i < j, that are closer than `reach`."""
    found = []
    for rows, squared in _squared_distances(positions, np.inf):
        first, second = np.divmod(np.flatnonzero(squared < reach**2), len(positions))
        first += rows.start
        found.append(np.column_stack([first, second])[first < second])
    return np.concatenate(found)


def pair_distances(positions: Array, pairs: Indices) -> Array:
    """The distance between the two atoms of each pair."""
    return np.asarray(np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1))


def both_ways(pairs: Indices) -> Indices:
    """Each pair as (i, j), and then each as (j, i)."""
    return np.concatenate([pairs, pairs[:, ::-1]])


def nearest_neighbours(positions: Array) -> tuple[Indices, Array]:
    """For each atom, the closest other atom and the distance to it."""
    blocks = _squared_distances(positions, np.inf)
    partners = np.concatenate([squared.argmin(axis=1) for _, squared in blocks])
    distances = np.linalg.norm(positions - positions[partners], axis=1)
    return partners, distances if len(positions) > 1 else np.array([np.inf])


def spacing(positions: Array) -> float:
    """The typical distance from an atom to the closest other one."""
    return float(np.median(nearest_neighbours(positions)[1]))


def diameter(positions: Array) -> float:
    """The largest distance between two atoms."""
    return sqrt(max(squared.max() for _, squared in _squared_distances(positions, 0.0)))


def bond_order(positions: Array, pairs: Indices, degree: int) -> float:
    """Steinhardt's Q of an even `degree`, averaged over all bonds; 0 where there are none."""
    if not len(pairs):
        return 0.0
    legendre = require("scipy.special").lpmv
    vectors = positions[pairs[:, 1]] - positions[pairs[:, 0]]
    cosines = np.clip(vectors[:, 2] / np.linalg.norm(vectors, axis=1), -1, 1)
    azimuths = np.arctan2(vectors[:, 1], vectors[:, 0])
    total = 0.0
    for order in range(degree + 1):
        mean = np.mean(legendre(order, degree, cosines) * np.exp(1j * order * azimuths))
        weight = factorial(degree - order) / factorial(degree + order)
        total += (2 if order else 1) * weight * abs(mean) ** 2  # orders m and -m weigh the same
    return sqrt(total)
