"""What a wrong formula does to the estimates, standard errors and intervals from given data."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from scipy import optimize

from gifam.auditing import quantities
from gifam.auditing.comparison import Side
from gifam.auditing.deadline import time_limit
from gifam.auditing.kernels import compiled
from gifam.auditing.nodes import INDEX, SAMPLE
from gifam.auditing.points import Point
from gifam.auditing.precision import Diverges, NotReal, accurate
from gifam.auditing.quantities import Population, over_sample
from gifam.auditing.statement import OBJECTIVES, Statement
from gifam.auditing.verdict import Effect
from gifam.data.values import Floats
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.errors import GifamError, GifamWarning
from gifam.inference.fitting import fit
from gifam.inference.intervals.normal import wald
from gifam.inference.stress_strength.fitting import stress_strength

_SECONDS = 10.0


class NoEffects(Exception):
    """Says why the effects cannot be shown."""


def effects(statement: Statement, samples: Sequence[Floats], witness: Point) -> tuple[list[Effect], str]:
    """The figures by both formulas, and a remark. `witness` supplies any constants that the data do not."""
    if statement.subject.generic:
        raise NoEffects("the baseline is not specified")
    if len(samples) != len(statement.subject.populations):
        raise NoEffects(f"the claim needs {len(statement.subject.populations)} sample(s), not {len(samples)}")
    study = _Fitted(statement, samples, witness)
    with time_limit(_SECONDS):
        return _by_kind(statement, study)
    raise NoEffects("that would take too long")


def _by_kind(statement: Statement, study: _Fitted) -> tuple[list[Effect], str]:
    order = len(statement.wrt) if set(statement.wrt) <= set(study.parameters) else None
    if statement.target is not None and not statement.wrt:
        return study.variance()
    if statement.name == "expected_information":
        return study.information()
    if statement.objective and statement.profiled is None and order == 2 and study.method != "lse":
        return study.curvature()
    if statement.objective and order in (0, 1):
        return study.estimates()
    return study.values()


class _Fitted:
    def __init__(self, statement: Statement, samples: Sequence[Floats], witness: Point) -> None:
        self.statement, self.subject = statement, statement.subject
        self.parameters = list(self.subject.parameters.values())
        self.population, self.size = Population(self.subject, self.subject.first), statement.variables["size"]
        self.objective = statement.objective or "logpdf"
        self.method = OBJECTIVES[self.objective]
        self.sizes = [statement.variables.get(role, sympy.Dummy()) for role in ("size", "second_size")]
        self.estimate = _fit(statement, samples, self.method)
        sample = samples[0]
        usual = {X: np.median(sample), X_PREVIOUS: np.quantile(sample, 0.25), PROBABILITY: 0.1}
        values = {
            symbol: Fraction(f"{value:.6g}")
            for symbol, value in usual.items()
            if symbol not in statement.domains
        }
        values |= {symbol: Fraction(len(each)) for symbol, each in zip(self.sizes, samples, strict=False)}
        self.point = witness.moved({**values, SAMPLE: tuple(map(Fraction, sample))})
        if statement.objective == "log_spacing" and len(set(sample)) < len(sample):
            raise NoEffects("the data hold ties, for which the formula's spacings are zero")

    def evaluate(self, expr: sympy.Expr | Side, estimate: Floats | None = None, extra: Any = None) -> float:
        theta = self.estimate if estimate is None else estimate
        point = self.point.moved(
            dict(zip(self.parameters, map(Fraction, theta), strict=True)) | (extra or {})
        )
        try:
            value = (expr if isinstance(expr, Side) else Side(expr, self.statement)).value(point)
        except (NotReal, Diverges):
            return math.nan
        return float(value) if accurate(value, 20) or value.rad() < 1e-12 else math.nan

    def derivative(self, *wrt: sympy.Symbol) -> sympy.Expr:
        return quantities.total(self.population, self.objective, self.size, wrt)

    def observed(self, estimate: Floats | None = None) -> Floats:
        return -self.matrix(self.derivative, estimate)

    def matrix(self, entry: Any, estimate: Floats | None = None) -> Floats:
        matrix = np.empty((len(self.parameters),) * 2)
        for row, column in zip(*np.triu_indices_from(matrix), strict=True):
            value = self.evaluate(entry(self.parameters[row], self.parameters[column]), estimate)
            matrix[row, column] = matrix[column, row] = value
        return matrix

    def claimed_total(self) -> sympy.Expr:
        """The claim, in the units of the objective function of the whole sample."""
        statement, claimed = self.statement, self.statement.claimed
        if statement.name == "observed_information":
            claimed = -claimed
        scale = self.size + 1 if statement.name == "mean_log_spacing" else 1
        if statement.whole:
            return scale * claimed
        rank = statement.variables.get("rank")
        term = over_sample(claimed.xreplace({rank: INDEX}), self.size)
        if self.objective != "log_spacing":
            return sympy.Sum(term, (INDEX, 1, self.size))
        error = scale * (
            term - over_sample(statement.reference, self.size)
        )  # the two end spacings stay as they are
        return self.derivative(*statement.wrt) + sympy.Sum(error, (INDEX, 2, self.size))

    def curvature(self) -> tuple[list[Effect], str]:
        return self.with_entry(self.observed(), -self.evaluate(self.claimed_total()))

    def information(self) -> tuple[list[Effect], str]:
        n = float(self.point.values[self.size])
        entry = self.evaluate(self.statement.claimed) * (1 if self.statement.claimed.has(self.size) else n)
        return self.with_entry(n * self.matrix(self.population.information), entry)

    def with_entry(self, true: Floats, entry: float) -> tuple[list[Effect], str]:
        row, column = map(self.parameters.index, self.statement.wrt)
        claimed = true.copy()
        claimed[row, column] = claimed[column, row] = entry
        errors = _standard_errors(claimed)
        remark = (
            "With this entry the information matrix is not positive definite."
            if np.isnan(errors).any()
            else ""
        )
        return self.intervals(self.estimate, errors, _standard_errors(true)), remark

    def intervals(self, estimate: Floats, errors: Floats, true_errors: Floats) -> list[Effect]:
        rows = zip(self.parameters, estimate, errors, self.estimate, true_errors, strict=True)
        return [effect for parameter, *figures in rows for effect in _wald(parameter.name, *figures)]

    def estimates(self) -> tuple[list[Effect], str]:
        statement, claimed = self.statement, self.statement.claimed
        if statement.up_to is not None and self.objective == "log_spacing" and not statement.whole:
            return self.values()
        if statement.name == "mle":
            if not statement.whole:
                return self.values()
            replaced = {statement.wrt[0]: statement.wrt[0] / claimed - 1}
        elif statement.wrt:
            replaced = {statement.wrt[0]: self.claimed_total()}
        else:
            replaced = {p: self.claimed_total().diff(p) for p in self.parameters}
        estimate = self.solve([replaced[p] if p in replaced else self.derivative(p) for p in self.parameters])
        rows = zip(self.parameters, estimate, self.estimate, strict=True)
        found = [Effect(f"estimate of {p}", float(claimed), float(true)) for p, claimed, true in rows]
        if np.isnan(estimate).any():
            return found, "With this formula, a search from the true estimates finds no solution."
        if self.method == "lse":
            return found, ""
        errors = _standard_errors(self.observed(estimate)), _standard_errors(self.observed())
        return found + self.intervals(estimate, *errors), ""

    def solve(self, equations: list[sympy.Expr]) -> Floats:
        sides = [Side(equation, self.statement) for equation in equations]
        positive = np.array([bool(parameter.is_positive) for parameter in self.parameters])

        def place(step: Floats) -> Floats:
            return np.where(positive, self.estimate * np.exp(np.clip(step, -50, 50)), self.estimate + step)

        def residuals(step: Floats) -> Floats:
            if not np.isfinite(step).all():
                return step
            return np.array([self.evaluate(side, place(step)) for side in sides])

        start = np.zeros(len(sides))
        # Equations may be on any scale, so each is divided by how fast it changes at the start.
        scales = np.linalg.norm(np.atleast_2d(optimize.approx_fprime(start, residuals, 1e-6)), axis=1)
        if not (scales > 0).all():
            return start + np.nan
        step = optimize.root(lambda step: residuals(step) / scales, start, options={"maxfev": 150}).x
        # Where the equations merely fade out towards a boundary, Newton's step is still a long one.
        try:
            newton = np.linalg.solve(
                np.atleast_2d(optimize.approx_fprime(step, residuals, 1e-6)), residuals(step)
            )
        except np.linalg.LinAlgError:
            return start + np.nan
        return place(step - newton) if (abs(newton) < 1e-5).all() else start + np.nan

    def variance(self) -> tuple[list[Effect], str]:
        statement, target = self.statement, self.statement.target
        names = {symbol.name: symbol for symbol in self.point.values if symbol is not SAMPLE}
        if any(name.startswith(("Var(", "Cov(")) for name in names) and not self.subject.paired:
            covariance, covariances = np.linalg.inv(self.observed()), {}
            for row, column in zip(*np.triu_indices_from(covariance), strict=True):
                a, b = self.parameters[row], self.parameters[column]
                covariances[a, b] = sympy.Rational(covariance[row, column])
                name = f"Var({a})" if a == b else f"Cov({a}, {b})"
                self.point = self.point.moved({names.get(name): Fraction(covariance[row, column])})
            true = self.evaluate(quantities.delta_variance(target, covariances))
        else:
            sizes = self.sizes[: len(self.subject.populations)]
            true = self.evaluate(quantities.asymptotic_variance(self.subject, target, sizes))
        # The claim may be about a multiple of the variance, such as n times it.
        claimed = true * self.evaluate(statement.claimed) / (self.evaluate(statement.reference) or math.nan)
        value, errors = self.evaluate(target), [math.sqrt(v) if v >= 0 else math.nan for v in (claimed, true)]
        remark = f"The target is estimated as {value:.6g}{self.where(target)}."
        remark += " The formula gives it a negative variance." * (claimed < 0)
        return _wald("the target", value, errors[0], value, errors[1]), remark

    def values(self) -> tuple[list[Effect], str]:
        statement = self.statement
        if statement.up_to is not None:
            raise NoEffects("the formula is not meant to have a particular value")
        figures = self.evaluate(statement.claimed), self.evaluate(statement.reference)
        return [Effect(f"value at the estimates{self.where(statement.reference)}", *figures)], ""

    def where(self, expr: sympy.Expr) -> str:
        free = [
            s
            for s in self.point.values
            if s in expr.free_symbols and s not in (*self.parameters, *self.sizes)
        ]
        return "".join(
            f", at {self.statement.spelled(s)} = {float(self.point.values[s]):g}"
            for s in free
            if s is not SAMPLE
        )


def _wald(name: str, value: float, error: float, true: float, true_error: float) -> list[Effect]:
    intervals = [
        (float(low), float(high)) for low, high in (wald(value, error, 0.95), wald(true, true_error, 0.95))
    ]
    return [
        Effect(f"standard error of {name}", float(error), float(true_error)),
        Effect(f"95% Wald interval for {name}", *intervals),
    ]


def _standard_errors(information: Floats) -> Floats:
    diagonal = np.diag(information)
    if not (np.isfinite(information).all() and (diagonal > 0).all()):
        return diagonal * np.nan
    correlation = information / np.sqrt(np.outer(diagonal, diagonal))
    if np.linalg.eigvalsh(correlation)[0] <= 1e-14:
        return diagonal * np.nan
    return np.sqrt(np.diag(np.linalg.inv(correlation)) / diagonal)


def _fit(statement: Statement, samples: Sequence[Floats], method: str) -> Floats:
    """The true estimates, in the order of the subject's parameters."""
    subject = statement.subject
    model = compiled(subject.declaration)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GifamWarning)  # the status says the same
        try:
            if subject.paired:
                shared = [
                    general.name for general, mine in subject.populations["1"].items() if mine == general
                ]
                result: Any = stress_strength(model, strength=samples[0], stress=samples[1], shared=shared)
            else:
                result = fit(model, samples[0], method=method)
        except GifamError as error:
            raise NoEffects(f"the model cannot be fitted to them: {str(error).rstrip('.')}") from None
    if result.status != "converged":
        raise NoEffects("the model has no interior optimum for them")
    return np.array([result.params[name] for name in subject.parameters])
