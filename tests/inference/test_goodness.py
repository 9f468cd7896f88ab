import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import gifam
from gifam import Sample
from gifam.inference.distances import distances, row_distances
from gifam.inference.empirical import empirical
from gifam.inference.fitting import fit_quietly
from gifam.inference.rows import Rows

BEARINGS = np.sort(gifam.dataset("bearings"))
FIBRES = [1 / gifam.dataset(name) + 0.5 for name in ("fibre_20mm", "fibre_10mm")]


def statistics(fit, **options):
    return gifam.goodness(fit, resamples=0, **options)


@pytest.mark.parametrize(
    ("data", "model", "method", "ks", "naive"),  # from mpmath at 50 digits
    [
        ("bearings", "gird", "mle", 0.141505362888, 0.746442640395),
        ("bearings", "gihd", "mle", 0.100839018118, 0.973473363283),
        ("bearings", "exponential", "mle", 0.306805805832, 0.0263358008255),
        ("glass", "gied", "mps", 0.120794567835, 0.756300376121),
        ("glass", "gied", "lse", 0.101717599542, 0.905477053077),
        ("repair_times", "gipld", "mle", 0.0952589402205, 0.860994796834),
    ],
)
def test_the_papers_ks_statistics(data, model, method, ks, naive):
    found = statistics(fit_quietly(model, gifam.dataset(data), method)).ks
    assert (found.statistic, found.naive_pvalue) == pytest.approx((ks, naive), rel=1e-6)
    assert math.isnan(found.pvalue)


@pytest.mark.parametrize("last", [200.0, 1e9])
def test_complete_data_give_the_textbook_sums(last):
    x = np.append(BEARINGS, last)
    fit = gifam.fit("lognormal", x, fixed={"mu": 4, "sigma": 0.3})
    law, odd, found = stats.lognorm(0.3, scale=math.exp(4)), np.arange(1, 48, 2), statistics(fit)
    assert found.ks.statistic == pytest.approx(stats.kstest(x, law.cdf).statistic)
    assert found.cvm.statistic == pytest.approx(stats.cramervonmises(x, law.cdf).statistic)
    assert found.ad.statistic == pytest.approx(-24 - odd @ (law.logcdf(x) + law.logsf(x)[::-1]) / 24)


def test_a_value_far_in_the_lower_tail_gives_a_finite_statistic():
    fit = gifam.fit("ied", [1e-4, 1.0], fixed={"lam": 1})
    expected = -2 - (-1e4 + math.log1p(-math.exp(-1)) + 3 * -1) / 2
    assert statistics(fit).ad.statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sample", "corners", "levels"),  # Fn is straight between the corners
    [
        (Sample.type1([1, 2], 4, 3), [0, 1, 1, 2, 2, 3], [0, 0, 0.25, 0.25, 0.5, 0.5]),
        (Sample.right_censored([1, 2, 3], [1, 0, 1]), [0, 1, 1, 3, 3, np.inf], [0, 0, 1 / 3, 1 / 3, 1, 1]),
        (Sample([0, 1, 3], [1, 2, np.inf], counts=[1, 2, 1]), [0, 1, 2, 3], [0, 0.25, 0.75, 0.75]),
    ],
)
def test_censored_statistics_are_their_defining_integrals(sample, corners, levels):
    found = statistics(gifam.fit("exponential", sample, fixed={"rate": 0.4}))
    u = stats.expon(scale=2.5).cdf(corners)

    def integral(weight):
        return (
            sample.n
            * integrate.quad(lambda v: (np.interp(v, u, levels) - v) ** 2 * weight(v), 0, u[-1], points=u)[0]
        )

    assert found.ks.statistic == pytest.approx(np.abs(u - levels).max())
    assert found.cvm.statistic == pytest.approx(integral(lambda v: 1))
    assert found.ad.statistic == pytest.approx(integral(lambda v: 1 / (v * (1 - v))))
    assert math.isnan(found.ks.naive_pvalue)


