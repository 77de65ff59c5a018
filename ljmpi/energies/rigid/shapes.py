"""A molecule as the kernels take it: about the centre of its bulk, with its hydrogen-bond sites."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ljmpi.potentials.molecules import Array, Molecule
from ljmpi.potentials.rigid.energy import COULOMB

# A rotation by one radian counts like a shift by this many angstroms, plus the molecule's extent.
LEAST_ARM = 0.75
ROUND = 0.2  # a molecule of a smaller extent, in angstroms, turns without pushing its neighbours
DONOR_CHARGE = 0.15  # a site with at least this charge, and little bulk, donates a hydrogen bond
DONOR_BULK = 0.05  # of the molecule's largest
ACCEPTOR_CHARGE = -0.3
SAME_ATOM = 0.75  # angstroms: a charge this near an atom is part of it, as a lone pair is


@dataclass(frozen=True)
class Shape:
    """Positions are in angstroms, from the centre of the molecule's Lennard-Jones sites."""

    molecule: Molecule

    @cached_property
    def _bulks(self) -> Array:
        """Each site's share of the molecule's repulsion: sqrt(epsilon) sigma^3, normalised."""
        sigmas = np.array(self.molecule.sigmas)
        bulks = np.sqrt(self.molecule.epsilons) * sigmas * sigmas * sigmas
        return np.asarray(bulks / bulks.sum())

    @cached_property
    def _centred(self) -> Array:
        given = np.array(self.molecule.site_positions)
        return np.asarray(given - (self._bulks[:, None] * given).sum(axis=0))

    @cached_property
    def sites(self) -> Array:
        """The positions of its sites, turned so that its first two donors lie in the yz plane.

        They are on either side of z, and a single donor lies on z.
        """
        if not len(donors := self._centred[self._is_donor]):
            return self._centred
        first, second = _unit(donors[0]), _unit(donors[1 % len(donors)])
        z = _unit(first + second)
        across = first - second if len(donors) > 1 else np.eye(3)[np.abs(z).argmin()]
        x = _unit(np.cross(across, z))
        return np.asarray((self._centred[:, None] * [x, np.cross(z, x), z]).sum(axis=2))

    @property
    def atoms(self) -> Array:
        return self.sites[self.molecule.is_atom]

    @cached_property
    def extent(self) -> float:
        """The root mean square distance of its bulk from the centre: 0 for water."""
        return round(float(np.sqrt((self._bulks[:, None] * self._centred**2).sum())), 3)

    @property
    def arm(self) -> float:
        """The shift in angstroms that the minimiser weighs like a rotation by one radian."""
        return round((LEAST_ARM**2 + self.extent**2) ** 0.5, 3)

    @property
    def is_round(self) -> bool:
        """Whether it can turn without pushing its neighbours, as water can."""
        return self.extent < ROUND

    @cached_property
    def _is_donor(self) -> NDArray[np.bool_]:
        lengths = np.sqrt((self._centred**2).sum(axis=1))
        is_bare = self._bulks < DONOR_BULK * self._bulks.max()
        gives = is_bare & (np.array(self.molecule.charges) > DONOR_CHARGE) & (lengths > SAME_ATOM)
        pair = self._centred[gives][:2] / lengths[gives][:2, None]
        are_opposite = len(pair) == 2 and (pair[0] * pair[1]).sum() < -0.95
        return np.asarray(gives & (self.is_round and not are_opposite))

    @property
    def donors(self) -> Array:
        """The places of a round molecule's bare positive charges, which give hydrogen bonds."""
        return self.sites[self._is_donor]

    @cached_property
    def anchors(self) -> list[int]:
        """Three atoms that show its orientation: two far apart, and one far from their line."""
        offsets = self.atoms - self.atoms[0]
        second = int((offsets**2).sum(axis=1).round(6).argmax())
        off_axis = (np.cross(offsets, offsets[second]) ** 2).sum(axis=1).round(6)
        return [0, second, int(off_axis.argmax()) if self.molecule.rotations == 3 else 0]

    @cached_property
    def mirror(self) -> Array:
        """The normal of the plane that comes closest to being a mirror plane of its sites."""
        pairs = list(combinations(self.sites[:12], 2))
        normals = [*np.eye(3), *(a - b for a, b in pairs), *(np.cross(a, b) for a, b in pairs)]
        normals = [_unit(normal) for normal in normals if np.abs(normal).max() > 0.01]

        def mismatch(normal: Array) -> float:
            images = self.sites - 2 * np.outer(self.sites @ normal, normal)
            squares = ((images[:, None] - self.sites) ** 2).sum(axis=2)
            unlike = np.subtract.outer(self.molecule.charges, self.molecule.charges) ** 2
            return round(float((squares + 10 * unlike).min(axis=1).sum()), 3)

        return min(normals, key=mismatch)

    @cached_property
    def acceptors(self) -> Array:
        """The places that a hydrogen bond may point at: its negative atoms."""
        apart = np.linalg.norm(self.atoms[:, None] - self.sites, axis=2)
        charges = (apart < SAME_ATOM) @ np.array(self.molecule.charges)
        if self.is_round:  # whose centre stays where it is, however it turns
            return np.zeros((int(charges.min() < -DONOR_CHARGE), 3))
        return np.asarray(self.atoms[charges < ACCEPTOR_CHARGE])

    def site_lists(self, is_one_list: bool, energy_unit: float) -> tuple[Array, Array]:
        """The rows of the two lists of cython_src/rigid/bodies.pxd. `energy_unit` is in eV."""
        charges = np.array(self.molecule.charges) * np.sqrt(COULOMB / energy_unit)
        wells = 2 * np.sqrt(np.array(self.molecule.epsilons) / energy_unit)
        rows = np.column_stack([self.sites, charges, np.array(self.molecule.sigmas) / 2, wells])
        return (rows, rows[:0]) if is_one_list else (rows[charges != 0], rows[wells != 0])


def _unit(vector: Array) -> Array:
    return np.asarray(vector / np.sqrt((vector * vector).sum()))
