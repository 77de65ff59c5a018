# The default search for any family of clusters: its short trials, and its populations' steps.
#
# Include search/workspace.pxi and then this file, and derive a class that sets
# `self.population.family`. close_packed.pxi is the example.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from basics.arrays cimport buffer_of
from basics.memory cimport take
from basics.random cimport substream
from population.hopping cimport (
    begin_short_trial, continue_short_trial, make_last_effort, offer_hops,
)
from population.keeping cimport make_population
from population.packing cimport Tape, pass_child, pass_population, room_for
from population.shares cimport Shares, add_credits, choose
from population.sizes cimport lowest_at
from population.state cimport FOUNDING_DUE, IDLE, NEVER, Child, Population, drop_style
from population.steps cimport begin_population, make_step
from search.state cimport aim_at, copy_cluster

cimport numpy as cnp

cnp.import_array()

include "population/shared.pxi"

cdef extern from *:
    const double ISOMER_MARGIN "0.02"  # what a single-precision descent may have left to gain


# What the trial loop is about to ask for.
cdef struct Exploring:
    Population* population
    double effort  # of a trial that is only begun
    bint is_ending  # the population has made all its steps
    double ceiling  # above which an isomer is not wanted


cdef bint has_wanted_counts(const Walk* w) noexcept nogil:
    """Whether the current cluster has the walk's size and composition."""
    cdef int kind, count, i
    for kind in range(0 if w.is_free else w.potential.species):
        count = 0
        for i in range(w.current.n):
            count += w.current.kinds[i] == kind
        if count != w.counts[kind]:
            return False
    return w.current.n == w.n


cdef Walk* fresh_walk(Population* p, const Request* request) noexcept nogil:
    """The population's walk, with nothing left of its last task."""
    drop_style(p, p.walk)
    aim_at(p.walk, p.n)
    take_request(p.walk, request)
    offer_hops(p, p.walk)
    return p.walk


cdef void explore_family(void* state, Request* request) noexcept nogil:
    """A short trial, or the beginning or the end of a trial that is divided into steps."""
    cdef Exploring* exploring = <Exploring*>state
    cdef Population* p = exploring.population
    cdef Walk* w = fresh_walk(p, request)
    if request.only_begin:
        memset(&p.child, 0, sizeof(Child))
        begin_population(p, w, exploring.effort)
        copy_cluster(&w.base, &w.current)
        w.best.n = 0
    elif exploring.is_ending:
        w.descent.evaluations, w.local_searches = p.history.spent, p.history.local_searches
        w.spacing, w.exchange_cost = p.history.spacing, p.history.exchange_cost
        copy_cluster(&w.best, &p.champion)
        copy_cluster(&w.base, &w.best)
        if p.history.effort > 1:
            make_last_effort(p, w)
        answer(w, &w.best, request)
    elif request.index == 0 and has_wanted_counts(w):
        # The lowest parent as it stands, so that a run never ends above its start.
        request.local_searches = request.evaluations = 0
    else:
        begin_short_trial(p, w, request.given > 0)
        while continue_short_trial(p, w):
            pass
        answer(w, &w.best, request)


cdef void hop_to_isomer(void* state, Request* request) noexcept nogil:
    """One hop from the parent, and a plain relaxation. Above the ceiling, the parent stays."""
    cdef Exploring* exploring = <Exploring*>state
    cdef Population* p = exploring.population
    cdef Walk* w = fresh_walk(p, request)
    w.current.energy = INFINITY
    copy_cluster(&w.base, &w.current)
    p.family.hop_number(w, choose(&p.hops, w.rng)).move(w)
    if w.current.n == w.n:
        p.family.converge(w, &w.current)
        if w.current.energy < exploring.ceiling + ISOMER_MARGIN:
            answer(w, &w.current, request)
    request.local_searches, request.evaluations = w.local_searches, w.descent.evaluations


cdef bint has_its_moves(const Population* p) noexcept nogil:
    """Whether the family's tables hold every birth and hop that has a share."""
    cdef int k
    for k in range(p.births.count):
        if p.family.birth_number(p, k).begin == NULL:
            return False
    for k in range(p.hops.count):
        if p.family.hop_number(p.walk, k).move == NULL:
            return False
    return True


