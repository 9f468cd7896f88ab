from gifam.core.kernel cimport Kernel
from gifam.core.lanes cimport Lanes


cdef class Compiled:
    cdef const Kernel* kernel
    cdef const Lanes* lanes
