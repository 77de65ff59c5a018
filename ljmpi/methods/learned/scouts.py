"""Searching the learned model for low minima, in rounds between the calls. Any rank can do one."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.fit import ModelCopy
from ljmpi.methods.learned.rigid import Walker
from ljmpi.methods.learned.seeds import SeedStructures
from ljmpi.methods.trials import StopFlag

TOLERANCE = 0.012  # eV/A, as the root mean square of a gradient
COOLEST, HOTTEST = 0.03, 0.25  # eV, the range of the walks' temperatures
HOPS = 12  # of one walk
LONG_WALKS = 3
PATIENCE = 3  # hops an atom without a gain, after which a long walk starts afresh
FRESH_KEPT = 12  # minima from new shapes that become candidates, however high they are
# Shares of a round's effort: for other compositions' structures, for new shapes (more at first),
# and for the long walks. The rest goes into walks from the lowest minima of the round.
LENT, SHAPES, FIRST_SHAPES, LONG_WALKING = 0.4, 0.3, 0.8, 0.35

Found = tuple[float, Positions]  # a minimum of the model, and its energy there


class Brief(NamedTuple):
    """What a round starts from, and how many evaluations of the model it may take."""

    lowest: Sequence[Positions]  # the calculator's best structures so far
    renewed: Sequence[Positions]  # candidates, to be relaxed on the present model
    lent: Sequence[Positions]  # made from the best structures of neighbouring compositions
    effort: int


class Findings(NamedTuple):
    """The minima that a round has found."""

    scout: "Scout"  # as the round left it
    varied: list[Found]  # the renewed candidates, and some new shapes
    every: list[Found]


@dataclass
class LongWalk:
    """A walk that lasts many rounds, so that a new funnel has time to catch up with the best."""

    positions: Positions
    fruitless: int = 0  # hops


class Scout:
    """What lasts from one round to the next: random numbers, starting shapes and long walks."""

    def __init__(self, seeds: SeedStructures, rng: np.random.Generator) -> None:
        self._seeds, self._rng = seeds, rng
        self._long_walks: list[LongWalk] = []

    def sibling(self) -> "Scout":
        """Another, which knows the same shapes but goes its own way."""
        rng = np.random.default_rng(self._seed())
        return Scout(self._seeds.sibling(rng), rng)

    def start(self, model: Walker, compact: bool) -> Positions | None:
        """A sound structure that owes nothing to the model, for when that is no guide.

        A calculator that fails on close-packed ones, as for silicon, may answer for open ones.
        """
        for attempt in range(300):
            shape = self._seeds.next() if compact and attempt < 5 else None
            x = model.shape(self._seed(), self._seeds.open() if shape is None else shape)
            if model.is_sound(x):
                return x
        return None

    def search(self, model: Walker, brief: Brief) -> Findings:
        """One round: relax the given structures, try new shapes, and then hop from the best."""
        begun, every = model.evaluations, list[Found]()

        def within(share: float) -> bool:
            return model.evaluations < begun + share * brief.effort

        def walk(start: Positions, hops: int) -> list[Found]:
            found = self._walk(model, start, hops)
            every.extend(found)
            return found

        for x in brief.lowest:
            walk(x, 0)
        again = [found for x in brief.renewed for found in walk(x, 0)]
        again += [found for x in brief.lent if within(LENT) for found in walk(x, 0)]
        fresh: list[Found] = []
        young = self._seeds.is_young and not brief.lent
        while within(1 if not fresh else FIRST_SHAPES if young else SHAPES):
            shape = self._seeds.next() if self._rng.random() < (0.7 if young else 0.4) else None
            fresh += walk(model.shape(self._seed(), shape), 0)
        starts = sorted(fresh, key=itemgetter(0))[: 2 * LONG_WALKS]
        while within(SHAPES + LONG_WALKING) and (starts or self._long_walks):
            every += self._walk_on(model, starts)
        while within(1) and every:
            every.sort(key=itemgetter(0))
            walk(every[int(len(every) * self._rng.random() ** 4)][1], HOPS)
        return Findings(self, again + fresh[-FRESH_KEPT:], every)

    def _walk_on(self, model: Walker, starts: list[Found]) -> list[Found]:
        """The next stretch of a long walk. If there are too few, one begins from the `starts`."""
        if len(self._long_walks) < LONG_WALKS and starts:
            _, start = starts.pop(int(len(starts) * self._rng.random() ** 2))
            self._long_walks.insert(0, LongWalk(start))
        walk = self._long_walks.pop(0)
        if found := self._walk(model, walk.positions, 2 * HOPS):
            energy, walk.positions = min(found, key=itemgetter(0))
            walk.fruitless = 0 if energy < found[0][0] - 0.01 else walk.fruitless + 2 * HOPS
            if walk.fruitless < PATIENCE * model.n:
                self._long_walks.append(walk)
        return found

    def _walk(self, model: Walker, start: Positions, hops: int) -> list[Found]:
        temperature = COOLEST * (HOTTEST / COOLEST) ** self._rng.random()
        exchanges = 0.85 * self._rng.random() ** 1.5
        walked = model.walk(start, self._seed(), hops, temperature, TOLERANCE, exchanges)
        return list(zip(*walked, strict=True))

    def _seed(self) -> int:
        return int(self._rng.integers(2**62))


@dataclass(frozen=True)
class Scouting:
    """One round, as work for another rank. It is too short to need stopping."""

    scout: Scout
    model: ModelCopy
    brief: Brief

    def run(self, stop: StopFlag) -> Findings:
        """The scout is copied, so that a second rank which repeats the round finds the same."""
        return deepcopy(self.scout).search(self.model.walker(), self.brief)
