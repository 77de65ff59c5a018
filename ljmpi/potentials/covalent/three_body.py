"""What three-body models share: parameters from a LAMMPS file, and a sum over each atom's bonds.

A bond leads from a central atom i to a neighbour j within the cut-off. The parameters of entry
(i, j, k) are those of the angle between the bonds to j and to k, and entry (i, j, j) also holds
those of the bond itself. Energies are in eV, and lengths in angstroms.
"""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.potentials.base import MOST_SPECIES, Array, GuidedPotential, Potential, Species, Terms
from ljmpi.potentials.compiled import compiled
from ljmpi.potentials.defined import DefinedByData, checked_labels, digest
from ljmpi.potentials.measuring import rounded, scale_by_stiffness
from ljmpi.potentials.models.spelling import Asked, check_species_count
from ljmpi.potentials.readers.text import EV_PER_UNIT, split_path, stated_units, table_text
from ljmpi.potentials.readers.triples import chosen_names, labels_for, read_entries
from ljmpi.potentials.tabulated.guides import tabulated_guide

IMAGINARY_STEP = 1e-30  # Im f(x + ih) / h is f'(x) to rounding, since nothing is subtracted
ATOMS_AT_ONCE = 200
NUMBERS = 8  # of a bond, and of an angle, in cython_src/potentials/bonds.pxd

Values = NDArray[Any]  # real, or complex while a derivative is taken


class Bonds(NamedTuple):
    """The bonds of some atoms, as (atoms, j) and (atoms, j, k) arrays. Unused places are far."""

    r: Values
    cosine: Values
    is_angle: NDArray[np.bool_]  # false where j = k
    pair: SimpleNamespace  # the parameters of each bond, by name
    triple: SimpleNamespace


