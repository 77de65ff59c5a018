"""What the studies share: reading result files, counting hits, and printing tables."""

import argparse
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

import ljmpi

HIT_TOLERANCE = 1e-5  # published energies have six decimals, and some are off in the last


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("files", nargs="+", metavar="FILE.h5", help="result files, finished or not")
    return parser


def load_runs(parser: argparse.ArgumentParser, files: Iterable[str]) -> list[ljmpi.Run]:
    """Every run that has a trial; of a run in several files, each copy."""
    try:
        return [run for file in files for run in ljmpi.load(file) if len(run.trials["index"])]
    except ljmpi.LjmpiError as error:
        parser.error(str(error))


def hits(run: ljmpi.Run) -> NDArray[np.bool_]:
    """Which trials converged to the best known energy."""
    known = ljmpi.best_known(run.n_atoms)
    goal = -np.inf if known is None else known + HIT_TOLERANCE
    return np.asarray((run.trials["status"] == 0) & (run.trials["energy"] <= goal))


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
