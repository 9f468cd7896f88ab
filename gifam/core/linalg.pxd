# Symmetric matrices of a few rows, stored densely by rows. A call into LAPACK would cost more than the work.

from libc.math cimport fabs, sqrt


cdef inline bint factorise(const double* a, int n, double* factor) noexcept nogil:
    """a = L D L', with 1/D on the diagonal of `factor`. False unless `a` is clearly positive definite."""
    cdef double scaled[24]
    cdef double pivot
    cdef int i, j, k
    for i in range(n):
        pivot = a[i * n + i]
        for j in range(i):
            scaled[j] = a[i * n + j]
            for k in range(j):
                scaled[j] -= scaled[k] * factor[j * n + k]
            factor[i * n + j] = scaled[j] * factor[j * n + j]
            pivot -= scaled[j] * factor[i * n + j]
        if not pivot > 1e-12 * fabs(a[i * n + i]):
            return False
        factor[i * n + i] = 1 / pivot
    return True


cdef inline void substitute(const double* factor, int n, double* x) noexcept nogil:
    """Replace x by the solution of a y = x."""
    cdef int i, j
    for i in range(n):
        for j in range(i):
            x[i] -= factor[i * n + j] * x[j]
    for i in range(n - 1, -1, -1):
        x[i] *= factor[i * n + i]
        for j in range(i + 1, n):
            x[i] -= factor[j * n + i] * x[j]


cdef inline void diagonalise(double* a, int n, double* vectors) noexcept nogil:
    """Jacobi's method: the diagonal of `a` becomes the eigenvalues, and the rows of `vectors` their vectors.

    It finds small eigenvalues to relative accuracy, which is what tells a ridge from a flat maximum.
    """
    cdef double ratio, t, c, s, u, v
    cdef int i, j, k
    cdef bint rotated = True
    for i in range(n * n):
        vectors[i] = i % (n + 1) == 0
    for _ in range(30):
        if not rotated:
            return
        rotated = False
        for i in range(n):
            for j in range(i):
                if not fabs(a[i * n + j]) > 1e-16 * sqrt(fabs(a[i * n + i])) * sqrt(fabs(a[j * n + j])):
                    continue
                rotated = True
                ratio = (a[i * n + i] - a[j * n + j]) / (2 * a[i * n + j])
                t = 0.5 / ratio if fabs(ratio) > 1e150 else (
                    (1 if ratio >= 0 else -1) / (fabs(ratio) + sqrt(1 + ratio * ratio)))
                c = 1 / sqrt(1 + t * t)
                s = t * c
                a[j * n + j] -= t * a[i * n + j]
                a[i * n + i] += t * a[i * n + j]
                a[i * n + j] = a[j * n + i] = 0
                for k in range(n):
                    if k != i and k != j:
                        u, v = a[k * n + j], a[k * n + i]
                        a[k * n + j] = a[j * n + k] = c * u - s * v
                        a[k * n + i] = a[i * n + k] = s * u + c * v
                    u, v = vectors[j * n + k], vectors[i * n + k]
                    vectors[j * n + k], vectors[i * n + k] = c * u - s * v, s * u + c * v


cdef inline double dot(const double* a, const double* b, int n) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += a[i] * b[i]
    return total
