"""Whether parameter values make a formula a distribution. The data alone cannot tell that f turns negative."""

from libc.math cimport exp, fabs, log

from gifam.core.arrays cimport doubles, out_bytes
from gifam.core.kernel cimport *
from gifam.core.lanes cimport Page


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


cdef bint is_distribution(Compiled model, const double* theta) noexcept nogil:
    """Whether f is real and F rises from 0 to 1.

    A coarse grid over all doubles finds the distribution, whatever its unit, and a fine one tests it.
    """
    cdef double logs[3][STRIDE]
    cdef double start = -690, step = 1380.0 / 63
    cdef bint whole_line = model.kernel.support == REAL_SUPPORT
    cdef int first = 0, last = 63, i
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
    start, step = start + first * step, (last - first) * step / 191
    tabulate(model, theta, start, step, 192, logs)
    for i in range(192):
        if logs[LOGSF][i] < -150:  # past here a NaN is only an overflow
            return True
        if logs[LOGCDF][i] < -30 and logs[LOGSF][i] < 1e-9:
            continue
        if not (logs[LOGCDF][i] < 1e-9 and logs[LOGSF][i] < 1e-9) or logs[LOGPDF][i] != logs[LOGPDF][i]:
            return False
    return True


def mark_distributions(Compiled model, theta, out):
    """Write to `out`, an array of bytes, whether each row of `theta` gives a distribution."""
    cdef Py_ssize_t rows = len(out), row
    cdef const double* at = doubles(theta, rows * model.kernel.size)
    cdef signed char* marks = out_bytes(out, rows)
    with nogil:
        for row in range(rows):
            marks[row] = is_distribution(model, at + row * model.kernel.size)
