"""The divided trials of one run that have begun, and which of their steps can be handed out."""

import heapq
import math

from ljmpi.methods.default.steps import DividedTrial, Ending, Outcome, Task

ENDING = 2**63  # stands for a step's number when a trial has only its last relaxation to come


class DividedTrials:
    """A trial is in `begun` from its first step until its last relaxation has returned."""

    def __init__(self) -> None:
        self.begun: dict[int, DividedTrial] = {}  # by index
        # Trials and steps. The earliest trial goes first, since later ones may prove needless.
        self.ready: list[tuple[int, int]] = []

    @property
    def lowest(self) -> float:
        """In bonds."""
        return min((trial.lowest for trial in self.begun.values()), default=math.inf)

    @property
    def evaluations(self) -> int:
        return sum(trial.evaluations for trial in self.begun.values())

    @property
    def next_width(self) -> int:
        """The number of steps under way in the trial that `take` would serve next."""
        return len(self.begun[self.ready[0][0]].steps)

    def begin(self, index: int, trial: DividedTrial) -> None:
        self.begun[index] = trial
        self._offer(index, trial.to_do())

    def take(self) -> tuple[int, int, Task | Ending]:
        """The next that is ready: a trial's index, a step's number, and what is to be done."""
        index, step = heapq.heappop(self.ready)
        task = self.begun[index].ending() or self.begun[index].steps[step]
        assert not isinstance(task, Outcome), "a step is offered only once"
        return index, step, task

    def absorb(self, index: int, step: int, outcome: Outcome) -> None:
        self._offer(index, self.begun[index].absorb(step, outcome))

    def drop_from(self, end: int) -> None:
        self.begun = {index: trial for index, trial in self.begun.items() if index < end}
        self.ready = sorted(entry for entry in self.ready if entry[0] < end)

    def _offer(self, index: int, steps: list[int]) -> None:
        for step in steps if self.begun[index].steps else [ENDING]:
            heapq.heappush(self.ready, (index, step))
