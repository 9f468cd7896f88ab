# The arrays of a batch: samples in rows, and their fits.

from libc.math cimport INFINITY

from gifam.core.arrays cimport booleans, doubles, out_bytes, out_doubles
from gifam.core.objective cimport Observations

cdef extern from *:
    const double BATCH_TOLERANCE "1e-7"  # on the last Newton step. The covariance is about this accurate.

# `failed` marks the times that are not right-censored, and `removals` the units withdrawn at each column.
cdef struct Table:
    Py_ssize_t n
    const double* times
    const unsigned char* failed
    const double* removals

cdef struct Results:
    Py_ssize_t count
    double* theta
    double* covariance
    double* loglik
    signed char* status


cdef inline Table table_of(rows, Py_ssize_t count) except *:
    """`rows` is (times, failed, removals), which the caller keeps alive."""
    times, failed, removals = rows
    cdef Py_ssize_t n = times.shape[1]
    return Table(n, doubles(times, count * n), booleans(failed, count * n), doubles(removals, n))


cdef inline Results results_of(theta, covariance, loglik, status, int size) except *:
    cdef Py_ssize_t count = len(status)
    return Results(count, out_doubles(theta, count * size), out_doubles(covariance, count * size * size),
                   out_doubles(loglik, count), out_bytes(status, count))


cdef inline Observations row_of(const Table* table, Py_ssize_t row, double* upper) noexcept nogil:
    """One sample. `upper` is room for a row."""
    cdef Observations data = Observations(table.n, table.times + row * table.n, NULL, NULL, NULL, table.removals)
    cdef double[2] beyond = [INFINITY, 0]
    cdef Py_ssize_t i
    if table.failed != NULL:
        for i in range(table.n):
            upper[i] = data.lower[i] + beyond[table.failed[row * table.n + i] != 0]
        data.upper = upper
    return data
