"""Spellings, presets, scales, published energies, and the listing."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from ase.cluster import Octahedron
from ase.data import atomic_masses, atomic_numbers, reference_states

import ljmpi
from ljmpi import InputError
from ljmpi.cli.potentials import potentials as command
from ljmpi.potentials import potential_named
from ljmpi.potentials.models import gupta, sutton_chen
from ljmpi.potentials.published import best_known, hit_tolerance, known_tolerance
from ljmpi.potentials.register import MODELS
from ljmpi.potentials.stored import from_stored, to_stored

COBALT = "A=0.095,xi=1.488,p=11.604,q=2.286,r0=2.497"
SAME = {
    "lj": [" LJ ", "Lennard-Jones", "mie:12-6"],
    "mie:9-6": ["mie:9.0-6", "mie:m=6, n=9", "MIE: 9,6"],
    "morse:6": ["morse:6.0", "Morse:rho=6"],
    "gupta:Co": ["gupta:co", f"gupta:{COBALT}", f"gupta:Co, {COBALT.replace(',', ' ')}"],
    "gupta:Cu-Au": ["gupta:Cu-Au,A=0.1539,xi=1.5605,p=11.05,q=3.0475,r0=2.556"],
    "sutton-chen:Au": ["sutton_chen:AU", "sutton-chen:n=10,m=8,c=34.408,epsilon=0.012793,a=4.08"],
    "blj:1.3": ["blj:1.30", "blj:sigma_bb=1.3,sigma_ab=1.15", "blj:sigma_aa=3,sigma_bb=3.9"],
    "blj:kob-andersen": ["blj:sigma_ab=0.8,sigma_bb=0.88,epsilon_ab=1.5,epsilon_bb=0.5"],
}


@pytest.mark.parametrize("spec", SAME)
def test_one_potential_has_one_spec_however_it_is_typed(spec):
    assert {potential_named(typed).spec for typed in SAME[spec]} == {spec}


@pytest.mark.parametrize(
    "spec",
    [
        "gupta:Au,r0=2.9",
        "gupta:Ag-Au,A=0.149,xi=1.4874,p=10.494,q=3.607,r0=2.8885",
        "gupta:A=0.1/0.15/0.2,xi=1.2/1.5/1.8,p=11/10.5/10,q=3/3.5/4,r0=2.9/2.9/2.9",
        "sutton-chen:Fe,n=8.137,m=4.787,c=24.939,epsilon=0.0173,a=3.471",
        "blj:Ar-Xe,sigma_aa=3.405,sigma_bb=3.98,epsilon_aa=0.0104,epsilon_bb=0.02",
        "blj:1.2,epsilon_ab=1e-1",
    ],
)
def test_the_spec_of_own_parameters_can_be_typed_again(spec):
    potential = potential_named(spec)
    again = potential_named(potential.spec)
    assert (again.spec, again.labels) == (potential.spec, potential.labels)
    np.testing.assert_array_equal(again.terms().parameters, potential.terms().parameters)


def test_unlike_pairs_follow_the_mixing_rules_unless_they_are_given():
    potential = potential_named("blj:sigma_aa=2,sigma_bb=3,epsilon_aa=2,epsilon_bb=8")
    assert potential.pair(np.array([1.25]), 0, 1) == pytest.approx(-2)
    assert potential.pair(np.array([1.5]), 1, 1) == pytest.approx(-4)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mors:6", "did you mean 'morse'.*lj, .*gupta"),
        (6, "a text such as"),
        (abs, "tabulate"),
        ("lj:2", "no parameters"),
        ("morse", "as in morse:6"),
        ("morse:6,5", "decimals take a point"),
        ("morse:nan", "finite"),
        ("morse:0.5", "collapses"),
        ("morse:1000", "at most"),
        ("mie:6-12", "comes first"),
        ("mie:9", "both exponents"),
        ("gupta:Xx", "unknown element 'Xx'.*Ag, Al"),
        ("gupta:Fe", "choose from Ag, Al"),
        ("gupta:Ag-Cu-Ni", "Cu-Ni only with no third metal"),
        ("gupta:Ag-Ni", "lacks A, xi.* for Ag-Ni.*Ag-Cu.*mix=geometric"),
        ("gupta:Ag-Al-Au-Co-Cu-Ir-Ni-Pb-Pd", "at most 8 species"),
        ("gupta:Ag-Ag", "twice"),
        ("gupta:Au,zeta=1", "unknown parameter 'zeta'"),
        ("gupta:Au,p=10,p=11", "twice"),
        ("gupta:Au,A=1/2/3", "one value"),
        ("gupta:Au,xi=0", "greater than 0"),
        ("gupta:Au,q=11", "collapses"),
        ("gupta:Au,q=6", "does not bind"),
        ("gupta:Au,A=1e-9", "collapses"),
        ("sutton-chen:Ag-Au", "one species"),
        ("sutton-chen:Au,n=3", "collapses"),
        ("sutton-chen:Au,n=7", "does not bind"),
        ("blj", "size ratio"),
        ("blj:-1", "greater than 0"),
        ("blj:30", "factor of 3"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(spec, message):
    with pytest.raises(InputError, match=message):
        potential_named(spec)


# Measured cohesive energies, in eV.
COHESION = {"Ag": 2.95, "Al": 3.39, "Au": 3.81, "Co": 4.39, "Cu": 3.49, "Ir": 6.94}
COHESION |= {"Ni": 4.44, "Pb": 2.03, "Pd": 3.89, "Pt": 5.84, "Rh": 5.75}


@pytest.mark.parametrize(
    "spec", [f"gupta:{x}" for x in gupta.METALS] + [f"sutton-chen:{x}" for x in sutton_chen.METALS]
)
def test_a_preset_gives_its_metals_crystal(spec):
    potential = potential_named(spec)
    number = atomic_numbers[potential.labels[0]]
    crystal = reference_states[number]
    spacing = crystal["a"] / (2**0.5 if crystal["symmetry"] == "fcc" else 1)
    sites = np.array([site for site in np.ndindex(21, 21, 21) if sum(site) % 2 == 0]) - 10
    shells, counts = np.unique(np.sum(sites**2, axis=1), return_counts=True)
    if spec.startswith("gupta"):  # fitted with a cut-off, beyond which nickel gains 6%
        shells, counts = shells[:6], counts[:6]
    strains = np.linspace(0.95, 1.05, 201)
    r = np.outer(strains, spacing * np.sqrt(shells[1:] / 2))
    energies = potential.pair(r, 0, 0) @ counts[1:] / 2
    energies += potential.embedding(potential.density(r, 0, 0) @ counts[1:], 0)
    assert strains[energies.argmin()] == pytest.approx(1, abs=0.011)
    assert -energies.min() == pytest.approx(COHESION[potential.labels[0]], rel=0.02)
    assert potential.masses[0] == pytest.approx(atomic_masses[number], rel=1e-4)


def test_the_measured_scale_is_that_of_the_closed_form():
    a, xi, p, q, r0 = gupta.METALS["Cu"]

    def strain(z):
        return np.log(z**0.5 * a * p / (xi * q)) / (p - q)

    def energy(z):
        return z * a * (1 - p / q) * np.exp(-p * strain(z))

    scale = potential_named("gupta:Cu").scale
    assert scale.length == pytest.approx(r0 * (1 + strain(10)), rel=3e-4)
    assert scale.energy == pytest.approx((energy(6) - energy(12)) / 3, rel=3e-4)
    curvature = -energy(10) / 5 * p * q / r0**2
    assert scale.stiffness == pytest.approx(curvature * scale.length**2 / scale.energy, rel=1e-3)


@pytest.mark.parametrize("spec", ["gupta:Co", "sutton-chen:Ag", "sutton-chen:Cu", "morse:14"])
def test_the_truncated_octahedron_has_the_published_energy(spec):
    potential = potential_named(spec)
    start = Octahedron("Ar", 4, 1, latticeconstant=2**0.5 * potential.scale.length).positions
    system = SimpleNamespace(potential=potential, n_atoms=38, composition=None)
    energy = ljmpi.minimize(start, potential=potential).energy
    assert energy == pytest.approx(best_known(38, spec), abs=known_tolerance(system))


def test_published_energies_apply_only_to_their_own_model():
    assert best_known(5, "blj:1.05", "free") == best_known(5, "blj:1.05") == -9.111507
    assert best_known(5, "blj:1.05", 2) is None
    for other in ("blj:1.05,epsilon_bb=2", "morse:6.5", "gupta:Co,q=2.3", "sutton-chen:Ag,c=144"):
        assert best_known(13, other) is None


def test_a_row_with_few_decimals_has_a_wider_tolerance():
    def tolerance(n_atoms):
        morse = potential_named("morse:14")
        return known_tolerance(SimpleNamespace(potential=morse, n_atoms=n_atoms, composition=None))

    assert (tolerance(5), tolerance(38)) == (pytest.approx(1e-4), hit_tolerance("morse:14"))


@pytest.mark.parametrize("name", ["key", "scale", "parameters", "labels"])
def test_a_stored_model_that_differs_from_todays_is_refused(name):
    gold, silver = (to_stored(potential_named(f"gupta:{metal}"))[0] for metal in ("Au", "Ag"))
    with pytest.raises(InputError, match=name):
        from_stored(gold | {name: silver[name]}, {})


def test_every_example_and_preset_in_the_listing_works(capsys):
    command(None, as_json=True)
    listing = json.loads(capsys.readouterr().out)
    assert [entry["model"] for entry in listing] == [*MODELS, "function"]
    specs = [spec for entry in listing for spec in entry["examples"] if "FILE" not in spec]
    # The presets of a rigid model are molecules, which a formula names.
    of_atoms = [entry for entry in listing if "rigid molecules" not in entry["energy"]]
    specs += [f"{entry['model']}:{preset}" for entry in of_atoms for preset in entry["presets"]]
    command([spec for spec in specs if spec != "sites"])  # which needs the files of molecules
    command(None)
    text = capsys.readouterr().out
    assert "xi = 1.1895/1.2274/1.2799" in text
    assert "Cleri and Rosato" in text
    assert "presets       Ag, Al, Au," in text
    assert max(map(len, text.splitlines())) <= 80
