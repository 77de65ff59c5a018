"""The figure of which composition is stable as the chemical potential of one species changes."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import COLOURS, FAINT, INK
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.evidence import lowest_of_each
from ljmpi.report.statistics.families import multiplicity_of
from ljmpi.report.statistics.stability import OpenSystem, chemical_potentials, open_systems
from ljmpi.report.tables.naming import family_name, short_name
from ljmpi.report.tables.sizes import energies_of
from ljmpi.report.tables.units import unit_factor
from ljmpi.systems import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARGIN = 0.2  # of the range in which the stable composition changes, shown on either side of it
NARROWEST_NAMED = 0.02  # of the axis: a band that is narrower has no room for its formula


def stable_compositions(sources: Sources, mu: object = None) -> "Figure":
    """E - n mu of each composition against mu, with the range in which each is the lowest.

    `mu` is as {"O": -5.2}: the first species that varies is the axis, and any others are held at
    their values. Without it, the species is the one that the sweep adds to a fixed core.
    """
    given = chemical_potentials(mu)
    energies = energies_of(lowest_of_each(drawing.of_one_potential(sources)))
    groups = [group for group in open_systems(energies, given) if np.ptp(group.amounts)]
    if not groups:
        raise InputError("this needs clusters that differ in the number of one species alone")
    figure, panels = drawing.first_panels(groups)
    for axes, group in panels:
        _panel(axes, group, given.get(group.species))
    return drawing.finished(
        figure,
        "Each line is E - n mu of one composition, where n counts the species on the axis, less "
        "that of the composition with the fewest. The lowest line is the stable composition, "
        "which each coloured band names. Entropy is not included.",
    )


def _panel(axes: "Axes", group: OpenSystem, marked: float | None) -> None:
    ranges, first = group.stable_ranges(), group.systems[0]
    potential, factor = first.potential, unit_factor(first.potential)
    changes = [high for _, high in ranges.values()][:-1] + ([] if marked is None else [marked])
    margin = MARGIN * (np.ptp(changes) or potential.scale.energy)
    ends = np.array([min(changes) - margin, max(changes) + margin])
    poorest, *_, richest = ranges

    def line(system: System, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grand = group.grand_potentials(mu[:, None])
        own, zero = (grand[:, group.systems.index(one)] for one in (system, poorest))
        return factor * mu, factor * (own - zero)

    for system in group.systems:
        axes.plot(*line(system, ends), color=FAINT, linewidth=1, label="not stable there")
    style: dict[str, Any] = {"ha": "center", "va": "top", "rotation": 90, "fontsize": 9}
    for (system, stable), colour in zip(ranges.items(), cycle(COLOURS), strict=False):
        x, y = line(system, np.clip(stable, *ends))
        axes.plot(x, y, color=colour, linewidth=2.5)
        axes.axvspan(*x, color=colour, alpha=0.12, linewidth=0)
        if np.ptp(x) > NARROWEST_NAMED * factor * np.ptp(ends):
            axes.text(x.mean(), 0.98, _name(system), transform=axes.get_xaxis_transform(), **style)
    if marked is not None:
        axes.axvline(factor * marked, color=INK, linestyle="--", linewidth=1, label="the given mu")
    depth = -line(richest, ends)[1][-1]
    axes.set(xlim=factor * ends, ylim=(-1.05 * depth, 0.5 * depth))
    axes.set_xlabel(drawing.with_unit(f"chemical potential of {group.species}, mu", potential))
    drawing.energy_axis(axes, f"E - n mu, from {_name(poorest)}", potential)
    names = map(short_name, (poorest, richest))
    drawing.title(axes, " to ".join(names), family_name(first, spin=False))


def _name(system: System) -> str:
    name, multiplicity = short_name(system), multiplicity_of(system)
    return drawing.plain(f"{name}, 2S+1 = {multiplicity}" if multiplicity else name)
