"""Stored structures, recomputed with the plain NumPy potential, independently of the kernels."""

import time
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.energies import plain
from ljmpi.energies.supports import relaxing
from ljmpi.methods.catalogue import tolerances
from ljmpi.potentials.rigid.sites import RigidModel
from ljmpi.structure import rigid_modes
from ljmpi.structure.curvature import curves_upward
from ljmpi.systems.minima import Minimum, lowest_distinct
from ljmpi.systems.run import RunHeader

RELATIVE_ENERGY_ERROR = 1e-10  # rounding leaves about 1e-15
RIGID_ERROR = 1e-9  # angstroms
SUPPORT_ERROR = 1e-7  # of a bond's energy, for each atom: the kernels tabulate the far field


def structure_faults(run: RunHeader) -> Iterator[str]:
    """The faults in a run's structures, by all the checks, however long they take."""
    checks = StructureChecks()
    yield from checks.list_faults(run) or (f for _, f in checks.minimum_faults([run], np.inf))


class StructureChecks:
    """The checks of the structures in one file. Each fault is a phrase for the user."""

    def __init__(self) -> None:
        self.count = 0  # of the minima whose forces and curvature were tested
        # A minimum is often also a parent, in several runs, and costs seconds at 10,000 atoms.
        self._energies: dict[object, float] = {}

    def list_faults(self, run: RunHeader) -> list[str]:
        """The energy of every minimum and parent, and whether the minima make a proper list."""
        faults = [
            f"{kind} {number} {fault}"
            for kind, structures in (("minimum", run.minima), ("parent", run.parents))
            for number, structure in enumerate(structures)
            if run.potential.can_evaluate and (fault := self._energy_fault(structure))
        ]
        if not faults and len(lowest_distinct(run.minima, len(run.minima))) < len(run.minima):
            faults.append("a minimum is stored twice")
        if any(a.energy > b.energy for a, b in pairwise(run.minima)):
            faults.append("its minima are not in ascending order")
        window = run.settings.get("within", np.inf)
        if len(run.minima) > run.spec.keep:
            faults.append(f"it has {len(run.minima)} minima, but keeps only {run.spec.keep}")
        elif run.minima and run.minima[-1].energy > run.best.energy + window:
            faults.append("a minimum lies above its energy window")
        if run.system.counts and any(m.counts != run.system.counts for m in run.minima):
            faults.append(f"a minimum does not have the composition {run.system.formula}")
        return faults

    def minimum_faults(
        self, runs: Sequence[RunHeader], seconds: float
    ) -> Iterator[tuple[RunHeader, str]]:
        """Forces and curvature: of every run's best, then of its second, while the time lasts."""
        deadline = time.monotonic() + seconds
        waiting = [(number, run) for run in runs for number in range(len(run.minima))]
        for number, run in sorted(waiting, key=lambda entry: entry[0]):
            if time.monotonic() > deadline:
                return
            self.count += 1
            if fault := _stationarity_fault(run.minima[number], tolerances(run.spec).force):
                yield run, f"minimum {number} {fault}"

    def _energy_fault(self, structure: Minimum) -> str | None:
        positions, potential = structure.positions, structure.potential
        if fault := _rigidity_fault(structure):
            return fault
        arrays = positions, structure.species, structure.support_positions
        key = potential.key, structure.environment, *(a is None or a.tobytes() for a in arrays)
        if key not in self._energies:
            with np.errstate(all="ignore"):
                self._energies[key] = _energy(structure) if np.isfinite(positions).all() else np.nan
        energy, stored = self._energies[key], structure.energy
        allowed = RELATIVE_ENERGY_ERROR * max(abs(energy), potential.scale.energy)
        if structure.support:
            allowed += SUPPORT_ERROR * len(positions) * potential.scale.energy
        if np.isfinite(energy) and abs(energy - stored) <= allowed:
            return None
        return f"is stored with the energy {stored:.12g}, but its positions give {energy:.12g}"


def _energy(structure: Minimum) -> float:
    if structure.environment.relaxes:
        return relaxing.energy_and_force(structure)[0]
    arguments = structure.positions, structure.potential, structure.species, structure.support
    return plain.energy(*arguments)


def _rigidity_fault(structure: Minimum) -> str | None:
    """The energy is that of the rigid molecules that fit best, so it would hide a bent one."""
    if not isinstance(structure.potential, RigidModel):
        return None
    if not np.isfinite(structure.positions).all():
        return "has a position that is not finite"
    try:
        poses = structure.potential.poses(structure.positions, structure.species)
    except InputError as error:
        return f"is not made of its molecules: {error}"
    # A parent may come from the user's own file.
    if structure.trial >= 0 and (misfit := poses.misfit(structure.positions)) > RIGID_ERROR:
        return f"has an atom {misfit:.1e} angstroms from its place in the rigid molecule"
    return None


def _stationarity_fault(minimum: Minimum, largest_force: float) -> str | None:
    structure = minimum.positions, minimum.potential, minimum.species, minimum.support
    if minimum.environment.relaxes:
        force = relaxing.energy_and_force(minimum)[1]
    else:
        force = np.abs(plain.gradient(*structure)).max()
    if not force < largest_force:
        return f"is not stationary: its largest force is {force:.1e}"
    if minimum.environment.relaxes:  # whose curvature is not tested
        return None
    is_rigid = isinstance(minimum.potential, RigidModel)
    is_minimum = rigid_modes.curves_upward(minimum) if is_rigid else curves_upward(*structure)
    return None if is_minimum else "is a saddle point"
