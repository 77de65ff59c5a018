"""Which of the given structures each run of a stage starts from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from ljmpi.basics.errors import InputError
from ljmpi.driver.rounds import as_parents
from ljmpi.driver.settings.checks import check_method, check_runs
from ljmpi.driver.settings.job import asked_again
from ljmpi.driver.settings.stage import MAX_RUNS, Stage, check_count
from ljmpi.driver.settings.values import show_numbers
from ljmpi.potentials import LENNARD_JONES
from ljmpi.systems import FREE, System
from ljmpi.systems.minima import Parent
from ljmpi.systems.run import RunHeader

Pools = dict[System, list[Parent]]


def rigid(system: System) -> System:
    """The same system, with its support held still if that relaxes."""
    if system.support and system.support.relaxes:
        return replace(system, environment=system.support.rigid())
    return system


def pools_of(runs: Iterable[RunHeader]) -> Pools:
    """The minima of these runs, by system."""
    pools: Pools = defaultdict(list)
    for run in runs:
        if run.minima:
            pools[run.system] += as_parents([run])
    return pools


def on_their_support(stage: Stage, present: Iterable[System]) -> Stage:
    """A stage that names no support takes that of its starting structures, if they share one."""
    supports = {system.support for system in present}
    if stage.surroundings.given is None and len(supports) == 1 and None not in supports:
        return asked_again(stage, support=supports.pop())
    return stage


def with_systems(stage: Stage, present: Iterable[System]) -> Stage:
    """Fill in what the stage leaves to its starting structures, and check that they suffice."""
    present, count = list(present), 0
    chosen: dict[int, list[System]] = defaultdict(list)
    models = {system.family[0]: system.potential for system in reversed(present)}
    potentials = stage.potentials or tuple(reversed(models.values())) or (LENNARD_JONES,)
    for potential in potentials:
        alone = replace(stage, potentials=(potential,))
        check_method(alone)
        for given in _by_environment(present, alone):
            for n_atoms in _checked_sizes(alone, {system.n_atoms for system in given}):
                chosen[n_atoms] += (wanted := _wanted(alone, n_atoms, given))
                check_count(count := count + len(wanted))
    stage = replace(stage, sizes=tuple(sorted(chosen)), potentials=potentials, chosen=dict(chosen))
    check_runs(stage)
    return stage


def _by_environment(present: list[System], stage: Stage) -> list[list[System]]:
    """Those that the stage's one potential can start from, in its spelling."""
    [potential], groups = stage.potentials, defaultdict(list)
    for system in present:
        if system.family[0] == potential.canonical[0]:
            groups[system.environment].append(system.spelled_as(potential))
    if stage.surroundings.given is not None:
        support = stage.surroundings.of(potential).support
        return [groups[support.rigid()]] if support else [[]]
    return list(groups.values()) or [[]]


def _wanted(stage: Stage, n_atoms: int, given: list[System]) -> list[System]:
    as_given = [system for system in given if system.n_atoms == n_atoms]
    if not (stage.compositions or stage.formulas):
        if as_given:
            return as_given
        # One element on a support of others has several labels, but only one composition.
        kinds = {tuple(map(bool, system.counts or ())) for system in given}
        if given[0].support and len(kinds) == 1 and sum(used := kinds.pop()) == 1:
            counts = tuple(n_atoms * is_used for is_used in used)
            return [replace(given[0], n_atoms=n_atoms, composition=counts)]
    asked = (one for one in stage.systems(n_atoms) if one.potential in stage.potentials)
    return [replace(one, environment=given[0].environment) for one in islice(asked, MAX_RUNS + 1)]


def _checked_sizes(stage: Stage, present: set[int]) -> tuple[int, ...]:
    [potential], name, added = stage.potentials, stage.method.name, stage.method.added_atoms
    sizes = stage.sizes or tuple(sorted(present))
    there = f"the sizes present are {show_numbers(present)}" if present else "there are none"
    if not potential.is_default:
        there += f" for {potential.spec}"
    if not sizes or (added is None and not present):
        raise InputError(f"{name} needs minima to start from, and {there}")
    if added is None:  # the default search makes any size of any other
        return sizes
    for n in sizes:
        if n - added not in present and not (added and n - added in sizes):
            raise InputError(f"{name} {n} needs a structure of {n - added} atoms, but {there}")
    return sizes


def nearest_size(sizes: Iterable[int], wanted: int) -> int:
    """Of two that are as near, the smaller."""
    return min(sizes, key=lambda size: (abs(size - wanted), size))


def nearest(pools: Pools, system: System) -> list[Parent]:
    """Those of the nearest size, the smaller of two, and then of the nearest composition."""
    if system in pools and system.composition != FREE:
        return pools[system]
    alike = [other for other in pools if other.family == system.family]
    if not alike:
        return []
    size = nearest_size((other.n_atoms for other in alike), system.n_atoms)
    parents = [parent for other in alike if other.n_atoms == size for parent in pools[other]]
    if system.counts is None:
        return parents
    gaps = [_unlikeness(parent.system.spelled_as(system.potential), system) for parent in parents]
    least = min(gaps)
    return [parent for parent, gap in zip(parents, gaps, strict=True) if gap == least]


def _unlikeness(one: System, other: System) -> float:
    """By the share of each species but the last, which has the rest."""
    pairs = zip((one.counts or ())[:-1], other.counts or (), strict=False)
    return sum(abs(first / one.n_atoms - second / other.n_atoms) for first, second in pairs)
