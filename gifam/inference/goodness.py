"""`goodness`: how far a fit lies from its data, and how often chance alone would put it so far."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.randomness import generator
from gifam.data.sample import Sample
from gifam.data.values import Floats, whole_number
from gifam.errors import ConvergenceWarning, InputError, choice, warn
from gifam.inference import null_distances
from gifam.inference.chi_square import ChiSquare, chi_square
from gifam.inference.distances import distances
from gifam.inference.empirical import empirical
from gifam.inference.result import Fit
from gifam.inference.stress_strength.result import StressStrength
from gifam.inference.stress_strength.two_samples import ROLES
from gifam.models.model import Model

_MOST_RESAMPLES = 10**7


@dataclass(frozen=True)
class Distance:
    """A distance between a fit and its data. `pvalue` allows for the estimation, and NaN means none."""

    statistic: float
    pvalue: float

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data."""
        return dict(plain(vars(self)))


@dataclass(frozen=True)
class KolmogorovSmirnov(Distance):
    """`naive_pvalue` is Kolmogorov's limit, as papers print it. Ignoring the estimation, it is too large."""

    naive_pvalue: float


@dataclass(frozen=True, repr=False)
class Goodness:
    """The result of `gifam.goodness`.

    Attributes
    ----------
    ks, ad, cvm
        Kolmogorov-Smirnov (two-sided), Anderson-Darling and Cramer-von Mises, with `statistic` and `pvalue`.
        `ks` also has `naive_pvalue`.
    chi_square
        Pearson's test, with `statistic`, `df`, `pvalue` and its cells. None if the sample allows none.
    resamples, failed
        The number of bootstrap samples, and of those whose fit failed and that were left out.
    notes
        Sentences on what could not be done, and on what to keep in mind.
    """

    ks: KolmogorovSmirnov
    ad: Distance
    cvm: Distance
    chi_square: ChiSquare | None
    resamples: int
    failed: int
    notes: tuple[str, ...]
    _subject: str

    def to_dict(self) -> dict[str, Any]:
        """The tests as plain data. A p-value that does not exist is None."""
        tests = {name: getattr(self, name) for name in ("ks", "ad", "cvm", "chi_square")}
        counts = {"resamples": self.resamples, "failed": self.failed, "notes": list(self.notes)}
        return {name: test and test.to_dict() for name, test in tests.items()} | counts

    def __repr__(self) -> str:
        parts = [f"Goodness of fit of {self._subject}", self._table().render(), "\n".join(self._footing())]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        from html import escape

        footing = "<br>".join(map(escape, self._footing()))
        return (
            f"<p>Goodness of fit of {escape(self._subject)}</p>{self._table().render('html')}<p>{footing}</p>"
        )

    def _table(self) -> Table:
        tests = {
            "Kolmogorov-Smirnov": self.ks,
            "Anderson-Darling": self.ad,
            "Cramer-von Mises": self.cvm,
            "chi-square": self.chi_square,
        }
        rows = [(name, test.statistic, test.pvalue) for name, test in tests.items() if test]
        return Table(("test", "statistic", "p-value"), rows, digits=(0, 6, 4))

    def _footing(self) -> list[str]:
        lines = []
        if self.resamples:
            lines.append(
                f"The first three p-values allow for the estimation: {self.resamples:,} samples were drawn "
                "and fitted again."
            )
        if not math.isnan(self.ks.naive_pvalue):
            lines.append(
                f"The naive K-S p-value, which ignores the estimation, is {self.ks.naive_pvalue:.4g}."
            )
        if self.chi_square:
            lines.append(f"The chi-square {self.chi_square._reading()}")
        return [*lines, *self.notes]


@dataclass(frozen=True, repr=False)
class GoodnessOfBoth:
    """The result of `gifam.goodness` for a stress-strength fit: a `Goodness` for each sample."""

    strength: Goodness
    stress: Goodness

    def to_dict(self) -> dict[str, Any]:
        """The tests as plain data."""
        return {role: tests.to_dict() for role, tests in vars(self).items()}

    def __repr__(self) -> str:
        return "\n\n".join(f"{role.capitalize()}. {tests!r}" for role, tests in vars(self).items())

    def _repr_html_(self) -> str:
        return "".join(
            f"<h4>{role.capitalize()}</h4>{tests._repr_html_()}" for role, tests in vars(self).items()
        )


