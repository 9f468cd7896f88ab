"""Each formula here is from a textbook or worked out by hand, not taken from the generator."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy

import gifam

GIED_PDF = "alpha/(lam*x**2)*exp(-1/(lam*x))*(1 - exp(-1/(lam*x)))**(alpha - 1)"
GE_MOMENT = "alpha*lam**r*factorial(r)*sum((-1)**j*binomial(alpha - 1, j)/(j + 1)**(r + 1), (j, 0, oo))"
SPACING = "exp(-rate*x_prev) - exp(-rate*x)"

TEXTBOOK = [
    ("gied", GIED_PDF, "density", ()),
    ("weibull", "1 - exp(-(t/scale)^shape)", "F", ()),
    ("weibull", "shape/scale*(x/scale)^(shape - 1)", "hazard rate", ()),
    ("weibull", "(x/scale)^shape*log(x/scale)", "cumhazard", "shape"),
    ("inverse_weibull", "alpha*x^(-alpha - 1)/theta", "reversed_hazard", ()),
    ("gied", "-1/(λ*log(1 - (1 - u)^(1/α)))", "quantile", ()),
    ("gied", "1/(lam^2*log(1 - (1 - p)^(1/alpha)))", "quantile", "lambda"),
    ("lognormal", "exp(r*mu + r^2*sigma^2/2)", "moment", ()),
    ("loglogistic", "scale*pi/shape/sin(pi/shape)", "mean", ()),
    ("generalized_exponential", GE_MOMENT, "moment", ()),
    ("gamma", "2/sqrt(shape)", "skewness", ()),
    ("lognormal", "mu + 1/2 + log(sigma*sqrt(2*pi))", "entropy", ()),
    ("exponential", "log(q)/(q - 1) - log(rate)", "renyi_entropy", ()),
    ("exponential", "k*binomial(n, k)*rate*exp(-rate*x*(n - k + 1))*F(x)^(k - 1)", "order_statistic", ()),
    ("exponential", "n*log(rate) - rate*sum(x_i)", "loglik", ()),
    ("gamma", "log(rate*x) - digamma(shape)", "logpdf", "shape"),
    (
        "gamma",
        "integral(log(s)*s^(shape - 1)*exp(-s), (s, rate*x, oo))/uppergamma(shape, rate*x) - psi(shape)",
        "logsf",
        "shape",
    ),
    ("exponential", f"(x*exp(-rate*x) - x_prev*exp(-rate*x_prev))/({SPACING})", "log_spacing", "rate"),
    ("exponential", "2*sum((F(x_i) - i/(n + 1))*x_i*exp(-rate*x_i))", "squared_error", "rate"),
    ("gamma", "n*polygamma(1, shape)", "expected_information", ("shape", "shape")),
    ("weibull", "((1 - EulerGamma)^2 + pi^2/6)/shape^2", "fisher_information", ("shape", "shape")),
    ("weibull", "(sum(x^shape)/n)^(1/shape)", "mle", "scale"),
    ("exponential", "3/(x1 + x2 + x3)", "mle", "rate"),
    ("exponential", "Var(rate)*t^2*exp(-2*rate*t)", "delta_variance(R(t))", ()),
    ("exponential", "rate^2/n", "asymptotic_variance(rate)", ()),
    ("gihd", "-G1/(lam^2*x*G0)", "logpdf", ("alpha", "lam")),
]


@pytest.mark.parametrize(
    ("model", "formula", "of", "wrt"), TEXTBOOK, ids=[f"{c[0]}-{c[2]}" for c in TEXTBOOK]
)
def test_a_textbook_formula_passes_and_a_slip_of_1e_9_does_not(model, formula, of, wrt):
    right = gifam.audit(model, formula, of=of, wrt=wrt, proof_seconds=0)
    assert right.correct is True
    assert right.witness is None
    assert right.kernel_error < 1e-9
    wrong = gifam.audit(model, f"({formula})*(1 + 1e-9)", of=of, wrt=wrt)
    assert wrong.correct is False
    assert wrong.witness.relative_error == pytest.approx(1e-9, rel=1e-3)


@pytest.mark.parametrize(
    "fault",
    ["*(1 + exp(-1e6/x))", " + 1e-20*exp(-1000*x)", "*(1 + 1e-9*(alpha - 1))", "*(1 + Max(0, x - 1e5))"],
)
def test_a_fault_in_one_tail_or_away_from_alpha_1_is_caught(fault):
    assert gifam.audit("gied", GIED_PDF + fault, of="pdf").correct is False


@pytest.mark.parametrize(
    ("formula", "of"),
    [
        (GIED_PDF + " + 1e200*(sin(x)^2 + cos(x)^2 - 1)", "pdf"),
        (GIED_PDF + " + cosh(x)^2 - sinh(x)^2 - 1", "pdf"),
        ("alpha*log(exp(1/(lam*x)) - 1) - alpha/(lam*x)", "logsf"),
    ],
)
def test_a_badly_conditioned_formula_is_not_accused(formula, of):
    assert gifam.audit("gied", formula, of=of, proof_seconds=0).correct is True


@pytest.mark.parametrize("formula", ["log(-x)", "sqrt(-alpha)", "1/(x - x)", "1/(sin(x)^2 + cos(x)^2 - 1)"])
def test_a_formula_without_a_value_is_undecided(formula):
    verdict = gifam.audit("gied", formula, of="pdf")
    assert verdict.correct is None
    assert verdict.notes
    assert not verdict


def test_an_infinite_mean_is_undecided():
    verdict = gifam.audit("ied", "1/lam", of="mean")
    assert verdict.correct is None
    assert "infinite" in verdict.notes[0]


def test_a_divergent_series_is_wrong():
    series = "1/rate * sum((-1)^j*factorial(j)/rate^j, (j, 0, oo))"
    verdict = gifam.audit("exponential", series, of="E(1/(1 + x))")
    assert verdict.correct is False
    assert "diverges" in str(verdict.witness)
    assert verdict.to_dict()["witness"]["claimed"] is None


def test_the_verdict_says_whether_there_is_a_proof():
    proved = gifam.audit("gied", GIED_PDF, of="pdf", proof_seconds=30)
    numerical = gifam.audit("gied", GIED_PDF, of="pdf", proof_seconds=0)
    assert (proved.proved, numerical.proved) == (True, False)
    assert "Symbolic proof" in str(proved)
    assert "Numerical only" in str(numerical)


def test_the_witness_can_be_checked_independently():
    witness = gifam.audit("gied", "alpha/(lam*x**2)*exp(-1/(lam*x))", of="pdf").witness
    alpha, lam, x = (witness.point[name] for name in ("alpha", "lam", "x"))
    true = mpmath.diff(lambda t: 1 - (1 - mpmath.exp(-1 / (lam * t))) ** alpha, x)
    assert witness.expected == pytest.approx(float(true), rel=1e-12)
    assert witness.claimed == pytest.approx(
        alpha / (lam * x**2) * float(mpmath.exp(-1 / (lam * x))), rel=1e-12
    )


@pytest.mark.parametrize(
    ("formula", "of", "wrt"),
    [("n", "loglik", ("scale", "scale")), ("1", "moment", ()), ("Var(shape)", "delta_variance", ())],
)
def test_the_true_formula_passes_its_own_audit(formula, of, wrt):
    verdict = gifam.audit("weibull", formula, of=of, wrt=wrt)
    assert verdict.correct is False
    assert not verdict.expected.has(sympy.Integral)
    assert gifam.audit("weibull", str(verdict.expected), of=of, wrt=wrt, proof_seconds=0).correct is True


@pytest.mark.parametrize(
    ("formula", "of", "words"),
    [
        ("log(shape/scale) + (shape - 1)*log(x/scale) + (x/scale)^shape", "logpdf", "wrong sign"),
        ("2*shape/scale*(x/scale)^(shape - 1)", "hazard", "factor `2` does not belong"),
        ("exp(-(x/scale)^(shape - 1))", "sf", "exponent of `x/scale` should be `shape`"),
        ("log(shape) - shape*log(scale) + (shape - 1)*log(x)", "logpdf", "is missing"),
        ("log(scale) - 0.5772/shape", "E(log(x))", "`0.5772` stands for `EulerGamma`"),
        ("scale*(-log(u))^(1/shape)", "quantile", "`u` should be `1 - u`"),
    ],
)
def test_a_simple_slip_is_named(formula, of, words):
    assert words in gifam.audit("weibull", formula, of=of).slip


def test_a_dropped_n_is_a_fault_only_for_the_sample():
    assert gifam.audit("gied", "-1/alpha**2", of="logpdf", wrt=("alpha", "alpha")).correct is True
    assert "`n` is missing" in gifam.audit("gied", "-1/alpha**2", of="loglik", wrt=("alpha", "alpha")).slip


@pytest.mark.parametrize(
    ("formula", "correct"),
    [
        ("sum(x^shape) = n*scale^shape", True),
        ("(sum((x/scale)^shape) - n)/(shape - 1) = 0", True),
        ("(sum((x/scale)^shape) - n)*sum(x) = 0", True),
        ("(shape - 1)*(sum((x/scale)^shape) - n) = 0", False),
        ("x*((x/scale)^shape - 1) = 0", False),
        ("sum(x^shape) = (n - 1)*scale^shape", False),
        ("0", False),
    ],
)
def test_an_estimating_equation_may_differ_by_a_non_zero_factor(formula, correct):
    assert gifam.audit("weibull", formula, of="estimating_equation", wrt="scale").correct is correct


def test_a_log_likelihood_may_drop_its_constant_if_it_says_so():
    formula = "n*log(shape/scale^shape) + shape*sum(log(x)) - sum((x/scale)^shape)"
    assert gifam.audit("weibull", formula, of="loglik").correct is False
    assert gifam.audit("weibull", formula, of="loglik", up_to="constant").correct is True


def test_assumptions_narrow_a_claim():
    assert gifam.audit("weibull", "scale", of="mean").correct is False
    assert gifam.audit("weibull", "scale", of="mean", assume={"shape": 1}).correct is True


def test_a_declared_model_with_a_threshold():
    model = gifam.from_cdf("1 - exp(-(x - t0)/s)", threshold="t0")
    verdict = gifam.audit(model, "t0 + s", of="mean")
    assert verdict.correct is True
    assert verdict.kernel_error < 1e-9


def test_a_kernel_that_disagrees_is_reported(monkeypatch):
    loglik = gifam.Model.loglik
    monkeypatch.setattr(gifam.Model, "loglik", lambda *arguments: loglik(*arguments) + 1e-3)
    with pytest.warns(gifam.AccuracyWarning, match="compiled kernel"):
        assert gifam.audit("gied", GIED_PDF, of="pdf").kernel_error == pytest.approx(1e-3, rel=0.01)


def test_threads_give_the_same_verdicts():
    formulas = [GIED_PDF, GIED_PDF + "*(1 + 1e-9)"] * 2
    with ThreadPoolExecutor(4) as pool:
        verdicts = list(pool.map(lambda formula: gifam.audit("gied", formula, of="pdf"), formulas))
    assert [verdict.correct for verdict in verdicts] == [True, False] * 2


def test_a_verdict_pickles_and_is_strict_json():
    verdict = gifam.audit("gied", "n/alpha^2", of="loglik", wrt="lam lam", data="bearings")
    assert pickle.loads(pickle.dumps(verdict)).to_dict() == verdict.to_dict()
    assert json.loads(json.dumps(verdict.to_dict(), allow_nan=False))["verdict"] == "wrong"
    assert r"\lambda" in verdict.latex


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("alpah*x", {}, "Did you mean alpha"),
        ("x +", {}, "column 4"),
        ("__import__('os')", {}, "Python code"),
        ("factorial(10**9)", {}, "too large"),
        ("x*t", {}, "same variable"),
        ("x", {"of": "pdff"}, "Did you mean 'pdf'"),
        ("x", {"wrt": "beta"}, "'beta'"),
        ("x", {"of": "score"}, "needs 1 name"),
        ("n/alpha + log(x)", {"of": "loglik"}, "outside any sum"),
        ("sum(x)", {}, "whole sample"),
        ("sum(x, i, 1)", {"of": "loglik"}, "limits"),
        ("a", {"define": {"a": "b", "b": "a"}}, "circle"),
        ("a", {"define": {"a": "1 +"}}, "definition of a"),
        ("x", {"assume": {"alpha": -1}}, "must be positive"),
        ("x", {"data": gifam.Sample.type2([1, 2], 5)}, "complete sample"),
        ("x", {"proof_seconds": -1}, "proof_seconds"),
        (None, {}, "must be text"),
    ],
)
def test_bad_input_is_named(formula, options, words):
    with pytest.raises(gifam.InputError, match=words):
        gifam.audit("gied", formula, **{"of": "pdf", **options})
