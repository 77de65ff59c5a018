"""One cell for all the structures of a command, so that their plane-wave energies compare."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ljmpi.basics.decimals import with_decimals
from ljmpi.basics.errors import InputError
from ljmpi.basics.grouping import grouped
from ljmpi.basics.validation import real_number
from ljmpi.formats.ase_frames import UNIT_FREE_FORMATS
from ljmpi.formats.format_choice import expects_angstroms
from ljmpi.formats.outgoing import Outgoing
from ljmpi.potentials.base import Array
from ljmpi.systems.units.periodic import axis_across

REAL_VACUUM = 6.0  # angstroms on each side: twice this parts the images
LONGEST = 1e6  # of a vacuum or a cell; in bonds, if those are longer than LONG_BOND
LONG_BOND = 1e3
CELL_FREE_FORMATS = ("gmin", "optim", "orca-in", "gaussian-in", "turbomole")


def boxed(
    structures: Sequence[Outgoing], file_format: str, vacuum: object = None, edge: object = None
) -> list[Outgoing]:
    """Clusters get one cube, with `vacuum` around the widest or this `edge`, in the file's unit.

    A slab keeps its cell, which is only made higher if it must be, or if `vacuum` is given.
    """
    is_asked, is_real = (vacuum, edge) != (None, None), expects_angstroms(file_format)
    if vacuum is not None and edge is not None:
        raise InputError("give --vacuum or --cell, not both")
    if edge is not None and any(any(one.periodic) for one in structures):
        raise InputError("--cell cannot hold a periodic support: give --vacuum, or --no-support")
    if vacuum is None:
        vacuum = REAL_VACUUM if is_real else max(one.vacuum for one in structures)
    bond = structures[0].bond
    longest = LONGEST * max(one.bond if one.bond > LONG_BOND else 1 for one in structures)
    margin = real_number("--vacuum", vacuum, above=0, at_most=longest)
    length = None if edge is None else real_number("--cell", edge, above=0, at_most=longest)
    on_support = file_format in UNIT_FREE_FORMATS and any(one.support for one in structures)
    needs_no_box = on_support or file_format == "extxyz"
    if file_format in CELL_FREE_FORMATS or (needs_no_box and not is_asked):
        return list(structures)

    # Structures on one support move together, so that it is at one place in them all.
    keys = [(one.support, one.unit) if one.support else k for k, one in enumerate(structures)]
    groups = list(grouped(range(len(structures)), keys.__getitem__).values())
    points = [np.vstack([structures[index].coordinates for index in group]) for group in groups]
    is_finite = [not any(structures[group[0]].periodic) for group in groups]
    widths = [float(np.ptp(atoms, axis=0).max()) for atoms in compress(points, is_finite)]
    width = max(widths, default=0.0)
    shown = partial(with_decimals, style=".2f", bond=bond)
    if length is not None and length < width + bond:
        raise InputError(
            f"--cell {length:g} is too small: the widest structure spans {shown(width)}, and "
            f"would touch its own image below {shown(width + bond)}"
        )
    if is_asked and length is None and 2 * margin < bond:
        raise InputError(
            f"--vacuum {margin:g} is too small: a structure would touch its own image below "
            f"{shown(bond / 2)}"
        )
    placed = list(structures)
    for group, atoms, finite in zip(groups, points, is_finite, strict=True):
        if finite:
            cell = np.eye(3) * (length or width + 2 * margin)
            shift = cell.diagonal() / 2 - (atoms.min(axis=0) + atoms.max(axis=0)) / 2
        else:
            cell, shift = _opened(structures[group[0]], atoms, margin, is_asked)
        for index in group:
            one = structures[index]
            # Most programs take a cell only as a crystal's.
            periodic = (True,) * 3 if is_real and (is_asked or any(one.periodic)) else one.periodic
            moved = one.coordinates + shift
            placed[index] = replace(one, coordinates=moved, cell=cell, periodic=periodic)
    return placed


def _opened(slab: Outgoing, points: Array, margin: float, is_asked: bool) -> tuple[Array, Array]:
    """The slab's cell with room across it, and the shift that keeps the atoms within that."""
    cell, kept, shift = np.array(slab.cell), np.array(slab.periodic), np.zeros(3)
    if kept.all() and is_asked:
        kept[axis_across(points, (), cell)] = False
    normals = np.linalg.svd(cell[kept])[2][kept.sum() :]
    for axis, normal in zip(np.flatnonzero(~kept), normals, strict=True):
        up = normal * np.sign(normal[np.abs(normal).argmax()])
        low, high = (points @ up).min(), (points @ up).max()
        if is_asked or abs(cell[axis] @ up) < high - low + margin:
            cell[axis] = up * (high - low + 2 * margin)
            if not -1e-6 <= low <= 2 * margin:
                shift += up * (margin - low)
    return cell, shift
