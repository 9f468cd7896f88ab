"""`Fit`: a model fitted to one sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference import diagnosis
from gifam.inference.inferable import Inferable
from gifam.inference.methods import TITLES, core_method, held_coordinates
from gifam.inference.optimum import Optimum
from gifam.models.model import Model
from gifam.models.named import Named

if TYPE_CHECKING:
    from gifam.inference.estimator import Estimation
    from gifam.models.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Inferable):
    """The result of `gifam.fit`.

    Attributes
    ----------
    model, sample, method
        What was fitted, to what, and how.
    fixed
        The parameters that were held, with their values.
    """

    model: Model
    sample: Sample
    method: str
    fixed: Mapping[str, float]
    _ties: str
    _optimum: Optimum

    @property
    def message(self) -> str:
        """Why the fit is on a boundary, failed, or is only locally best. Empty for an ordinary fit."""
        return diagnosis.explanation(self.model, self.method, self._optimum, self._reached)

    @property
    def boundary(self) -> Mapping[str, float]:
        """On a boundary, the limit of each parameter that runs to one; NaN for one that no longer matters."""
        return Named(diagnosis.limits(self.model, self._optimum))

    @cached_property
    def params(self) -> Mapping[str, float]:
        """The estimates. On a boundary they are a point far along the way to it; after a failure, NaN."""
        pairs = zip(self._theta.tolist(), self.model._logged, strict=True)
        values = [math.exp(at) if logged else at for at, logged in pairs]
        return Named(zip(self.model.parameters, values, strict=True), **self.fixed)

    @cached_property
    def se(self) -> Mapping[str, float]:
        """The standard errors: 0 for a fixed parameter, and NaN where there is none."""
        # In plain Python, since NumPy's overhead on two numbers is a tenth of a whole fit.
        columns = zip(
            self.params.items(), self._optimum.covariance.diagonal().tolist(), self.model._logged, strict=True
        )
        return Named(
            (name, math.sqrt(variance) * (value if logged else 1) if variance >= 0 else math.nan)
            for (name, value), variance, logged in columns
        )

    @property
    def cov(self) -> Floats:
        """The covariance of the estimates, in the order of `model.parameters`.

        It is the inverse observed information; for spacings, of the sum of log spacings; and for least
        squares, a sandwich.
        """
        rates = self.model._rates(self._theta)
        with np.errstate(over="ignore"):
            return self._optimum.covariance * np.outer(rates, rates)

    @property
    def n(self) -> int:
        """The number of units, censored ones included."""
        return self.sample.n

    @property
    def distribution(self) -> "Distribution":
        """The model at the estimates."""
        if self.status == "failed":
            raise InputError(f"The fit failed, so it has no distribution. {self.message}")
        return self.model(self.params)

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain data. A number that does not exist is None, and an infinity "inf" or "-inf"."""
        names = ("method", "status", "message", "n", "params", "se", "cov", "fixed", "boundary")
        figures = {
            name: getattr(self, name) for name in (*names, "loglik", "objective", "aic", "aicc", "bic")
        }
        return dict(plain({"model": self.model.to_dict(), **figures}))

    @property
    def _theta(self) -> Floats:
        return self._optimum.theta * np.nan if self.status == "failed" else self._optimum.theta

    @property
    def _free(self) -> int:
        return len(self.model.parameters) - len(self.fixed)

    @property
    def _estimation(self) -> "Estimation":
        from gifam.inference.estimator import Estimation, Estimator

        held = held_coordinates(self.model, self.fixed or None)
        estimator = Estimator.of(self.model, core_method(self.method, self._ties), held)
        return Estimation(estimator, (self.sample,), self._optimum)

    def _table(self) -> Table:
        rows = [
            (name, value, "fixed" if name in self.fixed else self.se[name])
            for name, value in self.params.items()
        ]
        return Table(("parameter", "estimate", "SE"), rows, digits=(0, 7, 6))

    def _captions(self) -> tuple[list[str], list[str]]:
        """The lines above the table and below it."""
        heading = [
            f"{self.model.name}: F(x) = {self.model.formula}",
            f"{TITLES[self.method]}, {self.sample._summary()}: {self.status}",
        ]
        return heading, [*self._criteria(self.method), *filter(None, [self.message])]
