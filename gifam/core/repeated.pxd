from gifam.core.kernel cimport Quantity, Wide
from gifam.core.likelihood cimport Likelihood
from gifam.core.rows cimport Rows


cdef class Repeated:
    cdef Likelihood likelihood
    cdef Rows exact, right
    cdef bint loaded

    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void load(self) noexcept nogil
    cdef void split(self, const Wide* theta, double* rest, double* linear) noexcept nogil
    cdef void add(self, Rows rows, Quantity quantity, const Wide* theta, double* rest,
                  double* linear) noexcept nogil
