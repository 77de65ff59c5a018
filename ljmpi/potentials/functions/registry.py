"""The functions that this process's user has given it. No result file ever adds to them."""

import re
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import user_path
from ljmpi.basics.user_code import run_script
from ljmpi.potentials.compiled import compiled
from ljmpi.potentials.functions.calling import Caller, described, name_of
from ljmpi.potentials.functions.compiled_code import is_low_level_callable
from ljmpi.potentials.functions.probing import fingerprint

SAME_ANSWER = 1e-9  # relative: machines may round differently
MOST_OFFERS = 32


class Identity(NamedTuple):
    """How a function is known: by its name, and its energies of `probing.fingerprint`."""

    name: str
    symbols: tuple[str, ...]
    length: float  # of the bonds in those clusters
    energies: tuple[float, ...]


class Script(NamedTuple):
    """FILE.py:FUNCTION"""

    path: Path
    name: str

    @classmethod
    def named_by(cls, spec: Any) -> "Script | None":
        found = isinstance(spec, str) and re.fullmatch(r"(.+\.py)\s*:\s*(\w+)", spec.strip())
        return cls(user_path(found[1]).absolute(), found[2]) if found else None

    def load(self) -> Any:
        """The function. The script is run once for each version of its text."""
        try:
            text = self.path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        function = getattr(_module(self.path, text), self.name, None)
        if not is_function(function):
            raise InputError(f"{self.path.name} has no function {self.name!r}")
        return function


_callers: dict[Identity, Caller] = {}
_offered: list[Any] = []  # newest last
_unmatched: set[Identity] = set()  # none of those offered so far is theirs
_lock = threading.RLock()


def is_function(given: Any) -> bool:
    """Whether this is a Python or a compiled function."""
    return callable(given) or is_low_level_callable(given)


def offer(given: Any) -> None:
    """Let potentials from other ranks or from files use this function, if they stand for it.

    It takes a function, FILE.py:FUNCTION, or several, and ignores any other potential.
    """
    if not is_function(given) and isinstance(given, list | tuple):
        for each in given:
            offer(each)
    elif candidate := given if is_function(given) else Script.named_by(given):
        with _lock:
            _offered[:] = [*_offered[1 - MOST_OFFERS :], candidate]
            _unmatched.clear()
            if not isinstance(candidate, Script):
                identities_of(candidate)


def identities_of(function: Any) -> list[Identity]:
    """The known identities whose answers this function gives. It serves them from now on.

    An earlier function of this name is forgotten if its answers have changed, as they do in a
    loop that sets a variable which the function reads.
    """
    with _lock:
        found = []
        for identity in [known for known in _callers if known.name == name_of(function)]:
            if _matching_caller(identity, [function]):
                _callers[identity].aim_at(function)
                found.append(identity)
            elif not _matching_caller(identity, [_callers[identity].function]):
                del _callers[identity]
                compiled.cache_clear()  # its kernels would go on calling it
        return found


def register(caller: Caller, length: float) -> Identity:
    """Take in a function that has just been measured, whose bonds are about this long."""
    energies = fingerprint(caller, len(caller.symbols) or 1, length)
    identity = Identity(caller.name, caller.symbols, length, tuple(energies))
    with _lock:
        _callers.setdefault(identity, caller).aim_at(caller.function)
    return identity


def find_caller(identity: Identity, script: Script | None) -> Caller | None:
    """What calls the function of this identity, if it was offered here or is in the script."""
    with _lock:
        if identity not in _callers and (script or identity not in _unmatched):
            candidates = [*([script] if script else []), *reversed(_offered)]
            functions = (x.load() if isinstance(x, Script) else x for x in candidates)
            if caller := _matching_caller(identity, functions):
                _callers[identity] = caller
            else:
                _unmatched.add(identity)
        return _callers.get(identity)


def _matching_caller(identity: Identity, functions: Iterable[Any]) -> Caller | None:
    for function in functions:
        if name_of(function) == identity.name:
            # One that fails or overflows here is another function, perhaps in another unit.
            with suppress(InputError), np.errstate(all="ignore"):
                caller = Caller(function, identity.symbols)
                energies = fingerprint(caller, len(identity.symbols) or 1, identity.length)
                if np.allclose(energies, identity.energies, rtol=SAME_ANSWER, atol=0):
                    return caller
    return None


@lru_cache(maxsize=MOST_OFFERS)
def _module(path: Path, _text: bytes) -> Any:
    try:
        return run_script(path, "ljmpi_users_potential")
    except (Exception, SystemExit) as error:
        raise InputError(f"running {path.name} raised {described(error)}") from error
