# Rank 0's copy of a population, which takes in the results of its steps.

from basics.random cimport chance, substream
from population.keeping cimport (
    applicant_of, copy_member, crown, empty_population, enrol, make_population,
    penalise_stale_leader, qualifies,
)
from population.members cimport Member
from population.state cimport NEVER
from population.steps cimport end_founding, founding_walks


cdef read_population(Population* p, bytes data, int species):
    cdef Tape tape = Tape(data, 0, len(data), True, False, species)
    empty_population(p)
    pass_population(&tape, p)
    if tape.is_damaged:
        raise ValueError("a stored population is damaged")


cdef bytes population_in_bytes(Population* p, const Tape* blank):
    cdef Tape tape = blank[0]
    pass_population(&tape, p)
    return tape.bytes[:tape.place]


cdef void take_applicant(Population* p, const Member* member) noexcept nogil:
    if not member.is_absent:
        copy_member(applicant_of(p), member)
        if qualifies(p, p.usual.usual.gain):
            enrol(p, p.usual.usual.gain, p.history.spent)


cdef class SharedPopulation:
    cdef Memory memory
    cdef Population whole, changes
    cdef Tape tape

    cdef allocate(self, const Population* model, int width, const Tape* blank):
        self.whole = self.changes = model[0]
        make_population(&self.whole, width, &self.memory)
        make_population(&self.changes, width, &self.memory)
        self.tape = blank[0]
        self.tape.bytes = <char*>take(&self.memory, blank.end)

    def __dealloc__(self):
        release(&self.memory)

    @property
    def spent(self):
        """The evaluations of the steps that it has taken in."""
        return self.whole.history.spent

    @property
    def budget(self):
        """In evaluations; None until the founding trials have ended."""
        return None if self.whole.budget == NEVER else self.whole.budget

    @property
    def short_trial_cost(self):
        """In evaluations."""
        return self.whole.history.walk_cost / <double>max(self.whole.history.walks_done, 1)

    @property
    def lowest(self):
        """The champion's energy, in bonds and in single precision."""
        return self.whole.champion.energy

    def claim_founding_walk(self):
        """Whether a founding trial has yet to begin. If so, it now counts as begun."""
        if self.whole.history.walks_begun >= founding_walks(&self.whole):
            return False
        self.whole.history.walks_begun += 1
        return True

    def replace(self, bytes population):
        read_population(&self.whole, population, self.tape.species)

    def in_bytes(self):
        return population_in_bytes(&self.whole, &self.tape)

    def without_last_effort(self):
        """Its bytes, as those of a short trial, which ends with its champion as that stands."""
        cdef double effort = self.whole.history.effort
        self.whole.history.effort = 1
        population = self.in_bytes()
        self.whole.history.effort = effort
        return population

    def sample_in_bytes(self, uint64_t number, int structures):
        """With the coordinates of only the leader and about this many others, drawn at random."""
        cdef Population* p = &self.whole
        cdef uint64_t rng = substream(p.history.stream, ~number)
        cdef int sizes = p.sizes.largest - p.sizes.smallest, k
        cdef double each = structures / (2.0 if sizes else 1.0)
        cdef Member* member
        for k in range(1, p.members.count):
            p.members.ranked[k].is_absent = not chance(&rng, each / p.members.count)
        for k in range(p.sizes.smallest, p.sizes.largest + 1):
            member = lowest_at(&p.sizes, k)
            member.is_absent = member.score == INFINITY or not chance(&rng, each / (sizes + 1))
        sample = self.in_bytes()
        for k in range(p.members.count):
            p.members.ranked[k].is_absent = False
        for k in range(p.sizes.smallest, p.sizes.largest + 1):
            lowest_at(&p.sizes, k).is_absent = lowest_at(&p.sizes, k).score == INFINITY
        return sample

    def absorb(self, bytes changes, int steps_under_way):
        """Take in what a step has found and learned."""
        cdef Population* p = &self.whole
        cdef Population* step = &self.changes
        cdef int k
        read_population(step, changes, self.tape.species)
        p.history.spent += step.history.spent
        p.history.local_searches += step.history.local_searches
        p.history.walks_done += step.history.walks_done
        p.history.walk_cost += step.history.walk_cost
        p.history.spacing = step.history.spacing
        p.history.exchange_cost = step.history.exchange_cost
        add_credits(&p.births, &step.births, 1)
        add_credits(&p.hops, &step.hops, 1)
        # Steps that saw the same temperature all correct it the same way.
        p.warmth += step.warmth / max(1, steps_under_way / 2.0)
        p.warmth = min(max(p.warmth, 0.01), 1.5)
        for k in range(step.members.count):
            take_applicant(p, &step.members.ranked[k])
        for k in range(
            max(p.sizes.smallest, step.sizes.smallest), min(p.sizes.largest, step.sizes.largest) + 1
        ):
            take_applicant(p, lowest_at(&step.sizes, k))
        crown(p, &step.champion)
        if p.budget != NEVER:
            penalise_stale_leader(p, p.history.spent)
        elif p.history.walks_done == founding_walks(p):
            end_founding(p)


cdef class PopulationTemplate:
    """Makes empty populations. It takes kilobytes, where an explorer takes many megabytes."""

    cdef Population model
    cdef int width
    cdef Tape tape

    def new_population(self):
        cdef SharedPopulation shared = SharedPopulation.__new__(SharedPopulation)
        shared.allocate(&self.model, self.width, &self.tape)
        return shared
