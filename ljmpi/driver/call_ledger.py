"""A calculator's run in progress. Each call is a trial, numbered and stored as it returns.

Its proposer says what to compute: a call, or a search of the cheap model that makes none.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ljmpi.basics.errors import LjmpiError
from ljmpi.driver import resuming, stored_calls
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.batches.batch import BatchResult
from ljmpi.methods.batches.calling import CallBatch, Setup
from ljmpi.methods.batches.exploring import ExplorationBatch, Explored
from ljmpi.methods.batches.work import Work
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.learned.routes import GUIDE, UNDECIDED, present_route
from ljmpi.methods.relaxed_support.bare import support_energy, support_request
from ljmpi.store.results import Results
from ljmpi.systems.calls import Call, Request, records_of
from ljmpi.systems.hits import Tally
from ljmpi.systems.minima import Parent
from ljmpi.systems.records import STATUS_NAMES
from ljmpi.systems.run import Budget, RunHeader, RunSpec

if TYPE_CHECKING:
    from ljmpi.methods.learned.proposer import Exploration, Proposer
    from ljmpi.methods.learned.sweeps import Sweep

# Failures in a row that stop the job: of a calculator that has never answered, and of any.
FAILURES_AT_FIRST, FAILURES_LATER = 8, 30
GUESSED_SECONDS = 0.05  # of a call, before any is timed
EXPLORATION_SECONDS = 0.2  # roughly, so that the scheduler knows how often to look
CALLS_A_TURN = 3  # of a composition in a sweep, before the next has its turn


class CallLedger(Strategy):
    """The strategy of `search --calculator` and of `rerank`."""

    def __init__(
        self,
        spec: RunSpec,
        budget: Budget,
        kernel: str,
        results: Results,
        pool: Sequence[Parent],
        setup: Setup,
        note: Callable[[str], None],
        sweep: "Sweep",
        inputs: Callable[[], Mapping[str, Any]] = dict,
    ) -> None:
        """`note` shows a line to the user. The run joins `sweep`.

        `inputs` gives what each call's note records of the calculator's data files and environment.
        """
        self._kernel, self._results, self._setup = kernel, results, setup
        self._note, self._sweep, self._inputs = note, sweep, inputs
        self._requests: dict[int, Request] = {}  # in flight, by the number of their work
        self._explorations: dict[int, Proposer] = {}  # likewise: who asked for each
        self._revised: dict[int, Call] = {}  # by trial: verdicts that the header still lacks
        self._failures, self._search_seconds = 0, 0.0

        stored = results.headers.get(spec.name)
        self.header = stored if stored and stored.calls else self._new_header(spec, budget, pool)
        self.budget = budget if stored and stored.calls else self.header.budget
        self.end, self.resumed_trials = self.budget.trials, len(self.header.calls)
        self.planned_trials, self.stop_energy = self.end, self.budget.stop_energy(spec.system)
        sweep.searches[self.header.system] = self._begun_search
        self._recount()
        # Whether the proposer has nothing to ask until some work returns.
        self._waiting = self.header.complete and self.header.budget == budget
        if self.header.calls and not self.header.complete:
            self._record()  # a kill leaves the minima behind, and fmax may be another
        if self.found_its_goal:
            self._end_now()
        if not self.finished:
            resuming.check_can_continue(self.header, kernel)
            self.header = replace(self.header, budget=self.budget, complete=False)
            results.update(self.header)
        elif not self.header.complete:
            self._record()

    @property
    def tally(self) -> Tally:
        return self._tally

    @property
    def finished(self) -> bool:
        return not (self.pending or self.available)

    @property
    def pending(self) -> int:  # type: ignore[override]
        return len(self._requests) + len(self._explorations)

    @property
    def available(self) -> int:
        if self._waiting or (self._requests and self._support_energy is None):
            return 0
        return max(0, self.end - len(self.header.calls) - len(self._requests))

    @property
    def seconds_per_trial(self) -> float:
        if not self.timed_trials:
            return GUESSED_SECONDS
        return max(self.timed_seconds / self.timed_trials, 1e-7)

    @property
    def turn(self) -> int:  # type: ignore[override]
        """The compositions of a sweep advance together, so that each learns from the others."""
        return len(self.header.calls) // CALLS_A_TURN if len(self._sweep.searches) > 1 else 0

    def expected_seconds(self, work: Work) -> float:
        return EXPLORATION_SECONDS if work.repeatable else self.seconds_per_trial

    def wants(self, first: int) -> bool:
        return first in self._requests or first in self._explorations

    def claim(self, number: int, most: int) -> Work | None:
        run = self.header
        work: Request | Exploration | None
        if self._support_energy is None:
            work = support_request(run.system, run.calls, run.settings["fmax"])
        else:
            with self._own_time():
                work = self._ask()
        if work is None:
            self._waiting = True
            self._record()
            return None
        if isinstance(work, Request):
            self._requests[number] = work
            return CallBatch(number, run.system, work, self._setup)
        self._explorations[number] = self._proposer
        return ExplorationBatch(number, number, work)

    def receive(self, first: int, result: BatchResult | Explored) -> None:
        if not self.wants(first):
            return
        self._waiting = False
        if isinstance(result, Explored):
            self._search_seconds += result.seconds
            self.timed_seconds += result.seconds
            with self._own_time():
                self._explorations.pop(first).absorb(result.findings)
            if self.finished:
                self._record()
        else:
            assert result.call, "only a cancelled call has no answer"
            del self._requests[first]
            self._enter(result.call)

    def conclude(self) -> None:
        self._end_now()
        if self.header.calls:
            self.budget = replace(self.budget, trials=len(self.header.calls))
            self.header = replace(self.header, budget=self.budget)
            self._record()

    def _new_header(self, spec: RunSpec, budget: Budget, pool: Sequence[Parent]) -> RunHeader:
        """It begins with whatever calls a stored run can give it."""
        pools, revision = (tuple(range(len(pool))),) if pool else (), METHODS[spec.method].revision
        if calls := stored_calls.reusable(spec, pool, self._results.headers.values()):
            self._note(f"{spec.system.formula}: reusing {len(calls)} stored call(s) of another run")
            budget = replace(budget, trials=max(budget.trials, len(calls)))
            self._results.must_save = True  # the journal only adds to runs that the file has
        header = RunHeader(spec, self._kernel, revision, budget, parents=tuple(pool), pools=pools)
        return replace(header, calls=calls)

    def _enter(self, call: Call) -> None:
        """Store a call that has returned. The search's own time since the last is added to it."""
        self.timed_trials += 1
        self.timed_seconds += call.seconds
        own, self._search_seconds = self._search_seconds, 0.0
        call = replace(
            call,
            support_energy=self._support_energy or 0.0,
            seconds=call.seconds + own,
            note={**call.note, "search_seconds": round(own, 6), **self._inputs()},
        )
        try:
            with self._own_time():
                call = self._proposer.tell(call)
        finally:  # whatever happens, the answer is kept
            self._tally.add(records_of([call], len(self.header.calls)))
            self.header = replace(self.header, calls=(*self.header.calls, call))
            self._results.add_call(self.header)
        if self.found_its_goal:
            self._end_now()
        self._record()
        self._check_failures(call)

    def _ask(self) -> "Request | Exploration | None":
        """The proposer's next work. Once enough calls are timed, the route is chosen first."""
        if self._proposer.route == UNDECIDED:
            self._proposer.route = present_route(self.header, self._note)
            if self._proposer.route == GUIDE:
                self._proposer = self._new_proposer(GUIDE)
        return self._proposer.ask(list(self._requests.values()), self.available)

    @cached_property
    def _proposer(self) -> "Proposer":
        return self._new_proposer(present_route(self.header, self._note))

    def _new_proposer(self, route: str) -> "Proposer":
        """It is told all the calls so far."""
        from ljmpi.methods.routing import proposer_for  # slow to import

        proposer = proposer_for(self.header, route, self._kernel, self._sweep)
        proposer.route, proposer.target = route, self.budget.target
        self._revised = {trial: proposer.tell(call) for trial, call in enumerate(self.header.calls)}
        return proposer

    def _begun_search(self) -> "Proposer | None":
        return self._proposer.lender if self.header.calls else None

    @contextmanager
    def _own_time(self) -> Iterator[None]:
        began = time.thread_time()
        try:
            yield
        finally:
            self._search_seconds += time.thread_time() - began

    @property
    def _support_energy(self) -> float | None:
        """None until the support alone has been computed, which every other call waits for."""
        run = self.header
        return support_energy(run.system, run.calls, run.settings["fmax"])

    def _end_now(self) -> None:
        self.end = len(self.header.calls)
        self._requests.clear()
        self._explorations.clear()

    def _recount(self) -> None:
        self._tally = Tally.of(self.header.system, self.budget.target)
        if self.header.calls:
            self._tally.add(records_of(self.header.calls))

    def _record(self) -> None:
        """Give the store the minima, and the calls whose verdict has changed."""
        with self._own_time():
            minima = self._proposer.minima()
            revised, self._revised = self._revised | self._proposer.hindsight(), {}
        if revised:
            calls = tuple(revised.get(k, call) for k, call in enumerate(self.header.calls))
            self.header = replace(self.header, calls=calls)
            self._recount()
        self.header = replace(self.header, minima=minima, complete=self.finished)
        self._results.update(self.header)

    def _check_failures(self, call: Call) -> None:
        self._failures = 0 if math.isfinite(call.total_energy) else self._failures + 1
        if not self._failures:
            return
        has_worked = any(other.usable for other in self.header.calls)
        most = FAILURES_LATER if has_worked else FAILURES_AT_FIRST
        if self._failures >= most or (self.finished and not has_worked):
            message = (
                f"the calculator {self.header.potential.spec} gave no answer to {self._failures} "
                f"call(s) in a row. The last ({STATUS_NAMES[call.status]}): {call.message}"
            )
            if has_worked and self._setup.folder is not None:
                message += "\nThe answers so far are saved, and the same command goes on from them."
            raise LjmpiError(message)
