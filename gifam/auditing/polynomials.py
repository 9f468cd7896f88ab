"""Rational functions in FLINT, which multiplies out in milliseconds what takes SymPy minutes."""

from typing import Any

import flint
import sympy

from gifam.auditing.deadline import check_time

# No time limit can stop FLINT, so each step must be small.
_MOST_WORK = 2_000_000
_MOST_TERMS_TO_FACTOR = 2000


class RationalFunction:
    """A rational function of symbols, in lowest terms. Raises OverflowError if it grows too large."""

    def __init__(self, expr: sympy.Expr) -> None:
        self._symbols = sorted(expr.free_symbols, key=str)
        self._ring: Any = flint.fmpq_mpoly_ctx.get(("v", max(len(self._symbols), 1)), "lex")
        self._one = self._ring.constant(1)
        self._known = {s: (v, self._one) for s, v in zip(self._symbols, self._ring.gens(), strict=False)}
        self._numerator, self._denominator = self._fraction(expr)

    @property
    def is_zero(self) -> bool:
        return bool(self._numerator.is_zero())

    def factored(self) -> sympy.Expr:
        number, factors = self.factors()
        return sympy.Mul(number, *(factor**power for factor, power in factors))

    def factors(self) -> tuple[sympy.Rational, list[tuple[sympy.Expr, int]]]:
        """A number, and the irreducible polynomials with their powers."""
        constant, parts = sympy.S.One, []
        for polynomial, sign in ((self._numerator, 1), (self._denominator, -1)):
            if len(polynomial) > _MOST_TERMS_TO_FACTOR:
                raise OverflowError
            number, factors = polynomial.factor()
            constant *= _rational(number) ** sign
            parts += [(self._expr(factor), sign * int(power)) for factor, power in factors]
        return constant, parts

    def _expr(self, polynomial: Any) -> sympy.Expr:
        monomials = (
            _rational(number) * sympy.Mul(*(s ** int(k) for s, k in zip(self._symbols, powers, strict=False)))
            for powers, number in polynomial.terms()
        )
        return sympy.Add(*monomials)

    def _fraction(self, expr: sympy.Expr) -> tuple[Any, Any]:
        if expr.is_Rational:
            return self._ring.constant(flint.fmpq(int(expr.p), int(expr.q))), self._one
        if expr not in self._known:
            if expr.is_Pow and expr.exp.is_Integer:
                parts = [self._fraction(expr.base)[:: 1 if expr.exp > 0 else -1]] * abs(int(expr.exp))
            elif expr.is_Add or expr.is_Mul:
                parts = [self._fraction(part) for part in expr.args]
            else:
                raise ValueError(f"{expr} is not rational")
            top, bottom = parts[0]
            for numerator, denominator in parts[1:]:
                check_time()
                if max(len(top), len(bottom)) * max(len(numerator), len(denominator)) > _MOST_WORK:
                    raise OverflowError
                top = top * denominator + numerator * bottom if expr.is_Add else top * numerator
                bottom = bottom * denominator
                common = top.gcd(bottom)
                top, bottom = top / common, bottom / common
            if bottom.is_zero():
                raise ZeroDivisionError
            self._known[expr] = top, bottom
        return self._known[expr]


def _rational(number: Any) -> sympy.Rational:
    return sympy.Rational(int(number.p), int(number.q))
