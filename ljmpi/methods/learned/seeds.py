"""Shapes to start from, the same for all elements. Most are minima of built-in models."""

import math
from functools import cached_property

import numpy as np

from ljmpi.basics.positions import Positions
from ljmpi.methods.default.auto import AUTO
from ljmpi.methods.learned.scene import Scene
from ljmpi.methods.trials import Trials
from ljmpi.potentials import potential_named
from ljmpi.systems import System
from ljmpi.systems.records import RECORD
from ljmpi.systems.run import RunSpec

# Between them, these favour icosahedral, disordered, decahedral and close-packed clusters.
MODELS = ("gupta:Cu", "gupta:Au", "morse:4", "morse:7", "morse:14")
REVISION = 2  # of auto, whose trials are all short
SMALLEST = 4  # atoms: smaller clusters need no help
TRIALS_A_DRAW = 4
YOUTH = 15  # draws, after which new ones become rare


class SeedStructures:
    """An endless supply of starts for walks on the learned model. Molecules take none of them."""

    def __init__(self, scene: Scene, kernel: str, rng: np.random.Generator) -> None:
        self._scene, self._kernel, self._rng = scene, kernel, rng
        self._n, self._draws, self._served = len(scene.kinds), 0, 0
        self._shapes: dict[tuple[int, float], Positions] = {}  # by model and energy
        self._unused: list[Positions] = []

    def __getstate__(self) -> dict[str, object]:
        """Compiled trials cannot be sent to another rank, which builds its own."""
        return {name: value for name, value in vars(self).items() if name != "_trials"}

    def sibling(self, rng: np.random.Generator) -> "SeedStructures":
        """Another supply, which has the shapes drawn so far and its own random numbers."""
        other = SeedStructures(self._scene, self._kernel, rng)
        other._draws, other._shapes = self._draws, dict(self._shapes)
        return other

    @property
    def _has_shapes(self) -> bool:
        return self._n >= SMALLEST and not self._scene.molecules

    @property
    def is_young(self) -> bool:
        """Whether the models' own lowest minima may not all have been offered yet."""
        return self._has_shapes and self._draws < YOUTH

    def next(self) -> Positions | None:
        """New shapes, and between them old ones again, since the learned model changes."""
        if not self._has_shapes:
            return None
        self._served += 1
        if not self._unused and (self.is_young or self._served % 8 == 0):
            self._draw()
        if self._unused:
            return self._coloured(self._unused.pop(0))
        return self._coloured([*self._shapes.values()][self._rng.integers(len(self._shapes))])

    def open(self) -> Positions | None:
        """An open shape, grown at random with two or three bonds to each new atom."""
        scene, rng = self._scene, self._rng
        if scene.molecules:
            return None
        order, x = rng.permutation(self._n), np.zeros((self._n, 3))
        for count, atom in enumerate(order[1:], 1):
            placed = x[order[:count]]
            bonds = scene.bonds[scene.kinds[atom], scene.kinds[order[:count]]]
            anchors, steps = rng.integers(count, size=200), rng.normal(size=(200, 3))
            steps *= (1.03 * bonds[anchors] / np.linalg.norm(steps, axis=1))[:, None]
            sites = placed[anchors] + steps
            stretch = np.linalg.norm(sites[:, None] - placed, axis=-1) / bonds
            overlap, near = np.maximum(1 - stretch, 0).sum(axis=1), (stretch < 1.4).sum(axis=1)
            bonded = np.minimum((stretch < 1.15).sum(axis=1), 2)
            strain = 10 * overlap + np.maximum(near - 2, 0) + 0.05 * np.linalg.norm(sites, axis=1)
            x[atom] = sites[np.argmin(strain - bonded)]
        return x

    @cached_property
    def _trials(self) -> list[Trials]:
        systems = [System(potential_named(name), self._n, None) for name in MODELS]
        specs = [RunSpec.of(system, AUTO.name, 0, {}) for system in systems]
        return [AUTO.build(spec, self._kernel, (), REVISION) for spec in specs]

    def _draw(self) -> None:
        model, self._draws = self._draws % len(MODELS), self._draws + 1
        records, ends = np.empty(TRIALS_A_DRAW, RECORD), np.empty((TRIALS_A_DRAW, self._n, 3))
        species, stop = np.empty(ends.shape[:2], np.uint8), np.zeros(1, np.intc)
        seed = int(self._rng.integers(2**62))
        self._trials[model].run(seed, AUTO.family, 0, records, ends, species, -math.inf, stop)
        for row in records["energy"].argsort():
            if (key := (model, round(records["energy"][row], 3))) not in self._shapes:
                self._shapes[key] = self._scene.resized(ends[row])
                self._unused.append(self._shapes[key])

    def _coloured(self, shape: Positions) -> Positions:
        """Its atoms dealt to the species in shells, in layers or at random, and slightly shaken."""
        rng, kinds = self._rng, self._scene.kinds
        keys = [np.linalg.norm(shape, axis=1), shape @ rng.normal(size=3), np.zeros(self._n)]
        order = np.argsort(keys[rng.choice([0, 0, 1, 2])] + 0.2 * rng.normal(size=self._n))
        places = np.argsort(np.argsort(rng.permutation(kinds.max() + 1)[kinds], kind="stable"))
        return shape[order[places]] + 0.012 * self._scene.bond * rng.normal(size=shape.shape)
