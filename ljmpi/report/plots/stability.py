"""Figures of the lowest energies: which sizes and compositions are special."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import COLOURS, CROWDED, FAINT, INK
from ljmpi.report.statistics import families
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.evidence import lowest_of_each
from ljmpi.report.statistics.families import parts_of, size_of
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.statistics.stability import Stability, differences_at, stabilities
from ljmpi.report.tables.naming import family_name, formula
from ljmpi.report.tables.sizes import DEFINITION, energies_of
from ljmpi.report.tables.units import unit_factor
from ljmpi.systems import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIT_POWERS = np.array([1, 2 / 3, 1 / 3, 0])  # volume, surface, edges and corners
FEWEST_FITTED = 2 * len(FIT_POWERS)
LABELLED_PEAKS = 60
LABEL_RISES = np.array([9, 19, 29, 39])  # points
LEADER_LINE = {"arrowstyle": "-", "linewidth": 0.4, "color": INK, "shrinkA": 0}
TRIANGLE = np.array([(-(0.75**0.5), -0.5), (0.75**0.5, -0.5), (0, 1)])


def _stabilities(sources: Sources) -> dict[System, Stability]:
    return stabilities(energies_of(lowest_of_each(drawing.of_one_potential(sources))))


def _sweep_axes(axes: "Axes", sweep: Sequence[System], quantity: str) -> None:
    first, last = sweep[0], sweep[-1]
    text = f"{first.formula} to {last.formula}" if first.formula else formula(first)
    drawing.title(axes, text or family_name(first), family_name(first) if text else "")
    axes.set_xlabel(drawing.size_label(first))
    drawing.energy_axis(axes, quantity, first.potential)
    drawing.whole_ticks(axes)


def stability(sources: Sources) -> "Figure":
    """The lowest energies less a smooth fit, by motif. The deepest dips are the most stable."""
    lowest = lowest_of_each(drawing.of_one_potential(sources))
    sweeps = [sweep for sweep in families.size_sweeps(lowest) if len(sweep) >= FEWEST_FITTED]
    if not sweeps:
        raise InputError(f"a smooth fit needs minima of {FEWEST_FITTED} sizes")
    figure, panels = drawing.first_panels(sweeps)
    for axes, sweep in panels:
        minima = [lowest[system].minimum for system in sweep]
        sizes = np.array(list(map(size_of, sweep)), float)
        energies = unit_factor(sweep[0].potential) * np.array([one.energy for one in minima])
        terms = sizes[:, None] ** FIT_POWERS
        excess = energies - terms @ np.linalg.lstsq(terms, energies, rcond=None)[0]
        axes.plot(sizes, excess, color=FAINT, linewidth=1)
        motifs = np.array([shape_fields(minimum)["motif"] or "" for minimum in minima])
        for motif in dict.fromkeys(motifs.tolist()):
            chosen, size = motifs == motif, 2 if len(sizes) > CROWDED else 4.5
            colour = drawing.motif_colour(motif)
            axes.plot(sizes[chosen], excess[chosen], "o", ms=size, color=colour, label=motif)
        reach = max(1, np.ptp(sizes) / 60)
        dips = {
            system: (n, e)
            for system, n, e in zip(sweep, sizes, excess, strict=True)
            if e < 0 and e == excess[np.abs(sizes - n) <= reach].min()
        }
        _label(axes, dips, -1)
        _sweep_axes(axes, sweep, "E - smooth fit")
    return drawing.finished(
        figure,
        "The lowest energy of each size, less the fit a N + b N^(2/3) + c N^(1/3) + d, whose terms "
        "stand for volume, surface, edges and corners. The deepest dips are the most stable sizes.",
    )


def second_differences(sources: Sources) -> "Figure":
    """E(N-1) - 2 E(N) + E(N+1) of the lowest minima found. Its peaks are the magic numbers."""
    stable = _stabilities(sources)
    sweeps = families.size_sweeps(stable)
    sweeps = [one for one in sweeps if any(np.isfinite(stable[s].second_difference) for s in one)]
    if not sweeps:
        raise InputError("second differences need minima of three consecutive sizes")
    figure, panels = drawing.first_panels(sweeps)
    for axes, sweep in panels:
        factor, step = unit_factor(sweep[0].potential), families.size_step(sweep)
        found = {size_of(system): factor * stable[system].second_difference for system in sweep}
        references = {size_of(s): s.best_known for s in sweep if s.best_known is not None}
        sizes = range(min(found) + step, max(found), step)
        known = [factor * differences_at(size, references, step)[1] for size in sizes]
        ours = [found.get(size, np.nan) for size in sizes]
        scale = 0.5 if len(sizes) > CROWDED else 1.0
        axes.axhline(0, color=INK, linewidth=0.6)
        if not np.isnan(known).all():
            axes.plot(sizes, known, "o-", c=FAINT, lw=3.5 * scale, ms=6 * scale, label="best known")
        axes.plot(sizes, ours, "o-", c=COLOURS[0], lw=1.2 * scale, ms=3 * scale, label="found")
        axes.set_xlim(sizes.start - step, sizes.stop)
        _label(axes, {s: (size_of(s), found[size_of(s)]) for s in sweep if stable[s].magic}, 1)
        _sweep_axes(axes, sweep, "E(N-1) - 2 E(N) + E(N+1)")
    return drawing.finished(
        figure,
        "A peak marks a size that is more stable than its neighbours. If the search missed the "
        "best structure of a size, that size dips and makes false peaks on either side.",
    )


def _label(axes: "Axes", points: Mapping[System, tuple[float, float]], side: int) -> None:
    """Name these points above (side 1) or below (-1), the most extreme first, without overlaps."""
    axes.margins(y=0.15)
    axes.autoscale_view()
    to_points = (axes.transData + axes.figure.dpi_scale_trans.inverted()).transform
    boxes: list[tuple[float, float, float]] = []  # centres and half-widths, in points
    for system, place in sorted(points.items(), key=lambda item: -side * item[1][1]):
        text = drawing.plain(system.formula or str(size_of(system)))
        (x, y), half = 72 * to_points(place), 2.5 * len(text) + 2 * bool(system.formula)
        for tier, rise in enumerate(side * LABEL_RISES):
            if all(abs(x - a) > half + h or abs(y + rise - b) > 9 for a, b, h in boxes):
                boxes.append((x, y + rise, half))
                style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8.5}
                style |= {"arrowprops": LEADER_LINE} if tier else {}
                axes.annotate(text, place, (0, rise), textcoords="offset points", **style)
                break
        if len(boxes) == LABELLED_PEAKS:
            return


def mixing_energies(sources: Sources) -> "Figure":
    """The mixing energy against composition, and its lower hull: a panel for each size.

    Three species fill a triangle, coloured by the height above the hull. More have only the table.
    """
    stable = _stabilities(sources)
    sweeps = []
    for sweep in families.composition_sweeps(stable):
        present = sorted(families.part_names(sweep))
        if len(present) == 3 or (len(present) == 2 and np.isfinite(stable[sweep[0]].mixing_energy)):
            sweeps.append((present, {system: stable[system] for system in sweep}))
    if not sweeps:
        raise InputError("mixing energies need minima of one size at the compositions 0 and N")
    figure, panels = drawing.first_panels(sweeps)
    for axes, (labels, found) in panels:
        (_mixing_line if len(labels) == 2 else _mixing_triangle)(axes, labels, found)
        system = next(iter(found))
        drawing.title(axes, f"N = {size_of(system)}", family_name(system))
    species = {len(labels) for _, (labels, _) in panels}
    return drawing.finished(
        figure,
        DEFINITION if 2 in species else "",
        "In a triangle, each point is a composition of three species." if 3 in species else "",
        "A composition on the lower hull is stable: it gains nothing by splitting into clusters "
        "of other compositions.",
    )


def _mixing_line(axes: "Axes", labels: Sequence[str], found: Mapping[System, Stability]) -> None:
    first = next(iter(found))
    factor, parts = unit_factor(first.potential), "molecules" if first.members else "atoms"
    points = {
        system: (parts_of(system).get(labels[0], 0), factor * one.mixing_energy)
        for system, one in found.items()
    }
    corners = {system: point for system, point in points.items() if found[system].on_hull}
    axes.axhline(0, color=INK, linewidth=0.6)
    x, y = np.array(list(points.values())).T
    axes.plot(x, y, "o", color=COLOURS[0], fillstyle="none", ms=5, label="lowest found")
    x, y = np.array(sorted(corners.values())).T
    axes.plot(x, y, "o-", color=COLOURS[1], ms=5, linewidth=1.2, label="lower hull")
    axes.set_xlabel(drawing.plain(f"{parts} of {labels[0]}"))
    drawing.energy_axis(axes, "mixing energy", first.potential)
    drawing.whole_ticks(axes)
    _label(axes, corners, -1)


def _mixing_triangle(
    axes: "Axes", labels: Sequence[str], found: Mapping[System, Stability]
) -> None:
    shares = [[parts_of(s).get(name, 0) / size_of(s) for name in labels] for s in found]
    places = np.array(shares) @ TRIANGLE
    heights = [unit_factor(system.potential) * one.above_hull for system, one in found.items()]
    axes.fill(*TRIANGLE.T, fill=False, edgecolor=FAINT)
    dots = axes.scatter(
        places[:, 0], places[:, 1], c=heights, cmap=drawing.density_colours(), zorder=2
    )
    label = drawing.with_unit("above the hull", next(iter(found)).potential)
    axes.figure.colorbar(dots, ax=axes, label=label)
    corners = {s: (x, y) for s, (x, y) in zip(found, places, strict=True) if found[s].on_hull}
    x, y = np.array(list(corners.values())).T
    axes.plot(x, y, "o", color=COLOURS[1], zorder=3, label="lower hull")
    for name, (x, y) in zip(labels, 1.2 * TRIANGLE, strict=True):
        axes.text(x, y, drawing.plain(name), ha="center", va="center", fontweight="bold")
    axes.set(xlim=(-1.15, 1.15), ylim=(-0.75, 1.3))
    axes.set_axis_off()
    _label(axes, corners, -1)
