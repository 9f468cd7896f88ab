"""What the two samplers share: estimates, Monte Carlo errors and intervals from weighted draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.diagnostics import effective_size, ess_of_mean, rhat_and_ess
from gifam.inference.bayes.expectation import Figure, expectation, log_tilt, weighted_quantiles
from gifam.inference.bayes.grid import normalised
from gifam.inference.bayes.layout import Layout
from gifam.inference.bayes.quantity import Quantity
from gifam.models.named import Named

ENOUGH = 400  # effective draws


@dataclass(frozen=True, eq=False)
class Draws:
    """`theta` has the shape (chains, draws, parameters). Importance sampling has one row, but no chain."""

    layout: Layout
    theta: Floats
    log_weights: Floats
    chained: bool

    def diagnosis(self, name: str) -> tuple[float, float]:
        """A parameter's R-hat and effective sample size. They are kept, since ranking is costly."""
        known = vars(self).setdefault("_diagnoses", {})
        if name not in known and self.chained:
            place = self.layout.names.index(name)
            draws = self.theta[..., place]
            # As ArviZ will see them, unless the parameter itself underflows.
            plain = self.layout.axes[place].logged and np.abs(draws).max() < 700
            known[name] = rhat_and_ess(np.exp(draws) if plain else draws)
        return known[name] if self.chained else (math.nan, effective_size(self.log_weights))

    @property
    def rhat(self) -> Mapping[str, float]:
        return Named({name: self.diagnosis(name)[0] for name in self.layout.priors if self.chained})

    @property
    def ess(self) -> Mapping[str, float]:
        return Named({name: self.diagnosis(name)[1] for name in self.layout.priors})

    def values(self, quantity: Quantity) -> Floats:
        """The target at each draw. The latest is kept, since one summary asks for it several times."""
        text, values = vars(self).get("_latest", (None, None))
        if text != quantity.target.text:
            values = quantity.values(self.theta)
            vars(self)["_latest"] = quantity.target.text, values
        return values

    def expect(self, quantity: Quantity, *, order: int = 1, tau: float = 0.0) -> Figure:
        """The mean, the standard deviation for `order` 2, or with `tau` the LINEX estimate."""
        values = self.values(quantity)
        value = expectation(self.log_weights, values, order, tau)
        with np.errstate(all="ignore"):
            shares = np.exp(normalised(self.log_weights + log_tilt(np.nan_to_num(values), order, tau)))
            # To first order, the estimate's error is that of the mean of this.
            influence = np.expm1(-tau * (values - value)) / tau if tau else values - value
            error = self._error_of_mean(influence) if order == 1 else math.nan
        carried, doubt = 1 / (shares**2).sum(), ""
        if carried < min(ENOUGH / 4, 0.05 * effective_size(self.log_weights)):
            doubt = (
                f"The estimate of {quantity.target.text} rests on about {carried:.0f} of the draws, so "
                "neither it nor its Monte Carlo error can be trusted. Use quadrature, or more draws."
            )
        return Figure(value, error, doubt)

    def _error_of_mean(self, centred: Floats) -> float:
        weights = np.exp(self.log_weights)
        terms = np.where(weights > 0, weights * centred, 0)
        unit = np.abs(terms).max()
        if not 0 < unit < np.inf:
            return float(unit)
        inflation = terms.size / ess_of_mean(terms / unit) if self.chained else 1
        return float(unit * np.linalg.norm(terms / unit) * math.sqrt(inflation))

    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> tuple[list[float], str]:
        """Also a doubt about them, or nothing."""
        values = self.values(quantity)
        if math.isnan(expectation(self.log_weights, np.sign(values))):
            return [math.nan] * len(probabilities), ""
        return weighted_quantiles(self.log_weights, values, probabilities).tolist(), ""

    def median(self, quantity: Quantity) -> Figure:
        (value,), _ = self.quantiles(quantity, [0.5])
        shift = min(self._error_of_mean(np.where(self.values(quantity) <= value, 0.5, -0.5)), 0.5)
        (low, high), _ = self.quantiles(quantity, [0.5 - shift, 0.5 + shift])
        return Figure(value, (high - low) / 2)

    def shortest(self, quantity: Quantity, level: float) -> tuple[float, float, float]:
        """The ends of the shortest interval, and the probability below it.

        The narrowest window of the draws wanders, as the cube root of their number, since the width is level
        around its minimum. A local parabola through the widths finds that minimum better.
        """
        below = (1 - level) * np.linspace(0, 1, 201)
        lows, highs = np.reshape(self.quantiles(quantity, [*below, *(below + level)])[0], (2, -1))
        with np.errstate(all="ignore"):
            widths = np.nan_to_num(highs - lows, nan=np.inf, posinf=np.inf)
        best = int(np.argmin(widths))
        reach = min(best, 200 - best) // 2
        near = np.arange(-reach, reach + 1)
        if reach > 2 and np.isfinite(widths[best + near]).all() and widths[best] > 0:
            bend, slope, _ = np.polyfit(near, widths[best + near] / widths[best], 2)
            best += round(float(np.clip(-slope / (2 * bend), -reach, reach))) if bend > 0 else 0
        return float(lows[best]), float(highs[best]), float(below[best])

    def density(self, quantity: Quantity, values: Floats, logarithmic: bool = False) -> Floats:
        """Of the target or its logarithm, in which `values` are evenly spaced: a smoothed histogram."""
        from scipy.ndimage import gaussian_filter1d

        draws, quartiles = self.values(quantity), np.array(self.quantiles(quantity, [0.25, 0.75])[0])
        if logarithmic:
            with np.errstate(all="ignore"):
                values, draws, quartiles = np.log(values), np.log(draws), np.log(quartiles)
        step = values[1] - values[0]
        edges = np.append(values - step / 2, values[-1] + step / 2)
        counts = np.histogram(draws, edges, weights=np.exp(self.log_weights))[0]
        bandwidth = 0.67 * np.ptp(quartiles) * min(self.ess.values()) ** -0.2
        return gaussian_filter1d(counts / step, max(bandwidth / step, 0.5), mode="reflect")
