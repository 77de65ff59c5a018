# The Python class of a compiled potential, which every *models.pyx includes.
#
# The including file defines `register`, which gives a Potential the functions of its form, and
# `attach_support`.

from libc.math cimport isfinite
from libc.stdlib cimport free, malloc

from basics.arrays cimport count_atoms, read_kinds
from basics.memory cimport aligned, release
from potentials.atoms cimport estimate_swaps, share_energy
from potentials.potential cimport Context, capsule_name, potential_in, room_for_cache
from simd.vector cimport LANES, VECTOR_BYTES, padded, splat, store

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_New

cnp.import_array()

include "reading.pxi"


cdef enum:
    RELEASE_GIL_ABOVE = 200  # below this, releasing it would show in the time of a call


cdef struct Workspace:
    void* block
    real* x
    real* out  # four columns
    Context context


cdef class Model:
    """A compiled potential, from its Terms and Scale. It takes and gives the user's units."""

    cdef Potential h
    cdef Memory memory
    cdef readonly object capsule
    cdef object extra, guide  # kept alive, since `h` may point into them

    lanes = LANES

    def __init__(self, terms, scale, support=None, guide=None):
        """A `guide` is a Model of the same precision and scale, which gives all but the energy."""
        self.extra, self.guide = terms.extra, guide
        if guide is None:
            self.h.length, self.h.energy = scale.length, scale.energy
            self.h.stiffness, self.h.gain = scale.stiffness / 72, 1
            read_terms(&self.h, terms, &self.memory)
        else:
            self.h = potential_in(guide)[0]
        register(&self.h, terms, &self.memory)
        if support is not None:
            attach_support(&self.h, support, &self.memory)
        self.capsule = PyCapsule_New(&self.h, capsule_name(), NULL)

    def __dealloc__(self):
        release(&self.memory)

    def energy_gradient(self, positions, species=None):
        """Return (energy, gradient), or None if the array is unusable or the energy not finite."""
        cdef int n = count_atoms(positions), stride = padded(n), i, axis
        if n == 0:
            return None
        cdef cnp.ndarray gradient = cnp.PyArray_EMPTY(
            2, cnp.PyArray_DIMS(<cnp.ndarray>positions), cnp.NPY_DOUBLE, 0
        )
        cdef double* out = <double*>cnp.PyArray_DATA(gradient)
        cdef double energy, force = self.h.energy / self.h.length
        cdef Workspace room
        self.prepare(&room, positions, species, n)
        if n > RELEASE_GIL_ABOVE:
            with nogil:
                energy = self.h.evaluate(&self.h, room.x, n, room.out, &room.context)
        else:
            energy = self.h.evaluate(&self.h, room.x, n, room.out, &room.context)
        for i in range(n):
            for axis in range(3):
                out[3 * i + axis] = force * room.out[axis * stride + i]
        free(room.block)
        # An infinite coordinate can leave the energy finite, but never the first atom's gradient.
        if not isfinite(energy + out[0] + out[1] + out[2]):
            return None
        return self.h.energy * energy, gradient

    def atom_energies(self, positions, species=None, bint changed=False):
        """Each atom's share, or if `changed` an estimate of what changing its species costs."""
        cdef int n = count_atoms(positions), i
        if n == 0 or (changed and self.h.species == 1):
            raise ValueError("expected a float64 array of shape (n, 3), and two species to change")
        cdef cnp.ndarray values = np.empty(n)
        cdef Workspace room
        self.prepare(&room, positions, species, n)
        if changed:
            estimate_swaps(&self.h, room.x, n, 0, 1, room.out, room.out + padded(n), &room.context)
        elif self.h.leaves_shares:
            self.h.evaluate(&self.h, room.x, n, room.out, &room.context)
            memcpy(room.out, room.context.work, n * sizeof(real))
        else:
            share_energy(&self.h, room.x, n, room.out, &room.context)
        for i in range(n):
            (<double*>cnp.PyArray_DATA(values))[i] = self.h.energy * room.out[i]
        free(room.block)
        return values

    cdef int prepare(self, Workspace* room, cnp.ndarray positions, species, int n) except -1:
        """Allocate the room of one call, and fill in the positions in bond lengths."""
        cdef const double* points = <double*>cnp.PyArray_DATA(positions)
        cdef int stride = padded(n), i, axis
        cdef double per_length = 1 / self.h.length
        cdef double[3] zero = [0, 0, 0]
        cdef const double* origin = &zero[0]
        if self.h.support != NULL:
            origin = &self.h.support.origin[0]
        cdef size_t cache = room_for_cache(&self.h, n)
        room.block = malloc((12 * stride + cache) * sizeof(real) + VECTOR_BYTES)
        if room.block == NULL:
            raise MemoryError()
        room.x = <real*>aligned(room.block)
        room.out = room.x + 3 * stride
        room.context = Context(
            room.x + 7 * stride, room.x + 8 * stride, room.x + 12 * stride, cache,
            tiles=NULL, precise=False, rough=False, from_support=NULL,
        )
        for axis in range(3):
            store(room.x + (axis + 1) * stride - LANES, splat(0))
        for i in range(n):
            for axis in range(3):
                room.x[axis * stride + i] = (points[3 * i + axis] - origin[axis]) * per_length
        try:
            return read_kinds(species, n, self.h.species, room.context.kinds)
        except BaseException:
            free(room.block)
            raise
