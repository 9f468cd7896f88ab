"""Special functions that stay whole.

SymPy expands `lowergamma(3, y)` and `erfc(-y)` on sight, into sums whose leading terms cancel.
"""

from typing import Any

import mpmath
import sympy

from .incomplete_gamma import gamma_tails

# mpmath's exponents are unbounded, so exp(exp(100)) would fill the memory.
_SATURATION = 1e15


def saturating_exp(a: Any) -> Any:
    """exp(a) in mpmath, or 0 or infinity where `a` is huge."""
    if abs(a) > _SATURATION:
        return a.context.inf if a > 0 else a.context.zero
    return a.context.exp(a)


def _as_mpf(number: Any) -> Any:
    return number if hasattr(number, "context") else mpmath.mpf(number)


def _tails(a: Any, z: Any) -> tuple[Any, Any]:
    z = _as_mpf(z)
    own = z.context
    if not (0 < a < own.inf and z >= 0):
        return own.nan, own.nan
    if z == 0 or z > _SATURATION:
        return own.mpf(z > 0), own.mpf(z == 0)
    return gamma_tails(a, z)


class Numeric(sympy.Function):
    """A function whose `numeric` method evaluates it in mpmath, in the context of its arguments."""

    numeric: Any

    def _eval_mpmath(self) -> tuple[Any, tuple[sympy.Expr, ...]]:
        return self.numeric, self.args


class NormalCdf(Numeric):
    """The standard normal distribution function."""

    nargs = 1
    is_positive = True

    @staticmethod
    def numeric(z: Any) -> Any:
        z = _as_mpf(z)
        if z * z > _SATURATION:
            return z.context.mpf(z > 0)
        if not 3 < abs(z) < 1e8 or z.context.prec < 100:
            return z.context.ncdf(z)
        tail = gamma_tails(0.5, z.context.fmul(z, z / 2, exact=True))[1] / 2
        return tail if z < 0 else 1 - tail

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)

    def standard(self) -> sympy.Expr:
        return (1 + sympy.erf(self.args[0] / sympy.sqrt(2))) / 2


class IncompleteGamma(Numeric):
    """A regularised incomplete gamma function of (shape, argument)."""

    nargs = 2
    is_positive = True
    direction = 1

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        shape, z = self.args
        if argindex == 1:
            raise sympy.core.function.ArgumentIndexError(self, argindex)
        return self.direction * z ** (shape - 1) * sympy.exp(-z) / sympy.gamma(shape)


class GammaP(IncompleteGamma):
    """lowergamma(a, z) / gamma(a)."""

    @staticmethod
    def numeric(a: Any, z: Any) -> Any:
        return _tails(a, z)[0]

    def standard(self) -> sympy.Expr:
        return sympy.lowergamma(*self.args) / sympy.gamma(self.args[0])


class GammaQ(IncompleteGamma):
    """uppergamma(a, z) / gamma(a)."""

    direction = -1

    @staticmethod
    def numeric(a: Any, z: Any) -> Any:
        return _tails(a, z)[1]

    def standard(self) -> sympy.Expr:
        return sympy.uppergamma(*self.args) / sympy.gamma(self.args[0])


def standard(expr: sympy.Expr) -> sympy.Expr:
    """`expr` in SymPy's own functions, for a reader or for further algebra."""
    return expr.replace(lambda e: isinstance(e, NormalCdf | IncompleteGamma), lambda e: e.standard())
