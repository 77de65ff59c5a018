"""Which sizes and compositions are stable, from the lowest energy E found for each.

    second difference   E(N-1) - 2 E(N) + E(N+1), which peaks at magic sizes
    mixing energy       E - sum of (N_i / N) E_i, where E_i is the pure cluster of the same size
    grand potential     E - sum of n_i mu_i, where mu_i is the chemical potential of species i

All are in the potential's unit of energy.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.grouping import grouped
from ljmpi.basics.validation import real_number
from ljmpi.driver.settings.values import items
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics import families
from ljmpi.report.statistics.families import parts_of, size_of
from ljmpi.report.statistics.shapes import has_scipy
from ljmpi.systems import System

Array = NDArray[np.float64]
Energies = Mapping[System, float]

# A size is magic from this share of the highest peak, kept within these bond energies: a flat
# range has no magic numbers, and one false peak must not hide the true ones.
PEAK_SHARE, PEAK_BOUNDS = 0.2, np.array([0.1, 0.5])
FLAT = 1e-9  # slopes and spreads below this are rounding


@dataclass
class Stability:
    """A system's place among its neighbours. What needs a missing neighbour is NaN or None."""

    first_difference: float = math.nan
    second_difference: float = math.nan
    magic: bool = False
    mixing_energy: float = math.nan
    above_hull: float = math.nan
    on_hull: bool | None = None
    marks: tuple[str, ...] = ()  # "magic" and "hull", for tables


def stabilities(energies: Energies) -> dict[System, Stability]:
    """Compare each system with its neighbours in size and in composition."""
    found = {system: Stability() for system in energies}
    for sweep in families.size_sweeps(energies):
        by_size, step = {size_of(s): energies[s] for s in sweep}, families.size_step(sweep)
        differences = [differences_at(size_of(system), by_size, step) for system in sweep]
        highest = max((second for _, second in differences if second > 0), default=0)
        # By height alone: a tiny bump is no magic number, and two neighbours can both be.
        peak = float(np.clip(PEAK_SHARE * highest, *PEAK_BOUNDS * sweep[0].potential.scale.energy))
        for system, (first, second) in zip(sweep, differences, strict=True):
            magic = second >= peak
            found[system] = Stability(first, second, magic, marks=("magic",) if magic else ())
    for sweep in families.composition_sweeps(energies):
        names = families.part_names(sweep)
        counts = np.array([[parts_of(system).get(name, 0) for name in names] for system in sweep])
        ends = np.array([energies[system] for system in sweep])
        rows = zip(mixing_energies(counts, ends), heights_above_hull(counts, ends), strict=True)
        all_are_corners = len(sweep) <= np.linalg.matrix_rank(counts)
        for system, (mixing, above) in zip(sweep, rows, strict=True):
            one = found[system]
            one.mixing_energy, one.above_hull = float(mixing), float(above)
            if math.isfinite(above):
                one.on_hull = one.above_hull <= hit_tolerance(system.potential)
            if one.on_hull and not all_are_corners:
                one.marks += ("hull",)
    return found


def differences_at(size: int, energies: Mapping[int, float], step: int = 1) -> tuple[float, float]:
    """E(N) - E(N-1) and E(N-1) - 2 E(N) + E(N+1), with neighbours `step` apart, or else NaN."""
    below, here, above = (energies.get(size + k * step, math.nan) for k in (-1, 0, 1))
    return here - below, below - 2 * here + above


def mixing_energies(counts: NDArray[np.int_], energies: Array) -> Array:
    """E - sum of (N_i / N) E_i for each cluster, or NaN if a pure cluster is missing.

    `counts` has a row for each cluster, all of one size, and a column for each species.
    """
    shares = counts[:, counts.any(axis=0)] / counts[0].sum()
    is_pure = shares == 1
    pure = np.where(is_pure.any(axis=0), energies[is_pure.argmax(axis=0)], np.nan)
    return np.asarray(energies - (shares * pure).sum(axis=1))


def lower_hull(x: Array, y: Array) -> Array:
    """The height, at each ascending x, of the highest convex curve that lies under all points."""
    corners: list[int] = []
    for k in range(len(x)):
        while len(corners) > 1:
            i, j = corners[-2:]
            if (y[j] - y[i]) * (x[k] - x[i]) < (y[k] - y[i]) * (x[j] - x[i]):
                break
            corners.pop()
        corners.append(k)
    return np.interp(x, x[corners], y[corners])


