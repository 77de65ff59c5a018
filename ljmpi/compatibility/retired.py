"""What only programs written for earlier releases use. Nothing else imports it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ljmpi.driver.settings.options import OPTIONS
from ljmpi.driver.settings.readers import search_methods
from ljmpi.driver.sources import with_pools
from ljmpi.potentials import LENNARD_JONES, Potential
from ljmpi.report.statistics.evidence import standing
from ljmpi.report.statistics.stability import differences_at
from ljmpi.report.tables import ending, runs
from ljmpi.report.tables.advice import THIN
from ljmpi.report.tables.naming import family_titles, formula
from ljmpi.report.tables.summary import Summary
from ljmpi.report.tables.table import Cell, Table, strict_json
from ljmpi.systems import labels
from ljmpi.systems.run import System
from ljmpi.systems.units.lengths import choices, named_units, unit_named

LEFT = ("potential", "formula", "method", "A", "B", "group", "motif", "verdict", "note")
SYSTEM_HEADINGS = ("potential", "N", "formula")
HEADINGS, LINE_HEADINGS, PAIR_HEADINGS = (
    (*SYSTEM_HEADINGS, *columns)
    for columns in ([*ending.COLUMNS, "note"], runs.LINE_COLUMNS, runs.PAIR_COLUMNS)
)
TITLES = {"runs": "Runs", "pooled": "Pooled over seeds", "paired": "Trial by trial"}


def named_tables(summary: Summary) -> dict[str, Table]:
    return {name: make(summary) for name, make in runs.TABLES.items()}


def field_names(summary: Summary, table: str) -> list[str]:
    return list(runs.TABLES["paired" if table == "paired" else "pooled"](summary).fields)


def as_json(summary: Summary) -> str:
    return strict_json(runs.records(summary))


def as_csv(summary: Summary, table: str = "runs") -> str:
    return runs.TABLES[table](summary).csv()


def system_cells(
    system: System, titles: Mapping[Potential, str], found: str | None = None
) -> list[Cell]:
    size = Cell(str(system.n_atoms), system.n_atoms)
    return [Cell(titles[system.potential]), size, Cell(found or formula(system))]


def system_order(system: System) -> tuple[bool, str, int, float]:
    potential, n_atoms, composition = system
    count = composition if isinstance(composition, int) else -1
    return not potential.is_default, potential.key, n_atoms, count


def differences(system: System, energies: Mapping[System, float]) -> tuple[float, float]:
    alike = (other for other in energies if other == replace(system, n_atoms=other.n_atoms))
    return differences_at(system.n_atoms, {other.n_atoms: energies[other] for other in alike})


def is_thin(independent_hits: int, energy: float, system: System) -> bool:
    return independent_hits <= THIN and standing(energy, system) != "known"


def potential_titles(potentials: Iterable[Potential]) -> dict[Potential, str]:
    systems = [System(potential, 0, None) for potential in potentials]
    titles = family_titles(systems)
    return {system.potential: titles[system.family] for system in systems}


SECOND_SPECIES_WEIGHT = 1.37


UNITS, CHOICES = named_units(LENNARD_JONES), choices(LENNARD_JONES)
SIGMA, RMIN = UNITS["sigma"], UNITS["rmin"]
ALIASES = {name: unit_named(name) for name in ("lj", "reduced", "r_min", "ne", "ar", "kr", "xe")}


READERS = {name: option.read for name, option in OPTIONS.items()}
METHOD_OPTIONS, JOB_OPTIONS, STAGE_OPTIONS = (
    {name: read for name, read in READERS.items() if OPTIONS[name].owner == owner}
    for owner in ("method", "job", "stage")
)
SEARCH_METHODS = search_methods()

LABELS, HOPPING_LABELS, START_LABELS, DESCENT_LABELS = (
    {name: labels.LABELS[name] for name in names.split()}
    for names in ("p mu beta diameter", "temperature step steps", "threshold", "optimizer")
)
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
AUTO_REVISION = 2
T = TypeVar("T")


def load_pools(job: Any, stage: Any, kernel: str, note: Any) -> Any:
    return with_pools(job, stage, kernel, note)[1]


def load_parents(job: Any, stage: Any, kernel: str, note: Any) -> Any:
    return [parent for pool in load_pools(job, stage, kernel, note).values() for parent in pool]


def label(spec: Any) -> str:
    return str(spec.label)
