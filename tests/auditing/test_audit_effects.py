"""The exponential model has closed forms: the estimate is n/sum(x), with the variance rate**2/n."""

import math

import pytest

import gifam

DATA = [1.0, 2.0, 3.0, 10.0]
RATE, ERROR = 0.25, 0.125


def effects(formula, **options):
    verdict = gifam.audit("exponential", formula, data=DATA, **options)
    return {effect.name: (effect.claimed, effect.expected) for effect in verdict.effects}


@pytest.mark.parametrize(
    ("formula", "of"),
    [
        ("-4*n/rate^2", "loglik"),
        ("-4/rate^2", "logpdf"),
        ("4*n/rate^2", "observed_information"),
        ("4/rate^2", "expected_information"),
    ],
)
def test_four_times_the_information_halves_the_standard_error(formula, of):
    found = effects(formula, of=of, wrt=("rate", "rate"))
    assert found["standard error of rate"] == pytest.approx((ERROR / 2, ERROR))
    claimed, true = found["95% Wald interval for rate"]
    assert claimed == pytest.approx((RATE - 0.97998 * ERROR, RATE + 0.97998 * ERROR), rel=1e-5)
    assert true[1] == pytest.approx(RATE + 1.959964 * ERROR)


def test_a_wrong_sign_leaves_no_standard_error():
    claimed, true = effects("n/rate^2", of="hessian", wrt="rate")["standard error of rate"]
    assert math.isnan(claimed)
    assert true == pytest.approx(ERROR)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("(n - 1)/rate - sum(x) = 0", {"of": "loglik", "wrt": "rate"}),
        ("(n - 1)*log(rate) - rate*sum(x)", {"of": "loglik"}),
        ("(n - 1)/sum(x)", {"of": "mle", "wrt": "rate"}),
    ],
)
def test_a_wrong_equation_moves_the_estimate(formula, options):
    assert effects(formula, **options)["estimate of rate"] == pytest.approx((3 / 16, RATE))


def test_an_equation_without_a_root_gives_no_estimate():
    assert math.isnan(effects("n/rate + sum(x)", of="score")["estimate of rate"][0])


def test_a_wrong_delta_variance_changes_the_interval_of_its_target():
    found = effects("Var(rate)/rate^2", of="delta_variance(1/rate)")
    assert found["standard error of the target"] == pytest.approx((ERROR / RATE, ERROR / RATE**2))


def test_other_claims_show_their_value_at_the_estimates():
    assert list(effects("rate", of="mean").values()) == [pytest.approx((RATE, 1 / RATE))]
