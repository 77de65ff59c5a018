from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ljmpi.kernels.explore_baseline import Explorer
from ljmpi.potentials import ModifiedPotential

_Array = NDArray[np.float64]
_Phases = Sequence[ModifiedPotential]

def energy_gradient(
    positions: object, potential: ModifiedPotential | None
) -> tuple[float, _Array] | None: ...
def atom_energies(positions: _Array, potential: ModifiedPotential | None) -> _Array: ...
def minimize(
    positions: _Array,
    first_phase: ModifiedPotential | None,
    use_lbfgs: bool,
    tolerance: float,
    max_evaluations: int | None,
) -> tuple[_Array, float, int, int]: ...
def confirm_minimum(positions: _Array, stop: NDArray[np.intc]) -> tuple[_Array, float] | None: ...

class Trials:
    def run(
        self,
        seed: int,
        family: int,
        first: int,
        records: NDArray[np.void],
        positions: _Array,
        stop_energy: float,
        stop: NDArray[np.intc],
    ) -> int: ...

class UniformTrials(Trials):
    def __init__(
        self, n: int, first_phases: _Phases, use_lbfgs: bool, half_width: float
    ) -> None: ...

class GeneratedTrials(Trials):
    def __init__(
        self, n: int, first_phases: _Phases, use_lbfgs: bool, threshold: float
    ) -> None: ...

class HoppingTrials(GeneratedTrials):
    def __init__(
        self,
        n: int,
        first_phases: _Phases,
        use_lbfgs: bool,
        threshold: float,
        temperature: float,
        step: float,
        steps: int,
    ) -> None: ...

class ForwardTrials(Trials):
    def __init__(self, n: int, first_phases: _Phases, use_lbfgs: bool, pool: _Array) -> None: ...

class CorrectionTrials(Trials):
    def __init__(
        self,
        n: int,
        first_phases: _Phases,
        use_lbfgs: bool,
        pool: _Array,
        candidates: int,
        moved: int,
    ) -> None: ...

class ExploredTrials(Trials):
    def __init__(self, explorer: Explorer) -> None: ...
