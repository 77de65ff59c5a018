"""Flags and job files, and what a search prints."""

import codecs

import h5py
import numpy as np
import pytest
from commands import command, error_of, succeed
from hypothesis import given, settings
from hypothesis import strategies as st

import ljmpi
from ljmpi import InputError
from ljmpi.driver.settings import values
from ljmpi.driver.settings.job_file import load_job
from ljmpi.potentials import published as reference
from ljmpi.systems.system import _published


def test_the_papers_lj38_setting_hits_about_two_times_in_five(tmp_path):
    flags = "--method two-phase --p 5 --mu 0 --beta 1 --diameter 2.25 --trials 2000"
    result = succeed("search", 38, *flags.split(), "-o", tmp_path / "lj38.h5", ranks=2)
    with h5py.File(tmp_path / "lj38.h5") as file:
        [run] = file["runs"].values()
        hits = np.count_nonzero(run["trials/energy"][()] < -173.928427 + 1e-5)
    assert 700 < hits < 1000
    assert result.stdout.splitlines()[1].split()[1:5] == ["2000", "-173.928427", "0", str(hits)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sizes": "1"}, "size must be between 2 and 10,000, not 1"),
        ({"sizes": "2-10001"}, "size must be between 2 and 10,000, not 10001"),
        ({"sizes": "80-10"}, "reversed: write 10-80"),
        ({"sizes": "38,,40"}, "empty entry"),
        ({"sizes": 38.5}, "whole number"),
        ({"sizes": "lj38"}, "Give a number of atoms, or a formula"),
        ({"sizes": None}, "needs sizes"),
        ({"sizes": "job.toml"}, "--config job.toml"),
        ({"method": "twophase"}, "did you mean 'two-phase'"),
        ({"method": "two-phase", "p": "4,0"}, "p must be greater than 0"),
        ({"method": "two-phase", "mu": "nan"}, "mu must be a finite number"),
        ({"method": "two-phase", "diameter": "-1"}, "diameter must be at least 0"),
        ({"p": 5}, "p is a setting of --method two-phase or hopping, not auto"),
        ({"trials": 0}, "trials must be between 1"),
        ({"trials": True}, "trials must be a number"),
        ({"seed": -1}, "seed must be between 0"),
        ({"seed": 2**63}, "seed must be between 0"),
        ({"target": "inf"}, "target must be a finite number"),
        ({"time_limit": "soon"}, "like 90s"),
        ({"time_limit": "0s"}, "greater than 0"),
        ({"checkpoint_every": 5}, "add -o"),
        ({"until_known": "yes"}, "true or false"),
        ({"trails": 5}, "did you mean 'trials'"),
        ({"patience": 2}, "not of search"),
        ({"sizes": "2-10000", "seed": "0-999"}, "the limit is 100,000"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_job(None, {"sizes": 13} | settings)


def test_a_refused_command_leaves_nothing_behind(tmp_path):
    assert "reversed" in error_of(command("search", "9-3", "-o", tmp_path / "a.h5"))
    assert "no folder" in error_of(command("search", 9, "-o", tmp_path / "missing" / "a.h5"))
    assert "ljmpi export" in error_of(command("search", 9, "-o", tmp_path / "best.XYZ"))
    assert "38,75" in error_of(command("search", 9, 10, "-o", tmp_path / "a.h5"))
    assert list(tmp_path.iterdir()) == []


@settings(derandomize=True, deadline=None)
@given(st.sets(st.integers(2, 60), min_size=1))
def test_sizes_read_back_as_they_are_shown(sizes):
    assert values.whole_numbers("size", values.show_numbers(sizes), 2, 60) == tuple(sorted(sizes))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("90s", 90),
        ("10m", 600),
        ("10 min", 600),
        ("1.5h", 5400),
        ("1h30m", 5400),
        ("02:30", 150),
        ("01:02:03", 3723),
        ("1-00:00:01", 86401),
    ],
)
def test_durations(text, seconds):
    assert values.duration("time_limit", text) == seconds


