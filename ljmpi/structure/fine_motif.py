"""The distinctions within a motif: overlayers, twin planes and interpenetrating icosahedra.

Two of them rest on pairs of tetrahedra that share a face, which mark a twin plane. In a Mackay
icosahedron every such plane holds the centre. An anti-Mackay overlayer is a twin of the face that
it lies on, so there the pair points away from the centre.
"""

import numpy as np

from ljmpi.potentials.base import Array
from ljmpi.structure.motif import (
    BOND_422,
    BOND_555,
    CORE_NEIGHBOURS,
    FULL_SHELL,
    SAME_PLACE,
    CommonNeighbours,
    Mask,
    motif_and_centre,
)
from ljmpi.structure.neighbours import BOND_LENGTH, Indices

FINE_MOTIFS = (
    *("Mackay", "anti-Mackay", "polyicosahedral", "icosahedral", "decahedral"),
    *("fcc", "twinned fcc", "hcp", "tetrahedral", "polytetrahedral", "other"),
)

HCP_SHARE = 0.8  # of the core's atoms; every second layer a twin plane would make it a half
RINGED_SHARE = 0.85  # of the core's bonds, in a packing of tetrahedra alone
RADIAL_COSINE = 0.8  # a pair of tetrahedra is within 30 degrees of the radius, or across it
# An anti-Mackay layer on 13 atoms is itself made of interpenetrating icosahedra. By custom it
# goes by the first name until it covers half of them, which takes this many.
POLYICOSAHEDRAL_CENTRES = 6


def motifs(positions: Array, analysis: CommonNeighbours) -> tuple[str, str]:
    """One of MOTIFS, and one of FINE_MOTIFS, which repeats it if there is no more to say."""
    positions = positions / analysis.length
    coarse, centre = motif_and_centre(positions, analysis)
    core = analysis.coordination >= CORE_NEIGHBOURS
    if coarse == "fcc":
        in_twin_plane = np.mean(analysis.census[core, BOND_422] > 0)
        if in_twin_plane > HCP_SHARE:
            return coarse, "hcp"
        return coarse, "twinned fcc" if in_twin_plane else "fcc"
    fine = coarse if centre is None else _overlayer(positions - centre, analysis)
    if coarse in ("icosahedral", "other") and core.any() and _all_tetrahedra(analysis, core):
        centres = np.sum(
            (analysis.census[:, BOND_555] == FULL_SHELL) & (analysis.coordination == FULL_SHELL)
        )
        overlayer = fine == "anti-Mackay" and analysis.coordination.max() <= FULL_SHELL
        if centres >= (POLYICOSAHEDRAL_CENTRES if overlayer else 2):
            return coarse, "polyicosahedral"
        if coarse == "other":
            return coarse, "polytetrahedral"
    return coarse, fine


def _all_tetrahedra(analysis: CommonNeighbours, core: Mask) -> bool:
    """Whether most bonds of the core have a closed ring of five or six tetrahedra round them."""
    within = analysis.touching[core].astype(np.float32)
    common, links = within.sum(axis=2), (within @ within) * within
    ringed = (common >= 5) & (links == 2 * within).all(axis=2)
    return bool(ringed.sum() > RINGED_SHARE * analysis.coordination[core].sum())


def _overlayer(positions: Array, analysis: CommonNeighbours) -> str:
    """How most atoms sit outside the last whole Mackay shell. The centre is at the origin."""
    depths = _shell_numbers(positions, analysis.shells)
    twinned = _on_twin_sites(positions, analysis)
    sizes = np.bincount(depths[~twinned & (depths > 0)], minlength=depths.max() + 2)
    shell = 1
    while shell < depths.max() and _is_whole(shell, sizes[shell]):
        shell += 1
    outside = depths >= shell
    if 2 * np.sum(twinned & outside) >= outside.sum() > 0:
        return "anti-Mackay"
    first, second = positions[analysis.five_fold.T]
    off_centre = np.linalg.norm(np.cross(first, second), axis=1)
    radial = off_centre < SAME_PLACE * np.maximum(1, np.linalg.norm(first, axis=1) / 2)
    return "Mackay" if radial.mean() > 0.5 else "icosahedral"


def _is_whole(shell: int, size: int) -> bool:
    """Apart from the 12 corners, which are often bare."""
    return size >= (10 * shell**2 + 2 - 12 if shell > 1 else CORE_NEIGHBOURS)


def _shell_numbers(positions: Array, shells: Indices) -> Indices:
    """The number of bonds from the origin to each atom; -1 if it is not joined to the rest."""
    radii = np.linalg.norm(positions, axis=1)
    depths = np.full(len(positions) + 1, -1)
    depths[-1] = 0  # the padding of `shells`
    depth = 0 if radii.min() < SAME_PLACE else 1
    front = np.flatnonzero(radii < (BOND_LENGTH if depth else SAME_PLACE))
    while len(front):
        depths[front] = depth
        reached = np.unique(shells[front])
        front, depth = reached[depths[reached] < 0], depth + 1
    return depths[:-1]


def _on_twin_sites(positions: Array, analysis: CommonNeighbours) -> Mask:
    """The atoms that cap a face of a tetrahedron whose fourth corner points at the origin."""
    within = analysis.touching.astype(np.float32)
    # Seen from an atom of the shared face, the two tips have two common neighbours, which touch.
    atoms, outer, inner = np.nonzero((within @ within == 2) & ~analysis.touching)
    axes = positions[analysis.shells[atoms, outer]] - positions[analysis.shells[atoms, inner]]
    middles = positions[analysis.shells[atoms, outer]] - axes / 2
    lengths = np.linalg.norm(axes, axis=1) * np.linalg.norm(middles, axis=1)
    radial = np.sum(axes * middles, axis=1) > RADIAL_COSINE * lengths
    atoms, outer, inner = atoms[radial], outer[radial], inner[radial]
    face = within[atoms, outer] * within[atoms, inner]
    shared = np.einsum("ij,ijk,ik->i", face, within[atoms], face) > 0
    twinned = np.zeros(len(positions), dtype=bool)
    twinned[analysis.shells[atoms, outer][shared]] = True
    return twinned
