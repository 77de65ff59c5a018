# A population as bytes, for messages and checkpoints.
#
# One function both writes and reads each part, so the two cannot disagree. Bytes may come from a
# damaged file, so every number that is used as an index is checked as it is read.

from libc.math cimport INFINITY
from libc.string cimport memcpy

from population.fatigue cimport MOST_HILLS
from population.members cimport Member, Shape
from population.shares cimport MOST_MOVES, Shares
from population.sizes cimport MOST_LARGER, MOST_SIZES, MOST_SMALLER, lowest_at
from population.state cimport POLISHING, Child, History, Population
from population.styles cimport Style
from search.state cimport Cluster
from simd.vector cimport real


cdef struct Tape:
    char* bytes
    size_t place, end
    bint is_reading, is_damaged
    int species  # of the potential


cdef inline size_t room_for(const Population* p, int width, int capacity) noexcept nogil:
    """Enough bytes for a whole population, or for a child with room for `capacity` atoms."""
    cdef size_t atoms = (p.breeding.members + MOST_SIZES + 1) * (p.n + MOST_LARGER) + 2 * capacity
    return sizeof(Population) + atoms * (width * sizeof(real) + 1)


cdef inline void pass_bytes(Tape* tape, void* value, size_t size) noexcept nogil:
    tape.is_damaged |= tape.place + size > tape.end
    if tape.is_damaged:
        return
    if tape.is_reading:
        memcpy(value, tape.bytes + tape.place, size)
    else:
        memcpy(tape.bytes + tape.place, value, size)
    tape.place += size


cdef inline void pass_int(Tape* tape, int* value, int least, int most) noexcept nogil:
    pass_bytes(tape, value, sizeof(int))
    if tape.is_damaged or not least <= value[0] <= most:
        tape.is_damaged, value[0] = True, least


cdef inline void pass_flag(Tape* tape, bint* value) noexcept nogil:
    pass_int(tape, <int*>value, 0, 1)


cdef inline void pass_cluster(Tape* tape, Cluster* cluster, int least, int most) noexcept nogil:
    """Of `least` to `most` atoms."""
    cdef unsigned char kind
    cdef int i
    pass_int(tape, &cluster.n, least, most)
    pass_bytes(tape, &cluster.energy, sizeof(double))
    pass_bytes(tape, cluster.points, cluster.n * cluster.width * sizeof(real))
    for i in range(cluster.n):
        kind = <unsigned char>cluster.kinds[i]
        pass_bytes(tape, &kind, 1)
        tape.is_damaged |= kind >= tape.species
        cluster.kinds[i] = kind


cdef inline void pass_member(Tape* tape, Member* member, int least, int most) noexcept nogil:
    """An absent one goes without its coordinates and its style."""
    pass_flag(tape, &member.is_absent)
    pass_bytes(tape, &member.score, sizeof(double))
    pass_bytes(tape, &member.shape, sizeof(Shape))
    if member.is_absent:
        pass_bytes(tape, &member.cluster.energy, sizeof(double))
    else:
        pass_bytes(tape, &member.style, sizeof(Style))
        pass_cluster(tape, &member.cluster, least, most)
    if tape.is_reading:
        member.is_new = False


cdef inline void pass_shares(Tape* tape, Shares* shares) noexcept nogil:
    pass_int(tape, &shares.count, 1, MOST_MOVES)
    pass_bytes(tape, &shares.even, sizeof(double))
    pass_bytes(tape, shares.weights, shares.count * sizeof(double))
    pass_bytes(tape, shares.uses, shares.count * sizeof(double))
    pass_bytes(tape, shares.costs, shares.count * sizeof(double))
    pass_bytes(tape, shares.gains, shares.count * sizeof(double))


cdef inline void pass_population(Tape* tape, Population* p) noexcept nogil:
    """All but the child in hand."""
    cdef bint has_champion = p.champion.energy < INFINITY
    cdef int k
    pass_bytes(tape, &p.history, sizeof(History))
    pass_bytes(tape, &p.budget, sizeof(p.budget))
    pass_bytes(tape, &p.fresh_until, sizeof(p.fresh_until))
    pass_bytes(tape, &p.warmth, sizeof(double))
    pass_shares(tape, &p.births)
    pass_shares(tape, &p.hops)
    pass_int(tape, &p.fatigue.count, 0, MOST_HILLS)
    pass_bytes(tape, p.fatigue.hills, p.fatigue.count * sizeof(Shape))
    pass_flag(tape, &has_champion)
    pass_cluster(tape, &p.champion, p.n * has_champion, p.n)
    pass_int(tape, &p.members.count, has_champion, p.members.room * has_champion)
    for k in range(p.members.count):
        pass_member(tape, &p.members.ranked[k], p.n, p.n)
    pass_int(tape, &p.sizes.smallest, max(p.n - MOST_SMALLER, 1), p.n)
    pass_int(tape, &p.sizes.largest, p.n, p.n + MOST_LARGER)
    pass_bytes(tape, &p.sizes.bulk, sizeof(double))
    pass_bytes(tape, &p.sizes.surface, sizeof(double))
    for k in range(p.sizes.smallest, p.sizes.largest + 1):
        pass_member(tape, lowest_at(&p.sizes, k), k, k)


cdef inline void pass_child(
    Tape* tape, Population* p, int* size, Cluster* best, Cluster* base, int capacity
) noexcept nogil:
    """The child in hand, the size that it is aimed at, and its two structures."""
    pass_bytes(tape, &p.child, sizeof(Child))
    tape.is_damaged |= not (0 <= p.child.stage <= POLISHING and 0 <= p.child.birth < p.births.count)
    pass_bytes(tape, &p.style, sizeof(Style))
    pass_int(tape, size, p.sizes.smallest, p.sizes.largest)
    pass_cluster(tape, best, 0, capacity)
    pass_cluster(tape, base, 0, capacity)
