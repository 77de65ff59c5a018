"""What a search shares: its model with other compositions, and its rounds with other workers."""

import pickle

import numpy as np
import pytest
from ase.calculators.emt import EMT

import ljmpi
from ljmpi import kernels
from ljmpi.energies.calculators.specs import model_for
from ljmpi.methods.batches.batch import new_stop_flag
from ljmpi.methods.learned import search
from ljmpi.methods.learned.learner import Learner
from ljmpi.methods.learned.placing import carried_over
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.sweeps import Sweep
from ljmpi.systems import System
from ljmpi.systems.calls import Request


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(search, "EFFORT", 300)


def scene_of(gold, copper):
    return Scene(System(model_for("emt", ["Au", "Cu"]), gold + copper, (gold, copper)))


@pytest.mark.parametrize("counts", [(3, 4), (4, 3), (2, 3), (0, 8), (5, 5)])
def test_a_lent_structure_keeps_what_atoms_it_can_and_has_no_overlap(counts):
    old, new, rng = scene_of(3, 3), scene_of(*counts), np.random.default_rng(1)
    octahedron = 1.9 * np.concatenate([np.eye(3), -np.eye(3)])
    x = carried_over(octahedron, old, new, rng)
    kept = (x[:, None] == octahedron).all(axis=-1).any(axis=1)
    assert kept.sum() == min(6, len(x))
    nearest = np.sort(new.distances(x), axis=1)[:, 1]
    assert 2.5 < nearest.min() <= nearest.max() < 2.8


def test_in_a_sweep_later_compositions_begin_near_a_minimum(tmp_path):
    options = {"calculator": EMT, "seed": 1, "output": tmp_path / "sweep.h5"}
    runs = ljmpi.search_all("Cu6Au0-3", calls=6, **options)
    alone = ljmpi.search("Cu6Au3", calculator=EMT, seed=1, calls=1)
    assert runs[-1].calls[0].largest_force < alone.calls[0].largest_force
    more = ljmpi.search_all("Cu6Au0-4", calls=8, **options)
    assert [call.energy for call in more[0].calls[:6]] == [call.energy for call in runs[0].calls]
    for run in more:
        assert run.best.energy == pytest.approx(EMT().get_potential_energy(run.best.to_atoms()))


def test_with_a_call_in_flight_the_models_search_is_work_for_another_rank():
    run = ljmpi.search("Cu7", calculator=EMT, calls=3, seed=1)
    sweep = Sweep()
    sweep.searches[run.system] = lambda: None
    proposer = search.LearnedSearch(run, Learner(run.system, 1, kernels.default(), sweep))
    for call in run.calls:
        proposer.tell(call)
    pending = [Request(run.calls[0].positions, None, {"descent": 9})]
    work = proposer.ask(pending, 50)
    assert not isinstance(work, Request) and proposer.exploring == 1
    findings = pickle.loads(pickle.dumps(work)).run(new_stop_flag())
    assert [e for e, _ in findings.every] == [e for e, _ in work.run(new_stop_flag()).every]
    proposer.absorb(pickle.loads(pickle.dumps(findings)))
    assert isinstance(proposer.ask(pending, 50), Request)
