"""The log-likelihood of exact, censored and truncated observations."""

from libc.math cimport INFINITY, NAN, exp, fabs, log
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from gifam.core.kernel cimport *
from gifam.core.objective cimport all_finite, hessian_entry
from gifam.core.rows cimport append, block_at, borrow, clear
from gifam.core.validity cimport is_distribution
from gifam.core.watch cimport Watch, interrupted

# Below this relative width, the density at the midpoint times the width is better than a difference of tails.
cdef double NARROW = 1e-7


cdef inline void set_end(double* jet, int entries, bint whole) noexcept nogil:
    """The jet of a log tail at an end of the support, where that tail is the `whole` or nothing."""
    cdef int entry
    jet[0] = 0 if whole else -INFINITY
    for entry in range(1, entries):
        jet[entry * STRIDE] = 0


cdef class ModelObjective(Objective):
    """An objective of one model and one sample. `reserve` once, then `load` each sample."""

    def __init__(self, Compiled model, Watch watch):
        self.model, self.kernel, self.size, self.watch = model, model.kernel, model.kernel.size, watch
        self.restricted = self.kernel.restricted
        for i in range(self.size):
            self.kinds[i] = self.kernel.kinds[i]
        self.scratch = <double*>calloc(2 * jet_size(self.size) * STRIDE, sizeof(double))
        if self.scratch == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.scratch)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        return 0

    cdef void load(self, const Observations* data) noexcept nogil:
        """Take a sample, whose arrays must outlive its use."""

    cdef void point_jets(self, Quantity tail, const double* theta, const Block* block, double* out) noexcept nogil:
        cdef Wide wide[MAX_PARAMETERS]
        spread(theta, self.size, wide)
        self.kernel.jets[tail](wide, block, out)

    cdef void set_ceiling(self, const Observations* data) noexcept nogil:
        """A threshold lies below the earliest time by which a unit is known to have failed."""
        cdef const double* ends = data.lower if data.upper == NULL else data.upper
        cdef double earliest = INFINITY
        cdef Py_ssize_t i
        if self.kernel.support == THRESHOLD_SUPPORT:
            for i in range(data.size):
                if ends[i] < earliest and (data.counts == NULL or data.counts[i] > 0):
                    earliest = ends[i]
            for i in range(self.size):
                self.ceiling[i] = earliest


