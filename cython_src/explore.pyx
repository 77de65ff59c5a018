"""The single-precision explorer behind the default search. docs/auto.md explains it."""

from cpython.pycapsule cimport PyCapsule_New, PyCapsule_SetContext

from explorer cimport Cost

include "vector.pxi"
include "random.pxi"
include "potential.pxi"
include "descent.pxi"
include "lbfgs.pxi"
include "geometry.pxi"
include "sites.pxi"
include "lattice.pxi"
include "growth.pxi"
include "walk.pxi"


cdef void explore(
    void* state, uint64_t* rng, const int* stop, double* points, Cost* cost
) noexcept nogil:
    cdef Walk* w = <Walk*>state
    cdef int i
    w.rng = rng
    w.descent.stop = stop
    w.descent.evaluations = w.local_searches = 0
    walk(w)
    for i in range(3 * w.n):
        points[i] = w.best.points[i]
    cost[0] = Cost(w.local_searches, w.descent.evaluations)


cdef class Explorer:
    """Owns the memory of walks at one size. ExploredTrials calls it through the capsule."""

    cdef readonly int n_atoms
    cdef Memory memory
    cdef Walk state

    def __init__(self, int n_atoms, tuning):
        self.n_atoms = n_atoms
        self.memory = Memory()
        make_walk(&self.state, n_atoms, self.memory)
        self.state.tuning = tuning

    def capsule(self):
        capsule = PyCapsule_New(<void*>explore, "explore", NULL)
        PyCapsule_SetContext(capsule, &self.state)
        return capsule
