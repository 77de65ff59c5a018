"""The point group, from the rotations and reflections that map a cluster onto itself.

The tolerance is one stated length, so the answer depends neither on the cluster's size nor on
the rounding in a coordinate file.
"""

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Species
from ljmpi.structure.neighbours import Indices
from ljmpi.structure.overlays import Overlay, Shape, anchors, exact_overlays, in_line

TOLERANCE = 0.005  # in bonds: how far an operation may leave an atom from its image
LARGEST_TOLERANCE = 0.25  # beyond it, an atom could be taken for its neighbour
NAMED_ORDERS = {"Cs": 2, "Ci": 2, "Cinfv": 1, "Dinfh": 2}


def point_group(
    positions: ArrayLike,
    potential: Potential | None = None,
    species: Species | None = None,
    tolerance: float = TOLERANCE,
) -> str:
    """The Schoenflies symbol, such as "C2v" or "Ih"; "Dinfh" or "Cinfv" for atoms in a line.

    An operation must send each atom to within `tolerance` bond lengths of one of its species.
    """
    length = (potential or LENNARD_JONES).scale.length
    return point_group_of(Shape.of(positions, length, species), tolerance)


def point_group_of(shape: Shape, tolerance: float) -> str:
    """The Schoenflies symbol of a centred shape. `tolerance` is in bonds."""
    tolerance = checked_tolerance(tolerance)
    if in_line(shape, tolerance):
        along = shape.along_axis
        order = np.argsort(along)
        mirrored = np.abs(along[order] + along[order[::-1]]).max() < tolerance
        alike = np.array_equal(shape.kinds[order], shape.kinds[order[::-1]])
        return "Dinfh" if mirrored and alike else "Cinfv"
    fits = sorted(exact_overlays(shape, shape, tolerance), key=lambda fit: fit.largest)
    distinct = {(fit.images.tobytes(), fit.proper): fit for fit in fits}
    operations, marked = list(distinct.values()), np.array(anchors(shape))
    # A distortion close to the tolerance can let in only a part of a larger group.
    while len(operations) > 1 and not _is_group(operations, marked):
        operations.pop()
    return _symbol(operations, marked) if len(operations) > 1 else "C1"


def checked_tolerance(tolerance: object) -> float:
    """A user's tolerance in bonds, as a number. One that is out of range is refused."""
    number = real_number("tolerance", tolerance, at_least=1e-9)
    if number > LARGEST_TOLERANCE:
        raise InputError(
            f"tolerance is a fraction of a bond, and must be at most {LARGEST_TOLERANCE}, "
            f"not {number:g}"
        )
    return number


def group_order(symbol: str) -> int:
    """The number of operations in a point group; for atoms in a line, the symmetry number."""
    if symbol in NAMED_ORDERS:
        return NAMED_ORDERS[symbol]
    family, axis = symbol[0], symbol[1:].rstrip("vhd")
    rotations = {"T": 12, "O": 24, "I": 60}.get(family) or int(axis) * (2 if family == "D" else 1)
    return rotations * (2 if symbol[-1] in "vhd" else 1)


def _is_group(operations: list[Overlay], marked: Indices) -> bool:
    """An operation is known by its handedness and by where it sends the two marked atoms."""
    images = np.array([operation.images for operation in operations])
    proper = np.array([operation.proper for operation in operations])
    digits = np.array([2 * images.shape[1], 2])
    members = images[:, marked] @ digits + proper
    products = images[:, images[:, marked]] @ digits + (proper[:, None] == proper)
    return bool(np.isin(products, members).all())


def _period(operation: Overlay, marked: Indices) -> int:
    period, moved = 1, operation.images[marked]
    while (moved != marked).any():
        period, moved = period + 1, operation.images[moved]
    return period


def _symbol(operations: list[Overlay], marked: Indices) -> str:
    """Name a group by its rotations, its highest axis and its number of mirror planes."""
    periods = [_period(operation, marked) for operation in operations if operation.proper]
    rotations, order = len(periods), max(periods)
    mirrors = sum(
        operation.matrix.trace() > 0 and _period(operation, marked) <= 2
        for operation in operations
        if not operation.proper
    )
    chiral = rotations == len(operations)

    if rotations == order:
        if chiral:
            return f"C{order}"
        if order == 1:
            return "Cs" if mirrors else "Ci"
        return {0: f"S{2 * order}", 1: f"C{order}h"}.get(mirrors, f"C{order}v")
    if rotations == 2 * order:
        return f"D{order}" + ("" if chiral else "d" if mirrors == order else "h")
    family = {12: "T", 24: "O", 60: "I"}[rotations]
    return family + ("" if chiral else "d" if mirrors == 6 else "h")
