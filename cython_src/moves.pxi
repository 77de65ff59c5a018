# Changes to an existing cluster: section 2.1 of the paper, and the basin-hopping step.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef void centre(real* points, int n) noexcept nogil:
    cdef double mean
    cdef int i, axis
    for axis in range(3):
        mean = 0
        for i in range(n):
            mean += points[3 * i + axis]
        mean /= n
        for i in range(n):
            points[3 * i + axis] -= mean


cdef inline void copy_points(real* target, const real* source, int n) noexcept nogil:
    memcpy(target, source, 3 * n * sizeof(real))


cdef void shake(real* points, int n, double step, uint64_t* rng) noexcept nogil:
    cdef int i
    for i in range(3 * n):
        points[i] += uniform(rng, -step, step)


cdef void add_to_surface(real* points, int n, uint64_t* rng) noexcept nogil:
    """Put atom n where a random ray from the centroid last touches the first n atoms."""
    cdef real direction[3]
    cdef double along
    centre(points, n)
    random_direction(rng, direction)
    along = pull_in(points, n, direction, INFINITY, 1)
    # A ray that leaves a hollow cluster untouched has room for the atom at its foot.
    set_scaled(points + 3 * n, direction, max(along, 0.0))


cdef void move_loosest(
    real* points, int n, real* energies, int candidates, int moved, uint64_t* rng
) noexcept nogil:
    """Put `moved` atoms, drawn from the `candidates` of highest energy, elsewhere on the surface.

    `energies` holds each atom's share, and is used up.
    """
    cdef int rank, i, loosest, remaining = n
    candidates = min(candidates, n)
    moved = min(moved, n - 1)
    for rank in range(candidates):
        loosest = 0
        for i in range(remaining):
            if energies[i] > energies[loosest]:
                loosest = i
        # Selection sampling: every subset of the candidates is equally likely.
        if random_below(rng, candidates - rank) < moved - (n - remaining):
            remaining -= 1
            energies[loosest] = energies[remaining]
            for i in range(3):
                points[3 * loosest + i] = points[3 * remaining + i]
        else:
            energies[loosest] = -INFINITY
    for i in range(remaining, n):
        add_to_surface(points, i, rng)
