"""One attempt from one start, and an honest account of where it ended."""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isfinite
from libc.string cimport memcpy, memset

from gifam.core.linalg cimport diagonalise, dot, factorise, substitute
from gifam.core.newton cimport *
from gifam.core.objective cimport copy_point, hessian_entry

cdef double FAR = 8  # a ridge counts as endless only after some coordinate has travelled this far along it


cdef void conclude(Climber climber, Point* point, unsigned int held, double tolerance,
                   Solution* solution) noexcept nogil:
    """Climb from `point`. The solution is in the climber's coordinates."""
    cdef double start[MAX_SIZE]
    cdef int size = climber.size, i
    for i in range(size):
        start[i], solution.course[i] = point.theta[i], SETTLES
    solution.status, solution.surpassed = FAILED, False
    cdef Outcome outcome = climber.climb(point, held, 50, tolerance)
    if FLAT < outcome < UNDEFINED:
        outcome = pursue(climber, point, held, start, outcome, tolerance, solution)

    if outcome == PEAK and invert(climber, point, held, solution):
        solution.status = CONVERGED
    elif outcome <= FLAT:
        solution.status = FINITE
        read_ridge(climber, point, held, start, solution)
    solution.reached = -INFINITY if outcome == UNDEFINED else point.jet[0]
    if outcome <= FLAT or solution.status < UNBOUNDED:
        solution.value = solution.reached
    for i in range(size):
        solution.theta[i] = point.theta[i]


cdef Outcome pursue(Climber climber, Point* point, unsigned int held, const double* start, Outcome outcome,
                    double tolerance, Solution* solution) noexcept nogil:
    """Where Newton's method alone got nowhere, follow the profile of the coordinates that moved most."""
    cdef Point trial
    cdef unsigned int tried = held | climber.objective.profiled
    cdef int size = climber.size, lead, wall = blocked(climber, point, held)
    cdef Outcome ending
    for _ in range(3):
        lead = wall if wall >= 0 and not has(tried, wall) else farthest(point.theta, start, size, tried)
        if lead < 0 or climber.objective.watch.stopped:
            break
        tried |= 1 << lead
        memcpy(trial.theta, point.theta, size * sizeof(double))
        ending = climber.follow(&trial, held, lead) if outcome == EXHAUSTED or lead == wall else UNDEFINED
        if ending == UNDEFINED or (ending > FLAT and lead != wall and fabs(
                trial.theta[lead] - point.theta[lead]) < 0.1 * fabs(trial.theta[lead] - start[lead])):
            memcpy(trial.theta, start, size * sizeof(double))  # too near the end to leave a trail: start over
            ending = climber.follow(&trial, held, lead)
        if ending == PEAK:
            ending = climber.climb(&trial, held, 30, tolerance)
            if ending > FLAT:
                continue
        if ending == UNDEFINED or (ending <= FLAT and trial.jet[0] < point.jet[0] - 1e-6):
            continue
        if ending == STALLED and blocked(climber, &trial, held) == lead:
            solution.status, solution.value, solution.course[lead] = FINITE, trial.jet[0], EDGE
            invert(climber, &trial, held | 1 << lead, solution)
        elif ending > FLAT and not extrapolate(climber, &trial, held, lead, start, solution):
            continue
        copy_point(point, &trial, size)
        return ending
    return outcome


cdef int farthest(const double* theta, const double* start, int size, unsigned int skipped) noexcept nogil:
    cdef int best = -1, i
    for i in range(size):
        if not has(skipped, i) and (best < 0 or fabs(theta[i] - start[i]) > fabs(theta[best] - start[best])):
            best = i
    return best


