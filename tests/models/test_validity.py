"""A mixture with a weight above 1 is a distribution only while the negative part stays under the other."""

import numpy as np
import pytest
from scipy import stats

import gifam

LOGNORMALS = "p*Phi((log(x) - log(a))/b) + (1 - p)*Phi((log(x) - log(c))/d)"


def accepted(model, **values):
    try:
        model(**values)
    except gifam.InputError as error:
        assert "not a distribution" in str(error)
        return False
    return True


def test_a_narrow_negative_component_is_seen_wherever_it_lies():
    model, rng, verdicts = gifam.from_cdf(LOGNORMALS), np.random.default_rng(0), []
    for _ in range(400):
        p, b = 1 + 10 ** rng.uniform(-4, 0), 10 ** rng.uniform(-3, 1)
        centre, shift, d = rng.uniform(-20, 20), b * rng.normal(), b * 10 ** rng.uniform(-4, -0.3)
        # The ratio of two normal densities has its greatest value in closed form.
        room = np.log(p / (p - 1)) - np.log(b / d) - shift**2 / (2 * (b**2 - d**2))
        if abs(room) > 0.1:
            found = accepted(model, p=p, a=np.exp(centre), b=b, c=np.exp(centre + shift), d=d)
            verdicts.append((found, room > 0))
    assert 100 < sum(expected for _, expected in verdicts) < len(verdicts) - 100
    assert [found for found, _ in verdicts] == [expected for _, expected in verdicts]


def test_a_fit_does_not_hide_negative_mass_between_the_data():
    x = np.asarray(gifam.dataset("bearings"))
    fit = gifam.fit(gifam.from_cdf(LOGNORMALS), x)
    p, a, b, c, d = fit.params.values()
    assert 0 < p < 1
    density = p * stats.lognorm.pdf(x, b, scale=a) + (1 - p) * stats.lognorm.pdf(x, d, scale=c)
    assert fit.loglik == pytest.approx(np.log(density).sum(), abs=1e-8)


def test_an_overflowing_derivative_is_not_taken_for_an_edge():
    model = gifam.from_cdf("1 - p*exp(-(x/a)^b) - (1 - p)*exp(-(x/c)^d)")
    fit = gifam.fit(model, gifam.dataset("bearings"))  # its likelihood is unbounded as a shape grows
    assert fit.status == "converged"
    assert "This optimum is local" in fit.message
