"""The command `ljmpi merge`."""

from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli.options import ResultFiles


def merge(
    files: ResultFiles,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.h5", help="Created, or added to.")
    ],
) -> None:
    """Join result files, counting each trial once."""
    from ljmpi.report.tables.text import counted
    from ljmpi.store import merging

    trials = merging.merge(files, output)
    print(f"{output}: {counted(len(trials), 'run')}, {counted(sum(trials.values()), 'trial')}")
