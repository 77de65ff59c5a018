"""A card for each structure: its caption, and the data from which the browser draws it."""

import base64
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.extras import require
from ljmpi.driver.settings.values import show_numbers
from ljmpi.formats.outgoing import Outgoing
from ljmpi.formats.text_writing import extended_xyz
from ljmpi.formats.writing import xyz_header
from ljmpi.potentials.base import MOST_SPECIES
from ljmpi.report.html import models
from ljmpi.report.statistics.evidence import Evidence, standing
from ljmpi.report.statistics.isomers import distinct
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.tables.naming import family_name
from ljmpi.report.tables.text import counted, printable
from ljmpi.report.tables.units import energy_text
from ljmpi.systems import System
from ljmpi.systems.minima import Minimum
from ljmpi.systems.run import Run, RunHeader
from ljmpi.systems.units.lengths import usual_unit

ASSETS = Path(__file__).parent / "assets"
ENVIRONMENTS = list(models.ENVIRONMENT_COLOURS)

Card = dict[str, Any]


def render(template: str, cards: Sequence[Card], **values: Any) -> str:
    """Fill a template of the assets folder. It gets the cards, the viewer's data and `values`."""
    drawn = [card["model"] for card in cards]
    packed = [card["cluster"] for card in cards if card["cluster"].is_close_packed]
    supports = list(dict.fromkeys(model["beneath"] for model in drawn))  # each once, for downloads
    viewer = {
        "colours": models.ENVIRONMENT_COLOURS,
        "environments": ENVIRONMENTS,
        "bondColour": models.BOND_COLOUR,
        "radii": {
            "open": models.RADIUS,
            "support": models.SUPPORT_RADIUS,
            "solid": models.SOLID_RADIUS,
        },
        "hydrogenBondColour": models.HYDROGEN_BOND_COLOUR,
        "hasSpecies": any(cluster.by_species for cluster in packed),
        "supports": supports,
        "models": [model | {"beneath": supports.index(model["beneath"])} for model in drawn],
    }
    present = {name for cluster in packed for name in cluster.environments}
    values |= {
        "cards": cards,
        "viewer": viewer,
        "environments": {k: c for k, c in models.ENVIRONMENT_COLOURS.items() if k in present},
        "all_have_species": all(cluster.by_species for cluster in packed),
        "has_hydrogen_bonds": any(len(card["cluster"].hydrogen_bonds) for card in cards),
    }
    html: str = _templates().get_template(template).render(values)
    return html


