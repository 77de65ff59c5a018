"""The report: one HTML file that holds its own pictures, styles and script."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ljmpi.basics.extras import require
from ljmpi.basics.grouping import grouped
from ljmpi.driver.settings.values import show_numbers
from ljmpi.driver.sources import without_rigid_stages
from ljmpi.driver.starts import rigid
from ljmpi.formats.destination import checked_page_destination, replacing
from ljmpi.report.html import cards
from ljmpi.report.html.sections import sections
from ljmpi.report.statistics.calls import has_failed
from ljmpi.report.statistics.collection import GatheredRun, Sources, gather
from ljmpi.report.statistics.evidence import lowest_of_each
from ljmpi.report.statistics.families import energy_scale, size_of
from ljmpi.report.statistics.isomers import with_isomer_lists
from ljmpi.report.statistics.success import without_copies
from ljmpi.report.tables import reproduce
from ljmpi.report.tables.isomers import isomer_table
from ljmpi.report.tables.naming import energy_unit, family_name, name_systems
from ljmpi.report.tables.rankings import spin_table, stability_table
from ljmpi.report.tables.runs import tables
from ljmpi.report.tables.sizes import Lowest, mixing_table, size_table
from ljmpi.report.tables.summary import MOST_FOR_PEOPLE, summarise
from ljmpi.report.tables.table import Record, Table
from ljmpi.report.tables.text import percent, three_digits
from ljmpi.report.tables.units import energies_in, energy_text
from ljmpi.systems import System
from ljmpi.version import VERSION

LIBRARIES = ("matplotlib", "jinja2", "scipy")
MINIMA_OF_ONE_SIZE = 4  # a report of several sizes shows the lowest of each
ISOMERS_DRAWN, ISOMERS_LISTED = 12, 100
LONGEST_TITLE = 40
MOST_IN_HEADLINE = 8  # stable compositions or magic sizes

Headline = tuple[str, str]  # a value in large type, and what it is


def write_report(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    mu: object = None,
    energy_unit: str | None = None,
) -> None:
    """Write one HTML page for a result file, a run, or a list of either.

    `mu`, as in {"O": -5.2}, ranks compositions at these chemical potentials. `energy_unit` is
    "eV", "kJ/mol" or "kcal/mol".
    """
    for library in LIBRARIES:
        require(library)
    runs = gather(sources)
    inputs = (Path(name) for run in runs for name in run.files)
    output = checked_page_destination(Path(output), inputs)
    with energies_in(energy_unit, (run.potential for run in runs)):
        html = _render(runs, mu)
    with replacing(output) as draft:
        draft.write_text(html, encoding="utf-8")


def _render(runs: Sequence[GatheredRun], mu: object) -> str:
    by_system, lowest = grouped(runs, lambda run: run.system), lowest_of_each(runs)
    explored, compositions = with_isomer_lists(runs), stability_table(runs, mu)
    count = 1 if len(lowest) > 1 else ISOMERS_DRAWN if explored else MINIMA_OF_ONE_SIZE
    sizes = size_table(runs)
    marks = _marks(dict(zip(lowest, sizes.records, strict=True)), compositions)
    sizes, order = _stable_first(sizes, marks)
    beside_figures = {"compositions": compositions, "mixing": mixing_table(runs)}
    if explored:
        beside_figures["isomers"] = isomer_table(explored, count=ISOMERS_LISTED, doubts=True)
    listed = (run for run in runs[:MOST_FOR_PEOPLE] if len(run.trials["index"]))
    commands, history = list(map(reproduce.commands, listed)), _history(runs)
    return cards.render(
        "report.html",
        [
            card
            for system in order
            for card in cards.system_cards(
                lowest[system], by_system[system], count, ", ".join(marks[system])
            )
        ],
        subject=_subject(list(by_system)),
        units={system.potential.spec: energy_unit(system.potential) for system in by_system},
        version=VERSION,
        files=list(dict.fromkeys(name for run in runs for name in run.files)),
        headlines=[*_stable(marks, mu), *_answers(lowest, runs), *_costs(runs, history)],
        size_table=sizes,
        is_reordered=order != list(lowest),
        spin_table=spin_table(lowest),
        plots=list(sections(runs, beside_figures, mu)),
        tables=tables(summarise(runs, MOST_FOR_PEOPLE)),
        has_intervals=not all(run.calls for run in runs),
        most_rows=MOST_FOR_PEOPLE,
        commands=[line for lines in commands for line in lines],
        derived=commands.count([]),
        unlisted=max(0, len(runs) - MOST_FOR_PEOPLE),
        invocations=[(entry, _busy_share([entry])) for entry in history],
    )


def _marks(sizes: Mapping[System, Record], compositions: Table) -> dict[System, list[str]]:
    """The marks of the table of sizes, and "stable" for what a chemical potential selects."""
    stable = {
        row["run"]
        for row in compositions.records
        if (row["rank"] == 1 if row["rank"] else row["ever_stable"])
    }
    return {
        system: [*row["marks"], "stable"] if row["run"] in stable else row["marks"]
        for system, row in sizes.items()
    }


def _is_stable(marks: Sequence[str]) -> bool:
    return "hull" in marks or "stable" in marks


def _stable_first(sizes: Table, marks: Mapping[System, list[str]]) -> tuple[Table, list[System]]:
    """The table with its stable compositions on top, by mixing energy, and its systems in order."""
    systems, column = list(marks), sizes.headings.index("mark")

    def place(row: int) -> tuple[int, float]:
        if not _is_stable(marks[systems[row]]):
            return 1, 0.0
        return 0, sizes.records[row]["mixing_energy"] or 0.0

    order, rows = sorted(range(len(systems)), key=place), []
    for k in order:
        rows.append(cells := list(sizes.rows[k]))
        cells[column] = cells[column]._replace(text=", ".join(marks[systems[k]]))
    records = [sizes.records[k] for k in order]
    return replace(sizes, rows=rows, records=records), [systems[k] for k in order]


def _subject(systems: Sequence[System]) -> str:
    first, last, sizes = systems[0], systems[-1], sorted(map(size_of, systems))
    span = show_numbers(sizes)
    if len(span) > LONGEST_TITLE:
        span = f"{sizes[0]} to {sizes[-1]}"
    if (models := len({energy_scale(rigid(system)) for system in systems})) > 1:
        return f"Clusters of {models} energy models, N = {span}"
    name = family_name(first, spin=len({system.family for system in systems}) == 1)
    if first.formula and last.formula:
        return f"{' to '.join(dict.fromkeys([first.formula, last.formula]))}, {name}"
    return f"{name or 'Lennard-Jones'} clusters, N = {span}"


def _stable(marks: Mapping[System, list[str]], mu: object) -> Iterator[Headline]:
    """Name the stable compositions, or if there are none, the magic sizes."""
    stable = [system for system in marks if _is_stable(marks[system])]
    chosen = stable or [system for system in marks if "magic" in marks[system]]
    names = list(dict.fromkeys(s.formula or str(size_of(s)) for s in chosen))
    if names:
        caption = "stable composition" if stable else "magic size"
        caption += "s" if len(names) > 1 else ""
        if any("stable" in marks[system] for system in stable):
            caption += " at the given chemical potential" if mu else " at some chemical potential"
        if len(names) > MOST_IN_HEADLINE:
            caption += f", and {len(names) - MOST_IN_HEADLINE} more"
        yield ", ".join(names[:MOST_IN_HEADLINE]), caption


def _answers(lowest: Lowest, runs: Sequence[GatheredRun]) -> Iterator[Headline]:
    """Answer "did it find the best?". A cluster whose support was then relaxed counts once."""
    systems = list(dict.fromkeys(run.system for run in without_rigid_stages(runs)))
    if len(systems) == 1 and (found := lowest.get(systems[0])):
        verdict = cards.verdict(found)[1] + ("" if found.minimum.converged else ", not converged")
        yield energy_text(found.minimum.energy, found.run.potential), verdict
        return
    for is_published, some in grouped(systems, lambda s: s.best_known is not None).items():
        failing = [s for s in some if s not in lowest or lowest[s].verdict in ("missed", "thin")]
        caption = "clusters reach the best known energy" if is_published else "clusters are agreed"
        if 0 < len(failing) < len(some):
            caption += f"; not {name_systems(failing, 3)}"
        yield f"{len(some) - len(failing)} of {len(some)}", caption


def _costs(runs: Sequence[GatheredRun], history: Sequence[Mapping[str, Any]]) -> Iterator[Headline]:
    caption = "run" if len(runs) == 1 else "runs"
    unfinished = sum(not run.complete for run in runs)
    yield f"{len(runs):,}", f"{caption}, {unfinished} unfinished" if unfinished else caption
    distinct = without_copies(runs)
    calls = [call for run in distinct for call in run.calls]
    trials = sum(len(run.trials["index"]) for run in distinct) - len(calls)
    if trials or not calls:
        yield f"{trials:,}", "trials"
    if calls:
        yield f"{len(calls):,}", f"calls, {sum(map(has_failed, calls)):,} failed"
    seconds = sum(float(run.trials["seconds"].sum(dtype=float)) for run in distinct)
    time = f"{seconds / 3600:,.1f} h" if seconds > 999 else f"{three_digits(seconds)} s"
    yield time, "computing time" if calls else "CPU time"
    if busy := _busy_share(history):
        yield busy, "of the time, the cores were busy"


def _history(runs: Sequence[GatheredRun]) -> list[Mapping[str, Any]]:
    """Each command that added to the files, once, in the order in which they started."""
    entries = {id(entry): entry for run in runs for entry in run.invocations}  # runs share them
    distinct = {str(entry): entry for entry in entries.values()}
    return sorted(distinct.values(), key=lambda entry: str(entry.get("started")))


def _busy_share(invocations: Sequence[Mapping[str, Any]]) -> str:
    """The workers' computing time as a percentage of the time that they had, if it is stored."""
    timed = [entry for entry in invocations if entry.get("working_seconds")]
    if not timed:
        return ""
    busy = sum(entry["busy_seconds"] for entry in timed)
    return percent(min(1.0, busy / sum(entry["working_seconds"] for entry in timed)), 2)
