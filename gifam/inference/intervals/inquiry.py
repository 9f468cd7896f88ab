"""`Inquiry`: the questions about one fit's targets, with the work that they share done once."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gifam.data.randomness import generator
from gifam.data.values import Floats, whole_number
from gifam.errors import AccuracyWarning, ConvergenceWarning, InputError, choice, warn
from gifam.inference.estimator import Estimation
from gifam.inference.intervals import normal
from gifam.inference.intervals.results import Entry, Interval, Summary
from gifam.models.named import Named
from gifam.models.targets import NEGATIVE, POSITIVE, PROBABILITY, Target

if TYPE_CHECKING:
    from gifam.inference.intervals.bootstrap import Bootstrap
    from gifam.inference.intervals.pivot import Pivot
    from gifam.inference.intervals.profile import Profile

METHODS = ("auto", *normal.NORMAL_METHODS, "profile", "pivot", "boot-p", "boot-t")
MAX_RESAMPLES = 10**7


class Inquiry:
    """`result` is the fit itself, for its `fixed` values and its `message`."""

    def __init__(
        self,
        estimation: Estimation,
        result: Any,
        *,
        information: str = "observed",
        rng: Any = None,
        resamples: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.estimation, self.estimator, self.result = estimation, estimation.estimator, result
        self.status, self.theta = estimation.optimum.status, estimation.theta
        self.information = choice("information", information, ("observed", "expected"))
        self.rng = None if rng is None else generator(rng)
        self.threads = None if threads is None else whole_number(threads, "threads")
        self.resamples = None if resamples is None else whole_number(resamples, "resamples", 2)
        if (self.resamples or 0) > MAX_RESAMPLES:
            raise InputError(f"resamples can be at most {MAX_RESAMPLES:,}.")

    def estimate(self, text: str, corrected: bool = False) -> float:
        target = self.estimator.target(text)
        return self._corrected(target) if corrected else self._value(target)

    def stderr(self, text: str) -> float:
        return self._se(self.estimator.target(text))

    def interval(self, text: str, level: float, method: str) -> Interval:
        if isinstance(level, str) and level.lower() in METHODS:
            raise InputError(f"The level comes before the method, so write method={level!r}.")
        target, method = self.estimator.target(text), choice("interval method", method, METHODS)
        if self.information == "expected" and method not in ("auto", *normal.NORMAL_METHODS):
            raise InputError(f"The expected information is for 'wald', 'log' and 'logit', not {method!r}.")
        return self._interval(target, normal.checked_level(level), method)

    def summary(self, targets: Any, methods: Any, levels: Any, corrected: bool) -> Summary:
        if targets is None:
            targets = ["R"] * (len(self.estimator.models) > 1)
            targets += [self.estimator.names[index] for index in self.estimator.free]
        levels = [normal.checked_level(level) for level in _several(levels)]
        methods = [choice("interval method", method, METHODS) for method in _several(methods)]
        entries = {
            target.text: Entry(
                self._value(target),
                self._se(target),
                self._corrected(target) if corrected else None,
                tuple(self._interval(target, level, method) for method in methods for level in levels),
            )
            for target in [self.estimator.target(text) for text in _several(targets)]
        }
        return Summary(Named(entries), self.information)

    @cached_property
    def covariance(self) -> Floats:
        if self.information == "observed" or self.status == "failed":
            return self.estimation.optimum.covariance
        from gifam.inference.intervals.information import expected_covariance

        self._require("The expected information", "mle", "mps", "amle", interior=True)
        return expected_covariance(self.estimation)

    @cached_property
    def bias(self) -> tuple[Floats, Floats]:
        from gifam.inference.intervals.bias import coordinate_bias

        self._require("The bias correction", "mle", interior=True)
        return coordinate_bias(self.estimation)

    @cached_property
    def profile(self) -> "Profile":
        from gifam.inference.intervals.profile import Profile

        self._require("A profile interval", "mle", "mps")
        if math.isinf(self.estimation.optimum.criterion):
            raise InputError(f"There is no maximum to measure a profile from. {self.result.message}")
        return Profile(self.estimation)

    @cached_property
    def pivot(self) -> "Pivot":
        from gifam.inference.intervals.pivot import pivot_of

        return pivot_of(self.estimation)

    @cached_property
    def bootstrap(self) -> "Bootstrap":
        from gifam.inference.intervals.bootstrap import bootstrap_of

        return bootstrap_of(self.estimation, self.resamples, generator(self.rng), self.threads)

    def _require(self, subject: str, *methods: str, interior: bool = False) -> None:
        if self.estimator.method not in methods:
            raise InputError(
                f"{subject} needs a fit by {' or '.join(map(repr, methods[:2]))}, and this one is by "
                f"{self.estimator.method!r}."
            )
        if interior and self.status != "converged":
            raise InputError(f"{subject} needs an interior optimum. {self.result.message}")

    def _held(self, target: Target) -> float | None:
        """The value of a fixed parameter, to the last digit."""
        if target.kind != "parameter":
            return None
        return self.result.fixed.get(self.estimator.names[int(target.argument)])

    def _value(self, target: Target) -> float:
        if (held := self._held(target)) is not None:
            return held
        if self.status == "failed":
            return math.nan
        value = float(target.value(self.theta))
        if math.isnan(value):
            warn(f"The target {target.text} cannot be computed at these estimates.", AccuracyWarning)
        return value

    def _se(self, target: Target) -> float:
        value, gradient = target.jet(self.theta)
        return float(normal.delta_se(gradient, self.covariance)) if np.isfinite(value) else math.nan

    def _corrected(self, target: Target) -> float:
        from gifam.inference.intervals.bias import corrected

        if (held := self._held(target)) is not None:
            return held
        return corrected(target, self.theta, *self.bias)

    def _interval(self, target: Target, level: float, method: str) -> Interval:
        if self.status == "failed":
            raise InputError(f"The fit failed, so it has no intervals. {self.result.message}")
        method = self._default(target) if method == "auto" else method
        if (held := self._held(target)) is not None:
            return Interval(held, held, level, method)
        if method == "profile":
            return Interval(*self.profile.limits(target, level), level, method)
        if method == "pivot":
            return Interval(*self.pivot.interval(target, level), level, method)
        if method in normal.NORMAL_METHODS:
            return self._checked(target, Interval(*self._normal(target, level, method), level, method))
        limits = self.bootstrap.interval(target, level, method)
        return self._checked(target, Interval(*limits, level, method, self.bootstrap.tally))

    @property
    def _has_profile(self) -> bool:
        return self.estimator.method in ("mle", "mps") and math.isfinite(self.estimation.optimum.criterion)

    def _default(self, target: Target) -> str:
        """A transformed Wald interval, unless that does not exist or the range is not simply known."""
        if self._has_profile and self.information == "observed":
            restricted = any(model._facts.restricted for model in self.estimator.models)
            bounded = target.kind == "parameter" and (
                restricted or target.argument in self.estimator.thresholds
            )
            link, gradient = target.linked(self.theta)
            regular = self.status == "converged" and np.isfinite(link) and np.isfinite(gradient).all()
            if bounded or target.kind == "formula" or not regular:
                return "profile"
        return normal.method_within(target.bounds)

    def _normal(self, target: Target, level: float, method: str) -> tuple[Any, Any]:
        own = {"log": (POSITIVE, NEGATIVE), "logit": (PROBABILITY,)}.get(method, ())
        if target.bounds in own:
            # On the link's own scale, since the value may have rounded to an end of its range.
            link, gradient = target.linked(self.theta)
            if np.isfinite(link):
                low, high = normal.wald(link, normal.delta_se(gradient, self.covariance), level)
                return target.unlinked(low), target.unlinked(high)
        value = self._value(target)
        maybe = target.kind in ("parameter", "formula") and 0 < value < 1  # such as a mixture's weight
        if method == "logit" and target.bounds != PROBABILITY and not maybe:
            raise InputError(
                f"The logit interval is for a probability, which {target.text} is not. Use 'log'."
            )
        if method == "log" and target.bounds not in (*own, PROBABILITY) and value <= 0:
            raise InputError(f"The log interval is for a positive target, and {target.text} is {value:g}.")
        return normal.normal_limits(method, np.float64(value), np.float64(self._se(target)), level)

    def _checked(self, target: Target, interval: Interval) -> Interval:
        """Say so where a method that leans on the estimate has nothing to lean on."""
        subject, advice = (
            f"{interval.method} interval for {target.text}",
            " Use method='profile'." * self._has_profile,
        )
        reason = (
            "the fit has no interior optimum" if self.status == "boundary" else "it has no standard error"
        )
        if np.isnan(interval).any():
            warn(f"There is no {subject}: {reason}.{advice}", ConvergenceWarning)
        elif self.status == "boundary":
            warn(f"The {subject} is in doubt: {reason}.{advice}", ConvergenceWarning)
        return interval


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
