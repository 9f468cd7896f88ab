"""Targets: the quantities that are estimated, each with its gradient in the kernel's coordinates."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gifam.core.elementwise import exp
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.models.model import Model
from gifam.models.named import resolve

POSITIVE, NEGATIVE, PROBABILITY, ANY = (0.0, math.inf), (-math.inf, 0.0), (0.0, 1.0), (-math.inf, math.inf)
_CALL = re.compile(r"([RShHQF])\s*\(\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf)\s*\)")
_OTHERS = "mean, median, or one of R(t), F(t), h(t), H(t) and Q(p) with a number in the brackets"

Jet = tuple[Floats, Floats]


class Target(NamedTuple):
    """`jet` takes theta, of shape (..., k), and gives the values (...) and their gradients (..., k).

    `kind` is "parameter", "R", "F", "h", "H", "Q", "mean" or "formula". `argument` is a parameter's index,
    or the time or probability in the brackets. `bounds` is the range of the values. `values` and `link_jet`,
    where they are given, are quicker or more accurate than going through `jet`.
    """

    text: str
    kind: str
    argument: float
    bounds: tuple[float, float]
    jet: Callable[[Floats], Jet]
    values: Callable[[Floats], Floats] | None = None
    link_jet: Callable[[Floats], Jet] | None = None

    def value(self, theta: Floats) -> Floats:
        """The values alone."""
        return self.jet(theta)[0] if self.values is None else self.values(theta)

    def linked(self, theta: Floats) -> Jet:
        """The jet on a scale without bounds: the logit of a probability, or the logarithm of a size."""
        if self.link_jet is not None:
            return self.link_jet(theta)
        value, gradient = self.jet(theta)
        with np.errstate(all="ignore"):
            if self.bounds == ANY:
                return value, gradient
            size, rest = np.abs(value), 1 - value if self.bounds == PROBABILITY else 1.0
            sign = -1 if self.bounds == NEGATIVE else 1
            return sign * np.log(size / rest), np.where(
                gradient == 0, 0.0, gradient / (size * rest)[..., None]
            )

    def unlinked(self, link: "Floats | float") -> Floats:
        """The value at a point of that scale."""
        link = np.asarray(link)
        with np.errstate(over="ignore"):
            if self.bounds == PROBABILITY:
                return np.exp(np.minimum(link, 0)) / (1 + np.exp(-np.abs(link)))
            return link if self.bounds == ANY else np.exp(link) if self.bounds == POSITIVE else -np.exp(-link)


def checked_text(text: object, example: str) -> str:
    """A target's text, without the spaces around it."""
    if not isinstance(text, str):
        raise InputError(f"A target is text, such as {example}, not {text!r}.")
    return text.strip()


def target(model: Model, text: str) -> Target:
    """Read a parameter's name, R(t), F(t), h(t), H(t), Q(p), mean, median, or a formula in the parameters."""
    text, facts = checked_text(text, f"{model.parameters[0]!r} or 'R(40)'"), model._facts
    call = _CALL.fullmatch("Q(0.5)" if text.lower() == "median" else text)
    if resolve(text, model.parameters) or (call is None and text.lower() != "mean"):
        return of_parameters(model.parameters, model._logged, facts.real, text, _OTHERS)
    lifetimes = POSITIVE if facts.support != "real" and facts.threshold not in facts.real else ANY
    if call is None:
        from gifam.models.means import mean_jet

        jet = partial(mean_jet, model)
        return Target(text, "mean", math.nan, lifetimes, jet, lambda theta: jet(theta, False)[0])
    kind, at = call[1].replace("S", "R"), float(call[2])
    if kind == "Q":
        if not 0 < at < 1:
            raise InputError(f"The target {text!r} needs a probability between 0 and 1.")
        quantiles = partial(_quantiles, model, probability=at)
        return Target(text, kind, at, lifetimes, partial(quantile_jet, model, probability=at), quantiles)
    if not 0 <= at < math.inf:
        raise InputError(f"The target {text!r} needs a finite time from 0 up.")
    return Target(
        text,
        kind,
        at,
        PROBABILITY if kind in "RF" else POSITIVE,
        partial(curve, model, kind=kind, time=at),
        partial(_curve_values, model, kind=kind, time=at) if at else None,
        partial(linked_curve, model, kind=kind, time=at) if at else None,
    )


