"""Exact and generalized intervals for models in which one parameter multiplies the cumulative hazard.

At the true parameters the cumulative hazards of the failures are standard exponential order statistics. Let
S_i be their total time on test at the i-th of m failures. W = 2*sum(log(S_m/S_i)) is chi-square on 2m - 2
degrees of freedom and free of that multiplier, and V = 2*S_m is an independent chi-square on 2m. W gives an
exact interval for the other parameter. Solving both for the parameters gives a generalized interval for any
target. Where the parameter multiplies log F, as in an exponentiated family, it holds for complete samples.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gifam.data.schemes import Progressive
from gifam.data.values import Floats
from gifam.errors import InputError, warn
from gifam.inference.estimator import Estimation, Estimator
from gifam.inference.intervals.bootstrap import quantiles
from gifam.inference.resampling import Complete, Design, design_of, withdrawals
from gifam.inference.rows import Rows, Solutions
from gifam.models.model import Model
from gifam.models.sweeps import on_grid
from gifam.models.targets import Target

_INSTEAD = "Use method='profile' or a bootstrap."
_FARTHEST = 700.0
_CELLS = 2**16


class Resolution(NamedTuple):
    """The points at which W is checked and solved, and the two Fibonacci numbers of a lattice for (W, V)."""

    scan: int
    roots: int
    lattice: tuple[int, int]


FINE, QUICK = Resolution(401, 501, (46368, 75025)), Resolution(25, 21, (987, 1597))


class Pivots(NamedTuple):
    """The pivots of one model and design. `multiplier` and `other` index theta; `other` may be None."""

    model: Model
    held: Floats
    multiplier: int
    other: int | None
    withdrawn: Floats
    at_risk: Floats

    @property
    def known(self) -> bool:
        """Whether the multiplier is fixed. Then V is the pivot for the other parameter, in place of W."""
        return not np.isnan(self.held[self.multiplier])

    def log_statistics(self, times: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the other parameter's pivot and of V, for rows of ordered times and of theta."""
        tail = self.model._compiled.profile[2]
        times = times if tail == "logsf" else times[:, ::-1]
        logs = np.log(-on_grid(self.model, tail, theta, times)[0])
        tiny = ~(logs.min(axis=1) > -600)
        if tiny.any():  # a tiny cumulative hazard equals the other tail, whose logarithm does not underflow
            opposite = on_grid(
                self.model, "logcdf" if tail == "logsf" else "logsf", theta[tiny], times[tiny]
            )[0]
            logs[tiny] = np.where(opposite < -40, opposite, logs[tiny])
        hazards = np.exp(logs - logs[:, -1:])
        totals = np.cumsum(hazards * (1 + self.withdrawn), axis=1) + hazards * (
            self.at_risk - 1 - self.withdrawn
        )
        log_v = np.log(2 * totals[:, -1]) + logs[:, -1]
        if self.known:
            return log_v, log_v
        return np.log(np.maximum(-2 * np.log(totals[:, :-1] / totals[:, -1:]).sum(axis=1), 0)), log_v

    def _along(self, times: Floats, theta: Floats, rows: Any, places: Floats) -> tuple[Floats, Floats]:
        """`log_statistics` of each of `rows`, with the other coordinate at that entry of `places`."""
        moved, step = theta[rows], max(1, _CELLS // times.shape[1])
        moved[:, self.other] = places
        blocks = [slice(start, start + step) for start in range(0, len(rows), step)]
        with np.errstate(all="ignore"):
            pivot, log_v = np.hstack([self.log_statistics(times[rows[b]], moved[b]) for b in blocks])
        return pivot, log_v

    def solve(self, times: Floats, theta: Floats, scores: Floats, scan: int) -> tuple[Floats, Floats, Any]:
        """The other coordinate and log V where the pivot has each normal score, and which rows are monotone.

        The scores are signed so that the coordinate rises with them. It is infinite where there is no root.
        """
        count, m = times.shape
        degrees, first = 2 * m - 2 * (not self.known), 0.5 / m**0.5
        offsets = first * np.sinh(np.linspace(-1, 1, scan) * np.arcsinh(2 * _FARTHEST / first))
        places = np.clip(theta[:, self.other, None] + offsets, -_FARTHEST, _FARTHEST)
        rows = np.arange(count)
        heights = self._along(times, theta, np.repeat(rows, scan), places.ravel())[0].reshape(places.shape)
        heights = np.clip(heights, *(log_chi_square(degrees, np.array([-8.0, 8.0]))))
        for side in (slice(scan // 2, None), slice(scan // 2, None, -1)):  # the scan ends at an overflow
            last = np.maximum((np.cumsum(np.isnan(heights[:, side]), axis=1) == 0).sum(axis=1) - 1, 0)
            reach = np.minimum(np.arange(scan // 2 + 1), last[:, None])
            for column in (heights, places):
                column[:, side] = np.take_along_axis(column[:, side], reach, axis=1)
        way = np.sign(heights[:, -1:] - heights[:, :1])
        monotone = (way[:, 0] != 0) & (way * np.diff(heights, axis=1) > -1e-7).all(axis=1)

        rising, falling = log_chi_square(degrees, scores), log_chi_square(degrees, -scores)
        wanted = np.where(way > 0, rising, falling)
        above = ((way * heights)[:, None, :] < (way * wanted)[:, :, None]).sum(axis=2)
        ends = [np.clip(above + shift, 0, scan - 1) for shift in (-1, 0)]
        low, high = (np.take_along_axis(places, end, axis=1).ravel() for end in ends)
        below, over = ((np.take_along_axis(heights, end, axis=1) - wanted).ravel() for end in ends)
        roots, log_v = self._refine(
            times, theta, np.repeat(rows, scores.size), wanted.ravel(), low, high, below, over
        )
        roots = np.where(above == 0, -np.inf, np.where(above == scan, np.inf, roots.reshape(above.shape)))
        return roots, log_v.reshape(above.shape), monotone

    def _refine(
        self,
        times: Floats,
        theta: Floats,
        rows: Any,
        wanted: Floats,
        a: Floats,
        b: Floats,
        at_a: Floats,
        at_b: Floats,
    ) -> tuple[Floats, Floats]:
        """Anderson and Bjorck's method on each bracket from a to b."""
        log_v, active = np.empty(a.size), np.arange(a.size)
        for _ in range(100):
            with np.errstate(all="ignore"):
                share = np.clip(np.nan_to_num(at_b[active] / (at_b[active] - at_a[active])), 0, 1)
                place = b[active] + share * (a[active] - b[active])
                height, log_v[active] = self._along(times, theta, rows[active], place)
                excess = np.clip(height - wanted[active], -5, 5)
                crossed, damping = excess * at_b[active] < 0, 1 - excess / at_b[active]
                kept = at_a[active] * np.where(damping > 0.01, damping, 0.5)
            a[active], at_a[active] = (
                np.where(crossed, b[active], a[active]),
                np.where(crossed, at_b[active], kept),
            )
            b[active], at_b[active] = place, excess
            active = active[(np.abs(excess) > 1e-10) & (np.abs(a[active] - place) > 1e-12)]
            if not active.size:
                break
        return b, log_v


def log_chi_square(degrees: int, scores: Floats) -> Floats:
    """The logarithm of the chi-square quantile at each normal score."""
    tail = special.ndtr(-np.abs(scores))
    halves = np.where(
        scores > 0, special.gammainccinv(degrees / 2, tail), special.gammaincinv(degrees / 2, tail)
    )
    return np.log(2 * halves)


@cache
def _lattice(step: int, size: int) -> tuple[Floats, Floats]:
    """Normal scores of points that fill the unit square evenly, so that nothing need be random."""
    scores = special.ndtri((np.arange(size) + 0.5) / size)
    return scores, scores[(np.arange(size) * step + size // 2) % size]


def pivots_for(estimator: Estimator, design: Design) -> Pivots:
    """The pivots, or an error that says why there are none."""
    if len(estimator.models) > 1:
        raise InputError(f"The pivot is for a fit to one sample. {_INSTEAD}")
    model, profile = estimator.models[0], estimator.models[0]._compiled.profile
    if profile is None:
        raise InputError(
            "The pivot needs a parameter that is a power of the survival function or of the CDF, as alpha "
            f"is in the inverted family, and {model.name} has none. {_INSTEAD}"
        )
    others = [int(index) for index in estimator.free if index != profile[0]]
    if len(others) > 1 or not all(model._logged[index] for index in others):
        raise InputError(
            f"Beside {model.parameters[profile[0]]}, the pivot can take one free parameter, which is "
            f"positive and not a threshold. This fit has "
            f"{', '.join(model.parameters[i] for i in others)}. {_INSTEAD}"
        )
    if not isinstance(design, Complete | Progressive):
        raise InputError(
            "The pivot needs a complete, Type-II or progressive sample, whose withdrawals follow failures "
            "and not the clock. If this one is progressive, make it with Sample.progressive. "
            f"If not: {_INSTEAD.lower()}"
        )
    withdrawn, at_risk = withdrawals(Progressive((0,) * design.n) if isinstance(design, Complete) else design)
    if profile[2] != "logsf" and withdrawn.any():
        raise InputError(f"The pivot for {model.name} needs a complete sample. {_INSTEAD}")
    pivots = Pivots(model, estimator.held, profile[0], others[0] if others else None, withdrawn, at_risk)
    if at_risk.size < 2 and others and not pivots.known:
        raise InputError("The pivot needs at least two failures.")
    return pivots


def _limits(
    pivots: Pivots,
    times: Floats,
    theta: Floats,
    targets: Sequence[Target],
    levels: Sequence[float],
    grain: Resolution,
) -> tuple[Floats, Any, Floats]:
    """Limits (targets, levels, 2, rows), the rows whose pivot is monotone, and the lattice's lost share."""
    tails = np.array([[(1 - level) / 2, (1 + level) / 2] for level in levels]).ravel()
    first, second = _lattice(*grain.lattice)
    exact = [t.kind == "parameter" and t.argument == pivots.other for t in targets]
    knots = np.linspace(first[0], first[-1], 0 if all(exact) else grain.roots)
    scores, count, m = np.append(special.ndtri(tails), knots), *times.shape
    points, monotone = np.repeat(theta[:, None], scores.size, axis=1), np.ones(count, dtype=np.bool_)
    if pivots.other is None:
        with np.errstate(all="ignore"):
            log_v = np.repeat(pivots.log_statistics(times, theta)[1][:, None], scores.size, axis=1)
    else:
        points[..., pivots.other], log_v, monotone = pivots.solve(times, theta, scores, grain.scan)
    power = np.inf if pivots.known else pivots.model._compiled.profile[1]
    points[..., pivots.multiplier] -= log_v / power
    ends, cloud = points[:, : tails.size], None
    ends[..., pivots.multiplier] += log_chi_square(2 * m, scores[: tails.size]) / power
    if knots.size:
        inner = np.clip(points[:, tails.size :], -_FARTHEST, _FARTHEST)
        place = (first - knots[0]) / (knots[1] - knots[0])
        cell = np.minimum(place.astype(np.intp), knots.size - 2)
        cloud = inner[:, cell] + (place - cell)[:, None] * np.diff(inner, axis=1)[:, cell]
        dense = np.linspace(first[0], first[-1], 20 * knots.size)
        cloud[..., pivots.multiplier] += np.interp(second, dense, log_chi_square(2 * m, dense)) / power

    out, lost = np.empty((len(targets), tails.size, count)), np.zeros(count)
    for limits, target, is_exact in zip(out, targets, exact, strict=True):
        if not is_exact:
            assert cloud is not None
            values = target.value(cloud)
            limits[:], lost = quantiles(values, tails, 0.5), np.maximum(lost, np.isnan(values).mean(axis=1))
        if is_exact or pivots.other is None or pivots.known:
            # With one unknown, a monotone target's limits are its values at that unknown's own.
            direct = np.sort(target.value(ends).T.reshape(len(levels), 2, count), axis=1).reshape(
                limits.shape
            )
            limits[:] = direct if is_exact else np.where(np.isclose(direct, limits, 0.02, 0), direct, limits)
    out[..., ~monotone] = np.nan
    return out.reshape(len(targets), len(levels), 2, count), monotone, lost


def pivot_rows(
    estimator: Estimator,
    design: Design,
    rows: Rows,
    fits: Solutions,
    targets: Sequence[Target],
    levels: Sequence[float],
) -> Floats:
    """Limits of shape (targets, levels, 2, rows); NaN where the fit failed or the pivot is not monotone."""
    pivots, times = pivots_for(estimator, design), np.sort(rows.times, axis=1)
    out, usable = np.full((len(targets), len(levels), 2, len(times)), np.nan), np.flatnonzero(~fits.failed)
    for some in (usable[start : start + 64] for start in range(0, usable.size, 64)):
        out[..., some] = _limits(pivots, times[some], fits.theta[some], targets, levels, QUICK)[0]
    return out


class Pivot(NamedTuple):
    """The pivots of one fit, with its ordered failures."""

    pivots: Pivots
    times: Floats
    theta: Floats

    def interval(self, target: Target, level: float) -> tuple[float, float]:
        grain = (
            FINE if self.times.size < 2000 else FINE._replace(scan=41, roots=41)
        )  # then all is near linear
        limits, monotone, lost = _limits(
            self.pivots, self.times[None], self.theta[None], [target], [level], grain
        )
        if not monotone[0]:
            name = self.pivots.model.parameters[self.pivots.other or 0]
            raise InputError(
                f"For these data the pivot is not monotone in {name}, so it gives no interval. {_INSTEAD}"
            )
        low, high = limits.ravel().tolist()
        if lost[0] > (1 - level) / 100:
            warn(f"The pivot's limits for {target.text} are in doubt: {lost[0]:.1%} of its values overflow.")
        elif low == high and target.kind == "parameter":
            warn(
                f"No value of {target.text} gives the pivot a likely value. The model may not fit these data."
            )
        return low, high


def pivot_of(estimation: Estimation) -> Pivot:
    """For a fit by any method: the pivots use the estimates only as a place to start."""
    sample = estimation.samples[0]
    if any(sample._tally[kind] for kind in ("left-censored", "interval-censored", "left-truncated")):
        raise InputError(f"The pivot needs a complete, Type-II or progressive sample. {_INSTEAD}")
    pivots, exact = pivots_for(estimation.estimator, design_of(sample)), sample._rows("exact")
    times = np.sort(np.repeat(sample.lower[exact], sample.counts[exact].astype(np.intp)))
    return Pivot(pivots, times, estimation.theta)
