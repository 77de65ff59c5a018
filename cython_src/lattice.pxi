# Annealing which places of the dynamic lattice are occupied. A move costs a table row, not an
# evaluation, so thousands of arrangements are tried for the price of one local search.

from libc.math cimport INFINITY, NAN, fabs, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset


cdef enum:
    MOST_ARRANGEMENTS = 16

cdef double SAME_ARRANGEMENT = 3e-3
cdef real CLASH = 16  # energy of two atoms on overlapping places
cdef real TAKEN = 4096  # added to a score to rule a place out
cdef int NOISE_LENGTH = 4096


cdef struct Lattice:
    Sites sites
    int width  # places, padded
    real* table  # pair energies of places, a row each
    real* core_field  # energy that the core gives an atom on each place
    real* field  # the same from the core and all occupied places
    real* taken  # TAKEN or 0
    real* noise  # Gumbel variates, read from a random offset
    double energy  # of the occupied places, with the core and each other
    int found  # the lowest arrangements met, ascending
    double energies[MOST_ARRANGEMENTS]
    real* arrangements[MOST_ARRANGEMENTS]


cdef int make_lattice(Lattice* lattice, int atoms, int places, Memory memory) except -1:
    make_sites(&lattice.sites, atoms, places, memory)
    cdef size_t width = padded(places)
    cdef uint64_t rng = 0
    cdef int i
    lattice.table = memory.reals(width * width)
    lattice.core_field = memory.reals(width)
    lattice.field = memory.reals(width)
    lattice.taken = memory.reals(width)
    for i in range(MOST_ARRANGEMENTS):
        lattice.arrangements[i] = memory.reals(width)
    lattice.noise = memory.reals(NOISE_LENGTH + width)
    for i in range(NOISE_LENGTH + <int>width):
        lattice.noise[i] = log(-log(uniform(&rng, 1e-9, 1 - 1e-9)))
    return 0


cdef inline vec site_energy(vec r_squared, real softness) noexcept nogil:
    """Lennard-Jones with a softer wall, because relaxing will relieve a slight squeeze."""
    cdef vec eased = maximum(r_squared, muladd(r_squared, splat(softness), splat(1 - softness)))
    cdef vec energy = pair_terms(PLAIN, LENNARD_JONES, eased, splat(0), False, 0).energy
    return if_less(r_squared, splat(OVERLAP * OVERLAP), splat(CLASH), energy)


cdef void tabulate(Lattice* lattice, real softness, real pull) noexcept nogil:
    """`pull` draws atoms towards the origin, as the first phase does."""
    cdef const Cloud* places = &lattice.sites.places
    cdef int width = padded(max(places.count, 1)), i, j = 0
    cdef real point[3]
    cdef real* row
    cdef vec energy
    lattice.width = width
    point[0] = point[1] = point[2] = 0
    while j < width:
        store(lattice.core_field + j, splat(pull) * distances_to(places, j, point))
        j += LANES
    for i in range(lattice.sites.core.count):
        get_point(&lattice.sites.core, i, point)
        j = 0
        while j < width:
            energy = site_energy(distances_to(places, j, point), softness)
            store(lattice.core_field + j, load(lattice.core_field + j) + energy)
            j += LANES
    for i in range(places.count):
        get_point(places, i, point)
        row = lattice.table + <size_t>i * width
        j = 0
        while j < width:
            store(row + j, site_energy(distances_to(places, j, point), softness))
            j += LANES
        row[i] = 0
    for i in range(places.count, width):
        lattice.core_field[i] = NAN  # never the least or the greatest


cdef inline void toggle(Lattice* lattice, int place, real sign) noexcept nogil:
    """Occupy (+1) or vacate (-1) a place."""
    cdef const real* row = lattice.table + <size_t>place * lattice.width
    cdef real* field = lattice.field
    cdef int j = 0, width = lattice.width
    lattice.energy += sign * field[place]
    lattice.taken[place] += sign * TAKEN
    while j < width:
        store(field + j, muladd(splat(sign), load(row + j), load(field + j)))
        j += LANES


