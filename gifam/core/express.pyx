"""Maximum likelihood in two passes, where one coordinate is left to search and the start is good.

Two passes give the profile's slope and curvature at two points. The cubic through them gives the root and the
curvature there, as accurately as a third pass would. Anything out of the ordinary goes to the full solver.
"""

from libc.math cimport fabs, log

from gifam.core.kernel cimport POSITIVE
from gifam.core.objective cimport hessian_entry
from gifam.core.verdict cimport CONVERGED, SETTLES

# On step * (previous step)**2, both in units of their effect. The curvature's error is about a tenth of it.
cdef double TOLERANCE = 1e-6

# f(x) = value + slope*x + square*x**2 + cube*x**3
cdef struct Cubic:
    double value, slope, square, cube


cdef inline void bend_through(Cubic* near, const Cubic* far, double inverse_distance) noexcept nogil:
    cdef double secant = (far.value - near.value) * inverse_distance
    near.square = (3 * secant - 2 * near.slope - far.slope) * inverse_distance
    near.cube = (near.slope + far.slope - 2 * secant) * inverse_distance * inverse_distance


cdef inline double integral(const Cubic* f, double x) noexcept nogil:
    return x * (f.value + x * (0.5 * f.slope + x * (f.square * (1.0 / 3) + 0.25 * x * f.cube)))


cdef int searched_coordinate(Likelihood likelihood) noexcept nogil:
    """The one coordinate that has no closed form for the loaded sample, or -1 if that is not how things stand."""
    cdef int p = likelihood.kernel.profiled
    if likelihood.size != 1 + (p >= 0) or (p >= 0 and not likelihood.profiled):
        return -1
    if likelihood.lower.size or likelihood.kernel.restricted:
        return -1
    return p == 0 if likelihood.kinds[p == 0] == POSITIVE else -1


cdef int express(Likelihood likelihood, int j, double start, Solution* solution) noexcept nogil:
    """Fill in `solution` and return the number of passes, or return 0."""
    cdef double sums[12]
    cdef double* theta = solution.theta
    cdef int size = likelihood.size, p = likelihood.kernel.profiled, second = hessian_entry(size, j, j), passes
    cdef const double* linear = sums + 6
    # `gradient` is the profile's, and `rate` is the derivative of the logarithm of the linear part.
    cdef Cubic gradient, rate = Cubic(0, 0, 0, 0), last_gradient, last_rate
    cdef double failures, strength = 0, variance, step, last_step = 0, stiffness, inverse, newton, drift, error
    theta[0] = theta[1] = start
    for passes in range(1, 9):
        failures = likelihood.split(theta, sums)
        if p >= 0:
            inverse = 1 / linear[0]
            strength, rate.value = -failures * inverse, linear[1 + j] * inverse
            rate = Cubic(rate.value, linear[second] * inverse - rate.value * rate.value, 0, 0)
        gradient = Cubic(sums[1 + j] - failures * rate.value, sums[second] - failures * rate.slope, 0, 0)
        variance = -1 / gradient.slope
        step = gradient.value * variance
        if not (0 < variance < 1 and fabs(step) < 1):
            return 0
        stiffness = max(1, fabs(gradient.slope / failures - rate.value * rate.value))  # effect**2 / step**2
        if step * step * stiffness < 1e-16:
            break
        error = step * last_step * last_step * stiffness
        if fabs(step) < 0.1 * fabs(last_step) and error * error * stiffness < TOLERANCE * TOLERANCE:
            inverse = -1 / last_step
            bend_through(&gradient, &last_gradient, inverse)
            bend_through(&rate, &last_rate, inverse)
            newton = step
            for _ in range(3):
                step = newton + step * step * (gradient.square + step * gradient.cube) * variance
            variance = -1 / (gradient.slope + step * (2 * gradient.square + 3 * step * gradient.cube))
            break
        theta[j] += step
        last_gradient, last_rate, last_step = gradient, rate, step
    else:
        return 0

    theta[j] += step
    solution.value = sums[0] + likelihood.constant + integral(&gradient, step)
    solution.covariance[j * size + j], solution.course[j] = variance, SETTLES
    if p >= 0:
        inverse, strength = 1 / likelihood.kernel.profile_power, log(strength)
        solution.value += failures * (strength - 1)
        theta[p], solution.course[p] = (strength - integral(&rate, step)) * inverse, SETTLES
        drift = (rate.value + step * (rate.slope + step * (rate.square + step * rate.cube))) * inverse
        solution.covariance[3 * p] = inverse * inverse / failures + drift * drift * variance
        solution.covariance[1] = solution.covariance[2] = -drift * variance
    solution.status, solution.reached, solution.surpassed = CONVERGED, solution.value, False
    return passes if fabs(theta[0]) + fabs(theta[size - 1]) < 600 and solution.value == solution.value else 0
