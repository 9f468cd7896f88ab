"""Recomputing the figures that a paper prints for a real data set.

A quantity is named in words: a criterion such as "AIC" or "KS p-value", a target, or a target followed by
"se", "bayes", "linex TAU", or a kind of interval and its level. An interval is printed as a list of its
limits and perhaps its length.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from statistics import NormalDist
from typing import Any

from gifam.data.datasets import dataset
from gifam.errors import ConvergenceWarning
from gifam.inference import fitting
from gifam.inference.bayes import estimation
from gifam.inference.goodness import goodness
from gifam.inference.intervals.normal import critical_value
from gifam.inference.stress_strength.fitting import stress_strength
from gifam.studies.plan import CREDIBLE, RESAMPLED, UNREFLECTED
from gifam.studies.printed import Figure, agrees

_OUR_RESAMPLES = 20_000
_TOLERATED = "It agrees to the tolerance of the paper's optimiser."


def figures(entry: Mapping[str, Any], seed: int) -> Iterator[Figure]:
    """Each number of one [[fit]] of a paper's file, beside ours."""
    analysis = _Analysis(entry, seed)
    setting = " ".join([entry["model"], entry.get("method", "mle"), *analysis.data])
    for quantity, printed in entry["printed"].items():
        if isinstance(printed, str):
            found = [(quantity, printed, *analysis.number(quantity))]
        else:
            low, high, se = analysis.interval(*quantity.split())
            parts = zip(("lower", "upper", "length"), printed, (low, high, high - low), strict=False)
            found = [(f"{quantity} {part}", text, ours, se) for part, text, ours in parts]
        for name, text, ours, se in found:
            figure = Figure(entry["table"], setting, name, text, ours, se, agrees(text, ours, se))
            if not figure.agrees and math.isclose(float(text), ours, rel_tol=entry.get("tolerance", 0)):
                figure = figure._replace(agrees=True, reason=_TOLERATED)
            yield figure


class _Analysis:
    """One model on one or two data sets. A figure comes with the paper's Monte Carlo error, or NaN."""

    def __init__(self, entry: Mapping[str, Any], seed: int) -> None:
        self.entry, self.seed, self.shift = entry, seed, entry.get("reciprocal_plus")
        self.data = [entry["data"]] if isinstance(entry["data"], str) else entry["data"]
        samples = [dataset(name) for name in self.data]
        self.samples = samples if self.shift is None else [1 / sample + self.shift for sample in samples]

    def number(self, quantity: str) -> tuple[float, float]:
        first, *rest = quantity.split()
        if first in ("strength", "stress"):
            side, sample = self.fit.params, self.samples[first == "stress"]
            own = {"alpha": side["alpha"], "theta": side["theta2" if first == "stress" else "theta1"]}
            return self._criterion(
                fitting.fit(self.entry["model"], sample, fixed=own), " ".join(rest)
            ), math.nan
        if rest == ["bayes"]:
            error = (
                self.posterior.sd(first) / math.sqrt(self.entry["draws"])
                if "draws" in self.entry
                else math.nan
            )
            return self.posterior.estimate(first), error
        if rest[:1] == ["linex"]:
            return self.posterior.estimate(first, "linex", tau=float(rest[1])), math.nan
        return self.fit.stderr(first) if rest == ["se"] else self._criterion(self.fit, quantity), math.nan

    def interval(self, target: str, kind: str, written: str) -> tuple[float, float, float]:
        level = float(written)
        if kind in CREDIBLE:
            (low, high), count = self.posterior.interval(target, level, kind), self.entry["draws"]
        elif kind in RESAMPLED:
            method, count = "boot-t" if kind == UNREFLECTED else kind, self.entry["resamples"]
            low, high = self.fit.interval(target, level, method, rng=self.seed, resamples=_OUR_RESAMPLES)
            if kind == UNREFLECTED:
                low, high = (2 * self.fit.estimate(target) - limit for limit in (high, low))
        else:
            low, high = self.fit.interval(target, level, kind)
            return low, high, math.nan
        z, tail = critical_value(level), (1 - level) / 2  # the error of a quantile of `count` normal draws
        return low, high, (high - low) / (2 * z) * math.sqrt(tail * (1 - tail) / count) / NormalDist().pdf(z)

    @cached_property
    def fit(self) -> Any:
        model, method = self.entry["model"], self.entry.get("method", "mle")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a boundary is reported as the limit itself
            if len(self.samples) == 1:
                return fitting.fit(model, self.samples[0], method)
            return stress_strength(model, self.samples[0], self.samples[1], self.entry["shared"], method)

    @cached_property
    def posterior(self) -> Any:
        if len(self.samples) == 1:
            return estimation.posterior(
                self.entry["model"], self.samples[0], self.entry["priors"], method="quadrature"
            )
        return self.fit.posterior(self.entry["priors"], method="quadrature")

    def _criterion(self, fit: Any, name: str) -> float:
        first, _, rest = name.partition(" ")
        if first in ("KS", "chi-square", "expected", "observed"):
            edges = [edge + self.shift for edge in self.entry["edges"]] if "edges" in self.entry else None
            tests = goodness(fit, resamples=0, bins=edges)
            if first == "KS":
                return float(tests.ks.naive_pvalue if rest else tests.ks.statistic)
            return float(
                getattr(tests.chi_square, first)[int(rest) - 1] if rest else tests.chi_square.statistic
            )
        if name in ("AIC", "AICc", "BIC"):
            return float(getattr(fit, name.lower()))
        if name.endswith("loglik"):
            return float({"": 1, "-": -1, "-2": -2}[name.removesuffix("loglik")] * fit.loglik)
        return float(fit.boundary[name] if name in fit.boundary else fit.estimate(name))
