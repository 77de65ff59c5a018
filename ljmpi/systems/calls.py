"""What is asked of a calculator, and what it answers. Each call is one trial of its run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.potentials.base import Species
from ljmpi.systems import Support, System
from ljmpi.systems.minima import Minimum
from ljmpi.systems.records import CONVERGED, NOT_CONVERGED, RECORD, STATUS_NAMES, Records


@dataclass(frozen=True, eq=False, repr=False)
class Request:
    """A cluster in angstroms, in its support's frame. With no atoms, the support alone is meant."""

    positions: Positions
    species: Species | None = None
    # Why it was asked, in plain data that JSON can hold. It comes back with the answer.
    note: Mapping[str, Any] = field(default_factory=dict)
    # Where all the support's atoms are, if it relaxes. None means where its file has them.
    support_positions: Positions | None = None

    @staticmethod
    def of_support_alone(system: System) -> "Request":
        """The request for the support with no cluster, where its file has it."""
        species = np.empty(0, np.uint8) if system.potential.n_species > 1 else None
        return Request(np.empty((0, 3)), species)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Call(Request):
    """A request and its answer, in eV and angstroms. With no answer, the numbers are NaN."""

    status: int  # one of ljmpi.systems.records.STATUS_NAMES
    total_energy: float  # as the calculator gave it, of cluster and support together
    total_forces: Positions  # on the cluster's atoms, and then on the support's
    seconds: float
    message: str = ""
    support_energy: float = 0.0

    @property
    def energy(self) -> float:
        """The energy of cluster and support, less that of the support alone."""
        return self.total_energy - self.support_energy

    @property
    def forces(self) -> Positions:
        """The forces on the cluster's atoms."""
        return self.total_forces[: len(self.positions)]

    @property
    def largest_force(self) -> float:
        """The largest force on any atom of the cluster."""
        return float(np.linalg.norm(self.forces, axis=1).max()) if len(self.forces) else math.nan

    def largest_free_force(self, support: Support | None) -> float:
        """The largest force on any atom of the cluster, or on any free atom of the support."""
        if support is None or not support.relaxes:
            return self.largest_force
        moving = np.append(np.ones(len(self.positions), bool), support.free)
        return float(np.linalg.norm(self.total_forces[moving], axis=1).max())

    @property
    def usable(self) -> bool:
        """Whether it gives a cluster's energy and forces that can be believed."""
        return self.status in (CONVERGED, NOT_CONVERGED)

    def as_minimum(
        self, system: System, trial: int, converged: bool, old_ranks: tuple[int, ...] = ()
    ) -> Minimum:
        """The structure that was computed, as a run of this system lists it."""
        return Minimum(
            self.energy,
            self.positions,
            trial,
            species=self.species,
            potential=system.potential,
            environment=system.environment,
            support_positions=self.support_positions if system.environment.relaxes else None,
            converged=converged,
            force=self.largest_free_force(system.support),
            old_ranks=old_ranks,
        )

    def __repr__(self) -> str:
        return f"<Call: {STATUS_NAMES[self.status]}, {self.message or f'energy {self.energy:.6f}'}>"


def records_of(calls: Sequence[Call], first: int = 0) -> Records:
    """The calls as the records of trials, from number `first`. A bare support's energy is NaN."""
    energies = (call.energy if len(call.positions) else math.nan for call in calls)
    rows = enumerate(zip(energies, calls, strict=True), first)
    return np.array([(k, e, c.status, 1, 1, c.seconds, -1) for k, (e, c) in rows], RECORD)
