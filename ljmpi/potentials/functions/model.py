"""A user's function as a potential. The object holds what was measured, and never the function.

So it can be stored, and sent to other ranks. Each process keeps the functions that its own user
has given it, and finds the one that a potential stands for by its name and by its answers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import one_of, real_number
from ljmpi.potentials.base import (
    Array,
    Bonding,
    GuidedPotential,
    Potential,
    Scale,
    Species,
    Terms,
)
from ljmpi.potentials.defined import DefinedByData, checked_labels, digest
from ljmpi.potentials.functions.calling import Caller
from ljmpi.potentials.functions.guide import Fit, guide_of
from ljmpi.potentials.functions.registry import Identity, Script, find_caller
from ljmpi.potentials.measuring import rounded

ENERGY_UNITS = {"file": "file", "angstrom": "eV"}  # by the unit of length


@dataclass(eq=False, repr=False)
class UserFunction(GuidedPotential, DefinedByData):
    """Lengths and energies are in the function's own units."""

    spec: str
    identity: Identity
    # `field()` keeps the base class's value from being taken as a default.
    scale: Scale = field()
    bonding: Bonding = field()
    charges: tuple[float, ...] = field()
    lengths: tuple[tuple[float, ...], ...]  # of each kind of bond
    walls: tuple[tuple[float, ...], ...]  # closer pairs would collapse
    fit: Fit
    length_unit: str = "file"
    holds_gil: bool = True
    script: Script | None = None  # where other ranks find it; a stored potential has none

    form = "function"
    unit_source = "function"

    def __post_init__(self) -> None:
        self.labels = self.identity.symbols or ("A",)
        self.bond_lengths = np.array(self.lengths)
        self.energy_unit = ENERGY_UNITS[self.length_unit]
        self.many_body = bool(self.fit.embedding) or self.bonding == "covalent"

    @cached_property
    def guide(self) -> Potential:
        return guide_of(self.fit, self.labels, self.scale, self.bond_lengths)

    @cached_property
    def key(self) -> str:
        name, symbols, _, energies = self.identity
        answers = digest([rounded(energy, 8) for energy in energies])
        units = ",eV" if self.length_unit == "angstrom" else ""
        return f"function:{':'.join([name, *symbols])}{units}#{answers}"

    @property
    def can_evaluate(self) -> bool:
        return find_caller(self.identity, self.script) is not None

    @property
    def is_calculator(self) -> bool:
        return False

    @property
    def caller(self) -> Caller:
        if caller := find_caller(self.identity, self.script):
            return caller
        raise InputError(
            f"these energies come from {self.spec}, and this process has not been given a function "
            "of that name with the same answers. A result file never runs code: name it with "
            "--potential FILE.py:FUNCTION or potential=, on every rank. If it reads a variable "
            "that has changed since, set that back first"
        )

    def call_cost(self, n_atoms: int) -> float:
        """That of a typical sum over all pairs, in NumPy or in compiled code."""
        return 3e4 + 40.0 * n_atoms**2 if self.holds_gil else 3.0 * n_atoms**2

    def evaluate(self, positions: Array, species: Species) -> tuple[float, Array]:
        return self.caller(positions, species)

    def terms(self) -> Terms:
        return function_terms(self.caller, np.array(self.walls) / self.scale.length)

    def definition(self) -> tuple[dict[str, Any], dict[str, Array]]:
        facts = {"identity": self.identity._asdict(), "fit": self.fit._asdict()}
        facts |= {name: getattr(self, name) for name in ("bonding", "charges", "lengths", "walls")}
        return facts, {}

    @classmethod
    def from_definition(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Potential:
        labels, known = checked_labels(facts["labels"]), facts["identity"]
        lengths, walls = (
            tuple(map(tuple, np.reshape(facts[name], (len(labels),) * 2).astype(float).tolist()))
            for name in ("lengths", "walls")
        )
        energies = tuple(map(float, known["energies"]))
        potential = cls(
            str(facts["spec"]),
            Identity(str(known["name"]), tuple(known["symbols"]), float(known["length"]), energies),
            Scale(**{name: real_number(name, x, above=0) for name, x in facts["scale"].items()}),
            one_of("bonding", facts["bonding"], ("close-packed", "ionic", "covalent")),  # type: ignore[arg-type]
            tuple(map(float, facts["charges"])),
            lengths,
            walls,
            Fit(**facts["fit"]),
            one_of("unit", facts["length_unit"], ENERGY_UNITS),
        )
        if not np.all(potential.bond_lengths > 0):
            raise InputError("its bond lengths are not positive")
        return potential


def function_terms(caller: Caller, walls: Array) -> Terms:
    """For the kernel that calls a function. `walls` are in the model's scale."""
    empty = np.empty((*walls.shape, 0))
    return Terms("function", empty, module="open_models", extra=(caller, walls))
