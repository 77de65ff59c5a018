"""Reading one rigid molecule from an extended XYZ file, from ASE's Atoms or from ASE's database.

A force field needs the columns charge, sigma (angstroms) and epsilon (eV). A calculator needs
only the atoms, so it takes any file that ASE reads.
"""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.extras import require
from ljmpi.basics.files import user_path
from ljmpi.basics.radii import covalent_radius
from ljmpi.basics.text_lines import Line, decode, split_lines
from ljmpi.formats.text_columns import property_columns, stated_properties
from ljmpi.potentials.molecules import DUMMY, Array, Molecule, rotations_of
from ljmpi.systems.units.given import is_atoms

LARGEST_FILE = 1 << 20  # bytes
COLUMNS = ("charge", "sigma", "epsilon")
HEADER = "Properties=species:S:1:pos:R:3:charge:R:1:sigma:R:1:epsilon:R:1"
_SYNONYMS = {"charges": "charge", "initial_charges": "charge", "positions": "pos"}

SAME_PLACE = 0.01  # angstroms
# An atom's distance to its nearest neighbour, over the sum of their covalent radii.
SHORTEST_BOND, LONGEST_BOND = 0.55, 1.5
LARGEST_CHARGE = 4.0
SIGMAS = 0.7, 12.0  # the range of a molecule's largest sigma, in angstroms
LARGEST_EPSILON = 0.05  # in eV, which is over twice that of xenon


class _Table(NamedTuple):
    """A label and some numbers for each site, wherever they came from."""

    labels: list[str]
    columns: dict[str, Array]  # "pos", and any others
    states_unit: bool = False  # whether it says that its energies are in eV


def read_molecule(name: str, source: Any, with_force_field: bool) -> Molecule:
    """The molecule in a file or Atoms; with no source, ASE's geometry of that name."""
    is_path = isinstance(source, str | os.PathLike)
    where = f" in {source}" if is_path else ""
    with prefixing_errors(f"the molecule {name}{where}: "):
        if source is None:
            table = _from_database(name, with_force_field)
        else:
            table = _from_file(user_path(source)) if is_path else _from_atoms(source)
        labels, positions = [_element(label) for label in table.labels], table.columns["pos"]
        molecule = Molecule.of(name, labels, positions)
        _check_name(molecule)
        _check_geometry(molecule)
        if not with_force_field:
            return molecule.without_force_field()
        if missing := [column for column in COLUMNS if column not in table.columns]:
            raise InputError(
                f"it has no column for {' or '.join(missing)}. The second line of an extended "
                f"XYZ file names the columns, as in {HEADER}"
            )
        molecule = Molecule.of(name, labels, positions, *(table.columns[c] for c in COLUMNS))
        _check_force_field(molecule, table.states_unit)
    return molecule


def _from_database(name: str, with_force_field: bool) -> _Table:
    if with_force_field:
        raise InputError(f"it needs charges and Lennard-Jones sites: give --molecule {name}=FILE")
    if name in MASSES:
        return _Table([name], {"pos": np.zeros((1, 3))})
    try:
        return _from_atoms(require("ase.build").molecule(name))
    except KeyError:
        raise InputError(f"ASE has no geometry of that name: give --molecule {name}=FILE") from None


def _from_atoms(atoms: Any) -> _Table:
    if not is_atoms(atoms):
        raise InputError(f"it must be a file's name or ASE's Atoms, not {type(atoms).__name__}")
    columns = {_SYNONYMS.get(name, name): values for name, values in atoms.arrays.items()}
    # ASE hands the charge column of a file to a calculator.
    if (charges := getattr(atoms.calc, "results", {}).get("charges")) is not None:
        columns.setdefault("charge", charges)
    return _Table(atoms.get_chemical_symbols(), columns, atoms.info.get("energy_unit") == "eV")


def _from_file(path: Path) -> _Table:
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise InputError("the file is over 1 MB, which is too large for one molecule")
    lines = split_lines((decode(content) or "").lstrip("\ufeff \t\r\n"))
    if len(lines[0].fields) == 1 and lines[0].fields[0].isdecimal() and len(lines) > 1:
        return _from_xyz(lines)
    if path.suffix.lower() in (".xyz", ".extxyz") or not content.strip():
        raise InputError("an XYZ file starts with the number of sites, and then a comment line")
    io = require("ase.io")
    try:
        return _from_atoms(io.read(path, parallel=False, do_not_split_by_at_sign=True))
    except Exception as error:  # ASE's readers raise errors of every class
        raise InputError(f"it is no XYZ file, and ASE cannot read it ({error!r})") from None


