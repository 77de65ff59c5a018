"""Read a coordinate file, whatever wrote it, into a potential's own units and species."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.files import user_path
from ljmpi.basics.grouping import grouped
from ljmpi.formats.checks import checked_frame
from ljmpi.formats.comments import stated_answer, stated_value
from ljmpi.formats.detection import raw_frames
from ljmpi.formats.model_choice import Stated, chosen_model
from ljmpi.formats.supports import read_support, support_frame
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.potentials.base import Array, Species
from ljmpi.potentials.species import element_in
from ljmpi.structure.neighbours import nearest_neighbours
from ljmpi.systems import Support
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.choice import choose_units
from ljmpi.systems.units.labels import species_of, with_variants
from ljmpi.systems.units.lengths import Unit, unit_named
from ljmpi.systems.units.parting import Hints, Parts, parted, stated_free_atoms, support_in
from ljmpi.systems.units.periodic import as_it_repeats, as_one_cluster, is_extended
from ljmpi.systems.units.raw_frame import RawFrame

CLOSE_CONTACT = 0.5  # in bonds; such a pair of Lennard-Jones atoms has an energy of 4000
UNMOVED = 1e-3  # in bonds: files round the same atom differently


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Frame(Minimum):
    """One structure from a file, in its potential's own units.

    Its energy is NaN, unless the file is an export that states a calculator's answer.
    """

    units: str = ""  # the unit that the file's lengths were taken to be in
    notes: tuple[str, ...] = ()  # sentences for the user; frames of one file often repeat them

    def __init__(
        self,
        positions: Array,
        units: str,
        notes: tuple[str, ...],
        species: Species | None = None,
        potential: Potential = LENNARD_JONES,
        energy: float = np.nan,
        **others: Any,
    ) -> None:
        super().__init__(energy, positions, species=species, potential=potential, **others)
        vars(self).update(units=units, notes=notes)


def read_frames(
    path: str | os.PathLike[str],
    units: str | None = None,
    potential: str | Potential | None = None,
    support: Any = None,
    fixed_as_support: bool = False,
    formula: Mapping[str, int] | None = None,
) -> list[Frame]:
    """Read every structure in a file. `units` takes the values of --units.

    With no `potential`, each frame has the one that the file names, or else one that suits its
    atoms. `support` is a path, ASE's Atoms or a Support. A frame that holds a cluster on its slab
    is split, by that support, by the cluster's `formula` such as {"Au": 3}, or by its fixed atoms
    and its shape. `fixed_as_support` is for starting structures: it splits a finite frame by its
    fixed atoms too, and puts every cluster on the given support.
    """
    beneath = None if support is None else as_it_repeats(support_frame(support))
    hints = Hints(beneath, formula, fixed_as_support)
    with prefixing_errors(f"{path}: "):
        raw = _frames_in(user_path(path), fewest=1 if beneath else 2)
        frames: dict[int, Frame] = {}
        for stated, indices in _by_statement(raw).items():
            parts = [parted(raw[index], hints) for index in indices]
            supports = [beneath] if beneath else [part.support for part in parts if part.support]
            labels = {label for one in supports for label in one.species}
            clusters = [part.cluster for part in parts]
            model, author, notes = chosen_model(clusters, labels, stated, potential, units)
            given = None if support is None else read_support(support, model, units, notes.append)
            if any("kinds=" in raw[index].header for index in indices):
                parts = [parted(with_variants(raw[index], model), hints) for index in indices]
            read = _interpreted([part.cluster for part in parts], units, model, author, notes)
            for index, (frame, length), part in zip(indices, read, parts, strict=True):
                frames[index] = _on_its_support(frame, part, length, given, fixed_as_support)
    return [frames[index] for index in range(len(raw))]


def _frames_in(path: Path, fewest: int) -> list[RawFrame]:
    """Those that hold a cluster of at least `fewest` atoms."""
    every = raw_frames(path)
    # A calculator's calls begin with the support alone, and a series of sizes with one atom.
    frames = [frame for frame in every if "support_atoms=1-" not in frame.header] or every
    larger = [frame for frame in frames if len(frame.coordinates) >= fewest]
    if larger and len(larger) < len(frames):
        note = (
            f"A single atom is no cluster, so only {len(larger)} of the file's {len(frames)} "
            "frames are read and numbered."
        )
        frames = [frame.noting(note) for frame in larger]
    return [_out_of_its_box(checked_frame(frame, fewest)) for frame in frames]


def _out_of_its_box(frame: RawFrame) -> RawFrame:
    """With no cell, if it has fixed atoms but is only a cluster or a flake in a box."""
    if frame.fixed is None or stated_value(frame.header, "support_atoms") or is_extended(frame):
        return frame
    return replace(as_one_cluster(frame), periodic=False, cell=None)


def _by_statement(frames: Sequence[RawFrame]) -> dict[Stated, list[int]]:
    """The indices of the frames that name each potential."""
    groups = grouped(range(len(frames)), lambda index: Stated.in_header(frames[index].header))
    if len(groups) == 2 and Stated() in groups:  # said once, for the whole file
        return {next(key for key in groups if any(key)): list(range(len(frames)))}
    return groups


def _interpreted(
    clusters: Sequence[RawFrame],
    units: str | None,
    potential: Potential,
    author: Potential | None,
    notes: list[str],
) -> list[tuple[Frame, float]]:
    """Each cluster in the potential's units, with the length of that unit in the file's."""
    raw = [as_one_cluster(cluster) for cluster in clusters]
    requested = None if units is None else unit_named(units, potential)
    species = [_species(frame, potential) for frame in raw]
    try:
        choices = choose_units(raw, requested, potential, species, author)
    except InputError as error:
        # A file that is not one free cluster is the likeliest cause of a scale that fits nothing.
        remarks = [*raw[0].notes, *_species_notes(raw[0], species[0], potential)]
        raise InputError(" ".join([f"{error}.", *remarks]) if remarks else str(error)) from error
    return [
        (_converted(frame, unit, [reason, *notes], kinds, potential), unit.length)
        for frame, (unit, reason), kinds in zip(raw, choices, species, strict=True)
    ]


def _on_its_support(
    frame: Frame, parts: Parts, length: float, given: Support | None, is_start: bool
) -> Frame:
    """The cluster on the `given` support, or else on the one that its frame holds, if any.

    A frame that is only described keeps the given support's atoms where it has moved them.
    """
    potential = frame.potential
    if parts.support is None:
        return replace(frame, environment=given) if given else frame
    if given and parts.is_given:
        moved = replace(given, positions=parts.support.coordinates / length)
        has_moved = abs(moved.positions - given.positions).max() > UNMOVED * potential.scale.length
        return replace(frame, environment=moved if has_moved and not is_start else given)
    support, notes = given or support_in(parts.support, potential, length), list(frame.notes)
    if given:
        count = len(parts.support.coordinates)
        notes.append(f"The file's {count} atoms of a support give way to --support.")
    elif stated_free_atoms(parts.support) and not support.relaxes:
        notes.append(
            "Its support had relaxed, but is read as rigid: this format marks no fixed atoms."
        )
    return replace(frame, environment=support, notes=tuple(notes))


def _species(frame: RawFrame, potential: Potential) -> Species | None:
    # GMIN labels every atom SI.
    from_gmin = "Energy of minimum" in frame.header and set(frame.species) == {"Si"}
    with prefixing_errors(f"in the frame at {frame.place(0)}, " if frame.lines else ""):
        return None if from_gmin and potential.n_species == 1 else species_of(frame, potential)


def _species_notes(frame: RawFrame, species: Species | None, potential: Potential) -> list[str]:
    counts = Counter(frame.species)
    if species is not None:
        meanings = dict(zip(frame.species, (potential.labels[k] for k in species), strict=True))
        renamed = [f"{a} as {b}" for a, b in meanings.items() if b not in (a, element_in(a))]
        listed = ", ".join(sorted(renamed)[:8])
        return [f"Labels were read as species: {listed}."] if renamed else []
    if len(counts) < 2 or not potential.is_default:
        return []
    listed = ", ".join(f"{name}: {count}" for name, count in counts.most_common(8))
    return [
        f"The file has {len(counts)} species ({listed}); all are treated as one kind of "
        "Lennard-Jones atom. --potential chooses a model with several."
    ]


def _converted(
    frame: RawFrame, unit: Unit, notes: list[str], species: Species | None, potential: Potential
) -> Frame:
    notes += [*frame.notes, *_species_notes(frame, species, potential)]
    closest = nearest_neighbours(frame.coordinates)[1].min()
    if closest < CLOSE_CONTACT * unit.length * potential.bond_lengths.min():
        notes.append("Some atoms are closer than half a bond, so the energy is very high.")
    if frame.fixed is not None:
        notes.append(f"Its {frame.fixed.sum()} fixed atoms are read as part of a free cluster.")
    answer = stated_answer(frame.header) if potential.is_calculator else {}
    positions = frame.coordinates / unit.length
    return Frame(positions, unit.name, tuple(notes), species, potential, **answer)