cdef class Likelihood(ModelObjective):
    """Sums log f over `exact`, log S over `right` less `entry`, and log probabilities over intervals.

    The intervals run from `lower` to `upper`, and between the neighbours of `chain`, whose first and last
    points stand for the two ends of the support.
    """

    def __init__(self, Compiled model, Watch watch):
        ModelObjective.__init__(self, model, watch)
        self.exact, self.right, self.entry = Rows(model), Rows(model), Rows(model)
        self.lower, self.upper, self.chain = Rows(model), Rows(model), Rows(model, chained=True)

    cdef int reserve(self, Py_ssize_t rows) except -1:
        cdef Rows group
        for group in (self.exact, self.right, self.entry, self.lower, self.upper, self.chain):
            group.reserve(2 * rows + 2)
        return 0

    cdef void reset(self) noexcept nogil:
        clear(self.exact)
        clear(self.right)
        clear(self.entry)
        clear(self.lower)
        clear(self.upper)
        clear(self.chain)
        self.constant = self.weight = self.profiled = 0

    cdef void load(self, const Observations* data) noexcept nogil:
        cdef double lower, upper, entry, count
        cdef Py_ssize_t i
        self.reset()
        self.set_ceiling(data)
        if data.upper == NULL and data.counts == NULL and data.entry == NULL:
            borrow(self.exact, data.lower, data.size)
            self.weight = data.size
        elif data.counts == NULL and data.entry == NULL and self.load_right_censored(data):
            self.weight = self.exact.size
        else:
            for i in range(data.size):
                lower, count = data.lower[i], 1 if data.counts == NULL else data.counts[i]
                upper = lower if data.upper == NULL else data.upper[i]
                entry = 0 if data.entry == NULL else data.entry[i]
                if entry > 0:
                    append(self.entry, entry, count)
                    lower = max(lower, entry)
                append(self.exact, lower, count * (lower == upper))
                append(self.right, lower, count * ((upper == INFINITY) & (lower > 0)))
                self.weight += count * (upper < INFINITY)
                if (lower < upper) & (upper < INFINITY):
                    self.add_span(lower, upper, count)
        if data.removals != NULL:
            for i in range(data.size):
                append(self.right, data.lower[i], data.removals[i])

        cdef bint closed = self.kernel.profile_tail == LOGSF or self.right.size + self.entry.size == 0
        if self.kernel.profiled >= 0 and closed and self.lower.size == 0 and self.exact.size > 0:
            self.profiled = 1 << self.kernel.profiled

    cdef bint load_right_censored(self, const Observations* data) noexcept nogil:
        """The common case, without a branch: which rows are censored is as good as random. False for any other."""
        cdef double* exact = self.exact.own_x
        cdef double* right = self.right.own_x
        cdef Py_ssize_t failures = 0, survivors = 0, i
        for i in range(data.size):
            exact[failures] = right[survivors] = data.lower[i]
            failures += data.upper[i] == data.lower[i]
            survivors += (data.upper[i] == INFINITY) & (data.lower[i] > 0)
        if failures + survivors < data.size or data.removals != NULL:
            return False
        borrow(self.exact, exact, failures)
        borrow(self.right, right, survivors)
        return True

    cdef void add_span(self, double lower, double upper, double count) noexcept nogil:
        if upper - lower < NARROW * lower:
            append(self.exact, 0.5 * (lower + upper), count)
            self.constant += count * log(upper - lower)
        else:
            append(self.lower, lower, count)
            append(self.upper, upper, count)

    cdef double log_unit(self) noexcept nogil:
        cdef double total = 0, count = 0
        cdef Py_ssize_t i
        for i in range(min(self.exact.size, 16)):
            total, count = total + log(self.exact.x[i * self.exact.size // min(self.exact.size, 16)]), count + 1
        for i in range(min(self.upper.size, 16)):
            total, count = total + log(self.upper.x[i * self.upper.size // min(self.upper.size, 16)]), count + 1
        return total / count if count else 0

    cdef double split(self, const double* theta, double* sums) noexcept nogil:
        """The kernel's two jets, summed over all but the intervals; and the number of exact observations."""
        cdef const Block* block
        if 0 < self.exact.size <= BLOCK:  # straight into `sums`, which matters to a sample of fifty
            block = block_at(self.exact, 0)
            self.model.lanes.sums(self.kernel, LOGPDF, theta, block, sums)
            interrupted(self.watch, block.size)
        else:
            memset(sums, 0, 2 * jet_size(self.size) * sizeof(double))
            self.add_sums(self.exact, LOGPDF, 1, theta, sums)
        if self.right.size:
            self.add_sums(self.right, LOGSF, 1, theta, sums)
        if self.entry.size:
            self.add_sums(self.entry, LOGSF, -1, theta, sums)
        return self.exact.total

    cdef void add_sums(self, Rows rows, Quantity quantity, double sign, const double* theta,
                       double* sums) noexcept nogil:
        cdef double part[2 * MAX_JET]
        cdef int entries = jet_size(self.size), i
        cdef Py_ssize_t index = 0
        cdef const Block* block = block_at(rows, 0)
        while block != NULL and not interrupted(self.watch, block.size):
            self.model.lanes.sums(self.kernel, quantity, theta, block, part)
            for i in range(2 * entries):
                sums[i] += sign * part[i]
            index += 1
            block = block_at(rows, index)

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil:
        cdef double sums[2 * MAX_JET]
        cdef int size = self.size, entries = jet_size(size), p = self.kernel.profiled, i
        cdef double power = self.kernel.profile_power, strength = 0
        cdef double failures = self.split(point.theta, sums)
        cdef const double* linear = sums + entries
        cdef double* jet = point.jet
        cdef Py_ssize_t index = 0
        if profiled:
            strength = failures / -linear[0]
            point.theta[p] = log(strength) / power
        elif p >= 0:
            strength = exp(power * point.theta[p])
        for i in range(entries):
            jet[i] = sums[i] + strength * linear[i]
        jet[0] += self.constant
        if p >= 0:
            jet[0] += failures * power * point.theta[p]
            jet[1 + p] += power * (failures + strength * linear[0])
            for i in range(size):
                jet[hessian_entry(size, p, i)] += power * strength * (power * linear[0] if i == p else linear[1 + i])

        while block_at(self.lower, index) != NULL and not interrupted(self.watch, 2 * BLOCK):
            self.add_spans(point.theta, block_at(self.lower, index), block_at(self.upper, index), jet)
            index += 1
        self.link_block = 0
        while self.link_block * self.chain.step + 1 < self.chain.size and not interrupted(self.watch, BLOCK):
            self.add_spans(point.theta, block_at(self.chain, self.link_block), NULL, jet)
            self.link_block += 1
        if self.watch.stopped or (self.kernel.restricted and not is_distribution(self.model, point.theta)):
            jet[0] = NAN

    cdef void add_spans(self, const double* theta, const Block* lower, const Block* upper,
                        double* jet) noexcept nogil:
        """Intervals from `lower` to `upper`, or without `upper` between neighbours.

        A kernel's log tails have relative accuracy, so either tail serves until its logarithm underflows.
        """
        cdef double part[MAX_JET]
        cdef double here[STRIDE]
        cdef double there[STRIDE]
        cdef Quantity tail = self.kernel.quick_tail
        cdef int entries = jet_size(self.size), i
        cdef const double* smaller = self.scratch + (0 if tail == LOGCDF else entries * STRIDE if upper else 1)
        self.span_sum(tail, theta, lower, upper, lower.weight, part)
        if not all_finite(part, entries):
            for i in range(STRIDE):
                there[i] = lower.weight[i] if i < lower.size and fabs(smaller[i]) < 1e-200 else 0
                here[i] = lower.weight[i] - there[i] if i < lower.size else 0
            self.span_sum(LOGSF if tail == LOGCDF else LOGCDF, theta, lower, upper, there, part)
            for i in range(entries):
                jet[i] += part[i]
            self.span_sum(tail, theta, lower, upper, here, part)
        for i in range(entries):
            jet[i] += part[i]

    cdef void span_sum(self, Quantity tail, const double* theta, const Block* lower, const Block* upper,
                       const double* weight, double* out) noexcept nogil:
        cdef Wide jet[MAX_JET]
        cdef double* early = self.scratch
        cdef double* late = early + (jet_size(self.size) * STRIDE if upper else 1)
        cdef int count = lower.size - (upper == NULL)
        self.tail_jets(tail, theta, lower, early)
        if upper:
            self.tail_jets(tail, theta, upper, late)
        if tail == LOGCDF:
            early, late = late, early
        self.model.lanes.lane_spans(self.size, count, early, late, weight, lower.unit, jet)
        self.model.lanes.fold(jet, jet_size(self.size), out)

    cdef void tail_jets(self, Quantity tail, const double* theta, const Block* block, double* out) noexcept nogil:
        """Per-point jets, with constants at the ends of the support, and zeros as padding."""
        cdef int entries = jet_size(self.size), i
        self.point_jets(tail, theta, block, out)
        for i in range(entries):
            memset(out + i * STRIDE + block.size, 0, WIDEST * sizeof(double))
        if self.chain.size == 0:
            for i in range(block.size):
                if block.x[i] == 0:
                    set_end(out + i, entries, tail == LOGSF)
            return
        if self.link_block == 0:
            set_end(out, entries, tail == LOGSF)
        if self.link_block * self.chain.step + block.size == self.chain.size:
            set_end(out + block.size - 1, entries, tail == LOGCDF)
