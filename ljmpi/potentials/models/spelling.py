"""Reading and writing what follows the colon of a spec, such as `Au` or `n=10,m=8`."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import LETTERS, MOST_SPECIES, Kind, element_of, pair_kinds


class Asked(NamedTuple):
    """The elements of a formula and of a support, for a spec that leaves its own open."""

    cluster: tuple[str, ...] = ()
    support: tuple[str, ...] = ()

    def completing(self, named: tuple[str, ...]) -> tuple[str, ...]:
        """A spec's own labels, or else the formula's, followed by the support's other elements."""
        own = named or self.cluster
        return own and (*own, *(x for x in self.support if x not in map(element_of, own)))


NOTHING_ASKED = Asked()


def spelled(number: float) -> str:
    """The shortest text that gives the same number back."""
    return repr(float(number)).removesuffix(".0")


def spelled_parameters(parameters: Mapping[str, float | list[float]]) -> str:
    """As a spec gives them, such as `p=10,q=2/3`."""
    lists = {name: x if isinstance(x, list) else [x] for name, x in parameters.items()}
    return ",".join(f"{name}={'/'.join(map(spelled, x))}" for name, x in lists.items())


def _parts(argument: str) -> tuple[str, list[str]]:
    parts = re.split(r"[,;:\s]+", re.sub(r"\s*([=/-])\s*", r"\1", argument).strip(" ,;"))
    return "" if "=" in parts[0] else parts.pop(0), parts


def leading_word(argument: str) -> str:
    """What comes before the first `name=value`, such as the elements. It may be empty."""
    return _parts(argument)[0]


def split_argument(argument: str, names: Collection[str]) -> tuple[str, dict[str, str]]:
    """The leading word, which may be empty, and the text of each `name=value` after it."""
    spellings = {re.sub("[_-]", "", name.lower()): name for name in names}
    word, parts = _parts(argument)
    values: dict[str, str] = {}
    for part in parts:
        typed, equals, value = part.partition("=")
        name = spellings.get(re.sub("[_-]", "", typed.lower()))
        if not equals:
            raise InputError(f"expected name=value, not {part!r} (decimals take a point)")
        if name is None:
            offered = ", ".join(list(names)[:9]) + ("..." if len(names) > 9 else "")
            raise InputError(f"unknown parameter {typed!r}: choose from {offered}")
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    return word, values


def require_all(values: Collection[str], names: Collection[str], advice: str) -> None:
    """Raise an InputError, with this advice, unless every name is among the values."""
    if missing := [name for name in names if name not in values]:
        raise InputError(f"it lacks {', '.join(missing)}: {advice}")


def elements_named(word: str, known: Collection[str]) -> tuple[str, ...]:
    """The labels of `Au`, `Ag-Cu` or `Au_1-Au_2`. An error offers the `known` elements."""
    labels = tuple(part.capitalize() for part in word.split("-")) if word else ()
    for label in labels:
        if element_of(label) not in MASSES or not re.fullmatch(r"[A-Za-z]+(_\w+)?", label, re.A):
            raise InputError(f"unknown element {label!r}: choose from {', '.join(known)}")
        if labels.count(label) > 1:
            raise InputError(f"{label} is named twice: tag each, as in {label}_1-{label}_2")
    return labels


def check_species_count(labels: Sequence[str]) -> None:
    """Raise an InputError if there are more species than the kernels take."""
    if len(labels) > MOST_SPECIES:
        raise InputError(f"a potential has at most {MOST_SPECIES} species, not {len(labels)}")


def labels_in(argument: str, known: Collection[str], asked: Asked) -> tuple[str, ...]:
    """The elements that a spec begins with, or that are asked for.

    Typed numbers belong to the species that they were typed for, so they admit no others.
    """
    named = elements_named(_parts(argument)[0], known)
    if not re.search(r"=\s*[\d.+-]", argument):
        named = asked.completing(named)
    elif not named and len(asked.cluster) == 1 and "/" not in argument:
        named = asked.cluster
    check_species_count(named)
    return named


def split_pairs(
    argument: str,
    quantities: Sequence[str],
    labels: Sequence[str],
    options: Sequence[str] = (),
    allow_zero: bool = False,
) -> tuple[dict[Kind, dict[str, float]], dict[str, str]]:
    """The quantities that are given for each kind of pair, and the text of each option.

    `x=1/2/3` lists the species or the pairs, `x=1` holds for every pair, and `x_Ag_Cu=1` for one.
    """
    kinds, species = pair_kinds(len(labels)), range(len(labels))
    of_one_pair = {
        f"{quantity}_{labels[a]}_{labels[b]}": (quantity, (min(a, b), max(a, b)))
        for a, b, quantity in product(species, species, quantities)
    }
    texts = split_argument(argument, [*quantities, *options, *of_one_pair])[1]
    rows: dict[Kind, dict[str, float]] = {kind: {} for kind in kinds}
    for name in (*quantities, *of_one_pair):
        if name not in texts:
            continue
        limits = {"at_least": 0, "at_most": 1e12} if allow_zero else {"above": 0, "at_most": 1e6}
        numbers = [real_number(name, x, **limits) for x in texts[name].split("/")]
        quantity, kind = of_one_pair.get(name, (name, None))
        listed = {len(labels): [(a, a) for a in species], len(kinds): kinds, 1: kinds}
        if len(numbers) not in ([1] if kind else listed):
            raise InputError(
                f"{name} takes one value, or one for each species, or one for each pair in the "
                f"order AA/AB/BB, but has {len(numbers)} for {'-'.join(labels)}"
            )
        for place, chosen in enumerate([kind] if kind else listed[len(numbers)]):
            rows[chosen][quantity] = numbers[place % len(numbers)]
    return rows, {name: texts[name] for name in options if name in texts}


def letters_for(argument: str, by_pair: bool) -> tuple[str, ...]:
    """As many unnamed species as the longest list of a spec is for."""
    longest = max(part.count("/") + 1 for part in ["", *_parts(argument)[1]])
    sizes = (len(pair_kinds(n)) if by_pair else n for n in range(1, MOST_SPECIES))
    return LETTERS[: 1 + sum(size < longest for size in sizes)]
