"""What a finished job says besides its table: what it missed, and how to search on."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from ljmpi.basics.grouping import grouped
from ljmpi.driver import lending
from ljmpi.driver.settings.job import Job
from ljmpi.driver.settings.values import show_numbers
from ljmpi.driver.strategy import Strategy
from ljmpi.energies import plain
from ljmpi.potentials import published
from ljmpi.report.statistics.evidence import Evidence, evidence, standing
from ljmpi.report.statistics.success import from_scratch
from ljmpi.report.tables.naming import name_systems
from ljmpi.report.tables.text import counted
from ljmpi.report.tables.units import energy_text
from ljmpi.systems import System
from ljmpi.systems.records import SUPPORT_ALONE
from ljmpi.systems.run import RunHeader

THIN = 2  # hits: with more, further trials of a method that has no stopping rule add little
MORE_TRIALS = 5  # the factor by which a run with thin evidence is worth extending
MORE_OF_A_LADDER = 1.5  # its later trials are longer, so this at least doubles its work
# Why evidence is thin.
CUT_SHORT = "the search ended before its stopping rule was met"
CEILING = "the search reached the ceiling of its budget before its stopping rule was met"
FEW_HITS = "too few independent trials reached the best energy"


def without_minimum(ledgers: Sequence[Strategy]) -> list[str]:
    """A sentence for each method that found no minimum of some system, with cause and cure."""
    solved = {(run.header.system, run.header.method) for run in ledgers if run.header.minima}
    empty = [
        run
        for run in ledgers
        if run.tally.trials and (run.header.system, run.header.method) not in solved
    ]
    return [
        f"No minimum was found at {name_systems(run.header.system for run in runs)} "
        f"by {method}: {_why_no_minimum(runs)}"
        for method, runs in grouped(empty, lambda run: run.header.method).items()
    ]


def _why_no_minimum(runs: Sequence[Strategy]) -> str:
    if runs[0].header.calls:
        calls = [call for run in runs for call in run.header.calls]
        if all(call.status == SUPPORT_ALONE for call in calls):
            return "the support alone took every call, and no cluster was computed. Raise --calls"
        alone = sum(not len(call.positions) for call in calls)
        bare = f", and the support alone took {counted(alone, 'call')}" if alone else ""
        return f"no call gave a sound structure{bare}. Raise --calls"
    trials, ends = sum(run.tally.trials for run in runs), []
    if failures := sum(run.tally.failures for run in runs):
        ends.append(f"{failures:,} did not converge")
    if failures < trials:
        ends.append(f"{trials - failures:,} ended in fragments or on a saddle")
    cure = "Choose a smaller --box" if "box" in runs[0].header.settings else "Raise --trials"
    return f"of {counted(trials, 'trial')}, {' and '.join(ends)}. {cure}"


def thin_runs(ledgers: Sequence[Strategy]) -> list[Strategy]:
    """The searches of a potential that are worth going on with, as their evidence is thin."""
    thin, begun = [], (run for run in ledgers if run.tally.trials and not run.header.calls)
    for runs in grouped(begun, lambda run: run.header.system).values():
        found = evidence(runs)
        if not (found and found.thin) or any(run.found_its_goal for run in runs):
            continue
        if judged := [r for r in runs if _is_default_search(r) or _cause(r) == CEILING]:
            thin += judged
        elif found.hits <= THIN:
            thin += [run for run in runs if run.is_search and from_scratch(run.header)]
    return thin


def thin_evidence(thin: Sequence[Strategy]) -> str:
    """A sentence that says where the evidence is thin, and why."""
    places = (
        f"at {name_systems(run.header.system for run in runs)}: {cause}"
        for cause, runs in grouped(thin, _cause).items()
    )
    return f"Thin evidence {', and '.join(places)}, so a lower energy may exist"


def more_trials(thin: Sequence[Strategy]) -> int:
    """A number of trials that takes each of these runs usefully further."""
    return max(map(_more_trials, thin))


def _more_trials(run: Strategy) -> int:
    more = math.ceil(run.tally.trials * (MORE_OF_A_LADDER if _has_ended(run) else MORE_TRIALS))
    if run.judgement and _cause(run) == CUT_SHORT:
        return max(more, run.judgement.fewest_trials)
    return more


def continuation(job: Job, thin: Sequence[Strategy]) -> str:
    """The command as it was typed, with a budget that takes these runs further."""
    trials, stage = more_trials(thin), job.stages[0]
    # The default budget goes on until the stopping rule is met, and a duration starts anew.
    only_by_flag = job.typed and not (job.typed.flags.get("config") or stage.first_trial)
    default_will_do = only_by_flag and all(_cause(run) == CUT_SHORT for run in thin)
    needs_none = default_will_do or (stage.timed and not stage.trials)
    systems = [run.header.system for run in thin]
    if command := job.pasteable(systems, trials=None if needs_none else trials):
        return _offered(job, "To search on", command)
    return f"To search on, set trials = {trials} in their stage of the job file"


def calculator_advice(
    job: Job, runs: Sequence[RunHeader], lowest: Mapping[System, Evidence]
) -> Iterator[str]:
    """How to confirm a calculator's lowest structures: by more calls, or else by another seed.

    `runs` are this job's and the output file's, and `lowest` has the systems of this job.
    """
    thin = [s for s, found in lowest.items() if found.thin and s.potential.is_calculator]
    runs = [run for run in runs if run.system in thin and run.budget.target is None]
    if loose := [run for run in runs if not lowest[run.system].minimum.converged]:
        changes: dict[str, object] = {"calls": 2 * max(run.budget.trials for run in loose)}
        systems = [run.system for run in loose]
        purpose = f"The lowest structure of {name_systems(systems)} has not converged. To go on"
    elif searches := [run for run in runs if not run.parents]:
        seeds = {*job.stages[0].seeds, max(run.seed for run in searches) + 1}
        changes, systems = {"seed": show_numbers(seeds)}, [run.system for run in searches]
        purpose = f"To test {name_systems(systems)} with another seed"
    else:
        return
    if command := job.pasteable(systems, **changes):
        yield _offered(job, purpose, command)


def _offered(job: Job, purpose: str, command: str) -> str:
    unsaved = "" if job.output else " (from the start, as nothing was saved)"
    return f"{purpose}{unsaved}:\n  {command}"


def _has_ended(run: Strategy) -> bool:
    return run.judgement is not None and run.judgement.has_ended


def _cause(run: Strategy) -> str:
    """Why the run's evidence is thin."""
    if _is_default_search(run) and not _has_ended(run):
        return CUT_SHORT
    if run.judgement and run.judgement.at_ceiling:
        return CEILING
    return FEW_HITS


