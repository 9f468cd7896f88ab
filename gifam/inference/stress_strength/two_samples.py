"""`TwoSamples`: the estimator for a sample of strengths and a sample of stresses."""

import re
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.errors import FormulaError, InputError, choice, unknown
from gifam.inference.estimator import Estimator
from gifam.inference.methods import Columns, core_method
from gifam.inference.optimum import Optimum, optimise
from gifam.inference.rows import CONVERGED, Rows, Solutions, abreast
from gifam.inference.stress_strength.approximate import approximate_mle
from gifam.inference.stress_strength.reliability import System, reliability
from gifam.models.declare import as_model, confounding
from gifam.models.model import Model, unpack
from gifam.models.named import resolve
from gifam.models.targets import Jet, Target, checked_text, of_parameters, target

ROLES = ("strength", "stress")
MAX_COMPONENTS = 1000
_SYSTEM = re.compile(r"R\s*\(\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)")
_OTHERS = (
    "R, R(s,k) for s out of k components, or one distribution's target as in strength.mean or stress.Q(0.9)"
)
_RANK = {"converged": 2, "finite": 2, "unbounded": 1}


class TwoSamples(Estimator):
    """Its models are the strength's and then the stress's. Make one with `two_samples`."""

    @property
    def shared(self) -> tuple[str, ...]:
        return tuple(self.names[place] for place in self.places[0] if place in self.places[1])

    def copies(self, name: str) -> list[int]:
        """The coordinate with this name, or else both samples' copies of the model's parameter."""
        if own := resolve(name, self.names):
            return [self.names.index(own)]
        found = [
            places[model.parameters.index(own)]
            for model, places in self.parts
            if (own := resolve(name, model.parameters))
        ]
        if not found:
            raise unknown("parameter", name, self.names)
        return found

    def fixed_values(self, fixed: Any) -> dict[str, float]:
        """Checked values by joint name. A model's own name for a parameter stands for both copies."""
        if not hasattr(fixed, "keys"):
            raise InputError(f"fixed must map names to values, as in {{{self.names[0]!r}: 1.0}}.")
        values: dict[int, float] = {}
        for name in fixed.keys():  # noqa: SIM118
            for place in self.copies(name):
                model, own = self._owners[place]
                if place in values:
                    raise InputError(f"fixed gives {self.names[place]} twice.")
                model._point({model.parameters[own]: fixed[name]}, "fixed", partial=True)
                values[place] = float(fixed[name])
        return {self.names[place]: values[place] for place in sorted(values)}

    def target(self, text: str) -> Target:
        text = checked_text(text, "'R'")
        if text == "R":
            return reliability(self, System(), text)
        if match := _SYSTEM.fullmatch(text):
            system = System(int(match[1]), int(match[2]))
            if not 1 <= system.needed <= system.components <= MAX_COMPONENTS:
                raise InputError(f"The target {text!r}, s out of k, needs 1 <= s <= k <= {MAX_COMPONENTS}.")
            return reliability(self, system, text)
        role, dot, rest = text.partition(".")
        if dot and role in ROLES:
            return self._of_one(*self.parts[ROLES.index(role)], rest)._replace(text=text)
        return of_parameters(self.names, self.logged, self.real, text, _OTHERS)

    def _of_one(self, model: Model, places: list[int], text: str) -> Target:
        own = target(model, text)
        if own.kind == "parameter":
            return self.target(self.names[places[int(own.argument)]])

        def spread(theta: Floats, jet: Jet) -> Jet:
            gradient = np.zeros(theta.shape)
            gradient[..., places] = jet[1]
            return jet[0], gradient

        return own._replace(
            jet=lambda theta: spread(theta, own.jet(theta[..., places])),
            values=lambda theta: own.value(theta[..., places]),
            link_jet=lambda theta: spread(theta, own.linked(theta[..., places])),
        )

    def optimise(self, columns: tuple[Columns, ...], held: Floats, start: "Floats | None") -> Optimum:
        if self.method == "amle":
            return self._approximate_one(columns)
        core, found = self.core(), []
        for first in [start] if start is not None else [*self._starts(columns, held), None]:
            covariance = np.empty((len(self.names),) * 2)
            outcome, theta, *rest = core.fit(columns, held, first, first is not None, covariance)
            optimum = Optimum(outcome, np.array(theta), covariance, *rest)
            if optimum.status != "failed" and not self.valid(optimum.theta):
                optimum = Optimum("invalid", optimum.theta, covariance * np.nan, np.nan, np.nan, *rest[2:])
            found.append(optimum)
        best = max(found, key=lambda optimum: (_RANK.get(optimum.outcome, 0), optimum.criterion))
        # At equal heights a true peak is preferred to a ridge.
        peaks = (o for o in found if o.outcome == "converged" and o.criterion > best.criterion - 1e-7)
        return next(peaks, best)

    def _starts(self, columns: tuple[Columns, ...], held: Floats) -> list[Floats]:
        """For each sample in turn: its own fit, and the other's at those values of the shared parameters."""
        starts = []
        for order in ((0, 1), (1, 0))[: 2 if self.shared else 1]:
            theta = held.copy()
            for part in order:
                model, own = self.parts[part]
                optimum = optimise(model, self.objective, columns[part], theta[own], None)
                theta[own] = theta[own] if optimum.status == "failed" else optimum.theta
            starts.append(theta)
        return starts

    def fit_rows(
        self, rows: tuple[Rows, ...], start: Floats, stop: threading.Event | None = None
    ) -> Solutions:
        """As for one sample, but `start` may also have a row for each pair of samples."""
        if self.method == "amle":
            return self._approximate(rows)
        out, core = Solutions.empty(len(rows[0].times), len(self.names)), self.core()
        rows = rows if self.method == "mle" else tuple(part.ordered() for part in rows)
        simple = all(np.isnan(self.held[own]).sum() <= 2 for _, own in self.parts)  # so one peak is the rule
        out.theta[:], core.watch.event = start, stop
        abreast(self.models, self.places, self.objective).fit_rows(rows, self.held, None, False, *out, stop)
        core.fit_rows(rows, self.held, simple, *out)
        out.theta[out.failed] = np.nan
        return out

    def _approximate(self, rows: tuple[Rows, ...]) -> Solutions:
        """The covariance is the inverse observed information at the estimates."""
        if any(part.failed is not None or part.removals is not None for part in rows):
            raise InputError("The approximate MLE needs complete samples. Use maximum likelihood ('mle').")
        theta = approximate_mle(rows[0].times, rows[1].times)
        loglik, _, hessian = unpack(self.jets_of_rows(rows, theta), 3)
        good = np.isfinite(hessian).all(axis=(0, 1)) & np.isfinite(loglik) & (np.abs(theta) < 700).all(axis=1)
        covariance = np.full((len(theta), 3, 3), np.nan)
        covariance[good], theta[~good] = np.linalg.inv(-hessian.T[good]), np.nan
        return Solutions(
            theta, covariance, np.where(good, loglik, np.nan), (CONVERGED * good).astype(np.int8)
        )

    def _approximate_one(self, columns: tuple[Columns, ...]) -> Optimum:
        times = (x if counts is None else np.repeat(x, counts.astype(np.intp)) for x, _, counts, _ in columns)
        theta, covariance, loglik, status = (
            a[0] for a in self._approximate(tuple(Rows(x[None]) for x in times))
        )
        outcome = "converged" if status == CONVERGED else "out of range"
        return Optimum(outcome, theta, covariance, float(loglik), float(loglik), [None] * 3, False, 1)


