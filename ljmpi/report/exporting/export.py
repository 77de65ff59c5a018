"""Choosing structures from a result file, and writing them for other programs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import user_path
from ljmpi.basics.grouping import grouped
from ljmpi.basics.validation import one_of
from ljmpi.driver.settings.values import show_numbers
from ljmpi.driver.sources import without_rigid_stages
from ljmpi.energies.supports.relaxing import bare_energy
from ljmpi.formats.boxes import CELL_FREE_FORMATS, boxed
from ljmpi.formats.destination import checked_destination, is_stream
from ljmpi.formats.format_choice import chosen_format, chosen_unit
from ljmpi.formats.outgoing import Outgoing
from ljmpi.formats.writing import write_file
from ljmpi.potentials import Potential
from ljmpi.report.exporting.choosing import PER, Exported, answered, ended, holder_of, lowest
from ljmpi.report.exporting.naming import numbered
from ljmpi.report.statistics.selection import select
from ljmpi.report.tables.text import counted
from ljmpi.store.reading import load_headers, read_runs
from ljmpi.structure.labels import labels
from ljmpi.structure.standing import standing
from ljmpi.systems import FREE_SPACE
from ljmpi.systems.records import SUPPORT_ALONE
from ljmpi.systems.units.lengths import Unit

TRAINING_FORMATS = ("extxyz", "traj", "db", "json")

LISTED_FILES = 6


def export(
    path: Path,
    output: Path,
    *,
    sizes: Sequence[int] | str | None = (),
    run: str | None = None,
    trial: int | None = None,
    count: int = 1,
    units: str | None = None,
    file_format: str | None = None,
    potential: str | Potential | None = None,
    composition: int | str | None = None,
    split: bool = False,
    note: Callable[[str], None] = lambda text: None,
    per: str | None = None,
    vacuum: float | str | None = None,
    cell: float | str | None = None,
    with_support: bool = True,
    calls: bool = False,
) -> list[Exported]:
    """Write the `count` lowest distinct minima of all runs of each system, or where `trial` ended.

    `run` narrows the choice to the runs with that name, or that text in their name. `per` counts
    for each "motif" or "fine-motif". `calls` takes every answer of a calculator instead, with its
    forces. `split` writes one file a structure. `vacuum` or `cell` sets the cube that they all
    share. `note` is given sentences on what was written.
    """
    path, output = user_path(path), checked_destination(output, [path])
    file_format = chosen_format(output, file_format)
    per = per if per is None else one_of("--per", per.lower().replace("_", "-"), PER)
    _check_choice({"--calls": calls, "--trial": trial is not None, "--per": per}, count)
    if split and is_stream(output):
        raise InputError(f"--split names files after -o, so that cannot be {output}")
    if calls and (file_format not in TRAINING_FORMATS or not with_support):
        raise InputError(
            "--calls writes the forces on every atom, the support's too, so it takes no "
            f"--no-support and one of the formats {', '.join(TRAINING_FORMATS)}"
        )
    stored: Sequence[Any] = load_headers(path) if trial is None and not calls else read_runs(path)
    runs = select(stored, sizes, run, potential=potential, composition=composition)
    runs = without_rigid_stages(runs) if trial is None else runs
    remarks = []
    if calls:
        ranked = answered(runs)
        if failed := sum(len(run.calls) for run in runs) - len(ranked):
            remarks.append(f"Left out: {counted(failed, 'call')} with no usable answer.")
    elif trial is None:
        found = [lowest(same, count, per) for same in grouped(runs, lambda r: r.system).values()]
        ranked = [pair for of_system in found for pair in of_system]
        if short := [of_system[0][1].run.n_atoms for of_system in found if len(of_system) < count]:
            where = f"N = {show_numbers(short)}"
            remarks.append(
                f"Fewer than {count} minima are stored at {where}: ljmpi isomers finds more"
            )
    else:
        holder = holder_of(runs, trial)
        chosen_unit(file_format, units, holder.potential)  # before a replay that may be long
        ranked = [(1, ended(holder, trial))]

    chosen, outgoing = [item for _, item in ranked], []
    for rank, item in ranked:
        unit = chosen_unit(file_format, units, item.structure.potential)
        if calls:
            outgoing.append(_with_forces(item, unit))
        else:
            outgoing.append(_with_labels(item, unit, rank if trial is None else None, with_support))
    outgoing = boxed(outgoing, file_format, vacuum, cell)
    files = {output: outgoing}
    if split:
        names = [checked_destination(name, [path]) for name in numbered(output, ranked)]
        files = {name: [one] for name, one in zip(names, outgoing, strict=True)}
    notes = _write_files(files, file_format)

    note(f"Wrote {counted(len(chosen), 'structure')} to {_listed(list(files))}")
    if not with_support and any(item.structure.support for item in chosen):
        remarks.append("The support is left out, but the energies are those on it.")
    if file_format in CELL_FREE_FORMATS and (vacuum, cell) != (None, None):
        remarks.append("This format has no cell, so --vacuum and --cell have no effect.")
    for text in [*notes, *remarks]:
        note(text)
    return chosen


def _write_files(files: dict[Path, list[Outgoing]], file_format: str) -> list[str]:
    """Gives each note on how they were written once, with its files unless it is true of all."""
    noted: dict[str, list[Path]] = {}
    for name, held in files.items():
        for text in write_file(name, held, file_format):
            noted.setdefault(text, []).append(name)
    return [
        text if len(names) == len(files) else f"For {_listed(names)}: {text}"
        for text, names in noted.items()
    ]


def _listed(files: Sequence[Path]) -> str:
    if len(files) == 1:
        return str(files[0])
    if len(files) <= LISTED_FILES:
        return f"{len(files)} files, {', '.join(map(str, files))}"
    return f"{len(files)} files, {files[0]} to {files[-1]}"


def _check_choice(flags: dict[str, object], count: int) -> None:
    given = [flag for flag, value in flags.items() if value]
    if count != 1 and "--per" not in given:
        given.append("--count")
    if len(given) > 1:
        raise InputError(f"{given[0]} chooses the structures, so it cannot go with {given[1]}")


def _with_forces(item: Exported, unit: Unit) -> Outgoing:
    """With the calculator's own energy, which is that of cluster and support together."""
    run, structure, _ = item
    call = run.calls[structure.trial]
    alone = call.total_energy if call.status == SUPPORT_ALONE else call.support_energy
    keys = {
        "run": run.name,
        "call": structure.trial,
        "support_energy": alone if structure.support else None,
        "support_free": None,  # no atom is marked as fixed
    }
    if unit.length != 1:
        raise InputError("--calls writes eV and angstroms: drop --units")
    outgoing = Outgoing.of(replace(structure, energy=call.total_energy), unit, keys)
    return replace(outgoing, forces=call.total_forces)


def _with_labels(item: Exported, unit: Unit, rank: int | None, with_support: bool) -> Outgoing:
    """With keys for where it came from, its symmetry and motif, and how it stands on a support."""
    run, structure, converged = item
    keys = {"run": run.name, "trial": structure.trial, "converged": converged}
    if with_support and run.support and run.support.relaxes:  # what another program will compute
        if run.calls:
            keys["total_energy"] = run.calls[structure.trial].total_energy
        else:
            keys["total_energy"] = structure.energy + bare_energy(run.potential, run.support)
    with suppress(InputError):  # XYZ is written without the analysis extra too
        keys |= labels(structure)._asdict()
    if stands := standing(structure):
        keys |= stands._asdict()
    if not with_support:
        structure = replace(structure, environment=FREE_SPACE)
    return Outgoing.of(structure, unit, keys | {"rank": rank})
