"""The one type that holds a structure, and the rule for keeping the lowest distinct ones."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Species
from ljmpi.systems import FREE_SPACE, Composition, Environment, Support, System
from ljmpi.systems.signatures import Signatures, same_shape, same_signature
from ljmpi.systems.system import relabelling

SAME_ENERGY = 1e-6  # in the energy of a bond


def same_energy(potential: Potential) -> float:
    """Energies closer than this, in the model's units, may be those of one structure."""
    return SAME_ENERGY * potential.scale.energy


@dataclass(frozen=True, eq=False, repr=False)
class Minimum:
    """A structure in its potential's units, and the first trial that reached it.

    All of ljmpi holds structures in this type. One that came from a file or a caller has the trial
    -1. It need not be a minimum, and its energy is NaN until that is known.
    """

    energy: float
    positions: Positions
    trial: int = -1
    species: Species | None = field(default=None, kw_only=True)  # None with one species
    potential: Potential = field(default=LENNARD_JONES, kw_only=True)
    environment: Environment = field(default=FREE_SPACE, kw_only=True)
    # A calculator's budget can end before a structure has converged.
    converged: bool = field(default=True, kw_only=True)
    force: float | None = field(default=None, kw_only=True)  # a calculator's largest, on an atom
    # After `rerank`: the places in the old list, from 1, of the structures that relaxed to it.
    old_ranks: tuple[int, ...] = field(default=(), kw_only=True)
    # Where all the atoms of a support that relaxes have gone. None if they have not moved.
    support_positions: Positions | None = field(default=None, kw_only=True)

    @cached_property
    def system(self) -> System:
        """The question that it answers: its potential, composition and environment."""
        counts = None
        if self.species is not None:
            counts = tuple(np.bincount(self.species, minlength=self.potential.n_species))
        return System(self.potential, self.n_atoms, counts, self.environment)

    @cached_property
    def fingerprint(self) -> Signatures:
        """Quick numbers that are equal for copies, and nearly always differ for other shapes."""
        length = self.potential.scale.length
        return self.environment.fingerprint(self.positions, self.species, length)

    @cached_property
    def signature(self) -> Signatures:
        """Slower numbers, which tell apart the shapes that `fingerprint` does not."""
        species = None if self.species is None else self.species[None]
        length = self.potential.scale.length
        return self.environment.signatures(self.positions[None], species, length)[0].copy()

    def is_same(
        self, other: "Minimum", by_radii: bool = False, tolerance: float | None = None
    ) -> bool:
        """Whether both have one energy, within `tolerance`, and one shape, or its mirror image.

        `by_radii` compares only the fingerprints, and spares the test that looks at every pair.
        """
        other = other.spelled_as(self.potential)
        return bool(
            abs(self.energy - other.energy) < (tolerance or same_energy(self.potential))
            and same_shape(self.fingerprint, other.fingerprint)
            and (by_radii or same_signature(self.signature, other.signature))
        )

    def spelled_as(self, potential: Potential) -> Self:
        """With the species of `potential`, if that lists the same elements in another order."""
        if potential == self.potential or potential.canonical[0] != self.potential.canonical[0]:
            return self
        species = np.array(relabelling(self.potential, potential), np.uint8)[self.species]
        return replace(self, species=species, potential=potential)

    def __repr__(self) -> str:
        atoms = f"{self.n_atoms} atoms"
        if self.species is not None:
            atoms += f" ({self.formula})"
        if self.support:
            atoms += f" on {self.support.formula}"
        energy = self.potential.format_energy(self.energy)
        return f"<{type(self).__name__}: {atoms}, {self.potential.spec}, energy {energy}>"

    @property
    def n_atoms(self) -> int:
        """The atoms of the cluster, without those of a support."""
        return len(self.positions)

    @property
    def kinds(self) -> Species:
        """`species`, but zeros where the potential has only one."""
        return np.zeros(self.n_atoms, np.uint8) if self.species is None else self.species

    @property
    def composition(self) -> Composition:
        """None with one species, the atoms of the first with two, and `counts` with more."""
        return self.system.composition

    @property
    def counts(self) -> tuple[int, ...]:
        """The atoms of each of the potential's labels."""
        return self.system.counts or ()

    @property
    def formula(self) -> str:
        """Such as Ag42Cu13. Empty if the potential's one species has no name."""
        return self.system.formula

    @cached_property
    def support(self) -> Support | None:
        """The support with its atoms where they are in this structure.

        `environment` and `system.support` have them where they started, and name the question.
        """
        support = self.environment.support
        if support is None or not support.relaxes or self.support_positions is None:
            return support
        return replace(support, positions=self.support_positions)


@dataclass(frozen=True, eq=False, repr=False)
class Parent(Minimum):
    """A structure that trials start from. `source` names its run, or its file (trial -1)."""

    source: str = ""

    @classmethod
    def of(cls, minimum: Minimum, source: str) -> "Parent":
        """Any structure, as a start that comes from `source`."""
        known = {one.name: getattr(minimum, one.name) for one in fields(Minimum)}
        return cls(**known, source=source)


M = TypeVar("M", bound=Minimum)


def lowest_distinct(
    minima: Iterable[M], keep: int, by_radii: bool = False, tolerance: float | None = None
) -> tuple[M, ...]:
    """The `keep` lowest structures, ascending; of copies, the one from the earliest trial.

    Searches compare `by_radii`, as their batches do. Only `isomers` must tell all structures apart.
    """
    kept: list[M] = []
    for minimum in sorted(minima, key=lambda minimum: minimum.energy):
        close, tolerance = len(kept), tolerance or same_energy(minimum.potential)
        while close and minimum.energy - kept[close - 1].energy < tolerance:
            close -= 1
        if close >= keep:
            break
        for slot in range(close, len(kept)):
            if minimum.is_same(kept[slot], by_radii, tolerance):
                if minimum.trial < kept[slot].trial:
                    kept[slot] = minimum
                break
        else:
            kept.append(minimum)
    return tuple(sorted(kept, key=lambda minimum: (minimum.energy, minimum.trial))[:keep])
