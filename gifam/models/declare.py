"""The ways to get a `Model`: by a built-in's name, or from a formula."""

import json
import os
from collections.abc import Iterable
from functools import cache, partial
from typing import Any

from gifam.core.compiled import Compiled
from gifam.core.isa import vectorised
from gifam.derive.catalogue import CATALOGUE
from gifam.derive.declaration import Declaration
from gifam.errors import AccuracyWarning, FormulaError, InputError, unknown, warn
from gifam.models.facts import Facts
from gifam.models.model import Model


def list_models() -> list[str]:
    """The names of the built-in models.

    >>> list_models()[:3]
    ['gied', 'gird', 'gihd']
    """
    return list(CATALOGUE)


def model(name: str) -> Model:
    """A built-in model, by its name in any letter case.

    >>> model("GIRD").formula
    '1 - (1 - exp(-1/(lam**2*x**2)))**alpha'
    """
    if not isinstance(name, str):
        raise InputError(f"Expected a model or a built-in model's name, not {type(name).__name__}.")
    key = name if name in CATALOGUE else name.strip().lower().replace("-", "_").replace(" ", "_")
    if key not in CATALOGUE:
        if "(" in name:
            raise InputError(f"{name!r} is not a model's name. Declare a formula with inverted or from_cdf.")
        raise unknown("model", name, CATALOGUE)
    return _built_in(key)


def inverted(baseline: str, *, real: Iterable[str] = ()) -> Model:
    """The generalized inverted family F(x) = 1 - G(1/(lam*x))**alpha.

    Parameters
    ----------
    baseline : str
        G, a CDF on (0, inf) in the variable y. Any other name in it is a parameter.
    real : iterable of str
        The baseline's parameters that may be negative.

    Examples
    --------
    >>> inverted("1 - exp(-y**k)").parameters
    ('alpha', 'lam', 'k')
    """
    return declare(Declaration("inverted", baseline, _names(real)))


def exponentiated(baseline: str, *, real: Iterable[str] = ()) -> Model:
    """The exponentiated family F(x) = G(x/lam)**alpha. The arguments are those of `inverted`.

    >>> exponentiated("1 - exp(-y)").formula
    '(1 - exp(-x/lam))**alpha'
    """
    return declare(Declaration("exponentiated", baseline, _names(real)))


def from_cdf(cdf: str, real: Iterable[str] = (), threshold: str | None = None) -> Model:
    """Any distribution function.

    Parameters
    ----------
    cdf : str
        A formula in x. Any other name in it is a parameter.
    real : iterable of str
        The parameters that may be negative. The others are positive, a threshold too.
    threshold : str, optional
        The parameter below which F is zero.

    Examples
    --------
    >>> from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0").parameters
    ('t0', 's', 'k')
    """
    if threshold is not None and not isinstance(threshold, str):
        raise FormulaError(f"threshold must be a parameter's name, not {threshold!r}.")
    declared = declare(Declaration("cdf", cdf, _names(real), threshold))
    if declared._facts.confounded:
        warn(confounding(declared))
    return declared


def as_model(name_or_model: "str | Model") -> Model:
    """A model, from itself or from a built-in's name."""
    return name_or_model if isinstance(name_or_model, Model) else model(name_or_model)


def confounding(declared: Model) -> str:
    """The message for a model whose parameters are not all identified."""
    return (
        f"The parameters {' and '.join(declared._facts.confounded)} cannot be told apart: changing them "
        "together leaves the distribution as it is. Take one out, or hold it with fixed= in a fit."
    )


def declare(declaration: Declaration) -> Model:
    """The model of a user's declaration. It is checked now, and compiled when it is first used."""
    from gifam.models.kernels import declared_facts

    if not isinstance(declaration.formula, str):
        raise FormulaError(f"A formula must be text, not {type(declaration.formula).__name__}.")
    function = "from_cdf" if declaration.construction == "cdf" else declaration.construction
    name = f"{function}({' '.join(declaration.formula.split())})"
    load = partial(_declared_kernel, name, declaration)
    return Model(name, declaration, declared_facts(declaration), load, (declare, (declaration,)))


def _declared_kernel(name: str, declaration: Declaration) -> Any:
    from gifam.models.kernels import declared_kernel

    kernel = declared_kernel(declaration)
    if kernel.misses:
        warn(f"{name} is less accurate than gifam promises: {'; '.join(kernel.misses)}.", AccuracyWarning)
    return kernel.compiled


def _names(real: Iterable[str]) -> tuple[str, ...]:
    names = (real,) if isinstance(real, str) or not isinstance(real, Iterable) else tuple(real)
    if not all(isinstance(name, str) for name in names):
        raise FormulaError(f"real must list parameters' names, not {real!r}.")
    return tuple(sorted(names))


@cache
def _built_in_facts() -> dict[str, Any]:
    from gifam import generated

    with open(os.path.join(os.path.dirname(generated.__file__), "facts.json")) as file:
        return dict(json.load(file))


def built_in_kernel(name: str, instruction_set: str | None = None) -> Any:
    """The compiled kernel of a built-in model."""
    capsule = vectorised("gifam.generated.kernels", instruction_set).capsules[name]
    return Compiled(capsule, vectorised("gifam.core.lanes", instruction_set).capsule)


@cache
def _built_in(name: str) -> Model:
    facts = Facts.of(_built_in_facts()[name])
    return Model(name, CATALOGUE[name][1], facts, partial(built_in_kernel, name), (model, (name,)))
