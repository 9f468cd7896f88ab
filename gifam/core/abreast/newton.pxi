# Plain Newton-Raphson in every lane at once. A lane that meets anything out of the ordinary is given up, and
# one that has arrived stands still, so that no lane's result depends on its neighbours.
#
# Where one coordinate is searched, two passes give the slope and the curvature at two points. The cubic through
# them gives the root and the curvature there, as accurately as a third pass would.

cdef int MOST_PASSES = 10
# On step * (previous step)**2, both in units of their effect. The curvature's error is about a tenth of it.
cdef double CUBIC_TOLERANCE = 1e-6

cdef struct Problem:
    Part parts[MAX_PARTS]
    int part_count
    bint spacings
    int size                # of theta
    int searched            # how many coordinates are neither held nor profiled
    int index[MOST]         # their places in theta
    bint logged[MOST]       # whether each is a logarithm, so that 1 is a long step
    double loosest          # the largest variance of such a one at which a peak is taken on trust

# Flags are 0 or 1 in each lane.
cdef struct Climb:
    vec theta[MOST]
    vec step[MOST]
    vec covariance[MOST][MOST]
    vec last_step           # where one coordinate is searched, and 0 unless the cubic is to be used
    vec arrived
    vec near                # it stopped near a peak that is too loose to be accepted
    Jets here, before


cdef inline void invert(int size, const vec* jet, vec (*inverse)[MOST], vec* pivots) noexcept nogil:
    """The inverse of minus the Hessian, by sweeps. A negative pivot has its sign changed, so that a step goes up."""
    cdef vec scaled[MOST]
    cdef vec scale
    cdef int i, j, k
    for i in range(size):
        for j in range(size):
            inverse[i][j] = -jet[hessian_entry(size, i, j)]
    for k in range(size):
        pivots[k] = inverse[k][k]
        scale = reciprocal(magnitude(pivots[k]))
        for j in range(size):
            scaled[j] = inverse[k][j] * scale
        for i in range(size):
            for j in range(size if i != k else 0):
                if j != k:
                    inverse[i][j] -= inverse[i][k] * scaled[j]
        for i in range(size):
            inverse[i][k], inverse[k][i] = -inverse[i][k] * scale, scaled[i]
        inverse[k][k] = scale


cdef inline int climb(const Problem* problem, int size, vec going, Climb* state) noexcept nogil:
    """Move the lanes that are `going` to just short of their peaks, and return the number of passes."""
    cdef vec pivots[MOST]
    cdef vec zero = splat(0.0), one = splat(1.0), failures = zero, previous = zero
    cdef vec curvature, stiffness, effect, length, error, cubic, step, concave, loose
    cdef double radius
    cdef Jets* here = &state.here
    cdef int entries = jet_size(size), passes = 0, p, i, j
    state.arrived = state.near = state.last_step = zero
    for p in range(problem.part_count):
        failures += problem.parts[p].samples.failures
        for i in range(entries):
            here.rates[p][i] = state.before.rates[p][i] = state.before.profile[i] = zero
    cdef vec each = reciprocal(failures)

    while passes < MOST_PASSES and not all_less(going, one):
        passes += 1
        for i in range(entries):
            here.profile[i] = zero
        for p in range(problem.part_count):
            add_part(&problem.parts[p], p, problem.spacings, state.theta, size, here)
        invert(size, here.profile, state.covariance, pivots)

        # Both are squares. A step's effect is the largest change that it makes to a typical observation's term.
        effect, length, concave = zero, zero, one
        for i in range(size):
            step, curvature = zero, -here.profile[hessian_entry(size, i, i)]
            for j in range(size):
                step += state.covariance[i][j] * here.profile[1 + j]
            for p in range(problem.part_count):
                curvature += problem.parts[p].samples.failures * here.rates[p][1 + i] * here.rates[p][1 + i]
            stiffness = larger(splat(problem.logged[i]), curvature * each)
            effect = larger(effect, step * step * stiffness)
            length = larger(length, step * step * (one if problem.logged[i] else stiffness))
            concave = if_less(1e-10 * magnitude(curvature), pivots[i], concave, zero)
            going = if_less(magnitude(step), splat(libm.INFINITY), going, zero)
            state.step[i] = step

        error = if_less(effect, splat(BATCH_TOLERANCE * BATCH_TOLERANCE), zero, one)
        if size == 1:
            cubic = effect * (previous * previous * stiffness) * (previous * previous * stiffness)
            cubic = if_less(cubic, splat(CUBIC_TOLERANCE * CUBIC_TOLERANCE), going * error * concave, zero)
            cubic = if_less(magnitude(step), 0.1 * magnitude(previous), cubic, zero)
            state.last_step = if_less(zero, cubic, previous, state.last_step)
            error -= cubic
        state.arrived += going * (one - error) * concave
        going *= error
        for i in range(size if size > 1 else 0):  # the slowest lanes have loose peaks, and go to the full solver anyway
            if problem.logged[i]:
                loose = if_less(splat(1.1 * problem.loosest), state.covariance[i][i], going * concave, zero)
                loose = if_less(length, splat(0.01), loose, zero)
                going, state.near = going - loose, state.near + loose

        radius = 0.5 if size > 1 and passes < 4 else 1  # off a curved ridge, the first steps overshoot
        if all_less(length, splat(radius * radius)):
            length = one
        else:
            length = if_less(length, splat(radius * radius), one, radius * reciprocal(sqrt(length)))
        for i in range(size):
            previous = length * state.step[i]
            state.theta[problem.index[i]] += if_less(zero, going, previous, zero)
        for i in range(1, entries if size == 1 else 0):
            state.before.profile[i] = if_less(zero, going, here.profile[i], state.before.profile[i])
            for p in range(problem.part_count):
                state.before.rates[p][i] = if_less(zero, going, here.rates[p][i], state.before.rates[p][i])
    return passes


