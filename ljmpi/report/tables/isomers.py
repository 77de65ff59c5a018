"""The tables of the lowest minima of each system, and of their occupation probabilities."""

from collections.abc import Sequence

from ljmpi.basics.decimals import with_decimals
from ljmpi.basics.errors import InputError
from ljmpi.basics.showing import command
from ljmpi.driver.settings.values import show_numbers
from ljmpi.methods.isomer_search.isomers import evidence as isomer_evidence
from ljmpi.potentials import Potential
from ljmpi.report.statistics.collection import Sources
from ljmpi.report.statistics.isomers import BOLTZMANN, Ladder, ladders, thermal_energies
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.tables.calls import set_aside_notes
from ljmpi.report.tables.naming import (
    SHAPE_COLUMNS,
    energy_column,
    identity,
    shape_notes,
    system_table,
)
from ljmpi.report.tables.table import EMPTY, Cell, Columns, Record, Table, number
from ljmpi.report.tables.units import shown_unit
from ljmpi.structure import harmonic

MOMENTS = ("Ia", "Ib", "Ic")
OLD_RANKS = (
    "old rank is the place in the list that was reranked. Of that list, rerank takes the lowest "
    "structures and those least like them, so it may skip some."
)
HOLES = "A search keeps only where trials ended, so minima may be missing: see ljmpi isomers."


def _zero_point(row: Record) -> Cell:
    if (energy := row.get("zero_point_energy")) is None:
        return EMPTY
    scale = row["system"].potential.scale
    # Where no mass is known, this is a frequency, so its size is not that of the model's energies.
    return Cell(with_decimals(energy, ".5f", scale.energy**0.5 / scale.length), energy)


COLUMNS: Columns = {
    "rank": number("rank"),
    "old rank": lambda row: Cell(show_numbers(row.get("old_ranks", ())), row.get("old_rank")),
    "energy": energy_column("energy"),
    "above best": energy_column("above_best"),
    **SHAPE_COLUMNS,
    **{name: number(f"inertia_{name[1]}", "#.5g") for name in MOMENTS},
    "found": number("times_found"),
    "zero-point": _zero_point,
    "lowest mode": number("lowest_frequency", "#.5g"),
    "highest mode": number("highest_frequency", "#.5g"),
    "force": number("force", ".3f"),
    "call": lambda row: Cell(str(row["call"] + 1), row["call"]) if "call" in row else EMPTY,
    "note": lambda row: Cell("" if row["converged"] else "not converged"),
}


def isomer_table(
    sources: Sources, frequencies: bool = False, count: int | None = None, doubts: bool = False
) -> Table:
    """A row for each distinct minimum of each system, or for the lowest `count`.

    `frequencies` adds harmonic frequencies and zero-point energies, at the cost of a Hessian each.
    `doubts` adds notes on lists that may be incomplete, and on calls that were set aside.
    """
    found = ladders(sources, count)
    notes = _without_frequencies(found) if frequencies else []
    rows = [(one.system, record) for one in found for record in _isomer_records(one, frequencies)]
    # For width: a calculator's energies, or a support's contacts, take the place of the moments.
    is_wide = any(record.keys() & {"force", "contacts"} for _, record in rows)
    if count and any(len(run.minima) > len(one.minima) for one in found for run in one.runs):
        notes.append(f"Only the lowest {count} are listed.")
    if any("old_rank" in record for _, record in rows):
        notes.append(OLD_RANKS)
    for potential in dict.fromkeys(one.system.potential for one in found):
        units = harmonic.units(potential)
        if not is_wide:
            notes.append(f"Moments of inertia are in {units.inertia}.")
        if potential.is_calculator:
            notes.append("force is the largest on any atom, in eV/angstrom.")
        if frequencies and potential.can_evaluate:
            notes.append(f"Frequencies are in {units.frequency}.")
            notes.append(f"Masses: {harmonic.mass_text(potential)}.")
            notes.append(f"Zero-point energies are in {_zero_point_unit(potential)}.")
    notes = [*dict.fromkeys(notes), *_caveats(found)]
    if doubts:
        notes += _doubts(found) + set_aside_notes(run for one in found for run in one.runs)
    hidden, spare = (MOMENTS, ["motif", "call"]) if is_wide else (("energy",), [])
    columns = {heading: cell for heading, cell in COLUMNS.items() if heading not in hidden}
    return system_table("Lowest minima", rows, columns, notes, fold="zero-point", spare=spare)


def _zero_point_unit(potential: Potential) -> str:
    unit = harmonic.units(potential).zero_point_energy
    return shown_unit(potential) if unit == "eV" else unit


