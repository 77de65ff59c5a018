"""Rigid molecules as plain data, and the kinds of them that a cluster is made of.

A cluster of molecules is stored as atoms, molecule after molecule. The kinds come in the order of
`Molecules.kinds`, and the atoms of each molecule in the order of its file.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError

Array = NDArray[np.float64]

DUMMY = "X"  # the label of a site that is no atom
WATER = "H2O"
MOST_SITES = 100  # in one molecule
MOST_KINDS = 8  # of molecule in one cluster
STRAIGHT = 1e-3  # angstroms: sites this close to one line make a linear molecule


@dataclass(frozen=True)
class Molecule:
    """The sites of one rigid molecule, in angstroms. A lone atom or ion has one site.

    For a calculator, all sites are atoms, and there are no charges, sigmas or epsilons.
    """

    name: str
    site_labels: tuple[str, ...]  # chemical symbols, or DUMMY
    site_positions: tuple[tuple[float, ...], ...]
    charges: tuple[float, ...] = ()  # in elementary charges
    sigmas: tuple[float, ...] = ()  # of Lennard-Jones, in angstroms
    epsilons: tuple[float, ...] = ()  # in eV

    def __post_init__(self) -> None:
        count = len(self.site_labels)
        if not set(self.site_labels) <= {*MASSES, DUMMY} or not self.symbols:
            raise InputError(f"{self.name} needs atoms, and its other sites the label {DUMMY}")
        if count > MOST_SITES:
            raise InputError(f"{self.name} has {count:,} sites, and the limit is {MOST_SITES}")
        columns = self.charges, self.sigmas, self.epsilons
        if np.shape(self.site_positions) != (count, 3) or np.shape(columns)[1] not in (0, count):
            raise InputError(f"{self.name} lacks the numbers of some of its {count} sites")
        if not (np.isfinite(self.site_positions).all() and np.isfinite(columns).all()):
            raise InputError(f"{self.name} has a number that is not finite")

    @classmethod
    def of(cls, name: str, labels: Iterable[str], positions: Any, *columns: Any) -> "Molecule":
        """From arrays. The `columns`, if any, are the charges, sigmas and epsilons."""
        rows = tuple(tuple(map(float, row)) for row in positions)
        return cls(name, tuple(labels), rows, *(tuple(map(float, one)) for one in columns))

    @classmethod
    def of_atom(cls, symbol: str) -> "Molecule":
        """A lone atom, such as one of the metal core that ligands surround."""
        return cls.of(symbol, [symbol], [(0, 0, 0)])

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """The element of each atom."""
        return tuple(label for label in self.site_labels if label != DUMMY)

    @property
    def n_atoms(self) -> int:
        return len(self.symbols)

    @cached_property
    def is_atom(self) -> NDArray[np.bool_]:
        """For each site, whether it is an atom."""
        return np.array(self.site_labels) != DUMMY

    @cached_property
    def masses(self) -> Array:
        """The masses of the atoms, in daltons."""
        return np.array([MASSES[symbol] for symbol in self.symbols])

    @cached_property
    def sites(self) -> Array:
        """The positions of all sites, measured from the centre of mass."""
        given = np.array(self.site_positions)
        return np.asarray(given - np.average(given[self.is_atom], axis=0, weights=self.masses))

    @cached_property
    def positions(self) -> Array:
        """The positions of the atoms, measured from the centre of mass."""
        return self.sites[self.is_atom]

    @cached_property
    def rotations(self) -> int:
        """How many rotations move its atoms: 0 for a lone atom, 2 if it is linear, and else 3."""
        return rotations_of(self.positions)

    def without_force_field(self) -> "Molecule":
        """Its atoms alone, as a calculator needs them."""
        return Molecule.of(self.name, self.symbols, np.array(self.site_positions)[self.is_atom])

    def counted(self, count: int) -> str:
        """Its part of a formula, such as (H2O)6, Pt4 or Na."""
        name = self.name if self.symbols == (self.name,) else f"({self.name})"
        return name if count == 1 else f"{name}{count}"


def rotations_of(points: Array) -> int:
    """How many independent rotations about the origin move these points: 0, 2 or 3."""
    radii = np.linalg.norm(points, axis=1)
    if radii.max() < STRAIGHT:
        return 0
    off_axis = np.cross(points, points[radii.argmax()] / radii.max())
    return 2 if np.linalg.norm(off_axis, axis=1).max() < STRAIGHT else 3


@dataclass(frozen=True)
class Molecules:
    """The kinds of molecule that an energy model knows. Lone atoms come first, and water last.

    How many there are of each follows from the cluster's atoms of each element. Where it does
    not, as in a mixture of H2O, OH and H3O, `fixed_counts` says.
    """

    kinds: tuple[Molecule, ...]
    fixed_counts: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= len(self.kinds) <= MOST_KINDS:
            raise InputError(f"a cluster may have 1 to {MOST_KINDS} kinds of molecule")
        if len(self.fixed_counts) != (len(self.kinds) if self._is_ambiguous(self.kinds) else 0):
            raise InputError("the number of molecules of each kind is not determined")

    @classmethod
    def of(cls, counts: Mapping[Molecule, int]) -> "Molecules":
        """The kinds in a cluster that has so many of each, whatever their order."""
        kinds = sorted(counts, key=lambda one: (one.n_atoms > 1, one.name == WATER, one.name))
        fixed = [counts[kind] for kind in kinds] if cls._is_ambiguous(kinds) else []
        return cls(tuple(kinds), tuple(fixed))

    @staticmethod
    def _is_ambiguous(kinds: Sequence[Molecule]) -> bool:
        return bool(np.linalg.matrix_rank(_atoms_of_each_element(kinds)) < len(kinds))

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """The elements of all the kinds, in alphabetical order."""
        return tuple(sorted({symbol for kind in self.kinds for symbol in kind.symbols}))

    def counts(self, atoms: Mapping[str, int]) -> tuple[int, ...]:
        """The molecules of each kind in a cluster that has so many atoms of each element."""
        table = _atoms_of_each_element(self.kinds)
        wanted = [atoms.get(element, 0) for element in self.elements]
        counts = self.fixed_counts or np.linalg.lstsq(table, wanted, rcond=None)[0].round()
        if min(counts) < 0 or (table @ counts != wanted).any() or sum(wanted) < sum(atoms.values()):
            formula = "".join(f"{element}{count}" for element, count in atoms.items() if count)
            names = " and ".join(kind.name for kind in self.kinds)
            raise InputError(f"{formula} is not made of whole molecules of {names}")
        return tuple(map(int, counts))

    def members(self, symbols: Iterable[str]) -> tuple[Molecule, ...]:
        """The kind of each molecule, in the stored order, of a cluster that has these atoms."""
        counts = zip(self.kinds, self.counts(Counter(symbols)), strict=True)
        return tuple(kind for kind, count in counts for _ in range(count))

    def without_force_field(self) -> "Molecules":
        """The same molecules, as a calculator needs them."""
        kinds = tuple(kind.without_force_field() for kind in self.kinds)
        return Molecules(kinds, self.fixed_counts)

    @cached_property
    def key(self) -> str:
        """The names, and a digest of all the numbers. It is part of an energy model's key."""
        digest = hashlib.sha256(json.dumps(self.description()).encode()).hexdigest()[:10]
        return f"{'+'.join(kind.name for kind in self.kinds)}#{digest}"

    def description(self) -> dict[str, Any]:
        """All that defines them, fit for JSON."""
        return dict(json.loads(json.dumps(asdict(self))))

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Molecules":
        """Damage raises KeyError, TypeError or ValueError, of which InputError is one."""
        columns = "site_labels", "site_positions", "charges", "sigmas", "epsilons"
        kinds = (
            Molecule.of(str(kind["name"]), *(kind[column] for column in columns))
            for kind in description["kinds"]
        )
        return cls(tuple(kinds), tuple(map(int, description["fixed_counts"])))


def _atoms_of_each_element(kinds: Sequence[Molecule]) -> NDArray[np.int_]:
    """A row for each element, in alphabetical order, and a column for each kind."""
    elements = sorted({symbol for kind in kinds for symbol in kind.symbols})
    return np.array([[kind.symbols.count(element) for kind in kinds] for element in elements])
