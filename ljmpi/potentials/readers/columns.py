"""Which columns of a pair table are the distance and the energy.

The numbers decide where they can, since a force is the energy's derivative. A heading comes second.
"""

import re
from itertools import permutations

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import Array
from ljmpi.potentials.readers.text import Points

_DISTANCE = re.compile(r"r|rij|r_.*|x|d|dist.*|sep.*|radius", re.I)
_ENERGY = re.compile(r"[euvy]|[euv]_.*|phi|.*energy.*|pot.*", re.I)
_FORCE = re.compile(r"-?(f|f_.*|.*force.*|d[euv].*|[euv]'|grad.*|deriv.*)", re.I)
WORST_MISFIT = 0.2  # of a derivative, on a coarse grid
FEWEST_FOR_A_UNIT = 20  # rows from which the chords show the force's unit
MOST_COMPARED = 12  # columns; more are told apart by their heading or by choice


def column_names(above: list[str], columns: list[int]) -> list[str]:
    """The columns' names, from the last of the lines above that calls one of them the distance."""
    for line in reversed(above):
        heading = re.sub(r"\(.*?\)|\[.*?\]|/[^\s,;]+", "", line[:4000]).strip("#%! ")
        heading = re.sub(r"(?i)^col(umn)?s?:", "", heading)
        cells = re.split(r"[,;\t]", heading) if re.search(r"[,;\t]", heading) else heading.split()
        cells = [name for cell in cells if (name := cell.strip(' "'))]
        # Words that do not line up with the columns are a sentence.
        if columns[-1] < len(cells) <= columns[-1] + 2:
            names = [re.sub(r"^'(.*)'$", r"\1", cells[i]) for i in columns]
            if any(map(_DISTANCE.fullmatch, names)):
                return names
    return [""] * len(columns)


def energy_of(table: Array, names: list[str], choice: str) -> Points:
    """A table's distances and energies. `choice` is empty, or names or numbers a column."""
    distance = _distance_column(table, names)
    r, others = table[:, distance], [k for k in range(len(names)) if k != distance]
    if choice:
        numbered = {str(k + 1): k for k in others} | {names[k]: k for k in others}
        if choice not in numbered:
            raise InputError(
                f"it has no section or column {choice}: its columns are numbered from 1 to "
                f"{len(names)}, and column {distance + 1} is r"
            )
        return r, table[:, numbered[choice]]
    left = [k for k in others if _varies(table[:, k]) and not _is_count(table[:, k])] or others[:1]
    slopes: dict[int, int] = {}  # each column that is a derivative, and of which it best is
    if len(left) <= MOST_COMPARED:
        misfit = {(e, f): _misfit(r, table[:, e], table[:, f]) for e, f in permutations(left, 2)}
        for e, f in sorted(misfit, key=misfit.__getitem__):
            # Any decay resembles a derivative on the wall, so only a well can disown a well.
            if misfit[e, f] < min(WORST_MISFIT, misfit[f, e] / 2) and (
                _has_well(table[:, e]) or not _has_well(table[:, f])
            ):
                slopes.setdefault(f, e)
    for keeps in (
        lambda k: k not in slopes,
        lambda k: _ENERGY.fullmatch(names[k]) or k in slopes.values(),
        lambda k: _ENERGY.fullmatch(names[k]),
        lambda k: not _FORCE.fullmatch(names[k]),
        lambda k: np.any(table[:, k] < 0),
        lambda k: _has_well(table[:, k]),
    ):
        left = list(filter(keeps, left)) or left
    if len(left) > 1:
        listed = ", ".join(f"{k + 1} ({names[k]})" if names[k] else str(k + 1) for k in left)
        raise InputError(
            f"it has {len(left)} columns of energies, or of what may be, and none is another's "
            f"derivative: {listed}. Choose by adding :{left[0] + 1}"
        )
    if _FORCE.fullmatch(names[left[0]]) and left[0] not in slopes.values():
        raise InputError(
            f"its column {names[left[0]]} holds forces, and none holds energies. Add one, or if "
            f"these are energies, add :{left[0] + 1} to the spec"
        )
    return r, table[:, left[0]]


