"""Least squares of F at the order statistics against i/(n + 1)."""

from libc.math cimport NAN, exp
from libc.string cimport memset

from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport *
from gifam.core.objective cimport Observations, Point
from gifam.core.rows cimport block_at, borrow
from gifam.core.validity cimport is_distribution
from gifam.core.watch cimport Watch, interrupted


cdef class Squares(ModelObjective):
    """Minus half the sum of squares, of a complete sample in increasing order.

    With `weighted`, each term is divided by the variance of its uniform order statistic, up to a constant.
    """

    def __init__(self, Compiled model, Watch watch, bint weighted):
        ModelObjective.__init__(self, model, watch)
        self.rows, self.weighted = Rows(model), weighted

    cdef int reserve(self, Py_ssize_t rows) except -1:
        return self.rows.reserve(rows)

    cdef void load(self, const Observations* data) noexcept nogil:
        cdef double n = data.size
        cdef Py_ssize_t i
        self.set_ceiling(data)
        self.weight = n
        borrow(self.rows, data.lower, data.size)
        if self.weighted:
            self.rows.weight = self.rows.own_weight
            for i in range(data.size):
                self.rows.own_weight[i] = (n + 1) * (n + 1) / ((i + 1) * (n - i))

    cdef double sum_of_squares(self, double value) noexcept nogil:
        """The criterion as it is usually defined, from the objective's value."""
        return -2 * value * (self.weight + 2 if self.weighted else 1)

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil:
        cdef double part[MAX_JET]
        cdef double target[STRIDE]
        cdef Quantity tail = self.kernel.quick_tail
        cdef int entries = jet_size(self.size), i
        cdef Py_ssize_t index = 0, rank
        cdef const Block* block = block_at(self.rows, 0)
        memset(point.jet, 0, entries * sizeof(double))
        while block != NULL and not interrupted(self.watch, block.size):
            for i in range(block.size + WIDEST):
                rank = index * BLOCK + i + 1
                target[i] = (rank if tail == LOGCDF else self.weight + 1 - rank) / (self.weight + 1)
            self.point_jets(tail, point.theta, block, self.scratch)
            self.model.lanes.square_sum(self.size, block.size, self.scratch, target, block.weight, part)
            for i in range(entries):
                point.jet[i] += part[i]
            index += 1
            block = block_at(self.rows, index)
        if self.watch.stopped or (self.kernel.restricted and not is_distribution(self.model, point.theta)):
            point.jet[0] = NAN

    cdef void sandwich(self, const double* theta, double* covariance) noexcept nogil:
        """Turn the inverse Hessian C into C V C, with V the covariance of the gradient.

        For i <= j, F at the i-th and j-th order statistics has covariance p_i (1 - p_j) / (n + 2), so a running
        sum gives V in one pass.
        """
        cdef double v[MAX_PARAMETERS][MAX_PARAMETERS]
        cdef double before[MAX_PARAMETERS]
        cdef double rate[MAX_PARAMETERS]
        cdef double p, weight, n = self.weight
        cdef int size = self.size, i, j, k
        cdef Py_ssize_t index = 0
        cdef const Block* block = block_at(self.rows, 0)
        memset(v, 0, sizeof(v))
        memset(before, 0, sizeof(before))
        while block != NULL and not interrupted(self.watch, block.size):
            self.point_jets(self.kernel.quick_tail, theta, block, self.scratch)
            for i in range(block.size):
                p, weight = (index * BLOCK + i + 1) / (n + 1), block.weight[i] * exp(self.scratch[i])
                for j in range(size):
                    rate[j] = 0
                    for k in range(size):
                        rate[j] += covariance[j * size + k] * weight * self.scratch[(1 + k) * STRIDE + i]
                for j in range(size):
                    for k in range(j + 1):
                        v[j][k] += (1 - p) * (rate[j] * (before[k] + p * rate[k]) + before[j] * rate[k])
                for j in range(size):
                    before[j] += p * rate[j]
            index += 1
            block = block_at(self.rows, index)
        for j in range(size):
            for k in range(j + 1):
                covariance[j * size + k] = covariance[k * size + j] = v[j][k] / (n + 2)
