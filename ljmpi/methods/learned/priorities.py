"""How a search divides its calls between new structures and the relaxation of known ones."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ljmpi.methods.learned.descents import Descent
from ljmpi.methods.learned.proposer import Exploration
from ljmpi.methods.learned.screening import JUMP
from ljmpi.methods.learned.surrogates import SurrogateProposer
from ljmpi.systems.calls import Request

# In eV, of what a descent's next step promises. Below the first, converging further can wait.
# Above the second, the search of the model is the better guide.
SMALL_GAIN, LARGE_GAIN = 0.01, 1.0
HOPE = 1.5  # a descent may gain this many times that promise
STANDING = 10  # calls after which the lowest structure is converged, in case the run is cut short
BEST_FEW = 5
CALLS_TO_CONVERGE = 5
MOST_STEPS = 40  # of one descent in a search


class GlobalSearch(SurrogateProposer):
    """Looks for the lowest structure. A subclass says where new structures come from."""

    _large_gain = LARGE_GAIN

    @abstractmethod
    def _explore(
        self, pending: Sequence[Request], leaders: list[Descent], hopeful: list[Descent]
    ) -> Request | Exploration | None:
        """What to do when no call is urgent.

        `leaders` are the lowest distinct structures, and `hopeful` the unfinished descents that
        may end below them all.
        """

    def _leaders(self, count: int) -> list[Descent]:
        return [group[0] for group in self._distinct(count)]

    def _choose(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        """In order of urgency. Towards the end of the budget, the best few are converged."""
        busy = {request.note["descent"] for request in pending}
        unfinished = {
            descent
            for descent in self._descents.values()
            if descent.number not in busy and self._can_go_on(descent)
        }
        keep = self._run.spec.keep
        leaders = self._leaders(max(keep, BEST_FEW))
        few = sum(not descent.converged for descent in leaders[: min(keep, BEST_FEW)])
        budget = len(self.calls) + len(pending) + left
        last = min(CALLS_TO_CONVERGE, budget // 2)  # calls that only the lowest can claim at once
        reserve = min(last + CALLS_TO_CONVERGE * (few + len(pending)), max(budget // 4, last))
        ending = left <= reserve or self._is_exhausted(budget)
        if leaders and leaders[0].number not in busy and self._is_due(leaders, unfinished, ending):
            return self._continued(leaders[0])
        # The last calls wait for those in flight, but not for one that the others have overtaken.
        ages = [len(self.calls) - self._asked_at.get(number, 0) for number in busy]
        if left <= last and min(ages, default=np.inf) <= len(pending):
            return None
        hopeful, waiting = self._hopeful(unfinished, leaders), self._to_retry(busy)
        if ending:
            waiting += hopeful + [descent for descent in leaders if descent in unfinished]
        if waiting:
            return self._continued(waiting[0])
        if (number := self._next_number(pending)) < len(self._run.parents):
            return self._started(number)
        return self._explore(pending, leaders, hopeful)

    def _is_exhausted(self, budget: int) -> bool:
        """Whether no new structure will come within this many calls, though some are left."""
        return False

    def _next_number(self, pending: Sequence[Request]) -> int:
        """That of the next new descent."""
        return max([*self._descents, *(r.note["descent"] for r in pending)], default=-1) + 1

    def _can_go_on(self, descent: Descent) -> bool:
        if descent.best is None or descent.converged or len(descent.calls) >= MOST_STEPS:
            return False
        descent.planned()  # which may show that it falls apart
        return descent.can_go_on

    def _is_due(self, leaders: list[Descent], unfinished: set[Descent], ending: bool) -> bool:
        """Whether the lowest structure gets the next call, to converge it or to confirm it."""
        first = leaders[0]
        if first in unfinished:
            waited = len(self.calls) - first.trials[0] - len(first.trials)
            on_target = self.target is not None and first.energy < self.target + SMALL_GAIN
            return ending or on_target or waited >= STANDING
        alone = len(first.calls) == 1 and first.converged
        return alone and len(leaders) > 1 and first.energy < leaders[1].energy - JUMP  # too good

    def _to_retry(self, busy: set[int]) -> list[Descent]:
        """After any answer, one failure may be chance. Two calls that disagree need a third."""
        first = min(self._screen.credible, default=len(self.calls))
        return [
            d
            for d in self._descents.values()
            if d.number not in busy
            and (
                (len(d.calls) == 1 and d.best is None and d.trials[0] > first)
                or (len(d.calls) == 2 and self._screen.jumps.get(d.number))
            )
        ]

    def _hopeful(self, unfinished: set[Descent], leaders: list[Descent]) -> list[Descent]:
        """Those that may end lowest of all, the most promising first."""
        level = leaders[0].energy + SMALL_GAIN if leaders else np.inf
        hopeful = [
            descent
            for descent in unfinished
            if SMALL_GAIN < descent.planned().gain < self._large_gain
            and descent.expected_energy(HOPE) < level
        ]
        return sorted(hopeful, key=lambda descent: (descent.expected_energy(), descent.number))
