"""The Morse potential x (x - 2), with x = exp(rho (1 - r)). A larger rho is a shorter range."""

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import About, Array, Potential, Reference, Scale, Terms
from ljmpi.potentials.models.spelling import NOTHING_ASKED, Asked, spelled, split_argument

SOFTEST = 1.0
STEEPEST = 40.0  # beyond it, the close pairs of a random start overflow single precision

ABOUT = About(
    energy="x (x - 2) for each pair, with x = exp(rho (1 - r))",
    examples=("morse:6",),
    units="pair minimum of -1 at r = 1",
    known_minima="rho = 3, 6 and 14: Doye and Wales, J. Chem. Soc. Faraday Trans. 93, 4233 (1997)",
)


class Morse(Potential):
    """In reduced units: the pair minimum is -1 at r = 1, with the curvature 2 rho^2."""

    def __init__(self, rho: float) -> None:
        self.rho, self.spec = rho, f"morse:{spelled(rho)}"
        self.scale, self.reference = Scale(1.0, 1.0, 2 * rho * rho), Reference("morse", (rho,))

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        x = np.exp(self.rho * (1 - r))
        return np.asarray((-self.rho) ** order * x * (2**order * x - 2))

    @property
    def parameters(self) -> dict[str, float]:
        return {"rho": self.rho}

    def terms(self) -> Terms:
        return Terms("morse", np.full((1, 1, 1), self.rho))


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """From what follows the colon of a spec: `6` or `rho=6`.

    `asked` has the elements of a formula, which a model in reduced units does not use.
    """
    word, values = split_argument(argument, ("rho",))
    if bool(word) == bool(values):
        raise InputError("give one range rho, as in morse:6")
    rho = real_number("rho", word or values["rho"], above=0, at_most=STEEPEST)
    if rho < SOFTEST:
        raise InputError(f"it collapses: below rho = {SOFTEST:g}, atoms that overlap hardly repel")
    return Morse(rho)
