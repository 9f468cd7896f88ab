"""A kernel on a grid: many points of theta, each with a row of x of its own."""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport *
from gifam.core.watch cimport Watch, interrupted

from gifam.core.compiled import QUANTITIES


def evaluate_grid(Compiled model, str quantity, theta, x, out):
    """For theta (rows, k) and x (rows, n), write the first entries of each jet to `out` (entries, rows, n)."""
    cdef Py_ssize_t rows = x.shape[0], n = x.shape[1], row, start
    cdef int which = QUANTITIES[quantity], size = model.kernel.size, entries = out.shape[0], entry
    if entries > (jet_size(size) if which <= LOGSF else 1):
        raise ValueError(f"{quantity} has fewer than {entries} entries")
    cdef Routine routine = model.kernel.jets[which] if entries > 1 else model.kernel.values[which]
    cdef const double* at = doubles(theta, rows * size)
    cdef const double* source = doubles(x, rows * n)
    cdef double* target = out_doubles(out, entries * rows * n)
    cdef Watch watch = Watch()
    cdef Block block
    cdef double* scratch = <double*>malloc(jet_size(size) * STRIDE * sizeof(double))
    if scratch == NULL:
        raise MemoryError
    with nogil:
        for row in range(rows):
            start = 0
            while start < n and not interrupted(watch, BLOCK):
                model.lanes.fill(&block, source + row * n + start, NULL, min(BLOCK, n - start))
                routine(at + row * size, &block, scratch)
                for entry in range(entries):
                    memcpy(target + (entry * rows + row) * n + start, scratch + entry * STRIDE,
                           block.size * sizeof(double))
                start += block.size
    free(scratch)
    watch.check()
