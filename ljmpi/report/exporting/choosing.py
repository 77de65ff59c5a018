"""Which structures of a result file are exported."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ljmpi.basics.errors import InputError, LjmpiError
from ljmpi.energies import plain
from ljmpi.energies.supports.relaxing import energy_and_force
from ljmpi.methods.batches.replaying import replay
from ljmpi.potentials.published import hit_tolerance
from ljmpi.report.statistics.selection import listing
from ljmpi.structure.labels import labels
from ljmpi.systems.minima import Minimum, lowest_distinct
from ljmpi.systems.records import CONVERGED, SUPPORT_ALONE
from ljmpi.systems.run import Run, RunHeader

PER = {"motif": "motif", "fine-motif": "fine_motif"}


class Exported(NamedTuple):
    """A structure that was chosen for export, and the run that it came from."""

    run: RunHeader
    structure: Minimum
    converged: bool = True


Ranked = list[tuple[int, Exported]]  # each after its place among its system's minima, from 1


def lowest(runs: Sequence[RunHeader], count: int, per: str | None) -> Ranked:
    """The `count` lowest distinct minima of these runs of one system, or of each motif in them."""
    run_of = {minimum: run for run in runs for minimum in run.minima}
    if not run_of:
        raise InputError(f"no trial of size {runs[0].n_atoms} has reached a minimum")
    distinct = lowest_distinct(run_of, len(run_of) if per else count)
    chosen: Ranked = []
    seen: Counter[str] = Counter()
    for rank, minimum in enumerate(distinct, start=1):
        motif = getattr(labels(minimum), PER[per]) if per else ""
        seen[motif] += 1
        if seen[motif] <= count:
            _check_energy(run_of[minimum], minimum)
            chosen.append((rank, Exported(run_of[minimum], minimum, minimum.converged)))
    return chosen


def _check_energy(run: RunHeader, minimum: Minimum) -> None:
    potential, support = minimum.potential, minimum.support
    if not potential.can_evaluate:
        return
    if support and support.relaxes:
        energy = energy_and_force(minimum)[0]
    else:
        energy = plain.energy(minimum.positions, potential, minimum.species, support)
    if not abs(energy - minimum.energy) < hit_tolerance(run.potential):
        raise LjmpiError(
            f"a structure of {run.name} does not have its stored energy: run ljmpi verify"
        )


def holder_of(runs: Sequence[Run], trial: int) -> Run:
    """The one run that has this trial."""
    holders = [run for run in runs if trial in run.trials["index"]]
    if not holders:
        indices = [run.trials["index"] for run in runs if len(run.trials["index"])]
        there = "there are no trials yet"
        if indices:
            first, last = min(i[0] for i in indices), max(i[-1] for i in indices)
            there = f"the first is {first} and the last is {last}"
        raise InputError(f"there is no trial {trial}: {there}")
    if len(holders) > 1:
        raise InputError(
            f"{len(holders)} runs have trial {trial}: choose one with --run NAME{listing(holders)}"
        )
    return holders[0]


def ended(run: Run, trial: int) -> Exported:
    """Where a trial ended, or what a call was asked."""
    row = int(np.argmax(run.trials["index"] == trial))
    recorded = float(run.trials["energy"][row])
    if not np.isfinite(recorded):
        raise InputError(f"trial {trial} of {run.name} did not end at a finite energy")
    structure = _of_call(run, trial) if run.calls else replay(run, trial)
    if not abs(structure.energy - recorded) < hit_tolerance(run.potential):
        shown = run.potential.format_energy
        raise LjmpiError(
            f"trial {trial} of {run.name} replays to {shown(structure.energy)}, but the file "
            f"records {shown(recorded)}: run ljmpi verify"
        )
    if converged := bool(run.trials["status"][row] == CONVERGED):
        _check_energy(run, structure)
    return Exported(run, structure, converged)


def answered(runs: Sequence[RunHeader]) -> Ranked:
    """The structures of all the calls that gave an energy and forces, numbered from 1."""
    items = []
    for run in runs:
        for number, call in enumerate(run.calls):
            if call.usable or call.status == SUPPORT_ALONE:
                structure = _of_call(run, number)
                items.append(Exported(run, structure, structure.converged))
    if not items:
        cause = "these runs made none: they had no --calculator"
        if any(run.calls for run in runs):
            cause = "no call was answered"
        raise InputError(f"--calls writes a calculator's calls, but {cause}")
    return list(enumerate(items, start=1))


def _of_call(run: RunHeader, number: int) -> Minimum:
    """The structure that a call was asked about, with its answer."""
    call = run.calls[number]
    return call.as_minimum(run.system, number, call.status == CONVERGED)
