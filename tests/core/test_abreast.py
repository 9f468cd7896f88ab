"""Samples fitted side by side, on every instruction set that the processor has."""

import numpy as np
import pytest
from scipy import optimize, stats

import gifam
from gifam.core.isa import supported, vectorised
from gifam.inference.optimum import optimise
from gifam.inference.rows import RowFitter, Rows, Solutions
from gifam.models.declare import built_in_kernel

COUNT = 27  # so that the last vector is not full
USUAL = {"alpha": 2.0, "lam": 0.5}


@pytest.fixture(params=supported())
def isa(request):
    return request.param


def fit_abreast(isa, names, places, method, rows, start, held=None):
    out = Solutions.empty(len(rows[0].times), len(start))
    out.theta[:] = start
    core = vectorised("gifam.core.abreast", isa).Abreast(
        [built_in_kernel(n, isa) for n in names], places, method
    )
    core.fit_rows(rows, held, None, False, *out)
    return out


def fit_alone(isa, name, method, rows, params, held=None):
    start = gifam.model(name)(params)._theta
    return fit_abreast(isa, [name], [list(range(len(start)))], method, [rows], start, held)


def drawn(name, params, n, scheme="complete"):
    dist = gifam.model(name)(params)
    times = dist.rvs((COUNT, n), rng=n)
    if scheme == "random":
        limits = dist.rvs((COUNT, n), rng=1) * 2
        return Rows(np.minimum(times, limits), times <= limits)
    if scheme == "progressive":
        return Rows(np.sort(times, axis=1), None, (np.arange(n) % 7 == 3) * 2.0)
    return Rows(times)


@pytest.mark.parametrize(
    ("name", "params", "method", "n", "scheme", "fixed"),
    [
        *(("gied", USUAL, "mle", n, "complete", {}) for n in (9, 63, 64, 65, 129, 700)),
        *(("gird", USUAL, "mps", n, "complete", {}) for n in (12, 30, 31, 32, 62, 63, 64, 127, 128)),
        ("gihd", USUAL, "mle", 150, "random", {}),
        ("gihd", USUAL, "mle", 40, "progressive", {}),
        ("gied", USUAL, "mps", 40, "progressive", {}),
        ("gied", USUAL, "mle", 40, "complete", {"alpha": 2.0}),
        ("gied", USUAL, "mle", 40, "random", {"lam": 0.5}),
        ("gied", USUAL, "mps", 40, "complete", {"lam": 0.5}),
        ("exponential", {"rate": 1e9}, "mle", 5, "complete", {}),
        ("inverse_weibull", {"alpha": 2.0, "theta": 0.5}, "mle", 40, "random", {}),
        ("inverse_weibull", {"alpha": 2.0, "theta": 0.5}, "mps", 40, "complete", {}),
        ("lognormal", {"mu": -20.0, "sigma": 0.3}, "mle", 40, "random", {}),
        ("gamma", {"shape": 3.0, "rate": 1e-6}, "mps", 40, "complete", {}),
        ("generalized_lindley", {"beta": 0.8, "theta": 1.5}, "mle", 40, "complete", {}),
    ],
)
def test_each_lane_agrees_with_the_full_solver(isa, name, params, method, n, scheme, fixed):
    model, rows = gifam.model(name), drawn(name, params, n, scheme)
    held = np.array([np.log(fixed.get(parameter, np.nan)) for parameter in model.parameters])
    out = fit_alone(isa, name, method, rows, params, held)
    assert out.converged.mean() > 0.7
    for row in np.flatnonzero(out.converged):
        single = optimise(
            model, method, (rows if method == "mle" else rows.ordered()).columns(row), held, None
        )
        errors = np.sqrt(np.diag(single.covariance))
        assert out.theta[row] == pytest.approx(single.theta, abs=1e-9)
        assert out.loglik[row] == pytest.approx(single.loglik, abs=1e-8)
        assert (np.abs(out.covariance[row] - single.covariance) <= 2e-6 * np.outer(errors, errors)).all()


