"""The promised accuracy. `pytest -m full` runs every baseline in every spelling."""

import numpy as np
import pytest
from scipy import stats

import gifam
from gifam.derive.pipeline import kernel_source
from tests.baselines import BASELINES
from tests.truth import mp_functions, summed_error, true_jets, worst_errors

# One for each way in which a formula cancels.
QUICK = {
    "1-exp(-y^k)",
    "1-(θ+1+θy)/(θ+1)*e^(-θy)",
    "1-(1+y)*exp(-y)",
    "erf(y/sqrt(2))-sqrt(2/pi)*y*exp(-y^2/2)",
    "2/pi*atan(y)",
    "1-exp(lambda*(1-exp(y^beta)))",
    "1-p*exp(-y)-(1-p)*exp(-b*y)",
    "y/sqrt(2+y^2)",
    "sin(pi/2*(1-exp(-y)))",
}
FORMULAS = [
    pytest.param(formula, marks=() if formula in QUICK else pytest.mark.full)
    for spellings in BASELINES.values()
    for formula in spellings
]


def assert_accurate(model, params):
    value, derivative = worst_errors(model, params)
    assert value < 1e-10
    assert derivative < 1e-8


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_baseline_is_accurate_in_both_tails(formula):
    model = gifam.inverted(formula)
    own = np.array(model._facts.example[2:])
    assert_accurate(model, [3.1, 0.02, *(own * 0.8)])
    assert_accurate(model, [0.4, 7.0, *(own if model._facts.restricted else own * 2.1)])


@pytest.mark.parametrize("name", gifam.list_models())
def test_a_built_in_is_accurate_in_both_tails(name):
    model = gifam.model(name)
    size = len(model.parameters)
    assert_accurate(model, [2.7, 0.03, 1.4][:size])
    assert_accurate(model, [0.45, 25.0, 0.6][:size])


def test_a_small_lindley_parameter_keeps_its_digits():
    assert_accurate(gifam.model("gipld"), [1.3, 1e-9, 2.0])
    assert_accurate(gifam.model("lindley"), [1e-12])


@pytest.mark.parametrize("formula", ["1-(1+y)*exp(-y)", "1-(1+y+y^2/2)*exp(-y)"])
def test_a_quick_difference_is_accurate_on_both_sides_of_its_limit(formula):
    model, params = gifam.inverted(formula), [0.8, 1.0]
    assert "unless_below" in kernel_source(model._declaration, "model")
    for y in np.geomspace(1e-4, 0.5, 25):
        truth = true_jets(model, mp_functions(model), params, 1 / y, 90)
        for censored in (0, 1):
            assert summed_error(model, np.log(params), 1 / y, truth, censored).max() < 2e-11


@pytest.mark.parametrize("shape", [1e9, 1e18, 1e60])
@pytest.mark.parametrize(("idle", "active"), [(0, 1), (1, 0)])
def test_a_risk_that_has_vanished_leaves_the_other_as_it_is(shape, idle, active):
    model = gifam.from_cdf("1 - exp(-((x/s0)^k0 + (x/s1)^k1))")
    params = {f"s{idle}": 10, f"k{idle}": shape, f"s{active}": 3, f"k{active}": 1.3}
    x = np.array([0.1, 2.2, 7.0])
    assert model(params).logpdf(x) == pytest.approx(stats.weibull_min.logpdf(x, 1.3, scale=3), rel=1e-13)
    assert model.loglik(x, params) == pytest.approx(
        stats.weibull_min.logpdf(x, 1.3, scale=3).sum(), rel=1e-13
    )


@pytest.mark.parametrize("p", [1e12, 1e30, 1e100])
def test_a_series_is_not_stretched_by_a_huge_first_coefficient(p):
    dist = gifam.inverted("(1-exp(-y))/(1-(1-p)*exp(-y))")(alpha=1, lam=1, p=p)
    y = np.log(p) * np.array([0.2, 0.5, 0.9, 1.0, 1.1])
    truth = stats.logistic(np.log(p - 1))  # which the baseline is, but for a mass of 1/p below zero
    assert dist.logpdf(1 / y) == pytest.approx(truth.logpdf(y) + 2 * np.log(y), rel=1e-10)
    assert dist.logcdf(1 / y) == pytest.approx(truth.logsf(y), rel=1e-10, abs=1e-11)


def test_a_threshold_and_a_real_line_are_accurate():
    assert_accurate(gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0"), [3.0, 2.0, 4.5])
    assert_accurate(gifam.from_cdf("exp(-exp(-(x - mu)/s))", real=["mu"]), [-1.0, 2.0])


@pytest.mark.parametrize(
    ("formula", "real"),
    [
        ("1/2 + atan((x - m)/s)/pi", ["m"]),
        pytest.param("1/2 + (x - m)/(2*sqrt(2*s^2 + (x - m)^2))", ["m"], marks=pytest.mark.full),
        pytest.param(
            "Phi(sqrt(l/x)*(x/m - 1)) + exp(2*l/m)*Phi(-sqrt(l/x)*(x/m + 1))", [], marks=pytest.mark.full
        ),
        pytest.param("(Phi((x - m)/s) - Phi(-m/s))/(1 - Phi(-m/s))", ["m"], marks=pytest.mark.full),
    ],
)
def test_a_whole_cdf_is_accurate_in_both_tails(formula, real):
    assert_accurate(gifam.from_cdf(formula, real=real), [2.5, 1.7])
