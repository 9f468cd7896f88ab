from gifam.core.kernel cimport MAX_PARAMETERS
from gifam.core.likelihood cimport ModelObjective
from gifam.core.objective cimport Objective, Observations, Point

cdef enum:
    MAX_PARTS = 2


cdef class Joint(Objective):
    cdef ModelObjective first, second
    cdef int parts
    cdef int places[MAX_PARTS][MAX_PARAMETERS]
    cdef unsigned int shared
    cdef object penalty

    cdef int reserve(self, int part, Py_ssize_t rows) except -1
    cdef void load(self, const Observations* data) noexcept nogil
    cdef void adopt(self, ModelObjective part, const int* places) noexcept nogil
    cdef void add(self, ModelObjective part, const int* places, Point* point, unsigned int profiled) noexcept nogil
    cdef void penalise(self, Point* point) noexcept
