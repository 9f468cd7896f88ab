"""Priors: the gamma and the inverse gamma with their improper limits, a flat one, and SciPy's."""

import math
import numbers
import re
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from gifam.errors import InputError, unknown

_EXAMPLES = "gamma(2, rate=4), inverse_gamma(3, scale=0.1), flat, or one of scipy.stats such as norm(0, 10)"
_CALL = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)


def _check(prior: object, *fields: str) -> None:
    for field in fields:
        value = getattr(prior, field)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
            raise InputError(
                f"The {field} of {type(prior).__name__} must be a finite number from 0 up, not {value!r}."
            )
        object.__setattr__(prior, field, float(value))


@dataclass(frozen=True)
class Gamma:
    """The prior p**(shape - 1) * exp(-rate * p). It is improper if either number is 0.

    `Gamma(0, rate=0)` is 1/p, and `Gamma(1, rate=0)` is flat. The rate must be named, because books differ on
    whether the second number is a rate or a scale.

    Examples
    --------
    >>> Gamma(2, rate=4)
    Gamma(2, rate=4)
    """

    shape: float
    _: KW_ONLY
    rate: float

    def __post_init__(self) -> None:
        _check(self, "shape", "rate")

    def __repr__(self) -> str:
        return f"Gamma({self.shape:.12g}, rate={self.rate:.12g})"

    def to_dict(self) -> dict[str, Any]:
        """The prior as plain data."""
        return {"family": "gamma", "shape": self.shape, "rate": self.rate}


@dataclass(frozen=True)
class InverseGamma:
    """The prior p**(-shape - 1) * exp(-scale / p). It is improper if either number is 0.

    Examples
    --------
    >>> InverseGamma(3, scale=0.1)
    InverseGamma(3, scale=0.1)
    """

    shape: float
    _: KW_ONLY
    scale: float

    def __post_init__(self) -> None:
        _check(self, "shape", "scale")

    def __repr__(self) -> str:
        return f"InverseGamma({self.shape:.12g}, scale={self.scale:.12g})"

    def to_dict(self) -> dict[str, Any]:
        """The prior as plain data."""
        return {"family": "inverse_gamma", "shape": self.shape, "scale": self.scale}


def as_prior(given: Any, name: str) -> Any:
    """A `Gamma`, an `InverseGamma`, "flat" or a frozen SciPy distribution, from one of those or from text."""
    prior = _parse(given, name) if isinstance(given, str) else given
    if isinstance(prior, Gamma | InverseGamma | str):
        return prior
    if not all(hasattr(prior, method) for method in ("logpdf", "support", "dist", "args", "kwds")):
        unfrozen = hasattr(prior, "freeze") and hasattr(prior, "logpdf")
        advice = "Call it with its parameters." if unfrozen else "To hold a parameter at a number, use fixed."
        raise InputError(
            f"The prior of {name} must be gifam.Gamma, gifam.InverseGamma, 'flat' or a frozen continuous "
            f"distribution of scipy.stats, not {type(prior).__name__}. {advice}"
        )
    with np.errstate(all="ignore"):
        low, high = prior.support()
    if np.ndim(low) or not low < high:
        raise InputError(
            f"The prior of {name}, {describe(prior)}, is not one distribution. Check its parameters."
        )
    return prior


def _parse(text: str, name: str) -> Any:
    call = _CALL.fullmatch(text)
    try:
        if call is None:
            raise ValueError(text)
        items = [item.rpartition("=") for item in (call[2] or "").split(",") if item.strip()]
        positional = [float(value) for key, _, value in items if not key]
        named = {key.strip(): float(value) for key, _, value in items if key}
        if len(positional) + len(named) < len(items):
            raise ValueError(text)
    except ValueError:
        raise InputError(f"Cannot read {text!r} as the prior of {name}. Write {_EXAMPLES}.") from None
    family = re.sub("[-_]", "", call[1].lower())
    if family == "flat" and not items:
        return "flat"
    if family in ("gamma", "inversegamma", "invgamma", "invertedgamma"):
        maker, second = (Gamma, "rate") if family == "gamma" else (InverseGamma, "scale")
        try:
            return maker(*positional, **named)
        except TypeError:
            raise InputError(
                f"The prior of {name} needs a shape and a named {second}, as in {call[1]}(2, {second}=4), "
                f"not {text!r}."
            ) from None

    from scipy import stats

    families = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
    if call[1].lower() not in families:
        hint = str(unknown("prior", call[1], [*families, "inverse_gamma", "flat"])).partition(" Choose")[0]
        raise InputError(f"{hint} Write {_EXAMPLES}.")
    continuous = getattr(stats, call[1].lower())
    try:
        return continuous(*positional, **named)
    except TypeError:
        takes = ", ".join(filter(None, [continuous.shapes, "loc", "scale"]))
        raise InputError(f"The prior of {name}, {text!r}, takes these numbers: {takes}.") from None


def simplified(prior: Any) -> Any:
    """SciPy's gamma, exponential and inverse gamma as gifam's own, which may be conjugate."""
    if isinstance(prior, Gamma | InverseGamma | str):
        return prior
    from scipy import stats

    if type(prior.dist) not in (type(stats.gamma), type(stats.invgamma), type(stats.expon)):
        return prior
    names = ("a", "loc", "scale")[prior.dist.shapes is None :]
    given = {"a": 1, "loc": 0, "scale": 1, **dict(zip(names, prior.args, strict=False)), **prior.kwds}
    if given["loc"] != 0:
        return prior
    shape, scale = float(given["a"]), float(given["scale"])
    inverse = type(prior.dist) is type(stats.invgamma)
    return InverseGamma(shape, scale=scale) if inverse else Gamma(shape, rate=1 / scale)


def is_proper(prior: Any) -> bool:
    """Whether the prior integrates to 1."""
    if isinstance(prior, Gamma | InverseGamma):
        return min(prior.shape, prior.rate if isinstance(prior, Gamma) else prior.scale) > 0
    return not isinstance(prior, str)


def describe(prior: Any) -> str:
    """The prior as text that `as_prior` reads."""
    if isinstance(prior, Gamma | InverseGamma | str):
        return str(prior)
    if np.ndim(prior.support()[0]) == 0 and prior.support()[0] == 0 and simplified(prior) is not prior:
        return str(simplified(prior))
    given = [*map(str, prior.args), *(f"{key}={value}" for key, value in prior.kwds.items())]
    return f"{prior.dist.name}({', '.join(given)})"
