"""The closest overlay that can be found for two clusters that are not copies.

Many orientations are guessed, and sifted by fitting ever more atoms to their nearest partners.
The best are finished by turns of optimal assignment and optimal rotation. The result is an upper
bound, since no quick method is sure to find the lowest.
"""

import warnings
from itertools import permutations, product

import numpy as np

from ljmpi.basics.extras import require
from ljmpi.potentials.base import Array
from ljmpi.structure.neighbours import Indices
from ljmpi.structure.overlays import (
    SAME_MATRIX,
    Overlay,
    Shape,
    best_turns,
    frames_of,
    overlay_by,
    turns,
)

CENTRAL_ATOMS = 5  # of the fixed cluster: the moving one's central atom is tried on each
SHELL = 12
SAME_GAP = 0.25  # in bonds, between two neighbours of a central atom
RANDOM_TURNS = 60
# At each stage, the atoms that are fitted and the orientations that go on.
SIEVES = ((20, 240), (100, 60))
FAR = 0.5  # in bonds: an atom with no partner this near says nothing more by being farther
ASSIGNED_ATOMS = 1500  # over all the orientations that are finished
MOST_ROUNDS = 8
WHOLE_ASSIGNMENT = 1200  # atoms; more are assigned in overlapping regions, to bound the memory


