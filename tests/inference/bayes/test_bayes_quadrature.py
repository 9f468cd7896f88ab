import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gifam
from gifam import Gamma, InverseGamma

AIR, BEARINGS = gifam.dataset("air_conditioning"), gifam.dataset("bearings")
PRIORS = {"alpha": Gamma(2, rate=4), "lam": InverseGamma(3, scale=0.1)}
JEFFREYS = Gamma(0, rate=0)

# Bakoban and Abubaker's Tables II and V, as printed with digits cut off. The rows are alpha, lam, R and H;
# the columns are squared-error loss, then LINEX with tau = 2.5, 1 and 0.001.
TABLES = {
    ("air_conditioning", 177.882723957, 100): """0.0636 0.0633 0.0635 0.0636  0.37451 0.31862 0.34499 0.3744
        0.65120 0.64462 0.64859 0.6512  0.43528 0.41989 0.42892 0.4352""",
    ("hodgkin", 130.497894002, 20): """0.0896 0.0889 0.0893 0.0896  0.8877 0.7564 0.8166 0.8876
        0.6137 0.6065 0.6109 0.6137  0.4959 0.4769 0.4881 0.4959""",
}


def shortest(law, level):
    """The HPD interval of a SciPy distribution with one interior peak."""
    below = optimize.brentq(
        lambda p: law.pdf(law.ppf(p)) - law.pdf(law.ppf(p + level)), 1e-12, 1 - level - 1e-12, xtol=1e-15
    )
    return law.ppf(below), law.ppf(below + level)


@pytest.mark.parametrize(("name", "rate", "time"), TABLES)
def test_bakoban_and_abubakers_tables(name, rate, time):
    priors = {"alpha": Gamma(2, rate=rate), "lam": InverseGamma(2, scale=1)}
    post = gifam.posterior("gird", gifam.dataset(name), priors)
    losses = [{}, *({"loss": "linex", "tau": tau} for tau in (2.5, 1, 0.001))]
    found = [
        post.estimate(t, **loss) for t in ("alpha", "lam", f"R({time})", f"H({time})") for loss in losses
    ]
    assert post.method == "quadrature"
    for printed, value in zip(TABLES[name, rate, time].split(), found, strict=True):
        assert f"{value:.12f}".startswith(printed)


@pytest.mark.parametrize(
    ("fixed", "target", "mean", "linex"),
    [  # from mpmath at 50 digits
        (None, "alpha", 0.441491597054, 0.424076641208),
        (None, "lam", 0.0459755651514, 0.0458381127967),
        (None, "H(100)", 1.31517857313, 1.2022415634),
        ({"lam": 0.044}, "R(100)", 0.280415794243, 0.271581872028),
        ({"alpha": 0.45}, "lam", 0.044763060868, 0.0446744051259),
        ({"alpha": 0.45}, "H(100)", 1.3461883607, 1.31637315171),
    ],
)
def test_the_papers_three_cases(fixed, target, mean, linex):
    post = gifam.posterior("gird", AIR, PRIORS, fixed)
    assert (post.estimate(target), post.estimate(target, "linex", tau=2.5)) == pytest.approx(
        (mean, linex), 1e-9
    )
    assert post.mcse(target) == 0


