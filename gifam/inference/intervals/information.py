"""The expected information of a life test, from the generated gradient of the log hazard."""

from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.estimator import Estimation, Estimator
from gifam.inference.intervals.expectations import ORDER, Expectation, expectation
from gifam.inference.resampling import Complete, Design, design_of
from gifam.models.model import Model, unpack


class Terms(NamedTuple):
    """A rule, and the generated derivatives in the free coordinates, with its nodes as their last axis."""

    rule: Expectation
    of_log_hazard: Floats
    of_logsf: Floats
    hessian_of_logpdf: Floats
    hessian_of_logsf: Floats

    @property
    def information(self) -> Floats:
        return (self.of_log_hazard * self.rule.failures) @ self.of_log_hazard.T


def terms(model: Model, theta: Floats, design: Design, free: Any) -> Terms:
    """One sample's terms, without the nodes that add nothing. `free` indexes the model's coordinates."""
    with np.errstate(all="ignore"):
        rule = expectation(model, theta, design)
        (_, of_logpdf, pdf_hessian), (_, of_logsf, sf_hessian) = (
            unpack(model._evaluate(name, theta, rule.x, jets=True), theta.size)
            for name in ("logpdf", "logsf")
        )
        parts = [
            (of_logpdf - of_logsf)[free],
            of_logsf[free],
            *(h[free][:, free] for h in (pdf_hessian, sf_hessian)),
        ]
    finite = np.all([np.isfinite(part).reshape(-1, rule.x.size).all(axis=0) for part in parts], axis=0)
    mass = (rule.failures + rule.withdrawals) / (rule.failures + rule.withdrawals).sum()
    squares = np.where(finite, parts[0], 0.0) ** 2 * rule.failures
    shares = (squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)).max(axis=0, initial=0)
    # The integral has converged if its earliest panel that can be computed holds next to nothing.
    if mass[~finite].sum() > 1e-7 or shares[np.flatnonzero(finite)[:ORDER]].sum() > 1e-4:
        raise InputError(
            f"The expected information of {model.name} is infinite or out of reach at these estimates, as it "
            "is for a threshold at which the density rises steeply. Use a profile interval."
        )
    kept = finite & ((mass > 1e-13) | (shares > 1e-13))
    return Terms(Expectation(*(column[kept] for column in rule)), *(part[..., kept] for part in parts))


def designs_of(estimation: Estimation) -> list[Design]:
    """Nothing is drawn here, so a complete sample may be of any size."""
    plain = (s.n_censored == 0 and s._entry is None for s in estimation.samples)
    return [
        Complete(s.n) if whole else design_of(s) for s, whole in zip(estimation.samples, plain, strict=True)
    ]


def terms_by_sample(estimator: Estimator, theta: Floats, designs: Any) -> list[tuple[Terms, Any, Any]]:
    """For each sample with a free parameter: its terms, and their indices in its model and in theta."""
    found = []
    for (model, own), design in zip(estimator.parts, designs, strict=True):
        free = np.flatnonzero(np.isnan(estimator.held[own]))
        if free.size:
            found.append((terms(model, theta[own], design, free), free, np.array(own)[free]))
    return found


def inverse_information(estimator: Estimator, parts: list[tuple[Terms, Any, Any]]) -> Floats:
    """The covariance of theta, which is 0 for a coordinate that is held."""
    information = np.zeros((len(estimator.names),) * 2)
    for found, _, places in parts:
        information[np.ix_(places, places)] += found.information
    block = np.ix_(estimator.free, estimator.free)
    with np.errstate(all="ignore"):
        scales = np.outer(*[information[block].diagonal() ** -0.5] * 2)
        correlation = information[block] * scales
    if not (np.isfinite(correlation).all() and (np.linalg.eigvalsh(correlation) > 1e-13).all()):
        raise InputError("The expected information is singular at these estimates. Use a profile interval.")
    information[block] = np.linalg.inv(correlation) * scales
    return information


def expected_covariance(estimation: Estimation) -> Floats:
    """The inverse of the expected information at the estimates, under the samples' own censoring."""
    estimator = estimation.estimator
    return inverse_information(
        estimator, terms_by_sample(estimator, estimation.theta, designs_of(estimation))
    )
