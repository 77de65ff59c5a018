# The dynamic lattice of a relaxed cluster (Shao, Cheng and Cai 2004): the places of its loosely
# bound atoms, and the free places where one more atom could sit.

from libc.math cimport sqrt


cdef extern from *:
    int lowest_bit "__builtin_ctz" (unsigned bits) nogil


cdef enum:
    MOST_NEIGHBOURS = 16
    BURIED = 12  # neighbours of an atom that has no room for another

cdef enum SiteKind:
    HOLLOWS
    CONTINUATIONS

cdef real BOND = 1.25  # between the first shell at 1 and the second at 1.41
cdef real WIDEST_BASE = 1.6  # admits the diagonal of a square hollow
cdef real OVERLAP = 0.8
cdef real SAME_PLACE = 0.3
cdef real FAR_AWAY = 1e3  # where the padding of a column of sites sits


# Columns that grow: the stride stays, and unused places are far away.
cdef struct Cloud:
    int count, stride
    real* x


cdef struct Sites:
    Cloud atoms
    Cloud core  # atoms that stay where they are
    Cloud places  # first those of the movable atoms, then the free ones
    Cloud shell  # the neighbours of one atom
    int movable
    int* degree
    int* neighbours


cdef int make_cloud(Cloud* cloud, int capacity, Memory memory) except -1:
    cloud.stride = cloud.count = padded(capacity)
    cloud.x = memory.reals(3 * cloud.stride)
    clear(cloud)
    return 0


cdef void clear(Cloud* cloud) noexcept nogil:
    cdef int i
    for i in range(cloud.count):
        cloud.x[i] = FAR_AWAY
    cloud.count = 0


cdef inline void append(Cloud* cloud, const real* point) noexcept nogil:
    cdef int axis
    for axis in range(3):
        cloud.x[axis * cloud.stride + cloud.count] = point[axis]
    cloud.count += 1


cdef inline void get_point(const Cloud* cloud, int i, real* point) noexcept nogil:
    cdef int axis
    for axis in range(3):
        point[axis] = cloud.x[axis * cloud.stride + i]


cdef inline vec distances_to(const Cloud* cloud, int j, const real* point) noexcept nogil:
    return squared_distances(cloud.x, cloud.stride, j, point[0], point[1], point[2])


cdef inline bint any_within(const Cloud* cloud, const real* point, real reach) noexcept nogil:
    cdef int j = padded(cloud.count)
    while j > 0:  # the newest are the likeliest
        j -= LANES
        if less_bits(distances_to(cloud, j, point), splat(reach * reach)):
            return True
    return False


cdef int make_sites(Sites* sites, int atoms, int places, Memory memory) except -1:
    make_cloud(&sites.atoms, atoms + 1, memory)
    make_cloud(&sites.core, atoms, memory)
    make_cloud(&sites.places, places, memory)
    make_cloud(&sites.shell, MOST_NEIGHBOURS, memory)
    sites.degree = memory.ints(atoms)
    sites.neighbours = memory.ints(atoms * MOST_NEIGHBOURS)
    return 0


cdef void find_neighbours(Sites* sites, const real* points, int n) noexcept nogil:
    cdef int i, j, other
    cdef unsigned close
    cdef int* degree = sites.degree
    clear(&sites.atoms)
    for i in range(n):
        append(&sites.atoms, points + 3 * i)
        degree[i] = 0
    for i in range(n):
        j = 0
        while j < i:
            close = less_bits(distances_to(&sites.atoms, j, points + 3 * i), splat(BOND * BOND))
            while close:
                other = j + lowest_bit(close)
                close &= close - 1
                if other < i and degree[i] < MOST_NEIGHBOURS and degree[other] < MOST_NEIGHBOURS:
                    sites.neighbours[i * MOST_NEIGHBOURS + degree[i]] = other
                    sites.neighbours[other * MOST_NEIGHBOURS + degree[other]] = i
                    degree[i] += 1
                    degree[other] += 1
            j += LANES


cdef inline void cross(const real* a, const real* b, real* out) noexcept nogil:
    out[0] = a[1] * b[2] - a[2] * b[1]
    out[1] = a[2] * b[0] - a[0] * b[2]
    out[2] = a[0] * b[1] - a[1] * b[0]


cdef inline void add_if_free(Sites* sites, const real* point) noexcept nogil:
    if sites.places.count < sites.places.stride and not (
        any_within(&sites.places, point, SAME_PLACE) or any_within(&sites.atoms, point, OVERLAP)
    ):
        append(&sites.places, point)


