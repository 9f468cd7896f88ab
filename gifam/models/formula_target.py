"""A target that is a formula in the parameters."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy
from scipy import special

from gifam.data.values import Floats
from gifam.derive.declaration import DeclarationError
from gifam.derive.parse import parse
from gifam.derive.special import NormalCdf
from gifam.derive.survey import canonical
from gifam.errors import InputError
from gifam.models.named import resolve

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Mul: lambda *factors: reduce(np.multiply, factors),
    sympy.Pow: np.power,
    sympy.Abs: np.abs,
    sympy.sign: np.sign,
    sympy.polygamma: lambda order, z: special.polygamma(int(order), z),
    NormalCdf: special.ndtr,
    **{getattr(sympy, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan")},
    **{getattr(sympy, "a" + name): getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh")},
    **{getattr(sympy, name): getattr(special, name) for name in ("erf", "gamma")},
}


@lru_cache(maxsize=128)
def formula_target(
    names: tuple[str, ...], logged: tuple[bool, ...], real: tuple[str, ...], text: str, others: str
) -> tuple[tuple[float, float], Callable[[Floats], tuple[Floats, Floats]]]:
    """The range of the formula, and its jet in coordinates that are the logarithms of the `logged` names."""
    symbols = {n: sympy.Symbol(n, real=True) if n in real else sympy.Symbol(n, positive=True) for n in names}

    def symbol(alias: str) -> sympy.Symbol:
        name = resolve(alias, names)
        if name is None:
            raise DeclarationError(f"{alias!r} is not a parameter")
        return symbols[name]

    try:
        expr = canonical(parse(text, symbol, factors=names))
    except DeclarationError as error:
        raise InputError(
            f"Cannot read the target {text[:80]!r}. A target is a parameter ({', '.join(names)}), "
            f"a formula in those, {others}. {error}"
        ) from None
    for function in expr.atoms(sympy.Function):
        if function.func not in _FUNCTIONS:
            raise InputError(
                f"The target {text!r} holds an incomplete gamma function, which targets cannot use."
            )
    rates = [sympy.diff(expr, s) * (s if log else 1) for s, log in zip(symbols.values(), logged, strict=True)]

    def jet(theta: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            columns = np.moveaxis(theta, -1, 0)
            at = {
                s: np.exp(c) if log else c
                for s, c, log in zip(symbols.values(), columns, logged, strict=True)
            }
            value, *gradient = (_evaluate(part, at) + np.zeros(theta.shape[:-1]) for part in (expr, *rates))
        return value, np.stack(gradient, axis=-1)

    return _bounds(expr), jet


def _bounds(expr: sympy.Expr) -> tuple[float, float]:
    if not expr.is_nonnegative:
        return -math.inf, 0.0 if expr.is_nonpositive else math.inf
    below_one = sympy.together(1 - expr).is_nonnegative or (
        isinstance(expr, sympy.exp) and expr.exp.is_nonpositive
    )
    return 0.0, 1.0 if below_one or isinstance(expr, NormalCdf) else math.inf


def _evaluate(expr: sympy.Expr, at: dict[sympy.Symbol, Floats]) -> Any:
    if expr.is_Symbol:
        return at[expr]
    if expr.is_number:
        return np.float64(expr)
    return _FUNCTIONS[expr.func](*(_evaluate(argument, at) for argument in expr.args))
