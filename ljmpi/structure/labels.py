"""What a table says of a structure. No energy is computed, so it is quick."""

from typing import NamedTuple

from ljmpi.structure.fine_motif import motifs
from ljmpi.structure.molecular import MOLECULAR
from ljmpi.structure.motif import CommonNeighbours, common_neighbours
from ljmpi.structure.standing import surrounded
from ljmpi.structure.symmetry import TOLERANCE, point_group, point_group_of
from ljmpi.systems.minima import Minimum


class Labels(NamedTuple):
    """The symmetry and the packing of one structure."""

    point_group: str
    motif: str  # one of MOTIFS, or MOLECULAR
    fine_motif: str  # one of FINE_MOTIFS, or MOLECULAR


def labels(minimum: Minimum, analysis: CommonNeighbours | None = None) -> Labels:
    """The point group and motifs. `analysis` saves doing its `common_neighbours` again."""
    if minimum.system.members:
        return Labels(symmetry(minimum), MOLECULAR, MOLECULAR)
    analysis = analysis or common_neighbours(minimum.positions, minimum.potential, minimum.species)
    return Labels(symmetry(minimum), *motifs(minimum.positions, analysis))


def symmetry(minimum: Minimum, tolerance: float = TOLERANCE) -> str:
    """The point group, which on a support is that of the cluster together with it."""
    if minimum.support:
        return point_group_of(surrounded(minimum)[0], tolerance)
    return point_group(minimum.positions, minimum.potential, minimum.species, tolerance)
