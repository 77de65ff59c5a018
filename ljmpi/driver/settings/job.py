"""A job: one or more stages that share an output file and a time limit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.driver.settings import checks
from ljmpi.driver.settings.formulas import Formula
from ljmpi.driver.settings.models import Surroundings, named_potentials, sizes_of, systems_of
from ljmpi.driver.settings.options import JOB_OPTIONS, OPTIONS
from ljmpi.driver.settings.stage import Stage as Stage
from ljmpi.driver.settings.stage import check_count, fields_for
from ljmpi.driver.settings.typed import Typed
from ljmpi.methods.base import Method
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.isomer_search import isomers
from ljmpi.methods.paper import correction, forward
from ljmpi.systems import System

KEEP = 10  # minima that a search stores
RERANKED = 10  # structures of each system that rerank relaxes
CHECKPOINT_SECONDS = 60.0

# The field of a stage into which each option's value goes as it is.
_STAGE_FIELDS = {
    name: option.stored_as or name
    for name, option in OPTIONS.items()
    if (option.stored_as or name) in Stage.__dataclass_fields__
}


@dataclass(frozen=True)
class Job:
    """All that one command, job file or call from Python asks for. Times are in seconds."""

    stages: tuple[Stage, ...]
    output: Path | None = None
    time_limit: float | None = None
    checkpoint_every: float = CHECKPOINT_SECONDS
    duration: float | None = None  # shared evenly among the runs
    workers: int | None = None  # cores of this machine; None leaves the choice to the caller
    one_run: bool = False  # the caller returns a single run, so more would be an error
    typed: Typed | None = field(default=None, compare=False)
    energy_unit: str | None = None  # of the printed tables

    def pasteable(self, systems: Iterable[System] = (), **changes: object) -> str | None:
        """The command as it was typed, for these of its systems, with these flags changed.

        There is none for a job of several stages, since a flag would apply to them all.
        """
        if self.typed is None or len(self.stages) > 1:
            return None
        return self.typed.line(self.stages[0], list(systems), changes)


def make_job(
    stages: Sequence[Mapping[str, Any]], one_run: bool = False, typed: Typed | None = None
) -> Job:
    """Build a job from each stage's settings, as `read_settings` gives them, and check it."""
    shared = {name: stages[0][name] for name in JOB_OPTIONS if name in stages[0]}
    made: list[Stage] = []
    runs = 0
    for settings in stages:
        stage = _make_stage(settings, is_first=not made)
        made.append(stage)
        if not stage.is_derived:  # the others' systems are known once their source has been read
            runs += checks.check_runs(stage)
            check_count(runs)
    if "checkpoint_every" in shared and "output" not in shared:
        raise InputError("checkpoints need a file to go to: add -o FILE.h5")
    if any(potential.holds_gil for stage in made for potential in stage.potentials):
        shared.setdefault("workers", 1)  # threads would only take turns at a Python function
    return Job(tuple(made), **shared, one_run=one_run, typed=typed)


def asked_again(stage: Stage, **changes: Any) -> Stage:
    """The stage with another support or potential."""
    return replace(stage, **_systems({**stage.asked, **changes}))


def _make_stage(settings: Mapping[str, Any], is_first: bool) -> Stage:
    command = settings.get("command", "search")
    if command in ("search", "isomers") and settings.get("method") == "isomers":
        command, settings = "isomers", {k: v for k, v in settings.items() if k != "method"}
    if "free_layers" in settings:
        settings = {**settings, "relax_support": True}
    checks.check_options(settings, command)
    method = _method(settings, command)
    options = checks.method_options(settings, method)

    fields = {_STAGE_FIELDS[name]: settings[name] for name in settings if name in _STAGE_FIELDS}
    fields |= _systems(settings)
    fields |= {"method": method, "options": options, "timed": "duration" in settings}
    fields["corrects"] = command == "forward" and not settings.get("no_correct")
    fields.setdefault("keep", _kept_minima(settings, command, fields["sizes"]))
    fields.setdefault("patience", _usual_patience(settings, command))
    stage = Stage(**fields)
    checks.check_starts(stage, command, is_first)
    return stage


def _method(settings: Mapping[str, Any], command: str) -> Method:
    name = settings.get("method", "auto") if command == "search" else command
    if "calculator" not in settings:
        if name in ("learned", "rerank"):
            raise InputError(f"{name} needs a calculator: add --calculator SPEC")
        return METHODS[name]
    if name not in ("auto", "learned", "rerank"):
        raise InputError(f"--method {name} needs a potential, and does not go with a calculator")
    return METHODS["learned" if name == "auto" else name]


def _kept_minima(settings: Mapping[str, Any], command: str, sizes: Sequence[int]) -> int:
    """How many minima a run stores when --keep is not given."""
    if "count" in settings:
        return int(settings["count"])
    if command == "isomers":
        count = isomers.COUNT_IN_WINDOW if "within" in settings else isomers.COUNT
        return min(count, checks.MAX_KEPT_ATOMS // max(sizes or (2,)))
    return {"search": KEEP, "rerank": RERANKED}.get(command, forward.POOL)


def _usual_patience(settings: Mapping[str, Any], command: str) -> int:
    if command != "isomers":
        return correction.PATIENCE
    return 0 if "duration" in settings else isomers.PATIENCE


def _systems(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a stage that say which systems it searches."""
    sizes, surroundings = sizes_of(settings), Surroundings(settings)
    fields = {"surroundings": surroundings, "asked": settings}
    if sizes and isinstance(sizes[0], Formula):
        formulas = _systems_of_formulas(sizes, settings, surroundings)
        return {**fields, **fields_for(formulas), "formulas": formulas}
    if "calculator" in settings and "from" not in settings:
        raise InputError("a calculator needs to know the elements: give a formula, as in Si10")
    potentials = named_potentials(settings, surroundings)
    return {**fields, "sizes": sizes, "potentials": potentials}


def _systems_of_formulas(
    formulas: Sequence[Formula], settings: Mapping[str, Any], surroundings: Surroundings
) -> dict[System, Formula]:
    """One system for each formula, potential, charge and multiplicity."""
    charges, multiplicities = settings.get("charge", (0,)), settings.get("multiplicity", (None,))
    models = len(settings.get("potential", (None,))) * len(charges) * len(multiplicities)
    check_count(len(formulas) * models)
    systems: dict[System, Formula] = {}
    for charge, multiplicity in product(charges, multiplicities):
        state = {**settings, "charge": charge, "multiplicity": multiplicity}
        systems |= systems_of(formulas, state, surroundings)
    return checks.with_possible_spins(systems) if len(multiplicities) > 1 else systems
