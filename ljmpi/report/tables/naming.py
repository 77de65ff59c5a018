"""How tables and figures name a system, its unit, its shape and where a run started."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ljmpi.basics.grouping import grouped
from ljmpi.driver.settings.values import show_numbers
from ljmpi.potentials import Potential
from ljmpi.report.statistics.families import (
    calculator_of,
    energy_scale,
    families,
    in_order,
    is_molecular,
    multiplicity_of,
    size_of,
)
from ljmpi.report.statistics.shapes import has_scipy
from ljmpi.report.tables.table import EMPTY, Cell, Columns, Record, Table, number, words
from ljmpi.report.tables.text import counted
from ljmpi.report.tables.units import energy_text, shown_unit, unit_factor
from ljmpi.systems import FREE, System
from ljmpi.systems.minima import Minimum
from ljmpi.systems.run import RunHeader

SALVAGED = "from an unfinished trial"
SHORT_MOTIFS = {"polyicosahedral": "poly-ico", "polytetrahedral": "poly-tet"}  # for 80 columns
SUPPORT_COLUMNS: Columns = {"contacts": number("contacts"), "layers": number("layers")}
SHAPE_COLUMNS: Columns = {
    "group": words("point_group"),
    "motif": lambda row: Cell(SHORT_MOTIFS.get(row["fine_motif"], row["fine_motif"] or "")),
    **SUPPORT_COLUMNS,
}
UNIT_WORDS = {"epsilon": "well depths", "file": "the table's unit"}
# The fields of any table that change with the unit of energy.
ENERGY_FIELDS = {
    *("energy", "best_energy", "best_known", "gap", "goal", "above_best", "kT"),
    *("energy_per_atom", "energy_per_molecule", "zero_point_energy", "lowest_set_aside"),
    *("first_difference", "second_difference", "mixing_energy", "above_hull"),
    *("grand_potential", "stable_from", "stable_to"),
}


def energy_unit(potential: Potential) -> str:
    """The unit in which its energies are shown, in words for a heading or an axis."""
    if potential.energy_unit == "file" and potential.unit_source == "function":
        return "the function's unit"
    return UNIT_WORDS.get(potential.energy_unit, shown_unit(potential))


def family_name(system: System, spin: bool = True, exact: bool = False) -> str:
    """Its potential, charge, multiplicity and support. Empty for Lennard-Jones in free space.

    An `exact` name has digests, which tell apart two files of one name.
    """
    potential, support = system.potential, system.support
    name = potential.key if exact else potential.spec
    if calculator := calculator_of(system):
        name = calculator.identity if exact else calculator.spec
        if calculator.charge:
            name += f", charge {calculator.charge}"
        if calculator.multiplicity and spin:
            name += f", multiplicity {calculator.multiplicity}"
    if support is None:
        return "" if potential.is_default else name
    name += f" on support {support.key}" if exact else f" on {support.formula}"
    if support.relaxes:
        name += f" ({counted(int(support.free.sum()), 'atom')} relaxed)"
    return name


def family_titles(systems: Iterable[System]) -> dict[object, str]:
    """For each family, the heading of its rows. Those whose energies compare share a heading.

    Lennard-Jones alone needs no heading.
    """
    groups = list(grouped(systems, energy_scale).values())
    names = [family_name(group[0], _has_one_spin(group)) for group in groups]
    uses = Counter(names)
    titles: dict[object, str] = {}
    for group, name in zip(groups, names, strict=True):
        potential = group[0].potential
        if uses[name] > 1:
            name = family_name(group[0], _has_one_spin(group), exact=True)
        title = f"{name or potential.spec}, in {energy_unit(potential)}" if any(uses) else ""
        titles |= {system.family: title for system in group}
    return titles


def _has_one_spin(systems: Iterable[System]) -> bool:
    return len(set(map(multiplicity_of, systems))) == 1


def formula(system: System, minimum: Minimum | None = None) -> str:
    """Ag12Cu26; "free" until a minimum says what it became; nothing if the atoms have no name."""
    if system.counts is None:
        return FREE if minimum is None else minimum.formula
    return system.formula


def size_title(system: System) -> str:
    """Such as "N = 38", or "N = 38, free"."""
    return ", ".join(filter(None, [f"N = {size_of(system)}", formula(system)]))


def short_name(system: System) -> str:
    """Its formula, or its `size_title` if it has none."""
    return system.formula or size_title(system)


def system_fields(system: System) -> Mapping[str, Any]:
    """What a record needs for its energies to be understood."""
    fields = {
        "potential": system.potential.key,
        "composition": system.composition,
        "energy_unit": shown_unit(system.potential),
        "support": system.support and system.support.formula,
    }
    if calculator := calculator_of(system):
        fields |= {"charge": calculator.charge, "multiplicity": calculator.multiplicity}
    if is_molecular(system):
        fields["n_molecules"] = size_of(system)
    return fields


def identity(system: System, minimum: Minimum | None = None) -> Record:
    """The fields that open a row. `minimum` says what a free composition became."""
    found = formula(system, minimum) or None
    return {"n_atoms": system.n_atoms, **system_fields(system), "formula": found}


def system_table(
    title: str,
    rows: Sequence[tuple[System, Record]],
    columns: Columns,
    notes: Sequence[str] = (),
    fold: str | None = None,
    spare: Sequence[str] = (),
) -> Table:
    """A table whose every row starts by naming its system, with energies in the unit shown.

    The functions in `columns` find the system in the field "system". See `Table` for the rest.
    """
    systems = list(dict.fromkeys(system for system, _ in rows))
    titles = family_titles(systems)
    blocks = grouped(systems, energy_scale).values()
    with_spin = {system for block in blocks if not _has_one_spin(block) for system in block}

    def multiplicity(row: Record) -> Cell:
        value = multiplicity_of(row["system"])
        return Cell(str(value or "default"), value or 0) if row["system"] in with_spin else EMPTY

    columns = {
        "potential": lambda row: Cell(titles[row["system"].family]),
        "N": lambda row: Cell(str(size := size_of(row["system"])), size),
        "formula": lambda row: Cell(row.get("formula") or formula(row["system"])),
        **({"2S+1": multiplicity} if with_spin else {}),
        **columns,
    }
    if molecular := list(filter(is_molecular, systems)):
        has_lone_atoms = any(len(kind.symbols) == 1 for one in molecular for kind in one.members)
        parts = "each molecule and each lone atom" if has_lone_atoms else "each molecule"
        notes = [f"N counts {parts} as one.", *notes]
    records = [_converted(record, system.potential) | {"system": system} for system, record in rows]
    table = Table.of(
        title, records, columns, notes=notes, fields=("n_atoms",), fold=fold, spare=spare
    )
    for record in table.records:
        del record["system"]
    return table


def energy_column(key: str, style: str = ".6f", missing: Cell = EMPTY) -> Callable[[Record], Cell]:
    """A column of a `system_table` that shows this field as an energy, or else `missing`."""

    def cell(row: Record) -> Cell:
        if (energy := row.get(key)) is None:
            return missing
        return Cell(row["system"].potential.format_energy(energy, style), energy)

    return cell


def _converted(record: Record, potential: Potential) -> Record:
    if (factor := unit_factor(potential)) == 1:
        return record
    energies = (key for key in ENERGY_FIELDS & record.keys() if record[key] is not None)
    return record | {key: record[key] * factor for key in energies}


def name_systems(systems: Iterable[System], most: int = 6) -> str:
    """A phrase that lists them by formula or size. Beyond `most` names there is only a count."""

    def shortened(names: list[str], separator: str, noun: str = "more") -> str:
        text, rest = separator.join(names[:most]), len(names) - most
        return f"{text} and {rest:,} {noun}" if rest > 0 else text

    def named(some: list[System]) -> str:
        first = some[0]
        is_mixed = first.composition is not None and not is_molecular(first)
        if all(system.formula for system in some) and (is_mixed or len(some) <= most):
            text = shortened([system.formula for system in some], ", ")
        else:
            spans = show_numbers(map(size_of, some)).split(",")
            text = f"N = {shortened(spans, ',', 'more ranges')}"
        return " of ".join(filter(None, [text, family_name(first)]))

    groups = families(in_order(dict.fromkeys(systems)))
    return shortened(list(map(named, groups)), "; ", "more potentials")


def origin(run: RunHeader) -> str | None:
    """Where a run's trials started, in words. None for a run from random starts."""
    if not run.pools:
        return None
    if run.method == "isomers":
        return "most trials are moves from minima found before"
    if run.method == "relax-support":
        return "each trial relaxes a minimum of the rigid support"
    if run.method == "correct" and run.parents:
        return f"trial 0 is the parent, {energy_text(run.parents[0].energy, run.potential)}"
    if run.method == "forward":
        return f"grown from N = {run.n_atoms - 1}"
    sizes = show_numbers(size_of(parent.system) for parent in run.parents)
    if run.spec.is_salvaged:
        return SALVAGED
    if run.spec.lent:
        return f"borrowed from {run.parents[0].formula or f'N = {sizes}'}"
    if sizes == str(size_of(run.system)):
        return "from given structures"
    return f"from given structures of N = {sizes}"


def shape_notes() -> list[str]:
    """Why a table lacks its point groups and motifs, if it does."""
    return [] if has_scipy() else ["Point groups and motifs need SciPy, from the analysis extra."]
