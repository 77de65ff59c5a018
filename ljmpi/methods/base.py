"""What a method has to provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ljmpi.methods.rounds import Rounds
from ljmpi.methods.trials import Pool as Pool
from ljmpi.methods.trials import PythonTrials, Tolerances, Trials
from ljmpi.systems import System
from ljmpi.systems.run import RunSpec

Settings = dict[str, Any]
# The method's options that the user gave, already validated; grid options are tuples.
Options = Mapping[str, Any]


@dataclass(frozen=True)
class Method:
    """A kind of search: its settings, its default budget, and what computes its trials."""

    name: str
    # The newest. Any change to what a trial gives is a new revision, and the old ones stay.
    revision: int
    options: tuple[str, ...]
    # (size, options) -> the settings of each run.
    grid: Callable[[int, Options], list[Settings]]
    # (run, kernel name, this round's pool, revision) -> what computes the trials.
    build: Callable[[RunSpec, str, Pool, int], Trials]
    # (system, revision) -> the budget when the user gives none.
    default_trials: Callable[[System, int], int]
    # The number of its random streams, which is fixed for good. Methods that share it draw the
    # same numbers: the paper's common random numbers. It is not a Family of clusters.
    family: int = 0
    # Derived methods start from parents with this many atoms fewer.
    added_atoms: int | None = None
    # Trials between renewals of the pool, if that number is fixed.
    round_size: int | None = None
    earlier_revisions: tuple[int, ...] = ()
    rounds: Rounds | None = None  # how the pool is renewed, if it is
    two_species: bool = False  # or more
    labels: Mapping[str, Any] = field(default_factory=dict)  # ignored: see systems/labels.py
    # Whether every minimum below a round's ceiling is wanted, and not only the lowest.
    exhaustive: bool = False
    # From this revision, default/stopping.py gives each trial's effort and ends a default run.
    judged_from: int | None = None
    replayable: bool = True
    tolerances: Callable[[RunSpec], Tolerances] = Tolerances.of_kernels

    @classmethod
    def of(cls, name: str, trials: type[PythonTrials], default_trials: int) -> "Method":
        """A search with no options."""
        declared: Settings = {"replayable": trials.replayable, "tolerances": trials.tolerances}
        return cls(name, 1, (), lambda *_: [{}], trials, lambda *_: default_trials, **declared)

    def is_judged(self, revision: int) -> bool:
        return self.judged_from is not None and revision >= self.judged_from

    @property
    def revisions(self) -> tuple[int, ...]:
        return (*self.earlier_revisions, self.revision)
