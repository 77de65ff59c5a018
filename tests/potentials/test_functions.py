"""A user's own function as the potential."""

import ctypes
import inspect
import subprocess

import numpy as np
import pytest
from commands import command, error_of, python, succeed
from potential_files import SILICON, shaken_cluster

import ljmpi
from benchmarks.contents import differences, stored_trials
from ljmpi.potentials import potential_for, potential_named, potential_stated

LJ13 = -44.326801
IN_C = """
double energy(int n, const double *x, double *gradient, void *data) {
    double total = 0, depth = data ? *(double *)data : 1;
    for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) {
        double d[3], r2 = 0;
        for (int k = 0; k < 3; k++) d[k] = x[3 * i + k] - x[3 * j + k], r2 += d[k] * d[k];
        double s = 1 / (r2 * r2 * r2), push = depth * s * (24 - 48 * s) / r2;
        total += 4 * depth * s * (s - 1);
        for (int k = 0; k < 3; k++)
            gradient[3 * i + k] += push * d[k], gradient[3 * j + k] -= push * d[k];
    }
    return total;
}
"""


def lennard_jones(positions):
    apart = positions[:, None] - positions
    squared = (apart * apart).sum(axis=2)
    np.fill_diagonal(squared, np.inf)
    sixth = squared**-3
    gradient = np.einsum("ij,ijk->ik", sixth * (24 - 48 * sixth) / squared, apart)
    return 2 * (sixth * (sixth - 1)).sum(), gradient


def wrapping(spec):
    """A built-in model as a function."""
    model = potential_named(spec)
    return lambda positions, symbols: ljmpi.energy_gradient(positions, model, species=symbols)


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "mine.py"
    mark = f"open({str(tmp_path / 'ran')!r}, 'w').close()"
    path.write_text(f"import numpy as np\n{mark}\n{inspect.getsource(lennard_jones)}")
    return path


@pytest.mark.parametrize(("length", "energy"), [(1, 1), (3.4e-10, 1.65e-21), (340, 120)])
def test_a_function_is_searched_in_any_units(length, energy):
    def scaled(positions):
        value, gradient = lennard_jones(positions / length)
        return energy * value, gradient * energy / length

    best = ljmpi.search(13, potential=scaled, trials=2, seed=1).best
    assert best.energy / energy == pytest.approx(LJ13)
    assert scaled(best.positions)[0] == pytest.approx(best.energy, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore")
def test_its_bonding_is_measured(tmp_path):
    (tmp_path / "si").write_text(SILICON)
    kinds = {"gupta:Ag-Cu": "close-packed", "buckingham:Cl-Na": "ionic"}
    for spec, bonding in (kinds | {f"sw:{tmp_path}/si": "covalent"}).items():
        model = potential_named(spec)
        function = potential_for(wrapping(spec), model.labels)
        assert function.bonding == bonding
        assert function.scale.length == pytest.approx(model.scale.length, rel=0.1)


@pytest.mark.parametrize("rho", [16, 30])
def test_a_narrow_well_is_close_packed_and_not_covalent(rho):
    model = potential_named(f"morse:{rho}")
    run = ljmpi.search(6, potential=lambda x: ljmpi.energy_gradient(x, model), trials=5)
    assert run.potential.bonding == "close-packed"
    assert run.best.energy == pytest.approx(-12, abs=0.01)  # the octahedron's bonds


def test_the_guide_of_a_pair_function_is_close_to_it():
    function = potential_named(lennard_jones)
    r = np.linspace(1.05, 2, 20)
    np.testing.assert_allclose(function.pair(r, 0, 0), 4 * (r**-12 - r**-6), atol=0.03)


def test_a_salt_that_would_collapse_is_searched_outside_its_barrier():
    def silica(positions, symbols):
        oxygens = np.add.outer(*[np.array(symbols) == "O"] * 2, dtype=int)
        q = 14.399645 * np.array([5.76, -2.88, 1.44])[oxygens]
        table = [[0, 18003.7572, 1388.773], [1, 0.205205, 0.362319], [0, 133.5381, 175]]
        a, rho, c = np.array(table)[:, oxygens]
        apart = positions[:, None] - positions
        r = np.linalg.norm(apart, axis=2) + 1e30 * np.eye(len(positions))
        slope = -q / r**2 - a / rho * np.exp(-r / rho) + 6 * c / r**7
        energy = (q / r + a * np.exp(-r / rho) - c / r**6).sum() / 2
        return energy, np.einsum("ij,ijk->ik", slope / r, apart)

    ours, built_in = (
        ljmpi.search("Si2O4", potential=model, trials=4, seed=1).best.energy
        for model in (silica, "buckingham")
    )
    assert ours == pytest.approx(built_in)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: lennard_jones(x)[0], r"must return \(energy, gradient\)"),
        (lambda x: (lennard_jones(x)[0], -lennard_jones(x)[1]), "seems to return forces"),
        (lambda x: (lennard_jones(x)[0], 2 * lennard_jones(x)[1]), "does not fit its energy"),
        (lambda x: (lennard_jones(x)[0], np.zeros((38, 3))), "for any n"),
        (lambda x: lennard_jones(x.astype(np.float32)), "double precision"),
        (lambda x: (np.nan, x), "NaN"),
        (lambda x: ((x * x).sum(), 2 * x), "does not bind"),
        (
            lambda x: (lennard_jones(x)[0] + (x * x).sum() / 99, lennard_jones(x)[1] + x / 49.5),
            "is moved",
        ),
        (lambda x: {}["sigma"], r"raised KeyError: 'sigma' \(.*test_functions.py, line"),
        (lambda x, symbols: lennard_jones(x), "give a formula"),
    ],
)
def test_an_unsound_function_is_refused_before_the_search(function, cause):
    with pytest.raises(ljmpi.InputError, match=cause):
        ljmpi.search(13, potential=function)


