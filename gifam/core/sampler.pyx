"""Markov chains on a posterior density: Metropolis-Hastings for the walked coordinates, Gibbs for the rest.

The conjugate parameters are integrated out of the Metropolis steps, so their correlation with the others
costs nothing. A step is one of three: a fresh point from a Student t that is fitted to the posterior, which
all but always suffices; a random walk; or a jump of any size in one coordinate, for funnels and plateaus.
All tuning ends with the warm-up.
"""

from libc.math cimport INFINITY, NAN, ceil, exp, isfinite, log, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.batch cimport Table, row_of, table_of
from gifam.core.density cimport Density, State
from gifam.core.kernel cimport WIDEST
from gifam.core.newton cimport SQUARE
from gifam.core.objective cimport MAX_SIZE, Observations
from gifam.core.solver cimport Solver
from gifam.core.variates cimport Stream, log_gamma_variate, normal, stream_of, uniform
from gifam.core.verdict cimport CONVERGED, Solution
from gifam.core.watch cimport interrupted

cdef double FREEDOM = 4     # of the Student t
cdef double GOOD = 0.65     # the share of fresh points accepted, from which one step a draw is enough
cdef int MAX_STEPS = 40


cdef bint cholesky(const double* a, int n, double* root) noexcept nogil:
    cdef double total
    cdef int i, j, k
    for i in range(n):
        for j in range(i + 1):
            total = a[i * n + j]
            for k in range(j):
                total -= root[i * n + k] * root[j * n + k]
            if i == j and not 0 < total < INFINITY:
                return False
            root[i * n + j] = sqrt(total) if i == j else total / root[j * n + j]
    return True


