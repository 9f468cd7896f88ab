from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport Block, Kernel, Quantity
from gifam.core.objective cimport Objective, Observations, Point
from gifam.core.rows cimport Rows


cdef class ModelObjective(Objective):
    cdef Compiled model
    cdef const Kernel* kernel
    cdef double* scratch  # room for the per-point jets of two blocks

    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void load(self, const Observations* data) noexcept nogil
    cdef void point_jets(self, Quantity tail, const double* theta, const Block* block, double* out) noexcept nogil
    cdef void set_ceiling(self, const Observations* data) noexcept nogil


cdef class Likelihood(ModelObjective):
    cdef Rows exact, right, entry, lower, upper, chain
    cdef double constant
    cdef Py_ssize_t link_block  # the block of the chain that is being summed

    cdef void reset(self) noexcept nogil
    cdef bint load_right_censored(self, const Observations* data) noexcept nogil
    cdef void add_span(self, double lower, double upper, double count) noexcept nogil
    cdef double split(self, const double* theta, double* sums) noexcept nogil
    cdef void add_sums(self, Rows rows, Quantity quantity, double sign, const double* theta,
                       double* sums) noexcept nogil
    cdef void add_spans(self, const double* theta, const Block* lower, const Block* upper,
                        double* jet) noexcept nogil
    cdef void span_sum(self, Quantity tail, const double* theta, const Block* lower, const Block* upper,
                       const double* weight, double* out) noexcept nogil
    cdef void tail_jets(self, Quantity tail, const double* theta, const Block* block, double* out) noexcept nogil
