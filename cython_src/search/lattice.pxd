# The energy of an arrangement of atoms on the places of the dynamic lattice (sites.pxd):
#
#     E = sum over occupied places i of core_field_i + sum over occupied pairs of w(r_ij)
#         + convexity * sum over occupied places of (z_i - 9)^2
#
# z_i is the number of bonds on place i, taken as minus its field. The last term stands for the
# many-body energy of a metal. Lengths are in bonds, and energies in units of a bond's.
#
# The lattice only proposes arrangements, and relaxing on the real potential decides. So w is a well
# of one shape (`site_energy`), fitted to the model's range, and kept in a table. In a large cluster
# the table is sparse: a row has only the blocks, of one vector of places each, that are within
# reach. Farther atoms count as if they stayed where they were first given.

from libc.math cimport INFINITY, NAN, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from basics.cloud cimport Cloud, distances_to, get_point
from basics.memory cimport Memory, take_ints, take_reals
from basics.random cimport uniform
from potentials.splines cimport Spline, locate, sample
from search.sites cimport OVERLAP, Sites, make_sites, order_places
from search.support_sites cimport Ground
from simd.vector cimport (
    LANES, if_less, least_lanes, less_bits, load, maximum, minimum, muladd, padded, real,
    reciprocal, splat, store, sum_lanes, vec,
)


cdef enum:
    MOST_ARRANGEMENTS = 16
    NOISE_LENGTH = 4096
    PLACES_IN_REACH = 640  # room in a sparse row, on average

cdef extern from *:
    const real CLASH "16.0f"  # energy of two atoms on overlapping places
    const real TAKEN "4096.0f"  # added to a score to rule a place out
    const real USUAL_BONDS "9.0f"  # at which a many-body bond has the energy -1


# ljmpi.methods.default.tuning explains these.
cdef struct Well:
    double softness, narrowness, convexity, reach, resolution


cdef struct Lattice:
    Sites sites
    int width  # places, padded
    bint sparse
    const Spline* profile  # unless NULL, a dense table's energy of a stretched pair, by r^2
    real* table  # pair energies of places, a row each
    int* row_starts  # if sparse: where each row's blocks start in `blocks`, and so in the table
    int* blocks  # the first place of each
    int most_blocks
    real* lowest[2]  # if sparse: each block's best score, for vacating and for occupying
    real* core_field  # energy that the core gives an atom on each place
    real* field  # the same from the core and all occupied places
    real* taken  # TAKEN or 0
    real* noise  # Gumbel variates, read from a random offset
    real convexity  # of an atom's energy in its number of bonds
    double resolution  # arrangements closer than this in energy count as one
    double energy  # of the occupied places, with the core and each other
    double many_body  # the part of that which is not a sum over pairs
    int found  # the lowest arrangements met, ascending
    double energies[MOST_ARRANGEMENTS]
    real* arrangements[MOST_ARRANGEMENTS]


