"""Moments, entropies, the mean residual life and the mode of one distribution."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.models.quadrature import OUTLINE, Rule, adapt

if TYPE_CHECKING:
    from gifam.models.distribution import Distribution


def rules(
    dist: "Distribution", log_integrand: Callable[[Floats, Floats], Floats]
) -> list[tuple[Floats, Floats, Rule]]:
    """For each side of the support: x and log f at the nodes, and a rule for exp(log_integrand(x, log f))."""
    origin = float(dist._origin)
    if np.isfinite(origin):
        sides, landmarks = [1.0], dist._excess_at(OUTLINE)
    else:
        origin, sides = float(dist.median()), [1.0, -1.0]
        landmarks = dist._at_hazard(OUTLINE) - origin
    result = []
    for side in sides:

        def point(u: Floats, side: float = side) -> tuple[Floats, Floats]:
            x = origin + side * u
            return x, dist._logpdf_at_excess(u) if len(sides) == 1 else dist._inside("logpdf", x)

        rule = adapt(lambda u: log_integrand(*point(u)), side * landmarks)
        result.append((*point(rule.nodes), rule))
    return result


def moment(dist: "Distribution", order: float, centre: float = 0.0) -> float:
    """E (X - centre)**order."""
    whole = order == round(order)
    if not whole and dist._origin < centre:
        raise InputError(f"The distribution reaches below zero, so it has no moment of order {order:g}.")
    if order == 0:
        return 1.0
    parts = rules(dist, lambda x, logpdf: order * np.log(np.abs(x - centre)) + logpdf)
    if whole and order % 2 and dist._origin < centre:  # the logarithm has a kink where the sign changes
        return sum(rule.total(np.sign(x - centre)) for x, _, rule in parts)
    return sum(rule.total() for _, _, rule in parts)


def central_moment(dist: "Distribution", order: float) -> float:
    """Taken about the mean itself, so that a narrow distribution keeps its digits."""
    mean = moment(dist, 1)
    if not np.isfinite(mean):
        return np.inf
    return moment(dist, order, mean + moment(dist, 1, mean))


def entropy(dist: "Distribution", order: float) -> float:
    """Shannon's for order 1, and otherwise Renyi's."""
    if order == np.inf:
        return -float(dist.logpdf(mode(dist)))
    if abs(order - 1) > 1e-5:
        logs = [rule.log_total() for _, _, rule in rules(dist, lambda x, logpdf: order * logpdf)]
        return float(np.logaddexp.reduce(logs)) / (1 - order)
    # The extra factor is at least abs(log f), so that the rule sees the tails of the true integrand.
    parts = rules(dist, lambda x, logpdf: logpdf + np.log(np.hypot(1, logpdf)))
    shannon = sum(rule.total(-logpdf / np.hypot(1, logpdf)) for _, logpdf, rule in parts)
    if order == 1 or not np.isfinite(shannon):
        return shannon
    spread = sum(rule.total((logpdf + shannon) ** 2 / np.hypot(1, logpdf)) for _, logpdf, rule in parts)
    return shannon - (order - 1) * spread / 2  # the general formula is 0/0 here


def mean_residual_life(dist: "Distribution", age: float) -> float:
    """E(X - age | X > age)."""
    if age != age:
        return np.nan
    if age <= dist._origin:
        return moment(dist, 1) - age
    spent = float(dist.cumhazard(age))
    if spent > 1e8:  # the hazard no longer changes over the life that is left
        with np.errstate(divide="ignore"):
            return float(1 / np.float64(dist.hazard(age)))
    return adapt(
        lambda u: dist._inside("logsf", age + u) + spent, dist._at_hazard(spent + OUTLINE[5:]) - age
    ).total()


def mode(dist: "Distribution") -> float:
    """The highest point of the density."""
    from scipy.optimize import brentq

    x = np.unique(
        dist._at_hazard(np.concatenate([10.0 ** np.arange(-200, -8, 3), np.geomspace(1e-8, 60, 600)]))
    )
    heights = np.nan_to_num(dist._inside("logpdf", x), nan=-np.inf)
    top, origin = int(np.argmax(heights)), float(dist._origin)
    if np.isfinite(origin) and dist.logpdf(origin) >= heights[top] - 1e-12 * (1 + abs(heights[top])):
        return origin
    low, high = x[max(top - 1, 0)], x[min(top + 1, x.size - 1)]
    offsets = np.array([-2, -1, 1, 2]) * min(high - low, low - origin) * 0.03

    def rate(at: float) -> float:
        return float(dist._inside("logpdf", at + offsets) @ [1, -8, 8, -1])

    return float(brentq(rate, low, high, xtol=1e-300, rtol=1e-14) if rate(low) > 0 > rate(high) else x[top])
