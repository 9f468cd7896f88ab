"""The sum of log spacings, as a likelihood of the intervals between neighbouring failures."""

from libc.math cimport INFINITY, fabs, log

from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport REAL_SUPPORT, THRESHOLD_SUPPORT
from gifam.core.objective cimport Observations
from gifam.core.rows cimport append
from gifam.core.watch cimport Watch


cdef class Spacings(Likelihood):
    """Rows must be in increasing order, and exact or right-censored.

    Each repeat of a value takes the density, or with `share_ties` an equal share of the spacing before it.
    """

    def __init__(self, Compiled model, Watch watch, bint share_ties):
        Likelihood.__init__(self, model, watch)
        self.share_ties = share_ties

    cdef void load(self, const Observations* data) noexcept nogil:
        cdef const double* x = data.lower
        cdef Py_ssize_t i, n = data.size
        cdef double median = x[n // 2], quartiles = x[3 * n // 4] - x[n // 4]
        cdef double previous = 0, tied = 0, count, scale
        self.reset()
        self.set_ceiling(data)
        if data.upper == NULL and data.counts == NULL and data.removals == NULL and self.load_distinct(x, n):
            return
        for i in range(n):
            count = 1 if data.counts == NULL else data.counts[i]
            if data.removals != NULL:
                append(self.right, x[i], data.removals[i])
            if data.upper != NULL and data.upper[i] == INFINITY:
                append(self.right, x[i], count * (x[i] > 0))
            else:
                tied += count
            if tied == 0 or (i + 1 < n and x[i + 1] == x[i]):
                continue

            count = tied if self.share_ties else 1
            if tied > 1:
                append(self.exact, x[i], tied - count)
                self.constant -= count * log(count)
            scale = max(quartiles, fabs(x[i] - median))
            if self.kernel.support == THRESHOLD_SUPPORT:
                scale = min(scale, max(x[i] - x[0], 1e-6 * x[0]))
            elif self.kernel.support != REAL_SUPPORT:
                scale = min(scale, x[i])
            if x[i] - previous < NEAR_TIE * scale and previous > 0:
                append(self.exact, 0.5 * (previous + x[i]), count)
                self.constant += count * log(x[i] - previous)
            else:
                self.link(previous, x[i], count)
            self.weight += tied
            previous, tied = x[i], 0
        self.link(previous, INFINITY, 1)
        self.close_chain()

    cdef void close_chain(self) noexcept nogil:
        """The first and last points stand for the ends of the support, but the kernel is given ordinary values."""
        cdef double* points = self.chain.own_x
        self.chain.weight = self.chain.own_weight
        points[0], points[self.chain.size - 1] = points[1], points[self.chain.size - 2]

    cdef bint load_distinct(self, const double* x, Py_ssize_t n) noexcept nogil:
        """The common case, in which the chain is the sample itself. False if some values may be near ties."""
        cdef double* points = self.chain.own_x
        cdef double* weights = self.chain.own_weight
        cdef double floor = x[n - 1] if self.kernel.support == REAL_SUPPORT else 0
        cdef Py_ssize_t i
        points[0], weights[0] = 0, 1
        for i in range(n):
            if x[i] - points[i] < NEAR_TIE * (x[i] + floor):
                return False
            points[i + 1], weights[i + 1] = x[i], 1
        self.chain.size, self.weight, weights[n + 1] = n + 2, n, 0
        self.close_chain()
        return True

    cdef void link(self, double lower, double upper, double count) noexcept nogil:
        """A point of the chain carries the weight of the interval that starts at it."""
        cdef Py_ssize_t last = self.chain.size - 1
        if last < 0 or self.chain.own_x[last] != lower:
            last += 1
        self.chain.own_x[last], self.chain.own_weight[last] = lower, count
        self.chain.own_x[last + 1], self.chain.own_weight[last + 1] = upper, 0
        self.chain.size = last + 2
