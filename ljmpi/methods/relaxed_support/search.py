"""The proposers of runs whose support relaxes.

A search first holds the support rigid, in the shape that it has when relaxed alone. Its last calls
then relax cluster and support together, starting with the structures that may end lowest. A
reranking does only that second part, for the structures that it was given.
"""

import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ljmpi.methods.learned.descents import Descent
from ljmpi.methods.learned.proposer import Exploration, Proposer
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.screening import COMES_APART, JUMPS
from ljmpi.methods.relaxed_support.bare import reference_call
from ljmpi.methods.relaxed_support.relaxation import Relaxation
from ljmpi.structure.molecular import broken_molecules
from ljmpi.systems import System
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.records import ABSURD
from ljmpi.systems.run import RunHeader, RunSpec

CANDIDATES = 10  # the fewest of the rigid search's structures that may be relaxed
# The calls that are set aside for relaxing: this share of all, but no more than this number.
SHARE, MOST_SET_ASIDE = 0.4, 60
HOPE = 2.0  # a relaxation may gain this many times what its quadratic model promises
LAST_CALLS = 8  # in which the lowest structure is converged before any other


class _Relaxing(Proposer):
    """Its descents relax cluster and support together."""

    def __init__(self, run: RunHeader) -> None:
        super().__init__(run)
        self._relaxations: dict[int, Relaxation] = {}  # those that have begun, by number

    def _all_descents(self) -> Collection[Relaxation]:
        return self._relaxations.values()

    def _distinct(self, most: int) -> list[list[Descent]]:
        """The relaxations are so few that all are compared."""
        return super()._distinct(sys.maxsize)[:most]

    def _judge(self, trial: int, relaxation: Relaxation) -> None:
        """Give a new call its status and any reason to set it aside, and add it to `relaxation`."""
        call = self.calls[trial]
        if call.usable or call.status == ABSURD:
            if relaxation.contradicts(call):
                call = replace(call, status=ABSURD, message=JUMPS)
            elif relaxation.has_come_apart(call):
                call = self._with_verdict(call, COMES_APART)
            else:
                call = self._with_verdict(call, broken_molecules(call.positions, self.system))
        self.calls[trial] = call
        relaxation.add(trial, call, call.usable)

    def _most_hopeful(self, busy: set[int], left: int) -> Relaxation | None:
        """The relaxation that may end lowest, or in the last calls the one that is lowest now."""
        every = [one for one in self._all_descents() if one.is_whole or not one.best]
        if left <= LAST_CALLS and every:
            lowest = min(every, key=Descent.expected_energy)
            if lowest.number in busy:
                return None
            if lowest.can_go_on:
                return lowest
        free = [one for one in every if one.number not in busy and one.can_go_on]
        return min(free, key=lambda one: one.expected_energy(HOPE), default=None)

    @cached_property
    def _bare(self) -> Call:
        call = reference_call(self.system, self.calls, self._fmax)
        assert call is not None, "no cluster is computed before the support alone"
        return call

    @cached_property
    def _rigid_system(self) -> System:
        """With the support held still, in the shape that it has when relaxed alone."""
        support, positions = self.system.support, self._bare.support_positions
        assert support is not None and positions is not None
        return replace(self.system, environment=replace(support.rigid(), positions=positions))

    @cached_property
    def _scene(self) -> Scene:  # type: ignore[override]
        return Scene(self._rigid_system)


class RelaxedRerank(_Relaxing):
    """Relaxation k is that of the run's starting structure k, which a call's note names."""

    def ask(self, pending: Sequence[Request], left: int) -> Request | None:
        """Every start gets one call first, so that a budget which ends early still ranks them."""
        busy = {request.note["descent"] for request in pending}
        for number in range(len(self._run.parents)):
            if number not in busy and not self._relaxation(number).calls:
                return self._relaxation(number).next_request()
        chosen = self._most_hopeful(busy, left)
        return chosen.next_request() if chosen else None

    def _take_in(self, trial: int) -> None:
        self._judge(trial, self._relaxation(self.calls[trial].note["descent"]))

    def _relaxation(self, number: int) -> Relaxation:
        if number not in self._relaxations:
            parent, note = self._run.parents[number], {"descent": number}
            start = Request(parent.positions, parent.species, note, parent.support_positions)
            self._relaxations[number] = Relaxation(number, self.system, start, self._fmax)
        return self._relaxations[number]