# The terms square*t**2 + cube*t**3 that make a first derivative's tangent line pass through an earlier point.
cdef struct Bend:
    vec square, cube


cdef inline Bend bend_through(const vec* near, const vec* far, vec inverse_distance) noexcept nogil:
    cdef vec secant = (far[1] - near[1]) * inverse_distance
    cdef Bend bend
    bend.square = (3 * secant - 2 * near[2] - far[2]) * inverse_distance
    bend.cube = (near[2] + far[2] - 2 * secant) * inverse_distance * inverse_distance
    return bend


cdef inline vec advance(vec* jet, int size, const vec* step, Bend bend) noexcept nogil:
    """Move the gradient in `jet` on by `step`, and return how much the value rises."""
    cdef vec rise = splat(0.0), change, t
    cdef int i, j
    for i in range(size):
        change = splat(0.0)
        for j in range(size):
            change += jet[hessian_entry(size, i, j)] * step[j]
        rise += step[i] * (jet[1 + i] + 0.5 * change)
        jet[1 + i] += change
    if size == 1:
        t = step[0]
        rise += t * t * t * (bend.square * (1.0 / 3) + 0.25 * t * bend.cube)
        jet[1] += t * t * (bend.square + t * bend.cube)
    return rise


cdef inline vec finish(const Problem* problem, int size, Climb* state, vec (*covariance)[MOST]) noexcept nogil:
    """Take the last step without a pass, set the profiled coordinates, and return the objective's value."""
    cdef vec drifts[MAX_PARTS][MOST]
    cdef vec zero = splat(0.0), inverse_distance = zero, newton, t, value, strength, failures, entry
    cdef const Part* part
    cdef Bend bend
    cdef int places[MAX_PARTS]
    cdef int p, q, i, j
    cdef double root
    bend.square = bend.cube = zero
    if size == 1:
        inverse_distance = if_less(zero, magnitude(state.last_step), -reciprocal(state.last_step), zero)
        bend, newton = bend_through(state.here.profile, state.before.profile, inverse_distance), state.step[0]
        t = newton
        for _ in range(3):
            t = newton + t * t * (bend.square + t * bend.cube) * state.covariance[0][0]
        state.step[0] = t
        state.covariance[0][0] = -reciprocal(state.here.profile[2] + t * (2 * bend.square + 3 * t * bend.cube))
    value = state.here.profile[0] + advance(state.here.profile, size, state.step, bend)
    for i in range(size):
        state.theta[problem.index[i]] += state.step[i]
        for j in range(i + 1):
            covariance[problem.index[i]][problem.index[j]] = state.covariance[i][j]
            covariance[problem.index[j]][problem.index[i]] = state.covariance[i][j]

    for p in range(problem.part_count):
        part, places[p] = &problem.parts[p], -1
        if not part.profiled:
            continue
        places[p], root = part.places[part.kernel.profiled], 1 / part.kernel.profile_power
        failures = part.samples.failures
        strength = log(-failures * reciprocal(state.here.linear[p]))
        value += failures * (strength - 1)
        if size == 1:
            bend = bend_through(state.here.rates[p], state.before.rates[p], inverse_distance)
        state.theta[places[p]] = root * (strength - advance(state.here.rates[p], size, state.step, bend))
        for i in range(size):
            drifts[p][i] = -root * state.here.rates[p][1 + i]  # how it moves with each searched coordinate
        for i in range(size):
            entry = zero
            for j in range(size):
                entry += state.covariance[i][j] * drifts[p][j]
            covariance[places[p]][problem.index[i]] = covariance[problem.index[i]][places[p]] = entry
        for q in range(p + 1):
            if places[q] >= 0:
                entry = root * root * reciprocal(failures) if q == p else zero
                for i in range(size):
                    entry += covariance[places[p]][problem.index[i]] * drifts[q][i]
                covariance[places[p]][places[q]] = covariance[places[q]][places[p]] = entry
    return value
