"""How systems relate to each other: their order, and the sweeps whose energies can be compared.

A *family* is the systems of one potential and one support, which differ only in size and
composition. A *sweep* is a list of systems that differ in one thing.
"""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from ljmpi.basics.grouping import grouped
from ljmpi.driver.starts import rigid
from ljmpi.systems import System

if TYPE_CHECKING:
    from ljmpi.energies.calculators.model import CalculatorModel

Counts = frozenset[tuple[str, int]]  # of atoms or molecules, by name


def calculator_of(system: System) -> "CalculatorModel | None":
    """The stored description of the calculator that gave its energies, if one did."""
    return cast("CalculatorModel", system.potential) if system.potential.is_calculator else None


def multiplicity_of(system: System) -> int | None:
    """The spin multiplicity, 2S + 1, if one was asked of a calculator."""
    calculator = calculator_of(system)
    return calculator.multiplicity if calculator else None


def energy_scale(system: System) -> Hashable:
    """Equal for systems whose energies have one zero: those of one model, charge and support.

    It is wider than the family, since a calculator serves any elements and any multiplicity.
    """
    if calculator := calculator_of(system):
        return calculator.identity, calculator.charge, system.environment.key
    return system.family


def atoms_of(system: System) -> dict[str, int]:
    """The number of atoms with each label. Empty if the search chooses the composition."""
    return dict(zip(system.potential.labels, system.counts or (), strict=False))


def is_molecular(system: System) -> bool:
    """Whether it is made of molecules, and so is counted in them."""
    return system.n_molecules is not None


def parts_of(system: System) -> dict[str, int]:
    """The number of each kind of molecule, or else of atom."""
    return system.molecule_counts or atoms_of(system)


def size_of(system: System) -> int:
    """The N of tables and figures: the number of molecules, or else of atoms."""
    return system.n_molecules or system.n_atoms


def in_order(systems: Iterable[System]) -> list[System]:
    """Sorted by potential, support, size and composition. A rigid support precedes the relaxed."""

    def by_size(family: list[System]) -> list[System]:
        labels = family[0].potential.labels  # one order, however each system lists its elements
        return sorted(family, key=lambda s: (s.n_atoms, [atoms_of(s).get(k, -1) for k in labels]))

    def name(family: list[System]) -> tuple[bool, str, bool]:
        first = family[0]
        text = " ".join(rigid(first).family)
        padded = re.sub(r"(?<![\d.])\d+", lambda n: n[0].zfill(9), text)  # morse:6, then morse:14
        return not first.potential.is_default, padded, rigid(first) != first

    return [system for family in sorted(families(systems), key=name) for system in by_size(family)]


def families(systems: Iterable[System]) -> list[list[System]]:
    """The systems of each potential and support."""
    return list(grouped(systems, lambda system: system.family).values())


def part_names(systems: Iterable[System]) -> list[str]:
    """The kinds of molecule or atom that any of these systems holds."""
    names = (name for system in systems for name, count in parts_of(system).items() if count)
    return list(dict.fromkeys(names))


def present(counts: Mapping[str, int], without: Collection[str] = ()) -> Counts:
    """The counts that are not zero, apart from those of `without`, in a form that can be a key."""
    return frozenset((name, n) for name, n in counts.items() if n and name not in without)


def _other_parts(name: str, system: System) -> Counts | None:
    """The counts of all parts but one. None if the search chooses the composition."""
    return present(parts_of(system), [name]) if system.counts else None


def size_sweeps(systems: Iterable[System]) -> list[list[System]]:
    """Series that grow by one species, or by one formula unit as a salt does.

    In each family, the way of growing that gives the fewest, and so the longest, series is taken.
    """
    sweeps: list[list[System]] = []
    for family in families(systems):
        ways = [grouped(family, partial(_other_parts, name)) for name in part_names(family)[::-1]]
        groupings: list[dict[Any, list[System]]] = [*ways, grouped(family, _formula_unit)]
        sweeps += min(groupings, key=len).values()
    return sweeps


def size_step(sweep: Sequence[System]) -> int:
    """By how much N changes between neighbours in a size sweep: 2 for NaCl, and 1 for Au."""
    unit, *others = set(map(_formula_unit, sweep))
    return sum(count for _, count in unit) if unit and not others else 1


def _formula_unit(system: System) -> Counts:
    """The smallest whole numbers in the ratio of its parts, such as Ti1O2 for Ti4O8."""
    counts = parts_of(system)
    divisor = math.gcd(*counts.values())
    return frozenset((name, count // divisor) for name, count in counts.items() if count)


def composition_sweeps(systems: Iterable[System]) -> list[list[System]]:
    """Groups of two or more systems of one family and size, with different fixed compositions."""
    fixed = (system for system in systems if system.counts)
    sweeps = grouped(fixed, lambda system: (system.family, size_of(system))).values()
    return [sweep for sweep in sweeps if len(sweep) > 1]


def spin_sweeps(systems: Iterable[System]) -> list[list[System]]:
    """Groups of two or more systems that differ only in their multiplicity."""
    sweeps = grouped(systems, lambda s: (energy_scale(s), s.formula)).values()
    return [sweep for sweep in sweeps if len(set(map(multiplicity_of, sweep))) > 1]
