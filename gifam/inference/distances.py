"""The Kolmogorov-Smirnov, Anderson-Darling and Cramer-von Mises distances from a model to the data.

Each is taken from its definition, on the scale u = F(x) and over the range that the data cover:

    D = sup |Fn - u|
    A2 = n * integral of (Fn - u)**2 / (u * (1 - u))
    W2 = n * integral of (Fn - u)**2

For complete data these are the textbook statistics; for a test stopped early, those of Pettitt and Stephens.
"""

from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.inference.empirical import Empirical
from gifam.inference.rows import Rows
from gifam.models.model import Model

_NODES = 16  # of Gauss and Legendre, across a cell inside which the data do not place the failures


def log_tails(model: Model, theta: Floats, times: Floats, start: float = 0.0) -> tuple[Floats, Floats]:
    """log F and log S, given survival to `start`. A time of zero is the beginning of the support."""
    with np.errstate(all="ignore"):
        logsf = model._evaluate("logsf", theta, times)
        if start > 0:
            logsf = logsf - model._evaluate("logsf", theta, start)
        logsf = np.where(times == 0, 0.0, np.minimum(logsf, 0.0))
        logcdf = np.log(-np.expm1(logsf))
        if start == 0 and logcdf.min() < -700:  # F has underflowed, but its logarithm need not
            logcdf = np.where((logcdf < -700) & (times != 0), model._evaluate("logcdf", theta, times), logcdf)
    return logcdf, logsf


def distances(model: Model, theta: Floats, data: Empirical) -> Floats:
    """D, A2 and W2 for one sample."""
    times, before, after = data.corners()
    return _along(*log_tails(model, theta, times, data.start), before, after, data.n)


def row_distances(model: Model, theta: Floats, rows: Rows, n: int) -> Floats:
    """D, A2 and W2, in the last axis, for rows in increasing order that each have their own theta."""
    width = rows.times.shape[1]
    leaving = np.ones(width) if rows.removals is None else 1 + rows.removals
    failing = 1.0 if rows.failed is None else rows.failed
    after = 1 - np.cumprod(1 - failing / np.cumsum(leaving[::-1])[::-1], axis=-1)
    return _along(*log_tails(model, theta[:, None], rows.times), _previous(after, 0.0), after, n)


def _previous(values: Floats, first: float) -> Floats:
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)


def _along(logcdf: Floats, logsf: Floats, before: Floats, after: Floats, n: int) -> Floats:
    """Fn runs straight from `after` at one corner to `before` at the next: level, unless across a cell."""
    u, level = -np.expm1(logsf), _previous(after, 0.0)
    u_before = _previous(u, 0.0)
    width, near, far = u - u_before, level - u_before, before - u
    with np.errstate(invalid="ignore"):
        squares = width * (near * near + near * far + far * far) / 3
        weighted = (
            _weighted_rise(level, _previous(logcdf, -np.inf), logcdf)
            + _weighted_rise(1 - level, logsf, _previous(logsf, 0.0))
            - width
        )
        sloped = before != level
        if sloped.any():
            cells = (part[sloped] for part in (u_before, width, np.exp(logsf), near, far))
            weighted[sloped] = _across_cells(*cells)
    # Where Fn has reached 1 the integrals go on to u = 1.
    spent, rest = after[..., -1] == 1, np.exp(logsf[..., -1])
    return np.stack(
        [
            np.maximum(np.abs(far), np.abs(after - u)).max(axis=-1),
            n * (weighted.sum(axis=-1) + np.where(spent, -logcdf[..., -1] - rest, 0.0)),
            n * (squares.sum(axis=-1) + np.where(spent, rest**3 / 3, 0.0)),
        ],
        axis=-1,
    )


def _weighted_rise(weight: Floats, low: Floats, high: Floats) -> Any:
    return np.where((weight == 0) | (low == high), 0.0, weight * weight * (high - low))


def _across_cells(start: Floats, width: Floats, rest: Floats, near: Floats, far: Floats) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    on, back = (1 + nodes[:, None]) / 2, (1 - nodes[:, None]) / 2
    with np.errstate(all="ignore"):
        heights = (near * back + far * on) ** 2 / ((start + width * on) * (rest + width * back))
        return np.where(width > 0, width * (weights @ heights) / 2, 0.0)
