"""The bonds inside the molecules of a cluster, and the hydrogen bonds between them.

Lengths are in angstroms, and the atoms come molecule after molecule.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ljmpi.basics.radii import covalent_radius
from ljmpi.potentials.base import Array
from ljmpi.potentials.molecules import Molecule
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.structure.neighbours import Indices, both_ways, pair_distances, pairs_within
from ljmpi.systems import System
from ljmpi.systems.minima import Minimum

MOLECULAR = "molecular"  # the motif of every cluster of molecules
BONDED = 1.2  # times the sum of two atoms' covalent radii
BROKEN = 1.35  # times a bond's length in the free molecule, or that sum if it is larger
NONMETALS = ("H", "B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "Se", "Br", "I")
DONORS = ("N", "O", "F", "Cl")
ACCEPTORS = ("N", "O", "F", "S", "Cl", "Br", "I")
HYDROGEN_BOND = 1.85  # the longest H...A, less the acceptor's radius: 2.5 for an oxygen
LEAST_ANGLE = 120.0  # D-H...A, in degrees
NEIGHBOUR_GAP = 2.4  # added to two atoms' radii, which makes 3.7 for two oxygens


def covalent_bonds(minimum: Minimum) -> Indices:
    """The pairs of atoms that are bonded in the free molecules, as a (k, 2) array."""
    return _covalent_bonds(minimum.system)


def hydrogen_bonds(minimum: Minimum) -> Indices:
    """Each hydrogen bond D-H...A between two molecules, as the row (H, A) of a (k, 2) array."""
    positions, symbols = minimum.positions, _symbols(minimum.system)
    donor = np.full(len(positions), -1)
    for hydrogen, other in both_ways(covalent_bonds(minimum)):
        if symbols[hydrogen] == "H" and symbols[other] in DONORS:
            donor[hydrogen] = other
    radii = _radii(symbols)
    pairs = both_ways(_between_molecules(positions, minimum.system, HYDROGEN_BOND + radii.max()))
    pairs = pairs[(donor[pairs[:, 0]] >= 0) & np.isin(symbols[pairs[:, 1]], ACCEPTORS)]
    hydrogens, acceptors = pairs.T
    back, ahead = (positions[ends] - positions[hydrogens] for ends in (donor[hydrogens], acceptors))
    lengths = np.linalg.norm(ahead, axis=1)
    cosines = (back * ahead).sum(axis=1) / (np.linalg.norm(back, axis=1) * lengths)
    is_straight = cosines < np.cos(np.radians(LEAST_ANGLE))
    return pairs[is_straight & (lengths < HYDROGEN_BOND + radii[acceptors])]


def in_stored_order(structure: Minimum) -> Minimum:
    """The structure with its atoms molecule after molecule, which those of a file may not be."""
    if not isinstance(structure.potential, RigidModel):
        return structure
    order = structure.potential.poses(structure.positions, structure.species).order
    species = None if structure.species is None else structure.species[order]
    return replace(structure, positions=structure.positions[order], species=species)


def centres_of_mass(minimum: Minimum) -> Array:
    """The centre of mass of each molecule, as an (n, 3) array."""
    parts = zip(minimum.system.members, minimum.system.molecule_slices, strict=True)
    return np.array([np.average(minimum.positions[rows], 0, one.masses) for one, rows in parts])


def neighbouring_molecules(minimum: Minimum) -> Indices:
    """The pairs (i, j), with i < j, that have atoms within NEIGHBOUR_GAP of the length of a bond.

    Hydrogen atoms do not count, unless a molecule has no others.
    """
    positions, system = minimum.positions, minimum.system
    symbols, owners = _symbols(system), _owners(system)
    radii, is_heavy = _radii(symbols), symbols != "H"
    counts = is_heavy | (np.bincount(owners, is_heavy)[owners] == 0)
    pairs = _between_molecules(positions, system, NEIGHBOUR_GAP + 2 * radii.max())
    is_near = pair_distances(positions, pairs) < NEIGHBOUR_GAP + radii[pairs].sum(axis=1)
    return np.unique(owners[pairs[is_near & counts[pairs].all(axis=1)]], axis=0)


def broken_molecules(positions: Array, system: System) -> str:
    """A phrase that says which molecule has broken or reacted, or "" if all are whole.

    A bond to a lone atom, a metal or a support is no reaction: that is how ligands bind.
    """
    if not system.members:
        return ""
    symbols, owners, bonds = _symbols(system), _owners(system), _covalent_bonds(system)
    radii = _radii(symbols)
    free = np.concatenate([member.positions for member in system.members])
    longest = BROKEN * np.maximum(pair_distances(free, bonds), radii[bonds].sum(axis=1))
    if len(broken := bonds[pair_distances(positions, bonds) > longest]):
        return f"a {system.members[owners[broken[0, 0]]].name} molecule has broken"
    can_react = np.isin(symbols, NONMETALS) & (np.bincount(owners)[owners] > 1)
    pairs = _between_molecules(positions, system, 2 * BONDED * radii.max())
    is_bonded = pair_distances(positions, pairs) < BONDED * radii[pairs].sum(axis=1)
    if len(joined := pairs[is_bonded & can_react[pairs].all(axis=1)]):
        first, second = (system.members[owner].name for owner in owners[joined[0]])
        return f"a {first} molecule has reacted with {'another' if first == second else second}"
    return ""


@lru_cache(maxsize=64)
def _bonds_of(molecule: Molecule) -> Indices:
    radii = _radii(np.array(molecule.symbols))
    pairs = np.column_stack(np.triu_indices(molecule.n_atoms, 1))
    return pairs[pair_distances(molecule.positions, pairs) < BONDED * radii[pairs].sum(axis=1)]


def _covalent_bonds(system: System) -> Indices:
    parts = zip(system.members, system.molecule_slices, strict=True)
    bonds = [_bonds_of(member) + rows.start for member, rows in parts]
    return np.concatenate([np.empty((0, 2), np.intp), *bonds])


def _between_molecules(positions: Array, system: System, reach: float) -> Indices:
    pairs, owners = pairs_within(positions, reach), _owners(system)
    return pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]


def _owners(system: System) -> Indices:
    return np.repeat(np.arange(len(system.members)), [one.n_atoms for one in system.members])


def _symbols(system: System) -> np.ndarray:
    return np.array([symbol for member in system.members for symbol in member.symbols])


def _radii(symbols: np.ndarray) -> Array:
    return np.array([covalent_radius(symbol) for symbol in symbols.tolist()])
