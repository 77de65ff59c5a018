# The Morse potential: V = x (x - 2) with x = exp(rho (1 - r)). Its one parameter is rho.
#
# This is the file to copy for a new pair potential: only the first function and the gain differ.
# A `vec` holds one number for each of several pairs. It takes + - * and the functions of
# simd/vector.pxd, and `splat` makes one from a constant. `h` is the potential.

from potentials.pair_sums cimport Loop, sum_pairs
from potentials.pairs cimport PURE, Forces, Pairs, fill_row, forces, parameter
from potentials.potential cimport Context, TileContact, Potential
from potentials.support_sums cimport meet_tile
from simd.vector cimport exponential, muladd, real, reciprocal_sqrt, splat, vec


cdef inline Forces morse_terms(const Potential* h, Pairs pairs, vec energy) noexcept nogil:
    """Add V to the running `energy`, and give (dV/dr) / (r gain) = (x^2 - x) / r."""
    cdef vec inverse = reciprocal_sqrt(pairs.r_squared), rho = parameter(h, pairs, 0)
    cdef vec x = exponential(muladd(-rho * pairs.r_squared, inverse, rho))
    return forces(pairs, energy, x * (x - splat(2)), muladd(x, x, -x) * inverse)


cdef inline double evaluate_morse(
    const Potential* h, const real* x, int n, real* g, const Context* context
) noexcept nogil:
    """The energy of n atoms at x, and its gradient in g. PURE means one species."""
    return sum_pairs(Loop(morse_terms, PURE, lean=True, plain=False), h, x, n, g, context)


cdef inline void morse_row(
    const Potential* h, int kind, const real* kinds, int count,
    real* values, real* received, real* given,
) noexcept nogil:
    """One atom's energy with each of its partners, by which moves choose atoms and sites."""
    fill_row(morse_terms, NULL, PURE, h, kind, kinds, count, values, received, given)


cdef inline vec morse_meet(const Potential* h, const TileContact* contact) noexcept nogil:
    """The terms of the cluster's atoms with a few neighbouring atoms of a support."""
    return meet_tile(morse_terms, NULL, h, contact)


cdef inline void make_morse(Potential* h) noexcept nogil:
    h.evaluate, h.row, h.tile_terms = evaluate_morse, morse_row, morse_meet
    h.gain = -2 * h.parameters[0][0][0]  # -2 rho, applied once to the whole gradient
