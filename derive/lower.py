"""From SymPy's stable forms to machine operations."""

import math
from collections.abc import Sequence
from functools import reduce

import sympy

from . import primitives as p
from .construct import X
from .declaration import DeclarationError
from .graph import ONE, Graph, Value

# The core's name for each function that takes its arguments as they are.
_DIRECT: dict[type, str] = {
    p.Log: "log",
    p.Log1p: "log1p",
    p.LogPair: "log_pair",
    p.Log1pGap: "log1p_gap",
    p.Expm1: "expm1",
    p.Decay: "decay",
    p.Rise: "rise",
    p.Magnitude: "magnitude",
    p.LogAddExp: "log_add_exp",
    p.IfLess: "if_less",
    p.LogNormalCdf: "log_normal_cdf",
    sympy.loggamma: "log_gamma",
    sympy.gamma: "gamma",
    sympy.polygamma: "polygamma",
    **{f: f.__name__ for f in (sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan)},
    **{f: f.__name__ for f in (sympy.asinh, sympy.erf)},
}
# Functions of w that the core computes from u = exp(w) alone.
_OF_EXP: dict[type, str] = {
    p.RiseSlope: "rise_slope",
    p.CappedExp: "capped",
    p.AtanOfExp: "atan",
    p.AsinhOfExp: "asinh",
    p.Logistic: "share",
    p.LogisticTail: "other_share",
}
# Those that need w too, where u underflows or overflows.
_OF_BOTH: dict[type, str] = {p.LogRise: "log_rise", p.Softplus: "softplus"}
_MAX_WHOLE_POWER = 16
_LEAST_REMAINDER = 1e-3  # of a LogDifference


