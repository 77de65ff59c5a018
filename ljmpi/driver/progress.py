"""How far a job has come, for whoever is watching."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ljmpi.driver.lending import lent_trials
from ljmpi.driver.settings.job import Stage
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.base import Method
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.paper.correction import CORRECTION
from ljmpi.systems import System

SIZE_EXPONENT = 1.75  # of the time of a trial
TRIALS_IN_ROUNDS = 1000  # a guess for a run that patience will end
LOANS_OF_A_RUN = 3
SAMPLED_SYSTEMS = 200
LONGEST_START_SECONDS = 30  # of importing and loading a model
MOSTLY_SPARED = 0.5  # where runs need less of their budgets, a bound alone would mislead
ALMOST = 0.99  # a job that is still working is not shown as done


def _weight(n_atoms: int, method: Method, trials: int) -> float:
    return float(n_atoms**SIZE_EXPONENT) * (TRIALS_IN_ROUNDS if method.rounds else trials)


def _weight_of(run: Strategy) -> float:
    return _weight(run.header.n_atoms, METHODS[run.header.method], run.planned_trials)


def sample_of(stage: Stage) -> tuple[Sequence[System], float]:
    """Systems spread over its own, whose budgets take time to work out; and each one's share."""
    systems = stage.all_systems()
    sample = systems[::-1][:: len(systems) // SAMPLED_SYSTEMS + 1]
    return sample, len(systems) / max(len(sample), 1)


def _expected(stage: Stage) -> Iterator[float]:
    sample, share = sample_of(stage)
    for system in sample:
        trials = stage.budget(system, stage.method).trials
        trials += stage.lends * LOANS_OF_A_RUN * lent_trials(trials)
        runs = share * len(stage.seeds) * len(stage.method.grid(system.n_atoms, stage.options))
        corrections = stage.corrects * _weight(system.n_atoms, CORRECTION, 0)
        yield runs * (_weight(system.n_atoms, stage.method, trials) + corrections)


@dataclass(frozen=True)
class Progress:
    """A moment of a job: the run in hand, and the share of the whole job that is done."""

    current: Strategy
    fraction: float
    seconds_left: float | None
    wave: list[Strategy]
    waiting_seconds: float = 0.0  # for the current run's oldest trial or call
    # If runs have been ending early and the others do alike. `seconds_left` allows that none does.
    likely_seconds_left: float | None = None


class Watcher:
    """Told what a job does. This one says nothing."""

    def note(self, text: str) -> None:
        pass

    def wave_started(self, wave: list[Strategy]) -> None:
        pass

    def advanced(self, progress: Progress) -> None:
        pass


class Estimator:
    """Weighs each run by its size and its trials. Hits can end a job sooner than it says."""

    def __init__(self, stages: list[Stage], duration: float | None = None) -> None:
        self._stages, self._duration = stages, duration
        self._started = time.monotonic()
        self._wave: list[Strategy] = []
        self._earlier_waves = self._earlier_work = self._resumed = 0.0
        self._first_result: tuple[float, float] | None = None  # the seconds and the work until then

    @cached_property
    def _planned(self) -> float:
        return sum(sum(_expected(stage)) for stage in self._stages)

    def start_wave(self, wave: list[Strategy]) -> None:
        self._earlier_waves += self._wave_done()
        self._earlier_work += self._wave_work()
        self._wave = wave
        self._resumed += self._wave_work()

    def progress(self, current: Strategy, deadline: float, waiting: float = 0.0) -> Progress:
        done = self._earlier_waves + self._wave_done()
        work = self._earlier_work + self._wave_work() - self._resumed
        now = time.monotonic()
        total = max(self._planned, self._earlier_waves + sum(map(_weight_of, self._wave)))
        elapsed, fraction = now - self._started, done / total
        pace = self._pace(elapsed, work)
        left = None if pace is None else pace * (total - done)
        needed = (work + self._resumed) / done if done else 1.0  # of their budgets, by runs so far
        likely = left * needed if left and needed < MOSTLY_SPARED else None
        if self._duration and (left is None or elapsed + left > self._duration):
            left, fraction = self._duration - elapsed, elapsed / self._duration
        if left is not None:
            left = max(0.0, min(left, deadline - now))
            likely = likely and min(likely, left)
        return Progress(current, min(fraction, ALMOST), left, self._wave, waiting, likely)

    def _pace(self, elapsed: float, work: float) -> float | None:
        """The seconds that a unit of work takes, or None if it is too early to tell.

        A first result that comes soon has mostly waited for imports, so the clock starts after it.
        """
        if work <= 0:
            return None
        if self._first_result is None:
            self._first_result = (elapsed, work) if elapsed < LONGEST_START_SECONDS else (0, 0)
        seconds_before, work_before = self._first_result
        return (elapsed - seconds_before) / (work - work_before) if work > work_before else None

    def _wave_work(self) -> float:
        """What is done, less what hits have spared: only this tells the job's pace."""
        return sum(
            _weight_of(run) * (run.fraction_done - run.fraction_spared) for run in self._wave
        )

    def _wave_done(self) -> float:
        return sum(_weight_of(run) * run.fraction_done for run in self._wave)
