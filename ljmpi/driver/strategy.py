"""A run in progress, as the scheduler sees it: it proposes work, and absorbs the results.

`Ledger` does so for trials, and `CallLedger` for a calculator's calls. The scheduler decides only
who computes what and when. What is computed is the strategy's business alone.
"""

from abc import ABC, abstractmethod
from typing import Any

from ljmpi.methods.batches.work import Work
from ljmpi.systems.hits import Tally
from ljmpi.systems.run import Budget, Judgement, RunHeader


class Strategy(ABC):
    """Numbers of trials here count a calculator's calls too."""

    header: RunHeader  # with all that has been absorbed
    budget: Budget
    end: int  # the trial before which it ends. A hit, or the evidence, moves it down.
    planned_trials: int  # its budget, before the evidence or a duration shortened it
    stop_energy: float  # a trial at or below it ends the run; -inf if none does
    pending = 0  # the pieces of work that were handed out and have not returned
    resumed_trials = 0  # those that an earlier job had stored
    # What this job has computed. A long trial counts as several.
    timed_trials = timed_seconds = 0.0
    turn = 0  # of runs that are otherwise equal, that with the lowest goes first
    works_in_rounds = False  # whether later work must wait until all of `round_size` trials are in
    is_search = False  # whether each trial is a whole attempt at the lowest minimum

    @property
    @abstractmethod
    def tally(self) -> Tally:
        """Of the trials that have been absorbed, stored ones included."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether nothing is left to hand out, and nothing is still to return."""

    @property
    @abstractmethod
    def available(self) -> int:
        """How many trials, steps or calls could start now."""

    @property
    @abstractmethod
    def seconds_per_trial(self) -> float:
        """The CPU time to expect of a short trial or a call."""

    @abstractmethod
    def claim(self, number: int, most: int) -> Work | None:
        """Propose work of at most `most` trials. None if, after all, nothing can start now."""

    @abstractmethod
    def receive(self, first: int, result: Any) -> None:
        """Absorb the result of the work that had this `first`. Results come in any order."""

    @abstractmethod
    def wants(self, first: int) -> bool:
        """Whether that work is still needed. It is asked whenever `end` has moved."""

    @abstractmethod
    def conclude(self) -> None:
        """The job's duration is over: what has been absorbed becomes the whole budget."""

    def withdraw(self) -> None:  # noqa: B027
        """One piece of its work, which it no longer `wants`, has been cancelled."""

    def prepare_to_save(self) -> None:  # noqa: B027 (most have nothing to prepare)
        """Give the store whatever is too costly to give it after every result."""

    def is_long(self, most: int) -> bool:
        """Whether a claim would get work that should not be queued, nor have work behind it."""
        return True

    def can_wait(self, workers: int) -> bool:
        """Whether the next work may be queued behind other work, on a team of this size.

        A step may not, unless its population is wide enough to fill every worker's queue.
        """
        return True

    def expected_seconds(self, work: Work) -> float:
        """Of the work that has just been claimed."""
        return work.count * self.seconds_per_trial

    @property
    def backlog(self) -> int:
        """The results that a claim would have to wait behind, in memory."""
        return self.pending

    @property
    def may_end_early(self) -> bool:
        """Whether work that is pending can make later work needless."""
        return True

    @property
    def round_size(self) -> int:
        """The trials that can be computed side by side."""
        return self.budget.trials

    @property
    def judgement(self) -> Judgement | None:
        """That of the default search's stopping rule, whether or not the rule ends this run."""
        return None

    @property
    def stops_at_hit(self) -> bool:
        return self.stop_energy > float("-inf")

    @property
    def found_its_goal(self) -> bool:
        return self.tally.lowest <= self.stop_energy

    @property
    def lowest_unfinished(self) -> float:
        """The lowest energy within work that is not yet a trial, roughly."""
        return float("inf")

    @property
    def fraction_done(self) -> float:
        return 1.0 if self.finished else min(1.0, self.tally.trials / self.budget.trials)

    @property
    def fraction_spared(self) -> float:
        """The part of the budget that a hit, or the evidence, has made needless."""
        if not (self.finished and self.stops_at_hit) or self.budget.patience:
            return 0.0
        return max(0.0, 1 - self.tally.trials / self.budget.trials)
