"""Which trials of a run are long, and which of those are divided into steps."""

from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.default import steps
from ljmpi.methods.default.ladder import FIRST_SHARED, ladder_of
from ljmpi.systems.run import RunHeader


class TrialLengths:
    """Lengths are counted in short trials. In a run without populations, every trial has 1."""

    def __init__(self, run: RunHeader, has_parents: bool) -> None:
        self.ladder = ladder_of(run.spec, run.revision)
        # Whether ranks share its long trials in steps. If not, one rank computes each whole.
        self.divides = METHODS[run.method].judged_from is not None and run.revision >= FIRST_SHARED
        self._first_divided = steps.NONE_DIVIDED
        if self.divides:
            self._first_divided = steps.first_divided_short_trial(run.spec, has_parents)
        self._long_trial = -1  # the last answer of `_next_long`

    def is_divided(self, trial: int) -> bool:
        """Ask this and `batch_end` only of the next trial to be handed out."""
        return self.divides and self._next_long(trial) == trial

    def batch_end(self, first: int) -> int:
        """A batch from this trial on ends before a divided trial, or with a whole population."""
        return self._next_long(first) if self.divides else self._next_long(first) + 1

    def of_trial(self, trial: int) -> float:
        """The length of a trial that is computed whole."""
        return float(self.ladder.effort(trial)) if self.ladder and not self.divides else 1.0

    def of_batch(self, first: int, count: int) -> float:
        """The length of `count` trials, of which only the last can be long."""
        return count - 1 + self.of_trial(first + count - 1)

    def _next_long(self, first: int) -> int:
        if first > self._long_trial:
            self._long_trial = steps.next_divided(first, self.ladder, self._first_divided)
        return self._long_trial
