"""Quadrature for what a life test is expected to see, in the cumulative hazard u of its model."""

from typing import NamedTuple

import numpy as np

from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.resampling import Complete, Design, RandomLimits, withdrawals
from gifam.models.model import Model

ORDER = 10  # nodes in a panel
MAX_STAGES = 3000  # of a progressive test that is not Type-II
_MOST_LIMITS = 60
_LAST = 40.0  # e**-40 of the units outlast this
_EARLY = np.exp(-np.array([70.0, 58, 46, 36, 27, 19, 13, 8.5, 5.5, 3.2, 1.5]))
_LATE = np.array([0.6, 1.4, 3, 6, 11, 20, _LAST])


class Expectation(NamedTuple):
    """The expected sum of g over the failures is `failures @ g(x)`, and over the withdrawals likewise.

    `slopes` is the derivative of `withdrawals` in u. `timed` marks the nodes that are set times of
    withdrawal; at the others, withdrawals follow failures. The first ORDER nodes are the earliest panel.
    """

    x: Floats
    failures: Floats
    withdrawals: Floats
    slopes: Floats
    timed: Floats


def expectation(model: Model, theta: Floats, design: Design) -> Expectation:
    """The rule for a test of this design, whose units follow `model` at `theta`."""
    if isinstance(design, Progressive):
        u, failures, leaving, slopes = _by_failures(*withdrawals(design))
        return Expectation(model._quantiles(theta, u), failures, leaving, slopes, np.zeros(u.size))
    limits, counts = _limits(design)
    ends = -model._evaluate("logsf", theta, limits)
    lasting = design.n - counts.sum()
    last = _LAST if lasting > 1e-9 else min(ends.max(), _LAST)
    edges = np.concatenate([_EARLY * min(last, 1), _LATE, ends])
    u, weights = _panels(edges[(edges <= last) & (edges > 0)])
    on_test = (lasting + (ends > u[:, None]) @ counts) * np.exp(-u)
    leaving = np.append(0 * u, counts * np.exp(-ends))
    return Expectation(
        np.append(model._quantiles(theta, u), limits),
        np.append(weights * on_test, 0 * limits),
        leaving,
        -leaving,
        np.append(0 * u, np.ones(limits.size)),
    )


def _panels(edges: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes in log u, and weights for du."""
    edges = np.log(np.unique(edges))
    nodes, weights = np.polynomial.legendre.leggauss(ORDER)
    halves = np.diff(edges)[:, None] / 2
    u = np.exp(edges[:-1, None] + halves * (1 + nodes))
    return u.ravel(), (u * halves * weights).ravel()


def _limits(design: Complete | TypeOne | RandomLimits) -> tuple[Floats, Floats]:
    """The times of withdrawal, and how many units have each. Many random limits are pooled into a few."""
    if isinstance(design, Complete):
        return np.empty(0), np.empty(0)
    if isinstance(design, TypeOne):
        return np.array([design.limit]), np.array([float(design.n)])
    limits, counts = design.limits[:-1], -design.n * np.diff(design.beyond[:-1], prepend=1.0)
    if limits.size <= _MOST_LIMITS:
        return limits, counts
    starts = np.linspace(0, limits.size, _MOST_LIMITS, endpoint=False).astype(np.intp)
    pooled = np.add.reduceat(counts, starts)
    return np.add.reduceat(counts * limits, starts) / pooled, pooled


def _by_failures(withdrawn: Floats, at_risk: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """u and three columns of the rule. A failure's u is a sum of exponentials with the rates `at_risk`."""
    m, means, spreads = at_risk.size, np.cumsum(1 / at_risk), np.sqrt(np.cumsum(at_risk**-2.0))
    last = means[-1] + 9 * spreads[-1] + _LAST / at_risk[-1]
    edges = [
        _EARLY * min(means[-1], 1),
        _LATE,
        [last],
        means[-1] + spreads[-1] * np.array([-8, -5, -2, 1, 4, 9, 18]),
    ]
    type_two = not withdrawn[:-1].any()
    if not type_two:
        edges += [means[(np.arange(1, m**0.5) ** 2).astype(np.intp)], np.geomspace(means[0] / 4, last, 16)]
    inner = np.concatenate(edges)
    u, weights = _panels(inner[(inner > 0) & (inner <= last)])
    on_test, leaving, slopes = _type_two(u, m, at_risk[0]) if type_two else _stages(u, withdrawn, at_risk)
    return u, weights * on_test, weights * leaving, weights * slopes


def _type_two(u: Floats, m: int, n: float) -> tuple[Floats, Floats, Floats]:
    from scipy.special import betaincc, betaln

    cdf = -np.expm1(-u)
    leaving = (n - m) * np.exp((m - 1) * np.log(cdf) - (n - m + 1) * u - betaln(m, n - m + 1))
    return n * np.exp(-u) * betaincc(m, n - m, cdf), leaving, leaving * ((m - 1) / np.expm1(u) - (n - m + 1))


def _stages(u: Floats, withdrawn: Floats, at_risk: Floats) -> tuple[Floats, Floats, Floats]:
    """From the chance of being in each stage, which follows a chain of linear equations."""
    from scipy.integrate import odeint

    if at_risk.size > MAX_STAGES:
        raise InputError(
            f"Expectations under progressive censoring are computed for up to {MAX_STAGES:,} failures. With "
            "so many, the observed information and the plain estimate are as good."
        )

    def change(chances: Floats, _: float = 0.0) -> Floats:
        return -np.diff(chances * at_risk, prepend=0.0, axis=-1)

    start, first = np.eye(1, at_risk.size)[0], np.searchsorted(u, 1e-14 / at_risk[0])
    chances = np.tile(start, (u.size, 1))
    times = np.append(0, u[first:])
    chances[first:] = odeint(change, start, times, ml=1, mu=0, rtol=1e-11, atol=1e-15, mxstep=10**5)[1:]
    return chances @ at_risk, chances @ (at_risk * withdrawn), change(chances) @ (at_risk * withdrawn)
