"""A run: the trials of one size, method, parameter set and seed."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from ljmpi.basics.errors import LjmpiError
from ljmpi.potentials import LENNARD_JONES, Potential, published
from ljmpi.systems import FREE_SPACE, Environment, Support, System, labels
from ljmpi.systems.calls import Call
from ljmpi.systems.minima import Minimum, Parent

FROM_UNFINISHED = "unfinished"  # the setting `lent` of a run whose lender is no neighbour
_SORTED_JSON = json.JSONEncoder(sort_keys=True)


@dataclass(frozen=True)
class RunSpec:
    """All that a run's trials depend on. Runs with equal specs are the same run.

    `settings` holds the method's parameters, `keep` and, in a derived run, a digest of the
    structures that it starts from (`origin`).
    """

    n_atoms: int
    method: str
    seed: int
    settings: Mapping[str, Any]
    potential: Potential = LENNARD_JONES
    environment: Environment = FREE_SPACE

    @classmethod
    def of(cls, system: System, method: str, seed: int, settings: Mapping[str, Any]) -> "RunSpec":
        """The spec of a run of this system. `settings` are those of the method alone."""
        settings = {**settings, **system.settings}
        spec = cls(system.n_atoms, method, seed, settings, system.potential, system.environment)
        vars(spec)["system"] = system  # shared by all its seeds, with what it has cached
        return spec

    @cached_property
    def name(self) -> str:
        """Such as n0038-auto-seed0-3f2a9c01be, which ends in a digest of the settings."""
        text = _SORTED_JSON.encode(dict(self.settings))
        digest = hashlib.sha256(text.encode()).hexdigest()[:10]
        return f"n{self.n_atoms:04d}-{self.method}-seed{self.seed}-{digest}"

    @property
    def keep(self) -> int:
        """How many of the lowest minima are stored."""
        return int(self.settings["keep"])

    @property
    def lent(self) -> bool:
        """Whether it starts from another run's structures: a neighbour's in a sweep, as a rule."""
        return bool(self.settings.get("lent"))

    @property
    def is_salvaged(self) -> bool:
        """Whether it was lent the structure of a trial that a duration cut short."""
        return self.settings.get("lent") == FROM_UNFINISHED

    @cached_property
    def system(self) -> System:
        """The question that the run answers."""
        composition = self.settings.get("composition")
        return System(self.potential, self.n_atoms, composition, self.environment)

    @property
    def trial_key(self) -> tuple[int, str, int, str]:
        """Runs that share this have the same trials: `keep` only changes what is stored."""
        settings = _SORTED_JSON.encode({**self.settings, "keep": None})
        return self.n_atoms, self.method, self.seed, settings

    @property
    def label(self) -> str:
        """The parameters that tell runs of one method apart, for tables."""
        return labels.label(self.method, self.settings)

    @property
    def title(self) -> str:
        """The method and its `label`, such as "two-phase p=5 mu=0.1"."""
        return f"{self.method} {self.label}".strip()


@dataclass(frozen=True)
class Budget:
    """Which trials are wanted. It never changes what a trial gives, so it can grow later."""

    trials: int
    first_trial: int = 0
    until_known: bool = False
    target: float | None = None
    patience: int | None = None  # rounds without a lower energy, in a correction
    judged: bool = False  # it ends where the stopping rule says; `trials` is then only a bound

    def stop_energy(self, n_atoms: System | int) -> float:
        """The run ends with the first trial at or below this. Give its system, or an LJ size."""
        system = System.of(n_atoms)
        goals = [-math.inf]
        if self.target is not None:
            goals.append(self.target + published.hit_tolerance(system.potential))
        if self.until_known and (known := system.best_known) is not None:
            goals.append(known + system.known_tolerance)
        return max(goals)


@dataclass(frozen=True)
class Judgement:
    """What the stopping rule of the default search made of a run's trials."""

    satisfied: bool  # enough independent populations agree on the lowest energy
    has_ended: bool  # a run with the default budget would have ended by now
    at_ceiling: bool  # and would have done so for lack of budget, unsatisfied
    fewest_trials: int  # that can satisfy the rule
    efforts: tuple[tuple[int, float], ...]  # each population's trial, and length in short trials


@dataclass(frozen=True, eq=False, repr=False)
class RunHeader:
    """Everything about a run but its per-trial records, which may not fit in memory.

    The properties from `name` to `support` are short ways to those of its `spec`.
    """

    spec: RunSpec
    kernel: str
    revision: int
    budget: Budget
    complete: bool = False
    minima: tuple[Minimum, ...] = field(default=(), repr=False)
    # Derived runs only: every structure that trials could start from, and for each round the
    # numbers of those in its pool.
    parents: tuple[Parent, ...] = field(default=(), repr=False)
    pools: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    calls: tuple[Call, ...] = field(default=(), kw_only=True)  # of a calculator: one for each trial
    judgement: Judgement | None = field(default=None, kw_only=True)  # from revision 4 of `auto`
    # Work that is not yet among the trials, such as a population in progress: see driver/shelf.py.
    unfinished: Mapping[str, NDArray[Any]] = field(default_factory=dict, kw_only=True)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def n_atoms(self) -> int:
        return self.spec.n_atoms

    @property
    def method(self) -> str:
        return self.spec.method

    @property
    def seed(self) -> int:
        return self.spec.seed

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.spec.settings

    @property
    def potential(self) -> Potential:
        return self.spec.potential

    @property
    def system(self) -> System:
        return self.spec.system

    @property
    def support(self) -> Support | None:
        return self.spec.environment.support

    @property
    def best(self) -> Minimum:
        """The lowest minimum. It is an error if no trial reached one."""
        if not self.minima:
            raise LjmpiError(f"no trial of {self.name} has reached a minimum")
        return self.minima[0]

    @property
    def ceiling(self) -> float:
        """No minimum above this energy could be among those that are kept."""
        if len(self.minima) >= self.spec.keep:
            return self.minima[-1].energy
        window: float = self.settings.get("within", math.inf)
        return self.best.energy + window if self.minima else math.inf

    def __repr__(self) -> str:
        words = [str(self.system), self.spec.title, f"seed {self.seed}"]
        return f"<{type(self).__name__}: {', '.join([*words, *self._results()])}>"

    def _results(self) -> list[str]:
        best = "no minimum"
        if self.minima:
            others = f" of {len(self.minima)} minima" if len(self.minima) > 1 else ""
            best = f"best {self.potential.format_energy(self.best.energy)}{others}"
        return [best] if self.complete else [best, "unfinished"]


@dataclass(frozen=True, eq=False, repr=False)
class Run(RunHeader):
    """A run's results. `trials` maps each field of ljmpi.systems.records.RECORD to an array.

    `invocations` describes every command that added to the run's file.
    """

    trials: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    invocations: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)

    def _results(self) -> list[str]:
        return [f"{len(self.trials.get('index', ())):,} trials", *super()._results()]
