"""How a cluster stands on its support."""

from typing import NamedTuple

import numpy as np

from ljmpi.potentials.base import LETTERS, Array, Species
from ljmpi.structure.neighbours import BOND_LENGTH, bonds
from ljmpi.structure.overlays import Shape
from ljmpi.systems.minima import Minimum

SURROUNDINGS = (2.0, 3.0)  # bonds beyond the cluster: the support is cut off between these


class Standing(NamedTuple):
    """How many of a cluster's atoms touch its support, and in how many layers it stands."""

    contacts: int  # the cluster's atoms that touch the support
    layers: int  # those are the first, the other atoms that they touch the second, and so on


def standing(minimum: Minimum) -> Standing | None:
    """None in free space. No energy is computed."""
    if not minimum.support:
        return None
    positions, potential = minimum.positions, minimum.potential
    touch = BOND_LENGTH * potential.bond_lengths
    near, kinds = _support_within(minimum, _radius(minimum) + touch.max())
    reached = np.array(
        [
            (np.linalg.norm(near - atom, axis=1) < touch[kind, kinds]).any()
            for atom, kind in zip(positions, minimum.kinds, strict=True)
        ]
    )
    contacts, layers, count = int(reached.sum()), 0, 0
    pairs = bonds(positions, potential, minimum.species)
    while reached.sum() > count:
        layers, count = layers + 1, reached.sum()
        reached[pairs[reached[pairs].any(axis=1)]] = True
    return Standing(contacts, layers)


def surrounded(minimum: Minimum, *others: Minimum) -> list[Shape]:
    """Each cluster with the support's atoms in a sphere around it, as further species.

    A symmetry of cluster and support keeps such a sphere. Its radius is the same for all, and
    lies in the widest gap between the first one's atoms, so that rounding moves none across it.
    """
    length = minimum.potential.scale.length
    inner, outer = (_radius(minimum) + bonds * length for bonds in SURROUNDINGS)
    near, _ = _support_within(minimum, outer)
    distances = np.linalg.norm(near - minimum.positions.mean(axis=0), axis=1)
    shells = np.sort([inner, outer, *distances[distances > inner]])
    widest = np.diff(shells).argmax()
    shapes = []
    for one in (minimum, *others):
        near, kinds = _support_within(one, shells[widest : widest + 2].mean())
        places = np.argsort(one.potential.canonical[1]).astype(np.uint8)
        species = np.concatenate([places[one.kinds], len(LETTERS) + places[kinds]])
        shapes.append(Shape.of(np.vstack([one.positions, near]), length, species))
    return shapes


def _radius(minimum: Minimum) -> float:
    return float(np.linalg.norm(minimum.positions - minimum.positions.mean(axis=0), axis=1).max())


def _support_within(minimum: Minimum, radius: float) -> tuple[Array, Species]:
    assert minimum.support
    atoms, near = minimum.support.around(minimum.positions.mean(axis=0), radius)
    kinds = minimum.support.species_for(minimum.potential)
    return near, np.zeros(len(atoms), np.uint8) if kinds is None else kinds[atoms]
