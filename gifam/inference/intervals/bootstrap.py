"""Parametric bootstrap intervals: percentile ("boot-p") and studentised ("boot-t")."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import ConvergenceWarning, InputError, warn
from gifam.inference import inspections
from gifam.inference.estimator import Estimation, Estimator
from gifam.inference.intervals.normal import delta_se
from gifam.inference.methods import Columns
from gifam.inference.resampling import Tally, design_of, in_blocks, joined, refit, width
from gifam.inference.rows import RowFitter, Solutions
from gifam.models.targets import Target

_BUDGET = 3 * 10**7  # observations in ordinary refits: a few seconds


def quantiles(values: Floats, probabilities: Any, offset: float = 0.0) -> Floats:
    """The p(B + 1)-th smallest of the B numbers along the last axis, for each p along a new first axis.

    NaN is left out, and infinities are allowed. With an `offset` of 1/2 the rank is pB + 1/2.
    """
    ordered, count = np.sort(values, axis=-1), (values == values).sum(axis=-1)
    ranks = np.multiply.outer(probabilities, count + 1 - 2 * offset) + offset - 1
    ranks = np.clip(ranks, 0, np.maximum(count - 1, 0))
    low, high = (
        np.take_along_axis(ordered[None], rounded.astype(np.intp)[..., None], axis=-1)[..., 0]
        for rounded in (np.floor(ranks), np.ceil(ranks))
    )
    with np.errstate(invalid="ignore"):
        return np.where(low == high, low, low * (1 - ranks % 1) + high * (ranks % 1))


def limits(
    estimator: Estimator,
    target: Target,
    fits: Solutions,
    refits: Solutions,
    method: str,
    levels: Sequence[float],
) -> Floats:
    """The limits, of shape (levels, 2, rows), for `fits` that each have an equal run of `refits`."""
    tails = np.array([[(1 - level) / 2, (1 + level) / 2] for level in levels]).ravel()
    shape = (len(fits.theta), -1)
    if method == "boot-p":
        values = np.where(refits.failed, np.nan, target.value(refits.theta)).reshape(shape)
        if target.kind == "parameter" and estimator.logged[index := int(target.argument)]:
            # A refit on a boundary stopped at some far point, but its estimate is the end of the range.
            home = np.where(np.isnan(fits.covariance[:, index, index]), 0.0, fits.theta[:, index])
            travel = refits.theta[:, index].reshape(shape) - home[:, None]
            running = np.isnan(refits.covariance[:, index, index]).reshape(shape) & (np.abs(travel) > 4)
            values = np.where(running, np.where(travel > 0, np.inf, 0.0), values)
        return quantiles(values, tails).reshape(len(levels), 2, -1)
    (estimates, gradients), (values, rates) = target.jet(fits.theta), target.jet(refits.theta)
    errors = delta_se(gradients, fits.covariance)
    with np.errstate(all="ignore"):
        gaps = values.reshape(shape) - estimates[:, None]
        ratios = np.where(gaps == 0, 0.0, gaps / delta_se(rates, refits.covariance).reshape(shape))
        ratios = np.where(np.isinf(gaps), gaps, ratios)  # an infinite mean lies beyond all the finite ones
        return estimates - errors * quantiles(ratios, 1 - tails).reshape(len(levels), 2, -1)


class Bootstrap(NamedTuple):
    """One fit, and its refits."""

    estimator: Estimator
    fit: Solutions
    refits: Solutions

    @property
    def tally(self) -> Tally:
        return Tally.of(self.refits)

    def interval(self, target: Target, level: float, method: str) -> tuple[float, float]:
        count, boundary, failed = self.tally
        if (count + 1) * (1 - level) / 2 < 1 - 1e-9:
            raise InputError(
                f"{count:,} resamples cannot give limits at the level {level:g}. It takes at least "
                f"{math.ceil(2 / (1 - level) - 1 - 1e-6):,}, and ten times as many for steady limits."
            )
        if failed + boundary > count * (1 - level) / 10:  # a fifth of one tail
            kept = (
                "is taken at its limit" if method == "boot-p" else "is left out if it has no standard error"
            )
            warn(
                f"Of {count:,} bootstrap refits, {failed:,} failed and {boundary:,} had no interior optimum, "
                f"so the {method} limits are in doubt. A failure is left out, and a boundary fit {kept}.",
                ConvergenceWarning,
            )
        low, high = limits(self.estimator, target, self.fit, self.refits, method, [level]).ravel()
        return float(low), float(high)


def bootstrap_of(
    estimation: Estimation, resamples: int | None, rng: np.random.Generator, threads: int | None
) -> Bootstrap:
    """Draw samples like the fit's own at its estimates, and fit each by the same method."""
    estimator, theta = estimation.estimator, estimation.theta
    fit = Solutions.empty(1, theta.size)
    fit.put(0, estimation.optimum)
    # A fit along a ridge, or from several starts, takes many times the passes of an ordinary one.
    effort = 100 if not fit.converged[0] else 20 if len(estimator.free) > 2 * len(estimator.models) else 1
    if any(map(_inspected, estimation.samples)):
        count = resamples or _affordable(effort * (15_000 + sum(sample.n for sample in estimation.samples)))
        return Bootstrap(estimator, fit, _one_by_one(estimation, count, rng))
    designs = tuple(map(design_of, estimation.samples))
    size = sum(map(width, designs))
    count = resamples or _affordable(effort * size)
    if len(designs) == 1:
        fitter = RowFitter(estimator.models[0], estimator.objective, estimator.held)
        refits, _ = refit(
            fitter, theta, designs[0], count, rng, ordered=estimator.method != "mle", threads=threads
        )
        return Bootstrap(estimator, fit, refits)

    def work(rows: int, stream: np.random.Generator, stop: threading.Event) -> Solutions:
        return estimator.fit_rows(estimator.draw(theta, designs, rows, stream), theta, stop)

    return Bootstrap(estimator, fit, joined(in_blocks(work, count, size, rng, threads)))


def _affordable(cost: int) -> int:
    return next((count for count in (10_000, 5000, 2000) if count * cost <= _BUDGET), 1000)


def _inspected(sample: Sample) -> bool:
    return any(sample._tally[kind] for kind in ("left-censored", "interval-censored", "left-truncated"))


def _one_by_one(estimation: Estimation, count: int, rng: np.random.Generator) -> Solutions:
    """For inspections and late entry, which the batch solver does not take."""
    estimator, theta = estimation.estimator, estimation.theta
    plans = [inspections.plan_of(s) if _inspected(s) else design_of(s) for s in estimation.samples]

    def sample(part: int) -> Columns:
        (model, own), plan = estimator.parts[part], plans[part]
        if isinstance(plan, inspections.Schedule | inspections.SingleInspections):
            return plan.draw(model, theta[own], rng)
        return Estimator.of(model).draw(theta[own], (plan,), 1, rng)[0].columns(0)

    refits = Solutions.empty(count, theta.size)
    for row in range(count):
        refits.put(row, estimator.optimise(tuple(map(sample, range(len(plans)))), estimator.held, theta))
    refits.theta[refits.failed] = np.nan
    return refits
