"""Whether parameter values make a formula a distribution. The data alone cannot tell that f turns negative."""

from libc.math cimport fabs, ldexp

from gifam.core.arrays cimport doubles, out_bytes
from gifam.core.kernel cimport *

cdef double VANISHED = -150  # past a tail with this logarithm, a NaN is only an overflow


cdef bint is_distribution(Compiled model, const double* theta) noexcept nogil:
    """f is real and F rises from 0 to 1, as far as a grid over 38 decades can tell."""
    cdef const Kernel* kernel = model.kernel
    cdef Block block
    cdef double x[BLOCK]
    cdef double logs[3][STRIDE]
    cdef double origin = 0, offset = 1e-19
    cdef int i, start = 0, half = BLOCK // 2
    if not kernel.restricted:
        return True
    for i in range(kernel.size):
        if kernel.kinds[i] >= POSITIVE_THRESHOLD:
            origin = theta[i]
    for i in range(BLOCK):
        x[i], offset = origin + offset, offset * 1.41
    for i in range(half if kernel.support == REAL_SUPPORT else 0):
        x[half + i] = ldexp(1e-19, i)
        x[half - 1 - i] = -x[half + i]
    x[BLOCK - 1] = 1e300
    model.lanes.fill(&block, x, NULL, BLOCK)
    for i in range(3):
        kernel.values[i](theta, &block, logs[i])
    for i in range(BLOCK - 1):
        if logs[LOGCDF][i] < VANISHED and logs[LOGSF][i] > -1:
            start = i + 1
    for i in range(start, BLOCK - 1):
        if logs[LOGSF][i] < VANISHED and logs[LOGCDF][i] > -1:
            return True
        if not (logs[LOGCDF][i] < 1e-9 and logs[LOGSF][i] < 1e-9) or logs[LOGPDF][i] != logs[LOGPDF][i]:
            return False
    return not (logs[LOGSF][BLOCK - 1] > -30 and fabs(logs[LOGSF][BLOCK - 1] - logs[LOGSF][BLOCK - 2]) < 1e-9)


def mark_distributions(Compiled model, theta, out):
    """Write to `out`, an array of bytes, whether each row of `theta` gives a distribution."""
    cdef Py_ssize_t rows = len(out), row
    cdef const double* at = doubles(theta, rows * model.kernel.size)
    cdef signed char* marks = out_bytes(out, rows)
    with nogil:
        for row in range(rows):
            marks[row] = is_distribution(model, at + row * model.kernel.size)
