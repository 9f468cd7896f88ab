"""The data in a plot: steps, a histogram, and the points of probability plots."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from gifam.data.sample import Sample
from gifam.data.values import Floats, as_floats, refuse, whole_number
from gifam.errors import InputError, warn
from gifam.inference.empirical import Empirical, empirical
from gifam.report import style
from gifam.report.curves import TimeAxis

_MOST_POINTS = 1500  # more would not show, and would swell a PDF
_MOST_MARKS = 150


def observed(sample: Sample) -> Empirical:
    """The empirical distribution, with a warning if it leaves some of the sample out."""
    data = empirical(sample)
    if data.caveat:
        warn(data.caveat)
    return data


def time_axis(sets: list[Empirical], scale: str, span: Any) -> TimeAxis:
    """An axis that holds the data. It is logarithmic if a plain one would crowd half of them at its start."""
    times = np.concatenate([data.corners()[0] for data in sets])
    first, last = float(times[times > 0].min()), float(times.max())
    middle = min(float(data.right[np.searchsorted(data.cdf, data.cdf[-1] / 2)]) for data in sets)

    def usual(log: bool) -> tuple[float, float]:
        if log:
            margin = max(np.exp(0.06 * (np.log(last) - np.log(first))), 1.05)
            return first / margin, last * margin
        spread = last - first or last
        low = first - 0.2 * spread
        return low if low > 0.4 * last and times.min() > 0 else 0.0, last + 0.07 * spread

    return TimeAxis.chosen(scale, span, wide=middle < 0.04 * last, usual=usual)


def _thinned(size: int) -> Any:
    """Indices that keep every point of both tails, and enough between."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    tail = np.geomspace(1, size, _MOST_POINTS // 4).astype(np.intp)
    return np.unique(np.concatenate([tail - 1, size - tail, np.arange(0, size, 2 * size // _MOST_POINTS)]))


def draw_steps(
    ax: Axes, sample: Sample, data: Empirical, quantity: str, axis: TimeAxis, alive: float = 1.0, **look: Any
) -> float:
    """The estimate as "cdf", "reliability" or "cumhazard", from a reliability of `alive` at its start.

    It slopes across a cell in which the data do not place the failures. Returns its greatest height.
    """
    times, before, after = data.corners()

    def height(cdf: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            left = alive * (1 - cdf)
            heights = {"cdf": 1 - left, "reliability": left, "cumhazard": -np.log(left)}[quantity]
        return np.where(np.isfinite(heights), heights, np.nan)

    kept = _thinned(times.size)
    x = np.append(data.start, np.repeat(times[kept], 2))
    cdf = np.append(0.0, np.column_stack([before[kept], after[kept]]))
    if np.isinf(data.end):
        x, cdf = np.append(x, max(axis.high, x[-1])), np.append(cdf, cdf[-1])
    x = np.maximum(x, min(axis.low, times[times > 0][0])) if axis.log else x
    look = {"color": style.INK, "linewidth": 1.0, "label": data.name, "zorder": 3, **look}
    ax.plot(x, height(cdf), solid_joinstyle="miter", **look)
    limits = np.unique(sample.lower[np.isinf(sample.upper) & (sample.counts > 0)])
    if data.name != "Turnbull" and 0 < limits.size <= _MOST_MARKS:
        limits = limits[(limits > data.start) & (limits <= times[-1])]
        reached = np.append(0.0, after)[np.searchsorted(times, limits, side="right")]
        ax.plot(
            limits, height(reached), "|", color=look["color"], markersize=5, markeredgewidth=0.8, zorder=3
        )
    return float(np.nanmax(height(cdf), initial=0))


def draw_histogram(
    ax: Axes, data: Empirical, edges: Floats, axis: TimeAxis, alive: float = 1.0, **look: Any
) -> float:
    """Bars of the empirical distribution's mass, which censoring does not bias. Returns the tallest."""
    times, before, after = data.corners()
    following = np.minimum(np.searchsorted(times, edges, side="right"), times.size - 1)
    last = np.maximum(following - (times[following] > edges), 0)
    with np.errstate(all="ignore"):
        along = np.nan_to_num((edges - times[last]) / (times[following] - times[last]), posinf=0, neginf=0)
        reached = np.where(edges < times[0], 0.0, after[last] + along * (before[following] - after[last]))
        reached[0] = before[0] if edges[0] == times[0] else reached[0]
        heights = alive * np.diff(reached) / np.diff(np.log(edges) if axis.log else edges)
    label = "Data" if data.name == "Empirical" else f"Data ({data.name})"
    ax.bar(edges[:-1], heights, np.diff(edges), align="edge", **{**style.BARS, "label": label, **look})
    return float(heights.max())


def bar_edges(data: Empirical, axis: TimeAxis, bins: Any) -> Floats:
    """The edges of a histogram. `bins` is None, a number of bars, or the edges."""
    if bins is not None and np.ndim(bins):
        edges = as_floats(bins, "bins")
        if edges.size < 2:
            raise InputError("bins must be a number of bars, or two or more edges.")
        rising = (np.diff(edges, prepend=0 if axis.log else -np.inf) > 0) & np.isfinite(edges)
        refuse(~rising, edges, "bins", "is not finite and above the edge before it")
        return edges
    times = data.corners()[0]
    times = np.maximum(times, min(axis.low, times[times > 0][0])) if axis.log else times
    if bins is None and (data.left[1:] == data.right[:-1]).sum() > data.left.size / 2 and times.size < 80:
        return np.unique(times)  # grouped already
    stretch, shrink = (np.log, np.exp) if axis.log else (np.asarray, np.asarray)
    low, high = stretch(times[[0, -1]])
    if low == high:
        low, high = stretch([axis.low, axis.high])
    if bins is not None:
        count = whole_number(bins, "bins, the number of bars,")
        if count > 10_000:
            raise InputError(f"bins: {count} bars are too many to draw.")
    else:  # the finer of the rules of Sturges and of Freedman and Diaconis
        failures = max(data.n * data.cdf[-1], 1)
        spread = np.ptp(stretch(data.right[np.searchsorted(data.cdf, data.cdf[-1] * np.array([0.25, 0.75]))]))
        fine = (high - low) / spread * failures ** (1 / 3) / 2 if spread else 0
        count = int(min(max(np.log2(failures) + 2, fine), 60, 3 * np.sqrt(failures)))
        if not axis.log:
            edges = np.asarray(
                ticker.MaxNLocator(round(1.4 * count), steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            )
            edges = np.unique(np.clip(edges, data.start, data.end))
            # A sliver before the end of the test would be a spike.
            sliver = edges.size > 2 and edges[-1] - edges[-2] < 0.5 * np.diff(edges).max()
            if edges.size > 1:
                return np.delete(edges, -2) if sliver else edges
    edges = np.asarray(shrink(np.linspace(low, high, count + 1)))
    edges[[0, -1]] = min(edges[0], times[0]), max(edges[-1], times[-1])
    return edges


def positions(data: Empirical) -> tuple[Floats, Floats]:
    """Times and their plotting positions: the middle of each jump, which is (i - 1/2)/n, or a cell's end."""
    middles = (np.append(0.0, data.cdf[:-1]) + data.cdf) / 2
    kept = _thinned(data.cdf.size)
    return data.right[kept], np.where(data.left == data.right, middles, data.cdf)[kept]
