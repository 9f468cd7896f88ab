import numpy as np
import pytest
from scipy import stats

import gifam
from gifam import Sample
from gifam.inference.intervals.bootstrap import quantiles

BEARINGS = np.sort(gifam.dataset("bearings"))


@pytest.mark.parametrize(
    "sample", [Sample(BEARINGS[:8]), Sample.progressive(BEARINGS[:8], [3, 0, 0, 0, 9, 0, 0, 2])]
)
def test_an_exponential_rate_has_its_known_bootstrap_law_under_its_own_censoring(sample):
    fit, ratios = gifam.fit("exponential", sample), stats.chi2.ppf([0.05, 0.95], 16) / 16
    rate, options = fit.params["rate"], {"level": 0.9, "rng": 1, "resamples": 100_000}
    assert fit.interval("rate", method="boot-p", **options) == pytest.approx(rate / ratios[::-1], rel=0.01)
    assert fit.interval("rate", method="boot-t", **options) == pytest.approx(rate * ratios, rel=0.01)


def test_boot_t_for_a_lognormal_location_is_students_interval():
    logs = np.log(BEARINGS[::4])
    limits = stats.t.interval(0.95, 5, logs.mean(), stats.sem(logs))
    found = gifam.fit("lognormal", BEARINGS[::4]).interval("mu", method="boot-t", rng=1, resamples=50_000)
    assert found == pytest.approx(limits, abs=0.015)


def test_a_seed_fixes_the_limits_whatever_the_threads():
    fit = gifam.fit("gied", BEARINGS, "mps")
    one, two, other = (
        fit.interval("lam", method="boot-p", rng=r, threads=t) for r, t in ((1, 1), (1, 2), (2, 1))
    )
    assert one == two != other


def test_refits_without_a_failure_are_counted_and_reported():
    fit = gifam.fit("exponential", Sample.type1([0.3, 0.8], 40, 1))
    with pytest.warns(gifam.ConvergenceWarning, match="failed"):
        found = fit.interval("rate", method="boot-p", rng=1)
    assert found.failed / found.resamples == pytest.approx(np.exp(-40 * fit.params["rate"]), abs=0.01)


def test_refits_on_a_boundary_count_as_the_end_of_the_range():
    with pytest.warns(gifam.ConvergenceWarning):
        fit = gifam.fit("gipld", gifam.dataset("repair_times"))
    with pytest.warns(gifam.ConvergenceWarning):
        found = fit.interval("beta", method="boot-p", rng=1, resamples=100)
    assert found.high == np.inf
    assert found.boundary > 20


@pytest.mark.parametrize(
    "sample",
    [
        Sample([0, 1, 2, 3], [1, 2, 3, np.inf], [150, 270, 210, 90]),
        Sample(np.repeat(BEARINGS, 20), entry=np.repeat(BEARINGS, 20) / 2),
        Sample.right_censored(np.repeat(BEARINGS, 20), np.arange(460) % 3 > 0),
    ],
)
def test_other_kinds_of_sample_give_about_the_wald_width_when_large(sample):
    fit = gifam.fit("exponential", sample)
    found = fit.interval("rate", 0.8, "boot-p", rng=1, resamples=1000)
    assert np.diff(found) == pytest.approx(np.diff(fit.interval("rate", 0.8, "wald")), rel=0.1)


def test_quantiles_skip_nan_and_allow_infinity():
    values = np.array([[4, np.nan, 1, 3, 2], [1, np.inf, np.inf, 2, -np.inf], [np.nan] * 5])
    expected = [[1.25, -np.inf, np.nan], [2.5, 2, np.nan], [3.75, np.inf, np.nan]]
    assert np.array_equal(quantiles(values, [0.25, 0.5, 0.75]), expected, equal_nan=True)
