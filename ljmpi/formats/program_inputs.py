"""Cartesian coordinates inside the input of another program."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.text_lines import Line
from ljmpi.formats.comments import OUR_COMMENT
from ljmpi.formats.text_columns import frame_from_rows, is_atom
from ljmpi.formats.unique_atoms import Group, expanded, gamess, nwchem, nwchem_statements
from ljmpi.systems.units.lengths import BOHR
from ljmpi.systems.units.raw_frame import RawFrame


def _no_symmetry(lines: Sequence[Line], whole: str) -> tuple[Sequence[Line], Group]:
    return lines, Group()


@dataclass(frozen=True)
class Program:
    """Patterns for whole lines, in lower case and without their margins."""

    name: str
    start: str  # the line before the atoms
    end: str  # the line after them
    bohr: str | None = None  # anywhere in the file, if lengths are in bohr; None if unit-free
    other: str = "(?!)"  # the lines among the atoms that are something else
    lead: int = 0  # lines between the start and the atoms
    # From the lines that follow, and the whole input: those with atoms, and their point group.
    cards: Callable[[Sequence[Line], str], tuple[Sequence[Line], Group]] = _no_symmetry
    units: tuple[tuple[str, float, str], ...] = ()  # others: a name, its angstroms and its pattern

    def unit_in(self, whole: str) -> tuple[str, float] | None:
        """The name of the `whole` input's length unit, and its angstroms. None for angstroms."""
        known = *self.units, ("bohr", BOHR, self.bohr)
        return next(((n, x) for n, x, said in known if said and re.search(said, whole, re.M)), None)


_CHARGE = r"[-+]?\d+(?:[ \t,]+[-+]?\d+)+"
PROGRAMS = (
    Program("OPTIM", r"points", r"stop|end"),
    Program("ORCA", r"\*\s*xyz\s+[-+]?\d+\s+\d+.*", r"\*.*", r"^!.*\bbohrs\b|^units\s+bohrs"),
    Program("ORCA", r"coords", r"end.*", r"^!.*\bbohrs\b|^units\s+bohrs"),
    Program("Turbomole", r"\$coord\b(?!.*\b(?:frac|file)).*", r"\$.*", r"^\$coord(?!.*\bang)"),
    Program("Q-Chem", r"\$molecule", r"\$end", r"^input_bohr\W+(?:true|1)", _CHARGE + "|--"),
    Program("GAMESS", r"\$data", r"\$end", r"^[^!\n]*\bunits\s*=\s*bohr", lead=1, cards=gamess),
    Program(
        "NWChem",
        r"geometry(?:\s[^={]*)?",
        r"end",
        r"^geometry\b(?!.*\bunits\s+[anp][nmi]).*\s(?:au|a\.u\.|atomic|bohr)(?!\S)",
        r"(?:symmetry\b|bq|x(?!e)).*",  # ghosts and dummies are no atoms
        cards=nwchem,
        units=(
            ("nm", 10, r"^geometry\b.*\bunits\s+(?:nm|nanom)"),
            ("pm", 0.01, r"^geometry\b.*\bunits\s+(?:pm|picom)"),
        ),
    ),
    Program(
        "Psi4",
        r"molecule\b[\w ]*\{",
        r"\}",
        r"^units?[ =]+(?:bohr|au|a\.u\.)",
        _CHARGE + r"|--|(?:units?|symmetry|no_?com|no_?reorient)\b.*",
    ),
    # Molpro's default unit has changed between versions, so the geometry has to tell.
    Program("Molpro", r"geom(?:etry)?\s*=\s*\{", r"\}", other=r"[^.]*"),
    Program("CP2K", r"&coord", r"&end.*", r"^unit\s+bohr", r"unit\s+(?:bohr|angstrom)"),
)
GAUSSIAN = Program(
    "Gaussian", _CHARGE, "", r"\bunits?\s*[=(]+\s*(?:\w+,)?(?:bohrs?|au)\b", other=r"tv\b.*"
)
# A charge and a multiplicity, and then those of any fragments.
_GAUSSIAN_STATE = re.compile(r"[-+]?\d+[\s,]+\d+(?:[\s,]+[-+]?\d+[\s,]+\d+)*")
_ANY_START = re.compile("|".join(f"(?:{program.start})" for program in PROGRAMS))
_INTERNAL = re.compile(r"\*\s*(?:xyzfile|int(?:ernal)?|gzmt)\b.*|\$coord\b.*|scaled(?: \.?t\S*)?")
# ORCA and Gaussian add fragments, isotopes and atom types to an element.
_DECORATION = re.compile(r"(?<=[A-Za-z])(?:\([^()]*\)|-[A-Za-z]\S*)")
LONGEST_LINE = 500


