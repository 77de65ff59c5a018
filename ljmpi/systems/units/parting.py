"""Split a frame into its cluster and its support, and give the support its potential's unit.

The first of these rules that applies says which atoms are the support:

1. The keys of an export.
2. A support that was given, if the frame holds its atoms.
3. The cluster's formula, if it was given.
4. The fixed atoms, if the others do not touch their own periodic images.
5. In a slab: all but the atoms above its top layer, or all but those of other elements.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.potentials.base import Array, Potential
from ljmpi.potentials.species import element_in
from ljmpi.systems import Support
from ljmpi.systems.units import periodic
from ljmpi.systems.units.labels import species_of
from ljmpi.systems.units.periodic import TOUCHING, is_extended, is_one_cluster, typical_spacing
from ljmpi.systems.units.raw_frame import Mask, RawFrame

# What an export says of itself, since few formats can fix atoms or repeat in two directions.
_SUPPORT_ATOMS = re.compile(r"""\bsupport_atoms="?(\d{1,9})-(\d{1,9})""")
_SUPPORT_FREE = re.compile(r"""\bsupport_free="?(\d{1,9})""")
_SUPPORT_PBC = re.compile(r"""\bsupport_pbc="?([TF]{3})""")
_SUPPORT_CELL = re.compile(r"""\bsupport_cell="((?:-?\d+\.\d+[ "]){9})""")
# In typical distances between neighbours.
FARTHEST_MOVE = 0.45  # of a support's atom in a frame, for it to be recognised
ABOVE_SURFACE = 0.4  # an atom this far above a slab's top layer is no part of that layer


class Hints(NamedTuple):
    """What the user has said of the atoms in a frame."""

    support: RawFrame | None = None  # in the frame's unit
    formula: Mapping[str, int] | None = None  # the cluster's atoms of each element
    # A start must be a cluster, so any fixed atoms are its support, and a bare slab is refused.
    # Its formula may be that of another size, and is then passed over.
    is_start: bool = False


class Parts(NamedTuple):
    """A frame's cluster, in one piece and with no cell, and its support if it holds one."""

    cluster: RawFrame
    support: RawFrame | None = None
    held: Mask | None = None  # for each atom of the frame, whether it is the support's
    is_given: bool = False  # the support is that of the hints, with its atoms where the frame's are


NO_HINTS = Hints()


def parted(frame: RawFrame, hints: Hints = NO_HINTS) -> Parts:
    """The frame, split by the rules above. The cluster's notes say what was inferred."""
    n_atoms, stated = len(frame.coordinates), _SUPPORT_ATOMS.search(frame.header)
    if stated and int(stated[2]) == n_atoms and int(stated[1]) > 1:
        note = f"The file's last {n_atoms + 1 - int(stated[1])} atoms are read as its support."
        return _split(_as_exported(frame).noting(note), np.arange(1, n_atoms + 1) >= int(stated[1]))
    if hints.support and (parts := _by_support(frame, hints.support)):
        return parts
    whole = periodic.as_it_repeats(with_known_periodicity(frame))
    for in_cluster, reason in _clusters_in(whole, hints):
        if in_cluster.any() and not in_cluster.all():
            cluster, support = (formula_of(whole.part(own)) for own in (in_cluster, ~in_cluster))
            note = f"The frame is read as {cluster} on the support {support}, {reason}"
            return _split(whole.noting(note), ~in_cluster)
    if hints.is_start and _normal(whole) is not None and is_extended(whole):
        raise InputError(
            "this is a periodic slab, and it is not clear which of its atoms are a cluster. Give "
            "the cluster's formula, or the bare slab with --support"
        )
    return Parts(frame)


def with_known_periodicity(frame: RawFrame) -> RawFrame:
    """POSCAR, CIF and LAMMPS's data have a cell whether or not anything repeats."""
    if len(frame.periods) == 3 and (frame.in_angstroms or not frame.periodic):
        return replace(frame, periodic=is_extended(frame))
    return frame


def formula_of(frame: RawFrame) -> str:
    """Such as Ag3Cu48, or "51 atoms" where the labels are no elements."""
    counts = Counter(_elements(frame).tolist())
    if "" in counts:
        return f"{len(frame.coordinates)} atoms"
    return "".join(f"{element}{count}" for element, count in sorted(counts.items()))


def _elements(frame: RawFrame) -> np.ndarray:
    """Each atom's element, or "" if its label names none."""
    named = {label: element_in(label) or "" for label in set(frame.species)}
    return np.array([named[label] for label in frame.species] or [""] * len(frame.coordinates))


