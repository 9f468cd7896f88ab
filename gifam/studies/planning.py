"""From the arguments of a study to its `Plan`. Everything is checked here, before any work starts."""

import math
import numbers
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from gifam.data.plain import plain
from gifam.data.values import whole_number
from gifam.errors import InputError, choice
from gifam.inference.estimator import Estimator
from gifam.inference.methods import TITLES, check_kinds, held_coordinates
from gifam.inference.stress_strength.two_samples import TwoSamples, two_samples
from gifam.models.declare import as_model
from gifam.models.named import resolve
from gifam.models.targets import NEGATIVE, POSITIVE, PROBABILITY, Target
from gifam.studies import grid, posteriors, refits
from gifam.studies.keys import distinct, entries, is_list, number_between, under
from gifam.studies.plan import BAYES, CREDIBLE, NORMAL, RESAMPLED, Cell, Plan, Point, Slot, is_bayes

INTERVALS = (*NORMAL, "profile", "pivot", "boot-p", "boot-t", *CREDIBLE)
_MOST_REPLICATIONS = 10**15  # counts are held as doubles
_MOST_INNER = 10**6  # refits or draws, which are in memory together
_SUITS = {
    "log": "a positive target and a method that is not Bayesian",
    "logit": "a target that is a probability and a method that is not Bayesian",
    "profile": "the method 'mle' or 'mps'",
    "pivot": "the method 'mle' or 'mps'",
    **dict.fromkeys(CREDIBLE, "the method 'bayes'"),
}


@dataclass(frozen=True)
class Request:
    """The arguments of `simulate` that describe the study, as they were given."""

    model: Any
    params: Any = None
    n: Any = None
    replications: Any = 10_000
    methods: Any = "mle"
    targets: Any = None
    intervals: Any = None
    levels: Any = 0.95
    seed: Any = None
    censoring: Any = None
    fixed: Any = None
    shared: Any = None
    stress_model: Any = None
    priors: Any = None
    resamples: Any = 999
    draws: Any = 1000
    keep_boundary: Any = False
    title: Any = None


def plan_for(
    request: Request, saved_seed: int | None = None, *, offered: tuple[str, ...] = INTERVALS
) -> Plan:
    """`saved_seed` is a checkpoint's, for a request that has none. `offered` lists the kinds of interval."""
    with under("n"):
        n = None if request.n is None else entries(request.n)
    subject = subject_of(request, grid.has_pairs(n))
    params, tests = (
        grid.read_params(subject, request.params),
        grid.read_tests(n, request.censoring, len(subject.models)),
    )
    if len(params) * len(tests) > grid.MOST_CELLS:
        raise InputError(
            f"params and n give {len(params) * len(tests):,} cells; the limit is {grid.MOST_CELLS:,}."
        )
    with under("fixed"):
        fixed = _fixed(subject, request.fixed)
    methods = distinct("methods", request.methods, lambda name: _method(subject, name))
    targets = _targets(subject, request.targets, fixed)
    levels = distinct(
        "levels",
        request.levels,
        lambda p: number_between(p, "a level", 0, 1, "between 0 and 1, such as 0.95"),
    )
    intervals = _intervals(request.intervals, methods, offered)
    slots = _slots(methods, targets, intervals, levels)
    sizes = _sizes(request, slots)
    if (request.priors is not None) != any(map(is_bayes, methods)):
        spare = "they go with the method 'bayes', which is not among the methods."
        missing = "the method 'bayes' needs a prior for each parameter that is not fixed."
        raise InputError(f"priors: {missing if request.priors is None else spare}")
    for key, kind, wanted in (("keep_boundary", bool, "true or false"), ("title", str | None, "text")):
        if not isinstance(getattr(request, key), kind):
            raise InputError(f"{key} must be {wanted}, not {getattr(request, key)!r}.")

    points = [_point(subject, values, fixed, methods, targets, request.priors) for values in params]
    cells = tuple(
        Cell(point, test.name, test.censoring, test.sizes, test.sources(subject, point.theta))
        for point in points
        for test in tests
    )
    _check_designs(cells, methods)
    seed = _seed(saved_seed if request.seed is None else request.seed)
    settings = {
        "title": request.title,
        "models": [model.to_dict() for model in subject.models],
        "shared": subject.shared if isinstance(subject, TwoSamples) else None,
        "params": params,
        "tests": [{"name": test.name, "censoring": test.censoring, "n": test.sizes} for test in tests],
        "methods": methods,
        "targets": [target.text for target in targets],
        "intervals": [" ".join(filter(None, pair)) for pair in intervals],
        "levels": levels,
        "fixed": fixed,
        "priors": posteriors.described(points[0].layout),
        **sizes,
        "keep_boundary": request.keep_boundary,
        "seed": seed,
    }
    plan = Plan(
        cells, slots, **sizes, seed=seed, keep_boundary=request.keep_boundary, settings=plain(settings)
    )
    refits.check(plan)
    posteriors.check(plan)
    return plan


