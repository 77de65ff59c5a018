"""The command that writes stored structures as coordinate files."""

from pathlib import Path
from typing import Annotated

import typer

from ljmpi.cli.options import CompositionFilter, SizeFilter, Text, text_option
from ljmpi.cli.structure_options import note


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A result file.")],
    output: Annotated[
        Path,
        text_option(
            "--output", "OUT.xyz", "The suffix chooses the format; - is standard output.", "-o"
        ),
    ],
    size: SizeFilter = None,
    trial: Annotated[
        Text, text_option("--trial", "K", "Replay this trial and write where it ended.")
    ] = None,
    run: Annotated[
        Text, text_option("--run", "NAME", "Use only runs with this name, or this in their name.")
    ] = None,
    count: Annotated[
        str,
        text_option("--count", "K", "Write the K lowest distinct minima of all runs. [default: 1]"),
    ] = "1",
    units: Annotated[
        Text,
        text_option(
            "--units",
            "UNIT",
            "sigma, rmin, argon... or sigma's length; for a metal angstrom, nm or bohr. "
            "[default: what the format's readers expect]",
        ),
    ] = None,
    file_format: Annotated[
        Text,
        text_option(
            "--format",
            "NAME",
            "extxyz, gmin, optim, lammps, vasp, espresso, aims, cp2k, orca, gaussian, turbomole, "
            "or one that ASE writes. [default: by the suffix]",
        ),
    ] = None,
    potential: Annotated[
        Text, text_option("--potential", "SPEC", "Only runs of this potential. [default: all]")
    ] = None,
    composition: CompositionFilter = None,
    split: Annotated[
        bool, typer.Option("--split", help="Write one file a structure: OUT-1.xyz, OUT-2.xyz...")
    ] = False,
    per: Annotated[
        Text, text_option("--per", "motif", "The lowest of each motif, or of each fine-motif.")
    ] = None,
    vacuum: Annotated[
        Text,
        text_option(
            "--vacuum",
            "A",
            "One cubic cell for all, with this much room on each side of the widest structure. "
            "[default: 6 angstroms, where the format has a cell]",
        ),
    ] = None,
    cell: Annotated[
        Text, text_option("--cell", "A", "One cubic cell of this edge for all.")
    ] = None,
    no_support: Annotated[
        bool, typer.Option("--no-support", help="Write a supported cluster alone.")
    ] = False,
    calls: Annotated[
        bool,
        typer.Option("--calls", help="Write every call of a calculator, with energy and forces."),
    ] = False,
) -> None:
    """Write the lowest structures as extended XYZ, or for another program.

    Each size, potential and composition gives the lowest minima of all its runs together. With
    --trial, exactly one run must have that trial: narrow them down with --run.
    """
    from ljmpi.basics.validation import whole_number
    from ljmpi.report.exporting.export import export

    notes: list[str] = []
    written = export(
        file,
        output,
        sizes=size,
        run=run,
        trial=None if trial is None else whole_number("trial", trial, 0, 2**63 - 1),
        count=whole_number("count", count, 1, 10**6),
        units=units,
        file_format=file_format,
        potential=potential,
        composition=composition,
        split=split,
        note=notes.append,
        per=per,
        vacuum=vacuum,
        cell=cell,
        with_support=not no_support,
        calls=calls,
    )
    # Standard output may be where the structures went.
    for source, structure, converged in [] if calls else written:
        state = "" if converged else " (not converged, so not a minimum)"
        step = f"trial {structure.trial}"
        if structure.potential.is_calculator:  # numbered from 1, as in the tables
            step = f"call {structure.trial + 1}"
        energy = structure.potential.format_energy(structure.energy)
        note(f"{source.name}, {step}: energy {energy}{state}")
    for text in notes:
        note(text)