@pytest.mark.parametrize("fault", ["ValueError: out of licences", "energy of NaN"])
def test_a_later_failure_is_reported_and_the_run_is_saved_and_goes_on(fault, tmp_path):
    left = [1500]

    def failing(positions):
        left[0] -= 1
        if left[0] < 0 and "NaN" not in fault:
            raise ValueError("out of licences")
        return lennard_jones(positions) if left[0] >= 0 else (np.nan, 0 * positions)

    options = {"potential": failing, "seed": 1, "trials": 30, "output": tmp_path / "out.h5"}
    with pytest.raises(ljmpi.InputError, match=f"{fault}.* atoms of which the closest"):
        ljmpi.search(13, **options)
    assert 0 < stored_trials(options["output"]) < 30
    left[0] = 10**9
    assert len(ljmpi.search(13, **options).trials["index"]) == 30


def test_a_function_whose_variable_has_changed_no_longer_serves_its_earlier_run():
    def deepened(positions):
        value, gradient = lennard_jones(positions)
        return depth * value, depth * gradient

    depth = 1
    first = ljmpi.search(4, potential=deepened, trials=1, seed=1).best
    assert ljmpi.energy(first) == pytest.approx(-6)
    depth = 2
    second = ljmpi.search(4, potential=deepened, trials=1, seed=1).best
    assert ljmpi.energy(second) == pytest.approx(-12)
    with pytest.raises(ljmpi.InputError, match="a variable that has changed"):
        ljmpi.energy(first)
    depth = 1
    assert ljmpi.energy(first, deepened) == pytest.approx(-6)
    assert ljmpi.energy(first) == pytest.approx(-6)


def test_compiled_functions_are_called_without_the_gil(tmp_path):
    from scipy import LowLevelCallable

    (tmp_path / "lj.c").write_text(IN_C)
    subprocess.run(["cc", "-shared", "-fPIC", "lj.c", "-o", "lj.so"], cwd=tmp_path, check=True)
    function, doubles = ctypes.CDLL(tmp_path / "lj.so").energy, ctypes.POINTER(ctypes.c_double)
    with pytest.raises(ljmpi.InputError, match="set its restype and argtypes"):
        potential_named(function)
    function.restype = ctypes.c_double
    function.argtypes = ctypes.c_int, doubles, doubles, ctypes.c_void_p
    depth = ctypes.c_double(2)
    with_data = LowLevelCallable(function, ctypes.cast(ctypes.pointer(depth), ctypes.c_void_p))
    for given, factor in ((function, 1), (with_data, 2)):
        run = ljmpi.search(13, potential=given, trials=4, jobs=2, seed=1)
        assert not run.potential.holds_gil
        assert run.best.energy == pytest.approx(factor * LJ13)


@pytest.mark.slow
def test_a_numba_cfunc_gets_the_species():
    numba = pytest.importorskip("numba")

    @numba.cfunc("f8(intc, CPointer(f8), CPointer(intc), CPointer(f8))")
    def mixture(n, x, species, gradient):
        total = 0.0
        for i in range(n):
            for j in range(i):
                squared = 0.0
                for k in range(3):
                    squared += (x[3 * i + k] - x[3 * j + k]) ** 2
                sixth = (1 + 0.05 * (species[i] + species[j])) ** 6 / squared**3
                total += sixth * (sixth - 2)
                for k in range(3):
                    pull = 12 * sixth * (1 - sixth) / squared * (x[3 * i + k] - x[3 * j + k])
                    gradient[3 * i + k] += pull
                    gradient[3 * j + k] -= pull
        return total

    positions, species = shaken_cluster(potential_named("blj:1.1"), 13)
    ours = ljmpi.energy(positions, potential_for(mixture, ["Ar", "Kr"]), species=species)
    assert ours == pytest.approx(ljmpi.energy(positions, "blj:1.1", species=species))


def test_a_spec_that_a_file_states_runs_no_script(script):
    with pytest.raises(ljmpi.InputError, match="which a file cannot run"):
        potential_stated(f"{script}:lennard_jones")
    assert not script.with_name("ran").exists()


@pytest.mark.slow
def test_ranks_give_the_same_file_and_reading_it_runs_no_code(script):
    folder, spec = script.parent, f"{script}:lennard_jones"
    for ranks in (1, 3):
        search = "search", 13, "--potential", spec, "--trials", 12, "--seed", 1
        succeed(*search, "-o", folder / f"{ranks}.h5", ranks=ranks)
    assert not differences(folder / "1.h5", folder / "3.h5")
    (folder / "ran").unlink()
    succeed("summary", folder / "3.h5")
    succeed("report", folder / "3.h5", "-o", folder / "report.html")
    succeed("export", folder / "3.h5", "-o", folder / "best.xyz")
    assert "lennard_jones" in succeed("verify", folder / "3.h5").stdout
    assert "--potential" in error_of(command("inspect", folder / "best.xyz"))
    assert not (folder / "ran").exists()


@pytest.mark.slow
def test_each_rank_calls_its_own_closure(script):
    program = script.read_text() + (
        "import ljmpi\nfrom mpi4py import MPI\ncalls = []\n"
        "def counted(x):\n    calls.append(1)\n    return lennard_jones(x)\n"
        "ljmpi.search(13, potential=lambda x: counted(x), trials=40, comm=MPI.COMM_WORLD)\n"
        "assert len(calls) > 100\n"
    )
    result = python(program, ranks=2)
    assert result.returncode == 0, result.stderr
