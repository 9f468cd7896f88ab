"""Maximising a fit's objective with one target tied to a value."""

import math
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.estimator import Estimator
from gifam.inference.intervals.curvature import with_hessian
from gifam.inference.methods import Columns
from gifam.models.targets import ANY, PROBABILITY, Jet, Target

_LARGEST_LOG = 690.0


class Spot(NamedTuple):
    """A point of a profile: the target's `link`, the objective's `height` there, and its `slope` in the link.

    `height` is NaN where the solver failed, and infinite where the objective has no bound. Unless the spot is
    `settled`, the profile may be higher than it.
    """

    link: float
    height: float
    slope: float
    theta: Floats
    settled: bool = True


class Tie:
    """Any target, tied by a quadratic penalty.

    Wherever the penalised maximum lies, it is exactly on the profile, so the penalty need not be stiff. The
    link runs over `ends`. `unit` is a long step in it, or None if it has no scale of its own.
    """

    def __init__(self, estimator: Estimator, columns: tuple[Columns, ...], target: Target) -> None:
        self.estimator, self.columns, self.target = estimator, columns, target
        self.ends = (-_LARGEST_LOG, 37.0 if target.bounds == PROBABILITY else _LARGEST_LOG)
        self.unit: float | None = 2.0
        if target.bounds == ANY:
            self.ends, self.unit = (-1e300, 1e300), None

    def linked(self, theta: Floats) -> Jet:
        return self.target.linked(theta)

    def unlinked(self, link: float) -> float:
        return float(self.target.unlinked(link))

    def solve(self, link: float, slope: float, stiffness: float, start: Floats) -> Spot:
        """A spot near `link`, where the profile is expected to have `slope`."""
        anchor, size, estimator = link - slope / stiffness, start.size, self.estimator
        rows, columns = np.tril_indices(size)
        diagonal, free = 1 + size + np.flatnonzero(rows == columns), np.isnan(estimator.held)

        def penalty(point: list[float], jet: list[float]) -> Floats:
            theta = np.array(point)
            with np.errstate(all="ignore"):
                widest = np.where(estimator.logged, 1.0, np.abs(theta) + 1e-3 * np.abs(start))
                steps = 1e-4 * np.fmin(np.abs(np.array(jet)[diagonal]) ** -0.5, widest + (widest == 0))
                value, gradient, hessian = with_hessian(self.linked, theta, steps * free)
                gap = value - anchor
                bend = np.outer(gradient, gradient) + (gap * hessian if np.isfinite(hessian).all() else 0)
                return -stiffness * np.concatenate([[gap * gap / 2], gap * gradient, bend[rows, columns]])

        theta = start.copy()
        height, settled = estimator.core().climb(self.columns, estimator.held, theta, penalty)
        if math.isnan(height) or not estimator.valid(theta):
            return Spot(link, math.nan, slope, start)
        reached = float(self.linked(theta)[0])
        pull = stiffness * (reached - anchor)
        return Spot(reached, height + pull * (reached - anchor) / 2, pull * settled, theta, settled)

    def rivals(self, spot: Spot, stiffness: float, starts: Floats) -> list[Spot]:
        """The spots at about the same link that other starts lead to."""
        return [self.solve(spot.link, spot.slope, stiffness, start) for start in starts]


class Hold(Tie):
    """A parameter, which is simply held. A threshold's link runs to infinity at the first failure."""

    def __init__(self, estimator: Estimator, columns: tuple[Columns, ...], target: Target) -> None:
        super().__init__(estimator, columns, target)
        self.index, self.ceiling = int(target.argument), math.inf
        if self.index in estimator.thresholds:
            for (_, own), (lower, upper, counts, _) in zip(estimator.parts, columns, strict=True):
                ends = lower if upper is None else upper
                if self.index in own:
                    self.ceiling = min(
                        self.ceiling, float((ends if counts is None else ends[counts > 0]).min())
                    )
            self.ends, self.unit = (-25.0, 25.0), 2.0

    def linked(self, theta: Floats) -> Jet:
        if math.isinf(self.ceiling):
            return self.target.linked(theta)
        value, gradient = self.target.jet(theta)
        with np.errstate(all="ignore"):
            gap, size = self.ceiling - value, self.ceiling if self.target.bounds == ANY else value
            return np.log(size / gap), gradient * np.asarray(self.ceiling / size / gap)[..., None]

    def unlinked(self, link: float) -> float:
        if math.isinf(self.ceiling):
            return super().unlinked(link)
        odds = math.exp(min(-link, 700)) if link > -math.inf else math.inf
        return self.ceiling * (1 - odds) if self.target.bounds == ANY else self.ceiling / (1 + odds)

    def solve(self, link: float, slope: float, stiffness: float, start: "Floats | None") -> Spot:
        held = self.estimator.held.copy()
        held[self.index] = link if math.isinf(self.ceiling) else self.unlinked(link)
        optimum = self.estimator.optimise(self.columns, held, start)
        return Spot(link, math.nan if optimum.status == "failed" else optimum.criterion, 0.0, optimum.theta)

    def rivals(self, spot: Spot, stiffness: float, starts: Floats) -> list[Spot]:
        """Without a start, the solver makes its own search."""
        return [self.solve(spot.link, 0.0, stiffness, None)]
