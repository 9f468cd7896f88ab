import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import gifam
from gifam import Sample
from gifam.inference.fitting import fit_quietly
from gifam.report.fits import KINDS, band

X = np.sort(gifam.dataset("bearings"))
FITS = {
    "censored": lambda: gifam.fit("weibull", Sample.right_censored(X, np.arange(23) % 3 > 0), "mps"),
    "heavy": lambda: gifam.fit("gied", gifam.model("gied")(alpha=0.3, lam=1).rvs(3000, rng=1)),
    "boundary": lambda: fit_quietly("gipld", gifam.dataset("repair_times")),
    "intervals": lambda: gifam.fit("lognormal", Sample(X * 0.7, X * 1.2, entry=np.minimum(X / 4, 12))),
}


@pytest.fixture(autouse=True)
def _closing():
    yield
    pyplot.close("all")


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", FITS)
def test_every_kind_has_labels_and_something_in_view(case, kind):
    for ax in np.ravel(gifam.plot(FITS[case](), kind)):
        points = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in ax.lines)])
        shown = (ax.transData - ax.transAxes).transform(points[np.isfinite(points).all(axis=1)])
        assert ax.get_xlabel()
        assert ((shown > 0) & (shown < 1)).all(axis=1).sum() > 5 or kind == "contour"
        assert kind != "contour" or all(len(path.vertices) > 20 for path in ax.collections[1].get_paths())


def test_the_curve_and_the_steps_are_the_fit_and_kaplan_meier():
    fit = FITS["censored"]()
    ax = gifam.plot(fit, "reliability")
    times, heights = curve(ax, "weibull")
    assert heights == pytest.approx(stats.weibull_min(fit.params["shape"], 0, fit.params["scale"]).sf(times))
    times, heights = curve(ax, "Kaplan–Meier")
    reference = stats.ecdf(stats.CensoredData.right_censored(X, np.arange(23) % 3 == 0)).sf
    assert heights[2::2] == pytest.approx(reference.evaluate(times[2::2]))


def test_a_band_is_the_fits_interval_stays_in_range_and_is_certain_at_zero():
    fit, times = gifam.fit("gird", X[:5]), np.append([0, 40], np.geomspace(1e-9, 1e9, 50))
    for quantity, start in (("reliability", 1), ("cdf", 0)):
        low, high = band(fit, quantity, times, 0.99)
        assert (low[0], high[0]) == (start, start)
        assert ((low >= 0) & (low <= high) & (high <= 1)).all()
    for quantity, target, method in (("reliability", "R(40)", "logit"), ("hazard", "h(40)", "log")):
        limits = np.array(band(fit, quantity, times, 0.9))[:, 1]
        assert limits == pytest.approx(fit.interval(target, 0.9, method))


def test_a_boundary_fit_says_so_and_has_no_band():
    ax = gifam.plot(FITS["boundary"](), "reliability")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Empirical", "gipld (boundary)"]


def test_a_histogram_holds_the_mass_that_was_seen():
    edges = [X[0], 50, 100, 200]
    bars = gifam.plot(gifam.fit("gied", X), "pdf", bins=edges).patches
    assert [bar.get_height() for bar in bars] == pytest.approx(np.histogram(X, edges, density=True)[0])
    bars = gifam.plot(gifam.fit("gied", Sample.type2(X[:15], 23)), "density").patches
    assert sum(bar.get_height() * bar.get_width() for bar in bars) == pytest.approx(15 / 23)


def test_probability_plots_use_the_middles_of_the_jumps():
    x = np.unique(X)
    fit, shares, law = gifam.fit("exponential", x), (np.arange(22) + 0.5) / 22, stats.expon(scale=x.mean())
    assert curve(gifam.plot(fit, "pp"), "exponential") == pytest.approx(np.array([law.cdf(x), shares]))
    assert curve(gifam.plot(fit, "qq"), "exponential") == pytest.approx(np.array([law.ppf(shares), x]))