def heights_above_hull(counts: NDArray[np.int_], energies: Array) -> Array:
    """How far each cluster's energy lies above the lower convex hull of them all.

    `counts` has a row for each cluster and a column for each species. Without SciPy the heights
    are NaN, unless the compositions lie on a line.
    """
    centred = counts - counts.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    x = centred @ axes[spreads > FLAT * spreads[0]].T  # only the directions in which they vary
    y = energies - energies.mean()
    if x.shape[1] == 1:
        order = np.argsort(x[:, 0])
        return np.maximum(y - lower_hull(x[order, 0], y[order])[np.argsort(order)], 0)
    if not has_scipy():
        return np.full(len(y), np.nan)
    span = np.ptp(y) or 1.0  # Qhull needs axes of similar sizes, whatever the unit of energy
    y = y / span
    apex = np.append(np.zeros(x.shape[1]), y.max() + 2)  # so that the hull is not flat
    sides = require("scipy.spatial").ConvexHull([*np.column_stack([x, y]), apex]).equations
    lower = sides[sides[:, -2] < -FLAT]
    planes = lower / -lower[:, -2:-1]
    floor = [(planes[:, :-2] @ point + planes[:, -1]).max() for point in x]
    return np.asarray(span * np.maximum(y - floor, 0))


def chemical_potentials(given: object) -> dict[str, float]:
    """Read {"O": -5.2}, "O=-5.2,H=-3.4" or a list of such texts. None means that there are none."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        pairs = [tuple(str(item).split("=")) for item in items("mu", given)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"give mu as a species and an energy, as in O=-5.2, not {given!r}")
    mu = {str(name).strip(): real_number(f"mu of {name}", value) for name, value in pairs}
    if len(mu) < len(pairs):
        raise InputError("mu names a species twice: give one chemical potential for each")
    return mu


@dataclass(frozen=True)
class OpenSystem:
    """Compositions that compete, because they exchange atoms or molecules with a reservoir.

    They differ in the amount of `species`, and perhaps in others that have a chemical potential.
    At a chemical potential m of `species`, the grand potentials are `intercepts - amounts * m`.
    """

    systems: Sequence[System]
    species: str
    amounts: Array  # of `species`, in each system
    intercepts: Array  # E - sum of n mu over the other species

    def grand_potentials(self, mu: float | Array) -> Array:
        """Of each system, at this chemical potential of `species`, or at a column of them."""
        return self.intercepts - self.amounts * mu

    def stable_ranges(self) -> dict[System, tuple[float, float]]:
        """For each system that is ever the lowest, between which chemical potentials it is."""
        ranges = {}
        for system, amount, energy in zip(self.systems, self.amounts, self.intercepts, strict=True):
            more, extra = self.amounts - amount, self.intercepts - energy
            low = (extra[more < 0] / more[more < 0]).max(initial=-np.inf)
            high = (extra[more > 0] / more[more > 0]).min(initial=np.inf)
            if low < high and extra[more == 0].min() == 0:
                ranges[system] = float(low), float(high)
        return dict(sorted(ranges.items(), key=lambda item: item[1]))


def open_systems(energies: Energies, mu: Mapping[str, float]) -> list[OpenSystem]:
    """Group the systems that differ only in species with a chemical potential.

    With no `mu`, take the species that a sweep such as Pt6O0-8 adds to a fixed core.
    """
    fixed = [system for system in energies if system.counts]
    known = [*families.part_names(fixed), *(k for s in fixed for k in families.atoms_of(s))]
    if unknown := [name for name in mu if name not in known]:
        raise InputError(
            f"mu names {unknown[0]}, which is in no cluster of fixed composition here. "
            f"The species are: {', '.join(dict.fromkeys(known)) or 'none'}"
        )
    found = []
    for systems in grouped(fixed, families.energy_scale).values():
        by_parts = set(mu) <= set(families.part_names(systems))  # else mu is of a molecule's atoms
        counts = {s: parts_of(s) if by_parts else families.atoms_of(s) for s in systems}
        exchanged = list(mu) or _added_species(systems)
        if any(count.get(name) for count in counts.values() for name in exchanged):
            found += _competitors(counts, energies, exchanged, mu)
    return found


def _competitors(
    counts: Mapping[System, Mapping[str, int]],
    energies: Energies,
    exchanged: Sequence[str],
    mu: Mapping[str, float],
) -> list[OpenSystem]:
    """A group for each core, which is what remains of a system without the exchanged species."""
    found = []
    for systems in grouped(counts, lambda s: families.present(counts[s], exchanged)).values():
        amounts = {k: np.array([counts[s].get(k, 0) for s in systems], float) for k in exchanged}
        species = next((name for name in exchanged if np.ptp(amounts[name])), exchanged[0])
        reservoirs = sum(amounts[name] * mu[name] for name in mu if name != species)
        intercepts = np.array([energies[system] for system in systems]) - reservoirs
        found.append(OpenSystem(systems, species, amounts[species], intercepts))
    return found


def _added_species(systems: Sequence[System]) -> list[str]:
    """The one species in which all these systems differ, if the others make a fixed core."""
    names = families.part_names(systems)
    varying = [k for k in names if len({parts_of(system).get(k, 0) for system in systems}) > 1]
    return varying if len(varying) == 1 < len(names) else []