def _split(frame: RawFrame, held: Mask) -> Parts:
    return Parts(_free_cluster(frame.part(~held), frame.true_periods), frame.part(held), held)


def _free_cluster(cluster: RawFrame, periods: Array) -> RawFrame:
    """The cluster in one piece, with no cell and no fixed atoms."""
    together = periodic.joined(cluster.coordinates, periods)
    return replace(cluster, coordinates=together, cell=None, periodic=False, fixed=None)


def _as_exported(frame: RawFrame) -> RawFrame:
    """With the cell and the periodic directions that its keys state, and in one piece."""
    if not (pbc := _SUPPORT_PBC.search(frame.header)):
        return periodic.as_it_repeats(frame)
    repeats, atoms = tuple(flag == "T" for flag in pbc[1]), frame.coordinates
    if frame.periodic and len(cell := frame.periods) == 3:  # the format may have wrapped the atoms
        across = [axis for axis in range(3) if not repeats[axis]]
        atoms = periodic.joined(atoms, cell, across or [periodic.axis_across(atoms, (), cell)])
    elif frame.cell is None and (stated := _SUPPORT_CELL.search(frame.header)):
        frame = replace(frame, cell=np.array(stated[1][:-1].split(), float).reshape(3, 3))
    return replace(frame, coordinates=atoms, repeats=repeats, periodic=any(repeats))


def _by_support(frame: RawFrame, support: RawFrame) -> Parts | None:
    """None unless the frame has an atom of the same element near each atom of the support."""
    if not 1 < len(support.coordinates) <= len(frame.coordinates):
        return None
    periods = support.true_periods
    if frame.periodic and frame.cell is not None and len(periods) < len(frame.periods):
        periods = frame.periods
    atoms, places = periodic.nearest_images(support.coordinates, frame.coordinates, periods)
    held = np.bincount(atoms, minlength=len(frame.coordinates)) > 0
    wanted, found = _elements(support), _elements(frame)[atoms]
    moves = np.linalg.norm(places - support.coordinates, axis=1)
    if (
        held.sum() < len(atoms)
        or moves.max() > FARTHEST_MOVE * typical_spacing(support.coordinates, support.species)
        or ((wanted != found) & (wanted != "") & (found != "")).any()
    ):
        return None
    if held.all():
        raise InputError("it holds the atoms of the support, and no cluster")
    # The cluster goes where it touches the support's own atoms, and not an image of them.
    cluster = _free_cluster(frame.part(~held), periods)
    offset = places.mean(axis=0) - cluster.coordinates.mean(axis=0)
    shift = np.rint(offset @ np.linalg.pinv(periods)) @ periods
    cluster = replace(cluster, coordinates=cluster.coordinates + shift)
    note = f"The frame's {held.sum()} atoms of --support are recognised"
    if moves.max() > 1e-3:
        note += f", and have moved by up to {moves.max():.3f}"
    return Parts(cluster.noting(f"{note}."), replace(support, coordinates=places), held, True)


def _clusters_in(frame: RawFrame, hints: Hints) -> Iterator[tuple[Mask, str]]:
    """The atoms that may be the cluster, the likeliest first, each with the rule that gave them."""
    is_slab = frame.periodic and is_extended(frame)
    formula = hints.formula
    if hints.support and is_slab and not formula:  # it has been shifted, or has moved far
        formula = Counter(_elements(frame).tolist()) - Counter(_elements(hints.support).tolist())
        hints = hints._replace(is_start=True)
    if formula and (is_slab or not hints.is_start):
        if (chosen := _by_formula(frame, formula, is_slab)) is not None:
            yield chosen, "by the cluster's formula."
        elif not hints.is_start:
            asked = "".join(f"{element}{count}" for element, count in formula.items())
            raise InputError(f"a frame of {formula_of(frame)} cannot hold the cluster {asked}")
    marked = frame.fixed is not None and (frame.periodic or hints.is_start)
    moving = np.zeros(len(frame.coordinates), bool) if frame.fixed is None else ~frame.fixed
    if marked and (not is_slab or is_one_cluster(frame.part(moving))):
        yield moving, "by its fixed atoms."
    if is_slab and (on_top := _on_top(frame)) is not None:
        elements = _elements(frame)
        above = on_top & moving if marked else on_top
        of_other_elements = ~np.isin(elements, elements[~on_top])
        reason = "by their heights. The cluster's formula, or --support, overrules this."
        for chosen in (above, of_other_elements):
            if is_one_cluster(frame.part(chosen)):
                yield chosen, reason
    if marked and is_slab:
        spacing = typical_spacing(frame.coordinates, frame.species)
        if not is_extended(frame.part(moving), TOUCHING, spacing):
            yield moving, "by its fixed atoms."


