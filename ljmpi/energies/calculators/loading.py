"""Finding, reading and running the code of a user's calculator. No result file ever leads here."""

import ast
import site
import sysconfig
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import user_path
from ljmpi.basics.user_code import run_script
from ljmpi.energies.calculators.parts import is_calculator

Maker = Callable[..., Any]  # returns an ASE calculator
SCRIPT_MODULE = "ljmpi_users_calculator"


def is_installed(package: str) -> bool:
    """Whether a top-level package could be imported. It is not imported."""
    return find_spec(package) is not None


def is_users_file(name: str | None) -> bool:
    """Whether code from this file is the user's own, and not Python's or a package's."""
    if not name or name.startswith("<frozen"):
        return False
    return "-packages/" not in name and not name.startswith(_library_folders())


def maker_of(calculator: Any) -> Maker:
    """A function or class as it is. For a calculator, a function that always returns that one."""
    maker: Maker = (lambda: calculator) if is_calculator(calculator) else calculator
    return maker


def from_module(module: str, name: str) -> Maker:
    """Import `module`, and return its function or class `name`."""
    return _function(import_module(module), module, name)


def from_script(path: Path, name: str) -> Maker:
    """Run the script at `path`, and return its function `name`."""
    return _function(run_script(path, SCRIPT_MODULE), path.name, name)


def read_file(name: str) -> tuple[Path, bytes]:
    """The absolute path and the content of a file that the user has named."""
    try:
        path = user_path(name).absolute()
        return path, path.read_bytes()
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None


def bare_code(content: bytes, name: str) -> str:
    """A Python file's code without its comments and layout, which do not change what it does."""
    return ast.unparse(_parsed(content, name))


def imported_code(modules: Sequence[str], folders: Sequence[Path]) -> list[str]:
    """The code of those of `modules` that lie in `folders`, and of all that they import there."""
    found: dict[Path, str] = {}
    waiting = [(name, folder) for name in modules for folder in folders]
    for name, folder in waiting:  # the list grows while it is read
        stem = folder.joinpath(*name.split("."))
        for path in (stem.parent / f"{stem.name}.py", stem / "__init__.py"):
            if path not in found and is_users_file(str(path)) and path.is_file():
                content = read_file(str(path))[1]
                found[path] = bare_code(content, str(path))
                places = dict.fromkeys([*folders, path.parent])
                waiting += [(one, place) for one in imports_of(content, name) for place in places]
    return sorted(found.values())


def imports_of(content: bytes, name: str) -> list[str]:
    """The dotted names that a Python file may import, the packages on the way to them included."""
    names = []
    for node in ast.walk(_parsed(content, name)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module or ''}.{alias.name}".strip(".") for alias in node.names]
    paths = [one.split(".") for one in names if one.split(".")[0] != "ljmpi"]
    return [".".join(words[:length]) for words in paths for length in range(1, len(words) + 1)]


def _parsed(content: bytes, name: str) -> ast.Module:
    try:
        return ast.parse(content, name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid Python: {error}") from None


@cache
def _library_folders() -> tuple[str, ...]:
    ours = str(Path(__file__).parents[2])
    folders = sysconfig.get_path("stdlib"), *site.getsitepackages(), ours
    return tuple(f"{folder}/" for folder in folders)


def _function(module: ModuleType, where: str, name: str) -> Maker:
    function: Maker | None = getattr(module, name, None)
    if not callable(function):
        raise InputError(f"{where} has no function {name!r}")
    return function
