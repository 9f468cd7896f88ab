"""Integrals by the double-exponential rule. The radius of the result is an estimate, not a bound."""

import math
from functools import cache

from gifam.auditing.deadline import check_time
from gifam.auditing.precision import NAN, Ball, accurate, arb, log_size, refined, rungs, widened
from gifam.auditing.roots import Curve

_TOLERANCE = 1e-17
_NEGLIGIBLE = 1e-24
_LEVELS = 8
# An integrand that has not died out by exp(±1500) is taken to have no integral.
_FARTHEST = 1500


def integral(function: Curve, lower: Ball | None, upper: Ball | None) -> Ball:
    """The integral between two limits, where None is an infinite one. NaN if it does not converge."""

    def on_line(s: Ball) -> Ball:
        if lower is None and upper is None:
            return function(s)
        step = s.exp()
        if lower is None or upper is None:
            return function(upper - step if lower is None else lower + step) * step
        share = (upper - lower) / (1 + step)
        return function(lower + share * step if s < 0 else upper - share) * share * step / (1 + step)

    return _trapezoid(on_line, *_peak(on_line))


def _peak(function: Curve) -> tuple[float, float]:
    """Roughly where the integrand is largest, and how wide it is there."""

    @cache
    def height(s: float) -> float:
        value = refined(lambda: function(arb(s)), lambda value: accurate(value, 2), rungs()[:2])
        return log_size(value) if accurate(value, 2) else -math.inf

    centre = max((0.1 + k for k in (0, 1, -1, 3, -3, 8, -8, 20, -20)), key=height)
    step = 2.0
    for _ in range(80):
        best = max((centre, centre - step, centre + step), key=height)
        if abs(best) > _FARTHEST / 2:
            break
        if best != centre:
            centre, step = best, step * 1.5
        elif height(centre) - min(height(centre - step), height(centre + step)) > 2:
            step /= 2
        else:
            break
    return centre, step


def _trapezoid(function: Curve, centre: float, width: float) -> Ball:
    """The trapezoidal rule in t, where s = centre + width*sinh(t), with the step halved until it settles."""
    size = arb(0)

    def term(t: float) -> Ball:
        def evaluate() -> Ball:
            sinh, cosh = arb(t).sinh_cosh()
            return function(centre + width * sinh) * cosh * width

        return refined(evaluate, lambda value: accurate(value, 80) or value.rad() < size * 1e-26, rungs())

    step, total = 0.25, term(0)
    size, ends = abs(total), []
    for side in (1, -1):
        k = quiet = 0
        while quiet < 2:
            k += 1
            value = term(side * k * step)
            if quiet and not value.is_finite():  # beyond all precision, and already negligible
                k -= 1
                break
            quiet = quiet + 1 if abs(value) <= size * _NEGLIGIBLE else 0
            if not value.is_finite() or (not quiet and width * math.sinh(k * step) > _FARTHEST):
                return NAN
            total, size = total + value, size + abs(value)
        ends.append(k - quiet + 1 if quiet == 2 else k)
    right, left = ends
    size, estimate = size * step, total * step
    for _ in range(_LEVELS):
        check_time()
        step, right, left = step / 2, 2 * right, 2 * left
        total += sum(term(k * step) for k in range(1 - left, right, 2))
        change, estimate = abs(total * step - estimate), total * step
        if not estimate.is_finite():
            break
        if change <= size * _TOLERANCE:
            return widened(estimate, change + size * 1e-21)
    return NAN