class ThreeBody(GuidedPotential, DefinedByData):
    """`entries` is a (species, species, species, fields) array."""

    many_body, bonding = True, "covalent"
    length_unit, energy_unit = "angstrom", "eV"
    style: ClassVar[str]  # how a spec begins
    fields: ClassVar[tuple[str, ...]]  # the numbers of an entry
    energy_fields: ClassVar[tuple[str, ...]]

    def __init__(self, spec: str, labels: tuple[str, ...], entries: Array) -> None:
        self.spec, self.labels, self.entries = spec, labels, entries
        if not np.isfinite(entries).all():
            raise InputError("some of its numbers are not finite")
        own = np.arange(self.n_species)
        self.triples, self.pairs = self._named(entries), self._named(entries[:, own, own])
        self.check()
        self._measure()

    @abstractmethod
    def check(self) -> None:
        """Refuse parameters for which the formula means nothing."""

    @abstractmethod
    def cutoffs(self) -> Array:
        """For each species of centre and of neighbour, the distance beyond which nothing counts."""

    @abstractmethod
    def bond_energies(self, bonds: Bonds) -> Values:
        """The model's formula, as (atoms, j) energies. It must work on complex numbers."""

    @abstractmethod
    def kernel_numbers(self) -> tuple[list[Array], list[Array]]:
        """The numbers that the kernel lists for a bond and for an angle, in the model's scale."""

    def atom_energies(self, positions: Array, species: Species) -> Array:
        return self._sums(positions, species, with_gradient=False)[0]

    def evaluate(self, positions: Array, species: Species) -> tuple[float, Array]:
        energies, gradient = self._sums(positions, species, with_gradient=True)
        return float(energies.sum()), gradient

    def quick_gradient(self, positions: Array, species: Species) -> Array:
        result = compiled(self, kernels.default()).energy_gradient(positions, species)
        return np.full(positions.shape, np.nan) if result is None else result[1]

    @cached_property
    def guide(self) -> Potential:
        """The energy of a dimer, as a pair potential."""
        return tabulated_guide(self.labels, self.scale, self.bond_lengths, self._dimers)

    @cached_property
    def key(self) -> str:
        return f"{self.style}:{'-'.join(self.elements and self.labels)}#{digest(self.entries)}"

    def reordered(self, order: tuple[int, ...]) -> Potential:
        labels = tuple(self.labels[a] for a in order)
        return type(self)(self.spec, labels, self.entries[np.ix_(order, order, order)])

    def terms(self) -> Terms:
        count = self.n_species
        cutoffs = np.zeros((MOST_SPECIES,) * 2)
        cutoffs[:count, :count] = np.square(self.cutoffs() / self.scale.length)
        pairs = np.zeros((MOST_SPECIES, MOST_SPECIES, NUMBERS))
        triples = np.zeros((MOST_SPECIES, *pairs.shape))
        of_bonds, of_angles = (np.stack(columns, axis=-1) for columns in self.kernel_numbers())
        pairs[:count, :count] = of_bonds
        triples[:count, :count, :count, : of_angles.shape[-1]] = of_angles
        numbers = np.concatenate([table.ravel() for table in (cutoffs, pairs, triples)])
        return Terms(self.form, np.empty((count, count, 0)), module="open_models", extra=numbers)

    def definition(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"fields": list(self.fields)}, {"entries": self.entries}

    @classmethod
    def from_definition(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Potential:
        labels = checked_labels(facts["labels"])
        shape = (len(labels),) * 3 + (len(cls.fields),)
        return cls(str(facts["spec"]), labels, np.reshape(arrays["entries"], shape))

    @classmethod
    def from_file(cls, argument: str, asked: Asked) -> Potential:
        """From what follows the colon of a spec: FILE, or FILE:Si-C."""
        path, choice = split_path(argument)
        text = table_text(path)
        found = read_entries(text, cls.fields)
        names = chosen_names(found, choice, asked.cluster)
        check_species_count(names)
        if lacking := [triple for triple in product(names, repeat=3) if triple not in found]:
            raise InputError(
                f"the file has no entry {' '.join(lacking[0])}, which {'-'.join(names)} needs. "
                f"To take fewer elements, give a formula, or add :{names[0]} to the file's name"
            )
        entries = np.array([found[triple] for triple in product(names, repeat=3)])
        if (units := stated_units(text)) not in EV_PER_UNIT:
            raise InputError(f"its units are {units}, but only metal and real are understood")
        entries[:, [cls.fields.index(name) for name in cls.energy_fields]] *= EV_PER_UNIT[units]
        spec = f"{cls.style}:{path}"
        if len(found) > 1 or len(names) > 1:
            spec += f":{'-'.join(names)}"
        return cls(spec, labels_for(names), entries.reshape((len(names),) * 3 + (-1,)))

    def _named(self, entries: Array) -> SimpleNamespace:
        return SimpleNamespace(**dict(zip(self.fields, np.moveaxis(entries, -1, 0), strict=True)))

    def _energies(self, vectors: Values, centres: Values, partners: Values) -> Values:
        """Each atom's energy, from its (atoms, j, 3) bond vectors and the species at both ends."""
        r = np.sqrt((vectors * vectors).sum(axis=2))
        directions = vectors / r[..., None]
        entries = self.entries[centres[:, None, None], partners[:, :, None], partners[:, None, :]]
        pair = self._named(self.entries[centres[:, None], partners, partners])
        cosine, is_angle = directions @ directions.swapaxes(1, 2), ~np.eye(r.shape[1], dtype=bool)
        with np.errstate(all="ignore"):  # what lies beyond a cut-off is computed, and then dropped
            energies = self.bond_energies(Bonds(r, cosine, is_angle, pair, self._named(entries)))
        return np.asarray(energies.sum(axis=1))

    def _sums(self, positions: Array, species: Species, with_gradient: bool) -> tuple[Array, Array]:
        energies, gradient = np.zeros(len(positions)), np.zeros(positions.shape)
        reach = self.cutoffs().max()
        for start in range(0, len(positions), ATOMS_AT_ONCE):
            atoms = np.arange(start, min(start + ATOMS_AT_ONCE, len(positions)))
            r = np.linalg.norm(positions - positions[atoms, None], axis=2)
            r[atoms - start, atoms] = np.inf
            partners = np.argsort(r, axis=1)[:, : max(1, (r < reach).sum(axis=1).max())]
            vectors = positions[partners] - positions[atoms, None]
            kinds = species[atoms], species[partners]
            energies[atoms] = self._energies(vectors, *kinds)
            for j, axis in np.ndindex(partners.shape[1], 3) if with_gradient else ():
                stepped = vectors.astype(complex)
                stepped[:, j, axis] += 1j * IMAGINARY_STEP
                slopes = self._energies(stepped, *kinds).imag / IMAGINARY_STEP
                np.add.at(gradient[:, axis], partners[:, j], slopes)
                gradient[atoms, axis] -= slopes
        return energies, gradient

    def _dimers(self, r: Array) -> Array:
        """The (species, species, distances) energies of two atoms alone."""
        a, b, place = np.indices((self.n_species, self.n_species, len(r))).reshape(3, -1)
        vectors = r[place, None, None] * np.array([1.0, 0, 0])
        halves = self._energies(vectors, a, b[:, None]).reshape(self.n_species, -1, len(r))
        return np.asarray(halves + halves.swapaxes(0, 1))

    def _measure(self) -> None:
        """Set the bond lengths and the scale from the dimers, or refuse the model."""
        r = np.linspace(0.1, 1, 1801) * self.cutoffs().max()
        energies = self._dimers(r) if r[0] > 0 else np.zeros((1, 1, 1))
        places, binds = energies.argmin(axis=2), energies.min(axis=2) < 0
        if not binds.any():
            raise InputError("it does not bind: no pair of atoms has an energy below zero")
        collapses = binds & (energies[..., 0] <= 0)
        if not (binds := binds & ~collapses).any():
            raise InputError("it collapses: atoms that overlap are still bound")
        for a, b in np.argwhere(np.triu(collapses)):  # as boron's does in a model of boron nitride
            self.notes += (f"a lone {self.labels[a]}-{self.labels[b]} pair has no repulsive core",)
        curvatures = np.diff(energies, 2, axis=2) / (r[1] - r[0]) ** 2
        at_bond = np.take_along_axis(curvatures, np.maximum(places - 1, 0)[..., None], 2)[..., 0]
        self.scale = scale_by_stiffness(r[places[binds]].mean(), at_bond[binds].mean())
        self.bond_lengths = np.vectorize(rounded)(np.where(binds, r[places], self.scale.length))
