"""Cox and Snell's bias of order 1/n of a maximum-likelihood estimate."""

from itertools import permutations
from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError, warn
from gifam.inference.estimator import Estimation
from gifam.inference.intervals.curvature import with_hessian
from gifam.inference.intervals.information import Terms, designs_of, inverse_information, terms_by_sample
from gifam.inference.intervals.normal import delta_se
from gifam.models.model import Model
from gifam.models.targets import Target
from gifam.models.third import third_derivatives


def coordinate_bias(estimation: Estimation) -> tuple[Floats, Floats]:
    """The bias of theta, and the inverse K of the expected information.

    With l for the log-likelihood, bias[s] is the sum of K[s, i] K[j, k] (E l_ijk / 2 + E l_ij l_k).
    """
    estimator, theta = estimation.estimator, estimation.theta
    for index in set(estimator.thresholds) & set(estimator.free):
        raise InputError(
            f"The bias correction does not hold with a free threshold ({estimator.names[index]}), "
            "since the support depends on it."
        )
    parts = terms_by_sample(estimator, theta, designs_of(estimation))
    covariance, cumulants = inverse_information(estimator, parts), np.zeros((theta.size,) * 3)
    estimated = [(model, own) for model, own in estimator.parts if np.isnan(estimator.held[own]).any()]
    for (model, own), (terms, free, places) in zip(estimated, parts, strict=True):
        third = expected_third(model, theta[own], terms, free)
        cumulants[np.ix_(places, places, places)] += third / 2 + hessian_by_score(terms)
    if not np.isfinite(cumulants).all():
        raise InputError(
            "The third derivatives cannot be computed at these estimates, so there is no correction."
        )
    return np.einsum("si,jk,ijk->s", covariance, covariance, cumulants), covariance


def expected_third(model: Model, theta: Floats, terms: Terms, free: Any) -> Floats:
    """E l_ijk: the generated third derivatives of log f over failures, and of log S over withdrawals."""
    rule, total = terms.rule, np.zeros((theta.size,) * 3)
    for quantity, weights in (("logpdf", rule.failures), ("logsf", rule.withdrawals)):
        used = weights > 1e-12 * rule.failures.sum()
        if not used.any():
            continue
        columns = third_derivatives(model, quantity, theta, free.tolist(), rule.x[used].tolist())
        for indices, column in columns.items():
            for entry in set(permutations(indices)):
                total[entry] += weights[used] @ column
    return total[np.ix_(free, free, free)]


def hessian_by_score(terms: Terms) -> Floats:
    """E l_ij l_k, which is the derivative of E l_ij in theta[k] through the chances of the events alone.

    The rate of events at x is a function of the cumulative hazard, times the hazard unless they are timed.
    """
    rule = terms.rule
    following = rule.withdrawals * (1 - rule.timed)
    failures = rule.failures * terms.of_log_hazard + (rule.failures + following) * terms.of_logsf
    withdrawals = following * terms.of_log_hazard - rule.slopes * terms.of_logsf
    return terms.hessian_of_logpdf @ failures.T + terms.hessian_of_logsf @ withdrawals.T


def corrected(target: Target, theta: Floats, bias: Floats, covariance: Floats) -> float:
    """The estimate less its bias. If that would leave the range, the step is taken on the link's scale."""
    value, gradient, hessian = with_hessian(target.jet, theta, 1e-3 * np.sqrt(covariance.diagonal()))
    if not np.isfinite(value):
        return float(value)
    with np.errstate(all="ignore"):
        shift = float(gradient @ bias + (hessian * covariance).sum() / 2)
    if not np.isfinite(shift):
        warn(f"The bias of {target.text} cannot be computed at these estimates.")
    if not (value - shift < target.bounds[0] or value - shift > target.bounds[1]):
        if abs(shift) > (error := float(delta_se(gradient, covariance))) > 0:
            warn(
                f"The bias of {target.text}, {shift:.3g}, exceeds its standard error, {error:.3g}, "
                "so the sample is too small for the correction to be trusted."
            )
        return float(value - shift)
    warn(
        f"The first-order bias of {target.text}, {shift:.3g}, is too large beside the estimate {value:.3g} "
        "to be trusted. The correction is damped so that it stays in range."
    )
    link, rates = target.linked(theta)
    steepest = np.argmax(np.abs(gradient))
    return float(target.unlinked(link - shift * (rates[steepest] / gradient[steepest])))
