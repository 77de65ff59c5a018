"""Any pair potential: from a table for each kind of pair."""

import re
from collections.abc import Collection
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import LETTERS, About, Array, Kind, Potential, element_of, pair_kinds
from ljmpi.potentials.models.ionic import charges_from, every_charge
from ljmpi.potentials.models.spelling import (
    NOTHING_ASKED,
    Asked,
    check_species_count,
    elements_named,
    spelled,
    split_argument,
)
from ljmpi.potentials.readers.pairs import read_pairs
from ljmpi.potentials.readers.text import (
    EV_PER_UNIT,
    FEWEST_POINTS,
    Points,
    exists,
    split_path,
    stated_units,
    table_text,
)
from ljmpi.potentials.tabulated.charged import charged_table
from ljmpi.potentials.tabulated.resampling import Source, resampled
from ljmpi.potentials.tabulated.walls import naming_pair

MOST_ROWS = 200_000


ABOUT = About(
    energy="any pair potential, from columns of r and energy, or a table of LAMMPS, DL_POLY or "
    "GROMACS",
    examples=(
        "table:FILE",
        "table:FILE:SECTION",
        "table:FILE:C6=2,C12=1",
        "table:FILE:Ar,Kr",
        "table:Ar-Ar=FILE,Ar-Kr=FILE,Kr-Kr=FILE",
        "table:FILE:Na,Cl,charge=1/-1",
    ),
    units="the file's; with charges, eV and angstroms",
)
_LABEL = r"[A-Za-z]{1,2}(?:_[A-Za-z0-9]+)?"
_CHARGES = r"(?i)[,:]\s*(charge(?:_\w+)?\s*=.*)"
_PAIR = rf"(?:^|,)\s*({_LABEL})-({_LABEL})\s*=\s*"

Places = dict[tuple[str, str], tuple[str, str]]  # a path and a section, for two labels


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """The potential of one of the spellings in ABOUT."""
    charges = ""
    if (found := re.search(_CHARGES, argument)) and not exists(argument):
        argument, charges = argument[: found.start()], found[1]
    if re.match(_PAIR, argument) and not exists(split_path(argument)[0]):
        words = re.split(_PAIR, argument)[1:]
        typed = zip(words[::3], words[1::3], words[2::3], strict=True)
        places = {(a.capitalize(), b.capitalize()): split_path(x) for a, b, x in typed}
        labels = tuple(dict.fromkeys(label for pair in places for label in pair))
        return _with_labels(labels, places, charges)
    path, choice = split_path(argument)
    text = table_text(path)
    if re.fullmatch(rf"{_LABEL}(\s*,\s*{_LABEL})+", choice):
        labels, choice = tuple(x.strip().capitalize() for x in choice.split(",")), ""
    elif charges and ("/" in charges or not asked.cluster):
        raise InputError(
            "name the ions in the order of their charges, as in table:FILE:Na,Cl,charge=1/-1"
        )
    elif asked.cluster:
        labels = ()
    else:
        spec = f"table:{path}:{choice}" if choice else f"table:{path}"
        return _from_texts(((text, choice),), LETTERS[:1], spec)
    labels, sections = asked.completing(labels), _read(text).sections
    pairs = list(combinations_with_replacement(labels, 2))
    if len(labels) == 1 and (choice or not _sections_of(*pairs[0], sections)):
        return _with_labels(labels, {pairs[0]: (path, choice)}, charges)
    places = {}
    for a, b in pairs:
        named = _sections_of(a, b, sections)
        if charges and not named and a == b:
            continue
        if len(named) != 1:
            raise InputError(
                f"it needs one section or column named for {a}-{b}, but has "
                f"{', '.join(named or sections) or 'none with a name'}. Say which table each pair "
                f"takes, as in table:{a}-{a}=FILE:SECTION,{a}-{b}=FILE:SECTION,..."
            )
        places[a, b] = path, named[0]
    return _with_labels(labels, places, charges)


def _sections_of(a: str, b: str, sections: Collection[str]) -> list[str]:
    """Those with names such as Ar-Kr, KrAr and LJ_AR_KR."""
    pattern = re.compile(rf"(?<![a-z])({a}[\W_]*{b}|{b}[\W_]*{a})(?![a-z])", re.I)
    return list(filter(pattern.search, sections))


