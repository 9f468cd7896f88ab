"""One model and one method, fitted to one sample or to each row of a batch."""

from libc.math cimport INFINITY, NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from gifam.core.arrays cimport booleans, doubles, out_bytes, out_doubles
from gifam.core.compiled cimport Compiled
from gifam.core.express cimport express, searched_coordinate
from gifam.core.kernel cimport MAX_PARAMETERS, Block, jet_size
from gifam.core.lanes cimport FEATURES
from gifam.core.linalg cimport dot
from gifam.core.objective cimport Point
from gifam.core.rows cimport block_at
from gifam.core.spacings cimport Spacings
from gifam.core.squares cimport Squares
from gifam.core.verdict cimport *
from gifam.core.watch cimport interrupted

STATUSES = ("failed", "out of range", "unbounded", "finite", "converged")
COURSES = {DOWN: "down", SETTLES: None, UP: "up", LOOSE: "loose", EDGE: "edge"}
FEATURE_COUNT = FEATURES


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

    cdef bint features(self, double* out) noexcept nogil:
        """1, then summaries of the loaded sample's first failures."""
        cdef const Block* block = block_at(self.likelihood.exact, 0)
        out[0] = 1
        if block != NULL:
            self.likelihood.model.lanes.features(block, out + 1)
        return block != NULL

    cdef const Solution* solve_predicted(self, const double* predictor) noexcept nogil:
        """Fit the loaded sample from a start that is linear in its features: `predictor` has a row a coordinate."""
        cdef double features[1 + FEATURES]
        cdef double start[MAX_PARAMETERS]
        cdef int i, passes
        if predictor == NULL or not self.features(features):
            return self.solve(NULL, False)
        i = searched_coordinate(self.likelihood) if self.objective is self.likelihood and not self.solver.held else -1
        if i >= 0:
            passes = express(self.likelihood, i, dot(predictor + i * (1 + FEATURES), features, 1 + FEATURES),
                             &self.solver.best)
            if passes:
                self.solver.climber.passes += passes
                self.loglik = self.criterion = self.solver.best.value
                return &self.solver.best
        for i in range(self.size):
            start[i] = dot(predictor + i * (1 + FEATURES), features, 1 + FEATURES)
        return self.solve(start, False)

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

    def fit_rows(self, times, failed, removals, fixed, predictor, theta, covariance, loglik, status, features=None,
                 bint careful=True):
        """Fit each row of `times`, and write to the rows of the arrays from `theta` on. Returns the passes made.

        `failed` marks the times that are not right-censored, and `removals` the units withdrawn at each column.
        """
        cdef Py_ssize_t rows = times.shape[0], n = times.shape[1], row, i
        cdef int size = self.size
        cdef const double* x = doubles(times, rows * n)
        cdef const unsigned char* flags = booleans(failed, rows * n)
        cdef const double* weights = doubles(predictor, size * (1 + FEATURES))
        cdef double* thetas = out_doubles(theta, rows * size)
        cdef double* covariances = out_doubles(covariance, rows * size * size)
        cdef double* logliks = out_doubles(loglik, rows)
        cdef signed char* statuses = out_bytes(status, rows)
        cdef double* summaries = out_doubles(features, rows * (1 + FEATURES))
        cdef Observations data = Observations(n, NULL, NULL, NULL, NULL, doubles(removals, n))
        cdef double[2] beyond = [INFINITY, 0]
        cdef const Solution* solution
        self.reserve(n)
        self.solver.fix(doubles(fixed, size))
        self.solver.tolerance = 1e-9 if self.solver.rugged else 1e-7  # the covariance is about this accurate
        self.solver.thorough, self.solver.climber.passes = careful, 0
        cdef double* upper = <double*>malloc(n * sizeof(double))
        if upper == NULL:
            raise MemoryError
        with nogil:
            for row in range(rows):
                if interrupted(self.watch, n):
                    break
                data.lower = x + row * n
                if flags != NULL:
                    for i in range(n):
                        upper[i] = data.lower[i] + beyond[flags[row * n + i] != 0]
                    data.upper = upper
                self.load(&data)
                solution = self.solve_predicted(weights)
                for i in range(size):
                    thetas[row * size + i] = solution.theta[i]
                for i in range(size * size):
                    covariances[row * size * size + i] = solution.covariance[i]
                logliks[row], statuses[row] = self.loglik, solution.status
                if summaries != NULL:
                    self.features(summaries + row * (1 + FEATURES))
        free(upper)
        self.watch.check()
        return self.solver.climber.passes
