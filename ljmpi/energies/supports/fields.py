"""What a support contributes by itself under a potential. It is worked out once, in NumPy."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.energies.species import by_species, of_pair
from ljmpi.energies.supports import tails
from ljmpi.energies.supports.surfaces import surface_of
from ljmpi.energies.supports.tails import Radial, Window
from ljmpi.potentials.base import Array, Potential, Species
from ljmpi.systems import Support

# What a window may leave out of an atom's energy, in bonds.
ROUGH = 3e-2  # during a descent
FINE = 3e-4  # where the single-precision search compares minima
BACKGROUND = 3e-6  # in the support's own densities, which count only to second order
EXACT = 3e-7
WORST = 1e-6  # if even the widest window is not EXACT
TYPICAL_NEIGHBOURS = 8


class Tail(NamedTuple):
    """What an atom gets from beyond a window, by its height."""

    energy: Radial
    density: Radial


def round_to_single(values: Array) -> Array:
    """Rounded, because NumPy's last bits differ between machines, and trials must not."""
    return values.astype(np.float32).astype(np.float64)


class Field:
    """Lengths are in the potential's unit, and offsets from the origin of `surface`."""

    def __init__(self, potential: Potential, support: Support) -> None:
        self.potential, self.support, self.surface = potential, support, surface_of(support)
        species = support.species_for(potential)
        self.species = np.zeros(support.n_atoms, np.uint8) if species is None else species
        self.kinds: list[int] = np.unique(self.species).tolist()
        self._tails: dict[tuple[Window, int], Tail] = {}
        self.rough, self.fine, self._background, self.exact = self._windows()

    def bond(self, a: int, b: int, r: Array, order: int = 0) -> Array:
        """A pair's energy, with the embedding energies taken as linear in typical surroundings."""
        potential, slopes = self.potential, self._typical[1]
        energy = potential.pair(r, a, b, order)
        if potential.many_body:
            energy = energy + slopes[a] * potential.density(r, a, b, order)
            energy = energy + slopes[b] * potential.density(r, b, a, order)
        return energy

    @cached_property
    def densities(self) -> Array:
        """The density that each atom of the bare support receives from the others."""
        sums, window, offsets = np.zeros(len(self.species)), self._background, self.surface.offsets
        if not self.potential.many_body:
            return sums
        boxes = np.unique(offsets // (0.7 * window.reach), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(boxes, kind="stable")
        for box in np.split(order, np.flatnonzero(np.diff(boxes[order])) + 1):
            centre = offsets[box].mean(axis=0)
            radius = np.linalg.norm(offsets[box] - centre, axis=1).max()
            species, others = self._near(centre, radius + window.reach)
            for i, j, r in tails.pairs_between(offsets[box], others, 1e-4, window.reach):
                given = by_species(self.potential.density, self.species[box][i], species[j], r, 0)
                sums[box] += np.bincount(i, given * window(r), len(box))
        for a in self.kinds if self.has_tail(window) else ():
            own = self.species == a
            heights, index = np.unique(self.surface.heights[own].round(4), return_inverse=True)
            sums[own] += self._far_density(window, a)(heights, 0)[index]
        return round_to_single(sums)

    @cached_property
    def slopes(self) -> Array:
        """F'(density) of each atom's embedding energy F, on the bare support.

        A lone atom's may be infinite, so it takes a typical one: the remainder corrects for that.
        """
        slopes = np.zeros(len(self.species))
        for b in self.kinds:
            own, typical = self.species == b, self._typical[0][b]
            lone = abs(self.densities[own]) < 0.01 * abs(typical)
            slopes[own] = self.potential.embedding(
                np.where(lone, typical, self.densities[own]), b, 1
            )
        return round_to_single(slopes)

    def has_tail(self, window: Window) -> bool:
        """Whether the window leaves a far part to add. Only a slab has one."""
        return self.surface.is_slab and window.error > 0

    def tail(self, window: Window, a: int) -> Tail:
        """For an atom of species a. The energy includes the support's embedding, to first order."""
        if (window, a) not in self._tails:
            parts = []
            for b in self.kinds:
                own = self.species == b
                parts.append((of_pair(self.potential.pair, a, b), own * 1.0))
                parts.append((of_pair(self.potential.density, b, a), own * self.slopes))
            self._tails[window, a] = Tail(self._far(window, parts), self._far_density(window, a))
        return self._tails[window, a]

    def _far_density(self, window: Window, a: int) -> Radial:
        density = self.potential.density
        parts = [(of_pair(density, a, b), (self.species == b) * 1.0) for b in self.kinds]
        return self._far(window, parts if self.potential.many_body else [])

    def _far(self, window: Window, parts: Sequence[tuple[Radial, Array]]) -> Radial:
        sums = [tails.sheets(term, window, self.surface, w) for term, w in parts if w.any()]
        return lambda heights, order: sum((f(heights, order) for f in sums), 0 * heights)

    def _windows(self) -> list[Window]:
        """The narrowest windows that meet ROUGH, FINE, BACKGROUND and EXACT."""
        cluster, scale = range(self.potential.n_species), self.potential.scale
        terms = {b: [partial(self.bond, a, b) for a in cluster] for b in self.kinds}
        tried = []
        for window in tails.windows(terms, self._near, self.surface, scale.length):
            tried.append(window)
            if window.error <= EXACT * scale.energy:
                break
        if tried[-1].error > WORST * scale.energy:
            raise InputError(
                f"{self.potential.spec} reaches too far to be summed over this support to "
                f"{WORST:g} of a bond: give it a cut-off, as a table"
            )
        return [
            next((window for window in tried if window.error <= most * scale.energy), tried[-1])
            for most in (ROUGH, FINE, BACKGROUND, EXACT)
        ]

    def _near(self, centre: Array, radius: float) -> tuple[Species, Array]:
        atoms, positions = self.support.around(centre + self.surface.origin, radius)
        return self.species[atoms], positions - self.surface.origin

    @cached_property
    def _typical(self) -> Array:
        """Each species' density at a surface of its own, and the slope of its embedding there."""
        found = []
        for a, length in enumerate(self.potential.bond_lengths.diagonal()):
            density = TYPICAL_NEIGHBOURS * self.potential.density(np.array([length]), a, a)
            found.append([density[0], self.potential.embedding(density, a, 1)[0]])
        return np.transpose(found)


@lru_cache(maxsize=16)
def field_of(potential: Potential, support: Support) -> Field:
    """The support's field under this potential, which is worked out once in each process."""
    return Field(potential, support)
