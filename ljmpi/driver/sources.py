"""Load the structures that a stage starts from, and relax them on the potentials that it searches.

`load_structures` is the one way in for them, whether they come from a result file, a coordinate
file, runs, ASE's Atoms or arrays.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import is_hdf5, user_path
from ljmpi.basics.grouping import grouped
from ljmpi.basics.positions import Positions, checked_positions
from ljmpi.driver.relaxed_supports import candidates
from ljmpi.driver.rounds import as_parents
from ljmpi.driver.settings.job import Job, Stage
from ljmpi.driver.starts import Pools, nearest_size, on_their_support, rigid
from ljmpi.energies.local_search import relaxer_for
from ljmpi.energies.supports.surfaces import check_apart_from_images, surface_of
from ljmpi.methods.catalogue import METHODS
from ljmpi.methods.support_relaxations import RELAX_SUPPORT
from ljmpi.potentials import Potential, potential_for
from ljmpi.potentials.base import Species
from ljmpi.potentials.functions.failures import watching_functions
from ljmpi.store.reading import load_headers
from ljmpi.systems import Environment, Support
from ljmpi.systems.minima import Minimum, Parent
from ljmpi.systems.run import RunHeader

PARENT_TOLERANCE = 1e-7
SEATED = 0.5, 1.5  # bonds: the gap between a support and a structure that stands on it

Note = Callable[[str], None]
# For a coordinate file's path, or a structure from Python: the potentials to read it with. None
# stands for the one that it brings.
Models = Callable[[Any], Sequence[Any]]
R = TypeVar("R", bound=RunHeader)


def with_pools(job: Job, stage: Stage, kernel: str, note: Note) -> tuple[Stage, Pools]:
    """The stage, on its source's support if it was given none, and the source's minima."""
    loaded = load_structures(job, stage, partial(_potentials_for, stage), note)
    pools = _by_system(_as_start(parent, kernel) for parent in loaded)
    settled = on_their_support(stage, pools)
    if settled is not stage:  # nothing else has told the user which of its atoms move
        settled.surroundings.of(next(iter(pools)).potential)
        for text in dict.fromkeys(settled.surroundings.notes):
            note(text)
    return settled, _for_families(pools, settled, kernel, note)


def load_structures(job: Job, stage: Stage, models: Models, note: Note) -> list[Parent]:
    """All the structures of the stage's source, as they stand.

    Those of runs keep their own potential, energy and trial. Any other has the trial -1, and comes
    once for each of its `models`. `note` is told how a coordinate file was read.
    """
    source = stage.source
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        if not is_hdf5(path):
            return _from_coordinates(path, stage, models(path), note)
        source = _stored_runs(path, job, stage)
    items = source if is_several(source) else [source]
    runs = [item for item in items if isinstance(item, RunHeader)]
    if len(runs) == len(items) and stage.describes_source:
        raise InputError("units apply only to a coordinate file or an array, not to results")
    return as_parents(without_rigid_stages(runs)) + [
        Parent.of(replace(from_python(item, potential, stage), trial=-1), "array")
        for item in items
        if not isinstance(item, RunHeader)
        for potential in models(item)
    ]


def without_rigid_stages(runs: Sequence[R]) -> list[R]:
    """Leave out the rigid searches whose minima others of these runs have relaxed further."""
    superseded = {
        rigid(run.system) for run in runs if run.method == RELAX_SUPPORT.name and run.minima
    }
    return [run for run in runs if run.system not in superseded]


def _potentials_for(stage: Stage, source: Any) -> Sequence[Any]:
    if not isinstance(source, Path):
        return stage.potentials or (None,)
    # Only a spec can take in the elements of the file's support.
    given = stage.asked.get("potential", ())
    wanted = [
        one.spec if one.takes_support and one not in given else one for one in stage.potentials
    ]
    return wanted or given or (None,)


def _as_start(parent: Parent, kernel: str) -> Parent:
    """A minimum on a support that is held still, where the search begins."""
    if parent.support and parent.support.relaxes:
        place = parent.system.support
        assert place
        return relaxed(replace(parent, environment=place.rigid()), parent.source, kernel)
    is_minimum = parent.trial >= 0
    return parent if is_minimum else relaxed(parent, parent.source, kernel)


def is_several(source: Any) -> bool:
    """Whether it is a stack or a list of structures or runs, and not one structure."""
    if isinstance(source, np.ndarray):
        return source.ndim == 3
    return isinstance(source, list | tuple) and all(
        isinstance(item, RunHeader) or hasattr(item, "positions") or getattr(item, "ndim", 0) == 2
        for item in source
    )


def _by_system(parents: Iterable[Parent]) -> Pools:
    return defaultdict(list, grouped(parents, lambda parent: parent.system))


def _stored_runs(path: Path, job: Job, stage: Stage) -> Sequence[RunHeader]:
    runs = load_headers(path)
    if job.output and job.output.exists() and job.output.samefile(path):
        # Otherwise a resumed command would start from its own results, and so be another run.
        names = {run.name for run in runs}
        return [run for run in runs if not _made_by(stage, run, names)]
    return runs


def _made_by(stage: Stage, run: RunHeader, names: set[str]) -> bool:
    """Whether this run, which is among those named, is one that the stage itself makes."""
    if stage.calculator is not None:
        return run.method == stage.method.name and bool(run.pools)
    if run.method == RELAX_SUPPORT.name and stage.relax_support:
        return True  # its rigid stage stands for it
    methods = [stage.method.name, "correct"] if stage.corrects else [stage.method.name]
    if run.method not in methods or (stage.sizes and run.n_atoms not in stage.sizes):
        return False
    if not run.parents or run.seed not in stage.seeds:
        return False
    if run.spec.lent:
        return stage.lends
    if stage.method.added_atoms is None and run.parents[0].source not in names:
        return False
    searched = replace(stage, keep=candidates(stage)) if stage.relax_support else stage
    specs = searched.specs_of(run.system, METHODS[run.method])
    return any(spec.settings.items() <= run.settings.items() for spec in specs)


def _for_families(pools: Pools, stage: Stage, kernel: str, note: Note) -> Pools:
    """A model or a support with no structures of its own takes those of the only one with some."""
    present = {(system.potential, system.environment) for system in pools}
    if len(present) != 1:
        return pools
    [(old, around)], sizes = present, {system.n_atoms for system in pools}
    if stage.sizes:
        sizes = {nearest_size(sizes, n - (stage.method.added_atoms or 0)) for n in stage.sizes}
    needed = [parent for system in pools if system.n_atoms in sizes for parent in pools[system]]
    for potential in stage.potentials:
        environment = stage.surroundings.of(potential)
        environment = environment.support.rigid() if environment.support else environment
        if (potential, environment) not in present:
            change = (
                f"scaled to {potential.spec}" if environment == around else "put on the support"
            )
            note(f"The structures of {old.spec} are {change}, and relaxed")
            moved = (
                relaxed(carried(one, potential, environment), one.source, kernel) for one in needed
            )
            pools.update(_by_system(moved))
    return pools


def _from_coordinates(
    path: Path, stage: Stage, potentials: Sequence[Any], note: Note
) -> list[Parent]:
    from ljmpi.formats.model_choice import NO_MODEL  # these are slow to import
    from ljmpi.formats.reading import read_frames

    if stage.species is not None:
        raise InputError(f"species apply only to an array: those of {path} are its labels")
    readings = [
        read_frames(path, stage.units, one, stage.surroundings.given, True, _formula(stage))
        for one in potentials
    ]
    if readings[0][0].potential.spec == NO_MODEL:
        raise InputError(
            f"{path} names no potential for its atoms: give --potential or --calculator"
        )
    for text in dict.fromkeys(text for frames in readings for f in frames for text in f.notes):
        note(text)
    name = path.name.encode(errors="replace").decode()
    return [
        Parent.of(frame, f"{name}, frame {k + 1}")
        for frames in readings
        for k, frame in enumerate(frames)
    ]


def _formula(stage: Stage) -> dict[str, int] | None:
    """The atoms of the cluster, if the stage has just one formula."""
    formulas = set(stage.formulas.values())
    return formulas.pop().atoms if len(formulas) == 1 else None


def from_python(item: Any, potential: Potential | None, stage: Stage) -> Minimum:
    """An array, ASE's Atoms or a Minimum, in this potential or with None in its own."""
    from ljmpi.systems.units.given import taken, warn_if_misread  # these are slow to import
    from ljmpi.systems.units.parting import Hints

    is_open = (
        potential and potential.elements and potential.takes_support and potential.can_evaluate
    )
    if potential and is_open and (lacking := set(_labels_beneath(item)) - set(potential.elements)):
        potential = potential_for(potential.spec, (), lacking)
    if isinstance(item, Minimum) and getattr(item, "fixed", None) is None:
        if potential is None and stage.calculator is not None:
            return item
        if potential and potential != item.potential:
            place = stage.surroundings.of(potential).support or item.environment
            return carried(item, potential, place)

    def support_for(model: Potential) -> Any:
        return stage.surroundings.of(model).support

    beneath = None if stage.surroundings.given is None else support_for
    hints = Hints(formula=_formula(stage), is_start=True)
    given = taken(item, potential, stage.species, stage.units, beneath, True, hints).on_support()
    if stage.units is None and not hasattr(item, "positions"):
        warn_if_misread(given.positions, given.potential, given.species)
    return given


