"""The log posterior density of one sample or two.

Each parameter has an unbounded coordinate u: the logarithm of its distance from the one end of its range, its
logit between two ends, or itself. Conjugate parameters are integrated out; the other free ones are "walked".
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, log1p
from libc.string cimport memcmp, memcpy, memset

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.kernel cimport *
from gifam.core.objective cimport hessian_entry
from gifam.core.solver cimport Solver
from gifam.core.validity cimport is_distribution
from gifam.core.verdict cimport CONVERGED, Solution
from gifam.core.watch cimport Watch, interrupted

# What one coordinate gives: theta and the log prior, each with two derivatives in u.
cdef struct Image:
    double theta[3]
    double prior[3]


cdef void look_up(const Axis* axis, double u, double* prior) noexcept nogil:
    """The tabulated prior, continued as a straight line beyond the table."""
    cdef Py_ssize_t low = 0, high = axis.panels, middle
    cdef double inside = min(max(u, axis.edges[0]), axis.edges[high]), value = 0, slope = 0, bend = 0
    cdef int i
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis.edges[middle] <= inside else (low, middle)
    cdef double scale = 2 / (axis.edges[high] - axis.edges[low]), t = (inside - axis.edges[low]) * scale - 1
    for i in range(TERMS - 1, -1, -1):
        value, slope, bend = value * t + axis.coefficients[low * TERMS + i], slope * t + value, bend * t + 2 * slope
    prior[0], prior[1], prior[2] = value + slope * scale * (u - inside), slope * scale, bend * scale * scale


cdef inline void place(const Axis* axis, double u, Image* image) noexcept nogil:
    cdef double p = u, slope = 1, turn = 0, twist = 0, log_slope = 0, small, share, pull, log_p, ratio, bend
    if axis.logged and axis.low == 0 and axis.top == INFINITY:
        image.theta[0], image.theta[1], image.theta[2] = u, 1, 0
        pull = axis.rate * exp(axis.sign * u) if axis.rate else 0
        image.prior[0], image.prior[1], image.prior[2] = axis.exponent * u - pull, axis.exponent - axis.sign * pull, -pull
        if axis.panels:
            look_up(axis, u, image.prior)
        return

    # `slope` is dp/du; `turn` and `twist` are the first two derivatives of its logarithm.
    if isfinite(axis.low) and isfinite(axis.top):
        small = exp(-fabs(u))
        share = small / (1 + small)
        p = axis.low + (axis.top - axis.low) * share if u < 0 else axis.top - (axis.top - axis.low) * share
        log_slope = log(axis.top - axis.low) - fabs(u) - 2 * log1p(small)
        slope, turn, twist = exp(log_slope), (1 - 2 * share) * (1 if u < 0 else -1), -2 * share * (1 - share)
    elif isfinite(axis.low) or isfinite(axis.top):
        turn = 1 if isfinite(axis.low) else -1
        log_slope = turn * u
        slope = exp(log_slope)
        p = axis.low + slope if turn > 0 else axis.top - slope
    log_p, ratio = log(p) if axis.logged or axis.sign else 0, slope / p
    bend = ratio * (turn - ratio)
    if axis.logged:
        image.theta[0], image.theta[1], image.theta[2] = log_p, ratio, bend
    else:
        image.theta[0], image.theta[1], image.theta[2] = p, slope, slope * turn
    image.prior[0], image.prior[1], image.prior[2] = log_slope, turn, twist
    if axis.panels:
        look_up(axis, u, image.prior)
    elif axis.sign:
        pull = axis.rate * exp(axis.sign * log_p) if axis.rate else 0
        image.prior[0] += (axis.exponent - 1) * log_p - pull
        image.prior[1] += (axis.exponent - 1 - axis.sign * pull) * ratio
        image.prior[2] += (axis.exponent - 1 - axis.sign * pull) * bend - pull * ratio * ratio


cdef class Density(Objective):
    """`parts` holds for each sample its kernel and the places of its parameters.

    `axes` holds for each parameter (held, logged, low, high, exponent, rate, sign, table), where a table is
    None or (edges, coefficients). As an objective, this is the joint density of every coordinate; its profile
    over the conjugate ones is also their marginal. One object serves one thread.
    """

    def __init__(self, parts, axes):
        cdef Axis* axis
        self.watch, self.parts, self.size, self.tables = Watch(), len(parts), len(axes), list(axes)
        if not (1 <= self.parts <= 2 and self.size <= MAX_SIZE):
            raise ValueError("a posterior takes one sample or two")
        self.first = Likelihood(parts[0][0], self.watch)
        self.second = Likelihood(parts[1][0], self.watch) if self.parts == 2 else self.first
        self.first_repeated = Repeated(self.first)
        self.second_repeated = Repeated(self.second) if self.parts == 2 else self.first_repeated
        for part, (_, places) in enumerate(parts):
            for i, at in enumerate(places):
                self.index[part][i] = at
        for i in range(self.size):
            axis = &self.axes[i]
            axis.held, axis.logged, axis.low, axis.high, axis.exponent, axis.rate, axis.sign, table = axes[i]
            self.kinds[i] = POSITIVE if isfinite(axis.low) or isfinite(axis.high) else REAL
            if table is not None:
                axis.panels = len(table[1])
                axis.edges = doubles(table[0], axis.panels + 1)
                axis.coefficients = doubles(table[1], axis.panels * TERMS)

    cdef int reserve(self, int part, Py_ssize_t rows) except -1:
        (self.second_repeated if part else self.first_repeated).reserve(rows)
        return (self.second if part else self.first).reserve(rows)

    cdef bint load(self, const Observations* data) noexcept nogil:
        """Take each part's sample, and sort the coordinates. False if the posterior cannot be proper."""
        cdef const Kernel* kernel
        cdef Axis* axis
        cdef bint possible = True, closed
        cdef int part, i
        self.first.load(data)
        self.first_repeated.load()
        if self.parts == 2:
            self.second.load(data + 1)
            self.second_repeated.load()
        self.weight = max(1, self.first.weight + (self.second.weight if self.parts == 2 else 0))
        for i in range(self.size):
            axis = &self.axes[i]
            axis.top, axis.shape = axis.high, 0
            closed = axis.held != axis.held and axis.logged and axis.low == 0 and axis.high == INFINITY
            axis.power = NAN if closed and not axis.panels else 0  # NaN until a sample has its say
        sort_axes(self, self.first, 0)
        if self.parts == 2:
            sort_axes(self, self.second, 1)

        self.walking = self.conjugates = self.profiled = 0
        for i in range(self.size):
            axis = &self.axes[i]
            if axis.power:
                axis.shape += axis.exponent / axis.power
                self.conjugate[self.conjugates], self.conjugates = i, self.conjugates + 1
                self.profiled |= 1 << i
                possible = possible and axis.shape > 0
            elif axis.held != axis.held:
                self.walked[self.walking], self.walking = i, self.walking + 1
                possible = possible and axis.low < axis.top
        for part in range(self.parts):
            kernel = self.second.kernel if part else self.first.kernel
            i = self.index[part][kernel.profiled] if kernel.profiled >= 0 else -1
            self.collapsed[part] = i if i >= 0 and self.axes[i].power else -1
        return possible

    cdef double marginal(self, const double* u, double* theta, double* log_rates) noexcept nogil:
        """The log density of the walked coordinates `u`, or NaN where it cannot be computed.

        Writes theta, with 0 for a conjugate parameter, and the log rate of each conjugate's gamma law.
        """
        cdef double rates[MAX_SIZE]
        cdef double value = self.prior_at(u, theta, rates)
        value += self.term(self.first, 0, theta, rates)
        if self.parts == 2:
            value += self.term(self.second, 1, theta, rates)
        return self.collapse(value, rates, log_rates)

    cdef void marginals(self, State* states) noexcept nogil:
        """`marginal` for WIDEST states, in one pass over the data if the samples allow."""
        cdef double rates[WIDEST][MAX_SIZE]
        cdef int i
        if not (self.first_repeated.loaded and self.second_repeated.loaded):
            for i in range(WIDEST):
                states[i].value = self.marginal(states[i].u, states[i].theta, states[i].log_rates)
            return
        for i in range(WIDEST):
            states[i].value = self.prior_at(states[i].u, states[i].theta, rates[i])
        self.add_terms(self.first_repeated, 0, states, rates)
        if self.parts == 2:
            self.add_terms(self.second_repeated, 1, states, rates)
        for i in range(WIDEST):
            states[i].value = self.collapse(states[i].value, rates[i], states[i].log_rates)

    cdef double prior_at(self, const double* u, double* theta, double* rates) noexcept nogil:
        """The log prior of the walked coordinates. Writes theta, and the rates of the conjugate priors."""
        cdef double value = 0
        cdef Image image
        cdef int i
        for i in range(self.size):
            theta[i], rates[i] = 0 if self.axes[i].power else self.axes[i].held, self.axes[i].rate
        for i in range(self.walking):
            place(&self.axes[self.walked[i]], u[i], &image)
            theta[self.walked[i]], value = image.theta[0], value + image.prior[0]
        return value

    cdef double collapse(self, double value, const double* rates, double* log_rates) noexcept nogil:
        """`value` with the conjugate parameters integrated out."""
        cdef int i, at
        for i in range(self.conjugates):
            at = self.conjugate[i]
            log_rates[i] = log(rates[at]) if 1e-300 < rates[at] < INFINITY else NAN
            value -= self.axes[at].shape * log_rates[i]
        return value if value < INFINITY else NAN

    cdef void add_terms(self, Repeated sample, int part, State* states, double (*rates)[MAX_SIZE]) noexcept nogil:
        """`term` for WIDEST states."""
        cdef const Kernel* kernel = sample.likelihood.kernel
        cdef Wide theta[MAX_PARAMETERS]
        cdef Wide rest, linear
        cdef double strength
        cdef int lane, i
        for i in range(kernel.size):
            for lane in range(WIDEST):
                theta[i][lane] = states[lane].theta[self.index[part][i]]
        sample.split(theta, rest, linear)
        for lane in range(WIDEST):
            states[lane].value += rest[lane]
            if self.collapsed[part] >= 0:
                rates[lane][self.collapsed[part]] -= linear[lane]
                continue
            states[lane].value += sample.likelihood.constant
            if kernel.profiled >= 0:
                strength = kernel.profile_power * theta[kernel.profiled][lane]
                states[lane].value += exp(strength) * linear[lane] + sample.likelihood.exact.total * strength

    cdef double term(self, Likelihood likelihood, int part, const double* theta, double* rates) noexcept nogil:
        """One sample's log-likelihood, less what its conjugate parameter multiplies: that goes to `rates`."""
        cdef double sums[2 * MAX_JET]
        cdef Point point
        cdef int i
        for i in range(likelihood.size):
            point.theta[i] = theta[self.index[part][i]]
        if not is_distribution(likelihood.model, point.theta):
            return -INFINITY
        if self.collapsed[part] < 0:
            likelihood.evaluate(&point, 0)
            return point.jet[0]
        likelihood.split(point.theta, sums)
        rates[self.collapsed[part]] -= sums[jet_size(likelihood.size)]
        return sums[0]

    cdef void evaluate(self, Point* point, unsigned int profiled) noexcept nogil:
        cdef double theta[MAX_SIZE]
        cdef double u[MAX_SIZE]
        cdef double log_rates[2]
        cdef Image images[MAX_SIZE]
        cdef double* jet = point.jet
        cdef int size = self.size, i, j
        if profiled:
            for i in range(self.walking):
                u[i] = point.theta[self.walked[i]]
            self.marginal(u, theta, log_rates)
            for i in range(self.conjugates):
                j = self.conjugate[i]
                if profiled >> j & 1:
                    point.theta[j] = (log(self.axes[j].shape) - log_rates[i]) / self.axes[j].power
        for i in range(size):
            if self.axes[i].held == self.axes[i].held:
                memset(&images[i], 0, sizeof(Image))
                theta[i] = self.axes[i].held
            else:
                place(&self.axes[i], point.theta[i], &images[i])
                theta[i] = images[i].theta[0]
        memset(jet, 0, jet_size(size) * sizeof(double))
        self.add_jet(self.first, 0, theta, jet)
        if self.parts == 2:
            self.add_jet(self.second, 1, theta, jet)
        for i in range(size):
            for j in range(i + 1):
                jet[hessian_entry(size, i, j)] *= images[i].theta[1] * images[j].theta[1]
            jet[hessian_entry(size, i, i)] += jet[1 + i] * images[i].theta[2] + images[i].prior[2]
            jet[1 + i] = jet[1 + i] * images[i].theta[1] + images[i].prior[1]
            jet[0] += images[i].prior[0]

    cdef void add_jet(self, Likelihood likelihood, int part, const double* theta, double* jet) noexcept nogil:
        cdef const int* index = self.index[part]
        cdef Point point
        cdef int size = likelihood.size, i, j
        for i in range(size):
            point.theta[i] = theta[index[i]]
        likelihood.evaluate(&point, 0)
        jet[0] += point.jet[0]
        for i in range(size):
            jet[1 + index[i]] += point.jet[1 + i]
            for j in range(i + 1):
                jet[hessian_entry(self.size, index[i], index[j])] += point.jet[hessian_entry(size, i, j)]

    cdef double log_unit(self) noexcept nogil:
        return self.first.log_unit()

    def take(self, columns):
        """Load (lower, upper, counts, entry) for each sample.

        Returns the places of the walked parameters, and (place, power, shape) for each conjugate one.
        """
        cdef Observations data[2]
        cdef Py_ssize_t n
        self.columns = columns
        for part in range(self.parts):
            lower, upper, counts, entry = columns[part]
            n = len(lower)
            self.reserve(part, n)
            data[part] = Observations(n, doubles(lower, n), doubles(upper, n), doubles(counts, n), doubles(entry, n), NULL)
        self.load(data)
        places = [self.conjugate[i] for i in range(self.conjugates)]
        return [self.walked[i] for i in range(self.walking)], [(i, self.axes[i].power, self.axes[i].shape) for i in places]

    def at(self, u, values, theta, log_rates):
        """Write `marginal` for each row of `u`. A row that repeats the one before costs nothing."""
        cdef Py_ssize_t count = len(values), row
        cdef int d = self.walking, size = self.size, c = self.conjugates
        cdef const double* points = doubles(u, count * d)
        cdef double* heights = out_doubles(values, count)
        cdef double* thetas = out_doubles(theta, count * size)
        cdef double* rates = out_doubles(log_rates, count * c)
        with nogil:
            for row in range(count):
                if interrupted(self.watch, 1):
                    break
                if row and memcmp(points + row * d, points + (row - 1) * d, d * sizeof(double)) == 0:
                    heights[row] = heights[row - 1]
                    memcpy(thetas + row * size, thetas + (row - 1) * size, size * sizeof(double))
                    memcpy(rates + row * c, rates + (row - 1) * c, c * sizeof(double))
                else:
                    heights[row] = self.marginal(points + row * d, thetas + row * size, rates + row * c)
        self.watch.check()

    def peak(self, start):
        """Climb from `start`, a value of every coordinate, or from anywhere if that is None.

        Returns whether a peak was found, its walked coordinates, and their covariance in Laplace's approximation.
        """
        cdef Solver solver = Solver(self)
        cdef double held[MAX_SIZE]
        cdef const double* first = doubles(start, self.size)
        cdef const Solution* solution
        for i in range(self.size):
            held[i] = self.axes[i].held
        solver.fix(held)
        with nogil:
            solution = solver.solve(first, True)
        self.watch.check()
        walked = [self.walked[i] for i in range(self.walking)]
        covariance = [[solution.covariance[i * self.size + j] for j in walked] for i in walked]
        return solution.status == CONVERGED, [solution.theta[i] for i in walked], covariance


cdef void sort_axes(Density density, Likelihood likelihood, int part) noexcept nogil:
    """Apply one sample's ceiling, and leave a parameter conjugate only if it is so in this sample."""
    cdef const Kernel* kernel = likelihood.kernel
    cdef bint uncensored = likelihood.right.size + likelihood.entry.size == 0
    cdef bint closed = likelihood.lower.size == 0 and (uncensored or kernel.profile_tail == LOGSF)
    cdef double power = kernel.profile_power
    cdef Axis* axis
    cdef int i
    for i in range(kernel.size):
        axis = &density.axes[density.index[part][i]]
        if kernel.kinds[i] >= POSITIVE_THRESHOLD and not axis.panels:
            axis.top = min(axis.top, likelihood.ceiling[i])
        if i == kernel.profiled and closed and (axis.rate == 0 or axis.sign == power) and (
                axis.power != axis.power or axis.power == power):
            axis.power, axis.shape = power, axis.shape + likelihood.weight
        else:
            axis.power = 0
