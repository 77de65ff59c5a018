"""A verdict is as good as the default search's own, and every table gives the same one."""

import json
import re
import shlex

import pytest
from analysis_helpers import command, terminal_rows
from ase.build import fcc111

import ljmpi
from ljmpi.methods.default.stopping import StoppingRule
from ljmpi.report.html.notebook import html
from ljmpi.report.tables.catalogue import table

UNPUBLISHED = "morse:7"
SEARCH = ("search", "--potential", UNPUBLISHED, "--jobs", 1)


def sizes(path):
    return json.loads(command("summary", path, "--table", "sizes", "--json").out)


def pasted(result):
    """Run the command on the last line that was printed."""
    program, *words = shlex.split(result.out.splitlines()[-1])
    assert program == "ljmpi"
    return command(*words)


@pytest.fixture
def never_satisfied(monkeypatch):
    monkeypatch.setattr(StoppingRule, "satisfied", False)
    monkeypatch.setattr(StoppingRule, "at_ceiling", True)


@pytest.mark.parametrize(
    "settings", [{"trials": 5}, {"revision": 2}, {"method": "two-phase", "trials": 200}]
)
def test_agreement_among_short_trials_is_thin_evidence(settings, recwarn):
    runs = ljmpi.search_all(7, potential=UNPUBLISHED, seed="0-1", **settings)
    [row] = table(runs, "sizes").records
    assert row["independent_hits"] > 2
    assert (row["verdict"], runs[0].thin_evidence) == ("thin", True)


def test_a_run_is_agreed_from_the_trial_at_which_the_default_search_stops():
    run = ljmpi.search(9, potential=UNPUBLISHED)
    shorter = ljmpi.search(9, potential=UNPUBLISHED, trials=len(run.trials["index"]) - 1)
    assert [table(one, "sizes").records[0]["verdict"] for one in (run, shorter)] == [
        "agreed",
        "thin",
    ]
    assert not table(run, "runs").records[0]["equal_effort"]


def test_only_trials_of_one_length_are_shown_with_a_success_rate():
    mixed, plain = (
        ljmpi.search(9, method, trials, potential=UNPUBLISHED)
        for method, trials in [("auto", None), ("pure", 20)]
    )
    assert "%" not in table(mixed, "runs").text()
    both = table([mixed, plain], "runs")
    assert [bool(row["success (95%)"]) for row in terminal_rows(both.text())] == [False, True]
    assert all(row["success_rate"] for row in both.records)  # programs still get both


@pytest.mark.parametrize("flags", [[], ["--seed", "0-1"], ["--method", "two-phase", "--p", "4,5"]])
def test_every_table_has_the_same_count_of_independent_hits(tmp_path, flags):
    path = tmp_path / "a.h5"
    printed = command(*SEARCH, 11, *flags, "-o", path).out
    [row] = sizes(path)
    hits, runs = row["independent_hits"], ljmpi.load(path)
    each = [(run.trials["energy"] < row["energy"] + 1e-5).sum() for run in runs]
    assert hits == (max(each) if "--p" in flags else sum(each))
    assert hits == ljmpi.to_pandas(path, "sizes")["independent_hits"][0]
    for text in (printed, html(runs)):
        assert set(re.findall(r"([\d,]+) independent hit", text)) == {f"{hits:,}"}


def test_the_command_after_too_few_trials_goes_on_until_the_search_is_satisfied(tmp_path):
    path = tmp_path / "my results.h5"
    first = command(*SEARCH, "8-9", "--trials", 3, "--lend", "--keep", 2, "-o", path)
    assert "Thin evidence at N = 8-9 of morse:7: the search ended before" in first.out
    assert "--lend" in first.out and "--keep 2" in first.out
    second = pasted(first)
    assert "Thin" not in second.out
    assert [row["verdict"] for row in (*terminal_rows(second.out), *sizes(path))] == ["agreed"] * 4


@pytest.mark.parametrize("saved", [True, False])
def test_the_ceiling_is_announced_with_a_command_that_goes_further(
    tmp_path, never_satisfied, saved
):
    first = command(*SEARCH, 8, *["-o", tmp_path / "a.h5"] * saved)
    assert first.out.count("reached the ceiling") == 1
    assert ("nothing was saved" in first.out) != saved
    [before], [after] = terminal_rows(first.out), terminal_rows(pasted(first).out)
    assert int(after["trials"]) > int(before["trials"])
    assert before["verdict"] == "thin"


def test_python_warns_at_the_ceiling_unless_the_energy_is_published(never_satisfied, recwarn):
    assert not ljmpi.search(8).thin_evidence
    assert ljmpi.search(8, potential=UNPUBLISHED, trials=2).thin_evidence
    assert not recwarn.list
    with pytest.warns(ljmpi.EvidenceWarning, match=r"ceiling .* with trials=\d+") as caught:
        ljmpi.search(8, potential=UNPUBLISHED)
    assert caught[0].filename == __file__


def test_trials_from_given_structures_are_no_hits_but_have_a_ceiling(never_satisfied):
    start = ljmpi.search(8, potential=UNPUBLISHED, trials=2)
    with pytest.warns(ljmpi.EvidenceWarning, match="ceiling"):
        run = ljmpi.search(source=start)
    [row] = table(run, "sizes").records
    assert (row["independent_hits"], row["verdict"]) == (0, "thin")


@pytest.mark.slow
def test_a_relaxed_support_has_the_verdict_of_its_rigid_search(tmp_path):
    fcc111("Cu", (5, 6, 2), vacuum=8).write(tmp_path / "POSCAR")
    flags = ("--support", tmp_path / "POSCAR", "--free-layers", 1, "-o", tmp_path / "a.h5")
    printed = command("search", "Cu3", "--jobs", 1, *flags).out
    rigid, relaxed = sizes(tmp_path / "a.h5")
    assert relaxed["energy"] < rigid["energy"]
    assert (relaxed["verdict"], relaxed["independent_hits"]) == (
        "agreed",
        rigid["independent_hits"],
    )
    assert "30 atoms relaxed" in printed and "thin" not in printed.lower()


def test_parts_of_a_run_have_the_verdict_of_the_whole_and_not_of_the_longest_part(tmp_path):
    first, last = tmp_path / "first.h5", tmp_path / "last.h5"
    whole = ljmpi.search(7, potential=UNPUBLISHED)
    count = len(whole.trials["index"])
    ljmpi.search(7, potential=UNPUBLISHED, trials=count - 1, output=first)
    ljmpi.search(7, potential=UNPUBLISHED, trials=1, first_trial=count - 1, output=last)
    rows = [table(runs, "sizes").records[0] for runs in (first, whole, [first, last])]
    assert [row["verdict"] for row in rows] == ["thin", "agreed", "agreed"]
