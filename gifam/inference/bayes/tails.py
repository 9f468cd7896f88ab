"""Whether the posterior, or its product with a function, has a finite integral.

No draw and no grid can tell: the mass that makes an integral infinite may lie hundreds of orders of magnitude
away. So each coordinate in turn is pushed out both ways, to the end of the numbers, while the others follow the
ridge. That traces the logarithm of the marginal integrand, whose trend is then read off.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.ridges import ascend, log_widths, lowest_for_nan
from gifam.inference.bayes.surface import Conjugate, Surface

LogFactor = Callable[[Floats], Floats]  # of theta; +inf where the function overflows
_RADII = 22
_OVERFLOW = 709.0


class Tail(NamedTuple):
    """One direction, such as "lam grows". `remote` is the share of the integral that no engine would reach."""

    direction: str
    diverges: bool
    remote: float = 0.0


class Integrand:
    """The log of the posterior times a factor, in coordinates that are 0 at the peak.

    A parameter on the whole line is taken through asinh, so that a power tail is a straight line for all.
    """

    def __init__(
        self, surface: Surface, factor: LogFactor | None = None, conjugates: Sequence[Conjugate] = ()
    ) -> None:
        self.surface, self.factor, self.conjugates = surface, factor, conjugates
        self.places = [*surface.walked, *(conjugate.place for conjugate in conjugates)]
        axes = [surface.layout.axes[place] for place in surface.walked]
        self._real = np.array([math.isinf(axis.low) and math.isinf(axis.high) for axis in axes], dtype=bool)
        self.scales = np.append(
            np.where(self._real, 1, np.minimum(surface.spread, 1)),
            [max(c.shape, 1) ** -0.5 for c in conjugates],
        )
        self._density = surface.density()

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The log posterior alone, and theta."""
        surface, d = self.surface, self._real.size
        offsets, jacobian = points[..., :d], 0.0
        if self._real.any():
            jacobian = np.logaddexp(offsets, -offsets)[..., self._real].sum(axis=-1)
            offsets = np.where(self._real, surface.spread * np.sinh(offsets), offsets)
        values, theta = surface.at(surface.mode + offsets, self._density)
        values = np.where(values < -1e290, -np.inf, values + jacobian)
        for i, conjugate in enumerate(self.conjugates):
            values += conjugate.log_density(points[..., d + i])
            theta[..., conjugate.place] += points[..., d + i] / conjugate.power
        return values, theta

    def parts(self, points: Floats) -> tuple[Floats, Floats]:
        """The log posterior and the log factor."""
        values, theta = self.posterior(points)
        logs, usable = np.zeros(values.shape), np.isfinite(values) & np.isfinite(theta).all(axis=-1)
        if self.factor is not None and usable.any():
            logs[usable] = self.factor(theta[usable])
        return values, logs

    def __call__(self, points: Floats) -> Floats:
        values, logs = self.parts(points)
        # Where two huge terms cancel, rounding must not decide for divergence.
        return values + np.where(logs == np.inf, _OVERFLOW, logs - 1e-11 * np.abs(logs))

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


def worst_tail(integrand: Integrand) -> Tail:
    """A direction in which the integral diverges, or else the one with the most mass out of reach."""
    size = len(integrand.places)
    if size == 0:
        return Tail("", False)
    faces = [(index, side) for index in range(size) for side in (1, -1)]
    radii = np.array(
        [np.geomspace(integrand.scales[i] / 2, integrand.reach(i, side), _RADII) for i, side in faces]
    )
    with np.errstate(all="ignore"):
        points, axes = _ridges(integrand, faces, radii)
        values, logs = integrand.parts(points)
        widths = log_widths(integrand, points, axes, integrand.scales).sum(axis=1)
        marginal = integrand(points) + np.nan_to_num(widths)
        curves = np.stack([marginal, values, logs]).reshape(3, len(faces), _RADII)
        judged = [_judge(radii[k], *curves[:, k]) for k in range(len(faces))]
    tails = []
    for k, (diverges, near, remote) in enumerate(judged):
        total = np.logaddexp.reduce([near, remote, judged[k ^ 1][1], -1e300])
        tails.append(Tail(integrand.direction(*faces[k]), diverges, float(np.exp(remote - total))))
    return max(tails, key=lambda tail: (tail.diverges, tail.remote))


