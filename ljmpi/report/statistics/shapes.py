"""The point group and motif of a minimum, and how it stands on its support, worked out once."""

from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.basics.extras import require
from ljmpi.basics.positions import checked_positions
from ljmpi.structure.labels import labels
from ljmpi.structure.motif import CommonNeighbours
from ljmpi.structure.standing import standing
from ljmpi.systems.minima import Minimum

FIELDS = ("point_group", "motif", "fine_motif")

# A report asks about each minimum for its tables, its plots and its picture.
_known: WeakKeyDictionary[Minimum, dict[str, Any]] = WeakKeyDictionary()


def shape_fields(minimum: Minimum, analysis: CommonNeighbours | None = None) -> dict[str, Any]:
    """The point group and motifs of a minimum, and on a support its contacts and layers.

    Without SciPy the values are empty, since the rest of a table is still worth having.
    """
    if not has_scipy():
        return dict.fromkeys(FIELDS)
    if minimum not in _known:
        if minimum.n_atoms > 1:  # one atom can be a cluster on a support
            with prefixing_errors(f"the minimum of trial {minimum.trial} is damaged: "):
                checked_positions(minimum.positions, bond=minimum.potential.scale.length)
        _known[minimum] = dict(zip(FIELDS, labels(minimum, analysis), strict=False))
        if minimum.potential.bonding != "close-packed" and not minimum.system.members:
            _known[minimum] |= {"motif": None, "fine_motif": None}  # which name close packings
        if support := standing(minimum):
            _known[minimum] |= support._asdict()
    return _known[minimum]


@cache
def has_scipy() -> bool:
    """Whether SciPy, which is optional, is installed."""
    try:
        return bool(require("scipy"))
    except InputError:
        return False