def test_truncated_data_are_compared_given_survival_to_entry():
    shifted = statistics(gifam.fit("exponential", Sample(BEARINGS + 50, entry=np.full(23, 50))))
    plain = statistics(gifam.fit("exponential", BEARINGS))
    for name in ("ks", "ad", "cvm", "chi_square"):
        assert getattr(shifted, name).statistic == pytest.approx(getattr(plain, name).statistic)


def test_resamples_are_measured_as_the_data_are():
    model, x, failed = gifam.model("gied"), BEARINGS[:6], np.array([1, 0, 1, 1, 0, 0], dtype=bool)
    theta, removals = np.log([3, 0.02]), np.array([2.0, 0, 1, 0, 0, 3])
    for rows, sample in [
        (Rows(x[None]), Sample(x)),
        (Rows(x[None], failed[None]), Sample.right_censored(x, failed)),
        (Rows(x[None], None, removals), Sample.progressive(x, removals)),
    ]:
        expected = distances(model, theta, empirical(sample))
        assert row_distances(model, theta[None], rows, sample.n)[0] == pytest.approx(expected)


def test_with_nothing_estimated_the_p_value_is_kolmogorovs_exact_one():
    found = gifam.goodness(gifam.fit("exponential", BEARINGS, fixed={"rate": 0.01}), rng=1)
    assert found.ks.pvalue == pytest.approx(stats.kstwo.sf(found.ks.statistic, 23), abs=0.015)


def test_p_values_allow_for_estimation_as_a_direct_simulation_does():
    found = gifam.goodness(gifam.fit("lognormal", gifam.dataset("repair_times")), rng=1)
    logs, rng = np.log(gifam.dataset("repair_times")), np.random.default_rng(2)

    def cvm(rows):
        u = stats.norm.cdf(np.sort(stats.zscore(rows, axis=-1)))
        return ((u - np.arange(1, 80, 2) / 80) ** 2).sum(axis=-1)

    assert found.cvm.pvalue == pytest.approx(
        (cvm(rng.normal(size=(20_000, 40))) >= cvm(logs)).mean(), abs=0.02
    )
    assert found.ks.pvalue < found.ks.naive_pvalue / 3


