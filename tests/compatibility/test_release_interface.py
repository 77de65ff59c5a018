"""Every module, name, argument, flag and output field of the releases is still there."""

import csv
import importlib
import inspect
import json
import re
from functools import reduce

import pytest
import typer
from pinned_runs import RELEASE, SECOND_RELEASE
from typer.testing import CliRunner

from ljmpi.cli.app import app

INTERFACES = {
    folder.name: json.loads((folder / "interface.json").read_text())
    for folder in sorted(RELEASE.parent.glob("release-*"))
}
OUTPUTS = json.loads((RELEASE / "outputs.json").read_text())
COLUMNS = json.loads((SECOND_RELEASE / "columns.json").read_text())  # of `summary --csv`
# These belong to the compiled kernels and change with them. The manual never offered them.
KERNEL_MODULES = re.compile(r"ljmpi\.kernels\.\w+_baseline")
KERNEL_ARGUMENTS = {"Tuning", "kernel_arguments"}
MODULES = {
    (release, path): names
    for release, interface in INTERFACES.items()
    for path, names in interface["modules"].items()
    if not KERNEL_MODULES.fullmatch(path)
}


def broken_call(item, parameters):
    """`parameters` are as in "a b= *c=": = marks a default, and * one given only by name."""
    words = parameters.split()
    if not words:
        return None
    signature = inspect.signature(item)
    names = {word: word.strip("*=") for word in words}
    in_order = [name for word, name in names.items() if word[0] != "*"]
    try:
        signature.bind(**{name: None for word, name in names.items() if word[-1] != "="})
        signature.bind(**dict.fromkeys(names.values()))
        signature.bind_partial(*in_order)
    except TypeError as error:
        return str(error)
    if list(signature.parameters)[: len(in_order)] != in_order:
        return f"its arguments were {in_order}"
    return None


def member(holder, name):
    """A field with no default is no attribute of its class, but is one of every instance."""
    return None if name in getattr(holder, "__dataclass_fields__", ()) else getattr(holder, name)


@pytest.mark.parametrize(("release", "path"), MODULES)
def test_a_module_keeps_its_names_and_their_arguments(release, path):
    module, broken = importlib.import_module(path), {}
    for name, parameters in MODULES[release, path].items():
        try:
            if name.partition(".")[0] not in KERNEL_ARGUMENTS:
                item = reduce(member, name.split("."), module)
                broken[name] = broken_call(item, parameters)
        except AttributeError:
            broken[name] = "it is gone"
    assert {name: why for name, why in broken.items() if why} == {}


def test_an_old_path_is_also_an_attribute_of_its_package():
    for _, path in MODULES:
        module = importlib.import_module(path)
        assert reduce(getattr, path.split(".")[1:], importlib.import_module("ljmpi")) is module


def test_the_modules_of_a_moved_package_move_with_it():
    old = importlib.import_module("ljmpi.settings.typed")
    assert old is importlib.import_module("ljmpi.driver.settings.typed")
    with pytest.raises(ModuleNotFoundError, match=r"ljmpi\.settings\.nothing"):
        importlib.import_module("ljmpi.settings.nothing")


@pytest.mark.parametrize("release", INTERFACES)
def test_every_command_keeps_its_flags(release):
    commands = typer.main.get_command(app).commands
    for name, flags in INTERFACES[release]["flags"].items():
        offered = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert set(flags.split()) <= offered, name


def printed(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def assert_has_the_fields(found, pinned, reworded):
    for field, value in pinned.items():
        if field in reworded:
            assert type(found[field]) is type(value), field
        else:
            close = pytest.approx(value, abs=1e-8) if isinstance(value, float) else value
            assert found[field] == close, field


@pytest.mark.parametrize("table", OUTPUTS["summary"])
def test_the_summary_keeps_its_fields_and_their_values(table):
    [row, *_] = json.loads(printed("summary", RELEASE / "grid.h5", "--json"))[table]
    assert_has_the_fields(row, OUTPUTS["summary"][table], ("files", "notes", "reproduce"))
    text = printed("summary", RELEASE / "grid.h5", "--csv", "--table", table)
    assert set(OUTPUTS["csv"][table].split(",")) <= set(next(csv.reader(text.splitlines())))


@pytest.mark.parametrize("table", COLUMNS)
def test_the_tables_of_the_second_release_keep_their_columns(table):
    text = printed("summary", SECOND_RELEASE / "avx2.h5", "--csv", "--table", table)
    assert set(COLUMNS[table].split(",")) <= set(next(csv.reader(text.splitlines())))


def test_inspect_keeps_its_fields_and_their_values(tmp_path):
    printed("export", RELEASE / "grid.h5", "-o", tmp_path / "lj13.xyz")
    [frame] = json.loads(printed("inspect", tmp_path / "lj13.xyz", "--json"))
    assert_has_the_fields(frame, OUTPUTS["inspect"], ("notes",))
