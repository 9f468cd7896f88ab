"""Estimating equations, which may differ from the derivative by any factor that is never zero."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import sympy

from gifam.auditing.comparison import Comparison, Judge, Mismatch, Side
from gifam.auditing.deadline import check_time, time_limit
from gifam.auditing.points import Point, points
from gifam.auditing.precision import LADDER, NAN, Ball, Diverges, NotReal, arb, ball, precision
from gifam.auditing.roots import root

_ROOTS = 8
_SECONDS = 4.0


def compare_equation(judge: Judge, expr: sympy.Expr) -> Comparison:
    """Correct if `expr` is a non-zero multiple of the reference.

    A factor that depends on the data is allowed in an equation for the whole sample. In one observation's
    term it would change the sum, and so the estimate.
    """
    statement, result = judge.statement, judge.compare(expr)
    side = Side(expr, statement)
    if expr == 0:
        point = next(points(statement, 40))
        return Comparison(False, mismatch=Mismatch(point, arb(0), _value(judge.reference, point)))
    unsettled = result.mismatch is not None and statement.over_sample
    with time_limit(_SECONDS):
        if result.mismatch is not None:
            shared = []
            for point, value in islice(_at_roots(judge, side), _ROOTS):
                if not value.contains(0):
                    result.mismatch = Mismatch(point, value, arb(0), "This point solves the true equation.")
                    return result
                shared.append(point)
            if not statement.over_sample:
                remark = "A factor that depends on x changes the sum over the sample."
                result.mismatch = result.mismatch._replace(remark=remark) if shared else result.mismatch
                return result
            if len(shared) < _ROOTS // 2:
                return Comparison(reason="The factor depends on the data, and too few roots were found.")
            result = Comparison(
                True, shared, reason="The factor depends on the data; the roots are the same."
            )
            unsettled = False
        if result.correct and (spurious := _spurious_root(judge, side)) is not None:
            return Comparison(False, mismatch=spurious)
    return Comparison(reason="The factor depends on the data, and the time ran out.") if unsettled else result


def _value(side: Side, point: Point) -> Ball:
    try:
        return side.value(point)
    except (NotReal, Diverges):
        return NAN


def _at_roots(judge: Judge, side: Side) -> Iterator[tuple[Point, Ball]]:
    """Roots of the true equation, each with the claimed one's value there."""
    unknown = judge.statement.wrt[0]
    for point in points(judge.statement, 60, mild=True):
        check_time()
        try:
            found, value = _at_root(judge.reference, side, point, unknown)
        except (NotReal, Diverges):
            continue
        if found.is_finite() and value.is_finite() and (not value.contains(0) or value.rad() < 1e-20):
            yield point.moved({unknown: Fraction(float(found))}), value


def _at_root(true: Side, claimed: Side, point: Point, unknown: sympy.Symbol) -> tuple[Ball, Ball]:
    with precision(LADDER[0]):
        values, reference = point.balls(), true.program(point.subject)
        found = root(lambda v: reference(values | {unknown: v}), arb(0) if unknown.is_positive else None)
        return found, claimed.program(point.subject)(values | {unknown: found})


def _spurious_root(judge: Judge, side: Side) -> Mismatch | None:
    """Where the factor passes through zero. A pole, as after dividing by alpha - 1, does no harm."""

    def factor(point: Point) -> Ball:
        with precision(LADDER[0]):
            return _value(side, point) / _value(judge.reference, point)

    parameters = judge.statement.subject.parameters.values()
    start, *others = points(judge.statement, 24, mild=True)
    first = factor(start)
    for other in others:
        check_time()
        near, far = start, start.moved({p: other.values[p] for p in parameters})
        if not factor(far) * first < 0:
            continue
        for _ in range(50):
            middle = start.moved({p: (near.values[p] + far.values[p]) / 2 for p in parameters})
            near, far = (middle, far) if factor(middle) * first > 0 else (near, middle)
        if abs(factor(near)) < abs(first) * ball(1e-9):
            remark = "The factor between the two is zero here, which gives the equation a false root."
            return Mismatch(near, _value(side, near), _value(judge.reference, near), remark)
        break
    return None
