"""Uniform numbers, and quantiles from a table of polynomials, for drawing many samples from one distribution.

The tail probability min(s, 1 - s) picks its panel by its exponent and its leading bits, so panels narrow
towards each tail as fast as the quantile function steepens, and no search is needed.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from gifam.core.arrays cimport doubles, out_doubles

cdef extern from * nogil:
    """
    /* Four numbers at a time. There is no fused multiply-add, so the baseline and AVX2 give the same bits. */

    #define GIFAM_LANES 4
    #include "gifam/core/vector.h"

    enum {
        PAGE = 1024,  /* numbers that come from one seed, and stay in the first-level cache */
        SEED = 16,    /* words: four states of xoshiro256+ */
        BITS = 5,     /* 2**BITS panels an octave */
        SPAN = 10,    /* octaves, down from 1/2 */
        RUN = 128,    /* numbers that are interpolated together; few runs hold one that the table lacks */
        ROOM = 512,   /* panels in a table, those of NaN included */
        TERMS = 6
    };

    typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
    typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
    typedef uint64_t Words __attribute__((vector_size(32), aligned(8), may_alias));

    #define INLINE static inline __attribute__((always_inline))
    #define EXPONENT_OF_ONE (0x3ffULL << 52)

    /* Blackman and Vigna's xoshiro256+ in four lanes. The numbers are odd multiples of 2**-53. */
    INLINE void fill(const uint64_t *seed, double *page) {
        const Words *state = (const Words *)seed;
        Words a = state[0], b = state[1], c = state[2], d = state[3];
        for (int i = 0; i < PAGE; i += 4) {
            const Words shifted = b << 17;
            *(Four *)(page + i) = (Four)((a + d) >> 12 | EXPONENT_OF_ONE) - (1 - 0x1p-53);
            c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted;
            d = d << 45 | d >> 19;
        }
    }

    /* The sums of the even and of the odd powers, but for the latter's factor t. */
    INLINE Pair halves(const double *coefficients, double square) {
        const Pair *c = (const Pair *)coefficients;
        return c[0] + square * (c[1] + square * c[2]);
    }

    /* The quantile at each survival probability, or NaN. Returns whether any is NaN. */
    INLINE int interpolate(const double *table, const double *survival, double *x) {
        uint64_t offset[RUN];
        double place[RUN], square[RUN];
        for (int i = 0; i < RUN; i += 4) {
            const Words centred = (Words)(*(const Four *)(survival + i) - 0.5);
            const Words tail = (Words)(0.5 - (Four)(centred << 1 >> 1));
            const Words panel = (tail >> (52 - BITS)) - (((1022 - SPAN) << BITS) - 1);
            const Words entry = 2 * (panel & ((panel >> 63) - 1) & (ROOM - 1)) + (centred >> 63);
            const Four t = (Four)(tail << (12 + BITS) >> 12 | EXPONENT_OF_ONE) - 1.5;
            *(Words *)(offset + i) = TERMS * entry;
            *(Four *)(place + i) = t, *(Four *)(square + i) = t * t;
        }
        Pair probe = {0, 0};
        for (int i = 0; i < RUN; i += 2) {
            const Pair p = halves(table + offset[i], square[i]), q = halves(table + offset[i + 1], square[i + 1]);
            probe += *(Pair *)(x + i) = (Pair){p[0], q[0]} + *(Pair *)(place + i) * (Pair){p[1], q[1]};
        }
        return probe[0] != probe[0] || probe[1] != probe[1];
    }

    INLINE void raise_all(double a, double b, double *x, Py_ssize_t count) {
        Py_ssize_t i = 0;
        for (; i + 4 <= count; i += 4) v_store(x + i, v_exp(a + b * v_load(x + i)));
        for (; i < count; i++) x[i] = exp(a + b * x[i]);
    }

    #if defined(__x86_64__)
    #define WIDE static __attribute__((target("avx2")))
    #define IS_WIDE __builtin_cpu_supports("avx2")
    #else
    #define WIDE static
    #define IS_WIDE 0
    #endif

    WIDE void fill_wide(const uint64_t *seed, double *page) { fill(seed, page); }

    WIDE int interpolate_wide(const double *table, const double *survival, double *x) {
        return interpolate(table, survival, x);
    }

    WIDE void raise_wide(double a, double b, double *x, Py_ssize_t count) { raise_all(a, b, x, count); }

    static void raise_logs(double a, double b, double *x, Py_ssize_t count) {
        IS_WIDE ? raise_wide(a, b, x, count) : raise_all(a, b, x, count);
    }

    static void fill_page(const uint64_t *seed, double *page) { IS_WIDE ? fill_wide(seed, page) : fill(seed, page); }

    static int interpolate_run(const double *table, const double *survival, double *x) {
        return IS_WIDE ? interpolate_wide(table, survival, x) : interpolate(table, survival, x);
    }
    """
    enum:
        PAGE, SEED, BITS, SPAN, RUN, ROOM, TERMS
    void raise_logs(double a, double b, double* x, Py_ssize_t count) noexcept
    void fill_page(const uint64_t* seed, double* page) noexcept
    bint interpolate_run(const double* table, const double* survival, double* x) noexcept

PAGE_SIZE, SEED_WORDS = PAGE, SEED
OCTAVES, PANELS, TABLE_SHAPE = SPAN, 1 << BITS, (ROOM, 2, TERMS)


def exponentiate(double a, double b, logs):
    """Replace each of `logs` by exp(a + b * log), and return the array."""
    cdef Py_ssize_t count = logs.size
    cdef double* x = out_doubles(logs, count)
    with nogil:
        raise_logs(a, b, x, count)
    return logs


def invert(table, values, bytes seeds=None, int skipped=0):
    """Replace each survival probability in `values` by its quantile. Returns the bytes of the indices it left.

    `table` has TABLE_SHAPE: a panel of NaN, the panels in increasing order of the tail probability, and NaN
    again; the lower tail, then the upper; and the powers of a variable that runs from -1/2 to 1/2 across the
    panel. Where it is NaN, or None, the probability is left as it is.

    With `seeds` the probabilities are drawn first: PAGE_SIZE of them from each SEED_WORDS words, less the
    `skipped` ones at the start.
    """
    cdef Py_ssize_t count = values.size, start = 0, left = 0
    cdef const double* panels = doubles(table, ROOM * 2 * TERMS)
    cdef double* out = out_doubles(values, count)
    cdef const char* words = NULL if seeds is None else <const char*>seeds
    cdef uint64_t seed[SEED]
    cdef double survival[PAGE + RUN]
    cdef int size
    if not 0 <= skipped < PAGE or (seeds is not None and len(seeds) // sizeof(seed) * PAGE < skipped + count):
        raise ValueError("the seeds do not reach over the values")
    cdef Py_ssize_t* missed = <Py_ssize_t*>malloc((count + 1) * sizeof(Py_ssize_t))
    if missed == NULL:
        raise MemoryError
    memset(survival, 0, sizeof(survival))
    with nogil:
        while start < count:
            size = min(PAGE - skipped, count - start)
            if words == NULL:
                memcpy(survival + skipped, out + start, size * sizeof(double))
            else:
                memcpy(seed, words, sizeof(seed))
                fill_page(seed, survival)
                words += sizeof(seed)
            if panels == NULL:
                memcpy(out + start, survival + skipped, size * sizeof(double))
            else:
                left += _interpolate(panels, survival + skipped, size, out, start, missed + left)
            start, skipped = start + size, 0
    try:
        return (<char*>missed)[:left * sizeof(Py_ssize_t)]
    finally:
        free(missed)


cdef int _interpolate(
    const double* panels, const double* survival, int size, double* out, Py_ssize_t start, Py_ssize_t* missed
) noexcept nogil:
    """Write `size` quantiles from out[start] on, and return the number that are missed."""
    cdef double spare[RUN]
    cdef double* x
    cdef int done = 0, left = 0, length, i
    while done < size:
        length = min(RUN, size - done)
        x = out + start + done if length == RUN else spare
        if interpolate_run(panels, survival + done, x):
            for i in range(length):
                if x[i] != x[i]:
                    x[i], missed[left] = survival[done + i], start + done + i
                    left += 1
        if length < RUN:
            memcpy(out + start + done, spare, length * sizeof(double))
        done += length
    return left
