# One trial of the default search: a few random starts, then monotonic hopping from the best.

from libc.math cimport INFINITY, cbrt, sqrt


cdef double CLOSEST_SCATTERED = 0.75
cdef double NUCLEUS_TOLERANCE = 0.1


cdef void scatter(Walk* w, int n) noexcept nogil:
    """Start the current cluster afresh: n atoms at random in a ball, at about solid density."""
    cdef real* point
    cdef double radius = 0.55 * cbrt(n)
    w.current.n = 0
    while w.current.n < n:
        point = w.current.points + 3 * w.current.n
        random_in_ball(w.rng, point)
        set_scaled(point, point, radius)
        if nearest_squared(w.current.points, w.current.n, point) > CLOSEST_SCATTERED ** 2:
            w.current.n += 1
        else:
            radius *= 1.002  # so that a jammed ball cannot hold the loop


cdef void first_phase(Walk* w) noexcept nogil:
    """Relax on a random modified potential. Weights fall as 1/n, as each atom has n partners."""
    cdef int n = w.current.n
    cdef double p = 4 + random_below(w.rng, 3), mu = uniform(w.rng, 0, 10) / n
    cdef double diameter = cbrt(1.3 * n - 6.5) - 1.1 + uniform(w.rng, -0.2, 0.6)  # equation 8
    cdef double beta = 40.0 / n if chance(w.rng, 0.3) else 0
    cdef Potential potential = make_potential(p, mu, beta, max(diameter, 1.0))
    relax(w, &w.current, &potential, w.tuning.rough_tolerance, INFINITY)


cdef void start_from_nucleus(Walk* w) noexcept nogil:
    """A few atoms order themselves in one local search, where many would freeze into a glass."""
    cdef const Tuning* t = &w.tuning
    cdef double draw = uniform(w.rng, 0, 1)
    cdef double extra = draw * sqrt(draw) * (t.largest_nucleus + 1 - t.smallest_nucleus)
    scatter(w, min(w.n, t.smallest_nucleus + <int>extra))
    if chance(w.rng, t.first_phase):
        first_phase(w)
    relax(w, &w.current, &LENNARD_JONES, NUCLEUS_TOLERANCE, INFINITY)
    grow(w, CONTINUATIONS if chance(w.rng, t.continuation) else HOLLOWS, NULL)


cdef void resume_from_best(Walk* w) noexcept nogil:
    w.current.n, w.current.energy = w.n, w.best.energy
    copy_points(w.current.points, w.best.points, w.n)


cdef void remove_highest(Cluster* cluster, real* scores, real* removed) noexcept nogil:
    cdef int top = 0, i
    for i in range(cluster.n):
        if scores[i] > scores[top]:
            top = i
    cluster.n -= 1
    scores[top] = scores[cluster.n]
    for i in range(3):
        removed[i] = cluster.points[3 * top + i]
        cluster.points[3 * top + i] = cluster.points[3 * cluster.n + i]


cdef void carve_and_regrow(Walk* w) noexcept nogil:
    """Keep a ball of atoms off the centre, which shifts the core and lets the rest restack."""
    cdef const Tuning* t = &w.tuning
    cdef real* points = w.current.points
    cdef int kept = max(2, <int>(w.n * uniform(w.rng, t.least_kept, t.most_kept))), i
    cdef real point[3]
    centre(points, w.n)
    random_in_ball(w.rng, point)
    for i in range(3 * w.n):
        points[i] += t.offset * point[i % 3]
    for i in range(w.n):
        w.scratch[i] = dot3(points + 3 * i, points + 3 * i)
    while w.current.n > kept:
        remove_highest(&w.current, w.scratch, point)
    if chance(w.rng, t.restack) or not chance(w.rng, t.continuation):
        grow(w, HOLLOWS, NULL)
    else:
        grow(w, CONTINUATIONS, NULL)
    if chance(w.rng, t.squeeze):
        first_phase(w)


cdef void open_vacancy(Walk* w) noexcept nogil:
    """Move the most squeezed inner atom to the surface, and keep its place empty."""
    cdef real vacancy[3]
    cdef int i
    set_points(&w.descent, w.current.points, w.n)
    share_energy(&LENNARD_JONES, w.descent.x, w.n, w.scratch)
    w.descent.evaluations += 1
    find_neighbours(&w.lattice.sites, w.current.points, w.n)
    for i in range(w.n):
        if w.lattice.sites.degree[i] < BURIED:
            w.scratch[i] = -INFINITY
    remove_highest(&w.current, w.scratch, vacancy)
    grow(w, HOLLOWS, vacancy)
    settle(w, vacancy)
    if w.current.energy < w.best.energy + w.tuning.margin:
        settle_finely(w, vacancy)


cdef bint keep_if_lower(Walk* w) noexcept nogil:
    if w.current.n < w.n or not w.current.energy < w.best.energy - LOWER:
        return False
    w.best, w.current = w.current, w.best
    return True


cdef void walk(Walk* w) noexcept nogil:
    cdef int starts = 0, failures = 0
    w.best.energy = INFINITY
    while starts < w.tuning.starts or w.best.energy == INFINITY:
        if stopped(&w.descent):
            return
        start_from_nucleus(w)
        settle(w, NULL)
        keep_if_lower(w)
        starts += 1

    while failures < w.tuning.patience and not stopped(&w.descent):
        resume_from_best(w)
        carve_and_regrow(w)
        settle(w, NULL)
        if keep_if_lower(w):
            failures = 0
        else:
            # Coming back to the same minimum says more against going on than landing above it.
            failures += 2 if w.current.energy < w.best.energy + 10 * LOWER else 1

    if stopped(&w.descent):
        return
    resume_from_best(w)
    settle_finely(w, NULL)
    keep_if_lower(w)
    if chance(w.rng, w.tuning.vacancy):
        resume_from_best(w)
        open_vacancy(w)
        keep_if_lower(w)
