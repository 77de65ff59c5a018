"""A potential that is given by its values and slopes on even grids."""

import hashlib
import json
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ljmpi.potentials.base import Array, Potential, Spline, Terms
from ljmpi.potentials.tabulated.curves import cubic_at, cubics


@dataclass(frozen=True, eq=False)
class Knots:
    """Functions by their values and slopes at the points start, start + step, and so on."""

    start: float
    step: float
    values: Array  # (..., points, 2): a value and its slope

    @property
    def grid(self) -> tuple[float, float, tuple[int, ...]]:
        return self.start, self.step, self.values.shape

    @property
    def end(self) -> float:
        return self.start + self.step * (self.values.shape[-2] - 1)


class Tabulated(Potential):
    """`tables` holds "pair", and for embedded atoms "density" and "embedding".

    The first and last interval of each go on without end. For the pair they are a wall and zero,
    for the density a straight line and zero, and for the embedding two straight lines.
    Whoever builds it sets `scale` and `bond_lengths`.
    """

    def __init__(
        self,
        spec: str,
        tables: dict[str, Knots],
        labels: tuple[str, ...],
        masses: tuple[float, ...],
        units: tuple[str, str],
        notes: tuple[str, ...],
    ) -> None:
        self.spec, self.tables, self.labels, self.notes = spec, tables, labels, notes
        self.stated_masses = masses
        self.length_unit, self.energy_unit = self._units = units
        self.many_body = "embedding" in tables

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        return self._at("pair", (a, b), np.minimum(r, self.tables["pair"].end), order)

    def density(self, r: Array, a: int, b: int, order: int = 0) -> Array:
        if not self.many_body:
            return super().density(r, a, b, order)
        return self._at("density", (a, b), np.minimum(r, self.tables["density"].end), order)

    def embedding(self, density: Array, a: int, order: int = 0) -> Array:
        if not self.many_body:
            return super().embedding(density, a, order)
        return self._at("embedding", (a,), density, order)

    @cached_property
    def masses(self) -> tuple[float, ...]:
        """Those of the file, unless one is far from any isotope's and so a mere placeholder."""
        usual = super().masses if self.elements else self.stated_masses
        pairs = zip(self.stated_masses, usual, strict=True)
        return tuple(mass if 0.5 < mass / real < 3.1 else real for mass, real in pairs)

    def reordered(self, order: tuple[int, ...]) -> Potential:
        both = np.ix_(order, order)
        tables = {
            name: replace(knots, values=knots.values[both if knots.values.ndim > 3 else [*order]])
            for name, knots in self.tables.items()
        }
        labels, masses = zip(*((self.labels[a], self.stated_masses[a]) for a in order), strict=True)
        other = Tabulated(self.spec, tables, labels, masses, self._units, self.notes)
        other.scale, other.bond_lengths = self.scale, self.bond_lengths[both]
        return other

    @cached_property
    def key(self) -> str:
        grids = {name: knots.grid for name, knots in self.tables.items()}
        facts = self.labels, self.stated_masses, *self._units, astuple(self.scale)
        text = json.dumps([grids, facts, self.bond_lengths.tolist()], sort_keys=True)
        digest = hashlib.sha256(text.encode())
        for name in sorted(self.tables):
            digest.update(self.tables[name].values.astype("<f8").tobytes())
        names = "-".join(self.labels) if self.elements else ""
        return f"{'eam' if self.many_body else 'table'}:{names}#{digest.hexdigest()[:16]}"

    @property
    def table_reach(self) -> float:
        knots, length = self.tables["pair"], self.scale.length
        # In the order of the kernel's own arithmetic, since trials depend on its last bit.
        return knots.start / length + knots.step / length * (knots.values.shape[-2] - 1)

    def terms(self) -> Terms:
        length, energy = self.scale.length, self.scale.energy
        units = {"pair": (length, energy), "density": (length, 1), "embedding": (1, energy)}
        splines: dict[str, Any] = {}
        for name, spline in self._splines.items():
            across, up = units[name]
            splines[name] = Spline(
                spline.start / across, spline.step / across, spline.coefficients / up
            )
        empty = np.empty((self.n_species, self.n_species, 0))
        return Terms("table", empty, **splines)

    def __getstate__(self) -> dict[str, Any]:
        """A potential travels with every batch, so it leaves behind what is quick to rebuild."""
        return {name: value for name, value in vars(self).items() if name != "_splines"}

    @cached_property
    def _splines(self) -> dict[str, Spline]:
        splines = {}
        for name, knots in self.tables.items():
            coefficients = cubics(knots.values[..., 0], knots.values[..., 1], knots.step)
            # Far beyond the ends, rounding would bend a straight line.
            if name != "pair":
                coefficients[..., [0, -1], 2:] = 0
            splines[name] = Spline(knots.start, knots.step, coefficients)
        return splines

    def _at(self, name: str, kind: tuple[int, ...], x: Array, order: int) -> Array:
        spline = self._splines[name]
        coefficients = spline.coefficients[kind]
        steps = (x - spline.start) / spline.step
        index = np.fmin(np.fmax(steps, 0), len(coefficients) - 1).astype(np.intp)
        return cubic_at(coefficients.take(index, axis=0), steps - index, spline.step, order)
