"""Quantiles from a table of polynomials, for drawing many samples from one distribution.

The tail probability min(s, 1 - s) picks its panel by its exponent and its leading bits, so panels narrow
towards each tail as fast as the quantile function steepens, and no search is needed.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc

from gifam.core.arrays cimport doubles, out_doubles

cdef extern from *:
    """
    typedef struct { __uint128_t state, increment; } Stream;
    typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
    typedef uint64_t Words __attribute__((vector_size(16), aligned(8), may_alias));

    static inline Stream stream_of(uint64_t state_high, uint64_t state_low, uint64_t high, uint64_t low) {
        return (Stream){(__uint128_t)state_high << 64 | state_low, (__uint128_t)high << 64 | low};
    }

    /* The numbers of NumPy's PCG64DXSM, without its call for each. Inlining would spill the state. */
    static __attribute__((noinline)) void fill_uniform(Stream *stream, double *out, int count) {
        const uint64_t multiplier = 0xda942042e4dd58b5ULL;
        const __uint128_t increment = stream->increment;
        __uint128_t state = stream->state;
        for (int i = 0; i < count; i++) {
            uint64_t high = state >> 64;
            high = (high ^ high >> 32) * multiplier;
            out[i] = (int64_t)((high ^ high >> 48) * ((uint64_t)state | 1) >> 11) * 0x1p-53;
            state = state * multiplier + increment;
        }
        stream->state = state;
    }

    /* Each probability's panel, and its place in the panel from -1/2 to 1/2. `count` is even. */
    static inline void locate(const double *survival, int count, int bits, uint64_t *panel, double *place) {
        for (int i = 0; i < count; i += 2) {
            const Pair s = *(const Pair *)(survival + i), rest = 1 - s;
            const Words lower = (Words)(rest < s), tail = (Words)rest & lower | (Words)s & ~lower;
            *(Words *)(panel + i) = (tail >> (52 - bits) << 1) - lower;
            *(Pair *)(place + i) = (Pair)(tail << (12 + bits) >> 12 | 0x3ffULL << 52) - 1.5;
        }
    }

    /* The even and the odd powers side by side. */
    static inline double quintic(const double *coefficients, double t) {
        const Pair *c = (const Pair *)coefficients, square = {t * t, t * t};
        const Pair sums = c[0] + square * (c[1] + square * c[2]);
        return sums[0] + t * sums[1];
    }
    """
    ctypedef struct Stream:
        pass
    Stream stream_of(uint64_t, uint64_t, uint64_t, uint64_t) noexcept nogil
    void fill_uniform(Stream*, double*, int) noexcept nogil
    void locate(const double*, int, int, uint64_t*, double*) noexcept nogil
    double quintic(const double*, double) noexcept nogil

cdef enum:
    BITS = 5      # 2**BITS panels an octave
    SPAN = 10     # octaves, down from 1/2
    TERMS = 6
    CHUNK = 512   # numbers, which stay in the first-level cache

OCTAVES, PANELS, COEFFICIENTS = SPAN, 1 << BITS, TERMS


def invert(table, values, generator=None):
    """Replace each survival probability in `values` by its quantile. Returns the bytes of the indices it left.

    `table` has the shape (OCTAVES * PANELS, 2, COEFFICIENTS): panels in increasing order of the tail
    probability, the upper tail then the lower, and the powers of a variable that runs from -1/2 to 1/2 across the
    panel. A panel of NaN is left to the caller, as is all beyond the last octave.

    With a PCG64DXSM as `generator`, the probabilities are its next uniform numbers. It is not advanced.
    """
    cdef Py_ssize_t count = values.size, left = 0, start = 0, size
    cdef const double* panels = doubles(table, (2 * SPAN << BITS) * TERMS)
    cdef double* x = out_doubles(values, count)
    cdef bint drawn = generator is not None
    words = generator.state["state"] if drawn else {"state": 0, "inc": 0}
    state, increment = divmod(words["state"], 1 << 64), divmod(words["inc"], 1 << 64)
    cdef Stream stream = stream_of(state[0], state[1], increment[0], increment[1])
    cdef Py_ssize_t* missed = <Py_ssize_t*>malloc((count + 1) * sizeof(Py_ssize_t))
    if missed == NULL:
        raise MemoryError
    with nogil:
        while start < count:
            size = min(CHUNK, count - start)
            if drawn:
                fill_uniform(&stream, x + start, size)
            left += _invert(panels, x, start, size, missed + left)
            start += size
    try:
        return (<char*>missed)[:left * sizeof(Py_ssize_t)]
    finally:
        free(missed)


cdef Py_ssize_t _invert(const double* panels, double* x, Py_ssize_t start, int size, Py_ssize_t* missed) noexcept nogil:
    cdef uint64_t panel[CHUNK]
    cdef double place[CHUNK]
    cdef double[2] last = [x[start + size - 1], 0]
    cdef uint64_t index
    cdef double quantile
    cdef int even = size & ~1, left = 0, i
    locate(x + start, even, BITS, panel, place)
    locate(last, 2 * (size - even), BITS, panel + even, place + even)
    for i in range(size):
        index = panel[i] - (2 * (1022 - SPAN) << BITS)
        if index < 2 * SPAN << BITS:
            quantile = quintic(panels + index * TERMS, place[i])
            if quantile == quantile:
                x[start + i] = quantile
                continue
        missed[left] = start + i
        left += 1
    return left
