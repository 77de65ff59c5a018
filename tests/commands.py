"""Runs the real command line, bare or under a real launcher, and leaves no process behind."""

import ctypes.util
import os
import shutil
import sys
from functools import cache
from pathlib import Path

import pytest

from benchmarks.processes import LJMPI, mpirun, run, started

ROOT = Path(__file__).parent.parent

OPEN_MPI_ENVIRONMENT = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def missing(reason):
    """Skip the test; or fail it where the tools are meant to be installed, as in CI."""
    (pytest.fail if os.environ.get("LJMPI_REQUIRE_TOOLS") else pytest.skip)(reason)


@cache
def _has_open_mpi():
    return bool(shutil.which("mpirun.openmpi") and ctypes.util.find_library("mpi"))


def launcher(ranks, mpi="mpich"):
    """The words that start `ranks` processes, and their environment. Skips if it is absent."""
    if ranks == 1:
        return [], {}
    if mpi == "openmpi":
        if not _has_open_mpi():
            missing("Open MPI is not installed (Debian: openmpi-bin)")
        return ["mpirun.openmpi", "-n", ranks], OPEN_MPI_ENVIRONMENT
    if not (Path(sys.executable).parent / "mpirun").exists():
        missing("MPICH is not installed (pip install mpich)")
    return mpirun(ranks), {}


def start(*arguments, ranks=1, mpi="mpich", env=None, **options):
    """`with start("search", 38) as process:` runs in the background until the block ends."""
    words, environment = launcher(ranks, mpi)
    return started([*words, *LJMPI, *arguments], env=environment | (env or {}), **options)


def command(*arguments, ranks=1, mpi="mpich", env=None, program=LJMPI, **options):
    """Run `ljmpi ARGUMENTS` to its end, whatever its exit code."""
    words, environment = launcher(ranks, mpi)
    return run([*words, *program, *arguments], env=environment | (env or {}), **options)


def succeed(*arguments, **options):
    result = command(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result


def python(script, *arguments, **options):
    return command(*arguments, program=(sys.executable, "-c", script), **options)


def error_of(result, code=2):
    """The message of a command that must have failed once, with no traceback."""
    assert result.returncode == code, result.stderr
    assert "Traceback" not in result.stderr
    [message] = [line for line in result.stderr.splitlines() if line.startswith("ljmpi: error: ")]
    return message
