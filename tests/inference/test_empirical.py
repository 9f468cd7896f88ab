import numpy as np
import pytest
from scipy import optimize, stats

from gifam import Sample
from gifam.inference.empirical import empirical


def test_complete_data_with_ties_and_counts():
    found = empirical(Sample([3, 1, 3, 2], counts=[1, 2, 1, 0]))
    assert (found.right.tolist(), found.cdf.tolist(), found.end) == ([1, 3], [0.5, 1], np.inf)


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(1)
    times, failed = rng.integers(1, 30, 80).astype(float), rng.random(80) < 0.6
    found = empirical(Sample.right_censored(times, failed))
    reference = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf
    assert found.right.tolist() == np.unique(times[failed]).tolist()
    assert found.cdf == pytest.approx(reference.evaluate(found.right), abs=1e-14)


def test_late_entry_thins_the_risk_set():
    # At risk: 2 at time 2 (a unit that enters at 2 is not yet), 3 at time 4, and 2 at time 5.
    found = empirical(Sample.right_censored([2, 4, 5, 6], [1, 1, 1, 0], entry=[1, 1.5, 2, 3]))
    assert 1 - found.cdf == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    assert (found.start, found.end, found.caveat) == (1, 6, "")


def test_an_empty_risk_set_does_not_end_the_estimate():
    found = empirical(Sample([1, 5, 6, 7], entry=[0, 2, 2, 3]))
    assert found.cdf == pytest.approx([1 / 3, 2 / 3, 1])
    assert (found.start, found.n) == (2, 3)
    assert "from 2 to 7" in found.caveat


def test_current_status_data_give_the_isotonic_regression():
    rng = np.random.default_rng(2)
    looks = np.sort(rng.uniform(0.1, 3, 300))
    failed = rng.exponential(size=300) < looks
    found = empirical(Sample(np.where(failed, 0, looks), np.where(failed, looks, np.inf)))
    reached = np.append(0, found.cdf)[np.searchsorted(found.right, looks, side="right")]
    assert reached == pytest.approx(optimize.isotonic_regression(failed.astype(float)).x, abs=1e-7)


@pytest.mark.parametrize("truncated", [False, True])
def test_turnbull_reaches_the_maximum_that_a_general_optimiser_finds(truncated):
    rng = np.random.default_rng(3)
    lower = rng.integers(0, 9, 60).astype(float)
    upper = np.where(rng.random(60) < 0.2, np.inf, lower + rng.integers(0, 4, 60) + (lower == 0))
    entry = np.floor(lower * rng.random(60)) * truncated
    atoms = np.arange(0.5, 13, 0.5)
    inside = np.where(
        (lower == upper)[:, None],
        atoms == lower[:, None],
        (atoms > lower[:, None]) & (atoms <= upper[:, None]),
    )

    def loglik(mass):
        return np.log(inside @ mass).sum() - np.log((atoms > entry[:, None]) @ mass).sum()

    best = optimize.minimize(lambda root: -loglik(root**2 + 1e-300), np.ones(atoms.size), tol=1e-9)
    found, mass = empirical(Sample(lower, upper, entry=entry)), np.zeros(atoms.size)
    mass[np.searchsorted(atoms, found.right)] = np.diff(found.cdf, prepend=0)
    mass[-1] += 1 - found.cdf[-1]
    assert loglik(mass) == pytest.approx(-best.fun, abs=1e-6)
