"""Starting ljmpi as a user does, and finding and ending what a launcher started."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

LJMPI = (sys.executable, "-m", "ljmpi")
# Generous, because it only has to end a hang, also on a loaded machine.
PATIENCE_SECONDS = 180.0
_MPI_SEGMENT = re.compile(r"/dev/shm/(?:mpich_shm|vader_segment|sm_segment)\S+")


def mpirun(ranks: int) -> list[str]:
    """The launcher beside this Python, else the one on the path. One rank needs none."""
    beside = Path(sys.executable).parent / "mpirun"
    return [str(beside) if beside.exists() else "mpirun", "-n", str(ranks)] if ranks > 1 else []


@contextmanager
def started(
    command: Sequence[object], env: Mapping[str, str] | None = None, **options: Any
) -> Iterator["subprocess.Popen[str]"]:
    """A process with its output captured. It and all its descendants end with the block."""
    options.setdefault("stdout", subprocess.PIPE)
    options.setdefault("stderr", subprocess.PIPE)
    with subprocess.Popen(
        [str(word) for word in command],
        # An installed package has its bytecode; without it every start would compile ljmpi anew.
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(env or {})},
        text=True,
        start_new_session=True,
        stdin=subprocess.DEVNULL,
        **options,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill([process.pid, *descendants(process.pid)])


def finish(
    process: "subprocess.Popen[str]", timeout: float = PATIENCE_SECONDS
) -> "subprocess.CompletedProcess[str]":
    output, errors = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def run(
    command: Sequence[object], timeout: float = PATIENCE_SECONDS, **options: Any
) -> "subprocess.CompletedProcess[str]":
    with started(command, **options) as process:
        return finish(process, timeout)


def succeed(command: Sequence[object], **options: Any) -> "subprocess.CompletedProcess[str]":
    result = run(command, **options)
    if result.returncode:
        raise RuntimeError(f"{result.args} exited with {result.returncode}:\n{result.stderr}")
    return result


def wait_until(condition: Callable[[], T | None], nap: float = 0.02) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE_SECONDS} s for {condition}")
        time.sleep(nap)
    return value


def descendants(pid: int) -> list[int]:
    """Launchers give each rank a process group of its own, so follow the parents. Linux only."""
    children: dict[int, list[int]] = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parent = int(status.read_text().rpartition(")")[2].split()[1])
            children.setdefault(parent, []).append(int(status.parent.name))
    found = children.get(pid, [])
    for child in found:
        found += children.get(child, [])
    return found


def rank_pids(launcher: int) -> dict[int, int]:
    """The process of each rank that the launcher has started so far."""
    pids: dict[int, int] = {}
    for pid in descendants(launcher):
        with suppress(OSError):
            for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                name, _, rank = entry.partition(b"=")
                if name in (b"PMI_RANK", b"OMPI_COMM_WORLD_RANK"):
                    pids.setdefault(int(rank), pid)
    return pids


def kill(pids: Sequence[int]) -> None:
    """SIGKILL, and remove the shared memory that MPI then leaves behind, megabytes a job."""
    segments = set()
    for pid in pids:
        with suppress(OSError):
            segments.update(_MPI_SEGMENT.findall(Path(f"/proc/{pid}/maps").read_text()))
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    for segment in segments:
        Path(segment).unlink(missing_ok=True)
