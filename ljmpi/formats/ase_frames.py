"""The formats that ASE reads for us."""

import io
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.validation import MAX_ATOMS
from ljmpi.formats.checks import too_many_atoms
from ljmpi.formats.comments import OUR_COMMENT, comment_line
from ljmpi.formats.espresso import with_explicit_cell
from ljmpi.systems.units.raw_frame import RawFrame

# ASE's own containers hold whatever unit they were given. All else comes in angstroms.
UNIT_FREE_FORMATS = ("traj", "db", "json", "xyz", "extxyz")
_PDB_ATOM = re.compile(r"^(?:ATOM  |HETATM).{24}[ \d-]{3}\d\.\d{3}", re.M)


@contextmanager
def quietly() -> Iterator[None]:
    """ASE and its libraries warn, log and print about their own affairs."""
    nowhere = io.StringIO()
    with (
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
    ):
        yield


def is_pdb(text: str) -> bool:
    """Whether the text has an atom's record in the Protein Data Bank's columns."""
    return bool(_PDB_ATOM.search(text))


def ase_frames(
    name: str,
    content: bytes,
    text: str | None,
    *,
    other_than_xyz: bool = False,
    file_format: str | None = None,
) -> list[RawFrame]:
    """A file's frames, as ASE reads them.

    `content` has been decompressed, and `text` is its decoding with Unix line ends, or None.
    """
    ase_io = require("ase.io")
    if content.startswith(b"SQLite format 3"):
        file_format = "db"
    if text is not None:
        content = text.replace("\ufeff", "").encode()
    try:
        with tempfile.TemporaryDirectory() as folder, quietly():
            (path := Path(folder, name)).write_bytes(content)
            file_format = file_format or ase_io.formats.filetype(str(path))
            if other_than_xyz and file_format in ("xyz", "extxyz"):
                raise ValueError("ASE would pass over the fault that the XYZ reader found")
            images = _images(path, file_format)
    except InputError:
        raise
    except Exception as error:  # ASE's many readers raise whatever their parsing runs into
        kind = f" as {file_format}" if file_format in ase_io.formats.ioformats else ""
        raise InputError(
            f"not XYZ or columns of text, and ASE cannot read it{kind} "
            f"({type(error).__name__}: {error})"
        ) from error
    if any(len(atoms) > MAX_ATOMS for atoms in images):
        raise too_many_atoms("one in this file")
    in_angstroms = file_format not in UNIT_FREE_FORMATS
    comment = OUR_COMMENT.search((text or "")[:20_000]) if in_angstroms else None
    # Records after the last model, such as END, come as frames with no atoms.
    frames = [_frame(atoms, comment and comment[0], in_angstroms) for atoms in images if len(atoms)]
    if not frames:
        raise InputError(f"ASE finds no structure in it, read as {file_format}")
    return frames


def _images(path: Path, file_format: str) -> list[Any]:
    if file_format == "espresso-in":
        path.write_text(with_explicit_cell(path.read_text(encoding="utf-8")), encoding="utf-8")
    if file_format == "db":
        _check_database(path)
    if file_format in ("db", "json"):  # ase.io.read would drop the keys
        with require("ase.db").connect(path, type=file_format, serial=True) as database:
            return [row.toatoms(add_additional_information=True) for row in database.select()]
    read = require("ase.io").read
    return list(read(path, ":", file_format, parallel=False, do_not_split_by_at_sign=True))


def _check_database(path: Path) -> None:
    """ASE would try to make its own tables in another program's database."""
    with closing(sqlite3.connect(path)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if "systems" in tables:
        return
    if {"structures", "float_key_values"} <= tables:
        raise InputError(
            "this is a database of AGOX, and not an ASE database. Write its structures to a "
            "trajectory with `agox convert`, and give that file"
        )
    raise InputError("this SQLite file is not an ASE database")


def _frame(atoms: Any, comment: str | None, in_angstroms: bool) -> RawFrame:
    info = {
        key: value
        for keys in (atoms.info.get("key_value_pairs"), atoms.info.get("data"), atoms.info)
        if isinstance(keys, dict)
        for key, value in keys.items()
        if not isinstance(value, dict)
    }
    info["energy"] = getattr(atoms.calc, "results", {}).get("energy")
    return RawFrame.of_atoms(atoms, comment or comment_line(info), in_angstroms)
