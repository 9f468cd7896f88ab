"""Any text gives an expression or a `DeclarationError`, and an expression means what was typed."""

import contextlib
import math
import tracemalloc

import pytest
import sympy
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gifam.derive.declaration import DeclarationError
from gifam.derive.parse import FUNCTIONS, MAX_LENGTH, parse

seeded = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

ATOMS = ["y", "k", "lambda", "θ", "e", "pi", "0", "1", "2", "9", "0.5", "999", "1e300", "1e-300"]
FRAGMENTS = [*ATOMS, *"+-*/^()[]{}, .'√²⁻−×=\\_", "**", "exp(", "log(", "gamma(", "sin", "import", "__", "\n"]


def symbol(name):
    return sympy.Symbol(name, positive=True)


def grown(parts):
    call = st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), parts)
    pair = st.builds("{}({}, {})".format, st.sampled_from(["log", "gammainc", "uppergamma"]), parts, parts)
    return call | pair | st.builds("({}){}({})".format, parts, st.sampled_from("+-*/^"), parts)


def check(formula):
    with contextlib.suppress(DeclarationError):
        expr = parse(formula, symbol)
        assert isinstance(expr, sympy.Expr)
        assert not expr.has(sympy.nan, sympy.zoo, sympy.oo, sympy.I)


@seeded
@given(st.text(max_size=30) | st.lists(st.sampled_from(FRAGMENTS), max_size=15).map("".join))
def test_any_text_gives_an_expression_or_a_declaration_error(formula):
    check(formula)


@seeded
@given(st.recursive(st.sampled_from(ATOMS), grown, max_leaves=6))
def test_any_well_formed_formula_gives_an_expression_or_a_declaration_error(formula):
    check(formula)


# A formula is drawn with its value and the precedence of its last operator, so brackets can be left out.
SUM, PRODUCT, POWER, ATOM = range(4)
POINT = {"y": 1.25, "k": 0.75}


def bracketed(part, least):
    text, _, precedence = part
    return text if precedence >= least else f"({text})"


def joined(left, operator, right):
    a, b = left[1], right[1]
    if operator in ("^", "**"):
        return f"{bracketed(left, ATOM)}{operator}{bracketed(right, POWER)}", a**b, POWER
    level = SUM if operator == " + " else PRODUCT
    value = {" + ": a + b, "*": a * b, "×": a * b, "/": a / b}[operator]
    return f"{bracketed(left, level)}{operator}{bracketed(right, level + 1)}", value, level


def valued(parts):
    moderate = parts.filter(lambda part: 0.05 < part[1] < 20)
    return st.one_of(
        st.builds(joined, moderate, st.sampled_from([" + ", "*", "×", "/", "^", "**"]), moderate),
        moderate.map(lambda part: (f"exp(-{bracketed(part, PRODUCT)})", math.exp(-part[1]), ATOM)),
        moderate.map(lambda part: (f"30 - {bracketed(part, PRODUCT)}", 30 - part[1], SUM)),
        moderate.map(lambda part: (f"log1p[{part[0]}]", math.log1p(part[1]), ATOM)),
    )


LEAVES = [(text, value, ATOM) for text, value in {**POINT, "2": 2.0, ".3": 0.3, "15e-1": 1.5}.items()]


@seeded
@given(st.recursive(st.sampled_from(LEAVES), valued, max_leaves=6))
def test_a_formula_has_the_value_of_ordinary_arithmetic(part):
    formula, value, _ = part
    point = {symbol(name): number for name, number in POINT.items()}
    assert float(parse(formula, symbol).subs(point)) == pytest.approx(value, rel=1e-11)


@pytest.mark.parametrize(
    "formula",
    [
        "9**9**9",
        "(((9^999)^999)^999)^999",
        "(2*y)^(10^9)",
        "exp(10^9*log(2))",
        "gamma(10^9)",
        "1e999999999",
        "9" * MAX_LENGTH,
        "(" * 900 + "y" + ")" * 900,
        "-" * 1900 + "y",
        "y^" * 900 + "y",
        "exp(" * 300 + "y" + ")" * 300,
        "y+" * MAX_LENGTH + "y",
    ],
    ids=lambda formula: formula[:24],
)
def test_a_formula_too_large_to_work_out_is_refused_in_little_memory(formula):
    tracemalloc.start()
    try:
        with pytest.raises(DeclarationError, match=r"too (large|long|deeply)"):
            parse(formula, symbol)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
