"""What the solver maximises."""

from libc.math cimport NAN


cdef class Objective:
    """A function of the kernel's coordinates, with its gradient and Hessian. One object serves one thread."""

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil:
        """Set the `profiled` coordinates to their best values given the others, and fill in the jet."""
        point.jet[0] = NAN

    cdef double log_unit(self) noexcept nogil:
        """The logarithm of a typical observation, from which the search takes its start."""
        return 0
