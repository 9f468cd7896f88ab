"""What a saved file holds for each kind of result. docs/saving.md describes it.

Every name and word that goes into a file is written out here, so that renaming something inside gifam cannot
change the format. What version 1 holds must stay readable for ever.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.schemes import Progressive, TypeOne
from gifam.inference.fields import Fields
from gifam.inference.methods import TITLES, columns_for, core_method
from gifam.inference.optimum import Optimum
from gifam.inference.result import Fit
from gifam.inference.stress_strength.result import StressStrength
from gifam.inference.stress_strength.two_samples import two_samples
from gifam.models import declare
from gifam.models.model import Model
from gifam.models.named import Named

# The file's word, and the solver's.
_OUTCOMES = {
    "converged": "converged",
    "boundary with a finite limit": "finite",
    "boundary without a finite limit": "unbounded",
    "failed": "failed",
    "failed: out of range": "out of range",
    "failed: not a distribution": "invalid",
}
_ROLES = ("strength", "stress")
_COURSES = {"settles": None, "rises": "up", "falls": "down", "undetermined": "loose", "at an edge": "edge"}


def _word(words: dict[str, Any], meaning: str | None) -> str:
    return {own: word for word, own in words.items()}[meaning]


def write_model(model: Model) -> dict[str, Any]:
    declaration = model._declaration
    return {
        "name": model.name if model.name in declare.list_models() else None,
        "construction": declaration.construction,
        "formula": declaration.formula,
        "real": declaration.real,
        "threshold": declaration.threshold,
        "parameters": model.parameters,
    }


def read_model(fields: Fields) -> Model:
    """The formula decides. The name only spares a compilation, while the built-in still has that formula."""
    declaration = declare.Declaration(
        fields.text("construction", ("inverted", "exponentiated", "cdf")),
        fields.text("formula"),
        tuple(sorted(fields.texts("real"))),
        fields.text("threshold") if fields.has("threshold") else None,
    )
    if declaration.threshold is not None and declaration.construction != "cdf":
        raise fields.fault("threshold", "goes only with the construction 'cdf'")
    name, parameters = fields.text("name") if fields.has("name") else "", fields.texts("parameters")
    with fields.building():
        built_in = (
            name in declare.list_models()
            and declare.model(name)._declaration._replace(order=()) == declaration
        )
        model = declare.model(name) if built_in else declare.declare(declaration)
        if model.parameters != parameters and sorted(model.parameters) == sorted(parameters):
            model = declare.declare(declaration._replace(order=parameters))
    if model.parameters != parameters:
        raise fields.fault("parameters", f"must be those of the formula: {', '.join(model.parameters)}")
    return model


def write_sample(sample: Sample) -> dict[str, Any]:
    scheme: dict[str, Any] | None = None
    if isinstance(sample._scheme, TypeOne):
        scheme = {"type": "type1", "n": sample._scheme.n, "limit": sample._scheme.limit}
    elif isinstance(sample._scheme, Progressive):
        removals, size = sample._scheme.removals, sample._scheme.group_size
        scheme = {"type": "progressive", "removals": removals, "group_size": size}
    return {
        **dict(zip(("lower", "upper", "counts", "entry"), sample._columns(), strict=True)),
        "scheme": scheme,
    }


def read_sample(fields: Fields) -> Sample:
    lower = fields.numbers("lower")
    columns = [fields.numbers(key) if fields.has(key) else None for key in ("upper", "counts", "entry")]
    with fields.building():
        sample = Sample(lower, *columns)
    if not fields.has("scheme"):
        return sample
    scheme = fields.part("scheme")
    build: Callable[..., Sample]
    plan: list[Any]
    if scheme.text("type", ("type1", "progressive")) == "type1":
        build, plan = Sample.type1, [scheme.number("n"), scheme.number("limit")]
    else:
        build, plan = Sample.progressive, [scheme.numbers("removals"), scheme.number("group_size")]
    with scheme.building():
        planned = build(sample.lower[sample._rows("exact")], *plan)
    if planned != sample:
        raise fields.fault("scheme", "does not give the rows of the sample")
    return planned


def write_optimum(optimum: Optimum, names: Sequence[str], logged: Sequence[bool]) -> dict[str, Any]:
    """A positive parameter is kept as its logarithm, since a round trip through exp would lose bits."""
    coordinates = zip(names, logged, optimum.theta, optimum.courses, strict=True)
    return {
        "outcome": _word(_OUTCOMES, optimum.outcome),
        "local": bool(optimum.surpassed),
        "loglik": optimum.loglik,
        "objective": optimum.criterion,
        "coordinates": {
            name: {"log_value" if log else "value": value, "course": _word(_COURSES, course)}
            for name, log, value, course in coordinates
        },
        "order": names,
        "covariance": optimum.covariance,
    }


def read_optimum(fields: Fields, names: Sequence[str], logged: Sequence[bool]) -> Optimum:
    coordinates = [fields.part("coordinates").part(name) for name in names]
    order = fields.texts("order")
    if sorted(order) != sorted(names):
        raise fields.fault("order", f"must list {', '.join(names)}")
    places = [order.index(name) for name in names]
    theta = [
        one.number("log_value" if log else "value") for one, log in zip(coordinates, logged, strict=True)
    ]
    optimum = Optimum(
        outcome=_OUTCOMES[fields.text("outcome", _OUTCOMES)],
        theta=np.array(theta),
        covariance=fields.matrix("covariance", len(names))[np.ix_(places, places)],
        loglik=fields.number("loglik"),
        criterion=fields.number("objective"),
        courses=[_COURSES[one.text("course", _COURSES)] for one in coordinates],
        surpassed=fields.flag("local"),
        passes=0,
    )
    if optimum.status == "converged" and not np.isfinite(optimum.theta).all():
        raise fields.fault("coordinates", "must be finite in a fit that converged")
    return optimum


def _numbers_by_name(fields: Fields) -> dict[str, float]:
    return {name: fields.number(name) for name in fields.content}


def read_fixed(fields: Fields, model: Model) -> Named[float]:
    fixed = fields.part("fixed")
    values = _numbers_by_name(fixed)
    with fixed.building():
        return Named({name: float(value) for name, value in model._values(values, partial=True).items()})


def write_fit(fit: Fit) -> dict[str, Any]:
    return {
        "model": write_model(fit.model),
        "method": fit.method,
        "ties": fit._ties,
        "fixed": fit.fixed,
        "summary": {"status": fit.status, "n": fit.n, "params": fit.params, "se": fit.se},
        "optimum": write_optimum(fit._optimum, fit.model.parameters, fit.model._logged),
        "sample": write_sample(fit.sample),
    }


def read_fit(fields: Fields) -> Fit:
    model, sample = read_model(fields.part("model")), read_sample(fields.part("sample"))
    method, ties = fields.text("method", TITLES), fields.text("ties", ("density", "share"))
    with fields.building():  # these refuse what `fit` would have refused
        core_method(method, ties)
        columns_for(method, sample)
    return Fit(
        model=model,
        sample=sample,
        method=method,
        fixed=read_fixed(fields, model),
        _ties=ties,
        _optimum=read_optimum(fields.part("optimum"), model.parameters, model._logged),
    )


def write_stress_strength(fit: StressStrength) -> dict[str, Any]:
    estimator = fit._estimator
    sides = zip(_ROLES, fit.models, fit.samples, strict=True)
    return {
        "method": fit.method,
        "ties": "share" if estimator.objective == "mps-share" else "density",
        "shared": fit.shared,
        "fixed": fit.fixed,
        "summary": {"status": fit.status, "R": fit.estimate("R"), "params": fit.params, "se": fit.se},
        "optimum": write_optimum(fit._optimum, estimator.names, estimator.logged),
        **{
            role: {"model": write_model(model), "sample": write_sample(sample)}
            for role, model, sample in sides
        },
    }


def read_stress_strength(fields: Fields) -> StressStrength:
    strong, strained = (read_model(fields.part(role).part("model")) for role in _ROLES)
    strengths, stresses = (read_sample(fields.part(role).part("sample")) for role in _ROLES)
    method, ties = fields.text("method", ("mle", "mps", "amle")), fields.text("ties", ("density", "share"))
    shared, fixed = fields.texts("shared"), _numbers_by_name(fields.part("fixed"))
    with fields.building():
        estimator = two_samples(strong, shared, method, stress_model=strained, fixed=fixed, ties=ties)
        for sample in (strengths, stresses):
            columns_for("mps" if method == "mps" else "mle", sample)
    return StressStrength(
        samples=(strengths, stresses),
        fixed=Named(estimator.fixed_values(fixed)),
        _estimator=estimator,
        _optimum=read_optimum(fields.part("optimum"), estimator.names, estimator.logged),
    )


class Record(NamedTuple):
    """A `sealed` record has a checksum. A model has none, since people may write one by hand."""

    holds: type
    write: Callable[[Any], dict[str, Any]]
    read: Callable[[Fields], Any]
    sealed: bool


KINDS = {
    "model": Record(Model, write_model, read_model, sealed=False),
    "fit": Record(Fit, write_fit, read_fit, sealed=True),
    "stress_strength": Record(StressStrength, write_stress_strength, read_stress_strength, sealed=True),
}
