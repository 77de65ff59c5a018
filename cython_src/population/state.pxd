# What a population works with, and what a family of clusters has to give it.

from libc.stdint cimport int64_t, uint64_t

from minimisers.descent cimport stopped
from population.fatigue cimport Fatigue
from population.members cimport Members, Shape
from population.shares cimport Shares
from population.sizes cimport Sizes
from population.styles cimport TRUE_WELL, Style, apply_style
from potentials.splines cimport Spline
from search.state cimport Cluster, Move, Progress, Tuning, Walk

cdef extern from *:
    const int64_t NEVER "INT64_MAX"


# ljmpi.methods.default.population explains these, and sets them.
cdef struct Breeding:
    int members, rivals, short_walks, glance, patience
    double resemblance, fewer_atoms, more_atoms, evaluations_a_size, one_size
    double opening, closing, focus, size_pull, promise
    double even_share, left_out, first_warmth, melting, tiring, hill_height, hill_width
    double brief_closing, brief_effort, restarting


# A way to make a child. It leaves the child as the current cluster, and the walk aimed at its size.
cdef struct Birth:
    void (*begin)(Population* p, Walk* w) noexcept nogil
    # NULL, or one more piece of a long birth, which may pause in between. False after the last.
    bint (*go_on)(Population* p, Walk* w) noexcept nogil
    double weight  # its share before anything is learned; 0 if it cannot be made
    bint needs_parent


# A hop, and its share before anything is learned: 0 if it cannot be made for this system.
cdef struct Offer:
    Move move
    int weight


# All that differs between close-packed atoms, open networks and molecules. Energies and lengths
# are in the scale of a bond. Nothing may be remembered from one call to the next, apart from the
# walk's best and base, its `spacing` and its `exchange_cost`: the next call may be on another rank.
cdef struct Family:
    Move start  # a random cluster of the walk's size and counts
    Move resize  # bring the current cluster, of any size, to the walk's size and counts
    int size_step  # a population works at sizes that differ by multiples of this; 0 for no others
    # Relax the current cluster and set its energy. Cheap improvements follow, unless it is more
    # than `slack` above the base. A `fresh` cluster has been grown, and not just disturbed.
    void (*settle)(Walk* w, bint fresh, double slack) noexcept nogil
    void (*converge)(Walk* w, Cluster* cluster) noexcept nogil  # only relax, and tightly
    Move last_effort  # a costly improvement of the current cluster, once a trial; or NULL
    void (*measure_shape)(Walk* w, const Cluster* cluster, Shape* shape) noexcept nogil
    # The tables of births and of hops. Each ends with a NULL, after at most MOST_MOVES.
    Birth (*birth_number)(const Population* p, int number) noexcept nogil
    Offer (*hop_number)(const Walk* w, int number) noexcept nogil
    Move heat  # the hop that is molecular dynamics, whose temperature is learned; or NULL
    # A short trial of its own, as in search/walk.pxd. With NULL it is starts, and then hops.
    void (*begin_walk)(Walk* w, Progress* progress, bint has_parent) noexcept nogil
    bint (*continue_walk)(Walk* w, Progress* progress) noexcept nogil


cdef enum Stage:
    IDLE
    FOUNDING_DUE  # it is to begin a short trial that founds the population
    FOUNDING
    BEING_BORN
    ON_PROBATION  # a few hops show whether it deserves more
    PROMISING
    RESTARTED  # a short trial from the champion
    POLISHING


# The child in hand. Its structures are the walk's best and base.
cdef struct Child:
    int stage, birth
    Progress progress  # of its birth
    int failures, patience  # hops in a row that did not lower it, and how many end its walk
    double trend, bar  # the usual energy at its size, and that below which it gets hops
    double worth  # of what it has added to the population
    int64_t born_at  # in evaluations


# How far a population of revision 4 has come. Work is counted in evaluations.
cdef struct History:
    uint64_t stream  # of random numbers
    double effort  # its budget, in short trials
    double size_range  # the share of the widest range of sizes that it may work on
    int walks_begun, walks_done  # the short trials that found it
    int64_t walk_cost  # of those that are done
    int64_t spent, local_searches
    double spacing, exchange_cost  # as a walk last measured them


cdef struct Population:
    Walk* walk  # NULL on rank 0, which only keeps the members
    Family family
    Breeding breeding
    Tuning usual  # of a short trial
    Spline well  # the model's own, for the lattice; it has no intervals in a mixture
    int n  # the wanted size; the walk's is that of the child in hand
    int64_t budget  # of evaluations; NEVER until the founding trials have shown it
    int64_t long_budget  # beyond this, budgets grow more slowly
    int64_t longest_move  # the most evaluations that nothing can interrupt
    double focus  # on the wanted size, which grows as the budget is spent
    double warmth  # the temperature of dynamics, which is kept just below melting
    int64_t fresh_until  # the evaluations at which its leader is next penalised
    History history
    Cluster champion  # the lowest of the wanted size
    Fatigue fatigue
    Members members
    Sizes sizes
    Shares births, hops
    Style style
    Child child


cdef inline bint is_spent(const Population* p) noexcept nogil:
    return p.walk.descent.evaluations >= p.budget or stopped(&p.walk.descent)


cdef inline void set_warmth(Population* p, double warmth) noexcept nogil:
    p.warmth = warmth
    p.walk.tuning.heating.coolest, p.walk.tuning.heating.hottest = 0.85 * warmth, 1.15 * warmth


cdef inline void adopt_style(Population* p, Walk* w) noexcept nogil:
    """Steer the walk by the style of the child in hand."""
    w.tuning = p.usual
    apply_style(&w.tuning, &p.style, w.n, p.warmth)
    set_warmth(p, p.warmth)
    w.lattice.profile = NULL
    if p.well.intervals and p.style.genes[<int>TRUE_WELL] < 0.5:
        w.lattice.profile = &p.well


cdef inline void drop_style(Population* p, Walk* w) noexcept nogil:
    """Steer the walk as a short trial is."""
    w.tuning, w.lattice.profile = p.usual, NULL
