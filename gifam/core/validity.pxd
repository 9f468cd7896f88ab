from gifam.core.compiled cimport Compiled


cdef bint is_distribution(Compiled model, const double* theta) noexcept nogil
