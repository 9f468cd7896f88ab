# Samples side by side, one in each lane, and the summaries of them that predict their estimates.

cdef enum:
    FEATURES = 10

# `depth` rows of LANES observations. Where a lane has fewer, it is padded with weight 0.
cdef struct Columns:
    Block whole
    Block* blocks
    int depth

# Enough to tell whether all times are of ordinary size. A NaN stays in the total.
cdef struct Range:
    vec least, total

cdef struct Samples:
    Columns exact, right
    vec failures
    vec usable      # 1 where every time is of ordinary size, and else 0
    double* room


cdef bint reserve_samples(Samples* samples, int n) noexcept nogil:
    """Room for `n` times in each lane, with a withdrawal at each. False if there is no memory."""
    cdef size_t column = (2 * n + 2) * LANES, blocks = 2 * n // DEPTH + 1
    cdef double* at = <double*>aligned(8 * column * sizeof(double) + 2 * blocks * sizeof(Block))
    samples.room = at
    samples.exact.whole.x, samples.exact.whole.log_x = at, at + column
    samples.exact.whole.inverse_x, samples.exact.whole.weight = at + 2 * column, at + 3 * column
    samples.right.whole.x, samples.right.whole.log_x = at + 4 * column, at + 5 * column
    samples.right.whole.inverse_x, samples.right.whole.weight = at + 6 * column, at + 7 * column
    samples.exact.blocks = <Block*>(at + 8 * column)
    samples.right.blocks = samples.exact.blocks + blocks
    return at != NULL


cdef inline void put(Block block, int i, vec x, vec weight, Range* seen) noexcept nogil:
    """Write one row, all but the end of its logarithm: that is quicker in a loop of its own."""
    cdef vec inverse
    store(&block.x[i], x)
    store(&block.log_x[i], begin_log(x, &inverse))
    store(&block.inverse_x[i], inverse)
    store(&block.weight[i], weight)
    seen.least, seen.total = smaller(x, seen.least), seen.total + x


