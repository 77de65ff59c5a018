"""The pools of parents of a derived run: one for each round, fixed before the round starts."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.rounds import Round, Rounds
from ljmpi.systems.minima import Parent
from ljmpi.systems.run import Budget, RunHeader, RunSpec


def with_origin(spec: RunSpec, pool: Sequence[Parent]) -> RunSpec:
    """The spec with a digest of its starting structures, since others make another run."""
    digest = hashlib.sha256(b"".join(parent.positions.tobytes() for parent in pool))
    for parent in pool:
        if parent.species is not None:
            digest.update(parent.species.tobytes())
    return replace(spec, settings={**spec.settings, "origin": digest.hexdigest()[:16]})


def as_parents(runs: Iterable[RunHeader]) -> list[Parent]:
    """The minima of these runs, each marked with its run's name."""
    return [Parent.of(minimum, run.name) for run in runs for minimum in run.minima]


def _rounds_of(run: RunHeader) -> Rounds:
    rounds = METHODS[run.method].rounds
    assert rounds, f"{run.method} has no rounds"
    return rounds


def current(run: RunHeader) -> Round:
    """The round of the run's newest pool. A method without rounds has one, which never ends."""
    if rounds := METHODS[run.method].rounds:
        return rounds.round(run, len(run.pools) - 1)
    return Round(run.pools[0] if run.pools else ())


def expected_trials(run: RunHeader, now: Round, budget: Budget) -> int:
    """A guess, for showing progress. Patience ends a run long before its budget does."""
    rounds = METHODS[run.method].rounds
    if not (rounds and budget.patience):
        return budget.trials
    one_more_round = now.end + (now.end - now.start)
    return max(rounds.likely_end(run, budget.patience), one_more_round)


def with_next_pool(run: RunHeader) -> RunHeader:
    """The run with the pool of its next round added."""
    return _rounds_of(run).with_next_pool(run)


def rounds_end(run: RunHeader) -> int:
    """The first trial that has no pool yet."""
    return _rounds_of(run).round(run, len(run.pools) - 1).end


def patience_has_run_out(run: RunHeader, patience: int) -> bool:
    """At the end of a round: has the run gone on for long enough without a find?"""
    return _rounds_of(run).patience_has_run_out(run, patience)
