"""From a mismatch in ball arithmetic to a witness that a reader can check."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

from gifam.auditing.comparison import Mismatch
from gifam.auditing.nodes import SAMPLE
from gifam.auditing.points import Point
from gifam.auditing.precision import Ball
from gifam.auditing.statement import Statement
from gifam.auditing.verdict import Witness


def witness(statement: Statement, mismatch: Mismatch) -> Witness:
    point, claimed, expected, remark = mismatch
    relative = mismatch.relative
    digits = 7 + min(int(-math.log10(max(relative, 1e-300))), 40)
    values = (
        f"the formula gives {_digits(claimed, digits)}, and the true value is {_digits(expected, digits)}"
    )
    if not claimed.is_finite():
        values = f"the true value is {_digits(expected, digits)}"
    elif relative < 1e-3:
        values += f" (a relative difference of {relative:.1e})"
    text = f"At {describe(statement, point)}, {values}. {remark}".strip()
    numbers = {name: _number(value) for name, value in _named(statement, point).items()}
    return Witness(numbers, float(claimed), float(expected), relative, text)


def describe(statement: Statement, point: Point) -> str:
    return ", ".join(f"{name} = {_exact(value)}" for name, value in _named(statement, point).items())


def _named(statement: Statement, point: Point) -> dict[str, Any]:
    shown = {*statement.symbols, SAMPLE}
    shown |= set(statement.subject.parameters.values())
    named = {
        "sample" if s is SAMPLE else str(statement.spelled(s)): value
        for s, value in point.values.items()
        if s in shown
    }
    return {"G(y)": point.subject.declaration.formula, **named} if statement.subject.generic else named


def _number(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(float, value))
    return value if isinstance(value, str) else float(value)


def _exact(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_exact, value))}]"
    if isinstance(value, str):
        return value
    if Fraction(1, 2) < value < 1 and 1 - value < Fraction(1, 10**9):
        return f"1 - {_exact(1 - value)}"
    with localcontext(prec=17):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
    return f"{decimal:f}" if -5 < decimal.adjusted() < 7 else f"{decimal:e}"


def _digits(value: Ball, digits: int) -> str:
    return "0" if value.contains(0) else str(value.mid().str(digits, radius=False))
