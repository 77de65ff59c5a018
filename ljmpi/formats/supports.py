"""Read a support from a file or from ASE's Atoms."""

import os
from collections.abc import Callable
from typing import Any

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.files import user_path
from ljmpi.formats.checks import checked_frame
from ljmpi.formats.detection import raw_frames
from ljmpi.potentials import Potential
from ljmpi.potentials.species import element_in
from ljmpi.systems import Support
from ljmpi.systems.units.choice import Choice, choose_units
from ljmpi.systems.units.given import frame_of_atoms, is_atoms
from ljmpi.systems.units.labels import species_of, with_variants
from ljmpi.systems.units.lengths import Unit, is_reduced, stated_unit, unit_named, usual_unit
from ljmpi.systems.units.parting import frame_of_support, support_in, with_known_periodicity
from ljmpi.systems.units.periodic import as_it_repeats
from ljmpi.systems.units.raw_frame import RawFrame


def read_support(
    source: Any,
    potential: Potential,
    units: str | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> Support:
    """From a path or Atoms: all the atoms, fixed or not. `units` takes the values of --units."""
    if isinstance(source, Support):
        return source
    frame = support_frame(source)
    unit = None if units is None else unit_named(units, potential)
    with prefixing_errors(f"{_name(source)}: "):
        whole = as_it_repeats(with_variants(frame, potential))
        unit, reason = _unit_of(whole, potential, unit)
        support = support_in(whole, potential, unit.length).rigid()
    extent = "finite"
    if count := len(support.periods):
        extent = f"periodic in {count} {'direction' if count == 1 else 'directions'}"
    said = [f"The support has {support.n_atoms} atoms, and is {extent}.", reason]
    meanings = dict(zip(frame.species, support.labels, strict=False))
    if potential.elements and (types := [label for label in meanings if not element_in(label)]):
        listed = ", ".join(f"{label} as {meanings[label]}" for label in types[:8])
        said.append(f"Its atom types name no element, and were read by their order: {listed}.")
    note(" ".join([*said, *frame.notes]))
    return support


def _unit_of(frame: RawFrame, potential: Potential, requested: Unit | None) -> Choice:
    if is_reduced(potential) and len(frame.coordinates) > 1:
        return choose_units([frame], requested, potential, [species_of(frame, potential)])[0]
    # A support may be porous or ionic, so its bonds say little.
    unit = requested or stated_unit(frame.header, potential) or usual_unit(potential)
    return unit, f"Lengths read as {unit}."


def support_labels(source: Any) -> tuple[str, ...]:
    """Its elements, or other labels, each once: what a potential has to describe."""
    labels = support_frame(source).species
    return tuple(dict.fromkeys(k if "_" in k else element_in(k) or k for k in labels))


def support_elements(source: Any) -> tuple[str, ...]:
    """Its elements, each once. A calculator can be given nothing else."""
    labels = support_labels(source)
    unnamed = [label for label in labels if not element_in(label)]
    if unnamed or not labels:
        fault = f"its type {unnamed[0]} names no element" if labels else "its atoms have no labels"
        raise InputError(
            f"{_name(source)}: {fault}, and a calculator has to know them. Label the atoms with "
            "their elements; in a LAMMPS data file, a Masses section does that"
        )
    return labels


def _name(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "the support"


def support_frame(source: Any) -> RawFrame:
    """The atoms of a Support, of ASE's Atoms or of a file's last frame, in their own unit."""
    if isinstance(source, Support):
        return frame_of_support(source)
    with prefixing_errors(f"{_name(source)}: "):
        if is_atoms(source):
            return checked_frame(frame_of_atoms(source), fewest=1)
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"give a file's name or ASE's Atoms, not {type(source).__name__}")
        *earlier, last = raw_frames(user_path(source))
        frame = with_known_periodicity(checked_frame(last, fewest=1))
    return frame.noting(f"It is the last of {len(earlier) + 1} frames.") if earlier else frame
