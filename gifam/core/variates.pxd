# Random variates from a NumPy bit generator. NumPy's own need its headers and a static library at build time.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log, sqrt
from libc.stdint cimport uint32_t, uint64_t

# The layout of NumPy's bitgen_t, which is part of its stable C interface.
cdef struct BitGenerator:
    void* state
    uint64_t (*next_uint64)(void* state) noexcept nogil
    uint32_t (*next_uint32)(void* state) noexcept nogil
    double (*next_double)(void* state) noexcept nogil

cdef struct Stream:
    BitGenerator* bits
    bint has_spare
    double spare


cdef inline Stream stream_of(object bit_generator) except *:
    """The caller keeps the generator alive, and holds its lock."""
    return Stream(<BitGenerator*>PyCapsule_GetPointer(bit_generator.capsule, b"BitGenerator"), False, 0)


cdef inline double uniform(Stream* stream) noexcept nogil:
    """On (0, 1], so that its logarithm is finite."""
    return 1 - stream.bits.next_double(stream.bits.state)


cdef inline double normal(Stream* stream) noexcept nogil:
    """Marsaglia's polar method."""
    cdef double x = 0, y = 0, square = 0
    stream.has_spare = not stream.has_spare
    if not stream.has_spare:
        return stream.spare
    while not 0 < square < 1:
        x = 2 * uniform(stream) - 1
        y = 2 * uniform(stream) - 1
        square = x * x + y * y
    square = sqrt(-2 * log(square) / square)
    stream.spare = y * square
    return x * square


cdef inline double log_gamma_variate(Stream* stream, double shape) noexcept nogil:
    """By Marsaglia and Tsang's method. The variate itself would underflow for a small shape."""
    cdef double boost = log(uniform(stream)) / shape if shape < 1 else 0
    cdef double d = shape + (shape < 1) - 1.0 / 3, c = 1 / sqrt(9 * d), x, v, u
    while True:
        x = normal(stream)
        v = 1 + c * x
        if v > 0:
            v, x, u = v * v * v, x * x, uniform(stream)
            if u < 1 - 0.0331 * x * x or log(u) < 0.5 * x + d * (1 - v + log(v)):
                return log(d * v) + boost
