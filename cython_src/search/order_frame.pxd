# A relaxed cluster as a frame of springs, whose atoms may take other species.
#
# On the frozen frame every change looks dear, since the cluster fits its own order. So a changed
# bond is read from the potential near the length that it will take, and continued from there.

from libc.string cimport memcpy

from basics.cloud cimport Cloud, distances_to, get_point, make_cloud
from basics.memory cimport Memory, take_reals
from potentials.potential cimport MOST_SPECIES, Potential
from search.elimination cimport Form, make_form
from simd.vector cimport LANES, if_equal, load, padded, real, reciprocal_sqrt, splat, store, vec


cdef extern from *:
    const real DIFFERENCE "0.003f"  # the step of finite differences
    const real BOND_REACH "1.2f"  # in lengths of that bond at rest; farther pairs are not shifted
    const real YIELDING "0.65f"  # the share of a change in that length that relaxing usually grants


# Columns over the partners of one atom. An atom's option 0 is the species that it has.
cdef struct Bonds:
    real* apart[3]  # unit vectors
    real* lengths
    real* bonded  # 1 or 0
    real* shifts
    real* pair
    real* received
    real* given
    real* stiffness
    real* densities
    real* density_slopes
    # Of the springs, where the frame is: by the partner's option, and with the atom itself changed.
    real* energies[MOST_SPECIES]
    real* tensions[MOST_SPECIES]
    real* own_energies
    real* own_tensions
    real* both_energies
    real* both_tensions


cdef struct Frame:
    const Potential* potential
    int options
    Cloud atoms
    int active  # the first may move and change, and the others are frozen partners
    int cluster  # the last belong to a support
    real lengths[MOST_SPECIES][MOST_SPECIES]  # of each kind of bond at rest
    real* at_rest[MOST_SPECIES][MOST_SPECIES]  # columns of those, by a species and an option
    real* kinds[MOST_SPECIES]  # columns by option, and so are the next two
    real* slopes[MOST_SPECIES]  # of the embedding energy
    real* costs[MOST_SPECIES]
    Bonds bonds
    Form form  # its variables are three columns of displacements, and one for each other option


