"""Letting Ctrl-C into loops that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

cdef double PATIENCE = 0.05  # seconds between looks, so that threads do not queue for the GIL


cdef class Watch:
    """Stops a loop on a signal, or in a worker thread when `event` is set. Call `check` after the loop."""

    cdef void look(self) noexcept nogil:
        cdef timespec clock
        clock_gettime(CLOCK_MONOTONIC, &clock)
        cdef double now = clock.tv_sec + 1e-9 * clock.tv_nsec
        cdef bint due = now > self.next_look > 0
        self.work = 0
        if due or self.next_look == 0:
            self.next_look = now + PATIENCE
        if due and not self.stopped:
            with gil:
                try:
                    PyErr_CheckSignals()
                    if self.event is not None and self.event.is_set():
                        raise KeyboardInterrupt
                except BaseException as error:
                    self.error, self.stopped = error, True

    cdef int check(self) except -1:
        error, self.error, self.stopped, self.next_look = self.error, None, False, 0
        if error is not None:
            raise error
        return 0
