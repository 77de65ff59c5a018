"""Whole inputs that relax a structure. What only the user knows is a word that begins CHOOSE_."""

import numpy as np

from ljmpi.basics.elements import MASSES, SYMBOLS
from ljmpi.formats.outgoing import Outgoing


def electronic_state(structure: Outgoing) -> tuple[int, int]:
    """The run's charge and multiplicity, or else a neutral cluster of the lowest spin."""
    charge = structure.keys.get("charge", 0)
    numbers = [SYMBOLS.index(label) + 1 for label in structure.labels if label in MASSES]
    return charge, structure.keys.get("multiplicity", 1 + (sum(numbers) - charge) % 2)


def orca(structure: Outgoing) -> str:
    """An input for ORCA. There a second # would end the comment, so JSON's escape stands for it."""
    charge, multiplicity = electronic_state(structure)
    comment = structure.comment.replace("#", "\\u0023")
    spans = "".join(f"    {{ C {first}:{last} C }}\n" for first, last in structure.fixed_spans)
    held = f"%geom\n  Constraints\n{spans}  end\nend\n" if spans else ""
    return (
        f"# {comment}\n! CHOOSE_METHOD CHOOSE_BASIS Opt\n{held}"
        f"* xyz {charge} {multiplicity}\n{structure.rows(structure.labels)}*\n"
    )


def gaussian(structure: Outgoing) -> str:
    """An input for Gaussian. ASE can read neither freeze codes nor ModRedundant spelled out."""
    charge, multiplicity = electronic_state(structure)
    periods = () if structure.cell is None else structure.cell[list(structure.periodic)]
    held = "".join(f"X {atom + 1} F\n" for atom in structure.fixed)
    return (
        f"! {structure.comment}\n#P CHOOSE_METHOD/CHOOSE_BASIS {'Opt=ModRed' if held else 'Opt'}\n"
        f"\nCluster from ljmpi\n\n{charge} {multiplicity}\n{structure.rows(structure.labels)}"
        + "".join(f"Tv {_numbers(vector)}\n" for vector in periods)
        + f"\n{held}\n"
    )


def espresso(structure: Outgoing) -> str:
    """An input for Quantum ESPRESSO's pw.x."""
    elements, (charge, multiplicity) = dict.fromkeys(structure.labels), electronic_state(structure)
    system = [
        "ibrav = 0",
        f"nat = {len(structure.coordinates)}",
        f"ntyp = {len(elements)}",
        "ecutwfc = CHOOSE_CUTOFF",
        "occupations = 'smearing'",
        "degauss = CHOOSE_SMEARING",
    ]
    if charge:
        system.append(f"tot_charge = {charge}")
    if structure.keys.get("multiplicity", 1) > 1:
        system += ["nspin = 2", f"tot_magnetization = {multiplicity - 1}"]
    lines = [
        f"! {structure.comment}",
        "&CONTROL\n  calculation = 'relax'\n  pseudo_dir = 'CHOOSE_FOLDER'\n/",
        "\n  ".join(["&SYSTEM", *system]),
        "/\n&ELECTRONS\n/\n&IONS\n/\nATOMIC_SPECIES",
        *(f"{element} {MASSES.get(element, 1.0)} CHOOSE_{element}.UPF" for element in elements),
        "K_POINTS gamma\nCELL_PARAMETERS angstrom",
        *map(_numbers, np.asarray(structure.cell)),
        "ATOMIC_POSITIONS angstrom",
        structure.rows(structure.labels, fixed=" 0 0 0"),
    ]
    return "\n".join(lines)


def cp2k(structure: Outgoing) -> str:
    """An input for CP2K."""
    charge, multiplicity = electronic_state(structure)
    is_slab = bool(structure.support and any(structure.support.periodic))
    periodic = f"PERIODIC {'XYZ' if is_slab else 'NONE'}"
    vectors = [f"{x} {_numbers(v)}" for x, v in zip("ABC", np.asarray(structure.cell), strict=True)]
    dft = _section(
        "DFT",
        "BASIS_SET_FILE_NAME BASIS_MOLOPT\nPOTENTIAL_FILE_NAME GTH_POTENTIALS",
        f"CHARGE {charge}\nMULTIPLICITY {multiplicity}",
        "UKS" if multiplicity > 1 else "",
        _section("MGRID", "CUTOFF CHOOSE_CUTOFF"),
        _section("POISSON", periodic, f"POISSON_SOLVER {'PERIODIC' if is_slab else 'WAVELET'}"),
        _section("XC", _section("XC_FUNCTIONAL CHOOSE_FUNCTIONAL")),
    )
    subsystem = _section(
        "SUBSYS",
        _section("CELL", *vectors, periodic),
        _section("COORD", structure.rows(structure.labels)),
        *(
            _section(f"KIND {element}", "BASIS_SET CHOOSE_BASIS", "POTENTIAL CHOOSE_POTENTIAL")
            for element in dict.fromkeys(structure.labels)
        ),
    )
    sections = [
        _section("GLOBAL", "PROJECT cluster", "RUN_TYPE GEO_OPT"),
        _section("FORCE_EVAL", "METHOD Quickstep", dft, subsystem),
    ]
    if lists := [f"LIST {first + 1}..{last + 1}" for first, last in structure.fixed_spans]:
        sections.append(_section("MOTION", _section("CONSTRAINT", _section("FIXED_ATOMS", *lists))))
    return "\n".join([f"# {structure.comment}", *sections, ""])


def _section(title: str, *parts: str) -> str:
    body = "".join(f"  {line}\n" for part in parts for line in part.splitlines())
    return f"&{title}\n{body}&END {title.split()[0]}"


def _numbers(vector: np.ndarray) -> str:
    return " ".join(f"{x:19.12f}" for x in vector)
