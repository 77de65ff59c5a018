"""Whether a run's records agree with each other, its budget and its minima. Nothing is computed."""

from collections.abc import Iterator

import numpy as np

from ljmpi.driver import rounds
from ljmpi.methods.catalogue import METHODS, tolerances
from ljmpi.methods.rounds import Rounds
from ljmpi.report.statistics.success import usable_energies
from ljmpi.report.verification.calls import call_faults
from ljmpi.systems.records import CONVERGED, STATUS_NAMES
from ljmpi.systems.run import Run


def record_faults(run: Run) -> Iterator[str]:
    """A sentence for each way in which the run's stored parts contradict each other."""
    index = run.trials["index"]
    if (np.diff(index, prepend=-1) <= 0).any():
        yield "its trials are out of order, repeated or negative"
        return
    yield from _impossible_records(run)
    if not run.potential.is_calculator:
        yield from _minima_without_records(run)
        yield from (pool_faults := list(_pool_faults(run)))
        if run.complete and not pool_faults and not _could_be_complete(run):
            yield f"it is marked complete, but lacks some of its {run.budget.trials} trials"
    else:
        yield from call_faults(run)
    if len(index) and run.kernel not in {entry.get("kernel") for entry in run.invocations}:
        yield f"no recorded command used its kernel, {run.kernel}"


def _impossible_records(run: Run) -> Iterator[str]:
    trials = run.trials
    energy, seconds = trials["energy"], trials["seconds"]
    tests = {
        "an unknown status": ~np.isin(trials["status"], list(STATUS_NAMES)),
        "an impossible energy": (trials["status"] == CONVERGED) & ~np.isfinite(energy),
        "no local search": trials["local_searches"] < 1,
        "fewer evaluations than local searches": trials["evaluations"] < trials["local_searches"],
        "an impossible time": ~(np.isfinite(seconds) & (seconds >= 0)),
    }
    for fault, wrong in tests.items():
        if count := np.count_nonzero(wrong):
            yield f"{count} trial(s) have {fault}, first trial {trials['index'][wrong.argmax()]}"


def _minima_without_records(run: Run) -> Iterator[str]:
    """A fault for each minimum, or parent of the run's own, that its trial does not bear out."""
    index, energies = run.trials["index"], usable_energies(run)
    found = [(f"minimum {k}", minimum) for k, minimum in enumerate(run.minima)]
    found += [(f"parent {k}", p) for k, p in enumerate(run.parents) if p.source == run.name]
    rows = np.searchsorted(index, [minimum.trial for _, minimum in found])
    for (name, minimum), row in zip(found, rows, strict=True):
        if row == len(index) or index[row] != minimum.trial:
            yield f"{name} comes from trial {minimum.trial}, which is not recorded"
        elif not abs(energies[row] - minimum.energy) < tolerances(run.spec).energy:
            shown = run.potential.format_energy
            yield (
                f"{name} has the energy {shown(minimum.energy)}, but its trial, "
                f"{minimum.trial}, converged to {shown(energies[row])}"
            )


def _rounds_of(run: Run) -> Rounds | None:
    """How its method works in rounds. None if it does not, or if it is unknown here."""
    method = METHODS.get(run.method)
    return method.rounds if method and run.revision in method.revisions else None


def _pool_faults(run: Run) -> Iterator[str]:
    method, derived = METHODS.get(run.method), "origin" in run.settings
    added_atoms = method.added_atoms if method else None
    parent_sizes = {parent.n_atoms for parent in run.parents}
    if method and bool(run.pools) != (derived or bool(method.rounds) or added_atoms is not None):
        yield "its parents are missing" if not run.pools else "it has parents, but its method none"
    elif not all(max(pool) < len(run.parents) if pool else not derived for pool in run.pools):
        yield "a pool is empty, or names a parent that is not stored"
    elif added_atoms is not None and parent_sizes != {run.n_atoms - added_atoms}:
        yield f"its parents do not have {run.n_atoms - added_atoms} atoms"
    elif derived and run.pools and not _has_its_origin(run):
        yield "its parents are not the structures that it started from"
    elif run.pools:
        yield from _round_faults(run)


def _has_its_origin(run: Run) -> bool:
    return rounds.with_origin(run.spec, [run.parents[k] for k in run.pools[0]]).name == run.name


def _round_faults(run: Run) -> Iterator[str]:
    index, parents = run.trials["index"], run.trials["parent"]
    spans = [(parents, [k for pool in run.pools for k in pool or (-1,)])]
    if method_rounds := _rounds_of(run):
        if (last := index.max(initial=-1)) >= rounds.rounds_end(run):
            yield f"trial {last} belongs to a round that has no pool"
        ends = [method_rounds.round(run, number).end for number in range(len(run.pools))]
        by_round = np.split(parents, np.searchsorted(index, ends))
        spans = [
            (some, list(pool or (-1,))) for some, pool in zip(by_round, run.pools, strict=False)
        ]
    if not all(np.isin(some, pool).all() for some, pool in spans):
        yield "a trial names a parent that is not in its pool"


def _could_be_complete(run: Run) -> bool:
    """A run ends with its budget, at its first hit, or when its rounds lose patience."""
    budget, index = run.budget, run.trials["index"]
    stop_energy = budget.stop_energy(run.system)
    first, end = budget.first_trial, budget.first_trial + budget.trials
    hits = index[(index >= first) & (usable_energies(run) <= stop_energy)]
    if len(hits):
        end = min(end, int(hits[0]) + 1)
    if budget.patience and run.pools:
        if not _rounds_of(run):
            end = min(end, len(index))
        elif rounds.patience_has_run_out(run, budget.patience):
            end = min(end, rounds.rounds_end(run))
    return bool(np.count_nonzero((index >= first) & (index < end)) == end - first)
