from gifam.core.likelihood cimport Likelihood


cdef class Spacings(Likelihood):
    cdef bint share_ties

    cdef bint load_distinct(self, const double* x, Py_ssize_t n) noexcept nogil
    cdef void close_chain(self) noexcept nogil
    cdef void link(self, double lower, double upper, double count) noexcept nogil
