"""The functions of one structure, as users call them: `support=` may be a file or ASE's Atoms.

The packages that do the work lie below the readers of coordinate files, so they are handed a
function that reads the support once the potential is known.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

from numpy.typing import ArrayLike

from ljmpi.api.results import Relaxation, extended
from ljmpi.basics.positions import Positions
from ljmpi.energies import energies, local_search
from ljmpi.energies.energies import WELL_BOUND, AnyPotential, unchecked_lennard_jones
from ljmpi.structure import comparison
from ljmpi.structure.describe import describe as describe_structure
from ljmpi.systems import Support

P = ParamSpec("P")
T = TypeVar("T")


def _support_or_reader(support: Any, units: Any) -> Any:
    """A Support or None as it is. Anything else becomes a function of the potential."""
    if support is None or isinstance(support, Support):
        return support
    from ljmpi.formats.supports import read_support  # slow to import

    return partial(read_support, support, units=units)


def _reading_supports(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def wrapper(*args: P.args, **keywords: P.kwargs) -> T:
        if "support" in keywords:
            keywords["support"] = _support_or_reader(keywords["support"], keywords.get("units"))
        return function(*args, **keywords)

    wrapper.__module__ = __name__  # where pickle will look for it
    return wrapper


@wraps(energies.energy_gradient, assigned=["__doc__"])
def energy_gradient(
    positions: Any,
    potential: AnyPotential = None,
    *,
    species: ArrayLike | None = None,
    units: str | None = None,
    support: Any = None,
) -> tuple[float, Positions]:
    # The usual call takes under a microsecond, so it goes straight to the kernel, which declines
    # what it cannot use.
    if potential is None and species is None and units is None and support is None:
        result = unchecked_lennard_jones(positions)
        if result is not None:
            if result[0] >= WELL_BOUND[len(positions)]:
                energies.check_loosely_bound(positions, *result)
            return result
    support = _support_or_reader(support, units)
    return energies.energy_gradient(
        positions, potential, species=species, units=units, support=support
    )


def energy(
    positions: Any,
    potential: AnyPotential = None,
    *,
    species: ArrayLike | None = None,
    units: str | None = None,
    support: Any = None,
) -> float:
    """The energy, in the potential's own unit. The arguments are those of `energy_gradient`."""
    return energy_gradient(positions, potential, species=species, units=units, support=support)[0]


atom_energies = _reading_supports(energies.atom_energies)
describe = _reading_supports(describe_structure)
compare = _reading_supports(comparison.compare)
duplicates = _reading_supports(comparison.duplicates)


@_reading_supports
@wraps(local_search.minimize)
def minimize(*args: Any, **keywords: Any) -> Relaxation:
    return extended(Relaxation, local_search.minimize(*args, **keywords))
