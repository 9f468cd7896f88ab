import io
import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import gifam
from gifam.studies.planning import Request, plan_for

GIED = {"alpha": 2, "lam": 0.5}


def figure(study, measure, **where):
    rows = study.table[study.table["measure"] == measure]
    for column, value in where.items():
        rows = rows[rows[column] == value]
    ((value, error),) = rows[["value", "mcse"]].to_numpy()
    return value, error


def assert_within_error(study, measure, truth, **where):
    value, error = figure(study, measure, **where)
    assert abs(value - truth) < 4 * error < 0.1 * abs(truth), (measure, value, error, truth)


def samples_of(model, params, n, count, **options):
    plan = plan_for(Request(model, params, n, seed=1, **options))
    return plan.draw(plan.cells[0], 0, count)


@pytest.mark.parametrize(
    ("n", "censoring"),
    [
        (12, None),
        (30, {"type": "type2", "failures": 12}),
        (None, {"type": "progressive", "removals": [4, *[0] * 10, 2], "group_size": 3}),
    ],
)
def test_the_exponential_rate_has_its_known_law(n, censoring):
    study = gifam.simulate(
        "exponential", {"rate": 3}, n, 100_000, intervals=["wald", "log"], censoring=censoring, seed=1
    )
    law, reach = stats.invgamma(12, scale=36), stats.norm.ppf(0.975) / np.sqrt(12)
    assert_within_error(study, "mean", law.mean())
    assert_within_error(study, "bias", 3 / 11)
    assert_within_error(study, "variance", law.var())
    assert_within_error(study, "mse", law.var() + (3 / 11) ** 2)
    assert_within_error(study, "length", 2 * reach * law.mean(), interval="wald")
    assert_within_error(
        study, "coverage", law.cdf(3 / (1 - reach)) - law.cdf(3 / (1 + reach)), interval="wald"
    )
    assert_within_error(study, "coverage", np.ptp(law.cdf(3 * np.exp([-reach, reach]))), interval="log")


def test_each_standard_error_is_the_scatter_between_seeds():
    tables = [
        gifam.simulate("exponential", {"rate": 1}, 30, 2000, seed=s, threads=1).table for s in range(150)
    ]
    by_measure = pd.concat(tables).query("measure != 'failed'").groupby("measure")
    np.testing.assert_allclose(by_measure["value"].std(), by_measure["mcse"].mean(), rtol=0.2)


@pytest.mark.parametrize("method", ["mle", "mps", "lse"])
def test_a_study_is_what_single_fits_of_its_samples_give(method):
    kinds = ["wald", "log", "logit"] + ["profile"] * (method != "lse")
    study = gifam.simulate("gied", GIED, 25, 100, [method, "wlse"], ["lam", "R(2)"], kinds, 0.8, seed=1)
    fits = [gifam.fit("gied", row, method) for row in samples_of("gied", GIED, 25, 100)[0].times]
    for target, truth in {"lam": 0.5, "R(2)": (1 - np.exp(-1)) ** 2}.items():
        errors = np.array([fit.estimate(target) for fit in fits]) - truth
        assert figure(study, "mse", target=target, method=method)[0] == pytest.approx(
            np.mean(errors**2), 1e-5
        )
        for kind in (kind for kind in kinds if (kind, target) != ("logit", "lam")):
            low, high = np.transpose([tuple(fit.interval(target, 0.8, kind)) for fit in fits])
            where = {"target": target, "method": method, "interval": kind}
            assert figure(study, "length", **where)[0] == pytest.approx(np.mean(high - low), 1e-5)
            assert figure(study, "coverage", **where)[0] == np.mean((low <= truth) & (truth <= high))


def test_a_cell_does_not_depend_on_the_rest_of_the_grid():
    alone = gifam.simulate("gied", GIED, 20, 500, seed=4).table
    among = gifam.simulate("gied", {"alpha": [1, 2], "lam": 0.5}, [10, 20], 500, ["mps", "mle"], seed=4).table
    pd.testing.assert_frame_equal(
        among.query("alpha == 2 and n == 20 and method == 'mle'").reset_index(drop=True),
        alone,
        check_exact=True,
    )


def test_exact_intervals_cover_at_their_level():
    study = gifam.simulate("gied", GIED, 8, 2000, "mle", "lam", "pivot", 0.8, seed=1)
    assert_within_error(study, "coverage", 0.8)
    # The studentised rate is a pivot, and the percentiles are those of the estimate times a known law.
    study = gifam.simulate(
        "exponential", {"rate": 1}, 8, 2000, "mle", "rate", ["boot-t", "boot-p"], 0.8, resamples=199, seed=1
    )
    law = stats.invgamma(8, scale=8)
    assert_within_error(study, "coverage", 0.8, interval="boot-t")
    assert_within_error(study, "coverage", np.ptp(law.cdf(1 / law.ppf([0.1, 0.9]))), interval="boot-p")


