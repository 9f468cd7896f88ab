import copy
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import gifam

INF = math.inf
TWINS = [
    ("weibull", {"shape": 0.6, "scale": 3e7}, stats.weibull_min(0.6, scale=3e7)),
    ("gamma", {"shape": 4.5, "rate": 0.2}, stats.gamma(4.5, scale=5)),
    ("lognormal", {"mu": -2.0, "sigma": 1.3}, stats.lognorm(1.3, scale=math.exp(-2))),
    ("loglogistic", {"shape": 5.0, "scale": 2.0}, stats.fisk(5, scale=2)),
    ("inverse_weibull", {"alpha": 4.0, "theta": 1.0}, stats.invweibull(4)),
    ("half_logistic", {"scale": 2.0}, stats.halflogistic(scale=2)),
    ("generalized_rayleigh", {"alpha": 3.0, "lam": 2.0}, stats.exponweib(3, 2, scale=2)),
]


def make(name, *values):
    model = gifam.model(name)
    return model(dict(zip(model.parameters, values, strict=False)))


def weibull3():
    return gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")


@pytest.mark.parametrize(("name", "params", "twin"), TWINS, ids=[twin[0] for twin in TWINS])
def test_functions_agree_with_scipy(name, params, twin):
    dist, p = gifam.model(name)(**params), np.array([1e-5, 0.02, 0.5, 0.9, 0.9999])
    x = twin.ppf(p)
    for function in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        assert getattr(dist, function)(x) == pytest.approx(getattr(twin, function)(x), rel=1e-9)
    assert dist.ppf(p) == pytest.approx(x, rel=1e-10)
    assert dist.isf(p) == pytest.approx(twin.isf(p), rel=1e-9)
    assert dist.hazard(x) == pytest.approx(twin.pdf(x) / twin.sf(x), rel=1e-9)
    assert dist.reversed_hazard(x) == pytest.approx(twin.pdf(x) / p, rel=1e-9)
    assert dist.cumhazard(x) == pytest.approx(-np.log1p(-p), rel=1e-9)
    for function in ("mean", "var", "median", "entropy"):
        assert getattr(dist, function)() == pytest.approx(getattr(twin, function)(), rel=1e-7)


@pytest.mark.parametrize("name", gifam.list_models())
@pytest.mark.parametrize("values", [(2.5, 0.7, 1.4), (0.3, 40.0, 0.2)])
def test_quantiles_invert_both_tails_and_the_edges_are_right(name, values):
    dist, p = make(name, *values), np.array([1e-30, 1e-12, 1e-3, 0.3, 0.5])
    for quantile, tail in ((dist.ppf, dist.logcdf), (dist.isf, dist.logsf)):
        x = quantile(p)
        inside = (x > 1e-300) & (x < 1e300)
        assert tail(x)[inside] == pytest.approx(np.log(p)[inside], abs=1e-9)
        assert inside.sum() >= 3
    edges = [-INF, -1, 0, INF]
    assert dist.cdf(edges).tolist() == [0, 0, 0, 1]
    assert dist.sf(edges).tolist() == [1, 1, 1, 0]
    assert dist.pdf([-INF, -1, INF]).tolist() == [0, 0, 0]
    assert not np.isnan(dist.pdf([0, 5e-324, 1e-200, 1e200, 1.7e308])).any()
    assert not np.isnan(dist.hazard([-1, 0, 1e-200, 1e200, INF])).any()
    np.testing.assert_equal(dist.ppf([0, 1, -0.1, 1.1, np.nan]), [0, INF, np.nan, np.nan, np.nan])
    assert math.isnan(dist.cdf(np.nan))
    assert stats.kstest(dist.rvs(3000, rng=5), dist.cdf).pvalue > 1e-3


def test_the_density_and_hazard_have_their_limits_at_the_ends():
    assert [make("weibull", k, 2.0).pdf(0) for k in (0.5, 1, 2)] == [INF, pytest.approx(0.5), 0]
    assert [make("weibull", k, 2.0).hazard(INF) for k in (0.5, 1, 2)] == [0, pytest.approx(0.5), INF]
    assert make("lindley", 2.0).pdf(0) == pytest.approx(4 / 3)
    assert make("gamma", 3.0, 2.0).hazard([1e12, INF]) == pytest.approx([2, 2], rel=1e-8)
    assert weibull3()(t0=5, s=2, k=1).pdf([4, 5, 7]) == pytest.approx([0, 0.5, 0.5 / math.e])
    assert make("gied", 2.0, 1.0).logcdf(1e-4) == pytest.approx(math.log(2) - 1e4, rel=1e-14)