cdef inline int pick(
    Lattice* lattice, real sign, real temperature, int barred, uint64_t* rng
) noexcept nogil:
    """Draw a free place to occupy (+1) or an occupied one to vacate (-1), by Boltzmann weight.

    Taking the least of energies plus Gumbel noise is such a draw.
    """
    cdef const real* noise = lattice.noise + (random_below(rng, NOISE_LENGTH) & -LANES)
    cdef const real* field = lattice.field
    cdef const real* taken = lattice.taken
    cdef vec least = splat(INFINITY), where = splat(0), here = lane_numbers(), score
    cdef vec heat = splat(temperature)
    cdef int j = 0, width = lattice.width
    while j < width:
        score = muladd(splat(sign), load(field + j) + load(taken + j), heat * load(noise + j))
        score = if_equal(here, splat(barred), splat(INFINITY), score)
        where = if_less(score, least, here, where)
        least = minimum(score, least)
        here = here + splat(LANES)
        j += LANES
    return <int>least_lane(if_less(splat(least_lane(least)), least, splat(INFINITY), where))


cdef void occupy_as_given(Lattice* lattice) noexcept nogil:
    cdef int place
    memcpy(lattice.field, lattice.core_field, lattice.width * sizeof(real))
    memset(lattice.taken, 0, lattice.width * sizeof(real))
    lattice.energy, lattice.found = 0, 0
    for place in range(lattice.sites.movable):
        toggle(lattice, place, 1)


cdef inline bint has_room(const Lattice* lattice, int place) noexcept nogil:
    return lattice.field[place] + lattice.taken[place] < CLASH / 4


cdef int add_atoms(Lattice* lattice, int count, real temperature, uint64_t* rng) noexcept nogil:
    """Occupy up to `count` more places, as room allows, and return how many."""
    cdef int added, place
    for added in range(count):
        place = pick(lattice, 1, temperature, -1, rng)
        if not has_room(lattice, place):
            return added
        toggle(lattice, place, 1)
    return count


cdef void note_arrangement(Lattice* lattice, int wanted) noexcept nogil:
    """Keep the present arrangement if it is among the lowest, and new by its energy."""
    cdef int k, slot = min(lattice.found, wanted - 1)
    if lattice.found == wanted and lattice.energy >= lattice.energies[slot]:
        return
    for k in range(lattice.found):
        if fabs(lattice.energy - lattice.energies[k]) < SAME_ARRANGEMENT:
            return
    cdef real* copy = lattice.arrangements[slot]
    memcpy(copy, lattice.taken, lattice.width * sizeof(real))
    lattice.found = slot + 1
    while slot > 0 and lattice.energy < lattice.energies[slot - 1]:
        lattice.energies[slot] = lattice.energies[slot - 1]
        lattice.arrangements[slot] = lattice.arrangements[slot - 1]
        slot -= 1
    lattice.energies[slot] = lattice.energy
    lattice.arrangements[slot] = copy


cdef void anneal(
    Lattice* lattice, int moves, real hot, real cold, int wanted, double known, uint64_t* rng
) noexcept nogil:
    """Move one atom at a time, and note the `wanted` lowest arrangements but that of `known`."""
    cdef int move, vacated, filled = -1
    cdef real temperature
    for move in range(moves + 1):
        if fabs(lattice.energy - known) > SAME_ARRANGEMENT:
            note_arrangement(lattice, wanted)
        temperature = hot + (cold - hot) * move / (moves + 1)
        # Barring the undoing of the last move keeps the walk going when it is cold.
        vacated = pick(lattice, -1, temperature, filled, rng)
        if lattice.taken[vacated] == 0:
            break
        toggle(lattice, vacated, -1)
        filled = pick(lattice, 1, temperature, vacated, rng)
        if not has_room(lattice, filled):
            filled = vacated
        toggle(lattice, filled, 1)


cdef int place_atoms(const Lattice* lattice, int arrangement, real* points) noexcept nogil:
    """Write the core and a noted arrangement to `points`, and return how many atoms."""
    cdef int n = lattice.sites.core.count, i
    for i in range(n):
        get_point(&lattice.sites.core, i, points + 3 * i)
    for i in range(lattice.sites.places.count):
        if lattice.arrangements[arrangement][i] > 0:
            get_point(&lattice.sites.places, i, points + 3 * n)
            n += 1
    return n
