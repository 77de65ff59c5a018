"""Getting the charge and the multiplicity to a calculator, or refusing one that would lose them."""

import contextlib
import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.energies.calculators import codes
from ljmpi.energies.calculators.codes import Code, Parameters, code_of, look_up
from ljmpi.energies.calculators.identity import Walk
from ljmpi.energies.calculators.model import CalculatorModel
from ljmpi.energies.calculators.parts import inner_calculators, own_parameters, parts_of

# Where a calculator that ljmpi does not know may look: its own parameters, keys of atoms.info,
# and the atoms' arrays.
PARAMETERS = {"charge": ("charge",), "multiplicity": ("multiplicity", "mult")}
INFO_KEYS = {"charge": ("charge", "*"), "multiplicity": ("multiplicity", "spin", "*")}
ARRAYS = {
    "charge": ("get_initial_charges", "initial_charges"),
    "multiplicity": ("get_initial_magnetic_moments", "initial_magmoms"),
}


@dataclass(frozen=True)
class StateNeeds:
    """What the runs of a job will ask of its calculator, so that it is checked before any call."""

    quantities: tuple[str, ...] = ()  # "charge", "multiplicity", both or neither
    neutral: bool = False  # the user has asked for a charge of 0 in so many words
    vouched: bool = False  # the user says that the calculator reads them


def check_state(calculator: Any, needs: StateNeeds) -> list[str]:
    """Raise InputError unless the calculator takes what is needed. Returns any warnings."""
    parts, name = parts_of(calculator), type(calculator).__name__
    for quantity in () if needs.vouched else needs.quantities:
        if not _takes(calculator, quantity):
            raise InputError(
                f"ljmpi cannot see that {name} would use the {quantity}, so it might compute "
                f"another state than you asked for. If it reads atoms.info[{quantity!r}] or "
                f"atoms.{ARRAYS[quantity][0]}(), add --reads-charge (reads_charge=True in Python)"
            )
    charge = next(filter(None, map(_own_charge, parts)), 0)
    if charge and needs.neutral:
        raise InputError(f"{name} sets a charge of {charge} itself: remove that to use --charge 0")
    if charge and "charge" not in needs.quantities:
        return [
            f"{name} sets a charge of {charge} itself, which the results will not show: "
            "give it with --charge instead"
        ]
    return []


def check_earlier_calls(calculator: Any, model: CalculatorModel) -> None:
    """Refuse to go on with a run of revision 1 whose charge or spin never reached this code."""
    if model.revision > 1:
        return
    for part in filter(code_of, parts_of(calculator)):
        from_atoms = {"ase.Gaussian", "xtb.XTB"} & {*codes.class_names(part)}
        if model.charge and not from_atoms and "charge" not in _declared(part):
            raise InputError(
                f"the stored calls were made by an earlier release, which did not pass the charge "
                f"to {type(part).__name__}: they are of the neutral cluster. Choose another output"
            )


@contextlib.contextmanager
def in_state(calculator: Any, atoms: Any, n_cluster: int, model: CalculatorModel) -> Iterator[None]:
    """Meanwhile, the atoms and the calculator have the model's charge and multiplicity.

    The first `n_cluster` atoms are the cluster. With none, the support alone is meant, which is
    neutral. The calculator's own parameters are put back afterwards.
    """
    parts = parts_of(calculator)
    known = [code for code in map(code_of, parts) if code]
    charge = model.charge if n_cluster else 0
    own_charge = 0 if model.charge else next(filter(None, map(_own_charge, parts)), 0)
    lowest = 1 + round(int(atoms.numbers.sum()) - charge - own_charge) % 2
    multiplicity = model.multiplicity if n_cluster else None
    if multiplicity is None and any(code.needs_multiplicity for code in known):
        own = None if model.multiplicity else next(filter(None, map(_own_spin, parts)), None)
        multiplicity = own if own and own % 2 == lowest % 2 else lowest

    atoms.info.update(charge=charge, spin=multiplicity or lowest)
    if multiplicity or model.multiplicity or lowest > 1:
        atoms.info["multiplicity"] = multiplicity or lowest
    if charge:
        atoms.set_initial_charges(_dealt(charge, n_cluster, len(atoms)))
    if multiplicity and all(code.takes_moments for code in known):
        moments = _dealt(multiplicity - 1, n_cluster or len(atoms), len(atoms))
        if n_cluster and known and all(code.even_moments for code in known):
            moments[:n_cluster] = (multiplicity - 1) / n_cluster
        atoms.set_initial_magnetic_moments(moments)

    with contextlib.ExitStack() as stack:
        for part in parts:
            wanted = parameters_of(part)
            if code := code_of(part):
                if model.charge and code.charge:
                    codes.put(wanted, code.charge, charge)
                if multiplicity and (model.multiplicity or multiplicity != (_own_spin(part) or 1)):
                    code.put_spin(wanted, multiplicity)
                code.finish(wanted, part, atoms)
            else:
                values = {"charge": charge, "multiplicity": multiplicity or lowest}
                for quantity in model.parameters:
                    for name in _declared(part).intersection(PARAMETERS[quantity]):
                        wanted[name] = values[quantity]
            stack.enter_context(with_parameters(part, wanted))
        yield


