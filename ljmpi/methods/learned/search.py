"""The learned route: which structure a calculator should compute next, for the fewest calls."""

from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.candidates import Candidates
from ljmpi.methods.learned.descents import Descent, Step
from ljmpi.methods.learned.learner import Learner
from ljmpi.methods.learned.placing import carried_over
from ljmpi.methods.learned.priorities import BEST_FEW, LARGE_GAIN, STANDING, GlobalSearch
from ljmpi.methods.learned.proposer import Exploration
from ljmpi.methods.learned.scouts import Brief, Findings, Scout, Scouting
from ljmpi.methods.learned.seeds import SeedStructures
from ljmpi.methods.learned.surrogates import SurrogateProposer
from ljmpi.potentials.base import Array
from ljmpi.systems.calls import Request
from ljmpi.systems.run import RunHeader

STREAK = 3  # steps of a descent in a row
MARGIN = 0.1  # eV by which a candidate must promise more than a descent, to interrupt it
OPTIMISM, BOLD = 1.0, 4.0  # standard deviations by which a candidate may beat its prediction
BOLD_SHARE = 0.3
# Evaluations of the model for each call, at 20 atoms of one species. Unused ones are saved up.
EFFORT, MOST_SAVED = 2400, 4
MOST_EXPLORING = 32  # rounds at once, beyond one for each call in flight
LENT_STARTS, LENDERS = 24, 4  # for each round, and from how many compositions


class LearnedSearch(GlobalSearch):
    """New structures are minima of the learned model, which is searched between the calls.

    With one worker, each round of that search runs here. With several, a worker that falls idle
    is given a round first, and a call when it is back.
    """

    _surrogate: Learner
    _searched_at = 0  # the number of calls when the model was last searched
    _has_company = False  # whether it has ever been asked while other work was out

    def __init__(self, run: RunHeader, learner: Learner) -> None:
        super().__init__(run, learner)
        self._goals: dict[int, tuple[Step, Array]] = {}  # by descent: a step, and the shape there
        self._findings: list[Findings] = []  # of rounds that no call has followed yet
        self._idle_scouts: list[Scout] = []
        self._neighbours: list[LearnedSearch] = []

    def ask(self, pending: Sequence[Request], left: int) -> Request | Exploration | None:
        """As for any proposer. Work that is still out shows that there are several workers."""
        self._has_company |= bool(pending or self.exploring)
        return super().ask(pending, left)

    def learn(self) -> None:
        """In a sweep, the calls of similar compositions count too."""
        begun = self._surrogate.sweep.neighbours(self.system)
        self._neighbours = [other for other in begun if isinstance(other, LearnedSearch)]
        for other in self._neighbours:
            SurrogateProposer.learn(other)
        self._surrogate.fit.borrow([other._surrogate.fit for other in self._neighbours])
        super().learn()

    def _explore(
        self, pending: Sequence[Request], leaders: list[Descent], hopeful: list[Descent]
    ) -> Request | Exploration | None:
        fit, positions = self._surrogate.fit, None
        lowest = [self._in_frame(descent.trial).positions for descent in leaders[:BEST_FEW]]
        if not self._findings and ((lent := self._lent()) or lowest):
            if self.exploring > len(pending) + MOST_EXPLORING:
                return None
            brief = Brief(lowest, self._candidates.to_renew(), lent, self._effort())
            if self._has_company:
                scout = self._idle_scouts.pop() if self._idle_scouts else self._scout.sibling()
                return Scouting(scout, fit.copy_of_model(), brief)
            self._findings.append(self._scout.search(fit.walker, brief))
        if self._findings:
            findings, visited = self._findings.pop(0), self._visited(pending)
            self._candidates.add(findings, visited)
            if leaders:
                self._candidates.rank(lowest[0], self._optimism(leaders[0]))
            elif findings.every:
                self._candidates.rank(min(findings.every, key=itemgetter(0))[1], 0)
            if hopeful and self._beats_candidates(hopeful[0]):
                return self._continued(hopeful[0])
            positions = self._candidates.take(visited)
        if positions is None:
            positions = self._scout.start(fit.walker, compact=not self._descents)
        if positions is None and not (self._screen.credible or pending):
            raise InputError(f"found no place for {self.system.formula} on this support")
        return None if positions is None else self._request(positions, self._next_number(pending))

    def absorb(self, findings: Findings) -> None:
        super().absorb(findings)
        self._findings.append(findings)
        self._idle_scouts.append(findings.scout)

    def _lent(self) -> list[Positions]:
        """Starts that are made from the lowest structures of the most similar compositions."""
        lenders = [(other, lowest) for other in self._neighbours if (lowest := other._leaders(3))]
        starts = []
        for _ in range(LENT_STARTS if lenders else 0):
            other, leaders = lenders[int(min(len(lenders), LENDERS) * self._rng.random() ** 2)]
            best = other._in_frame(leaders[int(len(leaders) * self._rng.random() ** 3)].trial)
            starts.append(carried_over(best.positions, other._scene, self._scene, self._rng))
        return starts

    def _beats_candidates(self, descent: Descent) -> bool:
        """Whether the descent goes on. A long slide down a mediocre basin must take turns."""
        assert descent.best
        newest = max(other.trials[0] for other in self._descents.values())
        streak = sum(trial > newest for trial in descent.trials)
        expected = self._candidates.expected(descent.best.positions)
        return streak < STREAK and -descent.planned().gain < expected + MARGIN

    def _visited(self, pending: Sequence[Request]) -> Array:
        """The shapes of all calls, and of the minima that they are known to be close to."""
        shapes = [self._scene.shape_of(request) for request in pending]
        for number, descent in self._descents.items():
            shapes += map(self._shape, descent.trials)
            if (step := descent.step) and step.gain < LARGE_GAIN:
                if number not in self._goals or self._goals[number][0] is not step:
                    self._goals[number] = step, self._scene.shape(step.positions)
                shapes.append(self._goals[number][1])
        return np.array(shapes)

    def _optimism(self, lowest: Descent) -> float:
        """Once the lowest has stood for a while, some calls go to what the fit knows least."""
        stale = len(self.calls) - lowest.trials[0] > STANDING
        return BOLD if stale and self._rng.random() < BOLD_SHARE else OPTIMISM

    def _effort(self) -> int:
        """Evaluations for the next search of the model.

        Its time is level up to 20 atoms, rises to 40, and is level again. Long runs get more.
        """
        calls = min(max(len(self.calls) - self._searched_at, 1), MOST_SAVED)
        self._searched_at, size = len(self.calls), self.system.n_atoms / 20
        cost = min(size, 1) ** 0.7 * (1 if self.system.support is None else 1.6)
        cost *= 1 + 0.6 * min(self.system.potential.n_species - 1, 3)
        growth = min(max(len(self.calls) / 200, 1), 2.5) * min(max(size, 1), 2 * (2 / size) ** 1.5)
        return int(EFFORT * calls * growth / max(cost, 0.7))

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self._scene, self._surrogate.fit)

    @cached_property
    def _scout(self) -> Scout:
        rng = np.random.default_rng([self._run.seed, 2, len(self.calls)])
        return Scout(SeedStructures(self._scene, self._surrogate.kernel, rng), rng)