def _from_xyz(lines: list[Line]) -> _Table:
    count, comment = int(lines[0].fields[0][:9]), lines[1].text
    rows = [line for line in lines[2:] if line.fields]
    if len(rows) != count or not rows:
        raise InputError(f"its first line promises {count} sites, but {len(rows)} lines follow")
    declared = stated_properties(comment)
    by_name, width = property_columns(declared or "species:S:1:pos:R:3")
    places = {_SYNONYMS.get(name, name): span for name, span in by_name.items()}
    sizes = {name: len(span) for name, span in places.items()}
    if sizes.get("species") != 1 or sizes.get("pos") != 3:
        raise InputError(f"its second line must name the columns, as in {HEADER}")
    numeric = ["pos", *(column for column in COLUMNS if sizes.get(column) == 1)]
    for row in rows:
        if len(row.fields) < width or (declared and len(row.fields) > width):
            raise InputError(f"line {row.number} has {len(row.fields)} columns, not {width}")
        for column in numeric:
            if any(row.values[k] is None for k in places[column]):
                raise InputError(f"line {row.number} has no number for {column}: {row.quoted}")
    table = np.array([row.values[:width] for row in rows], dtype=np.float64)
    columns = {name: table[:, places[name].start] for name in numeric[1:]}
    labels = [row.fields[places["species"].start] for row in rows]
    states_unit = bool(re.search(r"energy_unit\s*=\s*[\"']?eV\b", comment, re.I))
    return _Table(labels, columns | {"pos": table[:, places["pos"]]}, states_unit)


def _element(label: str) -> str:
    """The symbol in a label such as O, CL, H2 or Na+."""
    symbol = re.sub(r"[\d_+-].*", "", label).capitalize()
    if symbol not in (*MASSES, DUMMY):
        raise InputError(f"{label!r} is no element. A site that is no atom has the label {DUMMY}")
    return symbol


def _check_name(molecule: Molecule) -> None:
    """A name that reads as a formula must be the molecule's own, or the wrong file was given."""
    parts = re.findall(r"([A-Z][a-z]?)(\d{0,4})", molecule.name)
    if "".join(map("".join, parts)) != molecule.name or any(s not in MASSES for s, _ in parts):
        return
    named: Counter[str] = Counter()
    for symbol, count in parts:
        named[symbol] += int(count or 1)
    found = Counter(molecule.symbols)
    # United-atom models leave hydrogens out.
    if found - named or set(named - found) - {"H"}:
        formula = "".join(f"{s}{count if count > 1 else ''}" for s, count in found.items())
        raise InputError(f"its atoms are {formula}, which is not what its name says")


def _check_geometry(molecule: Molecule) -> None:
    apart = np.linalg.norm(molecule.sites[:, None] - molecule.sites, axis=2)
    np.fill_diagonal(apart, np.inf)
    if apart.min() < SAME_PLACE:
        first, second = np.argwhere(apart == apart.min())[0] + 1
        raise InputError(f"sites {first} and {second} overlap")
    if molecule.n_atoms == 1:
        return
    atoms = np.flatnonzero(molecule.is_atom)
    radii = np.array([covalent_radius(symbol) for symbol in molecule.symbols])
    stretch = apart[np.ix_(atoms, atoms)] / np.add.outer(radii, radii)
    nearest = stretch.min(axis=1)
    if nearest.max() < SHORTEST_BOND or nearest.min() > LONGEST_BOND:
        size = float(np.median(nearest))
        unit = "nanometres" if size < 1 else "bohr" if size < 10 else "picometres"
        raise InputError(
            f"its bonds have {size:.2g} times their usual length, as if the unit were {unit}: "
            "positions must be in angstroms"
        )
    if nearest.min() < SHORTEST_BOND:
        first, second = atoms[np.argwhere(stretch == nearest.min())[0]]
        raise InputError(
            f"atoms {first + 1} and {second + 1} overlap: they are "
            f"{apart[first, second]:.2g} angstroms apart"
        )


def _check_force_field(molecule: Molecule, states_unit: bool) -> None:
    sigmas, epsilons = np.array(molecule.sigmas), np.array(molecule.epsilons)
    if min(sigmas.min(), epsilons.min()) < 0:
        raise InputError("a sigma or an epsilon is negative: are its columns in the stated order?")
    if not (sigmas * epsilons).any():
        raise InputError("no site has both a sigma and an epsilon, so molecules would collapse")
    if not SIGMAS[0] < (sigma := sigmas[epsilons > 0].max()) < SIGMAS[1]:
        unit = "nanometres" if sigma < 1 else "picometres"
        raise InputError(
            f"its largest sigma is {sigma:g}, as if the unit were {unit}: it must be angstroms"
        )
    if epsilons.max() > LARGEST_EPSILON and not states_unit:
        unit = "kelvin" if epsilons.max() > 5 else "kJ/mol or kcal/mol"
        raise InputError(
            f"its largest epsilon is {epsilons.max():g}, as if the unit were {unit}. It must be "
            "eV: divide kelvin by 11604.5, kJ/mol by 96.485 and kcal/mol by 23.061. If it is eV "
            "already, add energy_unit=eV to the second line"
        )
    if (charge := max(map(abs, molecule.charges))) > LARGEST_CHARGE:
        raise InputError(f"it has a charge of {charge:g}: the unit must be the elementary charge")
    if rotations_of(molecule.sites) != molecule.rotations:
        raise InputError(
            f"its atoms alone must fix where its {DUMMY} sites are, so those of a linear "
            "molecule must lie on its axis"
        )