def test_a_profile_crosses_its_line_at_the_profile_interval():
    values, heights = gifam.plot(gifam.fit("gird", X), "profile", parameters="alpha").lines[0].get_xydata().T
    crossings = np.interp([0.577717527706, 1.78699315011], values, heights)  # by mpmath
    assert crossings == pytest.approx([-stats.chi2.ppf(0.95, 1) / 2] * 2, abs=0.003)


def test_a_contour_follows_its_level_along_a_thin_ridge():
    x = gifam.dataset("glass")
    fit = gifam.fit("gied", x)
    (path,) = gifam.plot(fit, "contour", levels=[0.95]).collections[1].get_paths()
    drops = [2 * (fit.loglik - fit.model.loglik(x, {"alpha": a, "lam": lam})) for a, lam in path.vertices]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 2)] * len(drops), rel=0.02)


def test_the_axes_suit_heavy_tails_and_few_failures():
    assert gifam.plot(FITS["heavy"]()).get_xscale() == "log"
    assert gifam.plot(FITS["heavy"](), scale="linear", span=(0, 9)).get_xlim() == (0, 9)
    assert gifam.plot(gifam.fit("weibull", Sample.type2(X[:8], 800))).get_ylim()[1] < 0.1


@pytest.mark.parametrize("kind", ["cdf", "pdf", "hazard", "qq"])
def test_a_comparison_shows_its_best_models(kind):
    table = gifam.compare(X, ["gird", "gied", "gamma"])
    assert {"gamma", "gied", "gird"} & set(gifam.plot(table, kind, top=2).get_legend_handles_labels()[1]) == {
        "gamma",
        "gied",
    }


def test_labels_stay_text_and_repeats_are_all_drawn():
    fit = gifam.fit("gied", X)
    ax = gifam.plot({r"$\nonsense$": fit, "_mine": fit})
    ax.figure.draw_without_rendering()
    assert len(ax.get_legend().get_texts()) == 3
    assert gifam.plot([fit, fit]).get_legend_handles_labels()[1] == ["Empirical", "gied", "gied (2)"]


def test_a_distribution_has_a_curve_for_each_parameter_value():
    ax = gifam.plot(gifam.model("weibull")(shape=[0.5, 2], scale=1))
    times, heights = curve(ax, "shape = 2")
    assert heights == pytest.approx(stats.weibull_min(2).pdf(times))
    assert ax.get_legend().get_title().get_text() == "weibull, scale = 1"
    assert ax.get_ylim()[1] < 5  # the pole of the other curve does not flatten this one


@pytest.mark.parametrize("kind", [None, "cdf", "reliability", "pp", "qq"])
def test_a_stress_strength_plot_shows_both_and_r(kind):
    legend = gifam.plot(gifam.stress_strength("exponential", [2, 4, 9], [1, 2, 2, 3]), kind).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Strength", "Stress"]
    assert legend.get_title().get_text() == "$R$ = 0.7143"


def test_the_callers_axes_are_used_and_no_setting_is_changed():
    ax = pyplot.subplots()[1]
    before = dict(matplotlib.rcParams)
    assert gifam.plot(gifam.fit("gied", X), ax=ax) is ax
    assert ax.lines
    gifam.plot(gifam.fit("gied", X))
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "hazzard"}, "Did you mean 'hazard'"),
        ({"levle": 0.9}, "Did you mean 'level'"),
        ({"level": 95}, "between 0 and 1"),
        ({"span": (5, 1)}, "span must rise"),
        ({"ax": "left"}, "Matplotlib Axes"),
        ({"kind": "contour", "parameters": "lam"}, "two free parameters"),
        ({"result": X}, "Cannot plot ndarray"),
        ({"result": [gifam.fit("gied", X), gifam.fit("gied", X[1:])]}, "different data"),
    ],
)
def test_a_mistake_is_explained_and_leaves_no_figure(options, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.plot(**{"result": gifam.fit("gied", X), **options})
    assert not pyplot.get_fignums()


def test_the_readme_picture_is_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["readme_picture.py", str(tmp_path / "picture.png")])
    with matplotlib.rc_context():
        runpy.run_path(str(Path(__file__).parents[2] / "examples" / "readme_picture.py"))
    assert pyplot.imread(tmp_path / "picture.png").shape[:2] == (420, 1440)
