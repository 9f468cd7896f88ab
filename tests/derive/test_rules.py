"""Each rewrite rule, series and primitive is an identity, checked at sampled points at high precision."""

import mpmath
import pytest
import sympy

from gifam.derive import primitives, rules
from gifam.derive.asymptotics import End
from gifam.derive.parse import parse
from gifam.derive.probes import Probes, apply, context
from gifam.derive.series import expansions

y, a = sympy.symbols("y a", positive=True)

EXAMPLES = {
    rules.simpler_fraction: ["1 - y/(1 + y)", "1 - (1 - exp(-y))/(1 + exp(-y))"],
    rules.factorings: ["1 - (1 - exp(-a*y))^2", "y^a/(1 + y) + y^(2*a - 1)", "sqrt(1 + y) - 1/sqrt(1 + y)"],
    rules.other_tail: [
        "1 - erf(y)",
        "2*Phi(y) - 1",
        "1 - gammainc(a, y)",
        "1 - gammaincc(a, y)",
        "pi/2 - atan(y)",
    ],
    rules.function_difference: ["1 - cos(exp(-y))", "1 - sin(pi/2*exp(-y))", "log(2) - log(1 + exp(-y))"],
    rules.shifted_angle: ["cos(pi/2*exp(-y))", "tan(exp(-y))", "asin(exp(-y))", "acos(exp(-y))"],
    rules.log1p_gap: ["y - log(1 + y/(1 + a))", "log(1 + a + y) - log(1 + a) - y"],
    rules.dominant_term_out: ["log(1 + y^2) - 2*log(y)"],
    rules.merged_logs: ["log(2) - log(1 + exp(-y))", "2*log(1 + y) - log(1 + y^2)"],
    rules.deviations: ["1 - a*exp(-y) - (1 - a)*exp(-2*y)"],
}
EXAMPLES[rules.other_tail] += ["pi/2 + atan(log(y))", "pi/2 - asin(exp(-y))", "pi/2 - acos(exp(-y))"]
EXAMPLES[rules.function_difference] += ["1 - tan(pi/4*exp(-y))", "pi/4 - atan(exp(-y))"]


def probes_at(values):
    return Probes([{y: value, a: 0.37} for value in values])


SCENE = rules.Scene(
    y,
    probes_at([1e-20, 1e-3, 0.4, 1.7, 9.0]),
    (End(y, probes_at([1e-3, 1e-5, 1e-9, 1e-17, 1e-100])), End(y, probes_at([9.0, 60.0, 1e3, 1e17, 1e100]))),
)


def read(text):
    return parse(text, {"y": y, "a": a}.get)


def test_every_rule_has_an_example():
    assert set(EXAMPLES) == set(rules.RULES)


@pytest.mark.parametrize(
    ("rule", "text"), [(rule, text) for rule, texts in EXAMPLES.items() for text in texts]
)
def test_a_rule_rewrites_without_changing_the_value(rule, text):
    expr = read(text)
    forms = [form for form in rule(expr, SCENE) if form != expr]
    assert forms
    for form in forms:
        for new, old in zip(SCENE.probes.exact(form), SCENE.probes.exact(expr), strict=True):
            assert abs(new.value / old.value - 1) < 1e-100


@pytest.mark.parametrize(
    "text",
    [
        "1 - (1 + y)*exp(-y)",
        "erf(y) - 2*y*exp(-y^2)/sqrt(pi)",
        "y - sin(y)",
        "(1 + y)^a - 1 - a*y",
        "1 - y*log(1 + 1/y)",
    ],
)
def test_a_series_converges_to_its_sum(text):
    expr = read(text)
    [series] = expansions(expr, SCENE)
    terms = (c * series.small ** (series.lead + series.step * j) for j, c in enumerate(series.coefficients))
    near = probes_at([1e-3 if series.small.subs(y, 2) > 1 else 1e3])
    assert abs(near.exact(series.factor * sum(terms))[0].value / near.exact(expr)[0].value - 1) < 1e-30


@pytest.mark.parametrize(
    "expr",
    [
        *(getattr(primitives, name)(y) for name in ("Exp", "Log", "Expm1", "Log1p", "Log1pGap", "Magnitude")),
        primitives.Decay(y),
        primitives.Rise(y),
        *(getattr(primitives, name)(y - 2) for name in ("LogRise", "RiseSlope", "Softplus", "LogNormalCdf")),
        *(
            getattr(primitives, name)(y - 2)
            for name in ("Logistic", "LogisticTail", "AtanOfExp", "AsinhOfExp")
        ),
        primitives.LogAddExp(y, a),
        primitives.LogAddExp(a, y),
        *(primitives.LogGammaTail(a, y, upper, order) for upper in (0, 1) for order in (0, 1)),
    ],
    ids=str,
)
def test_a_primitives_derivative_rule_matches_its_definition(expr):
    position = next(i for i, argument in enumerate(expr.args) if argument.has(y))
    probes, step = Probes([{y: value, a: 0.37} for value in (0.2, 2.6)], 120), context(120).mpf(2) ** -35
    for index, rule in enumerate(probes.exact(expr.fdiff(position + 1))):
        arguments = [probes.exact(argument)[index].value for argument in expr.args]
        up, down = ([v + way * step * (i == position) for i, v in enumerate(arguments)] for way in (1, -1))
        assert mpmath.almosteq(rule.value, (apply(expr, up) - apply(expr, down)) / (2 * step), 1e-15)
