from gifam.core.likelihood cimport Likelihood


cdef class Spacings(Likelihood):
    cdef bint share_ties

    cdef void link(self, double lower, double upper, double count) noexcept nogil