def _ridges(integrand: Integrand, faces: list[tuple[int, int]], radii: Floats) -> tuple[Floats, Floats]:
    """The highest point at each radius of each face, and the axes along which it was free."""
    size = len(integrand.places)
    points = np.array(
        [np.outer(r, side * np.eye(size)[i]) for (i, side), r in zip(faces, radii, strict=True)]
    )
    axes = np.repeat([[j for j in range(size) if j != i] for i, _ in faces], _RADII, axis=0)
    points, tops = ascend(integrand, points.reshape(-1, size), axes, integrand.scales, sweeps=3)
    if size == 1:
        return points, axes
    # A narrow ridge is easily missed from the side, so follow each outwards from the two radii before.
    path, tops = points.reshape(len(faces), _RADII, size), tops.reshape(len(faces), _RADII)
    for k in range(2, _RADII):
        onward = (radii[:, k] - radii[:, k - 1]) / (radii[:, k - 1] - radii[:, k - 2])
        guess = path[:, k - 1] + onward[:, None] * (path[:, k - 1] - path[:, k - 2])
        heights = lowest_for_nan(integrand(guess))
        better = np.flatnonzero(heights > tops[:, k] + 1e-3)
        if better.size:
            path[better, k], tops[better, k] = ascend(
                integrand, guess[better], axes[better * _RADII], integrand.scales, sweeps=2
            )
    return ascend(integrand, points, axes, integrand.scales)[0], axes


def _judge(r: Floats, marginal: Floats, posterior: Floats, logs: Floats) -> tuple[bool, float, float]:
    """Whether one face diverges, and the logarithms of its mass within reach and out of it."""
    # A point that the climb has pressed against an overflow is not on the ridge.
    overflowed = (logs == np.inf) | (
        (np.abs(logs / _OVERFLOW - 1) < 0.02) & (logs > np.append(logs[1:], np.inf) - 15)
    )
    known = np.isfinite(marginal) & ~overflowed
    first = int(known.argmax())
    end = first + int(np.append(known[first:], False).argmin())
    cut = end < r.size
    finite = np.isfinite(marginal)
    masses = np.where(finite, marginal + np.log(r * math.log(r[1] / r[0])), -np.inf)
    valley = np.logical_or.accumulate(
        finite & (marginal < np.maximum.accumulate(lowest_for_nan(marginal)) - 14)
    )
    near, remote = (float(np.logaddexp.reduce(masses[part], initial=-np.inf)) for part in (~valley, valley))
    if end - first < 3 or (cut and marginal[end] == -np.inf and r[end - 1] < 25):  # the support ends
        return False, near, remote

    r, marginal, posterior, logs = (column[first:end] for column in (r, marginal, posterior, logs))
    if cut and overflowed[end] and _outgrows(r, posterior, logs):
        return True, near, remote
    slope = (marginal[-1] - marginal[-2]) / (r[-1] - r[-2])
    diverges = _trend_diverges(r, marginal)
    if diverges is None:
        earlier = (marginal[-2] - marginal[-3]) / (r[-2] - r[-3])
        diverges = slope > 0 and (marginal[-1] > marginal[0] or slope > 0.9 * earlier > 0)
    rest = marginal[-1] - math.log(max(-slope, 1 / r[-1]))
    return bool(diverges), near, float(np.logaddexp(remote, rest))


def _trend_diverges(r: Floats, marginal: Floats) -> bool | None:
    """From the form a + b r + c log r + d/r + ..., or None if the curve does not have it.

    The last slope would mislead: n observations give a term like -n log r, which b r overtakes only far
    beyond the range of a double.
    """
    if r.size < 7 or r[-1] < 10:
        return None
    x = r[-7:] / r[-1]
    basis = np.column_stack([x, np.log(x), np.ones(7), 1 / x, 1 / x**2, 1 / x**3])

    def fitted(terms: slice) -> tuple[float, float]:
        """The first of these terms' coefficients, and how far it moves with the order of the fit."""
        fits = [
            np.linalg.solve(basis[stop - count : stop, terms][:, :count], marginal[-7:][stop - count : stop])[
                0
            ]
            for count, stop in ((6 - terms.start, 7), (5 - terms.start, 7), (6 - terms.start, 6))
        ]
        return float(fits[0]), 3 * float(np.ptp(fits))

    slope, doubt = (value / r[-1] for value in fitted(slice(0, 6)))
    if not doubt < max(0.02, 0.3 * min(abs(slope), 10)):
        return None
    if abs(slope) > doubt + 1e-7:
        return slope > 0
    power, doubt = fitted(slice(1, 6))
    return power > -1.02 - min(doubt, 0.3)


def _outgrows(r: Floats, posterior: Floats, logs: Floats) -> bool:
    """Whether the log factor, just before it overflows, grows at a higher exponential rate than the posterior falls."""
    (rise, later_rise), (fall, later_fall) = (np.diff(c[-3:]) / np.diff(r[-3:]) for c in (logs, -posterior))
    if not later_rise > 1.5 * rise > 0:
        return False
    return bool(later_fall <= 0 or (fall > 0 and later_fall / fall < (later_rise / rise) ** 0.7))
