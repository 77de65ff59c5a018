"""What a potential has to provide. No code outside a model's own file asks which one it is.

A search needs two things of a model. The energy, with its gradient, relaxes and ranks structures.
The guide gives cheap estimates, such as which atom is bound most loosely, and has the
embedded-atom form (a pair potential has only the first sum):

    E = sum over pairs of pair(r) + sum over atoms of embedding(sum over other atoms of density(r))

Most models have this form, and are their own guide. Any other is a `GuidedPotential`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.decimals import with_decimals
from ljmpi.basics.elements import MASSES
from ljmpi.potentials.molecules import Molecules

Array = NDArray[np.float64]
Species = NDArray[np.uint8]  # each atom's place among the potential's labels
Kind = tuple[int, int]  # the species of two atoms
# Close-packed atoms gather as many neighbours as they can. Ionic and covalent ones have few, and
# form open structures, which need other moves.
Bonding = Literal["close-packed", "ionic", "covalent", "molecular"]

LETTERS = tuple("ABCDEFGH")  # the labels of a model that names no elements
MOST_SPECIES = len(LETTERS)


@dataclass(frozen=True)
class Scale:
    """The length and energy of a bond. Searches, tolerances and geometry work in these."""

    length: float
    energy: float
    stiffness: float  # of a bond, in those units: 72 for Lennard-Jones


@dataclass(frozen=True, eq=False)
class Spline:
    """Cubics c0 + c1 t + c2 t^2 + c3 t^3 on equal intervals, t running from 0 to 1 in each.

    The first and the last cubic go on beyond the ends.
    """

    start: float
    step: float
    coefficients: Array  # (..., intervals, 4)


@dataclass(frozen=True, eq=False)
class Terms:
    """A model as the kernels take it, in the units of its `Scale`.

    `form` names a file of cython_src/potentials, which says what its parameters are. The two
    leading axes are the species of an atom and of its partner. `module` names the .pyx file in
    which the form is registered.
    """

    form: str
    parameters: Array  # (species, species, k)
    pair: Spline | None = None
    density: Spline | None = None  # on the grid of `pair`
    embedding: Spline | None = None  # one leading axis
    module: str = "models"
    extra: Any = None  # whatever else the form needs


@dataclass(frozen=True)
class Reference:
    """Where a model's published energies are: the rows of published/`table`.csv that begin so."""

    table: str
    columns: tuple[float, ...] = ()
    unit: float = 1.0  # of the table's energies, in the model's


@dataclass(frozen=True)
class About:
    """A model's entry in `ljmpi potentials`."""

    energy: str
    examples: tuple[str, ...]
    units: str
    presets: tuple[str, ...] = ()
    source: str = ""
    known_minima: str = ""


def element_of(label: str) -> str:
    """The chemical symbol in a species' label: Cu for Cu_hot."""
    return label.partition("_")[0]


def pair_kinds(n_species: int) -> list[Kind]:
    """Every unordered pair of species, in the order AA, AB, AC, BB, BC, CC."""
    return list(combinations_with_replacement(range(n_species), 2))


