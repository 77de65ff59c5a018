"""The family of open structures: salts and covalent clusters, whose atoms have few neighbours.

Its moves are in cython_src/networks, and docs/algorithms/open-structures.md describes them. They
know of a model only its bond lengths and its charges. Energies and temperatures are in the model's
scale, in which a bond is as stiff as that of Lennard-Jones.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.methods.default.close_packed import explored_trials
from ljmpi.methods.default.family import Family
from ljmpi.methods.default.population import BREEDING, Breeding
from ljmpi.methods.default.tuning import Effort, Heat, Tuning
from ljmpi.methods.trials import Pool
from ljmpi.potentials.base import MOST_SPECIES
from ljmpi.systems import System
from ljmpi.systems.run import RunSpec

if TYPE_CHECKING:
    from ljmpi.kernels.exact_baseline import ExploredTrials


@dataclass(frozen=True)
class Starts:
    """How random starts are drawn, and how atoms are placed."""

    symmetric: float = 0.85  # the chance of a start from orbits; the others are grown atom by atom
    polyhedral: float = 0.15  # the chance that their group has no main axis
    flat: float = 0.15  # the chance that orbits about one axis fill a disc
    hollow: float = 0.3  # and that any others fill a shell, and not a solid
    centred: float = 0.5  # the chance that the first orbit is one atom at the centre
    closest: float = 0.72  # how near two atoms may be put, in their bond length
    cooled: float = 0.4  # the chance of dynamics under the symmetry, before relaxing
    cooling_warmth: float = 0.5  # the temperature at which they begin
    orbit_draws: int = 8  # the most groups that one hop tries, until the orbits suit the size
    free_places: int = 12  # those that are drawn at random for each new atom
    bond_bonus: float = 0.25  # the most that an ion's place gains for each bond, in q^2 / L
    noise: float = 0.3  # the most that the score of a place gains at random, on average


IONIC_STARTS = Starts(symmetric=0.7, flat=0.0, hollow=0.45, centred=0.2, noise=0.08)


def covalent_starts(n_atoms: int) -> Starts:
    """The starts of a covalent cluster, which favour polyhedral groups and shells as it grows.

    A large cluster needs a large group to be ordered, and one atom cannot fill its cage.
    """
    large = n_atoms**4 / (n_atoms**4 + 36**4)
    return Starts(
        polyhedral=0.12 + 0.3 * large,
        hollow=0.2 + 0.3 * large,
        centred=0.7 * (1 - large),
        cooled=0.25,
    )


def short_trial(system: System) -> Tuning:
    """A few starts, and then hops from the best of them until some in a row have failed."""
    n_atoms, is_salt = system.n_atoms, system.potential.bonding == "ionic"
    gain = 1e-3 + 4e-5 * n_atoms
    return Tuning(
        usual=Effort(0, 0, 0, 0, tolerance=0.05 if is_salt else 0.08, gain=2 * gain),
        last=Effort(0, 0, 0, 0, tolerance=2e-3, gain=gain / 4),
        starts=5,
        patience=min(n_atoms, 18),
        symmetrise=0.35 if is_salt else 0.85,  # the chance that a hop completes orbits
        peel=0.3 if is_salt else 0.5,  # and that any other moves a few atoms
        temperature=0.8,
        growth=1.4,
        pull=1.1,  # the most by which the place of an ion gains for being central
        step_cap=1.0,
        most_evaluations=200 + 2 * n_atoms,
        rough_tolerance=0.5 if is_salt else 0.8,
        optimism=0.12 if is_salt else 0.15,
        hopeless=1.0,
        heating=Heat(0.3, 0.5, 100, cooling=0.8),
        time_step=0.055,
        # These steer only the moves of close-packed clusters.
        largest_nucleus=0,
        restack=0,
        squeeze=0,
        vacancy=0,
    ).with_counts(system.counts)


def chemistry(system: System) -> dict[str, Any]:
    """What the moves know of a system, as the kernel takes it."""
    potential, counts = system.potential, np.array(system.counts)
    charges = np.zeros(MOST_SPECIES)
    is_salt = potential.bonding == "ionic"
    if is_salt:
        own = np.array(potential.charges)
        if own[counts > 0].min() * own[counts > 0].max() >= 0:
            raise InputError(f"{system.formula} cannot bind: it needs ions of both signs")
        charges[: len(own)] = own / math.sqrt(-own.min() * own.max())
    lengths = np.pad(
        potential.bond_lengths / potential.scale.length, (0, MOST_SPECIES - len(counts))
    )
    units = math.gcd(*counts.tolist())
    return asdict(IONIC_STARTS if is_salt else covalent_starts(system.n_atoms)) | {
        "lengths": lengths.round(3).tolist(),
        "charges": charges.round(3).tolist(),
        "is_salt": is_salt,
        "cooling_steps": min(10 + system.n_atoms, 150),
        # Other sizes must have the same proportions, or a salt would change its charge.
        "formula_unit": system.n_atoms // units if units > 1 else 0,
    }


class OpenStructures(Family):
    """Salts and covalent clusters."""

    def suits(self, system: System) -> bool:
        return system.potential.bonding in ("ionic", "covalent")

    def short_trials(self, system: System) -> int:
        return 200

    def breeding(self, system: System) -> Breeding:
        return replace(BREEDING, first_warmth=0.35)

    def evaluation_work(self, system: System) -> float:
        """Every pair of ions counts, but only the bonds of a covalent atom do."""
        n_atoms = system.n_atoms
        if system.potential.bonding == "ionic":
            return 1.2 * (n_atoms + 20) ** 2
        return 250 * (n_atoms + 5) + 0.3 * n_atoms**2

    def trials(
        self, spec: RunSpec, kernel: str, pool: Pool, table: Mapping[str, Any]
    ) -> "ExploredTrials":
        tuning = short_trial(spec.system)
        if pool:
            tuning = replace(tuning, starts=0, patience=2 * tuning.patience + 8)
        whole = {**asdict(tuning), "chemistry": chemistry(spec.system), **table}
        return explored_trials(kernels.open_explorer(kernel), spec, kernel, pool, whole)


OPEN_STRUCTURES = OpenStructures()