def _without_frequencies(found: Sequence[Ladder]) -> list[str]:
    """A note on the systems whose energy a result file cannot compute; an error if it is all."""
    lacking = [one for one in found if not one.system.potential.can_evaluate]
    if not lacking:
        return []
    potential, files = lacking[0].system.potential, lacking[0].runs[0].files
    cure = "Name the function with --potential FILE.py:FUNCTION"
    if potential.is_calculator:
        export = command("ljmpi", "export", *files[:1] or ["FILE.h5"], "-o", "best.xyz")
        cure = f"Compute them with ase.vibrations, from the structures that this writes: {export}"
    text = f"need second derivatives of {potential.spec}, which a result file never runs. {cure}"
    if len(lacking) == len(found):
        raise InputError(f"frequencies {text}")
    return [f"Some frequencies are left out, as they {text}"]


def _caveats(found: Sequence[Ladder]) -> list[str]:
    return [HOLES, *shape_notes()] if any(map(_is_of_a_search, found)) else shape_notes()


def _is_of_a_search(ladder: Ladder) -> bool:
    """Whether its minima are only where a search's trials ended, and `isomers` could add more."""
    is_relaxed = all(run.method == "relax-support" for run in ladder.runs)
    return not (ladder.is_explored or is_relaxed or ladder.system.potential.is_calculator)


def _doubts(found: Sequence[Ladder]) -> list[str]:
    explorations = (run for one in found for run in one.runs if run.method == "isomers")
    weighed = ((run.system, isomer_evidence(run)) for run in explorations)
    return [f"{system}: {evidence.text}" for system, evidence in weighed if evidence.weak]


def _isomer_records(ladder: Ladder, frequencies: bool) -> list[Record]:
    system, units = ladder.system, harmonic.units(ladder.system.potential)
    records: list[Record] = []
    for minimum, times in zip(ladder.minima, ladder.times_found(), strict=True):
        moments = zip(MOMENTS, harmonic.moments_of_inertia(minimum), strict=True)
        record = {
            **identity(system, minimum),
            "rank": len(records) + 1,
            "energy": minimum.energy,
            "above_best": minimum.energy - ladder.minima[0].energy,
            **shape_fields(minimum),
            **{f"inertia_{name[1]}": float(moment) for name, moment in moments},
            "inertia_unit": units.inertia,
            "times_found": None if system.potential.is_calculator else times,
            "converged": minimum.converged,
        }
        if minimum.force is not None:
            record |= {"force": minimum.force, "call": minimum.trial}
        if ranks := sorted(minimum.old_ranks):
            record |= {"old_rank": ranks[0], "old_ranks": ranks}
        if frequencies and system.potential.can_evaluate:
            modes = harmonic.frequencies(minimum).tolist()
            record |= {
                "zero_point_energy": float(harmonic.zero_point_energy(minimum)),
                "zero_point_energy_unit": _zero_point_unit(system.potential),
                "lowest_frequency": min(modes),
                "highest_frequency": max(modes),
                "frequencies": modes,
                "frequency_unit": units.frequency,
            }
        records.append(record)
    return records


def population_table(
    sources: Sources, temperatures: object = None, count: int | None = None
) -> Table:
    """A row for each temperature, with the occupation probabilities of motifs and minima.

    They are by harmonic superposition over the lowest `count` minima, or over all.
    """
    found, rows = ladders(sources, count), []
    skipped = _without_frequencies(found)
    found = [ladder for ladder in found if ladder.system.potential.can_evaluate]
    motifs: Columns = {}
    for ladder in found:
        potential = ladder.system.potential
        thermal = thermal_energies(potential, temperatures)
        shares = harmonic.populations(ladder.minima, thermal)
        by_motif = ladder.motif_shares(shares)
        motifs = {**motifs, **{motif: number(motif, ".3f") for motif in by_motif}}
        for k, kt in enumerate(thermal.tolist()):
            record = {
                **identity(ladder.system),
                "kT": float(f"{kt:.12g}"),
                "kelvins": kt / BOLTZMANN if potential.energy_unit == "eV" else None,
                "commonest_rank": int(shares[k].argmax()) + 1,
                "commonest_share": float(shares[k].max()),
                **{motif: float(share[k]) for motif, share in by_motif.items()},
                "populations": shares[k].tolist(),
            }
            rows.append((ladder.system, record))
    columns = {
        "kT": number("kT", ".4g"),
        "T (K)": number("kelvins", ".0f"),
        "top rank": number("commonest_rank"),
        "share": number("commonest_share", ".3f"),
        **motifs,
    }
    notes = [harmonic.LIMITS, *skipped, *_caveats(found), *_doubts(found)]
    return system_table(
        "Occupation probabilities", rows, columns, notes, fold=next(iter(motifs), None)
    )
