"""The reference value against the compiled kernel, which reaches the same number by another route."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import sympy

from gifam.auditing.comparison import Judge, Side
from gifam.auditing.deadline import time_limit
from gifam.auditing.nodes import SAMPLE
from gifam.auditing.points import ORDINARY, Point, points, quantile
from gifam.auditing.precision import accurate
from gifam.auditing.quantities import differentiate
from gifam.auditing.statement import Statement
from gifam.auditing.subject import Subject
from gifam.data.sample import Sample
from gifam.derive.catalogue import CATALOGUE
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.derive.declaration import Declaration
from gifam.errors import InputError
from gifam.models.declare import declare, model
from gifam.models.model import Model

TOLERANCE = 1e-6

_POINTS = 3
_SECONDS = 3.0
# A function of x as a weighted sum of the kernel's logarithms, and whether it is the exponential of that.
_FROM_LOGS: dict[str, tuple[dict[str, int], bool]] = {
    **{name: ({name: 1}, False) for name in ("logpdf", "logcdf", "logsf", "log_spacing")},
    **{name: ({f"log{name}": 1}, True) for name in ("pdf", "cdf", "sf")},
    "cumhazard": ({"logsf": -1}, False),
    "hazard": ({"logpdf": 1, "logsf": -1}, True),
    "reversed_hazard": ({"logpdf": 1, "logcdf": -1}, True),
}
# Each takes the distribution, and the value of the variable in each role.
_CHARACTERISTICS: dict[str, Callable[[Any, dict[str, float]], Any]] = {
    "quantile": lambda dist, at: dist.ppf(at["probability"]),
    "median": lambda dist, at: dist.median(),
    "mean": lambda dist, at: dist.mean(),
    "variance": lambda dist, at: dist.var(),
    "moment": lambda dist, at: dist.moment(at["power"]),
    "entropy": lambda dist, at: dist.entropy(),
    "renyi_entropy": lambda dist, at: dist.entropy(order=at["order"]),
    "mean_residual_life": lambda dist, at: dist.mean_residual_life(at["x"]),
    "order_statistic": lambda dist, at: dist.order_statistic(int(at["rank"]), int(at["size"])).pdf(at["x"]),
}


@lru_cache(maxsize=64)
def compiled(declaration: Declaration) -> Model:
    """The model that was declared so: a built-in where there is one, since that needs no compiler."""
    names = [name for name, (_, built_in) in CATALOGUE.items() if declaration == built_in]
    return model(names[0]) if names else declare(declaration)


def kernel_error(judge: Judge) -> float | None:
    """The largest relative difference at a few ordinary points.

    Where the kernel has no such quantity, the check is of what the reference is made from: log f, log F and
    log S, with the same derivatives.
    """
    statement = judge.statement
    subject = statement.subject.instances[0]
    _ = compiled(subject.declaration)._compiled  # built outside the time limit
    usable = (
        point
        for point in points(statement, 4 * ORDINARY, mild=True)
        if point.subject is subject and _is_allowed(point) and judge.truth(point).is_finite()
    )
    errors = []
    with time_limit(_SECONDS):
        for exact, kernel in (pair for point in islice(usable, _POINTS) for pair in _pairs(judge, point)):
            if accurate(exact, 30) and 1e-280 < abs(exact) < 1e280:
                errors.append(abs(kernel / float(exact) - 1))
            elif abs(exact) < 1e-14:
                errors.append(abs(kernel))
    return max((math.inf if math.isnan(error) else error for error in errors), default=None)


def _kernel(point: Point) -> "_Kernel":
    members = point.subject.populations[point.subject.first]
    return _Kernel(
        point.subject, {general.name: float(point.values[mine]) for general, mine in members.items()}
    )


def _is_allowed(point: Point) -> bool:
    """Some formulas give a distribution for only a part of their parameters' values."""
    kernel = _kernel(point)
    try:
        return kernel.distribution is not None
    except InputError:
        return False


def _pairs(judge: Judge, point: Point) -> Iterator[tuple[Any, float]]:
    statement, subject = judge.statement, point.subject
    members = subject.populations[subject.first]
    own = {mine: general.name for general, mine in members.items()}
    kernel = _kernel(point)
    wrt = [symbol for symbol in statement.wrt if symbol in own][:2]
    value = _directly(statement, kernel, point, [own[symbol] for symbol in wrt])
    if value is not None:
        yield judge.reference.value(point), value
        return
    excess = quantile(subject, tuple(point.values[mine] for mine in own), Fraction(3, 5))
    if excess is not None:
        x = max(point.values.get(subject.lower(subject.first), 0), 0) + excess
        for name in ("logpdf", "logcdf", "logsf"):
            side = Side(differentiate(subject.function(name, subject.first), wrt), statement)
            yield (
                side.value(point.moved({X: x})),
                kernel.term(name, float(x), [own[symbol] for symbol in wrt]),
            )


def _directly(statement: Statement, kernel: "_Kernel", point: Point, wrt: list[str]) -> float | None:
    name, at = statement.name, {s: float(v) for s, v in point.values.items() if s is not SAMPLE}
    if len(wrt) != len(statement.wrt) or statement.profiled is not None or name == "mle":
        return None
    if statement.objective == "logpdf":
        sign = -1 if name == "observed_information" else 1
        if X in at:
            return sign * kernel.term("logpdf", at[X], wrt)
        if SAMPLE in point.values:
            return sign * kernel.loglik(np.array(point.values[SAMPLE], dtype=float), wrt)
    elif name in _FROM_LOGS and X in at and not statement.over_sample:
        return kernel.function(name, at[X], at.get(X_PREVIOUS, 0), wrt)
    elif name in _CHARACTERISTICS and not wrt:
        roles: dict[str, sympy.Symbol] = {"x": X, "probability": PROBABILITY, **statement.variables}
        return float(
            _CHARACTERISTICS[name](kernel.distribution, {r: at[s] for r, s in roles.items() if s in at})
        )
    return None


class _Kernel:
    """A compiled model at given parameters."""

    def __init__(self, subject: Subject, params: dict[str, float]) -> None:
        self.model, self.params = compiled(subject.declaration), params

    @property
    def distribution(self) -> Any:
        return self.model(**self.params)

    def loglik(self, data: Any, wrt: list[str]) -> float:
        values = (self.model.loglik, self.model.score, self.model.hessian)[len(wrt)](data, self.params)
        return float(np.asarray(values)[tuple(self.model.parameters.index(name) for name in wrt)])

    def term(self, name: str, x: float, wrt: list[str], previous: float = 0) -> float:
        """The term of one observation that is exact or censored."""
        lower, upper = {"logpdf": (x, x), "logsf": (x, math.inf), "logcdf": (0, x)}.get(name, (previous, x))
        return self.loglik(Sample([lower], [upper]), wrt)

    def function(self, name: str, x: float, previous: float, wrt: list[str]) -> float:
        weights, exponential = _FROM_LOGS[name]

        def log(names: list[str]) -> float:
            return sum(weight * self.term(part, x, names, previous) for part, weight in weights.items())

        if not exponential:
            return log(wrt)
        rate = 1 if not wrt else log(wrt) if len(wrt) == 1 else log(wrt) + log(wrt[:1]) * log(wrt[1:])
        return math.exp(log([])) * rate
