"""The posterior times a function, as the search for divergence sees it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.inference.bayes.surface import Conjugate, Surface

LogFactor = Callable[[Floats], Floats]  # of theta; +inf where the function overflows
OVERFLOW = 709.0  # the logarithm of the largest double
_GROUPS = 1500


class Integrand:
    """The log of the posterior times a factor, in coordinates that are 0 at the peak.

    A parameter on the whole line is taken through asinh, so that a power tail is a straight line for all.
    A `costly` factor, which must overflow with a double, is left out where it could not make up the fall.
    `overflow` is the least that the log factor can be where it comes out infinite.
    """

    def __init__(
        self,
        surface: Surface,
        factor: LogFactor | None = None,
        conjugates: Sequence[Conjugate] = (),
        *,
        costly: bool = False,
        overflow: float = OVERFLOW,
    ) -> None:
        surface = surface._replace(samples=tuple(map(_thinned, surface.samples)))
        self.surface, self.factor, self.conjugates, self.overflow = surface, factor, conjugates, overflow
        self.places = [*surface.walked, *(conjugate.place for conjugate in conjugates)]
        axes = [surface.layout.axes[place] for place in surface.walked]
        self._real = np.array([math.isinf(axis.low) and math.isinf(axis.high) for axis in axes], dtype=bool)
        self.scales = np.append(
            np.where(self._real, 1, np.minimum(surface.spread, 1)),
            [max(c.shape, 1) ** -0.5 for c in conjugates],
        )
        self._density, self._floor = surface.density(), -np.inf
        if costly:
            n = sum(sample.n for sample in surface.samples)
            self._floor = self.posterior(np.zeros((1, self.scales.size)))[0][0] - 3 * OVERFLOW - 20 * n
        if factor is not None and not self._climbs_to_overflow():
            self.overflow = math.nan

    def _climbs_to_overflow(self) -> bool:
        """Whether the factor outgrows a modest power along an axis. If not, an infinity tells nothing."""
        r = np.arange(0, 30, 0.25)
        with np.errstate(all="ignore"):
            logs = self.parts(np.eye(self.scales.size)[:, None] * np.append(r, -r)[:, None])[1]
        return bool((logs[np.isfinite(logs)] > 150).any())

    def is_damped(self, index: int, side: int) -> bool:
        """Whether the prior falls exponentially in the parameter, this way."""
        axis = self.surface.layout.axes[self.places[index]]
        return index < self._real.size and axis.rate > 0 and axis.sign == side and axis.high == math.inf

    def walked(self, points: Floats) -> Floats:
        """u at the points."""
        offsets = points[..., : self._real.size]
        if self._real.any():
            offsets = np.where(self._real, self.surface.spread * np.sinh(offsets), offsets)
        return self.surface.mode + offsets

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The log posterior alone, and theta."""
        surface, d = self.surface, self._real.size
        values, theta = surface.at(self.walked(points), self._density)
        if self._real.any():
            values += np.logaddexp(points, -points)[..., :d][..., self._real].sum(axis=-1)
        for i, conjugate in enumerate(self.conjugates):
            values += conjugate.log_density(points[..., d + i])
            theta[..., conjugate.place] += points[..., d + i] / conjugate.power
        return values, theta

    def parts(self, points: Floats) -> tuple[Floats, Floats]:
        """The log posterior and the log factor."""
        values, theta = self.posterior(points)
        logs, usable = np.zeros(values.shape), (values > self._floor) & np.isfinite(theta).all(axis=-1)
        if self.factor is not None and usable.any():
            logs[usable] = self.factor(theta[usable])
        return values, logs

    def __call__(self, points: Floats) -> Floats:
        values, logs = self.parts(points)
        # Where two huge terms cancel, rounding must not decide for divergence.
        return values + np.where(logs == np.inf, self.overflow, logs - 1e-11 * np.abs(logs))

    def reach(self, index: int, side: int) -> float:
        """How far a coordinate can go before a double no longer resolves its parameter."""
        if index >= self._real.size or self._real[index]:
            return 600.0 if index >= self._real.size else 200.0
        axis, centre = self.surface.layout.axes[self.places[index]], side * self.surface.mode[index]
        end, span = axis.high if side > 0 else axis.low, axis.high - axis.low
        if end == 0 or math.isinf(end):
            return max(600 - max(centre, 0), 50)
        return max(math.log((span if math.isfinite(span) else 1) / (1e-10 * abs(end))) - centre, 3)

    def direction(self, index: int, side: int) -> str:
        """The movement in words."""
        layout, place = self.surface.layout, self.places[index]
        if index >= self._real.size and self.conjugates[index - self._real.size].power < 0:
            side = -side
        end = layout.axes[place].high if side > 0 else layout.axes[place].low
        movement = (
            f"approaches {end:g}" if math.isfinite(end) else "grows" if side > 0 else "falls without limit"
        )
        return f"{layout.names[place]} {movement}"


def _thinned(sample: Sample) -> Sample:
    """A large sample as weighted quantiles of each kind of row.

    The far tails of a posterior depend on the counts, the extremes and a few averages, all of which this
    keeps.
    """
    if sample.lower.size < 4 * _GROUPS:
        return sample
    kinds = (sample.lower < sample.upper) * (1 + (sample.lower == 0) + 2 * np.isinf(sample.upper))
    rows, counts = [], []
    for kind in np.unique(kinds):
        own = np.flatnonzero(kinds == kind)
        own = own[np.lexsort((sample.upper[own], sample.lower[own]))]
        singles = np.arange(min(50, own.size) + 1)
        spread = own.size * (1 - np.cos(np.linspace(0, np.pi, _GROUPS))) / 2
        edges = np.unique(np.concatenate([singles, spread.astype(np.intp), own.size - singles]))
        rows.append(own[(edges[:-1] + edges[1:] - 1) // 2])
        counts.append(np.add.reduceat(sample.counts[own], edges[:-1]))
    kept = np.concatenate(rows)
    return Sample(sample.lower[kept], sample.upper[kept], np.concatenate(counts), sample.entry[kept])
