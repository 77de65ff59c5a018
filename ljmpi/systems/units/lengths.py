"""The length units in which a potential's structures may be given, and their names."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.potentials import LENNARD_JONES, Potential

RMIN_PER_SIGMA = 2 ** (1 / 6)
BOHR = 0.529177210903  # in angstroms; CODATA 2018
# The name of each, and its Lennard-Jones sigma in angstroms.
RARE_GASES = {
    "Ne": ("neon", 2.74),
    "Ar": ("argon", 3.405),
    "Kr": ("krypton", 3.65),
    "Xe": ("xenon", 3.98),
}
PHYSICAL_WORDS = {
    "angstrom": r"[aå]ngstr(?:o|ö|oe)ms?|å",
    "nm": r"nm|nanomet(?:er|re)s?",
    "bohr": r"bohrs?",
    "pm": r"picomet(?:er|re)s?",
}
_ALIASES = {
    **{"lj": "sigma", "reduced": "sigma", "r_min": "rmin", "ang": "angstrom", "metal": "angstrom"},
    **{element.lower(): name for element, (name, _) in RARE_GASES.items()},
}
_NAMED = re.compile(r"""(?:\b|_)units?(?:\s*[=:]\s*|\s+of\s+)["']?(\w+)\b(?!=)""")
_POSITIVE_NUMBER = re.compile(r"\+?(\d+\.?|\.\d)\d*(e[-+]?\d+)?")
_SIGMA_VALUE = re.compile(r"""\bsigma\s*[=:]\s*["']?(\d*[.,]?\d+(?:e[-+]?\d+)?)""", re.I)


@dataclass(frozen=True)
class Unit:
    """A length unit, defined by how long the potential's own unit is in it."""

    name: str
    sigma: float | None  # its length in this unit, for a model in reduced units
    meaning: str
    element: str | None = None  # for a unit that is angstroms of one rare gas
    length: float = 0.0  # of the potential's own unit; Lennard-Jones's if it is not given
    phrase: str = ""  # stands for it in sentences, where its name would mislead

    def __post_init__(self) -> None:
        if self.sigma and not self.length:
            object.__setattr__(self, "length", self.sigma * RMIN_PER_SIGMA)

    @property
    def pair_minimum(self) -> float:
        """For a model in reduced units, the length of its bond in this unit."""
        return self.length

    def __str__(self) -> str:
        return self.phrase or (f"{self.name} ({self.meaning})" if self.meaning else self.name)


def is_reduced(potential: Potential) -> bool:
    """Whether the potential measures lengths in its own bond, as Lennard-Jones does."""
    return potential.length_unit == "rmin"


@lru_cache(maxsize=64)
def rmin_per_sigma(potential: Potential) -> float:
    """For a model in reduced units. Sigma is where the first species' pair energy is zero."""
    inside = 0.0  # by bisection, the largest distance at which the pair energy is positive
    for step in 0.5 ** np.arange(1, 54):
        if potential.pair(np.array([inside + step]), 0, 0)[0] > 0:
            inside += float(step)
    # So that files of Lennard-Jones have the same digits on every machine.
    exact = not inside or math.isclose(1 / inside, RMIN_PER_SIGMA, rel_tol=1e-12)
    return RMIN_PER_SIGMA if exact else 1 / inside


@lru_cache(maxsize=64)
def named_units(potential: Potential) -> dict[str, Unit]:
    """The units that have a name. The first is the one in which structures are written."""
    if potential.length_unit == "angstrom":
        lengths = {"angstrom": 1.0, "nm": 0.1, "bohr": 1 / BOHR, "pm": 100.0}
        return {name: Unit(name, None, "", length=length) for name, length in lengths.items()}
    if not is_reduced(potential):
        is_function = potential.unit_source == "function"
        own = "the function's unit" if is_function else "the unit of the potential's table"
        return {
            "file": Unit("file", None, own, length=1.0, phrase=own if is_function else ""),
            "angstrom": Unit("angstrom", None, f"taken as {own}", length=1.0),
        }
    ratio = rmin_per_sigma(potential)
    units = [
        Unit("sigma", 1.0, "sigma = 1", length=ratio),
        Unit("rmin", 1 / ratio, "pair minimum at r = 1", length=1.0),
    ]
    if ratio != RMIN_PER_SIGMA:  # sigma = 1 is a custom of Lennard-Jones alone
        units.reverse()
    for element, (name, usual) in RARE_GASES.items():
        sigma, length = usual * (RMIN_PER_SIGMA / ratio), usual * RMIN_PER_SIGMA
        units.append(Unit(name, sigma, f"angstroms, sigma = {sigma:.4g}", element, length))
    return {unit.name: unit for unit in units}


