import numpy as np
import pytest
from scipy import stats

import gifam
from gifam import Gamma, InverseGamma

AIR, BEARINGS = gifam.dataset("air_conditioning"), gifam.dataset("bearings")
LARGE = gifam.model("gird")(alpha=2, lam=0.05).rvs(1000, rng=1)
JEFFREYS = Gamma(0, rate=0)
GIRD = {"alpha": Gamma(2, rate=4), "lam": InverseGamma(3, scale=0.1)}
WEIBULL = {"shape": Gamma(2, rate=1), "scale": Gamma(2, rate=0.02)}
NORMAL = {"mu": "flat", "sigma": JEFFREYS}
UNFAILED = gifam.Sample.right_censored([1, 2, 3], [0, 0, 0])


def exists(post, target, tau=None):
    try:
        return bool(np.isfinite(post.estimate(target, "linex" if tau else "squared", tau=tau)))
    except gifam.DivergenceError:
        return False


@pytest.mark.parametrize("data", [AIR[:2], AIR, LARGE], ids=len)
@pytest.mark.parametrize("shape", [0.001, 0.99, 1, 1.01])
def test_the_mean_of_lam_needs_a_prior_shape_of_one_whatever_n_is(data, shape):
    post = gifam.posterior("gird", data, GIRD | {"lam": InverseGamma(shape, scale=0.1)})
    assert exists(post, "lam") == (shape >= 1)


@pytest.mark.parametrize("method", ["quadrature", "importance", "mcmc"])
def test_every_engine_refuses_and_still_gives_what_exists(method):
    post = gifam.posterior(
        "gird", AIR, GIRD | {"lam": InverseGamma(0.001, scale=0.001)}, method=method, rng=1
    )
    with pytest.raises(gifam.DivergenceError, match=r"lam has no finite posterior mean.* as lam grows"):
        post.estimate("lam")
    low, high = post.interval("lam")
    assert low < post.estimate("lam", "absolute") < high
    figures = post.to_dict()
    assert figures["targets"]["lam"]["mean"] is None
    assert "no finite posterior mean" in figures["notes"][0]


@pytest.mark.parametrize(
    ("fixed", "target", "tau", "expected"),
    [
        (None, "lam", -0.001, False),
        ({"alpha": 0.45}, "lam", -1, False),
        (None, "alpha", -3.99, True),  # the prior's rate is the limit
        (None, "alpha", -4.01, False),
        ({"lam": 0.044}, "alpha", -38, True),  # the posterior's rate is 38.49
        ({"lam": 0.044}, "alpha", -39, False),
        ({"alpha": 0.45}, "H(100)", -18, True),  # the limit is (a + 2 n alpha)/(2 alpha) = 18.33
        ({"alpha": 0.45}, "H(100)", -18.5, False),
        (None, "R(100)", -50, True),
        (None, "mean", None, False),  # infinite wherever alpha < 1/2
        ({"alpha": 0.6}, "mean", None, True),
        (None, "Q(0.5)", None, False),  # grows as exp(c/alpha)
    ],
)
def test_the_girds_expectations(fixed, target, tau, expected):
    assert exists(gifam.posterior("gird", AIR, GIRD, fixed), target, tau) == expected


@pytest.mark.parametrize(
    ("model", "data", "priors", "target", "expected"),
    [
        ("weibull", BEARINGS, dict.fromkeys(WEIBULL, JEFFREYS), "scale", False),  # from shapes below 1/n
        ("weibull", BEARINGS, WEIBULL, "Q(0.5)", True),  # scale*H**(1/shape), with H below 1
        ("weibull", BEARINGS, WEIBULL, "Q(0.9)", False),
        ("weibull", LARGE, WEIBULL, "Q(0.9)", False),
        ("weibull", BEARINGS, WEIBULL, "mean", False),
        ("weibull", BEARINGS, WEIBULL, "1/(shape - 1)", False),
        ("lognormal", BEARINGS[:2], NORMAL, "mu", False),  # Cauchy's distribution
        ("lognormal", BEARINGS[:3], NORMAL, "mu", True),
        ("lognormal", BEARINGS, NORMAL, "median", False),
        ("lognormal", BEARINGS, {"mu": "norm(0, 3)", "sigma": "halfnorm(0, 0.5)"}, "mean", True),
        ("lognormal", BEARINGS, {"mu": "norm(0, 3)", "sigma": "halfnorm(0, 2)"}, "mean", False),
        ("gied", BEARINGS, GIRD | {"alpha": stats.uniform(1, 20)}, "mean", False),  # as 1/(alpha - 1)
        (
            "gamma",
            BEARINGS[[2, 9, 20]] / 50,
            dict.fromkeys(["shape", "rate"], Gamma(1, rate=0.5)),
            "h(1)",
            True,
        ),
        ("exponential", [2.0], {"rate": JEFFREYS}, "mean", False),
        ("exponential", [2.0, 3], {"rate": JEFFREYS}, "exp(4*rate)", True),
        ("exponential", [2.0, 3], {"rate": JEFFREYS}, "exp(5*rate)", False),
        ("exponential", BEARINGS, {"rate": JEFFREYS}, "exp(rate**2)", False),
    ],
)
def test_other_models_expectations(model, data, priors, target, expected):
    assert exists(gifam.posterior(model, data, priors), target) == expected


