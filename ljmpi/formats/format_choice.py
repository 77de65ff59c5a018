"""Which format a file's name asks for, and in which length unit its readers expect it."""

import re
from pathlib import Path

from ljmpi.basics.decimals import is_ordinary
from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.formats.ase_frames import UNIT_FREE_FORMATS
from ljmpi.formats.detection import uncompressed_name
from ljmpi.potentials import Potential
from ljmpi.systems.units.lengths import Unit, gas_unit, is_reduced, unit_named

OWN_FORMATS = ("extxyz", "gmin", "lammps-data", "optim")
PROGRAM_FORMATS = ("cp2k-in", "espresso-in", "gaussian-in", "orca-in")  # whole inputs, in angstroms
FORMAT_ALIASES = {
    "xyz": "extxyz",
    "lammps": "lammps-data",
    "pdb": "proteindatabank",
    "poscar": "vasp",
    "fhi-aims": "aims",
    **{name.removesuffix("-in"): name for name in PROGRAM_FORMATS},
    **dict.fromkeys(("qe", "quantum-espresso", "pwscf", "pwi"), "espresso-in"),
}
# Any other suffix is left to ASE.
FORMAT_OF_SUFFIX = {
    **dict.fromkeys(("", ".xyz", ".extxyz"), "extxyz"),
    **dict.fromkeys((".gmin", ".coords", ".txt", ".dat"), "gmin"),
    **dict.fromkeys((".data", ".lmp", ".lammps-data"), "lammps-data"),
    **dict.fromkeys((".coord", ".tmol"), "turbomole"),
    **dict.fromkeys((".gjf", ".com"), "gaussian-in"),
    **{".pwi": "espresso-in", ".cp2k": "cp2k-in", ".orca": "orca-in"},
}
GMIN_NAMES = ("coords", "points")
# For names whose suffix says nothing.
FORMAT_OF_NAME = {
    "|".join(GMIN_NAMES): "gmin",
    r"data\..+": "lammps-data",
    "odata": "optim",
    "coord": "turbomole",
    r"(?:POSCAR|CONTCAR).*": "vasp",
    r"XDATCAR.*": "vasp-xdatcar",
    "CONFIG": "dlp4",
}
# ASE would pick one meaning of each, and not always the usual one.
AMBIGUOUS_SUFFIXES = {
    ".in": "aims, espresso, abinit-in or lammps",
    ".inp": "orca, cp2k or gamess-us-in",
    ".lammps": "lammps-data",
    ".arc": "dmol-arc",
    ".ascii": "gmin for plain columns, or v-sim",
    ".config": "dlp4",
    ".md": "castep-md",
    ".sys": "sys, for Qbox",
    **dict.fromkeys((".log", ".out"), "extxyz or gmin"),
}
# These are servers, folders or pairs of files.
UNWRITABLE_FORMATS = ("mysql", "postgresql", "bundletrajectory", "xtd")
_CHOICES = (
    "use extxyz (.xyz), gmin (.coords), optim (odata), lammps, vasp, espresso, aims, cp2k, orca, "
    "gaussian, turbomole, or one that `ase info --formats` lists"
)


def chosen_format(path: Path, requested: str | None) -> str:
    """The format to write: the one that is `requested`, or else the one that the name implies."""
    name = requested.strip().lower() if requested else _from_name(uncompressed_name(path))
    name = FORMAT_ALIASES.get(name, name)
    if name not in (*OWN_FORMATS, *PROGRAM_FORMATS):
        writer = require("ase.io").formats.ioformats.get(name)
        if writer is None:
            raise InputError(
                f"unknown format {requested or path.suffix!r}; with --format, {_CHOICES}"
            )
        if name in UNWRITABLE_FORMATS or not writer.can_write:
            raise InputError(f"cannot write the {name} format; with --format, {_CHOICES}")
    return name


def chosen_unit(file_format: str, requested: str | None, potential: Potential) -> Unit:
    """The length unit to write. Where angstroms are expected, a reduced model is a rare gas."""
    unit = unit_named(requested, potential)
    if not expects_angstroms(file_format):
        return unit
    if is_reduced(potential):
        return gas_unit(potential.labels[0], potential) if requested is None else unit
    if not is_ordinary(potential.scale.length):
        raise InputError(
            f"the {file_format} format needs angstroms, and a bond of {potential.spec} is "
            f"{potential.scale.length:g} long in its own unit. Write .xyz, which keeps that unit"
        )
    if unit.name == "file":
        raise InputError(
            f"the {file_format} format needs real lengths, and {potential.spec} does not state its "
            "unit. Give --units angstrom if that is the one, or write .xyz"
        )
    if unit.name != "angstrom":
        raise InputError(f"the {file_format} format has a length unit of its own: drop --units")
    return unit


def expects_angstroms(file_format: str) -> bool:
    """Whether the format holds real lengths: angstroms, or a unit that ASE converts them to."""
    return file_format not in (*OWN_FORMATS, *UNIT_FREE_FORMATS)


def _from_name(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix and suffix in FORMAT_OF_SUFFIX:
        return FORMAT_OF_SUFFIX[suffix]
    if suffix in AMBIGUOUS_SUFFIXES and path.name not in ("geometry.in", "xyz.in"):
        raise InputError(
            f"programs differ on what {suffix} means: give --format, such as "
            f"{AMBIGUOUS_SUFFIXES[suffix]}"
        )
    named = next((f for name, f in FORMAT_OF_NAME.items() if re.fullmatch(name, path.name)), None)
    if not suffix:
        return named or FORMAT_OF_SUFFIX[""]
    formats = require("ase.io").formats
    if path.name == "xyz.in":
        return "gpumd"
    if suffix[1:] in formats.extension2format:
        return str(formats.extension2format[suffix[1:]].name)
    # data.csv is not for LAMMPS, though data.lj38 is.
    if suffix[1:] in (*formats.ioformats, "csv", "tsv", "npy", "npz", "pdf", "xlsx", "mol2"):
        return suffix[1:]
    return named or suffix
