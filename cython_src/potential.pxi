# Pair sums of equations 1, 5 and 7 of the paper:
#
#     h(r) = r^-2p - 2 r^-p + mu r + beta max(0, r^2 - D^2)^2
#
# The inline functions take `form` and `rows` as constants, so each form compiles to its own loop.

from libc.math cimport pow
from libc.string cimport memset


cdef enum Form:
    PLAIN
    POWER_4
    POWER_5
    POWER_6
    ANY_POWER


cdef struct Potential:
    Form form
    real p, mu, beta, diameter_squared


cdef struct Pair:
    vec energy
    vec push  # -h'(r) / (2 p r)


cdef Potential make_potential(double p, double mu, double beta, double diameter) noexcept nogil:
    cdef Potential potential
    if p == 6:
        potential.form = PLAIN if mu == 0 and beta == 0 else POWER_6
    else:
        potential.form = POWER_4 if p == 4 else POWER_5 if p == 5 else ANY_POWER
    potential.p = p
    potential.mu = mu
    potential.beta = beta
    potential.diameter_squared = diameter * diameter
    return potential


cdef Potential LENNARD_JONES = make_potential(6, 0, 0, 0)


cdef inline Pair pair_terms(
    Form form, Potential h, vec r_squared, vec energy, bint partial, int live
) noexcept nogil:
    """Add a vector of pairs to `energy`: only the first `live` of them if it is `partial`."""
    cdef Pair pair
    cdef vec inverse, inverse_2, inverse_4, power, excess
    cdef int k
    if form == PLAIN:
        inverse_2 = reciprocal(r_squared)
        if partial:
            inverse_2 = keep_first(inverse_2, live)
        inverse_4 = inverse_2 * inverse_2
        power = inverse_4 * inverse_2
        pair.energy = muladd(power, power - splat(2), energy)
        inverse_4 = inverse_4 * inverse_4
        pair.push = muladd(power, inverse_4, -inverse_4)
        return pair

    inverse = reciprocal_sqrt(r_squared)
    excess = maximum(r_squared - splat(h.diameter_squared), splat(0))
    if partial:
        inverse, excess = keep_first(inverse, live), keep_first(excess, live)
    inverse_2 = inverse * inverse
    power = inverse_2 * inverse_2
    if form == POWER_5:
        power = power * inverse
    elif form == POWER_6:
        power = power * inverse_2
    elif form == ANY_POWER:
        for k in range(LANES):
            power = with_lane(power, k, pow(lane(inverse, k), h.p))
    energy = muladd(splat(h.beta) * excess, excess, energy)
    energy = muladd(splat(h.mu) * r_squared, inverse, energy)
    pair.energy = muladd(power, power - splat(2), energy)
    pair.push = muladd(splat(-h.mu / (2 * h.p)), inverse, splat(-2 * h.beta / h.p) * excess)
    pair.push = muladd(muladd(power, power, -power), inverse_2, pair.push)
    return pair


cdef struct RowSums:
    vec x[4]
    vec y[4]
    vec z[4]
    vec energy


cdef inline void add_tile(
    Form form, Potential h, const real* x, real* g, int stride,
    int i, int rows, int j, bint on_diagonal, RowSums* sums,
) noexcept nogil:
    """Pair atoms i to i + rows with the vector of atoms from j; each pair counts once."""
    cdef const real* y = x + stride
    cdef const real* z = y + stride
    cdef vec gx = load(g + j), gy = load(g + stride + j), gz = load(g + 2 * stride + j)
    cdef vec dx, dy, dz, r_squared
    cdef Pair pair
    cdef int r
    for r in range(rows):
        dx = load(x + j) - splat(x[i + r])
        dy = load(y + j) - splat(y[i + r])
        dz = load(z + j) - splat(z[i + r])
        r_squared = muladd(dx, dx, muladd(dy, dy, dz * dz))
        pair = pair_terms(form, h, r_squared, sums.energy, on_diagonal, i + r - j)
        sums.energy = pair.energy
        sums.x[r] = muladd(pair.push, dx, sums.x[r])
        sums.y[r] = muladd(pair.push, dy, sums.y[r])
        sums.z[r] = muladd(pair.push, dz, sums.z[r])
        gx = muladd(pair.push, dx, gx)
        gy = muladd(pair.push, dy, gy)
        gz = muladd(pair.push, dz, gz)
    store(g + j, gx)
    store(g + stride + j, gy)
    store(g + 2 * stride + j, gz)


