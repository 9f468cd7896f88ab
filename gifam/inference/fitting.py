"""Fitting a model to one sample."""

from collections.abc import Mapping
from typing import Any

from gifam.data.sample import as_sample
from gifam.data.values import Floats
from gifam.errors import ConvergenceWarning, InputError, warn
from gifam.inference.methods import Columns, columns_for, core_method, held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.result import Fit
from gifam.models.declare import as_model
from gifam.models.model import Model
from gifam.models.named import Named


def fit(
    model: str | Model,
    data: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    *,
    ties: str = "density",
) -> Fit:
    """Fit a model to one sample. A fit that is on a boundary or failed warns, and says so in its status.

    Parameters
    ----------
    model : Model or str
        A model, or a built-in's name.
    data : array_like, Sample or scipy.stats.CensoredData
    method : {"mle", "mps", "lse", "wlse"}
        Maximum likelihood, maximum product of spacings, least squares or weighted least squares.
    fixed : mapping, optional
        Parameters to hold at given values.
    start : mapping, optional
        Starting values for some or all parameters. None is needed; give them to choose a local optimum.
    ties : {"density", "share"}
        For spacings: each repeat of a value takes the density, or shares the spacing before it as in SciPy.

    Examples
    --------
    >>> import gifam
    >>> result = fit("gird", gifam.dataset("bearings"))
    >>> result.status, round(result.loglik, 6), round(result.se["alpha"], 6)
    ('converged', -115.955426, 0.298293)
    """
    result = fit_quietly(model, data, method, fixed, start, ties=ties)
    if result.status != "converged":
        warn(f"{result.model.name}: {result.message}", ConvergenceWarning)
    return result


def fit_quietly(
    model: str | Model,
    data: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    *,
    ties: str = "density",
) -> Fit:
    """`fit` without the warning, for callers that report the status themselves."""
    model, sample, objective = as_model(model), as_sample(data), core_method(method, ties)
    method = objective.removesuffix("-share")
    held, columns = held_coordinates(model, fixed), columns_for(method, sample)
    first = None if start is None else model._point(start, "start", partial=True)
    if model._facts.threshold is not None:
        _check_threshold(model, columns, fixed=held, start=first)
    values = {} if fixed is None else model._values(fixed, partial=True)
    optimum = optimise(model, objective, columns, held, first)
    return Fit(
        model, sample, method, Named({name: float(v) for name, v in values.items()}), ties.lower(), optimum
    )


def _check_threshold(model: Model, columns: Columns, **points: "Floats | None") -> None:
    name, (lower, upper, _, _) = str(model._facts.threshold), columns
    earliest = (lower if upper is None else upper).min()
    for role, theta in points.items():
        if theta is not None and theta[model.parameters.index(name)] >= earliest:
            raise InputError(
                f"{role}: the threshold {name} must lie below the first failure, at {earliest:g}."
            )