cdef class Sampler:
    """Draws theta from `density`. One object serves one thread."""

    cdef Density density
    cdef Stream stream
    cdef State states[2]
    cdef State* here
    cdef State* there
    cdef State fresh[WIDEST]  # fresh points do not depend on the chain, so several are evaluated at once
    cdef int d, steps, fresh_left
    cdef double centre[MAX_SIZE]
    cdef double covariance[SQUARE]
    cdef double root[SQUARE]
    cdef double stride, fresh_share
    cdef double tried[3]
    cdef double taken[3]

    def __init__(self, Density density):
        self.density, self.here, self.there = density, &self.states[0], &self.states[1]

    @property
    def watch(self):
        return self.density.watch

    cdef double proposal_at(self, const double* u) noexcept nogil:
        cdef double z[MAX_SIZE]
        cdef double square = 0
        cdef int d = self.d, i, j
        for i in range(d):
            z[i] = u[i] - self.centre[i]
            for j in range(i):
                z[i] -= self.root[i * d + j] * z[j]
            z[i] /= self.root[i * d + i]
            square += z[i] * z[i]
        return -0.5 * (FREEDOM + d) * log(FREEDOM + square)

    cdef double scatter(self, State* state, const double* origin, double scale) noexcept nogil:
        """Put `state` at a normal offset from `origin`. Returns the offset's squared standard length."""
        cdef double z, square = 0
        cdef int d = self.d, i, j
        memcpy(state.u, origin, d * sizeof(double))
        for j in range(d):
            z = scale * normal(&self.stream)
            square += z * z
            for i in range(j, d):
                state.u[i] += self.root[i * d + j] * z
        return square

    cdef const State* next_fresh(self) noexcept nogil:
        cdef Stream* stream = &self.stream
        cdef double scale, square
        cdef int i
        if self.fresh_left == 0:
            for i in range(WIDEST):
                scale = sqrt(-0.5 * FREEDOM / log(uniform(stream) * uniform(stream)))  # chi-squared on 4 degrees
                square = self.scatter(&self.fresh[i], self.centre, scale)
                self.fresh[i].proposal = -0.5 * (FREEDOM + self.d) * log(FREEDOM + square)
            self.density.marginals(self.fresh)
            self.fresh_left = WIDEST
        self.fresh_left -= 1
        return &self.fresh[self.fresh_left]

    cdef void step(self) noexcept nogil:
        cdef State* here = self.here
        cdef State* there = self.there
        cdef Stream* stream = &self.stream
        cdef double pick = uniform(stream), odds = 0, scale
        cdef int kind = 0 if pick <= self.fresh_share else 1 if 3 * pick <= 2 + self.fresh_share else 2, i
        there.proposal = NAN
        if kind == 0:
            there[0] = self.next_fresh()[0]
            if here.proposal != here.proposal:
                here.proposal = self.proposal_at(here.u)
            odds = here.proposal - there.proposal
        elif kind == 1:
            self.scatter(there, here.u, self.stride * exp(normal(stream)))
        else:
            memcpy(there.u, here.u, self.d * sizeof(double))
            i = <int>((1 - uniform(stream)) * self.d)
            scale = sqrt(self.covariance[i * self.d + i]) * exp(3 - 9 * uniform(stream))
            there.u[i] += scale * normal(stream)
        if kind != 0:
            there.value = self.density.marginal(there.u, there.theta, there.log_rates)
        odds += there.value - here.value
        self.tried[kind] += 1
        if odds >= 0 or log(uniform(stream)) < odds:
            self.here, self.there = there, here
            self.taken[kind] += 1

    cdef void tune(self, Py_ssize_t length) noexcept nogil:
        """One window of the warm-up. The Student t moves towards what the chain saw."""
        cdef double mean[MAX_SIZE]
        cdef double gap[MAX_SIZE]
        cdef double squares[SQUARE]
        cdef double root[SQUARE]
        cdef int d = self.d, i, j
        cdef Py_ssize_t count
        memset(mean, 0, d * sizeof(double))
        memset(squares, 0, d * d * sizeof(double))
        for i in range(3):
            self.tried[i] = self.taken[i] = 0
        for count in range(1, length + 1):
            if interrupted(self.density.watch, 1):
                return
            for i in range(self.steps):
                self.step()
            for i in range(d):
                gap[i] = self.here.u[i] - mean[i]
                mean[i] += gap[i] / count
                for j in range(i + 1):
                    squares[i * d + j] += gap[i] * gap[j] * (count - 1) / count
        cdef double success = (self.taken[0] + GOOD) / (self.tried[0] + 1)
        cdef double moves = self.taken[0] + 0.2 * self.taken[1], trust = moves / (moves + 10 * d)
        self.stride *= exp(2 * (self.taken[1] - 0.3 * self.tried[1]) / (self.tried[1] + 10))
        self.fresh_share = 0.97 if success > 0.8 else 0.9 if success > GOOD else 0.5
        self.steps = 1 if success > GOOD else <int>min(ceil(d * (GOOD / success) ** 2), MAX_STEPS)
        if (success > GOOD + 0.1 and moves < 200 * d) or length < 2:  # few moves would only spoil a good fit
            return
        for i in range(d):
            for j in range(i + 1):  # a t has more variance than its scale matrix
                squares[i * d + j] = (1 - trust) * self.covariance[i * d + j] + trust * 0.8 * squares[i * d + j] / length
        if cholesky(squares, d, root):
            memcpy(self.covariance, squares, d * d * sizeof(double))
            memcpy(self.root, root, d * d * sizeof(double))
            for i in range(d):
                self.centre[i] += trust * (mean[i] - self.centre[i])
            self.here.proposal, self.fresh_left = NAN, 0

    cdef double chain(self, const double* mode, const double* covariance, const double* start, Py_ssize_t warmup,
                      Py_ssize_t draws, double* out) noexcept nogil:
        """Write `draws` rows of theta. Returns the share of steps that moved, or NaN if there is no start."""
        cdef int d = self.density.walking, size = self.density.size, i, at
        cdef Py_ssize_t draw
        self.d, self.steps, self.fresh_share, self.stride = d, d > 0, 0.7, 2 / sqrt(max(d, 1))
        memcpy(self.centre, mode, d * sizeof(double))
        memcpy(self.covariance, covariance, d * d * sizeof(double))
        if not cholesky(covariance, d, self.root):
            return NAN
        for i in range(20, -1, -1):  # starts are spread wider than the posterior, so that R-hat means something
            self.scatter(self.there, start if start else mode, 0 if start else 0.1 * i)
            self.there.value = self.density.marginal(self.there.u, self.there.theta, self.there.log_rates)
            if isfinite(self.there.value):
                break
        else:
            return NAN
        self.here, self.there = self.there, self.here
        self.here.proposal, self.fresh_left = NAN, 0
        at = 0
        while warmup >> (at + 1) >= 25:
            at += 1
        for i in range(at, -1, -1):  # windows that double
            if d:
                self.tune((warmup >> i) - (warmup >> (i + 1) if i < at else 0))

        for i in range(3):
            self.tried[i] = self.taken[i] = 0
        for draw in range(draws):
            if interrupted(self.density.watch, 1):
                return NAN
            for i in range(self.steps):
                self.step()
            memcpy(out, self.here.theta, size * sizeof(double))
            for i in range(self.density.conjugates):
                at = self.density.conjugate[i]
                out[at] = log_gamma_variate(&self.stream, self.density.axes[at].shape) - self.here.log_rates[i]
                out[at] /= self.density.axes[at].power
            out += size
        if d == 0:
            return 1
        return (self.taken[0] + self.taken[1] + self.taken[2]) / (self.tried[0] + self.tried[1] + self.tried[2])

    def run(self, bit_generator, mode, covariance, start, Py_ssize_t warmup, out):
        """Write one chain to the rows of `out`, from `start` or for None near `mode`. Returns its acceptance rate."""
        cdef int d = self.density.walking
        cdef Py_ssize_t draws = len(out)
        cdef const double* centre = doubles(mode, d)
        cdef const double* spread = doubles(covariance, d * d)
        cdef const double* first = doubles(start, d)
        cdef double* theta = out_doubles(out, draws * self.density.size)
        cdef double acceptance
        self.stream = stream_of(bit_generator)
        with bit_generator.lock, nogil:
            acceptance = self.chain(centre, spread, first, warmup, draws, theta)
        self.density.watch.check()
        return acceptance

    def run_rows(self, bit_generator, samples, Py_ssize_t warmup, out, acceptance):
        """One chain for each replicate. `samples` holds (times, failed, removals) for each part, a row a replicate.

        `out` has the shape (replicates, draws, size). A replicate whose posterior has no peak gets NaN.
        """
        cdef Density density = self.density
        cdef Solver solver = Solver(density)
        cdef Py_ssize_t rows = out.shape[0], draws = out.shape[1], row, i, longest = 0
        cdef Py_ssize_t length = draws * density.size
        cdef double* theta = out_doubles(out, rows * length)
        cdef double* rates = out_doubles(acceptance, rows)
        cdef Observations data[2]
        cdef Table tables[2]
        cdef double start[MAX_SIZE]
        cdef int part
        for part in range(density.parts):
            tables[part] = table_of(samples[part], rows)
            longest = max(longest, tables[part].n)
            density.reserve(part, tables[part].n)
        for i in range(density.size):
            start[i] = density.axes[i].held
        solver.fix(start)
        solver.tolerance, solver.thorough = 1e-5, False
        self.stream = stream_of(bit_generator)
        cdef double* upper = <double*>malloc((2 * longest + 1) * sizeof(double))
        if upper == NULL:
            raise MemoryError
        with bit_generator.lock, nogil:
            for row in range(rows):
                if interrupted(density.watch, longest):
                    break
                for part in range(density.parts):
                    data[part] = row_of(&tables[part], row, upper + part * longest)
                rates[row] = NAN
                if density.load(data):
                    rates[row] = self.replicate(solver, start, warmup, draws, theta + row * length)
                for i in range(length if rates[row] != rates[row] else 0):
                    theta[row * length + i] = NAN
        free(upper)
        density.watch.check()

    cdef double replicate(self, Solver solver, double* start, Py_ssize_t warmup, Py_ssize_t draws,
                          double* out) noexcept nogil:
        """Find the peak, from `start` where that is not NaN, leave it there for the next, and run a chain."""
        cdef double mode[MAX_SIZE]
        cdef double covariance[SQUARE]
        cdef const int* walked = self.density.walked
        cdef int d = self.density.walking, size = self.density.size, i, j
        cdef bint kinked = False
        if d == 0:
            return self.chain(mode, covariance, NULL, warmup, draws, out)
        cdef const Solution* solution = solver.solve(start, False)
        for i in range(d):
            mode[i], kinked = solution.theta[walked[i]], kinked or self.density.axes[walked[i]].panels > 0
            for j in range(d):
                covariance[i * d + j] = solution.covariance[walked[i] * size + walked[j]]
        if solution.status == CONVERGED:
            memcpy(start, solution.theta, size * sizeof(double))
        elif kinked:  # the peak may be a corner of the prior, where Newton's method stalls
            for i in range(d * d):
                covariance[i] = (i % (d + 1) == 0) / self.density.weight
        else:
            return NAN
        return self.chain(mode, covariance, NULL, warmup, draws, out)
