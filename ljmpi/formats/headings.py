"""Lines of whole numbers that look like an atom, but name the columns or give the size."""

import re
from collections.abc import Sequence

import numpy as np

from ljmpi.basics.text_lines import Line
from ljmpi.potentials.species import element_in
from ljmpi.systems.units.evidence import contact_distances

BOND_TOLERANCE = 0.1


def is_whole(field: str) -> bool:
    """Whether a field is a whole number without a sign, short enough to be a count."""
    return field.isdecimal() and len(field) < 10


def is_numbered_heading(line: Line, rows: Sequence[Line]) -> bool:
    """Whether this line, above these atoms, is pandas' `0,1,2` or a size such as `13 3`."""
    fields = line.fields
    if fields[:1] == ("Unnamed:",):  # pandas' name for an index that it read as a column
        fields = fields[2:]
    words = {field for field, value in zip(line.fields, line.values, strict=True) if value is None}
    has_label = any(map(element_in, words)) or any(words.intersection(row.fields) for row in rows)
    if not rows or has_label:
        return False
    digits = [field for field in fields if field not in words]
    if all(re.search(r"\.\d{4}", row.fields[-1]) for row in rows):  # a spreadsheet's 1.0 or 1E+00
        digits = [re.sub(r"(?:\.0{1,2})?(?:[Ee]\+00)?$", "", field) for field in digits]
    if len(digits) < 2 or not all(map(is_whole, digits)):
        return False
    numbers = [int(field) for field in digits]
    counts = numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if len(line.fields) != len(rows[0].fields):
        return counts or (len(rows) in numbers[:2] and not words)
    # Among atoms that were typed as whole numbers, it is one more.
    decimal = sum(sum(not is_whole(f.lstrip("+-")) for f in row.fields) >= 3 for row in rows)
    gives_size = numbers[0] == len(rows) and not is_whole(rows[0].fields[0])
    return (counts or gives_size) and decimal > len(rows) / 2 and not _fills_a_site(line, rows)


def _fills_a_site(line: Line, rows: Sequence[Line]) -> bool:
    """Whether an atom here would rest on three others, which a heading hardly does by chance."""
    if any(len(row.fields) != 3 for row in rows) or len(rows) < 3:
        return False
    atoms = np.array([row.values for row in rows], dtype=np.float64)
    if not (np.abs(atoms) < 1e100).all():
        return False
    gaps = np.sort(np.linalg.norm(atoms - np.array(line.values, dtype=np.float64), axis=1))[:3]
    bond = np.median(contact_distances(atoms))
    return bool((np.abs(gaps - bond) < BOND_TOLERANCE * bond).all())
