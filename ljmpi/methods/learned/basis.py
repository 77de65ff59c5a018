"""The features of the learned model, and what is believed of their weights before any call.

cython_src/learned/surface.pxd computes the features, and says what they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from ljmpi.methods.learned.scene import Scene
from ljmpi.potentials.base import Array

# As in the kernel.
RADIALS, SHELLS, ROOTS, DEGREES, FAN_IN = 10, 4, 2, 5, 4
WALL, TAIL, PAIR_SUMS = RADIALS, RADIALS + 1, RADIALS + 2

CUTOFF_BONDS, SHORTEST_CUTOFF, LONGEST_CUTOFF, FEWEST_BONDS = 2.1, 4.2, 5.8, 1.7
FIRST_WALL, WALL_HEIGHT = 0.85, 3000.0  # in bonds; in eV, times the cube of the relative depth
MOST_CONTRASTS = 3  # between the species of partners, in the moments
UNITS, UNIT_GAIN = 96, 0.2
MOST_PARAMETERS, MORE_FOR_A_SPECIES = 380, 40
# The prior's first widths, in eV. That of the spectrum is for one standard deviation of a feature.
PAIR_WIDTH, PAIR_DECAY, TAIL_WIDTH, ROOT_WIDTH = 0.5, 0.8, 0.3, 0.2
SPECTRUM_WIDTH, UNIT_WIDTH, GUESS_WIDTH = 0.04, 0.2, 0.5
MOLECULAR_TAIL_WIDTH = 2.0  # partial charges are most of what holds molecules together
CONTRAST = 0.5  # a difference between species, over what they share


class Prior(NamedTuple):
    """The kernel's weights are mean + spread @ parameters, each of which is a unit normal."""

    mean: Array
    spread: Array
    groups: NDArray[np.intp]  # those of a group share a factor on their width, which is learned


