"""Choosing runs as the flags of the analysis commands ask."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from ljmpi.basics.errors import InputError
from ljmpi.driver.settings import values
from ljmpi.driver.settings.compositions import compositions, counts_of
from ljmpi.driver.settings.formulas import formulas, is_formula
from ljmpi.driver.settings.values import show_numbers
from ljmpi.potentials import Potential, potential_named
from ljmpi.report.statistics.families import atoms_of, parts_of, present, size_of
from ljmpi.systems import FREE, System
from ljmpi.systems.run import RunHeader

H = TypeVar("H", bound=RunHeader)
LISTED_RUNS = 20


def select(
    runs: Sequence[H],
    sizes: object,
    name: str | None = None,
    *,
    potential: str | Potential | Sequence[str | Potential] | None = None,
    composition: object = None,
) -> list[H]:
    """The runs of these sizes (or of all) whose name is, or else contains, `name`.

    `sizes` (or formulas), `potential` and `composition` are as the flags take them.
    """
    if not runs:
        raise InputError("the file holds no runs")
    # A composition counts in the order of the potential as it was asked for, or else first stored.
    meant = {run.potential.canonical[0]: run.potential for run in reversed(runs)}
    if potential:
        wanted = [potential] if isinstance(potential, str | Potential) else potential
        meant = {p.canonical[0]: p for one in wanted for p in _potentials_meant(runs, one)}
        runs = [run for run in runs if run.potential.canonical[0] in meant]
    if composition is not None and str(composition).strip().lower() != "all":
        runs = _of_composition(runs, composition, meant)
    if is_formula(sizes):
        runs, sizes = _of_composition(runs, sizes, meant), None
    numbers = set(values.sizes(sizes) if sizes else ())
    stored = {size_of(run.system) for run in runs}
    if missing := numbers - stored:
        raise InputError(
            f"there is no run of size {show_numbers(missing)}: "
            f"the sizes present are {show_numbers(stored)}"
        )
    runs = [run for run in runs if not numbers or size_of(run.system) in numbers]
    if name is None:
        return runs
    named = [run for run in runs if run.name == name] or [run for run in runs if name in run.name]
    if not named or numbers - {size_of(run.system) for run in named}:
        raise InputError(
            f"--run {name} does not match a run of each size. There are:{listing(runs)}"
        )
    return named


def _potentials_meant(runs: Sequence[RunHeader], wanted: str | Potential) -> list[Potential]:
    """By its stored name first, because the file that it names may be gone."""
    stored = list(dict.fromkeys(run.potential for run in runs))
    if found := [one for one in stored if wanted in (one, one.spec, one.key)]:
        return found
    with suppress(InputError):
        if (named := potential_named(wanted)).canonical[0] in {p.canonical[0] for p in stored}:
            return [named]
    raise InputError(
        f"there is no run of the potential {getattr(wanted, 'spec', wanted)}: "
        f"the potentials present are {'; '.join(one.spec for one in stored)}"
    )


def _of_composition(runs: Sequence[H], value: object, meant: Mapping[str, Potential]) -> list[H]:
    systems = dict.fromkeys(run.system for run in runs)
    if isinstance(value, str) and is_formula(value) and not _is_word(value):
        named = set()
        for formula in formulas(value):
            named.add(present({name.strip("()"): count for name, count in formula.parts}))
            with suppress(InputError):  # the name of a molecule, such as (benzene), is no formula
                named.add(present(formula.atoms))
        wanted = {s for s in systems if named & {present(atoms_of(s)), present(parts_of(s))}}
    else:
        asked, wanted = compositions("composition", value), set()
        sizes = {(s.family, s.n_atoms): s for s in systems if s.composition is not None}
        for system in sizes.values():
            potential = meant[system.potential.canonical[0]]
            is_whole = 2 < potential.n_species == len(asked.whole)
            for one in [asked.whole] if is_whole else asked:
                with suppress(InputError):  # it may fit only some of the sizes
                    for counts in counts_of([one], potential, system.n_atoms):
                        wanted.add(System(potential, system.n_atoms, counts, system.environment))
    if chosen := [run for run in runs if run.system in wanted]:
        return chosen
    firsts = (s.composition for s in systems if isinstance(s.composition, int) and not s.members)
    others = dict.fromkeys(
        FREE if system.counts is None else system.formula
        for system in systems
        if system.members or not isinstance(system.composition, int)
    )
    there = ",".join(filter(None, [show_numbers(firsts), *list(others)[:LISTED_RUNS]]))
    raise InputError(
        f"there is no run of composition {value}: "
        + (f"the compositions present are {there}" if there else "these runs have one species")
    )


def _is_word(text: str) -> bool:
    return text.strip()[0].islower() or text.strip().lower() == FREE


def listing(runs: Sequence[RunHeader]) -> str:
    """The names of the first runs, one a line, for an error message."""
    lines = [f"\n  {run.name}  {run.spec.title}" for run in runs[:LISTED_RUNS]]
    if len(runs) > LISTED_RUNS:
        lines.append(
            f"\n  and {len(runs) - LISTED_RUNS} more, which ljmpi summary FILE --csv names"
        )
    return "".join(lines)
