"""Distributions where a tail runs to the end of the doubles, or is all but gone."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import gifam


def test_a_moment_is_right_wherever_the_far_quantiles_fall():
    for index in np.geomspace(0.1, 0.99, 70):
        dist = gifam.model("loglogistic")(shape=index, scale=1)
        assert dist.mean() == dist.moment(index) == dist.moment(-index) == math.inf
        for share in (0.99, -0.99):
            assert dist.moment(share * index) == pytest.approx(1 / np.sinc(share), rel=1e-8)


def test_the_residual_life_of_a_power_tail_at_a_great_age():
    gied = gifam.model("gied")
    assert gied(alpha=1, lam=1).mean_residual_life(1e200) == math.inf
    assert gied(alpha=1.001, lam=1).mean_residual_life(1e200) == pytest.approx(1e203, rel=1e-8)


def test_a_narrow_distribution_keeps_its_central_moments():
    lognormal = gifam.model("lognormal")
    assert lognormal(mu=1, sigma=1e-8).var() == pytest.approx(math.e**2 * 1e-16, rel=1e-6, abs=0)
    shape = lognormal(mu=0, sigma=1e-4).to_scipy().stats("sk")
    assert shape == pytest.approx(stats.lognorm(1e-4).stats("sk"), rel=1e-4)


@pytest.mark.parametrize(("k", "n"), [(2, 5), (3, 1000), (4000, 10000)])
def test_an_order_statistic_has_quantiles_far_out(k, n):
    dist, p = gifam.model("exponential")(rate=1).order_statistic(k, n), np.array([1e-30, 1e-250])
    assert special.betainc(k, n - k + 1, -np.expm1(-dist.ppf(p))) == pytest.approx(p, rel=1e-8, abs=0)
    assert special.betainc(n - k + 1, k, np.exp(-dist.isf(p))) == pytest.approx(p, rel=1e-8, abs=0)


def test_an_order_statistic_of_a_large_sample_has_a_tail_past_underflow():
    failed = 1 - mpmath.exp(-1)
    terms = (mpmath.binomial(10000, j) * failed**j * (1 - failed) ** (10000 - j) for j in range(3900, 4000))
    dist = gifam.model("exponential")(rate=1).order_statistic(4000, 10000)
    assert dist.logsf(1.0) == pytest.approx(float(mpmath.log(mpmath.fsum(terms))), rel=1e-12)


def test_the_hazard_at_infinity_does_not_depend_on_a_tiny_median():
    assert gifam.model("gamma")(shape=1e-3, rate=2).hazard(math.inf) == pytest.approx(2)


def test_values_at_which_the_formula_is_zero_over_zero_are_refused():
    pareto = gifam.from_cdf("1 - (1 + xi*x/s)^(-1/xi)", real=["xi"])
    assert pareto(xi=-0.5, s=2).cdf([0.5, 10]) == pytest.approx(stats.genpareto(-0.5, scale=2).cdf([0.5, 10]))
    with pytest.raises(gifam.InputError, match="0/0"):
        pareto(xi=0, s=2)
