"""The quantile function in closed form, where the formula can be undone one operation at a time."""

from collections.abc import Callable

import sympy

from .probes import Probes
from .survey import GRID, Survey

# A quantile is asked for by its cumulative hazard -log(1 - p), which holds both tails to full accuracy.
HAZARD = sympy.Symbol("_hazard", positive=True)

_INVERSES: dict[type, Callable[[sympy.Expr], sympy.Expr]] = {
    sympy.exp: lambda value: sympy.expand_log(sympy.log(value)),
    sympy.log: sympy.exp,
    sympy.sin: sympy.asin,
    sympy.cos: sympy.acos,
    sympy.tan: sympy.atan,
    sympy.asin: sympy.sin,
    sympy.acos: sympy.cos,
    sympy.atan: sympy.tan,
}


def closed_form(survey: Survey) -> tuple[sympy.Expr, Probes] | None:
    """The survey's variable as a function of HAZARD, and the probes on which that was confirmed."""
    solution = _solve(1 - survey.cdf, sympy.exp(-HAZARD), survey.variable)
    if solution is None or solution.has(sympy.I, sympy.zoo, sympy.nan):
        return None
    probes = Probes([{**setting, HAZARD: t} for setting in survey.settings for t in GRID[:-1]])
    found = [(i, estimate.value) for i, estimate in enumerate(probes.exact(solution)) if estimate.known]
    ordinary = [(i, value) for i, value in found if i < len(GRID) - 1 and 1e-6 < probes.points[i][HAZARD] < 9]
    back = Probes([{**probes.points[i], survey.variable: value} for i, value in ordinary])
    if len(ordinary) < 6 or not back.vanishes(1 - survey.cdf - sympy.exp(-HAZARD)):
        return None  # the wrong branch of a root or an angle
    return solution, probes.only([i for i, value in found if 1e-300 < abs(value) < 1e300])


def _solve(expr: sympy.Expr, value: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The `x` at which `expr` equals `value`."""
    while expr != x:
        if expr.is_Add or expr.is_Mul:
            constant, rest = expr.as_independent(x, as_Add=expr.is_Add)
            value = value - constant if expr.is_Add else value / constant
            if rest.func == expr.func:
                return _solve_ratio(rest, value, x)
            expr = rest
        elif expr.is_Pow and not expr.exp.has(x):
            expr, value = expr.base, value ** (1 / expr.exp)
        elif expr.is_Pow and not expr.base.has(x):
            expr, value = expr.exp, sympy.log(value) / sympy.log(expr.base)
        elif expr.func in _INVERSES:
            expr, value = expr.args[0], _INVERSES[expr.func](value)
        else:
            return None
    return value


def _solve_ratio(expr: sympy.Expr, value: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """Where `expr` is (a*u + b)/(c*u + d) in one inner expression u, solve for u and go on."""
    u = sympy.Symbol("_inner")
    for inner in list(dict.fromkeys(sympy.preorder_traversal(expr)))[1:]:
        if not inner.has(x) or (outer := expr.subs(inner, u)).has(x) or not outer.is_rational_function(u):
            continue
        top, bottom = (sympy.Poly(part, u) for part in sympy.fraction(sympy.together(outer)))
        if max(top.degree(), bottom.degree()) == 1:
            solved = (bottom.nth(0) * value - top.nth(0)) / (top.nth(1) - bottom.nth(1) * value)
            return _solve(inner, solved, x)
    return None
