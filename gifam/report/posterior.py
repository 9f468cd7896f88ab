"""Plots of a posterior: densities with their credible intervals, and the chains' traces."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.bayes.quantity import Quantity
from gifam.inference.bayes.result import Posterior
from gifam.report.style import BAND, COLOURS, GUIDE, Canvas, legend, line, log_axis, symbol

_POINTS = 241
_TRACED = 1500  # draws of a chain; more would only fill the panel and the file
_SKEWED = 100  # the ratio of the outer quantiles from which an axis is logarithmic


def density(
    result: Posterior,
    canvas: Canvas,
    *,
    targets: str | Iterable[str] | None = None,
    level: float = 0.95,
    interval: str = "hpd",
) -> None:
    """A panel for each target: its posterior density, its median, and a credible interval."""
    quantities = _quantities(result, targets, canvas)
    for index, (ax, quantity) in enumerate(zip(canvas.panels(len(quantities)), quantities, strict=True)):
        _density(ax, result, quantity, level, interval)
        if index == 0:
            ax.set_ylim(top=1.3 * ax.get_ylim()[1])
            legend(ax, loc="upper right")


def trace(result: Posterior, canvas: Canvas, *, targets: str | Iterable[str] | None = None) -> None:
    """A panel for each target: its draws in order, in a colour for each chain."""
    if result.method != "mcmc":
        raise InputError(f"A trace plot needs chains, and {result.method} has none. Use the method mcmc.")
    quantities = _quantities(result, targets, canvas)
    for ax, quantity in zip(canvas.panels(len(quantities)), quantities, strict=True):
        chains, text = result._sampled("draws").values(quantity), quantity.target.text
        steps = np.arange(0, chains.shape[1], -(-chains.shape[1] // _TRACED))
        for index, chain in enumerate(chains):
            ax.plot(steps + 1, chain[steps], color=COLOURS[index % len(COLOURS)], linewidth=0.4, alpha=0.7)
        ax.set(xlabel="Draw", ylabel=symbol(text), xlim=(0, chains.shape[1]))
        if _is_skewed(*_range(result, quantity)):
            log_axis(ax, "y")
        if text in result.rhat:
            ax.set_title(rf"$\hat{{R}}$ = {result.rhat[text]:.3f},  ESS = {result.ess[text]:,.0f}")


def _quantities(result: Posterior, targets: Any, canvas: Canvas) -> list[Quantity]:
    """On the caller's one Axes, the default is the first target alone."""
    default = result._default_targets[: 1 if canvas.room == 1 else None]
    return result._quantities(targets) or result._quantities(default)


def _range(result: Posterior, quantity: Quantity) -> list[float]:
    return result._engine.quantiles(quantity, [0.001, 0.998])[0]


def _is_skewed(low: float, high: float) -> bool:
    return 0 < _SKEWED * low < high < np.inf


def _density(ax: Axes, result: Posterior, quantity: Quantity, level: float, interval: str) -> None:
    limits = result._interval(quantity, level, interval)[0]
    (low, high), (median,) = _range(result, quantity), result._engine.quantiles(quantity, [0.5])[0]
    low, high = min(low, limits.low or low), max(high, limits.high)
    if not 0 < high - low < np.inf:
        raise InputError(
            f"{quantity.target.text} has no density to draw: it is constant, or partly infinite."
        )
    logarithmic = _is_skewed(low, high) and high > 20 * median
    x: Floats = np.geomspace(low, high, _POINTS) if logarithmic else np.linspace(low, high, _POINTS)
    heights = result._engine.density(quantity, x, logarithmic)
    ax.plot(x, heights, **line(0))
    start, end = np.clip(limits, low, high)
    inside = np.concatenate([[start], x[(x > start) & (x < end)], [end]])
    name = f"{100 * limits.level:g}% {'HPD' if limits.method == 'hpd' else limits.method}"
    ax.fill_between(inside, np.interp(inside, x, heights), color=COLOURS[0], label=name, **BAND)
    ax.plot([median] * 2, [0, np.interp(median, x, heights)], label="Median", **GUIDE)
    label = "Density of the logarithm" if logarithmic else "Posterior density"
    ax.set(xlabel=symbol(quantity.target.text), ylabel=label, xlim=(low, high), ylim=(0, None))
    if logarithmic:
        log_axis(ax, "x")
    else:
        ax.locator_params(axis="x", nbins=5)


KINDS = {"density": density, "trace": trace}
