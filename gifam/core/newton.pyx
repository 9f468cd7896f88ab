"""Newton-Raphson inside a trust region, and a ridge follower for where that crawls."""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, log, sqrt
from libc.string cimport memcpy, memset

from gifam.core.kernel cimport POSITIVE, POSITIVE_THRESHOLD, REAL, REAL_THRESHOLD, jet_size
from gifam.core.linalg cimport diagonalise, dot, factorise, substitute
from gifam.core.objective cimport all_finite, copy_point, hessian_entry

cdef double LOG_LIMIT = 705      # on the logarithm of a parameter
cdef double GAP_LIMIT = 1e-13    # on a threshold's relative distance from the first failure
cdef double FINEST = 1e-14       # on the width of a peak, relative to its coordinate
cdef double SOFTEST = 1e-10      # a maximum with less curvature than this cannot be told from a plateau


cdef inline double negligible_gain(Objective objective, const Point* point) noexcept nogil:
    """Where one coordinate is very sharp, terms of the objective are huge and cancel, and hide small gains."""
    cdef double sharpest = 0
    cdef int i
    for i in range(objective.size):
        if objective.kinds[i] == POSITIVE:
            sharpest = max(sharpest, fabs(point.jet[hessian_entry(objective.size, i, i)]))
    return max(1e-10, 1e-13 * objective.weight, min(1e-13 * sharpest, 1e-5))


cdef inline double rounding(Objective objective, double value) noexcept nogil:
    return 1e-14 * (fabs(value) + 10 * objective.weight)


