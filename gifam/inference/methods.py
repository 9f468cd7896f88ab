"""The estimators: their names, and the data that each can take."""

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import DataError, FormulaError, InputError, choice
from gifam.models.declare import confounding
from gifam.models.model import Model

TITLES = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "lse": "least squares",
    "wlse": "weighted least squares",
}
_TAKES = {"mps": ("exact", "right-censored"), "lse": ("exact",), "wlse": ("exact",)}
_MAX_EXPANDED = 10**8

Columns = tuple[Floats, "Floats | None", "Floats | None", "Floats | None"]


def core_method(method: str, ties: str = "density") -> str:
    """The name of the core's objective."""
    method = choice("method", method, TITLES)
    if choice("rule for ties", ties, ("density", "share")) == "density":
        return method
    if method != "mps":
        raise InputError(f"ties='share' is a rule for spacings; it means nothing to {TITLES[method]}.")
    return "mps-share"


def check_kinds(method: str, kinds: list[str]) -> None:
    """Refuse kinds of observation that the method is not defined for."""
    refused = [kind for kind in kinds if kind not in _TAKES.get(method, kinds)]
    if refused:
        raise DataError(
            f"The method {method!r} ({TITLES[method]}) cannot take {' or '.join(refused)} observations. "
            "Use maximum likelihood ('mle'), which takes every kind."
        )


def held_coordinates(model: Model, fixed: object) -> "Floats | None":
    """theta with NaN for each parameter that is free, or None if all are."""
    held = None if fixed is None else model._point(fixed, "fixed", partial=True)
    tied = model._facts.confounded
    if tied and (held is None or all(np.isnan(held[model.parameters.index(name)]) for name in tied)):
        raise FormulaError(confounding(model))
    return held


def columns_for(method: str, sample: Sample, *, allow_no_failure: bool = False) -> Columns:
    """The sample's columns as the method's objective takes them."""
    lower, upper, counts, entry = sample._columns()
    if upper is not None or entry is not None:
        check_kinds(method, [kind for kind, count in sample._tally.items() if count])
        if sample._tally["right-censored"] == sample.n and not allow_no_failure:
            raise DataError(
                "Every observation is right-censored. Without a failure nothing can be estimated."
            )
    if method == "mle":
        return lower, upper, counts, entry
    if upper is None and counts is None:
        return np.sort(lower), None, None, None
    order = np.argsort(lower, kind="stable")
    if method == "mps":
        return (
            lower[order],
            None if upper is None else upper[order],
            None if counts is None else counts[order],
            None,
        )
    if sample.n > _MAX_EXPANDED:
        raise DataError(
            f"Least squares takes at most {_MAX_EXPANDED:,} units, and the counts add up to {sample.n:,}."
        )
    return np.repeat(lower[order], sample.counts[order].astype(np.intp)), None, None, None
