from gifam.core.kernel cimport Kind
from gifam.core.objective cimport MAX_SIZE, Objective, Point

cdef enum Outcome:
    PEAK       # the gradient vanishes and the Hessian is negative definite
    FLAT       # nothing more to gain, yet the steps do not shrink
    ESCAPED    # a parameter is about to leave the range of a double
    STALLED    # no step, however short, goes up
    EXHAUSTED  # out of iterations
    UNDEFINED  # not finite at the start

cdef enum:
    SQUARE = 576  # MAX_SIZE**2
    TRAIL = 128

# The quadratic model of the objective in the coordinates `index`, each measured in its `unit`.
cdef struct Quadratic:
    int size
    int index[MAX_SIZE]
    double unit[MAX_SIZE]
    double gradient[MAX_SIZE]
    double curvature[SQUARE]  # minus the Hessian

cdef struct Step:
    double delta[MAX_SIZE]    # by coordinate
    double length             # the largest component, in its unit
    double effect             # the largest change that a component makes to a typical observation's term
    double gain               # as the model predicts
    bint newton               # the whole Newton step of a negative definite Hessian
    double loosest            # then one over the least pivot of minus the Hessian
    double slope, bend        # of the profile, when one coordinate leads
    double tangent[MAX_SIZE]  # how the others then move with it

# A point on the profile of the leading coordinate.
cdef struct Mark:
    double theta[MAX_SIZE]
    double value, slope, bend


cdef class Climber:
    cdef Objective objective
    cdef int size
    cdef Kind kinds[MAX_SIZE]
    cdef bint bounded         # some coordinate is a free threshold
    cdef bint close           # the latest point that was evaluated lies near a limit
    cdef Py_ssize_t passes
    cdef Mark trail[TRAIL]
    cdef int marks

    cdef void hold_thresholds(self, unsigned int fixed) noexcept nogil
    cdef double to_kernel(self, int i, double coordinate, double* rate, double* bend) noexcept nogil
    cdef double from_kernel(self, int i, double theta) noexcept nogil
    cdef bint evaluate(self, Point* point, unsigned int held) noexcept nogil
    cdef bint near_limit(self, const Point* point, double margin) noexcept nogil
    cdef void expand(self, const Point* point, unsigned int held, unsigned int eliminated,
                     Quadratic* model) noexcept nogil
    cdef void propose(self, const Point* point, unsigned int held, double radius, Step* step) noexcept nogil
    cdef void propose_along(self, const Point* point, unsigned int held, int lead, double radius,
                            Step* step) noexcept nogil
    cdef void finish(self, Point* point, unsigned int held, const Step* step) noexcept nogil
    cdef void stretch(self, Point* point, unsigned int held, const Step* step) noexcept nogil
    cdef Outcome climb(self, Point* point, unsigned int held, int iterations, double tolerance) noexcept nogil
    cdef Outcome follow(self, Point* point, unsigned int held, int lead) noexcept nogil


cdef inline bint has(unsigned int mask, int i) noexcept nogil:
    return mask >> i & 1
