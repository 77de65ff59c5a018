"""Putting a request to a calculator in this process."""

import contextlib
import math
import os
import time
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.validation import real_number
from ljmpi.energies.calculators.atoms import atoms_for, has_moved
from ljmpi.energies.calculators.codes import code_of
from ljmpi.energies.calculators.directories import Directories
from ljmpi.energies.calculators.loading import Maker, maker_of
from ljmpi.energies.calculators.model import CalculatorModel
from ljmpi.energies.calculators.named import FromCopy
from ljmpi.energies.calculators.parts import is_calculator, parts_of
from ljmpi.energies.calculators.specs import source_of
from ljmpi.energies.calculators.state import (
    StateNeeds,
    check_earlier_calls,
    check_state,
    in_state,
    parameters_of,
)
from ljmpi.systems import System
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.records import FAILED, NOT_CONVERGED, NOT_FINITE, SUPPORT_ALONE

LONGEST_MESSAGE = 1000
QUICKLY_MADE = 0.01  # CPU seconds
SINGLE_POINTS = (
    "ljmpi needs the energy and forces at the positions that it gives, and relaxes the atoms "
    "itself. Set the calculator to a single point, such as nsw=0 in VASP"
)
Answer = tuple[float, np.ndarray]  # eV, and eV per angstrom on each atom


def unanswered(system: System, request: Request, status: int, message: str, seconds: float) -> Call:
    """The record of a call that gave no energy, with `message` as the reason."""
    n_atoms = len(request.positions) + (system.support.n_atoms if system.support else 0)
    answer = math.nan, np.full((n_atoms, 3), math.nan)
    return _call(request, status, answer, seconds, message[:LONGEST_MESSAGE])


class Answerer:
    """Each call gets a new calculator, since a used one may start from its last answer.

    One that is slow to make, as a learned potential is, is kept and reset instead.
    """

    def __init__(self, calculator: Any, identity: str, folder: Path, enter: bool) -> None:
        """Loads the calculator, which must still be the one that `identity` names.

        With `enter`, `folder` is the working directory during a call.
        """
        self._directories = Directories(folder, enter)
        self._make = _loaded(calculator, identity)
        self._ready: Any = None
        self._atoms: Any = None
        self._making_time = 0.0
        self._is_kept = False
        self._supports: dict[tuple[Any, ...], Answer] = {}  # alone: many runs ask for the same

    def warm_up(self, needs: StateNeeds | None) -> list[str]:
        """Make the first calculator, which may import for longer than any call takes.

        With `needs`, raise InputError for a fault that shows already, and return any warnings.
        """
        try:
            with _ase_alone(), contextlib.chdir(Path.cwd()):
                self._ready = self._make()
        except (Exception, SystemExit) as error:
            if needs is None:  # it has worked before, so the call can try again
                return []
            raise InputError(f"cannot make the calculator: {_described(error)}") from error
        _check_single_point(self._ready)
        return [] if needs is None else check_state(self._ready, needs)

    def answer(self, system: System, request: Request, last_failed: bool = False) -> Call:
        """One calculation. A failure is returned as a call, but a wrong set-up raises InputError.

        `last_failed` keeps the files that an earlier process left.
        """
        started, cpu_before = time.monotonic(), _cpu_seconds()
        self._directories.last_failed |= last_failed
        try:
            with _ase_alone():
                energy, forces = self._calculate(system, request)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            self._ready = self._atoms = None  # it may be in any state
            self._is_kept, self._directories.last_failed = False, True
            seconds = time.monotonic() - started
            return unanswered(system, request, FAILED, _described(error), seconds)
        status, message = NOT_CONVERGED if len(request.positions) else SUPPORT_ALONE, ""
        if not _is_finite((energy, forces)):
            status, message = NOT_FINITE, "the calculator's energy or forces were not finite"
        self._directories.last_failed = status == NOT_FINITE
        seconds, cpu_seconds = time.monotonic() - started, round(_cpu_seconds() - cpu_before, 6)
        request = replace(request, note={**request.note, "cpu_seconds": cpu_seconds})
        return _call(request, status, (energy, forces), seconds, message)

    def close(self) -> None:
        """Remove what it made outside its folder."""
        self._directories.close()
        if isinstance(self._make, FromCopy):
            self._make.close()

    def _calculate(self, system: System, request: Request) -> Answer:
        model, n_cluster = system.potential, len(request.positions)
        assert isinstance(model, CalculatorModel)
        calculator = self._calculator()
        check_earlier_calls(calculator, model)
        atoms = _atoms_in_cell(calculator, system, request)
        arrays = (atoms.numbers, atoms.positions, atoms.cell.array, atoms.pbc)
        key = model.revision, *model.parameters, *(array.tobytes() for array in arrays)
        if not n_cluster and key in self._supports:
            self._ready = calculator
            return self._supports[key]
        if not self._is_kept or any(map(code_of, parts_of(calculator))):
            self._directories.empty()  # a calculator that lives on may have its files open
        for part in parts_of(calculator):
            _forget(part)
        started = time.monotonic()
        with in_state(calculator, atoms, n_cluster, model), self._directories.used_by(calculator):
            answer = _single_point(self._attached(calculator, atoms), model)
        self._is_kept = self._making_time > max(QUICKLY_MADE, 0.1 * (time.monotonic() - started))
        if self._is_kept:
            self._ready = calculator
        if not n_cluster and _is_finite(answer):
            self._supports[key] = answer
        return answer

    def _calculator(self) -> Any:
        calculator, self._ready = self._ready, None
        if calculator is None:
            before = time.process_time()
            with contextlib.chdir(Path.cwd()):
                calculator = self._make()
            self._making_time = time.process_time() - before
            _check_single_point(calculator)
        # CPUNEP opens its file again at the first call, by when the working directory has changed.
        if isinstance(getattr(calculator, "model_filename", None), str):
            calculator.model_filename = str(Path(calculator.model_filename).absolute())
        return calculator

    def _attached(self, calculator: Any, atoms: Any) -> Any:
        """A calculator that is kept keeps its atoms too: CPUNEP takes 50 ms to attach."""
        old = self._atoms
        if old is not None and old.calc is calculator and [*old.numbers] == [*atoms.numbers]:
            old.arrays, old.cell, old.pbc = atoms.arrays, atoms.cell, atoms.pbc
            old.info = atoms.info
        else:
            self._atoms, atoms.calc = atoms, calculator
        return self._atoms


