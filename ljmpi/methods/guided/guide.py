"""The guide as a surrogate: which calls it is fitted to, and the steps that it plans."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import Positions
from ljmpi.methods.guided.fit import Basin, GuideFit
from ljmpi.methods.guided.geometry import Pairs
from ljmpi.methods.learned.descents import Descent, Step, longest, quasi_newton_step
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.screening import FRAGMENTS, TOO_CLOSE
from ljmpi.potentials.base import Array, Potential
from ljmpi.systems import System
from ljmpi.systems.calls import Call

FORCE_CALLS = 6  # those whose forces are fitted: the first calls of the lowest descents
STEPS_OF_A_REFIT = 3
FIT_GROWTH = 1.05  # the fit takes a step whenever the calls have grown by this factor
NEIGHBOURS = 1.2  # bond lengths
# A bond of strength 1 is a spring of STIFFNESS exp(-SOFTENING (r/r0 - 1)) / r0^2, in eV/A^2.
STIFFNESS, SOFTENING = 14.0, 8.0
TETHER = 0.03  # of a bond's spring: it holds each atom, so that no motion is free
QUADRATIC = 0.005  # eV an atom: a basin is taken to be quadratic up to this height
DOUBT = 0.1  # the share of a basin's relaxation energy by which its estimate may be wrong


class Guide:
    """The fitted guide of one run."""

    def __init__(self, system: System, kernel: str) -> None:
        self.scene, self.kernel = Scene(system), kernel
        self.fit = GuideFit(self.scene.kinds, self.scene.bonds, 1.0)
        self._measured: Potential | None = None  # lends its scale to other guides of that fit
        self._measured_fit = self.fit
        self.potential()
        self._strengths: dict[int, float] = {}  # by descent, as its first step showed
        self._fitted: dict[int, int] = {}  # by descent: the trial that its basin was estimated from
        self._refit_at = self._step_at = 1  # numbers of calls

    @property
    def strength(self) -> float:
        """How stiff the calculator's bonds are, beside those of a usual metal."""
        return float(np.median([*self._strengths.values()][-9:] or [1.0]))

    def potential(self, rng: np.random.Generator | None = None) -> Potential:
        """The best guide so far; or with `rng`, a random one of those that the calls allow."""
        fit = self.fit
        with suppress(InputError):  # these parameters bind no cluster, so the last ones serve
            if self._measured is None or self._measured_fit is not fit:
                self._measured = fit.form.tabulated(fit.parameters, fit.bonds, fit.strength)
                self._measured_fit = fit
            parameters = fit.drawn(rng) if rng else fit.parameters
            return fit.form.tabulated(parameters, fit.bonds, fit.strength, self._measured)
        assert self._measured is not None, "the prior binds any cluster"
        return self._measured

    def flaw(self, positions: Positions) -> str:
        """Why this structure cannot be an answer; empty if it can."""
        pairs = Pairs(positions, self.scene.kinds, self.scene.bonds, self.scene.farthest)
        if (pairs.stretch < self.scene.closest).any():
            return TOO_CLOSE
        bonded = np.ones(len(pairs.first)), (pairs.first, pairs.second)
        graph = sparse.coo_array(bonded, (len(positions),) * 2)
        return FRAGMENTS if connected_components(graph, directed=False)[0] > 1 else ""

    def descent(self, number: int) -> Descent:
        """A new relaxation, with the guide's bonds as its preconditioner."""
        return GuidedDescent(number, self)

    def springs(self, positions: Positions) -> sparse.csr_array:
        """An estimate of the Hessian for bonds of strength 1, which is positive definite."""
        pairs = Pairs(positions, self.scene.kinds, self.fit.bonds, 1.3)
        softening = np.exp(-SOFTENING * (np.maximum(pairs.stretch, 0.85) - 1))
        bonds = pairs.slopes * (STIFFNESS * softening / pairs.bonds**2) @ pairs.slopes.T
        tether = TETHER * STIFFNESS / self.scene.bond**2
        return sparse.csr_array(bonds + tether * sparse.identity(positions.size))

    def learn(self, usable: Mapping[int, Call], descents: Mapping[int, Descent]) -> None:
        """Take in the new calls. Whenever they have doubled, the fit begins afresh."""
        answered = {k: descent for k, descent in descents.items() if descent.best}
        for number, descent in answered.items():
            if number not in self._strengths:
                self._measure_strength(descent)
        if not answered or len(usable) < self._step_at:
            return
        self._step_at = max(len(usable) + 1, int(FIT_GROWTH * len(usable)))
        lowest = sorted(answered.values(), key=lambda descent: descent.energy)[:FORCE_CALLS]
        is_refit = len(usable) >= self._refit_at or self._fitted.keys() - answered.keys()
        if is_refit:
            self._refit_at, self._fitted = max(int(1.5 * len(usable)), len(usable) + 1), {}
            bonds = self._bond_lengths(lowest[0].planned().positions)
            self.fit = GuideFit(self.scene.kinds, bonds, self.strength)
        for number, descent in answered.items():
            if self._fitted.get(number) != descent.trial:
                self._fitted[number] = descent.trial
                self.fit.set_basin(number, _basin_of(descent))
        for _ in range(STEPS_OF_A_REFIT if is_refit else 0):
            self.fit.match_forces([(c.positions, c.forces) for c in map(_first_answer, lowest)])
            self.fit.step()
        self.fit.step()

    def _measure_strength(self, descent: Descent) -> None:
        """From how the forces changed along the descent's first step."""
        calls = [call for call in descent.calls if call.usable][:2]
        if len(calls) == 2:
            step = (calls[1].positions - calls[0].positions).ravel()
            curvature = step @ (calls[0].forces - calls[1].forces).ravel()
            middle = (calls[0].positions + calls[1].positions) / 2
            if curvature > 0:
                self._strengths[descent.number] = curvature / (step @ self.springs(middle) @ step)

    def _bond_lengths(self, positions: Positions) -> Array:
        """Sums of radii that match the distances between neighbours in this structure."""
        kinds, radii = self.scene.kinds, self.fit.bonds.diagonal() / 2
        pairs = Pairs(positions, kinds, self.fit.bonds, NEIGHBOURS)
        identity = np.eye(len(radii))
        ends = identity[kinds[pairs.first]] + identity[kinds[pairs.second]]
        excess = ends.T @ (pairs.distances - pairs.bonds)
        radii = radii + np.linalg.solve(ends.T @ ends + identity, excess)
        return np.asarray(np.add.outer(radii, radii))


