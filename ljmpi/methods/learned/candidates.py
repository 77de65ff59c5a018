"""The minima of the learned model that no call has visited, ranked by what a call may gain."""

from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.fit import Fit
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.learned.scouts import FRESH_KEPT, Findings, Found
from ljmpi.methods.learned.shapes import is_among
from ljmpi.potentials.base import Array

FINE_TOLERANCE = 0.002  # eV/A, as the root mean square of a gradient
KEPT = 60  # candidates
RENEWED, LOWEST_ADDED = 6, 20  # of them, in each round


class Candidate(NamedTuple):
    """A minimum of the model that may be worth a call."""

    positions: Positions
    row: Array  # see Fit
    shape: Array  # see Scene.shape


class Candidates:
    """The candidates of a run, which last from round to round. The most promising is first."""

    def __init__(self, scene: Scene, fit: Fit) -> None:
        self._scene, self._fit = scene, fit
        self._kept: list[Candidate] = []

    def to_renew(self) -> list[Positions]:
        """Take out the first few, which the next round relaxes again and gives back."""
        renewed, self._kept = self._kept[:RENEWED], self._kept[RENEWED:]
        return [candidate.positions for candidate in renewed]

    def add(self, findings: Findings, visited: Array) -> None:
        """Keep the best of a round's minima, unless their shapes are among the `visited`."""
        self._keep(findings.varied, visited, RENEWED + FRESH_KEPT)
        self._keep(findings.every, visited, LOWEST_ADDED)

    def rank(self, reference: Positions, optimism: float) -> None:
        """Sort them by their energy above `reference`, less `optimism` standard deviations."""
        if self._kept:
            rows = np.array([candidate.row for candidate in self._kept]) - self._fit.row(reference)
            energies, uncertainties = self._fit.energies(rows), self._fit.uncertainties(rows)
            hopes = energies - optimism * uncertainties
            # The lowest stay even in a bold round, which does not care for them.
            order = np.union1d(hopes.argsort()[: KEPT // 2], energies.argsort()[: KEPT // 2])
            self._kept = [self._kept[k] for k in order[hopes[order].argsort()]]

    def expected(self, reference: Positions) -> float:
        """How far above this structure the fit expects the best of the next few, in eV."""
        if not self._kept:
            return np.inf
        rows = np.array([candidate.row for candidate in self._kept[:RENEWED]])
        return float(self._fit.energies(rows - self._fit.row(reference)).min())

    def take(self, visited: Array) -> Positions | None:
        """The first that is still sound and new, once it is relaxed on the present model."""
        walker = self._fit.walker
        while self._kept:
            x = walker.relax(self._kept.pop(0).positions, FINE_TOLERANCE)[1]
            if walker.is_sound(x) and not is_among(self._scene.shape(x), visited):
                return x
        return None

    def _keep(self, found: list[Found], visited: Array, count: int) -> None:
        """About this many of the lowest that are new, in place of any older copies."""
        found = sorted(found, key=itemgetter(0))
        new: list[Positions] = []
        shapes: list[Array] = []
        while found and len(new) < count:
            stack, found = np.array([x for _, x in found[:count]]), found[count:]
            for x, shape in zip(stack, self._scene.shapes(stack), strict=True):
                if not is_among(shape, shapes) and not is_among(shape, visited):
                    new.append(x)
                    shapes.append(shape)
        if new:
            table = np.array(shapes)
            self._kept = [old for old in self._kept if not is_among(old.shape, table)]
            self._kept += map(Candidate, new, self._fit.rows(new), shapes)
