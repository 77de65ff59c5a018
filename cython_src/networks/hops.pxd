# The ways from one minimum of an open structure to another. Each changes the current cluster.

from libc.math cimport INFINITY, cbrt, sqrt

from basics.geometry cimport (
    centre, copy_points, cross, dot3, nearest_squared, rotate, set_scaled, squared_distance,
)
from basics.random cimport (
    chance, random_below, random_direction, random_exponential, random_in_ball, random_turn,
    uniform,
)
from networks.features cimport draw_direction
from networks.growth cimport draw_taste, jiggle, remove_loosest, resize
from networks.places cimport Taste, draw_anchor, draw_neighbour
from networks.starts cimport complete_orbits
from networks.state cimport (
    MOST_BONDS, Network, are_bonded, can_bond, find_bonds, network_of,
)
from population.state cimport Offer
from search.composition cimport draw_by_counts
from search.dynamics cimport run_dynamics
from search.state cimport Walk, add_atom, remove_atom
from simd.vector cimport real


cdef inline void heat(Walk* w) noexcept nogil:
    """A spell of molecular dynamics, which cools as it goes."""
    cdef real warmth = uniform(w.rng, w.tuning.heating.coolest, w.tuning.heating.hottest)
    cdef int steps = <int>(w.tuning.heating.steps * uniform(w.rng, 0.3, 1.7))
    run_dynamics(w, steps, warmth, w.tuning.heating.cooling * warmth)


