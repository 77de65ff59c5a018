"""Formulas such as Au20, Cu13Ag42, Au10-20:2 and Na(H2O)2-12, in which a count may be a range."""

import difflib
import itertools
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ljmpi.basics.elements import SYMBOLS
from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.driver.settings import values

EXAMPLES = "such as Au20, Cu13Ag42, Au10-20 or (H2O)6"
UNNAMED_SPECIES = r"[A-H\d\s:-]+"  # a formula for a model of no particular element
DEEPEST_BRACKETS = 8
_TYPOGRAPHY = str.maketrans("[]{}\u2013", "()()-")
_LETTERS = re.compile(r"[A-Za-z]++")
# A dash before a name only divides two parts, as in Cu13-Ag42.
_COUNT = re.compile(r"[_\s]?+(\d(?:[\d:]|-(?![A-Za-z(]))*+)?+(?:[-_](?=[A-Za-z(]))?\s*+")
_TWO_FORMULAS = re.compile(r"(.*?[\w)])\s*-\s*([A-Za-z(][^:]*)(:\d+)?")


@dataclass(frozen=True)
class Formula:
    """A count for each name, in alphabetical order. A name is an element or a group in brackets.

    Whether a group is a molecule depends on the other settings. A name whose count is 0 still
    chooses the potential.
    """

    parts: tuple[tuple[str, int], ...]

    @cached_property
    def atoms(self) -> dict[str, int]:
        """The atoms of each element, in alphabetical order, with all brackets multiplied out."""
        atoms: Counter[str] = Counter()
        for name, count in self.parts:
            inner = group_formula(name).atoms if is_group(name) else {name: 1}
            atoms.update({element: count * each for element, each in inner.items()})
        return dict(sorted(atoms.items()))

    def __str__(self) -> str:
        return "".join(f"{name}{count}" for name, count in self.parts)


def is_group(name: str) -> bool:
    """Whether this name in a formula is a group in brackets."""
    return name.startswith("(")


def group_formula(group: str) -> Formula:
    """What is inside the brackets of a group such as (H2O)."""
    inside = group[1:-1]
    try:
        spans = _spans(inside)
    except InputError as error:
        raise InputError(
            f"{error}. If {inside} is the name of a molecule, add --molecule {inside}=FILE"
        ) from None
    if any(len(span) > 1 for span in spans.values()):
        raise InputError(f"{group} has a range inside its brackets: write it after them")
    return Formula(tuple((name, span[0]) for name, span in spans.items()))


def is_formula(item: object) -> bool:
    """Whether one of the sizes is meant as a formula, and not as a number of atoms."""
    if isinstance(item, str):
        first = _plain(item)[:1]
        return first.isalpha() or is_group(first)
    return isinstance(item, Formula)


def formulas(value: object) -> tuple[Formula, ...]:
    """Read one, a sequence or a comma list. Ranges give every combination of their counts."""
    found: dict[Formula, None] = {}
    for text in values.listed("formula", value, str):
        if not is_formula(text):
            raise InputError(f"sizes must be all numbers or all formulas, and {text} is no formula")
        spans = _spans_between_formulas(text) or _spans(text)
        values.check_length("formula", len(found) + math.prod(map(len, spans.values())))
        for counts in itertools.product(*spans.values()):
            formula = Formula(tuple(zip(spans, counts, strict=True)))
            if not any(map(is_group, spans)):  # a group's atoms may not be known yet
                check_size(formula, sum(counts))
            found[formula] = None
    return tuple(found)


def check_size(formula: Formula, n_atoms: int) -> None:
    """Refuse a formula that comes to no atoms, or to too many."""
    if not 1 <= n_atoms <= MAX_ATOMS:
        raise InputError(f"{formula} has {n_atoms:,} atoms: the limits are 2 and {MAX_ATOMS:,}")


def _plain(text: str) -> str:
    """Subscripts become digits, and all brackets round ones."""
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip()


def _parts(text: str) -> list[tuple[str, str]]:
    """Each element or outermost group, with the text of its count."""
    plain, place = _plain(text), 0
    found: list[tuple[str, str]] = []
    while place < len(plain) or not found:
        if letters := _LETTERS.match(plain, place):
            words = re.findall("[A-Z][a-z]*|[a-z]+", letters[0])
            names, place = [_checked(word, text) for word in words], letters.end()
        elif is_group(plain[place:]):
            end = _end_of_group(plain, place)
            names, place = ["".join(plain[place:end].split())], end
        else:
            raise InputError(f"{text!r} is neither a number of atoms nor a formula {EXAMPLES}")
        count = _COUNT.match(plain, place)
        assert count is not None  # all of it is optional
        found += [*((name, "1") for name in names[:-1]), (names[-1], count[1] or "1")]
        place = count.end()
    return found


def _end_of_group(text: str, start: int) -> int:
    """The place after the bracket that closes the one at `start`."""
    depth = 0
    for place in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[place], 0)
        if depth > DEEPEST_BRACKETS:
            raise InputError(f"a formula may have {DEEPEST_BRACKETS} levels of brackets at most")
        if depth == 0:
            return place + 1
    raise InputError(f"{text!r} has a bracket that is never closed")


def _spans(text: str) -> dict[str, range]:
    """The counts that each name takes."""
    spans: dict[str, range] = {}
    for name, count in sorted(_parts(text), key=lambda part: (is_group(part[0]), part)):
        span = values.span(f"count of {name}", count, 0, MAX_ATOMS)
        if name in spans:  # as in CH3OH
            if len(span) > 1 or len(spans[name]) > 1:
                raise InputError(f"{text} names {name} twice, and once with a range")
            span = range(span[0] + spans[name][0], span[0] + spans[name][0] + 1)
        spans[name] = span
    return spans


def _spans_between_formulas(text: str) -> dict[str, range] | None:
    """The counts of a range that is written as its first and last formula, as in Au10-Au12."""
    if not (ends := _TWO_FORMULAS.fullmatch(_plain(text))):
        return None
    if any(end.count("(") != end.count(")") for end in (ends[1], ends[2])):
        return None
    first, last = _spans(ends[1]), _spans(ends[2])
    if first.keys() != last.keys():
        return None
    changing = [name for name in first if first[name] != last[name]]
    if len(changing) > 1 or any(len(span) > 1 for span in (*first.values(), *last.values())):
        raise InputError(
            f"{text} is a range in which more than one count changes. List its formulas with "
            "commas, or give each count its own range, as in Ag2-4Cu2-4"
        )
    for name in changing:
        counts = f"{first[name][0]}-{last[name][0]}{ends[3] or ''}"
        first[name] = values.span(f"count of {name}", counts, 0, MAX_ATOMS)
    return first


def _checked(symbol: str, text: str) -> str:
    if symbol in SYMBOLS or re.fullmatch(UNNAMED_SPECIES, text.strip()):
        return symbol
    respelled = re.sub("[A-Za-z]+", lambda word: word[0].capitalize(), text)
    if set(re.findall("[A-Za-z]+", respelled)) <= set(SYMBOLS):
        raise InputError(f"unknown element {symbol!r} in {text}: did you mean {respelled}?")
    nearest = difflib.get_close_matches(symbol.capitalize(), SYMBOLS, n=8, cutoff=0.5)
    advice = f"the nearest symbols are {', '.join(nearest)}. " if nearest else ""
    raise InputError(
        f"unknown element {symbol!r} in {text}: {advice}"
        f"Give a number of atoms, or a formula {EXAMPLES}"
    )
