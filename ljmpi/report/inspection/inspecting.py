"""All that is known of each structure, as plain records. See docs/reference/structures.md."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from ljmpi.basics.errors import InputError
from ljmpi.energies.energies import energy_gradient
from ljmpi.energies.local_search import minimize
from ljmpi.formats.model_choice import NO_MODEL
from ljmpi.report.inspection.entries import Entry, Note
from ljmpi.report.tables.table import Record
from ljmpi.structure import harmonic
from ljmpi.structure.describe import describe
from ljmpi.structure.motif import common_neighbours, environments
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.given import UnitWarning


def inspected(
    entries: Sequence[Entry], tolerance: float, relax: bool, vibrate: bool, atoms: bool, note: Note
) -> Iterator[Record]:
    """A record for each structure. `relax`, `vibrate` and `atoms` are the flags of inspect."""
    for number, entry in enumerate(entries, start=1):
        structure = entry.structure
        potential = structure.potential
        extras: Record = {"converged": structure.converged} if potential.is_calculator else {}
        if (relax or vibrate) and potential.spec == NO_MODEL:
            raise InputError("--relax and --frequencies need an energy: give --potential")
        if (relax or vibrate) and potential.is_calculator:
            raise InputError(
                "--relax and --frequencies need a built-in potential, and these energies are the "
                f"calculator {potential.spec}'s: give --potential with an export of them"
            )
        if relax:
            relaxed = minimize(structure)
            if not relaxed.converged:
                note(f"The relaxation of frame {number} did not converge.")
            extras = {
                "initial_energy": energy_gradient(structure)[0],
                "converged": relaxed.converged,
            }
            structure = relaxed
        extras |= _vibrations(structure) if vibrate else {}
        yield {
            "frame": number,
            **({"run": entry.run, "rank": entry.rank} if entry.run else {}),
            **asdict(describe(structure, tolerance=tolerance)),
            **extras,
            **({"atoms": _atoms(structure)} if atoms else {}),
            "units": entry.units,
            "notes": entry.notes,
        }


def _vibrations(structure: Minimum) -> Record:
    potential = structure.potential
    units = harmonic.units(potential)
    with warnings.catch_warnings(action="ignore", category=UnitWarning):  # the record says it
        return {
            "frequencies": harmonic.frequencies(structure).tolist(),
            "frequency_unit": units.frequency,
            "zero_point_energy": harmonic.zero_point_energy(structure),
            "zero_point_energy_unit": units.zero_point_energy,
            "masses": dict(zip(potential.labels, potential.masses, strict=True)),
            "mass_note": harmonic.mass_text(potential),
        }


def _atoms(structure: Minimum) -> list[Record]:
    kinds, labels = structure.kinds, structure.potential.labels
    analysis = common_neighbours(structure.positions, structure.potential, structure.species)
    return [
        {
            "atom": atom + 1,
            "species": labels[kinds[atom]],
            "neighbours": int(analysis.coordination[atom]),
            "environment": environment,
        }
        for atom, environment in enumerate(environments(analysis))
    ]
