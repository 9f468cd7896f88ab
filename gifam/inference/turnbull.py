"""The hazards of the cells that maximise the nonparametric likelihood of censored and truncated rows.

With h[j] the cumulative hazard gained in cell j, the log-likelihood is

    sum over rows of count * log(1 - exp(-sum of h in the row)) - sum over cells of survivors[j] * h[j],

which is concave. Turnbull's self-consistency step alone takes thousands of rounds to empty a cell, so it
alternates with a step of the iterative convex minorant, as Wellner and Zhan proposed.
"""

from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import ConvergenceWarning, warn

_ROUNDS = 2000
_TOLERANCE = 1e-9


def covering(first: Any, past: Any, weights: Floats, size: int) -> Floats:
    """For each of `size` cells, the weight of the ranges [first, past) that hold it."""
    return np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(past, weights, size + 1))[:size]


def cell_hazards(first: Any, past: Any, counts: Floats, survivors: Floats) -> Floats:
    """The failures of a row lie in the cells [first, past). `survivors` were seen to outlive a cell."""
    size = survivors.size
    last = (survivors == 0) & (covering(first, past, counts, size) > 0)
    certain = np.append(0, np.cumsum(last))
    open_rows = certain[past] == certain[first]  # the others, such as the right-censored, fail for certain
    first, past, counts = first[open_rows], past[open_rows], counts[open_rows]
    used = covering(first, past, counts, size) > 0
    place = np.append(0, np.cumsum(used))
    problem = _Problem(place[first], place[past], counts, survivors[used])
    hazards = np.where(last, np.inf, 0.0)
    hazards[used] = problem.solve()
    return hazards


class _Problem(NamedTuple):
    first: Any
    past: Any
    counts: Floats
    survivors: Floats

    def solve(self) -> Floats:
        widths = self.past - self.first
        if (widths == 1).all():  # Kaplan and Meier's product
            return np.log1p(np.bincount(self.first, self.counts, self.survivors.size) / self.survivors)
        hazards = np.log1p(self.over_cells(self.counts / widths) / self.survivors)
        with np.errstate(all="ignore"):
            for _ in range(_ROUNDS):
                hazards = self.minorant_step(self.consistency_step(hazards))
                excess = self.over_cells(self.counts / np.expm1(self.in_rows(hazards))) / self.survivors - 1
                # At the maximum no cell would gain from more hazard, and none that has any from less.
                if excess.max() < 1e3 * _TOLERANCE and np.abs(excess * hazards).max() < _TOLERANCE:
                    return hazards
        warn("Turnbull's estimate did not settle, so its last digits are in doubt.", ConvergenceWarning)
        return hazards

    def over_cells(self, weights: Floats) -> Floats:
        return covering(self.first, self.past, weights, self.survivors.size)

    def in_rows(self, hazards: Floats) -> Floats:
        total = np.append(0.0, np.cumsum(hazards))
        return total[self.past] - total[self.first]

    def loglik(self, hazards: Floats) -> float:
        return float(self.counts @ np.log(-np.expm1(-self.in_rows(hazards))) - self.survivors @ hazards)

    def consistency_step(self, hazards: Floats) -> Floats:
        """Share each row among its cells, and take the product-limit estimate of the shares."""
        alive = np.exp(-np.append(0.0, np.cumsum(hazards)))
        weights = self.counts / (alive[self.first] * -np.expm1(-self.in_rows(hazards)))
        reach = self.over_cells(weights)
        failing = alive[:-1] * -np.expm1(-hazards) * reach
        lasting = np.maximum(alive[1:] * reach - self.over_cells(weights * alive[self.past]), 0)
        stepped = np.log1p(np.maximum(failing, 0) / (self.survivors + lasting))
        return stepped if np.isfinite(self.loglik(stepped)) else hazards

    def minorant_step(self, hazards: Floats) -> Floats:
        """Newton's step in the cumulative hazard with a diagonal Hessian, kept monotone and uphill."""
        from scipy.optimize import isotonic_regression

        size, odds = hazards.size, 1 / np.expm1(self.in_rows(hazards))
        slopes = -np.diff(self.over_cells(self.counts * odds) - self.survivors, append=0)
        bends = self.counts * odds * (1 + odds)
        curvature = (np.bincount(self.first, bends, size + 1) + np.bincount(self.past, bends, size + 1))[1:]
        curvature = np.maximum(curvature, 1e-8)
        aim = isotonic_regression(np.cumsum(hazards) + slopes / curvature, weights=curvature).x
        aim, reached = np.diff(np.maximum(aim, 0), prepend=0), self.loglik(hazards)
        for _ in range(20):
            if self.loglik(aim) >= reached - 1e-14 * abs(reached):
                return np.asarray(aim)
            aim = (aim + hazards) / 2
        return hazards
