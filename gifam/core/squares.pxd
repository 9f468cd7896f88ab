from gifam.core.likelihood cimport ModelObjective
from gifam.core.rows cimport Rows


cdef class Squares(ModelObjective):
    cdef Rows rows
    cdef bint weighted

    cdef double sum_of_squares(self, double value) noexcept nogil
    cdef void sandwich(self, const double* theta, double* covariance) noexcept nogil