def closest_overlay(moving: Shape, fixed: Shape) -> Overlay:
    """The overlay of least RMSD that is found, for shapes with equal numbers of each species."""
    n_atoms = len(moving.points)
    if n_atoms == 1:  # an adatom has no orientation
        return overlay_by(np.eye(3), moving, fixed, np.zeros(1, np.intp))
    guesses, shifts = _guesses(moving, fixed)
    outwards = np.argsort(moving.radii)
    (inner, first_kept), (spread, second_kept) = SIEVES
    # The core finds the orientations of a lattice, and the surface tells them apart.
    surface = np.linspace(0, 1, spread) ** 0.4 * (n_atoms - 1)
    for probes, kept in (
        (outwards[:inner], first_kept),
        (outwards[np.unique(surface.astype(int))], min(second_kept, 8 * ASSIGNED_ATOMS // n_atoms)),
        (outwards, ASSIGNED_ATOMS // n_atoms),
    ):
        guesses, shifts = _sifted(moving, fixed, probes, guesses, shifts, max(1, kept))
    # Frames of one trajectory or relaxation already have their atoms in the right order.
    as_numbered = np.empty(n_atoms, dtype=np.intp)
    as_numbered[np.argsort(moving.kinds, kind="stable")] = np.argsort(fixed.kinds, kind="stable")
    found = [_aligned(moving, fixed, as_numbered, proper) for proper in (True, False)]
    found += [_finished(moving, fixed, guess) for guess in guesses]
    return min(found, key=lambda overlay: overlay.rmsd)


def _guesses(moving: Shape, fixed: Shape) -> tuple[Array, Array]:
    """Matrices and shifts: from the principal axes, at random, and from triangles of atoms."""
    own, other = (np.linalg.eigh(shape.points.T @ shape.points)[1] for shape in (moving, fixed))
    swaps = [
        np.diag(s)[list(p)] for p in permutations(range(3)) for s in product((1, -1), repeat=3)
    ]
    random = turns(
        np.eye(3), frames_of(*np.random.default_rng(0).normal(size=(2, RANDOM_TURNS, 3)))
    )
    guesses = [np.eye(3)[None], own @ np.array(swaps) @ other.T, random]
    shifts = [np.zeros((sum(map(len, guesses)), 3))]

    centre = int(moving.radii.argmin())
    spokes = _spokes(moving, centre)
    across = np.linalg.norm(np.cross(spokes[0], spokes), axis=1) / np.sum(spokes**2, axis=1)
    first, second = spokes[0], spokes[across.argmax()]
    source = frames_of(first[None], second[None])[0]
    for atom in np.argsort(fixed.radii)[:CENTRAL_ATOMS] if across.max() > 1e-6 else ():
        spokes = _spokes(fixed, atom)
        gaps = np.linalg.norm(spokes[:, None] - spokes, axis=2)
        rows, columns = np.nonzero(np.abs(gaps - np.linalg.norm(first - second)) < SAME_GAP)
        guesses.append(turns(source, frames_of(spokes[rows], spokes[columns])))
        shifts.append(fixed.points[atom] - moving.points[centre] @ guesses[-1])
    return np.concatenate(guesses), np.concatenate(shifts)


def _spokes(shape: Shape, atom: int) -> Array:
    """The vectors to an atom's nearest neighbours."""
    vectors = np.delete(shape.points, atom, axis=0) - shape.points[atom]
    return vectors[np.argsort(np.sum(vectors**2, axis=1))[:SHELL]]


def _sifted(
    moving: Shape, fixed: Shape, probes: Indices, guesses: Array, shifts: Array, kept: int
) -> tuple[Array, Array]:
    """Fit each guess to the probes' nearest partners, and keep the best that differ."""
    points, kinds = moving.points[probes], moving.kinds[probes]
    for _ in range(2):
        distances, partners = fixed.nearest(points @ guesses + shifts[:, None], kinds)
        weights = 1 / (1 + (2 * distances[..., None] / FAR) ** 4)
        weights /= weights.sum(axis=1, keepdims=True)
        targets = fixed.points[partners]
        own, other = (np.sum(weights * x, axis=1, keepdims=True) for x in (points, targets))
        guesses = best_turns(weights * (points - own), targets - other, guesses)
        shifts = (other - own @ guesses)[:, 0]
    # A shift finds a common lattice, but the RMSD is taken with the centroids together.
    misfits = np.mean(np.minimum(distances, 2 * FAR) ** 2, axis=1) + np.sum(shifts**2, axis=1) / 4
    order = np.argsort(misfits)
    flat = guesses[order].reshape(-1, 9)
    # Two orthogonal matrices are a squared distance of 6 - 2 A.B apart.
    repeats = np.tril(6 - 2 * flat @ flat.T < SAME_MATRIX**2, -1).any(axis=1)
    chosen = order[~repeats][:kept]
    return guesses[chosen], shifts[chosen]


def _finished(moving: Shape, fixed: Shape, guess: Array) -> Overlay:
    proper = bool(np.linalg.det(guess) > 0)
    best = _aligned(moving, fixed, _assigned(moving, fixed, guess), proper)
    for _ in range(min(MOST_ROUNDS, ASSIGNED_ATOMS // len(moving.points))):
        images = _assigned(moving, fixed, best.matrix)
        if np.array_equal(images, best.images):
            break
        best = _aligned(moving, fixed, images, proper)
    return best


def _aligned(moving: Shape, fixed: Shape, images: Indices, proper: bool) -> Overlay:
    align = require("scipy.spatial.transform").Rotation.align_vectors
    sign = 1 if proper else -1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that several rotations may be equally good
        rotation = align(fixed.points[images], sign * moving.points)[0]
    return overlay_by(sign * rotation.as_matrix().T, moving, fixed, images)


def _assigned(moving: Shape, fixed: Shape, matrix: Array) -> Indices:
    """The pairing, within each species, of the least summed squared distance."""
    images = np.empty(len(moving.points), dtype=np.intp)
    for kind in np.unique(moving.kinds):
        own, other = moving.kinds == kind, np.flatnonzero(fixed.kinds == kind)
        images[own] = other[_pairing(moving.points[own] @ matrix, fixed.points[other])]
    return images


def _pairing(points: Array, targets: Array) -> Indices:
    assign = require("scipy.optimize").linear_sum_assignment
    distances = require("scipy.spatial.distance").cdist
    images, regions = np.arange(len(points)), _regions(points)
    if len(regions) > 1:
        # Start from nearest partners. Cuts along other axes then let atoms cross the first ones.
        nearest = require("scipy.spatial").KDTree(targets).query(points)[1]
        taken, takers = np.unique(nearest, return_index=True)
        left, free = np.delete(images, takers), np.delete(images, taken)
        images[takers] = taken
        images[left[np.argsort(points[left, 0])]] = free[np.argsort(targets[free, 0])]
        for axes in frames_of(*np.random.default_rng(0).normal(size=(2, 3, 3))):
            regions += _regions(points @ axes)
    for region in regions:
        costs = distances(points[region], targets[images[region]], "sqeuclidean")
        images[region] = images[region][assign(costs)[1]]
    return images


def _regions(points: Array) -> list[Indices]:
    """Halve a cluster along x, y and z in turn, until each part can be assigned whole."""
    regions, axis = [np.arange(len(points))], 0
    while len(regions[0]) > WHOLE_ASSIGNMENT:
        ordered = [region[np.argsort(points[region, axis % 3])] for region in regions]
        regions, axis = [half for region in ordered for half in np.array_split(region, 2)], axis + 1
    return regions
