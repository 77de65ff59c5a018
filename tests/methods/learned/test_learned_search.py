"""Whole searches with ASE's EMT, and with versions of it that misbehave."""

from itertools import count

import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc111
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.cluster import Icosahedron
from ase.optimize import BFGS

import ljmpi
from ljmpi.methods.learned import search
from ljmpi.methods.learned.relaxations import varied
from ljmpi.systems.records import ABSURD

EIGHT = pytest.param("AlNiCuPdAgPtAuC", marks=pytest.mark.slow)


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(search, "EFFORT", 300)


@pytest.fixture(scope="module")
def icosahedron():
    atoms = Icosahedron("Cu", 2)
    atoms.calc = EMT()
    BFGS(atoms, logfile=None).run(fmax=1e-3)
    return atoms.get_potential_energy()


def recomputed(minimum):
    atoms = minimum.to_atoms()
    atoms.calc = EMT()
    return atoms.get_potential_energy(), np.linalg.norm(atoms.get_forces(), axis=1).max()


def emt_with(spoil):
    numbers = count()

    class Spoilt(EMT):
        def calculate(self, *arguments):
            super().calculate(*arguments)
            spoil(self.results, next(numbers))
            self.results["free_energy"] = self.results["energy"]  # which a search reads

    return Spoilt()


@pytest.mark.parametrize("formula", ["Cu13", "Cu3Ag3Au2", "Au2", "Pt3", EIGHT])
def test_minima_are_the_calculators_own_and_the_best_is_converged(formula):
    run = ljmpi.search(formula, calculator=EMT, calls=24, seed=1)
    assert len(run.calls) <= 24 and run.best.converged
    for minimum in run.minima:
        energy, force = recomputed(minimum)
        assert minimum.energy == pytest.approx(energy, abs=1e-8)
        assert minimum.force == pytest.approx(force, abs=1e-8)
        assert minimum.converged == (force <= 0.05)


def test_a_tight_force_is_reached(icosahedron):
    best = ljmpi.search("Cu13", calculator=EMT, calls=24, fmax=1e-3, seed=2).best
    assert recomputed(best)[1] <= 1e-3 and best.energy == pytest.approx(icosahedron, abs=1e-5)


def test_bonds_a_hundred_times_weaker_need_no_other_setting():
    argon = LennardJones(sigma=3.4, epsilon=0.0104, rc=30)
    best = ljmpi.search("Ar13", calculator=argon, calls=30, fmax=1e-3, seed=1).best
    assert best.energy / 0.0104 == pytest.approx(-44.326801, abs=0.01)


def test_one_seed_gives_the_same_calls():
    first, second = (ljmpi.search("Cu4Au3", calculator=EMT, calls=8, seed=3) for _ in range(2))
    assert [call.energy for call in first.calls] == [call.energy for call in second.calls]


@pytest.mark.parametrize(("shift", "every"), [(-1e6, 4), (-30, 4), (1e4, 4), (-1e3, 100)])
def test_absurd_energies_poison_nothing_even_in_the_first_call(shift, every, icosahedron):
    def spoil(results, number):
        results["energy"] += shift * (number % every == 0)

    run = ljmpi.search("Cu13", calculator=emt_with(spoil), calls=24, seed=1)
    assert [k for k, call in enumerate(run.calls) if call.status == ABSURD] == [
        *range(0, 24, every)
    ]
    assert run.best.converged and run.best.energy == pytest.approx(icosahedron, abs=0.005)


def test_a_plausible_but_false_lowest_energy_is_found_out(icosahedron):
    def spoil(results, number):
        if number == 9:
            results["energy"], results["forces"] = icosahedron - 3, 0 * results["forces"]

    run = ljmpi.search("Cu13", calculator=emt_with(spoil), calls=24, seed=1)
    assert run.best.energy == pytest.approx(icosahedron, abs=0.005)


def test_failures_of_every_third_call_are_survived(icosahedron):
    run = ljmpi.search("Cu13", calculator=emt_with(lambda _, k: 1 / (k % 3)), calls=30, seed=1)
    assert run.best.converged and run.best.energy == pytest.approx(icosahedron, abs=0.005)


def test_atoms_that_only_repel_are_never_reported_apart():
    run = ljmpi.search("Cu4", calculator=LennardJones(sigma=3.9, epsilon=0.05), calls=20, seed=1)
    for minimum in run.minima:
        distances = np.sort(Atoms("Cu4", minimum.positions).get_all_distances())
        assert distances[:, 1].max() < 1.4 * 2.64 and not minimum.converged


def test_one_atom_finds_a_hollow_of_its_support():
    slab = fcc111("Cu", (3, 3, 2), vacuum=7.0)
    best = ljmpi.search("Au1", calculator=EMT, support=slab, calls=16, seed=1).best
    both = slab + Atoms("Au", best.positions)
    nearest = np.sort(both.get_distances(-1, range(len(slab)), mic=True))
    assert nearest[2] - nearest[0] < 0.1
    alone = EMT().get_potential_energy(slab)
    assert best.energy == pytest.approx(EMT().get_potential_energy(both) - alone)


@pytest.mark.parametrize(("normal", "periodic"), [("x", False), ((1, 0, 1), True)])
def test_a_slab_that_does_not_lie_level_gives_the_same_minimum(normal, periodic):
    slab = fcc111("Cu", (3, 3, 2), vacuum=7.0, periodic=periodic)
    level = ljmpi.search("Cu2", calculator=EMT, support=slab, calls=12, seed=1).best
    slab.rotate("z", normal, rotate_cell=True)
    run = ljmpi.search("Cu2", calculator=EMT, support=slab, calls=12, seed=1)
    assert run.best.converged and run.best.energy == pytest.approx(level.energy, abs=0.02)
    [again] = ljmpi.rerank(run, EMT, count=1)
    assert again.best.energy == pytest.approx(level.energy, abs=0.02)


def test_rerank_converges_every_structure_in_few_calls(icosahedron):
    starts = ljmpi.search("Cu13", method="pure", trials=60, keep=5, seed=1).minima
    [run] = ljmpi.rerank(starts, EMT, count=5)
    assert run.best.energy == pytest.approx(icosahedron, abs=0.005)
    assert all(recomputed(minimum)[1] <= 0.05 for minimum in run.minima)
    assert sorted(rank for minimum in run.minima for rank in minimum.old_ranks) == [1, 2, 3, 4, 5]
    assert len(run.calls) <= 8 * 5


def test_the_varied_structures_are_the_lowest_and_the_oddest():
    best = ljmpi.search(7, trials=3, seed=1).best
    copies = [ljmpi.Minimum(k, best.positions * (1 + 1e-3 * k), k) for k in range(8)]
    copies[5] = ljmpi.Minimum(5, np.outer(range(7), [1.0, 0, 0]), 5)
    assert varied(copies, 3) == [0, 1, 5]
