# A survey: a best-first search over cages, which is the short trial of a cluster of molecules.
#
# One cage has very many arrangements, and its first is rarely its best, so a plain walk leaves
# good cages too soon and returns to poor ones. A survey remembers the lowest arrangement of each
# cage that it has met. Each move starts from the cage with the lowest E + wear ln(1 + visits).
# Clusters with one molecule more or fewer are surveyed too, as stepping stones.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from basics.random cimport chance, random_below, substream, uniform
from minimisers.descent cimport stopped
from rigid.cages cimport cage_hash
from rigid.doubling cimport graft_only, symmetrise_only
from rigid.filing cimport (
    RANKING_ERROR, RANKING_TOLERANCE, cages_at, file_current, find_cage, visit_cage,
)
from rigid.moves cimport exchange, relocate_only, run_dynamics, tumble
from rigid.orientations cimport reorient
from rigid.placing cimport meet_counts
from rigid.screening cimport describe_frame, forecast, learn, passes, reset_screen
from rigid.state cimport (
    FEATURES, FRAME_FEATURES, PROPOSALS, SCREENS, SURVEYED_SIZES, Cages, MolecularState, Screen,
    relax_poses, state_of,
)
from search.state cimport Cluster, Walk, aim_at, copy_cluster
from simd.vector cimport real


cdef enum:
    MOST_TURNS = 16  # from one arrangement
    MOST_REPEATS = 3  # of one proposed cage
    PROPOSAL_COST = 3  # in evaluations
    POLISHED_CAGES = 10  # the lowest, at the end of a survey
    DONOR_RIVALS = 8  # cages, of which the lowest becomes the donor of a graft


# In the order of the tuning's `shares`.
cdef enum SurveyMove:
    TURN, HEAT, EXCHANGE
    RELOCATE, ADD, DROP, SYMMETRISE, GRAFT  # these propose a cage, and have a Screen each
    SURVEY_MOVES


cdef inline int times_tried(const MolecularState* s, uint64_t proposal) noexcept nogil:
    """The table may forget some."""
    cdef int place = proposal % PROPOSALS
    return s.repeats[place] if s.proposals[place] == proposal else 0


cdef inline void note_try(MolecularState* s, uint64_t proposal) noexcept nogil:
    s.repeats[proposal % PROPOSALS] = times_tried(s, proposal) + 1
    s.proposals[proposal % PROPOSALS] = proposal


cdef inline int choose_move(Walk* w) noexcept nogil:
    cdef const MolecularState* s = state_of(w)
    cdef double shares[<int>SURVEY_MOVES]
    cdef double total = 0
    cdef int move
    for move in range(<int>SURVEY_MOVES):
        shares[move] = s.tuning.shares[move]
    shares[<int>ADD] *= w.n < s.largest
    shares[<int>DROP] *= w.n > s.smallest
    shares[<int>SYMMETRISE] *= w.n > 5
    shares[<int>GRAFT] *= w.n > 7
    shares[<int>EXCHANGE] *= w.n_species > 1
    for move in range(<int>SURVEY_MOVES):
        total += shares[move]
    total = uniform(w.rng, 0, total)
    for move in range(SURVEY_MOVES - 1, 0, -1):
        total -= shares[move]
        if total < 0:
            return move
    return TURN


cdef inline const Cluster* draw_donor(Walk* w) noexcept nogil:
    """The current cluster itself, a member of the population, or a low cage of any size."""
    cdef MolecularState* s = state_of(w)
    cdef Cages* cages = cages_at(s, s.smallest + random_below(w.rng, s.largest + 1 - s.smallest))
    if s.n_relatives and chance(w.rng, 0.5):
        return s.relatives[random_below(w.rng, s.n_relatives)]
    if not cages.count or chance(w.rng, 0.3):
        return &w.current
    cdef const Cluster* donor = &cages.clusters[random_below(w.rng, cages.count)]
    cdef const Cluster* rival
    cdef int _rival
    for _rival in range(DONOR_RIVALS):
        rival = &cages.clusters[random_below(w.rng, cages.count)]
        if rival.energy < donor.energy:
            donor = rival
    return donor


