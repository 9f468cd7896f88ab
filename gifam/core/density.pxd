from gifam.core.kernel cimport MAX_PARAMETERS, Block
from gifam.core.likelihood cimport Likelihood
from gifam.core.objective cimport MAX_SIZE, Objective, Observations, Point
from gifam.core.repeated cimport Repeated

cdef enum:
    TERMS = 8  # of the polynomial on each panel of a tabulated prior

# One parameter p, which lies between `low` and `high`, and its prior: p**(exponent - 1) * exp(-rate * p**sign),
# or flat if sign is 0, or else a table of the log density of its unbounded coordinate.
cdef struct Axis:
    double held     # theta, or NaN if it is free
    bint logged
    double low, high, top  # `top` is `high`, or the loaded sample's ceiling
    double exponent, rate, sign
    Py_ssize_t panels
    const double* edges
    const double* coefficients
    # For a conjugate parameter, p**power is gamma with this shape, given the others.
    double power, shape

# A value of the walked coordinates, and what `Density.marginal` makes of it.
cdef struct State:
    double u[MAX_SIZE]
    double theta[MAX_SIZE]
    double log_rates[2]
    double value
    double proposal  # for the sampler: its Student t's log density here, or NaN until it is needed


cdef class Density(Objective):
    cdef Likelihood first, second
    cdef Repeated first_repeated, second_repeated
    cdef int parts
    cdef int index[2][MAX_PARAMETERS]
    cdef int collapsed[2]  # the conjugate coordinate of each sample, or -1
    cdef Axis axes[MAX_SIZE]
    cdef int walking, conjugates
    cdef int walked[MAX_SIZE]
    cdef int conjugate[2]
    cdef object tables, columns

    cdef int reserve(self, int part, Py_ssize_t rows) except -1
    cdef bint load(self, const Observations* data) noexcept nogil
    cdef double marginal(self, const double* u, double* theta, double* log_rates) noexcept nogil
    cdef void marginals(self, State* states) noexcept nogil
    cdef double prior_at(self, const double* u, double* theta, double* rates) noexcept nogil
    cdef double collapse(self, double value, const double* rates, double* log_rates) noexcept nogil
    cdef void add_terms(self, Repeated sample, int part, State* states, double (*rates)[MAX_SIZE]) noexcept nogil
    cdef double term(self, Likelihood likelihood, int part, const double* theta, double* rates) noexcept nogil
    cdef void add_jet(self, Likelihood likelihood, int part, const double* theta, double* jet) noexcept nogil
