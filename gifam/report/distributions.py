"""The curves of one distribution or of several, such as a model at several parameter values."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gifam.errors import InputError
from gifam.models.distribution import Distribution
from gifam.models.parametric import Parametric
from gifam.report import style
from gifam.report.curves import TITLES, TimeAxis, curve, peak
from gifam.report.style import Canvas

_MOST_CURVES = 42  # after which the colours and dashes repeat

Labelled = list[tuple[str, Distribution]]


def _elements(distribution: Distribution) -> list[Distribution]:
    shape = distribution._shape
    if np.prod(shape) > _MOST_CURVES or not np.prod(shape):
        raise InputError(f"These parameters give {np.prod(shape)} curves; a plot takes 1 to {_MOST_CURVES}.")
    return [distribution._element(index) for index in np.ndindex(shape)] if shape else [distribution]


def _labelled(result: Any) -> tuple[Labelled, str | None]:
    """The curves and the legend's title. Of one model's values, the title holds those that all share."""
    if isinstance(result, Mapping):
        return [(style.literal(key), one) for key, item in result.items() for one in _elements(item)], None
    curves = [
        one for item in (result if isinstance(result, list | tuple) else [result]) for one in _elements(item)
    ]
    family = [one for one in curves if isinstance(one, Parametric)]
    if len(family) < len(curves) or len({one.model for one in family}) > 1:
        return [(style.literal(repr(one)), one) for one in curves], None
    model = family[0].model
    shared = [name for name in model.parameters if len({one.params[name] for one in family}) == 1]
    varied = [name for name in model.parameters if name not in shared]
    if not varied:
        shared, varied = [], shared

    def values(one: Parametric, names: list[str]) -> list[str]:
        return [f"{style.symbol(name)} = {one.params[name]:.4g}" for name in names]

    title = ", ".join([style.literal(model.name), *values(family[0], shared)])
    return [(", ".join(values(one, varied)), one) for one in family], title


def _time_axis(curves: Labelled, scale: str, span: Any) -> TimeAxis:
    shares = [0.002, 0.02, 0.25, 0.5, 0.75, 0.98, 0.995]
    least, early, lower, middle, upper, late, most = np.array([one.ppf(shares) for _, one in curves]).T
    # A heavy tail is cut short, or it would squeeze the part that has a shape.
    high = float(np.minimum(most, upper + 3 * (upper - lower)).max())
    high = (
        min(high, max(5 * float(np.median(middle)), 1.5 * float(middle.max()))) if least.min() > 0 else high
    )
    origin = min(one.support()[0] for _, one in curves)

    def usual(log: bool) -> tuple[float, float]:
        if log:
            top = float(np.clip(late.max(), 1e-290, 1e290))
            return float(np.maximum(early, 1e-300).min() if early.min() > 0 else top / 1e3), top
        low = float(least.min() - 0.1 * (high - least.min()))
        return low if origin < 0 or low > 0.4 * high else 0.0, high

    wide = early.min() > 0 and (middle.min() < 0.01 * high or (lower < 0.002 * upper).any())
    return TimeAxis.chosen(scale, span, wide=bool(wide), usual=usual)


def _draw(ax: Axes, curves: Labelled, quantity: str, axis: TimeAxis) -> None:
    peaks = []
    for index, (label, distribution) in enumerate(curves):
        times, heights = curve(distribution, quantity, axis)
        ax.plot(times, heights, label=label, **style.line(index))
        peaks.append(peak(times, heights, axis))
    axis.frame(ax, quantity, peaks)


def _plot(
    quantities: tuple[str, ...], result: Any, canvas: Canvas, *, scale: str = "auto", span: Any = None
) -> None:
    curves, title = _labelled(result)
    panels, axis = canvas.panels(len(quantities)), _time_axis(curves, scale, span)
    for ax, quantity in zip(panels, quantities, strict=True):
        _draw(ax, curves, quantity, axis)
    style.legend(panels[0], title=title)


KINDS = {quantity: partial(_plot, (quantity,)) for quantity in ("pdf", *TITLES)} | {
    "summary": partial(_plot, ("pdf", "cdf", "reliability", "hazard"))
}
