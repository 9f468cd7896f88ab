"""Checking that a formula is a distribution function, and finding the points at which to probe it."""

import itertools
import random
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy

from .construct import ALPHA, LAM, Family, X, Y
from .declaration import DeclarationError
from .probes import EXACT_BITS, Estimate, Point, Probes, context
from .special import NormalCdf

GRID = (1e-40, 1e-17, 1e-9, 1e-5, 1e-3, 0.021, 0.113, 0.37, 0.93, 1.9, 4.3, 9.7, 23.0, 61.0, 170.0, 1.1e3)
_LARGE = (1e5, 1e9, 1e17, 1e40)
_FAR = (100, 10**4, 10**12)  # decimal exponents at which limits are read off
_SMALLEST_TAIL = 1e-280


@dataclass(frozen=True)
class Survey:
    """A family in terms of one `variable`: y, x, or x less the threshold.

    `support` is "positive", "threshold" or "real". `restricted` says that some parameter values give no
    distribution. `settings` are values that do, the ordinary ones first.
    """

    family: Family
    variable: sympy.Symbol
    cdf: sympy.Expr
    support: str
    restricted: bool
    settings: list[Point]
    probes: Probes
    ends: tuple[Probes, Probes]


def canonical(expr: sympy.Expr) -> sympy.Expr:
    """`expr` in fewer functions. The hyperbolic ones become decaying exponentials, which cannot overflow."""
    exp, log, sqrt = sympy.exp, sympy.log, sympy.sqrt
    forms = {
        sympy.sinh: lambda z: exp(z) * (1 - exp(-2 * z)) / 2,
        sympy.cosh: lambda z: exp(z) * (1 + exp(-2 * z)) / 2,
        sympy.tanh: lambda z: (1 - exp(-2 * z)) / (1 + exp(-2 * z)),
        sympy.coth: lambda z: (1 + exp(-2 * z)) / (1 - exp(-2 * z)),
        sympy.sech: lambda z: 2 * exp(-z) / (1 + exp(-2 * z)),
        sympy.csch: lambda z: 2 * exp(-z) / (1 - exp(-2 * z)),
        sympy.atanh: lambda z: log((1 + z) / (1 - z)) / 2,
        sympy.acoth: lambda z: log((z + 1) / (z - 1)) / 2,
        sympy.acosh: lambda z: sympy.asinh(sqrt(z**2 - 1)),
        sympy.asech: lambda z: sympy.asinh(sqrt(1 - z**2) / z),
        sympy.acsch: lambda z: sympy.asinh(1 / z),
        sympy.cot: lambda z: sympy.cos(z) / sympy.sin(z),
        sympy.sec: lambda z: 1 / sympy.cos(z),
        sympy.csc: lambda z: 1 / sympy.sin(z),
        sympy.acot: lambda z: sympy.atan(1 / z),
        sympy.asec: lambda z: sympy.acos(1 / z),
        sympy.acsc: lambda z: sympy.asin(1 / z),
        sympy.erfc: lambda z: 2 * NormalCdf(-sqrt(2) * z),
    }
    return expr.replace(lambda e: e.func in forms, lambda e: forms[e.func](*e.args))


def survey(family: Family) -> Survey:
    """Raise unless the formula is a CDF for some values of its parameters."""
    if family.baseline is not None:
        return _survey(family, Y, family.baseline, "positive")
    threshold = family.threshold
    if threshold is not None:
        excess = sympy.Symbol("_excess", positive=True)
        shifted = family.cdf.subs(X, threshold + excess).replace(
            lambda e: e.is_Add and e.has(threshold) and not sympy.expand_mul(e).has(threshold),
            sympy.expand_mul,
        )
        return _survey(family, excess, shifted, "threshold")
    # A law on the whole line looks like one on (0, inf) where it lies far from 0, so that reading comes last.
    anywhere = sympy.Symbol("_x", real=True)
    with suppress(DeclarationError):
        return _survey(family, X, family.cdf, "positive", trials=4)
    with suppress(DeclarationError):
        return _survey(family, anywhere, family.cdf.subs(X, anywhere), "real")
    return _survey(family, X, family.cdf, "positive")


def _survey(
    family: Family, variable: sympy.Symbol, formula: sympy.Expr, support: str, trials: int = 40
) -> Survey:
    formula = canonical(formula)
    grid, low, high = _abscissae(support)
    parameters = [p for p in family.parameters if formula.has(p) or p == family.threshold]
    radicands = [e.args[0] for e in formula.atoms(sympy.log)]
    radicands += [e.base for e in formula.atoms(sympy.Pow) if not e.exp.is_integer]

    def defect(setting: Point) -> str | None:
        points = [{**setting, variable: value} for value in (*reversed(low), *grid, *high)]
        probes = Probes(points, 200)
        if found := _defect(points, probes.exact(formula), variable):
            return found
        # An upper end is harmless on (0, inf), where S is simply 0 past it.
        tested = slice(None if support == "real" else 1)
        if any(e.known and e.value < 0 for r in radicands for e in probes.exact(r)[tested]):
            return "it has no real value on part of its range"
        return None

    ordinary, defects = [], []
    for setting in itertools.islice(_ordinary_settings(parameters), trials):
        defects.append(defect(setting))
        if defects[-1] is None:
            ordinary.append(setting)
        if len(ordinary) == 4 or not parameters:
            break
    if trials < 40 and 0 < len(ordinary) < 4:
        return _survey(family, variable, formula, support)
    if not ordinary:
        raise DeclarationError(_refusal(family, [str(found) for found in defects]))
    extreme = list(_extreme_settings(ordinary[0]))
    valid = [setting for setting in extreme if defect(setting) is None]
    settings = [
        {**setting, ALPHA: 1.7, LAM: 1.0} if variable == Y else setting for setting in ordinary + valid
    ]

    cdf = formula
    if family.baseline is not None:
        cdf = 1 - formula**ALPHA if family.declaration.construction == "inverted" else formula**ALPHA
    probes = Probes([{**setting, variable: value} for setting in settings for value in grid])
    tails = zip(probes.exact(formula), probes.exact(1 - formula), strict=True)
    kept = [i for i, both in enumerate(tails) if all(t.known and t.value > _SMALLEST_TAIL for t in both)]
    if not kept:
        raise DeclarationError("The formula is not a continuous CDF: it jumps from 0 to 1.")
    ends = [
        Probes([{**settings[0], variable: v} for v in side])
        for side in ([*grid[3::-1], *low], [*grid[-7:], *high])
    ]
    restricted = any(defects) or len(valid) < len(extreme)
    return Survey(family, variable, cdf, support, restricted, settings, probes.only(kept), (ends[0], ends[1]))


