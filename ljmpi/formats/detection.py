"""From a file to its raw frames, by whichever reader its content calls for."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import decode, split_lines
from ljmpi.formats import checks, lammps
from ljmpi.formats.arrays import flat_frames, numpy_frames
from ljmpi.formats.ase_frames import ase_frames, is_pdb
from ljmpi.formats.checks import LARGEST_FILE
from ljmpi.formats.program_inputs import input_frames
from ljmpi.formats.text_frames import parse_lines
from ljmpi.systems.units.raw_frame import RawFrame

COLUMN_SUFFIXES = frozenset({".xyz", ".extxyz", ".txt", ".csv", ".tsv"})
# These formats have lines of three numbers that are not Cartesian positions.
ASE_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in (
        *("cell", "cfg", "cif", "cml", "com", "con", "cube", "db", "g96", "gen", "gjf", "gro"),
        *("json", "mol", "pdb", "poscar", "pwi", "pwo", "res", "sdf", "traj", "vasp", "xsd", "xsf"),
        *("aims", "gromacs", "gromos", "magres", "runnerdata"),
    )
)
ASE_NAMES = ("POSCAR", "CONTCAR", "XDATCAR", "OUTCAR", "CONFIG", "geometry.in")
COMPRESSIONS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MAGIC = {".gz": b"\x1f\x8b", ".bz2": b"BZh", ".xz": b"\xfd7zXZ"}

_NUMBER = r"[-+]?[\d.]++(?:[eE][-+]?\d+)?"
_THREE = rf"[ \t]*+(?:{_NUMBER}[ \t]++){{2}}{_NUMBER}[ \t]*+"
_VASP = rf"\A.*\n[ \t]*{_NUMBER}[ \t]*\n(?:{_THREE}\n){{3}}(?:[ \t]*[A-Z].*\n)?[ \t\d]+\n[ \t]*"
# Programs' outputs come first, since they echo their inputs. These and grids hold long tables of
# numbers that are not atoms.
OUTPUTS = {
    "abinit-out": r"^\.Version .* of ABINIT",
    "aims-output": r"Invoking FHI-aims \.\.\.",
    "castep-castep": r"CCC   AA    SSS  TTTTT  EEEEE  PPPP",
    "espresso-out": r"^ *Program PWSCF",
    "gamess-us-out": r"\* +GAMESS VERSION",
    "gaussian-out": r"Entering Gaussian System",
    "gpaw-out": r"  ___ ___ ___ _ _ _",
    "nwchem-out": r"Northwest Computational Chemistry Package",
    "onetep-out": r"Linear-Scaling Ab Initio Total Energy Program",
    "orca-output": r"\* O   R   C   A \*",
    "qbox": r":simulation xmlns:",
    "vasp-out": r"\A *vasp\.\d",
    "vasp-xml": r"^<modeling>",
    "cube": rf"\A.*\n.*\n[ \t]*-?\d+[ \t]{_THREE}(?:1[ \t]*)?\n(?:[ \t]*-?\d+[ \t]{_THREE}\n){{3}}"
    rf"[ \t]*\d+[ \t]+\d+\.\d+[ \t]{_THREE}\n",
}
STRUCTURES = {
    "abinit-in": r"^[ \t]*znucl\b",
    "aims": rf"^[ \t]*atom(?:_frac)?[ \t]{_THREE}[A-Z][a-z]?\b",
    "onetep-in": r"(?i:^[ \t]*%block species\s)",
    "castep-cell": r"(?i:^[ \t]*%block[ \t]+positions_(?:abs|frac))",
    "castep-md": r"<-- T\n",
    "castep-geom": r"<-- R\n",
    "cfg": r"\ANumber of particles =",
    "cif": r"^[ \t]*_(?:atom_site_(?:fract|Cartn)_x|cell_length_a)\b",
    "dlp4": rf"\A.*\n[ \t]*[012][ \t]+\d(?:[ \t].*)?\n(?:{_THREE}\n){{0,3}}"
    rf"[A-Z]\S* +\d+.*\n{_THREE}\n",
    "dmol-arc": r"\A!BIOSYM archive 3",
    "dmol-incoor": r"\A\$(?:cell vectors|coordinates)",
    "eon": r"^Coordinates of Component +1",
    "espresso-in": r"(?i:^[ \t]*&system\b[\s\S]*\bibrav\b)",
    "gen": r"\A(?:#.*\n)*[ \t]*\d+[ \t]+[CSFcsf][ \t]*\n[ \t]*[A-Z][a-z]?\b",
    "gromacs": r"\A.*\n[ \t]*\d+[ \t]*\n[ \d]{4}\d.{14}\d(?:[ \d-]{3}\d\.\d{3}){3}",
    "gromos": r"\ATITLE\n[\s\S]*^POSITION\n",
    "json": r'\A\s*\{\s*"\d+":\s*\{',
    "jsv": r"\Aasymmetric_unit_cell",
    "magres": r"\A#\$magres",
    "mol": r"\A(?:.*\n){3}[ \d]{6}.*V2000",
    "res": r"\ATITL .*\n(?:.*\n)*?CELL ",
    "rmc6f": r"\A\(Version 6f format",
    "runnerdata": rf"^begin\b.*\n(?:.*\n){{0,5}}[ \t]*atom[ \t]{_THREE}",
    "struct": r"\A.*\n.{4}LATTICE,NONEQUIV",
    "sys": r"^set cell .*\nspecies ",
    "turbomole-gradient": r"\A\$grad",
    "vasp-xdatcar": _VASP + r"Direct configuration=",
    "vasp": _VASP + r"(?i:s.*\n[ \t]*)?(?i:[cdk])",
    "v-sim": r"\A.*v_sim",
    "xsd": r"^<XSD Version",
    "xsf": r"^[ \t]*(?:PRIMCOORD|ANIMSTEPS|ATOMS)[ \t\d]*\n",
}
HEAD = 20_000  # characters that are looked at


def format_by_content(text: str) -> str | None:
    """Which of ASE's formats a text is in, by how it begins, whatever the file is called."""
    head = re.sub(r"[^\n]{300,}", lambda line: line[0][:300], text[:HEAD].lstrip("\ufeff"))
    if re.match(r"\s*\d+[ \t]*\n.*\n[ \t]*[A-Z][a-z]?[ \t]" + _THREE, head):
        return None  # XYZ, whose comment may say anything
    signatures = (OUTPUTS | STRUCTURES).items()
    return next((name for name, pattern in signatures if re.search(pattern, head, re.M)), None)