def test_the_posterior_of_r_on_the_fibres():
    x, y = (1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm"))
    fit = gifam.stress_strength("inverse_weibull", x, y, shared="alpha")
    post = fit.posterior({"alpha": Gamma(0, rate=1), "theta": InverseGamma(1e-4, scale=1e-4)})
    assert (post.estimate("R"), post.sd("R")) == pytest.approx((0.744308882961, 0.0357767622177), 1e-9)
    assert post.interval("R") == pytest.approx((0.673277105853, 0.812649906238), 1e-8)
    assert post.interval("R", method="equal-tailed") == pytest.approx((0.669894026475, 0.809806636628), 1e-8)


def test_a_prior_for_one_copy_comes_before_the_one_for_both():
    fit = gifam.stress_strength("exponential", [1.0, 2, 3], [0.5, 1.5])
    post = fit.posterior({"rate": Gamma(1, rate=2), "rate2": Gamma(5, rate=6)})
    # Both posteriors have the rate 8, so R = rate2/(rate1 + rate2) is Beta(7, 4).
    assert post.estimate("R") == pytest.approx(7 / 11, 1e-9)
    assert post.interval("R", 0.9) == pytest.approx(shortest(stats.beta(7, 4), 0.9), 1e-7)


def test_censoring_and_late_entry_keep_a_gamma_posterior():
    sample = gifam.Sample.right_censored([2, 3, 5, 8], [1, 0, 1, 0], counts=[2, 1, 1, 3], entry=[0, 1, 0, 2])
    post = gifam.posterior("exponential", sample, {"rate": Gamma(1.5, rate=2)})
    law = stats.gamma(4.5, scale=1 / 31)
    assert (post.estimate("rate"), post.sd("rate")) == pytest.approx((law.mean(), law.std()), 1e-9)
    assert post.estimate("rate", "absolute") == pytest.approx(law.median(), 1e-8)
    assert post.estimate("rate", "linex", tau=-30.9) == pytest.approx(4.5 / 30.9 * math.log(310), 1e-8)
    assert post.interval("mean", 0.99) == pytest.approx(shortest(stats.invgamma(4.5, scale=31), 0.99), 1e-6)


def test_two_walked_parameters_give_students_t():
    logs = np.log(BEARINGS[:6])
    post = gifam.posterior("lognormal", BEARINGS[:6], {"mu": "flat", "sigma": JEFFREYS})
    mu, variance = stats.t(5, logs.mean(), stats.sem(logs)), stats.invgamma(2.5, scale=3 * logs.var())
    assert (post.estimate("mu"), post.sd("mu")) == pytest.approx((mu.mean(), mu.std()), 1e-7)
    assert post.interval("mu") == pytest.approx(mu.interval(0.95), 1e-6)
    assert post.interval("sigma**2") == pytest.approx(shortest(variance, 0.95), 1e-6)


@pytest.mark.parametrize(
    "prior",
    [stats.lognorm(0.5, scale=3), stats.uniform(2.2, 1), stats.norm(1, 0.7), stats.beta(0.5, 3, 1, 4)],
)
def test_a_scipy_prior_on_interval_censored_data(prior):
    lower = np.floor(BEARINGS / 20) * 20

    def density(k, power):
        law = stats.weibull_min(k, scale=80)
        return k**power * prior.pdf(k) * np.prod(5 * (law.cdf(lower + 20) - law.cdf(lower)))

    low, high = np.clip(prior.support(), 1e-3, 8)
    mass, first = (integrate.quad(density, low, high, (power,), epsabs=0, epsrel=1e-9)[0] for power in (0, 1))
    post = gifam.posterior("weibull", gifam.Sample(lower, lower + 20), {"shape": prior}, {"scale": 80})
    assert post.estimate("shape") == pytest.approx(first / mass, 1e-7)


def test_a_threshold_stays_below_the_first_failure():
    model = gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")
    post = gifam.posterior(model, [5.0, 6, 9], {"t0": "flat"}, {"s": 3, "k": 1})
    # The density is proportional to exp(t0) on (0, 5).
    assert post.estimate("t0") == pytest.approx(5 / -math.expm1(-5) - 1, 1e-8)
    assert post.interval("t0", 0.9) == pytest.approx((math.log(0.1 * math.exp(5) + 0.9), 5), 1e-6)


def test_a_falling_density_has_an_hpd_interval_from_zero():
    post = gifam.posterior("exponential", [2.0], {"rate": JEFFREYS})
    assert post.interval("rate") == pytest.approx((0, -math.log(0.05) / 2), 1e-7)


def test_a_target_that_is_not_monotone():
    post = gifam.posterior("lognormal", [math.e], {"mu": "flat"}, {"sigma": 1})
    assert post.interval("mu**2", 0.8, "equal-tailed") == pytest.approx(stats.ncx2(1, 1).interval(0.8), 1e-4)


def test_a_target_of_fixed_parameters_is_certain():
    post = gifam.posterior("gird", AIR, PRIORS, {"lam": 0.05})
    assert (post.estimate("lam"), post.sd("lam"), *post.interval("lam")) == pytest.approx(
        (0.05, 0, 0.05, 0.05)
    )


def test_two_peaks_are_mentioned():
    prior = stats.rv_histogram(([10, 0.1, 10], [-2, -1, 1, 2]), density=True)()
    post = gifam.posterior("lognormal", [1.0], {"mu": prior}, {"sigma": 5}, "importance", 1)
    with pytest.warns(gifam.AccuracyWarning, match="several peaks"):
        post.interval("mu")


def test_a_large_sample_agrees_with_its_fit():
    x = gifam.model("gied")(alpha=2, lam=0.5).rvs(8000, rng=1)
    post, fit = gifam.posterior("gied", x, {"alpha": JEFFREYS, "lam": JEFFREYS}), gifam.fit("gied", x)
    assert post.estimate("alpha") == pytest.approx(fit.params["alpha"], abs=0.05 * fit.se["alpha"])
    assert post.sd("alpha") == pytest.approx(fit.se["alpha"], 0.01)
