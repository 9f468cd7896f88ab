from gifam.core.kernel cimport Block
from gifam.core.lanes cimport Lanes, Page


cdef class Rows:
    cdef const Lanes* lanes
    cdef const double* x
    cdef const double* weight  # NULL where every weight is 1
    cdef Py_ssize_t size
    cdef int step              # from the first row of one block to that of the next

    cdef double* own_x
    cdef double* own_weight
    cdef Py_ssize_t capacity
    cdef Page* pages
    cdef Py_ssize_t slots, ready
    cdef double total          # of the weights

    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef const Block* fill(self, Py_ssize_t index) noexcept nogil


cdef inline void clear(Rows rows) noexcept nogil:
    rows.x, rows.weight, rows.size, rows.ready = rows.own_x, NULL, 0, 0
    rows.total = 0


cdef inline void borrow(Rows rows, const double* x, Py_ssize_t size) noexcept nogil:
    """Use the caller's array as it is, with weights of 1."""
    rows.x, rows.weight, rows.size, rows.ready, rows.total = x, NULL, size, 0, size


cdef inline void append(Rows rows, double x, double weight) noexcept nogil:
    """Add a row, unless its weight is zero. Weights take no memory while all of them are 1."""
    cdef Py_ssize_t i
    if weight == 0:
        return
    if weight != 1 and rows.weight == NULL:
        rows.weight = rows.own_weight
        for i in range(rows.size):
            rows.own_weight[i] = 1
    if rows.weight != NULL:
        rows.own_weight[rows.size] = weight
    rows.own_x[rows.size] = x
    rows.size += 1
    rows.total += weight


cdef inline const Block* block_at(Rows rows, Py_ssize_t index) noexcept nogil:
    """Block number `index`, or NULL past the last. Ask for them in order."""
    if index < rows.ready:
        return &rows.pages[index].block
    return rows.fill(index) if index * rows.step < rows.size else NULL
