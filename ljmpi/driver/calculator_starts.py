"""The structures that a stage with a calculator starts from, in the calculator's systems."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.basics.positions import Positions
from ljmpi.driver.settings.job import Job, Stage
from ljmpi.driver.settings.stage import fields_for
from ljmpi.driver.sources import load_structures, seated
from ljmpi.driver.starts import Pools, on_their_support
from ljmpi.energies.calculators.model import CalculatorModel
from ljmpi.energies.calculators.specs import check_electrons, model_for
from ljmpi.methods.default.supports import check_support
from ljmpi.methods.learned.calculated import RERANK
from ljmpi.methods.learned.routes import check_size
from ljmpi.potentials import Potential
from ljmpi.potentials.species import symbols_of
from ljmpi.systems import FREE_SPACE, Support, System
from ljmpi.systems.minima import Minimum, Parent, lowest_distinct

MOST_STARTS = 10  # starting structures of a search: each costs a call or more

Note = Callable[[str], None]
State = tuple[int, int | None]  # the charge and the multiplicity


def with_starts(job: Job, stage: Stage, note: Note) -> tuple[Stage, Pools]:
    """The stage with all its systems, and the structures of its source that each starts from."""
    count = stage.keep if stage.method is RERANK else MOST_STARTS
    loaded = load_structures(job, stage, partial(_reading_models, stage), note)
    given = _chosen(loaded, stage.sizes, count)
    if stage.potentials:
        stage = on_their_support(stage, given)
        pools = {system: _fitting(given, system) for system in stage.all_systems()}
    else:
        pools = _as_they_are(given, stage, note)
    if not stage.relax_support and any(one.support and one.support.relaxes for one in pools):
        note("The support relaxes, as it did in the run that these structures come from")
    return replace(stage, **fields_for(list(pools))), pools


def _reading_models(stage: Stage, source: Any) -> list[Potential | None]:
    """The model to read a file or an array with. It has the elements of the support too."""
    from ljmpi.formats.supports import support_elements  # slow to import

    if isinstance(source, Minimum):  # it has its own
        return [None]
    labels = {label for model in stage.potentials for label in model.labels}
    if isinstance(source, Path) or hasattr(source, "get_chemical_symbols"):
        labels.update(support_elements(source), stage.surroundings.labels)
    return [model_for(stage.calculator, labels)]


def _chosen(given: Sequence[Parent], sizes: Sequence[int], count: int) -> Pools:
    """The lowest and most varied of each system. Each gets its rank by energy, or else by place."""
    from ljmpi.methods.learned.relaxations import varied  # slow to import

    every = grouped(given, lambda parent: parent.system)
    pools = {system: pool for system, pool in every.items() if not sizes or system.n_atoms in sizes}
    if not pools:
        raise InputError(f"there is no such structure to start from: there are {_listed(every)}")
    for system, pool in pools.items():
        if not np.isnan([parent.energy for parent in pool]).any():
            pool = list(lowest_distinct(pool, len(pool)))
        pools[system] = [replace(pool[k], old_ranks=(k + 1,)) for k in varied(pool, count)]
    return pools


def _as_they_are(given: Pools, stage: Stage, note: Note) -> Pools:
    """The calculator's systems for each of those that were searched: one for each state."""
    pools: Pools = {}
    potentials = dict.fromkeys(old.potential for old in given)
    symbols = {potential: _symbols(potential, stage, note) for potential in potentials}
    states = {potential: _states(potential, stage, note) for potential in potentials}
    for old, parents in given.items():
        atoms = np.repeat(symbols[old.potential], old.counts or ()).tolist()
        if old.support and not old.potential.elements:
            raise InputError(f"the support of {old} has no elements that a calculator could know")
        beneath = stage.surroundings.labels or (old.support.labels if old.support else ())
        neutral = model_for(stage.calculator, [*atoms, *beneath])
        support = stage.surroundings.of(neutral).support
        if support is None and old.support is not None:
            support = stage.surroundings.freed(old.support)
        for model in _possible_models(stage, atoms, support, states[old.potential]):
            if molecules := old.potential.molecules:
                model = replace(model, molecules=molecules.without_force_field())
            counts = tuple(map(atoms.count, model.labels))
            system = System(model, old.n_atoms, counts, support or FREE_SPACE)
            check_size(system)
            check_support(system)
            pool = [_carried(parent, system, symbols[old.potential]) for parent in parents]
            pools.setdefault(system, []).extend(pool)
    return pools


