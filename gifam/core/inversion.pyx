"""Quantiles from a table of polynomials, for drawing many samples from one distribution.

The tail probability min(s, 1 - s) picks its panel by its exponent and its leading bits, so panels narrow
towards each tail as fast as the quantile function steepens, and no search is needed.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from gifam.core.arrays cimport doubles, out_doubles

cdef enum:
    BITS = 5      # 2**BITS panels an octave
    SPAN = 10     # octaves, down from 1/2
    TERMS = 6
    SHIFT = 52 - BITS

OCTAVES, PANELS, COEFFICIENTS = SPAN, 1 << BITS, TERMS


def invert(table, values):
    """Replace each survival probability in `values` by its quantile. Returns the bytes of the indices it left.

    `table` has the shape (OCTAVES * PANELS, 2, COEFFICIENTS): panels in increasing order of the tail
    probability, the upper tail then the lower, and the powers of a variable that runs from -1 to 1 across the
    panel. A panel of NaN is left to the caller, as is everything beyond the last octave.
    """
    cdef Py_ssize_t count = values.size, left = 0, i
    cdef const double* panels = doubles(table, (2 * SPAN << BITS) * TERMS)
    cdef double* x = out_doubles(values, count)
    cdef const double* c
    cdef uint64_t one = 1, bits, other, panel
    cdef double unit = 2.0 / <double>(one << SHIFT), rest, t, square, quantile
    cdef Py_ssize_t* missed = <Py_ssize_t*>malloc((count + 1) * sizeof(Py_ssize_t))
    if missed == NULL:
        raise MemoryError
    with nogil:
        for i in range(count):
            rest = 1 - x[i]
            memcpy(&bits, x + i, 8)
            memcpy(&other, &rest, 8)
            panel = other < bits  # compared as integers, since a branch here could not be predicted
            bits = min(bits, other)
            panel += 2 * ((bits >> SHIFT) - ((1022 - SPAN) << BITS))
            if panel < 2 * SPAN << BITS:
                c, t = panels + panel * TERMS, <int64_t>(bits & ((one << SHIFT) - 1)) * unit - 1
                square = t * t
                quantile = c[0] + c[1] * t + square * (c[2] + c[3] * t + square * (c[4] + c[5] * t))
                if quantile == quantile:
                    x[i] = quantile
                    continue
            missed[left] = i
            left += 1
    try:
        return (<char*>missed)[:left * sizeof(Py_ssize_t)]
    finally:
        free(missed)
