"""A study's censoring schemes, and the design that each gives for a population and a sample size."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from gifam.data.documents import check_keys
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Floats, whole_number
from gifam.errors import InputError, choice
from gifam.inference.resampling import Complete
from gifam.models.declare import as_model
from gifam.models.model import Model
from gifam.studies.keys import entries, is_list, number_between, under
from gifam.studies.sampling import Design, DrawnLimits, ProportionalLimits

# Each type's ways of saying how much is censored, of which a scheme gives one, and then its other keys.
_TYPES = {
    "complete": ((), ()),
    "type1": (("limit", "censored"), ()),
    "type2": (("failures", "censored"), ()),
    "progressive": (("failures", "censored"), ("removals", "group_size")),
    "random": (("censored", "model"), ("params",)),
}
_SPELLINGS = {"typei": "type1", "typeii": "type2", "none": "complete"}
_PLACES = ("first", "middle", "last", "even")


@dataclass(frozen=True)
class Scheme:
    """How one sample is censored. The fields that its type does not use are None."""

    type: str = "complete"
    limit: float | None = None
    failures: int | None = None
    censored: float | None = None
    removals: tuple[int, ...] | str | None = None
    group_size: int | None = None
    model: Model | None = None
    params: tuple[float, ...] | None = None

    @property
    def size(self) -> int | None:
        """The sample size that a list of removals implies."""
        return len(self.removals) + sum(self.removals) if isinstance(self.removals, tuple) else None

    @property
    def label(self) -> str:
        given = {name: value for name, value in vars(self).items() if value is not None and name != "type"}
        if isinstance(self.removals, tuple):
            runs = ((value, len(list(run))) for value, run in groupby(self.removals))
            given["removals"] = f"({', '.join(f'{v}*{k}' if k > 1 else str(v) for v, k in runs)})"
        if self.model is not None:
            values = zip(self.model.parameters, given.pop("params"), strict=True)
            given["model"] = f"{self.model.name}({', '.join(f'{name}={value!r}' for name, value in values)})"
        return " ".join([self.type, *(f"{name}={value}" for name, value in given.items())])

    def design(self, model: Model, theta: Floats, n: int) -> Design:
        """The test of `n` units, or of `n` groups, from the model at `theta`."""
        if self.type == "complete":
            return Complete(n)
        if self.model is not None:
            return DrawnLimits(n, self.model, tuple(self.model._theta(np.array(self.params)).tolist()))
        if self.type == "random":
            return ProportionalLimits(n, self.censored or 0)
        if self.type == "type1":
            return TypeOne(n, self.limit or float(model._quantiles(theta, -math.log(self.censored or 0))))
        design = Progressive(self._removals(n), self.group_size or 1)
        return design if any(design.withdrawn) else Complete(n)

    def _removals(self, n: int) -> tuple[int, ...]:
        if isinstance(self.removals, tuple):
            if self.size != n:
                raise InputError(f"the removals and their failures add up to {self.size} units, not {n}.")
            return self.removals
        failures = self.failures or n - math.floor(n * (self.censored or 0) + 0.5)
        if not 1 <= failures <= n:
            raise InputError(
                f"a test of n = {n} units cannot have {failures} failures. A scheme can have an n of its own."
            )
        spare, removals = n - failures, [0] * failures
        if self.removals == "even":
            return tuple((i + 1) * spare // failures - i * spare // failures for i in range(failures))
        removals[{"first": 0, "middle": (failures - 1) // 2}.get(self.removals or "last", -1)] = spare
        return tuple(removals)


def read_scheme(entry: Any) -> Scheme:
    """The scheme that a mapping describes, or the complete sample of None or "complete"."""
    entry = {"type": entry or "complete"} if entry is None or isinstance(entry, str) else entry
    if not isinstance(entry, Mapping) or "type" not in entry:
        raise InputError(
            f'a scheme names its type, as {{type = "type2", censored = 0.2}} does, not {entry!r}.'
        )
    spelled = "".join(filter(str.isalnum, str(entry["type"]).lower()))
    kind = _SPELLINGS.get(spelled, spelled)
    kind = kind if kind in _TYPES else choice("type", entry["type"], _TYPES)
    amounts, others = _TYPES[kind]
    check_keys(entry, ("type", *amounts, *others, "n", "name"))
    given = [key for key in amounts if key in entry]
    if kind == "progressive" and "removals" not in entry:
        raise InputError(f"a progressive scheme needs removals: a list, or one of {', '.join(_PLACES)}.")
    if is_list(entry.get("removals")):
        if given:
            raise InputError(f"{given[0]} follows from the list of removals. Leave it out.")
    elif amounts and len(given) != 1:
        raise InputError(f"a {kind} scheme needs either {' or '.join(amounts)}{', not both' * bool(given)}.")
    if ("model" in entry) != ("params" in entry):
        raise InputError("model and params go together: they give the distribution of the censoring times.")
    fields = {key: _field(key, entry) for key in (*amounts, *others) if key in entry}
    return Scheme(kind, **fields)


def _field(key: str, entry: Mapping[str, Any]) -> Any:
    value = entry[key]
    with under(key):
        if key == "limit":
            return number_between(value, key, 0, math.inf, "a positive time")
        if key == "censored":
            return number_between(value, key, 0, 1, "a share between 0 and 1, such as 0.2")
        if key == "model":
            return as_model(value)
        if key == "params":
            model = as_model(entry["model"])
            model._point(value)
            return tuple(map(float, model._values(value).values()))
        if key != "removals":
            return whole_number(value, key)
        if is_list(value):
            return tuple(whole_number(removed, "each removal", 0) for removed in entries(value))
        return choice("place", value, _PLACES)
