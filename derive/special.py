"""Special functions that stay whole.

SymPy expands `lowergamma(3, y)` and `erfc(-y)` on sight, into sums whose leading terms cancel.
"""

from typing import Any

import mpmath
import sympy

# mpmath's exponents are unbounded, so exp(exp(100)) would fill the memory.
_SATURATION = 1e15


def saturating_exp(a: Any) -> Any:
    """exp(a) in mpmath, or 0 or infinity where `a` is huge."""
    if abs(a) > _SATURATION:
        return a.context.inf if a > 0 else a.context.zero
    return a.context.exp(a)


def _as_mpf(number: Any) -> Any:
    return number if hasattr(number, "context") else mpmath.mpf(number)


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
        return z.context.mpf(z > 0) if z * z > _SATURATION else z.context.ncdf(z)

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
        z = _as_mpf(z)
        if z > 2 * a + 20:  # mpmath's series is slow out here
            return 1 - GammaQ.numeric(a, z)
        return z.context.gammainc(a, 0, z, regularized=True)

    def standard(self) -> sympy.Expr:
        return sympy.lowergamma(*self.args) / sympy.gamma(self.args[0])


class GammaQ(IncompleteGamma):
    """uppergamma(a, z) / gamma(a)."""

    direction = -1

    @staticmethod
    def numeric(a: Any, z: Any) -> Any:
        z = _as_mpf(z)
        if z < a / 2:
            return 1 - GammaP.numeric(a, z)
        return z.context.zero if z > _SATURATION else z.context.gammainc(a, z, regularized=True)

    def standard(self) -> sympy.Expr:
        return sympy.uppergamma(*self.args) / sympy.gamma(self.args[0])


def standard(expr: sympy.Expr) -> sympy.Expr:
    """`expr` in SymPy's own functions, for a reader or for further algebra."""
    return expr.replace(lambda e: isinstance(e, NormalCdf | IncompleteGamma), lambda e: e.standard())
