"""Chooses among the builds of the compiled kernels.

Builds round differently, so a trial is reproducible only within one of them.
"""

import importlib
import os
from functools import cache
from importlib.util import find_spec
from typing import Any

from ljmpi.errors import InputError
from ljmpi.kernels import cpu

OVERRIDE = "LJMPI_KERNEL"


@cache
def available() -> tuple[str, ...]:
    """The builds that run here, from the most portable to the fastest."""
    return tuple(name for name in cpu.supported() if find_spec(f"{__name__}.exact_{name}"))


def allowed() -> tuple[str, ...]:
    """The available builds, or the one that the environment asks for."""
    wanted = os.environ.get(OVERRIDE, "").strip().lower()
    if not wanted:
        return available()
    if wanted not in available():
        raise InputError(f"{OVERRIDE}={wanted}, but this machine runs {', '.join(available())}")
    return (wanted,)


def default() -> str:
    return allowed()[-1]


def exact(kernel: str) -> Any:
    """The double-precision module of a build."""
    return importlib.import_module(f"{__name__}.exact_{kernel}")


def explore(kernel: str) -> Any:
    """The single-precision module of a build."""
    return importlib.import_module(f"{__name__}.explore_{kernel}")
