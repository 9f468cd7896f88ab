"""Adaptive product rules for the posterior.

Each axis carries the trapezoidal rule through a sinh map, which converges geometrically and reaches far tails
in a few nodes. An axis is lengthened until its ends hold nothing, and its step is halved until every other
node gives the same answer. With two walked coordinates, each line of the second is centred and scaled on its
own, so that a curved ridge costs no more than a straight one.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gifam.data.values import Flags, Floats
from gifam.inference.bayes.ridges import ascend, log_widths, lowest_for_nan
from gifam.inference.bayes.surface import Conjugate, Surface

_BEND = 3.0  # the map is nearly straight for this many standard deviations
_LONGEST = 48.0
_FINEST = 2.0**-13
_MAX_NODES = (1, 100_000, 400_000, 1_500_000, 3_000_000)  # by the number of axes
_DEEP = 20.0  # a node this far below the heaviest needs only a rough value
_NOTHING = 1e-13  # of an integral, in a unit of an axis

Statistic = Callable[[Floats, Floats], Floats]


class Span(NamedTuple):
    """The nodes of one axis before the map. The ends are whole, so every other node is also a rule."""

    low: float = -7.0
    high: float = 7.0
    step: float = 0.5

    @property
    def nodes(self) -> Floats:
        return np.arange(self.low, self.high + self.step / 2, self.step)


class Rule(NamedTuple):
    """Log weights, which sum to 1, and the target's values on the grid, and the error that is left."""

    log_weights: Floats
    values: Floats
    error: float
    spans: tuple[Span, ...]


class Task(NamedTuple):
    """What a rule must get right.

    `values` takes theta, as does `rough`, a cheaper stand-in for it at nodes that matter little. `tilt` takes
    the values, and gives the logarithm of what multiplies the posterior. `judge` takes a whole grid's log
    weights and values, and returns the statistic to compare between grids, in units in which `tolerance` is
    small enough. Nodes more than `depth` below the heaviest are left out.
    """

    values: Callable[[Floats], Floats]
    tilt: Callable[[Floats], Floats]
    judge: Callable[[Floats, Floats], Statistic]
    tolerance: float
    depth: float = math.inf
    rough: Callable[[Floats], Floats] | None = None


def normalised(log_weights: Floats) -> Floats:
    """Log weights whose weights sum to 1."""
    shifted = log_weights - log_weights.max()
    return shifted - np.log(np.exp(shifted).sum())


