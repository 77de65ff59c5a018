"""An option means the same as a flag, in a job file and in Python."""

import shlex
from pathlib import Path

import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from ljmpi import InputError
from ljmpi.cli import computing
from ljmpi.cli.app import app
from ljmpi.driver.settings.job import Job, Stage
from ljmpi.driver.settings.job_file import load_job
from ljmpi.driver.settings.options import OPTIONS, read_settings


@pytest.fixture
def typed(monkeypatch):
    """The checked settings of a command line."""

    def read(line):
        found = []
        monkeypatch.setattr(computing, "run_job", lambda _, __, flags: found.append(flags))
        result = CliRunner().invoke(app, shlex.split(line), obj=(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return read_settings(found[0])

    return read


@pytest.mark.parametrize(
    ("flags", "keywords", "expected"),
    [
        ("--charge -1", {"charge": -1}, {"charge": (-1,)}),
        ("--charge -1,0,+1", {"charge": [1, 0, -1]}, {"charge": (-1, 0, 1)}),
        ("--charge=-2--1", {"charge": "\N{MINUS SIGN}2,-1"}, {"charge": (-2, -1)}),
        ("--multiplicity 1-5:2", {"multiplicity": (1, 3, 5)}, {"multiplicity": (1, 3, 5)}),
        ("--energy-unit KJ/MOL", {"energy_unit": "kj/mol"}, {"energy_unit": "kJ/mol"}),
        (
            "--molecule H2O,CO",
            {"molecules": ["H2O", "CO"]},
            {"molecules": {"H2O": None, "CO": None}},
        ),
        (
            "--molecule CO2=a=1,b.xyz --molecule N2",
            {"molecules": {"CO2": "a=1,b.xyz", "N2": None}},
            {"molecules": {"CO2": Path("a=1,b.xyz"), "N2": None}},
        ),
        ("-j 2 --from a.h5", {"workers": 2, "source": "a.h5"}, {"workers": 2, "from": "a.h5"}),
    ],
)
def test_flags_and_keywords_give_the_same_settings(typed, flags, keywords, expected):
    assert typed(f"search {flags}") == read_settings(keywords) == expected


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sets(st.integers(-9, 9), min_size=1))
def test_any_list_of_charges_is_read_as_typed(charges):
    text = ",".join(f"{charge:+d}" for charge in charges)
    assert read_settings({"charge": text}) == {"charge": tuple(sorted(charges))}


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"relax_support": True}, "--relax-support needs a support"),
        ({"free_layers": 1}, "--free-layers needs a support"),
        ({"free_layers": 0}, "free_layers must be between 1"),
        ({"route": "guide"}, "route needs a calculator"),
        ({"route": "guided"}, "did you mean 'guide'"),
        ({"reads_charge": True}, "reads_charge needs a calculator"),
        ({"energy_unit": "hartree"}, "choose from eV, kJ/mol, kcal/mol"),
        ({"molecule": "co2.xyz"}, "write NAME or NAME=FILE"),
        ({"molecule": "CO2="}, "the file of CO2 must be a file name"),
        ({"molecule": ["CO=a.xyz", "CO=b.xyz"]}, "CO is defined twice"),
        ({"molecules": object()}, "needs a name for each molecule"),
        ({"multiplicity": "0,1"}, "multiplicity must be between 1"),
    ],
)
def test_a_misused_option_is_refused_with_the_cause(asked, cause):
    with pytest.raises(InputError, match=cause):
        load_job(None, {"sizes": 13} | asked)


def test_lists_of_charges_and_spins_make_only_the_states_that_exist():
    def states(**asked):
        [stage] = load_job(None, {"sizes": "Si3", "calculator": "os:getcwd"} | asked).stages
        return [(one.potential.charge, one.potential.multiplicity) for one in stage.all_systems()]

    # Si3 has 42 electrons.
    assert states(charge="0,1", multiplicity="1-3") == [(0, 1), (0, 3), (1, 2)]
    with pytest.raises(InputError, match="no multiplicity suits Si3 with charge 1"):
        states(charge="0,1", multiplicity="1,3")


def test_a_command_that_is_given_back_means_what_was_asked(typed):
    asked = {"sizes": "13", "seed": [0, 2], "workers": 2, "potential": ["lj", "morse:6"]}
    line = load_job(None, asked).pasteable(trials=5)
    assert typed(line.removeprefix("ljmpi ")) == read_settings(asked | {"trials": 5})


def test_every_option_has_a_field_to_go_to():
    holders = {"stage": Stage, "job": Job}
    homeless = {
        name
        for name, option in OPTIONS.items()
        if option.owner in holders
        and (option.stored_as or name) not in holders[option.owner].__dataclass_fields__
    }
    # job.py works out the systems and other fields from these.
    of_systems = {"potential", "molecules", "support", "free_layers"}
    assert homeless == of_systems | {"command", "count", "no_correct"}


def test_help_has_whole_summaries_and_grouped_flags():
    overview = " ".join(CliRunner().invoke(app, ["--help"]).output.split())
    for name, command in typer.main.get_command(app).commands.items():
        summary = " ".join(command.help.partition("\n\n")[0].split())
        assert f"{name} {summary}" in overview
    text = CliRunner().invoke(app, ["search", "--help"]).output
    assert text.index("Calculators:") < text.index("--fmax") < text.index("Cores and batch jobs:")
