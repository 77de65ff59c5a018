"""A potential's functions, over arrays of atoms of any species."""

from collections.abc import Callable

import numpy as np

from ljmpi.potentials.base import Array, Potential, Species

PairFunction = Callable[[Array, int, int, int], Array]


def of_pair(function: PairFunction, a: int, b: int) -> Callable[[Array, int], Array]:
    """The function for species a and b, which then takes distances and a derivative's order."""
    return lambda r, order: function(r, a, b, order)


def by_species(
    function: PairFunction, first: Species, second: Species, r: Array, order: int
) -> Array:
    """A function of pairs whose species broadcast against their distances."""
    result = np.empty_like(r)
    for a in np.unique(first).tolist():
        for b in np.unique(second).tolist():
            chosen = (first == a) & (second == b)
            result[chosen] = function(r[chosen], a, b, order)
    return result


def embeddings(potential: Potential, species: Species, densities: Array) -> Array:
    """Each atom's embedding energy, and its two derivatives."""
    result = np.zeros((3, len(species)))
    for a in np.unique(species).tolist():
        own = species == a
        result[:, own] = [potential.embedding(densities[own], a, order) for order in range(3)]
    return result