@pytest.mark.parametrize(("model", "params"), [("weibull", {"shape": 2, "scale": 3}), ("gied", GIED)])
def test_a_studys_bootstrap_is_that_of_its_single_fits(model, params):
    study = gifam.simulate(
        model, params, 30, 5, "mle", "Q(0.2)", ["boot-p", "boot-t"], 0.8, 1, resamples=20_000
    )
    fits = [gifam.fit(model, row) for row in samples_of(model, params, 30, 5)[0].times]
    for kind in ("boot-p", "boot-t"):
        lengths = [np.ptp(fit.interval("Q(0.2)", 0.8, kind, rng=i)) for i, fit in enumerate(fits)]
        assert figure(study, "length", interval=kind)[0] == pytest.approx(np.mean(lengths), rel=0.02)


def test_the_bootstrap_repeats_random_censoring():
    censoring = {"type": "random", "censored": 0.5}
    study = gifam.simulate(
        "exponential", {"rate": 1}, 200, 60, "mle", "rate", ["wald", "boot-p"], censoring=censoring, seed=1
    )
    assert figure(study, "length", interval="boot-p")[0] == pytest.approx(2 * 1.96 / np.sqrt(100), rel=0.05)


def test_bayes_matches_the_conjugate_posterior_on_the_same_samples():
    methods, priors = ["mle", "bayes", "bayes median", "Bayes LINEX(2.0)"], {"rate": "gamma(3, rate=2)"}
    study = gifam.simulate(
        "exponential", {"rate": 1}, 6, 300, methods, "rate", ["hpd", "equal-tailed"], priors=priors, seed=1
    )
    totals = samples_of("exponential", {"rate": 1}, 6, 300)[0].times.sum(axis=1)
    rates, unit = 2 + totals, stats.gamma(9)
    tails = np.linspace(0, 0.05, 500)
    exact = {
        "bayes": 9 / rates,
        "bayes median": unit.median() / rates,
        "bayes linex(2)": 4.5 * np.log1p(2 / rates),
    }
    assert figure(study, "mean", method="mle")[0] == pytest.approx(np.mean(6 / totals))
    for method, estimates in exact.items():
        assert figure(study, "mean", method=method)[0] == pytest.approx(estimates.mean(), rel=0.003)
    widths = {
        "equal-tailed": np.ptp(unit.interval(0.95)),
        "hpd": (unit.ppf(tails + 0.95) - unit.ppf(tails)).min(),
    }
    for kind, width in widths.items():
        assert figure(study, "length", interval=kind)[0] == pytest.approx(np.mean(width / rates), rel=0.012)


def test_stress_strength_has_the_law_of_an_f_ratio():
    study = gifam.simulate("exponential", {"rate1": 1, "rate2": 3}, [(6, 9)], 50_000, seed=1)
    mse = integrate.quad(lambda f: (3 * f / (1 + 3 * f) - 0.75) ** 2 * stats.f.pdf(f, 12, 18), 0, np.inf)[0]
    assert_within_error(study, "mse", mse, target="R", n=6, m=9)


def test_a_two_sample_study_is_what_single_fits_give():
    params = {"alpha": 2, "theta1": 1.5, "theta2": 1}
    study = gifam.simulate(
        "inverse_weibull", params, [(10, 15)], 30, ["mle", "mps", "amle"], shared="alpha", seed=1
    )
    x, y = (rows.times for rows in samples_of("inverse_weibull", params, [(10, 15)], 30, shared="alpha"))
    for method in ("mle", "mps", "amle"):
        fits = [
            gifam.stress_strength("inverse_weibull", *pair, "alpha", method)
            for pair in zip(x, y, strict=True)
        ]
        estimates = [fit.estimate("R") for fit in fits]
        assert figure(study, "bias", method=method)[0] == pytest.approx(np.mean(estimates) - 0.4, abs=1e-6)


def test_a_known_parameter_is_held_at_its_true_or_given_value():
    params = {"mu": [0, 5], "sigma": 2}
    known = gifam.simulate("lognormal", params, 4, 20_000, fixed=["sigma"], seed=1)
    assert set(known.table["target"]) == {"mu"}
    assert_within_error(known, "mse", 1, mu=5)
    wrong = gifam.simulate("lognormal", params, 4, 20_000, fixed={"sigma": 1}, seed=1)
    assert_within_error(wrong, "coverage", 2 * stats.norm.cdf(0.98) - 1, mu=0)


def test_samples_without_a_failure_are_counted_and_not_drawn_again():
    censoring = {"type": "type1", "limit": 0.25}
    with pytest.warns(gifam.ConvergenceWarning, match="Of 5,000 fits"):
        study = gifam.simulate("exponential", {"rate": 1}, 4, 5000, censoring=censoring, seed=1)
    times, failed, _ = samples_of("exponential", {"rate": 1}, 4, 5000, censoring=censoring)[0]
    estimates = (failed.sum(axis=1) / times.sum(axis=1))[failed.any(axis=1)]
    assert figure(study, "failed")[0] == 5000 - estimates.size == pytest.approx(5000 / np.e, rel=0.1)
    assert figure(study, "mean")[0] == pytest.approx(estimates.mean())
    assert (study.failures[["used", "failed", "boundary", "undefined"]].sum(axis=1) == 5000).all()
    for text in (repr(study), study.to_markdown(measures=["mse"]), study.to_latex(), study._repr_html_()):
        assert str(5000 - estimates.size) in text


