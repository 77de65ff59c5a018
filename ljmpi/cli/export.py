from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli.options import Text, text_option


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A result file.")],
    output: Annotated[
        Path, text_option("--output", "OUT.xyz", "The suffix chooses the format.", "-o")
    ],
    size: Annotated[
        Text, text_option("--size", "N", "38, 10-80 or 38,75-77. [default: every size]")
    ] = None,
    trial: Annotated[
        Text, text_option("--trial", "K", "Replay this trial and write where it ended.")
    ] = None,
    run: Annotated[
        Text, text_option("--run", "NAME", "Use only runs with this name, or this in their name.")
    ] = None,
    count: Annotated[
        str, text_option("--count", "K", "Write the run's K lowest minima. [default: 1]")
    ] = "1",
    units: Annotated[
        str, text_option("--units", "UNIT", "sigma (default), rmin, argon... or sigma's length.")
    ] = "sigma",
    file_format: Annotated[
        Text, text_option("--format", "NAME", "extxyz, gmin, or a format that ASE writes.")
    ] = None,
) -> None:
    """Write the lowest structure of a size as extended XYZ or another format.

    Of several runs of the size, the one with the lowest minimum is used. With --trial, exactly one
    run must have that trial: narrow them down with --run.
    """
    from ljmpi.report.export import export
    from ljmpi.report.text_table import printable
    from ljmpi.settings.values import whole_numbers
    from ljmpi.structure.units import unit_named
    from ljmpi.validation import MAX_ATOMS, whole_number

    written = export(
        file,
        output,
        sizes=() if size is None else whole_numbers("size", size, 2, MAX_ATOMS),
        run=run,
        trial=None if trial is None else whole_number("trial", trial, 0, 2**63 - 1),
        count=whole_number("count", count, 1, 10**6),
        units=units,
        file_format=file_format,
    )
    # Standard output may be where the structures went.
    for source, structure, converged in written:
        state = "" if converged else " (not converged, so not a minimum)"
        text = f"{source.name}, trial {structure.trial}: energy {structure.energy:.6f}{state}"
        typer.echo(printable(text), err=True)
    text = f"Wrote {len(written)} structure(s) to {output}, with lengths in {unit_named(units)}"
    typer.echo(printable(text), err=True)
