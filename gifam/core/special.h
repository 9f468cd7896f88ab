/* Special functions of vectors, in the log domain and with derivatives in the shape. vector.h includes this. */
#ifndef GIFAM_SPECIAL_H
#define GIFAM_SPECIAL_H

#define LARGEST_SHAPE 1e10 /* beyond it, the rounding error of log(gamma(a)) would swamp a density */
#define LOG_ROOT_TWO_PI 0.9189385332046728
#define OUTLINE static __attribute__((const, noinline, unused))

/* ---- Functions taken one lane at a time ---- */

static inline double log_normal_cdf(double z) {
    if (z > 0) return log1p(-0.5 * erfc(z * 0.7071067811865476));
    if (z > -35) return log(0.5 * erfc(-z * 0.7071067811865476));
    /* erfc is about to underflow; from here eight terms of the asymptotic series reach rounding error. */
    double term = 1, total = 0;
    for (int n = 1; n <= 8; n++) total += term *= -(2 * n - 1) / (z * z);
    return -0.5 * z * z - log(-z) - LOG_ROOT_TWO_PI + log1p(total);
}

/* A function of the parameters alone mostly has one argument in every lane, and is then called once. */
#define EACH_LANE(name, call)                                                                   \
    OUTLINE vec v_##name(vec a) {                                                               \
        vec result;                                                                             \
        for (int i = 0; i < GIFAM_LANES; i++) result[i] = i && a[i] == a[0] ? result[0] : call; \
        return result;                                                                          \
    }

EACH_LANE(sin, sin(a[i]))
EACH_LANE(cos, cos(a[i]))
EACH_LANE(tan, tan(a[i]))
EACH_LANE(asin, asin(a[i]))
EACH_LANE(acos, acos(a[i]))
EACH_LANE(atan, atan(a[i]))
EACH_LANE(asinh, asinh(a[i]))
EACH_LANE(erf, erf(a[i]))
EACH_LANE(gamma, tgamma(a[i]))
EACH_LANE(log_gamma, a[i] < LARGEST_SHAPE ? lgamma(a[i]) : NAN)
EACH_LANE(log_normal_cdf, log_normal_cdf(a[i]))

/* ---- The digamma function (order 0) and the trigamma function (order 1) ---- */

/* The recurrence up to 12, then Stirling's series. */
OUTLINE vec v_polygamma(vec order, vec given) {
    static const double bernoulli[2][7] = {
        {1. / 12, -1. / 120, 1. / 252, -1. / 240, 1. / 132, -691. / 32760, 1. / 12},
        {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6}};
    const int second = order[0] != 0;
    const vec zero = v_splat(0), far = v_splat(12), least = v_splat(-1e4);
    vec a = v_if_less(least, given, given, v_splat(13)), total = zero, series = zero;
    while (!v_all_less(far, a)) {
        vec inverse = v_if_less(far, a, zero, 1 / a);
        total += second ? inverse * inverse : -inverse;
        a = v_if_less(far, a, a, a + 1);
    }
    vec inverse = 1 / a;
    for (int n = 6; n >= 0; n--) series = (series + bernoulli[second][n]) * (inverse * inverse);
    total += second ? (1 + 0.5 * inverse + series) * inverse : v_log(a) - 0.5 * inverse - series;
    return v_if_less(least, given, total, v_splat(NAN));
}

/* ---- The incomplete gamma function ---- */

/* A value and its first two derivatives in the shape. */
typedef struct {
    vec value, first, second;
} Jet;

INLINE Jet jet_if_less(vec a, vec b, Jet then, Jet otherwise) {
    return (Jet){v_if_less(a, b, then.value, otherwise.value), v_if_less(a, b, then.first, otherwise.first),
                 v_if_less(a, b, then.second, otherwise.second)};
}

INLINE Jet jet_quotient(Jet top, Jet bottom) {
    vec inverse = 1 / bottom.value, value = top.value * inverse;
    vec first = (top.first - value * bottom.first) * inverse;
    return (Jet){value, first, (top.second - 2 * first * bottom.first - value * bottom.second) * inverse};
}

INLINE Jet jet_log(Jet a) {
    vec inverse = 1 / a.value, rate = a.first * inverse;
    return (Jet){v_log(a.value), rate, a.second * inverse - rate * rate};
}

/* log(1 - exp(a)) */
INLINE Jet jet_other_tail(Jet a) {
    vec u = -a.value, odds = v_decay(u) / v_rise(u), first = -odds * a.first, zero = v_splat(0);
    Jet result = {v_log_rise(decay_and_rise(u), v_log(u)), first, -odds * a.second + first * (a.first - first)};
    return jet_if_less(v_magnitude(odds), v_splat(0x1p-1074), (Jet){zero, zero, zero}, result);
}

/* log(z**a * exp(-z) / gamma(a)). For a large shape its three terms cancel, so they are combined by hand. */
INLINE vec log_gamma_kernel(vec a, vec z, vec w) {
    vec plain = a * w - z - v_log_gamma(a);
    if (v_all_less(a, v_splat(100))) return plain;
    vec d = w - v_log(a), stirling = (1. / 12 - (1. / 360 - 1 / (1260 * a * a)) / (a * a)) / a;
    return v_if_less(a, v_splat(100), plain, a * (d - v_expm1(d)) + 0.5 * v_log(a) - LOG_ROOT_TWO_PI - stirling);
}