def _is_default_search(run: Strategy) -> bool:
    """Only such a run can confirm an energy: short trials of one kind may all make one mistake."""
    return run.judgement is not None and from_scratch(run.header)


def lending_summary(ledgers: Sequence[Strategy]) -> str | None:
    """A sentence on what the runs from neighbours' structures achieved, if there were any."""
    ledgers = [run for run in ledgers if not run.header.spec.is_salvaged]
    lent = [run for run in ledgers if run.header.spec.lent]
    if not lent:
        return None
    better = lending.improvements(ledgers)
    where = f"the energy at {name_systems(run.header.system for run in better)}"
    return (
        f"Lending made {counted(len(lent), 'short run')} from the structures of neighbours, and "
        f"lowered {where if better else 'no energy'}"
    )


def announcement(run: RunHeader) -> str | None:
    """What to say of an energy below the published table, which is first recomputed."""
    if not run.minima or standing(run.best.energy, run.system) != "below":
        return None
    best, reference = run.best, run.system.best_known or 0.0
    recomputed = plain.energy(best.positions, run.potential, best.species)
    shown = partial(energy_text, potential=run.potential)
    claim = f"{run.system}, trial {best.trial}, has the energy {shown(best.energy)}"
    if abs(recomputed - best.energy) < published.hit_tolerance(run.potential):
        return (
            f"Below the published table: {claim}, where the table has {shown(reference)}. "
            f"An independent recomputation confirms it: {shown(recomputed)}"
        )
    return f"Do not trust this result: {claim}, but recomputing it gives {shown(recomputed)}"
