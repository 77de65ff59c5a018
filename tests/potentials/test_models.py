"""What every model has to pass. A new one needs only a line in SPECS."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from potential_files import (
    CARBON,
    SILICON,
    columns_text,
    eam_text,
    lammps,
    made_up_compound,
    morse,
    shaken_cluster,
)

import ljmpi
from ljmpi import kernels
from ljmpi.basics.pair_blocks import pair_blocks
from ljmpi.energies import plain
from ljmpi.potentials import potential_named
from ljmpi.potentials.compiled import compiled
from ljmpi.potentials.register import MODELS
from ljmpi.potentials.rigid import sites
from ljmpi.potentials.stored import from_stored, to_stored

SPECS = [
    "lj",
    "mie:9-6",
    "mie:14.5-7.25",
    "mie:50-24",
    "morse:3",
    "morse:14",
    "gupta:Au",
    "gupta:Ag-Cu",
    "gupta:Pt-Cu-Au-Ag-Pd",
    "lj:Xe,sigma=3.98,epsilon=0.02",
    "lj:Kr-Ar-Xe,sigma=3.65/3.4/3.98,epsilon=0.014/0.0104/0.02,epsilon_Ar_Xe=0.01",
    "sutton-chen:Ni",
    "sutton-chen:n=10.5,m=7,c=40,epsilon=0.01,a=4",
    "blj:1.3",
    "blj:kob-andersen",
    "table:{folder}/columns",
    "table:Ar-Ar={folder}/columns,Ar-Kr={folder}/late,Kr-Kr={folder}/columns",
    "eam:{folder}/funcfl",
    "eam:{folder}/fs:Ni-Cu",
    "sw:{folder}/sw",
    "tersoff:{folder}/tersoff",
    "buckingham:Mg-O",
    "buckingham:Na-K-O,charge=1/1/-2,A=1500,rho=0.32,C=10,B=5",
    "table:Na-Cl={folder}/repulsion,charge=1/-1",
]


@pytest.fixture(scope="module", params=SPECS)
def potential(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    files = {"columns": columns_text(), "funcfl": eam_text("eam"), "fs": eam_text()}
    files["late"] = columns_text(lambda r: morse(r - 0.2), start=2.2)
    files |= {"sw": made_up_compound(SILICON), "tersoff": made_up_compound(CARBON)}
    files["repulsion"] = columns_text(lambda r: 1256 * np.exp(-r / 0.317), start=1.0)
    for name, text in files.items():
        (folder / name).write_text(text)
    potential = potential_named(request.param.format(folder=folder))
    for name in files:
        (folder / name).unlink()
    return potential


def test_every_model_is_tested_here():
    assert {spec.partition(":")[0] for spec in SPECS} == set(MODELS) - set(sites.NAMES)


def test_derivatives_match_finite_differences(potential):
    positions, species = shaken_cluster(potential, 16 if potential.bonding == "covalent" else 170)
    step = np.random.default_rng(1).normal(0, 1e-6 * potential.scale.length, positions.shape)

    def change(function):
        after, before = (function(positions + s, potential, species) for s in (step, -step))
        return (after - before) / 2

    work = np.sum(plain.gradient(positions, potential, species) * step)
    assert work == pytest.approx(change(plain.energy), rel=1e-5)
    expected = change(plain.gradient)
    tolerance = 1e-6 * np.abs(expected).max()
    product = plain.hessian(positions, potential, species) @ step.ravel()
    np.testing.assert_allclose(product, expected.ravel(), atol=tolerance)
    product = plain.hessian_operator(positions, potential, species)(step)
    np.testing.assert_allclose(product, expected, atol=tolerance)


@pytest.mark.parametrize("n_atoms", [2, 7, 37])
def test_every_kernel_agrees_with_numpy_in_both_precisions(potential, n_atoms):
    positions, species = shaken_cluster(potential, n_atoms)
    shares = plain.atom_energies(positions, potential, species)
    gradient = plain.gradient(positions, potential, species)
    size, bond_force = np.abs(shares).sum(), potential.scale.energy / potential.scale.length
    force = np.abs(gradient).max() + potential.scale.stiffness * bond_force
    for kernel in kernels.available():
        for single, tolerance in ((False, 1e-11), (True, 5e-5)):
            model = compiled(potential, kernel, single)
            theirs = model.energy_gradient(positions, species)
            assert theirs[0] == pytest.approx(shares.sum(), abs=tolerance * size)
            np.testing.assert_allclose(theirs[1], gradient, atol=tolerance * force)
            theirs = model.atom_energies(positions, species)
            np.testing.assert_allclose(theirs, shares, atol=tolerance * size)


@pytest.mark.parametrize("bonds", [0.01, 0.1, 0.3])
def test_atoms_that_overlap_repel_in_every_kernel(potential, bonds):
    positions = np.array([[0, 0, 0], [bonds * potential.bond_lengths.min(), 0, 0]])
    species = np.array([0, potential.n_species - 1], np.uint8) if potential.n_species > 1 else None
    assert plain.energy(positions, potential, species) > 0
    for kernel in kernels.available():
        for single in (False, True):
            # A kernel may decline what overflows, but must not call it low.
            result = compiled(potential, kernel, single).energy_gradient(positions, species)
            assert result is None or result[0] > 0


def test_distant_atoms_feel_nothing(potential):
    positions = np.array([[0, 0, 0], [1e12 if potential.charges else 1e6, 0, 0.0]])
    species = [0, 1] if potential.n_species > 1 else None
    compiled_result = ljmpi.energy_gradient(positions, potential, species=species)
    for result in (*compiled_result, plain.hessian(positions, potential, species)):
        np.testing.assert_allclose(result, 0, atol=1e-9)


def test_a_crowded_start_relaxes_to_a_sound_cluster(potential):
    scale, species = potential.scale, shaken_cluster(potential, 20)[1]
    start = np.random.default_rng(2).uniform(-0.7, 0.7, (20, 3)) * scale.length
    end = ljmpi.minimize(start, None, "lbfgs", tolerance=1e-9, potential=potential, species=species)
    assert end.converged
    assert end.energy < 0
    closest = min(squared.min() for _, _, squared in pair_blocks(end.positions)) ** 0.5
    assert 0.7 < closest / potential.bond_lengths.min() < 1.1


def test_it_comes_back_from_storage_and_a_pickle_with_the_same_bits(potential):
    description, arrays = to_stored(potential)
    pickled = pickle.dumps(potential)
    assert len(pickled) < 4500 + sum(array.nbytes for array in arrays.values())
    for copy in (from_stored(json.loads(json.dumps(description)), arrays), pickle.loads(pickled)):
        assert (copy, copy.spec, copy.scale) == (potential, potential.spec, potential.scale)
        positions, species = shaken_cluster(potential, 13)
        ours, theirs = (compiled.__wrapped__(p, kernels.default()) for p in (potential, copy))
        np.testing.assert_equal(*(m.energy_gradient(positions, species) for m in (ours, theirs)))


def test_leaving_out_distant_pairs_barely_changes_a_product():
    positions, _ = shaken_cluster(potential_named("lj"), 300)
    step = np.random.default_rng(0).normal(size=900)
    exact = plain.hessian(positions) @ step
    error = np.abs(plain.hessian_operator(positions, max_pairs=20_000)(step) - exact).max()
    assert 1e-8 < error / np.abs(exact).max() < 1e-3


LAMMPS_PAIRS = {
    "morse:4.5": "pair_style morse 40\npair_coeff * * 1 4.5 1",
    "mie:9-6": "pair_style nm/cut 40\npair_coeff * * 1 1 9 6",
    "blj:kob-andersen": "pair_style nm/cut 40\npair_coeff 1 1 1 1 12 6\n"
    "pair_coeff 1 2 1.5 0.8 12 6\npair_coeff 2 2 0.5 0.88 12 6",
}


@pytest.mark.slow
@pytest.mark.parametrize("spec", LAMMPS_PAIRS)
def test_pair_models_agree_with_lammps(spec, tmp_path):
    potential = potential_named(spec)
    positions, species = shaken_cluster(potential, 30)
    energy, gradient = lammps(tmp_path, LAMMPS_PAIRS[spec], positions, species)
    assert plain.energy(positions, potential, species) == pytest.approx(energy, rel=1e-11)
    np.testing.assert_allclose(plain.gradient(positions, potential, species), gradient, atol=1e-9)


def test_a_gupta_alloy_follows_the_formula_atom_by_atom():
    copper, gold = (0.0855, 1.224, 10.96, 2.278, 2.556), (0.2061, 1.79, 10.229, 4.036, 2.884)
    mixed = (0.1539, 1.5605, 11.05, 3.0475, 2.556)
    potential = potential_named("gupta:Au-Cu")
    positions, species = shaken_cluster(potential, 9)
    expected = []
    for i, atom in enumerate(positions):
        others = np.arange(9) != i
        a, xi, p, q, r0 = np.array([gold, mixed, copper])[species[i] + species[others]].T
        strain = np.linalg.norm(positions[others] - atom, axis=1) / r0 - 1
        band = np.sum(xi**2 * np.exp(-2 * q * strain))
        expected.append(np.sum(a * np.exp(-p * strain)) - np.sqrt(band))
    np.testing.assert_allclose(plain.atom_energies(positions, potential, species), expected)


@pytest.mark.slow
def test_no_model_needs_scipy(tmp_path):
    (tmp_path / "a").write_text(eam_text("eam"))
    (tmp_path / "b").write_text(columns_text())
    program = (
        "import sys; sys.modules['scipy'] = sys.modules['ase'] = None; import ljmpi\n"
        "for spec in ('gupta:Au', 'eam:a', 'table:b'):\n"
        "    assert ljmpi.search(6, potential=spec, trials=2).best.energy < 0"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
