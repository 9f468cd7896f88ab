"""A SciPy prior as piecewise polynomials, which compiled code reads thousands of times faster than SciPy."""

import math
from typing import Any

import numpy as np

from gifam.data.values import Floats

_TERMS = 8  # as in the core
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_CHECKS = np.array([-1 + 1e-9, -0.38, 0.0, 0.71, 1 - 1e-9])
_TOLERANCE = 1e-10
_NOTHING = -1e300  # stands for log 0, since the polynomials must be finite


def natural(u: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The parameter at the unbounded coordinate u, and log dp/du."""
    if math.isfinite(low) and math.isfinite(high):
        gap = (high - low) / (1 + np.exp(np.abs(u)))
        log_slope = math.log(high - low) - np.abs(u) - 2 * np.log1p(np.exp(-np.abs(u)))
        return np.where(u < 0, low + gap, high - gap), log_slope
    if math.isfinite(low):
        return low + np.exp(u), u
    return (high - np.exp(-u), -u) if math.isfinite(high) else (u, np.zeros(np.shape(u)))


def unbounded(p: Any, low: float, high: float) -> Floats:
    """The inverse of `natural`; NaN outside the range."""
    p = np.asarray(p, dtype=np.float64)
    with np.errstate(all="ignore"):
        if not (math.isfinite(low) or math.isfinite(high)):
            return p
        u = (np.log(p - low) if math.isfinite(low) else 0) - (np.log(high - p) if math.isfinite(high) else 0)
    return np.where(np.isfinite(u), u, np.nan)


def tabulate(prior: Any, low: float, high: float) -> tuple[Floats, Floats]:
    """The panels' edges, and the coefficients on each of the log density of u."""

    def height(u: Floats) -> tuple[Floats, Floats]:
        """Also the relative error that rounding the parameter puts into its distance from an end."""
        p, log_slope = natural(u, low, high)
        return prior.logpdf(p) + log_slope, 1e-15 * np.abs(p) / np.minimum(p - low, high - p)

    with np.errstate(all="ignore"):
        edges = _outline(prior, low, high)
        heights = height(edges)[0]
        peak = heights[np.isfinite(heights)].max(initial=_NOTHING)
        fit = np.linalg.inv(np.vander(_NODES, increasing=True)).T
        check = np.vander(_CHECKS, _TERMS, increasing=True).T
        starts, ends, done = edges[:-1], edges[1:], []
        for depth in range(40):
            values, noise = height(
                starts[:, None] + (ends - starts)[:, None] * (1 + np.append(_NODES, _CHECKS)) / 2
            )
            finite = np.isfinite(values) & (values > 1e-3 * _NOTHING)
            coefficients = (values[:, :_TERMS] - values[:, :1]) @ fit
            coefficients[:, 0] += values[:, 0]
            error = np.abs(coefficients @ check - values[:, _TERMS:]).max(axis=1)
            # Far below the peak only the trend matters.
            fall = np.abs(peak - values.max(axis=1))
            allowed = (1 + fall) * np.minimum(_TOLERANCE * (1 + (fall / 1e3) ** 2), 1e-4)
            rough = np.where(
                finite.all(axis=1), ~(error < allowed + 30 * noise.max(axis=1)), finite.any(axis=1)
            )
            rough &= depth < 39 and rough.sum() < 2000
            coefficients[~finite.all(axis=1)] = [_NOTHING] + [0] * (_TERMS - 1)
            done.append((starts[~rough], coefficients[~rough]))
            if not rough.any():
                break
            middles = (starts[rough] + ends[rough]) / 2
            starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    starts, coefficients = (np.concatenate(column) for column in zip(*done, strict=True))
    order = np.argsort(starts, kind="stable")
    return np.append(starts[order], edges[-1]), np.ascontiguousarray(coefficients[order])


def _outline(prior: Any, low: float, high: float) -> Floats:
    """First edges: the prior's quantiles, and strides as far as a double resolves the parameter."""
    marks = unbounded(prior.ppf(np.linspace(0.02, 0.98, 13)), low, high)
    marks = marks[np.isfinite(marks)]
    if not (math.isfinite(low) or math.isfinite(high)):
        strides = np.ptp(marks) * 2.0 ** np.arange(-2, 330)
        return np.unique(np.concatenate([marks[0] - strides, marks, marks[-1] + strides]))
    u = np.concatenate([marks, np.arange(-40.0, 41, 2), np.arange(-700.0, 701, 20)])
    p = natural(u, low, high)[0]
    return np.unique(u[np.isfinite(p) & (np.minimum(p - low, high - p) > 1e-8 * np.abs(p) + 1e-305)])
