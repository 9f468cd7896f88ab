"""Special functions that stay whole.

SymPy expands `lowergamma(3, y)` and `erfc(-y)` on sight, into sums whose leading terms cancel.
"""

from typing import Any

import mpmath
import sympy


class Numeric(sympy.Function):
    """A function whose `numeric` method evaluates it in mpmath."""

    numeric: Any

    def _eval_mpmath(self) -> tuple[Any, tuple[sympy.Expr, ...]]:
        return self.numeric, self.args


class NormalCdf(Numeric):
    """The standard normal distribution function."""

    nargs = 1
    is_positive = True
    numeric = staticmethod(mpmath.ncdf)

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
        if z > 2 * a + 20:  # mpmath's series is slow out here
            return 1 - mpmath.gammainc(a, z, regularized=True)
        return mpmath.gammainc(a, 0, z, regularized=True)

    def standard(self) -> sympy.Expr:
        return sympy.lowergamma(*self.args) / sympy.gamma(self.args[0])


class GammaQ(IncompleteGamma):
    """uppergamma(a, z) / gamma(a)."""

    direction = -1

    @staticmethod
    def numeric(a: Any, z: Any) -> Any:
        return mpmath.gammainc(a, z, regularized=True)

    def standard(self) -> sympy.Expr:
        return sympy.uppergamma(*self.args) / sympy.gamma(self.args[0])


def standard(expr: sympy.Expr) -> sympy.Expr:
    """`expr` in SymPy's own functions, for a reader or for further algebra."""
    return expr.replace(lambda e: isinstance(e, NormalCdf | IncompleteGamma), lambda e: e.standard())
