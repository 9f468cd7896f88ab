# Vector maths. Cython takes `vec` for a double and writes ordinary arithmetic, which C applies to every lane.
# Divide with `reciprocal`, and pass a number through `splat`: Cython's own casts do not work on a vector.

cdef extern from "gifam/core/vector.h" nogil:
    ctypedef double vec
    const int LANES "GIFAM_LANES"

    vec splat "v_splat"(double a)
    vec load "v_load"(const double* source)
    vec load_some "v_load_some"(const double* source, int count)  # and copies of the last
    vec gather "v_gather"(const double** rows, long column)       # a row for each lane
    void prefetch "__builtin_prefetch"(const double* source)
    void store "v_store"(double* target, vec a)
    void store_some "v_store_some"(double* target, vec a, int count)
    double first "v_first"(vec a)
    double lane_sum "v_lane_sum"(vec a)

    vec if_less "v_if_less"(vec a, vec b, vec then, vec otherwise)
    bint all_less "v_all_less"(vec a, vec b)
    vec smaller "v_smaller"(vec a, vec b)  # b where either is NaN, as for `larger`
    vec larger "v_larger"(vec a, vec b)
    vec unless_below "v_unless_below"(vec a, vec floor)  # a, or else NaN
    vec magnitude "v_magnitude"(vec a)
    vec reciprocal "v_reciprocal"(vec a)

    ctypedef struct Decay:
        vec decay, rise
    vec exp "v_exp"(vec a)
    vec expm1 "v_expm1"(vec a)
    vec decay "v_decay"(vec u)                      # exp(-u), and 0 where that is subnormal
    vec rise "v_rise"(vec u)                        # 1 - exp(-u)
    Decay decay_and_rise(vec u)                     # the `pair` that other functions of u take
    vec rise_slope "v_rise_slope"(Decay pair, vec u)  # u / expm1(u)
    vec capped "v_capped"(vec u)                    # u, but finite where decay(u) is 0
    vec share "v_share"(vec u)                      # u / (1 + u)
    vec other_share "v_other_share"(vec u)          # 1 / (1 + u)

    # What one loop over a block, of at most 512 observations, keeps for a later one. An exponential may be begun
    # in the first, and is then finished for the whole block between them.
    ctypedef struct Kept:
        pass
    void keep "v_keep"(Kept* array, int i, vec a)
    void begin_exp "v_begin_exp"(Kept* array, int i, vec a)
    void finish_exp "v_finish_exp"(Kept* array, int size)
    vec kept "v_kept"(const Kept* array, int i)
    void begin_decay "v_begin_decay"(Kept* array, int i, vec u)
    void finish_decay "v_finish_decay"(Kept* array, int size)
    Decay kept_decay "v_kept_decay"(const Kept* array, int i)

    vec log "v_log"(vec a)
    vec ordinary_log "v_ordinary_log"(vec a)        # for a positive, normal, finite number
    vec begin_log "v_begin_log"(vec a, vec* inverse)  # the same in two parts, for one from 1e-300 to 1e300
    vec finish_log "v_finish_log"(vec a, vec begun)
    vec log1p "v_log1p"(vec a)
    vec log_pair "v_log_pair"(vec a, vec excess)    # log(a), where a = 1 + excess
    vec log1p_gap "v_log1p_gap"(vec z)              # z - log1p(z)
    vec log_rise "v_log_rise"(Decay pair, vec log_u)  # log(1 - exp(-u))
    vec softplus "v_softplus"(vec u, vec log_u)     # log(1 + u)
    vec log_add_exp "v_log_add_exp"(vec a, vec b)   # log(exp(a) + exp(b))

    ctypedef struct Product:
        pass
    Product empty_product "v_empty_product"()
    void times "v_times"(Product* product, vec a, vec weight)                    # by a, if weight is 1
    void times_pair "v_times_pair"(Product* product, vec a, vec excess, vec weight)
    void times_rise "v_times_rise"(Product* product, Decay pair, vec weight)     # by its rise, if weight is 1
    void times_one_plus "v_times_one_plus"(Product* product, vec u, vec weight)  # by 1 + u, if weight is 1
    vec log_product "v_log_product"(const Product* product)                      # NaN if it left the range

    vec sqrt "v_sqrt"(vec a)
    vec sin "v_sin"(vec a)
    vec cos "v_cos"(vec a)
    vec tan "v_tan"(vec a)
    vec asin "v_asin"(vec a)
    vec acos "v_acos"(vec a)
    vec atan "v_atan"(vec a)
    vec asinh "v_asinh"(vec a)
    vec erf "v_erf"(vec a)
    vec gamma "v_gamma"(vec a)
    vec log_gamma "v_log_gamma"(vec a)
    vec polygamma "v_polygamma"(vec order, vec a)
    vec log_normal_cdf "v_log_normal_cdf"(vec a)
    # log P(a, z), or log Q if upper is 1, differentiated `order` times in a
    vec log_gamma_tail "v_log_gamma_tail"(vec a, vec log_z, vec upper, vec order)
