# Pointers into NumPy arrays. Typed memoryviews would cost a microsecond a call, and seconds of compile time.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from posix.stdlib cimport posix_memalign


cdef inline void* _start(object array, Py_ssize_t count, char code, int flags) except? NULL:
    """The first of at least `count` items, or NULL for None. The caller keeps the array alive."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)
    cdef void* start = view.buf
    cdef bint fits = view.format[0] == code and view.len >= count * view.itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError("an array passed to the core has the wrong type or size")
    return start


cdef inline const double* doubles(object array, Py_ssize_t count) except? NULL:
    return <const double*>_start(array, count, b"d", 0)


cdef inline double* out_doubles(object array, Py_ssize_t count) except? NULL:
    return <double*>_start(array, count, b"d", PyBUF_WRITABLE)


cdef inline const unsigned char* booleans(object array, Py_ssize_t count) except? NULL:
    return <const unsigned char*>_start(array, count, b"?", 0)


cdef inline signed char* out_bytes(object array, Py_ssize_t count) except? NULL:
    return <signed char*>_start(array, count, b"b", PyBUF_WRITABLE)


cdef inline void* aligned(size_t size) noexcept nogil:
    """Like malloc, but on a cache line: a vector that straddles two takes twice as long to load."""
    cdef void* start = NULL
    return NULL if posix_memalign(&start, 64, size) else start
