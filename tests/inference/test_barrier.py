"""A mixture of two exponentials stays a distribution past a weight of 1, until its density at 0 vanishes."""

import numpy as np
import pytest
from scipy import optimize, stats

import gifam

FORMULA = "1 - p*exp(-a*x) - (1 - p)*exp(-b*x)"


def sums_of_two(seed):
    rng = np.random.default_rng(seed)
    return rng.exponential(1, 60) + rng.exponential(0.3, 60)


def best_on_the_edge(x):
    """There the distribution is that of a sum of two exponential times."""

    def loss(logs):
        slow, gap = np.exp(logs)
        return -np.sum(np.log(slow * (slow + gap) / gap * -np.expm1(-gap * x)) - slow * x)

    return -optimize.minimize(loss, [0, 1], method="Nelder-Mead", options={"fatol": 1e-10}).fun


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_the_best_point_of_a_curved_edge_is_found(seed):
    x = sums_of_two(seed)
    with pytest.warns(gifam.GifamWarning, match="not a distribution"):
        fit = gifam.fit(gifam.from_cdf(FORMULA), x)
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(best_on_the_edge(x), abs=1e-4)
    assert np.isnan(list(fit.se.values())).all()


def test_a_ridge_along_the_edge_has_its_limit():
    x = sums_of_two(2)  # the two rates merge, and the limit is the gamma distribution of shape 2
    with pytest.warns(gifam.GifamWarning, match="no interior optimum"):
        fit = gifam.fit(gifam.from_cdf(FORMULA), x)
    assert fit.loglik == pytest.approx(stats.gamma.logpdf(x, 2, scale=x.mean() / 2).sum(), abs=1e-3)


def test_a_batch_finds_it_too():
    samples = np.array([sums_of_two(seed) for seed in (1, 3)])
    with pytest.warns(gifam.GifamWarning, match="2 on a boundary"):
        batch = gifam.fit_many(gifam.from_cdf(FORMULA), samples)
    assert batch.loglik == pytest.approx([*map(best_on_the_edge, samples)], abs=1e-4)


def test_an_interior_peak_is_left_as_it_is():
    rng = np.random.default_rng(0)
    x = rng.exponential(1, 400) * np.where(rng.random(400) < 0.4, 1, 12)
    weight, rates = 0.5, np.array([1, 0.1])
    for _ in range(2000):  # EM
        parts = np.array([weight, 1 - weight]) * rates * np.exp(-np.outer(x, rates))
        shares = parts / parts.sum(axis=1, keepdims=True)
        weight, rates = shares[:, 0].mean(), shares.sum(axis=0) / (x @ shares)
    fit = gifam.fit(gifam.from_cdf(FORMULA), x)
    assert fit.status == "converged"
    assert sorted([fit.params["a"], fit.params["b"]]) == pytest.approx(sorted(rates), rel=1e-8)
