import json
import pickle

import numpy as np
import pytest
from scipy import special

import gifam
from gifam.inference.intervals.normal import delta_se

BEARINGS = gifam.dataset("bearings")
Z = 1.959963984540054


@pytest.fixture(scope="module")
def gird():
    return gifam.fit("gird", BEARINGS)


@pytest.fixture(scope="module")
def ridge():
    with pytest.warns(gifam.ConvergenceWarning):
        return gifam.fit("gipld", gifam.dataset("repair_times"))


# From mpmath at 50 digits.
@pytest.mark.parametrize(
    ("model", "fitted", "target", "level", "method", "limits"),
    [
        ("gird", "mle", "alpha", 0.95, "wald", (0.453139352182, 1.62242652395)),
        ("gird", "mle", "lambda", 0.9, "log", (0.0165208131215, 0.026301616934)),
        ("gird", "mle", "R(40)", 0.9, "Wald", (0.636038222732, 0.873792354226)),
        ("gied", "mps", "alpha", 0.95, "log", (1.74367978958, 8.14593037899)),
        ("gied", "mps", "R(40)", 0.95, "wald", (0.632212872466, 0.915908838109)),
    ],
)
def test_limits_match_the_reference(model, fitted, target, level, method, limits):
    assert gifam.fit(model, BEARINGS, fitted).interval(target, level, method) == pytest.approx(
        limits, rel=1e-8
    )


def test_logit_and_log_limits_of_a_probability_follow_their_definitions(gird):
    value, se = 0.754915288479, 0.0722721242785
    assert (gird.estimate("R(40)"), gird.stderr("R(40)")) == pytest.approx((value, se), rel=1e-9)
    reach = np.array([-Z, Z]) * se / value
    assert gird.interval("R(40)") == pytest.approx(special.expit(special.logit(value) + reach / (1 - value)))
    assert gird.interval("R(40)", method="log") == pytest.approx(value * np.exp(reach))


def test_wald_limits_are_not_clipped_but_the_default_stays_in_range():
    fit = gifam.fit("gied", gifam.dataset("glass"))
    assert fit.interval("alpha", method="wald").low < 0 < fit.interval("alpha").low
    assert fit.interval("R(16)", method="wald").high > 1 > fit.interval("R(16)").high
    assert fit.interval("1000 + 1/alpha", 0.999).low > 1000


def test_a_reliability_that_rounds_to_one_keeps_its_uncertainty():
    fit = gifam.fit("weibull", [9.0, 10.0, 11.0])
    assert fit.estimate("R(0.1)") == 1
    assert fit.interval("R(0.1)").low == pytest.approx(1 - fit.interval("F(0.1)").high, abs=1e-15)
    assert fit.interval("R(0.1)").low < 1 - 1e-9


def test_a_standard_error_survives_a_gradient_whose_square_would_not():
    assert delta_se(np.array([[3e200, 4e200], [3e-200, 4e-200]]), np.eye(2)) == pytest.approx(
        [5e200, 5e-200], rel=1e-14, abs=0
    )


@pytest.mark.parametrize("method", ["auto", "wald", "profile", "pivot", "boot-t"])
def test_a_fixed_parameter_is_its_own_interval(method):
    fit = gifam.fit("gied", BEARINGS, fixed={"alpha": 3})
    assert (fit.estimate("alpha"), fit.stderr("alpha"), *fit.interval("alpha", method=method)) == (3, 0, 3, 3)
    assert fit.interval("alpha^2", method=method) == pytest.approx((9, 9))


def test_on_a_boundary_wald_limits_are_withheld_and_the_default_is_the_profile(ridge):
    assert np.isnan(ridge.stderr("beta"))
    with pytest.warns(gifam.ConvergenceWarning, match="no interior optimum"):
        assert np.isnan(ridge.interval("beta", method="wald")).all()
    with pytest.warns(gifam.ConvergenceWarning, match="in doubt"):
        ridge.interval("alpha", method="log")
    assert (ridge.interval("beta").method, ridge.interval("beta").high) == ("profile", np.inf)
    with pytest.raises(gifam.InputError, match="interior optimum"):
        ridge.estimate("alpha", bias_corrected=True)


def test_a_failed_fit_has_no_estimate_and_no_interval(gird):
    failed = gifam.Fit(
        gird.model, gird.sample, "mle", {}, "density", gird._optimum._replace(outcome="failed")
    )
    assert np.isnan([failed.estimate("Q(0.5)"), failed.stderr("mean"), failed.estimate("R(0)")]).all()
    with pytest.raises(gifam.InputError, match="failed"):
        failed.interval("alpha")


def test_least_squares_has_sandwich_limits_and_refuses_likelihood_methods():
    fit = gifam.fit("gied", BEARINGS, "lse")
    assert np.diff(fit.interval("alpha", method="wald")) == pytest.approx(2 * Z * fit.se["alpha"])
    assert fit.interval("1/lam").method == "log"
    for options in ({"method": "profile"}, {"information": "expected"}):
        with pytest.raises(gifam.InputError, match="this one is by 'lse'"):
            fit.interval("alpha", **options)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("alpha", 95), {}, "between 0 and 1"),
        (("alpha", np.nan), {}, "between 0 and 1"),
        (("alpha", "wald"), {}, "method='wald'"),
        (("alpha",), {"method": "profil"}, "Did you mean 'profile'"),
        (("mean",), {"method": "logit"}, "for a probability"),
        (("lam - 1",), {"method": "log"}, "positive target"),
        (("alpha",), {"information": "fisher"}, "observed, expected"),
        (("alpha",), {"method": "profile", "information": "expected"}, "is for 'wald'"),
        (("alpha",), {"method": "boot-p", "resamples": 20}, "at least 39"),
        (("alpha",), {"method": "boot-p", "rng": "x"}, "rng must be"),
    ],
)
def test_bad_arguments_are_explained(gird, arguments, options, words):
    with pytest.raises(gifam.InputError, match=words):
        gird.interval(*arguments, **options)


def test_a_summary_holds_the_single_intervals_and_is_plain_data(gird):
    summary = gird.summary(["lam", "R(40)"], intervals=["wald", "boot-p"], levels=[0.9, 0.95], rng=1)
    drawn = summary.targets["R(40)"].intervals[3]
    assert drawn == gird.interval("R(40)", method="boot-p", rng=1)
    assert pickle.loads(pickle.dumps(summary)).to_dict() == json.loads(json.dumps(summary.to_dict()))
    assert "10,000 refits, 0 failed" in repr(summary)
    with pytest.raises(AttributeError):
        drawn.failed = 3
