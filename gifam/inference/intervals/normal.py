"""The delta method, and limits from an estimate and its standard error. All take and give arrays."""

import math
import numbers
from statistics import NormalDist
from typing import Any

import numpy as np

from gifam.core.elementwise import exp
from gifam.data.values import Floats
from gifam.errors import InputError

Limits = tuple[Floats, Floats]
NORMAL_METHODS = ("wald", "log", "logit")


def checked_level(level: Any) -> float:
    """`level`, if it is a probability."""
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise InputError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}.")
    return float(level)


def critical_value(level: float) -> float:
    """The z that leaves (1 - level)/2 in each tail of the standard normal distribution."""
    return -NormalDist().inv_cdf((1 - level) / 2)


def delta_se(gradient: Floats, covariance: Floats) -> Floats:
    """The standard errors for gradients (..., k) and covariances (..., k, k).

    A coordinate without a variance, as on a boundary, spoils only the targets that depend on it.
    """
    with np.errstate(all="ignore"):
        variance = np.asarray(_quadratic_form(gradient, covariance))
        if ((variance > 1e-280) & (variance < np.inf)).all():
            return np.sqrt(variance)
        # The square of a gradient may leave the range of a double when the standard error does not.
        gradient = np.where(np.diagonal(covariance, 0, -2, -1) == 0, 0.0, gradient)
        size = np.abs(gradient).max(axis=-1)
        unit = np.where(gradient == 0, 0.0, gradient / size[..., None])
        weights = unit[..., :, None] * unit[..., None, :]
        return size * np.sqrt(np.where(weights == 0, 0.0, weights * covariance).sum(axis=(-2, -1)))


def _quadratic_form(vector: Floats, matrix: Floats) -> Any:
    """Entry by entry, which for many small matrices takes a third of the time of einsum."""
    size = vector.shape[-1]
    if vector.size < 100 * size:
        return np.einsum("...i,...ij,...j->...", vector, matrix, vector)
    return sum(
        vector[..., i] * sum(matrix[..., i, j] * vector[..., j] for j in range(size)) for i in range(size)
    )


def wald(estimate: Any, se: Any, level: float) -> Limits:
    """estimate -+ z*se, unclipped."""
    with np.errstate(all="ignore"):
        reach = critical_value(level) * np.asarray(se)
        return estimate - reach, estimate + reach


def log(estimate: Any, se: Any, level: float) -> Limits:
    """estimate * exp(-+ z*se/estimate): Wald's limits for the logarithm."""
    with np.errstate(all="ignore"):
        factor = exp(critical_value(level) * np.where(se == 0, 0.0, np.divide(se, estimate)))
        return estimate / factor, estimate * factor


def logit(estimate: Any, se: Any, level: float) -> Limits:
    """Wald's limits for log(p/(1 - p)). An estimate that has rounded to 0 or 1 is its own limit."""
    with np.errstate(all="ignore"):
        rest = 1 - np.asarray(estimate)
        reach = critical_value(level) * np.where(estimate * rest == 0, 0 * se, se / (estimate * rest))
        return estimate / (estimate + rest * np.exp(reach)), estimate / (estimate + rest * np.exp(-reach))


def method_within(bounds: tuple[float, float]) -> str:
    """The one of NORMAL_METHODS whose limits stay within `bounds`."""
    if bounds == (0, 1):
        return "logit"
    return "wald" if bounds == (-math.inf, math.inf) else "log"


def normal_limits(method: str, estimate: Any, se: Any, level: float) -> Limits:
    """The limits by one of NORMAL_METHODS."""
    return {"wald": wald, "log": log, "logit": logit}[method](estimate, se, level)
