from gifam.core.likelihood cimport Likelihood

# A gap this small, against the local scale of the data, is taken as the midpoint's density times its width.
# The midpoint rule and a difference of tails are then both good to about 1e-11.
cdef extern from *:
    const double NEAR_TIE "1e-5"


cdef class Spacings(Likelihood):
    cdef bint share_ties

    cdef bint load_distinct(self, const double* x, Py_ssize_t n) noexcept nogil
    cdef void close_chain(self) noexcept nogil
    cdef void link(self, double lower, double upper, double count) noexcept nogil
