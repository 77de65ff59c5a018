"""Reading the runs of a result file, with all that its checkpoints and its journal add."""

import os
from pathlib import Path

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import is_hdf5 as is_hdf5
from ljmpi.basics.files import user_path
from ljmpi.store.checkpoints import Contents, open_contents
from ljmpi.store.journal import Journal
from ljmpi.store.layout import headers_in as headers_in
from ljmpi.store.layout import run_order as run_order
from ljmpi.store.opening import blamed_on as blamed_on
from ljmpi.store.opening import open_results as open_results
from ljmpi.store.stored_run import StoredRun
from ljmpi.systems.run import Run, RunHeader


def load_headers(path: Path) -> list[RunHeader]:
    """Every run of a result file without its trials, which may not fit in memory."""
    with open_contents(path) as contents:
        return [run.header for run in _in_order(contents)]


def headers_so_far(output: Path | None) -> list[RunHeader]:
    """The runs that a job's output holds already: none if there is no such file, or it is empty."""
    return load_headers(output) if output and output.is_file() and output.stat().st_size else []


def read_runs(path: str | os.PathLike[str]) -> list[Run]:
    """Every run of a result file, with its trials, in `run_order`.

    While a job runs, or after it was stopped, they hold all that it has saved.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the name of one result file, not {path!r}")
    path = user_path(path)
    with open_contents(path) as contents, blamed_on(path):
        # A job that is running, or was killed, has its last calls beside the file.
        later = Journal(path).completed({name: run.header for name, run in contents.runs.items()})
        contents.runs |= {name: StoredRun(header, None) for name, header in later.items()}
        return [
            Run(**vars(run.header), trials=run.columns(), invocations=contents.invocations)
            for run in _in_order(contents)
        ]


def _in_order(contents: Contents) -> list[StoredRun]:
    runs = list(contents.runs.values())  # those of the file itself are in order already
    return sorted(runs, key=lambda run: run_order(run.header)) if contents.checkpoint_of else runs
