"""Recognising a launcher from the environment, and starting MPI only under one."""

import os
import signal
from typing import TYPE_CHECKING, NamedTuple

from ljmpi.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

SERIAL = "LJMPI_SERIAL"

# (rank variable, size variable), the innermost launcher first. SLURM_NTASKS is not here because
# it is also set for a serial command in a batch script.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),
)


class Launch(NamedTuple):
    rank: int
    size: int | None  # not every launcher says
    evidence: str


def detect() -> Launch | None:
    """How this process was launched, or None if it runs alone."""
    if os.environ.get(SERIAL, "0") not in ("", "0"):
        return None
    for rank_variable, size_variable in _VARIABLES:
        evidence = size_variable or rank_variable
        value, rank = os.environ.get(evidence, ""), os.environ.get(rank_variable, "")
        if value.isdecimal():
            size = int(value) if size_variable else None
            launch = Launch(int(rank) if rank.isdecimal() else 0, size, f"{evidence}={value}")
            return None if size == 1 else launch
    return None


def start_mpi(launch: Launch) -> "Intracomm":
    handler = signal.getsignal(signal.SIGUSR1)
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"started by a launcher ({launch.evidence}), but no MPI library could be loaded "
            f"({str(error).splitlines()[0]}). Load your site's MPI module, or name the library "
            "in MPI4PY_LIBMPI; on a laptop, pip install mpich"
        ) from None
    signal.signal(signal.SIGUSR1, handler)  # MPICH has put its own in its place
    if launch.size not in (None, MPI.COMM_WORLD.size):
        raise InputError(
            f"the launcher started {launch.size} processes ({launch.evidence}), but MPI joined "
            f"{MPI.COMM_WORLD.size}, so each would be a separate copy of rank 0. The launcher does "
            f"not match the MPI library ({library()}). {_likely_fix(launch)}"
        )
    return MPI.COMM_WORLD


def _likely_fix(launch: Launch) -> str:
    if launch.evidence.startswith("SLURM"):
        return (
            "Try srun --mpi=pmi2 with MPICH or Intel MPI, or srun --mpi=pmix with Open MPI. "
            f"To run alone in an interactive step, set {SERIAL}=1"
        )
    return (
        "Use the mpirun that came with that library, or choose the launcher's library with "
        "MPI4PY_LIBMPI (libmpi.so.40 is Open MPI), or pip uninstall mpich"
    )


def library() -> str:
    """The name and version of the MPI library in use."""
    from mpi4py import MPI

    return " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())
