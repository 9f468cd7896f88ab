"""Vector loops that know no model."""

from cpython.pycapsule cimport PyCapsule_New
from libc cimport math as libm

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.kernel cimport *
from gifam.core.vector cimport *


cdef double[16] ONES_THEN_ZEROS = [1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0]


cdef const Block* fill(Page* page, const double* source, const double* weights, int size) noexcept nogil:
    cdef vec x, weight, total = splat(0.0), excess = splat(0.0), extreme = splat(0.0)
    cdef int i = 0, whole = size - size % LANES
    cdef Block* block = &page.block
    block.x, block.log_x, block.inverse_x = page.columns[0], page.columns[1], page.columns[2]
    block.weight, block.size = page.columns[3], size
    while i < size:
        if i < whole:
            x, weight = load(source + i), load(weights + i) if weights else splat(1.0)
        else:
            x, weight = load_some(source + i, size - i), load(&ONES_THEN_ZEROS[8 + i - size])
            if weights:
                weight *= load_some(weights + i, size - i)
        store(&page.columns[0][i], x)
        store(&page.columns[1][i], ordinary_log(x))
        store(&page.columns[2][i], reciprocal(x))
        store(&page.columns[3][i], weight)
        total += weight
        excess += magnitude(weight * weight - weight)
        extreme += if_less(splat(1e-300), x, x, splat(libm.INFINITY))
        i += LANES
    store(block.count, total)
    block.unit = weights == NULL or lane_sum(excess) == 0
    if not lane_sum(extreme) < libm.INFINITY:  # some x is tiny, infinite, negative or NaN
        i = 0
        while i < size:
            store(&block.log_x[i], log(load(&block.x[i])))
            i += LANES
    return block


cdef void fold(const Wide* entries, int count, double* out) noexcept nogil:
    cdef int entry
    for entry in range(count):
        out[entry] = lane_sum(load(entries[entry]))


cdef void lane_sums(const Kernel* kernel, Quantity quantity, const Wide* theta, const Block* block,
                    Wide* out) noexcept nogil:
    cdef Wide guarded[2 * MAX_JET]
    cdef vec total = splat(0.0), endless = splat(libm.INFINITY)
    cdef int entries = 2 * jet_size(kernel.size), entry
    if kernel.quick_sums[quantity] == NULL or not block.unit:
        kernel.sums[quantity](theta, block, out)
        return
    kernel.quick_sums[quantity](theta, block, out)
    for entry in range(0, entries, 2):
        total += load(out[entry]) + load(out[entry + 1])
    if not all_less(magnitude(total), endless):
        kernel.sums[quantity](theta, block, guarded)
        for entry in range(entries):
            store(out[entry], if_less(magnitude(total), endless, load(out[entry]), load(guarded[entry])))


cdef void sums(const Kernel* kernel, Quantity quantity, const double* theta, const Block* block,
               double* out) noexcept nogil:
    cdef Wide wide[MAX_PARAMETERS]
    cdef Wide jets[2 * MAX_JET]
    cdef int i
    for i in range(kernel.size):
        store(wide[i], splat(theta[i]))
    lane_sums(kernel, quantity, wide, block, jets)
    fold(jets, 2 * jet_size(kernel.size), out)


cdef inline vec span_gap(const double* a, const double* b, vec weight) noexcept nogil:
    return if_less(splat(0.0), weight, load(a) - load(b), splat(1.0))


