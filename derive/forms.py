"""The stable form of each function that a kernel holds, in x and the parameters."""

from dataclasses import dataclass

import sympy

from .asymptotics import End
from .calculus import slope
from .construct import LAM, X
from .invert import HAZARD, closed_form
from .primitives import Exp, IfLess, Log
from .probes import Probes
from .rules import Scene
from .stabilise import Stabiliser
from .survey import Survey
from .unguard import log_complement, unguarded


@dataclass(frozen=True)
class Profile:
    """The logarithm of `tail` ("logsf" or "logcdf") is parameter**power times something free of it.

    Such a parameter has a closed-form estimate given the others, and a conjugate prior.
    """

    parameter: sympy.Symbol
    power: sympy.Rational
    tail: str


@dataclass(frozen=True)
class Forms:
    """`points` maps each quantity to its form, and `quantile` is x as a function of X = -log(1 - p).

    `sums` maps "logpdf" and "logsf" to (rest, linear), both free of a profiled parameter p where that tail
    allows. The quantity is rest + p**power*linear, plus power*log(p) for the density. `quick_sums` are
    cheaper, and either as accurate or not finite.
    """

    points: dict[str, sympy.Expr]
    sums: dict[str, tuple[sympy.Expr, sympy.Expr]]
    quick_sums: dict[str, tuple[sympy.Expr, sympy.Expr]]
    profile: Profile | None
    quantile: sympy.Expr | None


def stable_forms(survey: Survey) -> Forms:
    """Derive log f, log F and log S, each on its own."""
    variable = survey.variable
    stable = Stabiliser(Scene(variable, survey.probes, tuple(End(variable, far) for far in survey.ends)))
    tails = {"logsf": 1 - survey.cdf, "logcdf": survey.cdf}
    profile = _find_profile(survey, stable, tails)
    jacobian = sympy.S.Zero if survey.family.baseline is None else Log(variable) - Log(X)

    if profile is None:
        logs = {name: stable.precise_log(tail) for name, tail in tails.items()}
        density = stable.log(slope(survey.cdf, variable)) + jacobian
        sums, quick = {"logpdf": (density, sympy.S.Zero)}, {}
        if (shortcut := log_complement(tails["logsf"], stable)) is not None:
            quick = {"logsf": (shortcut, sympy.S.Zero)}
        rates = {name: density - stable.log(tail) for name, tail in tails.items()}
    else:
        unit = tails[profile.tail].subs(profile.parameter, 1)
        linear = stable.precise_log(unit)
        rest = stable.log(slope(unit, variable) / unit) + jacobian
        strength = profile.power * Log(profile.parameter)
        logs = {name: stable.precise_log(tail) for name, tail in tails.items()}
        density = rest + strength + logs[profile.tail]
        sums, quick = {"logpdf": (rest, linear), profile.tail: (sympy.S.Zero, linear)}, {}
        if (shortcut := log_complement(unit, stable)) is not None:
            quick_rest = stable.log(slope(unit, variable)) + jacobian - shortcut
            quick = {"logpdf": (quick_rest, shortcut), profile.tail: (sympy.S.Zero, shortcut)}
        rates = {name: density - logarithm for name, logarithm in logs.items()}
    sums = {"logpdf": sums["logpdf"], "logsf": sums.get("logsf", (logs["logsf"], sympy.S.Zero))}
    points = {"logpdf": density, **logs, "loghazard": rates["logsf"], "logreversed": rates["logcdf"]}

    def in_x(name: str, form: sympy.Expr) -> sympy.Expr:
        return _in_x(survey, form, below=sympy.S.Zero if name == "logsf" or form == 0 else -sympy.oo)

    def pair_in_x(name: str, pair: tuple[sympy.Expr, sympy.Expr]) -> tuple[sympy.Expr, sympy.Expr]:
        return in_x(name, pair[0]), in_x("logsf", pair[1])

    quick = {name: pair_in_x(name, quick.get(name, pair)) for name, pair in sums.items()}
    return Forms(
        points={name: in_x(name, form) for name, form in points.items()},
        sums={name: pair_in_x(name, pair) for name, pair in sums.items()},
        quick_sums={name: (unguarded(rest), unguarded(linear)) for name, (rest, linear) in quick.items()},
        profile=profile,
        quantile=_quantile(survey),
    )


def _find_profile(survey: Survey, stable: Stabiliser, tails: dict[str, sympy.Expr]) -> Profile | None:
    family = survey.family
    for parameter in family.parameters:
        if not parameter.is_positive or parameter == family.threshold or not survey.cdf.has(parameter):
            continue
        for name, tail in tails.items():
            if name == "logcdf" and family.threshold is not None:
                continue  # the linear part would be infinite below the threshold
            logarithm = stable.split_log(tail)
            ratio = logarithm.subs(parameter, 2 * parameter) / logarithm
            values = [estimate.value for estimate in survey.probes.exact(ratio) if estimate.known]
            if values and values[0] > 0 and all(abs(value / values[0] - 1) < 1e-18 for value in values):
                exponent = float(values[0].context.log(values[0], 2))
                power = sympy.Rational(exponent).limit_denominator(100)
                if power and abs(power - exponent) < 1e-14:
                    return Profile(parameter, power, name)
    return None


def _in_x(survey: Survey, form: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    """`form` with the survey's variable written out. It is `below` at and under a threshold."""
    family, variable = survey.family, survey.variable
    if family.baseline is not None:
        size = -Log(X) - Log(LAM) if family.declaration.construction == "inverted" else Log(X) - Log(LAM)
        return form.xreplace({Log(variable): size, variable: Exp(size)})
    if family.threshold is None:
        return form.xreplace({variable: X})
    excess = X - family.threshold
    return IfLess(0, excess, form.xreplace({variable: excess}), below) if form != 0 else form


def _quantile(survey: Survey) -> sympy.Expr | None:
    found = closed_form(survey)
    if found is None:
        return None
    solution, probes = found
    setting = survey.settings[0]
    sides = ((1e-5, 1e-9, 1e-17, 1e-40, 1e-100), (9.7, 61.0, 170.0, 500.0, 1e9))
    ends = tuple(End(HAZARD, Probes([{**setting, HAZARD: t} for t in side])) for side in sides)
    stable, family = Stabiliser(Scene(HAZARD, probes, ends)), survey.family
    value = stable.value(solution) if survey.support == "real" else Exp(stable.log(solution))
    if not probes.error(value, solution, floor=int(survey.support == "real")) < 1e-11:
        return None
    if family.baseline is not None:
        inverted = family.declaration.construction == "inverted"
        value = Exp(-Log(LAM) - Log(value) if inverted else Log(LAM) + Log(value))
    if family.threshold is not None:
        value += family.threshold
    return value.xreplace({HAZARD: X})
