"""Fitting a sample of strengths and a sample of stresses together."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gifam.data.sample import Sample, as_sample
from gifam.errors import ConvergenceWarning, DataError, InputError, warn
from gifam.inference.methods import Columns, columns_for
from gifam.inference.stress_strength.result import StressStrength
from gifam.inference.stress_strength.two_samples import ROLES, two_samples
from gifam.models.model import Model
from gifam.models.named import Named

_MAX_EXPANDED = 10**8


def stress_strength(
    model: str | Model,
    strength: Any,
    stress: Any,
    shared: str | Iterable[str] | None = (),
    method: str = "mle",
    *,
    stress_model: str | Model | None = None,
    fixed: Mapping[str, float] | None = None,
    ties: str = "density",
) -> StressStrength:
    """Estimate R = P(stress < strength) from two independent samples.

    Parameters
    ----------
    model : Model or str
        The model of the strengths, and unless `stress_model` is given of the stresses too.
    strength, stress : array_like, Sample or scipy.stats.CensoredData
    shared : str or list of str
        The parameters that the two distributions have in common. By default none.
    method : {"mle", "mps", "amle"}
        Maximum likelihood, maximum product of spacings, or Bi and Gui's explicit approximation for
        inverse Weibull samples that share alpha.
    stress_model : Model or str, optional
    fixed : mapping, optional
        Parameters to hold: "lam1" is the strength's, "lam2" the stress's, and "lam" both.
    ties : {"density", "share"}
        As for `fit`.

    Examples
    --------
    >>> import gifam
    >>> x, y = (1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm"))
    >>> result = stress_strength("inverse_weibull", strength=x, stress=y, shared=("alpha",))
    >>> round(result.estimate("R"), 6), list(result.params)
    (0.757654, ['alpha', 'theta1', 'theta2'])
    """
    if isinstance(model, list | tuple):
        raise InputError("Give the strength's model first, and the stress's as stress_model=.")
    estimator = two_samples(model, shared, method, stress_model=stress_model, fixed=fixed, ties=ties)
    samples, columns = zip(
        *(_taken(role, data, estimator.method) for role, data in zip(ROLES, (strength, stress), strict=True)),
        strict=True,
    )
    for role, (_, own), (lower, upper, _, _) in zip(ROLES, estimator.parts, columns, strict=True):
        earliest = (lower if upper is None else upper).min()
        for place in np.intersect1d(own, estimator.thresholds).astype(np.intp):
            if estimator.held[place] >= earliest:
                raise InputError(
                    f"fixed: the threshold {estimator.names[place]} must lie below the least {role}, "
                    f"{earliest:g}."
                )
    values = {} if fixed is None else estimator.fixed_values(fixed)
    result = StressStrength(
        samples, Named(values), estimator, estimator.optimise(columns, estimator.held, None)
    )
    if result.status != "converged":
        warn(result.message, ConvergenceWarning)
    return result


def _taken(role: str, data: Any, method: str) -> tuple[Sample, Columns]:
    """The sample and its columns, with errors that say which sample is at fault."""
    try:
        sample = as_sample(data)
        if method == "amle" and (sample.n_censored or sample._entry is not None or sample.n > _MAX_EXPANDED):
            raise DataError(
                f"The approximate MLE takes complete samples of up to {_MAX_EXPANDED:,} units. "
                "Use maximum likelihood ('mle'), which takes every kind."
            )
        return sample, columns_for("mle" if method == "amle" else method, sample)
    except DataError as error:
        raise DataError(f"{role}: {str(error).removeprefix('data: ')}") from None
