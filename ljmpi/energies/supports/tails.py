"""Sums over a support whose terms have no cut-off.

A smooth window splits each term in two. The near part is summed atom by atom. The far part varies
so slowly that a slab's layers act as even sheets, and its sum depends on the height alone. The
window is the narrowest at which the far part, measured at probes over the support, is that even.

For a term f(r) and the window w(r), the far part of one atom's images in a plane with the area A
per cell, at the height h above them, is

    sheet(h) = (2 pi / A) * integral from |h| to infinity of r f(r) (1 - w(r)) dr

The window is w = t^4 (35 - 84 t + 70 t^2 - 20 t^3), with t = (reach^2 - r^2) / (reach^2 - start^2)
kept between 0 and 1, so that its first three derivatives vanish at both ends. Lengths and energies
are in the potential's units.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.pair_blocks import PAIRS_PER_BLOCK
from ljmpi.energies.supports.surfaces import Surface
from ljmpi.potentials.base import Array, Species
from ljmpi.potentials.tabulated.curves import Curve

Radial = Callable[[Array, int], Array]  # of a distance or a height, and the order of a derivative
Numbers = NDArray[np.intp]
# The species and the offsets of the support's atoms within a radius of a point.
Near = Callable[[Array, float], tuple[Species, Array]]

TAIL_HEIGHT = 8  # bonds: see cython_src/potentials/support_sums.pxd
FARTHEST = 1e4  # window starts; from there on a term is taken to be a power of the distance
SHEET_IMAGES = 24  # each way, of a slab that repeats upwards; the rest are an integral


@dataclass(frozen=True)
class Window:
    """1 up to `start`, and 0 from `reach` on. `error` is what it may leave out of an atom."""

    start: float
    reach: float
    error: float = 0.0

    def __call__(self, r: Array, order: int = 0) -> Array:
        rate = 1 / (self.reach**2 - self.start**2)
        t = np.clip((self.reach**2 - r * r) * rate, 0, 1)
        if order == 0:
            return np.asarray(np.square(t * t) * (35 + t * (-84 + t * (70 - 20 * t))))
        bump, by_r = t * (1 - t), -2 * rate * r
        if order == 1:
            return np.asarray(140 * bump**3 * by_r)
        return np.asarray(420 * bump**2 * (1 - 2 * t) * by_r**2 - 280 * rate * bump**3)

    def near(self, term: Radial, r: Array, order: int) -> Array:
        """The term times the window, or a derivative of that."""
        parts = [math.comb(order, k) * term(r, k) * self(r, order - k) for k in range(order + 1)]
        return np.asarray(sum(parts))


def sheet(term: Radial, window: Window, surface: Surface) -> Radial:
    """The far part of a term, summed over an atom's images as if smeared out, by the height."""
    d = window.start * np.geomspace(1, FARTHEST, 2000)
    d = np.concatenate([[0], d])

    def ring(r: Array) -> Array:
        r = np.maximum(r, window.start)
        return 2 * np.pi / surface.area * r * term(r, 0) * (1 - window(r))

    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(d)[:, None] / 2
    pieces = (ring(d[:-1, None] + half * (1 + nodes)) * half * weights).sum(axis=1)
    edge, slope = (float(term(d[-1:], order)[0]) for order in (0, 1))
    power = -d[-1] * slope / edge if abs(edge) > 1e-100 else math.inf
    if power < len(surface.periods) + 0.01:
        raise InputError(
            f"this potential falls off as r^-{power:.3g}, too slowly for a sum over a support "
            f"that is periodic in {len(surface.periods)} directions"
        )
    beyond = ring(d[-1:]) * d[-1] / (power - 2)
    one = Curve(d, np.cumsum(np.append(pieces, beyond)[::-1])[::-1], -ring(d))
    curve = _stacked(one, surface.repeat, window.start / 25, power) if surface.repeat else one

    def by_height(height: Array, order: int) -> Array:
        if surface.repeat:
            height = height - surface.repeat * np.rint(height / surface.repeat)
        return np.asarray(
            curve(np.minimum(abs(height), d[-1]), order) * np.sign(height) ** (order % 2)
        )

    return by_height


def _stacked(one: Curve, repeat: float, step: float, power: float) -> Curve:
    """The sum of `one` sheet over its images, `repeat` apart, for a term like r^-power."""
    d = np.linspace(0, repeat / 2, 2 + min(int(repeat / 2 / step), 2000))
    images = d[:, None] + repeat * np.arange(-SHEET_IMAGES, SHEET_IMAGES + 1)
    apart = np.minimum(abs(images), one.x[-1])
    last = min((SHEET_IMAGES + 0.5) * repeat, one.x[-1])
    rest = 2 * one(np.array([last])) * last / (power - 3) / repeat
    return Curve(d, one(apart).sum(axis=1) + rest, (one(apart, 1) * np.sign(images)).sum(axis=1))


