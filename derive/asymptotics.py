"""What an expression does at the two ends of its variable's range."""

from dataclasses import dataclass
from fractions import Fraction

import sympy

from .probes import Probes


@dataclass(frozen=True)
class End:
    """One end of the range of `variable`. `far` holds points ever nearer to it."""

    variable: sympy.Symbol
    far: Probes

    def _approached(self, expr: sympy.Expr) -> float | None:
        for estimate in reversed(self.far.exact(expr)):
            if estimate.known or estimate.error < -70 or abs(estimate.value) == float("inf"):
                return float(estimate.value)
        return None

    def limit(self, expr: sympy.Expr) -> sympy.Expr | None:
        """The limit of `expr`, which may be infinite, or None where it is not plain."""
        if not expr.has(self.variable):
            return expr
        number = self._approached(expr)
        if number is None:
            return None
        if abs(number) > 1e8:
            return sympy.oo if number > 0 else -sympy.oo
        if abs(number) < 1e-11:
            return sympy.S.Zero
        limits = [self.limit(argument) for argument in expr.args]
        if all(limit is not None and not limit.is_infinite for limit in limits):
            guess = expr.func(*limits)
            if not guess.has(sympy.nan, sympy.zoo) and abs((self._approached(guess) or 0) - number) < 1e-9:
                return guess
        for unit in (sympy.S.One, sympy.pi):
            ratio = Fraction(number / float(unit)).limit_denominator(100)
            if abs(ratio * float(unit) - number) < 1e-11:
                return unit * sympy.Rational(ratio.numerator, ratio.denominator)
        return None

    def dominant(self, total: sympy.Expr) -> sympy.Expr:
        """The term of the sum `total` that is largest here."""
        return max(total.args, key=lambda term: self.far.exact(term)[3].size)

    def cancels(self, total: sympy.Expr) -> bool:
        """Whether the terms of `total` cancel here."""
        rows = zip(self.far.exact(total), *map(self.far.exact, total.args), strict=True)
        return any(max(term.size for term in terms) - whole.size > 20 for whole, *terms in rows)
