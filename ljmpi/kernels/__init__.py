"""Chooses among the builds of the compiled kernels.

Builds round differently, so a trial is reproducible only within one of them.
"""

import importlib
import os
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

from ljmpi.basics.errors import InputError
from ljmpi.kernels import cpu

if TYPE_CHECKING:
    # Every build has the interface that the baseline's stubs describe.
    from ljmpi.kernels import exact_baseline, explore_baseline, learned_baseline, networks_baseline
    from ljmpi.kernels.models_baseline import Model

    class Exact:
        Relaxer = exact_baseline.Relaxer
        UniformTrials = exact_baseline.UniformTrials
        GeneratedTrials = exact_baseline.GeneratedTrials
        HoppingTrials = exact_baseline.HoppingTrials
        ForwardTrials = exact_baseline.ForwardTrials
        CorrectionTrials = exact_baseline.CorrectionTrials
        ExploredTrials = exact_baseline.ExploredTrials

    class Explore:
        Explorer = explore_baseline.Explorer
        IsomerExplorer = explore_baseline.IsomerExplorer
        ClosePackedExplorer = explore_baseline.ClosePackedExplorer
        PopulationExplorer = explore_baseline.PopulationExplorer

    class Learned:
        Model = learned_baseline.Model


OVERRIDE = "LJMPI_KERNEL"


@cache
def available() -> tuple[str, ...]:
    """The builds that run here, from the most portable to the fastest."""
    return tuple(name for name in cpu.supported() if find_spec(f"{__name__}.exact_{name}"))


def obstacle(name: str) -> str:
    """Why a build cannot be used here, or nothing if it can."""
    if name in available():
        return ""
    if name in cpu.supported():
        return f"the {name} kernel is not compiled here (make build KERNELS=all compiles it)"
    return f"this processor cannot run the {name} kernel"


def allowed() -> tuple[str, ...]:
    """The available builds, or the one that the environment asks for."""
    wanted = os.environ.get(OVERRIDE, "").strip().lower()
    if not wanted:
        return available()
    if reason := obstacle(wanted):
        choices = ", ".join(available())
        raise InputError(f"{OVERRIDE}={wanted}, but {reason}. The kernels here are: {choices}")
    return (wanted,)


def default() -> str:
    """The name of the fastest build that is allowed here."""
    return allowed()[-1]


@cache
def module(name: str, kernel: str) -> Any:
    """One build of the compiled module that comes from cython_src/`name`.pyx."""
    return importlib.import_module(f"{__name__}.{name}_{kernel}")


def exact(kernel: str) -> "Exact":
    """The double-precision searches of a build."""
    return cast("Exact", module("exact", kernel))


def explore(kernel: str) -> "Explore":
    """Its single-precision searches."""
    return cast("Explore", module("explore", kernel))


def explorer(kernel: str) -> "type[explore_baseline.Explorer]":
    """A build's class of short trials."""
    return explore(kernel).Explorer


def open_explorer(kernel: str) -> "type[networks_baseline.OpenExplorer]":
    """A build's search of salts and covalent clusters."""
    return cast("type[networks_baseline.OpenExplorer]", module("networks", kernel).OpenExplorer)


def learned(kernel: str) -> "Learned":
    """Its model of a calculator's energy."""
    return cast("Learned", module("learned", kernel))


def model(kernel: str, single: bool = False, name: str = "models") -> "type[Model]":
    """Its potentials, in double or single precision.

    `name` is the module that has their form. Each includes potentials/model.pxi, so one stub
    describes them all.
    """
    return cast("type[Model]", module(f"single_{name}" if single else name, kernel).Model)
