"""The formats that ASE writes for us."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.formats.ase_frames import quietly
from ljmpi.formats.comments import comment_line
from ljmpi.formats.outgoing import Outgoing

# ASE's other writers may cut every structure to the size, or give it the elements, of the first.
MIXED_SIZE_FORMATS = ("extxyz", "traj", "db", "json", "cif")
# How a line that names the potential begins, in the formats that allow one at the top.
COMMENT_MARKS = {
    "proteindatabank": "REMARK   1 ",
    **dict.fromkeys(("cif", "aims", "xsf", "nwchem-in", "castep-cell"), "# "),
}
# The first line of these is a title.
TITLED_FORMATS = ("vasp", "gromacs", "cube")
MOST_ATOMS = {"mol": 999, "sdf": 999}


def has_comment(file_format: str, structure: Outgoing) -> bool:
    """Whether a file that ASE writes gets a line with our keys.

    Turbomole's coord is left as its tools write it, unless it has a support or a calculator.
    """
    if file_format == "turbomole":
        return bool(structure.support) or structure.potential.is_calculator
    return file_format in (*COMMENT_MARKS, *TITLED_FORMATS)


def write_with_ase(path: Path, structures: Sequence[Outgoing], file_format: str) -> None:
    """Write one file, and name the potential in its comment or title if the format has one."""
    if file_format not in MIXED_SIZE_FORMATS:
        if len({len(structure.coordinates) for structure in structures}) > 1:
            raise InputError(
                f"the {file_format} format cannot hold structures of different sizes; use .xyz"
            )
        # These list the elements once. The atoms of a molecule stay together all the same.
        is_molecular = any(one.potential.bonding == "molecular" for one in structures)
        if (len(structures) > 1 or file_format == "vasp") and not is_molecular:
            structures = [structure.sorted_by_species() for structure in structures]
        if len({tuple(structure.labels) for structure in structures}) > 1:
            raise InputError(
                f"the {file_format} format cannot hold different compositions; use .xyz"
            )
    first = structures[0]
    if len(first.coordinates) > (most := MOST_ATOMS.get(file_format, len(first.coordinates))):
        raise InputError(f"the {file_format} format holds at most {most} atoms; use .xyz")

    images = [structure.atoms() for structure in structures]
    try:
        with quietly():
            _write(path, images, file_format)
    except Exception as error:  # ASE's many writers have no common error type
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(
            f"ASE cannot write the {file_format} format from a structure alone ({error}): write "
            ".xyz, and convert that with the settings that it needs"
        ) from error

    if has_comment(file_format, first):
        text = path.read_text(encoding="utf-8")
        comment = first.comment if len(images) == 1 else comment_line(first.reading_keys)
        if file_format == "turbomole":
            text = text.replace("$end", f"$title\n{comment}\n$end")
        else:
            body = text.partition("\n")[2] if file_format in TITLED_FORMATS else text
            text = f"{COMMENT_MARKS.get(file_format, '')}{comment}\n{body}"
        path.write_text(text, encoding="utf-8")


def _write(path: Path, images: Sequence[Any], file_format: str) -> None:
    if file_format in ("db", "json"):  # ase.io.write would drop the keys
        with require("ase.db").connect(path, type=file_format, serial=True) as database:
            for atoms in images:
                database.write(atoms, data=atoms.info)
    else:
        require("ase.io").write(path, images, format=file_format, parallel=False)
