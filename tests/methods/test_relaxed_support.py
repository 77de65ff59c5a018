"""--relax-support with a calculator, against ASE's EMT and its optimiser."""

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc100
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ase.optimize import BFGS
from commands import succeed
from single_calls import as_support, question

import ljmpi
from ljmpi.energies.supports.freeing import as_asked
from ljmpi.methods.relaxed_support.relaxation import Relaxation
from ljmpi.report.verification import verify
from ljmpi.systems.calls import Call
from ljmpi.systems.records import NOT_CONVERGED

pytestmark = pytest.mark.filterwarnings("ignore:.*support")


def slab():
    atoms = fcc100("Ag", (3, 3, 2), vacuum=8, periodic=True)
    atoms.set_constraint(FixAtoms(mask=atoms.get_tags() == 2))
    return atoms


def relaxed_energy(atoms):
    atoms = atoms.copy()
    atoms.calc = EMT()
    BFGS(atoms, logfile=None).run(fmax=0.002)
    return atoms.get_potential_energy()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relaxed")
    slab().write(folder / "CONTCAR")
    return folder


def search(folder, calls):
    return ljmpi.search(
        "Cu3",
        calculator=EMT,
        support=folder / "CONTCAR",
        relax_support=True,
        calls=calls,
        output=folder / "a.h5",
    )


@pytest.mark.slow
def test_ase_recomputes_the_energy_from_an_export_that_keeps_its_constraints(folder):
    run = search(folder, 24)
    succeed("export", folder / "a.h5", "-o", folder / "POSCAR")
    atoms = ase.io.read(folder / "POSCAR")
    atoms.calc = EMT()
    [held] = atoms.constraints
    assert np.allclose(atoms.positions[held.index], slab().positions[:9])
    assert np.abs(atoms.positions[-9:] - slab().positions[9:]).max() > 0.02
    assert run.best.converged and np.linalg.norm(atoms.get_forces(), axis=1).max() <= 0.05
    adsorbed = atoms.get_potential_energy() - relaxed_energy(slab())
    assert run.best.energy == pytest.approx(adsorbed, abs=1e-3)
    assert verify(folder / "a.h5").faults == []


@pytest.mark.slow
def test_a_larger_budget_goes_on_from_the_stored_relaxations(folder):
    first = search(folder, 24)
    more = search(folder, 30)
    assert [c.total_energy for c in more.calls[:24]] == [c.total_energy for c in first.calls]
    assert len({call.total_energy for call in more.calls}) == 30
    assert more.best.energy <= first.best.energy
    assert verify(folder / "a.h5").faults == []


def test_rerank_frees_the_support_of_a_rigid_search_and_reaches_ases_minimum():
    rigid = ljmpi.search("Cu3", support=slab(), trials=3)
    [run] = ljmpi.rerank(rigid, calculator=EMT, relax_support=True, count=1, fmax=0.005)
    start = Atoms("Cu3", run.parents[0].positions, cell=slab().cell, pbc=True)
    expected = relaxed_energy(slab() + start) - relaxed_energy(slab())
    assert run.best.energy == pytest.approx(expected, abs=1e-3)


def test_an_answer_that_the_forces_do_not_lead_to_is_recognised():
    cluster = Atoms("Cu", [[1.4, 1.4, 11.8]])
    support = as_asked(as_support(slab()), free_layers=1)
    system, start = question(EMT, cluster, support=support)

    def answer(request, error=0.0):
        atoms = slab()
        atoms.positions = request.support_positions
        atoms = Atoms("Cu", request.positions, cell=atoms.cell, pbc=True) + atoms
        energy, forces = EMT().get_potential_energy(atoms) + error, EMT().get_forces(atoms)
        return Call(
            **vars(request),
            status=NOT_CONVERGED,
            total_energy=energy,
            total_forces=forces,
            seconds=0,
        )

    relaxation = Relaxation(0, system, start, 0.01)
    relaxation.add(0, answer(relaxation.next_request()), is_answer=True)
    step = relaxation.next_request()
    assert not relaxation.contradicts(answer(step))
    assert relaxation.contradicts(answer(step, error=-8.0))
