"""Picking the new minima out of many trials that mostly end at known ones, a stack at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.positions import Positions
from ljmpi.methods.rounds import CappedPool
from ljmpi.potentials import Potential
from ljmpi.systems.minima import Minimum, same_energy
from ljmpi.systems.records import converged_energies
from ljmpi.systems.signatures import Signatures, same_signature

if TYPE_CHECKING:
    from ljmpi.methods.batches.batch import Batch, Ends, Known, StopFlag

Energies = NDArray[np.float64]

UNMOVED = 1e-12  # in bond lengths
LONGEST_LINK = 1.6  # bonds; a structure that longer ones hold together is in fragments


def matches(
    known: "Known", energies: Energies, shapes: Signatures, tolerance: float
) -> NDArray[np.bool_]:
    """Which of these structures are among the known ones, whose energies ascend."""
    place = np.searchsorted(known.energies, energies - tolerance)
    end = np.searchsorted(known.energies, energies + tolerance)
    found = np.zeros(len(energies), bool)
    while len(rows := np.flatnonzero((place < end) & ~found)):
        found[rows] = same_signature(shapes[rows], known.fingerprints[place[rows]])
        place += 1
    return found


def with_new_isomers(
    batch: "Batch", found: tuple[Minimum, ...], ends: "Ends", stop: "StopFlag"
) -> tuple[Minimum, ...]:
    """Add to `found` each minimum below the ceiling that is not known, in the order of trials."""
    tolerance, length = same_energy(ends.potential), ends.potential.scale.length
    ceiling = batch.pool.ceiling if isinstance(batch.pool, CappedPool) else math.inf
    energies = converged_energies(ends.records)
    rows = np.flatnonzero((energies < ceiling) & _moved(batch, ends))
    species = None if ends.species is None else ends.species[rows]
    shapes = ends.environment.signatures(ends.positions[rows], species, length)
    unknown = ~matches(batch.known, energies[rows], shapes, tolerance)
    rows, shapes, energies = rows[unknown], shapes[unknown], energies[rows[unknown]]

    def copies_of(minimum: Minimum) -> NDArray[np.intp]:
        near = np.flatnonzero(np.abs(energies - minimum.energy) < tolerance)
        return near[same_signature(shapes[near], minimum.signature)]

    fresh = np.ones(len(rows), bool)
    for minimum in found:
        fresh[copies_of(minimum)] = False
    minima = list(found)
    for k, row in enumerate(rows.tolist()):
        if not fresh[k] or stop[0]:
            continue
        end = ends.confirmed(row, stop)
        # Polishing moves the energy only if the trial had ended on a plateau or a saddle.
        if end and abs(end.energy - energies[k]) < tolerance:
            fresh[copies_of(end)] = False
            if is_connected(end.positions, ends.potential):
                minima.append(end)
    return tuple(_without_copies(minima, tolerance))


def _without_copies(minima: list[Minimum], tolerance: float) -> Iterator[Minimum]:
    """Polishing can show a soft structure to be a copy of an earlier one."""
    by_level: dict[int, list[Minimum]] = defaultdict(list)
    for minimum in minima:
        level = round(minimum.energy / tolerance)
        if not any(minimum.is_same(other) for k in (-1, 0, 1) for other in by_level[level + k]):
            by_level[level].append(minimum)
            yield minimum


def _moved(batch: "Batch", ends: "Ends") -> NDArray[np.bool_]:
    """A rejected move ends exactly at its parent."""
    if not batch.pool:
        return np.ones(len(ends.records), bool)
    slots = ends.records["parent"]
    shifts = ends.positions - np.array([parent.positions for parent in batch.pool])[slots]
    moved = np.einsum("kij,kij->k", shifts, shifts) > (UNMOVED * ends.potential.scale.length) ** 2
    if ends.species is not None:
        moved |= (ends.species != np.array([p.species for p in batch.pool])[slots]).any(axis=1)
    return np.asarray(moved)


def is_connected(positions: Positions, potential: Potential) -> bool:
    """Whether a structure is in one piece.

    Far apart, fragments feel no force, and would count as endless different minima.
    """
    reach = (LONGEST_LINK * potential.bond_lengths.max()) ** 2
    if potential.molecules and (sigmas := [s for m in potential.molecules.kinds for s in m.sigmas]):
        reach = (LONGEST_LINK * max(sigmas)) ** 2
    joined, rest = positions[:1], positions[1:]
    while len(joined) and len(rest):
        squares = (joined**2).sum(axis=1)[:, None] - 2 * joined @ rest.T + (rest**2).sum(axis=1)
        touching = (squares < reach).any(axis=0)
        joined, rest = rest[touching], rest[~touching]
    return not len(rest)