cdef void add_caps(Sites* sites, const real* a, const real* b, const real* c) noexcept nogil:
    """Add the free ones of the two points at distance 1 from a, b and c."""
    cdef real u[3]
    cdef real v[3]
    cdef real normal[3]
    cdef real mix[3]
    cdef real middle[3]
    cdef real cap[3]
    cdef int axis, _side
    for axis in range(3):
        u[axis], v[axis] = b[axis] - a[axis], c[axis] - a[axis]
    cross(u, v, normal)
    cdef real uu = dot3(u, u), vv = dot3(v, v), scale = 1 / dot3(normal, normal)
    for axis in range(3):
        mix[axis] = 0.5 * scale * (uu * v[axis] - vv * u[axis])
    cross(mix, normal, middle)  # from a to the centre of the circle through all three
    cdef real height = (1 - dot3(middle, middle)) * scale
    if not height > 0:
        return
    height = sqrt(height)
    for _side in range(2):
        for axis in range(3):
            cap[axis] = a[axis] + middle[axis] + height * normal[axis]
        height = -height
        if not any_within(&sites.shell, cap, OVERLAP):  # a quick end to most inward caps
            add_if_free(sites, cap)


cdef int exposed_neighbours(
    const Sites* sites, int atom, int most_bonds, int* numbers
) noexcept nogil:
    cdef int count = 0, k
    for k in range(sites.degree[atom]):
        numbers[count] = sites.neighbours[atom * MOST_NEIGHBOURS + k]
        count += sites.degree[numbers[count]] <= min(most_bonds, BURIED - 1)
    return count


cdef void add_hollows(Sites* sites, const real* points, int n) noexcept nogil:
    """Every place where an atom would touch three others. These can start a new stacking."""
    cdef int exposed[MOST_NEIGHBOURS]
    cdef int i, j, k
    cdef const real* b
    cdef const real* c
    cdef real base
    for i in range(n):
        if sites.degree[i] >= BURIED:
            continue
        clear(&sites.shell)
        for j in range(sites.degree[i]):
            append(&sites.shell, points + 3 * sites.neighbours[i * MOST_NEIGHBOURS + j])
        for j in range(exposed_neighbours(sites, i, BURIED, exposed)):
            b = points + 3 * exposed[j]
            for k in range(j):
                c = points + 3 * exposed[k]
                base = squared_distance(b, c)
                # A triangle of three bonds comes up at each corner: take it at its first.
                if base < WIDEST_BASE * WIDEST_BASE and (
                    base >= BOND * BOND or (i < exposed[j] and i < exposed[k])
                ):
                    add_caps(sites, points + 3 * i, b, c)


cdef void add_continuations(Sites* sites, const real* points, int n) noexcept nogil:
    """Repeat outwards the bonds that the cluster has, which carries on whatever order is there.

    From an inner atom with neighbours a and b, touching or the same, the place is a + b - inner.
    """
    cdef int exposed[MOST_NEIGHBOURS]
    cdef int inner, j, k, axis
    cdef real point[3]
    cdef const real* a
    cdef const real* b
    for inner in range(n):
        for j in range(exposed_neighbours(sites, inner, sites.degree[inner], exposed)):
            a = points + 3 * exposed[j]
            for k in range(j + 1):
                b = points + 3 * exposed[k]
                if squared_distance(a, b) < BOND * BOND:
                    for axis in range(3):
                        point[axis] = a[axis] + b[axis] - points[3 * inner + axis]
                    add_if_free(sites, point)


cdef void find_sites(
    Sites* sites, const real* points, int n, int loose, SiteKind kind, const real* vacancy
) noexcept nogil:
    """Atoms with at most `loose` neighbours are movable. `vacancy`, if any, stays empty."""
    cdef int i
    find_neighbours(sites, points, n)
    if vacancy != NULL:
        append(&sites.atoms, vacancy)
    clear(&sites.core)
    clear(&sites.places)
    for i in range(n):
        if sites.degree[i] <= loose and 2 * sites.places.count < sites.places.stride:
            append(&sites.places, points + 3 * i)
        else:
            append(&sites.core, points + 3 * i)
    sites.movable = sites.places.count
    if kind == HOLLOWS:
        add_hollows(sites, points, n)
    else:
        add_continuations(sites, points, n)
