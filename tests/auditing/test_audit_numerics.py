"""The evaluator, the time limit and the prover, against mpmath and closed forms."""

import sys
import threading

import mpmath
import pytest
import sympy

from gifam.auditing import balls, nodes
from gifam.auditing.deadline import attempt
from gifam.auditing.integrals import closed
from gifam.auditing.precision import Diverges, precision
from gifam.auditing.proof import _is_zero

s = sympy.Symbol("s", positive=True)
j = sympy.Symbol("j", integer=True, nonnegative=True)
a, b = sympy.Rational(13, 10), sympy.Rational(2, 5)
oo = sympy.oo


def evaluate(expr):
    with precision(768):
        return balls.Program(expr)({})


ONE = "erf erfc erfi erfinv gamma loggamma Ei LambertW asin acos atanh acot asech acsch factorial harmonic"
TWO = "binomial beta rf expint besselk besseli zeta polylog"
FUNCTIONS = [
    *(getattr(sympy, name)(b, evaluate=False) for name in ONE.split()),
    *(getattr(sympy, name)(a, b, evaluate=False) for name in TWO.split()),
    sympy.polygamma(2, a),
    sympy.LambertW(-b / 2, -1),
    *(
        kind(0, shape, shape * ratio)
        for kind in (nodes.LowerGamma, nodes.UpperGamma)
        for shape in (a, 660 * a)
        for ratio in (b, a, 30)
    ),
]


@pytest.mark.parametrize("expr", FUNCTIONS, ids=str)
def test_special_functions_match_mpmath(expr):
    value = evaluate(expr)
    with mpmath.workdps(40):
        exact = mpmath.mpf(nodes.readable(expr).evalf(40))
        assert abs(mpmath.mpf(value.mid().str(35, radius=False)) / exact - 1) < 1e-30


@pytest.mark.parametrize(
    ("expr", "exact"),
    [
        (sympy.Integral(s ** (-sympy.Rational(9, 10)) * sympy.exp(-s), (s, 0, oo)), sympy.gamma(b / 4)),
        (sympy.Integral((1 + s) ** -a, (s, 0, oo)), 1 / (a - 1)),
        (sympy.Integral(sympy.exp(-s / 10**30), (s, 0, oo)), sympy.Integer(10) ** 30),
        (sympy.Integral(sympy.log(s) / sympy.sqrt(s), (s, 0, 1)), sympy.Integer(-4)),
        (sympy.Sum((j + 1) ** -a, (j, 0, oo)), sympy.zeta(a)),
        (sympy.Sum((-1) ** j / (j + 1), (j, 0, oo)), sympy.log(2)),
        (sympy.Sum(200**j / sympy.factorial(j), (j, 0, oo)), sympy.exp(200)),
    ],
    ids=str,
)
def test_integrals_and_series_enclose_their_closed_forms(expr, exact):
    value = evaluate(expr)
    assert value.overlaps(evaluate(exact))
    assert value.rel_accuracy_bits() > 45


@pytest.mark.parametrize("term", [1 / (j + 1), (-1) ** j, sympy.factorial(j) * (-b) ** j], ids=str)
def test_divergence_is_recognised(term):
    with pytest.raises(Diverges):
        evaluate(sympy.Sum(term, (j, 0, oo)))


def test_a_divergent_integral_has_no_value():
    assert not evaluate(sympy.Integral(1 / (1 + s), (s, 0, oo))).is_finite()


@pytest.mark.parametrize(
    "integrand",
    [s**-3 * sympy.log(s) ** 2 * sympy.exp(-2 * s**-a), s**b * sympy.log(s) / (2 + s**2) ** a],
    ids=str,
)
def test_closed_forms_match_quadrature(integrand):
    integral = sympy.Integral(integrand, (s, 0, oo))
    assert not closed(integral).has(sympy.Integral)
    assert evaluate(closed(integral)).overlaps(evaluate(integral))


def test_the_prover_proves_only_what_is_true():
    p = sympy.Symbol("p", positive=True)
    left, right = (1 - sympy.exp(-s)) ** p, (sympy.exp(s) - 1) ** p * sympy.exp(-p * s)
    assert _is_zero(left - right)
    assert not _is_zero(left - right * (1 + sympy.Rational(1, 10**40)))
    assert not _is_zero((-1) ** j - 1)
    assert not _is_zero((1 - s) ** j - (s - 1) ** j)


def test_the_time_limit_works_in_any_thread_and_leaves_nothing_behind():
    def forever():
        while True:
            sympy.expand((s + sympy.Dummy()) ** 5)

    seen = []

    def run():
        before = sys.gettrace()
        seen.extend([attempt(0.05, forever), sys.gettrace() is before, threading.active_count()])

    count = threading.active_count()
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(60)
    assert seen == [None, True, count + 1]
    assert attempt(30, lambda: sympy.expand((s + 1) ** 2)) == s**2 + 2 * s + 1
