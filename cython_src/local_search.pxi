# The plain and the two-phase local search, in double precision.

cdef double STEP_CAP = 0.3  # a longer step blows apart the cluster that the first phase compressed
cdef double FIRST_PHASE_TOLERANCE = 1e-2
cdef double TRIAL_TOLERANCE = 1e-5  # leaves an error of about 1e-10 N in the energy
cdef double TIGHT_TOLERANCE = 1e-9


cdef inline int evaluation_limit(int n) noexcept nogil:
    return 10000 + 100 * n


cdef Status descend(
    Descent* d, const Potential* potential, bint use_lbfgs, double tolerance, int limit
) noexcept nogil:
    cdef Goal goal = make_goal(tolerance, STEP_CAP, limit)
    if use_lbfgs:
        return lbfgs(d, potential, &goal)
    return conjugate_gradient(d, potential, &goal)


cdef Status local_search(
    Descent* d, real* points, int n, const Potential* first_phase, bint use_lbfgs,
    double tolerance, int limit,
) noexcept nogil:
    """Relax `points` in place: on `first_phase` unless it is NULL, then on Lennard-Jones."""
    set_points(d, points, n)
    if first_phase != NULL:
        # Only the second phase has to converge: the first just chooses where it starts.
        descend(d, first_phase, use_lbfgs, FIRST_PHASE_TOLERANCE, limit)
    cdef Status status = descend(d, &LENNARD_JONES, use_lbfgs, tolerance, limit)
    to_points(d.x, n, points)
    return status
