# A style: the numbers that steer a walk, drawn from wide ranges and passed on to its children.

from libc.stdint cimport uint64_t

from basics.random cimport chance, uniform
from search.state cimport Tuning
from simd.vector cimport exponential, lane, real, splat


cdef enum Gene:
    HEAT_LENGTH, COOLING, ACCEPTANCE, KEPT, OFFSET, CONTINUING, NUCLEUS, PULL, CANDIDATES, SLACK
    LOOSE, TRUE_WELL, PATIENCE, LENIENCE
    GENES


cdef struct Style:
    real genes[<int>GENES]  # each from 0 to 1


cdef inline void draw_style(Style* style, const Style* parent, uint64_t* rng) noexcept nogil:
    """Most children take most of their parent's."""
    cdef bint inherits = parent != NULL and chance(rng, 0.7)
    cdef int k
    for k in range(<int>GENES):
        style.genes[k] = parent.genes[k] if inherits and chance(rng, 0.8) else uniform(rng, 0, 1)


cdef inline real spread(real least, real logarithmic_range, real gene) noexcept nogil:
    return least * lane(exponential(splat(logarithmic_range * gene)), 0)


cdef inline void apply_style(Tuning* t, const Style* style, int n, real warmth) noexcept nogil:
    cdef const real* g = &style.genes[0]
    t.heating.steps = <int>spread(80, 2, g[<int>HEAT_LENGTH])
    t.heating.cooling = 0.55 + 0.35 * g[<int>COOLING]
    t.temperature = spread(0.7 * warmth, 2.4, g[<int>ACCEPTANCE])
    t.least_kept, t.most_kept = 0.3 + 0.5 * g[<int>KEPT], 0.75 + 0.22 * g[<int>KEPT]
    t.offset = 1 + 2 * g[<int>OFFSET]
    t.continuation, t.restack = min(1, 1.5 * g[<int>CONTINUING]), 1 - 0.7 * g[<int>CONTINUING]
    t.largest_nucleus = <int>(12 + (min(n, 150) - 12) * g[<int>NUCLEUS] * g[<int>NUCLEUS])
    t.pull = 0.6 * g[<int>PULL] * g[<int>PULL] * g[<int>PULL]
    t.usual.candidates = <int>(3.5 * g[<int>CANDIDATES])
    t.hopeless = spread(1.5, 1.4, g[<int>SLACK])
    t.patience = <int>spread(25, 2.3, g[<int>PATIENCE])
    t.loose = 7 + <int>(4.9 * g[<int>LOOSE])
