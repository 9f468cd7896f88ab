"""Identities that may remove a cancellation.

A rule yields expressions equal to the one that it is given. It need not know whether they are better: the
stabiliser measures that. To add a rule, write one function, list it in `RULES`, and give it a test.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy

from .algebra import common_factors, fully_factored
from .asymptotics import End
from .primitives import Group, Log1pGap
from .probes import Probes
from .special import GammaP, GammaQ, NormalCdf


@dataclass(frozen=True)
class Scene:
    """What a rule may look at: the variable, sample points, and the two ends of the range."""

    variable: sympy.Symbol
    probes: Probes
    ends: tuple[End, ...]

    def cancelling_ends(self, total: sympy.Expr) -> list[End]:
        return [end for end in self.ends if end.cancels(total)]


Rule = Callable[[sympy.Expr, Scene], Iterator[sympy.Expr]]


def _outer_factors(total: sympy.Expr, kind: type | tuple[type, ...]) -> list[sympy.Expr]:
    """The factors of the terms of `total` that are functions of the given kind."""
    factors = (factor for term in sympy.Add.make_args(total) for factor in sympy.Mul.make_args(term))
    return list(dict.fromkeys(factor for factor in factors if isinstance(factor, kind)))


def _distributed(expr: sympy.Expr) -> sympy.Expr:
    return sympy.expand_mul(expr, deep=False)


def simpler_fraction(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """1 - y/(1 + y) is 1/(1 + y)."""
    for form in factorings(expr, scene):
        binomials = all(len(total.args) == 2 for total in form.atoms(sympy.Add))
        fraction = any(power.base.is_Add and power.exp == -1 for power in _outer_factors(expr, sympy.Pow))
        if sympy.count_ops(form) <= sympy.count_ops(expr) + 1 or (fraction and binomials):
            yield form


def factorings(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """Over a common denominator, with common factors pulled out, or multiplied out."""
    if expr.is_Add:
        yield from (fully_factored(expr), common_factors(expr), _distributed(expr))


def other_tail(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """1 - erf(z) is 2*Phi(-sqrt(2)*z), 1 - P(a, z) is Q(a, z), pi/2 - atan(z) is atan(1/z)."""
    root, half_pi = sympy.sqrt(2), sympy.pi / 2
    forms: dict[type, list[Callable[..., sympy.Expr]]] = {
        sympy.erf: [lambda z: 1 - 2 * NormalCdf(-root * z), lambda z: 2 * NormalCdf(root * z) - 1],
        NormalCdf: [lambda z: 1 - NormalCdf(-z), lambda z: (1 + sympy.erf(z / root)) / 2],
        GammaP: [lambda a, z: 1 - GammaQ(a, z)],
        GammaQ: [lambda a, z: 1 - GammaP(a, z)],
        sympy.asin: [lambda z: half_pi - sympy.acos(z)],
        sympy.acos: [lambda z: half_pi - sympy.asin(z)],
        sympy.atan: [
            lambda z: half_pi - 2 * sympy.atan(sympy.exp(-sympy.asinh(z))),
            lambda z: 2 * sympy.atan(sympy.exp(sympy.asinh(z))) - half_pi,
        ],
    }
    functions = _outer_factors(expr, tuple(forms)) if expr.is_Add else []
    if all(f.func == sympy.atan and scene.probes.sign(f.args[0]) > 0 for f in functions):
        forms[sympy.atan] = [lambda z: half_pi - sympy.atan(1 / z)]
    for choice in (0, -1) if functions else ():
        form = expr.xreplace({f: forms[f.func][choice](*f.args) for f in functions})
        opened = sympy.Add(*map(_distributed, sympy.Add.make_args(form)))  # the constants may now cancel
        yield opened if len(sympy.Add.make_args(opened)) < len(expr.args) else _distributed(form)


def function_difference(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """f(z) - f(a) as a product with a function of z - a, where z tends to a."""
    sin, cos = sympy.sin, sympy.cos
    differences: dict[type, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
        sin: lambda z, a: (
            -2 * sin((z - a) / 2) ** 2 if sin(a) == 1 else 2 * cos((z + a) / 2) * sin((z - a) / 2)
        ),
        cos: lambda z, a: -2 * sin((z + a) / 2) * sin((z - a) / 2),
        sympy.tan: lambda z, a: sin(z - a) / (cos(z) * cos(a)),
        sympy.atan: lambda z, a: sympy.atan((z - a) / (1 + z * a)),
        sympy.log: lambda z, a: sympy.log(1 + Group(z - a) / a),
    }
    functions = [f for f in _outer_factors(expr, tuple(differences)) if f.has(scene.variable)]
    if not expr.is_Add or len(functions) != 1:
        return
    [function], mark = functions, sympy.Dummy()
    for end in scene.cancelling_ends(expr):
        at = end.limit(function.args[0])
        weight = expr.xreplace({function: mark}).diff(mark)
        if at is None or at.is_infinite or weight.has(mark):
            continue
        if scene.probes.vanishes(expr.xreplace({function: function.func(at)})):
            yield weight * differences[function.func](function.args[0], at)


def shifted_angle(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """Circular functions in forms that keep their digits at a zero, a pole or a branch point."""
    z = expr.args[0]
    if isinstance(expr, sympy.tan):
        yield sympy.sin(z) / sympy.cos(z)
    elif isinstance(expr, sympy.asin):
        yield sympy.atan(z / sympy.sqrt(1 - z) / sympy.sqrt(1 + z))
    elif isinstance(expr, sympy.acos):
        yield 2 * sympy.atan(sympy.sqrt(1 - z) / sympy.sqrt(1 + z))
    elif isinstance(expr, sympy.sin | sympy.cos):
        for at in (end.limit(z) for end in scene.ends):
            if at is not None and at.is_finite and at != 0 and expr.func(at) == 0:
                yield expr.func(at, evaluate=False).fdiff() * sympy.sin(Group(z - at))


def _logs_of_sums(expr: sympy.Expr) -> list[sympy.Expr]:
    return [f for f in _outer_factors(expr, sympy.log) if f.args[0].is_Add] if expr.is_Add else []


def _merged(logs: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """A sum of multiples of logarithms as weight * log(ratio)."""
    terms = [term.as_independent(sympy.log, as_Add=False) for term in sympy.Add.make_args(logs)]
    weight = terms[0][0]
    if not all(isinstance(logarithm, sympy.log) and (w / weight).is_Rational for w, logarithm in terms):
        return None
    weight *= min(abs(w / weight) for w, _ in terms)
    return weight, sympy.Mul(*(logarithm.args[0] ** (w / weight) for w, logarithm in terms))


def log1p_gap(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """u - log(1 + z) is (u - z) + (z - log(1 + z)), and the first part simplifies exactly."""
    rest, logs = expr.as_independent(sympy.log, as_Add=True)
    merged = _merged(logs) if expr.is_Add and rest != 0 else None
    if merged is None:
        return
    weight, ratio = merged
    for power in (1, -1):
        z = fully_factored(ratio**power - 1)
        if scene.probes.sign(z) > 0 and not z.has(sympy.exp):
            exact = fully_factored(rest + power * weight * z)
            yield (Group(exact) if exact != 0 else 0) - power * weight * Log1pGap(z)


def dominant_term_out(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """log(1 + y**2) - 2*log(y) is log(1 + y**-2)."""
    logs = [f for f in _logs_of_sums(expr) if f.has(scene.variable)]
    for end in scene.cancelling_ends(expr) if logs else ():
        forms = {}
        for logarithm in logs:
            largest = end.dominant(logarithm.args[0])
            if scene.probes.sign(largest) > 0:
                rest = sympy.Add(*(term / largest for term in logarithm.args[0].args))
                forms[logarithm] = sympy.expand_log(sympy.log(largest), force=True) + sympy.log(rest)
        yield _distributed(expr.xreplace(forms))


def merged_logs(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """log(a) - log(b) is log(a/b), which is small where a/b - 1 is."""
    if expr.is_Add and (merged := _merged(expr)):
        yield merged[0] * sympy.log(1 + Group(fully_factored(merged[1] - 1)))


def deviations(expr: sympy.Expr, scene: Scene) -> Iterator[sympy.Expr]:
    """1 - p*a - (1 - p)*b is p*(1 - a) + (1 - p)*(1 - b): each part less its own limit."""
    if not expr.is_Add:
        return
    variable = scene.variable
    for form in dict.fromkeys((expr, _distributed(expr))):
        parts: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
        for term in sympy.Add.make_args(form):
            decays = [f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.exp) and f.has(variable)]
            if term.has(variable):
                parts[sympy.Mul(*decays) if decays else term] += term
        for end in scene.cancelling_ends(expr) if len(parts) > 1 else ():
            groups = []
            for part in parts.values():
                weight, core = common_factors(part).as_independent(variable, as_Add=False)
                limit = end.limit(core)
                if limit is None or limit.is_infinite:
                    break
                groups.append((weight, core - limit))
            else:
                if scene.probes.vanishes(expr - sympy.Add(*(weight * core for weight, core in groups))):
                    yield sympy.Add(*(weight * Group(core) for weight, core in groups))


# Tried before a difference is taken as a ratio, because their results are cheaper to evaluate.
EARLY_RULES: tuple[Rule, ...] = (
    other_tail,
    function_difference,
    shifted_angle,
    simpler_fraction,
    dominant_term_out,
    log1p_gap,
    merged_logs,
)
LATE_RULES: tuple[Rule, ...] = (deviations, factorings)
RULES = EARLY_RULES + LATE_RULES