class GuidedDescent(Descent):
    """L-BFGS whose first estimate of the Hessian is a network of springs along the bonds."""

    def __init__(self, number: int, guide: Guide) -> None:
        super().__init__(number)
        self._guide = guide

    def _plan(self, best: Call, reach: float) -> Step:
        history = []
        for before, after in pairwise(self._calls_near(best.positions)):
            s, y = after.positions - before.positions, before.forces - after.forces
            if np.vdot(s, y) > 0:
                history.append((s, y))
        springs = self._guide.strength * self._guide.springs(best.positions)

        def displacements(forces: Positions) -> Positions:
            return cg(springs, forces.ravel(), atol=0.01 * np.linalg.norm(forces))[0].reshape(-1, 3)

        step = quasi_newton_step(best.forces, history, displacements)
        return Step.to_minimum(best, best.positions + step / max(1, longest(step) / reach))


def _first_answer(descent: Descent) -> Call:
    return next(call for call in descent.calls if call.usable)


def _basin_of(descent: Descent) -> Basin:
    """The point halfway between the descent's start and its expected end.

    The start is a minimum of the guide, and the end one of the calculator. If both energies are
    quadratic with one curvature, then halfway each lies the same height above its own minimum.
    So matching them there matches the depths of the minima, which is what a search compares.
    """
    step = descent.planned()
    depth = descent.energy - step.gain
    quadratic = max(depth + QUADRATIC * len(step.positions), descent.energy)
    first = next(call for call in descent.calls if call.usable and call.energy <= quadratic)
    fall = first.energy - depth
    return Basin((first.positions + step.positions) / 2, depth + fall / 4, DOUBT * fall)