def usual_unit(potential: Potential) -> Unit:
    """The unit in which the potential's structures are written, and first tried when read."""
    return next(iter(named_units(potential).values()))


def gas_unit(element: str, potential: Potential) -> Unit:
    """Angstroms of this rare gas, or else of argon, for a model in reduced units."""
    return named_units(potential)[RARE_GASES.get(element, RARE_GASES["Ar"])[0]]


def choices(potential: Potential) -> str:
    """The values that --units takes, for a message."""
    numbers = ", the length of sigma as a number (3.4), or that of the pair minimum (rmin=2.9)"
    return ", ".join(named_units(potential)) + (numbers if is_reduced(potential) else "")


def with_sigma(sigma: float, potential: Potential = LENNARD_JONES) -> Unit:
    """The unit in which sigma has this length. Its name is accepted by `unit_named`."""
    for unit in named_units(potential).values():
        if math.isclose(sigma, unit.sigma or 0, rel_tol=1e-6):
            return unit
    length = sigma * rmin_per_sigma(potential)
    return Unit(f"sigma={sigma:.10g}", sigma, f"pair minimum at r = {length:.6g}", length=length)


def plain_name(name: str) -> str:
    """One spelling of a unit's name."""
    text = str(name).strip().lower()
    physical = (unit for unit, words in PHYSICAL_WORDS.items() if re.fullmatch(words, text))
    return next(physical, _ALIASES.get(text, text))


def unit_named(name: str | None, potential: Potential = LENNARD_JONES) -> Unit:
    """The unit for a value of --units; the usual one for None."""
    if name is None:
        return usual_unit(potential)
    if unit := named_units(potential).get(text := plain_name(name)):
        return unit
    measure, _, number = (part.strip() for part in text.rpartition("="))
    fault = f"--units {name} does not say how long sigma is"
    if not is_reduced(potential):
        fault = f"--units {name} does not apply to {potential.spec}"
    elif measure in ("", "sigma", "rmin") and _POSITIVE_NUMBER.fullmatch(number):
        sigma = float(number) / (rmin_per_sigma(potential) if measure == "rmin" else 1)
        if 1e-15 < sigma < 1e15:
            return with_sigma(sigma, potential)
        fault = f"--units {name}: sigma must be a positive, finite length"
    elif text not in PHYSICAL_WORDS:
        fault = f"unknown --units {name!r}"
    raise InputError(f"{fault}; use one of {choices(potential)}")


def stated_unit_names(header: str) -> list[str]:
    """Each name that follows `units=` or "units of" in a file's comments."""
    return [plain_name(name) for name in _NAMED.findall(header.lower())]


def stated_unit(header: str, potential: Potential = LENNARD_JONES) -> Unit | None:
    """The unit that a file's comments state, as in `units=rmin` or `sigma = 3.4`."""
    if named := [*filter(None, map(named_units(potential).get, stated_unit_names(header)))]:
        return named[0]
    value = _SIGMA_VALUE.search(header) if is_reduced(potential) else None
    sigma = float(value[1].replace(",", ".")) if value else 0
    return with_sigma(sigma, potential) if 1e-15 < sigma < math.inf else None


def stated_physical_length(header: str) -> str | None:
    """A word such as "angstrom", which rules out sigma = 1 but does not fix the scale."""
    word = re.search(rf"\b({'|'.join(PHYSICAL_WORDS.values())})\b", header, re.I)
    return word[1] if word else None
