"""Populations that workers share give the bits of one core, however often they are stopped."""

import pickle
import random
import struct
import weakref
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ljmpi
from benchmarks.contents import differences
from ljmpi.driver.ledger import Ledger
from ljmpi.driver.scheduler import Scheduler
from ljmpi.methods.batches.batch import Batch, Known, Step, forget_trials, new_stop_flag
from ljmpi.methods.batches.work import BulkMemory, Lean
from ljmpi.methods.default import steps
from ljmpi.methods.default.close_packed import NEWEST
from ljmpi.methods.default.ladder import ladder
from ljmpi.methods.default.population import Breeding
from ljmpi.store.results import Results
from ljmpi.systems.provenance import Invocation

SYSTEMS = {
    "pair potential": (19, {"potential": "morse:6"}),
    "alloy": ("Ag5Cu6", {}),
    "free composition": (9, {"potential": "blj:1.3", "composition": "free"}),
    "from a structure": (14, {"source": np.indices((2, 2, 3)).reshape(3, 12).T * 1.0}),
}


@pytest.fixture(autouse=True)
def tiny_steps(monkeypatch):
    """So that a population of milliseconds is as wide, and pauses as often, as one of minutes."""
    for name, value in {"SHORTEST_STEP": 1e-4, "BRIEF_SECONDS": 0, "WIDTH": 60}.items():
        monkeypatch.setattr(steps, name, value)
    monkeypatch.setattr(steps, "SENT_ATOMS", 0)
    monkeypatch.setattr(steps, "DIVIDED_FROM", 0)
    forget_trials()
    yield
    forget_trials()


class ShuffledTeam:
    """Results return in a random order, each from a worker that remembers nothing."""

    def __init__(self, ranks, seed):
        self.ranks = self.size = ranks
        self.held, self.widest, self._random = [], 0, random.Random(seed)

    def submit(self, worker, work):
        self.held.append(work)
        alike = [w for w in self.held if isinstance(w, Step) and w.first == work.first]
        self.widest = max(self.widest, len(alike))

    def cancel(self, worker, number):
        pass

    def results(self, nap):
        if not self.held:
            return []
        if self._random.random() < 0.3:
            forget_trials()
        return [self.held.pop(self._random.randrange(len(self.held))).compute(new_stop_flag())]


def around_the_first_population(name, output):
    size, question = SYSTEMS[name]
    first = ladder(ljmpi.search(size, trials=1, **question).system).indices[0] - 2
    return ljmpi.search(size, trials=5, first_trial=first, seed=3, output=output, **question)


def job(serial, output, team, most_results):
    """Work on the same run, and save after this many results. Returns whether it has finished."""
    with Results(output) as results:
        ledger = Ledger(serial.spec, serial.budget, serial.kernel, results, serial.parents)
        scheduler = Scheduler(team)
        scheduler.add([ledger])
        for _ in range(most_results):
            if scheduler.has_work:
                scheduler.step()
        ledger.prepare_to_save()
        results.save(Invocation(serial.kernel).as_dict())
        return ledger.finished


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SYSTEMS)
def test_short_jobs_on_unlike_teams_add_up_to_the_serial_run(name, tmp_path):
    serial = around_the_first_population(name, tmp_path / "serial.h5")
    teams = [ShuffledTeam(1 + 5 * (k % 3), k) for k in range(200)]
    jobs = next(k for k, team in enumerate(teams) if job(serial, tmp_path / "a.h5", team, 25))
    assert jobs >= 2
    assert max(team.widest for team in teams) >= 4
    assert differences(tmp_path / "a.h5", tmp_path / "serial.h5") == []
    assert not ljmpi.load(tmp_path / "a.h5")[0].unfinished
    assert ljmpi.verify(tmp_path / "a.h5", every_trial=True).faults == []


def test_no_step_that_has_returned_is_ever_computed_again(tmp_path, monkeypatch):
    serial, computed, step = around_the_first_population("alloy", None), [], Step.compute
    monkeypatch.setattr(
        Step,
        "compute",
        lambda work, stop: computed.append((work.first, work.step)) or step(work, stop),
    )
    while not job(serial, tmp_path / "a.h5", ShuffledTeam(4, len(computed)), 20):
        pass
    assert len(computed) == len(set(computed)) > 60


def test_a_damaged_snapshot_is_refused(tmp_path):
    serial, path = around_the_first_population("alloy", None), tmp_path / "a.h5"
    job(serial, path, ShuffledTeam(2, 0), 12)
    with h5py.File(path, "r+") as file:
        for name, dataset in file[f"runs/{serial.name}/unfinished"].items():
            if name.endswith("-bytes"):
                dataset[...] = 255
    with pytest.raises(ljmpi.InputError, match="cannot be resumed: a stored population is damaged"):
        around_the_first_population("alloy", path)


