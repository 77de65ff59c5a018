"""The command that prints tables of result files."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ljmpi.cli.options import CompositionFilter, ResultFiles, SizeFilter, Text, text_option

if TYPE_CHECKING:
    from ljmpi.report.statistics.collection import GatheredRun

PotentialFilter = Annotated[
    list[str] | None,
    text_option("--potential", "SPEC", "Only this potential; may be repeated. [default: all]"),
]
Mu = Annotated[
    list[str] | None,
    text_option(
        "--mu",
        "SPECIES=VALUE",
        "Rank compositions by E - sum of n mu, with mu in eV, as in O=-5.2; may be repeated.",
    ),
]
EnergyUnit = Annotated[
    Text, text_option("--energy-unit", "UNIT", "Show energies in eV, kJ/mol or kcal/mol.")
]
# The flags that only some tables take. The first table is what the flag alone chooses.
TABLES_OF_FLAG = {
    "temperatures": ("populations",),
    "frequencies": ("isomers",),
    "count": ("isomers", "populations"),
    "mu": ("stability",),
}


def chosen_runs(
    files: list[Path], size: Text, potential: list[str] | None, composition: Text
) -> "list[GatheredRun]":
    """The runs that the flags select. A function that --potential names can then be evaluated."""
    from ljmpi.report.statistics.collection import gather
    from ljmpi.report.statistics.selection import select

    if potential:
        from ljmpi.potentials.functions.registry import offer

        offer(potential)
    return select(gather(files), size, potential=potential, composition=composition)


def summary(
    files: ResultFiles,
    size: SizeFilter = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print --table, or runs, pooled and paired, as JSON.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print --table, or runs, as CSV.")] = False,
    table: Annotated[
        Text,
        text_option(
            "--table",
            "NAME",
            "One table: sizes, isomers, populations, mixing, stability, spins, runs, pooled or "
            "paired.",
        ),
    ] = None,
    potential: PotentialFilter = None,
    composition: CompositionFilter = None,
    count: Annotated[
        Text,
        text_option("--count", "K", "isomers, populations: the K lowest minima. [default: all]"),
    ] = None,
    frequencies: Annotated[
        bool,
        typer.Option("--frequencies", help="isomers: add frequencies and zero-point energies."),
    ] = False,
    temperatures: Annotated[
        Text,
        text_option(
            "--temperatures", "LIST", "populations: kT, as in 0.1,0.2; or 300K for a metal."
        ),
    ] = None,
    mu: Mu = None,
    energy_unit: EnergyUnit = None,
) -> None:
    """Print tables of result files: best energies, verdicts, isomers, stability and costs.

    Without --table, each run has a row with its best energy, hits and cost per hit. Runs that
    differ only in seed are pooled, and settings that share a seed are compared trial by trial.
    --table sizes has a row for each cluster, with its verdict, point group and motif. A trial that
    is in several files counts once.
    """
    from ljmpi.basics.errors import InputError
    from ljmpi.basics.validation import one_of, whole_number
    from ljmpi.report.statistics.evidence import lowest_of_each
    from ljmpi.report.statistics.families import spin_sweeps
    from ljmpi.report.tables import catalogue
    from ljmpi.report.tables.rankings import spin_table
    from ljmpi.report.tables.runs import as_text, records
    from ljmpi.report.tables.summary import MOST_FOR_PEOPLE, summarise
    from ljmpi.report.tables.table import strict_json
    from ljmpi.report.tables.units import energies_in

    if as_json and as_csv:
        raise InputError("choose either --json or --csv")
    given = {"temperatures": temperatures, "frequencies": frequencies or None, "count": count}
    given["mu"] = ",".join(mu) if mu else None
    options: dict[str, Any] = {flag: value for flag, value in given.items() if value is not None}
    table = table if table is None else one_of("table", table, catalogue.NAMES)
    for flag in options:
        table = table or TABLES_OF_FLAG[flag][0]
        if table not in TABLES_OF_FLAG[flag]:
            raise InputError(f"--{flag} goes with --table {' or '.join(TABLES_OF_FLAG[flag])}")
    if count is not None:
        options["count"] = whole_number("count", count, 1, sys.maxsize)
    runs = chosen_runs(files, size, potential, composition)

    if table is None and not as_csv:
        with energies_in(energy_unit, (run.potential for run in runs)):
            found = summarise(runs, None if as_json else MOST_FOR_PEOPLE)
            print(strict_json(records(found)) if as_json else as_text(found))
            if not as_json and spin_sweeps({run.system for run in runs}):
                spins = spin_table(lowest_of_each(runs))
                print(f"\n{spins.title}\n{spins.text()}")
        return
    chosen = catalogue.table(runs, table or "runs", energy_unit=energy_unit, **options)
    if as_csv:
        sys.stdout.write(chosen.csv())
    else:
        print(chosen.json() if as_json else chosen.text())