cdef inline void relocate(Walk* w) noexcept nogil:
    """Move a few loosely bound atoms to good places."""
    cdef Taste taste = draw_taste(w, 2)
    cdef double mean = 3 if network_of(w).chemistry.is_salt else 0.7
    cdef int _atom
    for _atom in range(min(1 + <int>(mean * random_exponential(w.rng)), w.n // 2)):
        remove_loosest(w, draw_by_counts(w, -1), taste)
    resize(w)


cdef inline void cut_and_regrow(Walk* w) noexcept nogil:
    """Take away the atoms that lie furthest in one direction, and grow them again."""
    cdef real direction[3]
    cdef real removed[3]
    cdef double draw = uniform(w.rng, 0.2, 1)
    cdef int furthest, i, _atom
    centre(w.current.points, w.current.n)
    draw_direction(w, direction)
    for _atom in range(min(2 + <int>(0.45 * w.n * draw * draw), w.n - 1)):
        furthest = 0
        for i in range(w.current.n):
            if dot3(w.current.points + 3 * i, direction) > dot3(
                w.current.points + 3 * furthest, direction
            ):
                furthest = i
        remove_atom(&w.current, furthest, removed)
    resize(w)


cdef inline void shake_region(Walk* w) noexcept nogil:
    """Displace the atoms around one of them at random."""
    cdef real middle[3]
    cdef real step[3]
    cdef real reach = uniform(w.rng, 1.2, 2.6), size = uniform(w.rng, 0.4, 0.75)
    cdef int i, axis
    copy_points(middle, w.current.points + 3 * random_below(w.rng, w.current.n), 1)
    for i in range(w.current.n):
        if squared_distance(w.current.points + 3 * i, middle) < reach * reach:
            random_in_ball(w.rng, step)
            for axis in range(3):
                w.current.points[3 * i + axis] += size * step[axis]


cdef inline void twist(Walk* w) noexcept nogil:
    """Turn the atoms beyond a plane about its normal, or slide them along it by about a bond."""
    cdef real normal[3]
    cdef real slide[3]
    cdef real other[3]
    cdef real turn[2]
    cdef real* point
    cdef bint slides = chance(w.rng, 0.4)
    cdef int i, axis
    centre(w.current.points, w.current.n)
    draw_direction(w, normal)
    random_turn(w.rng, turn)
    random_direction(w.rng, other)
    cross(normal, other, slide)
    cdef real height = dot3(w.current.points + 3 * random_below(w.rng, w.current.n), normal) - 0.4
    for i in range(w.current.n):
        point = w.current.points + 3 * i
        if dot3(point, normal) > abs(height):
            if not slides:
                rotate(point, 1, normal, turn)
            for axis in range(3):
                point[axis] += 0.2 * normal[axis] + (1.5 * slide[axis] if slides else 0)


cdef inline void exchange(Walk* w) noexcept nogil:
    """Swap two atoms of different species: mostly near each other, and sometimes several pairs."""
    cdef real* kinds = w.current.kinds
    cdef int first, second, other, draw
    cdef int draws = w.n // 2 if chance(w.rng, 0.5) else 1
    while True:
        first = second = random_below(w.rng, w.current.n)
        for draw in range(draws + 8):
            other = random_below(w.rng, w.current.n)
            if kinds[other] != kinds[first] and (
                second == first or draw < draws
                and squared_distance(w.current.points + 3 * first, w.current.points + 3 * other)
                < squared_distance(w.current.points + 3 * first, w.current.points + 3 * second)
            ):
                second = other
        kinds[first], kinds[second] = kinds[second], kinds[first]
        if chance(w.rng, 0.7):
            break
    jiggle(w, 0.05)


cdef inline void invert_species(Walk* w) noexcept nogil:
    """Let two species change places everywhere, and restore the counts."""
    cdef int first = draw_by_counts(w, -1), second = draw_by_counts(w, first), i
    for i in range(w.current.n):
        if w.current.kinds[i] == first or w.current.kinds[i] == second:
            w.current.kinds[i] = first + second - w.current.kinds[i]
    resize(w)


cdef inline void rotate_bond(Walk* w) noexcept nogil:
    """Turn a bond by a right angle about its middle, so that its atoms trade neighbours.

    In a sheet or a cage this is the move of Stone and Wales.
    """
    cdef Network* net = network_of(w)
    cdef real* points = w.current.points
    cdef real bond[3]
    cdef real side[3]
    cdef real middle[3]
    cdef int first = random_below(w.rng, w.current.n), second, third, axis
    find_bonds(net, &w.current)
    if net.degree[first] < 2:
        shake_region(w)
        return
    second = third = draw_neighbour(w, first)
    while third == second:
        third = draw_neighbour(w, first)
    for axis in range(3):
        middle[axis] = (points[3 * first + axis] + points[3 * second + axis]) / 2
        bond[axis] = points[3 * first + axis] - middle[axis]
        side[axis] = points[3 * third + axis] - middle[axis] + uniform(w.rng, -0.1, 0.1)
    cdef real along = dot3(side, bond) / (dot3(bond, bond) + <real>1e-6)
    for axis in range(3):
        side[axis] -= along * bond[axis]
    cdef real factor = sqrt(dot3(bond, bond) / (dot3(side, side) + <real>1e-6))
    for axis in range(3):
        points[3 * first + axis] = middle[axis] + factor * side[axis]
        points[3 * second + axis] = middle[axis] - factor * side[axis]


cdef inline void join(Walk* w) noexcept nogil:
    """Pull together two atoms that have few bonds and are near each other, which closes a ring."""
    cdef Network* net = network_of(w)
    cdef real* points = w.current.points
    cdef double score, lowest = INFINITY
    cdef int partner = -1, i, axis
    find_bonds(net, &w.current)
    cdef int first = draw_anchor(w, draw_by_counts(w, -1))
    for i in range(w.current.n):
        if i != first and can_bond(net, w.current.kinds[i], w.current.kinds[first]):
            score = sqrt(squared_distance(points + 3 * i, points + 3 * first))
            score += 0.5 * net.degree[i] - 0.3 * random_exponential(w.rng)
            if score < lowest and not are_bonded(net, first, i):
                partner, lowest = i, score
    if partner < 0:
        shake_region(w)
        return
    cdef real distance = sqrt(squared_distance(points + 3 * partner, points + 3 * first)), step
    for axis in range(3):
        step = (points[3 * partner + axis] - points[3 * first + axis]) * (0.5 - 0.45 / distance)
        points[3 * first + axis] += step
        points[3 * partner + axis] -= step


cdef inline void enter_bond(Walk* w) noexcept nogil:
    """Move an atom into a bond, which makes the rings of that bond one larger."""
    cdef Network* net = network_of(w)
    cdef real* points = w.current.points
    cdef real point[3]
    cdef real step
    cdef int kind = draw_by_counts(w, -1), second, k, axis
    remove_loosest(w, kind, draw_taste(w, 3))
    find_bonds(net, &w.current)
    cdef int first = draw_anchor(w, kind)
    if net.degree[first] and w.current.n < w.n:
        second = draw_neighbour(w, first)
        random_direction(w.rng, point)
        for axis in range(3):
            for k in range(net.degree[first]):  # away from the other bonds
                point[axis] += points[3 * first + axis]
                point[axis] -= points[3 * net.neighbours[first * MOST_BONDS + k] + axis]
            step = points[3 * second + axis] - points[3 * first + axis]
            point[axis] = points[3 * first + axis] + step / 2 + 0.35 * (point[axis] + step)
            points[3 * first + axis] -= 0.25 * step
            points[3 * second + axis] += 0.25 * step
        add_atom(&w.current, point, kind)
    resize(w)


cdef inline void fill_cavity(Walk* w) noexcept nogil:
    """Move a loosely bound atom to the emptiest of some places near the centre."""
    cdef real point[3]
    cdef real emptiest[3]
    cdef double room, most = -1, radius = 0.2 * cbrt(w.n)
    cdef int kind = draw_by_counts(w, -1), _draw
    cdef Taste taste = draw_taste(w, 3)
    for _draw in range(30):
        random_in_ball(w.rng, point)
        set_scaled(point, point, radius)
        room = nearest_squared(w.current.points, w.current.n, point)
        if room > most:
            most = room
            copy_points(emptiest, point, 1)
    remove_loosest(w, kind, taste)
    if w.current.n < w.n:
        add_atom(&w.current, emptiest, kind)
    resize(w)


cdef inline Offer hop_number(const Walk* w, int number) noexcept nogil:
    cdef bint is_salt = network_of(w).chemistry.is_salt, is_mixed = True
    cdef int kind
    for kind in range(w.potential.species):
        is_mixed = is_mixed and w.counts[kind] < w.n
    cdef const Offer* offers = [
        Offer(relocate, 1),
        Offer(heat, 1),
        Offer(cut_and_regrow, 1),
        Offer(complete_orbits, 1),
        Offer(shake_region, 1),
        Offer(twist, 1),
        Offer(rotate_bond, 1),
        Offer(join, 1),
        Offer(enter_bond, not is_salt),
        Offer(exchange, is_mixed),
        Offer(invert_species, is_mixed),
        Offer(fill_cavity, not is_salt),
        Offer(complete_orbits, 1),  # twice, as it gains most by far
        Offer(NULL, 0),
    ]
    return offers[number]