cdef inline void spans(int size, int count, const double* a, const double* b, const double* weights,
                       Wide* out) noexcept nogil:
    # With gap = a - b, the term is a + log(1 - exp(-gap)), and `odds` is that logarithm's slope in the gap.
    cdef vec totals[MAX_JET]
    cdef vec rates[MAX_PARAMETERS]
    cdef double all_odds[STRIDE]
    cdef Product product = empty_product()
    cdef Kept gaps
    cdef Decay gap
    cdef vec weight, odds, own, difference
    cdef int i = 0, j, k, entry
    for entry in range(jet_size(size)):
        totals[entry] = splat(0.0)
    while i < count:
        begin_decay(&gaps, i, span_gap(a + i, b + i, load(weights + i) if weights else splat(1.0)))
        i += LANES
    finish_decay(&gaps, count)
    i = 0
    while i < count:
        weight, gap = load(weights + i) if weights else splat(1.0), kept_decay(&gaps, i)
        store(all_odds + i, gap.decay * reciprocal(larger(splat(0.0), gap.rise)))
        totals[0] += if_less(splat(0.0), weight, weight * load(a + i), splat(0.0))
        times_rise(&product, gap, weight)
        i += LANES
    i = 0
    while i < count:  # in a loop of its own, so that the processor can overlap more turns of each
        weight, odds, entry = load(weights + i) if weights else splat(1.0), load(all_odds + i), 1 + size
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
    totals[0] += log_product(&product)
    for entry in range(jet_size(size)):
        store(out[entry], totals[entry])


cdef void lane_spans(int size, int count, const double* a, const double* b, const double* weights, bint unit,
                     Wide* out) noexcept nogil:
    cdef vec weight, total = splat(0.0)
    cdef int i = 0
    if size == 2 and not weights:  # with constants, the compiler unrolls the loops and keeps the totals in registers
        spans(2, count, a, b, NULL, out)
    elif size == 2:
        spans(2, count, a, b, weights, out)
    else:
        spans(size, count, a, b, weights, out)
    cdef vec value = load(out[0]) if unit else splat(libm.NAN), endless = splat(libm.INFINITY)
    if not all_less(magnitude(value), endless):  # the logarithms cannot be taken through their product
        while i < count:
            weight = load(weights + i) if weights else splat(1.0)
            total += if_less(splat(0.0), weight,
                             weight * (load(a + i) + log(rise(span_gap(a + i, b + i, weight)))), splat(0.0))
            i += LANES
        store(out[0], if_less(magnitude(value), endless, value, total))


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


def read_off(theta, covariance, int index, bint logged, estimates, errors):
    """Write one parameter's estimate and standard error in each fit of a batch, from the kernel's coordinates."""
    cdef Py_ssize_t count = len(theta), size = theta.shape[1], row = 0
    cdef const double* coordinates = doubles(theta, count * size) + index
    cdef const double* variances = doubles(covariance, count * size * size) + index * (size + 1)
    cdef double* estimate = out_doubles(estimates, count)
    cdef double* error = out_doubles(errors, count)
    cdef vec value, spread
    cdef int some
    with nogil:
        for row in range(count):
            estimate[row], error[row] = coordinates[row * size], variances[row * size * size]
        row = 0
        while row < count:
            some = min(LANES, count - row)
            value, spread = load_some(estimate + row, some), sqrt(load_some(error + row, some))
            if logged:
                value = exp(value)
                spread *= value
            store_some(estimate + row, value, some)
            store_some(error + row, spread, some)
            row += LANES


def elementary(double a, double shape=1.0):
    """The vector functions at one number, by name, for testing them."""
    cdef vec v = splat(a), size = splat(libm.log(a))
    return {
        "exp": first(exp(v)),
        "expm1": first(expm1(v)),
        "decay": first(decay(v)),
        "rise": first(rise(v)),
        "rise_slope": first(rise_slope(decay_and_rise(v), v)),
        "share": first(share(v)),
        "other_share": first(other_share(v)),
        "log": first(log(v)),
        "log1p": first(log1p(v)),
        "log1p_gap": first(log1p_gap(v)),
        "log_rise": first(log_rise(decay_and_rise(v), size)),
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


cdef Lanes table = Lanes(LANES, fill, lane_sums, sums, lane_spans, fold, square_sum)
capsule = PyCapsule_New(&table, b"gifam.Lanes", NULL)
width = LANES
