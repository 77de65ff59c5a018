"""Which side of a support carries a cluster, and whether there is room for one."""

import itertools
import math
from functools import lru_cache

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions
from ljmpi.potentials.base import Array
from ljmpi.systems import Support, System
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.periodic import axis_across, upwards

BALL_WIDTH = 1.1  # of a close-packed ball, in bonds, over the cube root of its size
BONDED = 1.15  # bonds


def along(points: Array, direction: Array) -> Array:
    """A matrix product would round differently from one machine to the next."""
    return np.asarray((points * direction).sum(axis=-1))


class Surface:
    """A support about an origin at its middle, which for a slab is an atom of its top layer.

    Heights are measured from there along `normal`, which is zero for a support that is no slab.
    `depth` is a slab's thickness, and the radius of any other support.
    """

    def __init__(self, support: Support) -> None:
        periods, positions = support.periods, support.positions
        self.normal, self.repeat, self.area = np.zeros(3), 0.0, 0.0
        if len(periods) == 3:
            periods = np.roll(periods, 2 - axis_across(positions, support.labels, periods), axis=0)
        if len(periods) > 1:
            periods = self._orient(periods)
        if self.repeat:
            positions = positions - self._layer_cells(positions)[:, None] * periods[2]
        self.positions = positions  # the support's atoms, with a slab in one piece
        self.periods, self.to_cells = periods, np.linalg.pinv(periods).T
        self.lateral = periods[:2]
        self.origin = positions.mean(axis=0)
        if self.is_slab:
            below = along(positions, self.normal)
            below = below.max() - below
            apart = np.square(positions - self.origin).sum(axis=1).round(6)
            self.origin = positions[np.lexsort((apart, below.round(2)))[0]]
        offsets = positions - self.origin
        for period, to_cells in zip(self.lateral, self.to_cells, strict=False):
            offsets = offsets - np.rint((offsets @ to_cells).round(9))[:, None] * period
        self.offsets, self.heights = offsets, along(offsets, self.normal)
        radius = math.sqrt(np.square(offsets).sum(axis=1).max())
        self.depth = float(-self.heights.min()) if self.is_slab else radius
        self.headroom = self.repeat - self.depth if self.repeat else math.inf

    @property
    def is_slab(self) -> bool:
        """Whether the support repeats in a plane, and so has an upper side."""
        return self.area > 0

    @property
    def width(self) -> float:
        """The least distance between a cluster and its image beside it."""
        return float(np.linalg.norm(self.lateral, axis=1).min(initial=math.inf))

    def _orient(self, periods: Array) -> Array:
        """The two periods in the plane, made as short as can be, and any third one, pointing up."""
        first, second, *third = periods
        across = np.cross(first, second)
        self.area, self.normal = math.sqrt(along(across, across)), upwards(across)
        while True:
            first, second = sorted((first, second), key=lambda period: along(period, period))
            if not (times := round(float(along(first, second) / along(first, first)) * 0.999999)):
                break
            second = second - times * first
        if third:
            rise = float(along(third[0], self.normal))
            self.repeat, third = abs(rise), [math.copysign(1, rise) * third[0]]
        return np.array([first, second, *third])

    def _layer_cells(self, positions: Positions) -> Array:
        """By how many cells each atom is above the slab, whose top is under the widest gap."""
        heights = along(positions, self.normal) / self.repeat
        order = np.argsort(heights % 1, kind="stable")
        levels = heights[order] % 1
        top = heights[order[np.diff(levels, append=levels[0] + 1).round(9).argmax()]]
        return np.asarray(np.ceil(heights - top - 1e-9))


@lru_cache(maxsize=16)
def surface_of(support: Support) -> Surface:
    """The support's geometry, which is worked out once in each process."""
    return Surface(support)


def present(system: System) -> tuple[int, ...]:
    """The species that the cluster may have."""
    counts = system.counts
    return tuple(a for a in range(system.potential.n_species) if counts is None or counts[a])


def check_room(system: System) -> None:
    """Refuse a cluster that even as a close-packed ball would touch an image of it or its slab."""
    if system.support is None:
        return
    surface, potential = surface_of(system.support), system.potential
    bond = float(np.average(potential.bond_lengths.diagonal(), weights=system.counts))
    ball, unit = BALL_WIDTH * bond * math.cbrt(system.n_atoms), potential.length_unit
    if surface.width < ball + 0.5 * bond:
        raise InputError(
            f"a cluster of {system.n_atoms} atoms would not fit the support's cell: it needs a "
            f"width of at least {ball + 0.5 * bond:.1f} {unit}, and the cell repeats after "
            f"{surface.width:.1f}. Make the support wider, as ASE's slab.repeat((2, 2, 1)) does"
        )
    if surface.headroom < ball + 1.5 * bond:
        raise InputError(
            f"the slab has no room above it for {system.n_atoms} atoms: they need at least "
            f"{ball + 1.5 * bond:.1f} {unit} of vacuum, and its next image is "
            f"{surface.headroom:.1f} above its top. Give the cell more vacuum, or make it "
            "periodic only in the slab's plane"
        )


def touches_its_images(structure: Minimum) -> bool:
    """Whether a supported cluster is bonded to itself across the cell, like a wire or layer."""
    if structure.support is None:
        return False
    positions, surface = structure.positions, surface_of(structure.support)
    bonded = BONDED * structure.potential.bond_lengths.min()
    if np.linalg.norm(np.ptp(positions, axis=0)) + bonded < surface.width:
        return False
    steps = np.array(list(itertools.product((-1, 0, 1), repeat=len(surface.lateral))))
    shifts = steps[: len(steps) // 2] @ surface.lateral
    gaps = (
        np.linalg.norm(positions + shift - x, axis=1).min() for shift in shifts for x in positions
    )
    return any(gap < bonded for gap in gaps)


def check_apart_from_images(structure: Minimum) -> None:
    """Refuse a layer, since a cluster on a rigid support does not feel its own images."""
    if touches_its_images(structure):
        raise InputError(
            "the atoms that move do not fit the support's cell: they touch their own periodic "
            "images, which ljmpi's potentials leave out. Make the support wider, or say which "
            "atoms are the cluster with its formula or --support"
        )
