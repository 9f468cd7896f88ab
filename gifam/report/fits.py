"""The plots of one fit."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.empirical import Empirical
from gifam.inference.intervals.normal import checked_level, delta_se, normal_limits
from gifam.inference.result import Fit
from gifam.models import targets
from gifam.models.declare import list_models
from gifam.report import likelihood, style
from gifam.report.against_data import draw_curves, draw_pp, draw_qq
from gifam.report.curves import TimeAxis
from gifam.report.observed import observed, time_axis
from gifam.report.style import Canvas

# A quantity's target, and the limits that stay within its range.
_BANDS = {
    "cdf": ("F", "logit"),
    "reliability": ("R", "logit"),
    "hazard": ("h", "log"),
    "cumhazard": ("H", "log"),
}


def fit_label(fit: Fit, name: str | None = None) -> str:
    """The fit's entry in a legend, which says so if it is on a boundary. A failed fit is refused."""
    if fit.status == "failed":
        raise InputError(f"The fit of {fit.model.name} failed, so there is nothing to plot. {fit.message}")
    if name is None:  # alone in a plot, a formula would only crowd the legend
        name = fit.model.name if fit.model.name in list_models() else "Fitted model"
    shown = name if len(name) <= 48 else f"{name[:47]}…"
    return style.literal(shown) + " (boundary)" * (fit.status == "boundary")


def band(fit: Fit, quantity: str, times: Floats, level: float) -> tuple[Floats, Floats]:
    """Pointwise limits by the delta method; NaN where there are none. Before the support they are certain."""
    kind, method = _BANDS[quantity]
    values, gradients = targets.curve(fit.model, fit._theta, kind, times)
    low, high = normal_limits(method, values, delta_se(gradients, fit._optimum.covariance), level)
    origin = fit.distribution.support()[0]
    before = times < origin if kind == "h" else times <= origin
    return np.where(before, float(kind == "R"), low), np.where(before, float(kind == "R"), high)


def _draw_band(ax: Axes, fit: Fit, quantity: str, axis: TimeAxis, level: float) -> None:
    times = axis.grid(fit.distribution)
    low, high = band(fit, quantity, times, level)
    if fit.model._facts.threshold not in (None, *fit.fixed):  # the delta method breaks down right above it
        share = fit.distribution.cdf(times)
        times, low, high = (column[(share == 0) | (share > 0.01)] for column in (times, low, high))
    known = np.isfinite(low) & (high > low)
    if not known.any():  # as on a boundary, or with every parameter fixed
        return
    if quantity == "cdf":
        ax.set_ylim(0, max(ax.get_ylim()[1], min(1.1 * high[known].max(), 1.02)))
    elif quantity == "reliability":
        ax.set_ylim(min(ax.get_ylim()[0], max(1 - 1.1 * (1 - low[known].min()), 0)), None)
    elif ax.get_yscale() == "linear":
        top = ax.get_ylim()[1]
        wanted = np.interp(axis.even(50)[2:], times[known], high[known]).max()
        ax.set_ylim(0, np.clip(1.05 * wanted, top, 2 * top))
        high = np.minimum(high, 100 * top)
    ax.fill_between(times, low, high, color=style.COLOURS[0], label=f"{100 * level:g}% limits", **style.BAND)


def _over_time(
    ax: Axes, fit: Fit, data: Empirical, quantity: str, axis: TimeAxis, level: float | None, bins: Any = None
) -> None:
    draw_curves(ax, fit.sample, data, {fit_label(fit): fit.distribution}, quantity, axis, bins)
    if level is not None:
        _draw_band(ax, fit, quantity, axis, checked_level(level))


def _curve(
    quantity: str,
    fit: Fit,
    canvas: Canvas,
    *,
    level: float | None = 0.95,
    scale: str = "auto",
    span: Any = None,
) -> None:
    ax, data = canvas.axes(), observed(fit.sample)
    _over_time(ax, fit, data, quantity, time_axis([data], scale, span), level)
    style.legend(ax)


def _density(fit: Fit, canvas: Canvas, *, bins: Any = None, scale: str = "auto", span: Any = None) -> None:
    ax, data = canvas.axes(), observed(fit.sample)
    _over_time(ax, fit, data, "pdf", time_axis([data], scale, span), None, bins)
    style.legend(ax)


def _pp(fit: Fit, canvas: Canvas) -> None:
    ax = canvas.axes()
    draw_pp(ax, {fit_label(fit): (observed(fit.sample), fit.distribution)})
    style.legend(ax)


def _qq(fit: Fit, canvas: Canvas, *, scale: str = "auto") -> None:
    ax = canvas.axes()
    draw_qq(ax, {fit_label(fit): (observed(fit.sample), fit.distribution)}, scale)
    style.legend(ax)


def _summary(
    fit: Fit,
    canvas: Canvas,
    *,
    level: float | None = 0.95,
    bins: Any = None,
    scale: str = "auto",
    span: Any = None,
) -> None:
    panels, data = canvas.panels(4), observed(fit.sample)
    axis = time_axis([data], scale, span)
    for ax, quantity in zip(panels, ("pdf", "reliability", "hazard"), strict=False):
        _over_time(ax, fit, data, quantity, axis, None if quantity == "pdf" else level, bins)
    draw_qq(panels[3], {fit_label(fit): (data, fit.distribution)}, scale)
    style.legend(panels[1])


KINDS = {
    "cdf": partial(_curve, "cdf"),
    "pdf": _density,
    **{quantity: partial(_curve, quantity) for quantity in ("reliability", "hazard", "cumhazard")},
    "pp": _pp,
    "qq": _qq,
    "contour": likelihood.contour,
    "profile": likelihood.profile,
    "summary": _summary,
}
