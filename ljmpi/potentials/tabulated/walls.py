"""Where a table gives way to a wall. Random starts put atoms close, and must find no hole there.

Sizes are in bond lengths and bond energies.
"""

from contextlib import AbstractContextManager
from itertools import pairwise

import numpy as np

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.potentials.base import Array, Kind, Potential, Scale, pair_kinds
from ljmpi.potentials.measuring import TYPICAL_NEIGHBOURS, site_energy, wells
from ljmpi.potentials.readers.text import Points
from ljmpi.potentials.tabulated.curves import Curve

HIGHEST_ENERGY = 1e4  # a table is followed inwards until a pair costs this much,
CLOSEST = 0.3  # or to this distance
STEEPNESS = 1000  # of the wall's cubic term
LOWEST_BARRIER = 2  # between a bond and the hole that some EAM files have at short range
MARGIN = 0.03  # between that barrier and the wall
# In eV and angstroms, as EAM files are:
BOUND_ATOM, REPELLED_ATOM = -0.1, 5.0
DEEPEST_ATOM, SHORTEST_METAL, LONGEST_REACH = -20.0, 1.9, 25.0  # beyond any real metal


def naming_pair(labels: tuple[str, ...], a: int, b: int) -> AbstractContextManager[None]:
    """Make errors in the block name the pair of species a and b, if there are several species."""
    return prefixing_errors(f"{labels[a]}-{labels[b]}: " if len(labels) > 1 else "")


def walls_of_pairs(pairs: dict[Kind, Points], labels: tuple[str, ...]) -> dict[Kind, float]:
    """For each kind of pair in a pair table, the distance inside which its wall stands.

    In a mixture a pair may only repel. Its wall is where it costs HIGHEST_ENERGY of the others'
    deepest well.
    """
    depth, starts = -min(energy.min() for _, energy in pairs.values()), {}
    for kind, (r, energy) in pairs.items():
        if depth > 0 and energy.min() >= 0:
            starts[kind] = float(r[np.argmax(energy < HIGHEST_ENERGY * depth)])
        else:
            with naming_pair(labels, *kind):
                starts[kind] = wall_of_pair(r, energy)
    return starts


def wall_of_pair(r: Array, energy: Array) -> float:
    """The distance inside which the wall stands. It refuses a table that has no well or no core."""
    best = int(np.argmin(energy))
    if energy[best] >= 0:
        raise InputError("it does not bind: its energy is nowhere below zero")
    if best == len(r) - 1:
        raise InputError(
            f"it does not bind: the energy is still falling where it ends, at {r[-1]:g}"
        )
    depth, top = -energy[best], int(np.argmax(energy))
    if energy[0] < 0 < energy[top] and (best == 0 or top < best) and energy[top:].min() < 0:
        raise InputError(
            f"it collapses: the energy falls again inside its barrier at r = {r[top]:g}. "
            "Start the table outside the barrier"
        )
    if best == 0:
        raise InputError(f"it collapses: the energy is lowest where it starts, at r = {r[0]:g}")
    # A well further in, under a repulsive core of its own, may be the bond.
    cored = np.maximum.accumulate(energy) > depth
    inner = [i for i in wells(r, energy) if r[i] < 0.85 * r[best] and energy[i] < 0 and cored[i]]
    closest = min([CLOSEST * r[best], *(2 * CLOSEST * r[inner])])
    core = energy[: min([best, *inner])]
    if core.max() < -depth / 2:
        raise InputError(
            f"it starts too close to its minimum at r = {r[best]:g} to show a repulsive core: "
            "extend it to shorter distances"
        )
    # The outermost of the points that are highest, or too high.
    first = int(np.flatnonzero(core >= min(core.max(), HIGHEST_ENERGY * depth))[-1])
    if 0 < first < len(core) - 1 and core[first + 1] > 0:
        first += 1
    return float(max(r[first], closest))


