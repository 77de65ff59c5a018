"""The rotations and reflections that lay one cluster on another, or on itself, atom for atom."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.extras import require
from ljmpi.potentials.base import Array, Species
from ljmpi.structure.neighbours import Indices

ROUGH_TOLERANCE = 0.2  # in bonds: an atom's distance from its image before all atoms are fitted
ROUGH_FACTOR = 5.0  # the same, as a multiple of a large tolerance
SAME_MATRIX = 0.1  # the distance between two turns that lead to the same overlay
SPECIES_GAP = 1e3  # along a fourth axis, so that the nearest atom is always of the same species
PROBES = 12  # atoms on which every guess is tried first


@dataclass(frozen=True, eq=False)
class Shape:
    """A cluster about its centroid, with lengths in bonds."""

    points: Array
    kinds: Species

    @classmethod
    def of(cls, positions: ArrayLike, length: float, species: Species | None) -> "Shape":
        """Centre these positions, and divide them by the `length` of a bond."""
        points = np.asarray(positions, dtype=np.float64) / length
        kinds = np.zeros(len(points), dtype=np.uint8) if species is None else np.asarray(species)
        return cls(points - points.mean(axis=0), kinds)

    @cached_property
    def radii(self) -> Array:
        """Each atom's distance from the centroid."""
        return np.asarray(np.linalg.norm(self.points, axis=1))

    @cached_property
    def along_axis(self) -> Array:
        """Each atom's coordinate along the cluster's longest principal axis."""
        return np.asarray(self.points @ np.linalg.svd(self.points, full_matrices=False)[2][0])

    @cached_property
    def _tree(self) -> Any:
        return require("scipy.spatial").KDTree(_with_kinds(self.points, self.kinds))

    def nearest(
        self, points: Array, kinds: Species, reach: float = np.inf
    ) -> tuple[Array, Indices]:
        """For (..., k, 3) points of k kinds: the distance to the nearest such atom, and which."""
        distances, atoms = self._tree.query(_with_kinds(points, kinds), distance_upper_bound=reach)
        return distances, atoms


class Overlay(NamedTuple):
    """`moving.points @ matrix` lies on `fixed.points[images]`."""

    matrix: Array
    images: Indices
    proper: bool
    rmsd: float
    largest: float  # distance of an atom from its image


def _with_kinds(points: Array, kinds: Species) -> Array:
    padded = np.empty((*points.shape[:-1], 4))
    padded[..., :3], padded[..., 3] = points, SPECIES_GAP * kinds
    return padded


def overlay_by(matrix: Array, moving: Shape, fixed: Shape, images: Indices) -> Overlay:
    """Measure how closely this matrix and this pairing of atoms lay one shape on another."""
    squared = np.sum((moving.points @ matrix - fixed.points[images]) ** 2, axis=1)
    proper = bool(np.linalg.det(matrix) > 0)
    return Overlay(matrix, images, proper, sqrt(squared.mean()), sqrt(squared.max()))


def best_turns(points: Array, targets: Array, guesses: Array) -> Array:
    """Orthogonal Procrustes fits, for a stack at once, each with the handedness of its guess."""
    left, _, right = np.linalg.svd(points.swapaxes(-1, -2) @ targets)
    left[..., 2] *= np.sign(np.linalg.det(left @ right @ guesses))[..., None]
    return np.asarray(left @ right)


def in_line(shape: Shape, tolerance: float) -> bool:
    """Whether every atom is within `tolerance` bonds of one straight line."""
    return bool(np.max(shape.radii**2 - shape.along_axis**2) < tolerance**2)


def anchors(shape: Shape) -> tuple[int, int]:
    """Two atoms that fix an orientation well: the outermost, and the farthest from its line."""
    first = int(shape.radii.argmax())
    along = shape.points @ shape.points[first] / shape.radii[first]
    return first, int(np.argmax(shape.radii**2 - along**2))


def exact_overlays(moving: Shape, fixed: Shape, tolerance: float) -> Iterator[Overlay]:
    """Every overlay that leaves each atom within `tolerance` of its image, rotations first.

    The shapes must not be straight lines.
    """
    reach = max(ROUGH_TOLERANCE, ROUGH_FACTOR * tolerance)
    guesses = _guesses(moving, fixed, tolerance)
    probes = slice(None, None, max(1, len(moving.points) // PROBES))
    distances = fixed.nearest(moving.points[probes] @ guesses, moving.kinds[probes], reach)[0]
    for guess in guesses[np.isfinite(distances).all(axis=1)]:
        distances, images = fixed.nearest(moving.points @ guess, moving.kinds, reach)
        if np.isinf(distances).any():
            continue
        matrix = best_turns(moving.points, fixed.points[images], guess)
        if reach > ROUGH_TOLERANCE:  # so rough a guess may have paired a few atoms wrongly
            images = fixed.nearest(moving.points @ matrix, moving.kinds)[1]
            matrix = best_turns(moving.points, fixed.points[images], guess)
        overlay = overlay_by(matrix, moving, fixed, images)
        if overlay.largest < tolerance and np.bincount(images).max() == 1:
            yield overlay


def _guesses(moving: Shape, fixed: Shape, tolerance: float) -> Array:
    """An overlay is fixed by its handedness and by where it sends two atoms."""
    pair = anchors(moving)
    firsts, seconds = (
        fixed.points[
            (np.abs(fixed.radii - moving.radii[atom]) < tolerance)
            & (fixed.kinds == moving.kinds[atom])
        ]
        for atom in pair
    )
    first, second = moving.points[list(pair)]
    gaps = require("scipy.spatial.distance").cdist(firsts, seconds)
    rows, columns = np.nonzero(np.abs(gaps - np.linalg.norm(first - second)) < 2 * tolerance)
    frames = frames_of(np.vstack([first, firsts[rows]]), np.vstack([second, seconds[columns]]))
    return turns(frames[0], frames[1:])


def frames_of(first: Array, second: Array) -> Array:
    """The (k, 3, 3) right-handed axes that pairs of vectors span; NaN for a pair in one line."""
    with np.errstate(invalid="ignore", divide="ignore"):
        along = first / np.linalg.norm(first, axis=1, keepdims=True)
        across = second - along * np.sum(along * second, axis=1, keepdims=True)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([along, across, np.cross(along, across)], axis=1)


def turns(source: Array, targets: Array) -> Array:
    """The rotation and the reflection that take one frame to each of the others."""
    targets = targets[np.isfinite(targets).all(axis=(1, 2))]
    return np.concatenate([source.T @ targets, source.T * [1, 1, -1] @ targets])
