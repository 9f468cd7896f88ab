"""What a claim may hold beyond SymPy's own expressions."""

from typing import Any

import sympy

from gifam.derive.special import GammaP, GammaQ, NormalCdf

# SAMPLE[i] is the i-th smallest of SIZE observations.
SAMPLE = sympy.IndexedBase(sympy.Symbol("x"), positive=True)
INDEX = sympy.Symbol("i", integer=True, nonnegative=True)
# Sums, products and integrals: the nodes that bind a variable.
LOOPS = (sympy.Sum, sympy.Product, sympy.Integral)


class Baseline(sympy.Function):
    """Baseline(k, y) is the k-th derivative of an unspecified baseline G."""

    nargs = 2
    is_real = True
    is_number = False

    def _eval_is_positive(self) -> bool | None:
        return True if self.args[0] < 2 else None

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return Baseline(self.args[0] + 1, self.args[1])

    def standard(self) -> sympy.Expr:
        order = int(self.args[0])
        return sympy.Function("g" + "'" * (order - 1) if order else "G")(self.args[1])


class PartialGamma(sympy.Function):
    """(k, a, z): the k-th derivative in a of an incomplete gamma function, which has no closed form."""

    nargs = 3
    is_real = True
    upper = False

    def _eval_is_positive(self) -> bool | None:
        return True if self.args[0] == 0 else None

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self.standard()._eval_evalf(prec)

    def _integrand(self, t: sympy.Expr) -> sympy.Expr:
        order, shape, _ = self.args
        return t ** (shape - 1) * sympy.exp(-t) * sympy.log(t) ** order

    def fdiff(self, argindex: int = 3) -> sympy.Expr:
        order, shape, z = self.args
        if argindex == 2:
            return self.func(order + 1, shape, z)
        return -self._integrand(z) if self.upper else self._integrand(z)

    def standard(self) -> sympy.Expr:
        order, shape, z = self.args
        if order == 0:
            return (sympy.uppergamma if self.upper else sympy.lowergamma)(shape, z, evaluate=False)
        t = bound_symbol("s", self)
        return sympy.Integral(self._integrand(t), (t, z, sympy.oo) if self.upper else (t, 0, z))


class LowerGamma(PartialGamma):
    """The integral from 0 to z."""


class UpperGamma(PartialGamma):
    """The integral from z to infinity."""

    upper = True


class Rounded(sympy.Function):
    """A decimal with so many digits that it stands for a number that was rounded to a double."""

    nargs = 1
    is_positive = True

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return self.args[0]._eval_evalf(prec)

    def standard(self) -> sympy.Expr:
        return sympy.Float(self.args[0], 17)


class Root(sympy.Expr):
    """Root(residual, v, lower) is the v above `lower` at which the residual changes sign."""

    is_commutative = True
    is_real = True
    is_number = False

    @property
    def free_symbols(self) -> set[Any]:
        residual, variable, lower = self.args
        return (residual.free_symbols - {variable}) | lower.free_symbols

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        residual, variable, _ = self.args
        return (-residual.diff(symbol) / residual.diff(variable)).xreplace({variable: self})

    def standard(self) -> sympy.Expr:
        return sympy.Function("root")(*self.args[:2])


def bound_symbol(stem: str, *others: sympy.Basic, positive: bool = True) -> sympy.Symbol:
    """A variable of integration whose name none of `others` holds."""
    taken = {symbol.name for other in others for symbol in other.atoms(sympy.Symbol)}
    name = next(name for k in range(len(taken) + 1) if (name := f"{stem}{k or ''}") not in taken)
    return sympy.Symbol(name, positive=True) if positive else sympy.Symbol(name, real=True)


def differentiable(expr: sympy.Expr) -> sympy.Expr:
    """`expr` with incomplete gamma functions that have derivatives in their shape."""
    expr = expr.replace(GammaP, lambda a, z: LowerGamma(0, a, z) / sympy.gamma(a))
    return expr.replace(GammaQ, lambda a, z: UpperGamma(0, a, z) / sympy.gamma(a))


def readable(expr: sympy.Expr) -> sympy.Expr:
    """`expr` in SymPy's own functions."""
    private = (Baseline, PartialGamma, Rounded, Root, NormalCdf)
    return expr.replace(lambda node: isinstance(node, private), lambda node: node.standard())


def is_sample_sum(expr: sympy.Basic) -> bool:
    """Whether `expr` is a sum over observations."""
    return isinstance(expr, sympy.Sum) and len(expr.limits) == 1 and expr.function.has(sympy.Indexed)