cdef inline void make_move(Walk* w, int move) noexcept nogil:
    """All but the hydrogen bonds, which cost far more than a look at the new cage."""
    cdef double warmth
    cdef MolecularState* s = state_of(w)
    if move == RELOCATE:
        relocate_only(w)
    elif move == ADD or move == DROP:
        aim_at(w, w.n + 1 if move == ADD else w.n - 1)
        meet_counts(w)
    elif move == SYMMETRISE:
        symmetrise_only(w)
    elif move == GRAFT:
        graft_only(w, draw_donor(w))
    elif move == EXCHANGE:
        exchange(w)
    elif move == HEAT:
        warmth = uniform(w.rng, w.tuning.heating.coolest, w.tuning.heating.hottest)
        run_dynamics(w, s.tuning.heat_steps, warmth, warmth)
    elif not s.tuning.is_network or (w.n_species > 1 and chance(w.rng, 0.3)):
        tumble(w)


cdef inline double assess(Walk* w, int move) noexcept nogil:
    """Mend, relax and file what a move has made. Returns its energy, or infinity if it is unwanted.

    A new cage gets better hydrogen bonds at once, as long as that helps.
    """
    cdef MolecularState* s = state_of(w)
    if move != HEAT and move != EXCHANGE:
        reorient(w, move == TURN)
    if not file_current(w, 0 if move == TURN else s.tuning.new_cage_slack, move == HEAT):
        return INFINITY
    cdef double energy = w.current.energy
    while (
        move != TURN and energy < cages_at(s, w.n).lowest + s.tuning.promise and reorient(w, True)
        and file_current(w, s.tuning.new_cage_slack, False) and w.current.energy < energy
    ):
        energy = w.current.energy
    return energy


cdef inline void assess_if_promising(
    Walk* w, int move, const Cages* cages, int parent
) noexcept nogil:
    """Of a cage that a move has proposed for a network: see screening.pxd."""
    cdef MolecularState* s = state_of(w)
    cdef Screen* screen = &s.screens[move - RELOCATE]
    cdef const Cages* rivals = cages_at(s, w.n)
    cdef uint64_t key = cage_hash(s, &w.current)
    cdef double lowest = rivals.lowest, height
    cdef real features[FEATURES]
    cdef real* origin = features + <int>FRAME_FEATURES
    cdef int k
    if key == cages.keys[parent] or times_tried(s, key) >= MOST_REPEATS:
        return
    describe_frame(s, &w.current, features)
    for k in range(FRAME_FEATURES):
        features[k] -= cages.features[parent][k]
    # The factors of 3 make these about as large as the counts, so that one ridge suits all.
    origin[0] = 3 * (cages.clusters[parent].energy - cages.lowest)
    origin[1] = 3 * (find_cage(rivals, key) >= 0)
    origin[2] = cages.clusters[parent].n - s.smallest - 1
    origin[3] = 1
    if passes(screen, forecast(screen, features), s.tuning.passing[move - RELOCATE]):
        note_try(s, key)
        height = assess(w, move) - lowest
        if lowest < INFINITY:
            learn(screen, features, max(0, min(height, s.tuning.window + s.tuning.new_cage_slack)))


cdef inline void survey_once(Walk* w, Cages* cages) noexcept nogil:
    cdef MolecularState* s = state_of(w)
    cdef int parent = visit_cage(w, cages), move = choose_move(w)
    cdef uint64_t arrangement = substream(cages.keys[parent], <int64_t>(1000 * w.current.energy))
    make_move(w, move)
    w.descent.evaluations += PROPOSAL_COST
    if not s.tuning.is_network or move == HEAT or move == EXCHANGE:
        assess(w, move)
    elif move != TURN:
        assess_if_promising(w, move, cages, parent)
    elif times_tried(s, arrangement) < MOST_TURNS:
        note_try(s, arrangement)
        assess(w, move)


