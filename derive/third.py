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
from .special import IncompleteGamma, Numeric
from .survey import canonical

_PRECISIONS = (160, 500, 2000)  # bits: a point goes on to the next where terms cancel
_NEEDED_BITS = 30
_MOST_TERMS = 5000

Indices = tuple[int, ...]


class LowerGamma(Numeric):
    """LowerGamma(a, z, rank): the lower incomplete gamma function, differentiated rank - 1 times in a.

    The rank counts from 1, since `Probes` takes an argument of 0 for a cancellation.
    """

    @staticmethod
    def numeric(a: Any, z: Any, rank: Any) -> Any:
        return _in_the_shape(a, z, z.context.prec)[int(rank) - 1]

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, z, rank = self.args
        if argindex == 1:
            return LowerGamma(a, z, rank + 1)
        return sympy.log(z) ** (rank - 1) * z ** (a - 1) * sympy.exp(-z)


@lru_cache(maxsize=1024)
def _in_the_shape(a: Any, z: Any, bits: int) -> list[Any]:
    """The sum of z**(a + n) exp(-z) / (a (a + 1) ... (a + n)), and three derivatives term by term."""
    own = z.context
    term, sums = z ** (a - 1) * own.exp(-z), [own.zero] * 4
    first, second, third = own.log(z), own.zero, own.zero  # the derivatives of the term's logarithm
    for n in range(_MOST_TERMS if z < a + _MOST_TERMS else 0):
        step = 1 / (a + n)
        term, first, second, third = term * z * step, first - step, second + step**2, third - 2 * step**3
        factors = (1, first, first**2 + second, first * (first**2 + 3 * second) + third)
        sums = [total + term * factor for total, factor in zip(sums, factors, strict=True)]
        if term < own.ldexp(sums[0], -bits - 10):
            return sums
    return [own.nan] * 4


class Polygamma(Numeric):
    """Polygamma(rank, a): the derivative of that order of log gamma(a)."""

    @staticmethod
    def numeric(rank: Any, a: Any) -> Any:
        return a.context.psi(int(rank) - 1, a)


def _in_lower_gammas(tail: IncompleteGamma) -> sympy.Expr:
    lower = LowerGamma(*tail.args, 1) / sympy.gamma(tail.args[0])
    return lower if tail.direction > 0 else 1 - lower


@lru_cache(maxsize=32)
def _derived(
    declaration: Declaration, quantity: str, logged: tuple[bool, ...]
) -> tuple[tuple[sympy.Symbol, ...], dict[Indices, sympy.Expr]]:
    family = construct(declaration)
    expr = QUANTITIES[quantity](canonical(family.cdf)).replace(
        lambda e: isinstance(e, IncompleteGamma), _in_lower_gammas
    )
    found: dict[Indices, sympy.Expr] = {(): expr}
    for order in (1, 2, 3):
        for indices in combinations_with_replacement(range(len(logged)), order):
            symbol = family.parameters[indices[-1]]
            found[indices] = found[indices[:-1]].diff(symbol) * (symbol if logged[indices[-1]] else 1)
    return family.parameters, {
        indices: derivative.replace(sympy.polygamma, lambda order, a: Polygamma(order + 1, a))
        for indices, derivative in found.items()
        if len(indices) == 3
    }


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
    triples = combinations_with_replacement(sorted(free), 3)
    columns: dict[Indices, list[float]] = {indices: [math.nan] * len(xs) for indices in triples}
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
