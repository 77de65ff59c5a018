"""The guide's functions, what is believed of their parameters before any call, and its tables.

The guide is an embedded-atom potential, in eV. With x = r / r0 for each pair of species a, b:

    E = sum over pairs of pair_ab(x) + sum over atoms of F_a(sqrt(sum over partners of rho_ab(x)))

    pair_ab(x) = sum over k of w_abk g_k(x)          g: exponentials, and Gaussian bumps
    rho_ab(x)  = sum over k of exp(c_abk) d_k(x)     d: exponentials, so that rho stays positive
    F_a(u)     = sum over k of v_ak h_k(u)           h: -u, u^4, and Gaussian bumps

g and d fall smoothly to zero at CUTOFF. The prior's mean is close to a Gupta potential, and the
bumps let the fit depart from that form as far as the calls demand.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from ljmpi.potentials.base import LETTERS, Array, Potential, pair_kinds
from ljmpi.potentials.measuring import check_core, measured
from ljmpi.potentials.models.formulas import pair_places
from ljmpi.potentials.tabulated.model import Knots, Tabulated

# In bond lengths. Inside the wall, a steep repulsion replaces what no call has shown.
WALL, TAPER, CUTOFF = 0.75, 1.75, 2.15
PAIR_DECAYS, DENSITY_DECAYS = np.array([12.0, 7.0, 3.0]), np.array([3.0, 6.0, 11.0])
PAIR_BUMPS, BUMP_WIDTH = np.arange(0.95, 2.0, 0.125), 0.1
BOND_WIDTH = 0.3  # of a Gaussian at x = 1, which deepens a bond and hardly changes its force
EMBEDDING_BUMPS, DENSEST = np.arange(0.5, 1.2, 0.1), 1.5  # of u, which is about 1 in the bulk
# The prior's means and standard deviations, in eV for a metal whose bonds have the strength 1.
PAIR_MEAN = np.concatenate([[0.12, 0.07, 0.0], np.zeros(len(PAIR_BUMPS)), [0.0]])
PAIR_SPREAD = np.concatenate([[0.06, 0.08, 0.025], 0.008 / PAIR_BUMPS**2, [0.05]])
DENSITY_MEAN, DENSITY_SPREAD = np.log(np.array([0.08, 0.6, 0.15]) / 12), np.full(3, 0.25)
EMBEDDING_MEAN = np.append([4.4, 0.15], np.zeros(len(EMBEDDING_BUMPS)))
EMBEDDING_SPREAD = np.append([1.5, 0.06], np.full(len(EMBEDDING_BUMPS), 0.02))
# Beside what all species share, each departs by this share of the spread, and each pair again.
SPECIES_SPREAD, UNLIKE_SPREAD = 0.8, 0.7
WALL_STIFFNESS = 300.0  # eV, times the square of the depth in bond lengths
TABLE_START, TABLE_INTERVALS, EMBEDDING_INTERVALS = 0.3, 128, 256


def _bumps(x: Array, centres: Array, width: float = BUMP_WIDTH) -> Array:
    return np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2)


def _radial(decays: Array, with_bumps: bool) -> CubicSpline:
    x = np.linspace(WALL, CUTOFF, 141)
    t = np.clip((CUTOFF - x) / (CUTOFF - TAPER), 0, 1)
    functions = [np.exp(-np.outer(x - 1, decays))]
    if with_bumps:
        functions += [_bumps(x, PAIR_BUMPS), _bumps(x, np.ones(1), BOND_WIDTH)]
    return CubicSpline(x, np.hstack(functions) * (t**3 * (10 - 15 * t + 6 * t * t))[:, None])


def _embedding() -> CubicSpline:
    u = np.linspace(0, DENSEST, 151)
    return CubicSpline(u, np.column_stack([-u, u**4, _bumps(u, EMBEDDING_BUMPS)]))


class Functions:
    """A set of basis functions, which go on as straight lines beyond the ends of their spline."""

    def __init__(self, spline: CubicSpline) -> None:
        self._spline, self.count = spline, spline.c.shape[-1]

    def __call__(self, x: Array, order: int = 0) -> Array:
        """The values, or derivatives of this order, with one more axis for the functions."""
        inside = np.clip(x, *self._spline.x[[0, -1]])
        values: Array = self._spline(inside, order)
        if order == 0 and (beyond := inside != x).any():
            values[beyond] += (x - inside)[beyond, None] * self._spline(inside[beyond], 1)
        return values


PAIR = Functions(_radial(PAIR_DECAYS, with_bumps=True))
DENSITY = Functions(_radial(DENSITY_DECAYS, with_bumps=False))
EMBEDDING = Functions(_embedding())


class Weights(NamedTuple):
    """The factors on the basis functions."""

    pair: Array  # (kinds of pair, functions)
    density: Array  # (receiver, giver, functions): exp(c)
    embedding: Array  # (species, functions)


class Form:
    """The layout of the parameters for so many species: all w, then all c, then all v."""

    def __init__(self, n_species: int) -> None:
        self.n_species, self._kinds = n_species, pair_kinds(n_species)
        self.n_kinds, self.pair_kind = len(self._kinds), pair_places(n_species)

    def weights(self, parameters: Array) -> Weights:
        """The parameters, sorted by what they weigh."""
        n = self.n_species
        ends = np.cumsum([self.n_kinds * PAIR.count, n * n * DENSITY.count])
        pair, density, embedding = np.split(parameters, ends)
        return Weights(
            pair.reshape(self.n_kinds, -1),
            np.exp(density).reshape(n, n, -1),
            embedding.reshape(n, -1),
        )

    def prior(self, strength: float) -> tuple[Array, Array]:
        """The parameters' mean and covariance, if bonds are `strength` times a usual metal's."""
        n = self.n_species
        parts = [
            (self._kinds, strength * PAIR_MEAN, strength * PAIR_SPREAD),
            (list(np.ndindex(n, n)), DENSITY_MEAN, DENSITY_SPREAD),
            ([(a, a) for a in range(n)], strength * EMBEDDING_MEAN, strength * EMBEDDING_SPREAD),
        ]
        means, blocks = [], []
        for pairs, mean, spread in parts:
            shares = np.array([np.bincount(pair, minlength=n) / 2 for pair in pairs])
            unlike = np.diag([float(a != b) for a, b in pairs])
            kinship = 1 + SPECIES_SPREAD**2 * shares @ shares.T + UNLIKE_SPREAD**2 * unlike
            means.append(np.tile(mean, len(pairs)))
            blocks.append(np.kron(kinship, np.diag(spread**2)))
        return np.concatenate(means), block_diag(*blocks)

    def tabulated(
        self, parameters: Array, bonds: Array, strength: float, like: Potential | None = None
    ) -> Potential:
        """The guide as the kernels take it. `bonds` holds r0 for each pair, in angstroms.

        Its scale is that of `like`, or is measured, which is slow. Raises InputError if these
        parameters bind no cluster, or let it collapse.
        """
        weights, n = self.weights(parameters), self.n_species
        start, cutoff = TABLE_START * bonds.min(), CUTOFF * bonds.max()
        step = (cutoff - start) / TABLE_INTERVALS
        x = (start + step * np.arange(TABLE_INTERVALS + 2)) / bonds[..., None]
        depth, within = np.maximum(WALL - x, 0), x < CUTOFF

        def radial(functions: Functions, factors: Array, wall: float) -> Knots:
            values, slopes = (np.einsum("abrk,abk->abr", functions(x, k), factors) for k in (0, 1))
            values, slopes = values + wall * depth**2, slopes - 2 * wall * depth
            knots = np.stack([values, slopes / bonds[..., None]], axis=-1)
            return Knots(start, step, knots * within[..., None])

        density_step = DENSEST**2 / EMBEDDING_INTERVALS
        u = np.sqrt(density_step * np.arange(-1, EMBEDDING_INTERVALS + 2).clip(0))
        values = weights.embedding @ EMBEDDING(u).T
        slopes = weights.embedding @ EMBEDDING(u, 1).T / (2 * np.maximum(u, u[2] / 3))
        values[:, 0] -= density_step * slopes[:, 0]
        tables = {
            "pair": radial(PAIR, weights.pair[self.pair_kind], strength * WALL_STIFFNESS),
            "density": radial(DENSITY, weights.density, 0),
            "embedding": Knots(-density_step, density_step, np.stack([values, slopes], axis=-1)),
        }
        guide = Tabulated("guide", tables, LETTERS[:n], (1.0,) * n, ("angstrom", "eV"), ())
        if like is None:
            guide.scale, guide.bond_lengths = measured(guide, WALL * bonds.min(), cutoff)
        else:
            guide.scale, guide.bond_lengths = like.scale, like.bond_lengths
        check_core(guide)
        return guide
