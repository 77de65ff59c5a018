"""The distinct minima of each system over all its runs, and the temperatures to compare them at."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.basics.validation import real_number
from ljmpi.driver.settings.values import listed
from ljmpi.driver.sources import without_rigid_stages
from ljmpi.driver.starts import rigid
from ljmpi.methods.isomer_search.isomers import evidence as isomer_evidence
from ljmpi.methods.learned.shapes import same_minimum
from ljmpi.potentials import Potential
from ljmpi.report.statistics.collection import GatheredRun, Sources, gather
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.statistics.success import R, independent_trials, usable_energies, without_copies
from ljmpi.systems import System
from ljmpi.systems.minima import Minimum, lowest_distinct, same_energy

Array = NDArray[np.float64]

BOLTZMANN = 8.617333262e-5  # eV per kelvin
TEMPERATURE_STEP, TEMPERATURE_STEPS = 0.02, 15  # kT in bond energies: up to about melting


@dataclass(frozen=True)
class Ladder:
    """The distinct minima of one system, ascending."""

    system: System
    runs: Sequence[GatheredRun]
    minima: Sequence[Minimum]

    @property
    def is_explored(self) -> bool:
        """Whether `ljmpi isomers` has looked for the minima that a search passes by."""
        return any(run.method == "isomers" for run in self.runs)

    def times_found(self) -> list[int]:
        """How often each minimum was reached. Records hold only energies, so those are matched."""
        energies = np.array([minimum.energy for minimum in self.minima])
        margin, counts = same_energy(self.system.potential), np.zeros(len(energies), np.int64)
        windows = [energies - margin, energies + margin]
        for run in without_copies(self.runs):
            if run.method == "isomers":  # which keeps its own count of each minimum
                first, last = np.searchsorted([minimum.energy for minimum in run.minima], windows)
                times = np.append(isomer_evidence(run).times_found, 0)
                counts += np.where(last > first, times[first], 0)
            else:
                ends = np.sort(usable_energies(run)[independent_trials(run)])
                first, last = np.searchsorted(ends, windows)
                counts += last - first
        found: list[int] = np.maximum(counts, 1).tolist()
        return found

    def motif_shares(self, populations: Array) -> dict[str, Array]:
        """Sum occupation probabilities, of shape (temperatures, minima), by motif."""
        motifs = np.array([shape_fields(minimum)["motif"] or "" for minimum in self.minima])
        present = filter(None, dict.fromkeys(motifs.tolist()))
        return {motif: populations[:, motifs == motif].sum(axis=1) for motif in present}


def with_isomer_lists(runs: Sequence[R]) -> list[R]:
    """All runs of the systems that `isomers` or a calculator has searched for several minima.

    If the support was then relaxed under those minima, the relaxed ones take their place.
    """
    listed = {run.system for run in runs if run.method == "isomers" or run.calls}
    chosen = [run for run in runs if run.system in listed or rigid(run.system) in listed]
    return without_rigid_stages(chosen)


def ladders(sources: Sources, count: int | None = None) -> list[Ladder]:
    """The lowest minima of each system: `count` of them, or all."""
    found = []
    for system, runs in grouped(gather(sources), lambda run: run.system).items():
        minima: Sequence[Minimum] = [minimum for run in runs for minimum in run.minima]
        if len(runs) > 1:
            minima = distinct(minima, count or len(minima))
        if minima:
            found.append(Ladder(system, runs, minima[:count]))
    return found


def distinct(minima: Sequence[Minimum], count: int) -> Sequence[Minimum]:
    """The `count` lowest different structures among the minima of several runs of one system."""
    if not any(minimum.potential.is_calculator for minimum in minima):
        return lowest_distinct(minima, count)
    kept: list[Minimum] = []
    for minimum in sorted(minima, key=lambda minimum: minimum.energy):
        if len(kept) < count and not any(same_minimum(minimum, other) for other in kept):
            kept.append(minimum)
    return kept


def thermal_energies(potential: Potential, temperatures: object = None) -> Array:
    """kT in the model's unit, from such numbers or from kelvins ("300K").

    With no temperatures, there are 15 even steps up to about the melting point.
    """
    if temperatures is None:
        step = float(f"{TEMPERATURE_STEP * potential.scale.energy:.1g}")
        return step * np.arange(1, TEMPERATURE_STEPS + 1, dtype=np.float64)

    def read(item: object) -> float:
        if not (isinstance(item, str) and item.upper().endswith("K")):
            return real_number("temperature", item, above=0)
        if potential.energy_unit != "eV":
            raise InputError(f"{potential.spec} has no scale in kelvins: give kT, not {item}")
        return BOLTZMANN * real_number("temperature", item[:-1].strip(), above=0)

    return np.array(listed("temperatures", temperatures, read))
