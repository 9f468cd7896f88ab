# The core's own vector loops. lanes.pyx is compiled once for each instruction set, and exports this table.

from gifam.core.kernel cimport Block

cdef enum:
    FEATURES = 5

cdef struct Lanes:
    # Set a block to `size` observations. `weight` is NULL where all are 1.
    void (*fill)(Block* block, const double* x, const double* weight, int size) noexcept nogil
    # Summaries of a block that predict where the optimum lies: see Fitter.predictor.
    void (*features)(const Block* block, double* out) noexcept nogil
    # The jet of sum(weight * log(exp(a) - exp(b))), from per-point jets a and b.
    void (*span_sum)(int size, int count, const double* a, const double* b, const double* weight, bint unit,
                     double* out) noexcept nogil
    # The jet of -sum(weight * (exp(a) - target)**2) / 2, from per-point jets a.
    void (*square_sum)(int size, int count, const double* a, const double* target, const double* weight,
                       double* out) noexcept nogil