def _labels_beneath(item: Any) -> Sequence[str]:
    """The elements that a structure's own support may hold."""
    if support := getattr(item, "support", None):
        return tuple(support.labels)
    if np.any(getattr(item, "pbc", False)):  # a slab, of which only some atoms may be fixed
        return tuple(item.symbols)
    held = (getattr(one, "index", ()) for one in getattr(item, "constraints", ()))
    return [item[k].symbol for atoms in held for k in np.ravel(atoms)]


def relaxed(structure: Minimum, source: str, kernel: str) -> Parent:
    """The minimum below a structure, which is first put on its support if it has one."""
    potential, support = structure.potential, structure.support
    positions = checked_positions(structure.positions, bond=potential.scale.length)
    if support:
        positions = seated(positions, support, potential.scale.length)
        check_apart_from_images(replace(structure, positions=positions))
    relaxer = relaxer_for(structure, kernel)
    with watching_functions():
        positions, energy, status, _ = relaxer.minimize(
            positions, structure.species, None, PARENT_TOLERANCE, None
        )
    if status:
        raise InputError(f"the starting structure ({source}) does not relax to a minimum")
    question = {name: getattr(structure, name) for name in ("species", "potential", "environment")}
    return Parent(energy, positions, -1, source, **question)


def carried(minimum: Minimum, potential: Potential, environment: Environment) -> Minimum:
    """The same shape in another model or environment, not yet relaxed."""
    old = minimum.potential
    if minimum.environment == environment and environment.support:  # which cannot be scaled
        if old.length_unit != potential.length_unit:
            raise InputError(f"the support of {old.spec} is not in the units of {potential.spec}")
        positions = minimum.positions
    else:
        positions = minimum.positions * (potential.scale.length / old.scale.length)
    species = _species_in(potential, minimum)
    return Minimum(np.nan, positions, species=species, potential=potential, environment=environment)


