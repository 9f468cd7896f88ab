"""Fitting as many samples at once as a vector has lanes. It is compiled once for each instruction set.

With a sample in each lane, the algebra between passes is vector work too, and no lanes need adding up. Only a
sharp peak that plain Newton steps reach is accepted here. Every other sample is left to the full solver.
"""

from libc cimport math as libm
from libc.stdlib cimport free

from gifam.core.arrays cimport aligned, doubles, out_doubles
from gifam.core.batch cimport BATCH_TOLERANCE, Results, Table, results_of, table_of
from gifam.core.compiled cimport Compiled
from gifam.core.joint cimport MAX_PARTS
from gifam.core.kernel cimport *
from gifam.core.lanes cimport Lanes
from gifam.core.objective cimport hessian_entry
from gifam.core.solver cimport SHARP
from gifam.core.spacings cimport NEAR_TIE
from gifam.core.vector cimport *
from gifam.core.verdict cimport CONVERGED, FAILED
from gifam.core.watch cimport Watch, interrupted

include "samples.pxi"
include "objective.pxi"
include "newton.pxi"

cdef int LONGEST = 2048         # times in a row. The columns of longer ones would overflow the second-level cache.
cdef int LONGEST_SPACINGS = 256  # most longer samples have near ties


cdef class Abreast:
    """One model for each of one or two samples, with `places` as for a `Joint`. One object serves one thread.

    `rows` holds each part's (times, failed, removals).
    """

    cdef tuple models, places
    cdef str method
    FEATURE_COUNT, LONGEST_ROW = FEATURES, LONGEST

    def __init__(self, models, places, str method):
        self.models, self.places, self.method = tuple(models), tuple(places), method
        if any([(<Compiled?>model).lanes.width != LANES for model in self.models]):
            raise ValueError("a kernel was built for another instruction set")

    def features(self, rows, out):
        """Write the summaries of each sample of one part's `rows` to a row of `out`."""
        write_summaries(table_of(rows, len(out)), len(out), NULL, FEATURES, out_doubles(out, len(out) * FEATURES))

    def fit_rows(self, rows, fixed, predictor, bint careful, theta, covariance, loglik, status, stop=None):
        """Fit what can be fitted here, write to the rows of the arrays from `theta` on, and return the passes.

        The starts are in `theta`, or else `predictor` has a row of weights on the features for each coordinate.
        A sample that is left over has the status "failed", and in `theta` a start for the full solver. With
        `careful`, all are left that have three or more free coordinates. Setting the event `stop` interrupts.
        """
        cdef Problem problem
        cdef int size = theta.shape[1], p
        cdef Results out = results_of(theta, covariance, loglik, status, size)
        cdef const double* held = doubles(fixed, size)
        cdef const double* weights = doubles(predictor, size * FEATURES)
        cdef Py_ssize_t first = 0, passes = 0
        cdef Watch watch = Watch()
        problem.size, problem.part_count, watch.event = size, len(self.models), stop
        if not self.pose(&problem, rows, out.count, held, careful):
            if weights != NULL:
                write_summaries(table_of(rows[0], out.count), out.count, weights, size, out.theta)
            status[:] = FAILED
            return 0
        for p in range(MAX_PARTS):
            problem.parts[p].samples.room = problem.parts[p].scratch = NULL
        try:
            for p in range(problem.part_count):
                reserve_part(&problem.parts[p])
            with nogil:
                while first < out.count and not interrupted(watch, LANES * problem.parts[0].table.n):
                    passes += fit_lanes(&problem, held, weights, first, &out) * min(LANES, out.count - first)
                    first += LANES
        finally:
            for p in range(MAX_PARTS):
                free(problem.parts[p].samples.room)
                free(problem.parts[p].scratch)
        watch.check()
        return passes

    cdef bint pose(self, Problem* problem, rows, Py_ssize_t count, const double* held, bint careful) except -1:
        """Say which coordinates are searched and which profiled. False if the problem is not one for here."""
        cdef Part* part
        cdef Compiled model
        cdef int p, i
        problem.spacings = self.method.startswith("mps")
        if problem.size > MOST or not (problem.spacings or self.method == "mle"):
            return False
        free_places = [i for i in range(problem.size) if held == NULL or held[i] != held[i]]
        searched, everywhere = list(free_places), [place for own in self.places for place in own]
        for p, model in enumerate(self.models):
            part = &problem.parts[p]
            part.kernel, part.lanes, part.table = model.kernel, model.lanes, table_of(rows[p], count)
            if part.kernel.restricted or part.kernel.support == THRESHOLD_SUPPORT or part.table.n > LONGEST:
                return False
            if problem.spacings and (part.table.failed != NULL or part.table.n > LONGEST_SPACINGS):
                return False
            place = self.places[p][part.kernel.profiled] if part.kernel.profiled >= 0 else None
            part.profiled = not problem.spacings and place in searched and everywhere.count(place) == 1 and (
                part.kernel.profile_tail == LOGSF or (part.table.failed == NULL and part.table.removals == NULL))
            if part.profiled:
                searched.remove(place)

        problem.searched, problem.loosest = len(searched), SHARP if len(free_places) >= 3 else 1
        for p in range(problem.part_count):
            part = &problem.parts[p]
            for i, place in enumerate(self.places[p]):
                part.places[i], part.searched[i] = place, searched.index(place) if place in searched else -1
                if place in searched:
                    problem.index[part.searched[i]] = place
                    problem.logged[part.searched[i]] = part.kernel.kinds[i] == POSITIVE
        return not (careful and len(free_places) >= 3)