def goodness(fit: Any, rng: Any = None, *, resamples: int | None = None, bins: Any = None) -> Any:
    """Test whether a fit's data could have come from its model.

    The p-values come from a parametric bootstrap: samples are drawn from the fit under the data's own
    censoring, and each is fitted by the same method with the same parameters held.

    Parameters
    ----------
    fit : Fit or StressStrength
    rng : int or numpy.random.Generator, optional
    resamples : int, optional
        By default 9999, and down to 199 where each costs much. With 0 there are statistics alone.
    bins : int or array_like, optional
        For the chi-square test: a number of equally likely cells, or the edges between cells. By default
        each cell expects at least five units. For two samples it may map "strength" and "stress" to each.

    Returns
    -------
    Goodness
        For a stress-strength fit, one for each sample, as `strength` and `stress`.

    Examples
    --------
    >>> import gifam
    >>> tests = goodness(gifam.fit("gird", gifam.dataset("bearings")), rng=1)
    >>> round(tests.ks.statistic, 5), round(tests.ks.naive_pvalue, 3), round(tests.ks.pvalue, 1)
    (0.14151, 0.746, 0.3)
    """
    if not isinstance(fit, Fit | StressStrength):
        raise InputError(f"goodness takes the result of fit or of stress_strength, not {type(fit).__name__}.")
    if fit.status == "failed":
        raise InputError(f"The fit failed, so there is nothing to test. {fit.message}")
    if resamples is not None and (resamples := whole_number(resamples, "resamples", 0)) > _MOST_RESAMPLES:
        raise InputError(f"resamples can be at most {_MOST_RESAMPLES:,}.")
    stream, (estimator, samples, _) = generator(rng), fit._estimation
    cells = _for_each(bins) if isinstance(fit, StressStrength) else [bins]
    boundary = ["The fit is on a boundary, so this tests the distribution that it tends to."]
    notes = [boundary * (fit.status == "boundary") for _ in samples]
    measured = [
        _measured(model, fit._theta[own], sample, int(np.isnan(estimator.held[own]).sum()), edges, own_notes)
        for (model, own), sample, edges, own_notes in zip(estimator.parts, samples, cells, notes, strict=True)
    ]
    drawn, refusals = np.empty((len(samples), 0, 3)), []
    try:
        if resamples != 0 and isinstance(fit, Fit):
            drawn = null_distances.of_one(fit, resamples, stream)[None]
        elif resamples != 0 and isinstance(fit, StressStrength):
            drawn = null_distances.of_both(fit, resamples, stream)
    except InputError as refusal:
        refusals.append(f"There are no bootstrap p-values. {refusal}")
        warn(refusals[0])
    results = [
        _judged(f"{model.name} ({fit.method}) to {sample._summary()}", sample, *found, null, own + refusals)
        for model, sample, found, null, own in zip(
            estimator.models, samples, measured, drawn, notes, strict=True
        )
    ]
    return results[0] if isinstance(fit, Fit) else GoodnessOfBoth(*results)


def _for_each(bins: Any) -> list[Any]:
    if not isinstance(bins, Mapping):
        return [bins, bins]
    given = {choice("sample in bins", role, ROLES): edges for role, edges in bins.items()}
    return [given.get(role) for role in ROLES]


def _measured(
    model: Model, theta: Floats, sample: Sample, estimated: int, bins: Any, notes: list[str]
) -> tuple[Floats, ChiSquare | None]:
    data = empirical(sample)
    statistics = distances(model, theta, data)
    notes.extend(filter(None, [data.caveat]))
    exact = sample._rows("exact")
    ties = np.bincount(np.unique(sample.lower[exact], return_inverse=True)[1], sample.counts[exact], 1).max()
    if (ties - 1) / sample.n > statistics[0] * 0.75:
        notes.append(
            f"{ties:.0f} values are equal, which alone makes the distances large. If the times were rounded, "
            "give them as intervals."
        )
    try:
        return statistics, chi_square(model, theta, sample, estimated, bins)
    except InputError as refusal:
        if bins is not None:
            raise
        notes.append(str(refusal))
        return statistics, None


def _judged(
    subject: str,
    sample: Sample,
    statistics: Floats,
    pearson: ChiSquare | None,
    drawn: Floats,
    notes: list[str],
) -> Goodness:
    from scipy.special import kolmogorov

    usable = drawn[~np.isnan(drawn).any(axis=1)]
    failed = len(drawn) - len(usable)
    # Grouped data repeat the observed statistic, and then only rounding would decide which is larger.
    beyond = (usable >= statistics * (1 - 1e-7) - 1e-12).sum(axis=0)
    pvalues = np.where(np.isnan(statistics) | (len(usable) == 0), np.nan, (1 + beyond) / (1 + len(usable)))
    if failed:
        notes.append(
            f"The fits of {failed:,} of the {len(drawn):,} bootstrap samples failed, and are left out."
        )
        if failed > 0.05 * len(drawn):
            warn(f"{notes[-1]} The p-values are in doubt.", ConvergenceWarning)
    ks, ad, cvm = zip(statistics.tolist(), pvalues.tolist(), strict=True)
    complete = not sample.n_censored and not sample._tally["left-truncated"]
    naive = float(kolmogorov(math.sqrt(sample.n) * ks[0])) if complete else math.nan
    tests = KolmogorovSmirnov(*ks, naive), Distance(*ad), Distance(*cvm)
    return Goodness(*tests, pearson, len(drawn), failed, tuple(notes), subject)
