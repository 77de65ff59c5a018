"""Figures of a system's lowest minima: their ladder of energies, and how each is occupied."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.report.plots import drawing
from ljmpi.report.plots.drawing import INK
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.isomers import BOLTZMANN, Ladder, ladders, thermal_energies
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.tables.text import counted
from ljmpi.report.tables.units import unit_factor
from ljmpi.structure import harmonic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TEMPERATURES = 150
HESSIAN_WORK = 1e11  # minima times (3 N)^3 in one panel: several seconds of eigenvalues


def _panels(found: list[Ladder]) -> tuple["Figure", list[tuple["Axes", Ladder]]]:
    found = [ladder for ladder in found if len(ladder.minima) > 1]
    if not found:
        raise InputError("there are no two minima of one size to compare")
    figure, panels = drawing.first_panels(found)
    for axes, ladder in panels:
        drawing.system_title(axes, ladder.system, f"the lowest {len(ladder.minima):,} minima found")
    return figure, panels


def isomer_ladder(sources: Sources) -> "Figure":
    """A rung for each minimum at its energy above the best, and a ladder for each motif."""
    figure, panels = _panels(ladders(drawing.of_one_potential(sources)))
    for axes, ladder in panels:
        by_motif = grouped(ladder.minima, lambda minimum: shape_fields(minimum)["motif"] or "")
        factor = unit_factor(ladder.system.potential)
        for k, (motif, minima) in enumerate(by_motif.items()):
            heights = [factor * (minimum.energy - ladder.minima[0].energy) for minimum in minima]
            axes.hlines(heights, k - 0.3, k + 0.3, drawing.motif_colour(motif), linewidth=1.2)
            lowest = shape_fields(minima[0])["point_group"]
            drawing.write_beside(axes, lowest, (k + 0.3, heights[0]), 4)
        names = [f"{motif}\n{counted(len(m), 'isomer')}".strip() for motif, m in by_motif.items()]
        axes.set_xticks(range(len(names)), names, fontsize=9)
        axes.set_xlim(-0.6, len(names) - 0.4)
        drawing.energy_axis(axes, "above the best", ladder.system.potential)
        axes.grid(False, axis="x")
    return drawing.finished(
        figure,
        "Each rung is a distinct minimum, at its energy above the lowest. Each motif has a column, "
        "labelled with the point group of its lowest minimum.",
    )


def populations(sources: Sources) -> "Figure":
    """The occupation probability of each motif, and of the lowest minimum, against temperature."""
    found = ladders(drawing.of_one_potential(sources))
    figure, panels = _panels(
        [_affordable(one) for one in found if one.system.potential.can_evaluate]
    )
    for axes, ladder in panels:
        potential = ladder.system.potential
        thermal = np.linspace(0, thermal_energies(potential)[-1], TEMPERATURES + 1)[1:]
        shares = 100 * harmonic.populations(ladder.minima, thermal)
        in_kelvins = potential.energy_unit == "eV"
        x = thermal / BOLTZMANN if in_kelvins else thermal
        for motif, share in ladder.motif_shares(shares).items():
            axes.plot(x, share, color=drawing.motif_colour(motif), linewidth=2, label=motif)
        axes.plot(x, shares[:, 0], ":", color=INK, linewidth=1.3, label="the lowest minimum alone")
        axes.set_xlabel("temperature (K)" if in_kelvins else drawing.with_unit("kT", potential))
        axes.set(ylabel="occupation probability (%)", xlim=(0, x[-1]), ylim=(-2, 102))
    return drawing.finished(figure, harmonic.LIMITS)


def _affordable(ladder: Ladder) -> Ladder:
    """The ladder with only as many minima as there is time to find the frequencies of."""
    count = int(HESSIAN_WORK / (3 * ladder.system.n_atoms) ** 3)
    return replace(ladder, minima=ladder.minima[:count])
