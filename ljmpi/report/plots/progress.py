"""How the lowest energy falls as a search goes on, in a form that stays clear with many runs."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.basics.validation import one_of
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import COLOURS, CROWDED, FAINT, INK, Series
from ljmpi.report.plots.energies import Array, converged_series, energy_floor, pooled_energies
from ljmpi.report.statistics.calls import has_failed
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.evidence import standing
from ljmpi.report.statistics.success import (
    COSTS,
    from_scratch,
    usable_energies,
)
from ljmpi.report.tables.units import energy_text, unit_factor
from ljmpi.systems import System
from ljmpi.systems.calls import Call
from ljmpi.systems.hits import are_hits
from ljmpi.systems.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEAST_COST = 1e-7  # a logarithmic axis has no zero
COST_LABELS = {
    "local_searches": "local searches",
    "evaluations": "energy and gradient evaluations",
    "seconds": "CPU seconds",
}
ARRIVAL_STYLES = (
    ("from random starts", "o", COLOURS[0]),
    ("only from stored structures", "D", COLOURS[2]),
    ("above the best known", "x", COLOURS[1]),
)


def best_so_far(sources: Sources, cost: str = "evaluations") -> "Figure":
    """The lowest energy against its `cost`: local_searches, evaluations or seconds.

    A line for each setting, or with many sizes what it cost to reach the lowest energy of each.
    """
    one_of("cost", cost, COSTS)
    series = converged_series(sources)
    by_system = grouped(series, lambda one: one.system)
    if not drawing.fit_in_panels(by_system):
        return _cost_of_each_best(by_system, cost)
    figure, panels = drawing.first_panels(list(by_system.values()))
    for axes, alike in panels:
        _panel(axes, alike, cost)
    drawing.add_legend(figure, series)
    caption = ["A line is the lowest energy found so far, and its dot marks the last improvement."]
    if any(len(one.runs) > 1 for one in series):
        caption.append("With several seeds it is their median, in a band between the quartiles.")
    if not all(from_scratch(one.runs[0]) for one in series):
        caption.append("A dotted run started from stored structures, whose cost is not included.")
    return drawing.finished(figure, *caption)


def lowest_against_calls(sources: Sources) -> "Figure":
    """A calculator's lowest energy so far, over a dot for each of its answers."""
    shown = drawing.of_one_potential(sources)
    runs = [run for run in shown if any(map(_counts, run.calls))]
    if not runs:
        raise InputError("no calculator has answered, so there are no calls to plot")
    labels = dict.fromkeys(_label(run) for run in shown.report or shown if run.calls)
    colours = dict(zip(labels, cycle(COLOURS), strict=False))
    figure, panels = drawing.first_panels(list(grouped(runs, lambda run: run.system).values()))
    for axes, alike in panels:
        potential, factor = alike[0].potential, unit_factor(alike[0].potential)
        floor = min(call.energy for run in alike for call in run.calls if _counts(call))
        for run in alike:
            _calls_of_run(axes, run, floor, colours[_label(run)])
        drawing.system_title(axes, alike[0].system, f"dashed: {energy_text(floor, potential)}")
        axes.set_xlabel("call")
        drawing.energy_axis(axes, "above the lowest", potential)
        drawing.gap_axis(axes, factor * potential.scale.energy)
        drawing.whole_ticks(axes)
    return drawing.finished(
        figure,
        "A dot is the energy of one call, and a line is the lowest so far. Calls are numbered "
        "from 1, as in the tables.",
    )


def _label(run: Run) -> str:
    return drawing.plain(f"{run.spec.title}, seed {run.seed}")


def _counts(call: Call) -> bool:
    """Whether its energy could be the run's best: it has not failed or been set aside."""
    return call.usable and not call.message


def _calls_of_run(axes: "Axes", run: Run, floor: float, colour: str) -> None:
    energies = np.array([call.energy if _counts(call) else np.nan for call in run.calls])
    gaps, numbers = unit_factor(run.potential) * (energies - floor), np.arange(len(energies)) + 1
    axes.plot(numbers, gaps, ".", color=colour, alpha=0.5, markersize=8, markeredgewidth=0)
    axes.step(numbers, np.fmin.accumulate(gaps), where="post", color=colour, label=_label(run))
    failed = [has_failed(call) for call in run.calls]
    set_aside = [call.usable and not _counts(call) for call in run.calls]
    for chosen, marker, name in ((failed, "x", "failed call"), (set_aside, "|", "set aside")):
        if len(x := numbers[chosen]):  # along the top, since they have no place on the scale
            top = axes.get_xaxis_transform()
            axes.plot(x, [0.98] * len(x), marker, color=INK, ms=4, transform=top, label=name)


