import json
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gifam
from gifam import Sample
from gifam.data.sample import as_sample
from gifam.data.schemes import Progressive, TypeOne

INF = np.inf
MIXED = Sample([2, 3, 0, 4], [2, INF, 1, 6], counts=[1, 5, 1, 2], entry=[1, 0, 0, 0])


def test_units_are_counted_by_kind():
    assert (MIXED.n, len(MIXED), MIXED.n_censored) == (9, 9, 8)
    assert repr(MIXED) == (
        "Sample(9 values: 1 exact, 5 right-censored, 1 left-censored, 2 interval-censored, 1 left-truncated)"
    )


@pytest.mark.parametrize(
    "data",
    [[1, 2.5], (1, Decimal("2.5")), np.float32([[1], [2.5]]), pd.Series([1, 2.5], [7, 3]), iter([1, 2.5])],
)
def test_any_sequence_of_numbers_is_a_complete_sample(data):
    assert as_sample(data).to_dict() == {
        "lower": [1, 2.5],
        "upper": [1, 2.5],
        "counts": [1, 1],
        "entry": [0, 0],
    }


def test_scipys_censored_data_keeps_its_rows():
    data = stats.CensoredData(uncensored=[2], left=[1], right=[3], interval=[[4, 6]])
    assert as_sample(data) == Sample([2, 0, 3, 4], [2, 1, INF, 6])


def test_a_sample_cannot_be_changed_through_its_source_or_its_arrays():
    times = np.array([1.0, 2.0])
    sample = Sample(times)
    times[0] = 9
    assert sample.lower[0] == 1
    for frozen in (sample, pickle.loads(pickle.dumps(sample))):
        with pytest.raises(ValueError, match="read-only"):
            frozen.lower[0] = 9
    with pytest.raises(AttributeError):
        sample.lower = times


def test_a_sample_survives_pickle_and_strict_json():
    again = Sample(**json.loads(json.dumps(MIXED.to_dict(), allow_nan=False)))
    assert again == MIXED == pickle.loads(pickle.dumps(MIXED))
    assert hash(again) == hash(MIXED)
    assert Sample([2, 3, 0, 4], [2, INF, 1, 6]) != MIXED


@pytest.mark.parametrize(
    ("sample", "expected", "scheme"),
    [
        (Sample.right_censored([3, 5], [True, False]), Sample([3, 5], [3, INF]), None),
        (Sample.type1([3, 5], n=9, limit=6), Sample([3, 5, 6], [3, 5, INF], [1, 1, 7]), TypeOne(9, 6)),
        (Sample.type1([], n=4, limit=6), Sample([6], [INF], [4]), TypeOne(4, 6)),
        (Sample.type2([5, 3], n=9), Sample([3, 5, 5], [3, 5, INF], [1, 1, 7]), Progressive((0, 7))),
        (Sample.type2([3, 5], n=2), Sample([3, 5]), Progressive((0, 0))),
        (Sample.progressive([3, 5], [2, 0]), Sample([3, 5, 3], [3, 5, INF], [1, 1, 2]), Progressive((2, 0))),
        # Four groups of three: the first failure takes its own group and two more with it.
        (
            Sample.progressive([3, 5], [2, 0], group_size=3),
            Sample([3, 5, 3, 5], [3, 5, INF, INF], [1, 1, 8, 2]),
            Progressive((2, 0), 3),
        ),
    ],
)
def test_a_scheme_gives_its_rows_and_is_remembered(sample, expected, scheme):
    assert sample == expected
    assert sample._scheme == pickle.loads(pickle.dumps(sample))._scheme == scheme


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Sample([]), "empty"),
        (lambda: Sample("bearings"), "gifam.dataset"),
        (lambda: Sample([1, np.nan]), "index 1 is missing"),
        (lambda: Sample([1, -2, -3]), "-2 at index 1 is negative .2 values"),
        (lambda: Sample([0, 1]), "is zero.*left-censored"),
        (lambda: Sample([1, INF]), "infinite.*right-censored"),
        (lambda: Sample([1, "2"]), "'2' at index 1 is not a number"),
        (lambda: Sample([True, False]), "not a number"),
        (lambda: Sample(np.array([1], "timedelta64[D]")), "not a number"),
        (lambda: Sample(np.ma.array([1, 2], mask=[0, 1])), "index 1 is masked"),
        (lambda: Sample([[1, 2], [3, 4]]), r"shape \(2, 2\)"),
        (lambda: Sample([10**400]), "too large"),
        (lambda: Sample([1, 2], [2]), "upper has 1 value"),
        (lambda: Sample([2], [1]), "below its lower end"),
        (lambda: Sample([1], counts=[1.5]), "whole number"),
        (lambda: Sample([1, 2], counts=[1e308, 1e308]), "too many units"),
        (lambda: Sample([1], counts=[0]), "all zero"),
        (lambda: Sample([1], entry=[2]), "later than"),
        (lambda: Sample.right_censored([1, 2], [1, 2]), "neither 1"),
        (lambda: Sample.right_censored([1, 2], [1]), "shape"),
        (lambda: Sample.type1([7], n=3, limit=6), "after the end"),
        (lambda: Sample.type2([1, 2, 3], n=2), "at least 3"),
        (lambda: Sample.progressive([2, 1], [0, 0]), "in the order"),
        (lambda: Sample.progressive([1], [0], group_size=0), "group_size"),
    ],
)
def test_bad_data_is_refused_with_its_place(build, message):
    with pytest.raises(gifam.DataError, match=message):
        build()
