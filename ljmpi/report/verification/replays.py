"""Replaying trials within a time limit, those that matter most first."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.grouping import grouped
from ljmpi.methods.batches.batch import Ends, StopFlag, new_stop_flag
from ljmpi.methods.batches.replaying import obstacle, repeated
from ljmpi.methods.catalogue import tolerances
from ljmpi.potentials.functions.failures import watching_functions
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics.success import goal_tolerance, shared_goal, usable_energies
from ljmpi.systems.hits import are_hits
from ljmpi.systems.run import Run

LOWEST_TRIALS = 10
LOWEST_FAILURES = 2  # few, since they are the slowest trials
SMALLEST_SAMPLE = 3  # of each run, however slow its trials
FAULTS_PER_RUN = 5  # more would say nothing new
SAME_POSITION = 1e-9  # of a bond's length

Rows = NDArray[np.intp]


class _Audit:
    """The replays of one run. Trials are addressed by their row in the records."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.faults: list[str] = []
        self.done = np.zeros(len(run.trials["index"]), bool)
        self._minima = {minimum.trial: minimum for minimum in run.minima}
        self._energies = energies = usable_energies(run)
        self._unexplained = _unexplained(run, energies)

        count = min(LOWEST_TRIALS, len(energies))
        lowest = np.argpartition(energies, count - 1)[:count] if count else np.empty(0, np.intp)
        lowest = lowest[np.argsort(energies[lowest])]
        stored = np.searchsorted(run.trials["index"], list(self._minima))
        suspects = np.flatnonzero(self._unexplained)
        suspects = suspects[np.argsort(energies[suspects])]
        # A changed status could hide a low trial.
        failed = np.flatnonzero(energies == np.inf)
        failed = failed[np.argsort(run.trials["energy"][failed])[:LOWEST_FAILURES]]
        self.essential = np.concatenate([stored[:1], lowest[:1], stored, lowest, suspects, failed])

    def hits(self) -> Rows:
        """The trials that reached the run's goal, in a random order."""
        goal, kind = shared_goal([self.run])
        is_hit = are_hits(self._energies, goal, goal_tolerance(self.run.system, kind))
        return np.random.default_rng().permutation(np.flatnonzero(is_hit))

    def sample(self) -> Rows:
        """The trials that are left, in an unseeded order, so that each check covers others."""
        return np.random.default_rng().permutation(np.flatnonzero(~self.done))

    def waiting(self, rows: Rows) -> Iterator[int]:
        """Those of these rows that have not been replayed, until the run has enough faults."""
        for row in rows:
            if len(self.faults) >= FAULTS_PER_RUN:
                return
            if not self.done[row]:
                yield int(row)

    def check(self, row: int, stop: StopFlag) -> None:
        """Replay one trial, and note how it differs from its record and its stored minimum."""
        trial = int(self.run.trials["index"][row])
        with watching_functions(stop):
            ends = repeated(self.run, trial, stop)
        if stop[0]:
            return
        differences = [
            f"{field} {replayed}, not the recorded {column[row]}"
            for field, column in self.run.trials.items()
            if field != "seconds"
            and not np.array_equal(replayed := ends.records[field][0], column[row], equal_nan=True)
        ]
        fault = f"replays to {'; '.join(differences)}" if differences else None
        if not fault and (trial in self._minima or self._unexplained[row]):
            fault = self._structure_fault(row, trial, ends, stop)
        if not stop[0]:
            self.done[row] = True
            if fault:
                self.faults.append(f"{self.run.name}: trial {trial} {fault}")

    def _structure_fault(self, row: int, trial: int, ends: Ends, stop: StopFlag) -> str | None:
        confirmed = ends.confirmed(0, stop)
        potential = self.run.potential
        if stored := self._minima.get(trial):
            distance = np.abs(confirmed.positions - stored.positions).max() if confirmed else np.inf
            if confirmed is None or distance > SAME_POSITION * potential.scale.length:
                return "does not end at the positions stored for it"
            if stored.species is not None and (stored.species != confirmed.species).any():
                return "does not end with the species stored for it"
        elif (
            confirmed
            and abs(confirmed.energy - self._energies[row]) < tolerances(self.run.spec).energy
        ):
            energy = confirmed.potential.format_energy(confirmed.energy)
            return f"ends at a minimum, {energy}, missing from the stored ones"
        return None


