"""Vector loops that know no model."""

from cpython.pycapsule cimport PyCapsule_New
from libc cimport math as libm

from gifam.core.kernel cimport MAX_JET, MAX_PARAMETERS, STRIDE, Block, jet_size
from gifam.core.vector cimport *


cdef double[16] ONES_THEN_ZEROS = [1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]


cdef void fill(Block* block, const double* source, const double* weights, int size) noexcept nogil:
    cdef vec x, inverse, weight, total = splat(0.0), excess = splat(0.0), extreme = splat(0.0)
    cdef int i = 0, whole = size - size % LANES
    block.size = size
    while i < size:
        if i < whole:
            x, weight = load(source + i), load(weights + i) if weights else splat(1.0)
        else:
            x, weight = load_some(source + i, size - i), load(&ONES_THEN_ZEROS[8 + i - size])
            if weights:
                weight *= load_some(weights + i, size - i)
        inverse = reciprocal(x)
        store(&block.x[i], x)
        store(&block.weight[i], weight)
        store(&block.inverse_x[i], inverse)
        store(&block.log_x[i], ordinary_log(x))
        total += weight
        excess += magnitude(weight * weight - weight)
        extreme += if_less(splat(1e-300), x, x, splat(libm.INFINITY))
        i += LANES
    block.total = lane_sum(total)
    block.unit = weights == NULL or lane_sum(excess) == 0
    if not lane_sum(extreme) < libm.INFINITY:  # some x is tiny, infinite, negative or NaN
        i = 0
        while i < size:
            store(&block.log_x[i], log(load(&block.x[i])))
            i += LANES


cdef union Bits:
    double number
    long long integer


cdef inline double rough_log(double a) noexcept nogil:
    """Good to 1e-4, which is enough to steer a start."""
    cdef Bits bits
    bits.number = a
    cdef long long exponent = (bits.integer >> 52) - 1023
    bits.integer -= exponent << 52
    cdef double f = bits.number - 1
    return 0.6931471805599453 * exponent + f * (0.99744 + f * (-0.47128 + f * (0.22568 - 0.05875 * f)))


cdef void features(const Block* block, double* out) noexcept nogil:
    cdef vec weight, shifted
    cdef vec logs = splat(0.0), squares = splat(0.0), inverses = splat(0.0), values = splat(0.0)
    cdef double shift = block.log_x[0], each = 1 / block.total
    cdef int i = 0
    while i < block.size:
        weight = load(&block.weight[i])
        shifted = load(&block.log_x[i]) - shift
        logs += weight * shifted
        squares += weight * shifted * shifted
        inverses += weight * load(&block.inverse_x[i])
        values += weight * load(&block.x[i])
        i += LANES
    cdef double mean = lane_sum(logs) * each
    cdef double variance = lane_sum(squares) * each - mean * mean
    out[0] = mean + shift
    out[1] = rough_log(variance)
    out[2] = rough_log(lane_sum(inverses) * each) + out[0]
    out[3] = rough_log(lane_sum(values) * each) - out[0]
    out[4] = out[0] / libm.sqrt(variance)


cdef inline vec span_gap(const double* a, const double* b, const double* weight) noexcept nogil:
    return if_less(splat(0.0), load(weight), load(a) - load(b), splat(1.0))


cdef inline void spans(int size, int count, const double* a, const double* b, const double* weights,
                       double* out) noexcept nogil:
    # With gap = a - b, the term is a + log(1 - exp(-gap)), and `odds` is that logarithm's slope in the gap.
    cdef vec totals[MAX_JET]
    cdef vec rates[MAX_PARAMETERS]
    cdef Product product = empty_product()
    cdef vec weight, gap, odds, own, difference
    cdef int i = 0, j, k, entry
    for entry in range(jet_size(size)):
        totals[entry] = splat(0.0)
    while i < count:
        weight, gap = load(weights + i), span_gap(a + i, b + i, weights + i)
        odds = decay(gap) * reciprocal(larger(splat(0.0), rise(gap)))
        totals[0] += if_less(splat(0.0), weight, weight * load(a + i), splat(0.0))
        times_rise(&product, gap, weight)
        entry = 1 + size
        for j in range(size):
            own = load(a + (1 + j) * STRIDE + i)
            difference = own - load(b + (1 + j) * STRIDE + i)
            rates[j] = odds * difference
            totals[1 + j] += weight * (own + rates[j])
            for k in range(j + 1):
                own = load(a + entry * STRIDE + i)
                totals[entry] += weight * (
                    own + odds * (own - load(b + entry * STRIDE + i)) - rates[k] * (difference + rates[j]))
                entry += 1
        i += LANES
    for entry in range(jet_size(size)):
        out[entry] = lane_sum(totals[entry])
    out[0] += log_product(&product)