def _distance_column(table: Array, names: list[str]) -> int:
    """The one that is so named, or else the first that could be and does not number the rows."""
    columns = range(len(names))
    possible = [k for k in columns if not np.any(table[:, k] < 0) and _varies(table[:, k])]
    named = [k for k in columns if _DISTANCE.fullmatch(names[k])]
    uncounted = [k for k in possible if not _is_count(table[:, k])]
    return [*(k for k in named if k in possible), *uncounted, *named, *possible, 0][0]


def _is_count(column: Array) -> bool:
    return bool(column[0] in (0, 1) and np.all(column[1:] == column[:-1] + 1))


def _has_well(column: Array) -> bool:
    finite = column[np.isfinite(column)]
    return bool(finite.size and finite.min() < min(0, finite[0], finite[-1]))


def _varies(column: Array) -> bool:
    return bool(np.any(column != column[0]))


def _misfit(r: Array, energy: Array, force: Array) -> float:
    """How far `force` is from the derivative of `energy`, with either sign."""
    with np.errstate(all="ignore"):
        order = np.argsort(r)
        order = order[np.isfinite(r + energy + force)[order] & (r[order] > 0)]
        if len(order) < 4:
            return np.inf
        columns = r[order], energy[order], force[order]
        return min(_chords_missed(*columns) / 2, _integral_missed(*columns))


def _chords_missed(r: Array, energy: Array, force: Array) -> float:
    """However coarse the grid, a chord's slope mostly lies between the slopes at its ends."""
    chords, changes = np.diff(energy) / np.diff(r), np.diff(energy) != 0
    unit = np.nanmedian(2 * chords / (force[:-1] + force[1:])) if changes.any() else 1
    slopes = (force, -force, unit * force) if len(r) >= FEWEST_FOR_A_UNIT else (force, -force)
    missed = [(slope[:-1] - chords) * (slope[1:] - chords) > 0 for slope in slopes]
    return min(miss[changes].mean() for miss in missed) if changes.sum() > 3 else np.inf


def _integral_missed(r: Array, energy: Array, force: Array) -> float:
    """On a fine grid the force may be in any unit, and times or over r.

    The well counts most: on the wall and in the tail, every decay resembles its own derivative.
    """
    well = min(energy.max(), -energy.min())
    high = np.flatnonzero((np.abs(energy) > 4 * well) & (well > 0))
    r, energy, force = (x[high[-1] + 1 if len(high) else 0 :] for x in (r, energy, force))
    every = 1 + len(r) // 500  # so that rounding does not swamp the differences
    changes, misfits = np.diff(energy[::every]), [np.inf]
    total = np.abs(changes).sum()
    if len(r) < 4 or np.abs(changes).max() > total / 3:
        return np.inf
    for slope in (force, force / r, force * r):
        steps = np.diff(np.cumsum(np.r_[0, (slope[1:] + slope[:-1]) * np.diff(r)])[::every])
        factor = np.sign(changes @ steps) * total / np.abs(steps).sum()
        misfits.append(np.abs(changes - factor * steps).sum() / total)
    return float(np.nanmin(misfits))


def is_gromacs(table: Array, names: list[str]) -> bool:
    """Whether the columns are GROMACS's r, f, -f', g, -g', h and -h'. Unused ones hold zeros."""
    if table.shape[1] != 7 or any(map(_ENERGY.fullmatch, names)):
        return False
    used = [k for k in (1, 3, 5) if table[:, k : k + 2].any()]
    shown = table[table[:, 1:].any(axis=1)]  # it begins with zeros too
    shown = shown[len(shown) // 10 :]
    return bool(used) and all(_misfit(*shown[:, [0, k, k + 1]].T) < WORST_MISFIT for k in used)


def gromacs_points(table: Array, choice: str) -> Points:
    """The distances and the energies C6 g + C12 h. The column f is for charges, and unused."""
    given = dict(re.findall(r"c(6|12)\s*=\s*([^\s,;]+)", choice.lower()))
    if len(given) < 2:
        if choice.isdecimal():
            return energy_of(table, [""] * 7, choice)
        raise InputError(
            "it is a GROMACS table, whose energy is C6 g + C12 h: give the C6 and C12 of your "
            "topology by adding :C6=2,C12=1 (with 1 and 1 if g and h are the energy itself)"
        )
    c6, c12 = (real_number(f"C{power}", given[power]) for power in ("6", "12"))
    with np.errstate(all="ignore"):
        return table[:, 0], c6 * table[:, 3] + c12 * table[:, 5]
