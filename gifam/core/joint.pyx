"""The objective of two independent samples whose models may share parameters, and its batch loop."""

from libc.math cimport INFINITY, NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.batch cimport BATCH_TOLERANCE, Results, Table, results_of, row_of, table_of
from gifam.core.kernel cimport jet_size
from gifam.core.likelihood cimport Likelihood
from gifam.core.newton cimport ESCAPED, FLAT, UNDEFINED, Climber, Outcome, has
from gifam.core.objective cimport MAX_SIZE, hessian_entry
from gifam.core.solver cimport Solver
from gifam.core.spacings cimport Spacings
from gifam.core.verdict cimport *
from gifam.core.watch cimport Watch, interrupted

from gifam.core.fitter import COURSES, STATUSES


cdef class Joint(Objective):
    """The sum of one or two objectives. `places` gives the joint coordinate of each of a part's own.

    A `penalty` takes theta and the jet, as lists, and returns a jet to add. It ties a target to a value.
    """

    def __init__(self, objectives, places, Watch watch):
        cdef ModelObjective part
        cdef unsigned int seen = 0
        cdef int place
        self.first, self.second, self.parts, self.watch = objectives[0], objectives[-1], len(objectives), watch
        if self.parts > MAX_PARTS or not all([0 <= index < MAX_SIZE for own in places for index in own]):
            raise ValueError("a joint objective has at most two parts, with coordinates from 0 up")
        for p, part in enumerate(objectives):
            self.restricted |= part.restricted
            for i in range(part.size):
                place = self.places[p][i] = places[p][i]
                self.kinds[place], self.size = part.kinds[i], max(self.size, place + 1)
                self.shared |= seen & 1 << place
                seen |= 1 << place

    cdef int reserve(self, int part, Py_ssize_t rows) except -1:
        return (self.second if part else self.first).reserve(rows)

    cdef void load(self, const Observations* data) noexcept nogil:
        """Take one sample for each part."""
        cdef int i
        self.weight = self.profiled = 0
        for i in range(self.size):
            self.ceiling[i] = INFINITY
        self.first.load(&data[0])
        self.adopt(self.first, self.places[0])
        if self.parts > 1:
            self.second.load(&data[1])
            self.adopt(self.second, self.places[1])
        self.profiled &= ~self.shared if self.penalty is None else 0

    cdef void adopt(self, ModelObjective part, const int* places) noexcept nogil:
        cdef int i
        self.weight += part.weight
        for i in range(part.size):
            self.profiled |= (part.profiled >> i & 1) << places[i]
            self.ceiling[places[i]] = min(self.ceiling[places[i]], part.ceiling[i])

    cdef double log_unit(self) noexcept nogil:
        return 0.5 * (self.first.log_unit() + self.second.log_unit())

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil:
        memset(point.jet, 0, jet_size(self.size) * sizeof(double))
        self.add(self.first, self.places[0], point, profiled)
        if self.parts > 1:
            self.add(self.second, self.places[1], point, profiled)
        if self.penalty is not None and point.jet[0] > -INFINITY:
            with gil:
                self.penalise(point)

    cdef void add(self, ModelObjective part, const int* places, Point* point, unsigned int profiled) noexcept nogil:
        cdef Point own
        cdef unsigned int mask = 0
        cdef int i, j
        for i in range(part.size):
            own.theta[i] = point.theta[places[i]]
            mask |= (profiled >> places[i] & 1) << i
        part.evaluate(&own, mask)
        point.jet[0] += own.jet[0]
        for i in range(part.size):
            point.theta[places[i]] = own.theta[i]
            point.jet[1 + places[i]] += own.jet[1 + i]
            for j in range(i + 1):
                point.jet[hessian_entry(self.size, places[i], places[j])] += own.jet[hessian_entry(part.size, i, j)]

    cdef void penalise(self, Point* point) noexcept:
        cdef int entries = jet_size(self.size), i
        cdef const double* extra
        try:
            jet = self.penalty([point.theta[i] for i in range(self.size)], [point.jet[i] for i in range(entries)])
            extra = doubles(jet, entries)
            for i in range(entries):
                point.jet[i] += extra[i]
        except BaseException as error:
            self.watch.error, self.watch.stopped, point.jet[0] = error, True, NAN


