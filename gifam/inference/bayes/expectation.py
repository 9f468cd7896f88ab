"""Means, standard deviations, LINEX estimates and quantiles from weighted values, whether nodes or draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats

_NEGLIGIBLE = 1e-10  # a posterior probability


class Figure(NamedTuple):
    """An estimate, its Monte Carlo error, and a doubt about it or nothing."""

    value: float
    error: float = 0.0
    doubt: str = ""


def log_tilt(values: Floats, order: int = 1, tau: float = 0.0) -> Floats:
    """The logarithm of the size of what is averaged. A value that overflowed counts as the largest double."""
    values = np.clip(values, -1e308, 1e308)
    return np.minimum(-tau * values, 1e300) if tau else order * np.log(np.abs(values))


def expectation(log_weights: Floats, values: Floats, order: int = 1, tau: float = 0.0) -> float:
    """The mean; for `order` 2 the standard deviation; or with `tau`, -log(E exp(-tau g))/tau.

    The weights sum to 1. The result is NaN if the values are NaN on more than a negligible part.
    """
    with np.errstate(all="ignore"):
        log_weights, values = np.ravel(log_weights), np.ravel(values)
        if np.exp(log_weights[np.isnan(values)]).sum() > _NEGLIGIBLE:
            return math.nan
        kept = (log_weights > -np.inf) & ~np.isnan(values)
        log_weights, values = log_weights[kept], np.clip(values[kept], -1e308, 1e308)
        weights = np.exp(log_weights)
        if tau:
            # From the value that matters most, so that nothing overflows and a small tau keeps its digits.
            origin = values[np.argmax(log_weights + log_tilt(values, tau=tau))]
            exponents = -tau * (values - origin)
            terms = np.exp(log_weights + exponents)
            excess = np.where(exponents < 1, weights * np.expm1(exponents), terms - weights).sum()
            if excess > -0.5:
                return float(origin - np.log1p(excess) / tau)
            return float(origin - np.logaddexp.reduce(log_weights + exponents) / tau)
        origin = values[np.argmax(log_weights)]
        mean = origin + weights @ (values - origin)
        if order == 1:
            return float(mean)
        gaps = np.exp(log_weights / 2) * np.abs(values - mean)
        return float(gaps.max() * np.linalg.norm(gaps / gaps.max())) if gaps.max() > 0 else 0.0


def weighted_quantiles(log_weights: Floats, values: Floats, probabilities: Sequence[float]) -> Floats:
    """The least value at which the weights reach each probability."""
    kept = (log_weights > -50) & ~np.isnan(values)
    if not kept.any():
        return np.full(len(probabilities), np.nan)
    order = np.argsort(values[kept])
    reached = np.cumsum(np.exp(log_weights[kept][order]))
    at = np.searchsorted(reached, reached[-1] * np.asarray(probabilities))
    return values[kept][order[np.minimum(at, order.size - 1)]]
