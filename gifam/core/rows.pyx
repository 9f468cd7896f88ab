"""Weighted observations, cut into the blocks that a kernel takes."""

from libc.stdlib cimport free, malloc

from gifam.core.arrays cimport aligned
from gifam.core.compiled cimport Compiled
from gifam.core.kernel cimport BLOCK

# This many blocks keep their logarithms between passes. Later ones are recomputed, so memory stays bounded.
cdef Py_ssize_t KEPT = 512


cdef class Rows:
    """With `chained`, each block starts with the last row of the one before, so that neighbours meet."""

    def __init__(self, Compiled model, bint chained=False):
        self.lanes, self.step = model.lanes, BLOCK - chained

    def __dealloc__(self):
        free(self.own_x)
        free(self.own_weight)
        free(self.pages)

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        """Make room for `capacity` rows. Pages that are never written cost nothing."""
        if capacity >= self.capacity:
            free(self.own_x)
            free(self.own_weight)
            free(self.pages)
            self.capacity, self.slots = capacity + 1, min(capacity // self.step, KEPT) + 1
            self.own_x = <double*>malloc(self.capacity * sizeof(double))
            self.own_weight = <double*>malloc(self.capacity * sizeof(double))
            self.pages = <Page*>aligned(self.slots * sizeof(Page))
            if self.own_x == NULL or self.own_weight == NULL or self.pages == NULL:
                self.capacity = 0
                raise MemoryError
        clear(self)
        return 0

    cdef const Block* fill(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t start = index * self.step
        cdef const double* weight = NULL if self.weight == NULL else self.weight + start
        cdef const Block* block = self.lanes.fill(
            &self.pages[min(index, KEPT)], self.x + start, weight, min(BLOCK, self.size - start))
        if self.step < block.size:  # that row's interval belongs to the next block
            block.weight[self.step] = 0
        if index == self.ready and index < KEPT:
            self.ready += 1
        return block
