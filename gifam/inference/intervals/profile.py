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


class Profile:
    """The profiles of one fit, on the log-likelihood or, for a fit by spacings, the sum of log spacings."""

    def __init__(self, estimation: Estimation, *, quiet: bool = False) -> None:
        self.estimator, self.optimum, self.quiet = estimation.estimator, estimation.optimum, quiet
        self.columns, self._regions = estimation.columns(), dict[float, Floats]()

    def limits(self, target: Target, level: float) -> tuple[float, float]:
        """A limit that does not exist is that end of the target's range."""
        tie, z = self._tie(target), critical_value(level)
        limits = [self._side(tie, z, way) for way in (-1, 1)]
        for limit, side in zip(limits, ("lower", "upper"), strict=True):
            if limit.doubt and not self.quiet:
                reason = (
                    "the likelihood has no maximum"
                    if limit.doubt == "unbounded"
                    else "it could not be followed"
                )
                warn(
                    f"The profile of {target.text} has not dropped enough by {tie.unlinked(limit.spot.link):.6g}, and "
                    f"beyond that {reason}. The {side} limit is given as the end of the range.",
                    ConvergenceWarning,
                )
        return tie.unlinked(limits[0].link), tie.unlinked(limits[1].link)

    def _tie(self, target: Target) -> Tie:
        return (Hold if target.kind == "parameter" else Tie)(self.estimator, self.columns, target)

    def _side(self, tie: Tie, z: float, way: int) -> Limit:
        link, gradient = tie.linked(self.optimum.theta)
        start = Spot(float(link), self.optimum.criterion, 0.0, self.optimum.theta)
        held = isinstance(tie, Hold)
        if math.isnan(start.link):
            return Limit(math.nan, start)
        if start.link == way * math.inf or (isinstance(tie, Hold) and self._runs(tie.index, way)):
            return Limit(way * math.inf, start)
        if not held and (math.isinf(start.link) or tie.target.kind == "mean"):
            # An infinite mean, or a time below the threshold, is a plateau that no slope leads on to or off.
            region = self._region(z)
            links = np.nan_to_num(way * tie.linked(region)[0], nan=-np.inf, posinf=np.inf, neginf=-np.inf)
            if links.max() == math.inf or (math.isinf(start.link) and links.max() == -math.inf):
                return Limit(way * links.max(), start)
            if math.isinf(start.link):
                theta = region[links.argmax()]
                start = Spot(
                    way * links.max(), float(self.estimator.jets(self.columns, theta)[0]), 0.0, theta
                )
                gradient = tie.linked(theta)[1]
        stride = z * float(delta_se(gradient, self.optimum.covariance))
        if stride <= 1e-13 * z * (abs(start.link) + (tie.unit or 0)) and self.optimum.status == "converged":
            return Limit(start.link, start)  # it depends on fixed parameters alone
        if tie.unit is not None:
            widest = tie.unit if held else max(tie.unit, abs(start.link) / 2)
            stride = stride if 0 < stride < widest else widest
        limit = self._walk(
            tie, start, z, way, stride if 0 < stride < math.inf else 0.1 * abs(start.link) or 1.0
        )
        if limit.doubt and not held and (way * tie.linked(self._region(z))[0] == math.inf).any():
            return limit._replace(doubt="")
        return limit

    def _runs(self, index: int, way: int) -> bool:
        """Whether the fit itself lies at that end of the parameter's range."""
        return self.optimum.status == "boundary" and self.optimum.courses[index] == (
            "up" if way > 0 else "down"
        )

    def _region(self, z: float) -> Floats:
        """Points near the edge of the confidence region: each parameter's extremes, and a cloud between."""
        if z not in self._regions:
            estimator, theta = self.estimator, self.optimum.theta
            ties = [self._tie(estimator.target(estimator.names[index])) for index in estimator.free]
            points = [
                theta,
                *(self._side(tie, 0.9999 * z, way).spot.theta for tie in ties for way in (-1, 1)),
            ]
            ways = np.random.default_rng(0).standard_normal((400, len(points)))
            cloud = theta + 1.1 * (ways / np.abs(ways).sum(axis=1, keepdims=True) ** 0.6) @ (points - theta)
            inside = estimator.jets(self.columns, cloud)[0] > self.optimum.criterion - z * z / 2
            self._regions[z] = np.vstack([points, cloud[inside][estimator.valid(cloud[inside])]])
        return self._regions[z]

    def _excess(self, spot: Spot, z: float) -> float:
        """The signed root of the drop, less z. It is close to linear in the link."""
        return math.sqrt(2 * max(self.optimum.criterion - spot.height, 0.0)) - z

    def _walk(self, tie: Tie, inside: Spot, z: float, way: int, first: float) -> Limit:
        """Strides double while the profile stays high, and shrink where the solver cannot follow."""
        stride, end, blocked = first, tie.ends[way > 0], ""
        restricted = any(model._facts.restricted for model in self.estimator.models)
        for _ in range(150):
            if way * (end - inside.link) < 1e-3 or stride > 1e14 * first:
                return Limit(way * math.inf, inside)
            if stride < (1e-3 if blocked and not restricted else 1e-8) * first:
                # It has met the edge of the formula's domain, the end of the target's own values, or trouble.
                edge = not blocked or (restricted and blocked == "lost")
                return Limit(inside.link, inside) if edge else Limit(way * math.inf, inside, blocked)
            stride = min(stride, way * (end - inside.link))
            stiffness = _STIFFNESS * (z / stride) ** 2
            spot = tie.solve(inside.link + way * stride, inside.slope, stiffness, inside.theta)
            advance = way * (spot.link - inside.link)
            if not math.isfinite(spot.height):
                stride, blocked = stride / 4, "lost" if math.isnan(spot.height) else "unbounded"
            elif self._excess(spot, z) >= 0 and advance > 0:
                inside, found = self._close_in(tie, inside, spot, z, stiffness)
                if found:
                    return Limit(inside.link, inside)
            elif advance < 0.1 * stride:
                inside, stride = spot._replace(slope=0.0) if advance > 0 else inside, stride / 4
            else:
                level = abs(spot.height - inside.height) < _PLATEAU and advance >= 4 * (
                    first if tie.unit is None else 1
                )
                if level and np.abs(spot.theta).max() > np.abs(inside.theta).max():
                    return Limit(way * math.inf, spot)
                inside, stride = spot, stride * (1 if blocked else 2)
                blocked = blocked if stride < first / 10 else ""
        return Limit(way * math.inf, inside, blocked or "lost")

    def _close_in(
        self, tie: Tie, inside: Spot, outside: Spot, z: float, stiffness: float
    ) -> tuple[Spot, bool]:
        """The limit between two spots, by the Illinois method; or a spot further out from which to walk on."""
        width, tolerance = abs(outside.link - inside.link), 1e-9 + 1e-14 * abs(inside.height) / z
        low, high, latest = self._excess(inside, z), self._excess(outside, z), 0
        for _ in range(80):
            if abs(outside.link - inside.link) < 1e-10 * width + 1e-15 * abs(inside.link):
                # A cliff, unless the solver had only lost the ridge.
                spot = tie.solve(outside.link, inside.slope, stiffness, inside.theta)
                past = (
                    self._excess(spot, z) < -1e-5
                    and (spot.link - inside.link) * (outside.link - inside.link) > 0
                )
                return (spot, False) if past and math.isfinite(spot.height) else (inside, True)
            share = max(low / (low - high), 0.02 * (high > 10 * z))
            link, slope = (a + share * (b - a) for a, b in zip(inside[:3:2], outside[:3:2], strict=True))
            spot = tie.solve(link, slope if high < 10 * z else inside.slope, stiffness, inside.theta)
            excess = self._excess(spot, z) if math.isfinite(spot.height) else math.nan
            if abs(excess) < tolerance:
                other = tie.solve(spot.link, spot.slope, stiffness, spot.theta, thorough=True)
                higher = math.isfinite(other.height) and self._excess(other, z) < -1e-5
                return (
                    (other, False) if higher and abs(other.link - spot.link) < 0.2 * width else (spot, True)
                )
            if math.isnan(excess):
                outside, high = outside._replace(link=link), -low
            elif (spot.link - inside.link) * (outside.link - spot.link) < 0:
                stiffness *= 10
            elif excess < 0:
                inside, low, high, latest = spot, excess, high / (2 if latest < 0 else 1), -1
            else:
                outside, high, low, latest = spot, excess, low / (2 if latest > 0 else 1), 1
        return inside, self._excess(inside, z) > -1e-4
