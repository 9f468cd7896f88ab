"""Running summaries of a Monte Carlo study, which take the same room after any number of replications.

A tally is a row of FIELDS: a count, a mean, the sums of the second to fourth powers about that mean, and then
plain counts.
"""

from libc.math cimport INFINITY, fabs

from gifam.core.arrays cimport doubles, out_doubles

FIELDS = (
    "count", "mean", "squares", "cubes", "fourths", "covered", "endless", "failed", "boundary", "kept", "refits"
)

cdef enum:
    COUNT, MEAN, SQUARES, CUBES, FOURTHS, COVERED, ENDLESS, FAILED, BOUNDARY, KEPT, REFITS, WIDTH


def tally_errors(estimates, double truth, double unit, tally):
    """Write the moments of (estimate - truth)/unit, over the estimates that are finite."""
    cdef Py_ssize_t size = len(estimates), count = 0, i
    cdef const double* x = doubles(estimates, size)
    cdef double* out = out_doubles(tally, WIDTH)
    cdef double rate = 1 / unit, total = 0, squares = 0, cubes = 0, fourths = 0, mean, gap
    with nogil:
        for i in range(size):
            if fabs(x[i]) < INFINITY:
                count += 1
                total += (x[i] - truth) * rate
        mean = total / max(count, 1)
        for i in range(size):
            if fabs(x[i]) < INFINITY:
                gap = (x[i] - truth) * rate - mean
                squares += gap * gap
                cubes += gap * gap * gap
                fourths += (gap * gap) * (gap * gap)
    out[COUNT], out[MEAN], out[SQUARES] = count, mean, squares
    out[CUBES], out[FOURTHS] = cubes, fourths


def tally_intervals(lower, upper, double truth, double unit, tally):
    """Write how many intervals hold `truth`, how many have no end, and two moments of the others' length/unit.

    An interval with a limit that is NaN is passed over.
    """
    cdef Py_ssize_t size = len(lower), count = 0, covered = 0, endless = 0, i
    cdef const double* low = doubles(lower, size)
    cdef const double* high = doubles(upper, size)
    cdef double* out = out_doubles(tally, WIDTH)
    cdef double rate = 1 / unit, total = 0, squares = 0, mean, length
    with nogil:
        for i in range(size):
            length = (high[i] - low[i]) * rate
            covered += (low[i] <= truth) & (truth <= high[i])
            if fabs(length) < INFINITY:
                count += 1
                total += length
            elif length == length:
                endless += 1
        mean = total / max(count, 1)
        for i in range(size):
            length = (high[i] - low[i]) * rate
            if fabs(length) < INFINITY:
                squares += (length - mean) * (length - mean)
    out[COUNT], out[MEAN], out[SQUARES] = count, mean, squares
    out[COVERED], out[ENDLESS] = covered, endless


def merge(totals, tallies):
    """Add each row of `tallies` to that of `totals`, by Pebay's formulas for central moments."""
    cdef Py_ssize_t rows = len(totals), row
    cdef double* a = out_doubles(totals, rows * WIDTH)
    cdef const double* b = doubles(tallies, rows * WIDTH)
    cdef int field
    for row in range(rows):
        if b[COUNT] > 0:
            _merge_moments(a, b)
        for field in range(COVERED, WIDTH):
            a[field] += b[field]
        a += WIDTH
        b += WIDTH


cdef void _merge_moments(double* a, const double* b) noexcept nogil:
    cdef double count = a[0] + b[0], p = a[0] / count, q = b[0] / count, gap = b[1] - a[1]
    cdef double between = count * p * q * gap * gap
    if p > 0:  # otherwise a huge mean would give 0 * inf
        a[4] += gap * (4 * (p * b[3] - q * a[3]) + gap * (6 * (p * p * b[2] + q * q * a[2]) + between * (1 - 3 * p * q)))
        a[3] += gap * (3 * (p * b[2] - q * a[2]) + between * (p - q))
        a[2] += between
    a[4] += b[4]
    a[3] += b[3]
    a[2] += b[2]
    a[1] += q * gap
    a[0] = count
