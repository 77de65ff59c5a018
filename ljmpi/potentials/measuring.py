"""The scale of a model that does not state one, and the refusal of models that have none."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import Array, Potential, Scale, pair_kinds

EnergyCurve = Callable[[Array, int], Array]  # of distances and the order of the derivative

TYPICAL_NEIGHBOURS = 10  # between a cluster's surface and its core
# Where energy hardly depends on coordination, a bond still counts this much of its even share.
LEAST_BOND_SHARE = 0.1
DIMERS = "atoms are lower in energy as dimers"
# An atom's mean number of neighbours by squared distance, in bonds: in the icosahedron of 13 atoms,
# and to the fourth shell in round pieces of the fcc and bcc crystals, of 55 and 59 atoms.
PACKINGS = (
    {0.905: 1.85, 1.0: 4.62, 2.618: 4.62, 3.618: 0.92},
    {1.0: 7.85, 2.0: 3.27, 3.0: 9.6, 4.0: 4.15},
    {1.0: 5.42, 1.333: 3.86, 2.667: 5.69, 3.667: 9.76},
)


def rounded(value: float, digits: int = 4) -> float:
    """The value to so many significant digits, which hides the differences between machines."""
    return float(f"{value:.{digits}g}")


def local_minima(values: Array) -> NDArray[np.intp]:
    """The indices of the values that are below the one before, and not above the one after."""
    return 1 + np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))


def scale_by_stiffness(length: float, curvature: float) -> Scale:
    """The scale of ionic and covalent bonds: that of a Lennard-Jones bond which is as stiff.

    Their own depth says little of how readily a cluster rearranges. In this scale, as for
    Lennard-Jones, solids melt at a temperature of some tenths.
    """
    stiffness = Potential.scale.stiffness
    if not (0 < length < 1e30 and 0 < curvature < np.inf):
        raise InputError("its bond has no usable length and stiffness")
    return Scale(rounded(length), rounded(curvature * length**2 / stiffness), stiffness)


def collapse_barrier(energy: Array, depth: float) -> int | None:
    """Where a pair's energy, by ascending distance, has the last maximum before a collapse.

    That is the outermost maximum inside which the energy falls by more than `depth`.
    """
    peaks = local_minima(-energy)
    falls = energy[peaks] - np.minimum.accumulate(energy)[peaks] > depth
    return int(peaks[falls][-1]) if falls.any() else None


def measured(potential: Potential, shortest: float, longest: float) -> tuple[Scale, Array]:
    """The scale, and the length of each kind of bond, which lies between these distances.

    In a mixture some pairs may only repel, as helium's do. They take the mean length.
    """
    own, lengths, refusals = [], np.zeros((potential.n_species,) * 2), []
    with np.errstate(all="ignore"):
        for a, b in pair_kinds(potential.n_species):
            try:
                curve = site_energy(potential, a, b, TYPICAL_NEIGHBOURS)
                deepest, lowest = _lowest(curve, shortest, longest)
                lengths[a, b] = lengths[b, a] = _bond_length(potential, a, b, shortest, deepest)
                if a == b:
                    own.append(_bond(potential, a, lengths[a, a], lowest, (shortest, longest)))
            except _UnboundError as error:
                refusals.append(error)
    if not own:
        raise InputError(str(refusals[0]))
    mean = np.mean(own, axis=0)
    if not (np.all(mean > 1e-60) and np.all(mean < 1e60)):
        raise InputError("its bond has no usable length, energy and stiffness")
    return Scale(*map(rounded, mean)), np.vectorize(rounded)(np.where(lengths, lengths, mean[0]))


class _UnboundError(InputError):
    """One kind of pair has no well, which a mixture allows."""


def _bond_length(potential: Potential, a: int, b: int, shortest: float, deepest: float) -> float:
    """The deepest well, unless a cluster is lower with its neighbours in one further in."""
    curve = site_energy(potential, a, b, TYPICAL_NEIGHBOURS)
    r = np.linspace(shortest, deepest, 500)
    inner = [float(r[i]) for i in wells(r, curve(r, 0)) if r[i] < 0.85 * deepest]
    if inner and a == b:
        best = min([deepest, *inner], key=partial(_packed_energy, potential, a))
        if best != deepest:
            return _bottom(curve, r, int(np.searchsorted(r, best)))[0]
    return deepest


def wells(r: Array, energy: Array) -> list[int]:
    """The indices of the minima that are lowest within 10% of their r, unlike rounding's dips."""
    dips = local_minima(energy)
    inner, outer = np.searchsorted(r, [0.9 * r[dips], 1.1 * r[dips]])
    around = zip(dips.tolist(), inner, outer + 1, strict=True)
    return [i for i, first, end in around if energy[i] <= energy[first:end].min()]


