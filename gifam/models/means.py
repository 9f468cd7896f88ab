"""The mean and its gradient, for many values of theta at once."""

from typing import Any

import numpy as np

from gifam.data.values import Flags, Floats
from gifam.models.model import Model
from gifam.models.quadrature import OUTLINE, adapt
from gifam.models.sweeps import REACH, TOLERANCE, on_grid, origins, trapezoid, unshifted, weighted_sums

_BULK = np.array([0.3, 1.0, 2.5])  # cumulative hazards
_PROBES = np.array([REACH - 200, REACH - 100, REACH])
_NEGLIGIBLE = 40.0  # a fall in the logarithm of the integrand


def mean_jet(model: Model, theta: Floats, gradient: bool = True) -> tuple[Floats, Floats]:
    """The means, inf where they diverge, and if asked their gradients."""
    rows = theta.reshape(-1, theta.shape[-1])
    jets = np.full((1 + gradient * rows.shape[1], len(rows)), np.nan)
    usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
    if usable.size:
        sweep = _over_the_line if model._facts.support == "real" else _above_the_origin
        with np.errstate(all="ignore"):
            jets[:, usable], done = sweep(model, rows[usable], gradient)
            for row in usable[~done]:
                jets[:, row] = _adaptive(model, rows[row])[: len(jets)]
    if gradient and model._facts.shifts and model._facts.threshold is not None:
        # The integral would miss the part of a steep density that lies nearest the threshold.
        jets[1 + model.parameters.index(model._facts.threshold), np.isfinite(jets[0])] = 1
    return jets[0].reshape(theta.shape[:-1]), jets[1:].T.reshape(*theta.shape[:-1], len(jets) - 1)


def _settled(fine: Floats, coarse: Floats) -> Any:
    return ~(np.abs(fine[0] - coarse[0]) > TOLERANCE * fine[0])


def _above_the_origin(model: Model, theta: Floats, gradient: bool) -> tuple[Floats, Flags]:
    """The integral of S in s = log(x - origin). Unlike one of f, its gradient holds at a threshold.

    Beyond the range of a double a power tail is a straight line in s, and is continued as one.
    """
    theta, shift = unshifted(model, theta)
    origin = origins(model, theta)[:, None]
    marks = np.log(model._quantiles(theta[:, None], _BULK) - origin)
    centre, width = marks[:, 1], np.minimum(marks[:, 2] - marks[:, 0], 4)

    far = on_grid(model, "logsf", theta, origin + np.exp(_PROBES), gradient=gradient)
    earlier, slopes = np.moveaxis(np.diff(far) / 100, -1, 0)
    heavy = far[0, :, 2] + REACH > centre - _NEGLIGIBLE
    straight = np.abs(slopes[0] - earlier[0]) < 1e-12
    diverges = heavy & (slopes[0] > -1 - 1e-12) & straight
    plain = (np.abs(centre) < REACH - 250) & (width > 1e-9) & (straight | ~heavy) & ~diverges
    jets = np.full((len(far), len(theta)), np.nan)
    jets[0, diverges] = np.inf
    chosen = np.flatnonzero(plain)
    if not chosen.size:
        return jets, diverges

    def sums(some: Any, t: Floats) -> Floats:
        rows = chosen[some]
        offset = width[rows, None] * np.sinh(t)
        s = offset + centre[rows, None]
        x = np.exp(np.clip(s, -REACH, REACH)) + origin[rows]
        logs = on_grid(model, "logsf", theta[rows], x, gradient=gradient)
        if heavy[rows].any():
            logs += np.where(heavy[rows], slopes[:, rows], 0)[..., None] * np.maximum(s - REACH, 0)
        heights = np.where(heavy[rows, None] | (s < REACH), logs[0] + offset, -np.inf)
        weights = np.exp(np.fmax(heights, -700)) * np.cosh(t) * (heights > -700)
        return np.vstack([weights.sum(axis=1), weighted_sums(weights, logs[1:])])

    end = REACH - centre + np.where(heavy, 1.5 * _NEGLIGIBLE / (-1 - slopes[0]), 0)
    span = -np.arcsinh((_NEGLIGIBLE / width[plain]).max()), np.arcsinh((end / width)[plain].max())
    fine, coarse = trapezoid(sums, chosen.size, span, _settled, 4)
    jets[:, chosen] = fine * (width * np.exp(centre))[plain]
    jets[0] += origin[:, 0] + shift
    plain[chosen] = _settled(fine, coarse) & np.isfinite(fine).all(axis=0)
    return jets, plain | diverges


def _over_the_line(model: Model, theta: Floats, gradient: bool) -> tuple[Floats, Flags]:
    """The integral of (x - centre) f. The first two entries, which must settle, are masses of f."""
    marks = model._quantiles(theta[:, None], _BULK)
    centre, width = marks[:, 1:2], marks[:, 2:] - marks[:, :1]

    def sums(rows: Any, t: Floats) -> Floats:
        u = np.sinh(np.sinh(t))
        logs = on_grid(model, "logpdf", theta[rows], centre[rows] + width[rows] * u, gradient=gradient)
        mass = np.nan_to_num(np.exp(logs[0])) * width[rows] * (np.hypot(1, u) * np.cosh(t))
        moments = mass * u * width[rows]
        return np.vstack([mass @ np.hypot(1, u), moments.sum(axis=1), weighted_sums(moments, logs[1:])])

    fine, coarse = trapezoid(sums, len(theta), (-5.5, 5.5), _settled, 4)
    ends = sums(np.arange(len(theta)), np.array([-5.5, 5.5]))[0]
    fine[1] += centre[:, 0]
    return fine[1:], _settled(fine, coarse) & (ends < 1e-14) & np.isfinite(fine).all(axis=0)


def _adaptive(model: Model, theta: Floats) -> Floats:
    """One mean and its gradient, by panels that adapt to any shape."""
    marks, origin, sides = model._quantiles(theta, OUTLINE), origins(model, theta[None])[0], [("logsf", 1.0)]
    if model._facts.support == "real":
        origin, sides = float(model._quantiles(theta, 0.7)), [*sides, ("logcdf", -1.0)]
    jet = np.append(origin, np.zeros(theta.size))
    for tail, side in sides:
        rule = adapt(lambda u: model._evaluate(tail, theta, origin + side * u), side * (marks - origin))  # noqa: B023
        rates = model._evaluate(tail, theta, origin + side * rule.nodes, jets=True)[1 : 1 + theta.size]
        jet += side * np.array([rule.total(), *map(rule.total, np.nan_to_num(rates, posinf=0, neginf=0))])
    return jet if np.isfinite(jet[0]) else np.append(jet[0], theta * np.nan)
