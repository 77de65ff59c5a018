"""Telling two calculators apart that come as Python objects, without making or running either.

A run is named after its calculator, so a stored call is reused only if this digest is the same.
It covers the user's own code, the values that this code takes from outside, and an instance's
settings and inner calculators. It leaves out what the code itself changes, such as a counter, and
what only says where or how a program runs.
"""

import hashlib
import inspect
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ljmpi.energies.calculators.bytecode import Usage, usage_of, with_nested
from ljmpi.energies.calculators.codes import class_names
from ljmpi.energies.calculators.loading import is_users_file
from ljmpi.energies.calculators.parts import is_calculator, own_parameters

# A name that holds one of these words may differ between two jobs of one calculation.
INCIDENTAL_WORDS = frozenset(
    {"directory", "folder", "scratch", "tmp", "tmpdir", "workdir", "outdir", "perm", "label"}
    | {"command", "profile", "txt", "log", "logfile", "verbose", "verbosity", "rank", "pid"}
)
DEEPEST = 12  # levels of values within values


def digest(content: bytes) -> str:
    """Twelve hexadecimal digits that stand for `content` in a run's name."""
    return hashlib.sha256(content).hexdigest()[:12]


def digest_of(calculator: Any) -> str:
    """The digest that names an ASE calculator, or a class or function that makes one."""
    known = usage_in(calculator)  # the first pass only finds out which names the code changes
    return digest(Walk(known).describe(calculator).encode())


def usage_in(calculator: Any) -> Usage:
    """What the user's code in such a calculator uses, with the texts among its settings."""
    walk = Walk()
    walk.describe(calculator)
    return walk.usage


def earlier_digest_of(calculator: Any) -> str:
    """The coarser digest by which calculators of revision 1 were named. It must never change."""
    if is_calculator(calculator):
        parameters = getattr(calculator, "parameters", None)
        return digest(_earlier_text(dict(parameters) if isinstance(parameters, Mapping) else {}))
    function = calculator.func if isinstance(calculator, partial) else calculator
    code = getattr(function, "__code__", None)
    words = [code.co_names, code.co_consts, _outer_floats(function)] if code else []
    if isinstance(calculator, partial):
        words += [calculator.args, calculator.keywords]
    return digest(_earlier_text(words))


