from gifam.core.likelihood cimport Likelihood
from gifam.core.verdict cimport Solution


cdef int searched_coordinate(Likelihood likelihood) noexcept nogil
cdef int express(Likelihood likelihood, int j, double start, Solution* solution) noexcept nogil
