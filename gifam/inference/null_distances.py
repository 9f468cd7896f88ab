"""The distances of samples that do come from the model: a parametric bootstrap that fits each one again.

The functions give D, A2 and W2 for each resample, with NaN where its fit failed.
"""

import threading

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference import inspections, resampling
from gifam.inference.distances import distances, row_distances
from gifam.inference.empirical import estimate
from gifam.inference.methods import core_method, held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.result import Fit
from gifam.inference.rows import RowFitter
from gifam.inference.stress_strength.result import StressStrength
from gifam.models.model import Model

_ON_A_RIDGE = 100  # the cost of a fit that runs to a boundary, in ordinary fits


def _affordable(resamples: int | None, cost: int) -> int:
    """By default as many as take a few seconds, where `cost` is that of so many observations in a batch."""
    if resamples is not None:
        return resamples
    return next((count for count in (9999, 1999, 999) if count * cost <= 2 * 10**7), 199)


def _check_drawable(model: Model, theta: Floats, sample: Sample) -> None:
    """Draws of exactly zero or infinity would be infinitely far from any fit, and every p-value near 1."""
    least, most = model._quantiles(theta, np.array([1e-3 / sample.n, np.log(1e3 * sample.n)]))
    seen_early = sample._tally["exact"] and not sample._tally["left-censored"] and not sample.entry.all()
    if (least == 0 and seen_early) or (most == np.inf and not sample.n_censored):
        raise InputError("The fit puts some of its probability at zero, or beyond the range of a number.")


def of_one(fit: Fit, resamples: int | None, rng: np.random.Generator) -> Floats:
    """A row for each resample."""
    model, sample, held = fit.model, fit.sample, held_coordinates(fit.model, fit.fixed)
    _check_drawable(model, fit._theta, sample)
    if any(sample._tally[kind] for kind in ("left-censored", "interval-censored", "left-truncated")):
        plan = inspections.plan_of(sample)
        size = sample.lower.size if isinstance(plan, inspections.SingleInspections) else sample.n
        draws = (plan.draw(model, fit._theta, rng) for _ in range(_affordable(resamples, 15_000 + 20 * size)))
        return np.array([_refitted(model, rows, held, fit._theta) for rows in draws])
    design = resampling.design_of(sample)
    count = _affordable(
        resamples, resampling.width(design) * (1 if fit.status == "converged" else _ON_A_RIDGE)
    )
    _, blocks = resampling.refit(
        RowFitter(model, core_method(fit.method, fit._ties), held),
        fit._theta,
        design,
        count,
        rng,
        measure=lambda rows, solutions: row_distances(model, solutions.theta, rows, sample.n),
        ordered=True,
    )
    return np.concatenate(blocks)


def _refitted(model: Model, rows: inspections.Drawn, held: "Floats | None", start: Floats) -> Floats:
    if np.isfinite(rows[1]).any():
        optimum = optimise(model, "mle", rows, held, start)
        if optimum.status != "failed":
            return distances(model, optimum.theta, estimate(*rows))
    return np.full(3, np.nan)


def of_both(fit: StressStrength, resamples: int | None, rng: np.random.Generator) -> Floats:
    """With the strength and the stress along the first axis. Each pair of resamples is fitted together."""
    estimator, designs = fit._estimator, tuple(map(resampling.design_of, fit.samples))
    size = sum(map(resampling.width, designs))
    for (model, own), sample in zip(estimator.parts, fit.samples, strict=True):
        _check_drawable(model, fit._theta[own], sample)

    def work(count: int, stream: np.random.Generator, stop: threading.Event) -> Floats:
        drawn = tuple(rows.ordered() for rows in estimator.draw(fit._theta, designs, count, stream))
        theta = estimator.fit_rows(drawn, fit._theta, stop).theta
        sides = zip(estimator.parts, drawn, fit.samples, strict=True)
        return np.array([row_distances(model, theta[:, own], rows, s.n) for (model, own), rows, s in sides])

    count = _affordable(resamples, size * (1 if fit.status == "converged" else _ON_A_RIDGE))
    return np.concatenate(resampling.in_blocks(work, count, size, rng), axis=1)
