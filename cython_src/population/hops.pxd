# The hops that a population of close-packed clusters chooses among.

from libc.math cimport INFINITY

from basics.random cimport chance, random_exponential, uniform
from population.grafting cimport bud, graft, prune
from population.mirroring cimport Plane, mirror
from population.state cimport Offer
from search.dynamics cimport heat
from search.hops cimport carve_and_regrow, displace, peel_and_regrow, regrow, symmetrise_and_regrow
from search.isomer_moves cimport open_square, shake_near, twist
from search.recasting cimport recast, recast_carved, recast_peeled
from search.reordering cimport cool_order, reshuffle
from search.species cimport recolour
from search.state cimport Walk, aim_at, relax
from search.support cimport recentre
from search.support_moves cimport regrow_on_support, reseat


cdef inline void bring_to_size(Walk* w) noexcept nogil:
    """Remove or add surface atoms until the current cluster has the walk's size."""
    if w.current.n > w.n + 2 and chance(w.rng, 0.5):
        prune(w)
    recentre(w)
    regrow(w)


cdef inline void relax_and_resize(Walk* w) noexcept nogil:
    """A cluster of the wrong size is relaxed first, which shows its loosest atoms."""
    if w.current.n != w.n:
        relax(w, &w.current, w.potential, w.tuning.rough_tolerance, INFINITY)
    bring_to_size(w)


cdef inline void graft_itself(Walk* w) noexcept nogil:
    """Replace a part of the cluster by a turned copy of another part."""
    graft(w, &w.base, 1.1 if chance(w.rng, 0.5) else 1.5)
    relax_and_resize(w)


cdef inline void mirror_itself(Walk* w) noexcept nogil:
    """Replace one side by the mirror image of the other."""
    cdef Plane plane
    mirror(w, 0.03 if chance(w.rng, 0.5) else 0.12, &plane)
    relax_and_resize(w)


cdef inline void bud_and_prune(Walk* w) noexcept nogil:
    """Copy the surroundings of a well-bound atom to the surface, and remove as many atoms."""
    bud(w)
    relax(w, &w.current, w.potential, w.tuning.rough_tolerance, INFINITY)
    bring_to_size(w)


cdef inline void shake_region(Walk* w) noexcept nogil:
    shake_near(w, uniform(w.rng, 1.2, 3.5), uniform(w.rng, 0.3, 0.5))


cdef inline void open_squares(Walk* w) noexcept nogil:
    open_square(w)
    while chance(w.rng, 0.5):
        open_square(w)


cdef inline void swell(Walk* w) noexcept nogil:
    """Add a few atoms, relax, and take as many away; or the reverse."""
    cdef int n = w.n, change = min(1 + <int>(3 * random_exponential(w.rng)), n // 4, 12)
    aim_at(w, n + change if chance(w.rng, 0.6) else n - change)
    bring_to_size(w)
    relax(w, &w.current, w.potential, w.tuning.rough_tolerance, INFINITY)
    aim_at(w, n)
    bring_to_size(w)


cdef inline Offer hop_number(const Walk* w, int number) noexcept nogil:
    """The table of hops. Where a weight is a condition, it is 1 if that holds and 0 if not."""
    cdef bint free = w.potential.support == NULL
    cdef int recasting = w.tuning.ordering.recast_weight
    cdef const Offer* offers = [
        Offer(heat, 1),
        Offer(swell, 1),
        Offer(displace, 1),
        Offer(peel_and_regrow, 1),
        Offer(open_squares, 1),
        Offer(shake_region, 1),
        Offer(twist, free),
        Offer(mirror_itself, free),
        Offer(graft_itself, free),
        Offer(bud_and_prune, free),
        Offer(carve_and_regrow, free),
        Offer(symmetrise_and_regrow, free),
        Offer(regrow_on_support, not free),
        Offer(reseat, not free),
        Offer(recolour, w.tuning.recolour > 0),
        Offer(reshuffle, w.tuning.reshuffle > 0),
        Offer(cool_order, w.tuning.ordering.slow_weight),
        Offer(recast, recasting),
        Offer(recast_carved, 2 * recasting),
        Offer(recast_peeled, recasting),
        Offer(NULL, 0),
    ]
    return offers[number]
