"""Turns a job into waves of independent runs. A wave may need the results of earlier ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from ljmpi.basics.errors import InputError, LjmpiError
from ljmpi.driver import calculator_plan, lending, relaxed_supports, rounds, salvaging, starts
from ljmpi.driver.ledger import Ledger
from ljmpi.driver.settings.checks import check_runs
from ljmpi.driver.settings.job import Job, Stage, asked_again
from ljmpi.driver.sources import with_pools
from ljmpi.driver.starts import Pools
from ljmpi.driver.strategy import Strategy
from ljmpi.methods.base import Method
from ljmpi.methods.paper.correction import CORRECTION
from ljmpi.store.reading import headers_so_far
from ljmpi.store.results import Results
from ljmpi.systems import System
from ljmpi.systems.minima import Parent, lowest_distinct
from ljmpi.systems.run import Budget, RunSpec

# Of a duration, what lending or relaxing a support gets, against the independent runs.
LATER_SHARE = 0.25
# A timed job can begin and save no more than these, so its other runs wait for a later wave.
RUNS_A_SECOND, LEAST_WAVE = 300, 1000


class Plan:
    """Reads and checks the starting structures at once, so that bad input costs no work."""

    def __init__(self, job: Job, kernel: str, note: Callable[[str], None]) -> None:
        self._job, self._kernel, self._note = job, kernel, note
        self._stages: list[tuple[Stage, Pools | None]] = []
        self._searched: list[tuple[Stage, list[Strategy]]] = []
        self.ledgers: dict[str, Strategy] = {}
        for stage in job.stages:
            if stage.calculator is not None:
                self._stages.append(calculator_plan.prepared(job, stage, note))
                check_runs(self.stages[-1])  # its source may have changed its systems
                continue
            stage, source = _as_stored(stage, job), None
            if stage.source is not None:
                stage, source = with_pools(job, stage, kernel, note)
            if stage.is_derived:
                earlier = (system for other in self.stages for system in other.all_systems())
                stage = starts.with_systems(
                    stage, dict.fromkeys(earlier) if source is None else source
                )
            if relaxed_supports.is_wanted(stage):
                stage = relaxed_supports.held_still(stage)
            self._stages.append((stage, source))
        for potential in dict.fromkeys(one for stage in self.stages for one in stage.potentials):
            for text in potential.notes:
                note(text)
        if job.one_run and self.stages[0].has_several_runs:
            raise InputError("this call makes one run: use search_all for several sizes or values")

    @property
    def stages(self) -> list[Stage]:
        return [stage for stage, _ in self._stages]

    @property
    def expected_runs(self) -> int:
        """Those of all waves, as shares of a duration. A hit can spare some."""
        return sum(
            math.ceil(stage.n_runs * (1 + stage.corrects + LATER_SHARE * _later_phases(stage)))
            for stage in self.stages
        )

    def waves(self, results: Results) -> Iterator[list[Strategy]]:
        """Each wave must be finished before the next is asked for."""
        self._results = results
        for stage, pools in self._stages:
            runs: list[Strategy] = []
            self._searched.append((stage, runs))
            for wave in self._waves_of(stage, pools):
                runs += wave
                yield wave
            if stage.lends:
                yield from lending.waves(
                    runs, partial(self._usual_trials, stage), partial(self._start, stage)
                )
            if relaxed_supports.is_wanted(stage):
                earlier = list(self.ledgers.values())
                yield from relaxed_supports.waves(stage, earlier, self._start, self._note)

    def salvaged(self) -> Iterator[Strategy]:
        """Once the duration is over: runs that keep what unfinished trials have found."""
        for stage, runs in self._searched:
            yield from salvaging.runs(runs, partial(self._start, stage))

    def _waves_of(self, stage: Stage, pools: Pools | None) -> Iterator[list[Strategy]]:
        if pools is None:
            earlier = self.ledgers.values() if stage.is_derived else ()
            pools = starts.pools_of(run.header for run in earlier)
        if stage.calculator is not None:
            wave = calculator_plan.ledgers(
                self._job, stage, pools, self._kernel, self._results, self._note
            )
            self.ledgers |= {run.header.name: run for run in wave}
            yield wave
        elif stage.method.added_atoms:
            yield from self._chain(stage, pools)
        elif stage.is_derived:
            derived = (self._derive(stage, stage.method, one, pools) for one in stage.all_systems())
            yield [run for runs in derived for run in runs]
        else:
            yield from self._searches(stage)

    def _searches(self, stage: Stage) -> Iterator[list[Strategy]]:
        seconds = self._job.time_limit or self._job.duration
        most = None if seconds is None else max(LEAST_WAVE, int(RUNS_A_SECOND * min(seconds, 1e6)))
        stored, specs = self._results.headers, stage.all_specs()
        kept = (
            {run.spec.trial_key: run.spec.keep for run in stored.values()}
            if stage.method.rounds is None
            else {}
        )
        while some := list(islice(specs, most)):
            new = (spec for spec in some if kept and spec.name not in stored)
            if keep := next(filter(None, (kept.get(spec.trial_key) for spec in new)), None):
                self._note(
                    f"This search is stored with --keep {keep}. With --keep {stage.keep} it is a "
                    "new run, which computes the same trials again"
                )
                kept.clear()  # said once
            yield [self._start(stage, spec) for spec in some]

    def _chain(self, stage: Stage, pools: Pools) -> Iterator[list[Strategy]]:
        """The potentials go up the sizes side by side."""
        for n in stage.sizes:
            systems = list(stage.systems(n))
            for method in [stage.method] + [CORRECTION] * stage.corrects:
                wave = [run for one in systems for run in self._derive(stage, method, one, pools)]
                if wave:
                    yield wave
                for run in wave:
                    pools[run.header.system] += rounds.as_parents([run.header])
                systems = [run.header.system for run in wave if not run.found_its_goal]

    def _derive(self, stage: Stage, method: Method, system: System, pools: Pools) -> list[Strategy]:
        if method.added_atoms is None:
            parents = starts.nearest(pools, system)
        else:
            parents = pools[replace(system, n_atoms=system.n_atoms - method.added_atoms)]
        pool = lowest_distinct(
            (one.spelled_as(system.potential) for one in parents), stage.keep, by_radii=True
        )
        if not pool:
            raise LjmpiError(f"{system} has no minimum to start from: allow more trials")
        specs = stage.specs_of(system, method)
        return [self._start(stage, rounds.with_origin(spec, pool), pool) for spec in specs]

    def _start(
        self, stage: Stage, spec: RunSpec, pool: Sequence[Parent] = (), budget: Budget | None = None
    ) -> Ledger:
        method = stage.method if spec.method == stage.method.name else CORRECTION
        revision = stage.revision if method is stage.method else None
        stored = self._results.headers.get(spec.name)
        # A stored run keeps its revision's default budget, or the same command would extend it.
        begun = stored.revision if stored and stored.revision in method.revisions else None
        budget = budget or stage.budget(spec.system, method, revision or begun)
        ledger = Ledger(spec, budget, self._kernel, self._results, pool, revision)
        self.ledgers[spec.name] = ledger
        return ledger

    def _usual_trials(self, stage: Stage, run: Strategy) -> int:
        return stage.trials or stage.method.default_trials(run.header.system, run.header.revision)


def _later_phases(stage: Stage) -> int:
    return stage.lends + relaxed_supports.is_wanted(stage)


def _as_stored(stage: Stage, job: Job) -> Stage:
    """Runs on a table that an earlier release read more coarsely go on with that reading."""
    if stage.formulas or not any(potential.earlier_key for potential in stage.potentials):
        return stage
    stored = {run.potential.key: run.potential for run in headers_so_far(job.output)}
    found = [stored.get(p.key) or stored.get(p.earlier_key or "", p) for p in stage.potentials]
    return stage if tuple(found) == stage.potentials else asked_again(stage, potential=found)
