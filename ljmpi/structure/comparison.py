"""Whether two structures are the same, how far apart they are, and the duplicates among many."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ljmpi.basics.grouping import grouped
from ljmpi.basics.positions import checked_positions
from ljmpi.potentials import Potential
from ljmpi.potentials.base import Array
from ljmpi.structure.alignment import closest_overlay
from ljmpi.structure.motif import Mask
from ljmpi.structure.neighbours import Indices
from ljmpi.structure.overlays import Overlay, Shape, exact_overlays, in_line
from ljmpi.structure.standing import surrounded
from ljmpi.structure.symmetry import checked_tolerance
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.given import taken

TOLERANCE = 0.01  # in bonds: enough for two files with three decimals, or two in angstroms
ROUNDING = 1e-9  # an RMSD that no other overlay can usefully improve on
DIFFERENCES = ("potentials", "numbers of atoms", "compositions", "supports")


@dataclass(frozen=True, eq=False)
class Comparison:
    """How two structures compare. Lengths are in the potential's unit.

    A `reason` is a difference other than of shape. If they can be overlaid,
    `(a - a.mean(0)) @ matrix + b.mean(0)` lies on `b[order]`.
    """

    same: bool
    rmsd: float | None = None
    largest_distance: float | None = None
    mirror_image: bool = False  # the same, but only by way of a reflection
    reason: str | None = None
    matrix: Array | None = field(default=None, repr=False)
    order: Indices | None = field(default=None, repr=False)


class _Compared(NamedTuple):
    """A structure, and its shape with the species in one order for all spellings of a potential."""

    shape: Shape
    structure: Minimum

    @property
    def system(self) -> tuple[object, ...]:
        """What must agree before an overlay is sought. A support is compared by its atoms."""
        structure, counts = self.structure, tuple(np.bincount(self.shape.kinds))
        return structure.potential.canonical[0], structure.n_atoms, counts, not structure.support

    @property
    def radii(self) -> Array:
        """The distances from the centroid, sorted within each species."""
        return self.shape.radii[np.lexsort((self.shape.radii, self.shape.kinds))]


def compare(
    a: Any,
    b: Any,
    potential: str | Potential | None = None,
    *,
    species: Any = None,
    species_b: Any = None,
    units: str | None = None,
    tolerance: float = TOLERANCE,
    support: Any = None,
) -> Comparison:
    """Overlay two structures by the best rotation, reflection and renumbering that can be found.

    Each is a Minimum, a Frame, ASE's Atoms or an (n, 3) array. An array takes the other's
    potential unless one is given; `species` serves for both unless there is `species_b`.
    They are the same if every atom comes within `tolerance` bond lengths of one of its species.
    On a support, their own or `support`, its atoms around them must do so too.
    """
    tolerance = checked_tolerance(tolerance)
    species_b = species if species_b is None else species_b
    if potential is None and _is_bare(a) and not _is_bare(b):
        second = _prepared(b, None, species_b, units, support)
        potential, support = second.structure.potential, second.structure.support
        first = _prepared(a, potential, species, units, support)
    else:
        first = _prepared(a, potential, species, units, support)
        if _is_bare(b):
            potential, support = first.structure.potential, first.structure.support
        second = _prepared(b, potential, species_b, units, support)
    for what, own, other in zip(DIFFERENCES, first.system, second.system, strict=True):
        if own != other:
            return Comparison(same=False, reason=f"different {what}")
    copies = _copies(first.shape, second.shape, tolerance)
    best = min(copies or [closest_overlay(first.shape, second.shape)], key=lambda o: o.rmsd)
    same, length = best.largest < tolerance, first.structure.potential.scale.length
    if same and first.structure.support:
        copies = _copies_in_place(first, second, tolerance, ROUNDING)
    moved = same and bool(first.structure.support) and not copies
    return Comparison(
        same=same and not moved,
        reason="different places on the support" if moved else None,
        rmsd=best.rmsd * length,
        largest_distance=best.largest * length,
        mirror_image=bool(copies) and not any(overlay.proper for overlay in copies),
        matrix=best.matrix,
        order=best.images,
    )


def duplicates(
    structures: Iterable[Any],
    potential: str | Potential | None = None,
    *,
    species: Any = None,
    units: str | None = None,
    tolerance: float = TOLERANCE,
    support: Any = None,
) -> list[list[int]]:
    """The indices of the structures, in groups that are the same as their first member.

    The arguments are those of `compare`. No RMSD is sought between structures that differ.
    """
    tolerance = checked_tolerance(tolerance)
    members = [_prepared(structure, potential, species, units, support) for structure in structures]
    library, is_placed = _Library(members, tolerance), np.zeros(len(members), dtype=bool)
    groups = []
    for index, one in enumerate(members):
        if not is_placed[index]:
            is_placed[index] = True
            groups.append([index, *library.copies_of(one, skipping=is_placed)])
            is_placed[groups[-1]] = True
    return groups


def matches(
    first: Iterable[Any], second: Iterable[Any], *, tolerance: float = TOLERANCE
) -> list[tuple[int, int]]:
    """The pairs of indices at which two lists hold the same structure."""
    own, other = ([_prepared(one) for one in side] for side in (first, second))
    library, none = _Library(other, checked_tolerance(tolerance)), np.zeros(len(other), dtype=bool)
    return [(i, j) for i, one in enumerate(own) for j in library.copies_of(one, skipping=none)]


class _Library:
    """Copies have the same sorted radii, which rules out nearly every other structure at once."""

    def __init__(self, members: list[_Compared], tolerance: float) -> None:
        self.members, self.tolerance = members, tolerance
        by_system = grouped(range(len(members)), lambda index: members[index].system)
        self.systems = {
            system: (np.array(indices), np.array([members[index].radii for index in indices]))
            for system, indices in by_system.items()
        }

    def copies_of(self, wanted: _Compared, skipping: Mask) -> list[int]:
        """The indices of the structures that are the same as this one, less those skipped."""
        if wanted.system not in self.systems:
            return []
        (indices, radii), own = self.systems[wanted.system], wanted.radii
        rows = np.flatnonzero(~skipping[indices])
        for columns in (slice(0, 1), slice(-1, None), slice(None)):
            rows = rows[np.abs(radii[rows, columns] - own[columns]).max(axis=1) < self.tolerance]
        return [
            index
            for index in indices[rows].tolist()
            if _copies_in_place(wanted, self.members[index], self.tolerance, enough=np.inf)
        ]


def _is_bare(structure: Any) -> bool:
    return isinstance(structure, np.ndarray | list | tuple)


def _prepared(
    structure: Any,
    potential: Any = None,
    species: Any = None,
    units: str | None = None,
    support: Any = None,
) -> _Compared:
    if isinstance(getattr(structure, "potential", None), Potential):
        units = None  # they are meant for the array that it is compared with
    found = taken(structure, potential, species, units, support)
    checked_positions(found.positions, fewest=1, bond=found.potential.scale.length)
    places = np.argsort(found.potential.canonical[1]).astype(np.uint8)
    kinds = None if found.species is None else places[found.species]
    return _Compared(Shape.of(found.positions, found.potential.scale.length, kinds), found)


def _copies_in_place(a: _Compared, b: _Compared, tolerance: float, enough: float) -> list[Overlay]:
    """The overlays that also bring the support around one onto that around the other."""
    own, other = surrounded(a.structure, b.structure) if a.structure.support else (a.shape, b.shape)
    alike = np.array_equal(np.bincount(own.kinds), np.bincount(other.kinds))
    return _copies(own, other, tolerance, enough) if alike else []


def _copies(
    moving: Shape, fixed: Shape, tolerance: float, enough: float = ROUNDING
) -> list[Overlay]:
    """The overlays within `tolerance`, up to the first with an RMSD below `enough`."""
    if in_line(moving, tolerance):
        overlay = closest_overlay(moving, fixed)._replace(proper=True)  # a line is its own mirror
        return [overlay] if overlay.largest < tolerance else []
    found = []
    for overlay in exact_overlays(moving, fixed, tolerance):
        found.append(overlay)
        if overlay.rmsd < enough:
            break
    return found
