"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from operator import attrgetter
from typing import TYPE_CHECKING

from ljmpi.basics.grouping import grouped
from ljmpi.basics.showing import visible
from ljmpi.driver.describing import describe
from ljmpi.driver.parallel.team import Team
from ljmpi.driver.progress import Progress, Watcher, sample_of
from ljmpi.driver.settings.job import Job, Stage
from ljmpi.driver.settings.values import show_numbers
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.learned.calculated import CALLS, RERANK
from ljmpi.report.tables.naming import name_systems
from ljmpi.report.tables.text import counted
from ljmpi.systems import System

if TYPE_CHECKING:
    import rich.progress

# Lines in a log start this often, and thin out to the longest gap.
FIRST_LINE_SECONDS = 2.0
LONGEST_GAP_SECONDS = 60.0
_MAKER = attrgetter("method", "revision", "kernel")


@contextmanager
def progress_display(job: Job, team: Team) -> Iterator[Watcher]:
    """A watcher that shows the job's notes and progress, as suits standard error."""
    if not sys.stderr.isatty():
        yield _Log(job, team)
        return
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as RichProgress

    columns = BarColumn(bar_width=16), TextColumn("{task.description}", markup=False)
    with RichProgress(
        *columns, console=Console(file=sys.__stderr__), transient=True, auto_refresh=False
    ) as bar:
        yield _Bar(job, team, bar)


def _first_of(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _describe_stage(stage: Stage) -> str:
    """A line on what a stage will do, with the budget that was chosen if the user gave none."""
    sizes = f"N = {show_numbers(stage.sizes)}" if stage.sizes else "every size"
    if formulas := list(dict.fromkeys(map(str, stage.formulas.values()))):
        sizes = _first_of(formulas)
    models = [potential.spec for potential in stage.potentials if not potential.is_default]
    text = ", ".join([stage.method.name, *(p.spec for p in stage.potentials if models), sizes])
    if stage.calculator is not None:
        return _describe_calls(stage, sizes)
    if stage.trials is None:
        if stage.timed and stage.method.added_atoms is None:
            return f"{text}: the runs share the duration"
        if stage.method.round_size:
            rounds = f"{counted(stage.patience, 'round')} of {stage.method.round_size} trials"
            return f"{text}: ends after {rounds} with no lower energy"
        if stage.method.rounds:
            return f"{text}: explores until it finds nothing new"
        if stage.is_derived and stage.method.added_atoms is None:
            return f"{text}: the default trials, from the given structures"
    systems = sample_of(stage)[0] or [System.of(2)]
    budgets = [stage.budget(system, stage.method, stage.revision) for system in systems]
    if all(budget.judged for budget in budgets):
        return f"{text}: goes on until independent trials agree (set --trials to fix their number)"
    low, high = min(b.trials for b in budgets), max(b.trials for b in budgets)
    trials = counted(high, "trial") if low == high else f"{low:,} to {high:,} trials"
    chosen = " (the default; set --trials to change it)" if stage.trials is None else ""
    if stage.until_known or stage.target is not None:
        return f"{text}: each run ends at its first hit, or gives up after {trials}{chosen}"
    return f"{text}: {trials} a run{chosen}"


def _describe_calls(stage: Stage, sizes: str) -> str:
    text = f"{stage.method.name}, {stage.calculator}, {sizes}"
    if stage.trials:
        return f"{text}: at most {counted(stage.trials, 'call')} a run"
    each = "structure" if stage.method is RERANK else "run"
    return f"{text}: at most {CALLS} calls a {each} (the default; set --calls to change it)"


class _Log(Watcher):
    """Prints a line of progress now and then, less often as time goes on."""

    def __init__(self, job: Job, team: Team) -> None:
        self._job, self._team = job, team
        self._introduced = False
        self._gap = FIRST_LINE_SECONDS
        self._next_line = time.monotonic() + self._gap

    def note(self, text: str) -> None:
        with suppress(OSError):  # a full or closed log is no reason to end the search
            print(text, file=sys.stderr, flush=True)

    def wave_started(self, wave: list[Strategy]) -> None:
        if not self._introduced:
            self._introduced = True
            self._introduce()
        if not wave or wave[0].header.spec.lent:
            return
        if resumed := sum(run.resumed_trials for run in wave):
            sizes = show_numbers(run.header.n_atoms for run in wave if run.resumed_trials)
            state = "already finished" if all(run.finished for run in wave) else "resuming"
            held = counted(resumed, "call" if wave[0].header.potential.is_calculator else "trial")
            self.note(f"{wave[0].header.method}, N = {sizes}: {state}, {held} stored")
        seeking = [
            run.header.system for run in wave if run.budget.until_known and not run.stops_at_hit
        ]
        if seeking:
            self.note(
                f"No best known energy for {name_systems(seeking)}: "
                "--until-known cannot stop those runs"
            )
        stored = (run.header for run in wave if run.resumed_trials and not run.header.calls)
        for (method, revision, kernel), runs in grouped(stored, _MAKER).items():
            if (revision, kernel) != (METHODS[method].revision, self._team.kernel):
                verb, pronoun = ("are", "them") if len(runs) > 1 else ("is", "it")
                self.note(
                    f"{_first_of([run.name for run in runs])} {verb} kept as revision {revision} "
                    f"of {method} made {pronoun}, with the {kernel} kernel"
                )

    def _introduce(self) -> None:
        self.note(f"ljmpi on {self._team.description}, {self._team.kernel} kernel")
        for stage in self._job.stages:
            for text in (_describe_stage(stage), *stage.surroundings.notes):
                self.note(text)

    def advanced(self, progress: Progress) -> None:
        if time.monotonic() >= self._next_line:
            self.note(f"[{progress.fraction:4.0%}] {describe(progress)}")
            self._gap = min(2 * self._gap, LONGEST_GAP_SECONDS)
            self._next_line = time.monotonic() + self._gap


class _Bar(_Log):
    """Redraws one bar in place."""

    def __init__(self, job: Job, team: Team, bar: "rich.progress.Progress") -> None:
        super().__init__(job, team)
        self._bar = bar
        self._task = bar.add_task("", total=1)

    def advanced(self, progress: Progress) -> None:
        self._bar.update(
            self._task,
            completed=progress.fraction,
            description=visible(describe(progress)),
            refresh=True,
        )