class Potential(ABC):
    """Immutable. Two potentials are the same if they have the same `key`."""

    many_body: bool = False
    bonding: Bonding = "close-packed"
    charges: tuple[float, ...] = ()  # of each species in an ionic model, in elementary charges
    molecules: Molecules | None = None  # the rigid molecules that its clusters are made of, if any
    takes_support: ClassVar[bool] = True
    holds_gil: bool = False  # if so, several threads would only take turns at its energy
    # Whether it goes without saying in names and files, as Lennard-Jones alone does.
    is_default: ClassVar[bool] = False
    # Whether energies of different compositions compare, so that a search may choose one.
    free_composition: ClassVar[bool] = False
    # What a user would type to get it, in one spelling.
    spec: str
    # One for each species: LETTERS, or chemical symbols, tagged as in Cu_hot if an element recurs.
    labels: tuple[str, ...] = ("A",)
    # "rmin" and "epsilon", "angstrom" and "eV", or "file" for a table that does not say.
    length_unit: str = "rmin"
    energy_unit: str = "epsilon"
    unit_source: ClassVar[Literal["table", "function"]] = "table"  # whose unit "file" stands for
    # Where it departs from the user's table, in phrases fit for a log.
    notes: tuple[str, ...] = ()
    # The key that the same file had on the coarser grids of earlier releases, if they were near
    # enough for a run that is stored under it to go on.
    earlier_key: str | None = None
    sources: tuple[str, ...] = ()  # of a preset's parameters
    # Lennard-Jones's, unless a model sets its own. Trials depend on its every bit, so it must be
    # the same on every machine.
    scale: Scale = Scale(1.0, 1.0, 72.0)
    reference: Reference | None = None

    @abstractmethod
    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        """The energy of atoms of species a and b, or its derivative of this order, up to 2."""

    def density(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        """What an atom of species b gives to one of species a."""
        return np.zeros_like(r)

    def embedding(self, density: Array, a: int, order: int = 0) -> Array:
        """The energy of an atom of species a in this density, or its derivative."""
        return np.zeros_like(density)

    @abstractmethod
    def terms(self) -> Terms:
        """The model as the compiled kernels take it."""

    @property
    def can_evaluate(self) -> bool:
        """Whether this process can compute the energy. A result file holds no user's code."""
        return True

    @property
    def is_calculator(self) -> bool:
        """Whether its runs are stored calls of a calculator, instead of trials."""
        return not self.can_evaluate

    @property
    def table_reach(self) -> float:
        """Where its table of pair energies ends, in bonds; 0 if it has none, as for a formula."""
        return 0

    def call_cost(self, n_atoms: int) -> float:
        """About the nanoseconds that an evaluation spends in a user's code. No clock sets it."""
        return 0.0

    @property
    def n_species(self) -> int:
        return len(self.labels)

    @property
    def elements(self) -> tuple[str, ...]:
        """The chemical symbol of each species, or nothing if the model names none."""
        return () if self.labels[0] == "A" else tuple(map(element_of, self.labels))

    @cached_property
    def masses(self) -> tuple[float, ...]:
        """For each species: in daltons for an element in angstroms, and otherwise 1."""
        if self.length_unit != "angstrom" or not self.elements:
            return (1.0,) * self.n_species
        return tuple(MASSES[element] for element in self.elements)

    @property
    def parameters(self) -> dict[str, Any]:
        """The numbers in the model's formula, by the names that its spec gives them."""
        return {}

    @cached_property
    def bond_lengths(self) -> Array:
        """For each kind of pair, in the model's units."""
        return np.full((self.n_species, self.n_species), self.scale.length)

    @property
    def key(self) -> str:
        """The spec, and in a model that comes from a file or a function a digest of its tables."""
        return self.spec

    def description(self) -> dict[str, Any]:
        """What a result file says of every potential, fit for JSON. stored.py adds the rest."""
        return {
            "spec": self.spec,
            "key": self.key,
            "labels": list(self.labels),
            "masses": list(self.masses),
            "length_unit": self.length_unit,
            "energy_unit": self.energy_unit,
        }

    def format_energy(self, energy: float, style: str = ".6f") -> str:
        """The number as text, with a power of ten if the model's unit needs one."""
        return with_decimals(energy, style, self.scale.energy)

    def format_length(self, length: float, style: str = ".6f") -> str:
        """As `format_energy`, for a length."""
        return with_decimals(length, style, self.scale.length)

    def reordered(self, order: tuple[int, ...]) -> "Potential":
        """The model whose species i is this one's order[i], or itself if their order matters."""
        return self

    @cached_property
    def canonical(self) -> tuple[str, tuple[int, ...]]:
        """The key with the labels in alphabetical order, and which species each of them is."""
        own = tuple(range(self.n_species))
        order = tuple(sorted(own, key=self.labels.__getitem__))
        other = self if order == own else self.reordered(order)
        return other.key, own if other is self else order

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Potential) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"<Potential {self.spec}>"


class GuidedPotential(Potential):
    """An energy of any form, with a `guide` that approximates it in the embedded-atom form.

    `pair`, `density` and `embedding` are those of the guide, and do not add up to the energy.
    """

    takes_support = False

    @cached_property
    def guide(self) -> Potential:
        """Every subclass gives one, unless no search asks it for estimates."""
        raise NotImplementedError

    @abstractmethod
    def evaluate(self, positions: Array, species: Species) -> tuple[float, Array]:
        """The energy of an (n, 3) array and its gradient, computed without the kernels."""

    def atom_energies(self, positions: Array, species: Species) -> Array:
        """Shares that add up to the energy: equal ones, unless the model has its own."""
        return np.full(len(positions), self.evaluate(positions, species)[0] / len(positions))

    def quick_gradient(self, positions: Array, species: Species) -> Array:
        """The gradient by the quickest means, for the many differences that make a Hessian."""
        return self.evaluate(positions, species)[1]

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        return self.guide.pair(r, a, b, order)

    def density(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        return self.guide.density(r, a, b, order)

    def embedding(self, density: Array, a: int, order: int = 0) -> Array:
        return self.guide.embedding(density, a, order)

    def __getstate__(self) -> dict[str, Any]:
        """A potential travels with every batch, so it leaves behind what is quick to rebuild."""
        return {name: value for name, value in vars(self).items() if name != "guide"}
