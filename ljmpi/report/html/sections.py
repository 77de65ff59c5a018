"""The report's sections of figures, and the rules that leave out a figure with nothing to show."""

import base64
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.grouping import grouped
from ljmpi.report.plots.chemical_potential import stable_compositions
from ljmpi.report.plots.drawing import MOST_PANELS, FigureRuns
from ljmpi.report.plots.energies import BINS, energy_distribution
from ljmpi.report.plots.isomers import isomer_ladder, populations
from ljmpi.report.plots.progress import best_so_far, lowest_against_calls
from ljmpi.report.plots.stability import mixing_energies, second_differences, stability
from ljmpi.report.plots.success import success_rates
from ljmpi.report.statistics.collection import GatheredRun
from ljmpi.report.statistics.isomers import with_isomer_lists
from ljmpi.report.statistics.stability import Array
from ljmpi.report.statistics.success import usable_energies
from ljmpi.report.tables.naming import family_titles
from ljmpi.report.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_APART = 2  # potentials that each get their own figures
NO_SPREAD = "A cluster is left out if all its trials ended at about the best energy."
NO_PROGRESS = "A cluster is left out if each of its runs began at about the best energy."

Runs = Sequence[GatheredRun]


class Plot(NamedTuple):
    """A section: its anchor in the page, its title, its figure, and the runs worth drawing."""

    anchor: str
    title: str
    draw: Callable[..., "Figure"]
    worth_drawing: Callable[[FigureRuns], Runs] = list
    omission: str = ""  # ends the caption if some clusters' trials were not worth drawing


def _with_several_calls(runs: Runs) -> Runs:
    return [run for run in runs if sum(call.usable for call in run.calls) > 1]


def _with_spread(runs: Runs) -> Runs:
    """Leave out the systems whose trials would all fall into one bin."""
    return _where_visible(runs, np.max)


def _with_progress(runs: Runs) -> Runs:
    """Leave out the systems whose first trials were already the best, if each has a panel."""
    if len({run.system for run in runs}) > MOST_PANELS:
        return runs
    return _where_visible(runs, lambda energies: energies[0])


def _where_visible(runs: Runs, highest: Callable[[Array], float]) -> Runs:
    by_system, visible = grouped((run for run in runs if not run.calls), lambda r: r.system), []
    for system, alike in by_system.items():
        converged = [ends[np.isfinite(ends)] for ends in map(usable_energies, alike)]
        if converged := [ends for ends in converged if len(ends)]:
            floor = min(system.best_known or np.inf, *map(np.min, converged))
            if max(map(highest, converged)) - floor > system.potential.scale.energy / BINS:
                visible += alike
    return runs if visible and len(by_system) > MOST_PANELS else visible  # one map has no gaps


def _with_telling_rates(runs: FigureRuns) -> Runs:
    """The default search has no rate, and rates that are all 100% or 0% need no figure."""
    series = [one for one in runs.series if not one.statistics.default_search]
    rates = {one.statistics.success_rate.value for one in series} - {None}
    shown = {run for one in series for run in one.runs}
    return [] if rates in ({0.0}, {1.0}) else [run for run in runs if run in shown]


COMPOSITION_PLOTS = (
    Plot("compositions", "Stable compositions", stable_compositions),
    Plot("mixing", "Mixing", mixing_energies),
)
STABILITY_PLOTS = (
    Plot("stability", "Stability", stability),
    Plot("magic", "Magic numbers", second_differences),
)
ISOMER_PLOTS = (
    Plot("isomers", "Isomers", isomer_ladder, with_isomer_lists),
    Plot("populations", "Occupation probabilities", populations, with_isomer_lists),
)
SEARCH_PLOTS = (
    Plot("calls", "Lowest energy against calls", lowest_against_calls, _with_several_calls),
    Plot("energies", "Where trials end", energy_distribution, _with_spread, NO_SPREAD),
    Plot("progress", "Progress of the search", best_so_far, _with_progress, NO_PROGRESS),
    Plot("success", "Success rate", success_rates, _with_telling_rates),
)
PLOTS = (*COMPOSITION_PLOTS, *STABILITY_PLOTS, *ISOMER_PLOTS, *SEARCH_PLOTS)


def sections(runs: Runs, tables: Mapping[str, Table], mu: object) -> Iterator[dict[str, Any]]:
    """Each section that has a figure or a table, for the template. `tables` are by anchor.

    A few potentials have their own figures. More share them, as each takes a while to draw.
    """
    titles = family_titles(run.system for run in runs)
    is_apart = 1 < len(set(titles.values())) <= MOST_APART
    groups = grouped(runs, lambda run: titles[run.system.family] if is_apart else "")
    report = FigureRuns(runs)
    for plot in PLOTS:
        options = {"mu": mu} if plot.draw is stable_compositions else {}
        pictures = [
            (name, *picture)
            for name, alike in groups.items()
            if (picture := _picture(plot, FigureRuns(alike, report), options))
        ]
        table = tables.get(plot.anchor, Table())
        if pictures or table.rows:
            yield {"anchor": plot.anchor, "title": plot.title, "pictures": pictures, "table": table}


def _picture(plot: Plot, runs: FigureRuns, options: Mapping[str, Any]) -> tuple[str, str] | None:
    """The caption and the image of one figure, or None if it would show nothing."""
    if not (chosen := FigureRuns(plot.worth_drawing(runs), runs.report)):
        return None
    try:
        figure = plot.draw(chosen, **options)
    except InputError:  # by which a figure says that these runs do not suit it
        return None
    caption = str(figure.get_label())
    if plot.omission and len(chosen.series) < len(runs.series):
        caption += f" {plot.omission}"
    return caption, _svg(figure, plot.anchor)


def _svg(figure: "Figure", salt: str) -> str:
    stream = io.BytesIO()
    if engine := figure.get_layout_engine():  # left to savefig, this would draw everything twice
        engine.execute(figure)
        figure.set_layout_engine(None)
    with require("matplotlib").rc_context({"svg.hashsalt": salt}):  # same input, same page
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return base64.b64encode(stream.getvalue()).decode()
