import h5py
import numpy as np
import pytest
from commands import command, error_of, succeed
from hypothesis import given, settings
from hypothesis import strategies as st
from searches import assert_equals_a_serial_run, small_search

import ljmpi
from benchmarks.contents import differences
from ljmpi.systems.records import RECORD, merged


def parts(folder, *spans, **options):
    paths = [folder / f"part-{first}-{end}.h5" for first, end in spans]
    for path, (first, end) in zip(paths, spans, strict=True):
        small_search(path, end - first, first_trial=first, **options)
    return paths


def test_overlapping_and_repeated_parts_in_any_order_make_the_whole_run(tmp_path):
    inputs = parts(tmp_path, (1500, 3000), (0, 1200), (1000, 1600))
    result = succeed("merge", *inputs, inputs[0], "-o", tmp_path / "all.h5")
    assert "1 run, 3,000 trials" in result.stdout
    ljmpi.merge(inputs, tmp_path / "all.h5")
    assert_equals_a_serial_run(tmp_path / "all.h5", 3000)


def test_a_merge_adds_to_its_output_and_keeps_other_runs_apart(tmp_path):
    small_search(tmp_path / "a.h5", 10)
    small_search(tmp_path / "b.h5", 20, seed=1)
    assert sorted(ljmpi.merge([tmp_path / "b.h5"], tmp_path / "a.h5").values()) == [10, 20]
    assert len(ljmpi.load(tmp_path / "a.h5")[0].invocations) == 3


def test_a_missing_part_leaves_the_run_incomplete_and_a_search_fills_the_gap(tmp_path):
    ljmpi.merge(parts(tmp_path, (0, 5), (200, 300)), tmp_path / "all.h5")
    assert not ljmpi.load(tmp_path / "all.h5")[0].complete
    small_search(tmp_path / "all.h5", 300)
    assert_equals_a_serial_run(tmp_path / "all.h5", 300)


def test_a_run_that_stops_at_a_hit_is_complete_only_with_no_gap_before_the_hit(tmp_path):
    def part(first, trials):
        path = tmp_path / f"{first}.h5"
        run = ljmpi.search(30, "two-phase", trials, 3, True, path, first_trial=first)
        return path, len(run.trials["index"])

    (first, _), (second, _), (last, length) = part(0, 1), part(1, 1), part(2, 5000)
    assert length < 5000
    ljmpi.merge([first, last], tmp_path / "all.h5")
    assert not ljmpi.load(tmp_path / "all.h5")[0].complete
    ljmpi.merge([first, second, last], tmp_path / "other.h5")
    assert ljmpi.load(tmp_path / "other.h5")[0].complete


def test_a_correction_merges_with_its_own_earlier_checkpoint(tmp_path):
    start = ljmpi.search(21, "pure", 2)
    ljmpi.correct(start, trials=100, output=tmp_path / "short.h5")
    ljmpi.correct(start, trials=600, output=tmp_path / "long.h5")
    ljmpi.merge([tmp_path / "short.h5", tmp_path / "long.h5"], tmp_path / "all.h5")
    assert differences(tmp_path / "all.h5", tmp_path / "long.h5") == []


def nudge(dataset):
    def change(run):
        run[dataset][0] = np.nextafter(run[dataset][0], 0)

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (nudge("trials/energy"), "conflicting records of trial 0: energy"),
        (nudge("minima/positions"), "conflicting structures"),
        (lambda run: run.attrs.modify("kernel", "other"), "different kernels"),
        (lambda run: run.attrs.modify("revision", 999), "different revisions"),
    ],
)
def test_conflicts_are_refused_and_nothing_is_written(tmp_path, change, cause):
    inputs = parts(tmp_path, (0, 20), (0, 30))
    with h5py.File(inputs[1], "r+") as file:
        change(*file["runs"].values())
    with pytest.raises(ljmpi.InputError, match=cause):
        ljmpi.merge(inputs, tmp_path / "all.h5")
    assert sorted(tmp_path.iterdir()) == inputs


def test_a_missing_input_is_named(tmp_path):
    assert "absent.h5" in error_of(command("merge", "absent.h5", "-o", "all.h5", cwd=tmp_path))


def test_a_part_with_no_trials_cannot_conflict(tmp_path):
    small_search(tmp_path / "empty.h5", 50, first_trial=50, time_limit=1e-9)
    with h5py.File(tmp_path / "empty.h5", "r+") as file:
        [run] = file["runs"].values()
        run.attrs.modify("kernel", "other")
    counts = ljmpi.merge([tmp_path / "empty.h5", *parts(tmp_path, (0, 50))], tmp_path / "all.h5")
    assert list(counts.values()) == [50]
    assert ljmpi.load(tmp_path / "all.h5")[0].kernel != "other"


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sets(st.integers(0, 60)), st.integers(1, 9)), max_size=5))
def test_merged_streams_hold_each_trial_once_in_order(streams):
    def blocks(indices, pieces, seconds):
        records = np.zeros(len(indices), RECORD)
        records["index"] = sorted(indices)
        records["energy"] = np.where(records["index"] % 7, -records["index"], np.nan)
        records["seconds"] = seconds
        return np.array_split(records, pieces)

    joined = merged(blocks(*stream, seconds) for seconds, stream in enumerate(streams))
    records = np.concatenate([np.empty(0, RECORD), *joined])
    expected = sorted({index for indices, _ in streams for index in indices})
    assert records["index"].tolist() == expected
    np.testing.assert_array_equal(records["energy"], [-k if k % 7 else np.nan for k in expected])


def test_a_tilde_means_the_home_folder_in_every_path_of_a_call(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "job.toml").write_text('sizes = 7\ntrials = 5\noutput = "~/a.h5"')
    [run] = ljmpi.run_job("~/job.toml")
    assert ljmpi.merge("~/a.h5", "~/b.h5") == {run.name: 5}
    assert ljmpi.merge(["~/b.h5"], "~/c.h5") == {run.name: 5}
    assert ljmpi.load("~/c.h5")[0].best.energy == run.best.energy
