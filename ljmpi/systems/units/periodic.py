"""What a frame's periodic cell means: a box around a cluster, or the period of a slab or a wire.

Only distances decide. Image flags are often reset or absent, and say nothing of a cluster that was
built across the boundary.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.pair_blocks import PAIRS_PER_BLOCK
from ljmpi.basics.positions import FARTHEST
from ljmpi.potentials.base import Array
from ljmpi.potentials.species import element_in
from ljmpi.systems.units.evidence import contact_distances, sampled
from ljmpi.systems.units.raw_frame import RawFrame

# In typical distances between neighbours.
TOUCHING = 1.3
DETACHED = 1.7
VACUUM = 2.0  # an empty slice of the cell that is this thick
COMMON_ELEMENT = 0.15  # of the atoms: a rarer one does not set the typical distance
UPRIGHT = 0.05  # a plane stands upright if its normal has a smaller z component


def typical_spacing(positions: Array, labels: Sequence[str] = ()) -> float:
    """The length of the bonds that hold these atoms, at least two, together.

    That is the distance to the nearest neighbour, for the common element that has it longest.
    Hydrogen is left out. So the short bonds within OH or CO3 do not count.
    """
    elements = np.array([element_in(label) or "" for label in labels] or [""] * len(positions))
    if (heavy := elements != "H").sum() > 1:
        positions, elements = positions[heavy], elements[heavy]
    distances = contact_distances(positions)
    groups = [distances[sampled(elements) == element] for element in set(sampled(elements))]
    common = [group for group in groups if len(group) > COMMON_ELEMENT * len(distances)]
    return float(max(map(np.median, common or [distances])))


def as_one_cluster(frame: RawFrame) -> RawFrame:
    """The frame unwrapped if need be, with a note on its cell and on any fragments."""
    given, cell = frame.coordinates, frame.periods
    if len(given) < 2:
        return frame
    spacing = typical_spacing(given, frame.species)
    _, fragments = _assembled(given, None, spacing)
    if not _is_usable(cell):
        if frame.periodic:
            frame = frame.noting(
                "The file has a periodic cell; it is ignored, as for a free cluster."
            )
        return frame.noting(*_fragment_notes(frame, fragments))

    dual = np.linalg.pinv(cell)
    if not fragments.any() and (np.ptp(given @ dual, axis=0) > 1).any():
        return frame.noting(
            "The cluster is larger than the file's periodic cell, which is ignored."
        )
    blocks = _images(sampled(given), given, cell)
    closest = [np.partition(squared, 1)[:, 1] for _, squared in blocks]  # column 0 is the atom
    wrapped_spacing = float(np.sqrt(np.median(np.concatenate(closest))))
    if "H" in frame.species:  # its short bonds say nothing of what touches
        wrapped_spacing = max(wrapped_spacing, min(spacing, 3 * wrapped_spacing))
    unwrapped = given
    # Two atoms on either side of the boundary look like one piece with a very long bond.
    if fragments.any() or spacing > DETACHED * wrapped_spacing:
        unwrapped, fragments = _assembled(given, cell, wrapped_spacing)

    if _touches_itself(unwrapped, cell, TOUCHING * wrapped_spacing):
        return frame.noting(
            "This frame is really periodic: its atoms touch their own images, so it is not a "
            "finite cluster. The atoms in the cell are read as they stand, with no periodicity."
        )
    if np.array_equal(unwrapped, given):
        note = "The file has a periodic cell; the atoms are read as a free cluster."
    else:
        note = "The cluster lay across the boundary of its periodic cell, and was unwrapped."
    return replace(frame, coordinates=unwrapped).noting(note, *_fragment_notes(frame, fragments))


def is_extended(frame: RawFrame, reach: float = DETACHED, spacing: float | None = None) -> bool:
    """Whether its atoms touch their own images, as those of a slab or a crystal do.

    Atoms touch within `reach` times `spacing`, which by default is their own `typical_spacing`.
    """
    given, cell = frame.coordinates, frame.periods
    if len(given) < 2 or not _is_usable(cell):
        return False
    spacing = spacing or typical_spacing(given, frame.species)
    return _touches_itself(_assembled(given, cell, spacing)[0], cell, reach * spacing)


def is_one_cluster(frame: RawFrame) -> bool:
    """Whether the atoms of a periodic frame are one piece that does not touch its own images."""
    if len(frame.coordinates) < 2:
        return len(frame.coordinates) == 1
    whole = joined(frame.coordinates, frame.periods)
    spacing = typical_spacing(whole, frame.species)
    placed, fragments = _assembled(whole, frame.periods, spacing)
    return not (fragments.any() or _touches_itself(placed, frame.periods, TOUCHING * spacing))


def has_vacuum(positions: Array, labels: Sequence[str], periods: Array) -> NDArray[np.bool_]:
    """For each period, whether an empty slice of the cell parts the atoms from their images."""
    if len(positions) < 2:
        return np.ones(len(periods), bool)
    dual = np.linalg.pinv(periods)
    places = np.sort(positions @ dual % 1, axis=0)
    gaps = np.diff(places, axis=0, append=places[:1] + 1).max(axis=0) / np.linalg.norm(dual, axis=0)
    return np.asarray(gaps > VACUUM * typical_spacing(positions, labels))


def axis_across(positions: Array, labels: Sequence[str], cell: Array) -> int:
    """Which of three periods crosses a slab's vacuum: the one nearest to z, if that does."""
    dual = np.linalg.inv(cell)
    steepness = (abs(dual[2]) / np.linalg.norm(dual, axis=0)).round(9)
    vacuum = has_vacuum(positions, labels, cell)
    return max((2, 1, 0), key=lambda axis: (vacuum[axis], steepness[axis]))


