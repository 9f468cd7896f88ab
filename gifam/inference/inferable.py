"""What can be asked of any fit, to one sample or to two. The work is imported only when it is asked for."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gifam.data.layout import Table
    from gifam.inference.estimator import Estimation
    from gifam.inference.intervals.inquiry import Inquiry
    from gifam.inference.intervals.results import Interval, Summary
    from gifam.inference.optimum import Optimum


class Inferable:
    """The information criteria of a fit, and the estimates, standard errors and intervals of its targets."""

    _optimum: "Optimum"

    @property
    def n(self) -> int:
        raise NotImplementedError

    @property
    def status(self) -> str:
        """ "converged", "boundary" (there is no interior optimum) or "failed"."""
        return self._optimum.status

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimates, whatever the method. On a boundary, its limit."""
        return self._optimum.loglik

    @property
    def objective(self) -> float:
        """The method's own criterion: the log-likelihood, the sum of log spacings, or the sum of squares."""
        return self._optimum.criterion

    @property
    def aic(self) -> float:
        """Akaike's criterion."""
        return 2 * self._free - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """Akaike's criterion corrected for a small sample. It is inf where n is too small for it."""
        spare = self.n - self._free - 1
        return self.aic + 2 * self._free * (self._free + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion."""
        return self._free * math.log(self.n) - 2 * self.loglik

    def estimate(self, target: str, *, bias_corrected: bool = False) -> float:
        """The estimate of a target; NaN if the fit failed.

        Parameters
        ----------
        target : str
            A parameter's name, a formula in the parameters, "R(t)", "F(t)", "h(t)", "H(t)", "Q(p)", "mean" or
            "median". A stress-strength fit has "R" and "R(s,k)", and the others as in "stress.mean".
        bias_corrected : bool
            Subtract Cox and Snell's first-order bias from a maximum-likelihood estimate.

        Examples
        --------
        >>> import gifam
        >>> fit = gifam.fit("gird", gifam.dataset("bearings"))
        >>> round(fit.estimate("R(40)"), 6), round(fit.estimate("alpha", bias_corrected=True), 3)
        (0.754915, 0.915)
        """
        return self._inquiry().estimate(target, bias_corrected)

    def stderr(self, target: str, *, information: str = "observed") -> float:
        """The standard error of a target by the delta method; NaN where there is none.

        `information` is "observed", which gives `cov`, or "expected" under the sample's censoring.

        >>> import gifam
        >>> round(gifam.fit("gird", gifam.dataset("bearings")).stderr("R(40)"), 6)
        0.072272
        """
        return self._inquiry(information=information).stderr(target)

    def interval(
        self,
        target: str,
        level: float = 0.95,
        method: str = "auto",
        rng: Any = None,
        *,
        information: str = "observed",
        resamples: int | None = None,
        threads: int | None = None,
    ) -> "Interval":
        """A confidence interval for a target, as (low, high).

        Parameters
        ----------
        target : str
            As for `estimate`.
        level : float
        method : {"auto", "wald", "log", "logit", "profile", "pivot", "boot-p", "boot-t"}
            "auto" stays in the target's range. It is "logit" for a probability, "log" for a positive target
            and otherwise "wald"; but "profile" where that range is not simply known, and on a boundary.
        rng : int or numpy.random.Generator, optional
            For the bootstrap. The other methods draw nothing.
        information : {"observed", "expected"}
            For "wald", "log" and "logit".
        resamples : int, optional
            For the bootstrap. By default 10,000, and down to 1,000 where each costs much.
        threads : int, optional
            For the bootstrap, whose result does not depend on it.

        Examples
        --------
        >>> import gifam
        >>> fit = gifam.fit("gird", gifam.dataset("bearings"))
        >>> [round(limit, 4) for limit in fit.interval("R(40)", method="wald")]
        [0.6133, 0.8966]
        """
        inquiry = self._inquiry(information=information, rng=rng, resamples=resamples, threads=threads)
        return inquiry.interval(target, level, method)

    def summary(
        self,
        targets: str | Iterable[str] | None = None,
        *,
        intervals: str | Iterable[str] = "auto",
        levels: float | Iterable[float] = 0.95,
        bias_corrected: bool = False,
        information: str = "observed",
        rng: Any = None,
        resamples: int | None = None,
        threads: int | None = None,
    ) -> "Summary":
        """A table of targets, each with its estimate, its standard error and intervals by several methods.

        By default the targets are the free parameters. One bootstrap serves the whole table. With
        `bias_corrected` it gains a column; the other arguments are those of `interval`.

        >>> import gifam
        >>> gifam.fit("gird", gifam.dataset("bearings")).summary("R(40)", intervals=["wald", "profile"])
        target   estimate         SE  interval  level       low      high
        R(40)   0.7549153  0.0722721  wald       0.95  0.613265  0.896566
        R(40)   0.7549153  0.0722721  profile    0.95  0.595698  0.873635
        """
        inquiry = self._inquiry(information=information, rng=rng, resamples=resamples, threads=threads)
        return inquiry.summary(targets, intervals, levels, bias_corrected)

    @property
    def _free(self) -> int:
        raise NotImplementedError

    @property
    def _estimation(self) -> "Estimation":
        raise NotImplementedError

    @property
    def _reached(self) -> float:
        """On a boundary, the log-likelihood or the sum of log spacings at the point shown; otherwise NaN."""
        if self.status != "boundary":
            return math.nan
        estimation = self._estimation
        if estimation.estimator.method not in ("mle", "mps"):
            return math.nan
        return float(estimation.estimator.jets(estimation.columns(), estimation.theta)[0])

    def _inquiry(self, **options: Any) -> "Inquiry":
        from gifam.inference.intervals.inquiry import Inquiry

        return Inquiry(self._estimation, self, **options)

    def _criteria(self, method: str) -> list[str]:
        """The lines under the table of estimates."""
        from gifam.data.layout import number

        own = {"mle": "", "amle": "", "mps": "sum of log spacings"}.get(method, "sum of squares")
        return [
            f"log-likelihood {self.loglik:.6f}" + (f"   {own} {number(self.objective, 9)}" if own else ""),
            f"AIC {self.aic:.4f}   AICc {self.aicc:.4f}   BIC {self.bic:.4f}",
        ] * (self.status != "failed")

    def __repr__(self) -> str:
        heading, footing = self._captions()
        return "\n\n".join(["\n".join(heading), self._table().render(), "\n".join(footing)])

    def _repr_html_(self) -> str:
        from html import escape

        heading, footing = ("<br>".join(map(escape, lines)) for lines in self._captions())
        return f"<p>{heading}</p>{self._table().render('html')}<p>{footing}</p>"

    def _table(self) -> "Table":
        raise NotImplementedError

    def _captions(self) -> tuple[list[str], list[str]]:
        """The lines above the table and below it."""
        raise NotImplementedError
