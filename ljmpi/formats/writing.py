"""Write structures as extended XYZ, as a program's input, or in any format of ASE's."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.files import user_path
from ljmpi.basics.positions import checked_positions
from ljmpi.basics.showing import quoted
from ljmpi.formats.ase_writing import has_comment, write_with_ase
from ljmpi.formats.boxes import CELL_FREE_FORMATS, boxed
from ljmpi.formats.destination import replacing
from ljmpi.formats.detection import COMPRESSIONS
from ljmpi.formats.format_choice import (
    PROGRAM_FORMATS,
    chosen_format,
    chosen_unit,
    expects_angstroms,
)
from ljmpi.formats.outgoing import Outgoing
from ljmpi.formats.program_writing import electronic_state
from ljmpi.formats.text_writing import TEXT_WRITERS, xyz_comment
from ljmpi.potentials import Potential, potential_named
from ljmpi.potentials.base import Array, Species
from ljmpi.potentials.species import checked_species, symbols_of
from ljmpi.systems import FREE_SPACE
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.lengths import is_reduced, usual_unit

REAL_BONDS = (2.0, 6.0)  # angstroms
FIXING_FORMATS = (*PROGRAM_FORMATS, "extxyz", "traj", "db", "json", "vasp", "aims", "turbomole")


def write_structures(
    path: str | os.PathLike[str],
    structures: Sequence[Array],
    energies: Sequence[float],
    *,
    units: str | None = None,
    file_format: str | None = None,
    info: Sequence[Mapping[str, Any]] | None = None,
    potential: str | Potential | Sequence[Potential] | None = None,
    species: Sequence[Species | None] | None = None,
) -> list[str]:
    """Write (n, 3) arrays in the potential's own units to one file, and say how, in sentences.

    `file_format` is one of ours or of ASE's; by default the file's name decides. Lengths are
    converted to `units`, by default those that the format's readers expect; energies are not.
    `potential` is one for all structures, or one for each. `species` and `info` have an entry for
    each: `info` gives further keys and values, for the formats that can hold them.
    An existing file is replaced only on success.
    """
    path, count = user_path(path), len(structures)
    info = [{}] * count if info is None else info
    if not count == len(energies) == len(info) or not count:
        raise InputError(
            f"cannot write {count} structures with {len(energies)} energies and "
            f"{len(info)} sets of information"
        )
    if potential is None or isinstance(potential, str | Potential):
        potential = [potential_named(potential)] * count
    species = [None] * count if species is None else species
    if not count == len(potential) == len(species):
        raise InputError(f"give a potential and an entry of species for each of {count} structures")
    file_format, outgoing = chosen_format(path, file_format), []
    for k, model in enumerate(map(potential_named, potential)):
        positions = checked_positions(structures[k], bond=model.scale.length)
        kinds = checked_species(species[k], len(positions), model)
        minimum = Minimum(energies[k], positions, species=kinds, potential=model)
        outgoing.append(Outgoing.of(minimum, chosen_unit(file_format, units, model), info[k]))
    return write_file(path, boxed(outgoing, file_format), file_format)


def write_file(path: Path, structures: Sequence[Outgoing], file_format: str) -> list[str]:
    """Write structures that have been `boxed` to one file, and say how, in sentences."""
    _check_room(file_format, structures)
    if file_format not in ("extxyz", "traj", "db", "json", "vasp", "lammps-data"):
        structures = list(map(_with_cell_as_key, structures))
    with replacing(path) as target:
        compressed = COMPRESSIONS.get(path.suffix.lower())
        draft = target.with_name(f"plain{Path(path.stem).suffix}") if compressed else target
        if file_format in TEXT_WRITERS:
            text_of, divider = TEXT_WRITERS[file_format]
            draft.write_text((divider or "").join(map(text_of, structures)), encoding="utf-8")
        else:
            write_with_ase(draft, structures, file_format)
        if compressed:
            with compressed(target, "wb") as stream:
                stream.write(draft.read_bytes())
    return list(dict.fromkeys(note for each in structures for note in _notes(each, file_format)))


def xyz_header(minimum: Minimum, info: Mapping[str, Any]) -> tuple[str, tuple[str, ...], float]:
    """How a minimum's cluster is written: its comment line, symbols and factor for lengths."""
    unit = usual_unit(minimum.potential)
    structure = Outgoing.of(replace(minimum, environment=FREE_SPACE), unit, info)
    return xyz_comment(structure), symbols_of(minimum.potential, unit), unit.length


