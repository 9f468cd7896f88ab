from gifam.core.newton cimport SQUARE, Climber
from gifam.core.objective cimport MAX_SIZE, Point

# In order of preference between two attempts; FINITE and CONVERGED go by their values.
cdef enum Status:
    FAILED
    OUT_OF_RANGE  # the optimum lies beyond what a double can hold
    UNBOUNDED     # on a boundary, and still rising
    FINITE        # on a boundary, with a limit
    CONVERGED

# What a coordinate does on a boundary.
cdef enum Course:
    DOWN = -1
    SETTLES = 0
    UP = 1
    LOOSE = 2     # the objective no longer depends on it
    EDGE = 3      # it stops where the formula ceases to be a distribution

cdef struct Solution:
    Status status
    double value                # the objective; on a boundary, its limit
    double reached              # the objective at `theta`
    bint surpassed              # another attempt rose higher, without reaching an optimum
    double theta[MAX_SIZE]
    Course course[MAX_SIZE]
    double covariance[SQUARE]   # the inverse of minus the Hessian, densely by rows; 0 where held


cdef void conclude(Climber climber, Point* point, unsigned int held, double tolerance,
                   Solution* solution) noexcept nogil
