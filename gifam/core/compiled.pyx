"""A model's kernel table, and its per-point functions on arrays."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.kernel cimport *
from gifam.core.lanes cimport Page
from gifam.core.watch cimport Watch, interrupted

QUANTITIES = {
    "logpdf": LOGPDF, "logcdf": LOGCDF, "logsf": LOGSF, "loghazard": LOGHAZARD, "logreversed": LOGREVERSED
}


cdef class Compiled:
    """A kernel, with the core's loops for the same instruction set. It has no state, so threads share it."""

    def __init__(self, kernel, lanes):
        self.kernel = <const Kernel*>PyCapsule_GetPointer(kernel, b"gifam.Kernel")
        self.lanes = <const Lanes*>PyCapsule_GetPointer(lanes, b"gifam.Lanes")

    @property
    def profile(self):
        """(index, power, tail) of the parameter with a closed-form estimate, or None."""
        if self.kernel.profiled < 0:
            return None
        tail = "logsf" if self.kernel.profile_tail == LOGSF else "logcdf"
        return self.kernel.profiled, self.kernel.profile_power, tail

    def evaluate(self, str quantity, bint jets, theta, x, out):
        """Write the values at the 1-D array `x`, or as much of the jets as fits, to the rows of `out`.

        `theta` is one point, or has a row for each of the equal parts of `x`.
        """
        cdef int which = QUANTITIES[quantity], size = self.kernel.size, entry
        cdef Py_ssize_t count = len(x), points = theta.size // size, start = 0
        if count == 0:
            return
        cdef Py_ssize_t width = count // points, entries = out.size // count
        if width * points != count or entries > (jet_size(size) if jets else 1) or (jets and which > LOGSF):
            raise ValueError("the arrays do not fit each other, or the quantity has no jet")
        cdef PointRoutine routine = self.kernel.jets[which] if jets else self.kernel.values[which]
        cdef const double* at = doubles(theta, points * size)
        cdef const double* source = doubles(x, count)
        cdef double* target = out_doubles(out, entries * count)
        cdef Watch watch = Watch()
        cdef Page page
        cdef const Block* block
        cdef Wide wide[MAX_PARAMETERS]
        cdef int lane, j
        cdef double* scratch = <double*>malloc(jet_size(size) * STRIDE * sizeof(double))
        if scratch == NULL:
            raise MemoryError
        with nogil:
            while start < count and not interrupted(watch, BLOCK):
                if width == 1:  # a point for each lane
                    block = self.lanes.fill(&page, source + start, NULL, min(self.lanes.width, count - start))
                    for lane in range(self.lanes.width):
                        for j in range(size):
                            wide[j][lane] = at[min(start + lane, count - 1) * size + j]
                else:
                    block = self.lanes.fill(&page, source + start, NULL, min(BLOCK, width - start % width))
                    spread(at + start // width * size, size, wide)
                routine(wide, block, scratch)
                for entry in range(entries):
                    memcpy(target + entry * count + start, scratch + entry * STRIDE, block.size * sizeof(double))
                start += block.size
        free(scratch)
        watch.check()
