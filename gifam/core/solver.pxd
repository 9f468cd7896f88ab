from gifam.core.newton cimport Climber
from gifam.core.objective cimport MAX_SIZE, Objective, Point
from gifam.core.verdict cimport Solution

cdef extern from *:
    const double SHARP "0.25"  # in a batch, a peak whose log parameters all have less variance is taken on trust


cdef class Solver:
    cdef Climber climber, scout
    cdef int size
    cdef unsigned int held
    cdef double fixed[MAX_SIZE]
    cdef double tolerance
    cdef bint thorough   # try many starts where a peak is in doubt, rather than walks along its profiles
    cdef bint rugged     # the objective may have several peaks even for fewer
    cdef Solution best, latest

    cdef void fix(self, const double* fixed) noexcept nogil
    cdef const Solution* solve(self, const double* start, bint trusted) noexcept nogil
    cdef bint scan(self, Point* origin) noexcept nogil
    cdef void attempt(self, Point* point) noexcept nogil
    cdef void explore(self, const Point* origin, int i, double value) noexcept nogil
    cdef bint settle(self, Point* point, unsigned int held) noexcept nogil
    cdef void explore_all(self, const Point* origin) noexcept nogil
    cdef bint survey(self, const double* start) noexcept nogil
    cdef void walk(self, const Point* first, int lead, double way) noexcept nogil
    cdef bint settled(self) noexcept nogil
    cdef const Solution* report(self) noexcept nogil