def upwards(normal: Array) -> Array:
    """A plane's unit normal, towards +z. If the plane stands upright, towards +x or +y."""
    normal = normal / math.sqrt((normal * normal).sum())
    axis = 2 if abs(normal[2]) >= UPRIGHT else abs(normal).argmax()
    return normal if normal[axis] > 0 else -normal


def as_it_repeats(frame: RawFrame) -> RawFrame:
    """A support in one piece, where its cell is periodic in three directions.

    A slab stays periodic across its vacuum. A wire, with vacuum on all sides, is periodic only
    along itself, so that a cluster may stand anywhere around it.
    """
    if not frame.periodic or len(frame.periods) < 3 or not _is_usable(frame.periods):
        return frame
    atoms, cell = frame.coordinates, frame.periods
    if (vacuum := has_vacuum(atoms, frame.species, cell)).sum() == 2:
        together = joined(atoms, cell, np.flatnonzero(vacuum))
        return replace(frame, coordinates=together, repeats=tuple((~vacuum).tolist()))
    across = axis_across(atoms, frame.species, cell)
    return replace(frame, coordinates=joined(atoms, cell, [across]))


def joined(points: Array, periods: Array, axes: Iterable[int] | None = None) -> Array:
    """Move atoms by whole periods, until the widest gap along each axis is outside them.

    `axes` chooses among the periods. By default all count.
    """
    if not (len(points) and np.isfinite(periods).all() and np.isfinite(points).all()):
        return points
    for axis in range(len(periods)) if axes is None else axes:
        place = points @ np.linalg.pinv(periods)[:, axis]
        ordered = np.sort(place % 1)
        gaps = np.diff(ordered, append=ordered[0] + 1)
        if np.ptp(place) > 1 - gaps.max() + 1e-9:
            top = ordered[gaps.argmax()] + gaps.max() / 2
            points = points - np.ceil(place - top)[:, None] * periods[axis]
    return points


def nearest_images(points: Array, others: Array, periods: Array) -> tuple[NDArray[np.intp], Array]:
    """For each point: which of `others` has the closest periodic image, and where that image is."""
    nearest = np.concatenate([d.argmin(axis=1) for _, d in _images(points, others, periods)])
    steps = np.rint((points - others[nearest]) @ np.linalg.pinv(periods))
    return nearest, others[nearest] + steps @ periods


def _is_usable(cell: Array) -> bool:
    finite = len(cell) > 0 and (np.abs(cell) < FARTHEST).all()
    return bool(finite and np.linalg.matrix_rank(cell) == len(cell))


def _images(
    atoms: Array, others: Array, cell: Array | None
) -> Iterator[tuple[Array | None, Array]]:
    """For blocks of `atoms`: the steps that bring each of `others` closest, and squared distances.

    Rounding finds every image that is within half the cell's least height, which covers bonds.
    """
    step = max(1, PAIRS_PER_BLOCK // len(others))
    dual = None if cell is None else np.linalg.pinv(cell)
    for start in range(0, len(atoms), step):
        separations, steps = others - atoms[start : start + step, None], None
        if cell is not None and dual is not None:
            steps = -np.rint(separations @ dual)
            separations += steps @ cell
        yield steps, np.einsum("ijk,ijk->ij", separations, separations)


def _assembled(given: Array, cell: Array | None, spacing: float) -> tuple[Array, NDArray[np.intp]]:
    """Grow from the first atom, taking each other one at its image closest to those before it.

    Also gives the number of each atom's fragment.
    """
    placed, fragments = given.copy(), np.zeros(len(given), dtype=np.intp)
    closest = np.full(len(given), np.inf)  # squared, to any atom that has been placed
    newest, waiting, fragment = np.arange(1), np.arange(1, len(given)), 0
    while len(waiting):
        columns = np.arange(len(waiting))
        for steps, squared in _images(placed[newest], given[waiting], cell):
            rows = squared.argmin(axis=0)
            closer = squared[rows, columns] < closest[waiting]
            closest[waiting[closer]] = squared[rows, columns][closer]
            if steps is not None:
                placed[waiting[closer]] = (given[waiting] + steps[rows, columns] @ cell)[closer]
        gaps = closest[waiting]
        joining = gaps <= (TOUCHING * spacing) ** 2
        if not joining.any():
            joining[gaps.argmin()] = True
            fragment += bool(gaps.min() > (DETACHED * spacing) ** 2)
        newest, waiting = waiting[joining], waiting[~joining]
        fragments[newest] = fragment
    return placed, fragments


def _touches_itself(positions: Array, cell: Array, reach: float) -> bool:
    dual = np.linalg.pinv(cell)
    heights = 1 / np.linalg.norm(dual, axis=0)
    if ((1 - np.ptp(positions @ dual, axis=0)) * heights > reach).all():
        return False
    return bool(np.linalg.norm(cell, axis=1).min() <= reach) or any(
        steps is not None and steps[squared <= reach**2].any()
        for steps, squared in _images(positions, positions, cell)
    )


def _fragment_notes(frame: RawFrame, fragments: NDArray[np.intp]) -> list[str]:
    sizes = np.bincount(fragments)
    if len(sizes) == 1:
        return []
    largest = ", ".join(map(str, sorted(sizes, reverse=True)[:6]))
    listed = f"{largest}, ..." if len(sizes) > 6 else largest
    stray = frame.place(int(np.argmax(fragments != sizes.argmax())))
    return [
        f"This frame is not one cluster, but {len(sizes)} fragments of {listed} atoms ({stray} is "
        "outside the largest). They are read together."
    ]
