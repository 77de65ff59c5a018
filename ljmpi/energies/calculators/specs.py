"""The ways to name a calculator. Naming one checks it, but only `load` runs its code."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ljmpi.basics.elements import SYMBOLS
from ljmpi.basics.errors import InputError
from ljmpi.energies.calculators import loading
from ljmpi.energies.calculators.bytecode import Usage, usage_of
from ljmpi.energies.calculators.identity import digest, digest_of, earlier_digest_of, usage_in
from ljmpi.energies.calculators.model import CalculatorModel, plain_model
from ljmpi.energies.calculators.named import READERS, Source, need
from ljmpi.energies.calculators.outside import OutsideInputs
from ljmpi.energies.calculators.parts import is_calculator as is_calculator

SPECS = (
    "emt, xtb, xtb:gfn1, xtb:spin, nep:FILE, mace:FILE, chgnet, sevennet, FILE.py:FUNCTION or "
    "MODULE:FUNCTION"
)


def source_of(calculator: Any) -> Source:
    """The name and loader of a spec, of an ASE calculator, or of a function that makes one."""
    need("ase", "analysis", "a calculator")
    if isinstance(calculator, str):
        return _from_text(calculator.strip())
    if is_calculator(calculator):
        name = type(calculator).__name__
    elif callable(calculator):
        function = calculator.func if isinstance(calculator, partial) else calculator
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
    else:
        raise InputError(
            f"calculator must be an ASE calculator, a function that returns one, or {SPECS}; "
            f"not {calculator!r}"
        )
    return Source(
        name,
        f"{name}#{digest_of(calculator)}",
        partial(loading.maker_of, calculator),
        earlier_identity=f"{name}#{earlier_digest_of(calculator)}",
    )


def outside_inputs(calculator: Any) -> OutsideInputs:
    """The environment variables and data files that the calculator's own code names."""
    if not isinstance(calculator, str):
        return OutsideInputs(usage_in(calculator))
    source, usage = source_of(calculator), Usage()
    for code in source.code:
        with suppress(SyntaxError):  # which is reported when the code is loaded
            usage.include(usage_of(compile(code, source.spec, "exec")))
    return OutsideInputs(usage, source.folders)


def model_for(
    calculator: Any, elements: Iterable[str], charge: int = 0, multiplicity: int | None = None
) -> CalculatorModel:
    """The energy model for these elements of cluster and support, whatever their order."""
    source = source_of(calculator)
    model = plain_model(source.spec, source.identity, elements, charge, multiplicity)
    if unknown := [label for label in model.labels if label not in source.elements]:
        raise InputError(
            f"{source.spec} has no {', '.join(unknown)}: it knows {_listed(source.elements)}"
        )
    if model.parameters and not source.has_electrons:
        raise InputError(f"{source.spec} has no electrons, so it takes no charge or multiplicity")
    return model


def check_electrons(model: CalculatorModel, symbols: Iterable[str]) -> None:
    """Refuse a charge and multiplicity that these atoms cannot have."""
    electrons = sum(SYMBOLS.index(symbol) + 1 for symbol in symbols) - model.charge
    if electrons < 1:
        raise InputError(f"a charge of {model.charge} leaves no electrons")
    unpaired = electrons % 2 if model.multiplicity is None else model.multiplicity - 1
    if unpaired > electrons or (electrons - unpaired) % 2:
        raise InputError(
            f"{electrons} electrons cannot have multiplicity {model.multiplicity}: it must be "
            f"{'even' if electrons % 2 else 'odd'}, and at most {electrons + 1}"
        )


def _from_text(text: str) -> Source:
    prefix, _, rest = text.partition(":")
    if (reader := READERS.get(prefix.lower())) and (source := reader(rest)):
        return source
    where, _, name = text.rpartition(":")
    if where.endswith(".py") and name.isidentifier():
        return _script(where, name)
    is_dotted = all(word.isidentifier() for word in [*where.split("."), name])
    if is_dotted and where.lower() not in READERS:
        return _module(where, name)
    if text.endswith(".py"):
        raise InputError(f"name the function that makes the calculator: {text}:FUNCTION")
    raise InputError(f"unknown calculator {text!r}: give {SPECS}")


def _script(name: str, function: str) -> Source:
    """Known by its code, and by that of the user's files that it imports."""
    path, content = loading.read_file(name)
    code = loading.bare_code(content, name)
    imported = loading.imported_code(loading.imports_of(content, name), [path.parent, *_folders()])
    return Source(
        f"{name}:{function}",
        f"{function}#{_code_digest([code, *imported])}",
        partial(loading.from_script, path, function),
        earlier_identity=f"{function}#{_code_digest([code])}",
        code=(code, *imported),
        folders=(path.parent,),
    )


def _module(name: str, function: str) -> Source:
    """An installed package's module is known by its name, and the user's own by its code too."""
    spec, code = f"{name}:{function}", loading.imported_code([name], _folders())
    identity = f"{spec}#{_code_digest(code)}" if code else spec
    load = partial(loading.from_module, name, function)
    return Source(spec, identity, load, earlier_identity=spec, code=tuple(code))


def _folders() -> list[Path]:
    """The user's folders that a calculator's process imports from."""
    folders = dict.fromkeys(Path(folder).absolute() for folder in [*sys.path, "."])
    return [folder for folder in folders if loading.is_users_file(f"{folder}/")]


def _code_digest(files: list[str]) -> str:
    return digest("\0".join(files).encode())


def _listed(elements: tuple[str, ...]) -> str:
    if len(elements) < 40:
        return ", ".join(elements)
    gaps = [x for x in SYMBOLS[: SYMBOLS.index(elements[-1])] if x not in elements]
    return f"{elements[0]} to {elements[-1]}" + (f", without {', '.join(gaps)}" if gaps else "")
