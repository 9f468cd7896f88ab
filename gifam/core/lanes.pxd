# The core's own vector loops. lanes.pyx is compiled once for each instruction set, and exports this table.

from gifam.core.kernel cimport STRIDE, Block, Kernel, Quantity, Wide

# A block of one sample, and the room for its columns.
cdef struct Page:
    double columns[4][STRIDE]
    Block block
    char padding[24]  # to a whole number of cache lines

cdef struct Lanes:
    int width
    # Set a page to `size` observations. `weight` is NULL where all are 1.
    const Block* (*fill)(Page* page, const double* x, const double* weight, int size) noexcept nogil
    # The kernel's two jets in each lane: by the quick routine, and by the guarded one where that is not finite.
    void (*lane_sums)(const Kernel* kernel, Quantity quantity, const Wide* theta, const Block* block,
                      Wide* out) noexcept nogil
    # The same for one sample, over all lanes.
    void (*sums)(const Kernel* kernel, Quantity quantity, const double* theta, const Block* block,
                 double* out) noexcept nogil
    # In each lane, the jet of sum(weight * log(exp(a) - exp(b))), from per-point jets a and b. `weight` is
    # NULL where all are 1.
    void (*lane_spans)(int size, int count, const double* a, const double* b, const double* weight, bint unit,
                       Wide* out) noexcept nogil
    # Add up the lanes of each of `count` entries.
    void (*fold)(const Wide* entries, int count, double* out) noexcept nogil
    # The jet of -sum(weight * (exp(a) - target)**2) / 2, from per-point jets a.
    void (*square_sum)(int size, int count, const double* a, const double* target, const double* weight,
                       double* out) noexcept nogil
