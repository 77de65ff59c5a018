"""Energies and their derivatives in plain NumPy, as a check on the compiled kernels.

It shares no code with them, except that the Hessian of a three-body model comes from differences
of their gradients. Positions and energies are in the potential's own units, and `species`
numbers each atom's label, in a potential that has several. On a `support`, the energy is that of
both less that of the support alone, and the derivatives are by the cluster's positions.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ljmpi.basics.errors import InputError
from ljmpi.energies.species import PairFunction, by_species, embeddings
from ljmpi.energies.supports.plain import Ground
from ljmpi.potentials.base import GuidedPotential, Potential, Species
from ljmpi.potentials.models.lennard_jones import LENNARD_JONES
from ljmpi.systems import Support

Array = NDArray[np.float64]

PAIRS_IN_CACHE = 12_000
DIFFERENCE_STEP = 3e-6  # in bonds: it balances rounding against the third derivative
OPERATOR_PAIRS = 1_000_000  # all of them up to 1,414 atoms; 200 neighbours an atom at 10,000


def energy(
    positions: ArrayLike,
    potential: Potential = LENNARD_JONES,
    species: ArrayLike | None = None,
    support: Support | None = None,
) -> float:
    """The energy of an (n, 3) array."""
    return float(atom_energies(positions, potential, species, support).sum())


def atom_energies(
    positions: ArrayLike,
    potential: Potential = LENNARD_JONES,
    species: ArrayLike | None = None,
    support: Support | None = None,
) -> Array:
    """Each atom's embedding energy and half of its pair energies."""
    if isinstance(potential, GuidedPotential):
        return potential.atom_energies(*_checked(positions, potential, species))
    cluster = _Cluster(positions, potential, species, support)
    own = cluster.summed(potential.pair) / 2 + cluster.embedding[0]
    return np.asarray(own + cluster.ground.energies if cluster.ground else own)


def gradient(
    positions: ArrayLike,
    potential: Potential = LENNARD_JONES,
    species: ArrayLike | None = None,
    support: Support | None = None,
) -> Array:
    """The (n, 3) derivative of the energy."""
    if isinstance(potential, GuidedPotential):
        return potential.evaluate(*_checked(positions, potential, species))[1]
    cluster = _Cluster(positions, potential, species, support)
    result = np.zeros((3, len(cluster.positions)))
    for i, j, separations, r in cluster.blocks():
        tension = cluster.bond(r, i, j, 1) / r
        result[:, i[:, 0]] += np.einsum("kij,ij->ki", separations, tension)
        result[:, j[0] :] -= np.einsum("kij,ij->kj", separations, tension)
    if cluster.ground:
        result += cluster.ground.gradient(cluster.embedding[1]).T
    return result.T.copy()


def hessian(
    positions: ArrayLike,
    potential: Potential = LENNARD_JONES,
    species: ArrayLike | None = None,
    support: Support | None = None,
) -> Array:
    """The (3n, 3n) second derivatives of the energy, in the order x1, y1, z1, x2, ..."""
    if isinstance(potential, GuidedPotential):
        product = _product_by_differences(potential, *_checked(positions, potential, species))
        matrix = np.array([product(step) for step in np.eye(np.size(positions))])
        return (matrix + matrix.T) / 2
    cluster = _Cluster(positions, potential, species, support)
    n_atoms = len(cluster.positions)
    result = np.zeros((n_atoms, 3, n_atoms, 3))
    density_gradients = np.zeros((n_atoms if potential.many_body else 0, n_atoms, 3))
    for i, j, separations, r in cluster.blocks():
        radial, isotropic = cluster.stiffness(r, i, j)
        stiffness = np.einsum("ij,kij,lij->ijkl", radial, separations, separations)
        stiffness += isotropic[..., None, None] * np.eye(3)
        directions = np.moveaxis(separations / r, 0, -1)
        for own, other, sign in ((i, j, -1), (j, i, 1)):
            result[own, :, other, :] -= stiffness
            if potential.many_body:
                slope = cluster.of_pairs(potential.density, r, own, other, 1)
                density_gradients[own, other] += sign * slope[..., None] * directions
    # Moving all atoms together changes nothing, which gives each atom's term with itself.
    atoms = np.arange(n_atoms)
    result[atoms, :, atoms, :] = -result.sum(axis=2)
    if ground := cluster.ground:
        result[atoms, :, atoms, :] += ground.stiffness(cluster.embedding[1])
    matrix = result.reshape(3 * n_atoms, 3 * n_atoms)
    if potential.many_body:
        density_gradients[atoms, atoms] = -density_gradients.sum(axis=1)
        if ground:
            density_gradients[atoms, atoms] += ground.density_gradients()
            given = np.zeros((len(ground.curvatures), n_atoms, 3))
            given[ground.s, ground.i] = ground.given_gradients()
            flat = given.reshape(len(given), 3 * n_atoms)
            matrix += (flat.T * ground.curvatures) @ flat
        flat = density_gradients.reshape(n_atoms, -1)
        matrix += (flat.T * cluster.embedding[2]) @ flat
    return matrix