/* The logarithm of the sum of z**n / (a (a + 1) ... (a + n)). Each lane stops when its own terms are spent. */
INLINE Jet lower_series(vec a, vec z) {
    const vec zero = v_splat(0);
    vec term = v_splat(1), harmonic = zero, squares = zero;
    Jet total = {term, zero, zero};
    for (vec n = a + 1; !v_all_less(term, 1e-18 * total.value); n += 1) {
        vec inverse = 1 / n;
        term = v_if_less(term, 1e-18 * total.value, zero, term * (z * inverse));
        harmonic += inverse, squares += inverse * inverse;
        total.value += term, total.first -= term * harmonic;
        total.second += term * (harmonic * harmonic + squares);
    }
    total = jet_log(total);
    return (Jet){total.value - v_log(a), total.first - 1 / a, total.second + 1 / (a * a)};
}

/* The logarithm of Legendre's continued fraction, backwards from each lane's `depth`. */
INLINE Jet upper_fraction(vec a, vec z, vec depth) {
    const vec zero = v_splat(0);
    Jet tail = {zero, zero, zero};
    double deepest = 0;
    for (int i = 0; i < GIFAM_LANES; i++) deepest = depth[i] > deepest ? depth[i] : deepest;
    for (double n = (int)deepest; n > 0; n--) {
        Jet top = {n * (n - a), v_splat(-n), zero};
        Jet bottom = {z + 2 * n + 1 - a - tail.value, -1 - tail.first, -tail.second};
        tail = jet_if_less(depth, v_splat(n), tail, jet_quotient(top, bottom));
    }
    tail = jet_log((Jet){z + 1 - a - tail.value, -1 - tail.first, -tail.second});
    return (Jet){-tail.value, -tail.first, -tail.second};
}

/* The smaller tail for a large shape, where the series would need thousands of terms. In log z the density is
 * nearly normal, so ten Gauss-Legendre panels reach to where it has fallen by exp(-42). `way` is -1 or 1. */
OUTLINE Jet large_shape_tail(vec a, vec z, vec w, vec way) {
    static const double nodes[] = {0.18343464249564978, 0.525532409916329, 0.7966664774136267, 0.9602898564975362};
    static const double weights[] = {0.36268378337836166, 0.3137066458778869, 0.22238103445337443, 0.10122853629037706};
    vec slope = v_magnitude(z - a), size = slope + 1, mass = v_splat(0), mean = mass, square = mass;
    vec panel = 8.4 * way / (slope + size * v_sqrt((slope / size) * (slope / size) + 84 * (z / size) / size));
    for (int i = 0; i < 80; i++) {
        vec t = panel * (i / 8 + 0.5 + (i & 4 ? 0.5 : -0.5) * nodes[i % 4]);
        vec height = weights[i % 4] * v_exp((a - z) * t - z * (v_expm1(t) - t));
        mass += height, mean += height * t, square += height * t * t;
    }
    mean /= mass;
    return (Jet){log_gamma_kernel(a, z, w) + v_log(0.5 * v_magnitude(panel) * mass),
                 w - v_log(a) + mean + (0.5 + 1 / (12 * a)) / a,
                 square / mass - mean * mean - v_polygamma(v_splat(1), a)};
}

/* log P(a, z), or log Q(a, z) if `upper`, for a valid shape and a finite z = exp(w). */
INLINE Jet ordinary_gamma_tail(vec a, vec z, vec w, int upper) {
    const vec zero = v_splat(0), large = v_splat(2000);
    /* For a tiny shape Q is tiny too, so it cannot be taken from P; the fraction converges down to here. */
    vec turn = v_if_less(a, v_splat(1e-3), v_splat(0.01), a + 1);
    vec depth = 12 + 110 / z + 9 * v_exp((2 * v_log(a) - w) * (1. / 3));
    vec series_at = v_if_less(a, large, v_if_less(z, turn, z, zero), zero);
    depth = v_if_less(a, large, v_if_less(z, turn, zero, depth), zero);
    Jet factor = jet_if_less(z, turn, lower_series(a, series_at), upper_fraction(a, z, depth));
    Jet near = {log_gamma_kernel(a, z, w) + factor.value, w - v_polygamma(zero, a) + factor.first,
                factor.second - v_polygamma(v_splat(1), a)};
    if (!v_all_less(a, large))
        near = jet_if_less(a, large, near, large_shape_tail(a, z, w, v_if_less(z, turn, v_splat(-1), v_splat(1))));
    Jet other = jet_other_tail(near);
    return upper ? jet_if_less(z, turn, other, near) : jet_if_less(z, turn, near, other);
}

OUTLINE Jet gamma_tail(vec a, vec w, int upper) {
    const vec zero = v_splat(0), one = v_splat(1), nan = v_splat(NAN), endless = v_splat(INFINITY);
    vec z = v_exp(w), valid = v_if_less(zero, a, v_if_less(a, v_splat(LARGEST_SHAPE), one, zero), zero);
    vec inside = v_if_less(z, endless, v_if_less(-endless, w, valid, zero), zero);
    vec whole = upper ? v_if_less(w, zero, zero, -endless) : v_if_less(w, zero, -endless, zero);
    Jet edge = jet_if_less(zero, valid * v_magnitude(w), (Jet){whole, zero, zero}, (Jet){nan, nan, nan});
    Jet tail = ordinary_gamma_tail(v_if_less(zero, inside, a, one), v_if_less(zero, inside, z, one),
                                   v_if_less(zero, inside, w, zero), upper);
    return jet_if_less(zero, inside, tail, edge);
}

INLINE vec v_log_gamma_tail(vec a, vec w, vec upper, vec order) {
    Jet tail = gamma_tail(a, w, (int)upper[0]);
    return order[0] == 0 ? tail.value : order[0] == 1 ? tail.first : tail.second;
}

#undef OUTLINE
#endif
