"""Profile-likelihood limits: walking out from the estimate until the objective has dropped by z**2/2."""

import math
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import ConvergenceWarning, warn
from gifam.inference.estimator import Estimation
from gifam.inference.intervals.normal import critical_value, delta_se
from gifam.inference.intervals.ties import Hold, Spot, Tie
from gifam.models.targets import Target

_STIFFNESS = 30  # the penalty for missing a whole stride, in units of the drop that is sought
_PLATEAU = 1e-7


class Limit(NamedTuple):
    """The link of a limit, which is infinite if there is none, and the last spot inside it.

    `doubt` is "lost" if the solver could go no further, and "unbounded" if the objective had no maximum.
    """

    link: float
    spot: Spot
    doubt: str = ""


class Walk(NamedTuple):
    """The search for one limit: from the height `top`, in the direction `way`, with a `first` stride."""

    tie: Tie
    top: float
    z: float
    way: int
    first: float

    def excess(self, spot: Spot) -> float:
        """The signed root of the drop, less z, which is nearly linear in the link; NaN if not known."""
        excess = math.sqrt(2 * max(self.top - spot.height, 0.0)) - self.z
        known = math.isfinite(spot.height) and (
            spot.settled or (excess < 0 and spot.height < self.top + 1e-3)
        )
        return excess if known else math.nan

    def stiffness(self, stride: float) -> float:
        return _STIFFNESS * (self.z / stride) ** 2

    def onwards(self, inside: Spot) -> Limit:
        """Strides double while the profile stays high, and shrink where the solver cannot follow."""
        tie, way, first = self.tie, self.way, self.first
        stride, end, blocked = first, tie.ends[way > 0], ""
        restricted = any(model._facts.restricted for model in tie.estimator.models)
        for _ in range(150):
            if way * (end - inside.link) < 1e-3 or stride > 1e14 * first:
                return Limit(way * math.inf, inside)
            if stride < (1e-3 if blocked and not restricted else 1e-8) * first:
                # It has met the end of the target's own values, the edge of the formula's domain, or trouble.
                edge = not blocked or (restricted and blocked == "lost")
                return Limit(inside.link, inside) if edge else Limit(way * math.inf, inside, blocked)
            stride = min(stride, way * (end - inside.link))
            spot = tie.solve(inside.link + way * stride, inside.slope, self.stiffness(stride), inside.theta)
            advance, excess = way * (spot.link - inside.link), self.excess(spot)
            if math.isnan(excess):
                stride, blocked = stride / 4, "unbounded" if spot.height > self.top else "lost"
            elif excess >= 0 and advance > 0:
                inside, found = self.close_in(inside, spot, self.stiffness(stride))
                if found:
                    return Limit(inside.link, inside)
                stride, blocked = stride / 4, blocked or "lost"
            elif advance < 0.1 * stride:
                inside, stride = spot._replace(slope=0.0) if advance > 0 else inside, stride / 4
                blocked = blocked if spot.settled else "lost"
            elif self.levels_off(inside, spot):
                return Limit(way * math.inf, spot)
            else:
                inside, stride = spot, stride * (1 if blocked else 2)
                blocked = blocked if stride < first / 10 else ""
        return Limit(way * math.inf, inside, blocked or "lost")

    def levels_off(self, earlier: Spot, later: Spot) -> bool:
        """Whether a long stride outwards along a ridge left the height as it was."""
        long = abs(later.link - earlier.link) >= 4 * (self.first if self.tie.unit is None else 1)
        outwards = np.abs(later.theta).max() > np.abs(earlier.theta).max()
        return bool(long and outwards and abs(later.height - earlier.height) < _PLATEAU)

    def close_in(self, inside: Spot, outside: Spot, stiffness: float) -> tuple[Spot, bool]:
        """The limit between two spots, by the Illinois method; or else a spot from which to walk on."""
        width, tolerance = abs(outside.link - inside.link), 1e-9 + 1e-14 * abs(self.top) / self.z
        low, high, latest = self.excess(inside), self.excess(outside), 0
        for _ in range(80):
            if abs(outside.link - inside.link) < 1e-10 * width + 1e-15 * abs(inside.link):
                # A cliff, unless the solver had only lost the ridge.
                spot = self.tie.solve(outside.link, inside.slope, stiffness, inside.theta)
                past = self.excess(spot) < -1e-5 and self.way * (spot.link - inside.link) > 0
                return (spot, False) if past else (inside, True)
            steep = high > 10 * self.z
            share = max(low / (low - high), 0.1 * steep)
            slope = inside.slope if steep else inside.slope + share * (outside.slope - inside.slope)
            spot = self.tie.solve(
                inside.link + share * (outside.link - inside.link), slope, stiffness, inside.theta
            )
            excess = self.excess(spot)
            if abs(excess) < tolerance:
                return spot, True
            if math.isnan(excess):
                break
            if (spot.link - inside.link) * (outside.link - spot.link) < 0:
                if abs(excess) < 1e-6 or stiffness > 1e8 * self.stiffness(width):
                    break
                stiffness *= 10
            elif excess < 0:
                inside, low, high, latest = spot, excess, high / (2 if latest < 0 else 1), -1
            else:
                outside, high, low, latest = spot, excess, low / (2 if latest > 0 else 1), 1
        nearest = min(inside, outside, key=lambda spot: abs(self.excess(spot)))
        return (nearest, True) if abs(self.excess(nearest)) < 1e-5 else (inside, False)

    def limit(self, start: Spot, others: list[Spot]) -> Limit:
        """The furthest limit, since the objective may have several ridges. `others` lie within the region."""
        limit, starts = self.onwards(start), np.array([spot.theta for spot in others])
        for _ in range(4):
            if math.isinf(limit.link):
                break
            rivals = self.tie.rivals(limit.spot, self.stiffness(self.first), starts)
            higher = [
                s for s in rivals if self.excess(s) < -1e-5 and abs(s.link - limit.link) < 0.2 * self.first
            ]
            higher += [s for s in others if 1e-6 * self.first < self.way * (s.link - limit.link) < math.inf]
            further = self.onwards(max(higher, key=lambda spot: self.way * spot.link)) if higher else limit
            if not self.way * (further.link - limit.link) > 0:
                break
            limit = further
        return limit