def hessian_operator(
    positions: ArrayLike,
    potential: Potential = LENNARD_JONES,
    species: ArrayLike | None = None,
    support: Support | None = None,
    *,
    max_pairs: int = OPERATOR_PAIRS,
) -> Callable[[Array], Array]:
    """A function that multiplies a displacement, (n, 3) or flat, by the Hessian.

    It is exact if there are at most `max_pairs` pairs, and otherwise keeps about that many of
    the closest.
    """
    if isinstance(potential, GuidedPotential):
        return _product_by_differences(potential, *_checked(positions, potential, species))
    cluster = _Cluster(positions, potential, species, support)
    n_atoms = len(cluster.positions)
    i, j = cluster.closest_pairs(max_pairs)
    separations = np.ascontiguousarray((cluster.positions[i] - cluster.positions[j]).T)
    r = np.linalg.norm(separations, axis=0)
    radial, isotropic = cluster.stiffness(r, i, j)
    to_i, to_j = (slope / r for slope in cluster.both_ways(potential.density, r, i, j, 1))
    on_ground, received = _ground_operator(cluster)

    def product(displacement: Array) -> Array:
        steps = np.reshape(displacement, (n_atoms, 3))
        moves = [axis[i] - axis[j] for axis in steps.T.copy()]
        result = on_ground(steps)
        stretch = sum(move * axis for move, axis in zip(moves, separations, strict=True))
        tension = radial * stretch
        if potential.many_body:
            change = np.bincount(i, to_i * stretch, n_atoms) + np.bincount(
                j, to_j * stretch, n_atoms
            )
            response = cluster.embedding[2] * (change + (received * steps).sum(axis=1))
            result += response[:, None] * received
            tension += response[i] * to_i + response[j] * to_j
        for axis in range(3):
            force = tension * separations[axis] + isotropic * moves[axis]
            result[:, axis] += np.bincount(i, force, n_atoms) - np.bincount(j, force, n_atoms)
        return result.reshape(np.shape(displacement))

    return product


def _product_by_differences(
    potential: GuidedPotential, positions: Array, species: Species
) -> Callable[[Array], Array]:
    """H d = (gradient(x + h d) - gradient(x - h d)) / 2h, for an energy of any form."""

    def product(displacement: Array) -> Array:
        h = DIFFERENCE_STEP * potential.scale.length / (np.abs(displacement).max() or 1)
        step = h * np.reshape(displacement, positions.shape)
        after, before = (potential.quick_gradient(positions + s, species) for s in (step, -step))
        return ((after - before) / (2 * h)).reshape(np.shape(displacement))

    return product


def _checked(
    positions: ArrayLike, potential: Potential, species: ArrayLike | None
) -> tuple[Array, Species]:
    """The positions as an array, and each atom's species."""
    points = np.ascontiguousarray(positions, dtype=np.float64)
    if species is None and potential.n_species > 1:
        raise InputError(f"{potential.spec} has several species, so each atom's must be given")
    given = np.zeros(len(points), np.uint8) if species is None else np.asarray(species)
    kinds = range(potential.n_species)
    if given.shape != (len(points),) or not np.isin(given, kinds).all():
        allowed = " or ".join(map(str, kinds))
        raise InputError(f"species must be {allowed} for each of the {len(points)} atoms")
    return points, given.astype(np.uint8)


