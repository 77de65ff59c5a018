"""The atoms under or inside a cluster: a periodic slab, or a finite core or flake."""

import hashlib
import itertools
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ljmpi.basics.errors import InputError
from ljmpi.basics.positions import FARTHEST, Positions
from ljmpi.potentials.base import Potential, Species
from ljmpi.potentials.species import species_from_labels
from ljmpi.systems.environments import Environment
from ljmpi.systems.signatures import SPECIES_OFFSET, SPECIES_WEIGHTS, Signatures

CONTACT_REACH = 2.2  # bonds: far enough to tell hollow sites apart by the layer below


@dataclass(frozen=True, eq=False, repr=False)
class Support(Environment):
    """The atoms on which a cluster rests, with lengths in the potential's units.

    The cluster's positions are in the support's frame.

    A support is rigid unless it `relaxes`. Then its atoms that are not `fixed` move with the
    cluster, `positions` is where they start, and it is another environment with another `key`.
    """

    labels: tuple[str, ...]  # one for each atom
    positions: Positions
    cell: NDArray[np.float64] | None = None  # a vector in each row
    periodic: tuple[bool, ...] = (False, False, False)
    # For each atom, whether its file fixes it. A rigid support only remembers this for `rerank`.
    fixed: NDArray[np.bool_] | None = None
    relaxes: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(str, self.labels)))
        object.__setattr__(self, "periodic", tuple(map(bool, self.periodic)))
        for name, shape in {"positions": (len(self.labels), 3), "cell": (3, 3)}.items():
            if (given := getattr(self, name)) is not None:
                array = np.array(given, np.float64, order="C") + 0.0  # no -0.0 in the key
                if array.shape != shape or not (array.size and (np.abs(array) < FARTHEST).all()):
                    raise InputError(f"a support's {name} must be finite numbers of shape {shape}")
                array.flags.writeable = False
                object.__setattr__(self, name, array)
        if any(self.periodic) and (
            self.cell is None or np.linalg.matrix_rank(self.periods) < sum(self.periodic)
        ):
            raise InputError("a periodic support needs an independent cell vector for each period")
        if self.fixed is not None:
            fixed = np.array(self.fixed, bool)
            if fixed.shape != (self.n_atoms,):
                raise InputError("a support's `fixed` needs True or False for each of its atoms")
            fixed.flags.writeable = False
            object.__setattr__(self, "fixed", fixed if fixed.any() else None)

    @cached_property
    def key(self) -> str:
        """A digest of its atoms and its cell, and of the free atoms if it relaxes."""
        digest = hashlib.sha256(repr((self.labels, self.periodic)).encode())
        for array in (self.positions, self.cell):
            digest.update(b"" if array is None else array.astype("<f8").tobytes())
        if self.relaxes:
            digest.update(b"free atoms" + self.free.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        """For each atom, whether it moves. None does in a rigid support."""
        if self.relaxes and self.fixed is not None:
            return ~self.fixed
        return np.full(self.n_atoms, self.relaxes)

    def rigid(self) -> "Support":
        """The same atoms, none of which moves."""
        return replace(self, relaxes=False) if self.relaxes else self

    @property
    def support(self) -> "Support":
        """Itself, where free space gives None."""
        return self

    @property
    def n_atoms(self) -> int:
        """The atoms in one cell."""
        return len(self.labels)

    @cached_property
    def formula(self) -> str:
        """Such as Mg36O36."""
        return "".join(f"{label}{count}" for label, count in sorted(Counter(self.labels).items()))

    @property
    def periods(self) -> NDArray[np.float64]:
        """The cell vectors along which it repeats."""
        return np.empty((0, 3)) if self.cell is None else self.cell[list(self.periodic)]

    def species_for(self, potential: Potential) -> Species | None:
        """Each atom's species in this potential, or None if that has only one."""
        return species_from_labels(self.labels, potential)

    def around(self, centre: Positions, radius: float) -> tuple[NDArray[np.intp], Positions]:
        """The number and position of every atom, or periodic image, within `radius` of `centre`."""
        to_cells = self._to_cells
        offsets = self.positions - centre
        offsets -= np.rint(offsets @ to_cells) @ self.periods
        most = (radius * np.linalg.norm(to_cells, axis=0) + 0.5).astype(int)
        cells = list(itertools.product(*(range(-k, k + 1) for k in most)))
        images = offsets + (np.array(cells) @ self.periods)[:, None]
        near = np.einsum("kij,kij->ki", images, images) <= radius**2
        return np.nonzero(near)[1], images[near] + centre

    def centred(self, positions: Positions) -> Positions:
        """Unchanged, since a cluster's place on its support matters."""
        return positions

    def rigid_modes(self, linear: bool) -> int:
        """None: every translation and rotation of the cluster costs energy."""
        return 0

    def fingerprint(
        self, positions: Positions, species: Species | None, length: float
    ) -> Signatures:
        """That of the cluster's shape, followed by its contacts with the support."""
        shape = super().fingerprint(positions, species, length)
        return np.concatenate([shape, self._contacts(positions, species, length)], axis=-1)

    def signatures(
        self, positions: Positions, species: Species | None, length: float
    ) -> Signatures:
        """Those of the clusters' shapes, each followed by its contacts with the support."""
        shape = super().signatures(positions, species, length)
        return np.concatenate([shape, self._contacts(positions, species, length)], axis=-1)

    def _contacts(self, positions: Positions, species: Species | None, length: float) -> Signatures:
        """Each atom's smooth count of the support's atoms near it, sorted.

        It depends on distances alone, so no symmetry or translation of the support changes it.
        """
        reach, counts = CONTACT_REACH * length, np.empty(positions.shape[:-1])
        for place in np.ndindex(positions.shape[:-2]):
            centre = (cluster := positions[place]).mean(axis=0)
            atoms, near = self.around(
                centre, np.linalg.norm(cluster - centre, axis=1).max() + reach
            )
            closeness = 1 - np.linalg.norm(cluster[:, None] - near, axis=-1) / reach
            counts[place] = np.maximum(closeness, 0) ** 2 @ self._weights[atoms]
        return np.sort(counts if species is None else counts + SPECIES_OFFSET * species, axis=-1)

    @cached_property
    def _to_cells(self) -> NDArray[np.float64]:
        return np.asarray(np.linalg.pinv(self.periods), np.float64)

    @cached_property
    def _weights(self) -> NDArray[np.float64]:
        return SPECIES_WEIGHTS.take(np.unique(self.labels, return_inverse=True)[1], mode="wrap")

    def __repr__(self) -> str:
        words = [self.formula]
        if any(self.periodic):
            words.append("periodic")
        if self.relaxes:
            words.append(f"{self.free.sum()} atoms free")
        return f"<Support {', '.join(words)}>"
