"""Second-moment tight binding, uncut, in the convention of Cleri and Rosato.

An atom has the energy  sum A exp(-p (r/r0 - 1)) - sqrt(sum xi^2 exp(-2q (r/r0 - 1))),
with both sums over all other atoms, so each pair repels twice.
"""

import math
import re

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import one_of, real_number
from ljmpi.potentials.base import (
    LETTERS,
    About,
    Array,
    Kind,
    Potential,
    Reference,
    Terms,
    element_of,
    pair_kinds,
)
from ljmpi.potentials.measuring import check_core, formula_scale, rounded
from ljmpi.potentials.models.formulas import (
    by_pair_kind,
    decay,
    negative_root,
    pair_places,
    portable_log,
    reordered_pairs,
)
from ljmpi.potentials.models.spelling import (
    NOTHING_ASKED,
    Asked,
    labels_in,
    letters_for,
    require_all,
    spelled_parameters,
    split_pairs,
)
from ljmpi.potentials.presets.gupta import (
    CLERI_ROSATO,
    FITS,
    METALS,
    PAIRS,
    PRESETS,
    USUAL_FITS,
    Bond,
)
from ljmpi.potentials.readers.lodis import read_lodis
from ljmpi.potentials.readers.text import exists, table_text

STEEPEST = 60  # beyond it, the close pairs of a random start overflow single precision
SEPARATE = "cleri-rosato"  # as a fit: the metals as they are on their own
# The quantities of which each rule takes the geometric mean. Of the others it takes the average.
MIXING_RULES = {"arithmetic": (), "geometric": ("A", "xi")}
NAMES = (
    *sorted(a for a, b in PAIRS if a == b),
    *sorted(f"{a}-{b}" for a, b in {*PAIRS, *FITS} if a != b),
)

ABOUT = About(
    energy="sum A exp(-p (r/r0 - 1)) - sqrt(sum xi^2 exp(-2q (r/r0 - 1))) for each atom, "
    "so a pair repels twice",
    examples=(
        "gupta:Au",
        "gupta:Ag-Au-Cu",
        "gupta:Au-Pd,fit=dft",
        "gupta:Ag-Ni,mix=geometric",
        "gupta:A=0.095,xi=1.488,p=11.604,q=2.286,r0=2.497",
        "gupta:FILE.pot",
    ),
    units="eV and angstroms",
    presets=NAMES,
    source=f"most metals: {CLERI_ROSATO}; Cu-Au: {PAIRS['Au', 'Cu'][1]}. "
    "ljmpi potentials SPEC gives the source of each pair",
    known_minima="Co: Zhan, Chen, Liu and Lai, J. Chem. Phys. 122, 244707 (2005)",
)