def _with_cell_as_key(structure: Outgoing) -> Outgoing:
    """So that a slab reads back from a format that has no cell."""
    if not (structure.support and any(structure.support.periodic)):
        return structure
    cell = " ".join(f"{x:.10f}" for x in np.ravel(np.asarray(structure.cell)))
    return replace(structure, keys=structure.keys | {"support_cell": cell})


def _check_room(file_format: str, outgoing: Sequence[Outgoing]) -> None:
    if file_format in TEXT_WRITERS:
        single = TEXT_WRITERS[file_format][1] is None
    else:
        single = require("ase.io").formats.ioformats[file_format].single
    advice = "use .xyz, or --split for one file each"
    if single and len(outgoing) > 1:
        raise InputError(
            f"the {file_format} format holds one structure, not {len(outgoing)}: {advice}"
        )
    names_each = file_format != "gmin" and not expects_angstroms(file_format)
    if not names_each and len({(each.potential, each.support) for each in outgoing}) > 1:
        raise InputError(f"the {file_format} format cannot tell potentials apart: {advice}")


def _notes(structure: Outgoing, file_format: str) -> Iterator[str]:
    potential, unit = structure.potential, structure.unit
    lengths = f"bohr, from {unit}" if file_format == "turbomole" else unit
    yield f"The format is {file_format}, with lengths in {lengths}."
    real = expects_angstroms(file_format)
    if real and is_reduced(potential) and not REAL_BONDS[0] < unit.length < REAL_BONDS[1]:
        yield (
            f"Programs that read it will take the bonds to be {unit.length:.2g} angstroms long: "
            "without --units they are those of a rare gas."
        )
    if file_format == "gmin" and structure.species is not None:
        counts = np.bincount(structure.species[: structure.n_cluster])
        runs = [f"{n} atoms are {x}" for n, x in zip(counts, potential.labels, strict=False) if n]
        yield f"It has no labels: the first {', the next '.join(runs[:-1] or runs)}."
    elif not potential.elements and (potential.n_species > 1 or not is_reduced(potential)):
        symbols = " and ".join(symbols_of(potential, unit))
        yield f"{potential.spec} names no element, so its atoms are labelled {symbols}."
    named = not real or file_format in TEXT_WRITERS or has_comment(file_format, structure)
    if not named and potential.can_evaluate and not potential.is_default:
        yield f"It cannot name its potential: read it with --potential {quoted(potential.spec)}"
    yield from _support_notes(structure, file_format)
    yield from _program_notes(structure, file_format)


def _support_notes(structure: Outgoing, file_format: str) -> Iterator[str]:
    support, n_fixed = structure.support, len(structure.fixed)
    marked = "are marked as fixed" if file_format in FIXING_FORMATS else "must be fixed by you"
    if support and support.relaxes and structure.forces is None:
        others = f", and the other {n_fixed} {marked}" if n_fixed else ""
        yield (
            f"The last {support.n_atoms} atoms are the support. {support.free.sum()} of them have "
            f"relaxed{others}."
        )
    elif n_fixed:
        yield f"The last {n_fixed} atoms are the support, and {marked}."
    loses_cell = file_format in CELL_FREE_FORMATS and file_format != "gaussian-in"  # it has Tv
    if loses_cell and any(structure.periodic):
        yield "This format has no cell, so other programs will see a finite piece of the slab."


def _program_notes(structure: Outgoing, file_format: str) -> Iterator[str]:
    charge, multiplicity = electronic_state(structure)
    state = f"charge {charge} and multiplicity {multiplicity}"
    if file_format in PROGRAM_FORMATS:
        yield "Replace each word that begins CHOOSE_ before you run it."
        if "multiplicity" not in structure.keys and file_format != "espresso-in":
            yield f"It has {state}, the lowest spin that is possible: check them."
    elif expects_angstroms(file_format) and {"charge", "multiplicity"} & structure.keys.keys():
        yield f"The run had {state}, which this format cannot set: give them to your program."
    if file_format == "vasp":
        if structure.potential.bonding != "molecular":
            structure = structure.sorted_by_species()
        order = " ".join(label for label, _ in groupby(structure.labels))
        yield f"POTCAR must hold {order}, in this order, as the line above the counts says."
