"""The two-phase local search as a custom method for scipy.optimize.minimize and basinhopping."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.positions import Positions
from ljmpi.basics.validation import one_of
from ljmpi.energies.energies import energy_gradient
from ljmpi.energies.local_search import OPTIMIZERS, minimize
from ljmpi.potentials import ModifiedPotential, Potential, checked_potential
from ljmpi.potentials.catalogue import potential_named
from ljmpi.systems.units.lengths import unit_named

SAME_ENERGY = 1e-5


def objective(
    x: ArrayLike, potential: str | Potential | None = None, species: ArrayLike | None = None
) -> float:
    """The energy of a flat array x1, y1, z1, x2, ... in the potential's own units."""
    model = potential_named(potential)
    return energy_gradient(_unflattened(x), model, species=species, units=model.length_unit)[0]


@dataclass(frozen=True)
class TwoPhaseMinimizer:
    """Pass one as `method`. It descends on `first_phase`, if given, and then on `potential`.

    `units` is the length unit of SciPy's x: by default the potential's own, as for `objective`;
    "sigma" for an energy function with sigma = 1. The parameters of `first_phase` stay in bond
    lengths and bond energies.
    """

    first_phase: ModifiedPotential | None
    optimizer: str = "cg"
    units: str | None = None
    potential: str | Potential | None = None
    species: ArrayLike | None = None

    def __post_init__(self) -> None:
        checked_potential("first_phase", self.first_phase)
        one_of("optimizer", self.optimizer, OPTIMIZERS)
        model = potential_named(self.potential)
        object.__setattr__(self, "potential", model)
        object.__setattr__(self, "units", model.length_unit if self.units is None else self.units)
        unit_named(str(self.units), model)

    def __call__(
        self, fun: Callable[..., float], x0: ArrayLike, args: tuple[Any, ...] = (), **options: Any
    ) -> Any:
        """Return an OptimizeResult. Of SciPy's options, `tol` and `maxfev` (a phase) are used."""
        if options.get("bounds") is not None or options.get("constraints"):
            raise InputError("the two-phase search takes no bounds or constraints")
        limits = {"tolerance": options.get("tol"), "max_evaluations": options.get("maxfev")}
        model = potential_named(self.potential)
        length = unit_named(str(self.units), model).length
        relaxed = minimize(
            _unflattened(x0) / length,
            self.first_phase,
            self.optimizer,
            potential=model,
            species=self.species,
            units=model.length_unit,
            **{name: limit for name, limit in limits.items() if limit is not None},
        )
        x = relaxed.positions.ravel() * length

        # The descent never calls `fun`, so a different function would go unnoticed without this.
        theirs, floor = float(fun(x, *args)), SAME_ENERGY * model.scale.energy
        if not math.isclose(theirs, relaxed.energy, rel_tol=SAME_ENERGY, abs_tol=floor):
            raise InputError(
                f"the objective gives {model.format_energy(theirs)} where {model.spec} in "
                f"units={self.units!r} gives {model.format_energy(relaxed.energy)}; it must be the "
                "same uncut energy (give the minimiser its potential=, and for sigma = 1 pass "
                'units="sigma")'
            )
        return require("scipy.optimize").OptimizeResult(
            x=x,
            fun=relaxed.energy,
            success=relaxed.converged,
            status=0 if relaxed.converged else 1,
            message="converged" if relaxed.converged else "stopped before the gradient vanished",
            nfev=relaxed.evaluations + 1,
            njev=relaxed.evaluations,
        )


def _unflattened(x: ArrayLike) -> Positions:
    flat = np.asarray(x, dtype=np.float64)
    if flat.size % 3:
        raise InputError(f"x must hold three coordinates an atom, but has {flat.size} numbers")
    return flat.reshape(-1, 3)
