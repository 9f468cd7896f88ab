"""A stress-strength fit: both distributions, each against its own sample."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from gifam.inference.stress_strength.result import StressStrength
from gifam.report import style
from gifam.report.against_data import draw_pp, draw_qq
from gifam.report.curves import curve, peak
from gifam.report.observed import bar_edges, draw_histogram, draw_steps, observed, time_axis
from gifam.report.style import Canvas


def _pairs(fit: StressStrength) -> dict[str, Any]:
    return {
        "Strength": (observed(fit.samples[0]), fit.strength),
        "Stress": (observed(fit.samples[1]), fit.stress),
    }


def _legend(ax: Axes, fit: StressStrength) -> None:
    style.legend(ax, title=f"$R$ = {fit.estimate('R'):.4g}" + " (boundary)" * (fit.status == "boundary"))


def _over_values(
    quantity: str, fit: StressStrength, canvas: Canvas, scale: str, span: Any, bins: Any
) -> None:
    pairs, ax, peaks = _pairs(fit), canvas.axes(), []
    axis = time_axis([data for data, _ in pairs.values()], scale, span)
    for index, (label, (data, distribution)) in enumerate(pairs.items()):
        look, alive = style.line(index), distribution.sf(data.start) if data.start else 1.0
        if quantity == "pdf":
            shade, edges = to_rgba(look["color"], 0.2), bar_edges(data, axis, bins)
            peaks.append(draw_histogram(ax, data, edges, axis, alive, facecolor=shade, label=None))
        else:
            draw_steps(ax, fit.samples[index], data, quantity, axis, alive, color=look["color"], label=None)
        values, heights = curve(distribution, quantity, axis)
        ax.plot(values, heights, label=label, **look)
        peaks.append(peak(values, heights, axis))
    axis.frame(ax, quantity, peaks)
    ax.set(xlabel="Stress or strength", ylabel=ax.get_ylabel().replace("time", "value"))
    if quantity == "reliability":  # that word is taken by R
        ax.set_ylabel("Survival function")
    _legend(ax, fit)


def _densities(
    fit: StressStrength, canvas: Canvas, *, bins: Any = None, scale: str = "auto", span: Any = None
) -> None:
    _over_values("pdf", fit, canvas, scale, span, bins)


def _curves(
    quantity: str, fit: StressStrength, canvas: Canvas, *, scale: str = "auto", span: Any = None
) -> None:
    _over_values(quantity, fit, canvas, scale, span, None)


def _pp(fit: StressStrength, canvas: Canvas) -> None:
    ax = canvas.axes()
    draw_pp(ax, _pairs(fit))
    _legend(ax, fit)


def _qq(fit: StressStrength, canvas: Canvas, *, scale: str = "auto") -> None:
    ax = canvas.axes()
    draw_qq(ax, _pairs(fit), scale)
    ax.set_ylabel("Observed value")
    _legend(ax, fit)


KINDS = {
    "pdf": _densities,
    "cdf": partial(_curves, "cdf"),
    "reliability": partial(_curves, "reliability"),
    "pp": _pp,
    "qq": _qq,
}
