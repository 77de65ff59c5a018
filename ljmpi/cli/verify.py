"""The command that checks result files."""

from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli import exit_codes
from ljmpi.cli.options import ResultFiles, Text, text_option

SHOWN = 30  # of each kind of line


def verify(
    files: ResultFiles,
    every_trial: Annotated[
        bool, typer.Option("--all", help="Replay every trial, which costs as much as the search.")
    ] = False,
    time_limit: Annotated[
        Text,
        text_option(
            "--time-limit",
            "TIME",
            "For a file's replays, and again for the curvature of its minima. "
            "[default: 60s, or none with --all]",
        ),
    ] = None,
    potential: Annotated[
        list[str] | None,
        text_option(
            "--potential", "FILE.py:FUNCTION", "Your own function, so that its runs can be checked."
        ),
    ] = None,
) -> None:
    """Check result files, and exit with 1 if anything in them is wrong.

    Stored minima are recomputed with an independent potential. The trials behind them, the lowest
    trials, the hits and a random sample are replayed, in that order.
    """
    from ljmpi.driver.settings.values import duration
    from ljmpi.potentials.functions.registry import offer

    offer(potential)
    limit = None if time_limit is None else duration("time limit", time_limit)
    passed = [_passes(file, every_trial, limit) for file in files]
    if not all(passed):
        raise typer.Exit(exit_codes.FAILED)


def _passes(file: Path, every_trial: bool, time_limit: float | None) -> bool:
    from ljmpi.report import verification
    from ljmpi.report.tables.text import counted, printable

    verdict = verification.verify(file, every_trial=every_trial, time_limit=time_limit)
    print(f"Checked the records of {verdict.trials} trials in {counted(verdict.runs, 'run')}.")
    print(f"Recomputed the energy, gradient and curvature of {verdict.minima} stored minima.")
    print(f"Replayed {verdict.replayed} of {verdict.trials} trials.")
    for kind, lines in (("Not checked", verdict.unchecked), ("FAULT", verdict.faults)):
        for line in lines[:SHOWN]:
            print(f"{kind}: {printable(line)}")
        if len(lines) > SHOWN:
            print(f"{kind}: and {len(lines) - SHOWN} more")
    name = printable(str(file))
    if verdict.faults:
        print(f"{name} FAILED, with {counted(len(verdict.faults), 'fault')}.")
        return False
    print(f"{name} passed{', apart from what was not checked' if verdict.unchecked else ''}.")
    return True
