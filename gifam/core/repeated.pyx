"""One small sample in every lane, so that its log-likelihood is found at several points in one pass."""

from gifam.core.kernel cimport *
from gifam.core.rows cimport append, block_at, clear

cdef Py_ssize_t LONGEST = 256  # rows. A longer sample keeps the lanes busy by itself.


cdef inline void repeat(Rows source, Rows target) noexcept nogil:
    cdef Py_ssize_t i
    clear(target)
    for i in range(source.size):
        for _ in range(source.lanes.width):
            append(target, source.x[i], 1 if source.weight == NULL else source.weight[i])


cdef class Repeated:
    """It follows the sample that `likelihood` holds. `loaded` is False for one that is not small and simple."""

    def __init__(self, Likelihood likelihood):
        self.likelihood, self.exact, self.right = likelihood, Rows(likelihood.model), Rows(likelihood.model)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        self.loaded = False
        self.exact.reserve(WIDEST * min(2 * rows, LONGEST))
        return self.right.reserve(WIDEST * min(2 * rows, LONGEST))

    cdef void load(self) noexcept nogil:
        self.loaded = (self.likelihood.exact.size + self.likelihood.right.size <= LONGEST
                       and self.likelihood.lower.size + self.likelihood.entry.size == 0
                       and not self.likelihood.kernel.restricted)
        if self.loaded:
            repeat(self.likelihood.exact, self.exact)
            repeat(self.likelihood.right, self.right)

    cdef void split(self, const Wide* theta, double* rest, double* linear) noexcept nogil:
        """The values of the kernel's two sums at WIDEST points."""
        cdef Wide some[MAX_PARAMETERS]
        cdef int width = self.exact.lanes.width, first = 0, lane, i
        for lane in range(WIDEST):
            rest[lane] = linear[lane] = 0
        while first < WIDEST:
            for i in range(self.likelihood.size):
                for lane in range(width):
                    some[i][lane] = theta[i][first + lane]
            self.add(self.exact, LOGPDF, some, rest + first, linear + first)
            self.add(self.right, LOGSF, some, rest + first, linear + first)
            first += width

    cdef void add(self, Rows rows, Quantity quantity, const Wide* theta, double* rest,
                  double* linear) noexcept nogil:
        cdef Wide sums[2 * MAX_JET]
        cdef const Block* block = block_at(rows, 0)
        cdef Py_ssize_t index = 0
        cdef int lane
        while block != NULL:
            rows.lanes.lane_sums(self.likelihood.kernel, quantity, theta, block, sums)
            for lane in range(rows.lanes.width):
                rest[lane] += sums[0][lane]
                linear[lane] += sums[jet_size(self.likelihood.size)][lane]
            index += 1
            block = block_at(rows, index)
