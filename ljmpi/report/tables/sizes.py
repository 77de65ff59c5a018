"""Tables with one row a system, which holds its lowest minimum over all runs."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ljmpi.report.statistics import families
from ljmpi.report.statistics.collection import Sources, gather
from ljmpi.report.statistics.evidence import AGREEING_SEEDS, Evidence, Verdict, lowest_of_each
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.report.statistics.stability import (
    stabilities,
)
from ljmpi.report.tables.calls import set_aside_notes
from ljmpi.report.tables.naming import (
    SHAPE_COLUMNS,
    energy_column,
    identity,
    name_systems,
    origin,
    shape_notes,
    system_table,
)
from ljmpi.report.tables.table import Cell, Columns, Record, Table, number, words
from ljmpi.systems import System

Lowest = Mapping[System, Evidence]
Rows = list[tuple[System, Record]]

MOST_MARKS = 60  # that a note names
COLUMNS: Columns = {
    "energy": energy_column("energy"),
    "E/N": lambda row: energy_column(_per_part(row["system"]), ".4f")(row),
    "dE": energy_column("first_difference", ".3f"),
    "d2E": energy_column("second_difference", "z.3f"),
    **SHAPE_COLUMNS,
    "hits": number("independent_hits"),
    "verdict": words("verdict"),
    "mark": words("marks"),
}
MIXING_COLUMNS: Columns = {
    "energy": COLUMNS["energy"],
    "mixing": energy_column("mixing_energy", "z.4f"),
    "over hull": lambda row: (
        Cell("on hull", 0) if row["on_hull"] else energy_column("above_hull", ".4f")(row)
    ),
    **SHAPE_COLUMNS,
    "verdict": COLUMNS["verdict"],
}
VERDICTS: dict[Verdict, str] = {
    "known": "the energy equals the lowest published one",
    "missed": "the energy is above the lowest published one",
    "below": "the energy is below the published table. Check the file with ljmpi verify",
    "agreed": "independent searches reached this energy often enough to meet the stopping rule. "
    "That is strong evidence, but not proof, that none is lower",
    "thin": "unconfirmed. No default search has met its stopping rule at this energy",
}
CALCULATOR_VERDICTS: dict[Verdict, str] = {
    "agreed": f"the searches of at least {AGREEING_SEEDS} seeds converged to this structure. "
    "That is evidence, but not proof, that none is lower",
    "thin": f"unconfirmed. With a calculator, the searches of {AGREEING_SEEDS} seeds must converge "
    "to this structure from random starts",
}
DEFINITION = (
    "Mixing energy = E - sum of (N_i / N) E_i, where E_i is the energy of the pure cluster of "
    "species i with the same size N."
)
NO_ENDS = "It needs every pure cluster, which search --composition all includes for two species."
FIRST_DIFFERENCE = "dE = E(N) - E(N-1)."
SECOND_DIFFERENCE = "d2E = E(N-1) - 2 E(N) + E(N+1) peaks at magic sizes."


def size_table(sources: Sources) -> Table:
    """The lowest energy of each system, with its neighbours' differences, shape and verdict."""
    runs = gather(sources)
    lowest = lowest_of_each(runs)
    rows = shaped_rows(lowest)
    notes = mark_notes(rows) + shape_notes()
    if any(math.isfinite(record["first_difference"]) for _, record in rows):
        notes.append(FIRST_DIFFERENCE)
        if any(math.isfinite(record["second_difference"]) for _, record in rows):
            notes.append(SECOND_DIFFERENCE)
        if any(families.size_step(sweep) > 1 for sweep in families.size_sweeps(lowest)):
            notes.append("In a compound, N-1 and N+1 stand for one formula unit fewer and more.")
    notes += verdict_notes(lowest.values())
    if any(record["origin"] for _, record in rows):
        notes.append("Trials that start from stored structures do not count as hits.")
    notes += convergence_notes(rows) + set_aside_notes(runs)
    title, spare = "Lowest energy of each size", ("dE", "E/N")
    return system_table(title, rows, COLUMNS, notes, fold="group", spare=spare)


def mixing_table(sources: Sources) -> Table:
    """The mixing energies of each potential and size that has two fixed compositions or more."""
    lowest = lowest_of_each(sources)
    swept = (system for sweep in families.composition_sweeps(lowest) for system in sweep)
    rows, notes = shaped_rows({system: lowest[system] for system in swept}), [DEFINITION]
    if any(math.isnan(record["mixing_energy"]) for _, record in rows):
        notes.append(NO_ENDS)
    return system_table("Mixing energy", rows, MIXING_COLUMNS, notes + shape_notes(), fold="group")


def energies_of(lowest: Lowest) -> dict[System, float]:
    """The lowest energy of each system."""
    return {system: found.minimum.energy for system, found in lowest.items()}


def lowest_rows(lowest: Lowest) -> Rows:
    """A record for each system, with all the fields that need no look at its structure."""
    stable, rows = stabilities(energies_of(lowest)), []
    for system, found in lowest.items():
        energy, reference = found.minimum.energy, system.best_known
        record = {
            **identity(system, found.minimum),
            **energy_fields(system, energy),
            **vars(stable[system]),
            "independent_trials": found.trials,
            "independent_hits": found.hits,
            "thin": found.thin,
            "verdict": found.verdict,
            "converged": found.minimum.converged,
            "best_known": reference,
            "gap": None if reference is None else energy - reference,
            "run": found.run.name,
            "origin": origin(found.run),
        }
        rows.append((system, record))
    return rows


def energy_fields(system: System, energy: float) -> Record:
    """An energy, whole and for each atom, and in a cluster of molecules for each of those too."""
    fields = {"energy": energy, "energy_per_atom": energy / system.n_atoms}
    return fields | {_per_part(system): energy / families.size_of(system)}


def _per_part(system: System) -> str:
    return "energy_per_molecule" if families.is_molecular(system) else "energy_per_atom"


def mark_notes(rows: Sequence[tuple[System, Record]]) -> list[str]:
    """Sentences that name the magic sizes and the stable compositions."""
    meanings = {"magic": "Magic sizes", "hull": "Stable compositions, on the convex hull"}
    return [
        f"{meaning}: {name_systems(marked, MOST_MARKS)}."
        for mark, meaning in meanings.items()
        if (marked := [system for system, record in rows if mark in record["marks"]])
    ]


def convergence_notes(rows: Rows) -> list[str]:
    """A sentence that names the systems whose lowest structure has not converged, if any."""
    loose = [system for system, record in rows if not record["converged"]]
    return [f"Not converged: {name_systems(loose)}."] if loose else []


def verdict_meaning(found: Evidence) -> str:
    """What its verdict says, for a reader who does not know the word."""
    return (CALCULATOR_VERDICTS if found.run.potential.is_calculator else VERDICTS)[found.verdict]


def verdict_notes(lowest: Iterable[Evidence]) -> list[str]:
    """A sentence for each kind of verdict among these."""
    lowest = list(lowest)
    notes = sorted({f"{found.verdict}: {verdict_meaning(found)}." for found in lowest})
    if any(found.run.method == "relax-support" for found in lowest):
        notes.append("On a relaxed support, the verdict and any hits are the rigid search's.")
    return notes


def shaped_rows(lowest: Lowest) -> Rows:
    """As `lowest_rows`, with the point group and motif of each structure."""
    return [(s, record | shape_fields(lowest[s].minimum)) for s, record in lowest_rows(lowest)]
