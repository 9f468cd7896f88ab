"""Evaluating expressions at sample points: exactly, and as double precision would."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import mpmath
import sympy

from .incomplete_gamma import context
from .special import NormalCdf, Numeric, saturating_exp

EXACT_BITS = 1050  # resolves 1 - F down to 1e-280
_TRUSTED_BITS = 70

Point = Mapping[sympy.Symbol, Any]


class Estimate(NamedTuple):
    """A number, and the base-2 logarithm of a bound on its error."""

    value: Any
    error: float

    @property
    def size(self) -> float:
        return max(_magnitude(self.value), self.error)

    @property
    def bits(self) -> float:
        """The number of correct leading bits."""
        return _magnitude(self.value) - self.error

    @property
    def known(self) -> bool:
        return self.bits > _TRUSTED_BITS


def _magnitude(value: Any) -> float:
    _, mantissa, exponent, length = value._mpf_
    return max(-1e300, min(exponent + length, 1e300)) if mantissa else -math.inf


def _power(base: Any, exponent: Any) -> Any:
    if base > 0 and not abs(exponent) * (1 + abs(_magnitude(base))) < 1e15:
        return saturating_exp(exponent * base.context.log(base))
    return base**exponent


def _periodic(name: str) -> Callable[[Any], Any]:
    return lambda z: getattr(z.context, name)(z) if abs(z) < 1e60 else z.context.nan


_GUARDED: dict[type, Any] = {
    sympy.Add: lambda *terms: terms[0].context.fsum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: _power,
    sympy.exp: saturating_exp,
    sympy.erf: lambda z: z.context.erf(max(-1000, min(z, 1000))),
    sympy.erfc: lambda z: 2 * NormalCdf.numeric(-z * z.context.sqrt(2)),
    sympy.gamma: lambda z: z.context.gamma(z) if abs(z) < 1e12 else z.context.inf,
    sympy.polygamma: lambda order, z: z.context.psi(int(order), z),
    sympy.sin: _periodic("sin"),
    sympy.cos: _periodic("cos"),
    sympy.tan: _periodic("tan"),
}


def apply(expr: sympy.Expr, arguments: Sequence[Any]) -> Any:
    """The function at the root of `expr`, at `arguments`; NaN where it has no real value."""
    own = arguments[0].context
    if isinstance(expr, Numeric):
        function = expr.numeric
    else:
        function = _GUARDED.get(expr.func) or getattr(own, expr.func.__name__)
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
        return own.nan
    return value if hasattr(value, "_mpf_") else own.nan


def _propagated(expr: sympy.Expr, value: Any, arguments: Sequence[Estimate], bits: int) -> float:
    """The error of `value`, from the errors of its arguments and its own rounding."""
    size, first = _magnitude(value), arguments[0]
    if value != value:
        return math.inf
    if expr.is_Add:
        return max(size - bits, *(term.error for term in arguments))
    if expr.is_Mul:
        sizes = [factor.size for factor in arguments]
        return sum(sizes) + max(-bits, *(factor.error - factor.size for factor in arguments)) + 1
    if isinstance(expr, sympy.exp):
        return size + max(first.error, -bits) if value else -1e15
    if isinstance(expr, sympy.log):
        return max(-first.bits, size - bits)
    if isinstance(expr, sympy.sin | sympy.cos):
        return max(first.error, size - bits)
    correct = min(bits, *(argument.bits for argument in arguments))
    if correct > 10:
        return size - correct + 10 if value else -1e15
    if expr.is_Pow and arguments[1].value > 0:
        return first.size * float(arguments[1].value)
    return first.size if expr.func in (sympy.tan, sympy.atan, sympy.erf) else math.inf


class Probes:
    """A list of points, and the values at them of every expression asked about."""

    def __init__(self, points: Sequence[Point], bits: int = EXACT_BITS) -> None:
        self.points, self._bits = list(points), bits
        self._exact: dict[sympy.Expr, list[Estimate]] = {}
        self._rounded: dict[sympy.Expr, list[Any]] = {}

    @property
    def work(self) -> int:
        """A measure of the time spent so far that is the same on every machine."""
        return len(self.points) * (3 * len(self._exact) + len(self._rounded))

    def only(self, kept: Sequence[int]) -> "Probes":
        """The probes at the indices `kept`, with all that is already known of them."""
        subset = Probes([self.points[i] for i in kept], self._bits)
        subset._exact = {expr: [column[i] for i in kept] for expr, column in self._exact.items()}
        return subset

    def _leaf(self, expr: sympy.Expr, bits: int) -> list[Any]:
        own = context(bits)
        if expr.is_Symbol:
            return [own.mpf(point[expr]) for point in self.points]
        number = expr.evalf(bits // 3 + 5)
        return [own.mpf(number._to_mpmath(bits) if number.is_comparable else own.nan)] * len(self.points)

    def exact(self, expr: sympy.Expr) -> list[Estimate]:
        """The value of `expr` at each point, at high precision."""
        if expr not in self._exact:
            if expr.args:
                rows = zip(*map(self.exact, expr.args), strict=True)
                self._exact[expr] = _each_distinct(rows, lambda row: self._estimate(expr, row))
            else:
                column = self._leaf(expr, self._bits)
                self._exact[expr] = [Estimate(v, max(_magnitude(v), -1e15) - self._bits) for v in column]
        return self._exact[expr]

    def _estimate(self, expr: sympy.Expr, row: tuple[Estimate, ...]) -> Estimate:
        value = apply(expr, [argument.value for argument in row])
        error = _propagated(expr, value, row, self._bits)
        return Estimate(value, math.inf if math.isnan(error) else error)

    def rounded(self, expr: sympy.Expr) -> list[Any]:
        """The value of `expr` at each point, with every operation rounded to 53 bits."""
        if expr not in self._rounded:
            if expr.args:
                rows = zip(*map(self.rounded, expr.args), strict=True)
                self._rounded[expr] = _each_distinct(rows, lambda row: apply(expr, row))
            else:
                self._rounded[expr] = self._leaf(expr, 53)
        return self._rounded[expr]

    def sign(self, expr: sympy.Expr) -> int:
        """1 or -1 if `expr` has that sign at every point where it is known, and otherwise 0."""
        signs = {1 if estimate.value > 0 else -1 for estimate in self.exact(expr) if estimate.known}
        return signs.pop() if len(signs) == 1 else 0

    def vanishes(self, expr: sympy.Expr) -> bool:
        """Whether `expr` is zero everywhere."""
        return not any(estimate.bits > 20 for estimate in self.exact(expr))

    def cancellation(self, total: sympy.Expr) -> float:
        """The most bits that adding up the terms of `total` loses."""
        rows = zip(self.exact(total), *map(self.exact, total.args), strict=True)
        lost = (max(term.size for term in terms) - whole.size for whole, *terms in rows if whole.known)
        return max(lost, default=0.0)

    def error(self, candidate: sympy.Expr, truth: sympy.Expr, floor: int) -> float:
        """The largest error of `candidate` in double precision, relative to `floor` + abs(`truth`)."""
        worst = 0.0
        for value, estimate in zip(self.rounded(candidate), self.exact(truth), strict=True):
            if estimate.known or (floor and estimate.error < -_TRUSTED_BITS):
                true = value.context.mpf(estimate.value)
                error = float(abs(value - true) / (floor + abs(true)))
                worst = max(worst, math.inf if math.isnan(error) else error)
        return worst


def _each_distinct(rows: Any, function: Callable[[Any], Any]) -> list[Any]:
    """`function` of each row. Points share most of their values, so a repeated row is computed once."""
    seen: dict[Any, Any] = {}
    results = []
    for row in rows:
        key = tuple((cell.value if isinstance(cell, Estimate) else cell)._mpf_ for cell in row)
        if key not in seen:
            seen[key] = function(row)
        results.append(seen[key])
    return results
