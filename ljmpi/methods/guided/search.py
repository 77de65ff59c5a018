"""The guide route: trials of the default search propose structures, and calls judge them.

A full trial from scratch runs on the best guide so far. A brief one runs on a guide of its own,
drawn from those that the calls allow (Thompson sampling), so that these trials differ where the
fit is unsure, and the calls that follow teach it most.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.default.ladder import ladder
from ljmpi.methods.guided.geometry import Pairs
from ljmpi.methods.guided.guide import NEIGHBOURS, Guide
from ljmpi.methods.guided.pace import Pace
from ljmpi.methods.guided.trials import FRESH, NEARBY, PROBE, GuideTrial, TrialEnd
from ljmpi.methods.learned.descents import Descent
from ljmpi.methods.learned.priorities import GlobalSearch
from ljmpi.methods.learned.proposer import Exploration
from ljmpi.systems.calls import Request
from ljmpi.systems.run import RunHeader

FIRST_TRIALS = 8  # are brief, since the guide is still poor
PROBING_SHARE = 0.6  # of the calls: those that the trials leave of it go to probes of the order
MOST_PROBES = 7  # in a row
PARENTS = 8  # the lowest structures, from which trials may start
SHAKE = 0.03  # angstroms, for a structure that the calculator may have failed on before


class GuidedSearch(GlobalSearch):
    """New structures are the ends of trials on the guide."""

    _surrogate: Guide
    _large_gain = np.inf

    def __init__(self, run: RunHeader, guide: Guide) -> None:
        super().__init__(run, guide)
        self._pace = Pace(self.system.n_atoms)
        self._visited: set[int] = set()  # see _bonding
        self._unjudged: list[Positions] = []  # ends of trials that await their first call

    def _take_in(self, trial: int) -> None:
        """A stored call also says how far the trials had come."""
        self._visited.add(self._bonding(self.calls[trial].positions))
        if state := self.calls[trial].note.get("search"):
            self._pace.restore(state)
        super()._take_in(trial)

    def _explore(
        self, pending: Sequence[Request], leaders: list[Descent], hopeful: list[Descent]
    ) -> Request | Exploration | None:
        pace = self._pace
        if hopeful:
            return self._continued(hopeful[0])
        if self._unjudged:
            number = self._next_number(pending)
            return self._request(self._unjudged.pop(0), number, search=pace.state())
        # A guide that rests on few calls is not worth many trials at once.
        most = min(max(len(self._descents), 2), pace.budget - len(self.calls))
        if pace.share_spent >= 1 or self.exploring + len(pending) >= most:
            return None
        trial = self._next_trial()
        pace.begin(trial)
        return trial

    def _is_exhausted(self, budget: int) -> bool:
        self._pace.budget = budget
        return self._pace.share_spent >= 1 and not (self._unjudged or self.exploring)

    def _next_trial(self) -> GuideTrial:
        pace, parents = self._pace, self._leaders(PARENTS)
        number = pace.begun.total() + 1
        rng, is_young = np.random.default_rng([self._run.seed, 3, number]), number <= FIRST_TRIALS

        def trial(kind: str, is_drawn: bool, **more: Any) -> GuideTrial:
            guide = self._surrogate.potential(rng if is_drawn else None)
            system = replace(self.system, potential=guide)
            more = {"index": number, "is_brief": True} | more
            return GuideTrial(system, self._surrogate.kernel, self._run.seed, kind, **more)

        if not parents:
            return trial(FRESH, is_drawn=False)
        parent = self.calls[parents[int(len(parents) * rng.random() ** 3)].trial].positions
        if (probe := self._probe(parent, number, rng)) is not None:
            return trial(PROBE, is_drawn=True, start=probe)
        if not (number % 2 == 0 if is_young else pace.is_fresh_due):
            return trial(NEARBY, is_drawn=True, start=parent)
        if is_young:
            return trial(FRESH, is_drawn=True)
        full = trial(FRESH, is_drawn=False, is_brief=False)
        efforts = ladder(full.system).effort
        while not pace.can_afford(effort := float(efforts(pace.next_index))):
            pace.next_index += 1
        pace.next_index += 1
        return replace(full, index=pace.next_index - 1, effort=effort)

    def _probe(self, parent: Positions, number: int, rng: np.random.Generator) -> Positions | None:
        """Another order of an alloy's atoms, if one is due, to show the fit what order costs.

        The first are a random mixture and two of shells. Later ones exchange a few atoms.
        """
        kinds, n, pace = self._scene.kinds, len(parent), self._pace
        if kinds[0] == kinds[-1]:
            return None
        outwards = np.linalg.norm(parent - parent.mean(axis=0), axis=1).argsort()
        first_orders = [rng.permutation(n), outwards, outwards[::-1]]
        if pace.begun[PROBE] < len(first_orders):
            return parent[first_orders[pace.begun[PROBE]]]
        due = PROBING_SHARE * pace.budget * pace.share_spent
        if len(self._descents) + self.exploring >= due or number % (MOST_PROBES + 1) == 0:
            return None
        probe = parent.copy()
        for atom in rng.integers(n, size=int((n / 10 + 2) ** rng.random())):
            other = rng.choice(np.flatnonzero(kinds != kinds[atom]))
            probe[[atom, other]] = probe[[other, atom]]
        return probe

    def absorb(self, findings: TrialEnd) -> None:
        super().absorb(findings)
        self._pace.end(findings)
        positions = findings.positions
        if positions is None or self._surrogate.flaw(positions):
            return
        if (bonding := self._bonding(positions)) not in self._visited:
            self._visited.add(bonding)
            self._unjudged.append(positions)
        elif self.calls and not self._screen.credible:
            self._unjudged.append(positions + SHAKE * self._rng.normal(size=positions.shape))

    def _bonding(self, positions: Positions) -> int:
        """A hash of the graph of bonds, which copies of a minimum share on different guides."""
        pairs = Pairs(positions, self._scene.kinds, self._surrogate.fit.bonds, NEIGHBOURS)
        labels = self._scene.kinds.astype(np.uint64) + np.uint64(1)
        for _ in range(3):  # each atom's label takes in its neighbours'
            mixed = labels * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
            np.add.at(labels, pairs.first, mixed[pairs.second])
            np.add.at(labels, pairs.second, mixed[pairs.first])
        return hash(np.sort(labels).tobytes())