cdef void complete(Columns* columns, int depth, const vec* count) noexcept nogil:
    """Finish the logarithms of the rows that were `put`, and cut them into blocks.

    `count` is the number of each lane's leading rows that have weight 1, or NULL if weights are any.
    """
    cdef Block* block = columns.blocks
    cdef Block whole = columns.whole
    cdef vec total
    cdef int row = 0, at, i
    for i in range(columns.depth, depth):
        store(&whole.log_x[i * LANES], finish_log(load(&whole.x[i * LANES]), load(&whole.log_x[i * LANES])))
    columns.depth = depth
    while row < depth:
        at = row * LANES
        block.x, block.log_x, block.inverse_x = whole.x + at, whole.log_x + at, whole.inverse_x + at
        block.weight, block.size, block.unit = whole.weight + at, min(DEPTH, depth - row) * LANES, count != NULL
        total = splat(0.0) if count == NULL else larger(splat(0.0), smaller(splat(DEPTH), count[0] - splat(row)))
        for i in range(block.size // LANES if count == NULL else 0):
            total += load(&block.weight[i * LANES])
        store(block.count, total)
        block += 1
        row += DEPTH


cdef void load_samples(Samples* samples, const Table* table, Py_ssize_t first, Py_ssize_t last, int depth,
                       bint ordered) noexcept nogil:
    """The rows from `first` on, with copies of `last` in any lanes beyond it.

    If `depth` is less than the length of a row, they are thinned evenly to that. `ordered` sorts complete ones.
    """
    cdef const double* rows[WIDEST]
    cdef Py_ssize_t stride = table.n // depth
    cdef Block exact = samples.exact.whole
    cdef Range seen
    cdef vec survivors
    cdef int lane, i
    for lane in range(LANES):
        rows[lane] = table.times + min(first + lane, last) * table.n
    cdef const double* coming = rows[0] + LANES * table.n * (first + 2 * LANES <= last)
    seen.least, seen.total = splat(1.0), splat(0.0)
    samples.failures, samples.exact.depth, samples.right.depth = splat(depth), 0, 0
    if table.failed != NULL:
        survivors = separate(samples, table, rows, depth, stride)
        samples.failures -= survivors
        pad(&samples.exact, samples.failures, gather(rows, 0), &seen)
        pad(&samples.right, survivors, gather(rows, 0), &seen)
    elif ordered:
        for i in range(depth):
            prefetch(coming + i * LANES)
            store(&exact.x[i * LANES], gather(rows, i * stride))
            seen.total += load(&exact.x[i * LANES])  # the sort may lose a NaN
        sort_lanes(exact.x, depth)
        pad(&samples.exact, samples.failures, splat(1.0), &seen)
    else:
        for i in range(depth):
            prefetch(coming + i * LANES)
            put(exact, i * LANES, gather(rows, i * stride), splat(1.0), &seen)
        complete(&samples.exact, depth, &samples.failures)
    if table.removals != NULL and depth == table.n:
        add_withdrawals(samples, table.removals, rows, depth)
    samples.usable = if_less(splat(1e-300), seen.least, smaller(splat(1.0), samples.failures), splat(0.0))
    samples.usable = if_less(seen.total, splat(1e300), samples.usable, splat(0.0))


cdef void sort_lanes(double* x, int depth) noexcept nogil:
    """Batcher's merge exchange, whose comparisons do not depend on the data."""
    cdef int top = 1, p, q, r, d, i
    cdef vec a, b
    while 2 * top < depth:
        top *= 2
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            i = r
            while i + d < depth:  # each i whose bit p is r
                a, b = load(x + i * LANES), load(x + (i + d) * LANES)
                store(x + i * LANES, smaller(a, b))
                store(x + (i + d) * LANES, larger(a, b))
                i += 1
                i += (i & p) ^ r
            q, r, d = q // 2, p, q - p
        p //= 2


cdef vec separate(Samples* samples, const Table* table, const double** rows, int depth,
                  Py_ssize_t stride) noexcept nogil:
    """Sort each lane's times into failures and survivors, and count the latter. A branch would be a coin toss."""
    cdef const unsigned char* failed
    cdef double* exact
    cdef double* right
    cdef Wide survivors
    cdef Py_ssize_t i, failures
    cdef int lane
    for lane in range(LANES):
        exact, right = samples.exact.whole.x + lane, samples.right.whole.x + lane
        failed, failures = table.failed + (rows[lane] - table.times), 0
        for i in range(depth):
            exact[failures * LANES] = right[(i - failures) * LANES] = rows[lane][i * stride]
            failures += failed[i * stride] != 0
        survivors[lane] = depth - failures
    return load(survivors)


cdef inline void pad(Columns* columns, vec count, vec filler, Range* seen) noexcept nogil:
    """Fill the columns. Each lane has `count` times, and then copies of the last, or of `filler`."""
    cdef Block whole = columns.whole
    cdef vec row = splat(0.0)
    cdef Wide counts
    cdef int depth = 0, i
    store(counts, count)
    for i in range(LANES):
        depth = max(depth, <int>counts[i])
    for i in range(depth):
        filler = if_less(row, count, load(&whole.x[i * LANES]), filler)
        put(whole, i * LANES, filler, if_less(row, count, splat(1.0), splat(0.0)), seen)
        row += 1
    complete(columns, depth, &count)


cdef void add_withdrawals(Samples* samples, const double* removals, const double** rows, int n) noexcept nogil:
    cdef int depth = samples.right.depth, i
    cdef Range seen
    seen.least = seen.total = splat(0.0)  # these times have been seen before
    for i in range(n):
        if removals[i] > 0:
            put(samples.right.whole, depth * LANES, gather(rows, i), splat(removals[i]), &seen)
            depth += 1
    complete(&samples.right, depth, NULL)


cdef void summarise(const Samples* samples, vec* features) noexcept nogil:
    """1, then the place, the spread and the shape of each lane's failure times, and their number."""
    cdef Block exact = samples.exact.whole
    cdef vec shift = load(exact.log_x), each = reciprocal(samples.failures), weight, centred, term
    cdef vec mean = splat(0.0), square = splat(0.0), cube = splat(0.0), inverses = splat(0.0), values = splat(0.0)
    cdef int i = 0
    while i < samples.exact.depth * LANES:
        weight, centred = load(&exact.weight[i]), load(&exact.log_x[i]) - shift
        term = weight * centred
        mean += term
        square += term * centred
        cube += (term * centred) * centred
        inverses += weight * load(&exact.inverse_x[i])
        values += weight * load(&exact.x[i])
        i += LANES
    mean, square, cube = mean * each, square * each, cube * each
    cdef vec variance = square - mean * mean, precision = reciprocal(sqrt(variance))
    features[0] = splat(1.0)
    features[1] = mean + shift
    features[2] = ordinary_log(variance)
    features[3] = features[1] * precision
    features[4] = (cube - mean * (3 * square - 2 * mean * mean)) * precision * precision * precision
    features[5] = ordinary_log(inverses * each) + features[1]  # the geometric mean over the harmonic
    features[6] = ordinary_log(values * each) - features[1]    # the arithmetic mean over the geometric
    features[7] = ordinary_log(features[5])
    features[8] = ordinary_log(features[6])
    features[9] = samples.failures
