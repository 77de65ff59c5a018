"""Local environments and the structural motif, by common-neighbour analysis.

A bond is classed by the atoms that touch both of its ends. Five in a ring (signature 555) put it on
a five-fold axis; four with two bonds among them (421, 422) put it in a close packing. The motifs
differ in how their five-fold axes lie: there are none, there is one, they form the edges of a
tetrahedron, or they radiate from a centre.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ljmpi.basics.extras import require
from ljmpi.potentials.base import Array, Potential, Species
from ljmpi.structure.neighbours import BOND_LENGTH, Indices, bonds_and_length, both_ways

Mask = NDArray[np.bool_]

MOTIFS = ("icosahedral", "decahedral", "fcc", "tetrahedral", "other")
ENVIRONMENTS = ("icosahedral", "decahedral", "fcc", "hcp", "other", "surface")

FULL_SHELL = 12
CORE_NEIGHBOURS = 11  # a full shell, or one with a vacancy
CROWDED_NEIGHBOURS = 20  # only in an unrelaxed or wrongly scaled structure
ORDERED_SHARE = 0.7  # of the core's bonds, in a structure that has a motif
STRAY_SHARE = 0.05  # five-fold bonds on the surface of a close packing, per bond of its core
CENTRE_AXES = 6  # a whole icosahedron has 12; a corner of a tetrahedron has 3
SAME_PLACE = 0.4  # well under a bond, well over the strain in any packing
PARALLEL_COSINE = 0.95

# The columns of a census of bonds.
BOND_555, BOND_421, BOND_422, BOND_IRREGULAR = range(4)
# Of the first three: common neighbours, bonds among them, and the most such bonds at one atom.
SIGNATURES = ((5, 5, 2), (4, 2, 1), (4, 2, 2))
ENVIRONMENT_OF_CENSUS = {
    (12, 0, 0, 0): "icosahedral",
    (2, 0, 10, 0): "decahedral",
    (0, 12, 0, 0): "fcc",
    (0, 6, 6, 0): "hcp",
}


@dataclass(frozen=True)
class CommonNeighbours:
    """The class of each bond, and how many bonds of each class each atom has."""

    pairs: Indices
    classes: Indices
    census: Indices
    length: float = 1.0  # of a typical bond
    # Each atom's neighbours, padded with the number of atoms, and which of them touch each other.
    shells: Indices = field(default_factory=lambda: np.empty((0, 0), dtype=np.intp))
    touching: Mask = field(default_factory=lambda: np.empty((0, 0, 0), dtype=bool))

    @cached_property
    def coordination(self) -> Indices:
        """The number of each atom's neighbours."""
        return np.asarray(self.census.sum(axis=1))

    @cached_property
    def in_core(self) -> Mask:
        """For each bond, whether one of its atoms has a full shell of neighbours."""
        return np.asarray((self.coordination >= CORE_NEIGHBOURS)[self.pairs].any(axis=1))

    @cached_property
    def five_fold(self) -> Indices:
        """The bonds of the core that lie on five-fold axes."""
        return self.pairs[self.in_core & (self.classes == BOND_555)]


def common_neighbours(
    positions: Array, potential: Potential | None = None, species: Species | None = None
) -> CommonNeighbours:
    """Common-neighbour analysis: classify each bond by the neighbours that its two atoms share."""
    pairs, length = bonds_and_length(positions, potential, species)
    n_atoms = len(positions)
    # A bond from atom i to atom j has the code i * base + j.
    base = n_atoms + 1
    codes = np.sort(np.concatenate([pairs @ [base, 1], pairs @ [1, base]]))
    atoms, partners = np.divmod(codes, base)
    slots = np.arange(len(codes)) - np.searchsorted(atoms, atoms)
    roomy = np.bincount(atoms, minlength=n_atoms)[atoms] < CROWDED_NEIGHBOURS
    places = atoms[roomy], slots[roomy]
    shells = np.full((n_atoms, places[1].max(initial=0) + 1), n_atoms)
    shells[places] = partners[roomy]
    wanted = shells[:, :, None] * base + shells[:, None, :]
    touching = np.append(codes, -1)[np.searchsorted(codes, wanted)] == wanted

    within = touching.astype(np.float32)
    # links[bond, k]: the bonds from k to the other common neighbours of the bond's two atoms.
    links = ((within @ within) * within)[places]
    common, among, most = within[places].sum(axis=1), links.sum(axis=1) / 2, links.max(axis=1)
    classes = np.full(len(codes), BOND_IRREGULAR)
    classes[roomy] = np.select(
        [(common == c) & (among == a) & (most == m) for c, a, m in SIGNATURES],
        [BOND_555, BOND_421, BOND_422],
        BOND_IRREGULAR,
    )
    census = np.bincount(4 * atoms + classes, minlength=4 * n_atoms).reshape(n_atoms, 4)
    return CommonNeighbours(pairs, classes[atoms < partners], census, length, shells, touching)


