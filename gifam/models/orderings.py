"""Stochastic orderings between two distributions."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.models.distribution import Distribution

_HAZARDS = np.concatenate([np.geomspace(1e-100, 1e-4, 300), np.geomspace(1e-4, 230, 1500)])
_SLACK = 1e-9


@dataclass(frozen=True)
class Ordering:
    """Whether one ordering holds. If not, `counterexample` is the x, or the two x, at which it fails."""

    holds: bool
    counterexample: tuple[float, ...] | None = None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True, repr=False)
class Orderings:
    """Whether the first distribution is the smaller in each order. Each implies those before it."""

    usual: Ordering
    hazard_rate: Ordering
    likelihood_ratio: Ordering

    def to_dict(self) -> dict[str, Any]:
        """The three verdicts, as plain data."""
        return asdict(self)

    def __repr__(self) -> str:
        lines = (
            f"{name:17}{'holds' if order else 'fails: ' + order.reason}" for name, order in vars(self).items()
        )
        return "\n".join(lines)


def orderings(first: Distribution, second: Distribution) -> Orderings:
    """Check whether `first` is smaller than `second` in the usual, hazard-rate and likelihood-ratio orders.

    The check is numerical: on a fine grid, out to where each tail of either distribution is 1e-100.

    Examples
    --------
    >>> import gifam
    >>> gied = gifam.model("gied")
    >>> orderings(gied(alpha=3, lam=1), gied(alpha=2, lam=1))
    usual            holds
    hazard_rate      holds
    likelihood_ratio holds
    """
    for dist in (first, second):
        if not isinstance(dist, Distribution) or dist._shape:
            raise InputError("orderings compares two distributions, each with one value for each parameter.")
    x = np.unique(np.concatenate([first._at_hazard(_HAZARDS), second._at_hazard(_HAZARDS)]))
    x = x[(np.abs(x) < 1e300) & (np.abs(x) > 1e-300) & (x != first._origin) & (x != second._origin)]
    with np.errstate(all="ignore"):
        # Log odds keep the order of the two F, and their digits in both tails.
        odds = [dist.logcdf(x) - dist.logsf(x) for dist in (first, second)]
        rates = [dist._log("loghazard", x) for dist in (first, second)]
        usual = _pointwise(x, odds, "S", [dist.sf(x) for dist in (first, second)], "above")
        hazard = _pointwise(x, rates, "hazard", [np.exp(rate) for rate in rates], "below")
        return Orderings(usual, hazard, _monotone(x, first.logpdf(x), second.logpdf(x)))


def _excess(a: Floats, b: Floats) -> Floats:
    """How far a lies above b beyond rounding error; 0 where that cannot be told."""
    slack = _SLACK * (1 + np.minimum(np.abs(a), np.abs(b)))
    return np.nan_to_num(np.maximum(a - b - slack, 0), nan=0.0, posinf=1e300)


def _clearest(excess: Floats) -> int:
    """The failure that is easiest to see: near the middle of the grid, among those that are not marginal."""
    clear = np.flatnonzero(excess >= min(0.05, excess.max() / 2))
    return int(clear[np.argmin(np.abs(clear - excess.size // 2))])


def _pointwise(x: Floats, logs: list[Floats], name: str, shown: list[Floats], side: str) -> Ordering:
    excess = _excess(logs[1], logs[0])
    if not excess.any():
        return Ordering(True)
    i = _clearest(excess)
    reason = f"at x = {x[i]:.6g} the first {name}, {shown[0][i]:.9g}, is {side} the second, {shown[1][i]:.9g}"
    return Ordering(False, (float(x[i]),), reason)


def _monotone(x: Floats, first: Floats, second: Floats) -> Ordering:
    ratio, slack = second - first, _SLACK * (1 + np.minimum(np.abs(first), np.abs(second)))
    known = ~np.isnan(ratio)
    x, ratio, slack = x[known], ratio[known], slack[known]
    excess = _excess(np.maximum.accumulate(ratio - slack), ratio + slack)
    if not excess.any():
        return Ordering(True)
    later = _clearest(excess)
    higher = np.flatnonzero(
        _excess((ratio - slack)[:later], (ratio + slack)[later]) >= min(0.05, excess[later] / 2)
    )
    pair = float(x[higher[-1]]), float(x[later])
    reason = (
        f"log(second f / first f) falls from {ratio[higher[-1]]:.6g} at x = {pair[0]:.6g} "
        f"to {ratio[later]:.6g} at x = {pair[1]:.6g}"
    )
    return Ordering(False, pair, reason)
