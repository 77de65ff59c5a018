# How the double-precision trial loop calls the single-precision explorer, a separate module.

from libc.stdint cimport int64_t, uint64_t


cdef struct Cost:
    int64_t local_searches
    int64_t evaluations


# Write the best structure found to `points`. The capsule's context is `state`.
ctypedef void (*Explore)(
    void* state, uint64_t* rng, const int* stop, double* points, Cost* cost
) noexcept nogil
