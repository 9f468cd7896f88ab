import numpy as np
import pytest
from matplotlib import pyplot

import gifam


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def study():
    params, methods = {"alpha": [1, 2], "lam": 1}, ["mle", "mps"]
    return gifam.simulate(
        "gied", params, [40, 10, 20], 200, methods, ["alpha", "R(2)"], ["wald", "log"], seed=1
    )


def curves(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


def test_the_default_plot_is_the_mse_against_n_for_each_target(study):
    axes = gifam.plot(study)
    line = curves(axes[1])["$α$ = 2, mps"]
    rows = study.table.query("alpha == 2 and method == 'mps' and target == 'R(2)' and measure == 'mse'")
    assert (len(axes), axes[1].get_title(), axes[1].get_ylabel()) == (2, "R(2)", "MSE")
    np.testing.assert_array_equal(line.get_xydata(), rows.sort_values("n")[["n", "value"]])


def test_coverage_has_its_nominal_level_and_panels_for_crowded_curves(study):
    axes = gifam.plot(study, "coverage", target="alpha")
    assert [ax.get_title() for ax in axes] == ["$α$\nwhen $α$ = 1", "$α$\nwhen $α$ = 2"]
    assert list(curves(axes[0])) == ["mle, wald", "mle, log", "mps, wald", "mps, log"]
    assert list(axes[0].lines[0].get_ydata()) == [0.95, 0.95]


def test_one_given_axes_takes_every_curve(study):
    ax = pyplot.subplots()[1]
    assert gifam.plot(study, "bias", ax) is ax
    assert len(curves(ax)) == 8


def test_pairs_of_sizes_label_the_axis_and_failures_the_title():
    censoring = {"type": "type1", "limit": 0.5}
    with pytest.warns(gifam.ConvergenceWarning):
        study = gifam.simulate("exponential", {"rate": 1}, [(9, 8), (2, 3)], 200, censoring=censoring, seed=1)
    ax = gifam.plot(study)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["2, 3", "9, 8"]
    assert "of fits left out" in ax.get_title()


def test_what_the_study_lacks_is_refused(study):
    with pytest.raises(gifam.InputError, match="Choose from: alpha, R"):
        gifam.plot(study, target="lam")
    with pytest.raises(gifam.InputError, match="no intervals"):
        gifam.plot(gifam.simulate("exponential", {"rate": 1}, 5, 10, intervals=[]), "coverage")
