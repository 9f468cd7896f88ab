"""What a posterior is apart from its data: the models, their parameters side by side, and the priors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gifam.core.density import Density
from gifam.data.values import Floats
from gifam.errors import FormulaError, InputError, unknown
from gifam.inference.bayes.priors import Gamma, InverseGamma, as_prior, describe, is_proper, simplified
from gifam.inference.bayes.tabulation import tabulate
from gifam.models.declare import confounding
from gifam.models.model import Model
from gifam.models.named import Named, resolve


class Axis(NamedTuple):
    """One parameter as the core takes it. `held` is its theta, or NaN if it is free between `low` and `high`.

    Its prior is p**(exponent - 1) * exp(-rate * p**sign), or flat if `sign` is 0, or else the `table`.
    """

    held: float
    logged: bool
    low: float
    high: float
    exponent: float = 1.0
    rate: float = 0.0
    sign: float = 0.0
    table: "tuple[Floats, Floats] | None" = None


class Layout(NamedTuple):
    """`places` gives, for each model, the place in `names` of each of its parameters. It pickles."""

    models: tuple[Model, ...]
    places: tuple[tuple[int, ...], ...]
    names: tuple[str, ...]
    priors: Mapping[str, Any]
    fixed: Mapping[str, float]
    axes: tuple[Axis, ...]

    def density(self) -> Any:
        """A new core `Density`, for one thread."""
        parts = zip(self.models, self.places, strict=True)
        return Density([(m._compiled, places) for m, places in parts], self.axes)

    def natural(self, theta: Floats) -> Floats:
        """The parameters themselves."""
        with np.errstate(over="ignore"):
            return np.where([axis.logged for axis in self.axes], np.exp(theta), theta)

    @property
    def proper(self) -> bool:
        """Whether every prior is."""
        return all(map(is_proper, self.priors.values()))


def lay_out(
    models: Sequence[Model],
    priors: Any,
    fixed: Any = None,
    *,
    names: Sequence[str] | None = None,
    places: Sequence[Sequence[int]] | None = None,
    ceilings: Sequence[float] = (math.inf, math.inf),
) -> Layout:
    """Check the priors and the fixed values. Two models need the joint `names` and each one's `places`.

    A prior or a value for a model's own name goes to each copy that has none under its joint name. A
    threshold stays below its sample's entry of `ceilings`.
    """
    names = tuple(models[0].parameters if names is None else names)
    places = tuple(tuple(map(int, own)) for own in ([range(len(names))] if places is None else places))
    owners = {
        names[place]: (model, own)
        for model, indices in zip(models, places, strict=True)
        for own, place in zip(model.parameters, indices, strict=True)
    }
    values = {}
    for name, (_, value) in _by_name({} if fixed is None else fixed, owners, "fixed").items():
        model, own = owners[name]
        model._point({own: value}, "fixed", partial=True)
        values[name] = float(value)
    given = _by_name(priors, owners, "priors")
    chosen = {name: as_prior(prior, key) for name, (key, prior) in given.items() if name not in values}
    free = [name for name in names if name not in values]
    if not free:
        raise InputError("Every parameter is fixed, so there is no posterior. Leave at least one free.")
    if missing := [name for name in free if name not in chosen]:
        raise InputError(
            f"No prior is given for {', '.join(missing)}. Give every parameter a prior, such as "
            "Gamma(2, rate=4), or fix it."
        )

    tops = dict.fromkeys(names, math.inf)
    for model, indices, ceiling in zip(models, places, ceilings, strict=False):
        joint = {own: names[place] for own, place in zip(model.parameters, indices, strict=True)}
        tied = [joint[own] for own in model._facts.confounded]
        if tied and all(name in chosen and not is_proper(chosen[name]) for name in tied):
            raise FormulaError(confounding(model))
        if model._facts.threshold is not None:
            tops[joint[model._facts.threshold]] = min(ceiling, tops[joint[model._facts.threshold]])
    axes = tuple(_axis(name, *owners[name], values.get(name), chosen.get(name), tops[name]) for name in names)
    return Layout(tuple(models), places, names, Named({n: chosen[n] for n in free}), Named(values), axes)


def _by_name(given: Any, owners: Mapping[str, tuple[Model, str]], role: str) -> dict[str, tuple[str, Any]]:
    """For each joint name that `given` speaks of, the key that does so and its value."""
    if not hasattr(given, "keys"):
        example = "gifam.Gamma(2, rate=4)" if role == "priors" else "1.0"
        raise InputError(f"{role} must be a mapping by name, as in {{{next(iter(owners))!r}: {example}}}.")
    known = list(dict.fromkeys([*owners, *(own for _, own in owners.values())]))
    resolved: dict[str, Any] = {}
    for key in given.keys():  # noqa: SIM118
        name = resolve(key, known)
        if name is None:
            raise unknown(f"parameter in {role}:", key, known)
        if name in resolved:
            raise InputError(f"{role} gives {name} twice, in two spellings.")
        resolved[name] = given[key]
    keys = {name: name if name in resolved else own for name, (_, own) in owners.items()}
    return {name: (key, resolved[key]) for name, key in keys.items() if key in resolved}


def _axis(name: str, model: Model, own: str, value: float | None, prior: Any, ceiling: float) -> Axis:
    logged = model._logged[model.parameters.index(own)]
    low, high = -math.inf if own in model._facts.real else 0.0, ceiling
    if value is not None:
        if value >= ceiling:
            raise InputError(f"fixed: the threshold {name} must lie below the first failure, at {ceiling:g}.")
        return Axis(math.log(value) if logged else value, logged, low, high)
    form = simplified(prior)
    if isinstance(form, Gamma):
        return Axis(math.nan, logged, 0.0, high, form.shape, form.rate, 1.0)
    if isinstance(form, InverseGamma):
        return Axis(math.nan, logged, 0.0, high, -form.shape, form.scale, -1.0)
    if isinstance(form, str):
        return Axis(math.nan, logged, low, high)
    start, end = map(float, prior.support())
    if not max(low, start) < min(high, end):
        raise InputError(
            f"The prior of {name}, {describe(prior)}, lies between {start:g} and {end:g}, but {name} must "
            f"lie between {low:g} and {high:g}."
        )
    low, high = max(low, start), min(high, end)
    return Axis(math.nan, logged, low, high, table=tabulate(prior, low, high))
