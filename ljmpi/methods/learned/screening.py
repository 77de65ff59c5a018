"""Recognising answers that cannot be true: holes in a potential, and SCF cycles gone astray.

Such a call is absurd. Some tests compare it with the other calls, so a later call may overturn
their verdict. A call can also be true and yet be set aside, for one of the reasons named below.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from ljmpi.methods.learned.scene import Scene
from ljmpi.systems.calls import Call

# Why a true answer is not listed. These are stored as the call's message, and shown in tables.
# structure/molecular.py has those for molecules that have broken or reacted.
FRAGMENTS = "in fragments"
TOO_CLOSE = "atoms are too close"
COMES_APART = "it comes apart as it relaxes"
# Why a call is absurd, if the forces do not lead to its energy.
JUMPS = "its energy jumps from that of nearly the same structure"

LARGEST_FORCE = 500.0  # eV/A
COLLAPSE_BONDS, COLLAPSE_FORCE = 0.78, 10.0  # no real pair attracts so strongly when this close
GAP_BELOW, GAP_ABOVE = 0.6, 5.0  # eV an atom, between one energy and the next
FEWEST_ATOMS = 10  # a smaller cluster counts as this many, since its isomers do lie far apart
LEEWAY = 0.5  # angstroms, over which a structure's forces could explain such a gap
JUMP = 1.0  # eV, between neighbouring structures, beyond what their forces explain
MOVED = 0.05  # angstroms: a step that must change the answer, however that is rounded


class Screen:
    """Is given the answered calls of one run. `absurd` holds the reason for each absurd trial."""

    def __init__(self, scene: Scene) -> None:
        self.absurd: dict[int, str] = {}
        self.jumps: dict[int, dict[int, str]] = {}  # by descent, the trials that are out of step
        self._scene = scene
        self._faults: dict[int, str] = {}
        self._answers: dict[int, tuple[float, float]] = {}  # energy and leeway, if it has no fault
        self._by_descent: dict[int, dict[int, Call]] = defaultdict(dict)
        self._by_energy: dict[float, Call] = {}

    @property
    def credible(self) -> list[int]:
        """The trials that can be believed, in order."""
        return [trial for trial in self._answers if trial not in self.absurd]

    def add(self, trial: int, call: Call, descent: int) -> set[int]:
        """Judge a new call. Returns the earlier trials whose verdict it changes."""
        if fault := _fault_of(call, self._scene) or self._staleness(call):
            self._faults[trial] = fault
        else:
            leeway = LEEWAY * float(np.linalg.norm(call.forces, axis=1).sum())
            self._answers[trial] = call.energy, leeway
            self._by_descent[descent][trial] = call
        absurd = self._faults | dict(_beyond_a_gap(self._answers, len(call.positions)))
        nearby = {t: other for t, other in self._by_descent[descent].items() if t not in absurd}
        if len(nearby) > 1:
            self.jumps[descent] = dict(_out_of_step(nearby))
        for found in self.jumps.values():
            absurd |= found
        changed, self.absurd = absurd.keys() ^ self.absurd.keys(), absurd
        return changed - {trial}

    def _staleness(self, call: Call) -> str:
        """A wrapper whose program fails may read the output of an earlier call."""
        earlier = self._by_energy.setdefault(call.total_energy, call)
        has_moved = np.abs(call.positions - earlier.positions).max() > MOVED
        if has_moved and np.array_equal(call.total_forces, earlier.total_forces):
            return "exactly the answer to another structure"
        return ""


def _fault_of(call: Call, scene: Scene) -> str:
    """What is wrong with a call in itself, if anything."""
    if call.total_energy == 0 or not call.total_forces.any():
        return "an energy or forces of exactly zero"
    if call.largest_force > LARGEST_FORCE:
        return f"a force above {LARGEST_FORCE:g} eV/A"
    if call.largest_force > COLLAPSE_FORCE:
        offsets = call.positions - call.positions[:, None]
        distances = np.linalg.norm(offsets, axis=-1) + 1e3 * np.eye(len(offsets))
        pulls = np.einsum("ik,ijk->ij", call.forces, offsets) / distances
        close = distances < COLLAPSE_BONDS * scene.bonds[scene.kinds][:, scene.kinds]
        if (close & (np.minimum(pulls, pulls.T) > COLLAPSE_FORCE)).any():
            return "atoms that are too close attract each other: a hole in the potential"
    return ""


def _beyond_a_gap(
    answers: Mapping[int, tuple[float, float]], n_atoms: int
) -> Iterator[tuple[int, str]]:
    """Of trials' energies and leeways, those cut off from the bulk of the others."""
    trials, size = np.array(list(answers)), max(n_atoms, FEWEST_ATOMS)
    energies, leeways = np.reshape(list(answers.values()), (-1, 2)).T
    order = energies.argsort()
    gaps = np.diff(energies[order]) - leeways[order[1:]]
    bulk = round(0.7 * len(gaps))  # above the median, since a hole draws a search to itself
    if (below := np.flatnonzero(gaps[:bulk] > GAP_BELOW * size)).size:
        for trial in trials[order[: below[-1] + 1]]:
            yield int(trial), "an energy far below all others"
    if (above := np.flatnonzero(gaps[bulk:] > GAP_ABOVE * size)).size:
        for trial in trials[order[bulk + above[0] + 1 :]]:
            yield int(trial), "an energy far above all others"


def _out_of_step(calls: Mapping[int, Call]) -> Iterator[tuple[int, str]]:
    """Of one descent's calls, those whose energy the forces do not lead to.

    By the trapezoid rule, E_j - E_i = -(F_i + F_j) . (x_j - x_i) / 2. Where as many calls speak
    for one as against it, the lower energy is doubted.
    """
    x = np.array([call.positions.ravel() for call in calls.values()])
    forces = np.array([call.forces.ravel() for call in calls.values()])
    energies = np.array([call.energy for call in calls.values()])
    work = forces @ x.T - np.einsum("ik,ik->i", forces, x)[:, None]  # of i's forces, from i to j
    mismatch = energies - energies[:, None] + (work - work.T) / 2
    jumps = np.abs(mismatch) > JUMP + np.abs(work) + np.abs(work.T)
    for trial, against, rises in zip(calls, jumps, mismatch, strict=True):
        if 2 * against.sum() + (rises[against].sum() > 0) > len(calls):
            yield trial, JUMPS
