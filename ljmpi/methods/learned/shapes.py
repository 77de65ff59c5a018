"""Whether two loosely converged structures are one minimum, judged by `Scene.shape`."""

import numpy as np

from ljmpi.methods.learned.scene import Scene
from ljmpi.potentials.base import Array
from ljmpi.systems.minima import Minimum

SAME_SHAPE = 0.025  # bond lengths, in any one entry of two shapes
SAME_ENERGY = 0.02  # eV, between two converged copies of a minimum


def is_among(shape: Array, others: Array | list[Array], tolerance: float = SAME_SHAPE) -> bool:
    """Whether any of the other shapes matches this one in every entry."""
    return bool(len(others)) and np.abs(others - shape).max(axis=1).min() < tolerance


def is_same_basin(shape: Array, other: Array) -> bool:
    """Whether two calls are near one minimum. Neither need be converged, so it allows more."""
    return is_among(shape, [other], 1.5 * SAME_SHAPE)


def same_minimum(first: Minimum, second: Minimum) -> bool:
    """Whether two results of a calculator, for one system, are the same structure."""
    if abs(first.energy - second.energy) > SAME_ENERGY:
        return False
    scene = Scene(first.system)
    return is_same_basin(scene.shape_of(first), scene.shape_of(second))