cdef inline vec add_rows(
    Form form, Potential h, const real* x, real* g, int stride, int i, int rows
) noexcept nogil:
    """Pair each of the atoms i to i + rows with every atom before it."""
    cdef RowSums sums
    cdef int j = 0, r
    sums.energy = splat(0)
    for r in range(rows):
        sums.x[r] = sums.y[r] = sums.z[r] = splat(0)
    while j + LANES <= i:
        add_tile(form, h, x, g, stride, i, rows, j, False, &sums)
        j += LANES
    while j < i + rows - 1:
        add_tile(form, h, x, g, stride, i, rows, j, True, &sums)
        j += LANES
    if rows == 4:
        subtract_four_sums(g + i, sums.x)
        subtract_four_sums(g + stride + i, sums.y)
        subtract_four_sums(g + 2 * stride + i, sums.z)
    else:
        for r in range(rows):
            g[i + r] -= sum_lanes(sums.x[r])
            g[stride + i + r] -= sum_lanes(sums.y[r])
            g[2 * stride + i + r] -= sum_lanes(sums.z[r])
    return sums.energy


cdef inline double sum_pairs(Form form, Potential h, const real* x, int n, real* g) noexcept nogil:
    cdef int stride = padded(n), i = 0, k
    cdef vec energies = splat(0)
    cdef double energy = 0
    memset(g, 0, 3 * stride * sizeof(real))
    # Four rows share each load and store, and their lane sums cost less together.
    while i + 4 <= n:
        energies = energies + add_rows(form, h, x, g, stride, i, 4)
        i += 4
    while i < n:
        energies = energies + add_rows(form, h, x, g, stride, i, 1)
        i += 1
    i = 0
    while i < 3 * stride:
        store(g + i, load(g + i) * splat(-2 * h.p))
        i += LANES
    for k in range(LANES):
        energy += lane(energies, k)
    return energy


cdef double evaluate(const Potential* h, const real* x, int n, real* gradient) noexcept nogil:
    """The energy and gradient of n atoms, both in columns."""
    if h.form == PLAIN:
        return sum_pairs(PLAIN, h[0], x, n, gradient)
    if h.form == POWER_4:
        return sum_pairs(POWER_4, h[0], x, n, gradient)
    if h.form == POWER_5:
        return sum_pairs(POWER_5, h[0], x, n, gradient)
    if h.form == POWER_6:
        return sum_pairs(POWER_6, h[0], x, n, gradient)
    return sum_pairs(ANY_POWER, h[0], x, n, gradient)


cdef inline vec squared_distances(
    const real* columns, int stride, int j, real x, real y, real z
) noexcept nogil:
    """From (x, y, z) to the vector of atoms that starts at j."""
    cdef vec dx = load(columns + j) - splat(x)
    cdef vec dy = load(columns + stride + j) - splat(y)
    cdef vec dz = load(columns + 2 * stride + j) - splat(z)
    return muladd(dx, dx, muladd(dy, dy, dz * dz))


cdef void share_energy(const Potential* h, const real* x, int n, real* shares) noexcept nogil:
    """Give each atom half of each of its pair energies. `shares` is padded like a column."""
    cdef int stride = padded(n), i, j
    cdef vec row, half
    memset(shares, 0, stride * sizeof(real))
    for i in range(n):
        row = splat(0)
        j = 0
        while j < i:
            half = squared_distances(x, stride, j, x[i], x[stride + i], x[2 * stride + i])
            half = pair_terms(h.form, h[0], half, splat(0), True, min(i - j, LANES)).energy
            half = half * splat(0.5)
            store(shares + j, load(shares + j) + half)
            row = row + half
            j += LANES
        shares[i] += sum_lanes(row)
