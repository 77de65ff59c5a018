"""What a job prints when it ends, and what Python warns of."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from ljmpi.basics.grouping import grouped
from ljmpi.driver import lending
from ljmpi.driver.describing import ROUGH_ENERGY
from ljmpi.driver.execution import Outcome
from ljmpi.driver.settings.job import Job
from ljmpi.driver.starts import rigid
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.isomer_search.isomers import ISOMERS
from ljmpi.methods.isomer_search.isomers import evidence as isomer_evidence
from ljmpi.report.statistics.evidence import Evidence, evidence_by_system, standing
from ljmpi.report.statistics.families import families, in_order
from ljmpi.report.statistics.isomers import with_isomer_lists
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.statistics.success import tallied
from ljmpi.report.tables import advice
from ljmpi.report.tables.calls import set_aside_notes
from ljmpi.report.tables.isomers import isomer_table
from ljmpi.report.tables.naming import (
    SALVAGED,
    SUPPORT_COLUMNS,
    energy_column,
    identity,
    name_systems,
    origin,
    system_table,
)
from ljmpi.report.tables.rankings import spin_table
from ljmpi.report.tables.runs import RESULT_COLUMNS, rate_notes, result_fields
from ljmpi.report.tables.sizes import lowest_rows, mark_notes, verdict_meaning, verdict_notes
from ljmpi.report.tables.summary import NO_REFERENCE, STOPPED, Line
from ljmpi.report.tables.table import Columns, Record, number, page_width, words, wrapped
from ljmpi.report.tables.text import counted
from ljmpi.report.tables.units import energy_text
from ljmpi.store.reading import load_headers
from ljmpi.systems import System
from ljmpi.systems.run import Run, RunHeader

LISTED_ISOMERS = 50
MOST_LISTS = 3
MOST_ROWS = 1000
MOST_IDLE = 20  # runs with no trial that still get a row each
COLUMNS: Columns = {**RESULT_COLUMNS, "CPU s": number("seconds", ".2f")}
VERDICT_COLUMNS: Columns = {**SUPPORT_COLUMNS, "verdict": words("verdict"), "mark": words("marks")}
OVERALL_COLUMNS: Columns = {
    "best energy": energy_column("energy"),
    "independent hits": number("independent_hits"),
    **VERDICT_COLUMNS,
    "note": words("origin"),
}


class EvidenceWarning(UserWarning):
    """Too few trials agree on a result for it to be trusted."""


def results(job: Job, outcome: Outcome) -> Iterator[str]:
    """The tables and advice that a job prints, one block of text at a time."""
    ledgers = outcome.ledgers
    earlier = _earlier_calculator_runs(job, ledgers)
    explored = {run.header.system for run in ledgers if run.header.method == ISOMERS.name}
    searches = [run for run in ledgers if not _lists_isomers(run.header, explored)]
    lowest = _lowest(searches, earlier)
    if searches:
        yield _search_table(searches, lowest)
    yield from _lists([run for run in outcome.runs if run.minima])
    if (spins := spin_table(lowest)).rows:
        yield f"\n{spins.title}\n{spins.text()}"
    headers = [run.header for run in ledgers]
    yield from (wrapped(note, page_width()) for note in set_aside_notes(headers, job.output))
    shown = [run for run in ledgers if not run.header.spec.lent] + lending.improvements(ledgers)
    yield from filter(None, (advice.announcement(run.header) for run in shown))
    yield from filter(None, [advice.lending_summary(ledgers), *advice.without_minimum(shown)])
    if outcome.interruption is None:
        if thin := advice.thin_runs(ledgers):
            yield f"{advice.thin_evidence(thin)}. {advice.continuation(job, thin)}"
        yield from advice.calculator_advice(job, headers + earlier, lowest)


def _lists_isomers(run: RunHeader, explored: Collection[System]) -> bool:
    """Whether it is a run of `isomers`, or relaxes the support under the minima of one."""
    if run.method == "relax-support":
        return rigid(run.system) in explored
    return run.method == ISOMERS.name


def _earlier_calculator_runs(job: Job, ledgers: Sequence[Strategy]) -> list[RunHeader]:
    """The output file's other runs of this job's systems, whose seeds count towards a verdict."""
    systems = {run.header.system for run in ledgers if run.header.calls}
    if not (systems and job.output):
        return []
    names = {run.header.name for run in ledgers}
    return [r for r in load_headers(job.output) if r.system in systems and r.name not in names]


def _lowest(
    ledgers: Sequence[Strategy], earlier: Sequence[RunHeader] = ()
) -> dict[System, Evidence]:
    runs = grouped(ledgers, lambda run: run.header.system)
    others = grouped(earlier, lambda run: run.system)
    return evidence_by_system({s: [*runs[s], *others.get(s, ())] for s in in_order(runs)})


def doubts(job: Job, outcome: Outcome) -> Iterator[tuple[str, type[Warning]]]:
    """The warnings that a call from Python gives, each with its category."""
    doubtful = [run for run in outcome.ledgers if not _is_as_published(run)]
    if not doubtful:  # the usual case, which a short search must not spend its time on
        return
    announcements = filter(None, (advice.announcement(run.header) for run in doubtful))
    dropped = set_aside_notes((run.header for run in doubtful), job.output, only_below=True)
    for text in [*announcements, *advice.without_minimum(doubtful)]:
        yield text, UserWarning
    if dropped:
        yield " ".join(dropped), UserWarning
    for header in (run.header for run in doubtful):
        if job.one_run and header.spec.is_salvaged and header.minima:
            energy = energy_text(header.best.energy, header.potential)
            cure = "search_all returns that structure too, and output= stores it"
            yield f"A trial that the duration cut short had reached {energy}: {cure}", UserWarning
    if outcome.interruption or any(stage.trials for stage in job.stages):
        return  # whoever sets the budget can ask run.thin_evidence
    if thin := advice.thin_runs(outcome.ledgers):
        cure = f"To search on, call again with trials={advice.more_trials(thin)}"
        yield f"{advice.thin_evidence(thin)}. {cure}", EvidenceWarning
    for run in outcome.runs:
        if run.method == ISOMERS.name and run.minima and (found := isomer_evidence(run)).weak:
            yield f"{run.system}: {found.text} To go on, raise patience=", EvidenceWarning


def missed(ledgers: Sequence[Strategy]) -> str:
    """The systems at which every run that was to stop at a hit ended without one."""
    seeking = [run for run in ledgers if run.stops_at_hit]
    found = {run.header.system for run in seeking if run.found_its_goal}
    return name_systems(run.header.system for run in seeking if run.header.system not in found)


def search_table(ledgers: Sequence[Strategy]) -> str:
    """A row for each run. If a system has several, a second table says what they add up to."""
    return _search_table(ledgers, _lowest(ledgers))


def _search_table(ledgers: Sequence[Strategy], lowest: Mapping[System, Evidence]) -> str:
    begun = [run for run in ledgers if run.tally.trials]
    notes = []
    if len(ledgers) - len(begun) > MOST_IDLE:
        notes.append(f"{counted(len(ledgers) - len(begun), 'run')} finished no trial.")
        ledgers = begun
    by_system = grouped(ledgers, lambda run: run.header.system)
    verdicts = [
        (system, record | (shape_fields(lowest[system].minimum) if system.support else {}))
        for system, record in lowest_rows(lowest)
    ]
    runs = [run for s in in_order(by_system) for run in by_system[s] if not run.header.spec.lent]
    if len(runs) > MOST_ROWS:
        notes.append(
            f"These are the first {MOST_ROWS:,} of {len(runs):,} runs: "
            "summary --table runs lists all."
        )
    notes += mark_notes(verdicts) + _verdict_notes(list(lowest.values()))
    names = {run.header.name for run in ledgers}
    if len(runs) == len(by_system) and all(found.run.name in names for found in lowest.values()):
        return _run_table(runs, dict(verdicts), notes)
    if all(record["verdict"] == "known" for _, record in verdicts):
        return _run_table(runs, {}, notes)
    overall = system_table("Over all runs", verdicts[:MOST_ROWS], OVERALL_COLUMNS, notes)
    return f"{_run_table(runs, {}, [])}\n\n{overall.title}\n{overall.text()}"


def _run_table(
    runs: Sequence[Strategy], verdicts: Mapping[System, Record], notes: list[str]
) -> str:
    grown = {run.header.system for run in runs if run.header.method == "forward"}
    rows = [
        (system := run.header.system, _with_verdict(_record(run, grown), verdicts.get(system)))
        for run in runs[:MOST_ROWS]
    ]
    columns = {**COLUMNS, **VERDICT_COLUMNS, "note": words("notes")}
    if len({run.header.seed for run in runs}) == 1:
        del columns["seed"]
    systems = [system for system, _ in rows]
    spare = []  # what gives way, in this order, if the table is too wide
    if len({(system.family, record["label"]) for system, record in rows}) == len(families(systems)):
        spare.append("method")
    if verdicts:
        spare += ["calls to best", "CPU s"]
    notes = rate_notes(rows) + notes
    text = system_table("Runs", rows, columns, notes, spare=spare).text()
    # Long settings would cut the table into pieces. They may go if they tell no rows apart.
    brief = [(system, row | {"label": row["label"].split()[0]}) for system, row in rows]
    if "\n\n" not in text or _count_labels(brief) < _count_labels(rows):
        return text
    brief_text = system_table("Runs", brief, columns, notes, spare=spare).text()
    return brief_text if brief_text.count("\n\n") < text.count("\n\n") else text


def _count_labels(rows: Sequence[tuple[System, Record]]) -> int:
    return len({(system, record["label"]) for system, record in rows})


def _record(ledger: Strategy, grown: Collection[System]) -> Record:
    """One run's row. `grown` holds the systems whose forward step is in the same table."""
    run = replace(ledger.header, budget=ledger.budget, complete=ledger.finished)
    record = result_fields(Line([run], run.spec.title, tallied(ledger)))
    obvious = [STOPPED]  # to whoever typed the command
    follows_forward = run.method == "correct" and run.system in grown
    if run.method in ("forward", "relax-support") or follows_forward:
        obvious.append(f"not from scratch: {origin(run)}")
    record["notes"] = [note for note in record["notes"] if note not in obvious]
    if run.method == "relax-support":  # its trials are not independent, so hits would mislead
        record["hits"] = None
        record["notes"] = [note for note in record["notes"] if note != NO_REFERENCE]
    if ledger.finished and ledger.stops_at_hit and not ledger.found_its_goal:
        record["notes"].insert(0, "not found")
    ahead = ledger.tally.lowest - ledger.lowest_unfinished
    if not ledger.finished and ahead > ROUGH_ENERGY * run.potential.scale.energy:
        reached = energy_text(ledger.lowest_unfinished, run.potential, ".2f")
        record["notes"].append(f"a trial that is still under way has reached about {reached}")
    named = identity(run.system, run.best if run.minima else None)
    return record | named | {"seed": run.seed, "name": run.name}


