"""The success rate by size and setting, in the form that suits how many there are of each."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import Series
from ljmpi.report.statistics.collection import Sources
from ljmpi.systems import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS = 25
NO_HIT_COLOUR = drawing.BELOW_SCALE
RATE_LABEL = "success rate (%)"


def success_rates(sources: Sources) -> "Figure":
    """Hits per trial, pooled over seeds, with 95% intervals."""
    # Lent runs are many and short, and their trials start from a neighbour's answer.
    series = [
        one
        for one in drawing.of_one_potential(sources).series
        if one.statistics.success_rate.value is not None and not one.runs[0].spec.lent
    ]
    if not series:
        raise InputError("no run has a search's trials, so there are no success rates to plot")
    systems = list(dict.fromkeys(one.system for one in series))
    if len(systems) == 1:
        figure = _ranking(series)
    elif all(one.colour for one in series):
        figure = _curves(series, systems)
    else:
        figure = _map(series, systems)
    if not all(one.statistics.equal_effort for one in series):
        mixed = "the default search's rate is over its short and long trials together"
        figure.suptitle(mixed, fontsize=9, color=drawing.SOFT)
    return drawing.finished(
        figure,
        "The share of trials that are hits, over all seeds.",
        "A hit reaches the target if all runs of the cluster share one, or else the published "
        "energy, or else the lowest found.",
        "" if figure.axes[0].images else "Bars are 95% intervals.",
    )


def _percentages(series: Sequence[Series]) -> np.ndarray:
    """Rows of rates, lower bounds and upper bounds."""
    rates = (one.statistics.success_rate for one in series)
    return 100 * np.array([(rate.value, rate.low, rate.high) for rate in rates], dtype=float).T


def _label_rows(axes: "Axes", labels: Sequence[str], total: int) -> str:
    """Name the settings on the y axis, and return a note on those left out."""
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return f"the best {len(labels)} of {total} settings" if total > len(labels) else ""


def _ranking(series: Sequence[Series]) -> "Figure":
    order = {label: k for k, label in enumerate(drawing.ranked_labels(series))}
    shown = sorted(series, key=lambda one: order[one.label])[:MOST_ROWS]
    figure, [axes] = drawing.panels(height=1.5 + 0.27 * len(shown))
    rates, lows, highs = _percentages(shown)
    for row, one in enumerate(shown):
        colour, found = one.colour or "#7d8590", one.statistics
        axes.plot([lows[row], highs[row]], [row, row], color=colour, linewidth=2)
        axes.plot(rates[row], row, "o", color=colour, clip_on=False)
        drawing.write_beside(axes, f"{found.hits:,} of {found.trials:,}", (highs[row], row), 6)
    note = _label_rows(axes, [one.label for one in shown], len(series))
    drawing.system_title(axes, series[0].system, note)
    axes.set(xlabel=RATE_LABEL, xlim=(0, min(100, 1.15 * highs.max())))
    return figure


def _curves(series: Sequence[Series], systems: Sequence[System]) -> "Figure":
    figure, [axes] = drawing.panels(height=4.4)
    places, by_label = drawing.system_axis(axes, systems), grouped(series, lambda one: one.label)
    # A logarithmic axis has no zero, so it gets a row of its own, under the lowest interval.
    _, all_lows, all_highs = _percentages(series)
    lowest_bound = min(low or high for low, high in zip(all_lows, all_highs, strict=True))
    lowest_decade = min(1, math.floor(math.log10(lowest_bound)))
    zero = 10.0**lowest_decade / 2
    for k, of_label in enumerate(by_label.values()):
        shift = (k - (len(by_label) - 1) / 2) * 0.5 / len(by_label)  # keeps the intervals apart
        x = np.array([places[one.system] for one in of_label]) + shift
        (rates, lows, highs), colour = _percentages(of_label), of_label[0].colour
        hit = rates > 0
        axes.vlines(x[hit], lows[hit], highs[hit], color=colour, linewidth=0.9, alpha=0.4)
        axes.plot(x[~hit], highs[~hit], "_", color=colour, markersize=4, alpha=0.6)
        axes.plot(x, np.where(hit, rates, np.nan), "o-", color=colour, markersize=4, linewidth=0.7)
        axes.plot(x, np.where(hit, np.nan, zero), "o", color=colour, markersize=4, fillstyle="none")
    axes.set(yscale="log", ylabel=RATE_LABEL, ylim=(zero / 1.3, 120))
    decades = [10.0**power for power in range(lowest_decade, 3)]
    axes.set_yticks([zero, *decades], ["no hit", *(f"{decade:g}" for decade in decades)])
    axes.minorticks_off()
    if not all_lows.all():
        drawing.title(axes, "", "with no hit, a dash marks the upper bound")
    drawing.add_legend(figure, series)
    return figure


def _map(series: Sequence[Series], systems: Sequence[System]) -> "Figure":
    labels = drawing.ranked_labels(series)
    rows = {label: row for row, label in enumerate(labels[:MOST_ROWS])}
    figure, [axes] = drawing.panels(height=1.6 + 0.27 * len(rows))
    places = drawing.system_axis(axes, systems)
    first, last = places[systems[0]], places[systems[-1]]
    rates = np.full((len(rows), last - first + 1), np.nan)
    for one, rate in zip(series, _percentages(series)[0], strict=True):
        if one.label in rows:
            rates[rows[one.label], places[one.system] - first] = rate
    lowest = rates[rates > 0].min(initial=10)
    extent = first - 0.5, last + 0.5, len(rows) - 0.5, -0.5
    rates[rates == 0] = lowest / 2  # below the scale, which has no zero
    drawing.percent_map(axes, rates, lowest, RATE_LABEL, extent=extent)
    note = _label_rows(axes, list(rows), len(labels))
    drawing.title(axes, "", "orange: no hit; white: not run", note)
    return figure
