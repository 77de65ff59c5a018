# The births of a population of close-packed clusters, besides those of parents.pxd.

from basics.random cimport chance, random_exponential, uniform
from population.grafting cimport bud, graft
from population.hopping cimport slack_of
from population.keeping cimport is_wanted, keep
from population.mirroring cimport Plane, mirror, tie_images
from population.orbits cimport Tie, cool_tied, scatter_orbits
from population.parents cimport (
    aim_anywhere, annealed, change_size, copied, draw_parent, grown, resized, short_trial,
    short_trial_goes_on,
)
from population.shelling cimport restack_shells
from population.sizes cimport trend
from population.state cimport Birth, Population, is_spent
from search.settling cimport settle
from search.state cimport Cluster, Walk, aim_at, copy_cluster


cdef inline void aim_at_any_or_wanted(Population* p, Walk* w) noexcept nogil:
    aim_at(w, p.n)
    if chance(w.rng, 0.5):
        aim_anywhere(p, w)


cdef inline void cool_new_orbits(
    Population* p, Walk* w, int steps, double coolest, double hottest
) noexcept nogil:
    """Random orbits of a point group, cooled by dynamics that keep the symmetry.

    The first temperature is drawn between the two, which are in units of the population's own.
    """
    cdef Tie* ties = <Tie*>w.own
    aim_anywhere(p, w)
    scatter_orbits(w, w.n, ties)
    cool_tied(w, ties, steps, uniform(w.rng, coolest, hottest) * p.warmth, 0.6 * p.warmth)
    change_size(p, w, w.current.n)


cdef inline void symmetric(Population* p, Walk* w) noexcept nogil:
    """New orbits, cooled slowly from a melt."""
    cool_new_orbits(p, w, 4 * w.tuning.heating.steps, 1.1, 2.2)


cdef inline void quenched(Population* p, Walk* w) noexcept nogil:
    """New orbits, cooled briefly. Long heating turns some metals into hollow shells."""
    cool_new_orbits(p, w, <int>uniform(w.rng, 80, 400), 0.9, 1.6)


cdef inline void crossed(Population* p, Walk* w) noexcept nogil:
    """Parts of two parents, or two parts of one, laid so that atoms coincide along the seam."""
    cdef const Cluster* donor = &draw_parent(p, w, 0).cluster
    copied(p, w)
    if chance(w.rng, 0.5):
        copy_cluster(&w.base, &w.current)
        donor = &w.base
    aim_at_any_or_wanted(p, w)
    graft(w, donor, 1.1)
    change_size(p, w, w.current.n)


cdef inline void mirrored(Population* p, Walk* w) noexcept nogil:
    """One side of a parent doubled in a mirror, and sometimes cooled with that symmetry."""
    cdef Tie* ties = <Tie*>w.own
    cdef Plane plane
    copied(p, w)
    aim_at_any_or_wanted(p, w)
    if mirror(w, 0.08, &plane) and chance(w.rng, 0.4):
        tie_images(w, &plane, ties)
        cool_tied(w, ties, 2 * w.tuning.heating.steps, 1.3 * p.warmth, 0.7 * p.warmth)
    change_size(p, w, w.current.n)


cdef inline void restacked(Population* p, Walk* w) noexcept nogil:
    """The inner shells of a parent, with new outer ones."""
    copied(p, w)
    restack_shells(w)


cdef inline void drifted(Population* p, Walk* w) noexcept nogil:
    """Basin hopping that adds and removes atoms, and so need never break a finished shell.

    It judges each structure against the trend, and keeps whatever is a size's lowest.
    """
    copied(p, w)
    copy_cluster(&w.base, &w.current)
    p.child.progress.count = 0


cdef inline bint drift_goes_on(Population* p, Walk* w) noexcept nogil:
    if p.child.progress.count >= w.tuning.patience:
        aim_at(w, w.base.n)
        return False
    p.child.progress.count += 1
    cdef int change = 1 + <int>((1 if chance(w.rng, 0.4) else 5) * random_exponential(w.rng))
    if chance(w.rng, 0.5 + 0.2 * (w.base.n > p.n) - 0.2 * (w.base.n < p.n)):
        change = -change
    elif w.potential.support == NULL and chance(w.rng, 0.6):
        bud(w)
        change = w.current.n - w.base.n
    if not is_spent(p) and p.sizes.smallest <= w.base.n + change <= p.sizes.largest:
        drift_to(p, w, w.base.n + change)
    copy_cluster(&w.current, &w.base)
    return True


cdef inline void drift_to(Population* p, Walk* w, int n) noexcept nogil:
    change_size(p, w, n)
    cdef double allowed = trend(&p.sizes, w.n) - trend(&p.sizes, w.base.n)
    allowed += w.tuning.temperature * random_exponential(w.rng)
    settle(w, NULL, False, allowed + slack_of(w))
    if w.current.energy < w.base.energy + allowed:
        copy_cluster(&w.base, &w.current)
        copy_cluster(&w.best, &w.current)
        if is_wanted(p, w, 2 * w.tuning.usual.gain):
            keep(p, w)


cdef inline Birth birth_number(const Population* p, int number) noexcept nogil:
    cdef bint free = p.walk.potential.support == NULL
    cdef bint has_sizes = p.sizes.smallest < p.sizes.largest
    cdef bint recasts = p.usual.ordering.recast_weight > 0
    cdef const Birth* births = [
        Birth(short_trial, short_trial_goes_on, 0.5, needs_parent=False),
        Birth(grown, NULL, 0.5, needs_parent=False),
        Birth(symmetric, NULL, 3 * free, needs_parent=False),  # it gains seldom, but opens funnels
        Birth(copied, NULL, 1, needs_parent=True),
        Birth(resized, NULL, 1, needs_parent=True),
        Birth(crossed, NULL, free, needs_parent=True),
        Birth(mirrored, NULL, 3 * free, needs_parent=True),
        Birth(drifted, drift_goes_on, 2 * has_sizes, needs_parent=True),
        Birth(annealed, NULL, 2, needs_parent=True),
        Birth(quenched, NULL, p.usual.quench_weight * free, needs_parent=False),
        Birth(restacked, NULL, 3 * recasts, needs_parent=True),
        Birth(NULL, NULL, 0, needs_parent=False),
    ]
    # Revision 3's table ends here: even a birth of no weight draws a number, and changes trials.
    if births[number].begin == quenched and not p.usual.quench_weight:
        return Birth(NULL, NULL, 0, needs_parent=False)
    return births[number]
