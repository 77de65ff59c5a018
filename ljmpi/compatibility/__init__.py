"""Module paths and names of earlier releases, which give what now holds their contents."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from ljmpi.compatibility.moved import MOVED, MOVED_NAMES, PUBLIC_NAMES

LOWEST_ENERGY_PER_ATOM = -8.62  # unused, but release 0.2 had it in this very module
_WITH_OLD_NAMES = {*MOVED_NAMES, *(path.rpartition(".")[0] for path in MOVED)}
# Their packages too, because importing a module makes it an attribute of its package.
_WITH_STAND_INS = {*PUBLIC_NAMES, *(path.rpartition(".")[0] for path in PUBLIC_NAMES)}


def _module(path: str) -> ModuleType:
    return importlib.import_module(f"ljmpi.{path}")


def old_attribute(module: str, name: str) -> Any:
    """What now stands for a name or a submodule that `module` used to have."""
    for home, names in MOVED_NAMES.get(module.partition(".")[2], {}).items():
        for old, _, new in (word.partition("=") for word in names.split()):
            if old == name:
                return getattr(_module(home), new or old)
    if (submodule := f"{module}.{name}".partition(".")[2]) in MOVED:
        return _module(submodule)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _stand_in_attribute(module: str, present: ModuleType, name: str) -> Any:
    submodule = f"{module}.{name}".partition(".")[2]
    return _module(submodule) if submodule in MOVED else getattr(present, name)


class _LoaderWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(old_attribute, module.__name__)
        super().exec_module(module)


class MovedModules:
    """An import finder and loader, so that an old path costs nothing until it is used."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "ljmpi":
            return None
        has_moved_package = rest.rpartition(".")[0] in MOVED  # `path` is then its present folder
        if rest in MOVED or (has_moved_package and PathFinder.find_spec(name, path)):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if rest in _WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _LoaderWithOldNames(name, spec.origin)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        package, _, last = old.rpartition(".")
        path = MOVED.get(old) or f"{MOVED[package]}.{last}"
        if path not in _WITH_STAND_INS:
            sys.modules[module.__name__] = _module(path)
            return
        # A stand-in, since giving the present module these names would change ljmpi itself.
        present = _module(path)
        vars(module).update(
            (name, value)
            for name, value in vars(present).items()
            if not (name.startswith("_") or isinstance(value, ModuleType))
        )
        vars(module)["__getattr__"] = partial(_stand_in_attribute, module.__name__, present)
        for home, names in PUBLIC_NAMES.get(path, {}).items():
            vars(module).update({name: getattr(_module(home), name) for name in names.split()})


def install() -> None:
    """Make the old paths importable."""
    # First, because an upgrade in place can leave the old files behind.
    sys.meta_path.insert(0, MovedModules())
