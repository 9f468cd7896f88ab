import numpy as np
import pytest
from scipy import stats

import gifam
from gifam.core.tallies import FIELDS, merge, tally_errors, tally_intervals
from gifam.studies import measures
from gifam.studies.planning import Request, plan_for
from gifam.studies.sampling import Source, Stretch, power_laws, quantiles


def drawn(censoring, n=10, start=0, count=20_000):
    plan = plan_for(Request("exponential", {"rate": 2}, n, censoring=censoring, seed=1))
    return plan.draw(plan.cells[0], start, count)[0]


@pytest.mark.parametrize(
    ("name", "params", "peer"),
    [
        ("weibull", (0.2, 3.0), stats.weibull_min(0.2, scale=3)),
        ("weibull", (300.0, 1e-6), stats.weibull_min(300, scale=1e-6)),
        ("gamma", (0.4, 2.0), stats.gamma(0.4, scale=0.5)),
        ("loglogistic", (0.06, 1.0), stats.fisk(0.06)),
    ],
)
def test_tabulated_draws_invert_the_streams_uniform_numbers(name, params, peer):
    stretch = Stretch(np.random.SeedSequence(5), 77)
    times = quantiles(gifam.model(name), tuple(np.log(params)), np.empty(50_001), stretch)
    uniform = stretch.uniform(np.empty(times.size))
    np.testing.assert_allclose(peer.sf(times), uniform, rtol=1e-9)
    np.testing.assert_allclose(peer.cdf(times), 1 - uniform, rtol=1e-9)


def test_a_page_is_four_lanes_of_xoshiro256_plus_seeded_by_numpy():
    def lane(a, b, c, d):
        while True:
            yield ((a + d) % 2**64 // 2**12 + 0.5) / 2**52
            a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17) % 2**64, d ^ b
            d = (d << 45 | d >> 19) % 2**64

    stream = np.random.SeedSequence(5)
    lanes = [
        lane(*state) for state in np.random.PCG64DXSM(stream).random_raw(32)[16:].reshape(4, 4).T.tolist()
    ]
    assert Stretch(stream, 1024).uniform(np.empty(1024)).tolist() == [next(lanes[i % 4]) for i in range(1024)]


def test_only_a_family_that_is_closed_under_powers_has_power_laws():
    thetas = np.log([[4, 3], [2, 5]])
    weibull, gied = (Source(gifam.model(name), (np.log(2), 0.0), None) for name in ("weibull", "gied"))
    np.testing.assert_allclose(power_laws(weibull, thetas), [[np.log(3), 0.5], [np.log(5), 1]])
    np.testing.assert_allclose(power_laws(gied, thetas), [[np.nan, np.nan], [-np.log(5), 1]])


def test_the_ends_of_the_unit_interval_give_lifetimes():
    times = quantiles(gifam.model("exponential"), (0.0,), np.array([0, 2.0**-53, 0.5, 1 - 2.0**-53, 1]))
    np.testing.assert_allclose(times, [54 * np.log(2), 53 * np.log(2), np.log(2), 2.0**-53, 2.0**-54])


@pytest.mark.parametrize(
    "censoring",
    [
        None,
        {"type": "type1", "limit": 0.5},
        {"type": "progressive", "failures": 4, "removals": "even"},
        {"type": "random", "censored": 0.3},
        {"type": "random", "model": "weibull", "params": {"shape": 2, "scale": 1}},
    ],
)
def test_a_replication_has_the_same_sample_in_any_block(censoring):
    whole, part = drawn(censoring, count=100), drawn(censoring, start=37, count=5)
    np.testing.assert_array_equal(whole.times[37:42], part.times)
    assert whole.failed is None or np.array_equal(whole.failed[37:42], part.failed)


def test_progressive_first_failure_gaps_are_exponential_in_the_units_at_risk():
    rows = drawn({"type": "progressive", "removals": [3, 0, 4], "group_size": 2})
    gaps = np.diff(rows.times, axis=1, prepend=0) * 2 * np.array([20, 12, 10])
    assert rows.removals.tolist() == [7, 1, 9]
    assert min(stats.kstest(column, "expon").pvalue for column in gaps.T) > 0.001


@pytest.mark.parametrize(
    ("place", "removals"),
    [("first", [6, 0, 0, 0]), ("middle", [0, 6, 0, 0]), ("last", [0, 0, 0, 6]), ("even", [1, 2, 1, 2])],
)
def test_removals_are_put_in_the_place_that_is_named(place, removals):
    assert drawn({"type": "progressive", "censored": 0.6, "removals": place}).removals.tolist() == removals


@pytest.mark.parametrize(
    ("censoring", "rate"),
    [
        ({"type": "type1", "censored": 0.2}, None),
        ({"type": "random", "censored": 0.2}, 2.5),
        ({"type": "random", "model": "exponential", "params": {"rate": 0.5}}, 2.5),
    ],
)
def test_the_share_that_is_censored_is_the_one_asked_for(censoring, rate):
    rows = drawn(censoring)
    assert 1 - rows.failed.mean() == pytest.approx(0.2, abs=0.003)
    if rate is None:
        assert rows.times.max() == pytest.approx(np.log(5) / 2)
    else:  # the earlier of two exponential times is exponential, whichever it was
        assert stats.kstest(rows.times[~rows.failed] * rate, "expon").pvalue > 0.001


@pytest.mark.parametrize("size", [1.0, 1e-120, 1e120])
def test_merged_tallies_give_the_moments_of_the_whole(size):
    values = np.random.default_rng(1).gamma(2, size=1000)
    total = np.zeros((1, len(FIELDS)))
    for part in np.split(values, [0, 1, 300, 310]):
        tally = np.zeros(total.shape)
        tally_errors(
            np.append(part * size, [np.nan, np.inf]), 1.5 * size, measures.unit_for(1.5 * size), tally
        )
        merge(total, tally)
    figures, squares, variance = (
        measures.of_estimates(total[0], 1.5 * size),
        (values - 1.5) ** 2,
        values.var(ddof=1),
    )
    spread = np.sqrt((stats.moment(values, 4) - variance**2 * 997 / 999) / 1000)
    np.testing.assert_allclose(figures["mean"], np.array([values.mean(), stats.sem(values)]) * size, 1e-12)
    np.testing.assert_allclose(figures["variance"], np.array([variance, spread]) * size**2, 1e-12)
    np.testing.assert_allclose(
        figures["mse"], np.array([squares.mean(), stats.sem(squares)]) * size**2, 1e-12
    )


def test_an_interval_without_an_end_covers_and_makes_the_length_infinite():
    tally = np.zeros(len(FIELDS))
    tally_intervals(np.array([0, 0, 2, np.nan]), np.array([2, np.inf, 3, 5]), 1.0, 1.0, tally)
    figures = measures.of_intervals(tally, 1.0)
    assert figures["coverage"][0] == pytest.approx(2 / 3)
    assert figures["length"][0] == np.inf
