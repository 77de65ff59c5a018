"""Structures on a support, or with more than two species."""

import json
from dataclasses import replace

import ase.build
import numpy as np
import pytest
from ase.constraints import FixAtoms
from ase.vibrations import Vibrations
from cluster_shapes import best, scrambled
from typer.testing import CliRunner

import ljmpi
from ljmpi.cli.app import app
from ljmpi.formats.reading import read_frames
from ljmpi.formats.supports import read_support

POTENTIAL, BOND, RISE = ljmpi.potential_named("gupta:Ag"), 2.89, 2.89 / 2**0.5
# Its cell has less symmetry than its surface.
SLAB = ase.build.fcc100("Ag", (5, 6, 2), a=2 * RISE, vacuum=10)
SUPPORT = read_support(SLAB, POTENTIAL)
SQUARE = [(0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 1)]
PYRAMID, BENT = [*SQUARE, (0.5, 0.5, 2)], [(0, 0, 1), (1, 0, 1), (2, 0, 1), (2, 1, 1)]


def placed(sites, shift=(1.5, 1.5, 0)):
    """Sites in bonds and layers from an atom of the surface; whole numbers are hollows."""
    return SLAB.positions[30] + (np.array(sites) + shift) * [BOND, BOND, RISE]


def relaxed(sites):
    return ljmpi.minimize(placed(sites), potential=POTENTIAL, support=SUPPORT)


@pytest.mark.parametrize(
    ("sites", "expected"),
    [(SQUARE, (4, 1, "C4v")), (PYRAMID, (4, 2, "C4v")), (BENT, (4, 1, "C1"))],
)
def test_contacts_layers_and_the_symmetry_with_the_support(sites, expected):
    found = ljmpi.describe(relaxed(sites))
    assert (found.contacts, found.layers, found.point_group, found.is_minimum) == (*expected, True)


def test_copies_are_those_that_a_symmetry_of_the_surface_makes():
    sites = np.array(BENT)
    turned, mirrored = sites[:, [1, 0, 2]] * [-1, 1, 1], sites * [1, -1, 1]
    copies = [placed(sites), placed(turned[::-1], (7.5, -3.5, 0)), placed(mirrored)]
    others = [placed(sites, (1, 1, 0)), placed(sites, (1.5, 1.5, 0.2))]
    assert ljmpi.duplicates(copies + others, POTENTIAL, support=SUPPORT) == [[0, 1, 2], [3], [4]]
    found = [ljmpi.compare(copies[0], b, POTENTIAL, support=SLAB) for b in (*copies[1:], others[0])]
    assert [(one.same, one.mirror_image) for one in found] == [(1, 0), (1, 1), (0, 0)]
    assert found[2].reason == "different places on the support"


def test_two_adatoms_are_the_same_if_their_sites_are(tmp_path):
    adatoms = []
    for shift in ((1.5, 1.5, 0), (2.5, 0.5, 0), (1, 1, 0)):  # two hollows, and a site on top
        ase.Atoms("Ag", placed([(0, 0, 1)], shift)).write(tmp_path / "adatom.xyz")
        adatoms += read_frames(tmp_path / "adatom.xyz", None, POTENTIAL, SUPPORT)
    same, other = (ljmpi.compare(adatoms[0], adatom) for adatom in adatoms[1:])
    assert (same.same, same.rmsd) == (True, 0)
    assert (other.same, other.reason) == (False, "different places on the support")


