import pytest
from scipy import stats

import gifam
from gifam.inference.fitting import fit_quietly

X = gifam.dataset("bearings")
GAIN = 2 * (121.725929804 - 113.548998787)  # from the IED to the GIED, by mpmath


@pytest.mark.parametrize(("model", "fixed"), [("ied", None), ("gied", {"alpha": 1})])
def test_a_special_case_by_formula_or_by_fixing_in_either_order(model, fixed):
    small, large = gifam.fit(model, X, fixed=fixed), gifam.fit("gied", X[::-1])
    test = gifam.likelihood_ratio(small, large)
    assert (test.statistic, test.df, test.pvalue) == pytest.approx((GAIN, 1, stats.chi2.sf(GAIN, 1)))
    assert test == gifam.likelihood_ratio(large, small)
    assert test.to_dict()["notes"] == []


@pytest.mark.parametrize("large", ["weibull", "gamma", "generalized_exponential"])
def test_nesting_is_found_across_parameterisations(large):
    assert gifam.likelihood_ratio(gifam.fit("exponential", X), gifam.fit(large, X)).df == 1


def test_a_special_case_on_the_boundary_warns():
    with pytest.warns(gifam.GifamWarning, match="boundary of the larger"):
        test = gifam.likelihood_ratio(gifam.fit("weibull", X), fit_quietly("modified_weibull", X))
    assert test.statistic == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        ("exponential", X, {}, "not a special case"),
        ("weibull", X, {}, "neither is nested"),
        ("ied", X[1:], {}, "different data"),
        ("ied", X, {"method": "mps"}, "maximum likelihood"),
    ],
)
def test_what_is_no_likelihood_ratio_test_is_refused(model, data, options, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.likelihood_ratio(gifam.fit(model, data, **options), gifam.fit("gied", X))


def test_a_parameter_held_at_two_values_is_not_nested():
    with pytest.raises(gifam.InputError, match="not a special case"):
        gifam.likelihood_ratio(
            gifam.fit("gied", X, fixed={"alpha": 2, "lam": 0.01}), gifam.fit("gied", X, fixed={"alpha": 3})
        )
