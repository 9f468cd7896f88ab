# The log-likelihood or the sum of log spacings in each lane, as a function of the coordinates that are searched.

cdef enum:
    MOST = 8        # coordinates, and as many entries in their jet:
    MOST_JET = 45

# One model and its samples. `places` gives each of its coordinates' place in theta, and `searched` among those
# that are searched, or -1. With `profiled`, the kernel's closed-form parameter is always at its best.
cdef struct Part:
    const Kernel* kernel
    const Lanes* lanes
    int places[MAX_PARAMETERS]
    int searched[MAX_PARAMETERS]
    bint profiled
    Table table
    Samples samples
    double* scratch

# The profile's jet. For a profiled part, `linear` is the kernel's linear part, and `rates` holds the
# derivatives of its logarithm; the value still lacks what `closed_form` adds.
cdef struct Jets:
    vec profile[MOST_JET]
    vec linear[MAX_PARTS]
    vec rates[MAX_PARTS][MOST_JET]


cdef inline void add_sums(const Part* part, const Columns* columns, Quantity quantity, const Wide* theta,
                          vec* sums) noexcept nogil:
    cdef Wide some[2 * MOST_JET]
    cdef vec count
    cdef int entries = 2 * jet_size(part.kernel.size), block, entry
    for block in range((columns.depth + DEPTH - 1) // DEPTH):
        part.lanes.lane_sums(part.kernel, quantity, theta, &columns.blocks[block], some)
        count = load(columns.blocks[block].count)
        for entry in range(entries):
            sums[entry] += if_less(splat(0.0), count, load(some[entry]), splat(0.0))


cdef inline void combine(const Kernel* kernel, const Wide* theta, vec failures, vec* sums) noexcept nogil:
    """Turn the first of the kernel's two jets into that of the whole sum."""
    cdef int size = kernel.size, entries = jet_size(size), p = kernel.profiled, i
    cdef double power = kernel.profile_power
    cdef const vec* linear = sums + entries
    if p < 0:
        return
    cdef vec strength = exp(power * load(theta[p]))
    for i in range(entries):
        sums[i] += strength * linear[i]
    sums[0] += failures * power * load(theta[p])
    sums[1 + p] += power * (failures + strength * linear[0])
    for i in range(size):
        sums[hessian_entry(size, p, i)] += power * strength * (power * linear[0] if i == p else linear[1 + i])


cdef inline void set_end(double* jets, int entries, bint whole) noexcept nogil:
    """The jet of a log tail at an end of the support, where that tail is the `whole` or nothing."""
    cdef int entry
    store(jets, splat(0.0 if whole else -libm.INFINITY))
    for entry in range(1, entries):
        store(jets + entry * STRIDE, splat(0.0))


cdef void add_spacings(const Part* part, const Wide* theta, vec* sums) noexcept nogil:
    """Each window's per-point jets follow a row that holds the last of the window before."""
    cdef Wide some[MOST_JET]
    cdef Block whole = part.samples.exact.whole, window
    cdef Quantity tail = part.kernel.quick_tail
    cdef double* early = part.scratch
    cdef double* late = early + LANES
    cdef int entries = jet_size(part.kernel.size), left = part.samples.exact.depth * LANES, at = 0, entry
    set_end(early, entries, tail == LOGSF)
    while left:
        window.x, window.log_x, window.inverse_x = whole.x + at, whole.log_x + at, whole.inverse_x + at
        window.size = min(left, BLOCK - LANES)
        part.kernel.jets[tail](theta, &window, late)
        left, at = left - window.size, at + window.size
        if not left:
            set_end(late + window.size, entries, tail == LOGCDF)
        part.lanes.lane_spans(part.kernel.size, window.size + LANES * (left == 0), early if tail == LOGSF else late,
                              late if tail == LOGSF else early, NULL, True, some)
        for entry in range(entries):
            sums[entry] += load(some[entry])
            store(early + entry * STRIDE, load(early + entry * STRIDE + window.size))


cdef vec distinct(const Part* part) noexcept nogil:
    """1 where no two of the times, which are in order, are so near that a spacing needs another rule."""
    cdef const double* x = part.samples.exact.whole.x
    cdef int n = part.samples.exact.depth, i
    cdef vec floor = load(x + (n - 1) * LANES) if part.kernel.support == REAL_SUPPORT else splat(0.0)
    cdef vec previous = splat(0.0), result = splat(1.0), time
    for i in range(n):
        time = load(x + i * LANES)
        result, previous = if_less(time - previous, NEAR_TIE * (time + floor), splat(0.0), result), time
    return result


cdef void sum_up(const Part* part, bint spacings, const vec* theta, vec* sums) noexcept nogil:
    """The part's jet in its own coordinates, or if it is profiled the kernel's two."""
    cdef Wide own[MOST]
    cdef int i
    for i in range(part.kernel.size):
        store(own[i], theta[part.places[i]])
    for i in range(2 * jet_size(part.kernel.size)):
        sums[i] = splat(0.0)
    if not spacings:
        add_sums(part, &part.samples.exact, LOGPDF, own, sums)
    add_sums(part, &part.samples.right, LOGSF, own, sums)
    if not part.profiled and (part.samples.right.depth or not spacings):
        combine(part.kernel, own, splat(0.0) if spacings else part.samples.failures, sums)
    if spacings:
        add_spacings(part, own, sums)


cdef inline void add_part(const Part* part, int index, bint spacings, const vec* theta, int size,
                          Jets* jets) noexcept nogil:
    """Add part number `index` to `jets`, which are in the `size` coordinates that are searched."""
    cdef vec sums[2 * MOST_JET]
    cdef int own = part.kernel.size, i, j, a, b, source, target
    cdef const vec* linear = sums + jet_size(own)
    cdef vec* profile = jets.profile
    cdef vec* rates = jets.rates[index]
    cdef vec failures = part.samples.failures, inverse
    sum_up(part, spacings, theta, sums)
    if part.profiled:
        jets.linear[index], inverse = linear[0], reciprocal(linear[0])
    profile[0] += sums[0]
    for i in range(own):
        a = part.searched[i]
        if a < 0:
            continue
        if part.profiled:
            rates[1 + a] = linear[1 + i] * inverse
        profile[1 + a] += sums[1 + i] - failures * rates[1 + a]
        for j in range(i + 1):
            b = part.searched[j]
            if b < 0:
                continue
            source, target = hessian_entry(own, i, j), hessian_entry(size, a, b)
            if part.profiled:
                rates[target] = linear[source] * inverse - rates[1 + a] * rates[1 + b]
            profile[target] += sums[source] - failures * rates[target]
