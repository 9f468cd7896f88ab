import json
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gifam
from gifam.inference.resampling import Complete
from gifam.inference.stress_strength.reliability import System, by_quadrature, closed_form
from gifam.inference.stress_strength.two_samples import two_samples

X, Y = (1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm"))


@pytest.fixture(scope="module")
def fibres():
    return gifam.stress_strength("inverse_weibull", strength=X, stress=Y, shared=("alpha",))


def test_the_fibre_data_match_the_reference(fibres):
    """From mpmath at 50 digits."""
    assert fibres.params == pytest.approx(
        {"alpha": 13.0933451189, "theta1": 5.34710286503, "theta2": 16.7168203405}
    )
    figures = (fibres.estimate("R"), fibres.stderr("R"), fibres.stderr("R", information="expected"))
    assert figures == pytest.approx((0.757654030282, 0.0348078029214, 0.035007145442), rel=1e-9)
    assert (fibres.loglik, fibres.aicc, fibres.bic) == pytest.approx(
        (151.137455116, -296.087410232, -287.626504464)
    )
    assert fibres.cov[0] == pytest.approx([0.750072937724, 0.651732790446, 3.11815647835])
    assert fibres.interval("R", method="profile") == pytest.approx((0.683338756575, 0.819590768828), rel=1e-8)
    assert fibres.interval("theta2", method="profile") == pytest.approx(
        (10.4217374777, 27.7258948883), rel=1e-8
    )
    test = fibres.test_shared()
    assert (test.statistic, test.df, test.pvalue) == pytest.approx((0.337822113616, 1, 0.561089044892))
    assert gifam.stress_strength("inverse_weibull", X, Y).estimate("R") == pytest.approx(
        0.769891265532, rel=1e-9
    )


def test_the_approximate_mle_matches_the_reference():
    fit = gifam.stress_strength("inverse_weibull", X, Y, "alpha", "amle")
    assert list(fit.params.values()) == pytest.approx(
        [13.1263992325, 5.33626904792, 16.6333956452], rel=1e-10
    )
    limits = fit.interval("R", method="wald", information="expected")
    assert limits == pytest.approx((0.688418995254, 0.825795798421), rel=1e-9)
    assert fit.test_shared().statistic == pytest.approx(0.337822113616)


@pytest.mark.parametrize(("method", "limits"), [("boot-p", (0.6873, 0.8257)), ("boot-t", (0.6764, 0.8205))])
def test_the_bootstrap_matches_an_independent_one(fibres, method, limits):
    assert fibres.interval("R", method=method, rng=1, resamples=40_000) == pytest.approx(limits, abs=0.0025)


def test_spacings_agree_with_a_direct_search():
    x, y = np.unique(X), np.unique(Y)

    def loss(point):
        sides = (stats.invweibull.cdf(t, point[0], scale=s) for t, s in ((x, point[1]), (y, point[2])))
        return -sum(np.log(np.diff(cdf, prepend=0, append=1)).sum() for cdf in sides)

    best = optimize.minimize(
        loss, [12, 0.9, 0.8], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-11}
    )
    fit = gifam.stress_strength("inverse_weibull", x, y, "alpha", "mps")
    assert (fit.params["alpha"], fit.objective) == pytest.approx((best.x[0], -best.fun), rel=1e-6)


def test_without_sharing_the_fits_are_the_separate_ones_even_when_censored():
    stress = gifam.Sample.type2(np.sort(Y)[:40], Y.size)
    fit = gifam.stress_strength("weibull", X, stress, stress_model="lognormal")
    first, second = gifam.fit("weibull", X), gifam.fit("lognormal", stress)
    assert list(fit.params) == ["shape1", "scale1", "mu2", "sigma2"]
    assert list(fit.se.values()) == pytest.approx([*first.se.values(), *second.se.values()])
    assert fit.interval("stress.Q(0.9)", method="profile") == pytest.approx(
        second.interval("Q(0.9)", 0.95, "profile")
    )
    assert fit.estimate("shape1", bias_corrected=True) == pytest.approx(
        first.estimate("shape", bias_corrected=True)
    )
    assert fit.strength.params == pytest.approx(first.params)


def test_sharing_everything_pools_the_samples():
    fit = gifam.stress_strength("gamma", X, Y, ["shape", "rate"])
    assert fit.params == pytest.approx(gifam.fit("gamma", np.append(X, Y)).params)
    assert (fit.estimate("R"), *fit.interval("R", method="profile")) == pytest.approx((0.5, 0.5, 0.5))
    assert (fit.estimate("R(2,3)"), fit.test_shared().df) == pytest.approx((0.5, 2))


def test_a_models_own_name_fixes_both_copies():
    fit = gifam.stress_strength("weibull", X, Y, fixed={"shape": 1})
    assert fit.fixed == {"shape1": 1, "shape2": 1}
    assert fit.estimate("R") == pytest.approx(X.mean() / (X.mean() + Y.mean()))