cdef int blocked(Climber climber, const Point* point, unsigned int held) noexcept nogil:
    """The coordinate that stands against the edge of the formula's domain, as a weight does at 1; or -1."""
    cdef Point trial
    cdef int i
    for i in range(climber.size):
        # Where the curvature is huge, a nudge may overflow without there being any edge.
        if not has(held, i) and fabs(point.jet[hessian_entry(climber.size, i, i)]) < 1e6 * climber.objective.weight:
            memcpy(trial.theta, point.theta, climber.size * sizeof(double))
            trial.theta[i] += 1e-6 if point.jet[1 + i] > 0 else -1e-6
            if fabs(point.theta[i]) < FAR and not climber.evaluate(&trial, held | 1 << i):
                if not isfinite(trial.jet[0]):  # else only a derivative has overflowed
                    return i
    return -1


cdef bint extrapolate(Climber climber, const Point* point, unsigned int held, int lead, const double* start,
                      Solution* solution) noexcept nogil:
    """The limit along a trail that had to stop while it was still rising. False if the trail tells nothing.

    Let r = slope/bend be the Newton step on the profile, and k its rate of change. k is 0 where the limit is
    approached exponentially and 1/(p + 1) where as t**-p, and in both cases slope*r/(1 - k) remains to be
    gained. k is 1 or more where there is no limit, and about -1 in front of a peak.
    """
    cdef const Mark* last = &climber.trail[climber.marks - 1]
    cdef int size = climber.size, i = farthest(last.theta, start, size, held), earlier = climber.marks - 1
    cdef double travel = last.theta[lead] - start[lead]
    while earlier > 0 and fabs(last.theta[lead] - climber.trail[earlier].theta[lead]) < 0.2 * fabs(travel):
        earlier -= 1
    cdef const Mark* before = &climber.trail[earlier]
    cdef double advance = last.theta[lead] - before.theta[lead], reach = last.slope / last.bend
    cdef double k = (reach - before.slope / before.bend) / advance, remaining = last.slope * reach
    if fabs(last.theta[i] - start[i]) < FAR or advance == 0:
        return False

    cdef double expanded = by_expansion(climber, lead, held)
    # Over the last fifth of the way, a ridge that ends as 1/t has risen by a quarter of what remains.
    cdef double rise = last.value - before.value
    cdef bint agreed = expanded < 15 * rise
    if agreed:
        remaining = expanded
    elif fabs(last.slope * travel) < 1e-6 or rise < 1e-4:  # the slope may be only noise
        remaining = 0
    elif last.slope * advance < 0:
        return False
    elif last.bend <= 0 or last.slope / before.slope > 0.999 or (k > 0.9 and before.bend > 0):
        remaining = INFINITY if rise > 0.02 else rise
    elif k < -0.3 or before.bend <= 0:
        solution.status = OUT_OF_RANGE
        return True
    else:
        remaining = remaining / (1 - k) if remaining / (1 - k) < 15 * rise else rise
    solution.status, solution.value = FINITE if agreed or remaining < 0.1 else UNBOUNDED, last.value + remaining
    read_ridge(climber, point, held, start, solution)
    for i in range(size):
        travel = last.theta[i] - before.theta[i]
        if fabs(travel) > 0.05 or solution.status == UNBOUNDED:
            solution.course[i] = SETTLES if fabs(travel) <= 0.05 else UP if travel > 0 else DOWN
    return True


