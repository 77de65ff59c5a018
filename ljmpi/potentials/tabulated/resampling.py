"""From the points of a table to a potential that is safe to search.

The result has a wall at short range, ends flat at zero, and has no more intervals than it needs.
Sizes below are in bond lengths and bond energies.
"""

import math
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import Array, Kind, Potential, Scale, Terms, pair_kinds
from ljmpi.potentials.measuring import DIMERS, check_core, measured, prefers_dimers, site_energy
from ljmpi.potentials.readers.text import Points
from ljmpi.potentials.tabulated.curves import (
    Curve,
    by_differences,
    spline,
    tapered,
    without_zero_tail,
)
from ljmpi.potentials.tabulated.grids import Need, even_grids
from ljmpi.potentials.tabulated.model import Knots, Tabulated
from ljmpi.potentials.tabulated.walls import wall_knot, wall_of_metal, walled, walls_of_pairs

ACCURACY_UP_THE_WALL = 1e-6  # relative
# No minimum has pairs closer than this, or an atom with less density than this much of one bond's.
CLOSE, SPARSE = 0.6, 0.5
# Nor has a cluster on its way to a minimum pairs closer than this, or more density than this.
SQUEEZED, DENSE = 0.8, 50
SAME_MODEL = 1e-3  # for an atom of a cluster, between a file's tables on two grids
FINEST = 65_536  # intervals, for a table whose range is far wider than a cluster needs
# The next two are by `many_body`: False for pair tables, and True for EAM files.
MOST_INTERVALS = {False: 8192, True: 2048}  # of the usual grid
LARGEST_JUMP = {False: 0.01, True: math.inf}  # at the cut-off; LAMMPS loads any EAM file
LARGEST_KINK = 0.5  # of a pair table
WIDEST_EAM_TAPER = 0.012  # so that few pairs have another energy than in LAMMPS
TAPER_CURVATURE = 50  # about a bond's, so that a taper is narrow and yet no harder to relax


@dataclass(frozen=True)
class Source:
    """A table as it was read. `density[a, b]` is what b gives to a."""

    pair: dict[Kind, Points]
    density: dict[Kind, Points] | None = None
    embedding: list[Points] | None = None
    labels: tuple[str, ...] = ("A",)
    masses: tuple[float, ...] = (1.0,)
    units: tuple[str, str] = ("file", "file")
    notes: tuple[str, ...] = ()


