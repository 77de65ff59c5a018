# Learning which moves work: each gets a share of the evaluations that follows what it has gained.
#
# With gain g_k and cost c_k, a move's rate is r_k = (g_k + 1) / (c_k G / C + 1), where G and C are
# the sums over all moves. Its share of the evaluations is weight_k (even + (1 - even) r_k).

from libc.stdint cimport uint64_t

from basics.random cimport uniform


cdef extern from "Python.h" nogil:
    void Py_FatalError(const char* message)


cdef enum:
    MOST_MOVES = 32  # in one table of births or hops. Raising it changes no stored run.


cdef struct Shares:
    int count
    double even  # the part of the evaluations that all share alike, whatever they gain
    double weights[MOST_MOVES]  # 0 for a move that cannot be made
    double uses[MOST_MOVES]
    double costs[MOST_MOVES]
    double gains[MOST_MOVES]


cdef inline void offer(Shares* s, double weight) noexcept nogil:
    if s.count == MOST_MOVES:
        Py_FatalError("too many moves: raise MOST_MOVES in cython_src/population/shares.pxd")
    s.weights[s.count] = weight
    s.uses[s.count] = s.costs[s.count] = s.gains[s.count] = 0
    s.count += 1


cdef inline int choose(const Shares* s, uint64_t* rng) noexcept nogil:
    cdef double odds[MOST_MOVES]
    cdef double cost = 1, uses = 1, gain = 1, total = 0, rate
    cdef int k
    for k in range(s.count):
        cost, uses, gain = cost + s.costs[k], uses + s.uses[k], gain + s.gains[k]
    for k in range(s.count):
        # Each starts as if it had made one gain, and been used once, at the mean cost.
        rate = (s.gains[k] + 1) / (s.costs[k] * gain / cost + 1)
        odds[k] = s.weights[k] * (s.even + (1 - s.even) * rate)
        odds[k] *= (s.uses[k] + 1) / (s.costs[k] + cost / uses)
        total += odds[k]
    total = uniform(rng, 0, total)
    for k in range(s.count - 1, 0, -1):
        total -= odds[k]
        if total < 0:
            return k
    return 0


cdef inline void credit(Shares* s, int choice, double cost, double gain) noexcept nogil:
    s.uses[choice] += 1
    s.costs[choice] += cost
    s.gains[choice] += gain


cdef inline void add_credits(Shares* s, const Shares* other, double sign) noexcept nogil:
    cdef int k
    for k in range(s.count):
        s.uses[k] += sign * other.uses[k]
        s.costs[k] += sign * other.costs[k]
        s.gains[k] += sign * other.gains[k]