cdef inline int make_frame(Frame* f, int capacity, int active, Memory* memory) except -1:
    """`f` holds its potential and its number of options."""
    cdef real** columns = <real**>&f.bonds
    cdef int option, k
    make_cloud(&f.atoms, capacity, memory)
    for k in range(<int>(sizeof(Bonds) // sizeof(real*))):
        columns[k] = take_reals(memory, padded(capacity))
    for option in range(f.options):
        f.kinds[option] = take_reals(memory, padded(capacity))
        f.slopes[option] = take_reals(memory, padded(capacity))
        f.costs[option] = take_reals(memory, padded(capacity))
        for k in range(f.potential.species):
            f.at_rest[k][option] = take_reals(memory, padded(capacity))
    return make_form(&f.form, active, (2 + f.options) * padded(active), memory)


cdef inline void add_option(Frame* f, int option, int kind, real density) noexcept nogil:
    """Of the atom last appended. `density` is what atoms that are not in the frame give it."""
    cdef int atom = f.atoms.count - 1, k
    f.kinds[option][atom], f.costs[option][atom] = kind, density
    for k in range(f.potential.species):
        f.at_rest[k][option][atom] = f.lengths[k][kind]


cdef inline int change_variable(const Frame* f, int option, int atom) noexcept nogil:
    return (2 + option) * padded(f.active) + atom


cdef inline void look_from(Frame* f, int i) noexcept nogil:
    cdef Bonds b = f.bonds
    cdef const real* at_rest = f.at_rest[<int>f.kinds[0][i]][0]
    cdef real point[3]
    cdef int axis, j = 0
    cdef vec squared, inverse, offset
    get_point(&f.atoms, i, point)
    while j < f.atoms.count:
        squared = distances_to(&f.atoms, j, point)
        squared = if_equal(squared, splat(0), splat(1), squared)
        inverse = reciprocal_sqrt(squared)
        store(b.lengths + j, squared * inverse)
        for axis in range(3):
            offset = load(f.atoms.x + axis * f.atoms.stride + j) - splat(point[axis])
            store(b.apart[axis] + j, offset * inverse)
        j += LANES
    for j in range(padded(f.atoms.count)):
        b.bonded[j] = b.lengths[j] < BOND_REACH * at_rest[j]


cdef inline void shift_bonds(Frame* f, int i, int own, int other) noexcept nogil:
    cdef Bonds b = f.bonds
    cdef const real* before = f.at_rest[<int>f.kinds[0][i]][0]
    cdef const real* after = f.at_rest[<int>f.kinds[own][i]][other]
    cdef int j
    for j in range(padded(f.atoms.count)):
        b.shifts[j] = YIELDING * b.bonded[j] * (after[j] - before[j])


cdef inline void read_bonds(Frame* f, int i, int own, int other, real stretch) noexcept nogil:
    """At their shifted lengths. The pair energies include the embedding, to first order."""
    cdef Bonds b = f.bonds
    cdef const real* slopes = f.slopes[other]
    cdef real slope = f.slopes[own][i], r
    cdef int n = f.atoms.count, j
    for j in range(padded(n)):
        r = b.lengths[j] + b.shifts[j] + stretch
        b.pair[j] = r * r
    f.potential.row(
        f.potential, <int>f.kinds[own][i], f.kinds[other], n, b.pair, b.received, b.given
    )
    for j in range(padded(n)):
        b.pair[j] += slope * b.received[j] + slopes[j] * b.given[j]
    b.pair[i] = b.received[i] = 0


cdef inline void read_present(Frame* f, int i) noexcept nogil:
    cdef Bonds b = f.bonds
    cdef int width = padded(f.atoms.count), j
    shift_bonds(f, i, 0, 0)
    read_bonds(f, i, 0, 0, DIFFERENCE)
    for j in range(width):
        b.stiffness[j], b.density_slopes[j] = b.pair[j], b.received[j]
    read_bonds(f, i, 0, 0, -DIFFERENCE)
    for j in range(width):
        b.tensions[0][j] = (b.stiffness[j] - b.pair[j]) * (0.5 / DIFFERENCE)
        b.stiffness[j] += b.pair[j]
    for j in range(width):
        b.density_slopes[j] = (b.density_slopes[j] - b.received[j]) * (0.5 / DIFFERENCE)
    read_bonds(f, i, 0, 0, 0)
    for j in range(width):
        b.stiffness[j] = (b.stiffness[j] - 2 * b.pair[j]) * (1 / (DIFFERENCE * DIFFERENCE))
    for j in range(width):
        b.energies[0][j], b.densities[j] = b.pair[j], b.received[j]


cdef inline void read_changes(
    Frame* f, int i, int own, int other, real* energies, real* tensions
) noexcept nogil:
    """How those of the springs differ from the present ones. A bond keeps its stiffness."""
    cdef Bonds b = f.bonds
    cdef vec slope, tension, shift, stiffness
    cdef int j = 0
    shift_bonds(f, i, own, other)
    read_bonds(f, i, own, other, DIFFERENCE)
    memcpy(tensions, b.pair, padded(f.atoms.count) * sizeof(real))
    read_bonds(f, i, own, other, 0)
    while j < f.atoms.count:
        shift, stiffness = load(b.shifts + j), load(b.stiffness + j)
        slope = (load(tensions + j) - load(b.pair + j)) * splat(1 / DIFFERENCE)
        slope = slope - splat(DIFFERENCE / 2) * stiffness
        tension = slope - stiffness * shift
        store(tensions + j, tension - load(b.tensions[0] + j))
        shift = shift * splat(0.5) * (slope + tension)
        store(energies + j, load(b.pair + j) - load(b.energies[0] + j) - shift)
        j += LANES
