"""Quantiles: by the kernel's closed form, or else by a safeguarded Newton search on the vector path."""

from libc.math cimport INFINITY, NAN, cosh, exp, fabs, log, sinh
from libc.string cimport memcpy

from gifam.core.arrays cimport doubles, out_doubles
from gifam.core.kernel cimport *
from gifam.core.watch cimport Watch, interrupted

# The search runs in s, which is log(x - origin), or on the whole line asinh(x / TINY).
cdef double LOWEST = -745, HIGHEST = 709.78, TINY = 1e-100
# The table of first guesses is even in the logarithm of the cumulative hazard.
cdef double FIRST_KNOT = -9, KNOT_STEP = 0.1875


cdef class Quantiles:
    """Inverts the cumulative hazard -log S of one model. One object serves one thread."""

    def __init__(self, Compiled model):
        self.model = model

    cdef void aim(self, const double* theta, bint tabulate) noexcept nogil:
        """Set the parameters. With `tabulate`, spend a moment so that many quantiles come quickly."""
        cdef const Kernel* kernel = self.model.kernel
        cdef double hazard[KNOTS]
        cdef double x[KNOTS]
        cdef int i
        self.origin, self.tabulated = 0, False
        spread(theta, kernel.size, self.theta)
        for i in range(kernel.size):
            if kernel.kinds[i] >= POSITIVE_THRESHOLD:
                self.origin = theta[i]
        if tabulate and kernel.quantile == NULL:
            for i in range(KNOTS):
                hazard[i] = exp(FIRST_KNOT + i * KNOT_STEP)
            self.search(hazard, KNOTS, self.knots, self.slopes, x)
            self.tabulated = True

    cdef void solve(self, const double* hazard, Py_ssize_t count, double* x) noexcept nogil:
        """The x at each positive, finite cumulative hazard. The two arrays may be one."""
        cdef double scratch[STRIDE]
        cdef double s[BLOCK]
        cdef double slope[BLOCK]
        cdef Py_ssize_t start = 0
        cdef int size
        while start < count:
            size = min(BLOCK, count - start)
            if self.model.kernel.quantile == NULL:
                self.search(hazard + start, size, s, slope, scratch)
            else:
                self.model.lanes.fill(&self.page, hazard + start, NULL, size)
                self.model.kernel.quantile(self.theta, &self.page.block, scratch)
            memcpy(x + start, scratch, size * sizeof(double))
            start += size

    cdef double position(self, double s, double* rate) noexcept nogil:
        """x at s, and dx/ds."""
        if self.model.kernel.support == REAL_SUPPORT:
            rate[0] = TINY * cosh(s)
            return TINY * sinh(s)
        rate[0] = exp(s)
        return self.origin + rate[0]

    cdef double guess(self, double log_hazard) noexcept nogil:
        """Cubic interpolation in the table."""
        if not self.tabulated:
            return 0
        cdef double place = min(max((log_hazard - FIRST_KNOT) / KNOT_STEP, 0), KNOTS - 1.0001)
        cdef int i = <int>place
        cdef double t = place - i, rise = self.knots[i + 1] - self.knots[i]
        cdef double early = KNOT_STEP / self.slopes[i] - rise, late = rise - KNOT_STEP / self.slopes[i + 1]
        cdef double s = self.knots[i] + t * (rise + (1 - t) * ((1 - t) * early + t * late))
        return s if self.knots[i] <= s <= self.knots[i + 1] else self.knots[i]

    cdef void search(self, const double* hazard, int count, double* s, double* slope, double* x) noexcept nogil:
        """Solve log(-log S) = log(hazard), which is close to linear in s, keeping a bracket on each root."""
        cdef const Kernel* kernel = self.model.kernel
        cdef double lowest = -HIGHEST if kernel.support == REAL_SUPPORT else LOWEST
        cdef double low[BLOCK]
        cdef double high[BLOCK]
        cdef double stride[BLOCK]
        cdef double trial[BLOCK]
        cdef double rate[BLOCK]
        cdef double logsf[STRIDE]
        cdef double loghazard[STRIDE]
        cdef int pending[BLOCK]
        cdef double excess, step
        cdef int i, j, left = count
        for i in range(count):
            pending[i], low[i], high[i], stride[i] = i, lowest, HIGHEST, INFINITY
            s[i] = self.guess(log(hazard[i])) if self.tabulated else 0
            x[i] = NAN

        for _ in range(200):
            for j in range(left):
                trial[j] = self.position(s[pending[j]], &rate[j])
            self.model.lanes.fill(&self.page, trial, NULL, left)
            left = 0
            kernel.values[LOGSF](self.theta, &self.page.block, logsf)
            kernel.values[LOGHAZARD](self.theta, &self.page.block, loghazard)
            for j in range(self.page.block.size):
                i = pending[j]
                excess = log(fabs(logsf[j]) / hazard[i])
                slope[i] = exp(loghazard[j]) * rate[j] / -logsf[j]
                step = -excess / slope[i]
                if fabs(excess) < 1e-8 and fabs(step) < 1e-8:
                    x[i] = self.page.block.x[j] + step * rate[j]
                    continue
                if excess > 0 or (excess != excess and s[i] > 0):  # a NaN is an overflow far out
                    high[i] = s[i]
                else:
                    low[i] = s[i]
                if high[i] - low[i] <= 4e-16 * max(fabs(s[i]), 1):
                    x[i] = self.page.block.x[j]
                    if high[i] == HIGHEST:
                        x[i] = INFINITY
                    elif low[i] == lowest:
                        x[i] = -INFINITY if kernel.support == REAL_SUPPORT else self.origin
                    continue
                if not (low[i] < s[i] + step < high[i] and fabs(step) < 0.7 * stride[i]):
                    step = 0.5 * (low[i] + high[i]) - s[i]
                s[i] += step
                stride[i], pending[left] = fabs(step), i
                left += 1
            if left == 0:
                return

    def at(self, theta, hazard, out):
        """Write the quantiles at the 1-D array `hazard` to `out`. `theta` is one point, or one row for each."""
        cdef Py_ssize_t count = len(hazard), start = 0, size
        cdef int step = self.model.kernel.size if theta.ndim == 2 else 0
        cdef const double* at = doubles(theta, count * step if step else self.model.kernel.size)
        cdef const double* source = doubles(hazard, count)
        cdef double* target = out_doubles(out, count)
        cdef Watch watch = Watch()
        with nogil:
            while start < count and not interrupted(watch, 8 * BLOCK):
                if step or start == 0:
                    self.aim(at + start * step, step == 0 and count > BLOCK)
                size = 1 if step else min(BLOCK, count - start)
                self.solve(source + start, size, target + start)
                start += size
        watch.check()