def of_parameters(
    names: tuple[str, ...], logged: tuple[bool, ...], real: tuple[str, ...], text: str, others: str
) -> Target:
    """One of the parameters, or a formula in them. `others` names the remaining targets, for an error."""
    name = resolve(text, names)
    if name is None:
        from gifam.models.formula_target import formula_target

        return Target(text, "formula", math.nan, *formula_target(names, logged, real, text, others))
    index = names.index(name)

    def coordinate(theta: Floats) -> Jet:
        gradient = np.zeros(theta.shape)
        gradient[..., index] = 1
        return theta[..., index], gradient

    def exponential(theta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(theta[..., index])

    def jet(theta: Floats) -> Jet:
        values, gradient = exponential(theta), np.zeros(theta.shape)
        gradient[..., index] = values
        return values, gradient

    if logged[index]:
        return Target(text, "parameter", index, POSITIVE, jet, exponential, coordinate)
    return Target(text, "parameter", index, ANY if name in real else POSITIVE, coordinate)


def _log_jet(model: Model, quantity: str, theta: Floats, x: "Floats | float") -> Jet:
    jets = model._evaluate(quantity, theta, x, jets=True)
    return jets[0], np.moveaxis(jets[1 : 1 + theta.shape[-1]], 0, -1)


def _scaled(values: Floats, log_gradient: Floats) -> Jet:
    """A positive quantity, and its gradient from that of its logarithm."""
    return values, np.where(values[..., None] == 0, 0.0, values[..., None] * log_gradient)


def _curve_values(model: Model, theta: Floats, kind: str, time: float) -> Floats:
    logarithm = model._evaluate({"F": "logcdf", "h": "loghazard"}.get(kind, "logsf"), theta, time)
    with np.errstate(over="ignore"):
        return 0.0 - logarithm if kind == "H" else exp(logarithm)


def _log_hazard(model: Model, theta: Floats, time: "Floats | float") -> Jet:
    gradient = _log_jet(model, "logpdf", theta, time)[1] - _log_jet(model, "logsf", theta, time)[1]
    return model._evaluate("loghazard", theta, time), gradient


def curve(model: Model, theta: Floats, kind: str, time: "Floats | float") -> Jet:
    """R, F, h or H at `time`, which broadcasts against all but the last axis of theta."""
    start = (np.asarray(time) == 0) & (model._facts.support == "positive")
    with np.errstate(all="ignore"):
        if kind == "h":
            logarithm, gradient = _log_hazard(model, theta, np.where(start, 1e-300, time))
            if start.any():  # a hazard that still changes so near 0 is on its way to 0 or to infinity
                rise = logarithm - model._evaluate("loghazard", theta, 1e-200)
                logarithm = np.where(start & (np.abs(rise) > 1e-9), rise * np.inf, logarithm)
            return _scaled(exp(logarithm), gradient)
        logarithm, gradient = _log_jet(model, "logcdf" if kind == "F" else "logsf", theta, time)
        if start.any():
            logarithm = np.where(start, -np.inf if kind == "F" else 0.0, logarithm)
            gradient = np.where(start[..., None], 0.0, gradient)
        return (0.0 - logarithm, -gradient) if kind == "H" else _scaled(exp(logarithm), gradient)


def linked_curve(model: Model, theta: Floats, kind: str, time: "Floats | float") -> Jet:
    """The logit of R or F, or the logarithm of h or H, at a positive time. It outlasts their underflow."""
    with np.errstate(all="ignore"):
        if kind == "h":
            link, gradient = _log_hazard(model, theta, time)
        else:
            logsf, of_sf = _log_jet(model, "logsf", theta, time)
            logcdf, of_cdf = _log_jet(model, "logcdf", theta, time)
            if kind == "H":
                early = logcdf < -40  # where H and F are one
                link = np.where(early, logcdf, np.log(-logsf))
                gradient = np.where(early[..., None], of_cdf, of_sf / logsf[..., None])
            else:
                sign = 1 if kind == "R" else -1
                link, gradient = sign * (logsf - logcdf), sign * (of_sf - of_cdf)
        return link, np.where(np.isinf(link)[..., None], 0.0, gradient)


def _quantiles(model: Model, theta: Floats, probability: "Floats | float") -> Floats:
    x = model._quantiles(theta, -np.log1p(-probability))
    return np.where(np.isnan(theta).any(axis=-1), np.nan, x)


def quantile_jet(model: Model, theta: Floats, probability: "Floats | float") -> Jet:
    """By implicit differentiation of log S(Q) = log(1 - p), whose slope in Q is minus the hazard."""
    x = _quantiles(model, theta, probability)
    with np.errstate(all="ignore"):
        run = np.exp(-model._evaluate("loghazard", theta, x))
        return x, _log_jet(model, "logsf", theta, x)[1] * run[..., None]
