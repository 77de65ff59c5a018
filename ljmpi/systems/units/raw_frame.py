"""What a reader finds in a coordinate file or in ASE's Atoms, before the length unit is known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ljmpi.potentials.base import Array

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class RawFrame:
    """Atoms as a file has them: in its length unit, with its labels, cell and constraints."""

    coordinates: Array
    header: str = ""  # the comments and titles that belong to this frame
    species: tuple[str, ...] = ()  # each atom's label
    lines: tuple[int, ...] = ()  # each atom's line, in a text file
    periodic: bool = False
    notes: tuple[str, ...] = ()
    cell: Array | None = None  # a vector in each row
    in_angstroms: bool = False  # by the rules of its format, and converted if need be
    repeats: tuple[bool, ...] = (True, True, True)  # along which of the cell's vectors
    fixed: Mask | None = None  # the atoms that are marked as never moving, if any are

    @classmethod
    def of_atoms(cls, atoms: Any, header: str = "", in_angstroms: bool = False) -> "RawFrame":
        """From ASE's Atoms. An atom that is fixed along any direction counts as fixed."""
        held = np.zeros((len(atoms), 3), dtype=bool)
        for constraint in atoms.constraints:
            if is_fix_atoms(constraint):
                held[constraint.index] = True
            elif type(constraint).__name__ in ("FixScaled", "FixCartesian"):
                held[constraint.index] |= constraint.mask
        fixed = held.any(axis=1)
        cell = np.array(atoms.cell)
        has_cell = cell.any() and not np.array_equal(cell, np.eye(3))  # a PDB file's "no cell"
        return cls(
            np.array(atoms.positions, dtype=np.float64),
            header,
            tuple(atoms.get_chemical_symbols()),
            notes=partly_fixed_notes(held),
            periodic=bool(has_cell and atoms.pbc.any()),
            cell=cell if has_cell else None,
            in_angstroms=in_angstroms,
            repeats=tuple(atoms.pbc.tolist()),
            fixed=np.asarray(fixed) if fixed.any() else None,
        )

    @property
    def periods(self) -> Array:
        """The cell's vectors that `repeats` chooses, even if the cell is only a box."""
        if self.cell is None:
            return np.empty((0, 3))
        return self.cell[list(self.repeats[: len(self.cell)])]

    @property
    def true_periods(self) -> Array:
        """The `periods` of a periodic frame, and none for a cluster in a box."""
        return self.periods if self.periodic else np.empty((0, 3))

    def place(self, atom: int) -> str:
        """Where to find an atom, for a message."""
        return f"line {self.lines[atom]}" if self.lines else f"atom {atom + 1}"

    def noting(self, *notes: str) -> "RawFrame":
        """With more sentences for the user."""
        return replace(self, notes=(*self.notes, *notes))

    def part(self, chosen: NDArray[Any]) -> "RawFrame":
        """The atoms that a mask or a list of numbers chooses."""
        labels = np.array(self.species)[chosen].tolist() if self.species else []
        lines = np.array(self.lines)[chosen].tolist() if self.lines else []
        atoms = self.coordinates[chosen]
        fixed = None if self.fixed is None or not self.fixed[chosen].any() else self.fixed[chosen]
        return replace(self, coordinates=atoms, species=(*labels,), lines=(*lines,), fixed=fixed)


def partly_fixed_notes(held: Mask) -> tuple[str, ...]:
    """A note if atoms are fixed along only some axes. `held` has three flags for each atom."""
    count = (held.any(axis=1) & ~held.all(axis=1)).sum()
    note = f"Atoms that are fixed in only some directions ({count}) are taken as wholly fixed."
    return (note,) if count else ()


def is_fix_atoms(constraint: object) -> bool:
    """Whether it is ASE's FixAtoms, which need not be imported to tell."""
    return any(kind.__name__ == "FixAtoms" for kind in type(constraint).__mro__)
