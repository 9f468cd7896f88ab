# The table through which the core reaches a model.
#
# A kernel works in coordinates `theta`: the logarithm of each positive parameter, and a real parameter or a
# threshold as it is. A jet is a value, its gradient, and its Hessian's lower triangle by rows.

cdef enum:
    MAX_PARAMETERS = 12
    MAX_JET = 91    # 1 + 12 + 12*13/2
    BLOCK = 256     # observations in one call: their columns and jets stay in the first-level cache
    PADDING = 8     # the widest vector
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

# `size` observations, then copies of the last with weight 0 up to a whole vector.
cdef struct Block:
    double x[STRIDE]
    double log_x[STRIDE]
    double inverse_x[STRIDE]
    double weight[STRIDE]
    double total    # of the weights
    int size
    bint unit       # every weight is 0 or 1

ctypedef void (*Routine)(const double* theta, const Block* block, double* out) noexcept nogil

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
    Routine values[5]
    Routine jets[3]

    # For LOGPDF and LOGSF: two jets, `rest` then `linear`. The weighted sum is rest + p**profile_power * linear,
    # plus block.total * profile_power * log(p) for LOGPDF. A quick sum, if there is one, takes unit weights
    # only and is not finite where it would lose accuracy.
    Routine sums[3]
    Routine quick_sums[3]

    # The x whose cumulative hazard is block.x, if that has a closed form.
    Routine quantile


cdef inline int jet_size(int size) noexcept nogil:
    return 1 + size + size * (size + 1) // 2