def _refusal(family: Family, defects: list[str]) -> str:
    """A wrong limit is the defect that is left once the parameters' values are sensible."""
    limits = [defect for defect in defects if defect.startswith("it tends")]
    subject = "The formula is not a CDF" if family.baseline is None else "G is not a CDF on (0, inf)"
    message = f"{subject}: {(limits or defects)[0]}."
    starts_late = "no real" in defects[0] or (defects[0].startswith("it is -") and not limits)
    if starts_late and family.baseline is None and family.threshold is None:
        message += " If it starts at a parameter, name that with threshold=."
    if re.search(r"\.\d{3}", family.declaration.formula):
        message += " Decimals are read exactly, so write a rounded constant in full, as 1/3 or 2/pi."
    return message


def _abscissae(support: str) -> tuple[list[Any], list[Any], list[Any]]:
    """The grid in increasing order, and the far points beyond its lower and upper ends, nearest first."""
    far = [context(EXACT_BITS).mpf(10) ** exponent for exponent in _FAR]
    if support != "real":
        return [*GRID, *_LARGE], [1 / value for value in far], far
    half = [*GRID[6:], *_LARGE]
    return [*(-value for value in reversed(half)), *half], [-value for value in far], far


def _ordinary_settings(parameters: list[sympy.Symbol]) -> Iterator[Point]:
    """All above 1, all below 1, then mixed. The values are irregular, so that none is a special case."""
    draws = random.Random(len(parameters))
    above, below = (1.15, 2.6), (0.35, 0.85)
    for trial in itertools.count():
        setting = {}
        for index, parameter in enumerate(parameters):
            if trial < 4:
                span = (above, below)[(trial + index * (trial > 1)) % 2]
            else:
                span = draws.choice([above, below, (0.03, 0.3), (3.0, 9.0)])
            value = round(draws.uniform(*span), 4)
            negative = not parameter.is_positive and (trial == 3 or (trial > 3 and draws.random() < 0.5))
            setting[parameter] = -value if negative else value
        yield setting


def _extreme_settings(base: Point) -> Iterator[Point]:
    """Each parameter in turn very small and large, which is where coefficients start to cancel."""
    for parameter in base:
        for value in (1.3e-7, 59.0) if parameter.is_positive else (1.3e-7, -0.43, 7.1):
            yield {**base, parameter: value}


def _defect(points: list[Any], values: list[Estimate], variable: sympy.Symbol) -> str | None:
    """What keeps `values`, at increasing points, from being those of a CDF."""
    label = {"_excess": "x - threshold", "_x": "x"}.get(variable.name, variable.name)
    others = ", ".join(f"{p} = {value:g}" for p, value in points[0].items() if p != variable)
    given = f" (with {others})" if others else ""

    def at(point: Point) -> str:
        return f"{label} = {context(53).nstr(context(53).mpf(point[variable]), 4)}"

    for point, estimate in zip(points, values, strict=True):
        if 0.02 < abs(point[variable]) < 2 and not context(200).isfinite(estimate.value):
            return f"it has no real value at {at(point)}{given}"
    usable = [
        (point, float(estimate.value))
        for point, estimate in zip(points, values, strict=True)
        if (estimate.error < -30 or estimate.known) and estimate.value == estimate.value
    ]
    if len(usable) < 3:
        return f"it cannot be evaluated{given}"
    if usable[0][1] > 0.99 and usable[-1][1] < 0.01:
        return f"it falls from 1 to 0{given}, as a survival function does; give 1 minus it"
    for point, value in sorted(usable, key=lambda pair: abs(context(53).log(abs(pair[0][variable])))):
        if not -1e-9 <= value <= 1 + 1e-9:
            return f"it is {value:.10g} at {at(point)}{given}, outside [0, 1]"
    for (before, earlier), (after, later) in itertools.pairwise(usable):
        if later < earlier - 1e-9:
            return f"it decreases between {at(before)} and {at(after)}{given}"
    for outer, inner, limit, way in ((0, 1, 0, "goes to 0"), (-1, -2, 1, "grows")):
        point, value = usable[outer]
        settled = point is points[outer] or abs(value - usable[inner][1]) < 1e-6 * abs(value - limit)
        creeping = abs(value - limit) < 1e-3 * abs(usable[inner][1] - limit)  # as a power of log(x) does
        if settled and not creeping and abs(value - limit) > (1e-9 if limit else 1e-50):
            return f"it tends to {value:.10g}, not {limit}, as {label} {way}{given}"
    first, second = values[:2]
    if first.known and second.known and abs(first.value - second.value) < 1e-6 * first.value:
        return f"it tends to {context(53).nstr(first.value, 4)}, not 0, as {label} goes to 0{given}"
    return None