class Basis:
    """The features for a scene's species. Clusters of any size and composition may share one."""

    innermost = 0.58  # bonds: where the radial functions end
    screening = 0.5  # the spectrum is divided by 1 + this times the first density

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._present, self._species, bonds = np.unique(scene.kinds), len(scene.bonds), scene.bonds
        # The species that occur only in molecules, whose bonds the fixed energy describes.
        self._molecular = np.setdiff1d(self._present, scene.kinds[~scene.in_molecule])
        self.walls = FIRST_WALL * bonds
        self.cutoffs = np.maximum(
            np.clip(CUTOFF_BONDS * bonds, SHORTEST_CUTOFF, LONGEST_CUTOFF), FEWEST_BONDS * bonds
        )
        self._at_bond = ((self.cutoffs - bonds) / (self.cutoffs - self.innermost * bonds)) ** 2
        self.mixing = self._channels()
        # The two channels of each feature in the spectrum, and where each kind of feature begins.
        self._products = np.repeat(np.triu_indices(len(self.mixing)), DEGREES, axis=1)
        self._densities = self._species * PAIR_SUMS
        self._spectrum = self._densities + len(self.mixing) + ROOTS
        self._units = self._spectrum + self._products.shape[1]
        self.features = self._units + UNITS
        # Each unit looks at two densities and two products of moments.
        ends = np.repeat([[self._densities, self._spectrum], [self._spectrum, self._units]], 2, 1)
        self.inputs = rng.integers(ends[0], ends[1], (UNITS, FAN_IN))
        self.gains = UNIT_GAIN * rng.normal(size=(UNITS, FAN_IN))
        self.biases = rng.normal(size=UNITS)
        self._deviations = np.ones(self.features)

    def _channels(self) -> Array:
        """Four that ignore the partner's species, and two for each contrast between species."""
        near, far = (_power(p, self._at_bond.mean())[:SHELLS] for p in (3, 1))
        shells = np.eye(SHELLS)
        common, *contrasts = _contrasts(self._species)[: 1 + MOST_CONTRASTS]
        rows = [np.outer(common, radial) for radial in (near, far, shells[2], shells[3])]
        rows += [np.outer(c, radial) for c in contrasts for radial in (near, shells[1])]
        return np.reshape(rows, (len(rows), -1))

    def standardise(self, sample: Array) -> None:
        """Suit the units and the prior to the features of some atoms. Call it once."""
        deviations = sample[:, self._densities : self._units].std(axis=0)
        floor = 0.1 * np.median(deviations) + 1e-4
        self._deviations[self._densities : self._units] = deviations + floor
        self.gains = self.gains / self._deviations[self.inputs]
        self.biases = self.biases - (self.gains * sample.mean(axis=0)[self.inputs]).sum(axis=1)

    def first_guess(self, wall: float = WALL_HEIGHT) -> Array:
        """The weights of a second-moment model of a metal, with bonds near the tabulated length."""
        pairs = np.zeros((self._species, self._species, PAIR_SUMS))
        pairs[..., WALL] = wall
        for pair in np.ndindex(self._at_bond.shape):
            pairs[pair][:RADIALS] = 0.1 * _power(6, float(self._at_bond[pair]))
        for a in self._molecular:  # these only attract a metal or a support, and weakly
            pairs[a, self._molecular, :RADIALS] = 0
            for b in np.setdiff1d(np.arange(self._species), self._molecular):
                pairs[a, b, :RADIALS] -= 0.2 * _power(3, float(self._at_bond[a, b]))
        weights = np.zeros((self._species, self.features))
        weights[:, : self._densities] = pairs.reshape(self._species, -1)
        weights[:, self._spectrum - ROOTS] = -1.2
        weights[self._molecular, self._spectrum - ROOTS] = 0
        return weights.ravel()

    def prior(self) -> Prior:
        """Species share their weights, but for contrasts that begin narrower."""
        present = len(self._present)
        centres = np.zeros((present, self._species))
        centres[:, self._present] = _contrasts(present)
        columns = np.diag(1 / self._deviations)  # the weights of one species, by parameter
        by_partner = np.kron(_contrasts(self._species).T, np.eye(PAIR_SUMS))
        columns[: self._densities, : self._densities] = by_partner
        widths, groups = self._widths()
        narrowing = CONTRAST / np.sqrt(max(present - 1, 1))
        widths = np.outer([1] + [narrowing] * (present - 1), widths)
        centre, column = self._widest(widths)
        spread = centres[centre].T[:, None] * columns[:, column] * widths[centre, column]
        guess = GUESS_WIDTH * self.first_guess(wall=0)
        labels = np.append(2 * groups[column] + (centre > 0), -1)
        return Prior(
            self.first_guess(),
            np.column_stack([spread.reshape(len(guess), -1), guess]),
            np.unique(labels, return_inverse=True)[1],
        )

    def _widths(self) -> tuple[Array, NDArray[np.intp]]:
        """For each feature of an atom, with its group."""
        tail = MOLECULAR_TAIL_WIDTH if len(self._molecular) else TAIL_WIDTH
        pair = np.append(PAIR_WIDTH * PAIR_DECAY ** np.arange(RADIALS), [0, tail])
        unlike = np.repeat(np.arange(self._species) > 0, PAIR_SUMS)
        tails = np.tile(np.arange(PAIR_SUMS) == TAIL, self._species)
        mixed = self._products[1] >= SHELLS
        parts = [
            (np.tile(pair, self._species) * CONTRAST**unlike, unlike + 2 * tails),
            (np.zeros(len(self.mixing)), 0),  # the pair sums hold the densities already
            (np.full(ROOTS, ROOT_WIDTH), 0),
            (SPECTRUM_WIDTH * CONTRAST**mixed, 4 + mixed),
            (np.full(UNITS, UNIT_WIDTH), 6),
        ]
        groups = [np.broadcast_to(group, widths.shape) for widths, group in parts]
        return np.concatenate([widths for widths, _ in parts]), np.concatenate(groups)

    def _widest(self, widths: Array) -> tuple[NDArray[np.intp], ...]:
        """The parameters that a fit has time for: first the shared ones and those of pairs."""
        worth = widths.copy()
        worth[0] *= 4
        worth[:, : self._densities] *= 4
        if len(widths) == self._species:  # a pair is the same from either end
            repeated = np.arange(self._species)[:, None] > np.arange(self._densities) // PAIR_SUMS
            worth[:, : self._densities][repeated] = 0
        count = min(MOST_PARAMETERS + MORE_FOR_A_SPECIES * self._species, np.count_nonzero(worth))
        return np.unravel_index(np.argsort(-worth, axis=None, kind="stable")[:count], worth.shape)


def _power(exponent: int, at_bond: float) -> Array:
    """The radial functions' coefficients for (y^2)^exponent, which is to be 1 at y^2 = at_bond."""
    series = Polynomial.basis(exponent - 1).convert(kind=Chebyshev, domain=[0, 1]).coef
    return np.pad(np.asarray(series, float), (0, RADIALS - exponent)) / at_bond**exponent


def _contrasts(species: int) -> Array:
    """Orthogonal rows, of which the first is all ones."""
    rows = np.cos(np.pi * np.outer(np.arange(species), np.arange(species) + 0.5) / species)
    return rows / np.sqrt(np.mean(rows**2, axis=1, keepdims=True))
