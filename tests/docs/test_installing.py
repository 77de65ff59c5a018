"""The manual's commands that install ljmpi, each in a clone and a home folder of its own.

They compile for many minutes and download gigabytes, so only `make test-installs` runs them.
"""

import os
import re
import shutil
from pathlib import Path

import pytest
from commands import ROOT, missing
from following import LARGE_PACKAGES, SHELL, bring_files, is_example, shortened
from manual import (
    BENCHMARK,
    INSTALLING,
    PAGES,
    commands_of_kind,
    lines_of,
    long_commands,
)
from slurm_cluster import one_node_cluster

from benchmarks.processes import succeed

FINDS_LJ13 = "ljmpi search 13 --until-known | grep -e -44.326801"
OWN_ENVIRONMENT = "python3 -m venv ~/own && source ~/own/bin/activate"

LAPTOP = f"""
make demo
source .venv/bin/activate
make build
.venv/bin/pip install "ljmpi[xtb]"
pip install tblite
ljmpi search Li2 --calculator xtb --calls 2
make build KERNELS=all
{FINDS_LJ13}
make test PYTEST_FLAGS=tests/test_layers.py
.venv/bin/pytest tests/cli/test_search_command.py
make build KERNELS=native,baseline
.venv/bin/pytest tests/compatibility
"""
WITH_PIP = f"""
{OWN_ENVIRONMENT}
pip install ".[mpich,analysis]"
mpirun -n 2 {FINDS_LJ13}
pip uninstall mpich <<< y
pip install .
{FINDS_LJ13}
"""
FOR_BENCHMARKS = f"""
{OWN_ENVIRONMENT}
pip install --editable ".[mpich,benchmark,xtb,nep]"
python -c "import pele, calorine, tblite"
"""
# The machine's own Open MPI and MPICH stand for the site's modules.
AT_A_SITE = """
module() { :; }
module load python openmpi
python -m venv ~/ljmpi-env
source ~/ljmpi-env/bin/activate
pip install '.[analysis]'
ljmpi info | grep "Open MPI"
ln -s /usr/lib/x86_64-linux-gnu/libmpich.so.12 ~/ljmpi-env/lib/libmpi.so.12
export LD_LIBRARY_PATH=~/ljmpi-env/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
MPI4PY_LIBMPI=libmpi.so.12 ljmpi info | grep MPICH
MPICC=mpicc pip install --force-reinstall --no-cache-dir --no-binary mpi4py mpi4py
ljmpi info | grep "Open MPI"
"""
WHEEL = f"""
{OWN_ENVIRONMENT}
bash .ci/build-wheel
pip install dist/ljmpi-*.whl
{FINDS_LJ13}
"""
LARGE_CALCULATORS = """
pip install ".[chgnet]"
pip install pyscf
"""
BUILD_IMAGE = "apptainer build ljmpi.sif jobs/ljmpi.def"
IN_A_CONTAINER = "apptainer exec|sbcast"
SCRIPTS = {"laptop": LAPTOP, "pip": WITH_PIP, "benchmarks": FOR_BENCHMARKS, "wheel": WHEEL}
# These run the tests, or are what CI does.
TESTING = r"bash \.ci/run|make (test(-[\w-]+)?|lint|docs)"
NO_COMMAND = {"make", "pip install", "module", "source", "sbcast", "bash"}  # only named
NOT_RUN = {"module load cray-mpich-abi"}  # it needs a Cray

installs = pytest.mark.skipif(
    not os.environ.get("LJMPI_TEST_INSTALLS"), reason="make test-installs runs it"
)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """One for all, so that the kernels are compiled only as often as they must be."""
    folder = tmp_path_factory.mktemp("clone")
    succeed(["git", "clone", "--quiet", ROOT, folder])
    return folder


def run_script(script, clone, home, environment=()):
    """With none of this environment's programs on the path, and with the portable kernel alone."""
    folders = os.environ["PATH"].split(os.pathsep)
    path = os.pathsep.join(name for name in folders if not (Path(name) / "ljmpi").exists())
    settings = {"HOME": str(home), "PATH": path, "LJMPI_BUILD": "baseline", "MAKEFLAGS": ""}
    succeed([*SHELL, script], cwd=clone, env=settings | dict(environment), timeout=3600)


def test_every_long_command_of_the_manual_has_a_test():
    scripts = [*SCRIPTS.values(), AT_A_SITE, LARGE_CALCULATORS, BUILD_IMAGE]
    tested = {re.sub(r" (<<<|\|) .*", "", line) for text in scripts for line in lines_of(text)}
    given = {line for page in PAGES for line in long_commands(page.read_text("utf-8"))}
    elsewhere = f"{BENCHMARK}|{LARGE_PACKAGES}|{IN_A_CONTAINER}|^({TESTING})$"
    untested = (given | {*commands_of_kind(INSTALLING)}) - tested - NO_COMMAND - NOT_RUN
    assert [line for line in untested if not (is_example(line) or re.search(elsewhere, line))] == []


@installs
@pytest.mark.parametrize("name", SCRIPTS)
def test_an_installation_works(name, clone, tmp_path):
    run_script(SCRIPTS[name], clone, tmp_path)


@installs
def test_a_site_installation_takes_the_sites_mpi(clone, tmp_path):
    if not (shutil.which("mpicc") and Path("/usr/lib/x86_64-linux-gnu/libmpich.so.12").exists()):
        missing("this needs both MPI libraries (Debian: libopenmpi-dev libmpich12)")
    run_script(AT_A_SITE, clone, tmp_path)


@installs
def test_the_large_calculators_work(clone, tmp_path):
    lines = [shortened(line) for line in commands_of_kind(f"^ljmpi .*{LARGE_PACKAGES}")]
    bring_files(lines, (ROOT / "docs/reference/calculators.md").read_text("utf-8"), clone)
    assert len(lines) == 2
    run_script("\n".join([OWN_ENVIRONMENT, LARGE_CALCULATORS, *lines]), clone, tmp_path)


@installs
def test_the_container_runs_under_slurm(clone, tmp_path):
    """Without a Docker registry, let LJMPI_BASE_IMAGE name an image with Python and a compiler.

    As root, APPTAINER_USERNS=1 makes Apptainer work as it does for an ordinary user.
    """
    if not shutil.which("apptainer"):
        missing("Apptainer is not installed")
    if base := os.environ.get("LJMPI_BASE_IMAGE"):
        recipe = (clone / "jobs/ljmpi.def").read_text()
        local = re.sub(
            "Bootstrap: docker\nFrom: .*", f"Bootstrap: localimage\nFrom: {base}", recipe
        )
        (clone / "jobs/ljmpi.def").write_text(local)
    run_script(BUILD_IMAGE, clone, tmp_path)

    lines = [shortened(line) for line in commands_of_kind(f"({IN_A_CONTAINER}) ")]
    job = "\n".join(["#!/bin/bash", "set -e", *lines]).replace("/tmp/", f"{tmp_path}/")
    (clone / "job.sh").write_text(job)
    with one_node_cluster(tmp_path) as cluster:
        run_script("sbatch --wait --ntasks=2 job.sh", clone, tmp_path, cluster.environment())
    logs = "".join(path.read_text() for path in clone.glob("slurm-*.out"))
    assert logs.count("ljmpi on 2 ranks") == 2, logs
