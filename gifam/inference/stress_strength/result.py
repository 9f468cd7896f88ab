"""`StressStrength`: a model fitted to a sample of strengths and a sample of stresses."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import InputError, warn
from gifam.inference import diagnosis
from gifam.inference.estimator import Estimation
from gifam.inference.inferable import Inferable
from gifam.inference.methods import TITLES
from gifam.inference.optimum import Optimum
from gifam.inference.stress_strength.two_samples import ROLES, TwoSamples, two_samples
from gifam.models.model import Model
from gifam.models.named import Named

if TYPE_CHECKING:
    from gifam.inference.bayes.result import Posterior
    from gifam.inference.nesting import LikelihoodRatio
    from gifam.models.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class StressStrength(Inferable):
    """The result of `gifam.stress_strength`: a fit whose targets include "R", which is P(stress < strength).

    A shared parameter keeps its name. The others end in 1 for the strength and in 2 for the stress.

    Attributes
    ----------
    samples
        The strengths, then the stresses.
    fixed
        The parameters that were held, with their values.
    """

    samples: tuple[Sample, Sample]
    fixed: Mapping[str, float]
    _estimator: TwoSamples
    _optimum: Optimum

    @property
    def models(self) -> tuple[Model, ...]:
        """The strength's model, then the stress's."""
        return self._estimator.models

    @property
    def method(self) -> str:
        """ "mle", "mps" or "amle"."""
        return self._estimator.method

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters that the two distributions have in common."""
        return self._estimator.shared

    @property
    def n(self) -> int:
        """The number of units in both samples."""
        return sum(sample.n for sample in self.samples)

    @cached_property
    def params(self) -> Mapping[str, float]:
        """The estimates. On a boundary they are a point far along the way to it; after a failure, NaN."""
        values = zip(self._estimator.names, self._estimator.natural(self._theta).tolist(), strict=True)
        return Named({**dict(values), **self.fixed})

    @cached_property
    def se(self) -> Mapping[str, float]:
        """The standard errors: 0 for a fixed parameter, and NaN where there is none."""
        with np.errstate(invalid="ignore"):
            errors = np.sqrt(self._optimum.covariance.diagonal()) * self._estimator.rates(self._theta)
        return Named(zip(self._estimator.names, errors.tolist(), strict=True))

    @property
    def cov(self) -> Floats:
        """The inverse observed information, in the order of `params`."""
        rates = self._estimator.rates(self._theta)
        with np.errstate(over="ignore", invalid="ignore"):
            return self._optimum.covariance * np.outer(rates, rates)

    @property
    def strength(self) -> "Distribution":
        """The fitted distribution of the strength."""
        return self._distribution(0)

    @property
    def stress(self) -> "Distribution":
        """The fitted distribution of the stress."""
        return self._distribution(1)

    @property
    def boundary(self) -> Mapping[str, float]:
        """On a boundary, the limit of each parameter that runs to one; NaN for one that no longer matters."""
        found, optimum = {}, self._optimum
        for model, own in self._estimator.parts:
            part = optimum._replace(theta=optimum.theta[own], courses=[optimum.courses[i] for i in own])
            for name, limit in diagnosis.limits(model, part).items():
                found[own[model.parameters.index(name)]] = limit
        return Named({self._estimator.names[place]: found[place] for place in sorted(found)})

    @property
    def message(self) -> str:
        """Why the fit is on a boundary, failed, or is only locally best. Empty for an ordinary fit."""
        if self.status != "boundary":
            return diagnosis.explanation(
                self.models[0], "mps" if self.method == "mps" else "mle", self._optimum
            )
        ways = (
            f"the data do not determine {name}" if math.isnan(limit) else f"{name} -> {limit:g}"
            for name, limit in self.boundary.items()
        )
        trend = diagnosis.trend(self.objective, self._reached)
        return (
            f"There is no interior optimum: the objective {trend} ({', '.join(ways) or 'on a ridge'}). "
            "The values shown are one point on the way."
        )

    def test_shared(self) -> "LikelihoodRatio":
        """The likelihood-ratio test that the shared parameters are equal. A small p-value says they differ.

        Both hypotheses are fitted by maximum likelihood, whatever the method of this fit.

        >>> import gifam
        >>> x, y = (1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm"))
        >>> round(gifam.stress_strength("inverse_weibull", x, y, shared="alpha").test_shared().pvalue, 4)
        0.5611
        """
        from scipy.special import chdtrc

        from gifam.inference.nesting import LikelihoodRatio

        tested = [name for name in self.shared if name not in self.fixed]
        if not tested:
            raise InputError("No estimated parameter is shared, so there is nothing to test.")
        together = replace(self._estimator, objective="mle")
        kept = [name for name in self.shared if name in self.fixed]
        apart = two_samples(self.models[0], kept, stress_model=self.models[1], fixed=self.fixed or None)
        columns, start = tuple(sample._columns() for sample in self.samples), np.empty(len(apart.names))
        null = self._optimum if self.method == "mle" else together.optimise(columns, together.held, None)
        for (_, theirs), (_, ours) in zip(apart.parts, together.parts, strict=True):
            start[theirs] = null.theta[ours]
        full = apart.optimise(columns, apart.held, None)
        if not full.loglik >= null.loglik:
            full = apart.optimise(columns, apart.held, start)
        statistic = 2 * (full.loglik - null.loglik)
        if not -1e-5 < statistic < math.inf:
            raise InputError(
                "The likelihood has no maximum under one of the hypotheses, so there is no test."
            )
        regular = null.status == full.status == "converged"
        notes = [] if regular else ["A fit has no interior optimum, so the chi-square law is only a guide."]
        if any(together.names[place] in tested for place in together.thresholds):
            notes.append("A threshold is tested, for which the chi-square law is only a guide.")
        for note in notes:
            warn(note)
        statistic, subject = max(statistic, 0.0), f"a common {' and '.join(tested)}"
        return LikelihoodRatio(
            statistic, len(tested), float(chdtrc(len(tested), statistic)), tuple(notes), subject
        )

    def posterior(
        self,
        priors: Mapping[str, Any],
        method: str = "auto",
        rng: Any = None,
        *,
        draws: int | None = None,
        chains: int | None = None,
        warmup: int | None = None,
        proposal: str | None = None,
        threads: int | None = None,
    ) -> "Posterior":
        """The posterior of R and of the parameters, with the same ones shared and fixed as in this fit.

        A prior for a model's own name, such as theta, goes to both copies; one for theta1 or theta2 comes
        first. The other arguments are those of `gifam.posterior`.

        >>> import gifam
        >>> x, y = (1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm"))
        >>> priors = {"alpha": gifam.Gamma(0, rate=1), "theta": gifam.InverseGamma(1e-4, scale=1e-4)}
        >>> fit = gifam.stress_strength("inverse_weibull", x, y, shared="alpha")
        >>> round(fit.posterior(priors).estimate("R"), 6)
        0.744309
        """
        from gifam.inference.bayes.estimation import posterior_of

        own = self._estimator
        options = {
            "draws": draws,
            "chains": chains,
            "warmup": warmup,
            "proposal": proposal,
            "threads": threads,
        }
        joint = {"names": own.names, "places": own.places}
        return posterior_of(
            own.models, self.samples, own.target, priors, self.fixed, method, rng, options, **joint
        )

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain data. A number that does not exist is None, and an infinity "inf" or "-inf"."""
        names = ("method", "shared", "status", "message", "n", "params", "se", "cov", "fixed", "boundary")
        figures = {
            name: getattr(self, name) for name in (*names, "loglik", "objective", "aic", "aicc", "bic")
        }
        sides = {
            role: {"model": model.to_dict(), "n": sample.n}
            for role, model, sample in zip(ROLES, self.models, self.samples, strict=True)
        }
        return dict(plain({"R": self.estimate("R"), "R_se": self.stderr("R"), **sides, **figures}))

    @property
    def _theta(self) -> Floats:
        return self._estimation.theta

    @property
    def _free(self) -> int:
        return len(self._estimator.free)

    @property
    def _estimation(self) -> Estimation:
        return Estimation(self._estimator, self.samples, self._optimum)

    def _distribution(self, part: int) -> "Distribution":
        if self.status == "failed":
            raise InputError(f"The fit failed, so it has no distribution. {self.message}")
        model, own = self._estimator.parts[part]
        values = list(self.params.values())
        return model({name: values[place] for name, place in zip(model.parameters, own, strict=True)})

    def _table(self) -> Table:
        rows = [(n, value, "fixed" if n in self.fixed else self.se[n]) for n, value in self.params.items()]
        return Table(
            ("target", "estimate", "SE"), [("R", self.estimate("R"), self.stderr("R")), *rows], (0, 7, 6)
        )

    def _captions(self) -> tuple[list[str], list[str]]:
        title = TITLES.get(self.method, "approximate maximum likelihood")
        sides = zip(ROLES, self.models, self.samples, strict=True)
        heading = [
            f"R = P(stress < strength), {title}, {', '.join(self.shared) or 'nothing'} shared: {self.status}",
            *(
                f"{role} ({i}): {model.name}, {sample._summary()}"
                for i, (role, model, sample) in enumerate(sides, 1)
            ),
        ]
        return heading, [*self._criteria(self.method), *filter(None, [self.message])]
