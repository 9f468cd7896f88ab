"""Evaluating a SymPy expression in ball arithmetic. Nothing here generates or runs source text."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy

from gifam.auditing import nodes
from gifam.auditing.deadline import check_time
from gifam.auditing.precision import NAN, Ball, NotReal, arb, precision, widened, working_bits
from gifam.auditing.quadrature import integral
from gifam.auditing.roots import root
from gifam.auditing.series import series
from gifam.derive.special import NormalCdf

# A ball for each symbol, and a list of them for nodes.SAMPLE.
Values = Mapping[Any, Any]

_MOST_TERMS = 20_000


def _within(low: float, high: float, function: Callable[[Ball], Ball]) -> Callable[[Ball], Ball]:
    def checked(z: Ball) -> Ball:
        if z < low or z > high:
            raise NotReal
        return function(z)

    return checked


def _moderate(function: Callable[..., Ball], *limits: float) -> Callable[..., Ball]:
    """NaN beyond these sizes of the arguments. FLINT may need hours there, and cannot be interrupted."""

    def limited(*arguments: Ball) -> Ball:
        inside = all(abs(argument) < limit for argument, limit in zip(arguments, limits, strict=False))
        return function(*arguments) if inside else NAN

    return limited


def _power(base: Ball, exponent: Ball) -> Ball:
    if base > 0:
        return base**exponent
    if base < 0 and not exponent.contains_integer():
        raise NotReal
    if base.contains(0) and exponent > 0 and not base.is_zero():
        return arb(0, 1) * abs(base).upper() ** exponent
    return base**exponent


def _binomial(top: Ball, bottom: Ball) -> Ball:
    if bottom.is_integer() and 0 <= bottom < 200:
        return top.bin(int(bottom.unique_fmpz()))
    if top.is_integer() and top < 0:
        return arb(-1) ** bottom * _binomial(bottom - top - 1, bottom) if bottom >= 0 else arb(0)
    return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()


def _zeta(s: Ball, shift: Ball = 1) -> Ball:
    return s.zeta(shift) if abs(s) < 200 and -1000 < shift < 1e300 else NAN


def _polygamma(order: Ball, z: Ball) -> Ball:
    if order.is_zero():
        return z.digamma()
    return arb(-1) ** (order + 1) * (order + 1).gamma() * _zeta(order + 1, z)


def _bessel_k(order: Ball, z: Ball) -> Ball:
    with precision(min(working_bits(), 192)):  # FLINT may integrate, which takes minutes at more
        return z.bessel_k(order)


def _lambert(z: Ball, branch: Ball = 0) -> Ball:
    if z < -arb(-1).exp() or not (branch == 0 or (branch == -1 and not z > 0)):
        raise NotReal
    return z.lambertw(0 if branch == 0 else -1)


def _near_large_shape(z: Ball, a: Ball) -> bool:
    """Where FLINT's incomplete gamma functions may lose every digit, or integrate for seconds."""
    return bool(a > 20 and 0 < z < 2 * a)


def _lower_gamma(z: Ball, a: Ball) -> Ball:
    if not _near_large_shape(z, a):
        return a.gamma() - _upper_gamma(z, a) if z > 2 * a + 20 else z.gamma_lower(a)
    # A series of positive terms, whose tail is below a geometric one.
    term = total = arb(1)
    k, small = 0, arb(2) ** -working_bits()
    while not (term.mid() < total.mid() * small and z.upper() < (a + k).lower()):
        for _ in range(16):
            k += 1
            term *= z / (a + k)
            total += term
    return z**a * (-z).exp() / a * widened(total, term * z / (a + k + 1 - z))


def _upper_gamma(z: Ball, a: Ball) -> Ball:
    if _near_large_shape(z, a):
        return a.gamma() - _lower_gamma(z, a)
    with precision(min(working_bits(), 768)):  # FLINT may integrate, which takes seconds at more
        return z.gamma_upper(a)