cdef double by_expansion(Climber climber, int lead, unsigned int held) noexcept nogil:
    """What remains to be gained, where the profile is a power series in some slow parameter z; or NaN.

    A cubic in z through four marks is read off at 0, for z the square root, first or second power of each
    parameter or its reciprocal. The one whose cubic term matters least is taken, if that term is small.
    """
    cdef const Mark* marks[4]
    cdef double z[4]
    cdef double differences[4]
    cdef double least = 0.03, remaining = NAN, gain, term, factor, order
    cdef double span = climber.trail[climber.marks - 1].theta[lead] - climber.trail[0].theta[lead]
    cdef int at = climber.marks - 1, i, j, level
    for i in range(4):
        if at < 0:
            return NAN
        marks[i] = &climber.trail[at]
        while at >= 0 and (marks[i].theta[lead] - climber.trail[at].theta[lead]) / span < 0.2:
            at -= 1
    for j in range(climber.size):
        order = copysign(0.25, marks[0].theta[j] - marks[3].theta[j])
        for _ in range(0 if has(held, j) or j == lead else 3):
            order *= 2
            for i in range(4):
                z[i], differences[i] = exp(order * (marks[0].theta[j] - marks[i].theta[j])), marks[i].value
            gain, factor = 0, 1
            for level in range(1, 4):  # Newton's divided differences
                for i in range(3, level - 1, -1):
                    differences[i] = (differences[i] - differences[i - 1]) / (z[i] - z[i - level])
                factor *= -z[level - 1]
                term = factor * differences[level]
                gain += term
            if 1.2 < z[3] < 1e3 and fabs(term) < least * gain:
                least, remaining = fabs(term) / gain, gain
    return remaining


cdef bint invert(Climber climber, const Point* point, unsigned int held, Solution* solution) noexcept nogil:
    """The covariance, if the Hessian is negative definite."""
    cdef Quadratic model
    cdef double factor[SQUARE]
    cdef double column[MAX_SIZE]
    cdef int size = climber.size, a, b
    climber.expand(point, held, 0, &model)
    cdef int n = model.size
    if n < size:
        memset(solution.covariance, 0, size * size * sizeof(double))
    if not factorise(model.curvature, n, factor):
        return False
    for a in range(n):
        for b in range(n):
            column[b] = a == b
        substitute(factor, n, column)
        for b in range(a + 1):
            solution.covariance[model.index[a] * size + model.index[b]] = column[b] * model.unit[a] * model.unit[b]
            solution.covariance[model.index[b] * size + model.index[a]] = column[b] * model.unit[a] * model.unit[b]
    return True


cdef void read_ridge(Climber climber, const Point* point, unsigned int held, const double* start,
                     Solution* solution) noexcept nogil:
    """Which coordinates run along the flat directions, and the covariance of the others across them."""
    cdef Quadratic model
    cdef double vectors[SQUARE]
    cdef double looseness, bend, way, travel
    cdef int size = climber.size, flats = 0, softest = 0, a, b, c
    climber.expand(point, held, 0, &model)
    cdef int n = model.size
    diagonalise(model.curvature, n, vectors)
    for a in range(n):
        if model.curvature[a * n + a] < model.curvature[softest * n + softest]:
            softest = a
    memset(solution.covariance, 0, size * size * sizeof(double))
    cdef double flat = max(1e-6, fabs(model.curvature[softest * n + softest]))
    for a in range(n):
        bend = model.curvature[a * n + a]
        flats += bend <= flat
        for b in range(n if bend > flat else 0):
            for c in range(n):
                solution.covariance[model.index[b] * size + model.index[c]] += (
                    vectors[a * n + b] * vectors[a * n + c] * model.unit[b] * model.unit[c] / bend)

    way = dot(&vectors[softest * n], model.gradient, n)
    if fabs(way) < 1e-13 * climber.objective.weight:  # lost in rounding: go by the way that the climb came
        way = 0
        for b in range(n):
            way += vectors[softest * n + b] * (point.theta[model.index[b]] - start[model.index[b]])
    for b in range(n):
        looseness = 0
        for a in range(n):
            if model.curvature[a * n + a] <= flat:
                looseness += vectors[a * n + b] ** 2 / max(fabs(model.curvature[a * n + a]), 1e-12)
        travel = point.theta[model.index[b]] - start[model.index[b]]
        if looseness < 10 and vectors[softest * n + b] ** 2 < 0.01:
            solution.course[model.index[b]] = SETTLES
        elif flats == 1 and fabs(way) > 0:
            solution.course[model.index[b]] = UP if way * vectors[softest * n + b] > 0 else DOWN
        else:
            solution.course[model.index[b]] = LOOSE if fabs(travel) < FAR else UP if travel > 0 else DOWN
