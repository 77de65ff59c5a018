"""Relaxing given structures with a calculator, all on one model that learns from each of them."""

from collections.abc import Sequence

import numpy as np

from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.surrogates import SurrogateProposer
from ljmpi.systems.calls import Request
from ljmpi.systems.minima import Minimum

LOWEST_SHARE = 0.5
POOL = 10  # times the count: how far up the old list a varied structure may come from


class Relaxations(SurrogateProposer):
    """Relaxes each of its starts, and looks for no other structure."""

    def _choose(self, pending: Sequence[Request], left: int) -> Request | None:
        """Every start gets one call first, so that a budget which ends early still ranks them."""
        busy = {request.note["descent"] for request in pending}
        for number in range(len(self._run.parents)):
            if number not in busy and number not in self._descents:
                return self._started(number)
        unfinished = [d for d in self._descents.values() if d.number not in busy and d.can_go_on]
        # Planning a step may show that a structure falls apart.
        hopes = {descent: descent.expected_energy() for descent in unfinished}
        whole = [descent for descent in unfinished if not descent.falls_apart]
        return self._continued(min(whole, key=hopes.__getitem__)) if whole else None


def varied(minima: Sequence[Minimum], count: int) -> list[int]:
    """Of one system's minima in ascending order: the lowest, and then those least like them."""
    if len(minima) <= count:
        return list(range(len(minima)))
    pool = minima[: POOL * count]
    scene = Scene(pool[0].system)
    shapes = np.array([scene.shape_of(minimum) for minimum in pool])
    chosen: list[int] = []
    nearest = np.full(len(pool), np.inf)
    while len(chosen) < count:
        chosen.append(len(chosen) if len(chosen) < LOWEST_SHARE * count else int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(shapes - shapes[chosen[-1]], axis=1))
        nearest[chosen] = -1
    return sorted(chosen)
