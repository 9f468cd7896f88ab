"""Single fits: the papers' examples, hard kinds of data, and the status."""

import json
import math
import os
import signal
import threading
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

import gifam
from gifam import Sample

PAPER_FITS = json.loads(Path(__file__).with_name("paper_fits.json").read_text())
HARD = json.loads(Path(__file__).with_name("hard_cases.json").read_text())
# The hard cases' formulas as built-ins, with each parameter as (name, power).
BUILT_IN = {
    "1 - exp(-(x/s)**k)": ("weibull", {"k": ("shape", 1), "s": ("scale", 1)}),
    "(1 + theta/((1 + theta)*x**a))*exp(-theta/x**a)": ("gild", {"a": ("alpha", 1), "theta": ("beta", 1)}),
    "1 - (1 - exp(-lam/x))**a": ("gied", {"a": ("alpha", 1), "lam": ("lam", -1)}),
    "1 - ((1 - exp(-lam/x))/(1 + exp(-lam/x)))**a": ("gihd", {"a": ("alpha", 1), "lam": ("lam", -1)}),
}


def weibull3(**options):
    return gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0", **options)


def paper_data(name):
    x = gifam.dataset(name.partition("_reciprocal")[0])
    return 1 / x + 0.5 * name.endswith("half") if "_reciprocal" in name else x


def boundary_fit(*arguments, **options):
    with pytest.warns(gifam.ConvergenceWarning, match="no interior optimum"):
        fit = gifam.fit(*arguments, **options)
    assert fit.status == "boundary"
    assert all(math.isnan(fit.se[name]) for name in fit.boundary)
    return fit


def weibull_mle(sample):
    """Weibull estimates for exact and right-censored rows, from the one equation that is left."""
    logs, failed = np.log(sample.lower), sample.lower == sample.upper
    shifted, counts = logs - logs.max(), sample.counts
    mean = np.average(shifted[failed], weights=counts[failed])
    shape = optimize.brentq(
        lambda k: np.average(shifted, weights=counts * np.exp(k * shifted)) - 1 / k - mean,
        1e-3,
        1e8,
        xtol=1e-14,
    )
    total = (counts * np.exp(shape * shifted)).sum() / counts[failed].sum()
    return {"shape": shape, "scale": math.exp(logs.max() + math.log(total) / shape)}