class Walk:
    """One pass over a value and the user's code that it leads to. `usage` sums up that code."""

    def __init__(self, known: Usage | None = None) -> None:
        self.usage = Usage()
        self._known = known or Usage()
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any, depth: int = 0) -> str:
        """Text that is the same in every process, and differs if the value does."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str | os.PathLike):
            self.usage.texts.add(os.fsdecode(value))
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return ascii(value)
        if isinstance(value, os.PathLike):
            return ascii(os.fspath(value))
        if isinstance(value, np.ndarray) and value.dtype != object:
            return digest(value.tobytes())
        if depth > DEEPEST or value is os.environ or id(value) in self._seen:
            return "?"
        if not isinstance(value, tuple | frozenset):
            self._seen[id(value)] = value
        return f"({','.join(self._pieces(value, depth + 1))})"

    def _pieces(self, value: Any, depth: int) -> Iterator[str]:
        if isinstance(value, Mapping):
            yield from self._members(value, depth)
        elif isinstance(value, list | tuple):
            yield from (self.describe(item, depth) for item in value)
        elif isinstance(value, set | frozenset):
            yield from sorted(self.describe(item, depth) for item in value)
        elif isinstance(value, partial):
            yield self.describe((value.func, value.args, value.keywords), depth)
        elif inspect.ismethod(value):
            yield self.describe((value.__func__, value.__self__), depth)
        elif isinstance(value, FunctionType):
            yield from self._function(value, depth)
        elif isinstance(value, type):
            yield from self._class(value, depth)
        elif isinstance(value, ModuleType):
            yield value.__name__
        else:
            yield from self._instance(value, depth)

    def _members(self, members: Mapping[Any, Any], depth: int) -> Iterator[str]:
        for name in sorted(members, key=str):
            is_setting = not (_is_incidental(name) or name in self._known.changed_members)
            if is_setting and members[name] is not None:
                yield f"{name}={self.describe(members[name], depth)}"

    def _function(self, function: FunctionType, depth: int) -> Iterator[str]:
        code = function.__code__
        if not is_users_file(code.co_filename):
            yield function.__qualname__
            yield self.describe(getattr(function, "__wrapped__", None), depth)
            return
        usage = usage_of(code)
        self.usage.include(usage)
        for part in with_nested(code):
            constants = [x for x in part.co_consts if not isinstance(x, CodeType)]
            yield digest(part.co_code) + self.describe((part.co_names, *constants))
        yield self.describe((function.__defaults__, function.__kwdefaults__), depth)
        outer = dict(function.__globals__)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                outer[name] = cell.cell_contents
        for name, *members in dict.fromkeys(usage.reads):
            is_setting = not (_is_incidental(name) or name in self._known.changed_variables)
            if is_setting and name in outer and not name.startswith("__"):
                yield f"{name}={self.describe(self._followed(outer[name], members), depth)}"

    def _followed(self, value: Any, members: list[str]) -> Any:
        """Only `args.method` of `args`, whose other fields may hold the budget or the output."""
        for name in members:
            if isinstance(value, ModuleType) and not _is_users(value):
                break
            held = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
            if name not in held:
                break
            if _is_incidental(name) or name in self._known.changed_members:
                return None
            value = held[name]
        return value

    def _class(self, kind: type, depth: int) -> Iterator[str]:
        yield kind.__name__
        for base in filter(_is_users, kind.__mro__):
            members = {
                name: getattr(member, "__func__", getattr(member, "fget", member))
                for name, member in vars(base).items()
                if callable(member) or not name.startswith("_")
            }
            yield from self._members(members, depth)
        yield from (base.__name__ for base in kind.__bases__)

    def _instance(self, value: Any, depth: int) -> Iterator[str]:
        kind = type(value)
        yield self.describe(kind, depth)
        if callable(getattr(kind, "state_dict", None)):  # the weights of a PyTorch model
            with suppress(Exception):
                yield self.describe([x.cpu().numpy() for x in value.state_dict().values()], depth)
            return
        is_record = kind.__module__ in ("types", "argparse")
        is_part = kind.__name__ == "Mixer" or (
            hasattr(kind, "get_potential_energy") and is_calculator(value)
        )
        if not (is_part or is_record or _is_users(kind)):
            yield self.describe(getattr(value, "__dict__", {}).get("__wrapped__"), depth)
            return
        for code in _methods_of(kind):
            self.usage.changed_members |= usage_of(code).changed_members
        members = dict(getattr(value, "__dict__", {}))
        members.pop("results", None)
        members.pop("parameters", None)
        if _has_shuffled_properties(value):
            members.pop("implemented_properties", None)
        parameters = own_parameters(value)  # all are settings, whatever the code does with them
        for name in sorted(filter(lambda key: not _is_incidental(key), parameters), key=str):
            walk = Walk()
            yield f"{name}={walk.describe(parameters[name], depth)}"
            self.usage.texts |= walk.usage.texts
        yield from self._members(members, depth)


def _has_shuffled_properties(value: Any) -> bool:
    """Whether ASE listed its `implemented_properties` from a set, whose order varies by process."""
    names = class_names(value)
    if "ase.DFTD3" in names:  # it copies those of its DFT calculator, if it has one
        from_set = value.dft is None or isinstance(value.dft.implemented_properties, frozenset)
        return from_set or _has_shuffled_properties(value.dft)
    return "ase.Mixer" in names or "ase.LinearCombinationCalculator" in names


def _methods_of(kind: type) -> Iterator[CodeType]:
    """The code of every method and property of a class and of its bases."""
    for base in kind.__mro__:
        for member in vars(base).values():
            for name in ("__func__", "fget", "fset"):
                if isinstance(function := getattr(member, name, member), FunctionType):
                    yield function.__code__


def _is_users(value: type | ModuleType) -> bool:
    """Whether a class or module is the user's own, and not that of an installed package."""
    module = inspect.getmodule(value)
    if module is None or module.__name__ == "__main__":
        return True
    return is_users_file(getattr(module, "__file__", None))


def _is_incidental(name: Any) -> bool:
    return not INCIDENTAL_WORDS.isdisjoint(re.split(r"[_\W]", str(name).lower()))


def _outer_floats(function: Any) -> list[float]:
    with suppress(ValueError):  # of a variable that has no value yet
        seen = inspect.getclosurevars(function)
        values = *seen.nonlocals.values(), *(x for _, x in sorted(seen.globals.items()))
        return [x for x in (*values, *(function.__defaults__ or ())) if isinstance(x, float)]
    return []


def _earlier_text(value: Any) -> bytes:
    if isinstance(value, dict):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, list | tuple):
        return b"(" + b",".join(map(_earlier_text, value)) + b")"
    return ascii(value).encode() if isinstance(value, str | int | float | os.PathLike) else b"?"
