"""Lennard-Jones with other exponents: (m r^-n - n r^-m) / (n - m), lowest at v(1) = -1."""

import re

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import About, Array, Potential, Scale, Terms
from ljmpi.potentials.models.formulas import inverse_power
from ljmpi.potentials.models.lennard_jones import LENNARD_JONES
from ljmpi.potentials.models.spelling import (
    NOTHING_ASKED,
    Asked,
    require_all,
    spelled,
    split_argument,
)

STEEPEST = 50  # beyond it, the close pairs of a random start overflow single precision
LEAST_GAP = 0.1  # between the exponents; the two terms cancel as it closes

ABOUT = About(
    energy="(m r^-n - n r^-m) / (n - m) for each pair",
    examples=("mie:9-6",),
    units="pair minimum of -1 at r = 1",
)


class Mie(Potential):
    """(m r^-n - n r^-m) / (n - m), whose minimum is -1 at r = 1."""

    def __init__(self, n: float, m: float) -> None:
        self.n, self.m, self.scale = n, m, Scale(1.0, 1.0, n * m)
        self.spec = f"mie:{spelled(n)}-{spelled(m)}"

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        n, m = self.n, self.m
        return (m * inverse_power(r, n, order) - n * inverse_power(r, m, order)) / (n - m)

    @property
    def parameters(self) -> dict[str, float]:
        return {"n": self.n, "m": self.m}

    def terms(self) -> Terms:
        n, m = self.n, self.m
        return Terms("mie", np.array([[[m / (n - m), n, n / (n - m), m]]]))


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """From the two exponents, as `9-6` or `n=9,m=6`."""
    if both := re.fullmatch(r"([\d.]+)\s*[-,]\s*([\d.]+)", argument):
        argument = f"n={both[1]},m={both[2]}"
    word, values = split_argument(argument, ("n", "m"))
    require_all(() if word else values, ("n", "m"), "give both exponents, as in mie:9-6")
    n = real_number("n", values["n"], at_most=STEEPEST)
    m = real_number("m", values["m"], at_least=1)
    if n < m + LEAST_GAP:
        raise InputError(
            f"the repulsive exponent comes first, as in mie:9-6, and must exceed the attractive "
            f"one by at least {LEAST_GAP}"
        )
    return LENNARD_JONES if (n, m) == (12, 6) else Mie(n, m)