cdef void span_sum(int size, int count, const double* a, const double* b, const double* weights, bint unit,
                   double* out) noexcept nogil:
    cdef vec weight, total = splat(0.0)
    cdef int i = 0
    if size == 2:  # with a constant size, the compiler unrolls the inner loops and keeps the totals in registers
        spans(2, count, a, b, weights, out)
    else:
        spans(size, count, a, b, weights, out)
    if not unit or out[0] != out[0]:  # the logarithms cannot be taken through their product
        while i < count:
            weight = load(weights + i)
            total += if_less(splat(0.0), weight,
                             weight * (load(a + i) + log(rise(span_gap(a + i, b + i, weights + i)))), splat(0.0))
            i += LANES
        out[0] = lane_sum(total)


cdef void square_sum(int size, int count, const double* a, const double* target, const double* weight,
                     double* out) noexcept nogil:
    cdef double pull[STRIDE]
    cdef double stiffness[STRIDE]
    cdef vec tail, residual, total = splat(0.0)
    cdef int i = 0, j, k, entry = 1 + size
    while i < count:
        tail = decay(-load(&a[i]))
        residual = tail - load(&target[i])
        total += load(&weight[i]) * residual * residual
        store(&pull[i], load(&weight[i]) * tail * residual)
        store(&stiffness[i], load(&weight[i]) * tail * (tail + residual))
        i += LANES
    out[0] = -0.5 * lane_sum(total)

    for j in range(size):
        total, i = splat(0.0), 0
        while i < count:
            total += load(&pull[i]) * load(&a[(1 + j) * STRIDE + i])
            i += LANES
        out[1 + j] = -lane_sum(total)
        for k in range(j + 1):
            total, i = splat(0.0), 0
            while i < count:
                total += load(&pull[i]) * load(&a[entry * STRIDE + i]) + (
                    load(&stiffness[i]) * load(&a[(1 + j) * STRIDE + i]) * load(&a[(1 + k) * STRIDE + i]))
                i += LANES
            out[entry] = -lane_sum(total)
            entry += 1


def elementary(double a, double shape=1.0):
    """The vector functions at one number, by name, for testing them."""
    cdef vec v = splat(a), size = splat(libm.log(a))
    return {
        "exp": first(exp(v)),
        "expm1": first(expm1(v)),
        "decay": first(decay(v)),
        "rise": first(rise(v)),
        "rise_slope": first(rise_slope(v)),
        "share": first(share(v)),
        "other_share": first(other_share(v)),
        "log": first(log(v)),
        "log1p": first(log1p(v)),
        "log1p_gap": first(log1p_gap(v)),
        "log_rise": first(log_rise(v, size)),
        "softplus": first(softplus(v, size)),
        "log_add_exp": first(log_add_exp(v, splat(shape))),
        "log_normal_cdf": first(log_normal_cdf(v)),
        "digamma": first(polygamma(splat(0.0), v)),
        "trigamma": first(polygamma(splat(1.0), v)),
        "log_gamma_tail": [
            [first(log_gamma_tail(splat(shape), size, splat(upper), splat(order))) for order in range(3)]
            for upper in range(2)
        ],
    }


cdef Lanes table = Lanes(fill, features, span_sum, square_sum)
capsule = PyCapsule_New(&table, b"gifam.Lanes", NULL)
width = LANES
