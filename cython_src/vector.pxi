# The vector primitives, and the two layouts of coordinates.
#
# "Points" are rows of x, y, z, as in NumPy. "Columns" are all x, then all y, then all z, each
# padded with zeros to whole vectors: the layout of the pair sums and the minimisers.

from libc.stdint cimport uintptr_t
from libc.stdlib cimport calloc, free


cdef extern from "vector.h" nogil:
    ctypedef double real  # float in a single-precision build
    ctypedef double vec
    const int LANES
    const int VECTOR_BYTES
    const double REAL_EPSILON
    vec load(const real* source)
    void store(real* target, vec v)
    vec splat(real x)
    real lane(vec v, int k)
    vec with_lane(vec v, int k, real x)
    vec lane_numbers()
    vec keep_first(vec v, int count)
    vec if_less(vec a, vec b, vec yes, vec no)
    vec if_equal(vec a, vec b, vec yes, vec no)
    unsigned less_bits(vec a, vec b)
    vec muladd(vec a, vec b, vec c)
    vec reciprocal(vec x)
    vec reciprocal_sqrt(vec x)
    vec maximum(vec a, vec b)
    vec minimum(vec a, vec b)
    real sum_lanes(vec v)
    real least_lane(vec v)
    void subtract_four_sums(real* target, const vec* v)


cdef inline int padded(int count) noexcept nogil:
    return (count + LANES - 1) & -LANES


cdef inline void* aligned(void* address) noexcept nogil:
    return <void*>((<uintptr_t>address + VECTOR_BYTES - 1) & -<uintptr_t>VECTOR_BYTES)


cdef class Memory:
    """Owns aligned, zeroed blocks until it is collected, so that trials never allocate."""

    cdef void** newest

    cdef void* take(self, size_t size) except NULL:
        cdef void** block = <void**>calloc(1, size + sizeof(void*) + VECTOR_BYTES)
        if block == NULL:
            raise MemoryError()
        block[0] = self.newest
        self.newest = block
        return aligned(block + 1)

    cdef real* reals(self, size_t count) except NULL:
        return <real*>self.take(count * sizeof(real))

    cdef int* ints(self, size_t count) except NULL:
        return <int*>self.take(count * sizeof(int))

    def __dealloc__(self):
        cdef void** block
        while self.newest != NULL:
            block = self.newest
            self.newest = <void**>block[0]
            free(block)


cdef void to_columns(const real* points, int n, real* columns) noexcept nogil:
    cdef int stride = padded(n), i, axis
    for axis in range(3):
        store(columns + (axis + 1) * stride - LANES, splat(0))
    for i in range(n):
        for axis in range(3):
            columns[axis * stride + i] = points[3 * i + axis]


cdef void to_points(const real* columns, int n, real* points) noexcept nogil:
    cdef int stride = padded(n), i, axis
    for i in range(n):
        for axis in range(3):
            points[3 * i + axis] = columns[axis * stride + i]


cdef inline real dot(const real* a, const real* b, int length) noexcept nogil:
    """`length` covers three columns, which are summed side by side to hide latency."""
    cdef int stride = length // 3, i = 0
    cdef vec x = splat(0), y = splat(0), z = splat(0)
    while i < stride:
        x = muladd(load(a + i), load(b + i), x)
        y = muladd(load(a + stride + i), load(b + stride + i), y)
        z = muladd(load(a + 2 * stride + i), load(b + 2 * stride + i), z)
        i += LANES
    return sum_lanes(x + y + z)


cdef inline void combine(
    real* out, real a, const real* x, real b, const real* y, int length
) noexcept nogil:
    """out = a x + b y"""
    cdef int i = 0
    while i < length:
        store(out + i, muladd(splat(a), load(x + i), splat(b) * load(y + i)))
        i += LANES
