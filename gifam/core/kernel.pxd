# The table through which the core reaches a model.
#
# A kernel works in coordinates `theta`: the logarithm of each positive parameter, and a real parameter or a
# threshold as it is. A jet is a value, its gradient, and its Hessian's lower triangle by rows.
#
# Each lane of a vector has its own coordinates and its own sums. So one routine serves a sample that is spread
# over the lanes, and as many samples as there are lanes, side by side.

cdef enum:
    MAX_PARAMETERS = 12
    MAX_JET = 91    # 1 + 12 + 12*13/2
    BLOCK = 256     # observations of one sample in one call: their columns and jets stay in the first-level cache
    DEPTH = 64      # or in each lane. A product of many more factors would often leave the range of a double.
    WIDEST = 8      # the most lanes in a vector. `Kept` in vector.h has room for DEPTH * WIDEST observations.
    STRIDE = 264    # between the rows of a per-point result

ctypedef int Quantity
cdef enum:
    LOGPDF
    LOGCDF
    LOGSF
    LOGHAZARD
    LOGREVERSED

cdef enum Kind:
    POSITIVE
    REAL
    POSITIVE_THRESHOLD
    REAL_THRESHOLD

cdef enum Support:
    POSITIVE_SUPPORT
    THRESHOLD_SUPPORT
    REAL_SUPPORT

# A number for each lane, whatever the instruction set.
ctypedef double[WIDEST] Wide

# `size` observations, then ordinary values with weight 0 up to a whole vector.
cdef struct Block:
    double* x
    double* log_x
    double* inverse_x
    double* weight
    Wide count      # the sum of each lane's weights
    int size
    bint unit       # every weight is 0 or 1

ctypedef void (*PointRoutine)(const Wide* theta, const Block* block, double* out) noexcept nogil
ctypedef void (*SumRoutine)(const Wide* theta, const Block* block, Wide* out) noexcept nogil

cdef struct Kernel:
    int size
    Kind kinds[MAX_PARAMETERS]
    Support support
    bint restricted         # some parameter values give no distribution
    Quantity quick_tail     # the cheaper of LOGCDF and LOGSF

    # The parameter p for which log F or log S is p**profile_power times something free of p; or -1.
    int profiled
    double profile_power
    Quantity profile_tail

    # By Quantity. Entry e of observation i is written to out[e*STRIDE + i].
    PointRoutine values[5]
    PointRoutine jets[3]

    # For LOGPDF and LOGSF: two jets, `rest` then `linear`. The weighted sum is rest + p**profile_power * linear,
    # plus block.count * profile_power * log(p) for LOGPDF. A quick sum, if there is one, takes unit weights
    # only and is not finite where it would lose accuracy.
    SumRoutine sums[3]
    SumRoutine quick_sums[3]

    # The x whose cumulative hazard is block.x, if that has a closed form.
    PointRoutine quantile


cdef inline int jet_size(int size) noexcept nogil:
    return 1 + size + size * (size + 1) // 2


cdef inline void spread(const double* theta, int size, Wide* wide) noexcept nogil:
    """The same coordinates in every lane."""
    cdef int i, lane
    for i in range(size):
        for lane in range(WIDEST):
            wide[i][lane] = theta[i]
