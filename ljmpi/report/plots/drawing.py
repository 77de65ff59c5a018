"""What the figures share: colours, panels, and how settings are named and chosen."""

import math
import textwrap
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ljmpi.basics.decimals import is_ordinary
from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.grouping import T, grouped
from ljmpi.potentials import Potential, auto_diameter
from ljmpi.report.statistics.collection import GatheredRun, Sources, gather
from ljmpi.report.statistics.families import families, is_molecular, part_names, size_of
from ljmpi.report.statistics.success import (
    Statistics,
    by_setting,
    from_scratch,
    lowest_minimum,
    shared_goal,
    statistics,
)
from ljmpi.report.tables.naming import energy_unit, family_name, family_titles, short_name
from ljmpi.report.tables.text import counted, printable, three_digits
from ljmpi.systems import System
from ljmpi.systems.run import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

WIDTH = 10.0  # inches
MOST_PANELS = 6
CROWDED = 200  # systems on one axis, above which the points are drawn smaller
SAMPLE_PANELS = 4  # where there are more than the most
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
FAINT = "#c3c8cf"
BELOW_SCALE = "#f6d3ae"
INK, SOFT = "#30363d", "#59636e"
LONGEST_NOTE = 70  # letters that fit over half a page
LEGEND: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": 9}
LEGEND_LETTERS, LEGEND_MARK = 135, 8  # the widths of a figure, and of a line's sample, in letters
LINEAR_GAP = 0.1  # in bond energies
MOTIF_COLOURS = {
    "icosahedral": COLOURS[1],
    "decahedral": COLOURS[4],
    "fcc": COLOURS[2],
    "tetrahedral": COLOURS[0],
    "other": "#7d8590",
}


@dataclass(frozen=True)
class Series:
    """The runs of one system and setting, over all their seeds."""

    runs: Sequence[Run]
    label: str
    statistics: Statistics
    colour: str | None = None  # only the leading settings have one

    @property
    def n_atoms(self) -> int:
        """The size of its cluster."""
        return self.runs[0].n_atoms

    @property
    def system(self) -> System:
        """The system of all its runs."""
        return self.runs[0].system


class FigureRuns(list[GatheredRun]):
    """The gathered runs that one figure shows. In a report, their potentials may differ.

    `report` is all the runs of the report, if the figure is part of one. Colours and goals are
    chosen among those, so that they are the same in all its figures.
    """

    def __init__(self, runs: Iterable[GatheredRun], report: "FigureRuns | None" = None) -> None:
        super().__init__(runs)
        self.report = report

    @cached_property
    def series(self) -> list[Series]:
        """A series for each system and setting."""
        if self.report is None:
            return all_series(self)
        shown = set(self)
        return [one for one in self.report.series if one.runs[0] in shown]


def of_one_potential(sources: Sources) -> FigureRuns:
    """The runs, which must have energies that can be compared, unless a report chose them."""
    if isinstance(sources, FigureRuns):
        return sources
    runs = gather(sources)
    if len(titles := family_titles(run.system for run in runs)) > 1:
        raise InputError(
            f"a figure shows one potential, and these runs have {'; '.join(titles.values())}: "
            "choose with ljmpi.load(FILE).where(potential=...)"
        )
    return FigureRuns(runs)


def has_one_family(systems: Iterable[System]) -> bool:
    """Whether they have one potential and one support."""
    return len({system.family for system in systems}) == 1


def fit_in_panels(systems: Collection[System]) -> bool:
    """Whether each of these systems can have a panel of its own. If not, they share an axis."""
    return len(systems) <= MOST_PANELS and has_one_family(systems)


def all_series(runs: Sequence[Run]) -> list[Series]:
    """A series for each system and setting. Those of one system share the goal of a hit."""
    runs = [run for run in runs if not run.calls and run.method != "relax-support"]
    runs = [run for run in runs if len(run.trials["index"])]
    series = [
        Series(group, _label(group[0]), statistics(group, goal))
        for of_size in grouped(runs, lambda run: run.system).values()
        for goal in [shared_goal(of_size)]
        for group in by_setting(of_size)
    ]
    colours = palette(series)
    return [replace(one, colour=colours.get(one.label)) for one in series]


def _label(run: Run) -> str:
    """The same at every size, even if the diameter follows the size."""
    spec, automatic = run.spec, auto_diameter(run.n_atoms)
    if spec.settings.get("diameter") in (automatic, [automatic]):
        spec = replace(spec, settings={**spec.settings, "diameter": "auto"})
    text = f"{run.method} {spec.label}".strip() + ("" if from_scratch(run) else " (from parents)")
    return plain(text)


