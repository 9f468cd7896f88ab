/* Branch-free maths on vectors of doubles, in the vector extension that gcc and clang share.
 *
 * The compiler's flags set the width. Nothing here needs -ffast-math, and functions of one argument that
 * share a range reduction are written so that the compiler computes it once. vector.pxd says what each
 * function is. */
#ifndef GIFAM_VECTOR_H
#define GIFAM_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#ifndef GIFAM_LANES
#if defined(__AVX512F__)
#define GIFAM_LANES 8
#elif defined(__AVX2__)
#define GIFAM_LANES 4
#else
#define GIFAM_LANES 2
#endif
#endif

#define INLINE static inline __attribute__((always_inline, unused))

typedef double vec __attribute__((vector_size(8 * GIFAM_LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * GIFAM_LANES)));

/* Subtracting zero broadcasts, and unlike adding it is exact for -0 and so compiles to nothing. */
INLINE vec v_splat(double a) { return a - (vec){0}; }
INLINE double v_first(vec a) { return a[0]; }

INLINE vec v_load(const double *from) {
    vec a;
    memcpy(&a, from, sizeof a);
    return a;
}

/* The first `count` lanes, and copies of the last of them. */
INLINE vec v_load_some(const double *from, int count) {
    vec a;
#pragma GCC unroll 8
    for (int i = 0; i < GIFAM_LANES; i++) a[i] = from[i < count ? i : count - 1];
    return a;
}

INLINE vec v_gather(const double *const *rows, long column) {
    vec a;
#pragma GCC unroll 8
    for (int i = 0; i < GIFAM_LANES; i++) a[i] = rows[i][column];
    return a;
}

INLINE void v_store(double *to, vec a) { memcpy(to, &a, sizeof a); }

INLINE void v_store_some(double *to, vec a, int count) {
#pragma GCC unroll 8
    for (int i = 0; i < GIFAM_LANES; i++)
        if (i < count) to[i] = a[i];
}

INLINE double v_lane_sum(vec a) {
    double __attribute__((vector_size(16))) pairs[4];
    memcpy(pairs, &a, sizeof a);
    if (GIFAM_LANES == 8) pairs[0] += pairs[2], pairs[1] += pairs[3];
    if (GIFAM_LANES >= 4) pairs[0] += pairs[1];
    return pairs[0][0] + pairs[0][1];
}

/* One instruction on x86, which gcc does not find by itself. v_smaller and v_larger return b where either is NaN. */
#if GIFAM_LANES == 8 && defined(__AVX512F__) && !defined(__clang__)
INLINE unsigned char less_mask(vec a, vec b) { return __builtin_ia32_cmppd512_mask(a, b, 17, -1, 4); }
INLINE vec v_if_less(vec a, vec b, vec then, vec otherwise) {
    return __builtin_ia32_blendmpd_512_mask(otherwise, then, less_mask(a, b));
}
INLINE vec v_smaller(vec a, vec b) { return __builtin_ia32_minpd512_mask(a, b, a, -1, 4); }
INLINE vec v_larger(vec a, vec b) { return __builtin_ia32_maxpd512_mask(a, b, a, -1, 4); }
INLINE int v_all_less(vec a, vec b) { return less_mask(a, b) == 0xff; }
#elif GIFAM_LANES == 4 && defined(__AVX2__)
INLINE vec v_if_less(vec a, vec b, vec then, vec otherwise) {
    return __builtin_ia32_blendvpd256(otherwise, then, (vec)(a < b));
}
INLINE vec v_smaller(vec a, vec b) { return __builtin_ia32_minpd256(a, b); }
INLINE vec v_larger(vec a, vec b) { return __builtin_ia32_maxpd256(a, b); }
INLINE int v_all_less(vec a, vec b) { return __builtin_ia32_movmskpd256((vec)(a < b)) == 0xf; }
#else
INLINE vec v_if_less(vec a, vec b, vec then, vec otherwise) {
    vec_bits less = (vec_bits)(a < b);
    return (vec)((less & (vec_bits)then) | (~less & (vec_bits)otherwise));
}
INLINE vec v_smaller(vec a, vec b) { return v_if_less(a, b, a, b); }
INLINE vec v_larger(vec a, vec b) { return v_if_less(b, a, a, b); }
INLINE int v_all_less(vec a, vec b) { return v_lane_sum(v_if_less(a, b, v_splat(0), v_splat(1))) == 0; }
#endif

