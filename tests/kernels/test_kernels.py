"""Every build of the kernels against the formulas, finite differences, SciPy and ASE."""

from types import SimpleNamespace

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.lj import LennardJones
from commands import command, error_of, succeed
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize as scipy_minimize
from scipy.spatial.distance import pdist, squareform
from scipy.spatial.transform import Rotation

import ljmpi
from ljmpi import InputError, ModifiedPotential, kernels
from ljmpi.energies import plain
from ljmpi.methods.batches.batch import new_stop_flag
from ljmpi.potentials import LENNARD_JONES, potential_named
from ljmpi.potentials.compiled import compiled

POTENTIALS = [
    ModifiedPotential(),
    ModifiedPotential(4, 0.3),
    ModifiedPotential(5, 0, 1, 2.25),
    ModifiedPotential(6, 0.2, 1, 1.5),
    ModifiedPotential(4.7, 0.1, 0.5, 0),
    ModifiedPotential(0.5),
]


@pytest.fixture(params=kernels.available())
def kernel(request):
    return request.param


def relaxer(kernel, n, use_lbfgs=True):
    return kernels.exact(kernel).Relaxer(compiled(LENNARD_JONES, kernel), n, use_lbfgs)


def jumbled(n, seed=0):
    """Atoms near the sites of a cubic grid, so that none overlap."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(n ** (1 / 3)))
    grid = np.indices((side,) * 3).reshape(3, -1).T
    return 1.1 * rng.permutation(grid)[:n] + rng.uniform(-0.15, 0.15, (n, 3))


def equation_7(positions, h):
    r = pdist(positions)
    penalty = h.beta * np.maximum(0, r**2 - (h.diameter or 0) ** 2) ** 2
    return r ** (-2 * h.p) - 2 * r**-h.p + h.mu * r + penalty


@pytest.mark.parametrize("potential", POTENTIALS, ids=str)
def test_energies_follow_equation_7_at_every_remainder_of_the_vector_width(kernel, potential):
    for n in [*range(2, 36), 150, 257]:
        positions = jumbled(n, n)
        pairs = equation_7(positions, potential)
        assert compiled(potential, kernel).energy_gradient(positions)[0] == pytest.approx(
            pairs.sum(), 1e-12
        )
        shares = squareform(pairs).sum(axis=1) / 2
        np.testing.assert_allclose(
            compiled(potential, kernel).atom_energies(positions), shares, 1e-11, 1e-13
        )


@pytest.mark.parametrize("potential", POTENTIALS, ids=str)
@pytest.mark.parametrize("n", [2, 7, 21])
def test_the_gradient_matches_finite_differences(kernel, potential, n):
    positions, h = jumbled(n), 1e-6
    differences = [
        (equation_7(positions + step, potential) - equation_7(positions - step, potential)).sum()
        for step in h * np.eye(3 * n).reshape(-1, n, 3)
    ]
    gradient = compiled(potential, kernel).energy_gradient(positions)[1]
    np.testing.assert_allclose(gradient.ravel(), np.array(differences) / (2 * h), 1e-6, 1e-5)


def test_ase_gives_the_same_energy_and_forces(kernel):
    positions = jumbled(75)
    atoms = Atoms("Ar75", positions, calculator=LennardJones(sigma=2 ** (-1 / 6), rc=1e3))
    energy, gradient = compiled(LENNARD_JONES, kernel).energy_gradient(positions)
    assert energy == pytest.approx(atoms.get_potential_energy(), abs=1e-10)
    np.testing.assert_allclose(-gradient, atoms.get_forces(), atol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(2, 60), st.integers(0, 2**32 - 1), st.sampled_from(POTENTIALS))
def test_rigid_motions_and_atom_order_change_nothing(n, seed, potential):
    positions, rng = jumbled(n, seed), np.random.default_rng(seed)
    rotation, order = Rotation.random(random_state=seed).as_matrix(), rng.permutation(n)
    energy, gradient = ljmpi.energy_gradient(positions, potential)
    moved = ljmpi.energy_gradient(positions[order] @ rotation + rng.normal(size=3), potential)
    assert moved[0] == pytest.approx(energy, 1e-11)
    np.testing.assert_allclose(moved[1], gradient[order] @ rotation, 1e-8, 1e-8)


def test_an_atom_at_the_origin_is_not_mistaken_for_padding():
    assert ljmpi.energy([[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0]]) == pytest.approx(-3)


@pytest.mark.parametrize(
    "recast",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2, axis=0)[::2],
        lambda x: np.broadcast_to(x, x.shape),
        np.ma.array,
    ],
)
def test_any_array_layout_gives_the_same_answer(recast):
    positions = jumbled(9)
    assert ljmpi.energy(recast(positions)) == ljmpi.energy(positions)
    assert ljmpi.minimize(recast(positions)).energy == ljmpi.minimize(positions).energy


def with_atom(atom, position):
    positions = jumbled(12)
    positions[atom] = position
    return positions


@pytest.mark.parametrize("function", [ljmpi.energy, ljmpi.atom_energies, ljmpi.minimize])
@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        (np.zeros(12), r"shape \(n, 3\)"),
        (np.ones((3, 4)), r"shape \(n, 3\)"),
        (np.ones((1, 3)), "2 to 10000 atoms"),
        (np.ones((10001, 3)), "2 to 10000 atoms"),
        ([[0, 0, 0], [1, 1]], "real numbers"),
        (jumbled(4) + 0j, "real numbers"),
        (with_atom(5, np.nan), "atom 5 is not finite"),
        (with_atom(11, np.inf), "atom 11 is not finite"),
        (with_atom(7, jumbled(12)[2]), "atoms 2 and 7 coincide"),
        (with_atom(7, jumbled(12)[2] + 1e-9), "atoms 2 and 7 coincide"),
    ],
)
def test_bad_positions_are_refused_with_the_cause(function, positions, cause):
    with pytest.raises(InputError, match=cause):
        function(positions)


@pytest.mark.parametrize("potential", POTENTIALS, ids=str)
def test_coincident_atoms_are_refused_under_every_potential(potential):
    with pytest.raises(InputError, match="coincide"):
        ljmpi.energy(with_atom(7, jumbled(12)[2]), potential)


@pytest.mark.parametrize(
    "parameters",
    [{"p": 0}, {"p": np.nan}, {"mu": -1}, {"beta": 1}, {"beta": 1, "diameter": np.inf}],
)
def test_bad_parameters_are_refused_by_name(parameters):
    with pytest.raises(InputError, match=list(parameters)[-1]):
        ModifiedPotential(**parameters)


@pytest.mark.parametrize("use_lbfgs", [False, True])
def test_minimisers_end_where_scipy_does_from_within_a_basin(kernel, use_lbfgs):
    start = ljmpi.search(38, trials=1).best.positions
    start = start + np.random.default_rng(1).uniform(-0.05, 0.05, start.shape)
    expected = scipy_minimize(
        lambda x: plain.energy(x.reshape(-1, 3)),
        start.ravel(),
        jac=lambda x: plain.gradient(x.reshape(-1, 3)).ravel(),
        method="BFGS",
    )
    positions, energy, status, evaluations = relaxer(kernel, 38, use_lbfgs).minimize(
        start, None, None, 1e-9, None
    )
    assert status == 0
    assert 10 < evaluations < 500
    assert energy == pytest.approx(expected.fun, abs=1e-8)
    assert np.abs(plain.gradient(positions)).max() < 1e-8


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(2, 30),
    st.integers(0, 2**32 - 1),
    st.sampled_from(["cg", "lbfgs"]),
    st.sampled_from([None, *POTENTIALS[1:4]]),
)
def test_any_heap_of_atoms_relaxes_to_a_stationary_point(n, seed, optimizer, first_phase):
    start = np.random.default_rng(seed).uniform(0, n ** (1 / 3), (n, 3))
    untouched = start.copy()
    result = ljmpi.minimize(start, first_phase, optimizer)
    assert result.converged
    assert result.energy == pytest.approx(plain.energy(result.positions), abs=1e-9)
    assert np.abs(plain.gradient(result.positions)).max() < 1e-5
    np.testing.assert_array_equal(start, untouched)


@pytest.mark.parametrize("optimizer", ["cg", "lbfgs"])
def test_a_minimiser_that_runs_out_of_evaluations_says_so(optimizer):
    result = ljmpi.minimize(jumbled(30), optimizer=optimizer, max_evaluations=5)
    assert not result.converged
    assert 5 <= result.evaluations < 15


SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
CHAIN = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
CUBOCTAHEDRON = [
    np.array(p) / 2**0.5 for p in np.indices((3, 3, 3)).reshape(3, -1).T - 1 if p @ p in (0, 2)
]


@pytest.mark.parametrize("saddle", [SQUARE, CHAIN, CUBOCTAHEDRON])
def test_a_symmetric_saddle_converges_but_is_not_confirmed(kernel, saddle):
    result = ljmpi.minimize(saddle)
    assert result.converged
    assert np.linalg.eigvalsh(plain.hessian(result.positions))[0] < -1e-3
    confirmed = relaxer(kernel, len(saddle)).confirm(result.positions, None, new_stop_flag())
    # Polishing may roll off the saddle, which shows in the energy.
    assert confirmed is None or confirmed[1] < result.energy - 1e-3


def test_stored_minima_are_tight_distinct_and_curve_upward():
    run = ljmpi.search(19, "modified", 300, keep=25)
    assert len(run.minima) == 25
    for minimum in run.minima:
        assert np.abs(plain.gradient(minimum.positions)).max() < 1e-7
        assert np.linalg.eigvalsh(plain.hessian(minimum.positions))[6] > 1e-2
        assert minimum.energy == pytest.approx(run.trials["energy"][minimum.trial], abs=1e-7)
    shapes = [np.sort(pdist(minimum.positions)) for minimum in run.minima]
    assert pdist(shapes, "chebyshev").min() > 1e-3


def test_trials_that_overflow_are_recorded_and_are_never_the_best():
    run = ljmpi.search(5, "pure", 4, box=1e-30)
    assert run.trials["status"].tolist() == [2] * 4
    assert run.minima == ()


@pytest.mark.parametrize("name", kernels.available())
def test_the_environment_chooses_the_kernel(name):
    assert f"{name} kernel" in succeed("search", 5, env={"LJMPI_KERNEL": name}).stderr


def test_an_unknown_kernel_is_refused_with_the_choices():
    assert ", ".join(kernels.available()) in error_of(command("info", env={"LJMPI_KERNEL": "sse9"}))


def test_a_kernel_that_was_not_compiled_is_not_blamed_on_the_processor(monkeypatch):
    monkeypatch.setattr(kernels, "available", lambda: ("avx2",))
    monkeypatch.setattr(kernels, "cpu", SimpleNamespace(supported=lambda: ["baseline", "avx2"]))
    assert kernels.obstacle("avx2") == ""
    assert kernels.obstacle("avx512") == "this processor cannot run the avx512 kernel"
    monkeypatch.setenv(kernels.OVERRIDE, "baseline")
    with pytest.raises(ljmpi.InputError, match=r"baseline kernel is not compiled .*KERNELS=all"):
        kernels.allowed()


def test_a_diameter_alone_switches_the_penalty_on():
    pair = [[0, 0, 0], [0, 0, 2]]
    plain = ljmpi.energy(pair)
    assert ljmpi.energy(pair, ModifiedPotential(diameter=1)) == pytest.approx(plain + (4 - 1) ** 2)
    assert ljmpi.energy(pair, ModifiedPotential(beta=0, diameter=1)) == pytest.approx(plain)


@pytest.mark.parametrize("spec", ["gupta:Cu", "sutton-chen:Ag", "gupta:Ag-Cu"])
def test_a_metal_too_large_for_the_cache_of_pairs_has_numpys_energy_and_forces(kernel, spec):
    model = potential_named(spec)
    positions = model.scale.length * jumbled(701)
    species = (np.arange(701) % 2).astype(np.uint8) if model.n_species > 1 else None
    energy, gradient = compiled(model, kernel).energy_gradient(positions, species)
    assert energy == pytest.approx(plain.energy(positions, model, species), rel=1e-11)
    np.testing.assert_allclose(gradient, plain.gradient(positions, model, species), atol=1e-9)


@pytest.mark.parametrize(("spec", "share"), [("blj:1.2", 1e-9), ("gupta:Ag-Cu", 0.1)])
def test_the_estimate_of_changing_a_species_is_exact_for_pairs_and_close_for_metals(
    kernel, spec, share
):
    model = potential_named(spec)
    positions = model.scale.length * jumbled(21)
    species = (np.arange(21) % 3 == 0).astype(np.uint8)
    changed = [plain.energy(positions, model, species ^ one) for one in np.eye(21, dtype=np.uint8)]
    costs = np.array(changed) - plain.energy(positions, model, species)
    estimates = compiled(model, kernel).atom_energies(positions, species, True)
    np.testing.assert_allclose(estimates, costs, atol=share * np.abs(costs).max())
