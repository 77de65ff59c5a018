"""The lowest minima: one trial is one move from a known minimum, and a descent.

The moves are in cython_src/search/isomer_explorer.pxi.
docs/reference/isomers.md explains the method.
"""

import math
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

from ljmpi import kernels
from ljmpi.methods.base import Method, Options, Settings
from ljmpi.methods.default import auto, close_packed
from ljmpi.methods.default.families import family_of
from ljmpi.methods.default.ladder import Ladder
from ljmpi.methods.default.steps import SteppedTrials
from ljmpi.methods.isomer_search.evidence import Evidence as Evidence
from ljmpi.methods.isomer_search.evidence import evidence as evidence
from ljmpi.methods.isomer_search.moves import moves_for
from ljmpi.methods.isomer_search.rounds import AUTO_REVISIONS, VISIT, Exploration, search_rungs
from ljmpi.methods.rounds import CappedPool
from ljmpi.methods.trials import Pool, Trials
from ljmpi.potentials import Potential
from ljmpi.systems import System
from ljmpi.systems.run import RunSpec

NEWEST = 2
COUNT = 50
COUNT_IN_WINDOW = 10_000
PATIENCE = 4
MOST_TRIALS = 10**9  # patience runs out long before


@lru_cache(maxsize=64)
def _table(system: System, potential: Potential, revision: int) -> dict[str, Any]:
    """The settings of the kernel's moves and descents.

    `potential` is part of the cache's key, since systems are equal whatever their elements' order.
    """
    tuning = close_packed.tuning_for(system, AUTO_REVISIONS[revision])
    # Short steps stay in small basins, and no minimum is given up for being slow to reach.
    usual = replace(tuning.usual, tolerance=tuning.usual.tolerance / 10)
    tuning = replace(tuning, usual=usual, step_cap=0.4, most_evaluations=500)
    return asdict(tuning) | {"moves": asdict(moves_for(system, tuning.heat, revision))}


def _grid(n_atoms: int, options: Options) -> list[Settings]:
    return [{"within": options["within"]} if "within" in options else {}]


def _build(spec: RunSpec, kernel: str, pool: Pool, revision: int) -> Trials:
    is_close_packed = family_of(spec.system) is close_packed.CLOSE_PACKED
    if not pool and revision == 1:
        return auto.AUTO.build(spec, kernel, pool, AUTO_REVISIONS[revision])
    if not pool:  # the default search, with its populations where the first rounds have them
        indices, efforts = zip(*search_rungs(spec.system), strict=True)
        rungs = Ladder(indices, efforts, last_spacing=MOST_TRIALS)
        search = auto.whole_populations if is_close_packed else SteppedTrials
        return search(spec, kernel, pool, rungs)
    ceiling = pool.ceiling if isinstance(pool, CappedPool) else math.inf
    ceiling /= spec.potential.scale.energy
    trials: Any
    if is_close_packed:
        table = _table(spec.system, spec.potential, revision)
        table = table | {"moves": table["moves"] | {"ceiling": ceiling}}
        explorer = kernels.explore(kernel).IsomerExplorer
        trials = close_packed.explored_trials(explorer, spec, kernel, pool, table)
    else:  # one of the family's own hops
        trials = SteppedTrials(spec, kernel, pool, None, {"isomer_ceiling": ceiling}).kernel
    trials.visit = VISIT
    return trials


ISOMERS = Method(
    name="isomers",
    revision=NEWEST,
    earlier_revisions=(1,),
    options=("within",),
    grid=_grid,
    build=_build,
    default_trials=lambda *_: MOST_TRIALS,
    family=4,
    rounds=Exploration(),
    two_species=True,
    exhaustive=True,
)
