"""The default search, which has no parameters to choose: see docs/algorithms/default-search.md.

Its trials are short ones and populations (ladder.py), made by the moves of a family of clusters
(family.py). Ranks share a population in steps (steps.py), and stopping.py says when to end.
"""

from functools import lru_cache
from typing import Any

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.methods.base import Method, Options, Pool, Settings
from ljmpi.methods.default import revisions
from ljmpi.methods.default.close_packed import CLOSE_PACKED, explored_trials, table_for
from ljmpi.methods.default.close_packed import INGREDIENTS as INGREDIENTS
from ljmpi.methods.default.close_packed import NEWEST as NEWEST
from ljmpi.methods.default.close_packed import ablations as ablations
from ljmpi.methods.default.close_packed import tuning as tuning
from ljmpi.methods.default.families import family_of
from ljmpi.methods.default.ladder import FIRST_SHARED, FIRST_WITH_POPULATIONS, Ladder, ladder_of
from ljmpi.methods.default.steps import SteppedTrials, breeding_table
from ljmpi.methods.default.traits import traits
from ljmpi.methods.default.tuning import Effort as Effort
from ljmpi.methods.trials import Trials
from ljmpi.systems import System
from ljmpi.systems.run import RunSpec


@lru_cache(maxsize=64)
def _default_trials(system: System, revision: int) -> int:
    if revision < FIRST_SHARED and family_of(system) is not CLOSE_PACKED:
        raise InputError(f"revision {revision} of auto cannot search {system}")
    if revision == 1:
        return revisions.first_budget(system.n_atoms)
    if revision == 2:
        return revisions.second_budget(system.n_atoms, traits(system.potential))
    return family_of(system).short_trials(system)


def _grid(n_atoms: int, options: Options) -> list[Settings]:
    return [{"without": sorted(options["without"])} if "without" in options else {}]


def whole_populations(spec: RunSpec, kernel: str, pool: Pool, ladder: Ladder | None) -> Trials:
    """The trials of revision 3, in which one core breeds a population from start to end."""
    table: dict[str, Any] = table_for(spec, pool, 3) | breeding_table(spec.system)
    table["longest_move"] = 2**31 - 1
    table["rungs"] = list(zip(ladder.indices, ladder.efforts, strict=True)) if ladder else []
    table["last_spacing"] = ladder.last_spacing if ladder else 1
    return explored_trials(kernels.explore(kernel).PopulationExplorer, spec, kernel, pool, table)


def _build(spec: RunSpec, kernel: str, pool: Pool, revision: int) -> Trials:
    if revision >= FIRST_SHARED:
        return SteppedTrials(spec, kernel, pool, ladder_of(spec, revision), {"revision": revision})
    _default_trials(spec.system, revision)  # which refuses the systems that it did not know
    if revision == FIRST_WITH_POPULATIONS:
        return whole_populations(spec, kernel, pool, ladder_of(spec, revision))
    table = table_for(spec, pool, revision)
    return explored_trials(kernels.explore(kernel).Explorer, spec, kernel, pool, table)


AUTO = Method(
    name="auto",
    revision=NEWEST,
    earlier_revisions=(1, 2, 3),
    judged_from=FIRST_WITH_POPULATIONS,
    options=("without",),
    grid=_grid,
    build=_build,
    default_trials=_default_trials,
    family=3,  # of its random streams, in every revision
    two_species=True,
)