cdef class JointFitter:
    """Like `Fitter`, for a `Joint`. `method` is "mle", "mps" or "mps-share". One object serves one thread.

    `samples` holds each part's (lower, upper, counts, entry), and `rows` each part's (times, failed, removals).
    """

    cdef Joint objective, likelihood
    cdef Solver solver
    cdef readonly Watch watch
    cdef int size
    cdef Table tables[MAX_PARTS]
    cdef double* uppers[MAX_PARTS]

    def __init__(self, models, places, str method):
        self.watch = Watch()
        self.objective = self.likelihood = Joint([Likelihood(m, self.watch) for m in models], places, self.watch)
        if method != "mle":
            parts = [Spacings(model, self.watch, method == "mps-share") for model in models]
            self.objective = Joint(parts, places, self.watch)
        self.solver, self.size = Solver(self.objective, self.likelihood), self.objective.size

    def __dealloc__(self):
        free(self.uppers[0])
        free(self.uppers[1])

    cdef void load(self, const Observations* data) noexcept nogil:
        self.likelihood.load(data)
        if self.objective is not self.likelihood:
            self.objective.load(data)

    cdef int reserve(self, int part, Py_ssize_t rows) except -1:
        self.likelihood.reserve(part, rows)
        return self.objective.reserve(part, rows)

    cdef int take_samples(self, samples, penalty) except -1:
        cdef Observations data[MAX_PARTS]
        cdef Py_ssize_t n
        for p in range(self.objective.parts):
            lower, upper, counts, entry = samples[p]
            n = len(lower)
            data[p] = Observations(n, doubles(lower, n), doubles(upper, n), doubles(counts, n), doubles(entry, n), NULL)
            self.reserve(p, n)
        self.objective.penalty = penalty
        self.load(data)
        return 0

    cdef Py_ssize_t take_rows(self, rows) except -1:
        cdef Py_ssize_t count = len(rows[0][0])
        self.objective.penalty = None
        for p in range(self.objective.parts):
            self.tables[p] = table_of(rows[p], count)
            free(self.uppers[p])
            self.uppers[p] = <double*>malloc(self.tables[p].n * sizeof(double))
            if self.uppers[p] == NULL:
                raise MemoryError
            self.reserve(p, self.tables[p].n)
        return count

    cdef void load_row(self, Py_ssize_t row) noexcept nogil:
        cdef Observations data[MAX_PARTS]
        cdef int p
        for p in range(self.objective.parts):
            data[p] = row_of(&self.tables[p], row, self.uppers[p])
        self.load(data)

    cdef const Solution* solve(self, const double* start, bint trusted, double* covariance,
                               double* loglik) noexcept nogil:
        """Fit the loaded samples. Covariances that do not exist are NaN."""
        cdef const Solution* solution = self.solver.solve(start, trusted)
        cdef Point point
        cdef int size = self.size, i, j
        loglik[0] = solution.value if solution.status >= UNBOUNDED else NAN
        if solution.status >= UNBOUNDED and self.objective is not self.likelihood:
            memcpy(point.theta, solution.theta, size * sizeof(double))
            self.likelihood.evaluate(&point, 0)
            loglik[0] = point.jet[0]
        memcpy(covariance, solution.covariance, size * size * sizeof(double))
        for i in range(size if solution.status != CONVERGED else 0):
            for j in range(size):
                if solution.status != FINITE or solution.course[i] != SETTLES or solution.course[j] != SETTLES:
                    covariance[i * size + j] = NAN
        return solution

    def fit(self, samples, fixed, start, bint trusted, covariance):
        """As `Fitter.fit`."""
        cdef const double* first = doubles(start, self.size)
        cdef double* out = out_doubles(covariance, self.size * self.size)
        cdef const Solution* solution
        cdef double loglik
        self.take_samples(samples, None)
        self.solver.fix(doubles(fixed, self.size))
        self.solver.tolerance, self.solver.thorough, self.solver.climber.passes = 1e-9, True, 0
        with nogil:
            solution = self.solve(first, trusted, out, &loglik)
        self.watch.check()
        return (
            STATUSES[solution.status],
            [solution.theta[i] for i in range(self.size)],
            loglik,
            solution.value if solution.status >= UNBOUNDED else NAN,
            [COURSES[solution.course[i]] for i in range(self.size)],
            solution.surpassed,
            self.solver.climber.passes,
        )

    def climb(self, samples, fixed, theta, penalty):
        """Move `theta` to the nearest top of the penalised objective, which may be a ridge.

        Returns the height, and whether nothing more was to be gained. A penalty is slow, so there is no search.
        """
        cdef Climber climber = self.solver.climber
        cdef double* at = out_doubles(theta, self.size)
        cdef double before = -INFINITY, rate, bend
        cdef Outcome outcome
        cdef bint level = False
        cdef Point point
        self.take_samples(samples, penalty)
        self.solver.fix(doubles(fixed, self.size))
        for i in range(self.size):
            point.theta[i] = at[i] if has(self.solver.held, i) else climber.from_kernel(i, at[i])
        for _ in range(6):
            outcome = climber.climb(&point, self.solver.held, 25, 1e-8)
            level = outcome <= FLAT or (outcome != UNDEFINED and point.jet[0] - before < 1e-7
                                        and not climber.near_limit(&point, 0.9))
            if level or outcome == UNDEFINED or outcome == ESCAPED:
                break
            before = point.jet[0]
        self.objective.penalty = None
        self.watch.check()
        for i in range(self.size):
            at[i] = climber.to_kernel(i, point.theta[i], &rate, &bend)
        return NAN if outcome == UNDEFINED else point.jet[0], level

    def jets(self, samples, theta, out):
        """Write the objective's jet at each row of `theta` to that row of `out`."""
        cdef Py_ssize_t count = len(theta), row
        cdef int size = self.size, entries = jet_size(size)
        cdef const double* at = doubles(theta, count * size)
        cdef double* jets = out_doubles(out, count * entries)
        self.take_samples(samples, None)
        with nogil:
            for row in range(count):
                self.write_jet(at + row * size, jets + row * entries)
        self.watch.check()

    def jets_of_rows(self, rows, theta, out):
        """As `jets`, with a row of samples for each row of `theta`."""
        cdef Py_ssize_t count = self.take_rows(rows), row
        cdef int size = self.size, entries = jet_size(size)
        cdef const double* at = doubles(theta, count * size)
        cdef double* jets = out_doubles(out, count * entries)
        with nogil:
            for row in range(count):
                self.load_row(row)
                self.write_jet(at + row * size, jets + row * entries)
        self.watch.check()

    cdef void write_jet(self, const double* theta, double* jet) noexcept nogil:
        cdef Point point
        memcpy(point.theta, theta, self.size * sizeof(double))
        self.objective.evaluate(&point, 0)
        memcpy(jet, point.jet, jet_size(self.size) * sizeof(double))

    def fit_rows(self, rows, fixed, bint trusted, theta, covariance, loglik, status):
        """As `Fitter.fit_rows`. With `trusted`, a peak that is reached from the start is taken as it is."""
        cdef Results out = results_of(theta, covariance, loglik, status, self.size)
        cdef Py_ssize_t row
        cdef int size = self.size
        cdef const Solution* solution
        self.take_rows(rows)
        self.solver.fix(doubles(fixed, size))
        self.solver.tolerance, self.solver.thorough, self.solver.climber.passes = BATCH_TOLERANCE, False, 0
        with nogil:
            for row in range(out.count):
                if out.status[row] == CONVERGED:
                    continue
                if interrupted(self.watch, self.tables[0].n):
                    break
                self.load_row(row)
                solution = self.solve(out.theta + row * size, trusted, out.covariance + row * size * size,
                                      out.loglik + row)
                memcpy(out.theta + row * size, solution.theta, size * sizeof(double))
                out.status[row] = solution.status
        self.watch.check()
        return self.solver.climber.passes
