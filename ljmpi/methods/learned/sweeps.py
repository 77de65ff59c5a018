"""The searches of one seed over several compositions, which share a model and lend structures."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ljmpi.methods.learned.basis import Basis
from ljmpi.systems import System

NEAREST = 8  # compositions whose calls enter the fit of one


class Sweep:
    """Systems that differ only in their numbers of atoms. A lone run has a sweep of its own."""

    basis: Basis | None = None  # the features that all share, once the first has needed them

    def __init__(self) -> None:
        # For each system, a function that returns its search if that has begun. Every run enters
        # its own, before any is asked for work.
        self.searches: dict[System, Callable[[], Any]] = {}

    @cached_property
    def richest(self) -> System:
        """The features suit this one. No other takes part if it has an element that this lacks."""
        return max(self.searches, key=lambda one: (np.count_nonzero(_counts(one)), one.n_atoms))

    def includes(self, system: System) -> bool:
        """Whether the shared features have all of this system's elements."""
        return not _counts(system)[_counts(self.richest) == 0].any()

    def neighbours(self, system: System) -> list[Any]:
        """The searches of the most similar compositions that have begun, the nearest first."""
        if not self.includes(system):
            return []
        others = [one for one in self.searches if distance(one, system) and self.includes(one)]
        others.sort(key=lambda other: distance(other, system))
        return [search for other in others[:NEAREST] if (search := self.searches[other]())]


def distance(first: System, second: System) -> int:
    """How many atoms must be added, removed or replaced to make one composition of the other."""
    change = _counts(first) - _counts(second)
    return int(max(change.clip(0).sum(), (-change).clip(0).sum()))


def _counts(system: System) -> Any:
    return np.array(system.counts)