def test_the_gipld_quantile_holds_on_its_ridge():
    alpha, beta, theta = 1.2, 700.0, 1.57 / 700
    root = mpmath.findroot(lambda v: mpmath.log(1 + v / (1 + beta)) - v - mpmath.log(0.5) / theta, 300)
    assert make("gipld", alpha, beta, theta).median() == pytest.approx(
        float((beta / root) ** (1 / alpha)), rel=1e-12
    )


def test_parameters_and_arguments_broadcast():
    dist = gifam.model("weibull")(shape=[[1.0], [2.0]], scale=[1.0, 2.0, 3.0])
    twin = stats.weibull_min([[1.0], [2.0]], scale=[1.0, 2.0, 3.0])
    assert dist.pdf([0.0, 1.0, 2.0]) == pytest.approx(twin.pdf([0.0, 1.0, 2.0]))
    assert dist.ppf(0.3) == pytest.approx(twin.ppf(0.3))
    assert dist.mean() == pytest.approx(twin.mean())
    assert dist.rvs((4, 2, 3), rng=1).shape == (4, 2, 3)
    assert isinstance(make("gied", 1.0, 1.0).pdf(1), float)


@pytest.mark.parametrize("excess", [2.0, 0.1, 1e-3, 1e-6])
def test_a_moment_that_barely_exists_is_right(excess):
    alpha = 2 + excess
    assert make("inverse_weibull", alpha, 1.0).moment(2) == pytest.approx(
        special.gamma(1 - 2 / alpha), rel=1e-8
    )
    assert make("weibull", alpha, 1.0).moment(-2) == pytest.approx(special.gamma(1 - 2 / alpha), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "values", "order"),
    [
        ("gied", (1.0, 0.5), 1),
        ("gied", (0.999, 1e9), 1),
        ("gird", (0.5, 2.0), 1),
        ("gihd", (2.0, 1e-9), 2),
        ("gipld", (3.0, 1.0, 2.0), 3),
        ("exponential", (1.0,), -1),
    ],
)
def test_a_moment_that_diverges_is_infinite(name, values, order):
    assert make(name, *values).moment(order) == INF


def test_moments_of_narrow_wide_and_shifted_distributions():
    assert make("lognormal", 0.0, 1e-5).var() == pytest.approx(math.exp(1e-10) * math.expm1(1e-10), rel=1e-8)
    assert make("lognormal", 0.0, 5.0).moment(6) == pytest.approx(math.exp(450), rel=1e-9)
    assert make("weibull", 0.05, 1.0).mean() == pytest.approx(math.factorial(20), rel=1e-10)
    assert weibull3()(t0=100, s=2, k=0.2).mean() == pytest.approx(100 + 2 * 120, rel=1e-10)
    gumbel = gifam.from_cdf("exp(-exp(-(x - mu)/s))", real=["mu"])(mu=-1, s=2)
    assert [gumbel.mean(), gumbel.var()] == pytest.approx(
        [-1 + 2 * np.euler_gamma, 4 * math.pi**2 / 6], rel=1e-9
    )
    assert gumbel.moment(3) == pytest.approx(stats.gumbel_r(-1, 2).moment(3), rel=1e-8)
    assert [gumbel.mode(), gumbel.ppf(1e-30)] == pytest.approx(
        [-1, stats.gumbel_r(-1, 2).ppf(1e-30)], rel=1e-9
    )


def test_a_moment_whose_mass_lies_beyond_the_doubles_warns():
    with pytest.warns(gifam.AccuracyWarning, match="beyond the range of a double"):
        make("lognormal", 0.0, 18.5).moment(2)


def test_entropies_modes_and_residual_life():
    assert make("exponential", 2.0).entropy([0.5, 1, 1 + 1e-7, 3]) == pytest.approx(
        [-math.log(2) + (math.log(q) / (q - 1) if q != 1 else 1) for q in (0.5, 1, 1 + 1e-7, 3)], rel=1e-8
    )
    assert make("gied", 1.0, 1.0).entropy(0.5) == INF
    assert make("weibull", 0.5, 1.0).entropy(2) == -INF
    assert make("weibull", 3.0, 2.0).mode() == pytest.approx(2 * (2 / 3) ** (1 / 3), rel=1e-9)
    assert make("ied", 0.25).mode() == pytest.approx(2, rel=1e-9)
    assert [make("weibull", k, 1.0).mode() for k in (0.5, 1.0)] == [0, 0]
    ages = np.array([0.0, 1.0, 50.0, 1e4, 1e12])
    assert make("lindley", 2.0).mean_residual_life(ages) == pytest.approx(
        (4 + 2 * ages) / (2 * (3 + 2 * ages)), rel=1e-8
    )
    assert make("gied", 0.9, 1.0).mean_residual_life(3) == INF


