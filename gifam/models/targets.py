"""Targets: the quantities that are estimated, each with its gradient in the kernel's coordinates."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.models.model import Model
from gifam.models.named import resolve

POSITIVE, PROBABILITY, ANY = (0.0, math.inf), (0.0, 1.0), (-math.inf, math.inf)
_CALL = re.compile(r"([RShHQF])\s*\(\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)\s*\)")

Jet = tuple[Floats, Floats]


class Target(NamedTuple):
    """`jet` takes theta, of shape (..., k), and gives the values (...) and their gradients (..., k).

    `kind` is "parameter", "R", "F", "h", "H", "Q", "mean" or "formula". `argument` is a parameter's index,
    or the time or probability in the brackets. `bounds` is the range of the values.
    """

    text: str
    kind: str
    argument: float
    bounds: tuple[float, float]
    jet: Callable[[Floats], Jet]

    def value(self, theta: Floats) -> Floats:
        """The values alone."""
        return self.jet(theta)[0]


def target(model: Model, text: str) -> Target:
    """Read a parameter's name, R(t), F(t), h(t), H(t), Q(p), mean, median, or a formula in the parameters."""
    if not isinstance(text, str):
        raise InputError(f"A target is text, such as {model.parameters[0]!r} or 'R(40)', not {text!r}.")
    text = text.strip()
    lifetimes = (
        POSITIVE
        if model._facts.support != "real" and model._facts.threshold not in model._facts.real
        else ANY
    )
    if name := resolve(text, model.parameters):
        index = model.parameters.index(name)
        bounds = ANY if name in model._facts.real else POSITIVE
        return Target(text, "parameter", index, bounds, lambda theta: _parameter(model, theta, index))
    if text.lower() == "mean":
        return Target(text, "mean", math.nan, lifetimes, lambda theta: _mean(model, theta))
    call = _CALL.fullmatch("Q(0.5)" if text.lower() == "median" else text)
    if call is None:
        from gifam.models.formula_target import formula_target

        return Target(
            text,
            "formula",
            math.nan,
            *formula_target(model.parameters, model._logged, model._facts.real, text),
        )
    kind, at = call[1].replace("S", "R"), float(call[2])
    if kind == "Q":
        if not 0 < at < 1:
            raise InputError(f"The target {text!r} needs a probability between 0 and 1.")
        return Target(text, kind, at, lifetimes, lambda theta: quantile_jet(model, theta, at))
    if not 0 <= at < math.inf:
        raise InputError(f"The target {text!r} needs a finite time from 0 up.")
    return Target(
        text, kind, at, PROBABILITY if kind in "RF" else POSITIVE, lambda theta: curve(model, theta, kind, at)
    )


def _log_jet(model: Model, quantity: str, theta: Floats, x: "Floats | float") -> Jet:
    jets = model._evaluate(quantity, theta, x, jets=True)
    return jets[0], np.moveaxis(jets[1 : 1 + theta.shape[-1]], 0, -1)


def _scaled(values: Floats, log_gradient: Floats) -> Jet:
    """A positive quantity, and its gradient from that of its logarithm."""
    return values, np.where(values[..., None] == 0, 0.0, values[..., None] * log_gradient)


def _parameter(model: Model, theta: Floats, index: int) -> Jet:
    values = np.exp(theta[..., index]) if model._logged[index] else theta[..., index]
    gradient = np.zeros(theta.shape)
    gradient[..., index] = values if model._logged[index] else 1
    return values, gradient


def curve(model: Model, theta: Floats, kind: str, time: "Floats | float") -> Jet:
    """R, F, h or H at `time`, which broadcasts against all but the last axis of theta."""
    start = (np.asarray(time) == 0) & (model._facts.support == "positive")
    with np.errstate(all="ignore"):
        if kind == "h":
            at = np.where(start, 1e-300, time)
            gradient = _log_jet(model, "logpdf", theta, at)[1] - _log_jet(model, "logsf", theta, at)[1]
            return _scaled(np.exp(model._evaluate("loghazard", theta, at)), gradient)
        logarithm, gradient = _log_jet(model, "logcdf" if kind == "F" else "logsf", theta, time)
        if start.any():
            logarithm = np.where(start, -np.inf if kind == "F" else 0.0, logarithm)
            gradient = np.where(start[..., None], 0.0, gradient)
        return (0.0 - logarithm, -gradient) if kind == "H" else _scaled(np.exp(logarithm), gradient)


def quantile_jet(model: Model, theta: Floats, probability: "Floats | float") -> Jet:
    """By implicit differentiation of log S(Q) = log(1 - p), whose slope in Q is minus the hazard."""
    x = model._quantiles(theta, -np.log1p(-probability))
    with np.errstate(all="ignore"):
        return x, _log_jet(model, "logsf", theta, x)[1] * np.exp(-model._evaluate("loghazard", theta, x))[
            ..., None
        ]


def _mean(model: Model, theta: Floats) -> Jet:
    """The gradient is the integral of that of log S, times S. Unlike one of f, it holds at a threshold."""
    from gifam.models.quadrature import OUTLINE, adapt

    values, gradients = np.full(theta.shape[:-1], np.nan), np.full(theta.shape, np.nan)
    for index in np.ndindex(values.shape):
        at = theta[index]
        if not np.isfinite(at).all():
            continue
        marks = model._quantiles(at, OUTLINE)
        threshold = model._facts.threshold
        origin = 0.0 if threshold is None else at[model.parameters.index(threshold)]
        sides = [("logsf", 1.0)]
        if model._facts.support == "real":
            origin, sides = float(model._quantiles(at, 0.7)), [*sides, ("logcdf", -1.0)]
        values[index], gradients[index] = origin, 0
        for tail, side in sides:
            rule = adapt(lambda u: model._evaluate(tail, at, origin + side * u), side * (marks - origin))  # noqa: B023
            values[index] += side * rule.total()
            rates = np.nan_to_num(
                _log_jet(model, tail, at, origin + side * rule.nodes)[1], posinf=0, neginf=0
            )
            gradients[index] += [
                side * rule.total(rate) if np.isfinite(rule.scale) else np.nan for rate in rates.T
            ]
    return values, gradients
