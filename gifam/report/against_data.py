"""Fitted distributions against their data: curves over steps or bars, and P-P and Q-Q plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gifam.data.sample import Sample
from gifam.inference.empirical import Empirical
from gifam.models.distribution import Distribution
from gifam.report import style
from gifam.report.curves import TimeAxis, curve, peak
from gifam.report.observed import bar_edges, draw_histogram, draw_steps, positions, time_axis

_MARKERS = "os^Dvp"


def draw_curves(
    ax: Axes,
    sample: Sample,
    data: Empirical,
    fitted: Mapping[str, Distribution],
    quantity: str,
    axis: TimeAxis,
    bins: Any = None,
) -> None:
    """Truncated data say nothing of the time before the first entry. So the steps of one fit start from its
    own curve, and several fits are drawn given survival to that entry."""
    alone = len(fitted) == 1
    alive = float(next(iter(fitted.values())).sf(data.start)) if alone and data.start else 1.0
    start, peaks = 0.0 if alone else data.start, []
    if quantity == "pdf":
        edges = bar_edges(data, axis, bins)
        peaks.append(draw_histogram(ax, data, edges, axis, alive))
        axis = (
            axis if axis.given else axis._replace(low=min(axis.low, edges[0]), high=max(axis.high, edges[-1]))
        )
    elif quantity != "hazard":
        label = data.name + f", from the fit at {data.start:.4g}" * (alive < 0.995)
        peaks.append(draw_steps(ax, sample, data, quantity, axis, alive, label=label))
    for index, (label, distribution) in enumerate(fitted.items()):
        times, heights = curve(distribution, quantity, axis, start)
        ax.plot(times, heights, label=label, zorder=4 - index / 100, **style.line(index))
        peaks.append(peak(times, heights, axis))
    axis.frame(ax, quantity, peaks)
    if start and quantity != "hazard":
        ax.set_xlabel(f"Time, given survival to {start:.4g}")


def draw_pp(ax: Axes, pairs: Mapping[str, tuple[Empirical, Distribution]]) -> None:
    reach = 0.0
    for index, (label, (data, distribution)) in enumerate(pairs.items()):
        times, shares = positions(data)
        fitted = -np.expm1(_spent(distribution, data) - distribution.cumhazard(times))
        ax.plot(fitted, shares, label=label, **_points(index, times.size))
        reach = max(reach, fitted.max(), shares.max())
    reach = 1.0 if reach > 0.75 or not reach else 1.1 * reach  # a test stopped early fills only a corner
    _square(ax, -0.02 * reach, 1.02 * reach, "Fitted probability", "Empirical probability")


def draw_qq(ax: Axes, pairs: Mapping[str, tuple[Empirical, Distribution]], scale: str) -> None:
    axis = time_axis([data for data, _ in pairs.values()], scale, None)
    seen, drawn = [], []
    for index, (label, (data, distribution)) in enumerate(pairs.items()):
        times, shares = positions(data)
        times, shares = times[shares < 1], shares[shares < 1]
        quantiles = distribution.isf((1 - shares) * np.exp(-_spent(distribution, data)))
        ax.plot(quantiles, times, label=label, **_points(index, times.size))
        seen.append(times)
        drawn.append(quantiles[np.isfinite(quantiles)])
    values = np.concatenate([*seen, *drawn])
    values = values if values.size else np.array([axis.high / 2, axis.high])
    # A fit's own tail may be far heavier than the data's.
    log = axis.log or (
        scale.lower() == "auto" and values.min() > 0 and np.median(values) < 0.04 * values.max()
    )
    low, high = np.log([values[values > 0].min(), values.max()]) if log else (values.min(), values.max())
    margin = 0.05 * (high - low or abs(high) or 1)
    low, high = (np.exp if log else np.array)([low - margin, high + margin])
    _square(ax, low, high, "Fitted quantile", "Observed time")
    if log:
        style.log_axis(ax, "x")
        style.log_axis(ax, "y")


def _spent(distribution: Distribution, data: Empirical) -> float:
    return float(distribution.cumhazard(data.start)) if data.start else 0.0


def _points(index: int, count: int) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4 if count < 150 else 2,
        "markeredgewidth": 0.9,
        "markerfacecolor": "none",
        "color": style.line(index)["color"],
        "zorder": 4 - index / 100,
    }


def _square(ax: Axes, low: float, high: float, across: str, up: str) -> None:
    ax.plot([low, high], [low, high], **style.GUIDE)
    ax.set(xlim=(low, high), ylim=(low, high), xlabel=across, ylabel=up)