class _Draft(Potential):
    """Splines through a source's own points, each from its start outwards."""

    def __init__(self, source: Source, starts: dict[Kind, float]) -> None:
        def outer(kind: Kind, x: Array, y: Array) -> Curve:
            x, y = without_zero_tail(x, y)
            first = max(0, min(int(np.searchsorted(x, starts[kind], "right")) - 1, len(x) - 4))
            return spline(x[first:], y[first:])

        self.labels, self.many_body = source.labels, source.embedding is not None
        self.pairs = {kind: outer(kind, *points) for kind, points in source.pair.items()}
        self.densities = {
            kind: outer(kind, *points) for kind, points in (source.density or {}).items()
        }
        self.embeddings = [by_differences(*points) for points in source.embedding or ()]
        self.taper_changes: dict[Curve, float] = {}  # in bond energies
        self.cutoff = max(float(c.x[-1]) for c in (*self.pairs.values(), *self.densities.values()))

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        return _cut(self.pairs[a, b], r, order)

    def density(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        return _cut(self.densities[a, b], r, order)

    def embedding(self, density: Array, a: int, order: int = 0) -> Array:
        return self.embeddings[a](density, order)

    def terms(self) -> Terms:
        raise NotImplementedError


def _cut(curve: Curve, r: Array, order: int = 0) -> Array:
    return np.where(r < curve.x[-1], curve(r, order), 0)


def resampled(source: Source, spec: str) -> Tabulated:
    """The potential of these tables, on even grids, or an InputError if it is unsound."""
    notes = list(source.notes)
    with np.errstate(all="ignore"):
        if source.embedding:
            whole = _Draft(source, dict.fromkeys(source.pair, 0))
            starts = dict.fromkeys(source.pair, wall_of_metal(whole, whole.cutoff, notes))
        else:
            starts = walls_of_pairs(source.pair, source.labels)
        draft, start = _Draft(source, starts), min(starts.values())
        scale, lengths = measured(draft, start, draft.cutoff)
        if not draft.many_body:
            draft.pairs = {kind: walled(c, start, scale) for kind, c in draft.pairs.items()}
        weights = _density_weights(draft, lengths)
        # Each list ends with the tables to use, and begins with those of earlier releases.
        narrow, widest = deepcopy(draft), WIDEST_EAM_TAPER if draft.many_body else math.inf
        was_narrowed = _taper(narrow, weights, scale, notes, widest)
        radial = _radial_tables(narrow, starts, scale, lengths, weights)
        if was_narrowed:
            _taper(draft, weights, scale, [], math.inf)
            radial.insert(0, _radial_tables(draft, starts, scale, lengths, weights)[0])
        embedding = _embedding_tables(narrow, scale, lengths) if draft.many_body else [{}]

    def built(tables: dict[str, Knots]) -> Tabulated:
        if not all(np.isfinite(knots.values).all() for knots in tables.values()):
            raise InputError("its numbers are too large to interpolate")
        model = Tabulated(spec, tables, source.labels, source.masses, source.units, tuple(notes))
        model.scale, model.bond_lengths = measured(model, start, draft.cutoff)
        return model

    potential = built(radial[-1] | embedding[-1])
    if len(radial) + len(embedding) > 2:
        with suppress(InputError):
            coarse = built(radial[0] | embedding[0])
            potential.earlier_key = coarse.key if _agree(potential, coarse) else None
    molecular = prefers_dimers(potential, start, draft.cutoff)
    check_core(potential, molecular)
    if molecular:
        potential.notes += (f"it may not bind a cluster: {DIMERS}",)
    for label, stated, mass in zip(source.labels, source.masses, potential.masses, strict=True):
        if mass != stated:
            potential.notes += (f"{label} has the mass {mass:g} u, not the file's {stated:g}",)
    return potential


def _agree(fine: Potential, coarse: Potential) -> bool:
    for (a, b), neighbours in product(pair_kinds(fine.n_species), (6, 12)):
        r = fine.bond_lengths[a, b] * np.linspace(0.95, 1.05, 50)
        first, second = (site_energy(one, a, b, neighbours)(r, 0) for one in (fine, coarse))
        if not np.abs(first - second).max() < SAME_MODEL * fine.scale.energy:
            return False
    return True


def _density_weights(draft: _Draft, lengths: Array) -> list[float]:
    """For each species, what a unit of density is worth in energy, at most, in a cluster."""
    weights = []
    for a, embedding in enumerate(draft.embeddings):
        densities = draft.density(lengths[a, a : a + 1], a, a) * np.array([3, 6, 12])
        weights.append(2 * float(np.abs(embedding(densities, 1)).max()))
    return weights


def _taper(
    draft: _Draft, weights: list[float], scale: Scale, notes: list[str], widest: float
) -> bool:
    """End every curve flat at zero: a minimum cannot be converged across a jump or a kink.

    It says whether any taper would have been wider than `widest`.
    """
    limit, changes, narrowed = LARGEST_JUMP[draft.many_body], [], False
    for name, curves in (("pair energy", draft.pairs), ("density", draft.densities)):
        for kind, curve in curves.items():
            weight = (weights[kind[0]] if curves is draft.densities else 1) / scale.energy
            jump, kink = abs(curve.y[-1]) * weight, abs(curve.slopes[-1]) * weight * scale.length
            cut = f"its {name} is cut off at r = {curve.x[-1]:g}, where"
            if jump > limit:
                raise InputError(
                    f"{cut} it is still {curve.y[-1]:.3g} ({jump:.1%} of a bond; the limit is "
                    f"{limit:.0%}). Extend the table, or shift it to end at zero"
                )
            if kink > LARGEST_KINK and not draft.many_body:
                raise InputError(
                    f"{cut} its slope is still {curve.slopes[-1]:.3g}. Extend the table, or bring "
                    "it to zero smoothly"
                )
            width = max(math.sqrt(6 * jump / TAPER_CURVATURE), 4 * kink / TAPER_CURVATURE)
            if cramped := width > widest:
                width, narrowed = widest, True
            curves[kind] = tapered(curve, width * scale.length)
            change = max(jump, 0.15 * kink * width)
            draft.taper_changes[curves[kind]] = change / 100 if cramped else change
            changes.append((change, width, curve.x[-1]))
    change, width, end = max(changes)
    if change > 1e-5:
        notes.append(
            f"the table does not end flat at zero, so it is tapered over the last "
            f"{width * scale.length:.2g} before r = {end:.4g}, which changes the energy of a pair "
            f"there by about {change * scale.energy:.1g}"
        )
    return narrowed


def _radial_tables(
    draft: _Draft, starts: dict[Kind, float], scale: Scale, lengths: Array, weights: list[float]
) -> list[dict[str, Knots]]:
    def need(kind: Kind, curve: Curve, weight: float = 1.0, relative: float = 0.0) -> Need:
        close = CLOSE * (scale.length if draft.many_body else lengths[kind])
        if starts[kind] > start:  # its own wall need not be followed closely
            close = max(close, 1.02 * starts[kind])
        in_use = max(SQUEEZED * lengths[kind], starts[kind]), curve.x[-1]
        worth, taper = 1 / scale.energy * weight, draft.taper_changes[curve]
        return Need(curve, partial(_cut, curve), worth, close, in_use, taper, relative)

    start = min(starts.values())
    needs = [need(kind, c, relative=ACCURACY_UP_THE_WALL) for kind, c in draft.pairs.items()]
    needs += [need(kind, c, weights[kind[0]]) for kind, c in draft.densities.items()]
    finest = FINEST // draft.n_species
    shape, count = (draft.n_species, draft.n_species, -1, 2), len(draft.pairs)
    versions = []
    for even, step in even_grids(needs, start, draft.cutoff, MOST_INTERVALS[draft.many_body]):
        rows = [np.vstack([wall_knot(c, step, scale), _knots(c), (0, 0)]) for c in even[:count]]
        tables = {"pair": Knots(start - step, step, np.reshape(rows, shape))}
        if draft.many_body:
            rows = [np.vstack([_straight(c, 0, -step), _knots(c), (0, 0)]) for c in even[count:]]
            tables["density"] = Knots(start - step, step, np.reshape(rows, shape))
        versions.append(tables)
        if len(even[0].x) > finest or all(map(Need.is_met_by, needs, even)):
            break
    return versions


def _embedding_tables(draft: _Draft, scale: Scale, lengths: Array) -> list[dict[str, Knots]]:
    def table(even: list[Curve], step: float) -> dict[str, Knots]:
        ends = [(_straight(c, 0, -step), _knots(c), _straight(c, -1, step)) for c in even]
        return {"embedding": Knots(-step, step, np.array(list(map(np.vstack, ends))))}

    needs = []
    for a, curve in enumerate(draft.embeddings):
        of_bonds = np.array([draft.density(lengths[a], a, b)[b] for b in range(draft.n_species)])
        in_use = SPARSE * of_bonds.min(), DENSE * of_bonds.max()
        needs.append(Need(curve, curve, 1 / scale.energy, SPARSE * of_bonds[a], in_use))
    grid = draft.embeddings[0].x
    if len(grid) <= MOST_INTERVALS[True]:
        return [table(draft.embeddings, float(grid[1]))]
    even, step = next(even_grids(needs, 0, float(grid[-1]), MOST_INTERVALS[True]))
    if all(map(Need.is_met_by, needs, even)):
        return [table(even, step)]
    # The file's own points. A cluster touches few of them, so the rest cost no time.
    end = max(int(np.searchsorted(grid, 4 * max(need.in_use[1] for need in needs))), FINEST)
    kept = slice(0, end, math.ceil(min(end, len(grid)) / FINEST))
    own = [Curve(c.x[kept], c.y[kept], c.slopes[kept]) for c in draft.embeddings]
    return [table(even, step), table(own, float(own[0].x[1]))]


def _knots(curve: Curve) -> Array:
    return np.column_stack([curve.y, curve.slopes])


def _straight(curve: Curve, end: int, step: float) -> list[float]:
    return [curve.y[end] + step * curve.slopes[end], curve.slopes[end]]
