import numpy as np
import pytest
from scipy import optimize, stats

import gifam
from gifam.inference.estimator import Estimator
from gifam.inference.intervals.curve import profile_curve
from gifam.inference.intervals.profile_rows import profile_rows
from gifam.inference.resampling import Complete

BEARINGS = gifam.dataset("bearings")
DROP = stats.chi2.ppf(0.95, 1) / 2


def highest(function, low, high):
    found = optimize.minimize_scalar(lambda t: -function(t), bounds=(low, high), options={"xatol": 1e-11})
    return -found.fun


# From mpmath at 50 digits.
@pytest.mark.parametrize(
    ("target", "limits"),
    [
        ("alpha", (0.577717527706, 1.78699315011)),
        ("lam", (0.0163303479881, 0.0288100993085)),
        ("1/lam", (1 / 0.0288100993085, 1 / 0.0163303479881)),
        ("R(40)", (0.595697588512, 0.873635016425)),
        ("H(40)", -np.log([0.873635016425, 0.595697588512])),
    ],
)
def test_limits_match_the_reference(target, limits):
    assert gifam.fit("gird", BEARINGS).interval(target, method="profile") == pytest.approx(limits, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(
    ("target", "standard"), [("Q(0.1)", lambda d: d.ppf(0.1)), ("mean", lambda d: d.mean())]
)
def test_scipy_finds_the_same_drop_at_the_limits_of_a_censored_sample(target, standard, unit):
    times = BEARINGS[:15] * unit
    fit = gifam.fit("weibull", gifam.Sample.type2(times, 23))
    for limit in fit.interval(target, method="profile"):

        def loglik(shape, limit=limit):
            dist = stats.weibull_min(shape, scale=limit / standard(stats.weibull_min(shape)))
            return dist.logpdf(times).sum() + 8 * dist.logsf(times.max())

        assert highest(loglik, 0.5, 10) == pytest.approx(fit.loglik - DROP, abs=1e-7)


def test_a_fit_by_spacings_profiles_the_spacings():
    fit = gifam.fit("gied", BEARINGS, "mps")
    for limit in fit.interval("lam", method="profile"):
        held = gifam.fit("gied", BEARINGS, "mps", fixed={"lam": limit})
        assert held.objective == pytest.approx(fit.objective - DROP, abs=1e-7)


def test_a_limit_that_does_not_exist_is_the_end_of_the_range():
    with pytest.warns(gifam.ConvergenceWarning):
        ridge = gifam.fit("gipld", gifam.dataset("repair_times"))
    assert ridge.interval("beta", method="profile") == (0, np.inf)  # the profile rises by only 0.136 in all
    low, high = ridge.interval("R(2)", method="profile")
    assert 0.3 < low < ridge.estimate("R(2)") < high < 0.7


def test_an_infinite_mean_has_a_finite_lower_limit():
    fit = gifam.fit("loglogistic", x := gifam.model("loglogistic")(shape=0.9, scale=1).rvs(30, rng=3))
    low, high = fit.interval("mean")
    assert fit.estimate("mean") == high == np.inf

    def loglik(shape):
        return stats.fisk.logpdf(x, shape, scale=low * np.sinc(1 / shape)).sum()

    assert highest(loglik, 1.001, 3) == pytest.approx(fit.loglik - DROP, abs=1e-6)


def test_a_threshold_stays_below_the_first_failure_and_may_pass_a_time():
    model = gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")
    fit = gifam.fit(model, x := model(t0=10, s=5, k=3).rvs(200, rng=1))
    low, high = fit.interval("t0")
    assert low < 10 < fit.params["t0"] < high < x.min()
    shape, _, scale = stats.weibull_min.fit(x, floc=low)
    assert stats.weibull_min.logpdf(x, shape, low, scale).sum() == pytest.approx(fit.loglik - DROP, abs=1e-5)
    assert fit.interval("R(10)").low < fit.interval("R(10)").high == 1
    assert fit.interval("R(9)") == (1, 1)


@pytest.mark.parametrize(("name", "method"), [("gird", "mle"), ("gied", "mps"), ("lognormal", "mle")])
def test_newton_on_many_rows_agrees_with_the_walk(name, method):
    estimator, theta = Estimator.of(gifam.model(name), method), np.array([0.5, 0.2])
    rows = estimator.draw(theta, (Complete(8),), 4, np.random.default_rng(2))
    texts = [estimator.names[0], "R(1)", "Q(0.9)"]
    limits = profile_rows(
        estimator, rows, estimator.fit_rows(rows, theta), [*map(estimator.target, texts)], [0.9]
    )
    for row, times in enumerate(rows[0].times):
        walked = [gifam.fit(name, times, method).interval(text, 0.9, "profile") for text in texts]
        assert limits[:, 0, :, row] == pytest.approx(np.array(walked), rel=1e-6)


def test_the_curve_for_plots_has_the_closed_form():
    shapes = np.array([[3.0, 1.0], [2.0, 5.0]])
    scales = (BEARINGS ** shapes[..., None]).mean(axis=-1) ** (1 / shapes)
    truth = stats.weibull_min.logpdf(BEARINGS, shapes[..., None], scale=scales[..., None]).sum(axis=-1)
    assert profile_curve(gifam.fit("weibull", BEARINGS), "shape", shapes) == pytest.approx(truth, abs=1e-8)