INLINE vec v_unless_below(vec a, vec floor) { return v_if_less(floor, a, a, v_splat(NAN)); }
INLINE vec v_magnitude(vec a) { return (vec)((vec_bits)a & 0x7fffffffffffffffULL); }
INLINE vec v_reciprocal(vec a) { return 1.0 / a; }

INLINE vec v_sqrt(vec a) {
#pragma GCC unroll 8
    for (int i = 0; i < GIFAM_LANES; i++) a[i] = sqrt(a[i]);
    return a;
}

/* ---- Exponentials ---- */

#define LN2_HIGH 0x1.62e42fee00000p-1 /* 32 bits, so that its product with an exponent is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER (0x1.8p52 + 1023) /* adding it rounds to a whole k, and leaves k + 1023 in the low bits */

INLINE vec power_of_two(vec rounded) { return (vec)((vec_bits)rounded << 52); }

/* An exponential's argument as k*log(2) + r, with |r| <= log(2)/2. `rounded` holds k in its low bits. */
typedef struct {
    vec r, rounded;
} Reduced;

INLINE Reduced reduced(vec a, double rounder) {
    vec rounded = a * 1.4426950408889634 + rounder, k = rounded - rounder;
    return (Reduced){(a - k * LN2_HIGH) - k * LN2_LOW, rounded};
}

/* expm1(r), by a Chebyshev fit in Estrin's order. */
INLINE vec reduced_expm1(vec r) {
    vec r2 = r * r, r4 = r2 * r2;
    vec low = (0.5000000000000001 + 0.16666666666666669 * r) + r2 * (0.04166666666662413 + 0.008333333333330062 * r);
    vec middle = (0.0013888888917213717 + 0.00019841269863053618 * r) +
                 r2 * (2.4801521295954376e-05 + 2.7557268459997064e-06 * r);
    vec high = 2.7620088445409746e-07 + 2.510038549551032e-08 * r;
    return r + r2 * (low + r4 * (middle + r4 * high));
}

INLINE Reduced exp_begun(vec a) { return reduced(v_smaller(v_splat(710), v_larger(v_splat(-746), a)), ROUNDER + 1023); }

/* 2**k comes in two factors, so that overflow and subnormals come out right. */
INLINE vec exp_finished(Reduced a) {
    vec_bits half = (vec_bits)a.rounded >> 1;
    vec scale = power_of_two((vec)half);
    return (scale + scale * reduced_expm1(a.r)) * power_of_two((vec)((vec_bits)a.rounded - half));
}

INLINE vec v_exp(vec a) { return exp_finished(exp_begun(a)); }

typedef struct {
    vec decay, rise;
} Decay;

/* exp(-u) and 1 - exp(-u) for u > -709. The cap makes the scale exactly zero where exp(-u) is subnormal. */
INLINE Reduced decay_begun(vec u) { return reduced(-v_smaller(v_splat(709), u), ROUNDER); }

INLINE Decay decay_finished(Reduced a) {
    vec scale = power_of_two(a.rounded), p = reduced_expm1(a.r);
    return (Decay){scale + scale * p, (1.0 - scale) - scale * p};
}

INLINE Decay decay_and_rise(vec u) { return decay_finished(decay_begun(u)); }
INLINE vec v_decay(vec u) { return decay_and_rise(u).decay; }
INLINE vec v_rise(vec u) { return decay_and_rise(u).rise; }
INLINE vec v_capped(vec u) { return v_smaller(v_splat(709), u); }
INLINE vec v_expm1(vec a) { return v_if_less(a, v_splat(700), -v_rise(-a), v_exp(a)); }

INLINE vec v_rise_slope(Decay both, vec u) {
    return (v_capped(u) + 0x1p-1000) * both.decay / (both.rise + 0x1p-1000); /* 1 at u = 0 */
}

