from gifam.core.likelihood cimport Likelihood, ModelObjective
from gifam.core.objective cimport Observations
from gifam.core.solver cimport Solver
from gifam.core.verdict cimport Solution
from gifam.core.watch cimport Watch


cdef class Fitter:
    cdef Likelihood likelihood
    cdef ModelObjective objective
    cdef Solver solver
    cdef readonly Watch watch
    cdef int size
    cdef double loglik, criterion  # of the latest fit

    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef void load(self, const Observations* data) noexcept nogil
    cdef const Solution* solve(self, const double* start, bint trusted) noexcept nogil
