"""Files that the releases wrote open, verify, replay and resume to the bits that those give."""

import json
import shutil

import numpy as np
import pytest
from pinned_runs import (
    KERNELS,
    RELEASE,
    SEARCHES,
    SECOND_RELEASE,
    SECOND_SEARCHES,
    THIRD_RELEASE,
    THIRD_SEARCHES,
    digests,
    run_search,
    run_second_search,
    run_third_search,
)

import ljmpi
from ljmpi import kernels
from ljmpi.report.verification import verify

RESUMED = json.loads((RELEASE / "resumed.json").read_text())
METHODS = {"auto", "two-phase", "modified", "pure", "hopping", "forward", "correct"}


@pytest.fixture(params=KERNELS)
def kernel(request, monkeypatch):
    if reason := kernels.obstacle(request.param):
        pytest.skip(reason)
    monkeypatch.setenv(kernels.OVERRIDE, request.param)
    return request.param


@pytest.mark.parametrize("name", KERNELS)
def test_every_method_is_there_unfinished_and_opens_on_any_processor(name):
    runs = ljmpi.load(RELEASE / f"{name}.h5")
    assert {run.name for run in runs} == RESUMED[name].keys()
    assert {run.method for run in runs if run.minima and not run.complete} == METHODS
    assert {(run.kernel, run.potential.spec) for run in runs} == {(name, "lj")}


def test_every_stored_trial_verifies(kernel):
    verdict = verify(RELEASE / f"{kernel}.h5", every_trial=True)
    assert (verdict.faults, verdict.unchecked) == ([], [])
    assert verdict.replayed == verdict.trials > 200


def test_the_last_trial_of_each_run_replays_to_the_same_bits(kernel):
    for run in ljmpi.load(RELEASE / f"{kernel}.h5"):
        if run.minima and run.n_atoms < 100:
            end = ljmpi.replay(run, int(run.trials["index"][-1]))
            assert end.energy == run.trials["energy"][-1], run.name
            assert np.shape(end.positions) == (run.n_atoms, 3)


@pytest.mark.slow
def test_the_same_calls_resume_to_the_bits_of_the_release(kernel, tmp_path):
    path = shutil.copyfile(RELEASE / f"{kernel}.h5", tmp_path / "a.h5")
    for name, (_, interrupted_after) in SEARCHES.items():
        if interrupted_after is not None:
            run_search(name, path)
    assert digests(path) == RESUMED[kernel]
    assert all(run.complete for run in ljmpi.load(path))


@pytest.mark.parametrize("release", [RELEASE, SECOND_RELEASE])
def test_merging_changes_nothing(release, tmp_path):
    ljmpi.merge([release / "avx2.h5"], tmp_path / "a.h5")
    assert digests(tmp_path / "a.h5") == digests(release / "avx2.h5")


def test_every_trial_of_the_second_release_verifies(kernel):
    verdict = verify(SECOND_RELEASE / f"{kernel}.h5", every_trial=True)
    assert (verdict.faults, verdict.unchecked) == ([], [])
    assert verdict.replayed == verdict.trials > 250


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_same_calls_resume_to_the_bits_of_the_second_release(kernel, tmp_path):
    path = shutil.copyfile(SECOND_RELEASE / f"{kernel}.h5", tmp_path / "a.h5")
    for name in SECOND_SEARCHES:
        run_second_search(name, path, whole=True)
    assert digests(path) == json.loads((SECOND_RELEASE / "resumed.json").read_text())[kernel]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_same_calls_resume_to_the_populations_of_the_third_release(kernel, tmp_path):
    path = shutil.copyfile(THIRD_RELEASE / f"{kernel}.h5", tmp_path / "a.h5")
    for name in THIRD_SEARCHES:
        run_third_search(name, path, whole=True)
    assert digests(path) == json.loads((THIRD_RELEASE / "resumed.json").read_text())[kernel]