cdef class Climber:
    """Climbs `objective`. A bit mask `held` names the coordinates that stay as they are.

    The climber's coordinates are the kernel's, except that a free threshold is mapped from below the first
    failure to the whole line.
    """

    def __init__(self, Objective objective):
        self.objective, self.size = objective, objective.size
        self.hold_thresholds(0)

    cdef void hold_thresholds(self, unsigned int fixed) noexcept nogil:
        cdef int i
        self.bounded = False
        for i in range(self.size):
            self.kinds[i] = self.objective.kinds[i]
            if self.kinds[i] >= POSITIVE_THRESHOLD and has(fixed, i):
                self.kinds[i] = REAL
            self.bounded |= self.kinds[i] >= POSITIVE_THRESHOLD

    cdef double to_kernel(self, int i, double coordinate, double* rate, double* bend) noexcept nogil:
        """The kernel's coordinate, with its first and second derivative in the climber's."""
        cdef double ceiling = self.objective.ceiling[i], theta = coordinate
        rate[0], bend[0] = 1, 0
        if self.kinds[i] == REAL_THRESHOLD:
            theta = ceiling * (1 - exp(-coordinate))
            rate[0], bend[0] = ceiling - theta, theta - ceiling
        elif self.kinds[i] == POSITIVE_THRESHOLD:
            theta = ceiling / (1 + exp(-coordinate))
            rate[0] = theta * (ceiling - theta) / ceiling
            bend[0] = rate[0] * (ceiling - 2 * theta) / ceiling
        return theta

    cdef double from_kernel(self, int i, double theta) noexcept nogil:
        cdef double ceiling = self.objective.ceiling[i]
        if self.kinds[i] == REAL_THRESHOLD:
            return log(ceiling / (ceiling - theta))
        return log(theta / (ceiling - theta)) if self.kinds[i] == POSITIVE_THRESHOLD else theta

    cdef bint evaluate(self, Point* point, unsigned int held) noexcept nogil:
        """Fill in the jet, and tell whether the point can be used."""
        cdef double own[MAX_SIZE]
        cdef double rate[MAX_SIZE]
        cdef double bend[MAX_SIZE]
        cdef int size = self.size, i, j
        self.passes += 1
        if self.bounded:
            for i in range(size):
                own[i] = point.theta[i]
                point.theta[i] = self.to_kernel(i, own[i], &rate[i], &bend[i])
        self.objective.evaluate(point, self.objective.profiled & ~held)
        if self.bounded:
            for i in range(size):
                for j in range(i + 1):
                    point.jet[hessian_entry(size, i, j)] *= rate[i] * rate[j]
                point.jet[hessian_entry(size, i, i)] += point.jet[1 + i] * bend[i]
                point.jet[1 + i] *= rate[i]
                if self.kinds[i] >= POSITIVE_THRESHOLD:
                    point.theta[i] = own[i]
        self.close = self.near_limit(point, 0.93)
        return all_finite(point.jet, jet_size(size)) and not (self.close and self.near_limit(point, 1))

    cdef bint near_limit(self, const Point* point, double margin) noexcept nogil:
        """Whether a coordinate has gone more than the fraction `margin` of the way to what a double can hold."""
        cdef double grain = FINEST if margin == 1 else 10 * FINEST, curvature
        cdef int i
        for i in range(self.size):
            curvature = fabs(point.jet[hessian_entry(self.size, i, i)])
            if curvature * (grain * point.theta[i]) ** 2 > self.objective.weight + fabs(point.jet[0]):
                return True
            if self.kinds[i] != REAL and fabs(point.theta[i]) > margin * LOG_LIMIT:
                return True
            if self.kinds[i] >= POSITIVE_THRESHOLD and point.theta[i] > -margin * log(GAP_LIMIT):
                return True
        return False

    cdef void expand(self, const Point* point, unsigned int held, unsigned int eliminated,
                     Quadratic* model) noexcept nogil:
        """The quadratic model with the `eliminated` coordinates, which do not interact, at their best."""
        cdef const double* jet = point.jet
        cdef int size = self.size, n = 0, a, b, i, j, p
        cdef double entry
        for i in range(size):
            if not has(held | eliminated, i):
                model.index[n], model.unit[n] = i, 1
                if self.kinds[i] == REAL:  # it has no natural unit, so take one from the curvature
                    model.unit[n] = min(sqrt(self.objective.weight / fabs(jet[hessian_entry(size, i, i)])),
                                        10 * max(fabs(point.theta[i]), 1))
                n += 1
        model.size = n
        for a in range(n):
            i = model.index[a]
            model.gradient[a] = jet[1 + i] * model.unit[a]
            for b in range(a + 1):
                j = model.index[b]
                entry = -jet[hessian_entry(size, i, j)]
                for p in range(size):
                    if has(eliminated, p):
                        entry += (jet[hessian_entry(size, p, i)] / jet[hessian_entry(size, p, p)]
                                  * jet[hessian_entry(size, p, j)])
                model.curvature[a * n + b] = model.curvature[b * n + a] = entry * model.unit[a] * model.unit[b]

    cdef void propose(self, const Point* point, unsigned int held, double radius, Step* step) noexcept nogil:
        """The Newton step, or where that is too long or goes down, the best one within `radius` of each axis."""
        cdef Quadratic model
        cdef double work[SQUARE]
        cdef double move[MAX_SIZE]
        cdef double slope, bend, reach
        cdef int a, b, i
        self.expand(point, held, self.objective.profiled & ~held, &model)
        cdef int n = model.size
        step.newton = factorise(model.curvature, n, work)
        if step.newton:
            for a in range(n):
                move[a] = model.gradient[a]
            substitute(work, n, move)
            step.loosest = 0
            for a in range(n):
                step.newton &= fabs(move[a]) <= radius and work[a * n + a] < 1 / SOFTEST
                step.loosest = max(step.loosest, work[a * n + a])
            step.gain = 0.5 * dot(move, model.gradient, n)
        if not step.newton:
            diagonalise(model.curvature, n, work)
            memset(move, 0, n * sizeof(double))
            step.gain = 0
            for a in range(n):
                slope, bend = dot(&work[a * n], model.gradient, n), model.curvature[a * n + a]
                reach = slope / bend if fabs(slope) < radius * bend else copysign(radius, slope)
                if fabs(slope) + fabs(bend) < 1e-13:
                    reach = 0  # only rounding error would choose the way
                step.gain += reach * (slope - 0.5 * bend * reach)
                for b in range(n):
                    move[b] += reach * work[a * n + b]
        step.length = step.effect = 0
        for i in range(self.size):
            step.delta[i] = 0
        for a in range(n):
            i = model.index[a]
            step.delta[i] = move[a] * model.unit[a]
            step.length = max(step.length, fabs(move[a]))
            step.effect = max(step.effect, step.delta[i] ** 2 * fabs(point.jet[hessian_entry(self.size, i, i)]))
        step.effect = sqrt(step.effect / self.objective.weight)

    cdef void finish(self, Point* point, unsigned int held, const Step* step) noexcept nogil:
        """Take a last, tiny step without another pass over the data."""
        cdef int size = self.size, i, p
        for p in range(size):
            if has(self.objective.profiled & ~held, p):
                for i in range(size):
                    point.theta[p] -= (step.delta[i] * point.jet[hessian_entry(size, p, i)]
                                       / point.jet[hessian_entry(size, p, p)])
            point.theta[p] += step.delta[p]
        point.jet[0] += step.gain

    cdef void stretch(self, Point* point, unsigned int held, const Step* step) noexcept nogil:
        """Go on in ever longer strides. On the side of an exponential, each Newton step gains only a factor e."""
        cdef Point trial
        cdef double stride = 1
        cdef int i
        while -point.jet[0] > 1e3 * self.objective.weight:
            for i in range(self.size):
                trial.theta[i] = point.theta[i] + stride * step.delta[i]
            if not (self.evaluate(&trial, held) and trial.jet[0] > point.jet[0]):
                return
            copy_point(point, &trial, self.size)
            stride *= 2

    cdef Outcome climb(self, Point* point, unsigned int held, int iterations, double tolerance) noexcept nogil:
        """Move `point` up, until a Newton step is shorter than `tolerance` or there is another outcome."""
        cdef Point trial
        cdef Step step
        cdef double radius = 2, previous = INFINITY, gained, slack
        cdef int i
        if not self.evaluate(point, held):
            return UNDEFINED
        for _ in range(iterations):
            self.propose(point, held, radius, &step)
            # Just off a level ridge, the Hessian has a little curvature that the next step takes away.
            if step.newton and max(step.length, step.effect) < tolerance and (step.loosest < 1e4 or previous < tolerance):
                self.finish(point, held, &step)
                return PEAK
            if step.gain < 1e-4 and step.gain < negligible_gain(self.objective, point):
                if step.newton and step.length > 0.5 * previous:  # at the floor of rounding error, or on a ridge
                    return PEAK if step.length < 1e-5 else FLAT
                if not step.newton and radius >= 0.5:
                    return FLAT

            for i in range(self.size):
                trial.theta[i] = point.theta[i] + step.delta[i]
            slack = rounding(self.objective, point.jet[0])
            if step.newton and step.effect < 1e-4:  # here the gradient is a better guide than the value
                slack *= 1e4
            gained = trial.jet[0] - point.jet[0] if self.evaluate(&trial, held) else NAN
            if not gained >= 1e-4 * step.gain - slack:
                radius, previous = 0.25 * min(step.length, radius), INFINITY
                if radius < 1e-14 or self.objective.watch.stopped:
                    return STALLED
                continue

            copy_point(point, &trial, self.size)
            previous = step.length
            if gained > 1e3 * self.objective.weight:
                self.stretch(point, held, &step)
            if gained > 0.5 * step.gain - slack:  # long strides only far from the top, lest they jump over it
                radius = min(max(radius, 2 * step.length), 64 if gained > self.objective.weight else 3)
            elif gained < 0.2 * step.gain:
                radius = 0.5 * step.length
            if self.close and self.near_limit(point, 0.93):
                return ESCAPED
        return EXHAUSTED

    cdef void propose_along(self, const Point* point, unsigned int held, int lead, double radius,
                            Step* step) noexcept nogil:
        """A step on the profile of `lead`, with the other coordinates following its tangent."""
        cdef Quadratic model
        cdef double inner[SQUARE]
        cdef double vectors[SQUARE]
        cdef double coupling[MAX_SIZE]
        cdef double gradient[MAX_SIZE]
        cdef double tangent[MAX_SIZE]
        cdef int others[MAX_SIZE]
        cdef double share, reach, steepest = 1
        cdef int a, b, own = 0, m = 0
        self.expand(point, held, self.objective.profiled & ~held & ~(1 << lead), &model)
        cdef int n = model.size
        for a in range(n):
            if model.index[a] == lead:
                own = a
            else:
                others[m] = a
                m += 1
        for a in range(m):
            coupling[a], gradient[a] = model.curvature[others[a] * n + own], model.gradient[others[a]]
            tangent[a] = 0
            for b in range(m):
                inner[a * m + b] = model.curvature[others[a] * n + others[b]]
        diagonalise(inner, m, vectors)
        for a in range(m):
            if inner[a * m + a] > 100 * SOFTEST:
                share = dot(&vectors[a * m], coupling, m) / inner[a * m + a]
                for b in range(m):
                    tangent[b] -= share * vectors[a * m + b]
        for a in range(m):
            steepest = max(steepest, fabs(tangent[a]))

        step.slope = model.gradient[own] + dot(tangent, gradient, m)
        step.bend = model.curvature[own * n + own] + dot(tangent, coupling, m)
        step.newton = fabs(step.slope) * steepest < radius * step.bend
        reach = step.slope / step.bend if step.newton else copysign(radius / steepest, step.slope)
        step.gain, step.length = reach * (step.slope - 0.5 * step.bend * reach), fabs(reach) * steepest
        memset(step.tangent, 0, self.size * sizeof(double))
        step.tangent[lead] = 1
        for a in range(m):
            step.tangent[model.index[others[a]]] = tangent[a] * model.unit[others[a]] / model.unit[own]
        for a in range(self.size):
            step.delta[a] = reach * model.unit[own] * step.tangent[a]
        step.slope, step.bend = step.slope / model.unit[own], step.bend / model.unit[own] ** 2

    cdef Outcome follow(self, Point* point, unsigned int held, int lead) noexcept nogil:
        """Climb the profile of one coordinate, however its ridge curves, and leave a `trail` of marks."""
        cdef Point trial
        cdef Step step
        cdef double radius = 1, previous = INFINITY
        cdef unsigned int inner = held | 1 << lead
        cdef bint moved = True
        cdef int i
        self.marks = 0
        if self.climb(point, inner, 60, 1e-6) > FLAT:
            return UNDEFINED
        for _ in range(TRAIL):
            self.propose_along(point, held, lead, radius, &step)
            if moved:
                memcpy(self.trail[self.marks].theta, point.theta, self.size * sizeof(double))
                self.trail[self.marks].slope, self.trail[self.marks].bend = step.slope, step.bend
                self.trail[self.marks].value = point.jet[0]
                self.marks += 1
            if step.newton and step.length < 1e-4:
                return PEAK
            if step.gain < 10 * negligible_gain(self.objective, point) and (
                    step.length > 0.5 * previous if step.newton else radius >= 0.5):
                return FLAT
            if self.near_limit(point, 0.92):
                return ESCAPED

            for i in range(self.size):
                trial.theta[i] = point.theta[i] + step.delta[i]
            moved = self.climb(&trial, inner, 15, 1e-6) <= FLAT and (
                trial.jet[0] >= point.jet[0] - 10 * rounding(self.objective, point.jet[0]))
            if moved:
                copy_point(point, &trial, self.size)
                radius, previous = min(max(radius, 2 * step.length), 64), step.length
            else:
                radius, previous = 0.25 * step.length, INFINITY
                if radius < 1e-8 or self.objective.watch.stopped:
                    return STALLED
        return EXHAUSTED
