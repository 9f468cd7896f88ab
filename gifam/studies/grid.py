"""The grid of a study: its true parameters, sample sizes and censoring schemes."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gifam.data.documents import check_keys
from gifam.data.values import Floats, whole_number
from gifam.errors import InputError
from gifam.inference.estimator import Estimator
from gifam.inference.resampling import MAX_UNITS
from gifam.inference.stress_strength.two_samples import ROLES, TwoSamples
from gifam.studies.censoring import Scheme, read_scheme
from gifam.studies.keys import distinct, entries, is_list, under
from gifam.studies.sampling import Source

MOST_CELLS = 100_000

Sizes = tuple[int, ...]


class Test(NamedTuple):
    """A size and a scheme for each sample. `censoring` describes the schemes, and `name` labels them."""

    name: str
    censoring: str
    sizes: Sizes
    schemes: tuple[Scheme, ...]

    def sources(self, estimator: Estimator, theta: Floats) -> tuple[Source, ...]:
        """What is drawn for this test at one theta."""
        with under(f"censoring ({self.name})"):
            return tuple(
                Source(model, tuple(theta[own].tolist()), scheme.design(model, theta[own], n))
                for (model, own), scheme, n in zip(estimator.parts, self.schemes, self.sizes, strict=True)
            )


def values_by_name(estimator: Estimator, given: Any) -> dict[str, float]:
    """Checked values of some of the parameters, in their order."""
    if not hasattr(given, "keys"):
        raise InputError(f"give the parameters by name ({', '.join(estimator.names)}), not as {given!r}.")
    try:
        if isinstance(estimator, TwoSamples):
            return estimator.fixed_values(given)
        estimator.models[0]._point(given, "fixed", partial=True)
        return {
            name: float(value) for name, value in estimator.models[0]._values(given, partial=True).items()
        }
    except InputError as error:
        raise InputError(str(error).removeprefix("fixed").lstrip(": ")) from None


def theta_of(estimator: Estimator, params: Mapping[str, float]) -> Floats:
    """The kernel's coordinates, which are NaN where `params` is silent."""
    values = np.array([params.get(name, np.nan) for name in estimator.names])
    return np.log(values, out=values, where=estimator.logged)


def read_params(estimator: Estimator, params: Any) -> list[dict[str, float]]:
    """The true parameters. A mapping that holds lists stands for every combination of their values."""
    with under("params"):
        if params is None:
            raise InputError(f"give the true values of {', '.join(estimator.names)}.")
        given = entries(params.to_dict("records") if hasattr(params, "columns") else params)
    points: dict[tuple[float, ...], dict[str, float]] = {}
    for number, entry in enumerate(given, 1):
        with under("params" if len(given) == 1 else f"params, entry {number}"):
            for combination in _combinations(entry, MOST_CELLS - len(points)):
                point = values_by_name(estimator, combination)
                if missing := [name for name in estimator.names if name not in point]:
                    raise InputError(f"there is no true value for {', '.join(missing)}.")
                if not estimator.valid(theta_of(estimator, point)):
                    raise InputError(f"the formula is not a distribution function at {described(point)}.")
                if points.setdefault(tuple(point.values()), point) is not point:
                    raise InputError(f"{described(point)} is given twice.")
    return list(points.values())


def described(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in params.items())


def _combinations(entry: Any, room: int) -> list[Any]:
    if not hasattr(entry, "keys"):
        return [entry]
    lists = {}
    for name in entry.keys():  # noqa: SIM118
        with under(str(name)):
            lists[name] = entries(entry[name])
    if math.prod(map(len, lists.values())) > room:
        raise InputError(f"a study can have at most {MOST_CELLS:,} cells.")
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def has_pairs(n: Any) -> bool:
    """Whether `n`, which is None or a list, gives sizes for two samples."""
    return n is not None and any(map(is_list, n))


def read_tests(n: Any, censoring: Any, samples: int) -> list[Test]:
    """Each scheme at each size. A scheme with an n of its own, or with a list of removals, keeps to that."""
    common = () if n is None else _sizes(n, samples)
    with under("censoring"):
        given = entries(censoring)
    tests: list[Test] = []
    for number, entry in enumerate(given, 1):
        with under("censoring" if len(given) == 1 else f"censoring, entry {number}"):
            schemes, extras = _schemes(entry, samples), entry if isinstance(entry, Mapping) else {}
            text = " | ".join(dict.fromkeys(scheme.label for scheme in schemes))
            name = extras.get("name", text)
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"name must be text, not {name!r}.")
            own = _sizes(extras["n"], samples) if "n" in extras else _implied(schemes, common)
            for sizes in own or common:
                if any(
                    test.sizes == sizes and (test.name == name or test.censoring == text) for test in tests
                ):
                    raise InputError(f"{name!r} is given twice for n = {_written(sizes)}.")
                tests.append(Test(name, text, sizes, schemes))
        if not (own or common):
            raise InputError("n: give the sample sizes, as in n = [20, 50].")
    if unused := [sizes for sizes in common if all(test.sizes != sizes for test in tests)]:
        raise InputError(
            f"n: no censoring scheme is for n = {_written(unused[0])}. Add one, or take that size out."
        )
    return tests


def _schemes(entry: Any, samples: int) -> tuple[Scheme, ...]:
    if not isinstance(entry, Mapping) or not any(role in entry for role in ROLES):
        return (read_scheme(entry),) * samples
    if samples == 1:
        raise InputError("strength and stress are for a study of two samples, whose n holds pairs of sizes.")
    check_keys(entry, (*ROLES, "n", "name"))
    schemes = []
    for role in ROLES:
        with under(role):
            if isinstance(entry.get(role), Mapping) and {"n", "name"} & entry[role].keys():
                raise InputError("n and name go beside strength and stress, not inside them.")
            schemes.append(read_scheme(entry.get(role)))
    return tuple(schemes)


def _implied(schemes: tuple[Scheme, ...], common: tuple[Sizes, ...]) -> tuple[Sizes, ...]:
    """The sizes that lists of removals allow, or none if there are no such lists."""
    implied = [scheme.size for scheme in schemes]
    if not any(implied):
        return ()
    if not common:
        return (tuple(size or 0 for size in implied),) if all(implied) else ()
    allowed = tuple(
        sizes for sizes in common if all(a in (None, b) for a, b in zip(implied, sizes, strict=True))
    )
    if not allowed:
        raise InputError(
            f"the removals and their failures add up to {' and '.join(map(str, filter(None, implied)))} "
            f"units, but n is {', '.join(map(_written, common))}."
        )
    return allowed


def _sizes(n: Any, samples: int) -> tuple[Sizes, ...]:
    def read(entry: Any) -> Sizes:
        sizes = tuple(entry) if is_list(entry) else (entry,) * samples
        if len(sizes) != samples:
            wanted = (
                "one number" if samples == 1 else "a pair: that of the strengths, then that of the stresses"
            )
            raise InputError(f"each size is {wanted}, not {entry!r}.")
        sizes = tuple(whole_number(size, "a sample size") for size in sizes)
        if max(sizes) > MAX_UNITS:
            raise InputError(f"a sample can have at most {MAX_UNITS:,} units, not {max(sizes):,}.")
        return sizes

    return distinct("n", n, read)


def _written(sizes: Sizes) -> str:
    return str(sizes[0] if len(sizes) == 1 else list(sizes))