@pytest.mark.parametrize("system", [System(), System(1, 3), System(3, 4)])
@pytest.mark.parametrize(
    ("name", "shared"), [("gihd", "lam"), ("inverse_weibull", "alpha"), ("rayleigh", ())]
)
def test_closed_forms_and_quadrature_agree(name, shared, system):
    estimator = two_samples(name, shared)
    theta = np.random.default_rng(1).normal(0.5, 1, (20, len(estimator.names)))
    with np.errstate(all="ignore"):
        exact, numeric = closed_form(estimator, system)(theta), by_quadrature(estimator, system, theta)
    for ours, theirs in zip(exact, numeric, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-10)


@pytest.mark.parametrize(
    "point",
    [
        (1, 0, 1, 1),
        (0.5, 0, 1e-4, 2),
        (0.5, 0, 3, 1e-3),
        (0, 3, 0.2, 0.1),
        (40, 30, 5, 5),
        (9, 0, 0.01, 0.02),
    ],
)
def test_lognormal_samples_have_the_probit_form_however_unlike(point):
    mu1, mu2, sigma1, sigma2 = point
    spread, theta = np.hypot(sigma1, sigma2), np.array([mu1, mu2, *np.log(point[2:])])
    value, gradient = two_samples("lognormal").target("R").jet(theta)
    z = (mu1 - mu2) / spread
    assert value == pytest.approx(stats.norm.cdf(z), rel=1e-9, abs=0)
    rates = np.array([1, -1, -z * sigma1**2 / spread, -z * sigma2**2 / spread]) * stats.norm.pdf(z) / spread
    assert gradient == pytest.approx(rates, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("thresholds", [(1.0, 2.0), (2.0, 1.0)])
def test_thresholds_with_steep_densities_agree_with_scipy(thresholds):
    def truth(theta):
        x, y = (stats.weibull_min(np.exp(theta[4 + i]), theta[i], np.exp(theta[2 + i])) for i in (0, 1))
        kink = [y.cdf(theta[0])]
        return integrate.quad(
            lambda p: stats.binom.sf(1, 3, x.sf(y.ppf(p))), 0, 1, points=kink, epsabs=1e-11
        )[0]

    model = gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")
    theta, way = np.array([*thresholds, *np.log([2, 1, 0.6, 0.8])]), np.array([1, -2, 0.5, 1, -1, 2])
    value, gradient = two_samples(model).target("R(2, 3)").jet(theta)
    assert value == pytest.approx(truth(theta), abs=1e-9)
    assert gradient @ way == pytest.approx(
        (truth(theta + 1e-4 * way) - truth(theta - 1e-4 * way)) / 2e-4, abs=1e-5
    )


@pytest.mark.parametrize("method", ["mle", "mps", "amle"])
def test_the_batch_loop_agrees_with_single_fits(method):
    estimator, theta = two_samples("inverse_weibull", "alpha", method), np.log([2, 3, 1.0])
    rows = estimator.draw(theta, (Complete(10), Complete(7)), 5, np.random.default_rng(1))
    batch = estimator.fit_rows(rows, theta)
    for row in range(5):
        fit = gifam.stress_strength(
            "inverse_weibull", rows[0].times[row], rows[1].times[row], "alpha", method
        )
        assert batch.theta[row] == pytest.approx(fit._theta, abs=1e-8)
        assert batch.covariance[row] == pytest.approx(fit._optimum.covariance, rel=1e-5)


def test_samples_without_spread_are_not_reported_as_a_fit():
    for method in ("mle", "amle"):
        with pytest.warns(gifam.ConvergenceWarning):
            fit = gifam.stress_strength("inverse_weibull", [2.0, 2.0], [1.0, 1.0], "alpha", method)
        assert fit.status != "converged"
        assert fit.message in repr(fit)


def test_the_result_pickles_and_is_plain_data(fibres):
    assert pickle.loads(pickle.dumps(fibres)).to_dict() == json.loads(
        json.dumps(fibres.to_dict(), allow_nan=False)
    )
    assert "0.757654" in fibres._repr_html_()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shared": "alhpa"}, "Did you mean 'alpha'"),
        ({"shared": 3}, "by name"),
        ({"shared": "alpha", "stress_model": "weibull"}, "parameter of weibull"),
        ({"method": "lse"}, "mle, mps, amle"),
        ({"method": "amle"}, "with alpha shared"),
        (
            {"method": "amle", "shared": "alpha", "stress": gifam.Sample.type2([1, 2], 5)},
            "stress: .*complete",
        ),
        ({"strength": [1, -2]}, "strength: -2"),
        ({"fixed": {"theta": 1, "theta1": 2}}, "theta1 twice"),
        ({"fixed": {"theta2": -1}}, "positive"),
    ],
)
def test_bad_arguments_are_explained(options, words):
    with pytest.raises(gifam.InputError, match=words):
        gifam.stress_strength("inverse_weibull", **{"strength": X, "stress": Y, **options})


def test_bad_questions_are_explained(fibres):
    for target, words in (("R(3,2)", "1 <= s <= k"), ("theta", "theta1, theta2"), ("mean", "strength.mean")):
        with pytest.raises(gifam.InputError, match=words):
            fibres.estimate(target)
    with pytest.raises(gifam.InputError, match="one sample"):
        fibres.interval("R", method="pivot")
    with pytest.raises(gifam.InputError, match="nothing to test"):
        gifam.stress_strength("gied", X, Y).test_shared()