class RelaxedSearch(_Relaxing):
    """A relaxation has the number of the rigid search's descent that it goes on from.

    The note of each of its calls names, as "relaxation", the trial at which it began.
    """

    def __init__(self, run: RunHeader, make: Callable[[RunHeader], Proposer]) -> None:
        """`make` builds the search of a run whose support is rigid."""
        super().__init__(run)
        self._make = make
        self._rigid_trials: list[int] = []  # the run's trial for each of the rigid search's calls
        self._unbegun: dict[int, Relaxation] = {}  # by the trial that they would start from

    @property
    def lender(self) -> Proposer:
        return self._rigid if self._rigid_trials else self

    def ask(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        rigid = [request for request in pending if "relaxation" not in request.note]
        starts = (request.note["relaxation"] for request in pending if request not in rigid)
        busy = {self.calls[start].note["descent"] for start in starts}
        budget = sum(bool(len(call.positions)) for call in self.calls) + len(pending) + left
        set_aside = min(int(SHARE * budget), MOST_SET_ASIDE)
        if not self._all_descents():  # the search must go on until there is something to relax
            set_aside = min(set_aside, left - 1)
        if left > set_aside and not self._may_reach_target(busy, left):
            work = self._rigid.ask(rigid, left - set_aside)
            if isinstance(work, Request):
                return replace(work, support_positions=self._bare.support_positions)
            if work is not None or rigid or self._rigid.exploring:
                return work
        chosen = self._most_hopeful(busy, left)
        return chosen.next_request() if chosen else None

    def absorb(self, findings: Any) -> None:
        self._rigid.absorb(findings)

    def hindsight(self) -> dict[int, Call]:
        revised = self._rigid.hindsight() if self._rigid_trials else {}
        return {self._rigid_trials[k]: self._adopt(k, call) for k, call in revised.items()}

    def _take_in(self, trial: int) -> None:
        if (start := self.calls[trial].note.get("relaxation")) is None:
            self._rigid_trials.append(trial)
            self._adopt(-1, self._rigid.tell(self.calls[trial]))
            return
        number = self.calls[start].note["descent"]
        if number not in self._relaxations:
            self._relaxations[number] = self._from(start)
        self._judge(trial, self._relaxations[number])

    def _adopt(self, rigid_trial: int, call: Call) -> Call:
        """Keep the rigid search's verdict, but let the forces on the support count too."""
        if call.usable:
            call = self._with_verdict(call, call.message)
        self.calls[self._rigid_trials[rigid_trial]] = call
        return call

    def _all_descents(self) -> Collection[Relaxation]:
        """Those that have begun, and those that could. The latter are listed as not converged."""
        every = {}
        for minimum in self._rigid.minima() if self._rigid_trials else ():
            trial = self._rigid_trials[minimum.trial]
            if trial not in self._unbegun:
                self._unbegun[trial] = self._from(trial)
            every[self._unbegun[trial].number] = self._unbegun[trial]
        for number, begun in self._relaxations.items():
            if self.calls[begun.trials[0]].usable:
                every[number] = begun
        return every.values()

    def _from(self, trial: int) -> Relaxation:
        number = self.calls[trial].note["descent"]
        start = replace(self.calls[trial], message="", note={"relaxation": trial})
        relaxation = Relaxation(number, self.system, start, self._fmax)
        relaxation.add(trial, start, is_answer=True)
        return relaxation

    def _may_reach_target(self, busy: set[int], left: int) -> bool:
        """Whether the next relaxation may end the run, and so should go first."""
        if self.target is None or not (chosen := self._most_hopeful(busy, left)):
            return False
        is_settled = chosen.calls[0].largest_force <= self._fmax
        return is_settled and chosen.expected_energy(HOPE) <= self.target

    @cached_property
    def _rigid(self) -> Proposer:
        run = self._run
        settings = {**run.settings, "keep": max(run.spec.keep, CANDIDATES)}
        spec = RunSpec.of(self._rigid_system, run.method, run.seed, settings)
        return self._make(replace(run, spec=spec))
