"""The record of one structure, for people to read."""

import textwrap

from ljmpi.formats.model_choice import NO_MODEL
from ljmpi.potentials import Potential
from ljmpi.report.tables.table import PAGE_WIDTH, Record, Table, number, words
from ljmpi.report.tables.text import counted
from ljmpi.structure import harmonic

NAME_WIDTH = 17
ATOM_COLUMNS = {
    "atom": number("atom"),
    "species": words("species"),
    "neighbours": number("neighbours"),
    "environment": words("environment"),
}


def sheet(record: Record, n_frames: int, potential: Potential) -> str:
    """The record as a title and a row for each property. A blank line parts it from the last."""
    title = f"Frame {record['frame']} of {n_frames}: {record['n_atoms']} atoms"
    if "run" in record:
        title += f", minimum {record['rank']} of {record['run']}"
    lines = ["", title] if record["frame"] > 1 else [title]
    wrapper = textwrap.TextWrapper(PAGE_WIDTH, break_long_words=False, break_on_hyphens=False)
    for name, value in _rows(record, potential).items():
        wrapper.initial_indent = f"  {name:<{NAME_WIDTH - 1}} "
        wrapper.subsequent_indent = " " * len(wrapper.initial_indent)
        lines += wrapper.wrap(str(value))
    if "atoms" in record:
        table = Table.of("Atoms", record["atoms"], ATOM_COLUMNS)
        lines += ["", textwrap.indent(table.text(), "  ")]
    return "\n".join(lines)


def _rows(record: Record, potential: Potential) -> Record:
    energy = potential.format_energy(record["energy"])
    if potential.energy_unit == "eV":
        energy += " eV"
    if "initial_energy" in record:
        energy += f" (before relaxing: {potential.format_energy(record['initial_energy'])})"
    meanings = {
        "rmin": "(pair minimum at r = 1)",
        "file": f"(in the {potential.unit_source}'s unit)",
    }
    length = meanings.get(potential.length_unit, potential.length_unit)
    motif, fine_motif = record["motif"], record["fine_motif"]
    environments = (f"{count} {name}" for name, count in record["environments"].items() if count)
    moments = ", ".join(f"{moment:.6g}" for moment in record["moments_of_inertia"])
    rows = {
        "calculator" if potential.is_calculator else "potential": potential.spec,
        "energy": energy,
        "state": f"{record['stationarity']} (largest force {record['largest_force']:.1e})",
        "point group": record["point_group"],
        "motif": motif if fine_motif == motif else f"{motif} ({fine_motif})",
        "environments": ", ".join(environments),
        "Q4, Q6": f"{record['q4']:.4f}, {record['q6']:.4f}",
        "neighbour pairs": record["neighbour_pairs"],
        "diameter": f"{potential.format_length(record['diameter'], '.4f')} {length}",
        "inertia": f"{moments} {harmonic.units(potential).inertia}",
    }
    if record["hydrogen_bonds"] is not None:
        rows["hydrogen bonds"] = record["hydrogen_bonds"]
    if record["molecules"]:
        del rows["environments"]  # which are those of close-packed atoms
    if potential.spec == NO_MODEL:
        del rows["calculator"], rows["energy"], rows["state"]
    if record["contacts"] is not None:
        touching, layers = counted(record["contacts"], "atom"), counted(record["layers"], "layer")
        rows["support"] = f"{touching} in contact, {layers}"
    if mixing := record["mixing"]:
        present = {label: place for label, place in mixing["species"].items() if place["count"]}
        for label, place in present.items():
            rows[f"{label} atoms"] = (
                f"{place['count']}, with mean coordination {place['mean_coordination']:.2f} "
                f"and mean radius {potential.format_length(place['mean_radius'], '.3f')}"
            )
        kinds = [kind for kind in mixing["bonds"] if set(kind.split("-")) <= set(present)]
        rows["bonds"] = ", ".join(f"{mixing['bonds'][kind]} {kind}" for kind in kinds)
        if len(present) > 1:
            rows["inside"] = mixing["inside"] or ("neither" if len(present) == 2 else "none")
    if "frequencies" in record:
        rows["masses"] = record["mass_note"]
        rows["zero-point"] = f"{record['zero_point_energy']:.6g} {record['zero_point_energy_unit']}"
        listed = (
            f"{-value:.5g}i" if value < 0 else f"{value:.5g}" for value in record["frequencies"]
        )
        rows["frequencies"] = f"in {record['frequency_unit']}: {' '.join(listed)}"
    return rows
