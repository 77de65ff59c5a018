"""What surrounds a cluster, and so which of its motions and copies do not count."""

from typing import TYPE_CHECKING

from ljmpi.basics.positions import Positions
from ljmpi.potentials.base import Species
from ljmpi.systems import signatures
from ljmpi.systems.signatures import Signatures

if TYPE_CHECKING:
    from ljmpi.systems.support import Support


class Environment:
    """Free space, unless a subclass says otherwise. Two are the same if their `key` is."""

    relaxes = False  # whether any of its atoms move with the cluster

    @property
    def key(self) -> str:
        """What it adds to a run's name: nothing in free space."""
        return ""

    @property
    def support(self) -> "Support | None":
        """What the cluster rests on, if anything."""
        return None

    def centred(self, positions: Positions) -> Positions:
        """The structure where it is stored and shown."""
        return positions - positions.mean(axis=-2, keepdims=True)

    def rigid_modes(self, linear: bool) -> int:
        """How many translations and rotations of the cluster cost no energy."""
        return 5 if linear else 6

    def fingerprint(
        self, positions: Positions, species: Species | None, length: float
    ) -> Signatures:
        """Numbers for one structure or a stack, equal for copies and rarely for others."""
        return signatures.fingerprint(positions, species, length)

    def signatures(
        self, positions: Positions, species: Species | None, length: float
    ) -> Signatures:
        """Numbers for a stack of structures, which are slower than fingerprints and surer."""
        return signatures.signatures(positions, species, length)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Environment) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return "<free space>"


FREE_SPACE = Environment()