cdef inline void walk_arrangements(Walk* w) noexcept nogil:
    """File the current cage's arrangements along a walk that may also go a little uphill.

    A relaxed frame favours its own arrangement, so the best may only show from another.
    """
    cdef const MolecularState* s = state_of(w)
    cdef double bar = w.current.energy + s.tuning.polishing_slack
    cdef int _step
    copy_cluster(&w.held, &w.current)
    for _step in range(<int>(s.tuning.polishing_steps * w.n)):
        if stopped(&w.descent) or not reorient(w, True):
            return
        relax_poses(w, &w.current, 2 * RANKING_TOLERANCE, bar)
        if w.current.energy < bar:
            copy_cluster(&w.held, &w.current)
            file_current(w, 0, False)
        copy_cluster(&w.current, &w.held)


cdef inline void polish_cages(Walk* w, Cages* cages, int64_t end) noexcept nogil:
    """Walk the arrangements of the lowest cages, and begin no walk after evaluation `end`."""
    cdef double energy
    cdef int best, _cage, k
    for _cage in range(POLISHED_CAGES):
        best, energy = -1, cages.lowest + state_of(w).tuning.polishing_window
        for k in range(cages.count):
            if cages.clusters[k].energy < energy and not cages.is_polished[k]:
                best, energy = k, cages.clusters[k].energy
        if best < 0 or w.descent.evaluations > end:
            return
        cages.is_polished[best] = True
        copy_cluster(&w.current, &cages.clusters[best])
        aim_at(w, w.current.n)
        walk_arrangements(w)


cdef inline bint survey(Walk* w, bint leaves_start) noexcept nogil:
    """Survey from the current cluster, and leave the lowest of its size as the current one.

    With `leaves_start` it is the lowest other than the start. Returns whether the survey was
    still making gains when its evaluations ran out.
    """
    cdef MolecularState* s = state_of(w)
    cdef int64_t first = w.descent.evaluations, last_gain = first
    cdef int n = w.n, k
    s.smallest, s.largest = max(n - 1, min(n, 4)), n + 1
    memset(s.proposals, 0, sizeof(s.proposals))
    for k in range(SURVEYED_SIZES):
        s.cages[k].count, s.cages[k].lowest = 0, INFINITY
    for k in range(SCREENS):
        reset_screen(&s.screens[k])
    cdef Cages* wanted = cages_at(s, n)
    cdef Cages* cages
    if not file_current(w, 0, False):
        return False
    cdef double start = wanted.lowest, lowest = start
    cdef int64_t end = first + min(s.tuning.survey_patience, s.tuning.survey_length)
    while not stopped(&w.descent) and w.descent.evaluations < end:
        cages = cages_at(s, s.smallest + random_below(w.rng, s.largest + 1 - s.smallest))
        survey_once(w, cages if cages.count and chance(w.rng, s.tuning.detours) else wanted)
        if w.descent.evaluations >= end:
            polish_cages(w, wanted, end + (end - first) // 4)
        if wanted.lowest < lowest - RANKING_ERROR:
            lowest, last_gain = wanted.lowest, w.descent.evaluations
            end = last_gain + <int64_t>(s.tuning.survey_persistence * (last_gain - first))
            end = min(end + s.tuning.survey_patience, first + s.tuning.survey_length)
    aim_at(w, n)
    copy_cluster(&w.current, &wanted.clusters[0])
    lowest = INFINITY
    for k in range(wanted.count):
        if wanted.clusters[k].energy < lowest and not (
            leaves_start and fabs(wanted.clusters[k].energy - start) < 2 * w.tuning.last.gain
        ):
            lowest = wanted.clusters[k].energy
            copy_cluster(&w.current, &wanted.clusters[k])
    return last_gain > first + 0.75 * s.tuning.survey_length