def test_a_declared_models_expectations():
    model, priors = gifam.inverted("1 - exp(-y**k)"), GIRD | {"k": Gamma(4, rate=2)}
    assert not exists(gifam.posterior(model, AIR, priors | {"lam": InverseGamma(0.5, scale=0.1)}), "lam")
    assert exists(gifam.posterior(model, AIR, priors), "lam")


def test_an_infinite_variance_spoils_the_sd_and_the_monte_carlo_error():
    post = gifam.posterior("gird", AIR, GIRD | {"lam": InverseGamma(1.5, scale=0.1)}, method="mcmc", rng=1)
    with pytest.raises(gifam.DivergenceError, match="variance"):
        post.sd("lam")
    with pytest.warns(gifam.AccuracyWarning, match="infinite variance"):
        post.mcse("lam")


@pytest.mark.parametrize("method", ["auto", "mcmc"])
@pytest.mark.parametrize(
    ("model", "data", "priors"),
    [
        ("gird", AIR, {"alpha": JEFFREYS, "lam": "flat"}),
        ("weibull", BEARINGS, {"shape": JEFFREYS, "scale": "flat"}),
        ("weibull", BEARINGS[:1], dict.fromkeys(WEIBULL, JEFFREYS)),
        ("lognormal", BEARINGS[:2], {"mu": "flat", "sigma": "flat"}),
        ("lognormal", [5, 5, 5], {"mu": "norm(0, 3)", "sigma": Gamma(1, rate=1)}),
        ("exponential", UNFAILED, {"rate": JEFFREYS}),
        ("gipld", gifam.dataset("repair_times"), dict.fromkeys(["alpha", "beta", "theta"], JEFFREYS)),
    ],
)
def test_an_improper_posterior_is_refused(model, data, priors, method):
    with pytest.raises(gifam.DivergenceError, match="improper"):
        gifam.posterior(model, data, priors, method=method)


def test_ties_at_a_threshold_make_proper_priors_improper():
    model = gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")
    priors = {"t0": "uniform(0, 100)", "s": Gamma(2, rate=0.03), "k": Gamma(2, rate=1)}
    with pytest.raises(gifam.DivergenceError, match=r"t0 approaches 17.88"):
        gifam.posterior(model, [*BEARINGS, 17.88], priors)
    assert gifam.posterior(model, BEARINGS, priors, rng=1).draws["t0"].max() < 17.88


def test_without_a_failure_a_proper_prior_is_enough():
    post = gifam.posterior("exponential", UNFAILED, {"rate": Gamma(0.001, rate=1)})
    assert post.estimate("rate") == pytest.approx(0.001 / 7, 1e-7)


def test_mass_beyond_the_range_of_a_double_is_mentioned():
    priors = dict.fromkeys(["alpha", "beta", "theta"], Gamma(0.001, rate=0.001))
    with pytest.warns(gifam.AccuracyWarning, match=r"far out as .* approaches 0"):
        gifam.posterior("modified_weibull", BEARINGS, priors, method="importance", rng=1)


def test_a_target_without_a_value_is_refused():
    with pytest.raises(gifam.InputError, match="no value"):
        gifam.posterior("gird", AIR, GIRD).interval("sqrt(alpha - 0.4)")