def subject_of(request: Request, pairs: bool) -> Estimator:
    """An estimator that serves to read names and targets."""
    with under("model"):
        model = as_model(request.model)
    if not pairs and request.shared is None and request.stress_model is None:
        return Estimator.of(model)
    with under("stress_model"):
        other = model if request.stress_model is None else as_model(request.stress_model)
    with under("shared"):
        return two_samples(model, request.shared, stress_model=other)


def _fixed(subject: Estimator, fixed: Any) -> dict[str, float | None]:
    """The value at which each is held, or None for its true one."""
    if fixed is None or hasattr(fixed, "keys"):
        held: dict[str, float | None] = {**grid.values_by_name(subject, {} if fixed is None else fixed)}
    else:
        names = list(fixed) if is_list(fixed) else [fixed]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"list the names of the known parameters, or map them to values, not {fixed!r}.")
        held = dict.fromkeys(grid.values_by_name(subject, dict.fromkeys(names, 1.0)))
    if len(held) == len(subject.names):
        raise InputError("every parameter is fixed, so there is nothing to estimate.")
    return held


def _method(subject: Estimator, name: Any) -> str:
    if isinstance(name, str) and re.match(r"\s*bayes\b", name, re.IGNORECASE):
        return posteriors.read_method(name)
    return choice("method", name, (*(("mle", "mps", "amle") if len(subject.models) > 1 else TITLES), BAYES))


def _targets(subject: Estimator, given: Any, fixed: Mapping[str, Any]) -> list[Target]:
    if given is None:
        given = "R" if len(subject.models) > 1 else [name for name in subject.names if name not in fixed]

    def read(text: Any) -> str:
        target = subject.target(text)
        if target.kind == "parameter" and subject.names[int(target.argument)] in fixed:
            raise InputError(f"{target.text} is fixed, so it is not estimated.")
        return resolve(target.text, subject.names) or target.text

    return [subject.target(text) for text in distinct("targets", given, read)]


def _intervals(
    given: Any, methods: tuple[str, ...], offered: tuple[str, ...]
) -> tuple[tuple[str | None, str], ...]:
    """Each kind of interval, after the one method that it is kept to, or None."""
    if given is None:
        return tuple(dict.fromkeys((None, "hpd" if is_bayes(method) else "wald") for method in methods))

    def read(name: Any) -> tuple[str | None, str]:
        method, _, kind = name.strip().lower().partition(" ") if isinstance(name, str) else ("", "", "")
        if not (kind and method in (*TITLES, "amle")):
            return None, choice("interval", name, offered)
        if method not in methods:
            raise InputError(f"{name!r} is for the method {method!r}, which is not among the methods.")
        return method, choice("interval", kind, offered)

    given = list(given) if is_list(given) else [given]
    return distinct("intervals", given, read) if given else ()


