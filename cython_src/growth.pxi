# Growing a cluster to its size, and rearranging its surface, on the dynamic lattice.

from libc.math cimport INFINITY, cbrt, fabs
from libc.stdint cimport int64_t, uint64_t


# ljmpi.methods.auto explains these, and sets them.
cdef struct Effort:
    int candidates, anneals
    double sweeps, hot, tolerance


cdef struct Tuning:
    Effort usual, last
    int starts, patience, smallest_nucleus, largest_nucleus, loose, most_evaluations
    double first_phase, squeeze, continuation, restack, vacancy
    double least_kept, most_kept, offset, growth, pull
    double softness, cold, margin
    double step_cap, rough_tolerance, optimism, hopeless


cdef struct Cluster:
    int n
    double energy
    real* points


cdef struct Walk:
    int n
    Tuning tuning
    Descent descent
    Lattice lattice
    Cluster best, current, spare
    real* scratch
    uint64_t* rng
    int64_t local_searches


cdef double LOWER = 5e-4  # smaller gains are lost in single precision


cdef int make_walk(Walk* w, int n, Memory memory) except -1:
    w.n = n
    make_descent(&w.descent, n, memory)
    # A compact cluster has about 15 n^(2/3) places. One that has more loses some, harmlessly.
    make_lattice(&w.lattice, n, 100 + 30 * <int>(cbrt(n * n) + 0.5), memory)
    w.best.points = memory.reals(3 * n)
    w.current.points = memory.reals(3 * n)
    w.spare.points = memory.reals(3 * n)
    w.scratch = memory.reals(padded(n))
    return 0


cdef void relax(
    Walk* w, Cluster* cluster, const Potential* potential, double tolerance, double to_beat
) noexcept nogil:
    """Gives up early once the energy is unlikely to end below `to_beat`."""
    cdef Goal goal = make_goal(tolerance, w.tuning.step_cap, w.tuning.most_evaluations)
    goal.abandon_above, goal.optimism = to_beat, w.tuning.optimism
    set_points(&w.descent, cluster.points, cluster.n)
    cdef Status status = lbfgs(&w.descent, potential, &goal)
    w.local_searches += potential == &LENNARD_JONES
    cluster.energy = INFINITY if status == NOT_FINITE else w.descent.energy
    to_points(w.descent.x, cluster.n, cluster.points)


cdef void lay_lattice(Walk* w, SiteKind kind, const real* vacancy, real pull) noexcept nogil:
    find_sites(&w.lattice.sites, w.current.points, w.current.n, w.tuning.loose, kind, vacancy)
    tabulate(&w.lattice, w.tuning.softness, pull)
    occupy_as_given(&w.lattice)


cdef void grow(Walk* w, SiteKind kind, const real* vacancy) noexcept nogil:
    """Bring the current cluster to full size, part of a layer at a time."""
    cdef const Tuning* t = &w.tuning
    cdef Cluster* cluster = &w.current
    # Some structures form only in hasty growth, and others only when it is careful and compact.
    cdef real pull = t.pull * uniform(w.rng, 0, 1) * uniform(w.rng, 0, 1)
    cdef double sweeps = uniform(w.rng, 0, t.usual.sweeps)
    cdef int wanted, added, moves
    while cluster.n < w.n and not stopped(&w.descent):
        lay_lattice(w, kind, vacancy, pull)
        wanted = min(w.n, <int>(cluster.n * t.growth) + 1) - cluster.n
        added = add_atoms(&w.lattice, wanted, t.cold, w.rng)
        if added:
            moves = <int>(sweeps * (w.lattice.sites.movable + added))
            anneal(&w.lattice, moves, t.usual.hot, t.cold, 1, INFINITY, w.rng)
        if w.lattice.found:
            cluster.n = place_atoms(&w.lattice, 0, cluster.points)
        else:
            centre(cluster.points, cluster.n)
            surface_site(cluster.points, cluster.n, cluster.points + 3 * cluster.n, w.rng)
            cluster.n += 1
        if cluster.n < w.n:
            relax(w, cluster, &LENNARD_JONES, t.rough_tolerance, INFINITY)


cdef bint rearrange(Walk* w, const Effort* effort, const real* vacancy) noexcept nogil:
    """Try the lattice's lowest arrangements until one relaxes below the current cluster."""
    cdef const Tuning* t = &w.tuning
    cdef Lattice* lattice = &w.lattice
    cdef int wanted = min(effort.candidates, <int>MOST_ARRANGEMENTS), k
    if wanted == 0:
        return False
    lay_lattice(w, HOLLOWS, vacancy, 0)
    cdef double present = lattice.energy
    cdef int moves = <int>(effort.sweeps * lattice.sites.movable)
    for k in range(effort.anneals):
        anneal(lattice, moves, effort.hot, t.cold, wanted, present, w.rng)
    for k in range(lattice.found):
        if lattice.energies[k] > present + t.margin:
            break
        w.spare.n = place_atoms(lattice, k, w.spare.points)
        relax(w, &w.spare, &LENNARD_JONES, effort.tolerance, w.current.energy)
        if w.spare.energy < w.current.energy - LOWER:
            w.current, w.spare = w.spare, w.current
            return True
    return False


cdef void settle(Walk* w, const real* vacancy) noexcept nogil:
    """Relax the current cluster, and rearrange it for as long as that lowers the energy."""
    cdef double hopeless = w.best.energy + w.tuning.hopeless
    relax(w, &w.current, &LENNARD_JONES, w.tuning.usual.tolerance, hopeless)
    # A cluster with the best one's energy is that one again, and has been through this.
    while (
        w.current.energy < hopeless and fabs(w.current.energy - w.best.energy) > LOWER
        and not stopped(&w.descent) and rearrange(w, &w.tuning.usual, vacancy)
    ):
        pass


cdef void settle_finely(Walk* w, const real* vacancy) noexcept nogil:
    """Large clusters have many surfaces within 0.1 of each other, which only relaxing can rank."""
    if w.tuning.last.candidates > 0:
        relax(w, &w.current, &LENNARD_JONES, w.tuning.last.tolerance, INFINITY)
        while not stopped(&w.descent) and rearrange(w, &w.tuning.last, vacancy):
            pass
