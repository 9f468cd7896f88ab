"""Logarithms and slopes that keep a formula's factors apart."""

from functools import lru_cache

import sympy

from .algebra import factored


def split_log(expr: sympy.Expr) -> sympy.Expr:
    """The logarithm of a positive `expr`: products become sums, and powers become products."""
    if isinstance(expr, sympy.exp):
        return expr.exp
    if expr.is_Pow and not (expr.exp.is_even and _may_be_negative(expr.base)):
        return expr.exp * split_log(expr.base)
    if not expr.is_Mul:
        return sympy.log(expr)
    doubtful = [factor for factor in expr.args if _may_be_negative(factor)]
    if len(doubtful) < 2:  # a lone factor of unknown sign has the sign of the whole
        doubtful = []
    logs = [split_log(factor) for factor in expr.args if factor not in doubtful]
    return sympy.Add(*logs) + sympy.log(sympy.Mul(*doubtful))


def _may_be_negative(expr: sympy.Expr) -> bool:
    if expr.is_Pow and not expr.exp.is_integer:
        return False  # or it would not be real
    return not expr.is_positive


@lru_cache(maxsize=512)
def slope(expr: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The derivative in `x`, as a product wherever the chain rule or a common factor makes it one."""
    if not expr.has(x):
        return sympy.S.Zero
    if expr == x:
        return sympy.S.One
    if expr.is_Add:
        return factored(sympy.Add(*(slope(term, x) for term in expr.args)), x)
    if expr.is_Mul:
        factors = expr.args
        terms = (sympy.Mul(*factors[:i], slope(f, x), *factors[i + 1 :]) for i, f in enumerate(factors))
        return factored(sympy.Add(*terms), x)
    if expr.is_Pow:
        base, exponent = expr.args
        rate = exponent * slope(base, x) / base + slope(exponent, x) * sympy.log(base)
        return expr * factored(rate, x)
    moving = [(i, argument) for i, argument in enumerate(expr.args, 1) if argument.has(x)]
    return sympy.Add(*(expr.fdiff(i) * slope(argument, x) for i, argument in moving))