/* ---- What one loop keeps for the next, and exponentials in two parts ---- */

/* Two vectors for each vector of observations. */
typedef struct {
    double at[2 * 512] __attribute__((aligned(64)));
} Kept;

INLINE void v_keep(Kept *kept, int i, vec a) { v_store(kept->at + 2 * i, a); }
INLINE vec v_kept(const Kept *kept, int i) { return v_load(kept->at + 2 * i); }
INLINE void keep_two(Kept *kept, int i, vec a, vec b) { v_keep(kept, i, a), v_store(kept->at + 2 * i + GIFAM_LANES, b); }
INLINE vec kept_second(const Kept *kept, int i) { return v_load(kept->at + 2 * i + GIFAM_LANES); }
INLINE Decay v_kept_decay(const Kept *kept, int i) { return (Decay){v_kept(kept, i), kept_second(kept, i)}; }

INLINE void v_begin_exp(Kept *kept, int i, vec a) { keep_two(kept, i, exp_begun(a).r, exp_begun(a).rounded); }
INLINE void v_begin_decay(Kept *kept, int i, vec u) { keep_two(kept, i, decay_begun(u).r, decay_begun(u).rounded); }

static __attribute__((noinline, unused)) void v_finish_exp(Kept *kept, int size) {
    for (int i = 0; i < size; i += GIFAM_LANES)
        v_keep(kept, i, exp_finished((Reduced){v_kept(kept, i), kept_second(kept, i)}));
}

static __attribute__((noinline, unused)) void v_finish_decay(Kept *kept, int size) {
    for (int i = 0; i < size; i += GIFAM_LANES) {
        Decay both = decay_finished((Reduced){v_kept(kept, i), kept_second(kept, i)});
        keep_two(kept, i, both.decay, both.rise);
    }
}

/* ---- Logarithms ---- */

/* 2*atanh(s)/s - 2 at z = s*s, by a Chebyshev fit on |s| <= 3 - sqrt(8). */
INLINE vec atanh_excess(vec z) {
    vec z2 = z * z;
    vec low = (0.666666666666667 + 0.3999999999989938 * z) + z2 * (0.28571428626031065 + 0.2222221112572281 * z);
    vec high = (0.18182889786191042 + 0.15331699633543858 * z) + z2 * 0.14616721179861816;
    return z * (low + (z2 * z2) * high);
}

/* A positive normal number as 2**k * (1 + f), with 1 + f between the square roots of 1/2 and 2. */
typedef struct {
    vec k, f;
} Split;