def _shape_slope(function: Callable[[Ball, Ball], Ball]) -> Callable[[Ball, Ball, Ball], Ball]:
    """Derivatives of function(z, a) in a, by central differences with a step far below the precision."""

    def slope(order: Ball, a: Ball, z: Ball) -> Ball:
        k, bits = int(order.unique_fmpz()), working_bits()
        if a > 2000 or not (a.is_finite() and z.is_finite()):  # FLINT would take too long
            return NAN
        if k == 0:
            return function(z, a)
        step = a.mid() * arb(2) ** -(bits // (k + 2))
        with precision(2 * bits):
            values = [function(z, a + (k / 2 - j) * step) for j in range(k + 1)]
            result = sum((-1) ** j * math.comb(k, j) * value for j, value in enumerate(values)) / step**k
            rate = 1 + abs(z.log()) + abs(a.log()) + k / a
            return widened(result, step**2 * rate ** (k + 2) * values[0] * 100)

    return slope


_PLAIN = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch atan asinh erf erfc erfi gamma"
_FUNCTIONS: dict[Any, Callable[..., Ball]] = {
    **{getattr(sympy, name): getattr(arb, name) for name in _PLAIN.split()},
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: _power,
    sympy.log: _within(0, math.inf, arb.log),
    sympy.asin: _within(-1, 1, arb.asin),
    sympy.acos: _within(-1, 1, arb.acos),
    sympy.atanh: _within(-1, 1, arb.atanh),
    sympy.acosh: _within(1, math.inf, arb.acosh),
    sympy.acot: lambda z: (1 / z).atan(),
    sympy.asec: lambda z: (1 / z).acos(),
    sympy.acsc: lambda z: (1 / z).asin(),
    sympy.acoth: lambda z: (1 / z).atanh(),
    sympy.asech: lambda z: (1 / z).acosh(),
    sympy.acsch: lambda z: (1 / z).asinh(),
    sympy.erfinv: _within(-1, 1, arb.erfinv),
    sympy.erfcinv: _within(0, 2, arb.erfcinv),
    sympy.loggamma: _within(0, math.inf, arb.lgamma),
    sympy.factorial: lambda z: (z + 1).gamma(),
    sympy.binomial: _binomial,
    sympy.RisingFactorial: lambda a, k: a.rising(k) if abs(k) < 200 else (a + k).gamma() * a.rgamma(),
    sympy.beta: lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    sympy.polygamma: _polygamma,
    sympy.harmonic: lambda z, m=1: (
        _polygamma(arb(0), z + 1) + arb.const_euler() if m == 1 else _zeta(m) - _zeta(m, z + 1)
    ),
    sympy.zeta: _zeta,
    sympy.polylog: _moderate(lambda s, z: z.polylog(s), 50, 1e30),
    sympy.LambertW: _lambert,
    sympy.Ei: arb.ei,
    sympy.expint: _moderate(lambda s, z: z ** (s - 1) * _upper_gamma(z, 1 - s), 200, 1e300),
    sympy.besselk: _moderate(_bessel_k, 50, 1e15),
    sympy.besseli: _moderate(lambda order, z: z.bessel_i(order), 50, 1e15),
    sympy.Abs: abs,
    sympy.sign: arb.sgn,
    sympy.Heaviside: lambda z, _=None: (1 + z.sgn()) / 2,
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.Max: lambda *values: reduce(arb.max, values),
    sympy.Min: lambda *values: reduce(arb.min, values),
    NormalCdf: lambda z: (-z / arb(2).sqrt()).erfc() / 2,
    nodes.LowerGamma: _shape_slope(_lower_gamma),
    nodes.UpperGamma: _shape_slope(_upper_gamma),
    nodes.Rounded: lambda z: widened(z, z * 5e-15),
}
_CONSTANTS = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.Catalan: arb.const_catalan,
}


