"""The text of one structure, in each format that needs no ASE."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ljmpi.basics.elements import MASSES
from ljmpi.formats import program_writing
from ljmpi.formats.comments import comment_line
from ljmpi.formats.outgoing import Outgoing
from ljmpi.potentials.species import symbols_of
from ljmpi.systems.units.lengths import is_reduced


def xyz_comment(structure: Outgoing) -> str:
    """The second line of an extended XYZ frame."""
    columns = "species:S:1:pos:R:3"
    if structure.fixed:
        columns += ":move_mask:L:1"
    if structure.forces is not None:
        columns += ":forces:R:3"
    pbc = " ".join("T" if repeats else "F" for repeats in structure.periodic)
    line = f'Properties={columns} {structure.comment} pbc="{pbc}"'
    if structure.cell is None:
        return line
    return f'Lattice="{" ".join(map(repr, structure.cell.ravel().tolist()))}" {line}'


def extended_xyz(structure: Outgoing) -> str:
    """One frame. The column move_mask is F for a fixed atom, as ASE writes it."""
    rows = structure.rows(structure.labels, " T" if structure.fixed else "", " F")
    return f"{len(structure.coordinates)}\n{xyz_comment(structure)}\n{rows}"


def gmin(structure: Outgoing) -> str:
    """Bare x, y and z, as GMIN reads them, with the atoms sorted by species.

    The keys follow the first atom, since Fortran and NumPy pass over a comment that ends a line.
    """
    ordered = structure.sorted_by_species()
    rows = ordered.rows([""] * len(structure.coordinates))
    if structure.potential.is_default and not structure.support:
        return rows
    keys = structure.reading_keys
    if ordered.species is not None and structure.potential.n_species == 2 and not ordered.support:
        keys["composition"] = int((ordered.species == 0).sum())
    else:
        keys["kinds"] = ordered.kinds
    return rows.replace("\n", f"  # {comment_line(keys)}\n", 1)


def optim(structure: Outgoing) -> str:
    """The end of an odata file. AX is OPTIM's label for a Lennard-Jones atom."""
    labels = structure.labels
    if is_reduced(structure.potential) and structure.species is None:
        labels = ["AX"] * len(labels)
    return f"COMMENT {structure.comment}\nPOINTS\n{structure.rows(labels)}"


def lammps_data(structure: Outgoing) -> str:
    """For `atom_style atomic`. Comments give the commands that a data file cannot hold."""
    potential, unit = structure.potential, structure.unit
    symbols = symbols_of(potential, unit)
    masses = [MASSES[symbol] for symbol in symbols] if unit.element else potential.masses
    structure = _as_lammps_turns_it(structure)
    coordinates, cell = structure.coordinates, np.asarray(structure.cell)
    types = np.ones(len(coordinates), int) if structure.species is None else structure.species + 1
    places = coordinates @ np.linalg.inv(cell)
    low = (places.min(axis=0) + places.max(axis=0) - 1) / 2 @ cell + 0.0
    high, style = low + cell.diagonal(), structure.number_style
    boundary = " ".join("p" if repeats else "f" for repeats in structure.periodic)
    lines = [f"# {structure.comment}", f"# boundary {boundary}"]
    if spans := " ".join(f"{first + 1}:{last + 1}" for first, last in structure.fixed_spans):
        lines += [f"# group support id {spans}", "# fix held support setforce 0 0 0"]
    lines += [
        f"\n{len(coordinates)} atoms\n{potential.n_species} atom types\n",
        *(f"{low[k]:{style}} {high[k]:{style}} {x}lo {x}hi" for k, x in enumerate("xyz")),
    ]
    if np.abs(tilts := cell[np.tril_indices(3, -1)]).max() > 1e-12:
        lines.append("{:.12f} {:.12f} {:.12f} xy xz yz".format(*tilts))
    lines += [
        "\nMasses\n",
        *(f"{k + 1} {masses[k]}  # {symbol}" for k, symbol in enumerate(symbols)),
        "\nAtoms  # atomic\n",
        structure.rows(f"{atom} {kind}" for atom, kind in enumerate(types, start=1)),
    ]
    return "\n".join(lines)


def _as_lammps_turns_it(structure: Outgoing) -> Outgoing:
    """With the first cell vector along x and the second in the xy plane. Up stays up."""
    assert structure.cell is not None
    turn, _ = np.linalg.qr(structure.cell.T)
    turn *= np.where(np.diag(turn) < 0, -1, 1)
    turn[:, 1] *= np.sign(np.linalg.det(turn))
    cell = structure.cell @ turn
    cell *= np.sign(cell.diagonal())[:, None]  # a vector and its opposite make one lattice
    return replace(structure, coordinates=structure.coordinates @ turn, cell=cell)


# Each with what divides two structures, or None if a file holds only one.
TEXT_WRITERS: dict[str, tuple[Callable[[Outgoing], str], str | None]] = {
    "extxyz": (extended_xyz, ""),
    "gmin": (gmin, "\n"),
    "optim": (optim, None),
    "lammps-data": (lammps_data, None),
    "cp2k-in": (program_writing.cp2k, None),
    "espresso-in": (program_writing.espresso, None),
    "gaussian-in": (program_writing.gaussian, None),
    "orca-in": (program_writing.orca, None),
}