def input_frames(lines: Sequence[Line]) -> list[RawFrame] | None:
    """The structures in a program's input, or None if the text is not one."""
    ours = [line for line in (*lines[:50], *lines[-5:]) if OUR_COMMENT.search(line.text)]
    lines = nwchem_statements(lines)
    texts = [line.text[:LONGEST_LINE].strip().lower() for line in lines]
    first = next((text for text in texts if text), "")
    if first.isdecimal():  # an XYZ file, whose comment may be any word
        return None
    blocks = [
        (next(program for program in PROGRAMS if re.fullmatch(program.start, text)), index)
        for index, text in enumerate(texts)
        if _ANY_START.fullmatch(text)
    ]
    if not blocks and (start := _gaussian_start(texts)):
        blocks = [(GAUSSIAN, start)]
    indirect = next((n for n, t in zip(lines, texts, strict=True) if _INTERNAL.fullmatch(t)), None)
    if indirect and not any(index + 1 == indirect.number for _, index in blocks):
        raise InputError(
            f"line {indirect.number}, {indirect.quoted}, does not give Cartesian coordinates"
        )
    frames = []
    ends = [index for _, index in blocks[1:]] + [len(lines)]
    whole = "\n".join(texts) if blocks else ""
    units = {p: p.unit_in(whole) for p in {p for p, _ in blocks}}
    for (program, start), end in zip(blocks, ends, strict=False):
        body, group = program.cards(lines[start + 1 + program.lead : end], whole)
        if rows := _atoms(program, body):
            frames.append(expanded(_frame(program, rows, ours, units[program]), *group))
    return frames or None


def _gaussian_start(texts: Sequence[str]) -> int | None:
    """The line of the charge, which follows a route, a blank line, a title and a blank line."""
    wanted = [index for index, text in enumerate(texts[:200]) if not text.startswith(("!", "%"))]
    outline = "".join("t" if texts[index] else " " for index in wanted)
    found = re.match(r" *t+ t+ t", outline)
    if not found or not texts[wanted[outline.index("t")]].startswith("#"):
        return None
    charge = wanted[found.end() - 1]
    return charge if _GAUSSIAN_STATE.fullmatch(texts[charge]) else None


def _atoms(program: Program, lines: Sequence[Line]) -> list[Line]:
    rows: list[Line] = []
    for line in lines:
        text = line.text[:LONGEST_LINE].strip().lower()
        if re.fullmatch(program.end, text):
            break
        if not line.fields or re.fullmatch(program.other, text):
            continue
        atom = Line.of(line.number, _DECORATION.sub("", line.text))
        if program is GAUSSIAN and len(atom.fields) > 4 and atom.fields[1] in ("0", "-1"):
            atom = replace(atom, fields=(atom.fields[0], *atom.fields[2:]))  # a freeze code
        if not is_atom(atom):
            if not rows and program.start.isalpha():  # a title that happens to be the keyword
                break
            raise InputError(
                f"line {line.number} of this {program.name} input should hold an atom's Cartesian "
                f"x, y and z, but is {line.quoted}"
            )
        rows.append(atom)
    # Some atoms may have a mass, or a flag that fixes them, after their position.
    width = min((len(row.fields) for row in rows), default=0)
    return [replace(row, fields=row.fields[:width]) for row in rows]


def _frame(
    program: Program, rows: list[Line], header: list[Line], unit: tuple[str, float] | None
) -> RawFrame:
    frame = frame_from_rows(rows, header, ())
    converted = f", and converted from {unit[0]} to angstroms" if unit else ""
    return replace(
        frame,
        coordinates=np.asarray(frame.coordinates * (unit[1] if unit else 1.0)),
        in_angstroms=program.bohr is not None,
    ).noting(f"The coordinates were taken from input for {program.name}{converted}.")