class Lowering:
    """The values of expressions in one generated function.

    The function receives the logarithm of each of `positive`, and the other `parameters` as they are.
    Unless it is `guarded`, it may give an infinity or a NaN where only a step on the way is out of range.
    """

    def __init__(
        self, parameters: Sequence[sympy.Symbol], positive: Sequence[sympy.Symbol], guarded: bool = True
    ) -> None:
        self.graph = graph = Graph()
        self._guarded = guarded
        self.coordinates = [graph.node("leaf", text=f"theta[{i}]") for i in range(len(parameters))]
        self._x, self._log_x, self._inverse_x = (
            graph.node("leaf", text=column, varies=True) for column in ("x", "log_x", "inverse_x")
        )
        self._values: dict[sympy.Expr, Value] = {X: self._x, p.Log(X): self._log_x}
        self._exponentials: dict[sympy.Expr, tuple[sympy.Expr, Value]] = {}
        for parameter, coordinate in zip(parameters, self.coordinates, strict=True):
            if parameter in positive:
                self._values[p.Log(parameter)] = coordinate
                origin = p.Exp(p.Log(parameter), evaluate=False)
                self._values[parameter] = graph.node("exp", coordinate, origin=origin)
            else:
                self._values[parameter] = coordinate

    def __call__(self, expr: sympy.Expr) -> Value:
        if expr not in self._values:
            self._values[expr] = self._lower(expr)
        return self._values[expr]

    def _lower(self, expr: sympy.Expr) -> Value:
        graph = self.graph
        if expr.is_number:
            return Value(float(expr))
        if expr.is_Add:
            return graph.add(map(self, expr.args))
        if expr.is_Mul:
            return reduce(graph.multiply, map(self, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return graph.power(self(expr.base), int(expr.exp))
        if expr.is_Pow and (2 * expr.exp).is_Integer:
            root = graph.node(
                "sqrt", self(expr.base), origin=sympy.Pow(expr.base, sympy.S.Half, evaluate=False)
            )
            return graph.power(root, int(2 * expr.exp))
        if expr.is_Pow:
            return self(p.Exp(expr.exp * p.Log(expr.base)))
        if isinstance(expr, p.Group):
            return self(expr.args[0])
        if expr.func in _OF_EXP:
            return graph.node(_OF_EXP[expr.func], self(p.Exp(expr.args[0])), origin=expr)
        if expr.func in _OF_BOTH:
            w = expr.args[0]
            return graph.node(_OF_BOTH[expr.func], self(p.Exp(w)), self(w), origin=expr)
        if isinstance(expr, p.Exp | sympy.exp):
            return self._exp(expr.args[0])
        if isinstance(expr, p.Largest):
            return reduce(lambda a, b: graph.node("larger", a, b), map(self, expr.args))
        if isinstance(expr, p.LogDifference):
            a, b, excess = map(self, expr.args)
            difference = graph.node("unless_below", graph.add([a, b.times(-1)]), a.times(_LEAST_REMAINDER))
            return graph.node("log_pair", difference, excess, origin=p.Log(expr.args[0] - expr.args[1]))
        if isinstance(expr, p.LogGammaTail):
            return graph.node("log_gamma_tail", *map(self, expr.args), origin=expr)
        if expr.func not in _DIRECT:
            raise DeclarationError(f"The function {expr.func.__name__} cannot be compiled.")
        return graph.node(_DIRECT[expr.func], *map(self, expr.args), origin=expr)

    def _exp(self, w: sympy.Expr) -> Value:
        """exp(w), by the cheapest route. Whatever the route, its derivative is taken through w."""
        return self.graph.node("same", self._exp_route(w), origin=p.Exp(w, evaluate=False))

    def _exp_route(self, w: sympy.Expr) -> Value:
        graph = self.graph
        fixed, varying = w.as_independent(X, as_Add=True)
        number, rest = w.as_coeff_Mul()
        if number < 0 and (isinstance(rest, p.Exp) or rest == X):
            return graph.node("decay", self(-w))
        whole_powers = self._whole_powers(varying or fixed)
        if whole_powers is not None:
            degree = math.gcd(*(power for _, power in whole_powers))
            if degree > 1 and varying:  # (x/s)**2 is finite where x**2 and s**2 are not
                return graph.power(self(p.Exp(sympy.expand_mul(w / degree, deep=False))), degree)
            factors = [self._undo_log(logarithm, power) for logarithm, power in whole_powers]
            constant = self(p.Exp(fixed)) if varying else Value(math.exp(w.as_coeff_Add()[0]))
            return reduce(graph.multiply, factors, constant)
        decays = [
            t
            for t in sympy.Add.make_args(varying)
            if isinstance(t.as_coeff_Mul()[1], p.Exp) and t.as_coeff_Mul()[0] < 0
        ]
        if decays and not self._guarded and self._whole_powers(varying - decays[0]) is not None:
            return graph.multiply(self(p.Exp(w - decays[0])), self(p.Exp(decays[0])))
        # Exponentials that differ by a fixed factor share one call.
        for sign in (1, -1) if varying else ():
            if sign * varying in self._exponentials:
                other, value = self._exponentials[sign * varying]
                return graph.multiply(self(p.Exp(fixed - sign * other)), graph.power(value, sign))
        value = graph.node("exp", self(w))
        self._exponentials[varying] = fixed, value
        return value

    def _whole_powers(self, w: sympy.Expr) -> list[tuple[sympy.Expr, int]] | None:
        """`w` as small whole multiples of logarithms that can be undone, if it is that."""
        terms = [term.as_coeff_Mul()[::-1] for term in sympy.Add.make_args(w.as_coeff_Add()[1])]
        for logarithm, power in terms:
            if not (power.is_Integer and abs(power) <= _MAX_WHOLE_POWER):
                return None
            if not isinstance(logarithm, p.Log | p.LogPair | p.Softplus | p.LogRise | p.IfLess):
                return None
        # A quotient of factors that both overflow, or both underflow, would be NaN.
        quotient = len(terms) > 1 and any(power < 0 and f != p.Log(X) for f, power in terms)
        if (quotient and self._guarded) or (not w.has(X) and [power for _, power in terms] != [1]):
            return None
        return [(logarithm, int(power)) for logarithm, power in terms]

    def _undo_log(self, logarithm: sympy.Expr, power: int) -> Value:
        graph, argument = self.graph, logarithm.args[0]
        if logarithm == p.Log(X):
            return graph.power(self._x if power > 0 else self._inverse_x, abs(power))
        if isinstance(logarithm, p.Log | p.LogPair):
            value = self(argument)
        elif isinstance(logarithm, p.Softplus):
            value = graph.add([ONE, self(p.Exp(argument))])
        elif isinstance(logarithm, p.LogRise):
            value = graph.node("rise", self(p.Exp(argument)))
        else:
            a, b, *branches = logarithm.args
            value = graph.node("if_less", self(a), self(b), *(self(p.Exp(branch)) for branch in branches))
        return graph.power(value, power)
