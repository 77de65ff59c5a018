from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli.options import Text, text_option


def report(
    files: Annotated[list[Path], typer.Argument(metavar="FILE.h5...", help="Result files.")],
    output: Annotated[
        Path, text_option("--output", "OUT.html", "The page. [default: report.html]", "-o")
    ] = Path("report.html"),
    size: Annotated[
        Text, text_option("--size", "N", "Only these sizes: 38, 10-80 or 38,75-77.")
    ] = None,
) -> None:
    """Write one HTML page, which works offline, with structures, plots and tables."""
    from ljmpi.report.collection import gather
    from ljmpi.report.destination import checked_destination
    from ljmpi.report.export import select
    from ljmpi.report.page import write_report
    from ljmpi.report.text_table import printable
    from ljmpi.settings.values import whole_numbers
    from ljmpi.validation import MAX_ATOMS

    sizes = () if size is None else whole_numbers("size", size, 2, MAX_ATOMS)
    output = checked_destination(output, files)
    runs = select(gather(files), sizes)
    write_report(runs, output)
    typer.echo(printable(f"Wrote {output}: {len(runs)} run(s)"), err=True)