def _species_in(potential: Potential, minimum: Minimum) -> Species | None:
    """An atom keeps its element if it can. The other species take the places that are left."""
    before, after = minimum.potential.labels, potential.labels
    used = [label for label, count in zip(before, minimum.counts, strict=True) if count]
    if len(before) != len(after) and not (potential.elements and set(used) <= set(after)):
        raise InputError(
            f"a structure of {minimum.potential.spec} cannot start a run of {potential.spec}, "
            "which has another number of species"
        )
    if len(after) == 1:
        return None
    spare = (k for k, label in enumerate(after) if label not in before)
    places = [after.index(label) if label in after else next(spare, 0) for label in before]
    return np.array(places, np.uint8)[minimum.kinds]


def seated(positions: Positions, support: Support, bond: float) -> Positions:
    """As they are if they stand on the support, and otherwise lowered onto its middle."""
    centre = positions.mean(axis=0)
    centred = positions - centre
    _, near = support.around(centre, np.linalg.norm(centred, axis=1).max() + SEATED[1] * bond)
    gap = min((np.linalg.norm(positions - atom, axis=1).min() for atom in near), default=np.inf)
    if SEATED[0] < gap / bond < SEATED[1]:
        return positions
    surface = surface_of(support)
    up = surface.normal if surface.is_slab else np.array([0.0, 0.0, 1.0])
    lifts = []
    for atom in centred:
        heights = (surface.offsets - atom) @ up
        aside = np.square(surface.offsets - atom).sum(axis=1) - heights**2
        lifts += (heights + np.sqrt(np.abs(bond**2 - aside)))[aside < bond**2].tolist()
    return np.asarray(centred + surface.origin + max(lifts, default=0.0) * up)
