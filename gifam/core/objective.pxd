from libc.math cimport isfinite
from libc.string cimport memcpy

from gifam.core.kernel cimport Kind, jet_size
from gifam.core.watch cimport Watch

cdef enum:
    MAX_SIZE = 24         # room for two models side by side
    MAX_POINT_JET = 325

# Coordinates, and the objective's jet there.
cdef struct Point:
    double theta[MAX_SIZE]
    double jet[MAX_POINT_JET]

# The rows of a Sample. Without `upper` all are exact; `removals` are units withdrawn at each row's time.
cdef struct Observations:
    Py_ssize_t size
    const double* lower
    const double* upper
    const double* counts
    const double* entry
    const double* removals


cdef class Objective:
    cdef int size
    cdef Kind kinds[MAX_SIZE]
    cdef double weight            # the number of failures, which is the scale of the curvature
    cdef unsigned int profiled    # a bit for each coordinate that `evaluate` can set to its best value
    cdef double ceiling[MAX_SIZE] # a threshold stays below this
    cdef bint restricted          # some coordinates give no distribution
    cdef Watch watch

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil
    cdef double log_unit(self) noexcept nogil


cdef inline int hessian_entry(int size, int i, int j) noexcept nogil:
    """Where a jet holds the second derivative in coordinates i and j."""
    return 1 + size + (i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i)


cdef inline void copy_point(Point* target, const Point* source, int size) noexcept nogil:
    if size <= 3:  # a copy of constant length is a few instructions, not a call
        memcpy(target.theta, source.theta, 4 * sizeof(double))
        memcpy(target.jet, source.jet, 10 * sizeof(double))
    else:
        memcpy(target.theta, source.theta, size * sizeof(double))
        memcpy(target.jet, source.jet, jet_size(size) * sizeof(double))


cdef inline bint all_finite(const double* values, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += values[i]
    return isfinite(total)