JOB = """# Größe
sizes = "8-9"
method = "two-phase"
p = [4, 5]
diameter = "auto"
trials = 20
time-limit = 01:00:00
"""


@pytest.mark.parametrize(
    "data",
    [
        JOB.encode(),
        codecs.BOM_UTF8 + JOB.replace("\n", "\r\n").encode(),
        JOB.encode("utf-16"),
        JOB.encode("cp1252"),
        JOB.replace(" =", "\N{NO-BREAK SPACE}=").encode(),
    ],
    ids=["plain", "bom-crlf", "utf-16", "cp1252-comment", "no-break-spaces"],
)
def test_a_job_file_means_what_the_same_flags_do(tmp_path, data):
    (tmp_path / "job.toml").write_bytes(data)
    flags = {"sizes": "8,9", "method": "two-phase", "p": "4,5", "diameter": "auto"}
    flags |= {"trials": "20", "time_limit": "1h"}
    assert load_job(tmp_path / "job.toml", {}) == load_job(None, flags)


def test_flags_override_the_job_file(tmp_path):
    (tmp_path / "job.toml").write_text(JOB, "utf-8")
    succeed("search", 7, "--config", tmp_path / "job.toml", "--p", 6, "-o", tmp_path / "a.h5")
    [run] = ljmpi.load(tmp_path / "a.h5")
    assert (run.n_atoms, run.settings["p"], len(run.trials["index"])) == (7, 6, 20)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sizes = 9\ndiamter = 2", "unknown setting 'diamter': did you mean 'diameter'"),
        ("sizes = 9\nmethod = pure", "line 2"),
        ("[[stages]]\nsizes = 9", r"did you mean \[\[stage\]\]"),
        ("[[stage]]\nsizes = 9\noutput = 'a.h5'", "before the first stage"),
        ("# to do", "holds no settings"),
        ("# Größe\nsizes = 9\noutput = 'Größe.h5'", "line 3 is not UTF-8"),
    ],
)
def test_a_faulty_job_file_is_named_with_the_fault(tmp_path, text, cause):
    (tmp_path / "job.toml").write_text(text, "cp1252")
    with pytest.raises(InputError, match=f"job.toml: .*{cause}"):
        load_job(tmp_path / "job.toml", {})


def test_a_target_keeps_exactly_the_trials_up_to_the_first_that_reaches_it():
    everything = ljmpi.search(20, "modified", 200).trials["energy"]
    first = np.flatnonzero(everything <= -75)[0]
    stopped = ljmpi.search(20, "modified", 200, target=-75)
    assert 0 < first < 199
    assert stopped.trials["energy"].tolist() == everything[: first + 1].tolist()


def test_an_energy_below_the_best_known_is_recomputed_and_announced(monkeypatch):
    monkeypatch.setattr(reference, "_table", lambda name: {(): {13: reference.Row(-44.0, 1e-6)}})
    monkeypatch.setattr("ljmpi.systems.system._published", _published.__wrapped__)
    with pytest.warns(UserWarning, match="Below the .* recomputation confirms it: -44.326801"):
        ljmpi.search(13, trials=5)


def test_a_search_that_gives_up_says_which_sizes_it_missed():
    result = succeed("search", "4,75", "--method", "pure", "--until-known", "--trials", 20)
    assert result.stdout.count("not found") == 1
    assert "Not found at N = 75:" in result.stderr


def test_search_all_takes_the_method_where_search_does():
    runs = ljmpi.search_all("7-8", "pure", trials=3)
    assert [(run.n_atoms, run.method) for run in runs] == [(7, "pure"), (8, "pure")]


def test_a_forward_job_ends_with_one_table_that_fits_a_log(tmp_path):
    ljmpi.search(5, "two-phase", 20, output=tmp_path / "five.h5")
    printed = succeed("forward", "6-8", "--from", tmp_path / "five.h5", "--trials", 50).stdout
    rows = [line.split()[:2] for line in printed.splitlines() if not line.startswith("Magic")]
    assert rows == [["N", "method"], *([n, m] for n in "678" for m in ("forward", "correct"))]
