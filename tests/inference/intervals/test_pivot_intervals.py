import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gifam
from gifam import Sample
from gifam.data.schemes import Progressive
from gifam.inference.estimator import Estimator
from gifam.inference.intervals.pivot import Pivots, pivot_rows
from gifam.inference.resampling import Complete

BEARINGS = np.sort(gifam.dataset("bearings"))
REMOVALS = np.array([2, 0, 0, 3, 0, 1, 0, 0, 0, 4])


def time_on_test(lam):
    """For the GIRD with alpha = 1, written out from the definition."""
    values = -np.log(-np.expm1(-((lam * BEARINGS[::2][:10]) ** -2.0)))
    at_risk = 20 - np.cumsum(np.append(0, REMOVALS[:-1] + 1))
    return np.cumsum(at_risk * np.diff(values, prepend=0))


def lam_at(probability):
    def excess(lam):
        return 2 * np.log(time_on_test(lam)[-1] / time_on_test(lam)).sum() - stats.chi2.isf(probability, 18)

    return optimize.brentq(excess, 0.0095, 1e6, xtol=1e-14)


@pytest.fixture(scope="module")
def progressive():
    return gifam.fit("gird", Sample.progressive(BEARINGS[::2][:10], REMOVALS))


def test_the_limits_of_lam_solve_the_pivot(progressive):
    assert progressive.interval("lam", 0.9, "pivot") == pytest.approx((lam_at(0.05), lam_at(0.95)), rel=1e-8)


def test_the_limits_of_alpha_are_quantiles_of_its_generalized_pivot(progressive):
    scores = np.linspace(-4, 4, 41)
    totals = np.array([time_on_test(lam_at(p))[-1] for p in stats.norm.cdf(scores)])
    for limit, tail in zip(progressive.interval("alpha", method="pivot"), (0.025, 0.975), strict=True):
        chance = integrate.trapezoid(stats.chi2.cdf(2 * limit * totals, 20) * stats.norm.pdf(scores), scores)
        assert chance == pytest.approx(tail, abs=2e-4)


def test_one_multiplier_has_the_textbook_chi_square_interval():
    fit = gifam.fit("exponential", Sample.type2(BEARINGS[:9], 23))
    rates = stats.chi2.ppf([0.025, 0.975], 18) / (2 * (BEARINGS[:9].sum() + 14 * BEARINGS[8]))
    assert fit.interval("rate", method="pivot") == pytest.approx(rates, rel=1e-10)
    assert fit.interval("R(30)", method="pivot") == pytest.approx(np.exp(-30 * rates[::-1]), rel=1e-10)


@pytest.mark.parametrize(
    ("name", "design", "held"),
    [
        ("gird", Complete(10), np.nan),
        ("gihd", Progressive((1, 0, 0, 2, 0, 0, 1), 2), np.nan),
        ("inverse_weibull", Complete(6), np.nan),
        ("gied", Complete(5), 0.3),
    ],
)
def test_coverage_is_nominal_in_small_samples(name, design, held):
    estimator, theta = Estimator.of(gifam.model(name), "mle", np.array([held, np.nan])), np.array([0.3, 0.1])
    rows = estimator.draw(theta, (design,), 2000, np.random.default_rng(1))
    targets = [estimator.target(text) for text in (*np.array(estimator.names)[estimator.free], "R(1)")]
    limits = pivot_rows(estimator, design, rows[0], estimator.fit_rows(rows, theta), targets, [0.9])
    for target, ((low, high),) in zip(targets, limits, strict=True):
        assert np.mean((low < target.value(theta)) & (target.value(theta) < high)) == pytest.approx(
            0.9, abs=0.02
        )


def test_the_method_of_fitting_and_the_unit_do_not_matter():
    limits = gifam.fit("gied", BEARINGS).interval("alpha", method="pivot")
    assert gifam.fit("gied", BEARINGS * 1e12, "lse").interval("alpha", method="pivot") == pytest.approx(
        limits
    )


def test_a_pivot_that_turns_back_is_refused(monkeypatch):
    def with_a_hump(self, times, theta):
        place = theta[:, 1] - np.log(0.02)
        return np.log(44) + np.tanh(place) - 2 * np.exp(-((place - 1) ** 2)), 0 * place

    monkeypatch.setattr(Pivots, "log_statistics", with_a_hump)
    with pytest.raises(gifam.InputError, match="not monotone in lam"):
        gifam.fit("gird", BEARINGS).interval("lam", method="pivot")


@pytest.mark.parametrize(
    ("model", "sample", "words"),
    [
        ("gamma", BEARINGS, "gamma has none"),
        ("gird", Sample.type1(BEARINGS[:10], 23, 60), "complete, Type-II or progressive"),
        ("gird", Sample.right_censored(BEARINGS, np.arange(23) % 3 > 0), "complete, Type-II or progressive"),
        ("gird", Sample(BEARINGS, BEARINGS + 1), "complete, Type-II or progressive"),
        ("inverse_weibull", Sample.type2(BEARINGS[:10], 23), "needs a complete sample"),
    ],
)
def test_it_is_refused_where_it_does_not_hold(model, sample, words):
    with pytest.raises(gifam.InputError, match=words):
        gifam.fit(model, sample).interval("median", method="pivot")
