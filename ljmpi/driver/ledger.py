"""One run of trials in progress. Batches return in any order, and are entered in trial order.

So the run only ever passes through states that a serial run passes through. Starting, resuming,
extending and filling a gap are one case: the ledger lists the trials that the output lacks.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, cast

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.driver import resuming, rounds, shelf
from ljmpi.driver.counting import Counts
from ljmpi.driver.dividing import DividedTrials
from ljmpi.driver.keeping import IsomerKeeper, Keeper
from ljmpi.driver.strategy import Strategy
from ljmpi.driver.trial_lengths import TrialLengths
from ljmpi.methods.batches.batch import (
    Batch,
    BatchResult,
    Known,
    Step,
    StepResult,
    build_trials,
    new_stop_flag,
)
from ljmpi.methods.batches.work import Work
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.default import steps
from ljmpi.methods.default.ladder import evaluation_work
from ljmpi.methods.default.stopping import StoppingRule, stores_judgement
from ljmpi.store.results import Results
from ljmpi.systems.hits import Tally
from ljmpi.systems.minima import Minimum, Parent
from ljmpi.systems.records import Records, converged_energies, ends_at_hit
from ljmpi.systems.run import Budget, Judgement, RunHeader, RunSpec

if TYPE_CHECKING:
    from ljmpi.kernels.explore_baseline import PopulationTemplate

GUESSED_SECONDS_PER_ATOM_SQUARED = 2e-6  # sizes the first batches, before any is timed
LONG_TRIAL_SECONDS = 0.5


class Ledger(Strategy):
    """The strategy of every method whose trials can be replayed."""

    def __init__(
        self,
        spec: RunSpec,
        budget: Budget,
        kernel: str,
        results: Results,
        pool: Sequence[Parent] = (),
        revision: int | None = None,
    ) -> None:
        """With no `revision`, a stored run goes on with its own, and a new one takes the newest."""
        self._results = results
        self._method = method = METHODS[spec.method]
        self._keeper = IsomerKeeper() if method.exhaustive else Keeper()
        self.budget, self.planned_trials = budget, budget.trials
        self.stop_energy = budget.stop_energy(spec.system)
        self.works_in_rounds = method.added_atoms is not None
        self.is_search = not (self.works_in_rounds or method.rounds or spec.lent)
        self._batch_seconds = 0.0  # those of `timed_trials`, which leave out divided trials
        self._divided = DividedTrials()

        pools = (tuple(range(len(pool))),) if pool or method.rounds else ()
        new = RunHeader(
            spec, kernel, revision or method.revision, budget, parents=tuple(pool), pools=pools
        )
        stored = results.headers.get(spec.name, new)
        self._shelf = shelf.from_arrays(stored) if stored.unfinished else {}
        self.header = replace(stored, unfinished={}) if self._shelf else stored
        self._counts = Counts(self.header, budget.target)
        blocks = results.blocks(spec.name) if spec.name in results.headers else ()
        self._spans, self.budget = resuming.missing_trials(
            blocks, budget, self.stop_energy, self._counts.add
        )
        self._shelf = {k: work for k, work in self._shelf.items() if self._spans.lacks(k)}
        self.resumed_trials = self._entered
        is_resumed = bool(self.resumed_trials or self._shelf)
        if is_resumed:
            resuming.check_revision(self.header, revision)
        else:
            self.header, self._counts = new, Counts(new, budget.target)
        self._lengths = TrialLengths(self.header, bool(pool))
        self._is_stored = True  # whether the store has the judgement and the unfinished work
        self._begin_round()
        self._check_enough()
        if self.finished:
            if self._is_judged and self.end == self._entered and not self.header.complete:
                self._complete()  # its parts have been merged
                self._store()
            return
        if is_resumed:
            resuming.check_can_continue(stored, kernel)
            self.header = replace(self.header, budget=self.budget, complete=False)
        # Of thousands of runs, a short job rewrites only those that it adds to.
        if not is_resumed or stored.complete or stored.budget.trials != self.budget.trials:
            self._store()
        self._renew_pool()

    @property
    def end(self) -> int:  # type: ignore[override]
        return self._spans.end

    @property
    def tally(self) -> Tally:
        return self._counts.tally

    @property
    def judge(self) -> StoppingRule | None:
        """It has seen all the trials, whether or not it is what ends the run."""
        return self._counts.rule

    @property
    def judgement(self) -> Judgement | None:
        return self.judge.judgement() if self.judge else None

    @property
    def finished(self) -> bool:
        return self._spans.finished

    @property
    def backlog(self) -> int:
        return 0 if self._divided.ready else self._spans.claimed

    @property
    def may_end_early(self) -> bool:
        return self.stops_at_hit or self._is_judged

    @property
    def round_size(self) -> int:
        return self._round.end - self._round.start if self._method.rounds else self.budget.trials

    @property
    def available(self) -> int:
        end = self._round.end
        if self._is_judged and self._spans.claimed and self._divided.begun:
            end = self._counts.likely_ceiling  # later populations would only hold up these
        return len(self._divided.ready) + self._spans.available(end)

    @property
    def seconds_per_trial(self) -> float:
        if self.timed_trials:
            return max(self._batch_seconds / self.timed_trials, 1e-7)
        steps = self.header.settings.get("steps", 1)
        return float(GUESSED_SECONDS_PER_ATOM_SQUARED * self.header.n_atoms**2 * steps)

    @property
    def lowest_unfinished(self) -> float:
        return self._divided.lowest * self.header.potential.scale.energy

    @property
    def fraction_done(self) -> float:
        if self.finished:
            return 1.0
        work = self._counts.fraction_of_work(self.budget, self._divided.evaluations)
        return work or min(1.0, self._entered / min(self.budget.trials, self._expected_trials))

    @property
    def fraction_spared(self) -> float:
        if self.finished and self._is_judged:
            return 1 - (self._counts.fraction_of_work(self.budget, 0) or 1)
        return super().fraction_spared

    def is_long(self, most: int) -> bool:
        if self._divided.ready:
            return False
        first, count = self._spans.first, self._next_count(most)
        last_seconds = self._lengths.of_trial(first + count - 1) * self.seconds_per_trial
        return self._lengths.is_divided(first) or last_seconds > LONG_TRIAL_SECONDS

    def can_wait(self, workers: int) -> bool:
        return not self._divided.ready or self._divided.next_width >= 2 * workers

    def expected_seconds(self, work: Work) -> float:
        if isinstance(work, Step):
            return 1e-9 * work.task.evaluations * evaluation_work(self.header.system)
        return self._lengths.of_batch(work.first, work.count) * self.seconds_per_trial

    def wants(self, first: int) -> bool:
        return first < self.end

    def claim(self, number: int, most: int) -> Batch | Step | None:
        """The next step of a trial that has begun, or else the next trials."""
        if not self._divided.ready:
            first = self._spans.first
            shelved = self._shelf.pop(first, None)
            if isinstance(shelved, BatchResult) and self._can_reuse(first, shelved.records):
                self._spans.claim(len(shelved.records))
                self._arrive(first, shelved)
                return None
            if not self._lengths.is_divided(first):
                self.pending += 1
                return self._batch(number, self._spans.claim(self._next_count(most)))
            self._spans.claim(1)
            snapshot = shelved if isinstance(shelved, steps.Snapshot) else None
            self._divided.begin(first, self._divided_trial(snapshot))
        self.pending += 1
        index, step, task = self._divided.take()
        if isinstance(task, steps.Ending):
            return replace(self._batch(number, range(index, index + 1)), ending=task)
        return Step(number, self._batch(number, range(index, index + 1), False), step, task)

    def receive(self, first: int, result: BatchResult | StepResult) -> None:
        self.pending -= 1
        if not self.wants(first):
            return
        self._is_stored = False
        if isinstance(result, StepResult):
            self.timed_seconds += result.outcome.seconds
            self._divided.absorb(first, result.step, result.outcome)
            return
        seconds = float(result.records["seconds"].sum())
        if (divided := self._divided.begun.pop(first, None)) and (ending := divided.ending()):
            self.timed_seconds += max(seconds - ending.seconds, 0)
        else:
            self.timed_trials += self._lengths.of_batch(first, len(result.records))
            self.timed_seconds += seconds
            self._batch_seconds += seconds
        self._arrive(first, result)

    def withdraw(self) -> None:
        self.pending -= 1

    def conclude(self) -> None:
        """Unfinished work stays in the file, and a longer search goes on with it."""
        if self.finished:
            return
        self._shelf = self._unfinished()
        self._spans.end_now()
        self._divided.drop_from(0)
        if self.end > self.budget.first_trial:
            self.budget = replace(self.budget, trials=self.end - self.budget.first_trial)
            # The stored header has no pool of a round that has not begun.
            entered = self._results.headers[self.header.name]
            self.header = replace(entered, budget=self.budget, complete=True, unfinished={})
            self._store()

    def unfinished_minimum(self, ceiling: float) -> Minimum | None:
        """The lowest structure of the work that is not yet a trial, if it is below this energy."""
        found: list[Minimum] = []
        bond_energy = self.header.potential.scale.energy
        for first, work in self._unfinished().items() if self._lengths.divides else ():
            if isinstance(work, BatchResult):
                found += work.minima
            elif (trial := self._divided_trial(work)).lowest * bond_energy < ceiling:
                batch = self._batch(0, range(first, first + 1), False)
                found += replace(batch, ending=trial.cut_short()).compute(new_stop_flag()).minima
        return min((m for m in found if m.energy < ceiling), key=attrgetter("energy"), default=None)

    def prepare_to_save(self) -> None:
        """Add the judgement and the unfinished work to the header that the store has."""
        if self._is_stored or not self._lengths.divides:
            return
        self._is_stored = True
        judgement = self.judgement if stores_judgement(self.header) else None
        entered = self._results.headers[self.header.name]
        unfinished = shelf.to_arrays(self._unfinished())
        self._results.update(replace(entered, judgement=judgement, unfinished=unfinished))

    @property
    def _entered(self) -> int:
        return self._counts.trials

    @property
    def _has_ended_a_round(self) -> bool:
        return self._method.rounds is not None and self._entered == self._round.end

    @property
    def _is_judged(self) -> bool:
        return self.budget.judged and self._lengths.ladder is not None

    def _next_count(self, most: int) -> int:
        """The trials of the next batch, which must not run into shelved work."""
        first, count = self._spans.first, min(most, self._spans.available(self._round.end))
        shelved = (trial for trial in self._shelf if trial > first)
        bound = min([self._lengths.batch_end(first), *shelved])
        return max(1, min(count, bound - first))

    def _batch(self, number: int, span: range, confirms_minima: bool = True) -> Batch:
        run, first, count = self.header, span.start, len(span)
        known = self._keeper.known_before(run, first) if confirms_minima else Known.of([])
        pool = self._round.pool(run, self._round.numbers_for(first, count)) if run.pools else None
        return Batch(
            number, run.spec, run.kernel, first, count, self.stop_energy, known, pool, run.revision
        )

    @cached_property
    def _population_template(self) -> "PopulationTemplate":
        """Only this is kept of the run's trials, since a sweep has thousands of runs."""
        trials = cast("steps.SteppedTrials", build_trials(self._batch(0, range(1), False)))
        return trials.population_template()

    def _divided_trial(self, snapshot: steps.Snapshot | None) -> steps.DividedTrial:
        """A new one, or the one that the snapshot holds."""
        try:
            return steps.DividedTrial(self.header.system, self._population_template, snapshot)
        except ValueError as error:
            raise InputError(f"{self.header.name} cannot be resumed: {error}") from None

    def _can_reuse(self, first: int, records: Records) -> bool:
        """Whether this job's budget would have made the same batch."""
        has_early_hit = (converged_energies(records)[:-1] <= self.stop_energy).any()
        is_whole = np.array_equal(records["index"], first + np.arange(len(records)))
        return (
            is_whole
            and 0 < len(records) <= self._spans.available(self._round.end)
            and not has_early_hit
        )

    def _unfinished(self) -> shelf.Shelf:
        snapshots = {index: trial.snapshot() for index, trial in self._divided.begun.items()}
        return self._shelf | self._spans.arrived | snapshots

    def _arrive(self, first: int, result: BatchResult) -> None:
        self._spans.arrived[first] = result
        if self.stops_at_hit and ends_at_hit(result.records, self.stop_energy):
            self._end_at(first + len(result.records))
        for span, arrived in self._spans.release():
            self._enter(span, arrived)

    def _enter(self, span: range, result: BatchResult) -> None:
        records = result.records
        if numbers := self._round.numbers_for(span.start, len(span)):
            records["parent"] = np.array(numbers)[records["parent"]]
        self._counts.add(records)
        if result.minima:
            self.header = self._keeper.with_minima(self.header, result.minima)
        self._check_enough()
        if self.finished:
            self._complete()
        self._store(records)
        self._renew_pool()

    def _store(self, records: Records | None = None) -> None:
        self._is_stored = False
        self._results.update(self.header, records)

    def _end_at(self, end: int) -> None:
        """Later trials are needless, and what was begun of them is dropped."""
        self._spans.end_at(end)
        self._divided.drop_from(self.end)
        self._shelf = {first: work for first, work in self._shelf.items() if first < self.end}

    def _complete(self) -> None:
        if self._is_judged:  # so the file says how many trials were wanted, like any other
            self.budget = replace(self.budget, trials=self.end)
        self.header = replace(self.header, budget=self.budget, complete=True)

    def _begin_round(self) -> None:
        self._round = rounds.current(self.header)
        self._expected_trials = rounds.expected_trials(self.header, self._round, self.budget)
        self._keeper.begin_round(self.header, self._round.ceiling)

    def _check_enough(self) -> None:
        """End the run if the stopping rule says so, or its rounds have lost patience."""
        if self._is_judged and self.judge and self.judge.ends_at:
            self._end_at(self.judge.ends_at)
        patience = self.budget.patience if self._has_ended_a_round else None
        if patience and rounds.patience_has_run_out(self.header, patience):
            self._spans.end_at(self._entered)

    def _renew_pool(self) -> None:
        if self._has_ended_a_round and not self.finished:
            self.header = rounds.with_next_pool(self.header)
            self._begin_round()
