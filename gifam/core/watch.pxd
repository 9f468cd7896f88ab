cdef class Watch:
    cdef bint stopped
    cdef Py_ssize_t work
    cdef double next_look
    cdef object error
    cdef public object event

    cdef void look(self) noexcept nogil
    cdef int check(self) except -1


cdef inline bint interrupted(Watch watch, Py_ssize_t work) noexcept nogil:
    """Count `work`, in observations, and tell whether to give up."""
    watch.work += work
    if watch.work > 16384:
        watch.look()
    return watch.stopped
