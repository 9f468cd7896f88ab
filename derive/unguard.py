"""A stable form without its guards against overflow and underflow.

The result is as accurate wherever it is finite, and far cheaper: most logarithms and exponentials cancel. A
kernel tries it first, and falls back on the guarded form where it gives an infinity or a NaN.
"""

from functools import lru_cache

import sympy

from .algebra import common_factors, fully_factored
from .primitives import (
    LOG_HALF,
    NEGLIGIBLE,
    Decay,
    Exp,
    Group,
    IfLess,
    Log,
    Log1p,
    LogAddExp,
    LogDifference,
    LogPair,
    Rise,
    Scale,
)
from .stabilise import Stabiliser


@lru_cache(maxsize=4096)
def unguarded(expr: sympy.Expr) -> sympy.Expr:
    """`expr`, for arguments that are neither huge nor tiny."""
    if isinstance(expr, Scale):
        return sympy.S.Zero
    if isinstance(expr, IfLess) and expr.args[1] == NEGLIGIBLE:
        return unguarded(expr.args[3])
    if not expr.args or expr.is_number:
        return expr
    arguments = [unguarded(argument) for argument in expr.args]
    if isinstance(expr, LogAddExp):
        return Log(_exp(arguments[0]) + _exp(arguments[1]))
    if expr.func is Exp:
        return _exp(arguments[0])
    if isinstance(expr, IfLess) and expr.args[1] == LOG_HALF and isinstance(arguments[2], Log1p):
        return LogPair(_exp(arguments[3]), arguments[2].args[0])
    return expr.func(*arguments)


def log_complement(tail: sympy.Expr, stable: Stabiliser) -> sympy.Expr | None:
    """log(tail) for a tail 1 - (1 + z)*exp(-u), such as those of the Lindley's kin; or None for any other.

    Its stable form takes a logarithm or a series for each observation. As (1 - exp(-u)) - z*exp(-u) it takes
    neither, and loses digits only far out, where the kernel then gives NaN.
    """
    variable = stable.scene.variable
    factors = sympy.Mul.make_args(common_factors(1 - tail)) if tail.is_Add else ()
    decays = [f for f in factors if isinstance(f, sympy.exp) and f.has(variable)]
    u, rest = -sympy.Add(*(f.exp for f in decays)), sympy.Mul(*(f for f in factors if f not in decays))
    if not (u.is_positive and rest.has(variable)) or rest.has(sympy.Function):
        return None
    z = fully_factored(rest - 1)
    if not z.is_positive:
        return None
    u, z = stable.value(u), stable.value(z)
    return LogDifference(Rise(u), z * Decay(u), -(1 + z) * Decay(u))


def _exp(w: sympy.Expr) -> sympy.Expr:
    """exp(w), with exp(log(a)) as `a` itself, whose derivatives then need no division."""
    factors, rest = [], []
    for term in sympy.Add.make_args(w):
        if term.func is Log and not term.args[0].is_Symbol:
            factors.append(Group(term.args[0]))
        else:
            rest.append(term)
    return sympy.Mul(*factors) * Exp(sympy.Add(*rest))