cdef class SharedExplorer(Workspace):
    """ljmpi.methods.default.steps explains how a trial is divided, and calls these methods."""

    cdef Population population
    cdef Exploring exploring
    cdef Tape tape
    cdef bint lists_isomers

    def __init__(self, model, modified, int n, int parent_size, tuning, int width=3):
        super().__init__(model, modified, n, parent_size, tuning, width)
        cdef Population* p = &self.population
        p.walk, p.n, p.usual, p.breeding = &self.state, n, self.state.tuning, tuning["breeding"]
        p.long_budget, p.longest_move = tuning["long_budget"], tuning["longest_move"]
        p.members.room = p.breeding.members
        make_population(p, width, &self.memory)
        self.exploring.population, self.lists_isomers = p, "isomer_ceiling" in tuning
        self.exploring.ceiling = tuning.get("isomer_ceiling", 0)
        cdef size_t room = room_for(p, width, self.state.capacity)
        self.tape = Tape(<char*>take(&self.memory, room), 0, room, False, False, 0)
        self.tape.species = self.state.potential.species

    def capsule(self):
        if self.lists_isomers:
            return capsule_of(hop_to_isomer, &self.exploring)
        return capsule_of(explore_family, &self.exploring)

    def population_template(self):
        """What rank 0 needs to make its own copies of this explorer's populations."""
        cdef PopulationTemplate template = PopulationTemplate.__new__(PopulationTemplate)
        template.model, template.width, template.tape = self.population, self.state.width, self.tape
        template.model.walk, template.model.well.intervals = NULL, 0  # both die with the explorer
        return template

    def expect(self, double effort=0, bytes ended=None):
        """Before `Trials.begin`, give the effort; before `Trials.run`, any ended population."""
        self.exploring.effort, self.exploring.is_ending = effort, ended is not None
        if ended is not None:
            read_population(&self.population, ended, self.tape.species)

    def state_in_bytes(self):
        """The population, and the child in hand, which is empty if there is none."""
        cdef Tape tape = self.tape
        population = population_in_bytes(&self.population, &self.tape)
        if self.population.child.stage != IDLE:
            self.pass_own_child(&tape)
        return population, tape.bytes[:tape.place]

    def step(
        self, bytes population, bytes child, uint64_t number, int64_t evaluations, int64_t ahead,
        bint is_alone, bint founds, cnp.ndarray stop,
    ):
        """Go on with a child, or begin one. Returns the population's changes, and the child.

        `ahead` is the work of the steps that are under way beside this one. Without a child, a
        step that `founds` begins a founding trial.
        """
        cdef Population* p = &self.population
        cdef Walk* w = &self.state
        read_population(p, population, self.tape.species)
        if p.members.ranked[0].is_absent if p.members.count else p.budget != NEVER:
            raise ValueError("a stored population has no leader")
        if not has_its_moves(p):
            raise ValueError("a stored population has moves that this search lacks")
        self.read_child(child, founds)
        cdef uint64_t rng = substream(p.history.stream, number)
        cdef Shares births = p.births, hops = p.hops
        cdef int64_t start = p.history.spent + ahead
        cdef double warmth = p.warmth
        if not is_alone:
            p.history.spent = p.history.local_searches = 0
            p.history.walks_done = p.history.walk_cost = 0
        w.rng, w.descent.stop = &rng, <const int*>buffer_of(stop, sizeof(int))
        w.descent.evaluations, w.local_searches, w.segregating = start, 0, False
        w.spacing, w.exchange_cost = p.history.spacing, p.history.exchange_cost
        p.child.born_at += start
        with nogil:
            make_step(p, w, evaluations, is_alone)
        p.child.born_at -= w.descent.evaluations
        p.history.spent += w.descent.evaluations - start
        p.history.local_searches += w.local_searches
        p.history.spacing, p.history.exchange_cost = w.spacing, w.exchange_cost
        if not is_alone:
            add_credits(&p.births, &births, -1)
            add_credits(&p.hops, &hops, -1)
            p.warmth -= warmth
            self.leave_out_old_members()
        return self.state_in_bytes()

    cdef void pass_own_child(self, Tape* tape) noexcept:
        cdef Walk* w = &self.state
        pass_child(tape, &self.population, &w.n, &w.best, &w.base, w.capacity)

    cdef read_child(self, bytes child, bint founds):
        cdef Population* p = &self.population
        cdef Walk* w = &self.state
        cdef Tape tape = Tape(child, 0, len(child), True, False, self.tape.species)
        memset(&p.child, 0, sizeof(Child))
        p.child.stage = FOUNDING_DUE if founds else IDLE
        w.n, w.best.n, w.base.n, w.best.energy, w.base.energy = p.n, 0, 0, INFINITY, INFINITY
        if len(child):
            self.pass_own_child(&tape)
        if tape.is_damaged:
            raise ValueError("a stored child is damaged")
        aim_at(w, w.n)

    cdef void leave_out_old_members(self) noexcept:
        cdef Population* p = &self.population
        cdef int k
        for k in range(p.members.count):
            p.members.ranked[k].is_absent = not p.members.ranked[k].is_new
        for k in range(p.sizes.smallest, p.sizes.largest + 1):
            lowest_at(&p.sizes, k).is_absent = k == p.n or not lowest_at(&p.sizes, k).is_new