def test_order_statistics_are_distributions():
    third = make("exponential", 2.0).order_statistic(3, 7)
    rates = 2.0 * np.array([7, 6, 5])
    assert [third.mean(), third.var()] == pytest.approx([(1 / rates).sum(), (rates**-2).sum()], rel=1e-10)
    assert third.cdf(0.3) == pytest.approx(stats.binom.sf(2, 7, 1 - math.exp(-0.6)), rel=1e-12)
    p = np.array([1e-30, 0.2, 0.5])
    assert third.cdf(third.ppf(p)) == pytest.approx(p, rel=1e-9)
    assert third.sf(third.isf(p)) == pytest.approx(p, rel=1e-9)
    assert third.logsf(500) == pytest.approx(math.log(21) - 5000, rel=1e-12)
    # The least of three has the family's shape tripled, and so a mean where one alone has none.
    assert make("gied", 0.5, 1.0).order_statistic(1, 3).mean() == pytest.approx(
        make("gied", 1.5, 1.0).mean(), rel=1e-9
    )
    with pytest.raises(gifam.InputError, match="at least 4"):
        third.order_statistic(4, 3)


def test_orderings_hold_or_give_a_counterexample():
    assert all(vars(gifam.orderings(make("gamma", 2.0, 1.0), make("gamma", 3.0, 1.0))).values())
    first, second = make("weibull", 1.0, 1.0), make("weibull", 1.5, 3.0)
    verdict = gifam.orderings(first, second)
    [x], [z], (early, late) = (order.counterexample for order in vars(verdict).values())
    assert first.sf(x) > second.sf(x)
    assert first.hazard(z) < second.hazard(z)
    assert early < late
    assert second.logpdf(early) - first.logpdf(early) > second.logpdf(late) - first.logpdf(late)


def test_scipy_takes_a_model_and_a_distribution():
    frozen, twin = make("weibull", 1.5, 2.0).to_scipy(), stats.weibull_min(1.5, scale=2)
    assert frozen.interval(0.9) == pytest.approx(twin.interval(0.9))
    assert frozen.stats("mvs") == pytest.approx(twin.stats("mvs"))
    assert frozen.expect(np.sqrt) == pytest.approx(twin.expect(np.sqrt))
    assert pickle.loads(pickle.dumps(frozen)).rvs(3, random_state=1).shape == (3,)
    alpha, lam, _, _ = (
        gifam.model("gird").to_scipy().fit(gifam.dataset("bearings"), 1, 0.02, floc=0, fscale=1)
    )
    assert [alpha, lam] == pytest.approx([1.037783, 0.02084524], rel=1e-3)
    assert make("exponential", 1.0).order_statistic(1, 4).to_scipy().mean() == pytest.approx(0.25)


def test_a_model_shows_its_formula_in_a_notebook():
    assert gifam.model("ied")._repr_latex_() == r"$F(x) = e^{- \frac{1}{\lambda x}}$"


def test_a_declared_model_pickles_and_works_in_a_spawned_process_and_in_threads():
    model = gifam.inverted("1 - exp(-y**k)")
    samples = model(alpha=2, lam=1, k=1.5).rvs((16, 400), rng=3)
    serial = [gifam.fit(model, sample) for sample in samples]
    assert len(pickle.dumps(model)) < 400
    assert copy.deepcopy(serial[0]).params == serial[0].params
    with ThreadPoolExecutor(8) as pool:
        assert [fit.params for fit in pool.map(gifam.fit, [model] * 16, samples)] == [
            fit.params for fit in serial
        ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(gifam.fit, model, samples[0]).result().params == serial[0].params


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"alpha": 1}, "needs a value for lam"),
        ({"alpha": -1, "lam": 1}, "alpha must be a positive, finite number, not -1"),
        ({"alpha": "1", "lam": 1}, "not '1'"),
        ({"alpah": 1, "lam": 1}, "Did you mean 'alpha'"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.model("gied")(**params)
