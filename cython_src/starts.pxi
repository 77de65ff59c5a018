# Random starting points: section 2 of the paper.

from libc.math cimport INFINITY, fmax, sqrt
from libc.stdint cimport uint64_t


cdef double CLOSEST_START = 0.5  # no global minimum has a closer pair (Xue 1997)


cdef inline double dot3(const real* a, const real* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double squared_distance(const real* a, const real* b) noexcept nogil:
    cdef real dx = a[0] - b[0], dy = a[1] - b[1], dz = a[2] - b[2]
    return dx * dx + dy * dy + dz * dz


cdef inline void set_scaled(real* point, const real* direction, double length) noexcept nogil:
    cdef int axis
    for axis in range(3):
        point[axis] = length * direction[axis]


cdef double nearest_squared(const real* points, int n, const real* point) noexcept nogil:
    cdef double nearest = INFINITY
    cdef int i
    for i in range(n):
        nearest = min(nearest, squared_distance(points + 3 * i, point))
    return nearest


cdef double pull_in(
    const real* points, int n, const real* direction, double start, double reach
) noexcept nogil:
    """Slide down a ray from `start` until some atom is `reach` away; negative if none ever is."""
    cdef double farthest = -1, along, gap
    cdef int i
    for i in range(n):
        along = dot3(points + 3 * i, direction)
        gap = reach * reach - dot3(points + 3 * i, points + 3 * i) + along * along
        if gap >= 0 and along + sqrt(gap) <= start:
            farthest = fmax(farthest, along + sqrt(gap))
    return farthest


cdef void uniform_start(real* points, int n, double half_width, uint64_t* rng) noexcept nogil:
    cdef int i
    for i in range(3 * n):
        points[i] = uniform(rng, -half_width, half_width)


cdef void generated_start(real* points, int n, double threshold, uint64_t* rng) noexcept nogil:
    """The point generation procedure; `threshold` is the paper's R."""
    cdef real direction[3]
    cdef real* point
    cdef double extent = 0, along = 0, nearest
    cdef int k
    points[0] = points[1] = points[2] = 0
    for k in range(1, n):
        point = points + 3 * k
        random_direction(rng, direction)
        nearest = 0
        while nearest < CLOSEST_START * CLOSEST_START:
            along = uniform(rng, 0, extent + threshold)
            set_scaled(point, direction, along)
            nearest = nearest_squared(points, k, point)
        if nearest > threshold * threshold:
            along = pull_in(points, k, direction, along, threshold)
            set_scaled(point, direction, along)
        extent = fmax(extent, along)