def wall_of_metal(metal: Potential, cutoff: float, notes: list[str]) -> float:
    """The distance inside which the wall of an embedded-atom model stands, for all its pairs.

    A hole behind a high barrier is walled off at the barrier, and `notes` is told.
    """
    r = np.linspace(0, min(cutoff, LONGEST_REACH), 1001)[20:]
    closest, barrier = cutoff, 0.0
    for a, b in pair_kinds(metal.n_species):
        name = f"{metal.labels[a]}-{metal.labels[b]}"
        typical = site_energy(metal, a, b, TYPICAL_NEIGHBOURS)(r, 0)
        if not np.any(typical > 0):
            raise InputError(f"it collapses: {name} does not repel at short range")
        best = _bond_of_metal(r, typical)
        if best is None and metal.n_species == 1:
            cause = "it collapses" if np.any(typical < BOUND_ATOM) else "it does not bind"
            raise InputError(f"{cause}: {name} has no minimum below zero outside a repulsive core")
        if best is None:  # a solute that only repels
            best = int(np.flatnonzero(typical >= min(REPELLED_ATOM, np.nanmax(typical)))[-1])
        closest = min(closest, CLOSEST * float(r[best]))
        high = LOWEST_BARRIER * abs(typical[best]) / TYPICAL_NEIGHBOURS
        for neighbours in (1, 4, 12):
            inwards = r[best::-1][r[best::-1] > CLOSEST * r[best]]
            energy = site_energy(metal, a, b, neighbours)(inwards, 0) / neighbours
            # A plateau traps atoms as a hole does.
            stalled = np.flatnonzero((energy[:-1] > high) & (np.diff(energy) <= 0))
            if stalled.size:
                energy = energy[: stalled[0]]
                barrier = max(barrier, float(inwards[stalled[0]] + MARGIN * r[best]))
            if np.any((np.maximum.accumulate(energy) > 0) & (energy < 0)):
                raise InputError(f"it collapses: {name} has only a low barrier at short range")
    if barrier:
        notes.append(f"the energy stops rising inside r = {barrier:.3g}, so a wall stands there")
    return max(closest, barrier)


def _bond_of_metal(r: Array, typical: Array) -> int | None:
    """The place of the well that is the bond: not a ripple outside it, nor a hole inside."""
    repelled = np.flatnonzero(typical > 0).tolist()
    gaps = [(start, end) for start, end in pairwise([*repelled, len(r)]) if end > start + 1]
    bottoms = [start + int(np.argmin(typical[start:end])) for start, end in reversed(gaps)]
    bottoms = [i for i in bottoms if typical[i] < BOUND_ATOM] or bottoms
    best = bottoms[0] if bottoms else None
    for i in bottoms[1:]:
        reachable = r[i] > SHORTEST_METAL or typical[i:best].max() < -typical[i]
        if reachable and DEEPEST_ATOM < typical[i] < typical[best]:
            best = i
    return best if best is not None and typical[best] < 0 else None


def walled(pair: Curve, start: float, scale: Scale) -> Curve:
    """The curve with its wall as one more interval, if it begins further out than this."""
    if pair.x[0] <= start:
        return pair
    value, slope = wall_knot(pair, pair.x[0] - start, scale)
    return Curve(np.r_[start, pair.x], np.r_[value, pair.y], np.r_[slope, pair.slopes])


def wall_knot(pair: Curve, step: float, scale: Scale) -> list[float]:
    """The value and slope one step inside the curve, on a cubic that only steepens from there."""
    force, curvature = -pair.slopes[0], max(float(pair(pair.x[:1], 2)[0]), 0)
    length = scale.length
    cubic = (STEEPNESS * scale.energy / (length * length) + 5 * curvature) / length
    return [
        pair.y[0] + step * (force + step * (curvature / 2 + step * cubic)),
        -(force + step * (curvature + 3 * step * cubic)),
    ]
