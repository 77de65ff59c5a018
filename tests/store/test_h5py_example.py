"""analysis/read_with_h5py.py reads a file of every format version, as a user's own script would."""

import sys

import pytest
from commands import ROOT, succeed

import ljmpi
from ljmpi.store.versions import FORMAT_VERSION


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_finds_the_lowest_energy_of_every_run(version):
    files = [*(ROOT / "tests/data").glob(f"*-{version}/*.h5")]
    assert files
    for path in files:
        script = sys.executable, ROOT / "analysis/read_with_h5py.py"
        printed = succeed(path, program=script).stdout
        for run in ljmpi.load(path):
            assert not run.minima or f"lowest {run.best.energy:.6f}" in printed
