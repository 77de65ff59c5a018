"""What a few calls show of a user's function: its units, its walls, and whether it is sound.

Nothing is known of its units beforehand, so the first calls move two atoms together and apart.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import Array, Kind, Species, pair_kinds
from ljmpi.potentials.functions.calling import Caller
from ljmpi.potentials.measuring import collapse_barrier, rounded

# The distances of a scan are these powers of a ratio. The first runs from 0.2 to 13, which holds
# bonds in reduced units, angstroms and bohrs. The second finds narrower wells, the third bonds in
# metres or picometres, and the last runs from 1e-18 to 1e18.
SCANS = (
    (1.2, range(-9, 15)),
    (1.05, range(-33, 53)),
    (1.1, range(-290, 146)),
    (1.1, range(-440, 441)),
)
BISECTIONS = 5
FAR = 3.0  # in bonds: only charges still push or pull firmly there
FINGERPRINT_SIZES = (3, 8, 27)
GRADIENT_STEP, GRADIENT_ERROR = 1e-5, 1e-3  # in bonds, and relative
NOISE = 1e-9  # of the forces in a crowded cluster: more keeps minima from converging
FORCES = "it seems to return forces: return the gradient, which has the opposite sign"


@dataclass(frozen=True)
class Dimers:
    """What two atoms alone show of a function, in its units. Arrays are by species of the two."""

    lengths: Array  # where the pair is bound; the mean of the others if it only repels
    curvature: float  # the mean second derivative of those that are bound
    steepness: float  # the rho of a Morse well of their depth and curvature
    walls: Array  # closer pairs would collapse; 0 if they do not
    charges: tuple[float, ...]  # in proportion, if like species repel at long range; else empty


def measure_dimers(caller: Caller, n_species: int) -> Dimers:
    """The bonds of pairs of atoms alone, or an InputError if there are none."""
    for ratio, powers in SCANS:
        r = np.array([rounded(ratio**power, 3) for power in powers])
        curves = {
            kind: np.array([_dimer(caller, kind, x) for x in r]) for kind in pair_kinds(n_species)
        }
        wells = {
            kind: i for kind, curve in curves.items() if (i := _deepest_well(curve)) is not None
        }
        if wells:
            break
    else:
        raise InputError(_why_unbound(curves[0, 0]))
    lengths, walls, curvatures = np.zeros((n_species,) * 2), np.zeros((n_species,) * 2), []
    for (a, b), i in wells.items():
        lengths[a, b], curvature = _bottom(caller, (a, b), r[i], r[i + 1])
        lengths[b, a] = lengths[a, b]
        curvatures.append(curvature)
    lengths[lengths == 0] = lengths[lengths > 0].mean()
    # Of a Lennard-Jones well with this curvature.
    depth = np.mean(curvatures) * lengths.mean() ** 2 / 72
    for (a, b), curve in curves.items():
        outermost = r[wells[a, b] + 1] if (a, b) in wells else 1.6 * lengths[a, b]
        within = (r <= outermost) & np.isfinite(curve[:, 0])
        if (barrier := collapse_barrier(curve[within, 0], depth)) is not None:
            walls[a, b] = walls[b, a] = r[within][barrier]
    binding = np.mean(
        [curves[kind][-1, 0] - curves[kind][i : i + 2, 0].min() for kind, i in wells.items()]
    )
    steepness = float(np.sqrt(36 * depth / binding))
    charges = _charges(caller, lengths, depth)
    return Dimers(lengths, float(np.mean(curvatures)), steepness, walls, charges)


@cache
def sample_cluster(n_atoms: int, n_species: int) -> tuple[Array, Species]:
    """Atoms packed at random, at least a unit apart, with each species in turn."""
    random = np.random.default_rng(n_atoms)
    candidates = random.uniform(-1, 1, (150 * n_atoms, 3)) * (0.7 + 0.75 * n_atoms ** (1 / 3))
    candidates = candidates[np.argsort(np.square(candidates).sum(axis=1))].round(3)
    positions = np.zeros((n_atoms, 3))
    for i in range(n_atoms):  # each atom takes the most central place that is left
        positions[i] = candidates[0]
        candidates = candidates[np.square(candidates - positions[i]).sum(axis=1) >= 1]
    return positions, (np.arange(n_atoms) % n_species).astype(np.uint8)


def fingerprint(caller: Caller, n_species: int, length: float) -> list[float]:
    """The energies of a few fixed clusters, by which a function is known on any rank or day."""
    clusters = (sample_cluster(n_atoms, n_species) for n_atoms in FINGERPRINT_SIZES)
    return [caller(length * positions, species)[0] for positions, species in clusters]


def check_answers(caller: Caller, n_species: int, length: float) -> None:
    """Refuse a function whose gradient is wrong or noisy, or that feels an outside field."""
    positions, species = sample_cluster(max(6, n_species), n_species)
    positions = 0.9 * length * positions
    energy, gradient = caller(positions, species)
    size = float(np.linalg.norm(gradient))
    # Along the gradient, and also across it, where a missing term would show.
    step = gradient / (size or 1) + np.random.default_rng(0).normal(0, 0.1, gradient.shape)
    step *= GRADIENT_STEP * length
    (after, ahead), (before, behind) = (caller(positions + s, species) for s in (step, -step))
    if np.linalg.norm(ahead + behind - 2 * gradient) > 50 * NOISE * size or after == before:
        nudged = caller(positions * (1 + 1e-13), species)[1]
        if np.array_equal(nudged, gradient) or np.linalg.norm(nudged - gradient) > NOISE * size:
            raise InputError(
                "its answers are too imprecise for minima to converge. It must compute in double "
                "precision (float64), with an analytic gradient, and give the same answer each time"
            )
    expected, change = float(np.vdot(gradient, step)), (after - before) / 2
    if abs(change + expected) < GRADIENT_ERROR * abs(expected):
        raise InputError(FORCES)
    if abs(change - expected) > GRADIENT_ERROR * abs(expected) + 1e-14 * abs(energy):
        raise InputError(
            f"its gradient does not fit its energy: over a small step the energy changes by "
            f"{change:.6g}, but the gradient predicts {expected:.6g}"
        )
    turn = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
    moved = caller(positions @ turn + length, species)[0]
    if abs(moved - energy) > 1e-9 * (abs(energy) + size * length):
        raise InputError(
            "its energy changes when the whole cluster is moved or turned. Only free clusters can "
            "be searched with a function, so leave out any container or external field"
        )


def _dimer(caller: Caller, kind: Kind, r: float) -> tuple[float, float]:
    """The energy of two atoms, and its derivative by their distance."""
    positions = np.array([[-r / 2, 0, 0], [r / 2, 0, 0]])
    energy, gradient = caller.attempt_close(positions, np.array(kind, np.uint8))
    return energy, float(gradient[1, 0])


def _deepest_well(curve: Array) -> int | None:
    """The place in a scan after which repulsion ends, at an energy below that of the far end."""
    energies, slopes = curve.T
    lowest = np.minimum(energies[:-1], energies[1:])
    ends = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0) & (lowest < energies[-1]))
    return min(ends.tolist(), key=lowest.__getitem__, default=None)


def _why_unbound(curve: Array) -> str:
    energies, slopes = curve[np.isfinite(curve).all(axis=1)].T
    if not len(energies):
        return "it returns NaN or inf for two atoms at any distance"
    agreement = np.sign(np.diff(energies)) @ np.sign(slopes[1:])
    if agreement < 0:
        return FORCES
    if not slopes.any() and np.ptp(energies) > 0:
        return "its gradient is zero where its energy changes"
    return (
        "it does not bind two atoms: at no distance from 1e-18 to 1e18 does their energy have a "
        "minimum, with repulsion inside it"
    )


def _bottom(caller: Caller, kind: Kind, inner: float, outer: float) -> tuple[float, float]:
    """The place and the curvature of the minimum between two distances."""
    for _ in range(BISECTIONS):
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if _dimer(caller, kind, middle)[1] < 0 else (inner, middle)
    rise = _dimer(caller, kind, outer)[1] - _dimer(caller, kind, inner)[1]
    return (inner + outer) / 2, rise / (outer - inner)


def _charges(caller: Caller, lengths: Array, depth: float) -> tuple[float, ...]:
    """From the forces at long range, if those are Coulomb's between ions of both signs."""
    far, pulls = FAR * lengths.mean(), np.zeros(lengths.shape)
    for a, b in product(range(len(lengths)), repeat=2) if len(lengths) > 1 else ():
        pulls[a, b] = _dimer(caller, (a, b), far)[1] * far / depth
    if not (pulls.diagonal().min() < -0.05 and pulls.max() > 0.05):
        return ()
    row = pulls[np.argmin(pulls.diagonal())]
    return tuple((row / row.min()).round(2).tolist())
