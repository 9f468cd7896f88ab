"""The k-th smallest of n independent lifetimes."""

from typing import Any

import numpy as np
from scipy import special

from gifam.data.values import Floats
from gifam.models.distribution import Distribution


class OrderStatistic(Distribution):
    """Its F is the incomplete beta function of the parent's F."""

    def __init__(self, parent: Distribution, k: int, n: int) -> None:
        self._parent, self._k, self._n = parent, k, n
        self._shape, self._origin = parent._shape, parent._origin

    def _inside(self, quantity: str, x: Floats) -> Floats:
        below, above = self._k, self._n - self._k + 1
        logcdf, logsf = (np.minimum(self._parent._inside(name, x), 0) for name in ("logcdf", "logsf"))
        with np.errstate(all="ignore"):
            if quantity == "logcdf":
                return _log_beta_cdf(below, above, logcdf, logsf)
            if quantity == "logsf":
                return _log_beta_cdf(above, below, logsf, logcdf)
            logpdf = self._parent._inside("logpdf", x) - special.betaln(below, above)
            logpdf = (
                logpdf
                + ((below - 1) * logcdf if below > 1 else 0)
                + ((above - 1) * logsf if above > 1 else 0)
            )
            if quantity == "logpdf":
                return logpdf
            return logpdf - self._inside("logsf" if quantity == "loghazard" else "logcdf", x)

    def _at_hazard(self, hazard: Any) -> Floats:
        below, above = self._k, self._n - self._k + 1
        cdf, sf, early = -np.expm1(-hazard), np.exp(-hazard), hazard < 0.7
        # The parent's F and S, each solved from the smaller tail.
        lower = np.where(early, special.betaincinv(below, above, cdf), special.betainccinv(below, above, sf))
        upper = np.where(early, special.betainccinv(above, below, cdf), special.betaincinv(above, below, sf))
        with np.errstate(divide="ignore"):
            spent = np.where(lower < 0.5, -np.log1p(-lower), -np.log(upper))
            # Far out, SciPy's inverses give NaN, and the first term of the series is all that counts.
            near = (np.log(cdf) + np.log(below) + special.betaln(below, above)) / below
            far = (hazard - np.log(above) - special.betaln(below, above)) / above
        negligible = 40 + np.log(self._n)
        spent = np.where(-near > negligible, np.exp(near), spent)
        spent = np.where((far > negligible) | (hazard > 700), far, spent)
        return self._parent._at_hazard(np.maximum(spent, 1e-308))

    def _element(self, index: tuple[int, ...]) -> Distribution:
        return OrderStatistic(self._parent._element(index), self._k, self._n)

    def __repr__(self) -> str:
        return f"{self._parent!r}.order_statistic({self._k}, {self._n})"


def _log_beta_cdf(a: int, b: int, log_p: Floats, log_q: Floats) -> Floats:
    """log I_p(a, b), from log p and log(1 - p)."""
    p, q = np.exp(log_p), np.exp(log_q)
    tail = np.where(p < 0.5, special.betainc(a, b, p), special.betaincc(b, a, q))
    other = np.where(p < 0.5, special.betaincc(a, b, p), special.betainc(b, a, q))
    result = np.where(tail < 0.5, np.log(tail), np.log1p(-other))
    tiny = tail < 1e-290
    if not tiny.any():
        return result
    fraction = np.ones_like(p)  # DLMF 8.17.22, which converges fast this far from the mean
    for m in np.arange(20.0, -1, -1):
        fraction = 1 + (m + 1) * (b - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2)) * p / fraction
        fraction = 1 - (a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1)) * p / fraction
    return np.where(tiny, a * log_p + b * log_q - np.log(a * fraction) - special.betaln(a, b), result)
