"""Two Lennard-Jones species, in units of the first one's pair minimum."""

import math

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import About, Potential, Reference
from ljmpi.potentials.measuring import rounded
from ljmpi.potentials.models.lennard_jones import Mixture
from ljmpi.potentials.models.spelling import (
    NOTHING_ASKED,
    Asked,
    elements_named,
    spelled,
    spelled_parameters,
    split_argument,
)

KINDS = ("aa", "ab", "bb")
NAMES = tuple(f"{quantity}_{kind}" for quantity in ("sigma", "epsilon") for kind in KINDS)
LARGEST_RATIO = {"sigma": 3.0, "epsilon": 100.0}  # to the first species, either way

PRESETS = {
    "kob-andersen": {"sigma_ab": 0.8, "sigma_bb": 0.88, "epsilon_ab": 1.5, "epsilon_bb": 0.5},
}

Triple = tuple[float, float, float]  # for the pairs AA, AB and BB

ABOUT = About(
    energy="Lennard-Jones with two species, and a size and depth for each kind of pair",
    examples=("blj:1.3", "blj:sigma_ab=0.8,sigma_bb=0.88,epsilon_ab=1.5,epsilon_bb=0.5"),
    units="the first species has its pair minimum of -1 at r = 1",
    presets=tuple(PRESETS),
    source="Kob and Andersen, Phys. Rev. E 51, 4626 (1995)",
    known_minima="1.05, 1.15 and 1.3: Doye and Meyer, Phys. Rev. Lett. 95, 063401 (2005)",
)


class BinaryLennardJones(Mixture):
    """Two species, with a size and a depth for each kind of pair."""

    free_composition = True

    def __init__(self, sizes: Triple, depths: Triple, labels: tuple[str, ...]) -> None:
        super().__init__(sizes, depths, labels)
        self.spec = f"blj:{self._argument()}"
        if self.size_ratio is not None:
            self.reference = Reference("binary_lennard_jones", (self.size_ratio,))

    @property
    def parameters(self) -> dict[str, float]:
        values = zip(NAMES, self.sizes + self.depths, strict=True)
        return {name: value for name, value in values if not name.endswith("aa")}

    @property
    def size_ratio(self) -> float | None:
        """The one parameter of the usual benchmark, if this model is of that kind."""
        usual = self.depths == (1, 1, 1) and self.sizes == _sizes({"sigma_bb": self.sizes[2]})
        return self.sizes[2] if usual else None

    def _argument(self) -> str:
        if self.labels != ("A", "B"):
            return f"{'-'.join(self.labels)},{spelled_parameters(self.parameters)}"
        if self.size_ratio is not None:
            return spelled(self.size_ratio)
        names = (name for name, preset in PRESETS.items() if preset == self.parameters)
        return next(names, spelled_parameters(self.parameters))


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """From a ratio of sizes such as 1.3, a preset's name, or each pair's sigma and epsilon."""
    word, texts = split_argument(argument, NAMES)
    values = {name: real_number(name, text, above=0) for name, text in texts.items()}
    labels: tuple[str, ...] = ("A", "B")
    if word.lower() in PRESETS:
        values = PRESETS[word.lower()] | values
    elif word[:1].isalpha() and "-" in word:
        labels = elements_named(word, ("Ne", "Ar", "Kr", "Xe"))
        if len(labels) != 2:
            raise InputError("it has two species; lj takes more, with a sigma and epsilon for each")
    elif word[:1].isalpha():
        values = {}
    elif word:
        if "sigma_bb" in values:
            raise InputError("sigma_bb is given twice")
        values["sigma_bb"] = values.get("sigma_aa", 1) * real_number("the ratio", word, above=0)
    if not values:
        raise InputError(
            f"give a size ratio, as in blj:1.3, a preset ({', '.join(PRESETS)}), "
            f"or any of {', '.join(NAMES)}"
        )
    potential = BinaryLennardJones(_sizes(values), _depths(values), labels)
    for name, ratio in potential.parameters.items():
        limit = LARGEST_RATIO[name.partition("_")[0]]
        if not 1 / limit <= ratio <= limit:
            raise InputError(
                f"{name} must be within a factor of {limit:g} of the first species', "
                f"but is {ratio:g} times that"
            )
    return potential


def _sizes(values: dict[str, float]) -> Triple:
    first = values.get("sigma_aa", 1.0)
    second = values.get("sigma_bb", first)
    return _relative(first, values.get("sigma_ab", (first + second) / 2), second)


def _depths(values: dict[str, float]) -> Triple:
    first = values.get("epsilon_aa", 1.0)
    second = values.get("epsilon_bb", first)
    return _relative(first, values.get("epsilon_ab", math.sqrt(first * second)), second)


def _relative(first: float, mixed: float, second: float) -> Triple:
    # Rounded, so that a mean is the same number whether it is typed or computed.
    return 1.0, rounded(mixed / first, 12), rounded(second / first, 12)
