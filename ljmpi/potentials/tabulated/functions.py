"""A pair potential from a function of the distance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import Array, Potential
from ljmpi.potentials.measuring import local_minima, rounded
from ljmpi.potentials.tabulated.resampling import Source, resampled
from ljmpi.potentials.tabulated.table import usable_points
from ljmpi.potentials.tabulated.walls import CLOSEST

SAMPLES = 20_001  # of a function
NEGLIGIBLE = 1e-8  # of the well's depth: where a function's tail is dropped,
LONGEST_TAIL = 30  # unless that is beyond this many bonds


def tabulate(
    function: Callable[[Any], Any], r_min: float | None = None, r_max: float | None = None
) -> Potential:
    """The pair potential whose energy is `function(r)`, which takes an array or a single number.

    Unless they are given, the range runs from high up the core to where the energy is negligible.
    """
    with prefixing_errors("cannot tabulate this function: "):
        if not callable(function):
            raise InputError(f"it takes a function of r, not {function!r}")
        low = None if r_min is None else real_number("r_min", r_min, at_least=0)
        high = None if r_max is None else real_number("r_max", r_max, above=low or 0)
        if low is None or high is None:
            low, high = _range_of(function, low, high)
        r = np.linspace(low, high, SAMPLES)
        potential = resampled(Source({(0, 0): usable_points(r, _sampled(function, r))}), "")
    potential.spec = potential.key
    return potential


def _range_of(
    function: Callable[[Any], Any], low: float | None, high: float | None
) -> tuple[float, float]:
    r = np.geomspace(low or 1e-12, high or max(1e4, 1e4 * (low or 0)), 4000)
    energy = _sampled(function, r)
    finite = np.where(np.isfinite(energy), energy, 0)
    wells = local_minima(finite)
    wells = wells[(finite[wells] < 0) & np.isfinite(energy[wells - 1])]
    if not wells.size:
        cause = "it collapses" if np.any(energy < 0) else "it does not bind"
        raise InputError(f"{cause}: its energy has no minimum below zero")
    best = wells[np.argmin(finite[wells])]
    last = np.flatnonzero(np.abs(finite) >= -NEGLIGIBLE * finite[best])[-1]
    reach = min(r[min(last + 2, len(r) - 1)], LONGEST_TAIL * r[best])
    # Half way to the closest distance that is kept, so that a hole near it shows.
    start = rounded(CLOSEST / 2 * r[best], 2) if low is None else low
    return start, rounded(reach, 3) if high is None else high


def _sampled(function: Callable[[Any], Any], r: Array) -> Array:
    def at(distance: float) -> float:
        try:
            value = function(distance)
        except ArithmeticError:
            return np.nan
        try:
            return float(value)
        except (TypeError, ValueError):
            raise InputError(f"at r = {distance:g} it gives {value!r}, not a real number") from None

    with np.errstate(all="ignore"):
        try:
            values = np.asarray(function(r.copy()))
            if values.shape == r.shape and values.dtype.kind == "f":
                return values.astype(np.float64)
        except (TypeError, ValueError):
            pass  # it takes one number at a time
        return np.array([at(distance) for distance in r.tolist()])
