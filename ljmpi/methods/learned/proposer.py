"""What every search with a calculator shares: the calls so far, and the minima among them.

A proposer is told each call in order, and is asked what to compute next. The calls that relax one
structure form a descent, and the lowest distinct ends of the descents are the run's minima.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Protocol

from ljmpi.methods.learned.calculated import RERANK
from ljmpi.methods.learned.descents import Descent
from ljmpi.methods.learned.routes import LEARNED
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.shapes import SAME_ENERGY, is_same_basin
from ljmpi.methods.trials import StopFlag
from ljmpi.potentials.base import Array
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.minima import Minimum
from ljmpi.systems.records import CONVERGED, NOT_CONVERGED
from ljmpi.systems.run import RunHeader


class Exploration(Protocol):
    """A search of the surrogate that any rank can run. It makes no call, and can be pickled."""

    def run(self, stop: StopFlag) -> Any:
        """What it found, for `Proposer.absorb`. It may end early once stop[0] is set."""


class Proposer(ABC):
    """Tell it every call in order, whether new or stored, and ask it what to compute next."""

    target: float | None = None  # an energy at which the run will end
    route = LEARNED  # see routes.py
    exploring = 0  # explorations that were asked for and have not been absorbed
    _scene: Scene

    def __init__(self, run: RunHeader) -> None:
        """If the run has starting structures, descent k is that of start k."""
        self._run, self.system, self._fmax = run, run.system, run.settings["fmax"]
        self.calls: list[Call] = []
        self._descents: dict[int, Descent] = {}  # by number
        self._shapes: dict[int, Array] = {}  # by trial

    def tell(self, call: Call) -> Call:
        """Returns it with its status, and with the reason as its message if it is set aside."""
        self.calls.append(call)
        if len(call.positions):  # and not the support alone
            self._take_in(len(self.calls) - 1)
        return self.calls[-1]

    @abstractmethod
    def ask(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        """The next piece of work, given the calls in flight and those left, with this one.

        None if there is nothing to do until some work returns, or at all if none is out.
        """

    def absorb(self, findings: Any) -> None:
        """Take in what an exploration found."""
        self.exploring -= 1

    def hindsight(self) -> dict[int, Call]:
        """Earlier calls whose status or message has changed since this was last asked, by trial."""
        return {}

    def minima(self) -> tuple[Minimum, ...]:
        """Ascending, distinct and whole. Each is exactly the call that its `trial` names."""
        return tuple(map(self._minimum, self._distinct(self._run.spec.keep)))

    @property
    def lender(self) -> "Proposer":
        """The search whose calls and structures the other compositions of a sweep may borrow."""
        return self

    @abstractmethod
    def _take_in(self, trial: int) -> None:
        """Put the verdict on a cluster's new call into `calls`, and add it to its descent."""

    def _with_verdict(self, call: Call, flaw: str) -> Call:
        """A credible call, with its status. `flaw` says why it cannot be listed, or is empty."""
        is_converged = call.largest_free_force(self.system.support) <= self._fmax and not flaw
        return replace(call, status=CONVERGED if is_converged else NOT_CONVERGED, message=flaw)

    def _all_descents(self) -> Collection[Descent]:
        return self._descents.values()

    def _shape(self, trial: int) -> Array:
        if trial not in self._shapes:
            self._shapes[trial] = self._scene.shape_of(self.calls[trial])
        return self._shapes[trial]

    def _distinct(self, most: int) -> list[list[Descent]]:
        """The lowest minima, each as the descents that reached it. A converged one comes first."""
        groups: list[list[Descent]] = []
        whole = (descent for descent in self._all_descents() if descent.is_whole)
        for descent in sorted(whole, key=lambda descent: descent.energy):
            shape = self._shape(descent.trial)
            for group in groups:
                if descent.converged and descent.energy - group[0].energy > SAME_ENERGY:
                    continue
                if is_same_basin(shape, self._shape(group[0].trial)):
                    leads = descent.converged and not group[0].converged
                    group.insert(0 if leads else len(group), descent)
                    break
            else:
                if len(groups) < most:
                    groups.append([descent])
                elif descent.energy > groups[-1][0].energy + SAME_ENERGY:
                    break
        return sorted(groups, key=lambda group: group[0].energy)

    def _minimum(self, group: list[Descent]) -> Minimum:
        """In a reranking, it has the old ranks of all the starts that relaxed to it."""
        first, ranks = group[0], set[int]()
        if self._run.method == RERANK.name:
            ranks = {rank for one in group for rank in self._run.parents[one.number].old_ranks}
        call = self.calls[first.trial]
        return call.as_minimum(self.system, first.trial, first.converged, tuple(sorted(ranks)))
