"""Whether a stage's runs can be made. Every limit applies before the work that it limits."""

import math
from collections.abc import Mapping
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.driver.settings.formulas import Formula
from ljmpi.driver.settings.options import OPTIONS
from ljmpi.driver.settings.readers import search_methods
from ljmpi.driver.settings.stage import Stage
from ljmpi.methods.base import Method
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.default.auto import AUTO
from ljmpi.methods.default.supports import check_support
from ljmpi.systems import System

MAX_KEPT_ATOMS = 2 * 10**7  # in the minima of one run: about 500 MB
GENERAL_REVISION = 3  # of auto: the first to know supports, and more than two species


def check_options(settings: Mapping[str, Any], command: str) -> None:
    """Refuse an option that the command does not take, or that does not go with the others."""
    for name, value in settings.items():
        option = OPTIONS[name]
        if value is False:  # a switch that is off
            continue
        if command not in option.commands:
            *others, last = option.commands
            takers = f"{', '.join(others)} and {last}" if others else last
            raise InputError(f"{name} is a setting of {takers}, not of {command}")
        if option.needs_calculator and "calculator" not in settings:
            raise InputError(f"{name} needs a calculator: add --calculator SPEC")
        if option.not_with_calculator and "calculator" in settings:
            raise InputError(f"{name} does not go with a calculator: {option.not_with_calculator}")
    if command == "rerank" and "from" not in settings:
        raise InputError("rerank needs a result file to take its structures from")
    if settings.get("relax_support") and not settings.keys() & {"support", "from"}:
        flag = "--free-layers" if "free_layers" in settings else "--relax-support"
        raise InputError(f"{flag} needs a support: add --support FILE")


def method_options(settings: Mapping[str, Any], method: Method) -> dict[str, Any]:
    """The method's own parameters. One that it lacks is refused, naming those that have it."""
    options = {name: value for name, value in settings.items() if OPTIONS[name].owner == "method"}
    for name in options:
        if name not in method.options:
            users = " or ".join(one for one in search_methods() if name in METHODS[one].options)
            raise InputError(f"{name} is a setting of --method {users}, not {method.name}")
    return options


def check_starts(stage: Stage, command: str, is_first: bool) -> None:
    """Refuse a stage that lacks starting structures which it needs, or cannot use those given."""
    if not stage.sizes and (command == "forward" or not stage.is_derived):
        raise InputError(f"{command} needs sizes, such as 38, 10-80 or 38,75-77, or a formula")
    if stage.method.added_atoms is not None:
        if stage.source is None and is_first:
            raise InputError(f"{command} needs structures to start from: add --from FILE")
        if len(stage.seeds) > 1:
            raise InputError(f"{command} takes one seed")
    elif stage.lends or (stage.source is not None and stage.calculator is None):
        name = "lend" if stage.lends else "from"
        if stage.method is not AUTO:
            raise InputError(f"--{name} works with --method auto, not {stage.method.name}")
        if stage.revision == 1:
            raise InputError(f"revision 1 of auto starts only from scratch, so it has no --{name}")
        if stage.lends and stage.first_trial:
            raise InputError("--lend needs a size's whole run, which --first-trial splits")
    if stage.describes_source and not stage.is_derived:
        raise InputError("units and species describe starting structures: add --from FILE")


def check_method(stage: Stage) -> None:
    """Refuse a method that lacks the revision, or that cannot handle one of the potentials."""
    method = stage.method
    if stage.revision not in (None, *method.revisions):
        has = ", ".join(map(str, method.revisions))
        raise InputError(
            f"this ljmpi has no revision {stage.revision} of {method.name}, only {has}"
        )
    if stage.surroundings.given is not None:
        _check_general(stage, "a support", is_recent=True)
    for potential in stage.potentials:
        if potential.is_calculator and stage.calculator is None:
            raise InputError(
                f"those structures come from the calculator {potential.spec}. To search on from "
                "them, give --calculator, --potential or a formula"
            )
        if potential.molecules:
            _check_general(stage, "rigid molecules", is_recent=True)
        elif potential.n_species > 1:
            count = "two" if potential.n_species == 2 else potential.n_species
            _check_general(stage, f"the {count} species of {potential.spec}", count != "two")
        if method is AUTO and stage.revision == 1 and not potential.is_default:
            raise InputError(f"revision 1 of auto searches only lj, not {potential.spec}")


def _check_general(stage: Stage, what: str, is_recent: bool) -> None:
    """Only auto and isomers go beyond one species in free space; `is_recent` needs revision 3."""
    if not stage.method.two_species:
        raise InputError(f"{stage.method.name} cannot handle {what}: only auto and isomers can")
    if is_recent and stage.method is AUTO and (stage.revision or math.inf) < GENERAL_REVISION:
        raise InputError(f"revision {stage.revision} of auto cannot handle {what}")


def check_runs(stage: Stage) -> int:
    """Check a stage whose sizes and potentials are known, and return its number of runs."""
    check_method(stage)
    if stage.compositions and all(potential.n_species == 1 for potential in stage.potentials):
        raise InputError("a composition needs two species or more, as in --potential gupta:Ag-Cu")
    if stage.keep * max(stage.sizes) > MAX_KEPT_ATOMS:
        raise InputError(
            f"{stage.keep:,} minima of {max(stage.sizes):,} atoms are too many to keep: the limit "
            f"at that size is {MAX_KEPT_ATOMS // max(stage.sizes):,}"
        )
    systems = stage.all_systems()
    for system in systems:
        _check_system(stage, system)
    if stage.lends and len(systems) == len({system.family for system in systems}):
        raise InputError("--lend needs neighbours: several sizes, or several compositions")
    return stage.n_runs


def _check_system(stage: Stage, system: System) -> None:
    if system.n_atoms < 2 and not (system.support and stage.calculator is not None):
        raise InputError(f"a cluster has at least 2 atoms, and {system.formula} has 1")
    if system.support:
        _check_general(stage, "a support", is_recent=True)
        check_support(system)
    if stage.calculator is not None:
        from ljmpi.methods.learned.routes import check_size  # slow to import

        check_size(system, stage.options.get("route"))
        _check_electrons(system)


def with_possible_spins(systems: Mapping[System, Formula]) -> dict[System, Formula]:
    """Leave out each system whose number of electrons cannot have its multiplicity.

    Lists of charges and multiplicities always hold such pairs. It is an error only if a formula
    at some charge is left with no multiplicity at all.
    """
    possible, refusals = {}, {}
    for system, formula in systems.items():
        try:
            _check_electrons(system)
            possible[system] = formula
        except InputError as error:
            refusals[formula, system.potential.charge] = error  # type: ignore[attr-defined]
    served = {(possible[one], one.potential.charge) for one in possible}  # type: ignore[attr-defined]
    for (formula, charge), refusal in refusals.items():
        if (formula, charge) not in served:
            raise InputError(f"no multiplicity suits {formula} with charge {charge}: {refusal}")
    return possible


def _check_electrons(system: System) -> None:
    from ljmpi.energies.calculators.specs import check_electrons  # slow to import

    symbols = [system.potential.labels[k] for k in system.species]
    beneath = system.support.labels if system.support else ()
    check_electrons(system.potential, [*symbols, *beneath])  # type: ignore[arg-type]
