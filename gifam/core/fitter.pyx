"""One model and one method, fitted to one sample or to each row of a batch."""

from libc.math cimport NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.batch cimport BATCH_TOLERANCE, Results, Table, results_of, row_of, table_of
from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport jet_size
from gifam.core.objective cimport Point, all_finite
from gifam.core.spacings cimport Spacings
from gifam.core.squares cimport Squares
from gifam.core.verdict cimport *
from gifam.core.watch cimport interrupted

STATUSES = ("failed", "out of range", "unbounded", "finite", "converged")
COURSES = {DOWN: "down", SETTLES: None, UP: "up", LOOSE: "loose", EDGE: "edge"}


cdef Observations observations(lower, upper, counts, entry) except *:
    cdef Py_ssize_t n = len(lower)
    return Observations(n, doubles(lower, n), doubles(upper, n), doubles(counts, n), doubles(entry, n), NULL)


cdef class Fitter:
    """`method` is "mle", "mps", "mps-share", "lse" or "wlse". All but the first need rows in increasing order.

    One object serves one thread. Everything is in the kernel's coordinates.
    """

    def __init__(self, Compiled model, str method):
        self.watch, self.size = Watch(), model.kernel.size
        self.objective = self.likelihood = Likelihood(model, self.watch)
        if method.startswith("mps"):
            self.objective = Spacings(model, self.watch, method == "mps-share")
        elif method != "mle":
            self.objective = Squares(model, self.watch, method == "wlse")
        self.solver = Solver(self.objective, self.likelihood)
        self.solver.rugged = isinstance(self.objective, Squares)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        self.likelihood.reserve(rows)
        return self.objective.reserve(rows) if self.objective is not self.likelihood else 0

    cdef void load(self, const Observations* data) noexcept nogil:
        self.likelihood.load(data)
        if self.objective is not self.likelihood:
            self.objective.load(data)

    cdef const Solution* solve(self, const double* start, bint trusted) noexcept nogil:
        """Fit the loaded sample. Covariances that do not exist are NaN."""
        cdef Solution* solution = <Solution*>self.solver.solve(start, trusted)
        cdef Point point
        cdef int size = self.size, i, j
        self.loglik = self.criterion = solution.value
        if solution.status >= UNBOUNDED and self.objective is not self.likelihood:
            memcpy(point.theta, solution.theta, size * sizeof(double))
            self.likelihood.evaluate(&point, 0)
            self.loglik = point.jet[0]
            if self.solver.rugged:
                self.criterion = (<Squares>self.objective).sum_of_squares(min(solution.value, 0))
                (<Squares>self.objective).sandwich(solution.theta, solution.covariance)
        if solution.status < UNBOUNDED:
            self.loglik = self.criterion = NAN
        for i in range(size if solution.status != CONVERGED else 0):
            for j in range(size):
                if solution.status != FINITE or solution.course[i] != SETTLES or solution.course[j] != SETTLES:
                    solution.covariance[i * size + j] = NAN
        return solution

    def jet(self, theta, lower, upper, counts, entry, int passes=1):
        """The objective's jet at `theta`, as a list. More `passes` serve only to time one."""
        cdef Observations data = observations(lower, upper, counts, entry)
        cdef Point point
        memcpy(point.theta, doubles(theta, self.size), self.size * sizeof(double))
        self.reserve(data.size)
        self.watch.event = None
        with nogil:
            self.objective.load(&data)
            for _ in range(passes):
                self.objective.evaluate(&point, 0)
        self.watch.check()
        return [point.jet[i] for i in range(jet_size(self.size))]

    def fit(self, lower, upper, counts, entry, fixed, start, bint trusted, covariance):
        """Fit one sample, and write the covariance. `fixed` and `start` are None, or NaN where they are silent.

        Returns the status, theta, the log-likelihood, the method's own criterion, each coordinate's course,
        whether a higher value was seen elsewhere, and the number of passes over the data.
        """
        cdef Observations data = observations(lower, upper, counts, entry)
        cdef const double* first = doubles(start, self.size)
        cdef const Solution* solution
        self.reserve(data.size)
        self.solver.fix(doubles(fixed, self.size))
        self.solver.tolerance, self.solver.thorough, self.solver.climber.passes = 1e-9, True, 0
        with nogil:
            self.load(&data)
            solution = self.solve(first, trusted)
        self.watch.check()
        memcpy(out_doubles(covariance, self.size**2), solution.covariance, self.size**2 * sizeof(double))
        return (
            STATUSES[solution.status],
            [solution.theta[i] for i in range(self.size)],
            self.loglik,
            self.criterion,
            [COURSES[solution.course[i]] for i in range(self.size)],
            solution.surpassed,
            self.solver.climber.passes,
        )

    def fit_rows(self, rows, fixed, bint careful, theta, covariance, loglik, status):
        """Fit each row whose `status` is not yet converged, from its `theta` unless that is NaN.

        The results go to the rows of the arrays from `theta` on. Returns the passes made.
        """
        cdef Table table = table_of(rows, len(status))
        cdef Results out = results_of(theta, covariance, loglik, status, self.size)
        cdef Py_ssize_t row
        cdef const double* start
        cdef const Solution* solution
        cdef Observations data
        self.reserve(table.n)
        self.solver.fix(doubles(fixed, self.size))
        self.solver.tolerance = 1e-9 if self.solver.rugged else BATCH_TOLERANCE
        self.solver.thorough, self.solver.climber.passes = careful, 0
        cdef double* upper = <double*>malloc(table.n * sizeof(double))
        if upper == NULL:
            raise MemoryError
        with nogil:
            for row in range(out.count):
                if out.status[row] == CONVERGED:
                    continue
                if interrupted(self.watch, table.n):
                    break
                data, start = row_of(&table, row, upper), out.theta + row * self.size
                self.load(&data)
                solution = self.solve(start if all_finite(start, self.size) else NULL, False)
                memcpy(out.theta + row * self.size, solution.theta, self.size * sizeof(double))
                memcpy(out.covariance + row * self.size * self.size, solution.covariance, self.size * self.size * sizeof(double))
                out.loglik[row], out.status[row] = self.loglik, solution.status
        free(upper)
        self.watch.check()
        return self.solver.climber.passes
