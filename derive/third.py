"""Third derivatives in the kernel's coordinates, for bias corrections.

They are wanted at a few hundred points, once, so they are evaluated in mpmath and need no compiler.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import sympy

from .construct import X, construct
from .declaration import Declaration
from .expressions import QUANTITIES
from .probes import Probes
from .special import GammaP, GammaQ, IncompleteGamma, Numeric
from .survey import canonical

_PRECISIONS = (110, 400, 1600, 6400)  # bits: a point goes on to the next where terms cancel
_NEEDED_BITS = 36

Indices = tuple[int, ...]


class GammaIntegral(Numeric):
    """GammaIntegral(a, z, upper, order): an incomplete gamma function, differentiated `order` times in a."""

    @staticmethod
    def numeric(a: Any, z: Any, upper: Any, order: Any) -> Any:
        context, tail = z.context, GammaQ if upper else GammaP
        return context.diff(lambda shape: tail.numeric(shape, z) * context.gamma(shape), a, int(order))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, z, upper, order = self.args
        if argindex == 1:
            return GammaIntegral(a, z, upper, order + 1)
        return (-1) ** upper * sympy.log(z) ** order * z ** (a - 1) * sympy.exp(-z)


@lru_cache(maxsize=32)
def _derived(
    declaration: Declaration, quantity: str, logged: tuple[bool, ...]
) -> tuple[tuple[sympy.Symbol, ...], dict[Indices, sympy.Expr]]:
    family = construct(declaration)
    expr = QUANTITIES[quantity](canonical(family.cdf)).replace(
        lambda e: isinstance(e, IncompleteGamma),
        lambda e: GammaIntegral(*e.args, int(isinstance(e, GammaQ)), 0) / sympy.gamma(e.args[0]),
    )
    found: dict[Indices, sympy.Expr] = {(): expr}
    for order in (1, 2, 3):
        for indices in combinations_with_replacement(range(len(logged)), order):
            symbol = family.parameters[indices[-1]]
            found[indices] = found[indices[:-1]].diff(symbol) * (symbol if logged[indices[-1]] else 1)
    return family.parameters, found


def third_derivatives(
    declaration: Declaration,
    quantity: str,
    logged: tuple[bool, ...],
    values: Sequence[float],
    free: Sequence[int],
    xs: Sequence[float],
) -> dict[Indices, list[float]]:
    """For each increasing triple of `free` coordinates, that derivative of "logpdf" or "logsf" at each x.

    `values` are the parameters themselves. A derivative that is out of reach is NaN.
    """
    symbols, derivatives = _derived(declaration, quantity, logged)
    setting = dict(zip(symbols, values, strict=True))
    columns = {indices: [math.nan] * len(xs) for indices in combinations_with_replacement(sorted(free), 3)}
    pending = list(range(len(xs)))
    for bits in _PRECISIONS:
        probes = Probes([{**setting, X: xs[i]} for i in pending], bits)
        for indices, column in columns.items():
            for i, estimate in zip(pending, probes.exact(derivatives[indices]), strict=True):
                if estimate.error < -_NEEDED_BITS or estimate.bits > _NEEDED_BITS:
                    column[i] = float(estimate.value)
        pending = [i for i in pending if any(math.isnan(column[i]) for column in columns.values())]
        if not pending:
            break
    return columns
