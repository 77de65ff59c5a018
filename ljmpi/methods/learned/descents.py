"""Relaxing one structure in a few calls, with each step planned on a cheap model.

A step may move no atom farther than the descent's reach, a trust radius that grows after a step
which lowers the energy and shrinks after one which does not.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.screening import COMES_APART, FRAGMENTS, TOO_CLOSE
from ljmpi.methods.learned.shapes import SAME_ENERGY
from ljmpi.potentials.base import Array
from ljmpi.systems.calls import Call
from ljmpi.systems.records import CONVERGED

SHORTEST_REACH = 1e-4  # angstroms
NEARBY = 0.25  # angstroms: calls farther from the best say little about the curvature there
NOISE = 1e-3  # eV: a step that rises by less is no setback
MOST_FAILURES = 3  # in a row
MOST_CALLS = 100


class Step(NamedTuple):
    """Where a descent's next call is to be."""

    positions: Positions
    gain: float  # the fall in energy that it promises, in eV

    @classmethod
    def to_minimum(cls, start: Call, end: Positions) -> "Step":
        """Where the energy is quadratic, the force falls evenly to zero along such a step."""
        return cls(end, 0.5 * float(np.vdot(start.forces, end - start.positions)))


class Descent(ABC):
    """The calls that lead down from one start. All else about it follows from them."""

    first_reach, longest_reach = 0.4, 0.8  # angstroms, for any one atom
    began_in_pieces = False  # the user gave it so, and it may stay so

    def __init__(self, number: int) -> None:
        self.number = number
        self._forget()

    def _forget(self) -> None:
        self.trials: list[int] = []
        self.calls: list[Call] = []
        self.best: Call | None = None
        self.step: Step | None = None  # the next, once planned
        self.trial, self.failures = -1, 0  # the trial of `best`; failures in a row
        self._reach, self.falls_apart = self.first_reach, False

    def add(self, trial: int, call: Call, is_answer: bool) -> None:
        """Take in its next call. `is_answer` says whether the energy and forces can be believed."""
        self.trials.append(trial)
        self.calls.append(call)
        self.failures = 0 if is_answer else self.failures + 1
        slack = SAME_ENERGY if self.is_converged(call) else NOISE
        gains = is_answer and call.energy < self.energy + slack
        if self.best:
            length = longest(self._positions(call) - self._positions(self.best))
            self._reach = max(self._reach, 1.5 * length) if gains else 0.5 * length
        if gains:
            self.best, self.trial = call, trial
        self.step = None
        self.falls_apart = self.best is not None and self.best.message == COMES_APART

    def review(self, call_of: Callable[[int], Call]) -> None:
        """Start over, after one of its calls has changed its status. `call_of` takes a trial."""
        calls = {trial: call_of(trial) for trial in self.trials}
        self._forget()
        for trial, call in calls.items():
            self.add(trial, call, call.usable)

    def is_converged(self, call: Call) -> bool:
        """Whether the force on every atom that may move is within fmax."""
        return call.status == CONVERGED

    @property
    def energy(self) -> float:
        """That of its best call, in eV, or infinity."""
        return self.best.energy if self.best else np.inf

    @property
    def converged(self) -> bool:
        """Whether its best call is converged."""
        return self.best is not None and self.is_converged(self.best)

    @property
    def is_whole(self) -> bool:
        """Whether its best call can be listed as a structure."""
        return self.best is not None and not (self.best.message or self.falls_apart)

    @property
    def can_go_on(self) -> bool:
        """Fragments may still join, and close atoms part, but a broken molecule is lost."""
        is_lost = self.best is not None and self.best.message not in ("", FRAGMENTS, TOO_CLOSE)
        is_stuck = self.failures >= MOST_FAILURES or self._reach < SHORTEST_REACH
        is_over = self.converged or len(self.calls) >= MOST_CALLS
        return not (self.falls_apart or is_lost or is_stuck or is_over)

    def planned(self, afresh: bool = False) -> Step:
        """The next step. `afresh` plans it again, since the model may have changed."""
        if afresh or self.step is None:
            assert self.best is not None
            self.step = self._plan(self.best, min(self._reach, self.longest_reach))
        return self.step

    def expected_energy(self, optimism: float = 1.0) -> float:
        """Where it ends, in eV, if it gains `optimism` times what its next step promises."""
        if self.best is None or self.converged:
            return self.energy
        return self.energy - optimism * self.planned().gain

    @abstractmethod
    def _plan(self, best: Call, reach: float) -> Step:
        """Towards the expected minimum, within `reach` angstroms of `best` for every atom."""

    def _positions(self, call: Call) -> Positions:
        """Those of all the atoms that a step may move."""
        return call.positions

    def _calls_near(self, positions: Positions) -> list[Call]:
        return [c for c in self.calls if c.usable and longest(c.positions - positions) < NEARBY]


def quasi_newton_step(
    forces: Array, history: Sequence[tuple[Array, Array]], first_guess: Callable[[Array], Array]
) -> Array:
    """The inverse Hessian of L-BFGS times the forces, by the two-loop recursion of Nocedal (1980).

    `history` holds each earlier step s and its change y of the gradient, the oldest first.
    `first_guess` multiplies a vector by the inverse Hessian that is assumed before any step.
    """
    step, shares = forces, []
    for s, y in reversed(history):
        shares.append(np.vdot(s, step) / np.vdot(s, y))
        step = step - shares[-1] * y
    step = first_guess(step)
    for s, y in history:
        step = step + (shares.pop() - np.vdot(y, step) / np.vdot(s, y)) * s
    return step


def longest(vectors: Array) -> float:
    """The length of the longest of these vectors in three dimensions, which may be flattened."""
    return float(np.linalg.norm(vectors.reshape(-1, 3), axis=1).max())