def sheets(term: Radial, window: Window, surface: Surface, weights: Array) -> Radial:
    """The sum of `sheet` over all the slab's atoms, each with its weight, by the height.

    To save time, each atom's weight is shared between the two nearest levels of a fine grid.
    """
    step = window.start / 500
    lower, share = np.divmod(surface.heights / step, 1)
    levels, index = np.unique(np.concatenate([lower, lower + 1]), return_inverse=True)
    amounts = np.bincount(index, np.concatenate([weights * (1 - share), weights * share]))
    one = sheet(term, window, surface)
    return lambda height, order: one(height[:, None] - step * levels, order) @ amounts


def windows(
    terms: Mapping[int, Sequence[Radial]],
    near: Near,
    surface: Surface,
    bond: float,
) -> Iterator[Window]:
    """Windows of growing reach, each with the largest error that it makes at the probes.

    `terms` has, for each species of the support, the energy of its bond to each of the cluster's.
    """
    cutoff = _cutoff([term for each in terms.values() for term in each], bond)
    reach = 1.7 * bond
    while reach < (100 if len(surface.periods) else 400) * bond:
        if cutoff < 1.05 * reach:
            yield Window(cutoff, 1.001 * cutoff)
            return
        is_narrow = reach < 2.6 * bond  # where it pays to look for errors that cancel
        shares = np.linspace(0.3, 0.7, 9) if is_narrow else (0.3, 0.45)
        tried = [Window(float(share * reach), reach) for share in shares]
        outer = Window(reach, 1.5 * reach)
        sums = np.concatenate(
            [
                _far_sums(terms, tried, outer, probes, near)
                for probes in _probes(surface, bond, reach)
            ],
            axis=-1,
        )
        if surface.is_slab:
            sums -= sums.mean(axis=-1, keepdims=True)
        errors = abs(sums).max(axis=(1, 2, 3))
        best = int(errors.round(12).argmin())
        yield Window(tried[best].start, reach, float(f"{errors[best] + 1e-12:.1e}"))
        reach *= 1.05 if is_narrow else 1.17


def pairs_between(
    first: Array, second: Array, least: float, most: float
) -> Iterator[tuple[Numbers, Numbers, Array]]:
    """The numbers and the distances of those that lie between two distances, a block at a time."""
    first, second = first - first[0], second - first[0]
    step = 1 + PAIRS_PER_BLOCK // len(first)
    for start in range(0, len(second), step):
        block = second[start : start + step]
        squared = np.square(first).sum(axis=1)[:, None] + np.square(block).sum(axis=1)
        squared -= 2 * first @ block.T
        i, j = np.nonzero((squared > least * least) & (squared < most * most))
        yield i, start + j, np.sqrt(squared[i, j])


def _cutoff(terms: Sequence[Radial], bond: float) -> float:
    """Where the last of the terms ends, or infinity if one goes on beyond 20 bonds."""
    r = bond * np.arange(50, 2000) / 100
    last = max(np.flatnonzero(term(r, 0)).max(initial=0) for term in terms)
    return float(r[last + 1]) if last + 1 < len(r) else math.inf


def _probes(surface: Surface, bond: float, reach: float) -> Iterator[Array]:
    """Groups of points (heights, places, 3) spread over the support, more of them if it is wide."""
    # Over a slab some atom is at every distance, but a small core has to be sought at each.
    shares = np.array([0.5, 0.8]) if surface.is_slab else np.linspace(0.4, 1, 7)
    heights = np.array([0.75 * bond, 1.45 * bond, *shares * reach])[:, None, None]
    groups = int(np.clip(surface.area / (reach + 8 * bond) ** 2, 2, 16)) if surface.is_slab else 14
    for group in range(groups):
        if surface.is_slab:
            places = (_spread(group + 1, 2) - 0.5) @ surface.lateral
            sideways = (_spread(np.arange(8)[:, None], 3) - 0.5) * reach
            places = places + sideways - np.outer(sideways @ surface.normal, surface.normal)
            yield places + heights * surface.normal
        else:
            outwards = _spread(group + 1, 3) - 0.5
            for period in surface.periods:
                outwards -= period * (outwards @ period) / (period @ period)
            outwards /= np.linalg.norm(outwards)
            yield surface.offsets[[(surface.offsets @ outwards).argmax()]] + heights * outwards


def _spread(index: Numbers | int, dimensions: int) -> Array:
    """Points that fill the unit square or cube evenly, the same on every machine."""
    return np.asarray(index * np.sqrt([2, 3, 5][:dimensions]) % 1)


def _far_sums(
    terms: Mapping[int, Sequence[Radial]],
    tried: Sequence[Window],
    outer: Window,
    probes: Array,
    near: Near,
) -> Array:
    """By window, term, height and place. `outer` ends the sums, too gently to be felt."""
    points = probes.reshape(-1, 3)
    centre = points.mean(axis=0)
    species, atoms = near(centre, outer.reach + np.linalg.norm(points - centre, axis=1).max())
    sums = np.zeros((len(tried), len(next(iter(terms.values()))), len(points)))
    for b, each in terms.items():
        for point, _, r in pairs_between(points, atoms[species == b], tried[0].start, outer.reach):
            values = np.array([term(r, 0) for term in each]) * outer(r)
            for row, window in zip(sums, tried, strict=True):
                far = 1 - window(r)
                row += [np.bincount(point, far * value, len(points)) for value in values]
    return sums.reshape(*sums.shape[:2], *probes.shape[:2])
