"""The manual's long commands are well formed as they are written, with their whole budgets.

The other tests here run them only briefly.
"""

import re
import shlex
import tomllib

import pytest
import typer
from commands import ROOT
from manual import PAGES, each_of, long_commands, spans

from ljmpi import InputError
from ljmpi.cli import computing
from ljmpi.cli.app import app
from ljmpi.cli.main import COMPUTING_COMMANDS
from ljmpi.driver.settings.job_file import load_job

COMMANDS = typer.main.get_command(app).commands
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
# The scripts that hand their arguments to ljmpi.
LJMPI = r"(?:(?<![\w/.-])ljmpi|jobs/(?:srun|mpirun|requeue|calculator)\.slurm) +([a-z]+ [^#|&;)]*)"
# A command with a placeholder such as FILE, or one that is only named with a flag.
INCOMPLETE = r"\b(?!POSCAR|CONTCAR|UNEP)[A-Z]{4,}\b|\.\.\.|^\w+ --[a-z-]+$"
ABSENT = "cannot read|pip install"  # in the error about a reader's own file, or an extra

every_page = each_of(PAGES)


def unrun_lines(page):
    text = page.read_text("utf-8")
    return long_commands(text) + spans(text)


def ljmpi_commands(line):
    """The arguments of each whole command of ljmpi in a line."""
    line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(")", "\0"), line)
    line = re.sub(r"jobs/array\.slurm \S+ (\S+)", r"ljmpi search --trials \1", line)
    for text in re.findall(LJMPI, line):
        if not re.search(INCOMPLETE, text):
            yield shlex.split(text.replace("\0", ")"))


def parse(arguments):
    """Check a command's flags, and the settings of a search as far as what it needs is here."""
    name, *rest = arguments
    context = COMMANDS[name].make_context(name, rest, obj=(None, 0))
    if name in COMPUTING_COMMANDS:
        try:
            COMMANDS[name].invoke(context)
        except InputError as error:
            if not re.search(ABSENT, str(error)):
                raise


@pytest.fixture
def _no_work(monkeypatch):
    """Commands stop once their job has been made."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr(
        computing, "run_job", lambda name, file, flags, *_: load_job(file, flags, name)
    )


@every_page
@pytest.mark.usefixtures("_no_work")
def test_the_settings_of_each_command_are_accepted(page):
    for line in unrun_lines(page):
        for arguments in ljmpi_commands(line):
            print(line)
            parse(arguments)


@pytest.mark.parametrize(
    "line",
    [
        "srun ljmpi search 38 --duration soon",
        'a=$(sbatch jobs/srun.slurm search "(H2O)4" --potential tip4p --method hopping)',
        "sbatch jobs/array.slurm parts 10 38 --p 4",
        "ljmpi export a.h5 b.h5 -o a.xyz",
    ],
)
@pytest.mark.usefixtures("_no_work")
def test_a_wrong_command_is_noticed(line):
    [arguments] = ljmpi_commands(line)
    with pytest.raises(Exception, match=r"soon|hopping|--method|unexpected"):
        parse(arguments)


@every_page
def test_scripts_make_targets_and_extras_exist(page):
    text, makefile = "\n".join(unrun_lines(page)), (ROOT / "Makefile").read_text()
    paths = re.findall(r"(?<![\w/.])(?:jobs|analysis|\.ci)/[\w.-]+", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    targets = " ".join(re.findall(r"^(?:\.PHONY:|PORTS :=)(.*)", makefile, re.MULTILINE)).split()
    assert set(re.findall(r"^make ([a-z][\w-]*)", text, re.MULTILINE)) - set(targets) == set()
    extras = ",".join(re.findall(r"pip install.*\[([\w,]+)\]", text))
    assert set(filter(None, extras.split(","))) - set(EXTRAS) == set()
