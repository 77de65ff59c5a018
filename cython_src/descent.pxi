# The state that both minimisers work on, and when they stop.

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t


cdef extern from *:
    int atomic_read "__atomic_load_n" (const int* flag, int order) nogil
    const int RELAXED "__ATOMIC_RELAXED"


# The first three are stored in files as trials/status.
cdef enum Status:
    CONVERGED = 0
    UNCONVERGED = 1
    NOT_FINITE = 2
    STOPPED = 3
    ABANDONED = 4
    RUNNING = 5


cdef enum:
    HISTORY = 6  # steps that L-BFGS remembers


cdef struct Goal:
    double tolerance  # root mean square of the gradient's components
    double step_cap  # Euclidean length
    int max_evaluations
    # Give up once energy - optimism |gradient|^2 is above this.
    double abandon_above
    double optimism


cdef struct Descent:
    const Potential* potential
    int n, length
    double energy
    real* x
    real* gradient
    real* next_x
    real* next_gradient
    real* direction
    real* steps[HISTORY]
    real* changes[HISTORY]
    int64_t evaluations  # a running total: the caller resets it
    int64_t last_evaluation
    const int* stop  # set by another thread to end the work at once


cdef int NEVER_STOP = 0


cdef int make_descent(Descent* d, int capacity, Memory memory) except -1:
    cdef int length = 3 * padded(capacity), k
    d.x = memory.reals(length)
    d.gradient = memory.reals(length)
    d.next_x = memory.reals(length)
    d.next_gradient = memory.reals(length)
    d.direction = memory.reals(length)
    for k in range(HISTORY):
        d.steps[k] = memory.reals(length)
        d.changes[k] = memory.reals(length)
    d.evaluations = 0
    d.stop = &NEVER_STOP
    return 0


cdef Goal make_goal(double tolerance, double step_cap, int max_evaluations) noexcept nogil:
    cdef Goal goal
    goal.tolerance = tolerance
    goal.step_cap = step_cap
    goal.max_evaluations = max_evaluations
    goal.abandon_above = INFINITY
    goal.optimism = 0
    return goal


cdef inline bint stopped(const Descent* d) noexcept nogil:
    return atomic_read(d.stop, RELAXED) != 0


cdef void set_points(Descent* d, const real* points, int n) noexcept nogil:
    d.n = n
    d.length = 3 * padded(n)
    to_columns(points, n, d.x)


cdef void begin(Descent* d, const Potential* potential, const Goal* goal) noexcept nogil:
    d.potential = potential
    d.last_evaluation = d.evaluations + goal.max_evaluations
    d.evaluations += 1
    d.energy = evaluate(potential, d.x, d.n, d.gradient)


cdef inline double try_step(Descent* d, double step) noexcept nogil:
    """The energy at x + step * direction; next_x and next_gradient describe that point."""
    combine(d.next_x, step, d.direction, 1, d.x, d.length)
    d.evaluations += 1
    return evaluate(d.potential, d.next_x, d.n, d.next_gradient)


cdef inline void accept_step(Descent* d, double energy) noexcept nogil:
    d.x, d.next_x = d.next_x, d.x
    d.gradient, d.next_gradient = d.next_gradient, d.gradient
    d.energy = energy


cdef inline double energy_noise(const Descent* d) noexcept nogil:
    """Rounding error hides energy changes below this; only slopes can be trusted there."""
    return 8 * REAL_EPSILON * (fabs(d.energy) + 6 * d.n)


cdef inline Status progress(
    const Descent* d, const Goal* goal, double gradient_squared
) noexcept nogil:
    if not (isfinite(d.energy) and isfinite(gradient_squared)):
        return NOT_FINITE
    if gradient_squared <= 3 * d.n * goal.tolerance * goal.tolerance:
        return CONVERGED
    if d.energy - goal.optimism * gradient_squared > goal.abandon_above:
        return ABANDONED
    if stopped(d):
        return STOPPED
    if d.evaluations >= d.last_evaluation:
        return UNCONVERGED
    return RUNNING
