"""The even grid that follows a table closely enough. A coarse one is quick, as it fits the cache.

Accuracies are in bond energies.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ljmpi.potentials.base import Array
from ljmpi.potentials.tabulated.curves import Curve, roughness, scatter, spline

ACCURACY = 3e-8
LEAST_ACCURACY = 3e-7
ACCURACY_FAR_FROM_MINIMA = 1e-3


@dataclass(frozen=True)
class Need:
    """How closely a curve has to be followed."""

    curve: Curve
    exact: Callable[..., Array]
    worth: float  # of one unit of it, in bond energies
    matters_from: float
    in_use: tuple[float, float]  # where a cluster can be
    at_cutoff: float = 0.0  # a taper need not be followed more closely than it follows the table
    relative: float = 0.0  # for its positive values

    def allowed(self, x: Array, values: Array) -> Array:
        """The error that is tolerated at these points, in the curve's own unit."""
        accuracy = np.where(x < self.matters_from, ACCURACY_FAR_FROM_MINIMA, ACCURACY)
        accuracy += self.at_cutoff * (np.abs(x / self.curve.x[-1] - 1) < 0.05)
        return accuracy / self.worth + self.relative * np.maximum(values, 0)

    def is_met_by(self, even: Curve) -> bool:
        """Whether it passes through the table's own points, wherever a cluster can be."""
        x, y = self.curve.x, self.curve.y
        used = (x >= self.in_use[0]) & (x <= self.in_use[1])
        allowed = (
            self.allowed(x, y) + LEAST_ACCURACY / np.float64(self.worth) + 8 * scatter(self.curve)
        )
        return not np.any(np.abs(even(x[used]) - y[used]) > allowed[used])


def even_grids(
    needs: list[Need], start: float, end: float, usual: int
) -> Iterator[tuple[list[Curve], float]]:
    """The curves on ever finer grids, each with its step.

    The first is the coarsest that has ACCURACY, or has the `usual` intervals if none has.
    """
    noises = [roughness(need.curve) for need in needs]
    intervals = 64
    while True:
        x, step = np.linspace(start, end, intervals + 1), (end - start) / intervals
        probes = x[:-1] + np.array([[0.25], [0.5], [0.75]]) * step
        even = []
        for need, noise in zip(needs, noises, strict=True):
            even.append(spline(x, need.exact(x), need.exact(x[[0, -1]], 1)))
            wanted = need.exact(probes)
            allowed = need.allowed(probes, wanted) + _noise_allowance(*noise, x)
            if intervals < usual and np.any(np.abs(even[-1](probes) - wanted) > allowed):
                break
        else:
            yield even, step
        intervals *= 2


def _noise_allowance(points: Array, noise: Array, grid: Array) -> Array:
    """For each interval of the grid. Following a table's rounding errors would make false minima.

    Roughness also holds the error of interpolation, but on a grid that is four times as coarse as
    the table, that error is far beyond this allowance.
    """
    allowance = np.zeros(len(grid) - 1)
    inside = (points >= grid[0]) & (points < grid[-1])
    index = np.searchsorted(grid, points[inside], side="right") - 1
    np.maximum.at(allowance, index, 3 * noise[inside])
    allowance[np.bincount(index, minlength=len(allowance)) < 2] = 0
    for _ in range(12):  # a spline spreads an error over its neighbours
        allowance[1:] = np.maximum(allowance[1:], allowance[:-1] / 2)
        allowance[:-1] = np.maximum(allowance[:-1], allowance[1:] / 2)
    return allowance
