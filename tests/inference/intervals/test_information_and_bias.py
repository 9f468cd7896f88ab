import numpy as np
import pytest
from scipy import special

import gifam
from gifam import Sample
from gifam.inference.intervals.bias import coordinate_bias, expected_third, hessian_by_score
from gifam.inference.intervals.expectations import _stages, _type_two
from gifam.inference.intervals.information import terms
from gifam.inference.resampling import Complete, design_of
from gifam.models.model import unpack

BEARINGS = np.sort(gifam.dataset("bearings"))
N = BEARINGS.size


def bias(fit, target):
    return fit.estimate(target) - fit.estimate(target, bias_corrected=True)


def test_the_expected_information_of_a_weibull_shape_has_its_closed_form():
    fit = gifam.fit("weibull", BEARINGS)
    expected = fit.params["shape"] * np.sqrt(6 / N) / np.pi
    assert fit.stderr("shape", information="expected") == pytest.approx(expected, rel=1e-9)


def test_an_exponential_rate_has_the_information_of_its_expected_failures():
    stopped = gifam.fit("exponential", Sample.type1(BEARINGS[:10], N, 60))
    failures = N * -np.expm1(-60 * stopped.params["rate"])
    assert stopped.stderr("log(rate)", information="expected") == pytest.approx(failures**-0.5, rel=1e-9)
    for sample in (
        Sample.type2(BEARINGS[:9], 10**6),
        Sample.progressive(BEARINGS[:9], [500, *[0, 2] * 4], 3),
    ):
        fit = gifam.fit("exponential", sample)
        assert fit.stderr("log(rate)", information="expected") == pytest.approx(1 / 3, rel=1e-8)
        assert bias(fit, "rate") == pytest.approx(fit.params["rate"] / 9, rel=1e-5)


def test_the_chain_of_stages_agrees_with_the_beta_law_of_type_two():
    u, withdrawn = np.geomspace(1e-3, 3, 20), np.append(np.zeros(11), 8)
    chain = _stages(u, withdrawn, np.arange(20.0, 8, -1))
    assert np.array(chain) == pytest.approx(np.array(_type_two(u, 12, 20)), abs=1e-7)


def test_biases_have_their_closed_forms():
    weibull, lognormal, gamma = (gifam.fit(name, BEARINGS) for name in ("weibull", "lognormal", "gamma"))
    constant = 18 * (np.pi**2 - 2 * special.zeta(3)) / np.pi**4
    assert bias(weibull, "shape") == pytest.approx(constant * weibull.params["shape"] / N, rel=1e-6)
    assert bias(lognormal, "sigma^2") == pytest.approx(-(lognormal.params["sigma"] ** 2) / N, rel=1e-6)
    assert bias(lognormal, "mu") == pytest.approx(0, abs=1e-9)
    k = gamma.params["shape"]
    second, third = special.polygamma([1, 2], k)
    expected = (k * (second - k * third) - 2) / (2 * N * (k * second - 1) ** 2)
    assert bias(gamma, "shape") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "theta"), [("gird", [-1.5, 2.0]), ("gihd", [4.0, -3.0]), ("gild", [0.5, 0.3])]
)
def test_third_derivatives_satisfy_bartletts_identity(name, theta):
    model, theta, free = gifam.model(name), np.array(theta), np.arange(2)
    found = terms(model, theta, Complete(1), free)
    score, mixed = found.of_log_hazard + found.of_logsf, hessian_by_score(found)
    cubes = np.einsum("in,jn,kn,n->ijk", score, score, score, found.rule.failures)
    others = cubes + mixed + mixed.transpose(0, 2, 1) + mixed.transpose(2, 1, 0)
    assert expected_third(model, theta, found, free) == pytest.approx(-others, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("gird", Sample(np.repeat(BEARINGS, 3))),
        ("weibull", Sample.type1(np.repeat(BEARINGS[:10], 4), 92, 60)),
        ("gied", Sample.progressive(np.repeat(BEARINGS, 2), [30, *[0, 0, 2] * 15])),
        ("gamma", Sample.type2(np.repeat(BEARINGS[:12], 4), 92)),
    ],
)
def test_the_bias_and_the_information_agree_with_simulation(name, sample):
    estimation = gifam.fit(name, sample)._estimation
    estimator, theta = estimation.estimator, estimation.theta
    predicted, covariance = coordinate_bias(estimation)
    rows = estimator.draw(theta, (design_of(sample),), 20_000, np.random.default_rng(1))
    _, score, hessian = unpack(estimator.jets_of_rows(rows, np.tile(theta, (20_000, 1))), 2)
    assert -hessian.mean(axis=-1) == pytest.approx(np.linalg.inv(covariance), rel=0.01)
    # The score has mean 0, so taking off the first-order term leaves the bias with far less noise.
    errors = estimator.fit_rows(rows, theta).theta - theta - score.T @ covariance
    assert errors.mean(axis=0) == pytest.approx(predicted, rel=0.08, abs=5e-4)


def test_a_correction_that_would_leave_the_range_is_damped():
    fit = gifam.fit("gied", [1.0, 2.0])
    with pytest.warns(gifam.GifamWarning, match="too large"):
        assert 0 < fit.estimate("alpha", bias_corrected=True) < fit.estimate("alpha")


def test_a_correction_beyond_the_standard_error_warns():
    with pytest.warns(gifam.GifamWarning, match="exceeds its standard error"):
        gifam.fit("lognormal", [1.0, 30.0]).estimate("exp(mu)/sigma^9 - 1", bias_corrected=True)


def test_what_the_theory_does_not_cover_is_refused():
    shifted = gifam.fit(gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0"), BEARINGS)
    with pytest.raises(gifam.InputError, match="infinite"):
        shifted.stderr("k", information="expected")  # it exists only for k > 2
    for fit, words in ((shifted, "threshold"), (gifam.fit("gied", BEARINGS, "mps"), "by 'mle'")):
        with pytest.raises(gifam.InputError, match=words):
            fit.estimate("median", bias_corrected=True)
