"""`Posterior`: the result of `gifam.posterior`."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from gifam.data.extras import require
from gifam.data.plain import plain
from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.errors import AccuracyWarning, InputError, choice, warn
from gifam.inference.bayes.draws import Draws
from gifam.inference.bayes.existence import check_expectation
from gifam.inference.bayes.expectation import Figure
from gifam.inference.bayes.priors import describe
from gifam.inference.bayes.quadrature import Quadrature
from gifam.inference.bayes.quantity import Quantity, quantity_of
from gifam.inference.bayes.summary import Entry, PosteriorSummary
from gifam.inference.bayes.surface import DivergenceError, Surface
from gifam.inference.intervals.normal import checked_level
from gifam.inference.intervals.results import Interval
from gifam.models.model import Model
from gifam.models.named import Named
from gifam.models.targets import Target

INTERVALS = ("hpd", "equal-tailed")


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The result of `gifam.posterior`, or of a stress-strength fit's `posterior`.

    Attributes
    ----------
    method : {"quadrature", "importance", "mcmc"}
        The engine that was used.
    message : str
        Why the posterior as a whole is doubtful, as its warning said. Empty for an ordinary one.
    """

    method: str
    message: str
    _surface: Surface
    _engine: Quadrature | Draws
    _read_target: Callable[[str], Target]

    @property
    def models(self) -> tuple[Model, ...]:
        """The model; or the strength's, then the stress's."""
        return self._surface.layout.models

    @property
    def samples(self) -> tuple[Sample, ...]:
        """The data of each of `models`."""
        return self._surface.samples

    @property
    def priors(self) -> Mapping[str, Any]:
        """The prior of each free parameter."""
        return self._surface.layout.priors

    @property
    def fixed(self) -> Mapping[str, float]:
        """The parameters that were held, with their values."""
        return self._surface.layout.fixed

    @property
    def draws(self) -> Mapping[str, Floats]:
        """For each free parameter: (chains, draws) of them from MCMC, or one row that goes with `weights`."""
        layout, theta = self._surface.layout, self._sampled("draws").theta
        natural = layout.natural(theta if self.method == "mcmc" else theta[0])
        return Named({name: natural[..., layout.names.index(name)] for name in self.priors})

    @property
    def weights(self) -> Floats:
        """The draws' weights, which sum to 1. They are equal for MCMC."""
        weights = np.exp(self._sampled("weights").log_weights)
        return weights if self.method == "mcmc" else weights[0]

    @property
    def rhat(self) -> Mapping[str, float]:
        """Each free parameter's rank-normalised split R-hat. Empty unless the method is MCMC."""
        return self._engine.rhat if isinstance(self._engine, Draws) else Named()

    @property
    def ess(self) -> Mapping[str, float]:
        """Each free parameter's effective sample size, in the bulk or by weight. Empty for quadrature."""
        return self._engine.ess if isinstance(self._engine, Draws) else Named()

    def estimate(self, target: str, loss: str = "squared", *, tau: float | None = None) -> float:
        """The Bayes estimate of a target. If it does not exist, this raises `DivergenceError`.

        Parameters
        ----------
        target : str
            As for a fit: a parameter, a formula, "R(t)", "h(t)", "H(t)", "Q(p)" or "mean"; for two samples,
            "R".
        loss : {"squared", "linex", "absolute"}
            These give the posterior mean, -log(E exp(-tau*target))/tau, and the median, which always exists.
        tau : float
            For LINEX. A positive tau makes overestimates costlier.

        Examples
        --------
        >>> import gifam
        >>> post = gifam.posterior("exponential", [1.0, 2.0], {"rate": gifam.Gamma(2, rate=1)})
        >>> round(post.estimate("rate"), 8), round(post.estimate("rate", "linex", tau=4), 8)
        (1.0, 0.69314718)
        """
        return _warned(self._under(target, loss, tau)).value

    def mcse(self, target: str, loss: str = "squared", *, tau: float | None = None) -> float:
        """The Monte Carlo standard error of `estimate`; 0 for quadrature."""
        figure = _warned(self._under(target, loss, tau))
        if figure.error and loss.strip().lower() != "absolute":
            reason, _ = self._existence(self._quantity(target), 1 if tau else 2, 2 * (tau or 0.0))
            if reason:
                warn(
                    f"What is averaged for {target} has infinite variance, since {reason}. "
                    "The Monte Carlo error may be too small.",
                    AccuracyWarning,
                )
        return figure.error

    def sd(self, target: str) -> float:
        """The posterior standard deviation of a target. If it is infinite, this raises `DivergenceError`."""
        return _warned(self._figure(self._quantity(target), order=2)).value

    def interval(self, target: str, level: float = 0.95, method: str = "hpd") -> Interval:
        """A credible interval for a target, as (low, high): "hpd", the shortest there is, or "equal-tailed".

        >>> import gifam
        >>> post = gifam.posterior("exponential", [1.0, 2.0], {"rate": gifam.Gamma(2, rate=1)})
        >>> [round(limit, 5) for limit in post.interval("rate")]
        [0.17813, 1.98707]
        """
        interval, doubt = self._interval(self._quantity(target), level, method)
        _warned(Figure(0, 0, doubt))
        return interval

    def summary(
        self,
        targets: str | Iterable[str] | None = None,
        *,
        tau: float | Iterable[float] = (),
        intervals: str | Iterable[str] = "hpd",
        levels: float | Iterable[float] = 0.95,
    ) -> PosteriorSummary:
        """A table of targets, with a LINEX estimate for each `tau`. Its notes explain any gaps.

        By default the targets are the free parameters, after R if there are two samples.
        """
        quantities = self._quantities(targets) or self._quantities(self._default_targets)
        taus = [_checked_tau(value) for value in _several(tau)]
        wanted = [
            (checked_level(level), _interval_method(method))
            for method in _several(intervals)
            for level in _several(levels)
        ]
        notes: list[str] = []

        def noted(quantity: Quantity, **which: Any) -> Figure:
            try:
                figure = self._figure(quantity, **which)
            except DivergenceError as error:
                figure = Figure(math.nan, math.nan, str(error).partition(" Use ")[0])
            notes.append(figure.doubt)
            return figure

        entries = {}
        for quantity in quantities:
            mean = noted(quantity)
            sd = math.nan if math.isnan(mean.value) else noted(quantity, order=2).value
            linex = {value: noted(quantity, tau=value)[:2] for value in taus}
            limits = [self._interval(quantity, *how) for how in wanted]
            notes += [doubt for _, doubt in limits]
            median = self._engine.median(quantity).value
            entries[quantity.target.text] = Entry(*mean[:2], sd, median, linex, tuple(i for i, _ in limits))
        return PosteriorSummary(
            entries, tuple(dict.fromkeys(filter(None, notes))), self.method != "quadrature"
        )

    def to_arviz(self, targets: str | Iterable[str] = ()) -> Any:
        """The chains as ArviZ's data, with the free parameters and any further `targets` in its posterior."""
        if self.method != "mcmc":
            raise InputError(f"ArviZ takes chains, and {self.method} has none. Use method='mcmc'.")
        arviz = require("arviz", "The export")
        further = {
            text: self._sampled("draws").values(self._quantity(text)).copy() for text in _several(targets)
        }
        # ArviZ keeps a slash for paths.
        variables = {
            name.replace("/", "\N{DIVISION SLASH}"): v for name, v in {**self.draws, **further}.items()
        }
        if int(arviz.__version__.partition(".")[0]) >= 1:
            return arviz.from_dict({"posterior": variables})
        return arviz.from_dict(posterior=variables)

    def to_dict(self) -> dict[str, Any]:
        """The posterior's description and its default `summary`, as plain data."""
        return self._description() | self.summary().to_dict()

    def __repr__(self) -> str:
        return self._text(self.summary())

    def _repr_html_(self) -> str:
        heading, footing = ("<br>".join(map(escape, lines)) for lines in self._captions())
        return f"<p>{heading}</p>{self.summary()._repr_html_()}<p>{footing}</p>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_known"}

    @property
    def _default_targets(self) -> list[str]:
        return ["R"] * (len(self.models) == 2) + list(self.priors)

    def _remembered(self, key: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        known = vars(self).setdefault("_known", {})
        if key not in known:
            known[key] = compute()
        return known[key]

    def _sampled(self, what: str) -> Draws:
        if not isinstance(self._engine, Draws):
            raise InputError(f"Quadrature has no {what}. Ask for the posterior with method='mcmc'.")
        return self._engine

    def _quantity(self, text: str) -> Quantity:
        target = self._read_target(text)
        return self._remembered(("target", target.text), lambda: quantity_of(self._surface, target))

    def _quantities(self, targets: Any) -> list[Quantity]:
        return [self._quantity(text) for text in _several(targets)]

    def _existence(self, quantity: Quantity, order: int, tau: float) -> tuple[str, str]:
        key = ("existence", quantity.target.text, order, tau)
        return self._remembered(key, lambda: check_expectation(self._surface, quantity, order=order, tau=tau))

    def _under(self, target: str, loss: str, tau: float | None) -> Figure:
        loss = choice("loss", loss, ("squared", "linex", "absolute"))
        if loss == "linex" and tau is None:
            raise InputError("LINEX loss needs its constant, as in tau=2.5.")
        if loss != "linex" and tau is not None:
            raise InputError("tau goes with loss='linex'.")
        quantity = self._quantity(target)
        if loss == "absolute":
            return _defined(quantity, self._engine.median(quantity))
        return self._figure(quantity, tau=0.0 if tau is None else _checked_tau(tau))

    def _figure(self, quantity: Quantity, *, order: int = 1, tau: float = 0.0) -> Figure:
        text = quantity.target.text
        reason, doubt = self._existence(quantity, order, tau)
        if reason:
            name = (
                f"LINEX estimate for tau = {tau:g}" if tau else "posterior " + ("mean", "variance")[order - 1]
            )
            raise DivergenceError(
                f"{text} has no finite {name}: {reason}. Use the median (loss='absolute') or an interval, "
                "or a prior with a lighter tail."
            )
        key = ("figure", text, order, tau)
        figure = self._remembered(key, lambda: self._engine.expect(quantity, order=order, tau=tau))
        return _defined(quantity, figure._replace(doubt=doubt or figure.doubt))

    def _interval(self, quantity: Quantity, level: float, method: str) -> tuple[Interval, str]:
        level, method = checked_level(level), _interval_method(method)
        (low, high), doubt = self._engine.quantiles(quantity, [(1 - level) / 2, (1 + level) / 2])
        _defined(quantity, Figure(low))
        if method == "hpd":
            key = ("hpd", quantity.target.text, level)
            low, high, below = self._remembered(key, lambda: self._engine.shortest(quantity, level))
            # Slices of equal probability are widest at the ends, unless the density dips in between.
            inner = self._engine.quantiles(quantity, (below + level * np.arange(1, 12) / 12).tolist())[0]
            with np.errstate(invalid="ignore"):
                widths = np.diff([low, *inner, high])
            if widths[1:-1].max() > 1.5 * widths[[0, -1]].max() > 0:
                doubt = (
                    f"The posterior of {quantity.target.text} has several peaks, so its region of highest "
                    "density may be in pieces. This is the shortest single interval."
                )
        if self.ess and min(self.ess.values()) * (1 - level) < 10 and not self.message:
            doubt = (
                f"There are too few draws for an interval of level {level:g}. Take more, or use quadrature."
            )
        return Interval(low, high, level, method), doubt

    def _description(self) -> dict[str, Any]:
        shape = self._engine.theta.shape if isinstance(self._engine, Draws) else (None, None)
        fields = {
            "models": [model.to_dict() for model in self.models],
            "n": sum(sample.n for sample in self.samples),
            "method": self.method,
            "message": self.message,
            "priors": {name: describe(prior) for name, prior in self.priors.items()},
            "fixed": self.fixed,
            "chains": shape[0] if self.method == "mcmc" else None,
            "draws": shape[1],
            "rhat": self.rhat,
            "ess": self.ess,
        }
        return dict(plain(fields))

    def _text(self, summary: PosteriorSummary) -> str:
        heading, footing = self._captions()
        return "\n\n".join(filter(None, ["\n".join(heading), repr(summary), "\n".join(footing)]))

    def _captions(self) -> tuple[list[str], list[str]]:
        """The lines above the table and below it."""
        roles = [""] if len(self.models) == 1 else ["strength (1): ", "stress (2): "]
        sides = zip(roles, self.models, self.samples, strict=True)
        givens = [f"{name} ~ {describe(prior)}" for name, prior in self.priors.items()]
        givens += [f"{name} = {value:.12g}" for name, value in self.fixed.items()]
        engine, footing = "quadrature", []
        if isinstance(self._engine, Draws):
            chains, draws, _ = self._engine.theta.shape
            engine = f"MCMC, {chains} x {draws:,}" if self.rhat else f"importance sampling, {draws:,}"
            engine += " draws"
            figures = [f"largest R-hat {max(self.rhat.values()):.4f}"] if self.rhat else []
            footing = ["   ".join([*figures, f"effective sample size {min(self.ess.values()):,.0f}"])]
        heading = [f"{role}{model.name}, {sample._summary()}" for role, model, sample in sides]
        return [*heading, f"posterior by {engine}; {', '.join(givens)}"], [
            *footing,
            *filter(None, [self.message]),
        ]


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _interval_method(method: Any) -> str:
    return choice(
        "kind of interval", method.replace("_", "-") if isinstance(method, str) else method, INTERVALS
    )


def _checked_tau(tau: Any) -> float:
    if isinstance(tau, bool) or not isinstance(tau, numbers.Real) or not 0 < abs(float(tau)) < math.inf:
        raise InputError(
            f"tau must be a finite number other than 0, not {tau!r}. Squared-error loss is the limit at 0."
        )
    return float(tau)


def _defined(quantity: Quantity, figure: Figure) -> Figure:
    if math.isnan(figure.value):
        raise InputError(f"The target {quantity.target.text!r} has no value on part of the posterior.")
    return figure


def _warned(figure: Figure) -> Figure:
    if figure.doubt:
        warn(figure.doubt, AccuracyWarning)
    return figure
