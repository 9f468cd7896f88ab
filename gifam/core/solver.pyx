"""Finding starts in any unit, and choosing among the optima that they lead to."""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite
from libc.string cimport memcpy

from gifam.core.kernel cimport POSITIVE, POSITIVE_THRESHOLD, REAL
from gifam.core.newton cimport PEAK, UNDEFINED, Step, has
from gifam.core.objective cimport copy_point, hessian_entry
from gifam.core.verdict cimport *

cdef int MAX_SCAN = 250
cdef double HOPELESS = 3  # a profile that has fallen this far is not followed further
# Further starts hold one coordinate at each of these offsets, and let the others settle before it is freed.
cdef double[6] OFFSETS = [-2.0, 2.0, -4.5, 4.5, -0.8, 0.8]


cdef class Solver:
    """Maximises `objective`. Starts come from `guide`, which should have no plateaus: the likelihood."""

    def __init__(self, Objective objective, Objective guide=None):
        self.climber, self.size, self.tolerance, self.thorough = Climber(objective), objective.size, 1e-9, True
        self.scout = self.climber if guide is None or guide is objective else Climber(guide)

    cdef void fix(self, const double* fixed) noexcept nogil:
        """Hold each coordinate at its entry of `fixed`, unless that is NaN or `fixed` is NULL."""
        cdef int i
        self.held = 0
        for i in range(self.size if fixed != NULL else 0):
            self.fixed[i] = fixed[i]
            self.held |= (fixed[i] == fixed[i]) << i
        self.climber.hold_thresholds(self.held)
        self.scout.hold_thresholds(self.held)

    cdef const Solution* solve(self, const double* start, bint trusted) noexcept nogil:
        """The best optimum, in the kernel's coordinates. It is valid until the next call.

        `start` may be NULL, and its NaN entries are found by the scan. A maximum that is reached from a
        `trusted` start is returned without a look for others.
        """
        cdef Point origin, point
        cdef double first[MAX_SIZE]
        cdef bint scanned = False
        cdef int size = self.size, i
        self.best.status, self.best.surpassed = FAILED, False
        self.best.value = self.best.reached = -INFINITY
        for i in range(size):
            self.best.theta[i], self.best.course[i] = NAN, SETTLES
        if not self.climber.objective.weight > 0:
            return &self.best

        if start != NULL:
            for i in range(size):
                point.theta[i] = self.fixed[i] if has(self.held, i) else self.climber.from_kernel(i, start[i])
                if point.theta[i] != point.theta[i]:
                    scanned = scanned or self.scan(&origin)
                    point.theta[i] = origin.theta[i]
                first[i] = point.theta[i]
            self.attempt(&point)
            if self.settled() or (trusted and self.best.status == CONVERGED):
                return self.report()
            if not (self.thorough or self.rugged) and self.survey(first):
                if self.best.status != CONVERGED and (scanned or self.scan(&origin)):
                    self.explore(&origin, -1, 0)  # the start may have lain beyond a valley
                return self.report()
            if not trusted:  # from here on, a guessed start leaves no trace: the result is that of a single fit
                return self.solve(NULL, False)
        if not (scanned or self.scan(&origin)):
            return self.report()
        self.explore(&origin, -1, 0)
        if not self.settled() and (self.thorough or self.rugged or not self.survey(origin.theta)):
            self.explore_all(&origin)
        return self.report()

    cdef void explore_all(self, const Point* origin) noexcept nogil:
        """Attempts with each coordinate in turn held on either side of the best peak, or of `origin`."""
        cdef Point centre
        cdef int size = self.size, i, j
        for j in range(6):
            for i in range(size):
                centre.theta[i] = self.best.theta[i] if self.best.status == CONVERGED else origin.theta[i]
            for i in range(size):
                if has(self.held | self.climber.objective.profiled, i):
                    continue
                if self.climber.kinds[i] == REAL:
                    self.explore(origin, i, centre.theta[i] + OFFSETS[j] * (0.5 * fabs(centre.theta[i]) + 0.1))
                    continue
                self.explore(&centre, i, centre.theta[i] + OFFSETS[j])
                if j < 4:
                    self.explore(origin, i, 0.75 * OFFSETS[j])  # a shape lies near 1 in any unit

    cdef bint survey(self, const double* start) noexcept nogil:
        """Look for other optima along the profile of each loose coordinate. False if none can be followed."""
        cdef Point first
        cdef Solution found = self.best
        cdef bint peak = found.status == CONVERGED, walked = False
        cdef int size = self.size, lead
        for lead in range(size):
            if found.status < FINITE or found.course[lead] > UP:
                return False
        for lead in range(size):
            if has(self.held | self.climber.objective.profiled, lead) or self.climber.kinds[lead] == REAL:
                continue
            if found.covariance[lead * size + lead] < 0.2 * SHARP if peak else found.course[lead] == SETTLES:
                continue
            if not (peak and walked):  # a peak is on every profile
                memcpy(first.theta, <const double*>found.theta if peak else start, size * sizeof(double))
                if self.climber.climb(&first, self.held | 1 << lead, 25, 0.1) == UNDEFINED:
                    return False
            if peak:
                self.walk(&first, lead, 1)
            self.walk(&first, lead, -1 if peak else -<int>found.course[lead])
            walked = True
        return walked

    cdef void walk(self, const Point* first, int lead, double way) noexcept nogil:
        """Go down the profile in growing strides, and make an attempt from where it turns up again."""
        cdef Point point, trial
        cdef Step step
        cdef double stride = 1, steepest
        cdef int i
        copy_point(&point, first, self.size)
        self.climber.propose_along(&point, self.held, lead, 1, &step)
        for _ in range(6):
            steepest = 1
            for i in range(self.size):
                steepest = max(steepest, fabs(step.tangent[i]))
            for i in range(self.size):
                point.theta[i] += way * min(stride, 6 / steepest) * step.tangent[i]
            if self.climber.climb(&point, self.held | 1 << lead, 25, 0.1) == UNDEFINED:
                return
            self.climber.propose_along(&point, self.held, lead, 1, &step)
            if point.jet[0] < self.best.value - HOPELESS:
                return
            if way * step.slope > 0 or point.jet[0] > self.best.value:
                memcpy(trial.theta, point.theta, self.size * sizeof(double))
                self.attempt(&trial)
                if way * (trial.theta[lead] - point.theta[lead]) > 0:  # else it slid back, and more may lie ahead
                    return
            elif fabs(step.slope) + fabs(step.bend) < 0.01 * (self.best.value - point.jet[0]):
                return  # it has levelled out below the best, and not merely at the bottom of a valley
            stride *= 1.6

    cdef bint scan(self, Point* origin) noexcept nogil:
        """The best start in which each parameter is 1, the data's unit or its reciprocal."""
        cdef Point point
        cdef double unit = self.scout.objective.log_unit(), highest = -INFINITY, height
        cdef double weight = self.scout.objective.weight
        cdef double choices[2][5]
        cdef unsigned int skipped = self.held | self.scout.objective.profiled
        cdef unsigned long long patterns = 1, pattern, code
        cdef int size = self.size, i, count
        choices[0][:] = [0, unit, -unit, 2 * unit, -2 * unit]
        choices[1][:] = [0.5, unit, exp(unit), exp(-unit), -unit]
        cdef int kinds = 3
        for _ in range(2):  # the second round has wider choices
            patterns = 1
            for i in range(size):
                if not has(skipped, i):
                    patterns = min(patterns * (5 if self.scout.kinds[i] == REAL else kinds), 1000000)
            for pattern in range(min(patterns, MAX_SCAN)):
                code = pattern if patterns <= MAX_SCAN else pattern * 0x9E3779B97F4A7C15ULL >> 8
                for i in range(size):
                    point.theta[i] = self.fixed[i] if has(self.held, i) else 0
                    if has(skipped, i):
                        continue
                    count = 5 if self.scout.kinds[i] == REAL else kinds
                    if self.scout.kinds[i] >= POSITIVE_THRESHOLD:
                        point.theta[i] = 1.5 * (code % count)
                    else:  # a little below 1 and all different: a weight is valid, and no two terms coincide
                        point.theta[i] = choices[self.scout.kinds[i] == REAL][code % count]
                        if self.scout.kinds[i] == POSITIVE:
                            point.theta[i] += (0.9 if kinds == 5 and i % 2 else -0.03) * (1 + i)
                    code //= count
                if not self.scout.evaluate(&point, self.held):
                    continue
                height = point.jet[0]
                for i in range(size):  # from where a parameter has no effect, it would never be moved
                    if not has(skipped, i) and self.scout.kinds[i] == POSITIVE and (
                            fabs(point.jet[hessian_entry(size, i, i)]) + fabs(point.jet[1 + i]) < 1e-3 * weight):
                        height -= 3 * weight
                if height > highest:
                    highest = height
                    memcpy(origin.theta, point.theta, size * sizeof(double))
            if isfinite(highest):
                return True
            kinds = 5
        for i in range(size):
            origin.theta[i] = NAN
        return False

    cdef void explore(self, const Point* origin, int i, double value) noexcept nogil:
        """An attempt from `origin`, in which coordinate i, unless it is -1, is first held at `value`."""
        cdef Point point, scouted
        cdef unsigned int held = self.held, thresholds = 0
        cdef int size = self.size, j
        memcpy(point.theta, origin.theta, size * sizeof(double))
        if i >= 0:
            point.theta[i], held = value, held | 1 << i
        if self.scout is not self.climber:
            for j in range(size):  # the likelihood may be unbounded in a threshold
                thresholds |= (self.scout.kinds[j] >= POSITIVE_THRESHOLD) << j
            memcpy(scouted.theta, point.theta, size * sizeof(double))
            if self.scout.climb(&scouted, held | thresholds, 25, 1e-2) == PEAK:
                memcpy(point.theta, scouted.theta, size * sizeof(double))
        if i < 0 or self.settle(&point, held):
            self.attempt(&point)

    cdef bint settle(self, Point* point, unsigned int held) noexcept nogil:
        """Climb roughly. A point that gives no distribution is first origin along each axis, to find one."""
        cdef Point origin
        cdef int nudge, i
        memcpy(origin.theta, point.theta, self.size * sizeof(double))
        for nudge in range(1 + 2 * self.size * self.climber.objective.restricted):
            i = max(nudge - 1, 0) // 2
            if nudge and has(held | self.climber.objective.profiled, i):
                continue
            memcpy(point.theta, origin.theta, self.size * sizeof(double))
            point.theta[i] += 0 if nudge == 0 else 0.2 if nudge % 2 else -0.2
            if self.climber.climb(point, held, 25, 1e-2) != UNDEFINED:
                return True
        return False

    cdef void attempt(self, Point* point) noexcept nogil:
        """Climb from `point`, and keep the solution if it is the best so far."""
        cdef Solution* new = &self.latest
        cdef Solution* old = &self.best
        cdef bint first = old.reached == -INFINITY, better
        cdef double margin = 1e-7 + 1e-13 * fabs(old.value)
        conclude(self.climber, point, self.held, self.tolerance, old if first else new)
        if first:
            return
        if new.status == FINITE and old.status == UNBOUNDED:
            better = False  # of two boundaries of different kinds, the one nearer to the natural start is meant
        elif new.status >= FINITE and old.status >= FINITE:
            # At equal heights, a true peak is preferred to a ridge, and the earlier to the later.
            better = new.value > old.value + (-margin if new.status > old.status else margin)
        else:
            better = new.status > old.status or (new.status == old.status and new.reached > old.reached + margin)
        if better:
            new.surpassed = old.surpassed or (old.status < FINITE and old.value > new.value + 1e-3)
            old[0] = new[0]
        elif new.status < FINITE and new.value > old.value + 1e-3:
            old.surpassed = True

    cdef bint settled(self) noexcept nogil:
        """Whether the best solution is a peak so sharp that looking for another is not worth while."""
        cdef int size = self.size, free = 0, i
        cdef double variance = 0
        if self.best.status != CONVERGED:
            return False
        for i in range(size):
            if not has(self.held, i):
                free += 1
                if self.climber.kinds[i] != REAL and not has(self.scout.objective.profiled, i):
                    variance = max(variance, self.best.covariance[i * size + i])
        if free >= 3:
            return not self.thorough and variance < SHARP
        if self.rugged and self.climber.objective.weight < 30:
            return False
        return variance < 1 or free < 2

    cdef const Solution* report(self) noexcept nogil:
        """Move the best solution to the kernel's coordinates."""
        cdef double rate, bend
        cdef int size = self.size, i, j
        for i in range(size if self.climber.bounded else 0):
            self.best.theta[i] = self.climber.to_kernel(i, self.best.theta[i], &rate, &bend)
            for j in range(size):
                self.best.covariance[i * size + j] *= rate
                self.best.covariance[j * size + i] *= rate
        return &self.best
