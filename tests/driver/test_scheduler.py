"""The real scheduler and ledgers, with a team whose timing and faults the test decides."""

import random
from contextlib import closing

import numpy as np
import pytest

import ljmpi
from ljmpi import kernels
from ljmpi.driver.call_ledger import CallLedger
from ljmpi.driver.ledger import Ledger
from ljmpi.driver.scheduler import Scheduler
from ljmpi.methods.batches import batch
from ljmpi.methods.batches.calling import CallingWorker, Setup
from ljmpi.methods.default.ladder import ladder
from ljmpi.methods.learned.sweeps import Sweep
from ljmpi.store.results import Results
from ljmpi.systems.records import RECORD
from ljmpi.systems.run import Budget, RunSpec


class FakeTeam:
    """Each look returns the oldest batch of some rank that is not quiet."""

    def __init__(self, ranks, workers, compute, seed=0):
        self.ranks, self.size = ranks, ranks * workers
        self.quiet, self.held = set(), [[] for _ in range(ranks)]
        self._compute, self._random, self._stops = compute, random.Random(seed), {}

    def submit(self, worker, work):
        assert worker % self.ranks not in self.quiet
        self._stops[work.number] = batch.new_stop_flag()
        self.held[worker % self.ranks].append(work)

    def cancel(self, worker, number):
        self._stops[number][0] = 1

    def results(self, nap):
        ready = [held for rank, held in enumerate(self.held) if held and rank not in self.quiet]
        assert ready, "the job is stuck"
        work = self._random.choice(ready).pop(0)
        return [self._compute(work, self._stops.pop(work.number))]


def claiming_n_squared_microseconds(work, stop):
    records = np.zeros(work.count, RECORD)
    records["index"] = range(work.first, work.first + work.count)
    records["seconds"] = 1e-6 * work.spec.n_atoms**2
    return batch.BatchResult(work.number, records)


def ledgers(results, sizes, seeds, trials):
    settings = ljmpi.search(5, "pure", 1).settings
    specs = (RunSpec(n, "pure", seed, settings) for n in sizes for seed in range(seeds))
    return [Ledger(spec, Budget(trials), kernels.default(), results) for spec in specs]


@pytest.mark.parametrize("seed", range(8))
def test_ranks_that_fall_quiet_and_return_at_random_change_no_result(seed):
    serial = ljmpi.search(19, "pure", 150, seed=seed, until_known=seed % 2 == 0)
    team, chance = FakeTeam(4, 1 + seed % 3, batch.compute, seed), random.Random(seed)
    with Results(None) as results:
        scheduler = Scheduler(team)
        scheduler.add([Ledger(serial.spec, serial.budget, serial.kernel, results)])
        while scheduler.has_work:
            scheduler.step()
            # Rank 3 never returns.
            team.quiet = {3} | {rank for rank in (1, 2) if chance.random() < 0.5}
            scheduler.do_without(team.quiet)
        run = results.to_run(serial.name, {})
    assert run.trials["energy"].tolist() == serial.trials["energy"].tolist()
    assert [(m.trial, m.energy) for m in run.minima] == [(m.trial, m.energy) for m in serial.minima]


@pytest.mark.parametrize("ranks", [1, 7])
def test_time_is_shared_evenly_however_unlike_the_trials(ranks):
    with Results(None, keep_records=False) as results:
        runs = ledgers(results, (10, 50, 250), seeds=2, trials=10**12)
        scheduler = Scheduler(FakeTeam(ranks, 1, claiming_n_squared_microseconds), evenly=True)
        scheduler.add(runs)
        for _ in range(600):
            scheduler.step()
    seconds = [run.timed_seconds for run in runs]
    assert min(seconds) > 0.9 * max(seconds) > 5


def test_a_resumed_job_starts_with_the_runs_that_have_had_least_time():
    with Results(None) as results:
        team = FakeTeam(1, 1, claiming_n_squared_microseconds)
        for _ in range(6):
            runs = ledgers(results, (30,), seeds=6, trials=10**12)
            scheduler, team.held = Scheduler(team, evenly=True), [[]]
            scheduler.add(runs)
            scheduler.step()
    assert all(run.tally.trials for run in runs)


@pytest.mark.parametrize("evenly", [False, True])
def test_a_batch_costs_as_few_looks_at_runs_in_a_wave_of_thousands(monkeypatch, evenly):
    looks, available = [], Ledger.available.fget
    with Results(None, keep_records=False) as results:
        scheduler = Scheduler(FakeTeam(2, 1, claiming_n_squared_microseconds), evenly)
        scheduler.add(ledgers(results, (1000,), seeds=2000, trials=3))
        counted = property(lambda ledger: looks.append(1) or available(ledger))
        monkeypatch.setattr(Ledger, "available", counted)
        for _ in range(100):
            scheduler.step()
    assert len(looks) < 1000


def test_the_call_of_a_quiet_rank_is_not_repeated_and_fails_only_at_the_end(monkeypatch):
    monkeypatch.setattr("ljmpi.driver.scheduler.HANDING_OUT_SECONDS", 60)  # both get a call at once
    emt = pytest.importorskip("ase.calculators.emt").EMT
    spec, worker = ljmpi.search("Cu4", calculator=emt, calls=1).spec, CallingWorker(None)
    team = FakeTeam(2, 1, worker.compute)
    with Results(None) as results, closing(worker):
        run = CallLedger(
            spec, Budget(4), kernels.default(), results, (), Setup(emt, None, None), print, Sweep()
        )
        scheduler = Scheduler(team)
        scheduler.add([run])
        while scheduler.has_work:
            scheduler.step()
            team.quiet = team.quiet or {rank for rank in (0, 1) if team.held[rank]}
            scheduler.do_without(team.quiet)
    assert [call.usable for call in run.header.calls] == [True, True, True, False]


def test_a_whole_population_ends_its_batch_and_nothing_waits_behind_it():
    spec = ljmpi.search(75, trials=1).spec
    effort = ladder(spec.system, 3).effort

    def costing_their_effort(work, stop):
        result = claiming_n_squared_microseconds(work, stop)
        result.records["seconds"] *= effort(result.records["index"])
        return result

    team, long_batches = FakeTeam(4, 1, costing_their_effort), set()
    with Results(None) as results:
        scheduler = Scheduler(team)
        scheduler.add([Ledger(spec, Budget(1500), kernels.default(), results, revision=3)])
        while scheduler.has_work:
            scheduler.step()
            for held in team.held:
                for work in held:
                    *others, last = effort(np.arange(work.first, work.first + work.count))
                    assert set(others) <= {1}
                    if last * 75e-6 * 75 > 1:
                        long_batches.add(work.number)
                        assert len(held) == 1
    assert len(long_batches) > 8