INLINE Split split(vec a) {
    const uint64_t one = 0x3ff0000000000000ULL, root_half = 0x3fe6a09e667f3bcdULL;
    vec_bits shifted = (vec_bits)a + (one - root_half);
    return (Split){(vec)((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023),
                   (vec)((shifted & 0x000fffffffffffffULL) + root_half) - 1.0};
}

/* k*log(2) + log(1 + f) + correction, given s = f / (2 + f). */
INLINE vec joined_log(vec k, vec f, vec s, vec correction) {
    return k * LN2_HIGH + (f - (s * (f - atanh_excess(s * s)) - (k * LN2_LOW + correction)));
}

/* log(a) - offset*log(2) + correction, for a positive normal number a. */
INLINE vec normal_log(vec a, vec offset, vec correction) {
    Split parts = split(a);
    return joined_log(parts.k - offset, parts.f, parts.f / (2.0 + parts.f), correction);
}

/* A logarithm in two parts. One division serves it and the reciprocal, at the price of a unit in the last place. */
INLINE vec v_begin_log(vec a, vec *inverse) {
    Split parts = split(a);
    vec both = 1.0 / (a * (2.0 + parts.f));
    *inverse = (2.0 + parts.f) * both;
    return (parts.f * a) * both;
}

INLINE vec v_finish_log(vec a, vec begun) { return joined_log(split(a).k, split(a).f, begun, v_splat(-0.0)); }

INLINE vec v_ordinary_log(vec a) { return normal_log(a, v_splat(0), v_splat(-0.0)); }

/* `result`, but the right logarithm where a is zero, negative, infinite or NaN. */
INLINE vec log_edges(vec a, vec result) {
    vec not_positive = v_if_less(a, v_splat(0), v_splat(NAN), a - INFINITY);
    return v_if_less(v_splat(0), a, v_if_less(a, v_splat(INFINITY), result, a), not_positive);
}

INLINE vec v_log(vec a) {
    vec least = v_splat(0x1p-1022), offset = v_if_less(a, least, v_splat(54), v_splat(0));
    return log_edges(a, normal_log(v_if_less(a, least, a * 0x1p54, a), offset, v_splat(0)));
}

/* log(a), where a = 1 + excess and both are accurate. `a` must be positive and normal. */
INLINE vec log_near_one(vec a, vec excess) {
    vec size = v_magnitude(excess), half = v_splat(0.5);
    a = v_if_less(size, half, 1.0 + excess, a);
    return normal_log(a, v_splat(0), v_if_less(size, half, (excess - (a - 1.0)) * (2.0 - a), v_splat(0)));
}

INLINE vec v_log_pair(vec a, vec excess) { return log_edges(a, log_near_one(a, excess)); }
INLINE vec v_log1p(vec a) { return v_log_pair(1.0 + a, a); }

INLINE vec v_log1p_gap(vec z) {
    vec s = z / (2.0 + z), far = v_if_less(z, v_splat(1e300), z - log_near_one(1.0 + z, z), z);
    return v_if_less(z, v_splat(0.41), s * (z - atanh_excess(s * s)), far);
}

INLINE vec v_log_rise(Decay both, vec w) {
    return v_if_less(v_splat(1e-17), both.rise, log_near_one(both.rise, -both.decay), w);
}

INLINE vec v_softplus(vec u, vec w) { return v_if_less(u, v_splat(1e17), log_near_one(1.0 + u, u), w); }
INLINE vec v_other_share(vec u) { return 1.0 / (1.0 + v_smaller(v_splat(0x1p1000), u)); }
INLINE vec v_share(vec u) { return v_smaller(v_splat(0x1p1000), u) * v_other_share(u); }

INLINE vec v_log_add_exp(vec a, vec b) {
    /* A NaN in a survives `larger` and one in b survives the sum, while two equal infinities pass through. */
    vec smaller = v_decay(v_smaller(v_magnitude(a - b), v_splat(709)));
    return v_larger(b, a) + log_near_one(1.0 + smaller, smaller) + v_larger(v_splat(0), v_smaller(v_splat(0), b));
}

/* ---- A sum of logarithms as the logarithm of a product ---- */

/* The product less 1 is carried too, so that the logarithm keeps its digits where every factor is near 1. */
typedef struct {
    vec value, excess;
} Product;

INLINE Product v_empty_product(void) { return (Product){v_splat(1), v_splat(0)}; }

/* A product that has once been negative or tiny stays NaN, whatever factors follow. */
INLINE void v_times_pair(Product *product, vec a, vec excess, vec weight) {
    vec value = product->value * (weight * a + (1.0 - weight));
    product->excess += product->value * (weight * excess);
    product->value = v_if_less(v_splat(1e-290), value, value, v_splat(NAN));
}

/* Its excess is that of the product itself, since the sum of the factors' own would cancel. */
INLINE void v_times(Product *product, vec a, vec weight) {
    v_times_pair(product, a, v_splat(0), weight);
    product->excess = product->value - 1.0;
}

INLINE void v_times_rise(Product *product, Decay both, vec weight) {
    product->excess -= product->value * (weight * both.decay);
    product->value *= weight * both.rise + (1.0 - weight);
}

INLINE void v_times_one_plus(Product *product, vec u, vec weight) {
    vec gain = product->value * (weight * u);
    product->excess += gain;
    product->value += gain;
}

/* NaN if the product left the normal range. The caller then takes the logarithms one by one. */
INLINE vec v_log_product(const Product *product) {
    vec value = product->value, logs = log_near_one(value, product->excess), nan = v_splat(NAN);
    return v_if_less(v_splat(1e-290), value, v_if_less(value, v_splat(1e290), logs, nan), nan);
}

#include "special.h"

#undef INLINE
#endif
