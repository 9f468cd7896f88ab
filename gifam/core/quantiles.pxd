from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport MAX_PARAMETERS, Wide
from gifam.core.lanes cimport Page

cdef enum:
    KNOTS = 64


cdef class Quantiles:
    cdef Compiled model
    cdef Wide theta[MAX_PARAMETERS]
    cdef double origin
    cdef bint tabulated
    cdef double knots[KNOTS]
    cdef double slopes[KNOTS]
    cdef Page page

    cdef void aim(self, const double* theta, bint tabulate) noexcept nogil
    cdef void solve(self, const double* hazard, Py_ssize_t count, double* x) noexcept nogil
    cdef void search(self, const double* hazard, int count, double* s, double* slope, double* x) noexcept nogil
    cdef double guess(self, double log_hazard) noexcept nogil
    cdef double position(self, double s, double* rate) noexcept nogil
