"""How far apart, and how strongly, a model's molecules touch: measured by relaxing a few of them.

The results are rounded, and the starts are always the same, so they depend only on the model.
"""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.energies.rigid.compiled import POSE, poser, shapes_of
from ljmpi.potentials.base import Array
from ljmpi.potentials.measuring import rounded
from ljmpi.potentials.rigid.sites import RigidModel

DIMERS, OCTAMERS = 12, 3  # that are relaxed
TOLERANCE, MOST_EVALUATIONS = 1e-4, 1000
# Eight Lennard-Jones atoms melt near 0.25 bonds, and so do molecules if eight of them have this
# many bonds each.
BONDS_IN_OCTAMER = 3.7
BONDS_IN_DIMER = 3.0  # used only if no kind of molecule binds to itself


@lru_cache(maxsize=64)
def _dimers(model: RigidModel, kernel: str) -> tuple[Array, Array]:
    """For each pair of kinds: the typical distance of the centres, and the lowest energy."""
    kinds, shapes = model.molecules.kinds, shapes_of(model)
    radii = np.array([max(kind.sigmas) / 2 for kind in kinds])
    distances = 2 ** (1 / 6) * np.add.outer(radii, radii)  # which stay where two kinds repel
    energies = np.zeros_like(distances)
    for a, b in combinations_with_replacement(range(len(kinds)), 2):
        apart = distances[a, b] + 1.5 * (shapes[a].extent + shapes[b].extent)
        ends = _relaxed(model, kernel, [[0, 0, 0], [apart, 0, 0]], [a, b], DIMERS)
        bound = [(e, float(np.linalg.norm(poses[0, :3] - poses[1, :3]))) for e, poses in ends]
        bound = [(energy, length) for energy, length in bound if energy < 0 and length < 2 * apart]
        if not ends and np.sum(kinds[a].charges) * np.sum(kinds[b].charges) < 1e-3:
            raise InputError(
                f"{kinds[a].name} and {kinds[b].name} fall into each other: a charged site has too "
                "little Lennard-Jones repulsion around it. Give it a sigma and an epsilon"
            )
        if bound:
            lowest = energies[a, b] = energies[b, a] = min(bound)[0]
            typical = np.mean([length for energy, length in bound if energy < 0.6 * lowest])
            distances[a, b] = distances[b, a] = typical
    return distances.round(2), energies


def contact_distances(model: RigidModel, kernel: str) -> Array:
    """The distance in angstroms between the centres of touching molecules, by their kinds."""
    return _dimers(model, kernel)[0]


@lru_cache(maxsize=64)
def bond_energy(model: RigidModel, kernel: str, counts: tuple[int, ...]) -> float:
    """The search's unit of energy in eV, from the commonest molecule that binds to its like."""
    distances, energies = _dimers(model, kernel)
    if not (energies < 0).any():
        raise InputError("these molecules all repel each other, so they form no cluster")
    energy = -energies.min() / BONDS_IN_DIMER
    if binding := [k for k, count in enumerate(counts) if count > 1 and energies[k, k] < 0]:
        kind = max(binding, key=counts.__getitem__)
        spacing = 1.1 * distances[kind, kind] + shapes_of(model)[kind].extent
        corners = spacing * np.array(list(np.ndindex(2, 2, 2)))
        if ends := _relaxed(model, kernel, corners.tolist(), [kind] * 8, OCTAMERS):
            energy = -np.mean([end for end, _ in ends]) / (8 * BONDS_IN_OCTAMER)
    return rounded(energy, 2)


def _relaxed(
    model: RigidModel, kernel: str, centres: list[list[float]], kinds: list[int], starts: int
) -> list[tuple[float, Array]]:
    """The energy and the poses of each descent from random orientations that converged."""
    random, relaxer, ends = np.random.default_rng(0), poser(model, kernel, len(kinds)), []
    numbers = np.array(kinds, np.uint8)
    for _ in range(starts):
        poses, quaternions = np.zeros((len(kinds), POSE)), random.uniform(-1, 1, (len(kinds), 4))
        poses[:, :3] = centres
        poses[:, 3:7] = quaternions / np.sqrt((quaternions**2).sum(axis=1, keepdims=True))
        energy, status, _ = relaxer.relax(poses, numbers, TOLERANCE, MOST_EVALUATIONS)
        if status == 0:
            ends.append((energy, poses))
    return ends
