"""All pairs of a set of points, a block at a time, so that memory stays small at any size."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

PAIRS_PER_BLOCK = 100_000  # keeps the temporaries to a few megabytes

Array = NDArray[np.float64]


def pair_blocks(positions: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Yield (rows, x_i - x_j, squared distances) for a block of atoms i and every atom j.

    An atom's squared distance to itself is infinite, so that inverse powers leave it out.
    """
    n_atoms = len(positions)
    step = max(1, PAIRS_PER_BLOCK // max(1, n_atoms))
    for start in range(0, n_atoms, step):
        rows = slice(start, min(start + step, n_atoms))
        separations = positions[rows, None, :] - positions[None, :, :]
        squared = np.einsum("ijk,ijk->ij", separations, separations)
        np.fill_diagonal(squared[:, rows], np.inf)
        yield rows, separations, squared
