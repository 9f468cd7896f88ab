"""R = P(stress < strength), and the chance that at least s of k strengths exceed one stress."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.estimator import Estimator
from gifam.models.model import Model
from gifam.models.sweeps import REACH, TOLERANCE, on_grid, origins, trapezoid, unshifted, weighted_sums
from gifam.models.targets import PROBABILITY, Jet, Target

_BULK = np.array([0.2, 0.7, 1.7])  # cumulative hazards

# R, 1 - R and the gradient of R. Each chance keeps its digits when it is small.
Chances = tuple[Floats, Floats, Floats]


class System(NamedTuple):
    """It works while at least `needed` of its `components` withstand the stress."""

    needed: int = 1
    components: int = 1

    def chances(self, sf: Floats, cdf: Floats) -> tuple[Floats, Floats, "Floats | float"]:
        """The system's S and F from a component's, and the slope of the one S in the other."""
        if self.components == 1:
            return sf, cdf, 1.0
        from scipy.special import betainc, betaln, xlogy

        a, b = self.needed, self.components - self.needed + 1
        sf, cdf = np.minimum(sf, 1), np.minimum(cdf, 1)
        slope = np.exp(xlogy(a - 1, sf) + xlogy(b - 1, cdf) - betaln(a, b))
        return betainc(a, b, sf), betainc(b, a, cdf), slope


def reliability(estimator: Estimator, system: System, text: str) -> Target:
    """The target, in closed form where the two distributions' tails are powers of each other."""
    exact = closed_form(estimator, system)

    def chances(theta: Floats, gradient: bool = True) -> Chances:
        with np.errstate(all="ignore"):
            return exact(theta) if exact else by_quadrature(estimator, system, theta, gradient)

    def link_jet(theta: Floats) -> Jet:
        holds, fails, gradient = chances(theta)
        with np.errstate(all="ignore"):
            rates = np.where(gradient == 0, 0.0, gradient / (holds * fails)[..., None])
            return np.log(holds) - np.log(fails), rates

    return Target(
        text, "R", math.nan, PROBABILITY, lambda t: chances(t)[::2], lambda t: chances(t, False)[0], link_jet
    )


def closed_form(estimator: Estimator, system: System) -> Callable[[Floats], Chances] | None:
    """With the stress's tail equal to the strength's to the power nu, the product of j/(j + nu).

    That is the chance of failure, over j from s to k, if the tail is S; and of success, from k - s + 1, if F.
    """
    (model, first), (other, second) = estimator.parts
    if model != other or model._compiled.profile is None:
        return None
    index, power, tail = model._compiled.profile
    held = estimator.held
    if not all(a == b or held[a] == held[b] or a == first[index] for a, b in zip(first, second, strict=True)):
        return None
    lowest = system.needed if tail == "logsf" else system.components - system.needed + 1

    def chances(theta: Floats) -> Chances:
        nu = np.exp(power * (theta[..., second[index]] - theta[..., first[index]]))
        logarithm = rate = 0 * theta[..., 0]
        for j in range(lowest, system.components + 1):
            logarithm, rate = logarithm - np.log1p(nu / j), rate - 1 / (1 + j / nu)
        product, rest, gradient = np.exp(logarithm), -np.expm1(logarithm), np.zeros(theta.shape)
        slope = (-power if tail == "logsf" else power) * product * rate
        gradient[..., second[index]] += slope
        gradient[..., first[index]] -= slope
        return (rest, product, gradient) if tail == "logsf" else (product, rest, gradient)

    return chances


class _Side(NamedTuple):
    """One of the distributions, as a function of the excess over an origin that is `offset` in its own x."""

    model: Model
    theta: Floats
    offset: Floats

    @classmethod
    def of(cls, model: Model, theta: Floats, origin: Floats) -> "_Side":
        theta, shift = unshifted(model, theta)
        return cls(model, theta, (origin - shift)[:, None])

    def logs(self, quantity: str, rows: Any, excess: Floats, gradient: bool = False) -> Floats:
        return on_grid(self.model, quantity, self.theta[rows], self.offset[rows] + excess, gradient=gradient)

    def bulk(self, whole_line: bool) -> tuple[Floats, Floats]:
        """The centre and the width, in the excess or its logarithm; no width if it straddles the origin."""
        marks = self.model._quantiles(self.theta[:, None], _BULK) - self.offset
        marks = marks if whole_line else np.log(marks)
        width = marks[:, 2] - marks[:, 0]
        return marks[:, 1], np.where(width > 0, width, np.inf)