def ranked_labels(series: Sequence[Series]) -> list[str]:
    """The labels of the settings, the most successful first, by the mean over sizes."""
    by_label = grouped(series, lambda one: one.label)

    def rank(label: str) -> tuple[float, float]:
        found = [one.statistics for one in by_label[label]]
        rate = sum(one.success_rate.value or 0 for one in found) / len(found)
        return -rate, sum(one.gap or 0 for one in found) / len(found)

    return sorted(by_label, key=rank)


def palette(series: Sequence[Series]) -> dict[str, str]:
    """A colour for each of the leading settings. The others are drawn FAINT."""
    return dict(zip(ranked_labels(series), COLOURS, strict=False))


def motif_colour(motif: str) -> str:
    """The colour of a motif, which is the same in every figure."""
    return MOTIF_COLOURS.get(motif, COLOURS[3])


def with_unit(quantity: str, potential: Potential) -> str:
    """The label of an axis of energies, such as "mixing energy (eV)"."""
    return f"{quantity} ({energy_unit(potential)})"


def energy_axis(axes: "Axes", quantity: str, potential: Potential) -> None:
    """Label the y axis as one of energies, in two lines if there are several rows of panels."""
    separator = "\n" if len(axes.figure.axes) > 2 else " "
    axes.set_ylabel(f"{quantity}{separator}({energy_unit(potential)})")
    if not is_ordinary(potential.scale.energy):  # a shared power of ten would lie on the title
        axes.yaxis.set_major_formatter("{x:.4g}")


def plain(text: str) -> str:
    """Text made safe for matplotlib, which would typeset what lies between two dollars."""
    return printable(text).replace("$", r"\$")


def finished(figure: "Figure", *caption: str) -> "Figure":
    """Add a legend that has each label of the panels' lines once, and keep the caption.

    The caption's sentences become the figure's label, which the report prints.
    """
    shared_legend(figure)
    figure.set_label(" ".join(filter(None, caption)))
    return figure


def title(axes: "Axes", text: str, *notes: str) -> None:
    """Give a panel a bold title, and under it a line of notes."""
    note = textwrap.shorten("; ".join(filter(None, notes)), LONGEST_NOTE, placeholder="...")
    style: dict[str, Any] = {"fontsize": 11, "fontweight": "bold", "y": 1}
    axes.set_title(plain(text), loc="left", pad=19 if note else 6, **style)
    if note:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        axes.annotate(plain(note), (0, 1), (0, 6), fontsize=9, color=SOFT, gid="note", **place)


def write_beside(axes: "Axes", text: str, point: tuple[float, float], gap: float) -> None:
    """Write a label to the right of a point of the data, `gap` typographic points away."""
    axes.annotate(text, point, (gap, 0), textcoords="offset points", va="center", fontsize=9)


def system_title(axes: "Axes", system: System, *notes: str) -> None:
    """Title a panel with its system, and name the potential among the notes."""
    title(axes, short_name(system), *notes, family_name(system))


def first_panels(items: Sequence[T]) -> tuple["Figure", list[tuple["Axes", T]]]:
    """A figure with a panel for each item, or for the first few if there are many."""
    figure, found = panels(len(items) if len(items) <= MOST_PANELS else SAMPLE_PANELS)
    if len(found) < len(items):
        more = "--potential, --size and --composition choose others"
        figure.suptitle(f"the first {len(found)} of {len(items)}: {more}", fontsize=9, color=SOFT)
    return figure, list(zip(found, items, strict=False))


