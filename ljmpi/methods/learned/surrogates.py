"""Choosing calls with the help of a surrogate: a cheap model, fitted to the credible calls."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Protocol

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.positions import Positions
from ljmpi.methods.learned import screening
from ljmpi.methods.learned.descents import Descent
from ljmpi.methods.learned.proposer import Exploration, Proposer
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.screening import COMES_APART, FRAGMENTS
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.records import ABSURD
from ljmpi.systems.run import RunHeader


class Surrogate(Protocol):
    """A cheap model of the calculator: the learned model, or a fitted guide."""

    scene: Scene

    def flaw(self, positions: Positions) -> str:
        """Why this structure cannot be an answer, such as being in fragments; empty if it can."""

    def descent(self, number: int) -> Descent:
        """A new relaxation, whose steps this model plans."""

    def learn(self, usable: Mapping[int, Call], descents: Mapping[int, Descent]) -> None:
        """Fit the model to these calls, by trial, which are all that can be believed."""


class SurrogateProposer(Proposer):
    """It screens the calls, and fits its surrogate to those that pass before each choice.

    Its `calls` and requests are in the support's frame. All else is in that of the scene.
    """

    def __init__(self, run: RunHeader, surrogate: Surrogate) -> None:
        super().__init__(run)
        self._surrogate, self._scene = surrogate, surrogate.scene
        self._screen = screening.Screen(self._scene)
        self._flaws: dict[int, str] = {}  # by trial: why a true answer is not listed
        self._changed: set[int] = set()
        self._asked_at: dict[int, int] = {}  # by descent: the calls that had returned by then

    def ask(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        self._rng = np.random.default_rng([self._run.seed, 1, len(self.calls), len(pending)])
        with _one_thread():
            self.learn()
            work = self._choose(pending, left)
        self.exploring += not (work is None or isinstance(work, Request))
        return work

    def hindsight(self) -> dict[int, Call]:
        for descent in self._descents.values():
            if descent.best and not descent.is_whole:  # its earlier calls go with it
                reason = descent.best.message
                reason = COMES_APART if reason in ("", FRAGMENTS) else reason
                for trial in descent.trials:
                    if self._flaws.get(trial) == "":
                        self._flaws[trial] = reason
                        self._revise(trial)
        changed, self._changed = self._changed, set()
        return {trial: self.calls[trial] for trial in sorted(changed)}

    def learn(self) -> None:
        """Bring the surrogate up to date with the calls."""
        usable = {trial: self._in_frame(trial) for trial in self._screen.credible}
        self._surrogate.learn(usable, self._descents)

    @abstractmethod
    def _choose(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        """What `ask` returns, now that the surrogate is up to date."""

    def _take_in(self, trial: int) -> None:
        call = self._in_frame(trial)
        descent = self._descent_of(call)
        if call.usable or call.status == ABSURD:
            flaw = self._surrogate.flaw(call.positions)
            if flaw == FRAGMENTS and descent.began_in_pieces:
                flaw = ""
            self._flaws[trial] = COMES_APART if call.message == COMES_APART else flaw
            overturned = self._screen.add(trial, call, descent.number)
            self._mark(trial)
            for earlier in overturned:
                self._revise(earlier)
        descent.add(trial, self._in_frame(trial), self.calls[trial].usable)

    def _in_frame(self, trial: int) -> Call:
        return self._scene.call_in_frame(self.calls[trial])

    def _descent_of(self, call: Call) -> Descent:
        number = call.note["descent"]
        if number not in self._descents:
            descent = self._descents[number] = self._surrogate.descent(number)
            # What the user gave in pieces, such as a cluster of molecules, is meant to be so.
            is_given = number < len(self._run.parents)
            descent.began_in_pieces = is_given and self._surrogate.flaw(call.positions) == FRAGMENTS
        return self._descents[number]

    def _mark(self, trial: int) -> None:
        """Give an answered call the status and the message that all calls so far lead to."""
        call = self.calls[trial]
        if absurdity := self._screen.absurd.get(trial):
            self.calls[trial] = replace(call, status=ABSURD, message=absurdity)
        else:
            self.calls[trial] = self._with_verdict(call, self._flaws[trial])

    def _revise(self, trial: int) -> None:
        self._mark(trial)
        self._descent_of(self.calls[trial]).review(self._in_frame)
        self._changed.add(trial)

    def _continued(self, descent: Descent) -> Request:
        """The descent's next call. No structure is computed twice: a repeat is slightly shaken."""
        x = descent.planned(afresh=True).positions if descent.best else descent.calls[0].positions
        if descent.failures or any(np.abs(x - c.positions).max() < 1e-6 for c in descent.calls):
            x = x + self._rng.normal(size=x.shape) * (0.002 if descent.best else 0.02)
        return self._request(x, descent.number)

    def _started(self, number: int) -> Request:
        """The first call of a structure that the user gave."""
        start = self._run.parents[number]
        return self._request(self._scene.positions_of(start), number)

    def _request(self, positions: Positions, descent: int, **more: Any) -> Request:
        """`more` goes into the call's note."""
        self._asked_at[descent] = len(self.calls)
        note = {"descent": descent, **more, "route": self.route}
        return Request(self._scene.from_frame(positions), self._scene.species, note)


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """On matrices this small, BLAS's other threads would only spin on the calculators' cores."""
    with _thread_pools().limit(limits=1) if _thread_pools() else contextlib.nullcontext():
        yield


@cache
def _thread_pools() -> Any:
    require("scipy.linalg")  # which brings its own BLAS
    with contextlib.suppress(InputError):
        return require("threadpoolctl").ThreadpoolController().select(user_api="blas")