@pytest.mark.parametrize("budget", [{"trials": 2}, {"duration": 2}])
def test_rank_0_keeps_no_search_memory_for_each_run(monkeypatch, budget):
    alive, counts, build = weakref.WeakSet(), [], steps.SteppedTrials.__init__

    def counted(self, *arguments, **keywords):
        build(self, *arguments, **keywords)
        alive.add(self)
        counts.append(len(alive))

    monkeypatch.setattr(steps.SteppedTrials, "__init__", counted)
    ljmpi.search_all("10-29", jobs=1, **budget)
    assert len(counts) > 4
    assert max(counts) <= 3  # one for rank 0's template, and one for each thread that computes


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.integers(0, 255), st.booleans())
def test_any_byte_of_a_snapshot_may_be_wrong_without_a_crash(stepped, place, value, cut):
    trials, population = stepped
    place %= len(population)
    changed = population[:place] + (b"" if cut else bytes([value]) + population[place + 1 :])
    copy = trials.population_template().new_population()
    try:
        copy.replace(changed)
    except ValueError:
        return
    assert not cut and len(copy.in_bytes()) <= len(population)


@pytest.mark.parametrize("find", [bytes.index, bytes.rindex], ids=["births", "hops"])
def test_a_snapshot_with_a_move_too_many_is_refused(stepped, find):
    trials, population = stepped
    even_share = struct.pack("d", Breeding.even_share)
    start = find(population, even_share) - 4  # the number of moves comes just before it
    [count] = struct.unpack_from("i", population, start)
    shares = struct.pack("i", count + 1) + even_share + np.ones(4 * (count + 1)).tobytes()
    changed = population[:start] + shares + population[start + 12 + 32 * count :]
    with pytest.raises(ValueError, match="has moves that this search lacks"):
        trials.step(0, 3, 0, 1, steps.Task(changed, b"", 20_000), new_stop_flag())


@pytest.fixture(scope="module")
def stepped():
    run = ljmpi.search("Ag3Cu4", trials=1)
    trials = steps.SteppedTrials(run.spec, run.kernel, (), ladder(run.system))
    task = steps.Task(b"", b"", 20_000)
    index = ladder(run.system).indices[3]
    return trials, trials.step(0, 3, index, 0, task, new_stop_flag()).population


def test_the_stored_judgement_is_read_and_not_recomputed(tmp_path, monkeypatch):
    from ljmpi.methods.default import stopping

    monkeypatch.undo()
    forget_trials()
    ljmpi.search(9, potential="morse:5", output=tmp_path / "a.h5")
    stricter = replace(stopping.RULES[NEWEST], easy_share=2, unanimous=99, hard_hits=99)
    monkeypatch.setitem(stopping.RULES, NEWEST, stricter)
    [run] = ljmpi.load(tmp_path / "a.h5")
    assert run.judgement.satisfied and not run.thin_evidence
    assert dict(run.judgement.efforts) == pytest.approx({105: 126, 150: 126 * 1.35})


def test_a_rank_is_sent_a_potential_only_when_its_last_work_had_another():
    sender, receiver = BulkMemory(), BulkMemory()
    specs = [ljmpi.search(5, trials=1, potential=spec).spec for spec in ("morse:4", "gupta:Au")]
    is_lean = []
    for spec in (specs[0], specs[0], specs[1], specs[1], specs[0]):
        message = sender.packed(Batch(0, spec, "baseline", 0, 1, 0.0, Known.of([]), None))
        assert receiver.unpacked(pickle.loads(pickle.dumps(message))).spec == spec
        is_lean.append(isinstance(message, Lean))
    assert is_lean == [False, True, False, True, False]


def test_a_large_team_begins_no_population_far_beyond_the_ceiling(monkeypatch):
    from ljmpi.methods.default import stopping

    never_satisfied = replace(stopping.RULES[NEWEST], easy_share=2, unanimous=99, hard_hits=99)
    monkeypatch.setitem(stopping.RULES, NEWEST, replace(never_satisfied, ceiling_work=1))
    serial = ljmpi.search(6, potential="morse:5")
    team, begun = ShuffledTeam(200, 0), set()
    budget = replace(serial.budget, trials=stopping.ceiling(serial.system, NEWEST))
    with Results(None) as results:
        ledger = Ledger(serial.spec, budget, serial.kernel, results)
        scheduler = Scheduler(team)
        scheduler.add([ledger])
        while scheduler.has_work:
            scheduler.step()
            begun |= {work.first for work in team.held if isinstance(work, Step)}
    assert ledger.tally.trials == len(serial.trials["index"])
    assert max(begun) == ladder(serial.system).index_of(3)
