"""A claim as it was written down, checked for form. Needs no SymPy."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from gifam.derive.declaration import spelled_out
from gifam.errors import InputError, choice

KINDS = ("positive", "real", "integer", "probability", "known")
UP_TO = ("factor", "constant", "normalisation")

_NAME = r"[A-Za-z][A-Za-z0-9_]*"


class Domain(NamedTuple):
    """A symbol's values: one of `KINDS`, "fixed" at `low`, or in the "range" from `low` to `high`."""

    kind: str
    low: Fraction = Fraction(0)
    high: Fraction = Fraction(0)

    def __str__(self) -> str:
        if self.kind == "range":
            return f"between {float(self.low):g} and {float(self.high):g}"
        return f"= {float(self.low):g}" if self.kind == "fixed" else self.kind


class Abbreviation(NamedTuple):
    arguments: tuple[str, ...]
    formula: str


@dataclass(frozen=True)
class Claim:
    """`formula` is said to equal the quantity `of`, differentiated in `wrt`. See `gifam.audit`."""

    formula: str
    of: str
    wrt: tuple[str, ...]
    up_to: str | None
    profile: str | None
    shared: tuple[str, ...] | None
    define: dict[str, Abbreviation]
    assume: dict[str, Domain]


def make_claim(
    formula: Any,
    of: Any,
    wrt: Any = (),
    up_to: Any = None,
    profile: Any = None,
    shared: Any = None,
    define: Any = None,
    assume: Any = None,
) -> Claim:
    """A claim from the arguments of `gifam.audit`, or from the keys of a claims file."""
    return Claim(
        formula_text(formula, "formula"),
        formula_text(of, "of"),
        names(wrt, "wrt"),
        None if up_to is None else choice("up_to", str(up_to).replace("ization", "isation"), UP_TO),
        None if profile is None else formula_text(profile, "profile"),
        None if shared is None else names(shared, "shared"),
        dict(_abbreviation(head, body) for head, body in table(define, "define").items()),
        {spelled_out(name): _domain(name, value) for name, value in table(assume, "assume").items()},
    )


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def formula_text(value: Any, key: str) -> str:
    """Text, or a number or a SymPy expression as text."""
    if not (isinstance(value, str) or is_number(value) or hasattr(value, "free_symbols")):
        raise InputError(f"{key} must be text, not {type(value).__name__}.")
    if not str(value).strip():
        raise InputError(f"{key} is empty.")
    return str(value)


def names(value: Any, key: str) -> tuple[str, ...]:
    """A list of names, or names with commas between them."""
    if value is None:
        return ()
    if isinstance(value, str):
        return tuple(value.replace(",", " ").split())
    listed = value if isinstance(value, Sequence) else [value]
    if not all(isinstance(name, str) or getattr(name, "is_Symbol", False) for name in listed):
        raise InputError(f'{key} must be a name or a list of names, such as ["alpha", "lam"], not {value!r}.')
    return tuple(map(str, listed))


def table(value: Any, key: str) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key} must be a table of names and their values, not {value!r}.")
    return dict(value)


def _abbreviation(head: str, body: Any) -> tuple[str, Abbreviation]:
    plain = spelled_out(head).replace(" ", "")
    match = re.fullmatch(rf"({_NAME})|({_NAME}'*)\(({_NAME}(?:,{_NAME})*)\)", plain)
    if match is None:
        raise InputError(f"Cannot define {head!r}: write a name, such as u, or a function, such as E(x).")
    arguments = tuple(match[3].split(",")) if match[3] else ()
    return match[1] or match[2], Abbreviation(arguments, formula_text(body, f"The definition of {head}"))


def _domain(name: str, value: Any) -> Domain:
    if isinstance(value, str):
        return Domain(choice(f"assumption for {name}:", value, KINDS))
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if all(is_number(end) and -math.inf < end < math.inf for end in ends):
        exact = [Fraction(str(end)) for end in ends]
        if not isinstance(value, list | tuple):
            return Domain("fixed", exact[0], exact[0])
        if len(exact) == 2 and exact[0] < exact[1]:
            return Domain("range", *exact)
    raise InputError(
        f"Cannot assume {name} = {value!r}. Give a number, a finite range [low, high], "
        f"or one of: {', '.join(KINDS)}."
    )