def _limited(opener: Callable[..., Any], source: Path | bytes) -> bytes:
    with opener(io.BytesIO(source) if isinstance(source, bytes) else source, "rb") as stream:
        content = bytearray()
        while len(content) <= LARGEST_FILE and (block := stream.read(1 << 20)):
            content += block
    if len(content) > LARGEST_FILE:
        raise ValueError(f"it holds over {LARGEST_FILE // 10**6} MB; keep the frames that you need")
    return bytes(content)


DECOMPRESSORS = {_MAGIC[name]: partial(_limited, opener) for name, opener in COMPRESSIONS.items()}


def uncompressed_name(path: Path) -> Path:
    """The path without a last suffix such as .gz."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path


def raw_frames(path: Path) -> list[RawFrame]:
    """Every frame of a file in any format that is known, as the file has it."""
    content, name = _content(path), uncompressed_name(path)
    if content.startswith(b"\x89HDF"):
        raise InputError("this is an HDF5 file; `ljmpi export` writes the coordinates in a result")
    if content.startswith(b"\x93NUMPY") or name.suffix == ".npz":
        return numpy_frames(content)
    if (head := decode(content[: 4 * HEAD])) is None:
        return ase_frames(name.name, content, None)
    head = _unix_lines(head)
    recognised = "proteindatabank" if is_pdb(head) else format_by_content(head)
    if not recognised and lammps.is_data_file(head) and len(content) < checks.SMALL_FILE:
        return lammps.data_frames(split_lines(str(decode(content))))  # it may list many bonds
    has_tables = recognised in OUTPUTS or b"DATAGRID" in content
    atom_line = checks.NAMED_ATOM if has_tables else checks.ATOM
    is_dense = checks.check_text(content, atom_line, _are_frames)
    if not (recognised or is_dense):
        raise InputError(
            f"it has over {checks.FEW_LINES:,} lines, or {checks.SMALL_FILE // 10**6} MB, that "
            "hold no atom, and is in no format that is known"
        )
    text = _unix_lines(str(decode(content)))
    if not recognised:
        return _text_frames(name, content, text)
    try:
        return ase_frames(name.name, content, text, file_format=recognised)
    except InputError as error:
        with suppress(InputError):  # a comment may have misled
            if is_dense and recognised != "proteindatabank":
                frames = _text_frames(name, content, text)
                if _account_for(frames, content):
                    return frames
        raise error from None


def _unix_lines(text: str) -> str:
    """With Unix line ends, which the patterns that recognise a format expect."""
    return re.sub(r"\r(?:\r?\n)?", "\n", text)


def _account_for(frames: list[RawFrame], content: bytes) -> bool:
    """Whether they hold most of the lines that look like atoms, and not just a cell or k-points."""
    lines = len(re.findall(rb"^" + checks.ATOM, content + b"\n", re.M))
    return 2 * sum(len(frame.coordinates) for frame in frames) > lines


def _text_frames(name: Path, content: bytes, text: str) -> list[RawFrame]:
    if not text.strip():
        raise InputError("the file is empty")
    lines, suffix = split_lines(text), name.suffix.lower()
    if lammps.is_dump(text):
        return lammps.dump_frames(lines)
    if lammps.is_data_file(text):
        return lammps.data_frames(lines)
    is_list = text.lstrip("\ufeff \t\r\n").startswith("[")
    known_to_ase = suffix in ASE_SUFFIXES or name.name.startswith(ASE_NAMES)
    try:
        if frames := input_frames(lines):
            return frames
        if is_list or suffix in COLUMN_SUFFIXES or not known_to_ase:
            return flat_frames(lines) or parse_lines(lines)
    except InputError as text_error:
        if not suffix or suffix in COLUMN_SUFFIXES:
            raise
        try:
            return ase_frames(name.name, content, text, other_than_xyz=True)
        except InputError:
            raise text_error from None
    return ase_frames(name.name, content, text)


def _are_frames(content: bytes) -> bool:
    """Whether a long block of lines is a table with a column of frames, or a frame a line."""
    lines = split_lines(content.decode(errors="replace"))
    try:
        return len(flat_frames(lines) or parse_lines(lines)) > 1
    except InputError:
        return False


def _content(path: Path) -> bytes:
    try:
        content = _limited(open, path)
        for magic, decompress in DECOMPRESSORS.items():
            if content.startswith(magic):
                return decompress(content)
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from error
    return content