cdef int reserve_part(Part* part) except -1:
    part.scratch = <double*>aligned(jet_size(part.kernel.size) * STRIDE * sizeof(double))
    if not reserve_samples(&part.samples, part.table.n) or part.scratch == NULL:
        raise MemoryError
    return 0


cdef inline void scatter(vec a, double* target, Py_ssize_t stride, int count) noexcept nogil:
    cdef Wide lanes
    cdef int lane
    store(lanes, a)
    for lane in range(count):
        target[lane * stride] = lanes[lane]


cdef inline vec predicted(const vec* features, const double* weights) noexcept nogil:
    cdef vec total = splat(0.0)
    cdef int i
    for i in range(FEATURES):
        total += weights[i] * features[i]
    return total


cdef int write_summaries(Table table, Py_ssize_t count, const double* predictor, int size, double* out) except -1:
    """For each sample, a row of the `size` starts that `predictor` gives, or without one of its features."""
    cdef Samples samples
    cdef vec features[FEATURES]
    cdef vec entry
    cdef Py_ssize_t first = 0
    cdef int depth = table.n // ((table.n - 1) // LONGEST + 1), i
    if not reserve_samples(&samples, depth):
        raise MemoryError
    with nogil:
        while first < count:
            load_samples(&samples, &table, first, count - 1, depth, False)
            summarise(&samples, features)
            for i in range(size):
                entry = features[i] if predictor == NULL else predicted(features, predictor + i * FEATURES)
                scatter(if_less(splat(0.0), samples.usable, entry, splat(libm.NAN)), out + first * size + i, size,
                        min(LANES, count - first))
            first += LANES
    free(samples.room)
    return 0


cdef int fit_lanes(Problem* problem, const double* held, const double* predictor, Py_ssize_t first,
                   const Results* out) noexcept nogil:
    """Fit the rows from `first` on, one in each lane, and return the number of passes."""
    cdef Climb state
    cdef vec features[FEATURES]
    cdef vec starts[MOST]
    cdef vec covariance[MOST][MOST]
    cdef vec sums[2 * MOST_JET]
    cdef const double* rows[WIDEST]
    cdef vec zero = splat(0.0), going = splat(1.0), value, good
    cdef Wide flags
    cdef int size = problem.size, count = min(LANES, out.count - first), passes, p, i, j
    for p in range(problem.part_count):
        load_samples(&problem.parts[p].samples, &problem.parts[p].table, first, out.count - 1,
                     problem.parts[p].table.n, problem.spacings)
        going *= problem.parts[p].samples.usable
        if problem.spacings:
            going *= distinct(&problem.parts[p])
    if predictor != NULL:
        summarise(&problem.parts[0].samples, features)
    for i in range(LANES):
        rows[i] = out.theta + (first + min(i, count - 1)) * size
    for i in range(size):
        starts[i] = gather(rows, i) if predictor == NULL else predicted(features, predictor + i * FEATURES)
        state.theta[i] = starts[i] = splat(held[i]) if held != NULL and held[i] == held[i] else starts[i]
        for j in range(size):
            covariance[i][j] = zero

    # With a constant size, the compiler unrolls the inner loops.
    if problem.searched == 1:
        passes, value = climb(problem, 1, going, &state), finish(problem, 1, &state, covariance)
    elif problem.searched == 2:
        passes, value = climb(problem, 2, going, &state), finish(problem, 2, &state, covariance)
    else:
        passes = climb(problem, problem.searched, going, &state)
        value = finish(problem, problem.searched, &state, covariance)
    if problem.spacings and passes:
        value = zero
        for p in range(problem.part_count):
            sum_up(&problem.parts[p], False, state.theta, sums)
            value += sums[0]

    good = if_less(magnitude(value), splat(libm.INFINITY), state.arrived + state.near, zero)
    for i in range(size):
        good = if_less(magnitude(state.theta[i]), splat(600), good, zero)
    for i in range(size):
        scatter(if_less(zero, good, state.theta[i], starts[i]), out.theta + first * size + i, size, count)
        for j in range(size):
            scatter(covariance[i][j], out.covariance + (first * size + i) * size + j, size * size, count)
    good *= state.arrived
    for i in range(problem.searched):
        if problem.logged[i]:
            good = if_less(state.covariance[i][i], splat(problem.loosest), good, zero)
    scatter(value, out.loglik + first, 1, count)
    store(flags, good)
    for i in range(count):
        out.status[first + i] = CONVERGED if flags[i] > 0 else FAILED
    return passes
