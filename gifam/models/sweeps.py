"""Integrals for many values of theta at once: the trapezoidal rule after a double-exponential map."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.models.model import Model

REACH = 690.0  # in the logarithm of x
# Halving the step about squares the error, so the finer of two sums that agree this well is good to 1e-12.
TOLERANCE = 3e-8
_FIRST_STEP = 1 / 8
_CELLS = 2**14  # of one array, so that the work stays in the cache


def on_grid(model: Model, quantity: str, theta: Floats, x: Floats, *, gradient: bool = False) -> Floats:
    """For theta (rows, k) and x (rows, n): the values, then the gradient if asked, along a new first axis."""
    out = np.empty((1 + gradient * theta.shape[1], *x.shape))
    model._compiled.evaluate(quantity, gradient, np.ascontiguousarray(theta), x.ravel(), out)
    return out


def origins(model: Model, theta: Floats) -> Floats:
    """The lower end of the support, for each row of theta."""
    if model._facts.threshold is not None:
        return theta[:, model.parameters.index(model._facts.threshold)]
    return np.full(len(theta), -np.inf if model._facts.support == "real" else 0.0)


def unshifted(model: Model, theta: Floats) -> tuple[Floats, Floats]:
    """theta with a threshold that only shifts x set to 0, and that shift. A small excess keeps its digits."""
    if not model._facts.shifts or model._facts.threshold is None:
        return theta, np.zeros(len(theta))
    at_zero = theta.copy()
    at_zero[:, model.parameters.index(model._facts.threshold)] = 0
    return at_zero, origins(model, theta)


def weighted_sums(weights: Floats, rates: Floats) -> Floats:
    """The sums over the last axis of weights (rows, n) times each of rates (k, rows, n).

    A rate that overflows where its weight has all but vanished counts for nothing.
    """
    sums = np.einsum("rn,krn->kr", weights, rates)
    if np.isfinite(sums).all():
        return sums
    terms = weights * rates
    return np.where(np.isfinite(terms), terms, 0.0).sum(axis=-1)


def trapezoid(
    sums: Callable[[Any, Floats], Floats],
    rows: int,
    span: tuple[float, float],
    settled: Callable[[Floats, Floats], Any],
    halvings: int,
) -> tuple[Floats, Floats]:
    """Integrals over `span`, of shape (entries, rows), and the same with twice the step.

    `sums(some_rows, t)` adds up each entry's integrand over the nodes t. A row's step is halved until
    `settled(fine, coarse)`.
    """

    def total(active: Any, t: Floats) -> Floats:
        step = max(1, _CELLS // t.size)
        return np.concatenate([sums(active[i : i + step], t) for i in range(0, active.size, step)], axis=1)

    step, active = _FIRST_STEP, np.arange(rows)
    first, last = np.floor(span[0] / step) * step, np.ceil(span[1] / step) * step
    fine = step * total(active, np.arange(first, last + step / 2, step))
    coarse = fine.copy()
    for _ in range(halvings):
        coarse[:, active] = fine[:, active]
        fine[:, active] = (
            fine[:, active] + step * total(active, np.arange(first + step / 2, last, step))
        ) / 2
        step, active = step / 2, active[~settled(fine[:, active], coarse[:, active])]
        if not active.size:
            break
    return fine, coarse