def test_boundary_fits_are_left_out_or_kept_at_their_limit():
    arguments = ("modified_weibull", {"alpha": 2, "beta": 0.1, "theta": 1}, 30, 60, "mle", ["beta", "R(1)"])
    with pytest.warns(gifam.ConvergenceWarning):
        fits = gifam.fit_many(arguments[0], samples_of(*arguments[:4])[0].times)
        left, kept = (gifam.simulate(*arguments, keep_boundary=keep, seed=1) for keep in (False, True))
    boundary = np.count_nonzero(fits.status == "boundary")
    assert boundary > 10
    assert set(left.failures["boundary"]) == set(kept.failures["kept"]) == {boundary}
    assert figure(left, "mean", target="beta")[0] == pytest.approx(fits.params["beta"][fits.converged].mean())
    assert figure(kept, "mean", target="beta")[0] == pytest.approx(fits.params["beta"].mean(), abs=1e-6)
    assert kept.table.query("measure == 'failed' and target == 'beta'")["value"].tolist() == [0, boundary]


def test_an_infinite_estimate_is_counted_as_undefined():
    with pytest.warns(gifam.ConvergenceWarning, match="undefined"):
        study = gifam.simulate("gied", GIED, 10, 300, targets=["alpha", "mean"], intervals=[], seed=1)
    alphas = gifam.fit_many("gied", samples_of("gied", GIED, 10, 300)[0].times).params["alpha"]
    assert study.failures["undefined"].tolist() == [0, np.count_nonzero(alphas <= 1)]


def test_memory_does_not_grow_with_the_replications():
    peaks = []
    for replications in (10, 50_000, 2_000_000):
        tracemalloc.start()
        gifam.simulate("exponential", {"rate": 1}, 5, replications, seed=1, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_every_output_holds_the_figures_the_seed_and_the_version(tmp_path):
    study = gifam.simulate("gied", GIED, [10, 20], 300, targets=["alpha", "R(2)"], title="50% of *x* & <b>")
    table = study.table
    assert list(table) == [
        "alpha",
        "lam",
        "n",
        "method",
        "target",
        "interval",
        "level",
        "measure",
        "value",
        "mcse",
    ]
    assert table.equals(
        gifam.simulate("gied", GIED, [10, 20], 300, targets=["alpha", "R(2)"], seed=study.seed).table
    )
    assert table.equals(pickle.loads(pickle.dumps(study)).table)
    text = study.to_csv(tmp_path / "study.csv")
    read = pd.read_csv(io.StringIO(text), float_precision="round_trip")
    assert (tmp_path / "study.csv").read_text() == text
    assert read["value"].equals(table["value"])
    data = json.loads(study.to_json())
    assert [row["mcse"] for row in data["table"]] == table["mcse"].tolist()
    assert (
        (data["seed"], data["version"])
        == (read["seed"][0], read["version"][0])
        == (study.seed, gifam.__version__)
    )
    for text, title in (
        (study.to_markdown(), r"50% of \*x\* \& \<b\>"),
        (study.to_latex(), r"50\% of *x* \& \textless{}b"),
        (study._repr_html_(), "&amp; &lt;b&gt;"),
    ):
        assert title in text
        assert f"seed {study.seed}, gifam {gifam.__version__}" in text
    table["value"] = 0
    assert study.table["value"].any()


def test_printed_figures_are_rounded_to_their_error():
    from gifam.studies.typesetting import PaperTable, printed

    cells = printed([(0.123456, 0.0021), (-0.00001, 0.0034), (5, 0.05), (np.inf, np.nan), (np.nan, np.nan)])
    assert cells == ["0.1235 (0.0021)", "0.0000 (0.0034)", "5.0000 (0.0500)", "inf", "-"]
    latex = PaperTable(["theta1"], [printed([(-1.5e-12, 2e-14)])]).render("latex")
    assert r"$\theta_{1}$" in latex
    assert r"$-1.500\times10^{-12}$ ($2.0\times10^{-14}$)" in latex


def test_a_declared_model_matches_the_built_in_that_it_holds():
    declared = gifam.inverted("1 - exp(-y**k)")
    ours = gifam.simulate(declared, {**GIED, "k": 2}, 20, 5000, targets="alpha", fixed=["k"], seed=1)
    value, error = figure(gifam.simulate("gird", GIED, 20, 200_000, targets="alpha", seed=1), "mean")
    assert error < 0.005
    assert_within_error(ours, "mean", value)
