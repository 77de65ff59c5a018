"""The figure of where trials end."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import COLOURS, FAINT, INK, Series
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.success import usable_energies
from ljmpi.report.tables.units import energy_text, unit_factor
from ljmpi.systems import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BINS = 60
# The bins span at least this share of the trials, and the last bin takes the rest: a few clusters
# that fell apart would otherwise squeeze all others into one bin.
SHOWN_SHARE = 0.995
LAST_BIN = "The highest bin also holds the few trials that ended above the scale."

Array = NDArray[np.float64]


def energy_distribution(sources: Sources) -> "Figure":
    """Where converged trials ended: a panel for each size, or one map for many sizes."""
    series = converged_series(sources)
    by_system = grouped(series, lambda one: one.system)
    if not drawing.fit_in_panels(by_system):
        return _distribution_map(by_system)
    figure, panels = drawing.first_panels(list(by_system.values()))
    overflows = [_histograms(axes, alike) for axes, alike in panels]
    drawing.add_legend(figure, series)
    caption = "A histogram of the energies at which converged trials ended, over all seeds."
    return drawing.finished(figure, caption, LAST_BIN if any(overflows) else "")


def converged_series(sources: Sources) -> list[Series]:
    """The series in which some trial has converged. It is an error if there is none."""
    series = drawing.of_one_potential(sources).series
    series = [one for one in series if one.statistics.not_converged < one.statistics.trials]
    if not series:
        raise InputError("no trial has converged, so there are no energies to plot")
    return series


def pooled_energies(series: Sequence[Series]) -> Array:
    """The energies of all their converged trials."""
    energies = np.concatenate([usable_energies(run) for one in series for run in one.runs])
    return energies[energies < np.inf]


def energy_floor(series: Sequence[Series]) -> tuple[float, str]:
    """As `drawing.baseline`, but the lowest trial stands in if no minimum was stored."""
    energy, name = drawing.baseline(series)
    return (float(pooled_energies(series).min()) if energy is None else energy), name


def _edges(values: Array, mark: float, bond: float) -> Array:
    """Bins that span `mark`, which lies in the middle of the first if it is the lowest."""
    low = min(float(values.min()), mark)
    high = max(float(np.quantile(values, SHOWN_SHARE, method="higher")), low + bond)
    return low + (np.arange(BINS + 1) - 0.5) * (high - low) / (BINS - 1)


def _shares(values: Array, edges: Array) -> Array:
    return np.histogram(values.clip(max=edges[-1]), edges)[0] / len(values)


def _histograms(axes: "Axes", series: Sequence[Series]) -> bool:
    """Draw one system's panel, and say whether any energy lay above its scale."""
    (floor, name), potential = energy_floor(series), series[0].system.potential
    energies, factor = pooled_energies(series), unit_factor(potential)
    bins = _edges(energies, floor, potential.scale.energy)
    edges = factor * bins
    for one in series:
        shares = 100 * _shares(pooled_energies([one]), bins)
        if len(series) == 1:
            axes.stairs(shares, edges, fill=True, color=one.colour or FAINT)
        elif one.colour:
            axes.step(edges, [0, *shares], color=one.colour, linewidth=1.5, zorder=2)
        else:
            axes.step(edges, [0, *shares], color=FAINT, linewidth=0.5, zorder=1)
    axes.axvline(factor * floor, color=INK, linestyle="--", linewidth=1, zorder=3)
    drawing.system_title(axes, series[0].system, f"dashed: {name}, {energy_text(floor, potential)}")
    axes.set_xlabel(drawing.with_unit("energy at the end of a trial", potential))
    axes.set_ylabel("trials (%)")
    axes.locator_params(axis="x", nbins=6)  # long labels, in panels half a page wide
    axes.set_ylim(bottom=0)
    return bool(energies.max() > bins[-1])


def _distribution_map(by_system: Mapping[System, Sequence[Series]]) -> "Figure":
    figure, [axes] = drawing.panels(height=4.4)
    gaps = {s: pooled_energies(series) - energy_floor(series)[0] for s, series in by_system.items()}
    potential = next(iter(gaps)).potential
    if drawing.has_one_family(gaps):
        gaps = {system: gap * unit_factor(potential) for system, gap in gaps.items()}
        bond = potential.scale.energy * unit_factor(potential)
        label = drawing.with_unit("above the best", potential)
    else:
        gaps = {system: gap / system.potential.scale.energy for system, gap in gaps.items()}
        bond, label = 1.0, "above the best (bond energies)"
    edges = _edges(np.concatenate(list(gaps.values())), 0.0, bond)
    places = drawing.system_axis(axes, list(gaps))
    first, last = min(places.values()), max(places.values())
    shares = np.zeros((BINS, last - first + 1))
    for system, values in gaps.items():
        shares[:, places[system] - first] = 100 * _shares(values, edges)
    extent = first - 0.5, last + 0.5, edges[0], edges[-1]
    filled, least = np.ma.masked_equal(shares, 0), min(shares[shares > 0].min(), 1)
    meaning = "trials of that cluster (%)"
    drawing.percent_map(
        axes, filled, least, meaning, extent=extent, origin="lower"
    ).minorticks_off()
    # Behind the map, so that it does not hide the hits, and wider, so that they do not hide it.
    axes.axhline(0, color=COLOURS[1], linestyle="--", label=_floor_name(by_system), zorder=-1)
    margin = 0.5 + 0.03 * (last - first + 1)
    axes.set_xlim(first - margin, last + margin)
    axes.set_ylim(bottom=3 * edges[0] - 2 * edges[1])
    axes.set_ylabel(label)
    overflows = any(values.max() > edges[-1] for values in gaps.values())
    return drawing.finished(
        figure,
        "Each column shows how far above the best energy one cluster's converged trials ended, "
        "over all seeds and settings. A darker bin holds more of them.",
        LAST_BIN if overflows else "",
    )


def _floor_name(by_system: Mapping[System, Sequence[Series]]) -> str:
    names = {drawing.baseline(series)[1] for series in by_system.values()}
    return names.pop() if len(names) == 1 else "best known (or else found)"
