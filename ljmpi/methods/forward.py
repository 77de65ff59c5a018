"""The forward procedure, section 2.1: add an atom to a low minimum of N - 1, and search."""

from typing import TYPE_CHECKING

from ljmpi import kernels
from ljmpi.methods import first_phase
from ljmpi.methods.base import Method
from ljmpi.positions import Positions
from ljmpi.run import RunSpec

if TYPE_CHECKING:
    from ljmpi.kernels.exact_baseline import Trials

TRIALS = 300
POOL = 20  # one parent a size misses many sizes


def _build(spec: RunSpec, kernel: str, pool: Positions | None) -> "Trials":
    assert pool is not None
    return kernels.exact(kernel).ForwardTrials(*first_phase.kernel_arguments(spec), pool)


FORWARD = Method(
    name="forward",
    revision=1,
    options=("optimizer", *first_phase.OPTIONS),
    grid=first_phase.mixture,
    build=_build,
    default_trials=lambda n_atoms: TRIALS,
    family=1,
    added_atoms=1,
)
