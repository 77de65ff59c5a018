"""The default search as a user runs it: every size to 150, memory, and large sizes."""

import argparse
import os
import subprocess
import time
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import ljmpi
from benchmarks.first_hit import FirstHits
from benchmarks.processes import LJMPI, mpirun, succeed
from benchmarks.targets import Targets

SWEEP_SECONDS = 10
MEGABYTES = 300


def sweep(seed: int) -> tuple[float, int]:
    """Wall seconds, and the sizes found."""
    with TemporaryDirectory() as folder:
        output = Path(folder) / "sweep.h5"
        search = ["search", "2-150", "--until-known", "--seed", seed, "-o", output]
        began = time.perf_counter()
        succeed([*mpirun(2), *LJMPI, *search])
        seconds, found = time.perf_counter() - began, FirstHits()
        for run in ljmpi.load(output):
            found.add(run)
    return seconds, sum(found.hits)


def peak_megabytes(n_atoms: int) -> float:
    command = [*LJMPI, "search", str(n_atoms), "--trials", "3"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=10)
    arguments = parser.parse_args()
    targets = Targets()

    megabytes = peak_megabytes(1000)
    targets.check(
        "memory at N = 1000", f"{megabytes:.0f} MB", f"< {MEGABYTES} MB", megabytes < MEGABYTES
    )
    times, found = zip(*map(sweep, range(arguments.sweeps)), strict=True)
    targets.check("sizes 2-150 found, worst seed", str(min(found)), "149", min(found) == 149)
    targets.show("their wall time on 2 ranks, median", f"{median(times):.1f} s")
    slowest = max(times)
    targets.check(
        "slowest seed", f"{slowest:.1f} s", f"< {SWEEP_SECONDS} s", slowest < SWEEP_SECONDS
    )

    for n_atoms in (250, 500, 1000, 2000):
        trials = ljmpi.search(n_atoms, trials=3).trials
        each = trials["seconds"].sum() / trials["evaluations"].sum() / n_atoms**2
        name = f"N = {n_atoms}: trials of {mean(trials['seconds'].tolist()):.2f} s"
        targets.show(f"{name}; an evaluation / N^2", f"{1e9 * each:.2f} ns")
    targets.exit()


if __name__ == "__main__":
    main()
