"""Everything that `ljmpi summary` says, before it takes the form of text, JSON or CSV."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ljmpi.basics.grouping import grouped
from ljmpi.report.statistics.collection import GatheredRun, Sources, gather
from ljmpi.report.statistics.evidence import standing
from ljmpi.report.statistics.pairing import Comparison, comparisons
from ljmpi.report.statistics.success import Statistics, by_setting, statistics
from ljmpi.report.tables.calls import call_notes
from ljmpi.report.tables.naming import origin
from ljmpi.report.tables.units import energy_text

NO_REFERENCE = "with no published energy, hits are trials that reached the lowest found"
MOST_FOR_PEOPLE = 5000  # searches with a row each, in text and in the report
STOPPED = "stopped at a hit"


@dataclass(frozen=True)
class Line:
    """One row of a summary: a run, or the pooled runs of one setting."""

    runs: Sequence[Any]  # gathered runs, or the header of one that a job has just made
    label: str
    statistics: Statistics

    @property
    def complete(self) -> bool:
        """Whether all its runs have finished."""
        return all(run.complete for run in self.runs)

    @property
    def notes(self) -> list[str]:
        """What a reader must know to read its numbers rightly, in short phrases."""
        run, found = self.runs[0], self.statistics
        notes = [] if self.complete else ["unfinished"]
        if found.best_energy is not None and standing(found.best_energy, run.system) == "below":
            notes.append("below the published table: check it with ljmpi verify")
        if run.potential.is_calculator:
            return notes + call_notes(run)
        if found.goal_kind == "target" and found.goal is not None:
            target = energy_text(found.goal, run.potential, ".12g")
            notes.append(f"hits are trials that reached the target {target}")
        elif found.goal_kind == "best found":
            notes.append(NO_REFERENCE)
        if found.stopped_at_hit:
            notes.append(STOPPED)
        if any(one.minima for one in self.runs) and found.at_best_found not in (0, found.hits):
            notes.append(f"{found.at_best_found} at the best found")
        if start := origin(run):
            notes.append(f"not from scratch: {start}")
        if found.not_converged:
            notes.append(f"{found.not_converged} not converged")
        return notes


@dataclass(frozen=True)
class Summary:
    """The rows of the tables of runs, of pooled seeds and of paired settings."""

    runs: list[Line]
    pooled: list[Line]
    paired: list[Comparison]
    unlisted: int = 0  # runs that have no row, because there are too many


def summarise(sources: Sources, most_searches: int | None = None) -> Summary:
    """Summarise result files, runs, or a list of either.

    Runs after the first `most_searches` searches get no row, and count only in the pooled ones.
    """
    runs = gather(sources)
    searches = [k for k, run in enumerate(runs) if not run.spec.lent]
    end = next(iter(searches[most_searches or len(runs) :]), len(runs))
    namesakes = grouped(runs, lambda run: (run.system, run.seed, run.spec.title))

    def label(run: GatheredRun) -> str:
        text = run.spec.title
        alike = namesakes[run.system, run.seed, text]
        if len(alike) == 1:
            return text
        if len({other.spec.keep for other in alike}) == len(alike):
            return f"{text} keep={run.spec.keep}"
        return f"{text} [{run.name.rpartition('-')[2]}]"

    pools = [group for group in by_setting(runs) if len(group) > 1]
    return Summary(
        runs=[Line([run], label(run), statistics([run])) for run in runs[:end]],
        pooled=[Line(group, label(group[0]), statistics(group)) for group in pools],
        paired=list(comparisons(runs[:end])),
        unlisted=len(runs) - end,
    )
