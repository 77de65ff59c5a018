"""The command that writes the HTML report."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli.options import CompositionFilter, ResultFiles, SizeFilter, text_option
from ljmpi.cli.summary import EnergyUnit, Mu, PotentialFilter, chosen_runs


def report(
    files: ResultFiles,
    output: Annotated[
        Path, text_option("--output", "OUT.html", "The page. [default: report.html]", "-o")
    ] = Path("report.html"),
    size: SizeFilter = None,
    potential: PotentialFilter = None,
    composition: CompositionFilter = None,
    mu: Mu = None,
    energy_unit: EnergyUnit = None,
) -> None:
    """Write one HTML page, which works offline, with structures, plots and tables."""
    gc.set_threshold(100_000)  # else a tenth of the time goes to looking for garbage
    from ljmpi.formats.destination import checked_page_destination
    from ljmpi.report.html.page import write_report
    from ljmpi.report.tables.text import counted, printable

    output = checked_page_destination(output, files)
    runs = chosen_runs(files, size, potential, composition)
    write_report(runs, output, mu=",".join(mu) if mu else None, energy_unit=energy_unit)
    typer.echo(printable(f"Wrote {output}: {counted(len(runs), 'run')}"), err=True)
