import math

import numpy as np
import pytest
from scipy import special, stats

import gifam
from gifam.models.targets import target

WEIBULL = gifam.model("weibull")


def shifted_weibull():
    return gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")


def differences(function, theta, step=1e-5):
    steps = step * np.eye(theta.shape[-1])
    return np.stack([(function(theta + h) - function(theta - h)) / (2 * step) for h in steps], axis=-1)


BY_SCIPY = {
    "shape": lambda d: d.args[0],
    "R(1.5)": lambda d: d.sf(1.5),
    "S( 1.5 )": lambda d: d.sf(1.5),
    "F(15e-1)": lambda d: d.cdf(1.5),
    "h(1.5)": lambda d: d.pdf(1.5) / d.sf(1.5),
    "H(1.5)": lambda d: -d.logsf(1.5),
    "Q(0.1)": lambda d: d.ppf(0.1),
    "Median": lambda d: d.median(),
    "mean": lambda d: d.mean(),
    "scale*gamma(1 + 1/shape)": lambda d: d.mean(),
    "exp(-(1.5/scale)^shape)": lambda d: d.sf(1.5),
    "-log(shape)": lambda d: -np.log(d.args[0]),
}


@pytest.mark.parametrize("text", BY_SCIPY)
def test_values_gradients_and_links_agree_with_scipy(text):
    def truth(theta):
        return BY_SCIPY[text](stats.weibull_min(np.exp(theta[..., 0]), scale=np.exp(theta[..., 1])))

    theta, found = np.random.default_rng(1).normal(0.4, 0.3, (3, 4, 2)), target(WEIBULL, text)
    values, gradients = found.jet(theta)
    assert values == pytest.approx(truth(theta), rel=1e-11)
    assert found.value(theta) == pytest.approx(values, rel=1e-12)
    assert gradients == pytest.approx(differences(truth, theta), rel=1e-6, abs=1e-9)
    link, rates = found.linked(theta)
    assert found.unlinked(link) == pytest.approx(values, rel=1e-12)
    assert rates == pytest.approx(differences(lambda t: found.linked(t)[0], theta), rel=1e-6, abs=1e-9)
    assert found.jet(theta[0, 0])[0] == pytest.approx(values[0, 0], rel=1e-12)
    assert np.isnan(found.value(np.full(2, np.nan)))


@pytest.mark.parametrize(
    ("name", "points", "mean"),
    [
        (
            "weibull",
            [[0.05, 1], [0.5, 1e-30], [3, 1e30], [5000, 2]],
            lambda k, s: s * special.gamma(1 + 1 / k),
        ),
        ("lognormal", [[0, 1e-4], [3, 1], [-20, 6]], lambda m, s: np.exp(m + s * s / 2)),
        ("gamma", [[0.01, 1], [2, 3], [4000, 1e-3]], lambda a, r: a / r),
        ("loglogistic", [[1.001, 1], [1.03, 5], [40, 2]], lambda k, s: s * np.pi / k / np.sin(np.pi / k)),
        ("inverse_weibull", [[1.01, 2], [13, 5]], lambda a, t: t ** (-1 / a) * special.gamma(1 - 1 / a)),
    ],
)
def test_means_hold_for_narrow_wide_and_heavy_distributions(name, points, mean):
    model = gifam.model(name)
    theta = model._theta(np.array(points, dtype=float))
    values, gradients = target(model, "mean").jet(theta)

    def log_mean(theta):
        return np.log(mean(*model._natural(theta).T))

    assert np.log(values) == pytest.approx(log_mean(theta), abs=1e-9)
    assert gradients / values[:, None] == pytest.approx(
        differences(log_mean, theta, 1e-7), rel=1e-5, abs=1e-6
    )


def test_a_mean_that_diverges_is_infinite_and_has_no_gradient():
    values, gradients = target(gifam.model("gird"), "mean").jet(np.log([[0.3, 1], [0.5, 1], [1, 2]]))
    assert values == pytest.approx([np.inf, np.inf, math.sqrt(math.pi) / 2])
    assert np.isnan(gradients[:2]).all()


def test_the_mean_on_a_far_ridge_is_that_of_the_limiting_model():
    alphas = np.array([0.8, 0.99, 1.01, 1.05, 1.5])
    theta = np.log(np.column_stack([alphas, np.full(5, 1e13), np.full(5, 1e-13)]))
    limit = np.where(alphas > 1, special.gamma(1 - 1 / alphas), np.inf)
    assert target(gifam.model("gipld"), "mean").value(theta) == pytest.approx(limit, rel=1e-8)


def test_targets_at_a_threshold():
    model, theta = shifted_weibull(), np.array([10, np.log(2), np.log(0.5)])
    value, gradient = target(model, "mean").jet(theta)
    assert (value, *gradient[:2]) == pytest.approx((14, 1, 4), rel=1e-10)
    assert [target(model, text).value(theta) for text in ("R(9)", "F(9)", "h(9)", "H(9)")] == [1, 0, 0, 0]
    assert target(model, "Q(0.3)").jet(theta)[1][0] == pytest.approx(1)


def test_the_hazard_at_zero_is_its_limit():
    assert list(target(WEIBULL, "h(0)").value(np.log([[0.99, 2], [1, 2], [1.01, 2]]))) == pytest.approx(
        [np.inf, 0.5, 0]
    )


def test_a_link_outlasts_the_rounding_of_its_value():
    assert target(WEIBULL, "R(1e-200)").linked(np.log([3, 1.0]))[0] == pytest.approx(600 * np.log(10))
    assert target(WEIBULL, "H(1e-200)").linked(np.log([3, 1.0]))[0] == pytest.approx(-600 * np.log(10))


@pytest.mark.parametrize(
    ("text", "bounds"),
    [("1/scale", (0, np.inf)), ("shape/(shape + scale)", (0, 1)), ("shape - 1", (-np.inf, np.inf))],
)
def test_a_formula_knows_its_range(text, bounds):
    assert target(WEIBULL, text).bounds == bounds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Q(1)", "between 0 and 1"),
        ("R(-1)", "finite time"),
        ("h(inf)", "finite time"),
        ("shap", "not a parameter"),
        ("", "Cannot read"),
        ("R(scale)", "number in the brackets"),
        ("shape.real", "Cannot read"),
        ("1/0", "Cannot read"),
        (3, "is text"),
    ],
)
def test_a_bad_target_is_explained(text, words):
    with pytest.raises(gifam.InputError, match=words):
        target(WEIBULL, text)