def _unexplained(run: Run, energies: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Trials that were low enough for the list of minima, but match nothing in it by then.

    In an honest file these ended at saddle points.
    """
    margin = 2 * tolerances(run.spec).energy
    unexplained = energies < run.ceiling - margin
    rows = np.flatnonzero(unexplained)
    rows = rows[np.argsort(energies[rows])]
    levels = np.array([minimum.energy for minimum in run.minima])
    spans = np.searchsorted(energies[rows], [levels - margin, levels + margin]).T
    for minimum, (start, end) in zip(run.minima, spans, strict=True):
        alike = rows[start:end]
        unexplained[alike[run.trials["index"][alike] >= minimum.trial]] = False
    return unexplained


class Replays:
    """The replays of a file's runs, which leave their results in `count`, `faults` and `unchecked`.

    Runs take turns, so that a slow one cannot use up all the time.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self.faults: list[str] = []
        self.unchecked: list[str] = []
        self.count = 0
        self._stop = new_stop_flag()
        by_obstacle = grouped(runs, obstacle)
        self._audits = [_Audit(run) for run in by_obstacle.pop(None, [])]
        for reason, blocked in by_obstacle.items():
            others = f" and {len(blocked) - 1} more run(s)" if len(blocked) > 1 else ""
            self.unchecked.append(f"the trials of {blocked[0].name}{others}, because {reason}")
            self.faults += filter(None, map(_unsupported_claim, blocked))

    def run(self, time_limit: float, sample_seconds: float) -> None:
        """Replay the trials behind the minima, then the hits, then a random sample of the rest.

        The hits and the sample each end after `sample_seconds`, and everything at `time_limit`.
        """
        # The kernels run without the GIL and watch the flag, so this ends even a long trial.
        timer = threading.Timer(min(time_limit, threading.TIMEOUT_MAX), self._stop.fill, [1])
        timer.start()
        try:
            audits = self._audits
            self._replay(((audit, audit.essential) for audit in audits), math.inf)
            self._replay(((audit, audit.hits()) for audit in audits), sample_seconds)
            self._replay(((audit, audit.sample()[:SMALLEST_SAMPLE]) for audit in audits), math.inf)
            self._replay(((audit, audit.sample()) for audit in audits), sample_seconds)
        finally:
            timer.cancel()

        self.count = sum(int(audit.done.sum()) for audit in audits)
        self.faults += [fault for audit in audits for fault in audit.faults]
        sound = [audit for audit in audits if not audit.faults]
        if left := sum(len(set(audit.waiting(audit.essential))) for audit in sound):
            self.unchecked.append(
                f"{left} trial(s) behind stored minima or the lowest energies, because the time "
                f"limit of {time_limit:g} s ran out: raise --time-limit"
            )
        elif self._stop[0] and sample_seconds == math.inf:
            self.unchecked.append(f"the other trials, after the time limit of {time_limit:g} s")

    def _replay(self, wanted: Iterable[tuple[_Audit, Rows]], seconds: float) -> None:
        turns = deque((audit, audit.waiting(rows)) for audit, rows in wanted)
        deadline = time.monotonic() + seconds
        while turns and not self._stop[0] and time.monotonic() < deadline:
            audit, rows = turn = turns.popleft()
            if (row := next(rows, None)) is not None:
                audit.check(row, self._stop)
                turns.append(turn)


def _unsupported_claim(run: Run) -> str | None:
    """Without a replay, only a stored structure can vouch for the lowest energy."""
    lowest = usable_energies(run).min(initial=np.inf)
    if lowest < (run.best.energy - hit_tolerance(run.potential) if run.minima else np.inf):
        energy = run.potential.format_energy(lowest)
        return f"{run.name}: a trial records {energy}, which no stored minimum bears out"
    return None
