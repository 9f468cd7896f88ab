import pickle
import warnings

import numpy as np
import pytest

import gifam
from gifam import Sample


def draw(name, values, shape):
    model = gifam.model(name)
    return model(dict(zip(model.parameters, values, strict=True))).rvs(shape, rng=1)


def assert_same(batch, fits):
    assert batch.status.tolist() == [fit.status for fit in fits]
    inside = batch.converged
    assert batch.loglik[inside] == pytest.approx(np.array([fit.loglik for fit in fits])[inside], rel=1e-9)
    assert batch.loglik == pytest.approx([fit.loglik for fit in fits], abs=1e-3, nan_ok=True)
    for name in batch.params:
        assert batch.params[name][inside] == pytest.approx(
            np.array([f.params[name] for f in fits])[inside], rel=1e-8
        )
        assert batch.se[name][inside] == pytest.approx(
            np.array([fit.se[name] for fit in fits])[inside], rel=1e-6
        )


@pytest.mark.filterwarnings("ignore::gifam.ConvergenceWarning")
@pytest.mark.parametrize("method", ["mle", "mps", "lse", "wlse"])
@pytest.mark.parametrize(
    ("name", "values", "n"),
    [
        ("gied", (2, 0.5), 50),
        ("gird", (0.3, 1e9), 7),
        ("gihd", (30, 1e-9), 20),
        ("inverse_weibull", (13, 5), 300),
        ("lindley", (0.3,), 8),
        ("lognormal", (-3, 2), 15),
        ("gipld", (2, 1, 1), 40),
    ],
)
def test_a_batch_gives_what_single_fits_give(name, values, n, method):
    samples = draw(name, values, (160, n))
    assert_same(
        gifam.fit_many(name, samples, method), [gifam.fit(name, sample, method) for sample in samples]
    )


@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize("name", ["gied", "inverse_weibull"])
def test_censored_batches(name, method):
    times = np.sort(draw(name, (2, 0.5), (150, 30)), axis=1)
    failed, removals = np.random.default_rng(2).random(times.shape) < 0.7, np.arange(30) % 3
    samples = [Sample.right_censored(*row) for row in zip(times, failed, strict=True)]
    fits = [gifam.fit(name, sample, method) for sample in samples]
    assert_same(gifam.fit_many(name, times, method, failed=failed), fits)
    assert_same(gifam.fit_many(name, samples, method), fits)
    samples = [Sample.progressive(row, removals) for row in times]
    fits = [gifam.fit(name, sample, method) for sample in samples]
    assert_same(gifam.fit_many(name, times, method, removals=removals), fits)
    assert_same(gifam.fit_many(name, samples, method), fits)


def test_rows_in_wildly_different_units_and_with_a_fixed_parameter():
    samples = draw("gied", (2, 1), (200, 25))
    samples[100:] *= 10.0 ** np.random.default_rng(3).uniform(-12, 12, (100, 1))
    assert_same(gifam.fit_many("gied", samples), [gifam.fit("gied", sample) for sample in samples])
    batch = gifam.fit_many("gied", samples, fixed={"alpha": 1})
    assert batch.params["lam"] == pytest.approx((1 / samples).mean(axis=1), rel=1e-10)


@pytest.mark.filterwarnings("ignore::gifam.ConvergenceWarning")
def test_a_thorough_batch_finds_the_peaks_of_single_fits():
    model = gifam.inverted("1 - exp(-y**k)")
    samples = model(alpha=2, lam=0.5, k=1.5).rvs((400, 30), rng=1)
    logliks = [gifam.fit(model, sample).loglik for sample in samples]
    assert gifam.fit_many(model, samples, thorough=True).loglik == pytest.approx(
        logliks, abs=1e-3, nan_ok=True
    )


def test_threads_do_not_change_a_bit():
    samples = draw("gihd", (2, 1), (9000, 30))
    one, many = (gifam.fit_many("gihd", samples, threads=threads) for threads in (1, 3))
    assert one.to_dict() == many.to_dict() == pickle.loads(pickle.dumps(one)).to_dict()


def test_a_bad_row_is_flagged_and_counted_and_spoils_no_other():
    samples, failed = draw("weibull", (2, 1), (120, 10)), np.ones((120, 10), dtype=bool)
    samples[3], failed[110] = 4.0, False
    with pytest.warns(gifam.ConvergenceWarning, match="118 converged, 1 on a boundary, 1 failed"):
        batch = gifam.fit_many("weibull", samples, failed=failed)
    assert np.flatnonzero(~batch.converged).tolist() == [3, 110]
    assert np.isnan(batch.se["shape"][[3, 110]]).all()
    with warnings.catch_warnings(action="error"):
        assert "118 converged" in repr(batch)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([[1, 2], [3, -4]], {}, "-4 at row 1, column 1 is negative"),
        ([[1, 2], [3, "x"]], {}, "'x' at row 1, column 1 is not a number"),
        ([[1, 2], [3, 0, 5]], {}, "Sample 1: .* is zero"),
        ([1, 2, 3], {}, "one sample a row"),
        ([[1, 2]], {"failed": [[1, 2]]}, "neither 1"),
        ([[1, 2]], {"failed": [[1, 0]], "method": "lse"}, "cannot take right-censored"),
        ([[2, 1]], {"removals": [0, 3]}, "sort each row"),
        ([[1, 2]], {"threads": 0}, "threads must be"),
    ],
)
def test_bad_input_is_named(samples, options, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.fit_many("gied", samples, **options)


def test_a_batch_is_a_table_in_a_notebook():
    html = gifam.fit_many("exponential", [[1, 3], [1, 7], [3, 5]])._repr_html_()
    assert "3 samples: 3 converged" in html
    assert ">0.25<" in html  # the median of the rates 1/2, 1/4 and 1/4
