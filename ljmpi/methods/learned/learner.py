"""The learned model as a surrogate: which calls it is fitted to, and the steps that it plans."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.basis import Basis
from ljmpi.methods.learned.descents import Descent, Step, longest
from ljmpi.methods.learned.fit import Fit, compiled_model, standardised_basis
from ljmpi.methods.learned.rigid import Walker
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.screening import FRAGMENTS, TOO_CLOSE
from ljmpi.methods.learned.sweeps import Sweep
from ljmpi.potentials.base import Array
from ljmpi.structure.molecular import broken_molecules
from ljmpi.systems import System
from ljmpi.systems.calls import Call

NEW_GEOMETRY = 0.1  # angstroms: after a shorter step, forces mostly repeat what the fit knows
SPRINGS = 0.1 * 3.0 ** np.arange(12)  # eV/A^2: the weakest that keeps a step in reach is used
STUCK = 0.05  # angstroms: if every longer step breaks the structure, it is coming apart


class Learner:
    """The learned model of one run. `sweep` holds what it shares with other compositions."""

    def __init__(self, system: System, seed: int, kernel: str, sweep: Sweep) -> None:
        self.scene, self.kernel, self.sweep, self._seed = Scene(system), kernel, sweep, seed
        self._fitted: set[int] = set()  # trials
        self._shunned: dict[int, Array] = {}  # by descent: the row of a start that has no answer
        self._refit_at = 0

    @cached_property
    def fit(self) -> Fit:
        """It is made only when needed, which reading stored calls is not."""
        rng, sweep = np.random.default_rng([self._seed, 0]), self.sweep
        if not sweep.includes(self.scene.system):
            return Fit(self.scene, standardised_basis(self.scene, self.kernel, rng), self.kernel)
        if sweep.basis is None:
            richest = replace(sweep.richest, environment=self.scene.system.environment)
            sweep.basis = standardised_basis(Scene(richest), self.kernel, rng)
        return Fit(self.scene, sweep.basis, self.kernel)

    def flaw(self, positions: Positions) -> str:
        """Why this structure cannot be an answer; empty if it can."""
        return broken_molecules(positions, self.scene.system) or self.disorder(positions)

    def disorder(self, positions: Positions) -> str:
        """Whether it is in fragments or has atoms too close, whatever its molecules do."""
        scene = self.scene
        if not scene.molecules and self._geometry.is_sound(positions):
            return ""
        if scene.has_overlap(positions):
            return TOO_CLOSE
        is_joined = scene.molecules and scene.is_joined(positions, scene.distances(positions))
        return "" if is_joined else FRAGMENTS

    @cached_property
    def _geometry(self) -> Walker:
        """An unfitted model, for its quick test of whether a structure is sound."""
        basis = Basis(self.scene, np.random.default_rng(0))
        return compiled_model(self.scene, basis, self.kernel)

    def descent(self, number: int) -> Descent:
        """A new relaxation on this model."""
        return LearnedDescent(number, self)

    def learn(self, usable: Mapping[int, Call], descents: Mapping[int, Descent]) -> None:
        """Fit the new calls. Whenever they have doubled, all are weighed against the lowest."""
        if len(usable) >= self._refit_at or self._fitted - usable.keys():
            self.fit.forget()
            self._fitted, self._refit_at = set(), 2 * len(usable)
        lowest = min((call.energy for call in usable.values()), default=0)
        for trial in sorted(usable.keys() - self._fitted):
            call = usable[trial]
            earlier = [t for t in descents[call.note["descent"]].trials if t in self._fitted]
            steps = [np.abs(call.positions - usable[t].positions).max() for t in earlier]
            self.fit.add(call, lowest, min(1, 0.1 + min(steps, default=1) / NEW_GEOMETRY))
            self._fitted.add(trial)
        for number, descent in descents.items():
            if descent.best is None and descent.failures > 1 and number not in self._shunned:
                self._shunned[number] = self.fit.row(descent.calls[0].positions)
        self.fit.solve([row for k, row in self._shunned.items() if not descents[k].best])


class LearnedDescent(Descent):
    """Each step relaxes the model plus a quadratic, which makes up what it lacks at the best call.

    With u = x - x_best, the energy is E_model(x) + t . u + u . (B + k I) u / 2. The tilt t makes
    the forces the calculator's, B corrects the curvature, and the spring k shortens the step.
    """

    def __init__(self, number: int, learner: Learner) -> None:
        super().__init__(number)
        self._learner = learner

    def _plan(self, best: Call, reach: float) -> Step:
        x, tolerance = best.positions, max(best.largest_force / 150, 2e-5)
        model = self._learner.fit.model
        tilt = -best.forces - model.energy_gradient(x)[1]
        curvature = self._missing_curvature(x)
        must_stay_whole = not (best.message or self.began_in_pieces)
        blocked = False
        for spring in SPRINGS:
            end = model.relax(x, tolerance, tilt, curvature + spring * np.eye(x.size))[1]
            if longest(end - x) <= reach:
                if not (must_stay_whole and self._learner.disorder(end)):
                    break
                blocked = True
        else:
            end = x
        self.falls_apart |= blocked and longest(end - x) < STUCK
        return Step.to_minimum(best, end)

    def _missing_curvature(self, x: Positions) -> Array:
        """What the BFGS update, with Powell's damping, adds to the model's own Hessian."""
        calls, model = self._calls_near(x), self._learner.fit.model
        gradients = [model.energy_gradient(call.positions)[1] for call in calls]
        added = np.zeros((x.size, x.size))
        for (before, was), (after, now) in pairwise(zip(calls, gradients, strict=True)):
            step = (after.positions - before.positions).ravel()
            change = (before.forces - after.forces).ravel()  # of the true gradient
            expected = (now - was).ravel() + added @ step
            if (stiffness := step @ expected) > 0.01 * step @ step:
                if step @ change < 0.2 * stiffness:
                    damping = 1 - 0.8 * stiffness / (stiffness - step @ change)
                    change += (expected - change) * damping
                added += np.outer(change, change) / (step @ change)
                added -= np.outer(expected, expected) / stiffness
        return added