def test_the_weibull_solves_its_textbook_equation(isa):
    params = {"shape": 1.7, "scale": 40.0}
    rows = drawn("weibull", params, 30)
    out = fit_alone(isa, "weibull", "mle", rows, params)
    assert out.converged.mean() > 0.9
    for x, theta, loglik in zip(
        *(a[out.converged] for a in (rows.times, out.theta, out.loglik)), strict=True
    ):
        logs = np.log(x)
        k = optimize.brentq(lambda k, x=x, logs=logs: x**k @ logs / sum(x**k) - 1 / k - logs.mean(), 0.1, 20)
        scale = np.mean(x**k) ** (1 / k)
        assert np.exp(theta) == pytest.approx([k, scale], rel=1e-10)
        assert loglik == pytest.approx(stats.weibull_min.logpdf(x, k, scale=scale).sum(), rel=1e-12)


@pytest.mark.parametrize(("shared", "places"), [("alpha", [[0, 1], [0, 2]]), ("theta", [[0, 2], [1, 2]])])
def test_two_samples_agree_with_their_single_fit(isa, shared, places):
    name, params = "inverse_weibull", {"alpha": 2.0, "theta": 0.5}
    rows = [drawn(name, params, n) for n in (30, 45)]
    start = np.empty(3)
    start[places[0]] = start[places[1]] = np.log([2.0, 0.5])
    out = fit_abreast(isa, [name, name], places, "mle", rows, start)
    assert out.converged.mean() > 0.9
    for row in np.flatnonzero(out.converged)[:5]:
        fit = gifam.stress_strength(name, rows[0].times[row], rows[1].times[row], shared=shared)
        order = np.argsort(np.exp(out.theta[row]))
        estimates = np.array(list(fit.params.values()))
        theirs = np.ix_(np.argsort(estimates), np.argsort(estimates))
        assert np.exp(out.theta[row])[order] == pytest.approx(np.sort(estimates), rel=1e-9)
        assert out.covariance[row][np.ix_(order, order)] == pytest.approx(
            (fit.cov / np.outer(estimates, estimates))[theirs], abs=1e-8
        )


@pytest.mark.parametrize(("method", "scheme"), [("mle", "complete"), ("mle", "random"), ("mps", "complete")])
def test_a_samples_bits_do_not_depend_on_its_neighbours(isa, method, scheme):
    rows, order = drawn("gied", USUAL, 90, scheme), np.random.default_rng(0).permutation(COUNT)
    rows.times[3] = 1.0
    rows.times[11] *= 1e200
    rows.times[20, 5] = np.nan
    first, second = (fit_alone(isa, "gied", method, some, USUAL) for some in (rows, rows.part(order)))
    assert not first.converged[[3, 11, 20]].any()
    assert (first.status[order] == second.status).all()
    for ours, theirs in zip(first.part(order), second, strict=True):
        assert np.array_equal(ours[second.converged], theirs[second.converged])


def test_the_lanes_are_sorted_at_every_length(isa):
    for n in range(8, 140):
        rows = drawn("ied", {"lam": 1.0}, n)
        shuffled, ordered = (
            fit_alone(isa, "ied", "mps", some, {"lam": 1.0}) for some in (rows, rows.ordered())
        )
        assert shuffled.converged.mean() > 0.5
        assert np.array_equal(shuffled.theta, ordered.theta)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.inf, np.nan])
@pytest.mark.parametrize(
    "options", [{}, {"method": "mps"}, {"method": "lse"}, {"failed": np.eye(300, 20) < 1}]
)
def test_one_invalid_time_late_in_a_batch_is_reported(bad, options):
    samples = gifam.model("gied")(USUAL).rvs((300, 20), rng=1)
    samples[297, 13] = bad
    with pytest.raises(gifam.DataError, match=r"297.*13"):
        gifam.fit_many("gied", samples, **options)


def test_a_trained_start_needs_about_two_passes():
    rows = Rows(gifam.model("gied")(USUAL).rvs((2000, 50), rng=1))
    fitter, out = RowFitter(gifam.model("gied"), "mle").trained(rows), Solutions.empty(2000, 2)
    assert fitter._abreast().fit_rows([rows], None, fitter.predictor, False, *out) < 2.5 * 2000
    assert out.converged.all()


@pytest.mark.parametrize("shape", [(100, 4095), (2, 20_001)])
def test_long_rows_have_the_closed_form_estimates(shape):
    samples = np.random.default_rng(4).lognormal(3, 0.5, shape)
    batch = gifam.fit_many("lognormal", samples)
    assert batch.params["mu"] == pytest.approx(np.log(samples).mean(axis=1), rel=1e-11)
    assert batch.params["sigma"] == pytest.approx(np.log(samples).std(axis=1), rel=1e-11)