class Program:
    """An expression as a list of steps, in which each distinct subexpression is evaluated once.

    `estimated` says that the radius of the result rests on an error estimate, as for an integral.
    `costly` says that the highest precision would take too long.
    """

    def __init__(self, expr: sympy.Expr) -> None:
        self.estimated = self.costly = False
        # A step takes the results of earlier steps, or, where it names none, the symbols' values.
        self._steps: list[tuple[Callable[..., Ball], tuple[int, ...]]] = []
        self._slots: dict[sympy.Basic, int] = {}
        self._slot(expr)

    def __call__(self, values: Values) -> Ball:
        """The value at the working precision: a ball that is not finite where that precision is too low."""
        results: list[Ball] = []
        for step, slots in self._steps:
            if len(slots) == 2:  # the usual case, and much quicker written out
                results.append(step(results[slots[0]], results[slots[1]]))
            else:
                results.append(step(*[results[slot] for slot in slots]) if slots else step(values))
        return results[-1]

    def _slot(self, expr: sympy.Basic) -> int:
        if expr not in self._slots:
            step, arguments = self._step(expr)
            self._steps.append((step, tuple(map(self._slot, arguments))))
            self._slots[expr] = len(self._steps) - 1
        return self._slots[expr]

    def _step(self, expr: Any) -> tuple[Callable[..., Ball], tuple[sympy.Basic, ...]]:
        if expr.is_Indexed:
            return self._observation(expr), ()
        if expr.is_Symbol:
            return operator.itemgetter(expr), ()
        if expr.is_Rational:
            numerator, denominator = arb(int(expr.p)), int(expr.q)
            return (lambda _: numerator if denominator == 1 else numerator / denominator), ()
        if expr in _CONSTANTS:
            return (lambda _: _CONSTANTS[expr]()), ()
        if isinstance(expr, nodes.LOOPS):
            return self._loop(expr), ()
        if isinstance(expr, nodes.Root):
            return self._root(expr), ()
        if expr.is_Pow and expr.exp == -1 and isinstance(expr.base, sympy.gamma | sympy.factorial):
            return arb.rgamma, (expr.base.args[0] + int(isinstance(expr.base, sympy.factorial)),)
        if (expr.is_Add or expr.is_Mul) and len(expr.args) == 2:
            return (operator.add if expr.is_Add else operator.mul), expr.args
        if expr.func not in _FUNCTIONS:
            return (_not_real if expr == sympy.I else lambda _: NAN), ()
        self.estimated |= expr.func is nodes.Rounded
        self.costly |= expr.is_Function and not isinstance(expr, sympy.exp | sympy.log | sympy.tanh)
        return _FUNCTIONS[expr.func], expr.args

    def _inner(self, expr: sympy.Expr) -> "Program":
        program = Program(expr)
        self.estimated |= program.estimated
        self.costly |= program.costly
        return program

    def _limit(self, expr: sympy.Expr) -> Callable[[Values], Ball | None]:
        return (lambda _: None) if expr in (sympy.oo, -sympy.oo) else self._inner(expr)

    def _observation(self, expr: sympy.Indexed) -> Callable[[Values], Ball]:
        index = self._inner(expr.indices[0])

        def observation(values: Values) -> Ball:
            sample, position = values[nodes.SAMPLE], index(values)
            inside = position.is_integer() and 1 <= position <= len(sample)
            return sample[int(position.unique_fmpz()) - 1] if inside else NAN

        return observation

    def _root(self, expr: nodes.Root) -> Callable[[Values], Ball]:
        residual, variable, lower = self._inner(expr.args[0]), expr.args[1], self._limit(expr.args[2])
        self.costly = True
        return lambda values: root(lambda v: residual({**values, variable: v}), lower(values))

    def _loop(self, expr: Any) -> Callable[[Values], Ball]:
        *inner, (variable, low, high) = expr.limits
        body = self._inner(expr.func(expr.function, *inner) if inner else expr.function)
        lower, upper = self._limit(low), self._limit(high)
        is_integral, is_product = isinstance(expr, sympy.Integral), isinstance(expr, sympy.Product)
        self.estimated |= is_integral or high == sympy.oo

        def loop(values: Values) -> Ball:
            scope = dict(values)

            def at(value: Any) -> Ball:
                scope[variable] = arb(value)
                return body(scope)

            first, last = lower(values), upper(values)
            if is_integral:
                return integral(at, first, last)
            if first is None or not first.is_integer():
                return NAN
            start = int(first.unique_fmpz())
            if last is None:
                return NAN if is_product else series(at, start)
            if not (last.is_integer() and last - first < _MOST_TERMS):
                return NAN
            check_time()
            terms = map(at, range(start, int(last.unique_fmpz()) + 1))
            return math.prod(terms, start=arb(1)) if is_product else sum(terms, arb(0))

        return loop


def _not_real(_: Values) -> Ball:
    raise NotReal
