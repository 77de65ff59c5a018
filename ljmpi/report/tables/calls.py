"""What tables say of a calculator's calls besides their number. People count calls from 1."""

import textwrap
from collections.abc import Iterable, Sequence

from ljmpi.basics.grouping import grouped
from ljmpi.basics.showing import command
from ljmpi.methods.learned.routes import GUIDE, route_of
from ljmpi.report.statistics.calls import SetAside, has_failed, set_aside
from ljmpi.report.statistics.success import lowest_minimum
from ljmpi.report.tables.naming import name_systems
from ljmpi.report.tables.table import Record
from ljmpi.report.tables.text import counted
from ljmpi.report.tables.units import energy_text
from ljmpi.systems.records import STATUS_NAMES
from ljmpi.systems.run import RunHeader

LONGEST_CAUSE = 80  # letters of a calculator's message
MOST_REASONS, MOST_SYSTEMS = 3, 10  # that the notes on set-aside calls name


def call_fields(run: RunHeader) -> Record:
    """The fields that a calculator's run adds to its row."""
    groups = [group for group in set_aside([run], lowest_minimum([run])) if group.below_best]
    return {
        "calls": len(run.calls),
        "route": route_of(run.calls),
        "failed_calls": sum(map(has_failed, run.calls)),
        "unconverged_minima": sum(not minimum.converged for minimum in run.minima),
        "calls_to_best": run.best.trial + 1 if run.minima else None,
        "set_aside_below_best": sum(group.below_best for group in groups),
        "lowest_set_aside": groups[0].lowest if groups else None,
    }


def call_notes(run: RunHeader) -> list[str]:
    """Short notes for a run's row, on its route, its failed calls and its unconverged minima."""
    notes = ["searched on a fitted guide"] if route_of(run.calls) == GUIDE else []
    for status, calls in grouped(filter(has_failed, run.calls), lambda call: call.status).items():
        note = f"{counted(len(calls), 'call')} {STATUS_NAMES[status]}"
        cause = textwrap.shorten(calls[-1].message.replace(";", ","), LONGEST_CAUSE)
        notes.append(f"{note} (last: {cause})" if cause else note)
    if loose := sum(not minimum.converged for minimum in run.minima):
        note = f"{loose} of {len(run.minima)} minima not converged"
        notes.append(note if run.best.converged else f"{note}, the lowest among them")
    return notes


def set_aside_notes(
    runs: Iterable[RunHeader], file: object = None, only_below: bool = False
) -> list[str]:
    """Sentences for under a table, on calls that lie below the best listed energy, and why.

    A broken molecule, and a given structure that `rerank` dropped, are named at any energy, unless
    `only_below`. `file` holds the calls, unless the runs know their own files.
    """
    notes, reasons = [], set()
    for system, alike in grouped((run for run in runs if run.calls), lambda r: r.system).items():
        is_rerank = any(run.method == "rerank" for run in alike)
        groups = [
            group
            for group in set_aside(alike, lowest_minimum(alike))
            if group.below_best or (not only_below and (is_rerank or "molecule" in group.reason))
        ]
        if groups:
            notes.append(f"Set aside for {name_systems([system])}: {_listed(groups, alike[0])}.")
            reasons |= {group.reason for group in groups}
            file = file or next(iter(getattr(alike[0], "files", ())), None)
    if len(notes) > MOST_SYSTEMS:
        notes[MOST_SYSTEMS:] = [f"Calls were set aside for {len(notes) - MOST_SYSTEMS} more."]
    if any("fragments" in reason for reason in reasons):
        notes.append("If the fragments are molecules of the cluster, name them with --molecule.")
    if notes and file:
        export = command("ljmpi", "export", file, "--calls", "-o", "calls.xyz")
        notes.append(f"To see every call: {export}")
    return notes


def _listed(groups: Sequence[SetAside], run: RunHeader) -> str:
    phrases = []
    for group in groups[:MOST_REASONS]:
        phrase = f"{counted(group.calls, 'call')} ({group.reason})"
        if group.below_best:
            lowest = energy_text(group.lowest, run.potential)
            phrase += f", {group.below_best:,} of them below the best listed, down to {lowest}"
        phrases.append(phrase)
    if rest := sum(group.calls for group in groups[MOST_REASONS:]):
        phrases.append(f"{rest:,} for other reasons")
    return "; ".join(phrases)