def test_all_3n_frequencies_agree_with_ases_finite_differences(tmp_path):
    minimum = relaxed(PYRAMID)
    vibrations = Vibrations(minimum.to_atoms(), range(5), name=str(tmp_path / "v"), delta=0.002)
    vibrations.run()
    np.testing.assert_allclose(ljmpi.frequencies(minimum), vibrations.get_frequencies().real, 1e-3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_cluster_on_top_of_the_supports_own_atoms_has_no_frequencies():
    buried = replace(relaxed(SQUARE), positions=SLAB.positions[:4])
    with pytest.raises(ljmpi.InputError, match="atoms lie on each other, or on the support's"):
        ljmpi.frequencies(buried)


def test_a_slab_and_its_cluster_are_put_together_across_the_cell(tmp_path):
    atoms = ase.Atoms("Ag5", placed(PYRAMID)) + SLAB
    atoms.set_cell(SLAB.cell)
    atoms.pbc = True
    atoms.set_constraint(FixAtoms(range(5, 65)))
    energy = ljmpi.energy(atoms, POTENTIAL)
    atoms.positions -= placed([(0.5, 0.5, -0.5)])
    atoms.wrap()
    atoms.write(tmp_path / "POSCAR")
    [frame] = read_frames(tmp_path / "POSCAR")
    assert (ljmpi.energy(frame), ljmpi.describe(frame).layers) == (pytest.approx(energy), 2)


def test_a_core_in_a_poscars_box_is_finite_and_a_slab_is_not(tmp_path):
    ase.Atoms("Ag13", best(13) * BOND + 9, cell=[18] * 3, pbc=True).write(tmp_path / "core.vasp")
    SLAB.write(tmp_path / "slab.vasp")
    assert not any(read_support(tmp_path / "core.vasp", POTENTIAL).periodic)
    assert all(read_support(tmp_path / "slab.vasp", POTENTIAL).periodic)


def test_inspect_takes_a_support_and_finds_the_potential_of_the_elements(tmp_path):
    ase.Atoms("Au4Cu", placed(PYRAMID)).write(tmp_path / "a.xyz")
    SLAB.write(tmp_path / "slab.xyz")
    words = ["inspect", str(tmp_path / "a.xyz"), "--support", str(tmp_path / "slab.xyz"), "--relax"]
    [found] = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)
    assert (found["contacts"], found["layers"], found["is_minimum"]) == (4, 2, True)
    assert "4 atoms in contact, 2 layers" in CliRunner().invoke(app, words).stdout


def test_eight_species_are_told_apart():
    potential = "gupta:" + "-".join(f"Au_{k}" for k in range(1, 9))
    ico = best(13)[np.argsort(np.linalg.norm(best(13) - best(13).mean(0), axis=1))] * 2.8
    species = np.array([7, 0, 1, 2, 3, 4, 5, 6, 0, 0, 0, 0, 0])
    found = ljmpi.describe(ico, potential, species)
    assert (found.mixing.inside, found.mixing.bonds["Au_1-Au_8"]) == ("Au_8", 6)
    assert (len(found.mixing.bonds), sum(found.mixing.bonds.values())) == (36, 42)
    swapped = np.where(species == 7, 6, np.where(species == 6, 7, species))
    assert ljmpi.compare(ico, -ico, potential, species=species).same
    assert not ljmpi.compare(ico, ico, potential, species=species, species_b=swapped).same


def test_the_order_of_a_potentials_elements_makes_no_difference():
    atoms = ase.Atoms("Ag4Au4Cu5", scrambled(best(13), 0) * 2.7)
    a, b = (ljmpi.minimize(atoms, potential=f"gupta:{k}") for k in ("Ag-Au-Cu", "Cu-Ag-Au"))
    assert ljmpi.compare(a, b).same


def test_an_atom_that_is_fixed_to_stop_a_drift_is_a_support_only_for_a_start(tmp_path):
    atoms = ase.Atoms("Ag13", best(13) * BOND, cell=[18] * 3, pbc=True, constraint=FixAtoms([0]))
    atoms.wrap()
    atoms.write(tmp_path / "POSCAR")
    [whole] = read_frames(tmp_path / "POSCAR", potential="gupta")
    assert (whole.support, ljmpi.describe(whole).point_group) == (None, "Ih")
    [start] = read_frames(tmp_path / "POSCAR", fixed_as_support=True)
    assert (len(start.positions), start.support.periodic) == (12, (False,) * 3)