def _states(old: Potential, stage: Stage, note: Note) -> list[State]:
    """Those to compute. A charge that is given leaves the old multiplicity behind."""
    if stage.charges or not (isinstance(old, CalculatorModel) and old.parameters):
        return [*product(stage.charges or [0], stage.multiplicities or [None])]
    note(f"The structures keep their charge of {old.charge}: --charge sets another")
    return [*product([old.charge], stage.multiplicities or [old.multiplicity])]


def _possible_models(
    stage: Stage, atoms: Sequence[str], support: Support | None, states: Sequence[State]
) -> list[CalculatorModel]:
    """Without the states that these atoms cannot have. Each charge must be left with one."""
    atoms = [*atoms, *(support.labels if support else ())]
    models, refusals = [], {}
    for state in states:
        model = model_for(stage.calculator, atoms, *state)
        try:
            check_electrons(model, atoms)
            models.append(model)
        except InputError as error:
            refusals[model.charge] = error
    for charge in refusals.keys() - {model.charge for model in models}:
        raise refusals[charge]
    return models


def _symbols(potential: Potential, stage: Stage, note: Note) -> Sequence[str]:
    """The element of each of the old potential's species."""
    if text := stage.options.get("element"):
        if len(symbols := [word.capitalize() for word in text.split("-")]) != potential.n_species:
            raise InputError(
                f"{potential.spec} has {potential.n_species} species: --element needs a symbol for "
                "each, as in Cu or Ag-Cu"
            )
        return symbols
    if not potential.elements:
        stand_ins = "-".join(symbols_of(potential))
        note(f"{potential.spec} names no element, so {stand_ins} stands in: --element sets another")
    return symbols_of(potential)


def _fitting(given: Pools, system: System) -> list[Parent]:
    """The starts of a system: those with its own atoms, or failing that all of its size."""
    alike = [old for old in given if old.n_atoms == system.n_atoms]
    same = [old for old in alike if _atoms(old) == _atoms(system)]
    if not alike:
        raise InputError(f"there is no structure to start {system} from, only {_listed(given)}")
    return [
        _carried(parent, system, parent.potential.elements if same else ())
        for old in same or alike
        for parent in given[old]
    ]


def _atoms(system: System) -> list[str]:
    counts = zip(system.potential.elements, system.counts or (), strict=False)
    return sorted(symbol for symbol, count in counts for _ in range(count))


def _carried(parent: Parent, system: System, symbols: Sequence[str]) -> Parent:
    """The same shape in the calculator's system, stretched to its bond lengths if they differ.

    `symbols` gives the element of each old species. With none, the system's atoms are dealt out.
    """
    model, old = system.potential, parent.potential
    kinds = parent.kinds
    if symbols:
        species = np.array([model.labels.index(symbols[kind]) for kind in kinds], np.uint8)
    else:
        species = np.empty_like(kinds)
        in_turn = np.repeat(np.arange(model.n_species), system.counts or ())
        species[np.argsort(kinds, kind="stable")] = in_turn
    stretch = 1.0
    if not (symbols and tuple(symbols) == old.elements):
        stretch = (
            model.bond_lengths[species, species].mean() / old.bond_lengths[kinds, kinds].mean()
        )
    positions, moved_support = parent.positions * stretch, _moved_support(parent, system)
    if system.support and moved_support is None:
        positions = seated(positions, system.support, model.scale.length)
    return replace(
        parent,
        positions=positions,
        species=species if model.n_species > 1 else None,
        potential=model,
        environment=system.environment,
        support_positions=moved_support,
    )


def _moved_support(parent: Parent, system: System) -> Positions | None:
    """Where the support's atoms start, if they were relaxed under this structure before."""
    old, new = parent.system.support, system.support
    if parent.support_positions is None or not (old and new and new.relaxes):
        return None
    if old.rigid() != new.rigid():
        return None
    return np.where(new.free[:, None], parent.support_positions, new.positions)


def _listed(pools: Pools) -> str:
    names = [str(system) for system in pools] or ["none"]
    return "; ".join([*names[:6], "..."] if len(names) > 6 else names)
