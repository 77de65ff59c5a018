"""The family of clusters of rigid molecules: see docs/algorithms/molecules.md.

Lengths are in angstroms. Energies are in the bonds of ljmpi.energies.rigid.contacts, of which one
is about 9 kJ/mol in water. No number here depends on a particular size or molecule.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions
from ljmpi.energies.rigid import compiled
from ljmpi.energies.rigid.contacts import bond_energy, contact_distances
from ljmpi.energies.rigid.shapes import Shape
from ljmpi.methods.default.family import Family
from ljmpi.methods.default.population import BREEDING, Breeding
from ljmpi.methods.default.tuning import Effort, Heat, Tuning
from ljmpi.methods.trials import Pool, StopFlag
from ljmpi.potentials.base import Array, Species
from ljmpi.potentials.molecules import MOST_KINDS
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.systems import System
from ljmpi.systems.records import Records
from ljmpi.systems.run import RunSpec

if TYPE_CHECKING:
    from ljmpi.kernels.rigid_search_baseline import MolecularExplorer

POINTS = compiled.POSE // 3  # the trial loop holds a molecule's pose as this many atoms
MOST_ACCEPTORS = 8  # in one molecule
ANGLE_SLACK = math.radians(43)  # between a molecule's two donors and the acceptors that they face
CLOSE_PACKED_VALENCE = 12
SHORT_TRIALS = 20  # few, since each is a whole survey
LONGEST_SURVEY = 1.2e9  # nanoseconds, as `evaluation_work` counts them
# The trial loop converges to a fixed gradient. In this smaller unit, that is tight enough.
POLISHING_UNIT = 1 / 32


@dataclass(frozen=True)
class MolecularTuning:
    """The numbers of the moves in cython_src/rigid."""

    is_network: bool  # whether most molecules donate hydrogen bonds, and so pack openly
    table_cost: int  # the evaluations that one search of orientations is worth
    survey_length: int  # the most evaluations of a survey
    survey_patience: int  # and those without a gain after which it ends
    survey_persistence: float = 0.5  # more patience, as a share of the work up to the last gain
    near: float = 1.2  # neighbours are closer than this many contacts
    lean: float = 0.18  # the mean, of a candidate's dipole along the field of its other neighbours
    noise: float = 0.3  # the most that is added to a candidate's energy, so that searches differ
    clash: float = 1.2  # the highest energy of a pair in the table
    tabu_steps: float = 10  # for each molecule, as is the next
    tabu_patience: float = 1.5  # steps without a gain, after which it goes back to the best
    # Belief propagation: the chance that it gives the tabu search its start, and its numbers.
    belief_chance: float = 0.6
    belief_sweeps: int = 8
    belief_temperature: float = 0.85
    reinforcement: float = 0.8  # the power g at the end
    window: float = 1.7  # a survey keeps the cages that are this close to its lowest
    new_cage_slack: float = 1.0  # more for a new one, whose orientations are still poor
    promise: float = 2.0  # a new one this close to the lowest gets other arrangements at once
    # A survey ends with walks over the arrangements of the cages that are this close to its lowest.
    polishing_window: float = 0.6
    polishing_slack: float = 0.9  # how far they may climb
    polishing_steps: float = 1.8  # for each molecule
    wear: float = 0.42  # a cage counts as higher by this times ln(1 + its visits)
    detours: float = 0.55  # the chance that a survey draws among all three of its sizes
    # Of a survey's moves: turn, heat, exchange, relocate, add, drop, symmetrise and graft.
    shares: tuple[float, ...] = (1, 1.2, 0.5, 1.2, 1.2, 1.2, 4.5, 2.5)
    # The shares of the proposals of the last five that are relaxed, in a network.
    passing: tuple[float, ...] = (0.5, 0.6, 0.8, 0.2, 0.1)
    heat_steps: int = 70
    step_cap: float = 0.5
    # A descent is expected to gain at most margin + optimism |gradient|^2.
    optimism: float = 2.0
    margin: float = 0.15
    time_step: float = 0.125


def _short_trial(counts: tuple[int, ...], is_network: bool) -> Tuning:
    """Of this table, a cluster of molecules uses only what the population itself reads."""
    size = sum(counts)
    gain = 1e-3 + 5e-5 * size
    return Tuning(
        usual=Effort(1, 0, 0, 0, tolerance=3e-3, gain=gain),
        last=Effort(12, 0, 0, 0, tolerance=5e-4, gain=gain / 8),
        starts=1,
        patience=6,  # the most surveys of a short trial
        largest_nucleus=0,
        growth=0,
        restack=0,
        squeeze=0,
        vacancy=0,
        hopeless=2.5,
        temperature=0.3,
        heating=Heat(0.17, 0.28, 100, 0.9) if is_network else Heat(0.25, 0.39, 100, 0.9),
    ).with_counts(counts)


def _traits(shape: Shape, contacts: Array) -> dict[str, Any]:
    """What the moves know of one kind of molecule: the Traits of cython_src/rigid/state.pxd."""
    donors, acceptors = shape.donors, shape.acceptors[:MOST_ACCEPTORS]
    half_angle = math.atan2(donors[0, 1], donors[0, 2]) if len(donors) else 0.0
    return {
        "n_donors": len(donors),
        "n_acceptors": len(acceptors),
        "valence": 2 * len(donors) or CLOSE_PACKED_VALENCE,  # the neighbours that it has room for
        "extent": shape.extent,
        "donor_sine": round(math.sin(half_angle), 6),
        "donor_cosine": round(math.cos(half_angle), 6),
        "widest": round(math.cos(min(2 * half_angle + ANGLE_SLACK, math.pi)), 6),
        "narrowest": round(math.cos(max(2 * half_angle - ANGLE_SLACK, 0)), 6),
        "contacts": np.resize(contacts, MOST_KINDS).tolist(),
        "acceptors": np.resize(acceptors, 3 * MOST_ACCEPTORS).tolist(),
        "mirror": [*shape.mirror.tolist(), 0.0],  # a half turn, which with an inversion reflects
    }


def _model_and_counts(system: System) -> tuple[RigidModel, tuple[int, ...]]:
    model = system.potential
    assert isinstance(model, RigidModel)
    return model, tuple(system.molecule_counts.get(kind.name, 0) for kind in model.molecules.kinds)


def _explorer_table(system: System, kernel: str) -> dict[str, Any]:
    model, counts = _model_and_counts(system)
    shapes = compiled.shapes_of(model)
    donors = sum(count for shape, count in zip(shapes, counts, strict=True) if len(shape.donors))
    size = sum(counts)
    is_network = 2 * donors > size
    # A network has many more low minima than a close packing, and so a longer way down.
    patience = size * size * (4 * min(size, 24) if is_network else 10)
    molecular = MolecularTuning(
        is_network=is_network,
        table_cost=math.ceil(24 * donors / size),
        survey_length=round(LONGEST_SURVEY / MOLECULAR.evaluation_work(system)),
        survey_patience=300 + patience,
    )
    if not is_network:  # no table turns these molecules, and their descents flatten out early
        shares = (3, 3.5, 0.5, 2, 1.2, 1.2, 2, 1.5)
        molecular = replace(molecular, shares=shares, detours=0.2, optimism=6)
    contacts = contact_distances(model, kernel)
    return asdict(_short_trial(counts, is_network)) | {
        "molecular": asdict(molecular),
        "traits": [_traits(*pair) for pair in zip(shapes, contacts, strict=True)],
    }


class MolecularTrials:
    """The kernels' trials, which work on poses, with atoms going in and coming out."""

    def __init__(self, spec: RunSpec, kernel: str, pool: Pool, table: Mapping[str, Any]) -> None:
        model, counts = _model_and_counts(spec.system)
        unit, size = bond_energy(model, kernel, counts), sum(counts)
        self._species = spec.system.species
        self._kinds = compiled.kinds_of(model, spec.system.members)
        self._poser = compiled.poser(model, kernel, size)
        tuning = _explorer_table(spec.system, kernel) | dict(table)
        if "isomer_ceiling" in table:
            tuning["isomer_ceiling"] *= model.scale.energy / unit
        parents = [compiled.poses_of(model, kernel, one.positions, one.species) for one in pool]
        if len({len(kinds) for _, kinds in parents}) > 1:
            raise InputError("the structures to start from must have as many molecules each")
        explorer: type[MolecularExplorer] = kernels.module("rigid_search", kernel).MolecularExplorer
        self.explorer = explorer(
            compiled.compiled(model, kernel, unit, single=True),
            size,
            len(parents[0][1]) if pool else 0,
            tuning,
        )
        polisher: Any = compiled.poser(model, kernel, size, POLISHING_UNIT * unit)  # for a Model
        self._trials = kernels.exact(kernel).ExploredTrials(
            polisher,
            self.explorer,
            0,
            np.array([poses.reshape(-1, 3) for poses, _ in parents]) if pool else None,
            np.array([np.repeat(kinds, POINTS) for _, kinds in parents]) if pool else None,
        )

    @property
    def visit(self) -> int:
        """Unless it is 0, the pool's members take turns of this many trials."""
        return self._trials.visit

    @visit.setter
    def visit(self, trials: int) -> None:
        self._trials.visit = trials

    def begin(self, seed: int, family: int, index: int) -> None:
        """Give the explorer the random numbers and the parent of a trial."""
        self._trials.begin(seed, family, index)

    def run(
        self,
        seed: int,
        family: int,
        first: int,
        records: Records,
        positions: Positions,
        species: Species,
        stop_energy: float,
        stop: StopFlag,
    ) -> int:
        """As `Trials.run`. The atoms come molecule after molecule."""
        shape = len(records), POINTS * len(self._kinds)
        poses, kinds = np.empty((*shape, 3)), np.empty(shape, np.uint8)
        done = self._trials.run(seed, family, first, records, poses, kinds, stop_energy, stop)
        for row in range(done):
            positions[row] = self._poser.atoms_of(poses[row], kinds[row, ::POINTS])
        species[:done] = self._species
        return done

    def confirm(
        self, positions: Positions, species: Species | None, stop: StopFlag
    ) -> tuple[Positions, float] | None:
        """As `Trials.confirm`: tightly converged and centred, or None if it is no minimum."""
        poses = self._poser.poses_of(positions, self._kinds)
        if (energy := self._poser.confirm(poses, self._kinds, stop)) is None:
            return None
        atoms = self._poser.atoms_of(poses, self._kinds)
        return atoms - atoms.mean(axis=0), energy


