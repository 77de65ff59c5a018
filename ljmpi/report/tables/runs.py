"""The tables of runs, of pooled seeds and of paired settings."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace

from ljmpi.basics.grouping import grouped
from ljmpi.driver.settings.values import show_numbers
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics.pairing import Comparison
from ljmpi.report.statistics.success import COSTS, Estimate, lowest_minimum
from ljmpi.report.tables import reproduce
from ljmpi.report.tables.calls import call_fields, set_aside_notes
from ljmpi.report.tables.naming import energy_column, identity, system_table
from ljmpi.report.tables.summary import Line, Summary
from ljmpi.report.tables.table import (
    EMPTY,
    NO_NUMBER,
    Cell,
    Columns,
    Record,
    Table,
    flat,
    number,
    words,
)
from ljmpi.report.tables.text import (
    counted,
    rate_with_interval,
    signed_gap,
    telling_digits,
    three_digits,
)
from ljmpi.report.tables.units import unit_factor
from ljmpi.systems import System
from ljmpi.systems.run import RunHeader

COST_NAMES = {"local_searches": "searches", "evaluations": "evaluations", "seconds": "CPU s"}
NO_RATE = "The default search has no success rate, because it mixes short and long trials."


def _seeds(row: Record) -> Cell:
    return Cell(show_numbers(row["seeds"]), row["seeds"][0]) if "seeds" in row else _seed(row)


def _gap(row: Record) -> Cell:
    if row["gap"] is None:
        return EMPTY if row["best_known"] is None else NO_NUMBER
    tolerance = row["system"].known_tolerance * unit_factor(row["system"].potential)
    return Cell(signed_gap(row["gap"], tolerance), row["gap"])


def _success(row: Record) -> Cell:
    if row["default_search"]:  # a share of short and long trials together would mean nothing
        return EMPTY
    if row["success_rate"] is None and row["trials"]:  # its method has none
        return EMPTY
    rate, low, high = (row[f"success_rate{end}"] for end in ("", "_low", "_high"))
    return NO_NUMBER if rate is None else Cell(rate_with_interval(rate, low, high), rate)


def _per_hit(cost: str) -> Callable[[Record], Cell]:
    def cell(row: Record) -> Cell:
        value, low, high = (row[f"{cost}_per_hit{end}"] for end in ("", "_low", "_high"))
        if value is None or high is None:
            return EMPTY if low is None else Cell(f"> {three_digits(low)}", NO_NUMBER.order)
        texts = (three_digits(x, telling_digits(low, high)) for x in (value, low, high))
        return Cell("{} ({}-{})".format(*texts), value)

    return cell


def _p_value(key: str) -> Callable[[Record], Cell]:
    return lambda row: Cell(f"{row[key]:.2g}" if row[key] >= 1e-99 else "< 1e-99", row[key])


def _of_trials(cell: Callable[[Record], Cell]) -> Callable[[Record], Cell]:
    return lambda row: EMPTY if "calls" in row else cell(row)


_seed = number("seed")
RESULT_COLUMNS: Columns = {
    "method": words("label"),
    "seed": _seeds,
    "trials": _of_trials(number("trials")),
    "calls": number("calls"),
    "failed": number("failed_calls"),
    "best energy": energy_column("best_energy", missing=NO_NUMBER),
    "gap": _gap,
    "calls to best": number("calls_to_best"),
    "hits": _of_trials(number("hits")),
    "success (95%)": _of_trials(_success),
}
LINE_COLUMNS: Columns = {
    **RESULT_COLUMNS,
    **{f"{COST_NAMES[cost]} per hit": _per_hit(cost) for cost in COSTS},
    "CPU s": lambda row: number("seconds", ".2f")(row) if "calls" in row else EMPTY,
    "note": words("notes"),
}
PAIR_COLUMNS: Columns = {
    "seed": _seed,
    "A": words("setting_a"),
    "B": words("setting_b"),
    "trials": number("shared_trials"),
    "both hit": number("both_hit"),
    "only A": number("only_a_hit"),
    "only B": number("only_b_hit"),
    "p (hits)": _p_value("hits_p_value"),
    "A lower": number("a_lower"),
    "B lower": number("b_lower"),
    "p (energy)": _p_value("energy_p_value"),
}


def run_table(summary: Summary) -> Table:
    """A row for each run, with its best energy, hits and cost per hit."""
    return _line_table("Runs", summary.runs, _run_record)


def pooled_table(summary: Summary) -> Table:
    """A row for each setting that has several seeds, over all their trials."""
    table = _line_table("Pooled over seeds", summary.pooled, _pooled_record)
    return replace(table, fields=list(flat(_pooled_record(summary.runs[0]))))


def paired_table(summary: Summary) -> Table:
    """A row for each setting, against the most successful one of its system and seed."""
    title = "Trial by trial, against the most successful setting (A) of the size and seed"
    systems = {line.runs[0].name: line.runs[0].system for line in summary.runs}
    rows = [(s := systems[pair.run_a], vars(pair) | identity(s)) for pair in summary.paired]
    table = system_table(title, rows, PAIR_COLUMNS, fold="both hit")
    return replace(table, fields=[field.name for field in fields(Comparison)])


TABLES = {"runs": run_table, "pooled": pooled_table, "paired": paired_table}


def records(summary: Summary) -> dict[str, list[Record]]:
    """The rows of each of TABLES, as plain Python values."""
    return {name: make(summary).records for name, make in TABLES.items()}


def tables(summary: Summary) -> list[Table]:
    """The tables that have rows, for people to read.

    Of a sweep's many lent runs, only those that did better than its searches are listed.
    """
    searched = grouped(
        (line.runs[0] for line in summary.runs if not line.runs[0].spec.lent),
        lambda run: run.system,
    )

    def is_worth_a_row(run: RunHeader) -> bool:
        if not run.spec.lent or (before := lowest_minimum(searched.get(run.system, ()))) is None:
            return True
        return bool(run.minima) and run.best.energy < before - hit_tolerance(run.potential)

    shown = [line for line in summary.runs if is_worth_a_row(line.runs[0])]
    runs, *others = (make(replace(summary, runs=shown)) for make in TABLES.values())
    left_out = []
    if hidden := len(summary.runs) - len(shown):
        left_out.append(f"{counted(hidden, 'lent run')} lowered no energy")
    if summary.unlisted:
        left_out.append(f"{counted(summary.unlisted, 'run')} would follow")
    notes = [f"{note}: summary --table runs lists all." for note in left_out]
    runs = replace(runs, notes=[*notes, *runs.notes])
    return [table for table in (runs, *others) if table.rows]


def as_text(summary: Summary) -> str:
    """The tables for people, one under another."""
    first, *rest = tables(summary)
    return "\n\n".join([first.text(), *(f"{table.title}\n{table.text()}" for table in rest)])


def result_fields(line: Line) -> Record:
    """The fields that the row of a run and the row of a pool have in common."""
    found = line.statistics
    record = {"label": line.label, "complete": line.complete}
    record |= {k: v for k, v in vars(found).items() if not isinstance(v, dict | Estimate)}
    record |= _spread("success_rate", found.success_rate) | found.totals
    for cost, estimate in found.per_hit.items():
        record |= _spread(f"{cost}_per_hit", estimate)
    if line.runs[0].potential.is_calculator:  # whose runs are never pooled
        record |= call_fields(line.runs[0])
    return record | {"notes": line.notes}


def _line_table(title: str, lines: Sequence[Line], record: Callable[[Line], Record]) -> Table:
    rows = [(line.runs[0].system, record(line)) for line in lines]
    notes = rate_notes(rows) + set_aside_notes(run for line in lines for run in line.runs)
    has_one_method = len({line.label for line in lines}) == 1
    spare = ["method"] if has_one_method and lines[0].runs[0].calls else []
    return system_table(title, rows, LINE_COLUMNS, notes, fold="searches per hit", spare=spare)


def rate_notes(rows: Sequence[tuple[System, Record]]) -> list[str]:
    """Why some rows lack a success rate, in a table in which others have one."""
    kinds = {record["default_search"] for _, record in rows if record["success_rate"] is not None}
    return [NO_RATE] if len(kinds) > 1 else []


def _run_record(line: Line) -> Record:
    [run] = line.runs
    return {
        "name": run.name,
        "n_atoms": run.n_atoms,
        "method": run.method,
        "seed": run.seed,
        **_stored_fields(line),
        "kernel": run.kernel,
        "parent_sources": list(dict.fromkeys(parent.source for parent in run.parents)),
        "reproduce": reproduce.commands(run),
    }


def _pooled_record(line: Line) -> Record:
    return {
        "names": [run.name for run in line.runs],
        "n_atoms": line.runs[0].n_atoms,
        "method": line.runs[0].method,
        "seeds": [run.seed for run in line.runs],
        **_stored_fields(line),
    }


def _stored_fields(line: Line) -> Record:
    return result_fields(line) | {
        "files": list(dict.fromkeys(name for run in line.runs for name in run.files)),
        **identity(line.runs[0].system),
        "settings": dict(line.runs[0].settings),
    }


def _spread(name: str, estimate: Estimate) -> Record:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