@cache
def _templates() -> Any:
    jinja = require("jinja2")
    return jinja.Environment(
        loader=jinja.FileSystemLoader(ASSETS),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def verdict(found: Evidence) -> tuple[str, str]:
    """The CSS class and the words of a card's verdict."""
    system, energy = found.run.system, found.minimum.energy
    hits = counted(found.hits, "independent hit")
    if system.potential.is_calculator and found.trials:
        hits = f"reached by {found.hits} of {counted(found.trials, 'seed')}"
    elif system.potential.is_calculator:
        return "plain", f"the lowest of {counted(len(found.run.calls), 'call')}"
    if system.best_known is None:
        return ("short", f"thin: {hits}") if found.thin else ("good", f"agreed: {hits}")
    style, words = _against_published(energy, system)
    return style, f"{words}, {hits}"


def _against_published(energy: float, system: System) -> tuple[str, str]:
    place, gap = standing(energy, system), abs(energy - (system.best_known or 0))
    distance = energy_text(gap, system.potential)
    if place == "missed":
        return "short", f"{distance} above the best known"
    if place == "below":
        return "below", f"{distance} below the published table: run ljmpi verify"
    return ("good", "best known") if place else ("plain", "")


def system_cards(found: Evidence, runs: Sequence[Run], count: int, mark: str = "") -> list[Card]:
    """Cards for the `count` lowest minima of the runs of one system. `mark` goes on the first."""
    cards = [card(found.minimum, found.run, verdict(found)) | {"mark": mark}]
    owners = {
        minimum: run
        for run in runs
        for minimum in run.minima[:count]
        if count > 1 and not _is_copy(minimum, run, runs)
    }
    for minimum in distinct(list(owners), count)[1:]:
        gap = energy_text(minimum.energy - found.minimum.energy, minimum.potential)
        above = "plain", f"{gap} above the lowest"
        cards.append(card(minimum, owners[minimum], above, len(cards) + 1))
    return cards


def _is_copy(minimum: Minimum, run: Run, others: Sequence[Run]) -> bool:
    """Trial 0 of a correction repeats its parent: the run that found it deserves the credit."""
    is_repeat = run.method == "correct" and minimum.trial == 0
    return is_repeat and any(other.name == run.parents[0].source for other in others)


def card(
    minimum: Minimum,
    run: RunHeader | None = None,
    words: tuple[str, str] | None = None,
    rank: int = 1,
) -> Card:
    """The card of one minimum, with `words` as from `verdict` and its `rank` from 1."""
    cluster = models.model(minimum)
    potential, system, shape = minimum.potential, minimum.system, shape_fields(minimum)
    info = {"point_group": shape["point_group"], "motif": shape["motif"]}
    info |= {"run": run.name, "trial": minimum.trial} if run else {}
    name = system.formula or f"n{minimum.n_atoms}"
    species = zip(minimum.counts, cluster.species_colours.items(), strict=True)
    words_of_shape = [shape["fine_motif"], counted(len(cluster.bonds), "bond")]
    if system.members:
        n_bonds = len(cluster.hydrogen_bonds)
        words_of_shape = [counted(n_bonds, "hydrogen bond")] if n_bonds else []
    facts = [", ".join(filter(None, [shape["point_group"], *words_of_shape]))]
    if minimum.support:
        facts.append(f"{shape['contacts']} on the support, {counted(shape['layers'], 'layer')}")
    if minimum.support and system.support and system.support.relaxes:
        moved = np.linalg.norm(minimum.support.positions - system.support.positions, axis=1)
        facts.append(f"the support moved by up to {moved.max():.2f} {potential.length_unit}")
    if minimum.old_ranks:
        facts.append(f"rank {rank}, was {show_numbers(minimum.old_ranks)}")
    step = f"call {minimum.trial + 1}" if potential.is_calculator else f"trial {minimum.trial}"
    return {
        "minimum": minimum,
        "cluster": cluster,
        "rank": rank,
        "title": system.formula or f"N = {minimum.n_atoms}",
        "run_name": run.name if run else "",
        "energy": energy_text(minimum.energy, potential),
        "potential": family_name(system),
        "species": [
            (f"{count} {label}", colour)
            for count, (label, colour) in species
            if count and cluster.by_species
        ],
        "support": cluster.support_colours,
        "verdict": words or _against_published(minimum.energy, system),
        "facts": facts,
        "source": f"{run.spec.title}, seed {run.seed}, {step}" if run else "",
        "model": _viewer_data(minimum, cluster, info, f"{name}-{rank}" if rank > 1 else name),
    }


def _viewer_data(
    minimum: Minimum, cluster: models.Model, info: Mapping[str, Any], name: str
) -> dict[str, Any]:
    """Positions are those that an export would write, in single precision."""
    comment, symbols, factor = xyz_header(minimum, info)
    positions, beneath = minimum.positions * factor, ""
    if minimum.support:
        whole = extended_xyz(Outgoing.of(minimum, usual_unit(minimum.potential), info))
        _, comment, *_, beneath = whole.split("\n", 2 + minimum.n_atoms)
    centre = positions.mean(axis=0)
    kinds = MOST_SPECIES * np.array([ENVIRONMENTS.index(name) for name in cluster.environments])
    colours = cluster.support_colours
    return {
        "positions": _packed(positions, "<f4"),
        "bonds": _packed(cluster.sticks, "<u2"),
        "hydrogenBonds": _packed(cluster.hydrogen_bonds, "<u2"),
        "bySpecies": cluster.by_species,
        "isClosePacked": cluster.is_close_packed,
        "kinds": _packed(kinds + cluster.kinds, "u1"),
        "support": _packed(cluster.support @ cluster.axes * factor + centre, "<f4"),
        "supportKinds": _packed([list(colours).index(k) for k in cluster.support_labels], "u1"),
        "supportColours": list(colours.values()),
        "centre": centre.tolist(),
        "axes": cluster.axes.round(6).tolist(),
        "bond": cluster.length * factor,
        "sizes": cluster.sizes,
        "speciesColours": list(cluster.species_colours.values()),
        "symbols": list(symbols),
        "comment": comment,
        "beneath": beneath,
        "file": f"{name}.xyz",
    }


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()