def _loaded(calculator: Any, identity: str) -> Maker:
    if not isinstance(calculator, str):
        return maker_of(calculator)
    source = source_of(calculator)
    if identity not in (source.identity, source.earlier_identity):
        raise InputError(
            f"{source.spec} has changed since this job began, so its answers would not fit the "
            "others. Restore it, and the same command goes on from the stored calls"
        )
    try:
        with _ase_alone():
            return source.load()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {source.spec}: {_described(error)}") from error


def _check_single_point(calculator: Any) -> None:
    """Refuse what is no calculator, gives no forces, or is set to optimise the geometry."""
    if not is_calculator(calculator):
        raise InputError(f"the function returned {calculator!r}, not an ASE calculator")
    properties = getattr(calculator, "implemented_properties", None)
    if properties and "forces" not in properties:
        raise InputError(f"{type(calculator).__name__} gives no forces, which the search needs")
    for part in parts_of(calculator):
        if (code := code_of(part)) and code.optimises(parameters_of(part)):
            raise InputError(f"{type(part).__name__} is set to move the atoms. {SINGLE_POINTS}")


def _atoms_in_cell(calculator: Any, system: System, request: Request) -> Any:
    parts = parts_of(calculator)
    box = next((part.cluster_box for part in parts if getattr(part, "cluster_box", None)), None)
    atoms = atoms_for(system, request, box and real_number("cluster_box", box, above=0))
    if any(code and code.needs_periodic_cell for code in map(code_of, parts)):
        atoms.pbc = True
    return atoms


def _forget(calculator: Any) -> None:
    """Drop its last answer, which it might return again or start from."""
    if getattr(calculator, "results", None):
        if hasattr(calculator, "reset"):
            calculator.reset()
        else:
            calculator.results.clear()


def _single_point(atoms: Any, model: CalculatorModel) -> Answer:
    """With smearing, the forces are the slope of the free energy, so that is the energy."""
    calculator, given = atoms.calc, atoms.copy()
    # Forces first: codes that are asked for the energy alone would have to run twice.
    forces = np.array(atoms.get_forces(), dtype=np.float64)
    for after in (atoms, getattr(calculator, "atoms", None)):
        if hasattr(after, "numbers") and has_moved(given, after):
            raise InputError(f"{type(calculator).__name__} has moved the atoms. {SINGLE_POINTS}")
    if forces.shape != (len(atoms), 3):
        raise ValueError(f"its forces have the shape {forces.shape}, for {len(atoms)} atoms")
    energy = float(atoms.get_potential_energy())
    results = getattr(calculator, "results", None) or {}
    if model.revision > 1 and math.isfinite(energy) and results.get("free_energy") is not None:
        energy = float(results["free_energy"])
    return energy, forces


@contextlib.contextmanager
def _ase_alone() -> Iterator[None]:
    """Once mpi4py is imported, ASE would wait for the other ranks whenever it reads or writes."""
    parallel = require("ase.parallel")
    before, parallel.world.comm = parallel.world.comm, parallel.DummyMPI()
    try:
        yield
    finally:
        parallel.world.comm = before


def _cpu_seconds() -> float:
    """Of this process, and of the programs that it has run to their end."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _is_finite(answer: Answer) -> bool:
    return math.isfinite(answer[0]) and bool(np.isfinite(answer[1]).all())


def _call(request: Request, status: int, answer: Answer, seconds: float, message: str) -> Call:
    return Call(
        **{field.name: getattr(request, field.name) for field in fields(Request)},
        status=status,
        total_energy=answer[0],
        total_forces=answer[1],
        seconds=seconds,
        message=message,
    )


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