class Grid:
    """The axes are the walked coordinates in `order`, then `conjugates`; the other conjugates drop out."""

    def __init__(self, surface: Surface, order: Sequence[int]) -> None:
        self._surface, self._order = surface, list(order)
        self._lines: dict[float, tuple[float, float]] = {}
        self.base = self._adapt([Span()] * len(order), (), _mass(), trim=True)

    def rule(self, conjugates: Sequence[Conjugate], task: Task) -> Rule:
        """A rule that does `task`, as nearly as the limit on its size allows."""
        spans = [*self.base.spans, *(Span(-7.0 - 2 * (c.shape < 30), 6.0) for c in conjugates)]
        return self._adapt(spans, conjugates, task)

    def _adapt(
        self, spans: list[Span], conjugates: Sequence[Conjugate], task: Task, *, trim: bool = False
    ) -> Rule:
        with np.errstate(all="ignore"):
            while True:
                log_weights, values = self._evaluate(spans, conjugates, task)
                tilted = lowest_for_nan(log_weights + task.tilt(values))
                mass = np.exp(log_weights) + np.nan_to_num(np.exp(normalised(tilted)))
                fitted = [_fitted(span, mass, axis, False) for axis, span in enumerate(spans)]
                longer = fitted != spans
                if trim and not longer:
                    fitted = [_fitted(span, mass, axis, True) for axis, span in enumerate(spans)]
                statistic = task.judge(log_weights, values)
                whole, errors = statistic(log_weights, values), []
                for axis in range(len(spans)):
                    half = (*[slice(None)] * axis, slice(None, None, 2))
                    change = statistic(normalised(log_weights[half]), values[half]) - whole
                    lost = abs(2 * mass[half].sum() / mass.sum() - 1)
                    errors.append(max(float(np.nan_to_num(np.abs(change)).max()), float(lost)))
                finer = fitted if longer else _halved(fitted, errors, task.tolerance)
                if _too_large(finer) or (finer == fitted and not longer):
                    ends = max((_ends(span, mass, axis) for axis, span in enumerate(spans)), default=0.0)
                    return Rule(log_weights, values, max([ends, *errors]), tuple(fitted))
                spans, trim = finer, trim and longer

    def _evaluate(
        self, spans: list[Span], conjugates: Sequence[Conjugate], task: Task
    ) -> tuple[Floats, Floats]:
        d = len(self._order)
        u, log_weights = self._walked(spans[:d])
        heights, theta = self._surface.at(u)
        log_weights = lowest_for_nan(heights + log_weights)
        shifts = []
        for conjugate, span in zip(conjugates, spans[d:], strict=True):
            offsets, log_slopes = _mapped(span)
            z = max(0, -math.log(conjugate.shape)) + offsets / math.sqrt(max(conjugate.shape, 1))
            log_weights = log_weights[..., None] + (conjugate.log_density(z) + log_slopes)
            shifts.append(z / conjugate.power)
        log_weights = normalised(log_weights)
        values = np.full(log_weights.size, np.nan)

        def fill(wanted: Flags, evaluate: Callable[[Floats], Floats]) -> None:
            every = np.flatnonzero(wanted)
            for nodes in np.array_split(every, 1 + every.size // 2**16) if every.size else ():
                index = np.unravel_index(nodes, log_weights.shape) if log_weights.ndim else ()
                rows = theta[index[:d]] if d else np.tile(theta, (nodes.size, 1))
                for conjugate, shift, at in zip(conjugates, shifts, index[d:], strict=True):
                    rows[:, conjugate.place] += shift[at]
                values[nodes] = evaluate(rows)

        flat = log_weights.ravel()
        fill(flat > flat.max() - task.depth, task.rough or task.values)
        if task.rough:
            tilted = lowest_for_nan(flat + task.tilt(values))
            shallow = flat > flat.max() - _DEEP
            fill(
                (shallow & (tilted > tilted.max() - 2 * _DEEP)) | (tilted > tilted.max() - _DEEP), task.values
            )
        return log_weights, values.reshape(log_weights.shape)

    def _walked(self, spans: list[Span]) -> tuple[Floats, Floats]:
        """The nodes in u, and the logarithm of the map's Jacobian."""
        surface = self._surface
        if not spans:
            return surface.mode, np.zeros(())
        first = self._order[0]
        offsets, log_slopes = _mapped(spans[0])
        u = surface.mode + np.outer(offsets, surface.covariance[first] / surface.spread[first])
        if len(spans) == 1:
            return u, log_slopes
        centres, widths = self._conditionals(offsets, u)
        inner, inner_slopes = _mapped(spans[1])
        u = np.repeat(u[:, None], inner.size, axis=1)
        u[..., self._order[1]] = centres[:, None] + widths[:, None] * inner
        return u, (log_slopes + np.log(widths))[:, None] + inner_slopes

    def _conditionals(self, offsets: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The peak and the width of the second coordinate on each line, which are kept for later grids."""
        surface, second = self._surface, self._order[1]
        new = np.array([offset not in self._lines for offset in offsets.tolist()])
        if new.any():
            density, starts = surface.density(), u[new]
            scales, axes = (
                np.linalg.inv(surface.covariance).diagonal() ** -0.5,
                np.full((len(starts), 1), second),
            )

            def height(points: Floats) -> Floats:
                return surface.at(points, density)[0]

            peaks = ascend(height, starts, axes, scales, sweeps=4)[0]
            widths = np.exp(log_widths(height, peaks, axes, scales)[:, 0]) / math.sqrt(2 * math.pi)
            widths = np.where(np.isfinite(widths), widths, scales[second])
            found = zip(peaks[:, second].tolist(), widths.tolist(), strict=True)
            self._lines.update(zip(offsets[new].tolist(), found, strict=True))
        centres, widths = np.array([self._lines[offset] for offset in offsets.tolist()]).T
        return centres, widths


def _mass() -> Task:
    """The posterior's own integral, which `_adapt` compares between grids for every task."""
    return Task(
        lambda theta: np.zeros(len(theta)), np.zeros_like, lambda *_: lambda *_: np.zeros(1), 1e-7, 0.0
    )


def _mapped(span: Span) -> tuple[Floats, Floats]:
    return _BEND * np.sinh(span.nodes / _BEND), np.log(np.cosh(span.nodes / _BEND))


def _too_large(spans: Sequence[Span]) -> bool:
    return math.prod((span.high - span.low) / span.step + 1 for span in spans) > _MAX_NODES[len(spans)]


def _profile(span: Span, mass: Floats, axis: int) -> Floats:
    return mass.sum(axis=tuple(other for other in range(mass.ndim) if other != axis)) / span.step


def _ends(span: Span, mass: Floats, axis: int) -> float:
    return float(_profile(span, mass, axis)[[0, -1]].sum())


def _fitted(span: Span, mass: Floats, axis: int, trim: bool) -> Span:
    """The span, longer where its ends hold mass, and with `trim` shorter where they hold none."""
    profile = _profile(span, mass, axis)
    held = span.nodes[profile > _NOTHING]
    low, high = (math.floor(held[0] - span.step), math.ceil(held[-1] + span.step)) if trim else span[:2]
    if profile[0] > _NOTHING:
        low = max(span.low - (2 if profile[0] < 1e-7 else 5), -_LONGEST)
    if profile[-1] > _NOTHING:
        high = min(span.high + (2 if profile[-1] < 1e-7 else 5), _LONGEST)
    return Span(float(low), float(high), span.step)


def _halved(spans: list[Span], errors: list[float], tolerance: float) -> list[Span]:
    """Halve the steps of the axes with the largest errors, as many as there is room for."""
    spans = list(spans)
    for axis in np.argsort(errors)[::-1]:
        finer = [*spans[:axis], spans[axis]._replace(step=spans[axis].step / 2), *spans[axis + 1 :]]
        if errors[axis] > max(tolerance, 1e-3 * max(errors)) and spans[axis].step > _FINEST:
            if _too_large(finer):
                break
            spans = finer
    return spans
