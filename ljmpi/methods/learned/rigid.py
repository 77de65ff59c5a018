"""Basin hopping on the learned model, with molecules that move as rigid bodies."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy.spatial.distance import pdist

from ljmpi.basics.positions import Positions
from ljmpi.methods.learned.placing import attach, turned
from ljmpi.methods.learned.scene import Scene
from ljmpi.potentials.base import Array

if TYPE_CHECKING:
    from ljmpi.kernels.learned_baseline import Model

SOFTNESS = 3  # molecules turn so easily that a minimum needs a gradient this many times smaller
REACTED = 1.3  # sums of covalent radii: atoms of two molecules may come no closer
DEFORMATION = 0.1  # angstroms, in any distance within a molecule
SHAKE = 0.5  # angstroms, at most, as a standard deviation


# What searches the model. For atoms, that is the compiled model itself.
Walker: TypeAlias = "Model | RigidWalker"


def walker_on(model: "Model", scene: Scene) -> Walker:
    """The walker that suits the scene."""
    return RigidWalker(model, scene) if scene.molecules else model


class RigidWalker:
    """It has the compiled model's methods for walks. In them, each molecule keeps its shape."""

    def __init__(self, model: "Model", scene: Scene) -> None:
        self._model, self._scene, self.n = model, scene, model.n
        self._pieces = [piece.atoms for piece in scene.pieces]
        self._closest = scene.closest * scene.bonds[scene.pair_kinds]
        own = self._closest[:, : self.n]
        own[scene.between_molecules] *= REACTED / scene.closest
        np.fill_diagonal(own, -1)

    @property
    def evaluations(self) -> int:
        return self._model.evaluations

    def is_sound(self, positions: Positions) -> bool:
        """Whether all its pieces touch, on the support if there is one, and none overlap."""
        apart = self._scene.distances(positions)
        return bool((apart > self._closest).all()) and self._scene.is_joined(positions, apart)

    def relax(self, positions: Positions, tolerance: float) -> tuple[float, Positions]:
        """The energy and positions of the nearest minimum, just before a call.

        The molecules are set free at the end, unless that deforms one more than is credible.
        """
        rigid = self._model.relax_rigidly(positions, tolerance / SOFTNESS)
        free = self._model.relax(rigid[1], tolerance)
        x, own = free[1], self._scene.free_shapes
        change = max(np.abs(pdist(x[m]) - pdist(own[m])).max() for m in self._scene.molecules)
        return free if change < DEFORMATION and self.is_sound(x) else rigid

    def shape(self, seed: int, positions: Positions | None = None) -> Positions:
        """A random start, which grows from the lone atoms outwards. `positions` are not used."""
        rng, x = np.random.default_rng(seed), self._scene.free_shapes.copy()
        placed, molecular = np.zeros(self.n, bool), self._scene.in_molecule
        for piece in sorted(self._pieces, key=lambda one: (molecular[one.start], rng.random())):
            attach(self._scene, x, piece, placed, rng)
            placed[piece] = True
        return x

    def walk(
        self,
        start: Positions,
        seed: int,
        hops: int,
        temperature: float,
        tolerance: float,
        exchanges: float,
    ) -> tuple[Array, Positions]:
        """Relax the start and hop from it. Returns the energies and positions of sound minima."""
        rng, energy, current = np.random.default_rng(seed), np.inf, start
        energies, minima = [], []
        for hop in range(hops + 1):
            ceiling = energy + rng.exponential(temperature)
            trial = self._moved(current, rng) if hop else start
            reached, x = self._model.relax_rigidly(
                trial, tolerance / SOFTNESS, ceiling + 2 * temperature
            )
            if reached < np.inf and abs(reached - energy) > 0.01 * temperature and self.is_sound(x):
                energies.append(reached)
                minima.append(x)
                if reached < ceiling:
                    energy, current = reached, x
        return np.array(energies), np.reshape(minima, (-1, self.n, 3))

    def _moved(self, positions: Positions, rng: np.random.Generator) -> Positions:
        """A few neighbouring pieces go elsewhere, or turn where they are, or all are shaken."""
        x, way = positions.copy(), rng.random()
        centres = np.array([x[piece].mean(axis=0) for piece in self._pieces])
        nearest = np.linalg.norm(centres - rng.choice(centres), axis=1).argsort()
        chosen = [self._pieces[k] for k in nearest[: int(4 ** rng.random())]]
        if way < 0.45:
            placed = np.ones(self.n, bool)
            for piece in chosen[:2]:
                placed[piece] = False
            for piece in chosen[:2]:
                attach(self._scene, x, piece, placed, rng)
                placed[piece] = True
            return x
        for piece in self._pieces if way > 0.85 else chosen:
            x[piece] += rng.normal(size=3) * SHAKE * rng.random()
        for piece in chosen:
            x[piece] = turned(x[piece], rng)
        return x
