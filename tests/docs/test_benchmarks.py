"""The manual's benchmarks run from a clone.

Most take minutes, so each ends after LJMPI_BENCHMARK_SECONDS of CPU. The default shows only that it
accepts its arguments and sets to work. No figure is judged, since that needs an idle machine.
"""

import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from commands import ROOT, missing
from following import READERS_FILES
from manual import BENCHMARK, commands_of_kind

from benchmarks.processes import descendants, started, wait_until

CPU_SECONDS = float(os.environ.get("LJMPI_BENCHMARK_SECONDS", "1.5"))
LARGE_PEERS = r"No module named '(pele|gpatom|anneal)"  # of the extra `benchmark`, which CI lacks


def cpu_seconds(process):
    """Of a running process and all that it has started. Linux only."""
    ticks = 0
    for pid in (process.pid, *descendants(process.pid)):
        with suppress(OSError):
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def start_and_end(line, folder):
    """What a benchmark prints in its time, and its exit code: None if it was still at work."""
    READERS_FILES["UNEP-v1.txt"](folder / "UNEP-v1.txt", "")
    stand_ins = {"python": sys.executable, "PYTHON": sys.executable, "/scratch/mine": folder}
    words = [stand_ins.get(word, word) for word in shlex.split(line)]
    environment, log = {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}, folder / "log"
    with (
        log.open("w") as file,
        started(words, environment, cwd=folder, stdout=file, stderr=file) as process,
    ):
        wait_until(lambda: process.poll() is not None or cpu_seconds(process) > CPU_SECONDS, 0.1)
        code = process.poll()
        return log.read_text(), code


def has_failed(printed, code):
    """The exit code 1 with no traceback says only that a target was missed."""
    return "Traceback" in printed or (code not in (None, 0) and "MISSED" not in printed)


@pytest.mark.slow
@pytest.mark.parametrize("line", commands_of_kind(BENCHMARK))
def test_a_benchmark_runs(line, tmp_path):
    printed, code = start_and_end(line, tmp_path)
    if absent := re.search(LARGE_PEERS, printed):
        pytest.skip(f"{absent[1]} is not installed: pip install '.[benchmark]'")
    if absent := re.search(r"No module named '(tblite|calorine)", printed):
        missing(f"{absent[1]} is not installed")
    assert not has_failed(printed, code), printed


def test_a_wrong_benchmark_is_noticed(tmp_path):
    assert has_failed(*start_and_end("python -m benchmarks.release --absent", tmp_path))
