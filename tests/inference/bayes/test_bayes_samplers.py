import threading

import numpy as np
import pytest
from scipy import stats

import gifam
from gifam import Gamma, InverseGamma
from gifam.inference.bayes.layout import lay_out
from gifam.inference.bayes.rows import sample_rows
from gifam.inference.rows import Rows

AIR, BEARINGS = gifam.dataset("air_conditioning"), gifam.dataset("bearings")
PRIORS = {"alpha": Gamma(2, rate=4), "lam": InverseGamma(3, scale=0.1)}
FIBRES = [1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm")]
BI_GUI = {"alpha": Gamma(0, rate=1), "theta": InverseGamma(1e-4, scale=1e-4)}
CENSORED = gifam.Sample.right_censored(np.minimum(BEARINGS, 90), BEARINGS < 90)
samplers = pytest.mark.parametrize("method", ["mcmc", "importance"])


def agrees(post, target, truth, **loss):
    return abs(post.estimate(target, **loss) - truth) < 4 * post.mcse(target, **loss)


@samplers
@pytest.mark.parametrize(
    ("fixed", "mean", "linex"),
    [  # of H(100), from mpmath
        (None, 1.31517857313, 1.2022415634),
        ({"lam": 0.044}, 1.3202387431, 1.20657121524),
        ({"alpha": 0.45}, 1.3461883607, 1.31637315171),
    ],
)
def test_the_papers_three_cases(method, fixed, mean, linex):
    post = gifam.posterior("gird", AIR, PRIORS, fixed, method, 1)
    assert agrees(post, "H(100)", mean)
    assert agrees(post, "H(100)", linex, loss="linex", tau=2.5)
    assert min(post.ess.values()) > 20_000


@samplers
def test_the_posterior_of_r_has_its_jacobian(method):
    post = gifam.stress_strength("inverse_weibull", *FIBRES, shared="alpha").posterior(BI_GUI, method, 1)
    # Without the Jacobian of log(alpha) the means would be 0.743396 and 12.2986.
    assert agrees(post, "R", 0.744308882961)
    assert agrees(post, "alpha", 12.3548573988)
    assert post.mcse("alpha") < 0.006
    assert post.interval("R") == pytest.approx((0.673277, 0.812650), abs=0.003)


@pytest.mark.parametrize("name", ["gihd", "generalized_exponential", "power_lindley", "lognormal", "gipld"])
def test_the_three_engines_agree_on_censored_data(name):
    model = gifam.model(name)
    priors = dict.fromkeys(model.parameters, stats.lognorm(3))
    fixed = {"theta": 2} if name == "gipld" else None
    exact = gifam.posterior(model, CENSORED, priors, fixed, "quadrature")
    for method, draws in (("mcmc", 3000), ("importance", 10_000)):
        post = gifam.posterior(model, CENSORED, priors, fixed, method, 2, draws=draws)
        assert agrees(post, "R(60)", exact.estimate("R(60)"))
        assert agrees(post, "Q(0.2)", exact.estimate("Q(0.2)", "absolute"), loss="absolute")


def test_both_samplers_find_a_second_peak():
    sample = gifam.Sample.right_censored(100 * np.minimum(BEARINGS, 90), BEARINGS < 90)
    priors = dict.fromkeys(["alpha", "beta", "theta"], stats.lognorm(10))
    for options in ({"method": "importance"}, {"warmup": 4000}):
        post = gifam.posterior("modified_weibull", sample, priors, rng=2, **options)
        # Nearly half the mass is a Weibull, and the rest an exponential, each with its own peak.
        assert 0.35 < post.weights[post.draws["alpha"] > 1].sum() < 0.55


@samplers
def test_the_monte_carlo_error_is_the_spread_of_the_estimates(method):
    posts = [gifam.posterior("gird", AIR, PRIORS, None, method, seed, draws=1000) for seed in range(40)]
    errors = [(post.estimate("R(100)") - 0.281748199316) / post.mcse("R(100)") for post in posts]
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.35


def test_the_papers_proposal_collapses_and_says_so():
    with pytest.warns(gifam.ConvergenceWarning, match="effective sample size of 1.0 from 10,000"):
        post = gifam.posterior("gird", AIR, PRIORS, rng=1, proposal="paper", draws=10_000)
    assert post.method == "importance"
    assert 0.006 < post.estimate("lam") < 0.0075  # and the truth is 0.046


def test_the_papers_proposal_is_valid_where_it_overlaps():
    priors = {"lam": InverseGamma(3, scale=2)}
    exact = gifam.posterior("gird", [4.0], priors, {"alpha": 1.5}).estimate("R(4)")
    assert agrees(
        gifam.posterior("gird", [4.0], priors, {"alpha": 1.5}, rng=1, proposal="paper"), "R(4)", exact
    )


def test_short_chains_warn():
    with pytest.warns(gifam.ConvergenceWarning, match="effective sample size is"):
        post = gifam.posterior("gird", AIR, PRIORS, rng=1, draws=30)
    assert "cannot be trusted" in repr(post)


def test_an_estimate_that_rests_on_few_draws_warns():
    with pytest.warns(gifam.AccuracyWarning, match="rests on about"):
        gifam.posterior("gird", AIR, PRIORS, method="mcmc", rng=1).estimate("H(100)", "linex", tau=100)


def test_the_diagnostics_are_arvizs():
    arviz = pytest.importorskip("arviz")
    post = gifam.posterior(
        "weibull", BEARINGS, {"shape": "expon(0, 5)", "scale": "expon(0, 99)"}, rng=1, draws=2000
    )
    data = post.to_arviz(["R(50)", "1/scale"])
    assert data.posterior["R(50)"].shape == (4, 2000)
    for name in ("shape", "scale"):
        assert post.rhat[name] == pytest.approx(float(arviz.rhat(data)[name]), 1e-9)
        assert post.ess[name] == pytest.approx(float(arviz.ess(data)[name]), 0.02)
    assert post.mcse("R(50)") == pytest.approx(float(arviz.mcse(data)["R(50)"]), 0.02)


def test_a_seed_fixes_the_draws_on_any_number_of_threads():
    one, three, other = (
        gifam.posterior("gird", AIR, PRIORS, rng=seed, draws=1000, threads=threads).draws["lam"]
        for seed, threads in ((5, 1), (5, 3), (6, 1))
    )
    assert (one == three).all()
    assert len({*one[:, -1], *other[:, -1]}) == 8


@pytest.mark.parametrize("shape", [0.01, 0.7, 40])
def test_gibbs_draws_are_gamma(shape):
    layout = lay_out([gifam.model("exponential")], {"rate": Gamma(shape, rate=1)})
    rows = Rows(np.array([[3.0]]), np.array([[False]]))
    theta = sample_rows(layout, [rows], np.random.PCG64(1), draws=50_000)
    assert stats.kstest(theta.ravel(), stats.loggamma(shape, -np.log(4)).cdf).pvalue > 0.001


def test_a_batch_is_calibrated():
    """Where the truth is drawn from the prior, its rank among the draws is uniform."""
    rng, gied = np.random.default_rng(3), gifam.model("gied")
    alpha, lam = rng.gamma(4, 0.5, (2, 1500, 1)), stats.lognorm(0.5).rvs((1500, 1), rng)
    x, y = (gied(alpha=a, lam=lam).ppf(rng.random((1500, n))) for a, n in zip(alpha, (6, 4), strict=True))
    priors = {"alpha": Gamma(4, rate=2), "lam": stats.lognorm(0.5)}
    layout = lay_out([gied] * 2, priors, names=["alpha1", "alpha2", "lam"], places=[[0, 2], [1, 2]])
    samples = [Rows(np.minimum(x, 2), x < 2), Rows(y)]
    theta = sample_rows(layout, samples, np.random.PCG64(1), draws=400)
    for ranks in (np.exp(theta) < np.hstack([*alpha, lam])[:, None]).mean(axis=1).T:
        assert stats.kstest(ranks, "uniform").pvalue > 0.001
    first = sample_rows(layout, [rows.part(slice(3)) for rows in samples], np.random.PCG64(1), draws=400)
    assert (first == theta[:3]).all()


def test_a_replicate_without_a_posterior_is_nan():
    layout = lay_out([gifam.model("exponential")], {"rate": Gamma(0, rate=0)})
    theta = sample_rows(layout, [Rows(np.ones((2, 1)), np.array([[False], [True]]))], np.random.PCG64(1))
    assert np.isnan(theta).mean(axis=(1, 2)).tolist() == [1, 0]


def test_a_batch_can_be_stopped():
    stop, layout = threading.Event(), lay_out([gifam.model("gird")], PRIORS)
    stop.set()
    with pytest.raises(KeyboardInterrupt):
        sample_rows(layout, [Rows(AIR[None])], np.random.PCG64(1), warmup=10**9, stop=stop)


def test_draws_stay_where_the_formula_is_a_distribution():
    model = gifam.from_cdf("(1+a)*(1-exp(-b*x)) - a*(1-exp(-b*x))**2", real=("a",))
    flat = gifam.posterior(model, BEARINGS, {"a": "flat", "b": Gamma(1, rate=1)}, rng=1)
    bounded = gifam.posterior(model, BEARINGS, {"a": stats.uniform(-1, 2), "b": Gamma(1, rate=1)})
    assert (flat.method, bounded.method) == ("mcmc", "quadrature")
    assert np.abs(flat.draws["a"]).max() <= 1 + 1e-6
    assert agrees(flat, "R(50)", bounded.estimate("R(50)"))
