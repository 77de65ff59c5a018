"""A stage: what one command asks for, and the runs that this makes."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.driver.settings.compositions import Asked
from ljmpi.driver.settings.formulas import Formula
from ljmpi.driver.settings.models import Surroundings
from ljmpi.driver.settings.readers import MAX_TRIALS
from ljmpi.methods.base import Method, Options
from ljmpi.methods.default import stopping
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.systems import System
from ljmpi.systems.run import Budget, RunSpec

MAX_RUNS = 100_000  # in one job
# With a stopping energy and no number of trials, the usual budget grows by this factor.
OPEN_ENDED = 1000
OPEN_ENDED_LADDER = 50  # for the default search, whose later trials are longer


@dataclass(frozen=True)
class Stage:
    """The checked settings of one command, or of one [[stage]] of a job file.

    Most fields hold the option of the same name: see options.py. In a stage that starts from
    structures, empty `sizes`, `potentials` or `compositions` mean those of the structures.
    """

    method: Method
    sizes: tuple[int, ...]
    seeds: tuple[int, ...] = (0,)
    keep: int = 1
    options: Options = field(default_factory=dict)  # the method's own parameters
    trials: int | None = None  # or calls of the calculator
    first_trial: int = 0
    until_known: bool = False
    target: float | None = None
    source: Any = None  # a path, runs or positions; None for the job's earlier stages
    units: str | None = None
    corrects: bool = False  # whether a correction follows each size of `forward`
    patience: int = 0
    potentials: tuple[Potential, ...] = ()
    compositions: tuple[Asked, ...] = ()
    revision: int | None = None  # None continues a stored run with its own, or takes the newest
    timed: bool = False  # the job's duration ends the runs, unless `trials` does
    lends: bool = False
    species: Any = None  # of the positions in `source`
    chosen: Mapping[int, Sequence[System]] | None = None  # by size, from formulas or a source
    relax_support: bool = False
    calculator: Any = None  # a spec, a function or an instance, as the user gave it
    charges: tuple[int, ...] = ()  # none means neutral, or that of the starting structures
    multiplicities: tuple[int, ...] = ()  # none leaves it to the calculator
    reads_charge: bool = False
    call_timeout: float | None = None
    surroundings: Surroundings = field(default_factory=lambda: Surroundings({}), compare=False)
    formulas: Mapping[System, Formula] = field(default_factory=dict)  # if the sizes were formulas
    asked: Mapping[str, Any] = field(default_factory=dict, compare=False)  # all its settings

    @property
    def is_derived(self) -> bool:
        """Whether its runs start from structures, and not from random points."""
        return self.method.added_atoms is not None or self.source is not None

    @property
    def describes_source(self) -> bool:
        """Whether it has settings that only coordinates to start from can use."""
        return self.species is not None or (
            self.units is not None and self.surroundings.given is None
        )

    @property
    def n_runs(self) -> int:
        """The number of its runs: one for each system, seed and set of parameters."""
        return self._runs_of_each * len(self._all_systems)

    @property
    def has_several_runs(self) -> bool:
        """Whether it makes more than one run. Equal sets of parameters count once."""
        return self.n_runs > 1 and len(list(islice(self.all_specs(), 2))) > 1

    @cached_property
    def _runs_of_each(self) -> int:
        if not self.options:
            return len(self.seeds)
        check_count(math.prod(len(v) for v in self.options.values() if isinstance(v, tuple)))
        return len(self.seeds) * len(self.method.grid(max(self.sizes, default=2), self.options))

    @cached_property
    def _all_systems(self) -> list[System]:
        # Ranges can ask for billions, so no more are made than it takes to pass the limit.
        every = chain.from_iterable(map(self.systems, self.sizes))
        systems = list(islice(every, MAX_RUNS // self._runs_of_each + 1))
        check_count(self._runs_of_each * len(systems))
        return systems

    def all_systems(self) -> Sequence[System]:
        """Every system that it searches, by ascending size."""
        return self._all_systems

    def all_specs(self) -> Iterator[RunSpec]:
        """Its runs, made one by one: a time limit may end a large job long before its last."""
        return (spec for one in self._all_systems for spec in self._specs(one, self.method))

    def systems(self, n_atoms: int) -> Iterator[System]:
        """Its systems of one size: one for each potential and composition."""
        if self.chosen is not None:
            yield from self.chosen[n_atoms]
            return
        for potential in self.potentials or (LENNARD_JONES,):
            yield from self.surroundings.systems(potential, n_atoms, self.compositions)

    def specs(self, n_atoms: int, method: Method) -> list[RunSpec]:
        """The runs of one size, with this method and the stage's parameters."""
        return [spec for system in self.systems(n_atoms) for spec in self._specs(system, method)]

    def specs_of(self, system: System, method: Method) -> list[RunSpec]:
        """The runs of one system, with this method and the stage's parameters."""
        return list(self._specs(system, method))

    def _specs(self, system: System, method: Method) -> Iterator[RunSpec]:
        grid = {repr(settings): settings for settings in method.grid(system.n_atoms, self.options)}
        for settings in grid.values():
            for seed in self.seeds:
                yield RunSpec.of(system, method.name, seed, settings | {"keep": self.keep})

    def budget(self, n_atoms: System | int, method: Method, revision: int | None = None) -> Budget:
        """How many trials a run of this system (or Lennard-Jones size) makes, and what ends it."""
        system = System.of(n_atoms)
        trials = self.trials if method is self.method else None
        revision = revision or method.revision
        if trials is None:
            trials = method.default_trials(system, revision)
            is_open = method.added_atoms is None and self.calculator is None
            if is_open and self.timed:
                trials = MAX_TRIALS
            elif is_open and self._has_goal(system):
                trials *= OPEN_ENDED_LADDER if method.is_judged(revision) else OPEN_ENDED
            elif method.is_judged(revision) and not (self.first_trial or "without" in self.options):
                return Budget(stopping.ceiling(system, revision), 0, self.until_known, judged=True)
        patience = self.patience if method.rounds and self.patience else None
        return Budget(trials, self.first_trial, self.until_known, self.target, patience)

    def _has_goal(self, system: System) -> bool:
        return self.target is not None or (self.until_known and system.best_known is not None)


def fields_for(systems: Collection[System]) -> dict[str, Any]:
    """The fields of a stage that searches exactly these systems."""
    by_size = grouped(systems, lambda system: system.n_atoms)
    potentials = tuple(dict.fromkeys(system.potential for system in systems))
    return {"sizes": tuple(sorted(by_size)), "potentials": potentials, "chosen": by_size}


def check_count(runs: int) -> None:
    """Refuse a job that has this many runs, if that is too many."""
    if runs > MAX_RUNS:
        raise InputError(f"that makes at least {runs:,} runs, and the limit is {MAX_RUNS:,}")
