"""Relaxing a cluster together with the free atoms of its support, one call at a time.

The method is BFGS, which starts from the Hessian of `Springs`, scaled to the curvature that the
calls have shown. The next step follows from the calls alone, so a stored relaxation can go on.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.descents import Descent, Step, longest, quasi_newton_step
from ljmpi.methods.learned.screening import JUMP
from ljmpi.methods.relaxed_support.springs import Springs
from ljmpi.potentials.base import Array
from ljmpi.systems import Support, System
from ljmpi.systems.calls import Call, Request

SHAKE = 0.02  # angstroms, for a start at which the calculator failed


class Relaxation(Descent):
    """A descent in which the support moves too. With no cluster, the support alone relaxes."""

    first_reach, longest_reach = 0.25, 0.4

    def __init__(self, number: int, system: System, start: Request, fmax: float) -> None:
        """Each of its requests has the note of `start`."""
        super().__init__(number)
        assert system.support is not None
        self._system, self._start, self._fmax = system, start, fmax
        self._support: Support = system.support
        self._n_cluster = len(start.positions)
        self._moving = np.append(np.ones(self._n_cluster, bool), self._support.free)
        self._answers: list[Call] = []

    def add(self, trial: int, call: Call, is_answer: bool) -> None:
        super().add(trial, call, is_answer)
        if is_answer:
            self._answers.append(call)

    def is_converged(self, call: Call) -> bool:
        return call.largest_free_force(self._support) <= self._fmax

    def contradicts(self, call: Call) -> bool:
        """Whether the forces cannot lead from the best call's energy to this call's."""
        if self.best is None:
            return bool(self._n_cluster) and call.total_energy == 0 and not call.total_forces.any()
        step = self._coordinates(call) - self._coordinates(self.best)
        works = [float(self._forces(one) @ step) for one in (self.best, call)]
        mismatch = call.total_energy - self.best.total_energy + sum(works) / 2
        return bool(abs(mismatch) > JUMP + abs(works[0]) + abs(works[1]))

    def has_come_apart(self, call: Call) -> bool:
        """Whether cluster and support are in more pieces than at the start."""
        return self._springs(call).count_pieces(self._n_cluster) > self._pieces_at_start

    def next_request(self) -> Request:
        """The structure to compute next."""
        if self.best:
            positions = self.planned().positions
        else:
            rng = np.random.default_rng(len(self.calls))
            shake = rng.normal(0, SHAKE if self.calls else 0, 3 * self._moving.sum())
            positions = self._displaced(self._start, shake)
        cluster, support = np.split(positions, [self._n_cluster])
        return Request(cluster, self._start.species, self._start.note, support)

    def _plan(self, best: Call, reach: float) -> Step:
        """Its gain is that of the whole way to the minimum, even if that is out of reach."""
        springs, history, softness = self._springs(best), [], []
        for before, after in pairwise(self._answers):
            moved = self._coordinates(after) - self._coordinates(before)
            change, expected = self._forces(before) - self._forces(after), springs.matrix @ moved
            # Along a direction that curves down, assume a soft spring, so that steps grow.
            if moved @ change < 0.05 * moved @ expected:
                change = 0.1 * expected
            if moved @ change > 0:
                history.append((moved, change))
                softness.append(moved @ expected / (moved @ change))
        forces, scale = self._forces(best), float(np.median(softness or [1.0]))
        step = quasi_newton_step(forces, history, lambda pull: springs.displacements(pull) * scale)
        within_reach = step * min(1, reach / max(longest(step), 1e-12))
        return Step(self._displaced(best, within_reach), 0.5 * float(forces @ step))

    @cached_property
    def _pieces_at_start(self) -> int:
        return self._springs(self._start).count_pieces(self._n_cluster)

    def _springs(self, structure: Request) -> Springs:
        model, species = self._system.potential, self._start.species
        beneath = [model.labels.index(label) for label in self._support.labels]
        kinds = [*([0] * self._n_cluster if species is None else species), *beneath]
        radii = np.diagonal(model.bond_lengths)[kinds] / 2
        return Springs(self._positions(structure), radii, self._moving, self._support.periods)

    def _positions(self, structure: Request) -> Positions:
        """Those of the cluster, and then of all the support's atoms."""
        moved = structure.support_positions
        return np.vstack([structure.positions, self._support.positions if moved is None else moved])

    def _displaced(self, structure: Request, step: Array) -> Positions:
        positions = self._positions(structure)
        positions[self._moving] += step.reshape(-1, 3)
        return positions

    def _coordinates(self, call: Call) -> Array:
        return self._positions(call)[self._moving].ravel()

    def _forces(self, call: Call) -> Array:
        return call.total_forces[self._moving].ravel()
