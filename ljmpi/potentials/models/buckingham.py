"""Rigid ions with Buckingham's short-range term, uncut. In eV and angstroms, a pair has

V(r) = 14.399645 q q' / r + A exp(-r / rho) - C / r^6 + B / r^12
"""

import re

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import About, Array, Kind, Potential, Terms, pair_kinds
from ljmpi.potentials.models.formulas import (
    by_pair_kind,
    decay,
    inverse_power,
    pair_places,
    portable_power,
    reordered_pairs,
)
from ljmpi.potentials.models.ionic import Ionic, charges_from, every_charge
from ljmpi.potentials.models.spelling import (
    NOTHING_ASKED,
    Asked,
    check_species_count,
    elements_named,
    leading_word,
    spelled_parameters,
    split_pairs,
)
from ljmpi.potentials.presets.buckingham import SALTS, Pair, salt_of

EXAMPLE = "buckingham:Mg-O,charge=2/-2,A=0/821.6/22764,rho=1/0.3242/0.149"
PRESETS = tuple("-".join(salt.charges) for salt in SALTS.values())

ABOUT = About(
    energy="k q q'/r + A exp(-r/rho) - C/r^6 + B/r^12 for each pair",
    examples=("buckingham:Na-Cl", EXAMPLE),
    units="eV, angstroms and elementary charges",
    presets=PRESETS,
    source="; ".join(f"{name}: {salt.source}" for name, salt in SALTS.items()),
)


class Buckingham(Ionic):
    """`pairs` are in the order of `pair_kinds`."""

    def __init__(
        self, labels: tuple[str, ...], charges: tuple[float, ...], pairs: tuple[Pair, ...]
    ) -> None:
        self.labels, self.charges, self.pairs = labels, charges, pairs
        self._places = pair_places(self.n_species).tolist()
        self.spec = f"buckingham:{'-'.join(labels)}"
        salt = salt_of(labels)
        if salt and _published(labels) == (charges, pairs):
            self.sources = (salt.source,)
        else:
            unused = [name for name in ("B", "C") if not any(self.parameters[name])]
            given = {name: x for name, x in self.parameters.items() if name not in unused}
            self.spec += f",{spelled_parameters(given)}"
        self.measure()

    def short_range(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        pair = self.pairs[self._places[a][b]]
        energy = pair.A * decay(r, 1 / pair.rho, 0, order)
        for factor, power in ((-pair.C, 6), (pair.B, 12)):
            if factor:
                energy = energy + factor * inverse_power(r, power, order)
        return energy

    @property
    def parameters(self) -> dict[str, list[float]]:
        by_pair = {name: [getattr(pair, name) for pair in self.pairs] for name in Pair._fields}
        return {"charge": list(self.charges), **by_pair}

    def reordered(self, order: tuple[int, ...]) -> Potential:
        labels, charges = zip(*((self.labels[a], self.charges[a]) for a in order), strict=True)
        return Buckingham(labels, charges, reordered_pairs(self.pairs, order))

    def terms(self) -> Terms:
        length, energy = self.scale.length, self.scale.energy
        units = np.array([1, 1, portable_power(length, 6), portable_power(length, 12)]) * energy
        rows = by_pair_kind([tuple(pair) for pair in self.pairs])
        formula = rows / units
        formula[..., 1] = -length / rows[..., 1]
        return self.kernel_terms(formula)


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """A preset, a preset with changes, or, once any A is typed, the user's own model."""
    labels = _labels(argument, asked)
    options = ("charge", *(f"charge_{label}" for label in labels))
    typed, texts = split_pairs(argument, Pair._fields, labels, options, allow_zero=True)
    charges = {labels[0]: 0.0} if len(labels) == 1 else {}
    rows: dict[Kind, dict[str, float]] = {kind: {} for kind in typed}
    if not any("A" in row or "B" in row for row in typed.values()) and not salt_of(labels):
        raise InputError(
            f"it has no preset for {'-'.join(labels)}: choose from {', '.join(PRESETS)}, or give "
            f"your own parameters, as in {EXAMPLE}"
        )
    if salt_of(labels) and not any("A" in row for row in typed.values()):
        preset_charges, preset_pairs = _published(labels)
        charges = dict(zip(labels, preset_charges, strict=True))
        rows = {kind: pair._asdict() for kind, pair in zip(rows, preset_pairs, strict=True)}
    charges |= charges_from(texts, labels)
    pairs = tuple(
        _pair(rows[a, b] | typed[a, b], f"{labels[a]}-{labels[b]}")
        for a, b in pair_kinds(len(labels))
    )
    return Buckingham(labels, every_charge(charges, labels), pairs)


def _labels(argument: str, asked: Asked) -> tuple[str, ...]:
    """The elements that the spec names, as Mg-O or MgO, or else those of the formula."""
    word = leading_word(argument)
    presets = {name.lower(): tuple(salt.charges) for name, salt in SALTS.items()}
    if re.fullmatch(r"([A-Z][a-z]?\d*){2,}", word) and word.lower() not in presets:
        word = "-".join(re.findall(r"[A-Z][a-z]?", word))
    labels = presets.get(word.lower()) or elements_named(word, PRESETS)
    if not labels and (not asked.cluster or ("/" in argument and len(asked.cluster) > 1)):
        raise InputError(f"name its ions first, in the order of the lists, as in {EXAMPLE}")
    if not labels:  # a preset has its cation first, as formulas are written
        salt = salt_of(asked.cluster)
        labels = tuple(salt.charges) if salt else asked.cluster
    check_species_count(labels)
    return labels


def _published(labels: tuple[str, ...]) -> tuple[tuple[float, ...], tuple[Pair, ...]]:
    """The charges and pairs of the preset for these elements, in their order."""
    salt = salt_of(labels)
    assert salt
    names = [(labels[a], labels[b]) for a, b in pair_kinds(len(labels))]
    pairs = (salt.pairs.get(f"{a}-{b}") or salt.pairs.get(f"{b}-{a}", Pair()) for a, b in names)
    return tuple(salt.charges[label] for label in labels), tuple(pairs)


def _pair(row: dict[str, float], name: str) -> Pair:
    if not row.get("A"):
        return Pair(**row | {"rho": 1.0})  # rho then means nothing, and must not change the key
    if not 0.01 <= row.get("rho", 0) <= 10:
        raise InputError(f"{name} needs a rho between 0.01 and 10 angstroms, as it has an A")
    return Pair(**row)
