"""Several fits to one sample, in one plot."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from gifam.data.sample import Sample
from gifam.data.values import whole_number
from gifam.errors import InputError
from gifam.inference.empirical import same_rows
from gifam.inference.ranking import label
from gifam.inference.result import Fit
from gifam.models.distribution import Distribution
from gifam.report import style
from gifam.report.against_data import draw_curves, draw_pp, draw_qq
from gifam.report.fits import fit_label
from gifam.report.observed import observed, time_axis
from gifam.report.style import Canvas

_OF_A_TABLE = 5  # more curves cannot be told apart


def _fitted(result: Any, top: int | None) -> tuple[Sample, dict[str, Distribution]]:
    """The sample, and the first `top` fits' distributions by their labels."""
    if isinstance(result, list | tuple):
        by_method = len({fit.method for fit in result}) > 1
        named = [(_name(fit, by_method), fit) for fit in result]
    elif isinstance(result, Mapping):
        named = [(label(key), fit) for key, fit in result.items()]
    else:
        named = [(label(key), fit) for key, fit in result.fits.items() if math.isfinite(fit.loglik)]
        top = _OF_A_TABLE if top is None else top
    named = named[: None if top is None else whole_number(top, "top")]
    if not named:
        raise InputError("No model in this table has a fit to plot.")
    sample = named[0][1].sample
    if not all(same_rows(fit.sample, sample) for _, fit in named):
        raise InputError(
            "These fits are to different data. Plot each in turn, with the same ax= if you wish."
        )
    fitted, seen = {}, Counter[str]()
    for name, fit in named:
        text = fit_label(fit, name)
        seen[text] += 1
        fitted[text + f" ({seen[text]})" * (seen[text] > 1)] = fit.distribution
    return sample, fitted


def _name(fit: Fit, by_method: bool) -> str:
    held = "".join(f", {name} = {value:g}" for name, value in fit.fixed.items())
    return fit.model.name + held + f" ({fit.method})" * by_method


def _curves(
    quantity: str,
    result: Any,
    canvas: Canvas,
    *,
    top: int | None = None,
    scale: str = "auto",
    span: Any = None,
) -> None:
    _over_time(quantity, result, canvas, top, scale, span, None)


def _densities(
    result: Any,
    canvas: Canvas,
    *,
    top: int | None = None,
    bins: Any = None,
    scale: str = "auto",
    span: Any = None,
) -> None:
    _over_time("pdf", result, canvas, top, scale, span, bins)


def _over_time(
    quantity: str, result: Any, canvas: Canvas, top: Any, scale: str, span: Any, bins: Any
) -> None:
    sample, fitted = _fitted(result, top)
    ax, data = canvas.axes(), observed(sample)
    draw_curves(ax, sample, data, fitted, quantity, time_axis([data], scale, span), bins)
    style.legend(ax)


def _pairs(result: Any, top: int | None) -> dict[str, Any]:
    sample, fitted = _fitted(result, top)
    data = observed(sample)
    return {name: (data, distribution) for name, distribution in fitted.items()}


def _pp(result: Any, canvas: Canvas, *, top: int | None = None) -> None:
    ax = canvas.axes()
    draw_pp(ax, _pairs(result, top))
    style.legend(ax)


def _qq(result: Any, canvas: Canvas, *, top: int | None = None, scale: str = "auto") -> None:
    ax = canvas.axes()
    draw_qq(ax, _pairs(result, top), scale)
    style.legend(ax)


KINDS = {
    "cdf": partial(_curves, "cdf"),
    "pdf": _densities,
    **{quantity: partial(_curves, quantity) for quantity in ("reliability", "hazard", "cumhazard")},
    "pp": _pp,
    "qq": _qq,
}