def parameters_of(calculator: Any) -> Parameters:
    """A copy of its parameters that is safe to change, in the form that its `Code` describes."""
    parameters = _copied(own_parameters(calculator))
    if code := code_of(calculator):
        code.tidy(parameters)
    return parameters


@contextlib.contextmanager
def with_parameters(calculator: Any, wanted: Parameters) -> Iterator[None]:
    """Meanwhile the calculator has these parameters, which come from `parameters_of`."""
    own, code = own_parameters(calculator), code_of(calculator)
    changes = {name: value for name, value in wanted.items() if _differs(value, own.get(name))}
    with contextlib.ExitStack() as stack:
        if changes and code is codes.GPAW:  # it cannot be changed, but can take on another's state
            other = calculator.new(txt=calculator.log.fd, **changes)
            stack.callback(setattr, calculator, "__dict__", vars(calculator))
            calculator.__dict__ = vars(calculator) | vars(other)
        elif changes and hasattr(calculator, "set") and _uses_set(calculator, code):
            if isinstance(parameters := getattr(calculator, "parameters", None), dict):
                for name in changes.keys() - own.keys():
                    stack.callback(parameters.pop, name, None)
            stack.callback(_set_quietly, calculator, {name: own.get(name) for name in changes})
            calculator.set(**changes)
        elif changes or (code and not code.uses_set):  # some codes write into their parameters
            stack.callback(setattr, calculator, "parameters", calculator.parameters)
            calculator.parameters = copy.copy(calculator.parameters)
            calculator.parameters.clear()
            calculator.parameters.update(wanted)
        yield


def _uses_set(calculator: Any, code: Code | None) -> bool:
    if code:
        return code.uses_set
    return "ase.GenericFileIOCalculator" not in codes.class_names(calculator)  # its `set` raises


def _set_quietly(calculator: Any, parameters: Parameters) -> None:
    with contextlib.suppress(Exception):  # an answer that is paid for must not be lost over this
        calculator.set(**parameters)


def _takes(calculator: Any, quantity: str) -> bool:
    """A calculator that holds others takes it if one does, and the rest have no electrons."""
    if code_of(calculator) or _reads(calculator, quantity):
        return True
    electronic = [part for part in parts_of(calculator)[1:] if _has_electrons(part)]
    return bool(electronic) and all(code_of(x) or _reads(x, quantity) for x in electronic)


def _has_electrons(part: Any) -> bool:
    """A holder of other calculators has none of its own."""
    is_holder = not code_of(part) and any(True for _ in inner_calculators(part))
    is_force_field = not codes.WITHOUT_ELECTRONS.isdisjoint(codes.class_names(part))
    return not is_holder and (not is_force_field or _reads(part, "charge"))


def _reads(calculator: Any, quantity: str) -> bool:
    """Whether it has such a parameter, or its code looks where the atoms carry the quantity."""
    is_plain_force_field = codes.class_names(calculator)[0] in codes.WITHOUT_ELECTRONS
    if is_plain_force_field:
        return False
    if _declared(calculator).intersection(PARAMETERS[quantity]):
        return True
    walk = Walk()
    walk.describe(type(calculator))
    for value in getattr(calculator, "__dict__", {}).values():
        if callable(value):
            walk.describe(value)
    keys, words = walk.usage.info_keys, walk.usage.words
    return bool(keys.intersection(INFO_KEYS[quantity]) or words.intersection(ARRAYS[quantity]))


def _declared(calculator: Any) -> set[str]:
    defaults = getattr(calculator, "default_parameters", None)
    return {*(defaults if isinstance(defaults, Mapping) else ()), *own_parameters(calculator)}


def _own_charge(calculator: Any) -> float:
    code = code_of(calculator)
    return _number(look_up(parameters_of(calculator), code.charge)) if code else 0


def _own_spin(calculator: Any) -> int:
    code = code_of(calculator)
    return round(_number(code.own_spin(parameters_of(calculator)))) if code else 0


def _number(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return 0
    return int(number) if number.is_integer() else number


def _copied(parameters: Mapping[str, Any]) -> Parameters:
    return {k: _copied(v) if isinstance(v, Mapping) else v for k, v in parameters.items()}


def _differs(new: Any, old: Any) -> bool:
    """Values that were only copied are the same objects, so arrays are never compared."""
    if isinstance(new, Mapping) and isinstance(old, Mapping):
        return new.keys() != old.keys() or any(_differs(new[key], old[key]) for key in new)
    is_plain = all(isinstance(value, int | float | str) for value in (new, old))
    return bool(new != old) if is_plain else new is not old


def _dealt(total: int, among: int, length: int) -> np.ndarray:
    """Shared out among the first atoms in whole units, so that the sum is exact."""
    return math.copysign(1, total) * np.bincount(np.arange(abs(total)) % among, minlength=length)
