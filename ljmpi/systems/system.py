"""The question that a run answers, as one value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ljmpi.potentials import LENNARD_JONES, Potential, published
from ljmpi.potentials.base import Species
from ljmpi.potentials.molecules import Molecule
from ljmpi.potentials.rigid.presets import built_in
from ljmpi.potentials.species import has_elements
from ljmpi.systems.environments import FREE_SPACE, Environment
from ljmpi.systems.support import Support

FREE = "free"  # the composition of a run whose search chooses it
# As files and tables give it: None with one species, the atoms of the first with two, the atoms of
# each with more, or FREE.
Composition = int | tuple[int, ...] | str | None


@dataclass(frozen=True, eq=False)
class System:
    """An energy model, a composition and an environment. Only energies of one can be compared.

    The order in which the potential lists its elements does not make another system. The
    composition may be given as the count of each species, however many there are. It counts atoms
    even if the potential has molecules, whose numbers follow from it.
    """

    potential: Potential
    n_atoms: int
    composition: Composition
    environment: Environment = FREE_SPACE

    def __post_init__(self) -> None:
        if isinstance(counts := self.composition, tuple | list):
            full = tuple(map(int, counts))
            object.__setattr__(self, "composition", {1: None, 2: full[0]}.get(len(full), full))

    @classmethod
    def of(cls, system: "System | int") -> "System":
        """The system itself, or for a size alone the Lennard-Jones cluster of that size."""
        return system if isinstance(system, System) else cls(LENNARD_JONES, system, None)

    @property
    def counts(self) -> tuple[int, ...] | None:
        """The atoms of each of the potential's labels; None if the search chooses them."""
        if isinstance(first := self.composition, int):
            return first, self.n_atoms - first
        if isinstance(self.composition, tuple):
            return self.composition
        return (self.n_atoms,) if self.potential.n_species == 1 else None

    @cached_property
    def _kinds_of_molecule(self) -> dict[Molecule, int]:
        if (molecules := self.potential.molecules) is None:
            return {}
        counts = molecules.counts(dict(zip(self.potential.labels, self.counts or (), strict=False)))
        return {kind: count for kind, count in zip(molecules.kinds, counts, strict=True) if count}

    @property
    def molecule_counts(self) -> dict[str, int]:
        """The number of each molecule or lone atom, by name; empty in a cluster of atoms."""
        return {kind.name: count for kind, count in self._kinds_of_molecule.items()}

    @cached_property
    def members(self) -> tuple[Molecule, ...]:
        """Each molecule or lone atom, in the order of the stored atoms; none without molecules."""
        return tuple(kind for kind, count in self._kinds_of_molecule.items() for _ in range(count))

    @property
    def n_molecules(self) -> int | None:
        """The number of `members`, or None in a cluster of atoms."""
        return len(self.members) or None

    @cached_property
    def molecule_slices(self) -> tuple[slice, ...]:
        """The rows of the positions that belong to each of the `members`."""
        ends = accumulate((member.n_atoms for member in self.members), initial=0)
        return tuple(slice(start, stop) for start, stop in pairwise(ends))

    @property
    def molecule_arguments(self) -> list[str]:
        """The values of --molecule that define its molecules. NAME.xyz stands for a file."""
        kinds, own = self._kinds_of_molecule, built_in(self.potential.spec).values()
        if self.potential.is_calculator:
            return [kind.name for kind in kinds if kind.n_atoms > 1]
        return [f"{kind.name}={kind.name}.xyz" for kind in kinds if kind not in own]

    @property
    def species(self) -> Species:
        """The species of each atom: molecule after molecule, or else species after species."""
        labels = self.potential.labels
        if self.members:
            symbols = [symbol for member in self.members for symbol in member.symbols]
            return np.array([labels.index(symbol) for symbol in symbols], np.uint8)
        return np.repeat(np.arange(len(labels), dtype=np.uint8), self.counts or 0)

    @property
    def formula(self) -> str:
        """Au20, Ag42Cu13 or Na(H2O)12. Empty if the counts are free, or the species has no name."""
        if kinds := self._kinds_of_molecule:
            return "".join(kind.counted(count) for kind, count in kinds.items())
        if self.composition is None and not has_elements(self.potential):
            return ""
        counts = zip(self.potential.labels, self.counts or (), strict=False)
        return "".join(
            f"({label}){count}" if "_" in label else f"{label}{count}"
            for label, count in counts
            if count
        )

    @property
    def support(self) -> Support | None:
        """What the cluster rests on, or None in free space."""
        return self.environment.support

    @cached_property
    def family(self) -> tuple[str, str]:
        """A key that is shared by the systems that differ only in size and composition."""
        return self.potential.canonical[0], self.environment.key

    def spelled_as(self, potential: Potential) -> "System":
        """The same system, for a potential that lists the same elements in another order."""
        if potential == self.potential or self.counts is None:
            return replace(self, potential=potential)
        counts = tuple(self.counts[k] for k in relabelling(potential, self.potential))
        return replace(self, potential=potential, composition=counts)

    @property
    def settings(self) -> dict[str, Any]:
        """What it adds to a run's settings, and so to its name: nothing for the defaults."""
        composition = self.composition
        settings = {
            "potential": None if self.potential.is_default else self.potential.key,
            "composition": list(composition) if isinstance(composition, tuple) else composition,
            "support": self.environment.key or None,
        }
        return {name: value for name, value in settings.items() if value is not None}

    @cached_property
    def best_known(self) -> float | None:
        """The lowest published energy, if ljmpi has one."""
        return _published(self)[0]

    @cached_property
    def known_tolerance(self) -> float:
        """An energy within this of `best_known` counts as the published one."""
        return _published(self)[1]

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        counts = self.counts and tuple(self.counts[k] for k in self.potential.canonical[1])
        return self.family, self.n_atoms, counts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __str__(self) -> str:
        words = [self.formula if self.members else f"N = {self.n_atoms}"]
        if not self.potential.is_default:
            words.append(self.potential.spec)
        if self.composition is not None and self.counts and not self.members:
            words.append(self.formula)
        if self.support:
            words.append(f"on {self.support.formula}")
        if self.environment.relaxes:
            words.append("relaxed")
        return ", ".join(words)

    # Programs that were written when this was a named tuple of three use these.
    def _replace(self, **changes: Any) -> "System":
        return replace(self, **changes)

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("potential", "n_atoms", "composition")}

    def __iter__(self) -> Iterator[Any]:
        return iter(self._asdict().values())

    def __getitem__(self, place: Any) -> Any:
        return tuple(self)[place]


def relabelling(old: Potential, new: Potential) -> list[int]:
    """What each species of `old` is in `new`, which is the same model."""
    return [to for _, to in sorted(zip(old.canonical[1], new.canonical[1], strict=True))]


@lru_cache(maxsize=64)
def _published(system: System) -> tuple[float | None, float]:
    """The published energy, if there is one, and the tolerance of a hit."""
    if system.support:  # the tables are of free clusters
        return None, published.hit_tolerance(system.potential)
    if molecules := system.n_molecules:  # their tables list them as if each were one atom
        system = System(system.potential, molecules, None)
    return published.known(system), published.known_tolerance(system)