def _by_formula(frame: RawFrame, formula: Mapping[str, int], is_slab: bool) -> Mask | None:
    """Of each element, the atoms that stand out most. None if the formula does not fit."""
    elements, atoms = _elements(frame), frame.coordinates
    if is_slab and (normal := _normal(frame)) is not None:
        outwards = atoms @ normal
    else:  # from the middle of the support, as far as the elements tell
        others = ~np.isin(elements, list(formula))
        offsets = atoms - (atoms[others] if others.any() else atoms).mean(axis=0)
        periods = frame.periods if is_slab else np.empty((0, 3))
        outwards = np.linalg.norm(offsets - offsets @ np.linalg.pinv(periods) @ periods, axis=1)
    if frame.fixed is not None:
        outwards = np.where(frame.fixed, outwards - np.ptp(outwards) - 1, outwards)
    on_top = _on_top(frame) if is_slab else None
    chosen = np.zeros(len(atoms), bool)
    for element, count in formula.items():
        own = np.flatnonzero(elements == element)
        only_on_top = on_top is not None and on_top[own].all()
        if len(own) < count or (len(own) > count > 0 and only_on_top):
            return None
        chosen[own[np.argsort(-outwards[own], kind="stable")[:count]]] = True
    spacing = typical_spacing(atoms, frame.species)
    is_layer = is_slab and is_extended(frame.part(chosen), TOUCHING, spacing)
    return None if is_layer else chosen


def _normal(frame: RawFrame) -> Array | None:
    """The unit vector that points up from a slab. None for a crystal, a wire or a finite frame."""
    periods, atoms = frame.true_periods, frame.coordinates
    if len(periods) == 3:
        if periodic.has_vacuum(atoms, frame.species, periods).sum() != 1:
            return None
        periods = np.delete(periods, periodic.axis_across(atoms, frame.species, periods), axis=0)
    return periodic.upwards(np.cross(*periods)) if len(periods) == 2 else None


def _on_top(frame: RawFrame) -> Mask | None:
    """The atoms above a slab's top layer, which is the highest that joins its own images."""
    if (normal := _normal(frame)) is None:
        return None
    heights = frame.coordinates @ normal
    downwards = np.argsort(-heights, kind="stable")
    spacing = typical_spacing(frame.coordinates, frame.species)

    def reaches_across(last: int) -> bool:
        return is_extended(frame.part(downwards[: last + 1]), TOUCHING, spacing)

    last = bisect_left(range(len(heights) - 1), True, key=reaches_across)
    return np.asarray(heights > heights[downwards[last]] + ABOVE_SURFACE * spacing)


def support_in(frame: RawFrame, potential: Potential, length: float) -> Support:
    """A frame's atoms as a support. `length` is that of the potential's unit, in the frame's.

    It relaxes if the frame is an export of a support that did, and still marks its fixed atoms.
    """
    with prefixing_errors("in the support, "):
        species = species_of(frame, potential)
    n_atoms = len(frame.coordinates)
    labels = np.take(potential.labels, [0] * n_atoms if species is None else species)
    if frame.periodic and frame.cell is None:
        raise InputError("the support is said to be periodic, but has no cell")
    cell = None if frame.cell is None else frame.cell / length
    repeats = frame.repeats if frame.periodic else (False,) * 3
    n_fixed = 0 if frame.fixed is None else frame.fixed.sum()
    relaxes = stated_free_atoms(frame) == n_atoms - n_fixed > 0
    return Support(tuple(labels), frame.coordinates / length, cell, repeats, frame.fixed, relaxes)


def stated_free_atoms(frame: RawFrame) -> int:
    """How many atoms of its support relaxed, if the frame is an export."""
    return int(stated[1]) if (stated := _SUPPORT_FREE.search(frame.header)) else 0


def frame_of_support(support: Support) -> RawFrame:
    """The reverse of `support_in`, in the potential's own unit."""
    return RawFrame(
        support.positions,
        species=support.labels,
        periodic=any(support.periodic),
        cell=support.cell,
        repeats=support.periodic,
        fixed=support.fixed,
    )
