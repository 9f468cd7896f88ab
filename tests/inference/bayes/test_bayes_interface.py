import json
import pickle

import numpy as np
import pytest
from scipy import stats

import gifam
from gifam import Gamma, InverseGamma

AIR = gifam.dataset("air_conditioning")
PRIORS = {"alpha": Gamma(2, rate=4), "lam": InverseGamma(3, scale=0.1)}


@pytest.mark.parametrize(
    "priors",
    [
        {"alpha": stats.gamma(2, scale=0.25), "lambda": stats.invgamma(3, 0, 0.1)},
        {"α": "Gamma(2, rate=4)", "λ": "inverse-gamma(shape=3, scale=1e-1)"},
        {"alpha": stats.chi2(4, scale=0.125), "lam": stats.gengamma(3, -1, scale=0.1)},
    ],
)
def test_other_spellings_of_the_priors(priors):
    assert gifam.posterior("gird", AIR, priors).estimate("lam") == pytest.approx(0.0459755651514, 1e-8)


@pytest.mark.parametrize("method", ["quadrature", "importance", "mcmc"])
def test_a_posterior_pickles_prints_and_is_plain_data(method):
    post = gifam.posterior("gird", AIR, PRIORS | {"lam": stats.lognorm(2)}, method=method, rng=1)
    figures = json.loads(json.dumps(post.to_dict(), allow_nan=False))
    assert pickle.loads(pickle.dumps(post)).to_dict() == figures
    assert figures["priors"] == {"alpha": "Gamma(2, rate=4)", "lam": "lognorm(2)"}
    assert figures["targets"]["alpha"]["mean"] == post.estimate("alpha")
    assert "95% HPD low" in repr(post)
    assert "<table>" in post._repr_html_()
    with pytest.raises(AttributeError):
        post.method = "other"


def test_the_draws_and_weights_give_the_estimate():
    for method, shape in (("mcmc", (4, 500)), ("importance", (500,))):
        post = gifam.posterior("gird", AIR, PRIORS, method=method, rng=1, draws=500)
        assert post.draws["lam"].shape == post.weights.shape == shape
        assert np.sum(post.weights * post.draws["lam"]) == pytest.approx(post.estimate("lam"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"alpha": PRIORS["alpha"]}}, "No prior is given for lam"),
        ({"priors": PRIORS | {"alpah": "flat"}}, "Did you mean 'alpha'"),
        ({"priors": PRIORS | {"lambda": "flat"}}, "twice"),
        ({"priors": [1, 2]}, "mapping"),
        ({"priors": PRIORS | {"lam": 3}}, "use fixed"),
        ({"priors": PRIORS | {"lam": stats.norm}}, "Call it"),
        ({"priors": PRIORS | {"lam": stats.poisson(2)}}, "continuous"),
        ({"priors": PRIORS | {"lam": stats.norm(0, -1)}}, "not one distribution"),
        ({"priors": PRIORS | {"lam": stats.norm([0, 1])}}, "not one distribution"),
        ({"priors": PRIORS | {"lam": stats.uniform(-2, 1)}}, "must lie between 0"),
        ({"priors": PRIORS | {"lam": "gamma(2, 4)"}}, "named rate"),
        ({"priors": PRIORS | {"lam": "gamma(-2, rate=4)"}}, "from 0 up"),
        ({"priors": PRIORS | {"lam": "lognrom(1)"}}, "Did you mean 'lognorm'"),
        ({"priors": PRIORS | {"lam": "beta(1)"}}, "a, b, loc, scale"),
        ({"priors": PRIORS | {"lam": "norm(print(1))"}}, "Cannot read"),
        ({"fixed": {"alpha": 1, "lam": 1}}, "Every parameter is fixed"),
        ({"fixed": {"alpha": -1}}, "positive"),
        ({"method": "gibbs"}, "Unknown method"),
        ({"method": "quadrature", "draws": 100}, "means nothing to 'quadrature'"),
        ({"method": "importance", "chains": 2}, "means nothing to 'importance'"),
        ({"draws": 2.5}, "whole number"),
        ({"draws": 10**12}, "at most"),
        ({"rng": "x"}, "rng"),
        ({"proposal": "paper", "priors": PRIORS | {"lam": Gamma(1, rate=1)}}, "needs an InverseGamma"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.posterior("gird", AIR, **{"priors": PRIORS, **arguments})


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda post: post.estimate("lam", "linex"), "needs its constant"),
        (lambda post: post.estimate("lam", "linex", tau=0), "other than 0"),
        (lambda post: post.estimate("lam", tau=1), "goes with"),
        (lambda post: post.estimate("lam", "square"), "Did you mean 'squared'"),
        (lambda post: post.interval("lam", 95), "between 0 and 1"),
        (lambda post: post.interval("lam", method="wald"), "hpd, equal-tailed"),
        (lambda post: post.draws, "no draws"),
        (lambda post: post.to_arviz(), "method='mcmc'"),
        (lambda post: gifam.plot(post, "trace"), "needs chains"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(gifam.InputError, match=message):
        ask(gifam.posterior("gird", AIR, PRIORS))


def test_three_walked_parameters_go_to_mcmc():
    priors = dict.fromkeys(["alpha", "beta", "theta"], Gamma(2, rate=2))
    assert gifam.posterior("modified_weibull", AIR, priors, rng=1).method == "mcmc"
    with pytest.raises(gifam.InputError, match="at most 2"):
        gifam.posterior("modified_weibull", AIR, priors, method="quadrature")


@pytest.mark.parametrize(
    ("method", "tolerance"), [("quadrature", 1e-5), ("mcmc", 0.03), ("importance", 0.03)]
)
def test_the_density_plot_shows_the_posterior(method, tolerance):
    from matplotlib.figure import Figure

    post = gifam.posterior("exponential", [1.0, 2, 3], {"rate": Gamma(3, rate=2)}, method=method, rng=1)
    x, y = gifam.plot(post, ax=Figure().add_subplot()).lines[0].get_data()
    truth = stats.gamma(6, scale=1 / 8).pdf(x)
    assert np.abs(y - truth).max() < tolerance * truth.max()


def test_the_trace_plot_shows_each_chain():
    from matplotlib.figure import Figure

    post = gifam.posterior("gird", AIR, PRIORS, rng=1, chains=3, draws=1000)
    _, lam = gifam.plot(post, "trace", Figure().subplots(2))
    assert (np.array([line.get_ydata() for line in lam.lines]) == post.draws["lam"]).all()