def _with_labels(labels: tuple[str, ...], places: Places, charges: str) -> Potential:
    check_species_count(labels)
    if set(labels) == set(LETTERS[: len(labels)]):
        labels = LETTERS[: len(labels)]
    else:
        elements_named("-".join(labels), ("the elements", "or A, B, C..."))
    if charges:
        return _with_charges(labels, places, charges)
    texts, tables, words = cache(table_text), [], []
    for a, b in combinations_with_replacement(labels, 2):
        if not (place := places.get((a, b)) or places.get((b, a))):
            raise InputError(f"it lacks a table for {a}-{b}: add ,{a}-{b}=FILE")
        tables.append((texts(place[0]), place[1]))
        words.append(f"{a}-{b}={':'.join(filter(None, place))}")
    return _from_texts(tuple(tables), labels, f"table:{','.join(words)}")


def _with_charges(labels: tuple[str, ...], places: Places, typed: str) -> Potential:
    """A pair without a table has only its charges."""
    names = ("charge", *(f"charge_{label}" for label in labels))
    charges = charges_from(split_argument(typed, names)[1], labels)
    pairs, words = {}, []
    for (first, second), (path, section) in places.items():
        a, b, text = labels.index(first), labels.index(second), table_text(path)
        if (units := stated_units(text)) not in EV_PER_UNIT:
            raise InputError(f"{path} has {units} units, but charges need metal or real ones")
        with naming_pair(labels, a, b):
            r, energy = usable_points(*_read(text).points(section))
        pairs[a, b] = r, energy * EV_PER_UNIT[units]
        words.append(f"{first}-{second}={':'.join(filter(None, (path, section)))}")
    _read.cache_clear()
    in_order = every_charge(charges, labels)
    words += [f"charge_{label}={spelled(q)}" for label, q in zip(labels, in_order, strict=True)]
    return charged_table(f"table:{','.join(words)}", labels, in_order, pairs)


_read = lru_cache(maxsize=1)(read_pairs)


@lru_cache(maxsize=2)
def _from_texts(
    tables: tuple[tuple[str, str], ...], labels: tuple[str, ...], spec: str
) -> Potential:
    """The potential of these tables: a file's text and a section for each of `pair_kinds`."""
    pairs: dict[Kind, Points] = {}
    stated = {name for text, _ in tables if (name := stated_units(text))}
    if len(stated) > 1:
        raise InputError(f"its files state different units: {', '.join(sorted(stated))}")
    for (a, b), (text, section) in zip(pair_kinds(len(labels)), tables, strict=True):
        with naming_pair(labels, a, b):
            pairs[a, b] = pairs[b, a] = usable_points(*_read(text).points(section))
    _read.cache_clear()  # the rows take far more room than the tables
    units = ("angstrom", "eV") if "metal" in stated else ("file", "file")
    masses = (1.0,) * len(labels)
    if "metal" in stated and labels[0] != "A":
        masses = tuple(MASSES[element_of(label)] for label in labels)
    return resampled(Source(dict(sorted(pairs.items())), None, None, labels, masses, units), spec)


def usable_points(r: Array, energy: Array) -> Points:
    """A table's distances and energies in ascending order, without repeats and placeholders."""
    if not np.all(np.isfinite(r) & (r >= 0)):
        raise InputError("its distances must be finite, and not negative")
    order = np.argsort(r, kind="stable")
    r, energy = r[order], energy[order]
    repeated = np.flatnonzero(np.diff(r) == 0) + 1
    if (clashes := repeated[energy[repeated] != energy[repeated - 1]]).size:
        raise InputError(f"it has two energies at r = {r[clashes[0]]:g}")
    # A table that starts at r = 0 has infinities or a placeholder there.
    unusable = np.logical_and.accumulate((r == 0) | np.isnan(energy) | (energy == np.inf))
    unusable[repeated] = True
    r, energy = r[~unusable], energy[~unusable]
    if (broken := np.flatnonzero(~np.isfinite(energy))).size:
        cause = "it collapses: " if energy[0] == -np.inf else ""
        raise InputError(f"{cause}the energy at r = {r[broken[0]]:g} is {energy[broken[0]]}")
    if not FEWEST_POINTS <= len(r) <= MOST_ROWS:
        raise InputError(f"a table has {FEWEST_POINTS} to {MOST_ROWS:,} points, not {len(r):,}")
    return r, energy
