"""A model's functions and their derivatives, as a reader would write them."""

from collections.abc import Callable, Sequence

import sympy

from .calculus import slope, split_log
from .construct import PROBABILITY, X_PREVIOUS, Family, X
from .declaration import DeclarationError
from .special import standard


def _pdf(cdf: sympy.Expr) -> sympy.Expr:
    return sympy.powsimp(slope(cdf, X), combine="exp")


def _log_spacing(cdf: sympy.Expr) -> sympy.Expr:
    return sympy.log(cdf - cdf.subs(X, X_PREVIOUS))


QUANTITIES: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "cdf": lambda cdf: cdf,
    "sf": lambda cdf: 1 - cdf,
    "pdf": _pdf,
    "logcdf": split_log,
    "logsf": lambda cdf: split_log(1 - cdf),
    "logpdf": lambda cdf: split_log(_pdf(cdf)),
    "hazard": lambda cdf: sympy.powsimp(_pdf(cdf) / (1 - cdf), combine="exp"),
    "cumhazard": lambda cdf: -split_log(1 - cdf),
    "reversed_hazard": lambda cdf: sympy.powsimp(_pdf(cdf) / cdf, combine="exp"),
    "log_spacing": _log_spacing,
    "squared_error": lambda cdf: (cdf - PROBABILITY) ** 2,
}


def expression(family: Family, quantity: str, wrt: Sequence[str] = ()) -> sympy.Expr:
    """One of `QUANTITIES`, differentiated in turn in each parameter (or x) that `wrt` names."""
    symbols = {symbol.name: symbol for symbol in (X, *family.parameters)}
    expr = standard(QUANTITIES[quantity](family.cdf))
    for name in wrt:
        if name not in symbols:
            raise DeclarationError(f"Cannot differentiate in {name!r}. Choose from: {', '.join(symbols)}.")
        expr = sympy.diff(expr, symbols[name])
    return expr