cdef inline int make_lattice(
    Lattice* lattice, int atoms, int places, bint sparse, Memory* memory
) except -1:
    make_sites(&lattice.sites, atoms, places, memory)
    cdef size_t width = padded(places)
    cdef uint64_t rng = 0
    cdef int i
    lattice.sparse = sparse
    lattice.most_blocks = width * PLACES_IN_REACH // LANES if sparse else 0
    lattice.table = take_reals(memory, width * (PLACES_IN_REACH if sparse else width))
    lattice.row_starts = take_ints(memory, width + 1)
    lattice.blocks = take_ints(memory, lattice.most_blocks)
    for i in range(2):
        lattice.lowest[i] = take_reals(memory, padded(width // LANES))
    lattice.core_field = take_reals(memory, width)
    lattice.field = take_reals(memory, width)
    lattice.taken = take_reals(memory, width)
    for i in range(MOST_ARRANGEMENTS):
        lattice.arrangements[i] = take_reals(memory, width)
    lattice.noise = take_reals(memory, NOISE_LENGTH + width)
    for i in range(NOISE_LENGTH + <int>width):
        lattice.noise[i] = log(-log(uniform(&rng, 1e-9, 1 - 1e-9)))
    return 0


cdef inline vec site_energy(vec r_squared, real softness, real narrowness) noexcept nogil:
    """The pair energy w = s^-6 - 2 s^-3, or CLASH if the places overlap.

    Here s = 1 + k (r^2 - 1), so k = 1 is Lennard-Jones. For r > 1, k is `narrowness`. For r < 1 it
    is the smaller `softness`, because relaxing will relieve a slight squeeze.
    """
    cdef vec inverse = reciprocal(maximum(
        muladd(r_squared, splat(narrowness), splat(1 - narrowness)),
        muladd(r_squared, splat(softness), splat(1 - softness)),
    ))
    cdef vec power = inverse * inverse * inverse
    cdef vec energy = muladd(power, power - splat(2), splat(0))
    return if_less(r_squared, splat(OVERLAP * OVERLAP), splat(CLASH), energy)


cdef inline vec dense_energy(
    const Spline* profile, vec r_squared, real softness, real narrowness
) noexcept nogil:
    """The same, but for r > 1 from the model's own `profile`, if there is one."""
    cdef vec energy = site_energy(r_squared, softness, narrowness)
    if profile == NULL:
        return energy
    cdef vec stretched = sample(profile, locate(profile, r_squared), False, splat(0)).value
    return if_less(splat(1), r_squared, stretched, energy)


cdef inline void tabulate(Lattice* lattice, const Well* well, real pull) noexcept nogil:
    """Fill the table of pair energies, and the field of the core and the support on each place.

    A place at the distance r from the middle also gets the energy pull * r^2, which keeps a cluster
    compact, as the first phase does.
    """
    cdef Cloud copy = lattice.sites.places  # which no store of a vector can alias
    cdef const Cloud* places = &copy
    cdef real softness = well.softness, narrowness = well.narrowness
    cdef real point[3]
    cdef real* row
    cdef const Ground* ground = &lattice.sites.ground
    cdef const Spline* profile = NULL if lattice.sparse else <Spline*>lattice.profile
    cdef vec energy, squared
    cdef int width = padded(max(places.count, 1)), i, j = 0
    if lattice.sparse:
        order_places(&lattice.sites, lattice.table, lattice.blocks)
    lattice.width, lattice.resolution = width, well.resolution
    lattice.convexity = well.convexity if pull == 0 else 0  # the field must count only bonds
    while j < width:
        energy = splat(pull) * distances_to(places, j, ground.middle)
        for i in range(ground.atoms.count):
            get_point(&ground.atoms, i, point)
            squared = distances_to(places, j, point) * splat(1 / (ground.gap * ground.gap))
            squared = maximum(squared, splat(1))  # no place overlaps, and none is squeezed for long
            energy = muladd(
                splat(ground.adhesion), site_energy(squared, softness, narrowness), energy
            )
        for i in range(lattice.sites.core.count):
            get_point(&lattice.sites.core, i, point)
            squared = distances_to(places, j, point)
            energy = energy + dense_energy(profile, squared, softness, narrowness)
        store(lattice.core_field + j, energy)
        j += LANES
    for i in range(places.count):
        get_point(places, i, point)
        if lattice.sparse:
            tabulate_near(lattice, well, i, point)
            continue
        row = lattice.table + <size_t>i * width
        j = 0
        while j < width:
            squared = distances_to(places, j, point)
            store(row + j, dense_energy(profile, squared, softness, narrowness))
            j += LANES
        row[i] = 0
    for i in range(places.count, width):
        lattice.core_field[i] = NAN  # never the least or the greatest


cdef inline void tabulate_near(
    Lattice* lattice, const Well* well, int place, const real* point
) noexcept nogil:
    """Fill one row of the sparse table. An atom's pairs beyond reach go into the core's field."""
    cdef real softness = well.softness, narrowness = well.narrowness
    cdef vec reach = splat(well.reach * well.reach), squared, energy
    cdef bint occupied = lattice.sites.place_atoms[place] >= 0, near
    cdef int used = lattice.row_starts[place], j = 0
    while j < lattice.width:
        squared = distances_to(&lattice.sites.places, j, point)
        near = less_bits(squared, reach) != 0
        if near or occupied:
            energy = site_energy(squared, softness, narrowness)
        if occupied:
            store(
                lattice.core_field + j,
                load(lattice.core_field + j) + if_less(squared, reach, splat(0), energy),
            )
        if near and used < lattice.most_blocks:
            store(lattice.table + <size_t>used * LANES, if_less(squared, reach, energy, splat(0)))
            if j == place & -LANES:
                lattice.table[<size_t>used * LANES + place - j] = 0
            lattice.blocks[used] = j
            used += 1
        j += LANES
    lattice.row_starts[place + 1] = used


cdef inline void rank_block(Lattice* lattice, int j, vec field) noexcept nogil:
    """Note the best scores for vacating and for occupying, in the block that starts at place j."""
    cdef vec score = field + load(lattice.taken + j), none = splat(INFINITY)
    cdef unsigned block = <unsigned>j // LANES
    least_lanes(
        minimum(-score, none), minimum(score, none),
        lattice.lowest[0] + block, lattice.lowest[1] + block,
    )


cdef inline vec convex_change(const Lattice* lattice, int j, vec change) noexcept nogil:
    """The change of (z - 9)^2 on each occupied place of a block, if its field gains `change`."""
    cdef vec excess = load(lattice.field + j) + splat(USUAL_BONDS)
    cdef vec squares = change * muladd(splat(2), excess, change)
    return if_less(splat(0), load(lattice.taken + j), squares, splat(0))


cdef inline void toggle(Lattice* lattice, int place, real sign) noexcept nogil:
    """Occupy (sign +1) or vacate (-1) a place, and update the energy and every place's field."""
    cdef const real* row = lattice.table + <size_t>place * lattice.width
    cdef real* field = lattice.field
    cdef const int* blocks
    cdef bint convex
    cdef int j = 0, width = lattice.width, k
    cdef vec change, squares = splat(0)
    cdef real excess = field[place] + USUAL_BONDS
    lattice.energy += sign * field[place]
    lattice.taken[place] += sign * TAKEN
    cdef Lattice own  # a copy, so that its pointers are not read again after every store
    if lattice.sparse:
        own.field, own.taken, own.lowest = field, lattice.taken, lattice.lowest
        row, blocks, convex = lattice.table, lattice.blocks, lattice.convexity != 0
        for k in range(lattice.row_starts[place], lattice.row_starts[place + 1]):
            j, change = blocks[k], splat(sign) * load(row + <size_t>k * LANES)
            if convex:
                squares = squares + convex_change(&own, j, change)
            change = load(field + j) + change
            store(field + j, change)
            rank_block(&own, j, change)
    else:
        for k in range(width // LANES if lattice.convexity else 0):
            change = splat(sign) * load(row + k * LANES)
            squares = squares + convex_change(lattice, k * LANES, change)
        while j < width:
            store(field + j, muladd(splat(sign), load(row + j), load(field + j)))
            j += LANES
    if lattice.convexity:
        excess = lattice.convexity * (sum_lanes(squares) + sign * excess * excess)
        lattice.many_body += excess
        lattice.energy += excess


cdef inline void occupy_as_given(Lattice* lattice) noexcept nogil:
    """Start from the arrangement that the cluster has, with none noted yet."""
    cdef int place, block
    memcpy(lattice.field, lattice.core_field, lattice.width * sizeof(real))
    memset(lattice.taken, 0, lattice.width * sizeof(real))
    lattice.energy, lattice.many_body, lattice.found = 0, 0, 0
    for block in range(padded(lattice.width // LANES) if lattice.sparse else 0):
        lattice.lowest[0][block] = lattice.lowest[1][block] = INFINITY
        if block * LANES < lattice.width:
            rank_block(lattice, block * LANES, load(lattice.field + block * LANES))
    for place in range(lattice.sites.places.count):
        if lattice.sites.place_atoms[place] >= 0:
            toggle(lattice, place, 1)