class Molecular(Family):
    """Rigid molecules with a built-in force field."""

    def suits(self, system: System) -> bool:
        return isinstance(system.potential, RigidModel)

    def short_trials(self, system: System) -> int:
        return SHORT_TRIALS

    def breeding(self, system: System) -> Breeding:
        """One changed hydrogen bond costs as much as melting does in a cluster of atoms.

        The lowest cages are seldom related, so most of the work goes into new surveys.
        """
        return replace(
            BREEDING, melting=0.15, brief_closing=0, fewer_atoms=0.15, opening=0.6, left_out=0
        )

    def fewest_populations(self, system: System) -> int:
        """The larger the cluster, the likelier that early trials agree on a higher cage."""
        return min(max(sum(_model_and_counts(system)[1]) // 4, 4), 8)

    def evaluation_work(self, system: System) -> float:
        """The pairs of sites, and for each molecule the minimiser's own work."""
        model, counts = _model_and_counts(system)
        return 0.7 * float(min(compiled.pair_work(model, counts))) + 70 * sum(counts) + 300

    def trials(
        self, spec: RunSpec, kernel: str, pool: Pool, table: Mapping[str, Any]
    ) -> MolecularTrials:
        if spec.settings.get("without"):
            raise InputError("--without names ingredients of the search for atoms, not molecules")
        return MolecularTrials(spec, kernel, pool, table)


MOLECULAR = Molecular()