def _packed_energy(potential: Potential, a: int, bond: float) -> float:
    """The lowest energy of an atom in a small compact cluster whose bonds are about this long."""
    energies = []
    for shells in PACKINGS:
        r = np.outer(bond * np.linspace(0.92, 1.08, 9), np.sqrt([*shells]))
        counts = np.array([*shells.values()])
        energy = potential.pair(r, a, a) @ counts / 2
        if potential.many_body:
            energy += potential.embedding(potential.density(r, a, a) @ counts, a)
        energies.append(energy.min())
    return float(min(energies))


def _bond(
    potential: Potential, a: int, length: float, lowest: float, within: tuple[float, float]
) -> Array:
    """Its length, energy and stiffness. `lowest` is the energy of an atom with usual neighbours."""
    site = partial(site_energy, potential, a, a)
    energy = -2 * lowest / TYPICAL_NEIGHBOURS
    if potential.many_body:
        surface, core = (_lowest(site(z), *within)[1] for z in (6, 12))
        energy = max(2 * (surface - core) / 6, LEAST_BOND_SHARE * energy)
    curvature = 2 / TYPICAL_NEIGHBOURS * site(TYPICAL_NEIGHBOURS)(np.array([length]), 2)[0]
    return np.array([length, energy, curvature * length**2 / energy])


def prefers_dimers(potential: Potential, shortest: float, longest: float) -> bool:
    """Whether an atom is lower in energy with one neighbour than with 6 or 12.

    It is never so of an alloy, in which such an element may be a solute, as hydrogen is.
    """
    if potential.n_species > 1 or not potential.many_body:
        return False
    r = np.linspace(shortest, longest, 2000)
    with np.errstate(all="ignore"):
        dimer, *packed = (np.nanmin(site_energy(potential, 0, 0, z)(r, 0)) for z in (1, 6, 12))
    return bool(min(packed) >= dimer)


def site_energy(potential: Potential, a: int, b: int, neighbours: int) -> EnergyCurve:
    """The energy of an atom with equal neighbours of the other species, averaged over the two."""

    def curve(r: Array, order: int) -> Array:
        total = neighbours / 2 * potential.pair(r, a, b, order)
        for own, other in ((a, b), (b, a)) if potential.many_body else ():
            density = [neighbours * potential.density(r, own, other, k) for k in range(order + 1)]
            embedding = partial(potential.embedding, density[0], own)
            if order == 0:
                total = total + (embedding(0) - potential.embedding(np.zeros(1), own)) / 2
            else:
                total = total + embedding(1) * density[order] / 2
            if order == 2:
                total = total + embedding(2) * density[1] ** 2 / 2
        return total

    return curve


def _lowest(curve: EnergyCurve, shortest: float, longest: float) -> tuple[float, float]:
    """Where the curve is lowest, and its value there."""
    r = np.linspace(shortest, longest, 2000)
    energies = curve(r, 0)
    best = int(np.argmin(np.where(np.isnan(energies), np.inf, energies)))
    if not energies[best] < 0 or best == len(r) - 1:
        raise _UnboundError("it does not bind: its energy has no minimum below zero")
    if best == 0:
        raise InputError("it collapses: its energy keeps falling at short range")
    return _bottom(curve, r, best)


def _bottom(curve: EnergyCurve, r: Array, best: int) -> tuple[float, float]:
    """The distance and energy of the minimum near r[best], from ever finer grids."""
    for _ in range(4):
        r = np.linspace(r[max(best - 1, 0)], r[min(best + 1, len(r) - 1)], 200)
        best = int(np.argmax(curve(r, 1) >= 0))
    return float(r[best]), float(curve(r[best : best + 1], 0)[0])


def formula_scale(potential: Potential, shortest: float, longest: float) -> tuple[Scale, Array]:
    """`measured`, for parameters that were typed, and so may be mistyped."""
    found = measured(potential, shortest, longest)
    if prefers_dimers(potential, shortest, longest):
        raise InputError(f"it does not bind a cluster: {DIMERS}")
    return found


def check_core(potential: Potential, molecular: bool = False) -> None:
    """Refuse a model in which atoms pass through each other at little cost."""
    # A light element may form molecules, far shorter than its bonds in a cluster.
    shares = np.array([0.01, 0.1, 0.15 if molecular or potential.n_species > 1 else 0.3])
    for a, b in pair_kinds(potential.n_species):
        close = shares * potential.bond_lengths[a, b]
        with np.errstate(all="ignore"):
            if any(np.any(site_energy(potential, a, b, z)(close, 0) <= 0) for z in (1, 12)):
                raise InputError("it collapses: atoms that overlap are still bound")