def _with_verdict(record: Record, lowest: Record | None) -> Record:
    """A run's row stands for its system, so it shows what a neighbour's structure led to."""
    if lowest is None:
        return record
    if lowest["run"] != record["name"]:
        notes = [note for note in record["notes"] if note == NO_REFERENCE]
        notes.append(SALVAGED if lowest["origin"] == SALVAGED else "borrowed from a neighbour")
        record = record | {"notes": notes, "success_rate": None}
        record |= {"best_energy": lowest["energy"], "hits": lowest["independent_hits"]}
    return record | lowest


def _verdict_notes(lowest: Sequence[Evidence]) -> list[str]:
    unknown = [found for found in lowest if found.verdict != "known"]
    if len(lowest) == len(unknown) == 1:
        hits = counted((found := unknown[0]).hits, "independent hit")
        return [f"{found.verdict}, with {hits}: {verdict_meaning(found)}."]
    return verdict_notes(unknown)


def _is_as_published(ledger: Strategy) -> bool:
    run = ledger.header
    is_search = bool(run.minima) and run.method != ISOMERS.name
    return is_search and standing(run.best.energy, run.system) == "known"


def _lists(every: Sequence[Run]) -> Iterator[str]:
    """The lowest minima, of runs that are made for the sake of several."""
    listed = with_isomer_lists(every)
    if 0 < len({run.system for run in listed}) <= MOST_LISTS:
        yield isomer_table(listed, count=LISTED_ISOMERS).text()
    runs = [run for run in every if run.method == ISOMERS.name]
    has_one_seed = len({run.seed for run in runs}) == 1
    for run in runs:
        found = isomer_evidence(run)
        name = str(run.system) if has_one_seed else f"{run.system}, seed {run.seed}"
        span = run.minima[-1].energy - run.best.energy
        lowest, above = (energy_text(energy, run.potential) for energy in (run.best.energy, span))
        text = f"{counted(len(run.minima), 'isomer')} from {lowest} to {above} above. {found.text}"
        if found.weak:
            text += (
                " To go on, raise any limit that you set, or else --patience, which is how long "
                "it explores after the last new isomer."
            )
        yield f"{name}: {text}"
