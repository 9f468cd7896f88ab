"""Integrals over (0, inf) of functions whose tails may be powers: the infinite ones come out infinite."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import AccuracyWarning, warn

_REACH = 690.0  # in the logarithm of the variable
_LEVEL = 1e-12  # a tail that falls more slowly than this cannot be told from one that is level

# Cumulative hazards whose quantiles outline a distribution, from F = 1e-30 to S = 1e-300.
OUTLINE = np.concatenate([10.0 ** np.array([-30, -18, -11, -7, -4.5, -3, -2]), 0.04 * 1.8 ** np.arange(17.0)])


class Rule(NamedTuple):
    """The integral of g(u) * exp(log_integrand(u)) is exp(scale) * sum(weights * g(nodes)), for a gentle g.

    `scale` is infinite where the integral diverges.
    """

    nodes: Floats
    weights: Floats
    scale: float

    def log_total(self) -> float:
        """The logarithm of the integral for g = 1."""
        return self.scale + float(np.log(self.weights.sum())) if np.isfinite(self.scale) else self.scale

    def total(self, values: "Floats | float" = 1.0) -> float:
        """The integral, for g equal to `values` at the nodes."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.scale) * np.sum(self.weights * values))


@cache
def _legendre() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(12)
    return (nodes + 1) / 2, weights / 2


def adapt(log_integrand: Callable[[Floats], Floats], landmarks: Floats) -> Rule:
    """A rule for exp(log_integrand(u)) on (0, inf). `landmarks` are values of u that outline its bulk."""

    def height(s: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(log_integrand(np.exp(s)) + s, nan=-np.inf, posinf=np.inf, neginf=-np.inf)

    inner = np.log(landmarks[(landmarks > 0) & np.isfinite(landmarks)])
    inner = np.unique(np.clip(inner if inner.size else np.zeros(1), -_REACH, _REACH))
    strides = np.concatenate([2.0 ** np.arange(-12, 6), np.arange(50, 2 * _REACH, 50)])
    edges = np.concatenate([inner[0] - strides, inner, inner[-1] + strides])
    edges = np.unique(np.clip(edges, -_REACH, _REACH))
    heights = height(edges)
    alive = np.flatnonzero(heights > -np.inf)
    if alive.size == 0:
        return Rule(np.ones(1), np.ones(1), -np.inf)

    tails = []
    for index, opposite in ((alive[:3][::-1], inner[-1]), (alive[-3:], inner[0])):
        end = edges[index[-1]]
        if abs(end) == _REACH:  # a heavy tail's landmarks may crowd the end, so take points of our own
            s = end - np.sign(end) * np.clip(abs(end - opposite) / 8, 2, 50) * np.array([2, 1, 0])
            far = height(s)
            tails.append(_tail(s, far))
            if far[2] > heights.max() - 20 and 2 * far[1] - far[0] - far[2] > 1e-3 * abs(s[1] - s[0]):
                warn(
                    "Much of an integral lies beyond the range of a double, so it may be wrong.",
                    AccuracyWarning,
                )
        elif index.size == 3 and abs(end - edges[index[1]]) >= 20:
            tails.append(_tail(edges[index], heights[index]))
        else:
            tails.append((float(end), -np.inf))
    for at, size in tails:
        if size == np.inf:
            return Rule(np.exp([at]), np.ones(1), np.inf)
    # Where the integrand ends by underflow, it is its panel and not a power law that holds the rest.
    peak = heights.max()
    first = alive[0] - (alive[0] > 0 and tails[0][1] == -np.inf)
    last = alive[-1] + (alive[-1] + 1 < edges.size and tails[1][1] == -np.inf)
    s, log_weights = _panels(height, edges[first : last + 1])
    s = np.concatenate([s, np.clip([at for at, _ in tails], -_REACH, _REACH)])
    log_weights = np.concatenate([log_weights, [size for _, size in tails]])
    scale = max(peak, log_weights.max())
    kept = log_weights > scale - 60 - np.log(1e6)
    return Rule(np.exp(s[kept]), np.exp(log_weights[kept] - scale), float(scale))


def _tail(s: Floats, heights: Floats) -> tuple[float, float]:
    """The centre and the logarithm of what lies beyond the last of three points, if the tail is a power law.

    With r the distance over which the integrand falls by e, and k the rate at which r grows, the rest is the
    last height times r/(1 - k). That is exact for powers of u and of log u.
    """
    steps = np.abs(np.diff(s))
    with np.errstate(all="ignore"):
        earlier, later = -np.diff(heights) / steps
        if not later > _LEVEL:
            return float(s[-1]), np.inf
        growth = (
            (1 / later - 1 / earlier) / steps.mean() if earlier > 0 and abs(later - earlier) > 1e-13 else 0
        )
    if growth > 0.99:
        return float(s[-1]), np.inf
    reach = (1 / later + max(growth, 0) * steps[1] / 2) / (1 - growth)
    return float(s[2] + np.sign(s[2] - s[1]) * reach), float(heights[2] + np.log(reach))


def _panels(height: Callable[[Floats], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and log weights, halving each panel until its halves agree with it."""
    unit_nodes, unit_weights = _legendre()
    pattern = np.concatenate([unit_nodes, unit_nodes / 2, (1 + unit_nodes) / 2])
    shares = np.log(np.concatenate([unit_weights, unit_weights / 2, unit_weights / 2]))
    starts, widths, order = edges[:-1], np.diff(edges), unit_nodes.size
    nodes, logs, scale = [], [], -np.inf
    for depth in range(30):
        s = starts[:, None] + widths[:, None] * pattern
        terms = height(s) + shares + np.log(widths)[:, None]
        scale = max(scale, terms.max(initial=-1e300))
        with np.errstate(invalid="ignore"):
            parts = np.exp(terms - scale)
            rough = np.abs(parts[:, :order].sum(axis=1) - parts[:, order:].sum(axis=1)) > 1e-12
        rough &= depth < 29 and rough.sum() < 500  # more than that is rounding noise, not shape
        nodes.append(s[~rough, order:].ravel())
        logs.append(terms[~rough, order:].ravel())
        if not rough.any():
            break
        widths = np.tile(widths[rough] / 2, 2)
        starts = np.concatenate([starts[rough], starts[rough] + widths[: rough.sum()]])
    return np.concatenate(nodes), np.concatenate(logs)
