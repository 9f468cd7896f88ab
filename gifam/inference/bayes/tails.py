"""Whether the posterior, or its product with a function, has a finite integral.

No draw and no grid can tell: the mass that makes an integral infinite may lie hundreds of orders of magnitude
away. So each coordinate in turn is pushed out both ways, to the end of the numbers, while the others follow
the ridge. That traces the logarithm of the marginal integrand, whose trend is then read off.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.integrand import OVERFLOW, Integrand
from gifam.inference.bayes.ridges import Axes, ascend, log_widths, lowest_for_nan

_RADII = 22


class Tail(NamedTuple):
    """One direction, such as "lam grows". `remote` is the share of the integral beyond the engines."""

    direction: str
    diverges: bool
    remote: float = 0.0


class Outpost(NamedTuple):
    """A part of the posterior that Laplace's approximation all but misses: u there, and its widths."""

    centre: Floats
    widths: Floats


def survey(integrand: Integrand) -> tuple[Tail, list[Outpost]]:
    """A direction in which the integral diverges, or else the one with the most mass out of reach.

    For the posterior alone, also its outposts, the heaviest first.
    """
    size = len(integrand.places)
    if size == 0:
        return Tail("", False), []
    faces = [(index, side) for index in range(size) for side in (1, -1)]
    radii = np.array(
        [np.geomspace(integrand.scales[i] / 2, integrand.reach(i, side), _RADII) for i, side in faces]
    )
    with np.errstate(all="ignore"):
        points, axes = _ridges(integrand, faces, radii)
        values, logs = integrand.parts(points)
        widths = np.nan_to_num(log_widths(integrand, points, axes, integrand.scales))
        marginal = integrand(points) + widths.sum(axis=1)
        strides = (radii * np.log(radii[:, 1:2] / radii[:, :1])).ravel()
        masses = np.where(np.isfinite(marginal), marginal + np.log(strides), -np.inf)
        curves = np.stack([marginal, masses, values, logs]).reshape(4, len(faces), _RADII)
        judged = [_judge(radii[k], *curves[:, k]) for k in range(len(faces))]
        # Where values beyond a double outweigh the peak, the integral is no number that could be returned.
        centre = integrand(np.zeros((1, size)))[0]
        swamped = (logs == np.inf) & (values + integrand.overflow > centre + 20) & (centre > -np.inf)

        extents = np.repeat(strides[:, None], size, axis=1)
        np.put_along_axis(extents, axes.astype(np.intp), np.exp(widths) / 2.5, axis=1)
        outposts = [] if integrand.factor else _outposts(integrand, points, extents, values - centre, masses)
    tails, ends_early = [], ~np.isfinite(curves[0, :, -3])
    for k, (diverges, near, remote) in enumerate(judged):
        total = np.logaddexp.reduce([near, remote, judged[k ^ 1][1], -1e300])
        # A gentle rise that ends where the kernel does would be turned back by such a prior, further out.
        rise = np.nanmax(np.append(curves[0, k], -np.inf)) - centre
        diverges = diverges and not (integrand.is_damped(*faces[k]) and rise < 20 and ends_early[k])
        diverges = diverges or bool(swamped.reshape(len(faces), -1)[k].any())
        tails.append(Tail(integrand.direction(*faces[k]), diverges, float(np.exp(remote - total))))
    return max(tails, key=lambda tail: (tail.diverges, tail.remote)), outposts


def _outposts(
    integrand: Integrand, points: Floats, extents: Floats, heights: Floats, masses: Floats
) -> list[Outpost]:
    """The points that hold mass, and stand far higher over the peak than a Student t would put them."""
    surface, u = integrand.surface, integrand.walked(points)
    widths = (integrand.walked(points + extents) - integrand.walked(points - extents)) / 2
    gaps = u - surface.mode
    distances = (gaps @ np.linalg.inv(surface.covariance) * gaps).sum(axis=1)
    missed = heights + (5 + u.shape[1]) / 2 * np.log1p(distances / 5) > 3
    chosen = missed & (masses > masses.max() - 7) & (np.isfinite(widths) & (widths > 0)).all(axis=1)
    return [Outpost(u[i], widths[i]) for i in np.argsort(-masses) if chosen[i]][:12]


def runaway(integrand: Integrand) -> Tail | None:
    """A line on which the factor, like exp(1/shape), overflows on its way to outgrowing the posterior."""
    r = np.arange(0, 40, 0.5)
    for index, side in product(range(len(integrand.places)), (1, -1)):
        with np.errstate(all="ignore"):
            values, logs = integrand.parts(np.outer(side * r, np.eye(len(integrand.places))[index]))
            end = int(np.argmax(logs == np.inf))
            known = end > 3 and np.isfinite(values[: end + 1]).all()
            if known and _outgrows(r[:end], values[:end], logs[:end]):
                return Tail(integrand.direction(index, side), True)
    return None


def _ridges(integrand: Integrand, faces: list[tuple[int, int]], radii: Floats) -> tuple[Floats, Axes]:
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


def _judge(
    r: Floats, marginal: Floats, masses: Floats, posterior: Floats, logs: Floats
) -> tuple[bool, float, float]:
    """Whether one face diverges, and the logarithms of its mass within reach and out of it."""
    # A point that the climb has pressed against an overflow is not on the ridge.
    overflowed = (logs == np.inf) | (
        (np.abs(logs / OVERFLOW - 1) < 0.02) & (logs > np.append(logs[1:], np.inf) - 15)
    )
    known = np.isfinite(marginal) & ~overflowed
    first = int(known.argmax())
    end = first + int(np.append(known[first:], False).argmin())
    cut = end < r.size
    finite = np.isfinite(marginal)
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
        level = r[-1] > 10 and abs(slope) * r[-1] < 0.1
        diverges = level or (slope > 0 and (marginal[-1] > marginal[0] or slope > 0.9 * earlier > 0))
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
    """Whether the log factor, as it overflows, has a higher exponential rate than the log posterior."""
    (rise, later_rise), (fall, later_fall) = (np.diff(c[-3:]) / np.diff(r[-3:]) for c in (logs, -posterior))
    if not later_rise > 1.5 * rise > 0:
        return False
    return bool(later_fall <= 0 or (fall > 0 and later_fall / fall < (later_rise / rise) ** 0.7))
