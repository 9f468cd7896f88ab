"""Roots of a function of one variable."""

from collections.abc import Callable

from gifam.auditing.precision import NAN, Ball, NotReal, arb, refined, rungs, working_bits

Curve = Callable[[Ball], Ball]

# exp(690) is near the largest float.
_REACH = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 690.0)


def _sign(function: Curve, s: Ball) -> int:
    """The sign of function(s), or 0 where that cannot be told."""
    try:
        value = refined(lambda: function(arb(s)), lambda value: value > 0 or value < 0, rungs())
    except NotReal:
        return 0
    return int(value > 0) - int(value < 0)


def crossing(function: Curve, width: float) -> float | None:
    """A place within `width` of a change of sign, found by walking outwards from 0 and then bisecting."""
    start = 0.0123  # not a round number, where the root itself often lies
    known = dict.fromkeys((1, -1), (start, _sign(function, start)))
    for step in _REACH:
        for side in (1, -1):
            (inner, sign), outer = known[side], start + side * step
            found = _sign(function, outer)
            if found * sign < 0:
                while abs(outer - inner) > width:
                    middle = (inner + outer) / 2
                    inner, outer = (middle, outer) if _sign(function, middle) == sign else (inner, middle)
                return (inner + outer) / 2
            if found:
                known[side] = outer, found
    return None


def root(function: Curve, lower: Ball | None) -> Ball:
    """A ball above `lower` across which `function` changes sign, or NaN if none is found."""

    def place(s: Ball) -> Ball:
        return s.sinh() if lower is None else lower + s.exp()

    def residual(s: Ball) -> Ball:
        return function(place(s))

    start = crossing(residual, 1e-9)
    if start is None:
        return NAN
    width = arb(2) ** -(working_bits() * 2 // 3)
    s = secant(residual, arb(start), arb(start + 1e-9), width)
    if not s.is_finite() or _sign(residual, s - width) * _sign(residual, s + width) >= 0:
        return NAN
    if not residual(s + arb(0, 1) * width).is_finite():  # a pole changes sign too
        return NAN
    return place(s + arb(0, 1) * width)


def secant(function: Curve, first: Ball, second: Ball, width: Ball, steps: int = 20) -> Ball:
    """The midpoint to which the secant method converges, or NaN."""
    before = function(first)
    for _ in range(steps):
        value = function(second)
        if not (value.is_finite() and before.is_finite()) or value.mid() == before.mid():
            break
        step = (value.mid() * (second - first) / (value.mid() - before.mid())).mid()
        first, second, before = second, (second - step).mid(), value
        if abs(step) < width:
            return second
    return NAN