def gap_axis(axes: "Axes", bond: float) -> None:
    """Scale the y axis for energies above a floor: linear near it, and logarithmic further up."""
    linear = 10.0 ** round(math.log10(LINEAR_GAP * bond))
    axes.set_yscale("symlog", linthresh=linear, linscale=0.5)
    ticker = require("matplotlib.ticker")
    axes.yaxis.set_major_locator(
        ticker.SymmetricalLogLocator(subs=(1, 3), linthresh=linear, base=10)
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.axhline(0, color=INK, linestyle="--", linewidth=1, zorder=0.9)
    lowest, highest = axes.dataLim.intervaly
    axes.set_ylim(min(-linear / 4, 1.5 * lowest), max(bond, 1.5 * highest))


def density_colours() -> "Colormap":
    """A scale of blues, in which darker is more and the lightest still shows on white."""
    colours = require("matplotlib.colors").LinearSegmentedColormap
    scale: Colormap = colours.from_list("density", ["#cfe8f7", COLOURS[5], COLOURS[0], "#06204a"])
    return scale


def percent_map(
    axes: "Axes", percentages: ArrayLike, least: float, label: str, **placement: Any
) -> "Colorbar":
    """Draw a grid of percentages on a logarithmic scale of colours, from `least` to 100.

    Values below `least` are orange. `placement` is matplotlib's `extent` and `origin`.
    """
    colours = density_colours().with_extremes(under=BELOW_SCALE)
    scale: dict[str, Any] = {"cmap": colours, "norm": "log", "vmin": least, "vmax": 100}
    image = axes.imshow(percentages, aspect="auto", interpolation="none", **scale, **placement)
    axes.grid(False)
    return axes.figure.colorbar(image, ax=axes, label=label, format="%g")


def baseline(series: Sequence[Series]) -> tuple[float | None, str]:
    """The energy from which those of one system are measured, and its name."""
    if (reference := series[0].system.best_known) is not None:
        return reference, "best known"
    return lowest_minimum(run for one in series for run in one.runs), "best found"


def new_figure(height: float, width: float = WIDTH) -> "Figure":
    """An empty figure, sized in inches. Not through pyplot, which keeps every figure alive."""
    figure: Figure = require("matplotlib.figure").Figure((width, height), layout="constrained")
    return figure


def panels(count: int = 1, height: float = 4.0) -> tuple["Figure", list["Axes"]]:
    """A figure with this many empty panels, in two columns."""
    columns = 1 if count == 1 else 2
    rows = math.ceil(count / columns)
    figure = new_figure(height if rows == 1 else 3.1 * rows + 0.6)
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.05)
    found = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axes in found:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#eceef1")
        axes.set_axisbelow(True)
    return figure, found


def add_legend(figure: "Figure", series: Sequence[Series]) -> None:
    """Add a legend of the settings' colours."""
    line = require("matplotlib.lines").Line2D
    colours = {one.label: one.colour for one in series}
    entries = {label: colours[label] for label in ranked_labels(series) if colours[label]}
    if others := len(colours) - len(entries):
        entries[counted(others, "less successful setting")] = FAINT
    handles = [line([], [], color=colour, linewidth=2.5) for colour in entries.values()]
    figure.legend(handles, entries, ncols=_legend_columns(entries, 3), **LEGEND)


def shared_legend(figure: "Figure") -> None:
    """Add a legend that has each label of the panels' lines once."""
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    if lines := {label: line for label, line in lines.items() if not label.startswith("_")}:
        figure.legend(lines.values(), lines, ncols=_legend_columns(lines, 6), **LEGEND)


def _legend_columns(labels: Iterable[str], most: int) -> int:
    """As many columns as fit across a figure, so that no label is cut off."""
    widest = max(map(len, labels), default=0) + LEGEND_MARK
    return max(1, min(most, LEGEND_LETTERS // widest))


def cost_ticks(axis: "Axis") -> None:
    """Label a logarithmic axis as "20k", since powers of ten are slow to typeset."""
    ticker, (low, high) = require("matplotlib.ticker"), axis.get_data_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
    axis.set_major_formatter(lambda value, _: three_digits(value))
    axis.set_minor_locator(ticker.NullLocator())


def whole_ticks(axes: "Axes") -> None:
    """Put the ticks of the x axis at whole numbers."""
    locator = require("matplotlib.ticker").MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_locator(locator)


def system_axis(axes: "Axes", systems: Sequence[System]) -> dict[System, int]:
    """Label the x axis, and place the systems by whichever of size and composition varies."""
    places = {system: k for k, system in enumerate(systems)}
    if not has_one_family(systems):
        firsts = (family[0] for family in families(systems))
        names = {places[one]: family_name(one)[-24:] or one.potential.spec for one in firsts}
        axes.set_xlabel("by potential, and then by size and composition")
    elif len({s.composition for s in systems}) > 1 and len(part_names(systems)) > 1:
        names = {k: short_name(system) for system, k in places.items()}
    else:
        by_size = size_axis(axes, list(map(size_of, systems)))
        axes.set_xlabel(size_label(systems[0]))
        return {system: by_size[size_of(system)] for system in systems}
    ticks = list(names)[:: math.ceil(len(names) / 25)]
    axes.set_xticks(ticks, [plain(names[k]) for k in ticks], rotation=45, ha="right", fontsize=9)
    return places


def size_label(system: System) -> str:
    """The label of an axis of sizes."""
    return "molecules, N" if is_molecular(system) else "atoms, N"


def size_axis(axes: "Axes", sizes: Sequence[int]) -> dict[int, int]:
    """Tick the x axis, and place the sizes: to scale, or side by side if they are far apart."""
    if sizes[-1] - sizes[0] < 2 * len(sizes):
        whole_ticks(axes)
        return {n: n for n in sizes}
    step = math.ceil(len(sizes) / 25)
    axes.set_xticks(range(0, len(sizes), step), list(map(str, sizes[::step])))
    return {n: k for k, n in enumerate(sizes)}