def local_environments(
    positions: ArrayLike, potential: Potential | None = None, species: Species | None = None
) -> list[str]:
    """One of ENVIRONMENTS for each atom."""
    positions = np.asarray(positions, dtype=np.float64)
    return environments(common_neighbours(positions, potential, species))


def environments(analysis: CommonNeighbours) -> list[str]:
    """One of ENVIRONMENTS for each atom, from the classes of its bonds."""
    return [
        "surface" if sum(census) < FULL_SHELL else ENVIRONMENT_OF_CENSUS.get(tuple(census), "other")
        for census in analysis.census.tolist()
    ]


def motif(positions: Array, analysis: CommonNeighbours) -> str:
    """One of MOTIFS. Only the core counts, since surface atoms look alike in every motif."""
    return motif_and_centre(positions / analysis.length, analysis)[0]


def motif_and_centre(positions: Array, analysis: CommonNeighbours) -> tuple[str, Array | None]:
    """The motif and, if it is icosahedral, the site of its centre. Lengths are in bonds."""
    if not analysis.in_core.any():
        return "other", None
    five_fold = analysis.five_fold
    holes = _vacancies(positions, analysis)
    # A vacancy spoils the signatures around it without making the packing any less regular.
    judged = analysis.in_core & ~_beside(holes, positions)[analysis.pairs].all(axis=1)
    regular = analysis.classes[judged] != BOND_IRREGULAR
    if not regular.size or regular.mean() < ORDERED_SHARE:
        return "other", None
    if not len(five_fold):
        on_surface = np.sum(analysis.classes == BOND_555)
        return "fcc" if on_surface < STRAY_SHARE * regular.sum() else "other", None
    centres = _centres(positions, five_fold, holes)
    if len(centres):
        offsets = np.linalg.norm(centres - positions.mean(axis=0), axis=1)
        return "icosahedral", centres[offsets.argmin()]
    axes = _axes(positions, five_fold)
    if _form_tetrahedron(axes):
        return "tetrahedral", None
    return "decahedral" if 2 * max(map(len, axes)) > len(five_fold) else "other", None


def _vacancies(positions: Array, analysis: CommonNeighbours) -> Array:
    """Empty sites with a shell of atoms round them, sought one step beyond the end of each bond."""
    ends = both_ways(analysis.pairs)
    coordination = analysis.coordination[ends[:, 0]]
    ends = ends[(coordination >= CORE_NEIGHBOURS - 2) & (coordination < FULL_SHELL)]
    sites = 2 * positions[ends[:, 0]] - positions[ends[:, 1]]
    if not len(sites):
        return sites
    holes: list[Array] = []
    tree = require("scipy.spatial").KDTree(positions)
    sites = sites[tree.query(sites)[0] > 2 * SAME_PLACE]
    shell_sizes = tree.query_ball_point(sites, BOND_LENGTH, return_length=True)
    for site in sites[shell_sizes >= CORE_NEIGHBOURS - 1]:
        if not holes or np.linalg.norm(np.array(holes) - site, axis=1).min() > SAME_PLACE:
            holes.append(site)
    return np.array(holes).reshape(-1, 3)


def _beside(holes: Array, positions: Array) -> Mask:
    beside = np.zeros(len(positions), dtype=bool)
    for hole in holes:
        beside |= np.linalg.norm(positions - hole, axis=1) < BOND_LENGTH
    return beside


def _centres(positions: Array, five_fold: Indices, holes: Array) -> Array:
    """The sites, which may be vacant, from which five-fold axes radiate."""
    ends = both_ways(five_fold)
    next_sites = 2 * positions[ends[:, 0]] - positions[ends[:, 1]]
    at_holes = [np.sum(np.linalg.norm(next_sites - hole, axis=1) < SAME_PLACE) for hole in holes]
    axes = np.concatenate([np.bincount(five_fold.ravel(), minlength=len(positions)), at_holes])
    return np.concatenate([positions, holes])[axes >= CENTRE_AXES]


def _axes(positions: Array, five_fold: Indices) -> list[Indices]:
    """Group five-fold bonds by the straight line that they lie on."""
    axes = []
    while len(five_fold):
        starts = positions[five_fold[:, 0]]
        directions = positions[five_fold[:, 1]] - starts
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        offsets = np.linalg.norm(np.cross(starts - starts[0], directions[0]), axis=1)
        on_axis = (np.abs(directions @ directions[0]) > PARALLEL_COSINE) & (offsets < SAME_PLACE)
        axes.append(five_fold[on_axis])
        five_fold = five_fold[~on_axis]
    return axes


def _form_tetrahedron(axes: list[Indices]) -> bool:
    """Whether the axes are the edges of a tetrahedron. One of the six may lie bare."""
    lines = [np.unique(axis) for axis in axes if len(axis) > 1]
    if len(lines) < 5:
        return False
    corners = np.flatnonzero(np.bincount(np.concatenate(lines)) > 1)
    return len(corners) == 4 and sum(np.isin(line, corners).sum() == 2 for line in lines) >= 5