class Gupta(Potential):
    """`bonds` are in the order of `pair_kinds`. `options` say how presets gave them, if any did."""

    many_body = True
    length_unit, energy_unit = "angstrom", "eV"

    def __init__(
        self,
        bonds: tuple[Bond, ...],
        elements: tuple[str, ...],
        options: tuple[str, ...] | None = None,
    ) -> None:
        self.bonds, self.options = bonds, options
        self.labels = elements or LETTERS[: math.isqrt(2 * len(bonds))]
        self._places = pair_places(self.n_species).tolist()
        if options is None:
            named = PRESETS.get(elements) == bonds
            options = () if named else (spelled_parameters(self.parameters),)
        self.spec = f"gupta:{','.join(filter(None, ['-'.join(elements), *options]))}"
        lengths = [bond.r0 for bond in bonds]
        self.scale, self.bond_lengths = formula_scale(self, 0.2 * min(lengths), 4 * max(lengths))
        check_core(self)
        if [bond[:4] for bond in bonds] == [METALS["Co"][:4]]:  # r0 only sets the unit of length
            self.reference = Reference("gupta_cobalt")

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        bond = self.bonds[self._places[a][b]]
        return 2 * bond.A * decay(r, bond.p / bond.r0, bond.r0, order)

    def density(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        bond = self.bonds[self._places[a][b]]
        return bond.xi**2 * decay(r, 2 * bond.q / bond.r0, bond.r0, order)

    def embedding(self, density: Array, a: int, order: int = 0) -> Array:
        return negative_root(density, order)

    @property
    def parameters(self) -> dict[str, list[float]]:
        return {name: [getattr(bond, name) for bond in self.bonds] for name in Bond._fields}

    def reordered(self, order: tuple[int, ...]) -> Potential:
        labels = tuple(self.labels[a] for a in order)
        return Gupta(reordered_pairs(self.bonds, order), labels, self.options)

    def terms(self) -> Terms:
        length, energy = self.scale.length, self.scale.energy
        rows: list[tuple[float, ...]] = [
            (
                portable_log(2 * bond.A / energy) + bond.p,
                bond.p * length / bond.r0,
                2 * (portable_log(bond.xi / energy) + bond.q),
                2 * bond.q * length / bond.r0,
            )
            for bond in self.bonds
        ]
        return Terms("gupta", by_pair_kind(rows))


def parse(argument: str, asked: Asked = NOTHING_ASKED) -> Potential:
    """A preset, the user's own numbers, a mixture of the two, or a file of LoDiS."""
    if argument.lower().endswith(".pot") or ("." in argument and exists(argument)):
        return _from_file(argument)
    named = labels_in(argument, NAMES, asked)
    labels = named or letters_for(argument, by_pair=True)
    elements = tuple(map(element_of, named))
    present = tuple(sorted(set(elements)))
    if len(set(elements or labels)) == len(labels) == 2:
        # For two metals, a single value is that of the unlike pair.
        single = rf"(?i)\b({'|'.join(Bond._fields)})\s*=(?=\s*[^\s,;:/]+(?:$|[,;:]|\s+[^\s/]))"
        argument = re.sub(single, rf"\1_{labels[0]}_{labels[1]}=", argument)
    typed, options = split_pairs(argument, Bond._fields, labels, ("fit", "mix"))

    # One's own unlike pair goes between the metals as they are on their own.
    own_pair = len(typed.get((0, 1), ())) == len(Bond._fields) and named not in PRESETS
    usual = SEPARATE if own_pair else USUAL_FITS.get(present, SEPARATE)
    fit = one_of("fit", options.get("fit", usual).lower(), (SEPARATE, *FITS.get(present, ())))
    rule = options.get("mix") and one_of("mix", options["mix"].lower(), tuple(MIXING_RULES))
    rows, sources = _published(elements, fit)
    rows = {kind: rows.get(kind, {}) | row for kind, row in typed.items()}
    mixed = _complete(rows, labels, rule)

    bonds = tuple(Bond(**row) for row in rows.values())
    _check(bonds)
    if any(typed.values()):
        presets = (name for name, preset in PRESETS.items() if preset == bonds)
        return Gupta(bonds, named or next(presets, ()))
    choices = [f"fit={fit}"] if fit != usual else []
    if mixed:
        choices.append(f"mix={rule}")
    potential = Gupta(bonds, named, tuple(choices))
    potential.sources = sources
    potential.notes = tuple(
        f"{pair} is no published fit, but mixed by the {rule} rule" for pair in mixed
    )
    return potential


def _from_file(path: str) -> Potential:
    """Its spec then holds the numbers, so that results need no file."""
    elements, bonds = read_lodis(table_text(path))
    _check(bonds)
    potential = Gupta(bonds, elements)
    potential.notes = (f"the cut-off in {path} is not used: gupta sums over all pairs",)
    return potential


def _check(bonds: tuple[Bond, ...]) -> None:
    for bond in bonds:
        real_number("p", bond.p, at_most=STEEPEST)
        if bond.p <= bond.q:
            raise InputError("it collapses: p must exceed q, or attraction wins at short range")


Rows = dict[Kind, dict[str, float]]


def _published(elements: tuple[str, ...], fit: str) -> tuple[Rows, tuple[str, ...]]:
    """The parameters of the pairs that have a preset, and their sources."""
    pairs = PAIRS
    if fit != SEPARATE:
        first, second = sorted(set(elements))
        bonds, source = FITS[first, second][fit]
        names = (first, first), (first, second), (second, second)
        pairs = {name: (bond, source) for name, bond in zip(names, bonds, strict=True)}
    rows: Rows = {}
    credits: dict[str, dict[str, None]] = {}
    for a, b in pair_kinds(len(elements)):
        first, second = sorted((elements[a], elements[b]))
        if (first, second) in pairs:
            bond, source = pairs[first, second]
            rows[a, b] = bond._asdict()
            credits.setdefault(source, {})[f"{first}-{second}"] = None
    return rows, tuple(f"{', '.join(names)}: {source}" for source, names in credits.items())


def _complete(rows: Rows, labels: tuple[str, ...], rule: str | None) -> list[str]:
    """Fill the unlike pairs by the rule, or refuse what is missing. It names the pairs filled."""
    advice = f"choose from {', '.join(NAMES)}, or give your own parameters"
    for a, label in enumerate(labels):
        if not rows[a, a] and label != "A":
            raise InputError(f"it has no parameters for {label}: {advice}")
        require_all(rows[a, a], Bond._fields, advice)
    gaps = {
        f"{labels[a]}-{labels[b]}": (a, b) for a, b in rows if len(rows[a, b]) < len(Bond._fields)
    }
    for pair, (a, b) in gaps.items():
        if not rule:
            missing = ", ".join(name for name in Bond._fields if name not in rows[a, b])
            alone = [name for name in gaps if name in NAMES and len(labels) > 2]
            apart = f", but {' and '.join(alone)} only with no third metal" if alone else ""
            raise InputError(
                f"it lacks {missing} for {', '.join(gaps)}, as no preset gives them with these "
                f"metals (the presets are {', '.join(NAMES)}{apart}). Give them, as in "
                f"A_{pair.replace('-', '_')}=0.1, or ask for a rule: add ,mix=geometric or "
                ",mix=arithmetic"
            )
        for name in Bond._fields:
            x, y = rows[a, a][name], rows[b, b][name]
            mean = math.sqrt(x * y) if name in MIXING_RULES[rule] else (x + y) / 2
            rows[a, b].setdefault(name, rounded(mean, 12))
    return list(gaps)
