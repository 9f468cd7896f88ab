/* Special functions that the C library lacks, in the log domain and with derivatives in the shape. */
#ifndef GIFAM_SPECIAL_H
#define GIFAM_SPECIAL_H

#include <math.h>

#define LARGEST_SHAPE 1e10 /* beyond it, the rounding error of log(gamma(a)) would swamp a density */
#define LOG_ROOT_TWO_PI 0.9189385332046728

static inline double gifam_log_normal_cdf(double z) {
    if (z > 0) return log1p(-0.5 * erfc(z * 0.7071067811865476));
    if (z > -35) return log(0.5 * erfc(-z * 0.7071067811865476));
    /* erfc is about to underflow; from here eight terms of the asymptotic series reach rounding error. */
    double term = 1, total = 0;
    for (int n = 1; n <= 8; n++) total += term *= -(2 * n - 1) / (z * z);
    return -0.5 * z * z - log(-z) - LOG_ROOT_TWO_PI + log1p(total);
}

/* The digamma function (order 0) or the trigamma function (order 1): recurrence, then Stirling's series. */
static inline double gifam_polygamma(int order, double a) {
    static const double bernoulli[] = {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6};
    double total = 0, series = 0;
    if (!(a > -1e4)) return NAN;
    for (; a < 12; a++) total += order ? 1 / (a * a) : -1 / a;
    for (int n = 7; n > 0; n--) series = (series + bernoulli[n - 1] / (order ? 1 : 2 * n)) / (a * a);
    return total + (order ? (1 + 0.5 / a + series) / a : log(a) - 0.5 / a - series);
}

/* A value and its first two derivatives in one variable. */
typedef struct {
    double value, first, second;
} Jet;

static inline Jet jet_quotient(Jet top, Jet bottom) {
    double inverse = 1 / bottom.value, value = top.value * inverse;
    double first = (top.first - value * bottom.first) * inverse;
    return (Jet){value, first, (top.second - 2 * first * bottom.first - value * bottom.second) * inverse};
}

static inline Jet jet_log(Jet a) {
    double rate = a.first / a.value;
    return (Jet){log(a.value), rate, a.second / a.value - rate * rate};
}

/* log(1 - exp(a)) */
static inline Jet jet_other_tail(Jet a) {
    double odds = 1 / expm1(-a.value), first = -odds * a.first;
    double value = a.value < -0.7 ? log1p(-exp(a.value)) : log(-expm1(a.value));
    if (odds == 0) return (Jet){value, 0, 0};
    return (Jet){value, first, -odds * a.second + first * (a.first - first)};
}

/* log(z**a * exp(-z) / gamma(a)). For a large shape its three terms cancel, so they are combined by hand. */
static inline double log_gamma_kernel(double a, double z, double w) {
    if (a < 100) return a * w - z - lgamma(a);
    double d = w - log(a), stirling = (1. / 12 - (1. / 360 - 1 / (1260 * a * a)) / (a * a)) / a;
    return a * (d - expm1(d)) + 0.5 * log(a) - LOG_ROOT_TWO_PI - stirling;
}

/* The smaller tail for a large shape, where the series would need thousands of terms. In log z the density is
 * nearly normal, so ten Gauss-Legendre panels reach to where it has fallen by exp(-42). */
static inline Jet large_shape_tail(double a, double z, double w, int lower) {
    static const double nodes[] = {0.18343464249564978, 0.525532409916329, 0.7966664774136267, 0.9602898564975362};
    static const double weights[] = {0.36268378337836166, 0.3137066458778869, 0.22238103445337443, 0.10122853629037706};
    double d = w - log(a), slope = fabs(z - a), mass = 0, mean = 0, square = 0;
    double panel = (lower ? -8.4 : 8.4) / (slope + hypot(slope, sqrt(84 * z)));
    for (int i = 0; i < 80; i++) {
        double t = panel * (i / 8 + 0.5 + (i & 4 ? 0.5 : -0.5) * nodes[i % 4]);
        double height = weights[i % 4] * exp((a - z) * t - z * (expm1(t) - t));
        mass += height, mean += height * t, square += height * t * t;
    }
    mean /= mass;
    return (Jet){log_gamma_kernel(a, z, w) + log(0.5 * fabs(panel) * mass), d + mean + (0.5 + 1 / (12 * a)) / a,
                 square / mass - mean * mean - gifam_polygamma(1, a)};
}

/* log P(a, z), or log Q(a, z) if `upper`, at z = exp(w), with its derivatives in a. */
static inline Jet gifam_log_gamma_tail(double a, double w, int upper) {
    double z = exp(w);
    if (!(a > 0 && a < LARGEST_SHAPE) || w != w) return (Jet){NAN, NAN, NAN};
    if (z == INFINITY || w == -INFINITY) return (Jet){(w > 0) == upper ? -INFINITY : 0, 0, 0};
    /* For a tiny shape Q is tiny too, so it cannot be taken from P; the fraction converges down to here. */
    int lower = z < (a < 1e-3 ? 0.01 : a + 1);
    if (a > 2000) {
        Jet smaller = large_shape_tail(a, z, w, lower);
        return lower == !upper ? smaller : jet_other_tail(smaller);
    }
    Jet factor;
    if (lower) { /* the sum of z**n / (a (a + 1) ... (a + n)) */
        double term = 1, harmonic = 0, squares = 0;
        Jet total = {1, 0, 0};
        for (double n = a + 1; term > 1e-18 * total.value; n++) {
            double inverse = 1 / n;
            term *= z * inverse, harmonic += inverse, squares += inverse * inverse;
            total.value += term, total.first -= term * harmonic;
            total.second += term * (harmonic * harmonic + squares);
        }
        factor = jet_log(total);
        factor.value -= log(a), factor.first -= 1 / a, factor.second += 1 / (a * a);
    } else { /* Legendre's continued fraction, backwards from a depth at which it has converged */
        Jet tail = {0, 0, 0};
        for (double n = floor(12 + 110 / z + 9 * cbrt(a) * cbrt(a / z)); n > 0; n--)
            tail = jet_quotient((Jet){n * (n - a), -n, 0},
                                (Jet){z + 2 * n + 1 - a - tail.value, -1 - tail.first, -tail.second});
        factor = jet_log((Jet){z + 1 - a - tail.value, -1 - tail.first, -tail.second});
        factor = (Jet){-factor.value, -factor.first, -factor.second};
    }
    Jet near = {log_gamma_kernel(a, z, w) + factor.value, w - gifam_polygamma(0, a) + factor.first,
                factor.second - gifam_polygamma(1, a)};
    return lower == !upper ? near : jet_other_tail(near);
}

#endif