def _panel(axes: "Axes", series: Sequence[Series], cost: str) -> None:
    system, (floor, name) = series[0].system, energy_floor(series)
    factor = unit_factor(system.potential)

    def spread(runs: Sequence[Run], shares: Sequence[float]) -> tuple[Array, Array]:
        """Quantiles over the runs, at each cost at which any of them improved or ended."""
        descents = [descent for run in runs if (descent := _descent(run, cost)) is not None]
        costs = np.unique(np.concatenate([spent for spent, _ in descents]))
        bests = [
            np.append(np.inf, best)[np.searchsorted(spent, costs, side="right")]
            for spent, best in descents
        ]
        gaps = np.quantile(bests, shares, axis=0, method="inverted_cdf") - floor
        gaps[abs(gaps) <= system.known_tolerance] = 0
        return costs, np.where(np.isinf(gaps), np.nan, gaps * factor)

    for one in series:
        if colour := one.colour:
            costs, (low, middle, high) = spread(one.runs, (0.25, 0.5, 0.75))
            style = "-" if from_scratch(one.runs[0]) else ":"
            last_gain = int(np.nanargmin(middle))
            dot: dict[str, Any] = {"marker": "o", "markersize": 5, "markevery": [last_gain]}
            axes.step(costs, middle, style, where="post", color=colour, lw=1.6, zorder=3, **dot)
            axes.fill_between(costs, low, high, step="post", color=colour, alpha=0.13, lw=0)
    if others := [run for one in series if not one.colour for run in one.runs]:
        costs, (low, high) = spread(others, (0.0, 1.0))
        axes.fill_between(costs, low, high, step="post", color=FAINT, alpha=0.4, lw=0, zorder=0.8)

    drawing.system_title(axes, system)
    axes.set(xscale="log", xlabel=COST_LABELS[cost])
    drawing.cost_ticks(axes.xaxis)
    drawing.energy_axis(axes, f"above the {name}", system.potential)
    drawing.gap_axis(axes, factor * system.potential.scale.energy)


def _descent(run: Run, cost: str) -> tuple[Array, Array] | None:
    """Costs and energies of only the trials that improve, so that millions make a short line."""
    best = np.minimum.accumulate(usable_energies(run))
    steps = np.flatnonzero(best < np.append(np.inf, best[:-1]) - hit_tolerance(run.potential) / 100)
    if not len(steps):
        return None
    rows = np.append(steps, len(best) - 1)
    return np.maximum(np.cumsum(run.trials[cost], dtype=np.float64)[rows], LEAST_COST), best[rows]


def _cost_of_each_best(by_system: Mapping[System, Sequence[Series]], cost: str) -> "Figure":
    figure, [axes] = drawing.panels()
    places = drawing.system_axis(axes, list(by_system))
    arrivals = {system: _arrival(series, cost) for system, series in by_system.items()}
    size = 2.5 if len(arrivals) > CROWDED else 5
    for kind, marker, colour in ARRIVAL_STYLES:
        if points := [(places[s], spent) for s, (how, spent) in arrivals.items() if how == kind]:
            axes.plot(*np.transpose(points), marker, color=colour, markersize=size, label=kind)
    axes.set(yscale="log", ylabel=COST_LABELS[cost])
    drawing.cost_ticks(axes.yaxis)
    drawing.title(axes, "", "the cost of each cluster's lowest energy")
    return drawing.finished(
        figure,
        "Each point is what a cluster's quickest run spent to reach the lowest energy.",
    )


def _arrival(series: Sequence[Series], cost: str) -> tuple[str, float]:
    """How one system's lowest energy was reached, and what its quickest run spent on that."""
    system, lowest = series[0].system, float(pooled_energies(series).min())
    is_derived, spent = min(  # a derived run may only have inherited its best, so it comes last
        (not from_scratch(run), float(run.trials[cost][: reached.argmax() + 1].sum()))
        for one in series
        for run in one.runs
        if (reached := are_hits(usable_energies(run), lowest, hit_tolerance(run.potential))).any()
    )
    kind = "only from stored structures" if is_derived else "from random starts"
    is_missed = standing(lowest, system) == "missed"
    return "above the best known" if is_missed else kind, max(spent, LEAST_COST)