def two_samples(
    model: str | Model,
    shared: str | Iterable[str] | None = (),
    method: str = "mle",
    *,
    stress_model: str | Model | None = None,
    fixed: Mapping[str, float] | None = None,
    ties: str = "density",
) -> TwoSamples:
    """The estimator that `gifam.stress_strength` uses for these arguments."""
    models = (as_model(model), as_model(model if stress_model is None else stress_model))
    method = choice("method", method, ("mle", "mps", "amle"))
    objective = core_method("mle" if method == "amle" else method, ties)
    names, places = _layout(models, _checked_shared(models, shared))
    estimator = TwoSamples(models, places, names, "amle" if method == "amle" else objective, np.empty(0))
    values = {} if fixed is None else estimator.fixed_values(fixed)
    held = np.array([values.get(name, np.nan) for name in names])
    estimator = replace(estimator, held=np.log(held, out=held, where=estimator.logged))
    for part, own in estimator.parts:
        tied = [own[part.parameters.index(name)] for name in part._facts.confounded]
        if tied and np.isnan(held[tied]).all():
            raise FormulaError(confounding(part))
    if method == "amle" and (
        set(models) != {as_model("inverse_weibull")} or names[0] != "alpha" or len(names) != 3 or values
    ):
        raise InputError(
            "The approximate MLE is for the model inverse_weibull with alpha shared and nothing fixed. "
            "Use maximum likelihood ('mle'), which takes any model."
        )
    return estimator


def _checked_shared(models: tuple[Model, Model], shared: Any) -> dict[str, str]:
    """The stress model's name for each shared parameter of the strength model."""
    if not isinstance(shared, Iterable | None):
        raise InputError(
            f"shared lists parameters by name, as in ({models[0].parameters[0]!r},), not {shared!r}."
        )
    pairs = {}
    for alias in [shared] if isinstance(shared, str) else () if shared is None else shared:
        names = [model._name(alias) for model in models]
        kinds = {(n in m._facts.real, n == m._facts.threshold) for m, n in zip(models, names, strict=True)}
        if len(kinds) > 1:
            raise InputError(f"{alias} cannot be shared: it has a different range in each model.")
        pairs[names[0]] = names[1]
    return pairs


def _layout(
    models: tuple[Model, Model], shared: dict[str, str]
) -> tuple[tuple[str, ...], tuple[tuple[int, ...], ...]]:
    """The joint names, with a parameter's two copies side by side, and each model's places among them."""
    first, second = (model.parameters for model in models)
    keys = []
    for name in first:
        twin = name not in shared and name in second and name not in shared.values()
        keys += [(name, 0)] if name in shared else [(name, 1), (name, 2)] if twin else [(name, 1)]
    keys += [(name, 2) for name in second if name not in shared.values() and (name, 2) not in keys]
    joint = ""
    while len(set(names := [f"{name}{joint}{part}" if part else name for name, part in keys])) < len(keys):
        joint += "_"  # as where a is not shared and a1 is
    back = {theirs: ours for ours, theirs in shared.items()}
    return tuple(names), (
        tuple(keys.index((name, int(name not in shared))) for name in first),
        tuple(keys.index((back[name], 0) if name in back else (name, 2)) for name in second),
    )