def _slots(
    methods: tuple[str, ...],
    targets: list[Target],
    intervals: tuple[tuple[str | None, str], ...],
    levels: tuple[float, ...],
) -> tuple[Slot, ...]:
    """Credible intervals do not depend on the loss, so they go with the first Bayesian method."""
    credible = next(filter(is_bayes, methods), None)

    def suits(kind: str, method: str, target: Target) -> bool:
        if is_bayes(method) or kind in CREDIBLE:
            return kind in CREDIBLE and method == credible
        if kind in ("profile", "pivot"):
            return method in ("mle", "mps")
        ranges = {"log": (POSITIVE, NEGATIVE, PROBABILITY), "logit": (PROBABILITY,)}
        return target.bounds in ranges.get(kind, (target.bounds,))

    slots = []
    for method, target in product(methods, targets):
        kinds = [kind for only, kind in intervals if only in (None, method) and suits(kind, method, target)]
        slots.append(Slot(method, target.text))
        slots += [Slot(method, target.text, *pair) for pair in product(dict.fromkeys(kinds), levels)]
    for only, kind in intervals:
        if not any(slot.interval == kind and only in (None, slot.method) for slot in slots):
            wanted = _SUITS.get(kind, "a method that is not Bayesian")
            raise InputError(f"intervals: {kind!r} needs {wanted}, so it suits nothing in this study.")
    return tuple(slots)


def _sizes(request: Request, slots: tuple[Slot, ...]) -> dict[str, int]:
    sizes = {}
    for key, most, kinds in (
        ("replications", _MOST_REPLICATIONS, ()),
        ("resamples", _MOST_INNER, RESAMPLED),
        ("draws", _MOST_INNER, CREDIBLE),
    ):
        size = sizes[key] = whole_number(getattr(request, key), key)
        if size > most:
            raise InputError(f"{key} can be at most {most:,}, not {size:,}.")
        level = max((slot.level or 0 for slot in slots if slot.interval in kinds), default=None)
        if level is not None and size < (least := math.ceil(2 / (1 - level) - 1 - 1e-9)):
            raise InputError(
                f"{key} must be at least {least:,} to reach the ends of a {level:g} interval, not {size}."
            )
    return sizes


def _point(
    subject: Estimator,
    params: dict[str, float],
    fixed: Mapping[str, float | None],
    methods: tuple[str, ...],
    targets: list[Target],
    priors: Any,
) -> Point:
    theta, truths = grid.theta_of(subject, params), {}
    for target in targets:
        with np.errstate(all="ignore"):
            truth = params[target.text] if target.text in params else float(target.value(theta))
        if not math.isfinite(truth):
            raise InputError(f"targets: the true {target.text} is {truth} at {grid.described(params)}.")
        truths[target.text] = truth
    held = {name: params[name] if value is None else value for name, value in fixed.items()}
    with under("methods"):
        estimators = {method: _estimator(subject, method, held) for method in methods}
    with under("priors"):
        layout = None if priors is None else posteriors.layout_for(subject, priors, held)
    return Point(params, theta, truths, estimators, layout)


def _estimator(subject: Estimator, method: str, held: dict[str, float]) -> Estimator:
    if is_bayes(method):
        return subject
    model, other = subject.models[0], subject.models[-1]
    if isinstance(subject, TwoSamples):
        return two_samples(model, subject.shared, method, stress_model=other, fixed=held or None)
    return Estimator.of(model, method, held_coordinates(model, held or None))


def _check_designs(cells: tuple[Cell, ...], methods: tuple[str, ...]) -> None:
    for cell in cells:
        censored = any(source.censored for source in cell.sources)
        for method in (method for method in methods if not is_bayes(method)):
            with under("methods"):
                if censored and method == "amle":
                    raise InputError("'amle' needs complete samples, and the study has censoring.")
                check_kinds(method, ["right-censored"] * censored)
            if cell.width < (free := len(cell.point.estimators[method].free)):
                key = f"censoring ({cell.name})" if censored else "n"
                raise InputError(
                    f"{key}: {method!r} cannot estimate {free} parameters from {cell.width} failure(s)."
                )


def _seed(seed: Any) -> int:
    """A new seed is short enough for a spreadsheet to keep its digits."""
    if seed is None:
        return secrets.randbelow(10**15)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(10**15))
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**256:
        raise InputError(f"seed must be a whole number from 0 up, below 2**256, not {seed!r:.80}.")
    return int(seed)
