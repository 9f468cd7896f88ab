"""The functions of the log domain.

Each stays opaque to SymPy, has a derivative rule that keeps its digits, and has a `numeric` definition.
An argument named w is the logarithm of a positive quantity: that keeps every derivative of moderate size
where the quantity itself would overflow.
"""

from typing import Any

import sympy

from .special import GammaP, GammaQ, NormalCdf, Numeric, saturating_exp

# Below this logarithm a quantity u is too small to change 1, so log(log1p(u)) and its like equal log(u).
NEGLIGIBLE = -37
# Below this logarithm of its distance from 1, a quantity's own logarithm is taken through that distance.
LOG_HALF = sympy.Rational(-7, 10)


class Primitive(Numeric):
    """Opaque even where its arguments are constants."""

    is_number = False


class Group(Primitive):
    """Its argument. Keeps SymPy from merging a sum into the sum around it."""

    @staticmethod
    def numeric(a: Any) -> Any:
        return a


class Log1pGap(Primitive):
    """z - log(1 + z), for a positive z."""

    @staticmethod
    def numeric(z: Any) -> Any:
        size = z.context.mag(z) if z else 0
        if size < -z.context.prec:
            return z * z / 2
        with z.context.extraprec(max(0, -size) + 10):
            gap = z - z.context.log1p(z)
        return +gap

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        z = self.args[0]
        return Logistic(Log(z))


class Exp(Primitive):
    """exp(w)."""

    numeric = staticmethod(saturating_exp)

    @classmethod
    def eval(cls, w: sympy.Expr) -> sympy.Expr | None:
        if cls is Exp and isinstance(w, Log) and w.args[0].is_Symbol:
            return w.args[0]
        return sympy.exp(w) if w.is_number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self


class Log(Primitive):
    """log(a)."""

    @staticmethod
    def numeric(a: Any) -> Any:
        return a.context.log(a)

    @classmethod
    def eval(cls, a: sympy.Expr) -> sympy.Expr | None:
        if isinstance(a, Exp):
            return a.args[0]
        return sympy.log(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / self.args[0]


class Magnitude(Primitive):
    """abs(a)."""

    numeric = staticmethod(abs)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return IfLess(self.args[0], 0, -1, 1)


class Expm1(Primitive):
    """exp(a) - 1."""

    @staticmethod
    def numeric(a: Any) -> Any:
        return a.context.expm1(a) if abs(a) < 1 else saturating_exp(a) - 1

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Exp(self.args[0])


class Log1p(Primitive):
    """log(1 + a)."""

    @staticmethod
    def numeric(a: Any) -> Any:
        return a.context.log1p(a)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / (1 + self.args[0])


class LogPair(Primitive):
    """log(a), given both `a` and `a - 1` to relative accuracy."""

    @staticmethod
    def numeric(a: Any, excess: Any) -> Any:
        return a.context.log1p(excess) if abs(excess) < 0.5 else a.context.log(a)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, excess = self.args
        return IfLess(Magnitude(excess), sympy.S.Half, argindex - 1, 2 - argindex) / a


class Decay(Primitive):
    """exp(-u), for a positive u."""

    @staticmethod
    def numeric(u: Any) -> Any:
        return saturating_exp(-u)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return -self


class Rise(Primitive):
    """1 - exp(-u), for a positive u."""

    @staticmethod
    def numeric(u: Any) -> Any:
        return -Expm1.numeric(-u)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Decay(*self.args)


class LogDifference(Primitive):
    """LogDifference(a, b, a - b - 1) is log(a - b). A kernel gives NaN where that would lose three digits."""

    @staticmethod
    def numeric(a: Any, b: Any, excess: Any) -> Any:
        return LogPair.numeric(a - b, excess)


class LogRise(Primitive):
    """log(1 - exp(-u)), with u = exp(w)."""

    @staticmethod
    def numeric(w: Any) -> Any:
        u, context = saturating_exp(w), w.context
        if not u:
            return w
        return context.log(-context.expm1(-u)) if u < 1 else context.log1p(-saturating_exp(-u))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return RiseSlope(*self.args)


class RiseSlope(Primitive):
    """u / (exp(u) - 1), with u = exp(w)."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return saturating_exp(w) / Expm1.numeric(saturating_exp(w))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self * (1 - self - CappedExp(*self.args))


class CappedExp(Exp):
    """exp(w), held finite where the `RiseSlope` that it multiplies is zero."""


class Softplus(Primitive):
    """log(1 + exp(w))."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return max(w, 0) + w.context.log1p(saturating_exp(-abs(w)))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Logistic(*self.args)


class Logistic(Primitive):
    """exp(w) / (1 + exp(w))."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return 1 / (1 + saturating_exp(-w))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return self * LogisticTail(*self.args)


class LogisticTail(Primitive):
    """1 / (1 + exp(w))."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return 1 / (1 + saturating_exp(w))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return -self * Logistic(*self.args)


class AtanOfExp(Primitive):
    """atan(exp(w))."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return w.context.atan(saturating_exp(w))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Exp(self.args[0] - Softplus(2 * self.args[0]))


class AsinhOfExp(Primitive):
    """asinh(exp(w))."""

    @staticmethod
    def numeric(w: Any) -> Any:
        return w.context.asinh(saturating_exp(w))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Exp(-Softplus(-2 * self.args[0]) / 2)


class LogAddExp(Primitive):
    """log(exp(a) + exp(b))."""

    @staticmethod
    def numeric(a: Any, b: Any) -> Any:
        return max(a, b) + Softplus.numeric(-abs(a - b))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, b = self.args
        return Logistic(a - b) if argindex == 1 else LogisticTail(a - b)


class Largest(Primitive):
    """The largest of its arguments. It counts as a constant, since it only ever sets a limit or a shift."""

    @staticmethod
    def numeric(*arguments: Any) -> Any:
        return max(arguments)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class Scale(Largest):
    """A shift of logarithms that keeps their exponentials in range, and cancels from the result."""


class IfLess(Primitive):
    """IfLess(a, b, then, otherwise). The branch not taken may be NaN."""

    @staticmethod
    def numeric(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return then if a < b else otherwise


class LogNormalCdf(Primitive):
    """The logarithm of the standard normal distribution function."""

    @staticmethod
    def numeric(z: Any) -> Any:
        return z.context.log(NormalCdf.numeric(z)) if z < 0 else z.context.log1p(-NormalCdf.numeric(-z))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        z = self.args[0]
        return Exp(-(z**2) / 2 - sympy.log(2 * sympy.pi) / 2 - self)


class LogGammaTail(Primitive):
    """LogGammaTail(a, w, upper, order): log P(a, exp(w)), or log Q if `upper`, and its derivatives in a."""

    @staticmethod
    def numeric(a: Any, w: Any, upper: Any, order: Any) -> Any:
        context = w.context
        if order:
            return context.diff(lambda shape: LogGammaTail.numeric(shape, w, upper, 0), a, int(order))
        this, other = (GammaQ, GammaP) if upper else (GammaP, GammaQ)
        tail = this.numeric(a, saturating_exp(w))
        return context.log(tail) if tail < 0.5 else context.log1p(-other.numeric(a, saturating_exp(w)))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, w, upper, order = self.args
        if argindex == 1:
            return LogGammaTail(a, w, upper, order + 1)
        rate = (-1) ** upper * Exp(a * w - Exp(w) - sympy.loggamma(a) - LogGammaTail(a, w, upper, 0))
        return rate if order == 0 else rate * (w - sympy.polygamma(0, a) - LogGammaTail(a, w, upper, 1))
