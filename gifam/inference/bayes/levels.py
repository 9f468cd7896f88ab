"""The distribution of a target from a grid: its CDF, density, quantiles and shortest interval.

Adding up the weights of the nodes below a level would be right only to one step. Instead each line of the
grid is interpolated, and integrated up to the point where the target crosses the level.
"""

import math

import numpy as np
from numpy.polynomial import polynomial

from gifam.data.values import Floats
from gifam.inference.bayes.tabulation import natural

_STENCIL = np.arange(-3, 5)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL, increasing=True).astype(float))  # of the place within a cell
_CELL = (1 / np.arange(1, 9)) @ _TO_POWERS
_SPLITS = np.array([-14.0, -6, -2, 0, 2, 6, 14])  # logits of the share of the excluded mass that lies below


class Scale:
    """The whole line, as the image of a target's range: logit, log, or asinh about `centre`."""

    def __init__(self, bounds: tuple[float, float], centre: float, spread: float) -> None:
        (self._low, self._high), self._centre, self._spread = bounds, centre, spread

    def forward(self, values: Floats) -> Floats:
        low, high = self._low, self._high
        if math.isinf(low) and math.isinf(high):
            return np.clip(np.arcsinh((values - self._centre) / self._spread), -745, 745)
        above = np.log(np.maximum(values - low, 0)) if math.isfinite(low) else 0
        return np.clip(
            above - (np.log(np.maximum(high - values, 0)) if math.isfinite(high) else 0), -745, 745
        )

    def back(self, level: float) -> tuple[float, float]:
        """The value, and the logarithm of its derivative."""
        if math.isinf(self._low) and math.isinf(self._high):
            return float(self._centre + self._spread * np.sinh(level)), float(
                np.log(self._spread * np.cosh(level))
            )
        value, log_slope = natural(np.array(level), self._low, self._high)
        return float(value), float(log_slope)


class Levels:
    """`axis` is the one along which the target changes most. Use it with floating-point warnings off."""

    def __init__(self, log_weights: Floats, values: Floats, axis: int, scale: Scale) -> None:
        length = values.shape[axis]
        weights, values = (
            np.moveaxis(a, axis, -1).reshape(-1, length) for a in (np.exp(log_weights), values)
        )
        lines = weights.sum(axis=1) > 1e-15
        self.scale, self._weights = scale, np.pad(weights[lines], ((0, 0), (3, 4))).ravel()
        levels = np.nan_to_num(scale.forward(values[lines]))
        self._levels = np.pad(levels, ((0, 0), (3, 4)), mode="reflect", reflect_type="odd").ravel()
        # A cell runs from a node to the next. They are kept in order of their upper level.
        cells = (np.arange(len(levels))[:, None] * (length + 7) + np.arange(3, length + 2)).ravel()
        masses = np.convolve(self._weights, _CELL[::-1], "valid")[cells - 3]
        cells, masses = cells[np.abs(masses) > 1e-17], masses[np.abs(masses) > 1e-17]
        ends = self._levels[cells], self._levels[cells + 1]
        order = np.argsort(np.maximum(*ends))
        self._cells, self._masses = cells[order], masses[order]
        self._bottoms, self._tops = np.minimum(*ends)[order], np.maximum(*ends)[order]
        self._below = np.append(0, np.cumsum(self._masses))

    def cdf(self, level: float) -> tuple[float, float]:
        """The probability up to a level on the scale, and its derivative."""
        whole = int(np.searchsorted(self._tops, level, side="right"))
        crossed = whole + np.flatnonzero(self._bottoms[whole:] <= level)
        nodes = _STENCIL[:, None] + self._cells[crossed]
        heights, weights = self._levels[nodes] - level, _TO_POWERS @ self._weights[nodes]
        curve, chord = _TO_POWERS @ heights, heights[4] - heights[3]
        # Next to an overflow or a corner a polynomial swings wildly, and the chord is better.
        wild = ~(
            np.abs(curve[1] - chord)
            < 0.5 * np.abs(chord) + np.abs(np.diff(heights[2:6], 2, axis=0)).min(axis=0)
        )
        curve[1, wild], curve[2:, wild] = chord[wild], 0
        slopes, at = curve[1:] * np.arange(1, 8)[:, None], -heights[3] / chord
        for _ in range(4):
            slope = polynomial.polyval(at, slopes, tensor=False)
            slope = np.where(slope * chord > 0, slope, chord)
            at = np.clip(at - polynomial.polyval(at, curve, tensor=False) / slope, 0, 1)
        parts = at * polynomial.polyval(at, weights / np.arange(1, 9)[:, None], tensor=False)
        mass = self._below[whole] + np.where(chord > 0, parts, self._masses[crossed] - parts).sum()
        return float(mass), float((polynomial.polyval(at, weights, tensor=False) / np.abs(slope)).sum())

    def rough_level(self, probability: float) -> float:
        """A quantile on the scale, to within a cell."""
        at = min(int(np.searchsorted(self._below[1:], probability)), self._tops.size - 1)
        return float(self._tops[at] + self._bottoms[at]) / 2

    def level(self, probability: float) -> tuple[float, float]:
        """A quantile on the scale and the density there, by Newton's method within a bracket."""
        low, high, level = float(self._bottoms.min()), float(self._tops[-1]), self.rough_level(probability)
        for _ in range(80):
            mass, density = self.cdf(level)
            low, high = (level, high) if mass < probability else (low, level)
            step = (probability - mass) / density if density > 0 else math.inf
            if (
                abs(probability - mass) < 1e-9 * min(probability, 1 - probability) + 1e-15
                or high - low < 1e-14
            ):
                break
            level = level + step if low < level + step < high else (low + high) / 2
        return level, density

    def quantile(self, probability: float) -> float:
        return self.scale.back(self.level(probability)[0])[0]

    def density(self, value: float) -> float:
        level = float(self.scale.forward(np.array(value)))
        return max(self.cdf(level)[1], 0) * float(np.exp(-self.scale.back(level)[1]))

    def shortest(self, probability: float, bounds: tuple[float, float]) -> tuple[float, float]:
        """The interval whose ends have the same density, or that ends at a bound where it is higher."""
        from scipy.optimize import brentq

        def interval(split: float) -> tuple[float, float, float]:
            """Also the log density at the lower end less that at the upper."""
            below = (1 - probability) / (1 + math.exp(-split))
            ends = [self.level(below), self.level(below + probability)]
            (low, low_slope), (high, high_slope) = (self.scale.back(level) for level, _ in ends)
            ratio = math.log(max(ends[0][1], 1e-300) / max(ends[1][1], 1e-300))
            return low, high, ratio - low_slope + high_slope

        tried = [interval(split) for split in _SPLITS]
        candidates = [tried[int(np.argmin([high - low for low, high, _ in tried]))][:2]]
        for k in range(_SPLITS.size - 1):
            if tried[k][2] < 0 <= tried[k + 1][2]:
                candidates.append(
                    interval(brentq(lambda s: interval(s)[2], *_SPLITS[k : k + 2], xtol=1e-8))[:2]
                )
        if math.isfinite(bounds[0]):
            candidates.append((bounds[0], self.quantile(probability)))
        if math.isfinite(bounds[1]):
            candidates.append((self.quantile(1 - probability), bounds[1]))
        # The scan's own best serves only where nothing exact comes near it.
        widths = np.array([high - low for low, high in candidates])
        widths[0] *= 1 + 1e-5
        return candidates[int(np.argmin(np.nan_to_num(widths, nan=np.inf)))]
