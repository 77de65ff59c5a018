"""Buckingham's ions, and tables with charges."""

import numpy as np
import pytest
from potential_files import columns_text, lammps, shaken_cluster

import ljmpi
from ljmpi.basics.pair_blocks import pair_blocks
from ljmpi.potentials import potential_for, potential_named

MAGNESIA = "buckingham:Mg-O,charge=2/-2,A=0/821.6/22764,rho=1/0.3242/0.149"
FALSE_WELL = "buckingham:Si-O,B_Si_O=0.5,B_O_O=0.5"


@pytest.mark.parametrize(
    "spec",
    [
        MAGNESIA,
        "buckingham:MgO",
        "buckingham:O-Mg",
        "buckingham:Mg-O,charge_Mg=+2,charge_O=-2,A_Mg_O=821.6,rho_Mg_O=0.3242,A_O_O=22764,"
        "rho_O_O=0.149",
        "buckingham",
    ],
)
def test_spellings_of_one_salt_are_one_model(spec):
    assert potential_for(spec, ["Mg", "O"]).canonical[0] == "buckingham:Mg-O"


def test_a_typed_model_takes_nothing_from_the_preset_of_its_elements():
    own = potential_named("buckingham:Si-O,charge=4/-2,A=0/1283.9/22764,rho=1/0.3205/0.149")
    assert own.parameters["C"] == [0, 0, 0]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("buckingham:K-Br", "no preset for K-Br"),
        ("buckingham:K-Br,A=1000,rho=0.3", "lacks the charge of K, Br"),
        ("buckingham:K-Br,charge=1,A=1000,rho=0.3", "one value for each"),
        ("buckingham:K-Br,charge=1/-1,A=1000", "needs a rho"),
        ("buckingham:K-Br,charge=1/-1,A=1000/0/1000,rho=0.3", "nothing keeps K-Br apart"),
        ("buckingham:K-Br,charge=1/1,A=1000,rho=0.3", "does not bind"),
        ("buckingham:charge=1/-1,A=1000,rho=0.3", "name its ions first"),
    ],
)
def test_a_bad_salt_is_refused_with_its_cause(spec, cause):
    with pytest.raises(ljmpi.InputError, match=cause):
        potential_named(spec)


def test_a_support_and_ions_of_one_sign_are_refused():
    with pytest.raises(ljmpi.InputError, match="cannot take a support"):
        potential_for("buckingham", ["Mg", "O"], ["Mg"])
    with pytest.raises(ljmpi.InputError, match="ions of both signs"):
        ljmpi.search("Na4", potential="buckingham:Na-Cl")


@pytest.mark.parametrize(("salt", "measured"), [("Na-Cl", 5.64), ("Mg-O", 4.21)])
def test_presets_give_the_lattice_constant_of_rock_salt(salt, measured):
    potential, r = potential_named(f"buckingham:{salt}"), np.linspace(1.8, 3.2, 1401)
    like = potential.short_range(2**0.5 * r, 0, 0) + potential.short_range(2**0.5 * r, 1, 1)
    madelung = 1.747565 * 14.399645 * np.prod(potential.charges) / r
    energy = madelung + 6 * potential.short_range(r, 0, 1) + 6 * like
    assert 2 * r[energy.argmin()] == pytest.approx(measured, rel=0.03)


def test_the_preset_of_rock_salt_has_the_repulsion_of_tosi_and_fumi():
    """In its usual form: Pauling's factor, times 0.338e-19 J, times exp((sigma - r) / rho)."""
    potential, r = potential_named("buckingham:Na-Cl"), np.array([2.5, 4.0])
    for kind, pauling, sigma in [((0, 0), 1.25, 2.34), ((0, 1), 1, 2.755), ((1, 1), 0.75, 3.17)]:
        expected = pauling * 0.338 / 1.602177 * np.exp((sigma - r) / 0.317)
        np.testing.assert_allclose(potential.short_range(r, *kind), expected, rtol=1.3e-3)


@pytest.mark.filterwarnings("ignore::ljmpi.UnitWarning")
@pytest.mark.parametrize("spec", ["buckingham:Mg-O", "buckingham:Si-O", FALSE_WELL])
def test_ions_that_start_on_top_of_each_other_do_not_stay_there(spec):
    potential, species = potential_named(spec), np.arange(12) % 3 > 0
    for seed in range(5):
        start = np.random.default_rng(seed).uniform(-1, 1, (12, 3))
        end = ljmpi.minimize(start, None, "lbfgs", potential=potential, species=species)
        closest = min(squared.min() for _, _, squared in pair_blocks(end.positions)) ** 0.5
        assert closest > 1.35 or not end.converged


def test_a_table_with_charges_is_the_formula_that_it_was_made_from(tmp_path):
    for name, (a, rho) in {"mgo": (821.6, 0.3242), "oo": (22764, 0.149)}.items():
        text = columns_text(lambda r, a=a, rho=rho: a * np.exp(-r / rho), 0.8, 10, 2000)
        (tmp_path / name).write_text(text)
    table = potential_named(f"table:Mg-O={tmp_path}/mgo,O-O={tmp_path}/oo,charge=2/-2")
    positions, species = shaken_cluster(table, 40)
    theirs, ours = (ljmpi.energy_gradient(positions, p, species=species) for p in (MAGNESIA, table))
    assert ours[0] == pytest.approx(theirs[0], abs=1e-6)
    np.testing.assert_allclose(ours[1], theirs[1], atol=1e-5)
    assert potential_named(table.spec) == table


def test_a_table_that_already_holds_the_coulomb_term_is_refused(tmp_path):
    (tmp_path / "all").write_text(columns_text(lambda r: 1256 * np.exp(-r / 0.317) - 14.4 / r))
    with pytest.raises(ljmpi.InputError, match="only the short-range term"):
        potential_named(f"table:Na-Cl={tmp_path}/all,charge=1/-1")


@pytest.mark.slow
def test_titania_agrees_with_lammps(tmp_path):
    potential = potential_named("buckingham:Ti-O")
    positions, species = shaken_cluster(potential, 30)
    commands = (
        "set type 1 charge 2.196\nset type 2 charge -1.098\npair_style buck/coul/cut 40\n"
        "pair_coeff 1 1 31120.2 0.154 5.25\npair_coeff 1 2 16957.53 0.194 12.59\n"
        "pair_coeff 2 2 11782.76 0.234 30.22"
    )
    energy, gradient = lammps(tmp_path, commands, positions, species)
    ours = ljmpi.energy_gradient(positions, potential, species=species)
    assert ours[0] == pytest.approx(energy, rel=1e-11)
    np.testing.assert_allclose(ours[1], gradient, atol=1e-9)
