"""The models by name. A new one is a file with `parse` and `ABOUT`, and a line in MODELS."""

import difflib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.potentials.base import Potential
from ljmpi.potentials.covalent import stillinger_weber, tersoff
from ljmpi.potentials.models import (
    binary_lennard_jones,
    buckingham,
    gupta,
    lennard_jones,
    mie,
    morse,
    sutton_chen,
)
from ljmpi.potentials.models.spelling import Asked
from ljmpi.potentials.readers.text import exists, split_path
from ljmpi.potentials.rigid import sites
from ljmpi.potentials.tabulated import eam, table


@dataclass(frozen=True)
class Model:
    """What a spec can name before its colon."""

    module: Any  # it has `ABOUT`, and `parse` from what follows the colon to a Potential
    reads_file: bool = False  # always, so that a result file has to hold its tables

    def load(self) -> Any:
        """Its module."""
        return self.module


MODELS = {
    "lj": Model(lennard_jones),
    "mie": Model(mie),
    "morse": Model(morse),
    "gupta": Model(gupta),
    "sutton-chen": Model(sutton_chen),
    "eam": Model(eam, reads_file=True),
    "table": Model(table, reads_file=True),
    "blj": Model(binary_lennard_jones),
    "buckingham": Model(buckingham),
    "sw": Model(stillinger_weber, reads_file=True),
    "tersoff": Model(tersoff, reads_file=True),
    **{name: Model(sites.Entry(name)) for name in sites.NAMES},
}
ALIASES = {
    "lennard-jones": "lj",
    "suttonchen": "sutton-chen",
    "buck": "buckingham",
    "stillinger-weber": "sw",
    "spc/e": "spce",
}


def names_model(spec: str) -> bool:
    """Whether a spec begins with the name of a model."""
    return _model_name(spec) in MODELS


def model_of(spec: str) -> tuple[Model, str]:
    """The model that a spec names, and what follows its colon."""
    typed, _, argument = spec.partition(":")
    name = _model_name(spec)
    if name not in MODELS:
        nearest = difflib.get_close_matches(name, MODELS, n=1)
        guess = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise InputError(
            f"unknown potential {typed!r}{guess}: choose from {', '.join(MODELS)}, or name a "
            "function of your own as FILE.py:FUNCTION"
        )
    # A file's name may begin or end with a blank.
    exact = MODELS[name].reads_file and exists(split_path(argument)[0])
    return MODELS[name], argument if exact else argument.strip()


def parsed(spec: str, asked: Asked) -> Potential:
    """The potential of a model's spec, for the elements that are asked for."""
    model, argument = model_of(spec)
    # A file may change between two calls, so what it gave is not remembered.
    parse = _parse.__wrapped__ if model.reads_file or exists(argument) else _parse
    with prefixing_errors(f"potential {spec.strip()}: "):
        return parse(model, argument, asked)


def _model_name(spec: str) -> str:
    name = spec.partition(":")[0].strip().lower().replace("_", "-")
    return ALIASES.get(name, name)


@lru_cache(maxsize=64)
def _parse(model: Model, argument: str, asked: Asked) -> Potential:
    potential: Potential = model.module.parse(argument, asked)
    return potential