SCHEMES = {
    "type2": lambda t, c: Sample.type2(np.sort(t)[:20], 30),
    "random": lambda t, c: Sample.right_censored(np.minimum(t, c), t < c),
    "truncated": lambda t, c: Sample(t[t > c / 9], entry=c[t > c / 9] / 9),
    "rounded": lambda t, c: Sample(np.floor(t / 3) * 3, np.floor(t / 3) * 3 + 3),
    "detection limit": lambda t, c: Sample(np.where(t < 4, 0, t), np.maximum(t, 4)),
    "current status": lambda t, c: Sample(np.where(t < c, 0, c), np.where(t < c, c, np.inf)),
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_p_values_of_a_true_model_are_uniform(scheme):
    rng = np.random.default_rng(4)
    samples = (SCHEMES[scheme](10 * rng.weibull(1.5, 30), rng.integers(2, 25, 30) * 1.0) for _ in range(100))
    pvalues = [gifam.goodness(fit_quietly("weibull", s), rng, resamples=4).cvm.pvalue for s in samples]
    # Uniform on 0.2, 0.4, ..., 1: the mean is 0.6, with a standard error of 0.028.
    assert np.mean(pvalues) == pytest.approx(0.6, abs=0.085)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_false_model_is_rejected(scheme):
    rng = np.random.default_rng(5)
    sample = SCHEMES[scheme](10 * rng.weibull(4, 300), rng.integers(2, 25, 300) * 1.0)
    assert gifam.goodness(gifam.fit("exponential", sample), rng, resamples=39).cvm.pvalue == 1 / 40


def test_overlapping_intervals_get_statistics_but_no_made_up_p_value():
    with pytest.warns(gifam.GifamWarning, match="rows overlap"):
        found = gifam.goodness(gifam.fit("weibull", Sample(BEARINGS * 0.8, BEARINGS * 1.3)))
    assert 0 < found.ks.statistic < 1
    assert found.to_dict()["ks"]["pvalue"] is None


def test_heavy_ties_are_pointed_out():
    rounded = np.ceil(np.random.default_rng(1).weibull(2, 200) * 3)
    assert "give them as intervals" in repr(statistics(gifam.fit("weibull", rounded)))


@pytest.mark.parametrize(
    ("sample", "edges", "observed", "statistic"),  # Bi and Gui's cells; the statistics from mpmath
    [
        (0, [0.75, 0.9, 1, 1.2], (0, 33, 24, 10, 2), 0.470709584809),
        (1, [0, 0.69, 0.8, 0.9, 1, np.inf], (0, 19, 32, 11, 1), 2.2972812667),
    ],
)
def test_the_grouped_chi_square(sample, edges, observed, statistic):
    found = statistics(gifam.fit("inverse_weibull", FIBRES[sample]), bins=edges).chi_square
    assert (found.observed, found.df) == (observed, 2)
    assert found.statistic == pytest.approx(statistic, rel=1e-6)
    assert (found.pvalue, found.pvalue_bound) == pytest.approx(stats.chi2.sf(statistic, [2, 4]), rel=1e-6)
    assert "Fewer than 5" in repr(found)


def test_default_cells_respect_groups_and_censoring():
    grouped = Sample([0, 1, 2, 3, 4, 5], [1, 2, 3, 4, 5, np.inf], counts=[20, 30, 25, 15, 8, 2])
    found = statistics(gifam.fit("weibull", grouped)).chi_square
    assert (found.edges, found.observed) == ((1, 2, 3, 4), (20, 30, 25, 15, 10))
    assert found.statistic == pytest.approx(stats.chisquare(found.observed, found.expected).statistic)
    stopped = gifam.fit("weibull", Sample.type1(FIBRES[0][FIBRES[0] < 1], 69, 1))
    assert max(statistics(stopped).chi_square.edges) <= 1
    with pytest.raises(gifam.InputError, match="inside a censored row"):
        statistics(stopped, bins=[0.8, 0.9, 1.1])
    assert statistics(gifam.fit("weibull", BEARINGS[:9])).chi_square is None


def test_each_sample_of_a_stress_strength_fit_is_tested():
    both = gifam.goodness(gifam.stress_strength("inverse_weibull", *FIBRES, shared="alpha"), rng=1)
    assert both.strength.ks.statistic == pytest.approx(0.0424646573447, rel=1e-6)
    assert both.stress.ks.statistic == pytest.approx(0.0732561909734, rel=1e-6)
    apart = gifam.goodness(gifam.stress_strength("inverse_weibull", *FIBRES), rng=1).stress
    alone = gifam.goodness(gifam.fit("inverse_weibull", FIBRES[1]), rng=2)
    assert apart.ad.pvalue == pytest.approx(alone.ad.pvalue, abs=0.025)
    assert list(both.to_dict()) == ["strength", "stress"]


def test_the_result_is_seeded_prints_pickles_and_is_strict_json():
    fit = gifam.fit("gied", BEARINGS, "mps")
    found = gifam.goodness(fit, rng=3, resamples=199)
    assert pickle.loads(pickle.dumps(found)) == gifam.goodness(fit, np.random.default_rng(3), resamples=199)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["resamples"] == 199
    assert "naive K-S p-value, which ignores the estimation" in repr(found)
    assert "<table>" in found._repr_html_()


@pytest.mark.parametrize(
    "options",
    [
        {"resamples": -1},
        {"resamples": 1e12},
        {"rng": "a"},
        {"bins": 3},
        {"bins": "ten"},
        {"bins": [50, 40, 60]},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(gifam.InputError):
        gifam.goodness(gifam.fit("gied", BEARINGS), **options)


def test_a_fit_whose_draws_would_be_zero_gets_no_p_value():
    with pytest.warns(gifam.GifamWarning, match="probability at zero"):
        found = gifam.goodness(gifam.fit("weibull", BEARINGS, fixed={"shape": 0.002}))
    assert math.isnan(found.ad.pvalue)