class Profile:
    """The profiles of one fit, on the log-likelihood or, for a fit by spacings, the sum of log spacings."""

    def __init__(self, estimation: Estimation, *, quiet: bool = False) -> None:
        self.estimator, self.optimum, self.quiet = estimation.estimator, estimation.optimum, quiet
        self.columns, self._found = estimation.columns(), dict[float, Floats]()
        # A sharp peak in two parameters a sample is, as for the solver, taken to have no rival.
        variances = self.optimum.covariance.diagonal()[list(self.estimator.logged)]
        few = all(np.isnan(self.estimator.held[own]).sum() <= 2 for _, own in self.estimator.parts)
        self._simple = few and self.optimum.status == "converged" and bool((variances < 1).all())

    def limits(self, target: Target, level: float) -> tuple[float, float]:
        """A limit that does not exist is that end of the target's range."""
        tie, z = self._tie(target), critical_value(level)
        limits = [self._side(tie, z, way, thorough=not self._simple) for way in (-1, 1)]
        for limit, side in zip(limits, ("lower", "upper"), strict=True):
            if limit.doubt and not self.quiet:
                reason = "it has no bound" if limit.doubt == "unbounded" else "it could not be followed"
                warn(
                    f"The profile of {target.text} is still high at {tie.unlinked(limit.spot.link):.6g}, and "
                    f"beyond that {reason}. The {side} limit is given as the end of the range.",
                    ConvergenceWarning,
                )
        return tie.unlinked(limits[0].link), tie.unlinked(limits[1].link)

    def _tie(self, target: Target) -> Tie:
        return (Hold if target.kind == "parameter" else Tie)(self.estimator, self.columns, target)

    def _spots(self, tie: Tie, points: Floats) -> list[Spot]:
        heights = self.estimator.jets(self.columns, points)[0].tolist()
        spots = zip(tie.linked(points)[0].tolist(), heights, points, strict=True)
        return [Spot(link, height, 0.0, theta) for link, height, theta in spots if not math.isnan(link)]

    def _side(self, tie: Tie, z: float, way: int, thorough: bool) -> Limit:
        start = Spot(
            float(tie.linked(self.optimum.theta)[0]), self.optimum.criterion, 0.0, self.optimum.theta
        )
        course = self.optimum.courses[tie.index] if isinstance(tie, Hold) else None
        if math.isnan(start.link):
            return Limit(math.nan, start)
        if start.link == way * math.inf or course == ("up" if way > 0 else "down"):
            return Limit(way * math.inf, start)
        if isinstance(tie, Hold) and math.isinf(start.link):
            start = start._replace(link=tie.ends[way < 0])
        if math.isinf(start.link) or tie.target.kind == "mean":
            # An infinite mean, or a time below the threshold, is a plateau that no slope leads on to or off.
            furthest = max([start, *self._spots(tie, self._region(z))], key=lambda spot: way * spot.link)
            if math.isinf(furthest.link):
                return Limit(furthest.link, furthest)
            start = furthest if math.isinf(start.link) else start
        stride = z * float(delta_se(tie.linked(start.theta)[1], self.optimum.covariance))
        if stride <= 1e-13 * z * (abs(start.link) + (tie.unit or 0)) and self.optimum.status == "converged":
            return Limit(start.link, start)  # it depends on fixed parameters alone
        if tie.unit is not None:
            widest = tie.unit if isinstance(tie, Hold) else max(tie.unit, abs(start.link) / 2)
            stride = stride if 0 < stride < widest else widest
        first = stride if 0 < stride < math.inf else 0.1 * abs(start.link) or 1.0
        walk = Walk(tie, self.optimum.criterion, z, way, first)
        limit = walk.limit(start, self._spots(tie, self._corners(z)) if thorough else [])
        if limit.doubt and thorough and (way * tie.linked(self._corners(z))[0] == math.inf).any():
            return limit._replace(doubt="")
        return limit

    def _corners(self, z: float) -> Floats:
        """Where each parameter is least and greatest, just within the confidence region."""
        if z not in self._found:
            ties = [self._tie(self.estimator.parameter(index)) for index in self.estimator.free]
            limits = [self._side(tie, 0.9999 * z, way, thorough=False) for tie in ties for way in (-1, 1)]
            self._found[z] = self._within(
                np.array([self.optimum.theta, *(end.spot.theta for end in limits)]), z
            )
        return self._found[z]

    def _region(self, z: float) -> Floats:
        """The corners, and a fixed cloud of points between them."""
        corners, theta = self._corners(z), self.optimum.theta
        ways = np.random.default_rng(0).standard_normal((400, len(corners)))
        cloud = theta + (ways / np.abs(ways).sum(axis=1, keepdims=True) ** 0.6) @ (corners - theta)
        return np.vstack([corners, self._within(cloud, z)])

    def _within(self, points: Floats, z: float) -> Floats:
        points = points[self.estimator.jets(self.columns, points)[0] > self.optimum.criterion - z * z / 2]
        return points[self.estimator.valid(points)]
