"""`likelihood_ratio`: the test of a model against a larger one that contains it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gifam.data.plain import plain
from gifam.errors import InputError, warn
from gifam.inference.empirical import same_rows
from gifam.inference.methods import held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.result import Fit

_BOUNDARY = (
    "The smaller model lies on the boundary of the larger, where the chi-square law does not hold. "
    "The p-value is then usually too large: twice the true one when one parameter is at its limit."
)


@dataclass(frozen=True, repr=False)
class LikelihoodRatio:
    """The result of `gifam.likelihood_ratio`: twice the gain in log-likelihood, and its chi-square p-value.

    `notes` holds a sentence for each reason to doubt the p-value.
    """

    statistic: float
    df: int
    pvalue: float
    notes: tuple[str, ...]
    _subject: str

    def to_dict(self) -> dict[str, Any]:
        """The test as plain data."""
        return dict(plain({name: getattr(self, name) for name in ("statistic", "df", "pvalue", "notes")}))

    def __repr__(self) -> str:
        figures = f"statistic {self.statistic:.6g}   df {self.df}   p-value {self.pvalue:.4g}"
        return "\n".join([f"Likelihood-ratio test of {self._subject}", figures, *self.notes])


def likelihood_ratio(restricted: Any, full: Any) -> LikelihoodRatio:
    """Test a model against a larger one that contains it. A small p-value speaks for the larger.

    Both are maximum-likelihood fits to the same data, in either order. The smaller may be the same model with
    parameters fixed, or another formula. Models that are not nested are refused.

    Examples
    --------
    >>> import gifam
    >>> x = gifam.dataset("bearings")
    >>> likelihood_ratio(gifam.fit("ied", x), gifam.fit("gied", x))
    Likelihood-ratio test of ied within gied
    statistic 16.3539   df 1   p-value 5.255e-05
    """
    from scipy.special import chdtrc

    for fit in (restricted, full):
        _check(fit)
    if not same_rows(restricted.sample, full.sample):
        raise InputError("The two fits are to different data, so their likelihoods cannot be compared.")
    restricted, full = sorted((restricted, full), key=lambda fit: fit._free)
    df = full._free - restricted._free
    if not df:
        raise InputError(
            f"Both fits estimate {full._free} parameter{'s' * (full._free != 1)}, so neither is nested "
            "in the other. Rank them with gifam.compare."
        )
    notes = _nesting(restricted, full)
    statistic = 2 * (full.loglik - restricted.loglik)
    if statistic < -1e-5 - 1e-10 * abs(full.loglik):
        raise InputError(
            f"The larger model, {_title(full)}, has the lower log-likelihood, so its fit is not its best. "
            "Fit it again with start= near the smaller model."
        )
    if not notes and "boundary" in (restricted.status, full.status):
        notes.append("A fit has no interior optimum, so the chi-square law is only a guide.")
    for note in notes:
        warn(note)
    statistic, subject = max(statistic, 0.0), f"{_title(restricted)} within {_title(full)}"
    return LikelihoodRatio(statistic, df, float(chdtrc(df, statistic)), tuple(notes), subject)


def _check(fit: Any) -> None:
    if not isinstance(fit, Fit):
        hint = " A stress-strength fit has its own, test_shared()." * hasattr(fit, "test_shared")
        raise InputError(f"likelihood_ratio takes two results of gifam.fit, not {type(fit).__name__}.{hint}")
    if fit.method != "mle":
        raise InputError(f"The test needs fits by maximum likelihood ('mle'), not {fit.method!r}.")
    if not math.isfinite(fit.loglik):
        raise InputError(f"The fit of {_title(fit)} has no maximum to test. {fit.message}")


def _title(fit: Fit) -> str:
    held = ", ".join(f"{name} = {value:g}" for name, value in fit.fixed.items())
    return f"{fit.model.name} with {held}" if held else fit.model.name


def _nesting(restricted: Fit, full: Fit) -> list[str]:
    """Refuse fits that are not nested, and say where the usual theory fails for those that are."""
    threshold, notes = full.model._facts.threshold, []
    own = restricted.model._facts.threshold
    if threshold is not None and threshold not in full.fixed and (own is None or own in restricted.fixed):
        notes.append(
            f"The test is of the threshold {threshold}, for which the chi-square law is only a guide."
        )
    if restricted.model == full.model:
        if full.fixed.items() <= restricted.fixed.items():
            return notes
        status = "apart"
    else:
        status = _reproduces(full, restricted)
    if status == "apart":
        raise InputError(
            f"{_title(restricted)} is not a special case of {_title(full)}, so the likelihood-ratio test "
            "does not apply. Rank them with gifam.compare."
        )
    if status == "failed":
        return [f"Could not confirm that {_title(restricted)} is a special case of {_title(full)}.", *notes]
    return notes or [_BOUNDARY] * (status == "boundary")


def _reproduces(full: Fit, restricted: Fit) -> str:
    """Fit the larger model to the smaller one's probabilities: "apart", or the status of a perfect fit."""
    hazards = np.geomspace(1e-3, 7, 40)
    edges = np.concatenate([[0], restricted.model._quantiles(restricted._theta, hazards), [np.inf]])
    shares = -np.diff(np.exp(-np.concatenate([[0], hazards, [np.inf]])))
    if not (np.diff(edges) > 0).all():
        return "failed"
    counts = 1000 * shares
    perfect, held = float(counts @ np.log(shares)), held_coordinates(full.model, full.fixed)
    outcome = "failed"
    for start in (None, full._theta):
        found = optimise(full.model, "mle", (edges[:-1], edges[1:], counts, None), held, start)
        if found.loglik > perfect - 1e-6:
            return found.status
        outcome = outcome if found.status == "failed" else "apart"
    return outcome
