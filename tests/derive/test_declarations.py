"""What can be typed, and what is refused."""

import re

import pytest
import sympy

import gifam
from gifam.derive.parse import parse

y, a, theta = sympy.symbols("y a theta")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1-y^2", 1 - y**2),
        ("-y**2", -(y**2)),
        ("y^-a^2", y ** -(a**2)),
        ("1 − e^(−y)", 1 - sympy.exp(-y)),
        ("ln(y) + 0.1", sympy.log(y) + sympy.Rational(1, 10)),
        ("2y(1+y)", 2 * y * (1 + y)),
        ("(1+θy)exp(-y²)", (1 + theta * y) * sympy.exp(-(y**2))),
        ("2/π × arctan(√y)", 2 / sympy.pi * sympy.atan(sympy.sqrt(y))),
        ("[1 + {y}]", 1 + y),
        ("lambda*beta*gamma*S*N*E*I", sympy.Mul(*sympy.symbols("lambda beta gamma S N E I"))),
    ],
)
def test_spellings(text, expected):
    assert parse(text, sympy.Symbol) == expected


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "empty"),
        ("1 - exp(-y", "never closed (column 8)"),
        ("1 - * y", "found '*' (column 5)"),
        ("1 - epx(-y)", "Unknown function 'epx'"),
        ("1 - exp(-a(1+y))", "write a*(...)"),
        ("1 - exp(-ay)", "write a*y"),
        ("1 - e^-2y", "ambiguous"),
        ("1 - exp(-1/2y)", "ambiguous"),
        ("__import__('os').system('true')", "Python code"),
        ("y.real", "Python code"),
        ("y if y else 1", "Python code"),
        ("1 - exp(-y*9**9**9)", "too large"),
        ("(" * 50 + "y" + ")" * 50, "nested too deeply"),
        ("y+" * 1500 + "y", "too long"),
        ("1 - exp(-" + "-".join(f"a{i}*y^{i}" for i in range(1, 12)) + ")", "the limit is 12"),
        ("1 - exp(-x)", "formula in y"),
        ("1 - exp(-y^alpha)", "another name"),
        ("1/2", "does not depend on y"),
        ("exp(-y)", "survival function"),
        ("y", "outside [0, 1]"),
        ("1 - exp(-y)/2", "tends to 0.5, not 0"),
        ("(1 - exp(-y))*0.999999", "not 1"),
        ("1 - exp(-y)*(1 + sin(9*y)/2)", "not a CDF"),
        ("1 - (1 + 3*y^2)*exp(-y)", "not a CDF"),
        ("sqrt(1 - 1/y)", "no real value"),
        ("1 - exp(-b*y)", "b and lam cannot be told apart"),
        ("1 - (1 + y/s)^-a", "s and lam cannot be told apart"),
        ("(1 - exp(-y))**c", "c and alpha cannot be told apart"),
        ("exp(-y^-k)", "declare the whole CDF"),
        ("(1 - p)*(1 - exp(-y))", "not 1, as y grows"),
        ("0.63662*atan(y)", "rounded constant"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_baseline_is_refused_with_its_cause(formula, message):
    with pytest.raises(gifam.FormulaError, match=re.escape(message)) as caught:
        gifam.inverted(formula)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    "constant",
    ["gamma(1e-300-9)", "uppergamma(1e-300,1)", "gammainc(1e-300,-1)", "exp(-" * 19 + "1" + ")" * 19],
)
def test_an_awkward_constant_is_settled_at_once(constant):
    with pytest.raises(gifam.FormulaError):
        gifam.from_cdf(constant)


def test_parameters_come_in_order_of_appearance_after_the_constructions_own():
    assert gifam.inverted("1 - exp(λ*(1 - exp(y^β)))").parameters == ("alpha", "lam", "lambda", "beta")
    assert gifam.from_cdf("1 - exp(-(x/s)**k)").parameters == ("s", "k")


def test_a_cdf_with_a_spare_parameter_warns_and_needs_one_fixed():
    with pytest.warns(gifam.GifamWarning, match="a and b cannot be told apart"):
        model = gifam.from_cdf("1 - exp(-a*b*x)")
    with pytest.raises(gifam.FormulaError, match="fixed="):
        gifam.fit(model, [1.0, 3.0])
    assert gifam.fit(model, [1.0, 3.0], fixed={"b": 2}).params["a"] == pytest.approx(0.25)


def test_real_and_threshold_must_name_parameters():
    with pytest.raises(gifam.FormulaError, match="'t' is declared real or a threshold"):
        gifam.from_cdf("1 - exp(-x/s)", threshold="t")
    with pytest.raises(gifam.FormulaError, match="threshold="):
        gifam.from_cdf("1 - exp(-((x - t0)/s)**k)")


def test_a_cdf_that_is_negative_below_a_parameter_is_pointed_to_threshold():
    with pytest.raises(gifam.FormulaError, match="threshold="):
        gifam.from_cdf("1 - (xm/x)^a")


def test_a_tail_that_falls_as_a_power_of_log_x_is_a_cdf():
    facts = gifam.from_cdf("1/2 + atan((log(x) - mu)/s)/pi", real=["mu"])._facts
    assert (facts.support, facts.restricted) == ("positive", False)


def test_a_lower_end_that_moves_with_several_parameters_is_refused():
    with pytest.raises(gifam.FormulaError, match="threshold="):
        gifam.from_cdf("exp(-(1 + xi*(x - mu)/s)^(-1/xi))", real=["mu", "xi"])


def test_a_law_on_the_whole_line_is_not_mistaken_when_it_lies_far_from_zero():
    assert gifam.from_cdf("Phi((x - 100)/s)")._facts.support == "real"
