"""Dividing a long trial into steps, which many ranks compute and which a checkpoint can hold.

A step is a pure function of a snapshot of the population, of the child that it goes on with, and
of its number. Rank 0 takes in the results in the order of their numbers, and after each it
proposes new steps from the population as it then stands, until L are under way. The lag L follows
from the population's age and budget, and never from the number of ranks. So any team, and any
sequence of interruptions, gives the same bits.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.default.families import family_of
from ljmpi.methods.default.ladder import FIRST_SHARED, LONG_WORK, Ladder, evaluation_work
from ljmpi.methods.trials import Confirmed, Pool, StopFlag
from ljmpi.potentials.base import Species
from ljmpi.systems import System
from ljmpi.systems.records import Records, ends_at_hit
from ljmpi.systems.run import RunSpec

if TYPE_CHECKING:
    from ljmpi.kernels.explore_baseline import PopulationTemplate

# Seconds here are those that `evaluation_work` predicts, and are the same on every machine.
SHORTEST_STEP, LONGEST_STEP = 0.05, 0.8
LONGEST_MOVE = 0.4  # seconds of dynamics, within which a step cannot end
STEPS_OF_A_LANE = 24  # a population at its widest makes at least this many steps, one after another
# The lag is the least of: one for this many short trials' worth of work done so far, WIDTH times
# the root of the budget in seconds, and MOST_LAG. A brief population is not worth sharing.
TRIALS_A_LANE, WIDTH, MOST_LAG, BRIEF_SECONDS = 3, 4, 256, 0.3
SENT_ATOMS, FEWEST_SENT = 4000, 8  # a step gets this many atoms of parents, or this many parents
DIVIDED_FROM = 6e4  # nanoseconds an evaluation, from which even a short trial is divided


class Task(NamedTuple):
    """What one step is to do. Step 0 has no population yet."""

    population: bytes
    child: bytes  # empty, or the one that an earlier step left unfinished
    evaluations: int
    ahead: int = 0  # the evaluations of the other steps that are under way
    is_alone: bool = True  # there are none, so it gets the whole population and returns it whole
    founds: bool = False  # it begins one of the short trials that found the population


class Outcome(NamedTuple):
    """What a step found and learned."""

    population: bytes
    child: bytes
    is_alone: bool
    seconds: float  # of CPU time


class Ending(NamedTuple):
    """A population that has made all its steps, and the CPU seconds that they took."""

    population: bytes
    seconds: float


@dataclass
class Snapshot:
    """All that is needed to go on with a divided trial."""

    population: bytes  # after the steps that have been taken in
    seconds: float
    absorbed: int  # the number of those steps
    steps: dict[int, Task | Outcome]  # the later ones, by number: still to do, or done


def breeding_table(system: System) -> dict[str, Any]:
    """What a SharedExplorer needs besides the Tuning of a short trial."""
    work = evaluation_work(system)
    return {
        "breeding": asdict(family_of(system).breeding(system)),
        "long_budget": int(LONG_WORK / work),
        "longest_move": max(100, int(LONGEST_MOVE * 1e9 / work)),
    }


def divides_short_trials(system: System) -> bool:
    """Whether they are so long that a stop should not lose one."""
    return evaluation_work(system) >= DIVIDED_FROM


class DividedTrial:
    """Rank 0's side of one divided trial: it proposes steps, and absorbs them in order."""

    def __init__(
        self, system: System, template: "PopulationTemplate", snapshot: Snapshot | None = None
    ) -> None:
        """Raises ValueError if the snapshot is damaged."""
        self._population = template.new_population()
        self._seconds_each = 1e-9 * evaluation_work(system)  # evaluation
        self._sent = max(FEWEST_SENT, SENT_ATOMS // system.n_atoms)
        if snapshot is None:
            snapshot = Snapshot(b"", 0.0, 0, {0: Task(b"", b"", self._evaluations(SHORTEST_STEP))})
        elif snapshot.population:
            self._population.replace(snapshot.population)
        self._seconds, self._absorbed = snapshot.seconds, snapshot.absorbed
        self.steps = dict(snapshot.steps)

    @property
    def evaluations(self) -> int:
        """Those of the steps that it has absorbed."""
        return self._population.spent

    @property
    def lowest(self) -> float:
        """The lowest energy so far, in bonds and in single precision."""
        return self._population.lowest if self._absorbed else math.inf

    def to_do(self) -> list[int]:
        """The numbers of the steps that have been proposed and have no outcome yet."""
        return [number for number, step in self.steps.items() if isinstance(step, Task)]

    def ending(self) -> Ending | None:
        """None until the last step is in."""
        return None if self.steps else Ending(self._population.in_bytes(), self._seconds)

    def cut_short(self) -> Ending:
        """An ending that only relaxes the lowest structure so far."""
        return Ending(self._population.without_last_effort(), self._seconds)

    def snapshot(self) -> Snapshot:
        population = self._population.in_bytes() if self._absorbed else b""
        return Snapshot(population, self._seconds, self._absorbed, dict(self.steps))

    def absorb(self, number: int, outcome: Outcome) -> list[int]:
        """Note a step's outcome, and take in all that are next. Returns the new steps' numbers."""
        self.steps[number] = outcome
        first_new = self._absorbed + len(self.steps)
        while isinstance(next_one := self.steps.get(self._absorbed), Outcome):
            if next_one.is_alone:
                self._population.replace(next_one.population)
            else:
                self._population.absorb(next_one.population, len(self.steps))
            del self.steps[self._absorbed]
            self._absorbed += 1
            self._seconds += next_one.seconds
            self._propose(next_one.child)
        return list(range(first_new, self._absorbed + len(self.steps)))

    def _propose(self, child: bytes) -> None:
        """A step that goes on with the child, and as many new ones as the lag allows."""
        population, under_way = self._population, len(self.steps)
        children = [child] if child else []
        if (budget := population.budget) is None:
            # A founding trial that has proved long goes on in ever longer steps.
            length = min(3 * population.spent, self._evaluations(LONGEST_STEP / 2))
            while population.claim_founding_walk():
                children.append(b"")
        else:
            lag, length = self._pace(budget)
            children += [b""] * (lag - under_way - len(children))
            left = math.ceil((budget - population.spent) / length) - under_way
            del children[max(left, 0) :]
        is_alone = under_way == 0 and len(children) == 1
        for one in children:
            number = self._absorbed + len(self.steps)
            if is_alone:
                snapshot = population.in_bytes()
            else:
                snapshot = population.sample_in_bytes(number, self._sent)
            ahead = length * len(self.steps)
            self.steps[number] = Task(snapshot, one, length, ahead, is_alone, budget is None)

    def _pace(self, budget: int) -> tuple[int, int]:
        """The lag at this age, and the evaluations of a step."""
        seconds, cost = budget * self._seconds_each, self._population.short_trial_cost
        widest = min(WIDTH * math.sqrt(seconds), MOST_LAG, 1 + budget / cost / TRIALS_A_LANE)
        if seconds < BRIEF_SECONDS:
            widest = 1
        lag = min(widest, 1 + self._population.spent / cost / TRIALS_A_LANE)
        step = min(max(seconds / (STEPS_OF_A_LANE * widest), SHORTEST_STEP), LONGEST_STEP)
        return int(lag), self._evaluations(step)

    def _evaluations(self, seconds: float) -> int:
        return max(1, int(seconds / self._seconds_each))


class SteppedTrials:
    """The trials of revision 4. `run` makes all the steps of a divided trial, one after another.

    In a job the ranks make those steps, and `run` is only given the `ending`.
    """

    def __init__(
        self,
        spec: RunSpec,
        kernel: str,
        pool: Pool,
        ladder: Ladder | None,
        table: Mapping[str, Any] | None = None,
    ) -> None:
        self.spec, self._ladder = spec, ladder
        table = {"revision": FIRST_SHARED, **breeding_table(spec.system), **(table or {})}
        self.kernel = family_of(spec.system).trials(spec, kernel, pool, table)
        self._first_divided = first_divided_short_trial(spec, bool(pool))
        self.ending: Ending | None = None

    def effort(self, index: int) -> float:
        populations = self._ladder.between(index, index + 1) if self._ladder else []
        return populations[0][1] if populations else 1.0

    def population_template(self) -> "PopulationTemplate":
        """It makes room on rank 0 for the population of a trial."""
        return self.kernel.explorer.population_template()

    def step(
        self, seed: int, family: int, index: int, number: int, task: Task, stop: StopFlag
    ) -> Outcome:
        """Compute one step of a trial. The outcome is worthless if `stop` has been set."""
        began, explorer = time.thread_time(), self.kernel.explorer
        population, child = task.population, task.child
        if number == 0:
            explorer.expect(effort=self.effort(index))
            self.kernel.begin(seed, family, index)
            population, child = explorer.state_in_bytes()
        population, child = explorer.step(population, child, number, *task[2:], stop)
        return Outcome(population, child, task.is_alone, time.thread_time() - began)

    def run(
        self,
        seed: int,
        family: int,
        first: int,
        records: Records,
        positions: Positions,
        species: Species,
        stop_energy: float,
        stop: StopFlag,
    ) -> int:
        done, end = 0, first + len(records)
        while done < len(records) and not stop[0]:
            index = first + done
            count = min(next_divided(index, self._ladder, self._first_divided), end) - index
            rows = slice(done, done + max(count, 1))
            arrays = records[rows], positions[rows], species[rows]
            if count:
                done += self.kernel.run(seed, family, index, *arrays, stop_energy, stop)
            elif ending := self._ending(seed, family, index, stop):
                self.kernel.explorer.expect(ended=ending.population)
                done += self.kernel.run(seed, family, index, *arrays, stop_energy, stop)
                self.kernel.explorer.expect()
                records["seconds"][rows] += np.float32(ending.seconds)
            if done < rows.stop or ends_at_hit(records[:done], stop_energy):
                break
        return done

    def confirm(
        self, positions: Positions, species: Species | None, stop: StopFlag
    ) -> Confirmed | None:
        return self.kernel.confirm(positions, species, stop)

    def _ending(self, seed: int, family: int, index: int, stop: StopFlag) -> Ending | None:
        if given := self.ending:
            self.ending = None
            return given
        trial = DividedTrial(self.spec.system, self.population_template())
        while trial.steps:
            number, task = next(iter(trial.steps.items()))
            assert isinstance(task, Task), "the first step has no outcome, or it would be absorbed"
            outcome = self.step(seed, family, index, number, task, stop)
            if stop[0]:
                return None
            trial.absorb(number, outcome)
        return trial.ending()


NONE_DIVIDED = 2**63


def first_divided_short_trial(spec: RunSpec, has_parents: bool) -> int:
    """All trials from this one on are divided. With parents, trial 0 may be just the lowest."""
    if spec.method != "auto" or not divides_short_trials(spec.system):
        return NONE_DIVIDED
    return 1 if has_parents else 0


def next_divided(trial: int, ladder: Ladder | None, first_divided_short: int) -> int:
    """The first trial from this one on that is divided into steps."""
    population = ladder.index_of(ladder.populations_before(trial)) if ladder else NONE_DIVIDED
    return min(population, max(trial, first_divided_short))
