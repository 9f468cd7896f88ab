import numpy as np
import pytest

import gifam
from gifam import Sample
from gifam.data.schemes import Progressive, TypeOne
from gifam.inference.resampling import Complete, RandomLimits, Tally, design_of, draw, refit
from gifam.inference.rows import RowFitter

EXPONENTIAL, UNIT = gifam.model("exponential"), np.zeros(1)


def drawn(design, **options):
    return draw(EXPONENTIAL, UNIT, design, 40_000, np.random.default_rng(1), **options)


@pytest.mark.parametrize(
    ("sample", "design"),
    [
        (Sample([1, 2, 3], counts=[1, 2, 1]), Complete(4)),
        (Sample.type2([1, 2], 2), Complete(2)),
        (Sample.type1([1, 2], 2, 5), TypeOne(2, 5)),
        (Sample.right_censored([1, 2, 2, 2], [1, 1, 0, 0]), Progressive((0, 2))),
        (Sample.right_censored([1, 2, 3, 3], [1, 1, 0, 0]), TypeOne(4, 3)),
        (Sample.progressive([1, 2], [1, 0], 3), Progressive((1, 0), 3)),
    ],
)
def test_the_design_is_read_from_the_sample(sample, design):
    assert design_of(sample) == design


def test_a_sample_that_rows_cannot_repeat_is_refused():
    with pytest.raises(gifam.InputError, match="interval-censored"):
        design_of(Sample([1, 2], [1, 3]))
    with pytest.raises(gifam.InputError, match="too large"):
        design_of(Sample([1, 2], counts=[1e9, 1]))


def test_first_failure_samples_have_the_means_of_their_order_statistics():
    rows = drawn(Progressive((2, 0, 1), 2))
    assert list(rows.removals) == [5, 1, 3]
    assert rows.times.mean(axis=0) == pytest.approx(np.cumsum([1 / 12, 1 / 6, 1 / 4]), rel=0.015)


@pytest.mark.parametrize("ordered", [False, True])
def test_type_one_samples_stop_at_the_limit(ordered):
    rows = drawn(TypeOne(5, 1.0), ordered=ordered)
    assert (rows.times[~rows.failed] == 1).all()
    assert rows.failed.mean() == pytest.approx(1 - np.exp(-1), abs=0.004)
    assert (np.diff(rows.times) >= 0).all() == ordered


def test_random_limits_follow_their_kaplan_meier_estimate_given_what_was_seen():
    design = design_of(Sample.right_censored([1, 2, 3, 4, 5], [1, 0, 1, 0, 1]))
    assert isinstance(design, RandomLimits)
    limits = design.draw(40_000, np.random.default_rng(1))
    shares = [[np.mean(limits[:, unit] == limit) for limit in (2, 4, np.inf)] for unit in range(5)]
    expected = [[1 / 4, 3 / 8, 3 / 8], [1, 0, 0], [0, 1 / 2, 1 / 2], [0, 1, 0], [0, 0, 1]]
    assert np.array(shares) == pytest.approx(np.array(expected), abs=0.01)


def test_refits_without_a_failure_are_counted_and_threads_change_nothing():
    fitter, design = RowFitter(EXPONENTIAL, "mle"), TypeOne(4, 0.25)
    one, two = (refit(fitter, UNIT, design, 9000, np.random.default_rng(1), threads=n)[0] for n in (1, 2))
    assert np.array_equal(one.theta, two.theta, equal_nan=True)
    assert Tally.of(one).failed / 9000 == pytest.approx(np.exp(-1), abs=0.015)
