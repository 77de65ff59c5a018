"""The default search for clusters of rigid molecules: see docs/algorithms/molecules.md."""

from libc.math cimport INFINITY

from basics.random cimport chance
from population.parents cimport (
    annealed, change_size, copied, draw_parent, grown, resized, short_trial, short_trial_goes_on,
)
from population.state cimport Birth, Family, Offer, Population
from rigid.bodies cimport POSE, force_field_in
from rigid.cages cimport cage_hash, measure_cage
from rigid.doubling cimport graft_only, symmetrise
from rigid.moves cimport (
    exchange, grow, heat, rearrange_bonds, relocate, resize, run_dynamics, swell, tumble,
)
from rigid.orientations cimport reorient
from rigid.placing cimport recentre
from rigid.state cimport RELATIVES, MolecularState, make_state, relax_poses, state_of
from rigid.survey cimport survey
from search.state cimport Cluster, Effort, Progress, Walk, copy_cluster, keep_if_lower

include "search/workspace.pxi"
include "population/explorer.pxi"

cdef enum:
    SPARE_MOLECULES = 40  # more than a population and its moves add to the wanted size


cdef void improve_bonds(Walk* w, const Effort* effort) noexcept nogil:
    """Try other arrangements of the hydrogen bonds, until some in a row have failed."""
    cdef int failures = 0
    while failures < effort.candidates and w.current.energy < INFINITY:
        copy_cluster(&w.held, &w.current)
        if not reorient(w, True):
            return
        relax_poses(w, &w.current, effort.tolerance, w.held.energy)
        if w.current.energy < w.held.energy - effort.gain:
            failures = 0
        else:
            failures += 1
            w.current, w.held = w.held, w.current


cdef void settle(Walk* w, bint fresh, double slack) noexcept nogil:
    """Relax. A new cage that is not hopeless also gets better hydrogen bonds."""
    cdef MolecularState* s = state_of(w)
    cdef double bar = w.base.energy + min(slack, s.tuning.window)
    cdef uint64_t old_cage = cage_hash(s, &w.base) if w.best.energy < INFINITY else 0
    recentre(&w.current)
    relax_poses(w, &w.current, w.tuning.usual.tolerance, bar)
    if w.current.energy < bar and cage_hash(s, &w.current) != old_cage:
        improve_bonds(w, &w.tuning.usual)


cdef void converge(Walk* w, Cluster* cluster) noexcept nogil:
    relax_poses(w, cluster, w.tuning.last.tolerance, INFINITY)


cdef void last_effort(Walk* w) noexcept nogil:
    converge(w, &w.current)
    improve_bonds(w, &w.tuning.last)


cdef void begin_walk(Walk* w, Progress* progress, bint has_parent) noexcept nogil:
    """A short trial starts from its parent, or from a random cluster that has been annealed."""
    progress[0] = Progress(0, 0)
    w.best.energy = w.base.energy = INFINITY
    if has_parent and not has_wanted_counts(w):
        resize(w)
    elif not has_parent:
        grow(w)
        if chance(w.rng, 0.5):
            run_dynamics(
                w, min(20 * w.n, state_of(w).tuning.survey_length), w.tuning.heating.hottest,
                0.7 * w.tuning.heating.coolest,
            )
    settle(w, True, INFINITY)
    copy_cluster(&w.best, &w.current)
    copy_cluster(&w.base, &w.current)


cdef bint continue_walk(Walk* w, Progress* progress) noexcept nogil:
    """One survey from the best cluster. Another follows if its time was too short."""
    progress.count += 1
    if w.best.energy == INFINITY:
        grow(w)
    else:
        copy_cluster(&w.current, &w.best)
    cdef bint was_gaining = survey(w, False)
    keep_if_lower(w, &w.tuning.last)
    return (was_gaining or w.best.energy == INFINITY) and progress.count < w.tuning.patience


cdef void surveyed(Population* p, Walk* w) noexcept nogil:
    """A survey from a parent, which may graft parts of other members."""
    cdef MolecularState* s = state_of(w)
    cdef int k
    copied(p, w)
    if w.n != p.n:
        change_size(p, w, p.n)
    for k in range(RELATIVES):
        s.relatives[k] = &draw_parent(p, w, 0).cluster
    s.n_relatives = RELATIVES
    survey(w, True)
    s.n_relatives = 0


cdef void grafted(Population* p, Walk* w) noexcept nogil:
    copied(p, w)
    graft_only(w, &draw_parent(p, w, p.breeding.size_pull).cluster)
    reorient(w, False)


cdef void symmetrised(Population* p, Walk* w) noexcept nogil:
    copied(p, w)
    symmetrise(w)


cdef Birth birth_number(const Population* p, int number) noexcept nogil:
    cdef const Birth* births = [
        Birth(short_trial, short_trial_goes_on, 4, False),
        Birth(surveyed, NULL, 6, True),
        Birth(grown, NULL, 0.3, False),
        Birth(copied, NULL, 0.5, True),
        Birth(resized, NULL, p.sizes.smallest < p.sizes.largest, True),
        Birth(annealed, NULL, 1, True),
        Birth(symmetrised, NULL, 0.5 * (p.n > 5), True),
        Birth(grafted, NULL, 0.5 * (p.n > 5), True),
        Birth(NULL, NULL, 0, False),
    ]
    return births[number]


cdef Offer hop_number(const Walk* w, int number) noexcept nogil:
    cdef const MolecularState* s = state_of(w)
    cdef const Offer* offers = [
        Offer(heat, 1),
        Offer(relocate, 1),
        Offer(swell, 1),
        Offer(symmetrise, w.n > 5),
        Offer(rearrange_bonds, s.table.n_sites > 0),
        Offer(tumble, not s.tuning.is_network or w.n_species > 1 or w.n < 8),
        Offer(exchange, w.n_species > 1),
        Offer(NULL, 0),
    ]
    return offers[number]


cdef class MolecularExplorer(SharedExplorer):
    """`model` is a single-precision RigidKernel. `n` and `parent_size` count molecules."""

    cdef MolecularState* own

    def __init__(self, model, int n, int parent_size, tuning):
        super().__init__(model, model, n, parent_size, tuning, POSE)
        self.population.family = Family(
            start=grow, resize=resize, size_step=1, settle=settle, converge=converge,
            last_effort=last_effort, measure_shape=measure_cage, birth_number=birth_number,
            hop_number=hop_number, heat=heat, begin_walk=begin_walk, continue_walk=continue_walk,
        )
        self.state.own = self.own = <MolecularState*>take(
            &self.memory, sizeof(MolecularState)
        )
        self.own.tuning = tuning["molecular"]
        for kind in range(self.state.potential.species):
            self.own.traits[kind] = tuning["traits"][kind]
        cdef int capacity = max(n + SPARE_MOLECULES, parent_size)
        make_state(self.own, force_field_in(model), capacity, &self.memory)
