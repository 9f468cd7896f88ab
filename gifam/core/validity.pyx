"""Whether parameter values make a formula a distribution. The data alone cannot tell that f turns negative."""

from libc.math cimport exp, fabs, log

from gifam.core.arrays cimport doubles, out_bytes
from gifam.core.kernel cimport *
from gifam.core.lanes cimport Page

cdef double NEGLIGIBLE = 1e-7  # a probability
cdef int MOST_ZOOMS = 16


cdef void tabulate(Compiled model, const double* theta, double start, double step, int count,
                   double (*logs)[STRIDE]) noexcept nogil:
    """log f, log F and log S at even steps of log(x - origin), or on the whole line of asinh x."""
    cdef const Kernel* kernel = model.kernel
    cdef Page page
    cdef Wide wide[MAX_PARAMETERS]
    cdef double x[BLOCK]
    cdef double origin = 0, excess = exp(start), ratio = exp(step)
    cdef int i
    for i in range(kernel.size):
        if kernel.kinds[i] >= POSITIVE_THRESHOLD:
            origin = theta[i]
    for i in range(count):
        x[i] = excess - 1 / excess if kernel.support == REAL_SUPPORT else origin + excess
        excess *= ratio
    model.lanes.fill(&page, x, NULL, count)
    spread(theta, kernel.size, wide)
    for i in range(3):
        kernel.values[i](wide, &page.block, logs[i])


cdef bint read_grid(Compiled model, const double* theta, double start, double step, int count,
                    double* cdf, double* mass) noexcept nogil:
    """F at each point, and f times the spacing there. False where they cannot be those of a distribution."""
    cdef double logs[3][STRIDE]
    cdef double t
    cdef bint ended = False
    cdef int i
    tabulate(model, theta, start, step, count, logs)
    for i in range(count):
        ended = ended or logs[LOGSF][i] < -150  # past here a NaN is only an overflow
        cdf[i], mass[i] = ended, 0
        if ended or (logs[LOGCDF][i] < -30 and logs[LOGSF][i] < 1e-9):
            pass
        elif not (logs[LOGCDF][i] < 1e-9 and logs[LOGSF][i] < 1e-9) or logs[LOGPDF][i] != logs[LOGPDF][i]:
            return False
        else:
            t = start + i * step
            cdf[i], mass[i] = exp(logs[LOGCDF][i]), step * exp(logs[LOGPDF][i] + t)
            if model.kernel.support == REAL_SUPPORT:
                mass[i] += step * exp(logs[LOGPDF][i] - t)
        if i and cdf[i] < cdf[i - 1] - NEGLIGIBLE:
            return False
    return True


cdef bint rises(Compiled model, const double* theta, double start, double step, int count,
                int* zooms) noexcept nogil:
    """Whether F rises along a grid, and between its points as far as so many finer grids can tell.

    They are laid at a sharp dip of f, whose bottom may be below zero, and where f does not add up to the rise of F,
    since a narrow component of negative weight may lie there.
    """
    cdef double cdf[BLOCK]
    cdef double mass[BLOCK]
    cdef double unseen[BLOCK]
    cdef double total = 0
    cdef int first = 0, last = 0, worst, i
    if not read_grid(model, theta, start, step, count, cdf, mass):
        return False
    for i in range(1, count - 2):
        unseen[i] = cdf[i + 1] - cdf[i] - (13 * (mass[i] + mass[i + 1]) - mass[i - 1] - mass[i + 2]) / 24
        total += unseen[i]  # the errors of that rule cancel in the sum, wherever the grid resolves f
        first, last = i if cdf[i] < NEGLIGIBLE else first, last if cdf[i] > 1 - NEGLIGIBLE else i + 1
    if fabs(total) > NEGLIGIBLE and 0 < last - first < 0.7 * count and zooms[0] > 0:  # first leave out the tails
        zooms[0] -= 1
        start, step = start + first * step, (last - first) * step / (count - 3)
        return rises(model, theta, start - step, step, count, zooms)
    for i in range(1, count - 1):
        if NEGLIGIBLE < min(mass[i - 1], mass[i + 1]) > mass[i] and mass[i - 1] * mass[i + 1] > 3 * mass[i] ** 2:
            if not rises_around(model, theta, start + i * step, step, zooms):
                return False
    while zooms[0] > 0 and not fabs(total) < NEGLIGIBLE:
        worst = 1
        for i in range(2, count - 2):
            if fabs(unseen[i]) > fabs(unseen[worst]):
                worst = i
        if fabs(unseen[worst]) < NEGLIGIBLE:
            break
        if not rises_around(model, theta, start + (worst + 0.5) * step, step, zooms):
            return False
        for i in range(max(worst - 1, 1), min(worst + 2, count - 2)):
            total, unseen[i] = total - unseen[i], 0
    return True


cdef bint rises_around(Compiled model, const double* theta, double centre, double step, int* zooms) noexcept nogil:
    """`rises` on a finer grid, which spans three steps and a little more."""
    zooms[0] -= 1
    return zooms[0] < 0 or step < 1e-9 or rises(model, theta, centre - 1.575 * step, step / 20, 64, zooms)


cdef bint is_distribution(Compiled model, const double* theta) noexcept nogil:
    """Whether f is real and F rises from 0 to 1.

    A coarse grid over all doubles finds the distribution, whatever its unit, and a fine one tests it.
    """
    cdef double logs[3][STRIDE]
    cdef double start = -690, step = 1380.0 / 63
    cdef bint whole_line = model.kernel.support == REAL_SUPPORT
    cdef int first = 0, last = 63, zooms = MOST_ZOOMS, i
    if not model.kernel.restricted:
        return True
    tabulate(model, theta, start, step, 64, logs)
    cdef double final = logs[LOGSF][63], before = logs[LOGSF][62]
    if final > -30 and not final + 1e-9 < before < 0.5 * final:  # only a power tail may outlast the doubles
        return False
    for i in range(63):
        if logs[LOGCDF][i] > 1e-9 or logs[LOGSF][i] > 1e-9:
            return False
        if logs[LOGPDF][i] + (fabs(start + i * step) if whole_line else start + i * step) > 12:
            return False  # far more than all the mass, which rounding can hide from F and S
        if logs[LOGCDF][i] < -30 and not logs[LOGSF][i] < -1:
            first = i
    for i in range(63, first, -1):
        if not logs[LOGSF][i] > -150:
            last = i
    start, step = start + first * step, (last - first) * step / 189
    return rises(model, theta, start - step, step, 192, &zooms)


def mark_distributions(Compiled model, theta, out):
    """Write to `out`, an array of bytes, whether each row of `theta` gives a distribution."""
    cdef Py_ssize_t rows = len(out), row
    cdef const double* at = doubles(theta, rows * model.kernel.size)
    cdef signed char* marks = out_bytes(out, rows)
    with nogil:
        for row in range(rows):
            marks[row] = is_distribution(model, at + row * model.kernel.size)