def polished(objective, start):
    """The minimum that Nelder-Mead finds in log parameters."""
    options = {"xatol": 1e-10, "fatol": 1e-14, "maxfev": 5000}
    result = optimize.minimize(
        lambda t: objective(*np.exp(t)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(result.x), result.fun


@pytest.mark.parametrize(
    "case", PAPER_FITS, ids=lambda case: f"{case['data']}/{case['model']}/{case['method']}"
)
def test_the_papers_fits(case):
    model = gifam.from_cdf(case["model"]) if "(" in case["model"] else gifam.model(case["model"])
    fit = gifam.fit(model, paper_data(case["data"]), case["method"])
    assert fit.status == "converged"
    assert fit.params == pytest.approx(case["params"], rel=1e-9)
    assert [fit.loglik, fit.aicc, fit.bic] == pytest.approx(
        [case["loglik"], case["aicc"], case["bic"]], rel=1e-10
    )
    assert fit.objective == pytest.approx(case.get("objective", case["loglik"]), rel=1e-10)
    if "cov" in case:
        order = [model.parameters.index(name) for name in case["order"]]
        assert fit.cov[np.ix_(order, order)] == pytest.approx(np.array(case["cov"]), rel=1e-8)


@pytest.mark.parametrize("name", [name for name, case in HARD.items() if "params" in case["expect"]])
def test_hard_cases(name):
    case = HARD[name]
    model, names = BUILT_IN.get(case["cdf"]) or (gifam.from_cdf(case["cdf"]), {})
    fit, expect = gifam.fit(model, Sample(**case["sample"]), case["method"]), case["expect"]
    for key, value in expect["params"].items():
        own, power = names.get(key, (key, 1))
        assert fit.params[own] ** power == pytest.approx(value, rel=1e-9)
        assert fit.se[own] == pytest.approx(expect.get("se", {}).get(key, fit.se[own]), rel=1e-8)
    assert fit.loglik == pytest.approx(expect["loglik"], rel=1e-11)
    assert fit.objective == pytest.approx(expect.get("log_spacings", expect["loglik"]), rel=1e-11)
    if "median" in expect:
        assert [fit.distribution.median(), fit.distribution.mean()] == [
            pytest.approx(expect["median"]),
            math.inf,
        ]


def test_zeros_are_refused_and_fit_as_intervals():
    case = HARD["zeros"]
    values = np.array(case["sample"]["lower"])
    with pytest.raises(gifam.DataError, match=r"0 at index 0 is zero.*interval-censored"):
        gifam.fit("weibull", values)
    fit, [expect] = gifam.fit("weibull", Sample(values, values + 1)), case["expect"].values()
    assert list(fit.params.values()) == pytest.approx(
        [expect["params"]["k"], expect["params"]["s"]], rel=1e-9
    )
    assert list(fit.se.values()) == pytest.approx([expect["se"]["k"], expect["se"]["s"]], rel=1e-8)


@pytest.mark.parametrize("method", ["mle", "mps", "lse", "wlse"])
@pytest.mark.parametrize("name", ["gied", "gihd", "generalized_rayleigh", "weibull", "gamma", "lognormal"])
def test_the_unit_does_not_matter(name, method):
    x = gifam.dataset("bearings")
    base = gifam.fit(name, x, method)
    for unit in (1e-12, 1e-5, 1e7, 1e12):
        fit = gifam.fit(name, x * unit, method)
        assert fit.loglik + x.size * math.log(unit) == pytest.approx(base.loglik, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1e-4, 1e6, 1e12])
@pytest.mark.parametrize(
    "name", ["inverse_weibull", "gild", "power_lindley", "generalized_lindley", "lindley", "ild"]
)
def test_a_model_without_a_scale_finds_its_start_in_any_unit(name, unit):
    model, x = gifam.model(name), gifam.dataset("bearings") * unit
    fit = gifam.fit(model, x)
    start = np.array(list(fit.params.values()))
    _, least = polished(
        lambda *p: -model.loglik(x, dict(zip(model.parameters, p, strict=True))), start * 1.05
    )
    assert fit.loglik == pytest.approx(-least, abs=1e-6)


def weibull_kinds():
    rng = np.random.default_rng(4)
    life = rng.weibull(1.7, 20_000)
    cut = np.quantile(life, 0.001)
    table = np.unique(np.ceil(rng.weibull(2.2, 100_000) * 40), return_counts=True)
    yield "a shape in the thousands", Sample(250 * rng.weibull(6000, 40))
    yield "99.9% censored", Sample.right_censored(np.minimum(life, cut), life <= cut)
    yield "99.9% censored, as counts", Sample.type1(life[life <= cut], life.size, cut)
    yield "nine decades", Sample(np.geomspace(1e-4, 1e5, 25))
    yield "censored far in the tail", Sample.right_censored([*life[:30], 1e9], [1] * 30 + [0])
    yield "a frequency table", Sample(table[0], counts=table[1])
    yield "one failure among survivors", Sample.right_censored([5, 9, 14], [1, 0, 0])
    yield "a large sample", Sample(rng.weibull(0.8, 300_000))


@pytest.mark.parametrize(("kind", "sample"), list(weibull_kinds()), ids=lambda value: str(value)[:26])
def test_hard_kinds_of_data(kind, sample):
    assert gifam.fit("weibull", sample).params == pytest.approx(weibull_mle(sample), rel=1e-8)


def test_a_huge_shape_is_profiled_without_losing_digits():
    x = 100 + np.random.default_rng(0).normal(size=30)
    fit = gifam.fit("gied", x)
    with mpmath.workdps(120):
        values = [mpmath.mpf(v) for v in x]

        def profile(t):
            total = sum(mpmath.log(1 - mpmath.exp(-1 / (mpmath.exp(t) * v))) for v in values)
            return -30 * mpmath.log(-total) - 30 * t - sum(1 / (mpmath.exp(t) * v) for v in values) - total

        best = mpmath.findroot(lambda t: mpmath.diff(profile, t), math.log(fit.params["lam"]))
    assert fit.params["alpha"] > 1e30
    assert fit.params["lam"] == pytest.approx(float(mpmath.exp(best)), rel=1e-10)
    assert gifam.fit("gied", x, "mps").status == gifam.fit("gied", x, "lse").status == "converged"


def test_every_kind_of_row_has_its_term():
    lower, upper = [1, 2, 0, 3, 4, 0, 5, 900], [1, math.inf, 1.5, 6, 4, 7, 5 + 1e-12, 901]
    counts, entry = [1, 2, 3, 1, 0, 2, 1, 1], [0, 1, 0, 2.5, 0, 3, 0, 0]
    with mpmath.workdps(60):

        def loglik(k, s):
            def sf(x):
                return mpmath.exp(-((mpmath.mpf(x) / s) ** k))

            terms = (
                mpmath.log((-mpmath.diff(sf, a) if a == b else sf(max(a, e)) - sf(b)) / sf(e)) * c
                for a, b, c, e in zip(lower, upper, counts, entry, strict=True)
            )
            return sum(terms)

        orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
        truth = [float(mpmath.diff(loglik, (1.5, 3), order, h=mpmath.mpf(10) ** -15)) for order in orders]
    model, arguments = (
        gifam.model("weibull"),
        (Sample(lower, upper, counts, entry), {"shape": 1.5, "scale": 3}),
    )
    assert [
        model.loglik(*arguments),
        *model.score(*arguments),
        *model.hessian(*arguments).flat,
    ] == pytest.approx(truth, rel=1e-11)


def test_intervals_in_both_far_tails_do_not_underflow():
    sample = Sample([0, 1e9], [1e-3, 2e9])
    expected = math.log(2) - 1e3 + math.log(1e-18 - 0.25e-18)
    assert gifam.model("gied").loglik(sample, {"alpha": 2, "lam": 1}) == pytest.approx(expected, rel=1e-10)


def test_scipys_censored_data_gives_scipys_fit():
    data = stats.CensoredData(uncensored=[3, 5, 6.5, 9], left=[2], right=[8, 12], interval=[[4, 7]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert gifam.fit("weibull", data).params == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_ties_can_share_their_spacing():
    case = HARD["mps-ties"]
    fit = gifam.fit("gied", case["sample"]["lower"], "mps", ties="share")
    expected = case["expect"]["params_by_tie_rule"]["share"]
    assert [fit.params["alpha"], 1 / fit.params["lam"]] == pytest.approx(
        [expected["a"], expected["lam"]], rel=1e-9
    )


@pytest.mark.parametrize("gap", [1e-14, 1e-9, 1e-5, 1e-3])
def test_near_ties_keep_their_digits(gap):
    x = np.array([1.0, 2.0, 2.0 + gap, 3.5, 7.0])
    fit = gifam.fit("weibull", x, "mps")
    with mpmath.workdps(60):
        sf = [1, *(mpmath.exp(-((mpmath.mpf(v) / fit.params["scale"]) ** fit.params["shape"])) for v in x), 0]
        assert fit.objective == pytest.approx(float(sum(map(mpmath.log, -np.diff(sf)))), abs=1e-10)


def test_spacings_across_blocks_and_with_progressive_removals():
    x = np.sort(np.random.default_rng(5).weibull(2, 700))
    removals = np.arange(700) % 3

    def objective(k, s):
        logsf = -((x / s) ** k)
        return -np.log(-np.diff(np.concatenate([[1], np.exp(logsf), [0]]))).sum() - removals @ logsf

    fit, (best, least) = (
        gifam.fit("weibull", Sample.progressive(x, removals), "mps"),
        polished(objective, [2, 1]),
    )
    assert list(fit.params.values()) == pytest.approx(best, rel=1e-6)
    assert fit.objective == pytest.approx(-least, rel=1e-11)


@pytest.mark.parametrize("method", ["lse", "wlse"])
def test_least_squares_and_its_sandwich(method):
    samples = 3 * np.random.default_rng(6).weibull(2, (4000, 300))
    x, i = np.sort(samples[0]), np.arange(1, 301)
    weights = 301**2 * 302 / (i * (301 - i)) if method == "wlse" else 1
    best, least = polished(lambda k, s: np.sum(weights * (-np.expm1(-((x / s) ** k)) - i / 301) ** 2), [2, 3])
    fit, batch = gifam.fit("weibull", x, method), gifam.fit_many("weibull", samples, method)
    assert list(fit.params.values()) == pytest.approx(best, rel=1e-6)
    assert fit.objective == pytest.approx(least, rel=1e-10)
    for name in fit.params:
        assert batch.se[name].mean() == pytest.approx(batch.params[name].std(), rel=0.04)


@pytest.mark.parametrize(
    ("method", "sample", "kind"),
    [
        ("mps", Sample([0, 2, 3], [1, 2, 3]), "left-censored"),
        ("mps", Sample([1, 2, 3], [1.5, 2, 3]), "interval-censored"),
        ("mps", Sample([1, 2, 3], entry=[0.5, 0, 0]), "left-truncated"),
        ("lse", Sample.type2([1, 2, 3], 5), "right-censored"),
        ("mle", Sample.right_censored([1, 2], [0, 0]), "Without a failure"),
    ],
)
def test_what_a_method_cannot_take_is_refused_by_name(method, sample, kind):
    with pytest.raises(gifam.DataError, match=kind):
        gifam.fit("weibull", sample, method)


def test_fixed_parameters_and_starts():
    x = gifam.dataset("bearings")
    fit = gifam.fit("gied", x, fixed={"alpha": 1})
    assert fit.params == {"alpha": 1, "lam": pytest.approx(np.mean(1 / x), rel=1e-12)}
    assert fit.se == {"alpha": 0, "lam": pytest.approx(np.mean(1 / x) / 23**0.5, rel=1e-9)}
    assert fit.aic == pytest.approx(2 - 2 * fit.loglik)
    assert gifam.fit("gied", x, fixed={"lam": 0.01, "alpha": 2}).loglik == gifam.model("gied").loglik(
        x, {"alpha": 2, "lam": 0.01}
    )
    for start in ({"lam": 1e-200}, {"alpha": 1e9, "lam": 1e9}):
        assert gifam.fit("gied", x, start=start).params["alpha"] == pytest.approx(5.30761525864, rel=1e-9)


def test_a_threshold_by_spacings_where_the_likelihood_is_unbounded():
    x = np.sort(10 + 2 * np.random.default_rng(7).weibull(0.6, 40))
    unbounded = boundary_fit(weibull3(), x)
    assert unbounded.loglik == math.inf
    assert unbounded.boundary["t0"] == pytest.approx(x[0])

    def objective(gap, s, k):
        return -np.log(-np.diff(np.concatenate([[1], np.exp(-(((x - x[0] + gap) / s) ** k)), [0]]))).sum()

    fit, ((gap, s, k), _) = gifam.fit(weibull3(), x, "mps"), polished(objective, [0.01, 2, 0.6])
    assert fit.params == pytest.approx({"t0": x[0] - gap, "s": s, "k": k}, rel=1e-6)
    with pytest.raises(gifam.InputError, match="below the first failure"):
        gifam.fit(weibull3(), x, fixed={"t0": 11})


def test_real_parameters_in_any_unit():
    model, z = (
        gifam.from_cdf("exp(-exp(-(x - mu)/s))", real=["mu"]),
        np.random.default_rng(8).gumbel(9, 1, 60),
    )
    mu, s = stats.gumbel_r.fit(z)
    for unit in (1e-12, 1, 1e12):
        assert gifam.fit(model, z * unit).params == pytest.approx({"mu": mu * unit, "s": s * unit}, rel=1e-8)


def test_a_weight_stops_where_the_formula_stops_being_a_distribution():
    model = gifam.from_cdf("(1 + w)*(1 - exp(-r*x)) - w*(1 - exp(-r*x))^2", real=["w"])
    x = np.random.default_rng(9).weibull(4, 80)
    fit = boundary_fit(model, x)
    assert fit.boundary == pytest.approx({"w": -1}, abs=1e-5)
    assert fit.loglik == pytest.approx(
        gifam.fit("generalized_exponential", x, fixed={"alpha": 2}).loglik, abs=1e-3
    )
    with pytest.raises(gifam.InputError, match="not a distribution"):
        model(w=1.2, r=1)


def test_eight_parameters():
    hazard = " + ".join(f"(x/s{i})^k{i}" for i in range(4))
    model = gifam.from_cdf(f"1 - exp(-({hazard}))")
    truth = dict(zip(model.parameters, [3e4, 0.2, 12.0, 1.0, 6.0, 5.0, 6.0, 40.0], strict=True))
    x = model(truth).rvs(12_000, rng=1)
    fit = gifam.fit(model, x)
    assert fit.status == "converged"
    assert fit.loglik >= gifam.fit(model, x, start=truth).loglik - 1e-6
    assert sorted(fit.params[f"k{i}"] for i in range(4)) == pytest.approx([0.2, 1, 5, 40], rel=0.3)


def test_ridges_and_bounds_are_reported_with_their_limits():
    x = gifam.dataset("repair_times")
    ridge, bound = boundary_fit("gipld", x), boundary_fit("modified_weibull", x)
    assert (ridge.boundary, ridge.loglik) == (
        {"beta": math.inf, "theta": 0},
        pytest.approx(-89.4489088005, abs=1e-7),
    )
    assert "tends to -89.448909 as" in ridge.message
    assert ridge.params["alpha"] == pytest.approx(1.20777675454, rel=1e-7)
    assert (bound.boundary, bound.loglik) == ({"beta": 0}, pytest.approx(-95.5113620801, abs=1e-7))
    case = HARD["burr-ridge"]
    burr = boundary_fit(gifam.from_cdf(case["cdf"]), case["sample"]["lower"])
    assert burr.boundary == {"s": math.inf, "k": math.inf}
    assert burr.loglik == pytest.approx(case["expect"]["loglik_supremum"], abs=1e-7)


def test_a_slow_curved_ridge_has_its_limit_extrapolated():
    # As alpha grows and k shrinks, the inverted Weibull-baseline family tends to the Weibull.
    x = 9 - np.random.default_rng(1).weibull(1.2, 40)
    fit = boundary_fit(gifam.inverted("1 - exp(-y**k)"), x)
    assert fit.boundary == {"alpha": math.inf, "lam": 0, "k": 0}
    assert fit.loglik == pytest.approx(gifam.fit("weibull", x).loglik, abs=1e-3)
    assert f"extrapolated from {fit.model.loglik(x, fit.params):.6f}" in fit.message


@pytest.mark.parametrize("name", [n for n in gifam.list_models() if len(gifam.model(n).parameters) > 1])
def test_equal_values_and_one_last_failure_have_no_optimum(name):
    for data in ([2.5e9] * 40, [1.0] * 3, [3.0], Sample(**HARD["one-failure-last"]["sample"])):
        fit = boundary_fit(name, data)
        assert fit.loglik == math.inf or name == "modified_weibull"


def test_an_optimum_beyond_the_range_of_a_double_is_a_failure():
    with pytest.warns(gifam.ConvergenceWarning, match="too large or too small"):
        fit = gifam.fit("inverse_weibull", 1e12 / np.random.default_rng(2).weibull(60, 50))
    assert fit.status == "failed"
    assert math.isnan(fit.params["alpha"])
    json.dumps(fit.to_dict(), allow_nan=False)


def test_a_result_cannot_be_changed():
    fit = gifam.fit("gied", [1.0, 2.0, 5.0])
    with pytest.raises(TypeError):
        fit.params["alpha"] = 1
    with pytest.raises(AttributeError):
        fit.method = "mps"
    assert fit.params["λ"] == fit.params["lam"]
    assert "<table>" in fit._repr_html_()


@pytest.mark.parametrize("threads", [None, 2])
def test_ctrl_c_stops_a_long_call(threads):
    x = gifam.model("gipld")(alpha=2, beta=1, theta=1).rvs((2, 2_000_000), rng=1)
    x = np.minimum(x, 3), x < 3

    def long_work():
        for _ in range(3):
            if threads:
                gifam.fit_many("gamma", x[0], "mps", threads, failed=x[1])
            gifam.model("gamma")(shape=1e6, rate=1).rvs(10**7)

    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        long_work()
    assert gifam.fit("gamma", [1.0, 2.0, 5.0], "mps").status == "converged"