def _ground_operator(cluster: "_Cluster") -> tuple[Callable[[Array], Array], Array]:
    """The support's part of that product, and the gradient of the density that each atom gets."""
    if not (ground := cluster.ground):
        return lambda steps: np.zeros(steps.shape), np.zeros(3)
    stiffness, given = ground.stiffness(cluster.embedding[1]), ground.given_gradients()

    def product(steps: Array) -> Array:
        change = np.bincount(ground.s, (given * steps[ground.i]).sum(axis=1))
        pushes = (ground.curvatures * change)[ground.s, None] * given
        return np.asarray(np.einsum("ikl,il->ik", stiffness, steps) + ground.summed(pushes))

    return product, ground.density_gradients()


Atoms = NDArray[np.intp]


class _Cluster:
    """Positions and species, with each atom's embedding energy and its two derivatives."""

    def __init__(
        self,
        positions: ArrayLike,
        potential: Potential,
        species: ArrayLike | None,
        support: Support | None,
    ) -> None:
        self.positions, self.species = _checked(positions, potential, species)
        self.potential = potential
        self.ground = support and Ground(self.positions, potential, self.species, support)
        self.embedding = np.zeros((3, len(self.positions)))
        if potential.many_body:
            density = self.summed(potential.density) + (self.ground.densities if self.ground else 0)
            self.embedding = embeddings(potential, self.species, density)

    def blocks(self) -> Iterator[tuple[Atoms, Atoms, Array, Array]]:
        """A column of atoms i, a row of atoms j, x_i - x_j by axis, and the distances.

        Each pair counts once: where j <= i, the distance is infinite.
        """
        n_atoms, axes, start = len(self.positions), self.positions.T.copy(), 0
        while start < n_atoms:
            stop = min(n_atoms, start + max(1, PAIRS_IN_CACHE // (n_atoms - start)))
            separations = axes[:, start:stop, None] - axes[:, None, start:]
            r = np.sqrt(np.einsum("kij,kij->ij", separations, separations))
            r[:, : stop - start][np.tri(stop - start, dtype=bool)] = np.inf
            yield np.arange(start, stop)[:, None], np.arange(start, n_atoms), separations, r
            start = stop

    def of_pairs(self, function: PairFunction, r: Array, i: Atoms, j: Atoms, order: int) -> Array:
        if self.potential.n_species == 1:
            return function(r, 0, 0, order)
        return by_species(function, self.species[i], self.species[j], r, order)

    def both_ways(
        self, function: PairFunction, r: Array, i: Atoms, j: Atoms, order: int
    ) -> tuple[Array, Array]:
        """What j gives to i, and i to j."""
        to_i = self.of_pairs(function, r, i, j, order)
        symmetric = self.potential.n_species == 1 or function == self.potential.pair
        return to_i, to_i if symmetric else self.of_pairs(function, r, j, i, order)

    def summed(self, function: PairFunction) -> Array:
        """For each atom, over all the others."""
        sums = np.zeros(len(self.positions))
        for i, j, _, r in self.blocks():
            to_i, to_j = self.both_ways(function, r, i, j, 0)
            sums[i[:, 0]] += to_i.sum(axis=1)
            sums[j[0] :] += to_j.sum(axis=0)
        return sums

    def bond(self, r: Array, i: Atoms, j: Atoms, order: int) -> Array:
        """A derivative of the energy by a pair's distance, with the embedding taken as linear."""
        result = self.of_pairs(self.potential.pair, r, i, j, order)
        if self.potential.many_body:
            to_i, to_j = self.both_ways(self.potential.density, r, i, j, order)
            result = result + self.embedding[1][i] * to_i + self.embedding[1][j] * to_j
        return result

    def stiffness(self, r: Array, i: Atoms, j: Atoms) -> tuple[Array, Array]:
        """A pair with separation d has the stiffness (v'' - v'/r) d d^T / r^2 + (v'/r) I."""
        isotropic = self.bond(r, i, j, 1) / r
        return (self.bond(r, i, j, 2) - isotropic) / r**2, isotropic

    def closest_pairs(self, count: int) -> tuple[Atoms, Atoms]:
        """About this many, each once."""
        n_atoms = len(self.positions)
        share = 2 * count / max(1, n_atoms * (n_atoms - 1))
        reach = np.inf
        if share < 1:
            sample = self.positions[:: max(1, n_atoms // 100), None]
            reach = np.quantile(np.linalg.norm(sample - self.positions, axis=2), share)
        found = [np.argwhere(r < reach) + j[0] for _, j, _, r in self.blocks()]
        first, second = np.concatenate(found).T.copy()
        return first, second