def by_quadrature(estimator: Estimator, system: System, theta: Floats, gradient: bool = True) -> Chances:
    """For any two models. It is NaN where the integral cannot be had to nine decimals."""
    rows = theta.reshape(-1, theta.shape[-1])
    chances, rates = np.full((2, len(rows)), np.nan), np.full(rows.shape, np.nan)
    usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
    if usable.size:
        (strength, first), (stress, second) = estimator.parts
        totals = _integrals(
            strength, rows[usable][:, first], stress, rows[usable][:, second], system, gradient
        )
        chances[:, usable] = totals[:2] / (totals[0] + totals[1])
        if gradient:
            joint = np.zeros((usable.size, rows.shape[1]))
            joint[:, first] += totals[2 : 2 + len(first)].T
            joint[:, second] += totals[2 + len(first) :].T
            rates[usable] = joint
    return (
        chances[0].reshape(theta.shape[:-1]),
        chances[1].reshape(theta.shape[:-1]),
        rates.reshape(theta.shape),
    )


def _integrals(
    strength: Model, first: Floats, stress: Model, second: Floats, system: System, gradient: bool
) -> Floats:
    """R, 1 - R, and R's gradient in each model's own coordinates, on a grid about the narrower distribution.

    Each gradient is the integral of the other's density times that of a tail, which holds at a threshold.
    """
    origin = np.maximum(origins(strength, first), origins(stress, second))
    whole_line = bool(np.isinf(origin[0]))
    origin = np.where(whole_line, 0.0, origin)
    x, y = _Side.of(strength, first, origin), _Side.of(stress, second, origin)
    (x_centre, x_width), (y_centre, y_width) = x.bulk(whole_line), y.bulk(whole_line)
    on_x = (x_width < y_width) & ~(np.abs(x_centre - y_centre) > 20 * y_width)
    centre, width = np.where(on_x, x_centre, y_centre), np.where(on_x, x_width, y_width)
    centre, width = np.nan_to_num(centre), np.where(np.isfinite(width), width, 1.0)
    # A stress below the least strength is always withstood.
    below = np.zeros(len(origin))
    if not whole_line:
        early = origins(stress, second) < origin
        below[early] = np.exp(stress._evaluate("logcdf", second[early], origin[early]))

    def sums(rows: Any, t: Floats) -> Floats:
        if whole_line:
            u = np.sinh(np.sinh(t))
            excess = centre[rows, None] + width[rows, None] * u
            log_step = np.log(width[rows, None]) + np.log(np.hypot(1, u) * np.cosh(t))
        else:
            s = centre[rows, None] + width[rows, None] * np.sinh(t)
            excess = np.exp(np.clip(s, -REACH, REACH))
            log_step = np.where(
                np.abs(s) < REACH, s + np.log(width[rows, None]) + np.log(np.cosh(t)), -np.inf
            )
        mass = _exp(y.logs("logpdf", rows, excess)[0] + log_step)
        logsf = x.logs("logsf", rows, excess, gradient)
        sf = _exp(logsf[0])
        holds, fails, slope = system.chances(sf, np.fmin(-np.expm1(logsf[0]), 1))
        totals = [(mass * holds).sum(axis=1), (mass * fails).sum(axis=1)]
        if gradient:
            logcdf = y.logs("logcdf", rows, excess, True)
            other = _exp(x.logs("logpdf", rows, excess)[0] + log_step + logcdf[0])
            totals += [weighted_sums(mass * slope * sf, logsf[1:]), weighted_sums(other * slope, logcdf[1:])]
        return np.vstack(totals)

    def settled(fine: Floats, coarse: Floats) -> Any:
        return (np.abs(fine[:2] - coarse[:2]) <= TOLERANCE * fine[:2]).all(axis=0) & (
            fine[:2].sum(axis=0) > 0
        )

    reach = 6.5 if whole_line else float(np.arcsinh(REACH / np.maximum(width, 1e-12).min()))
    fine, coarse = trapezoid(sums, len(origin), (-reach, reach), settled, 8)
    error = np.abs(fine[:2] - coarse[:2]).max(axis=0)
    fine[0] += below
    return np.where((error < TOLERANCE) & (np.abs(fine[0] + fine[1] - 1) < 1e-9), fine, np.nan)


def _exp(logarithm: Floats) -> Floats:
    """NaN, an overflow far out in a tail, gives 0. So does a subnormal result, which would be slow."""
    return np.exp(np.fmax(logarithm, -700)) * (logarithm > -700)
