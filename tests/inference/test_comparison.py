import pickle

import numpy as np
import pandas as pd
import pytest

import gifam
from gifam.inference import ranking

X = gifam.dataset("bearings")


def test_the_figures_and_the_order_for_the_bearings():
    table = gifam.compare(X, ["GIRD", "exponential", gifam.model("gied"), "gamma", "gird"])
    assert isinstance(table, pd.DataFrame)
    assert list(table.index) == ["gamma", "gied", "gird", "exponential"]
    figures = table.loc["gird", ["neg_loglik", "aic", "delta_aic", "aicc", "bic", "ks"]].tolist()
    reference = [115.955425796, 235.910851592, 5.851213913, 236.510851592, 238.181840024, 0.141505362888]
    assert figures == pytest.approx(reference, rel=1e-8)


def test_the_catalogue_marks_boundary_fits_without_warning():
    table = gifam.compare(gifam.dataset("repair_times"))
    assert sorted(table.index) == sorted(gifam.list_models())
    assert table["aic"].round(6).is_monotonic_increasing
    assert table.loc["gipld", "status"] == "boundary"
    assert table.loc[["ild", "gipld"], "aic"].tolist() == pytest.approx([182.107576144, 184.897817601])
    assert "beta -> inf" in table.messages["gipld"]
    assert "beta -> inf" in repr(table)


def test_one_failure_does_not_stop_the_rest(monkeypatch):
    def fit(model, *rest):
        if model.name == "gied":
            raise gifam.CompileError("There is no compiler.")
        return gifam.fit(model, *rest)

    monkeypatch.setattr(ranking, "fit_quietly", fit)
    table = gifam.compare(X, ["gied", "gird"])
    assert table["status"].to_dict() == {"gird": "converged", "gied": "failed"}
    assert table.messages == {"gied": "There is no compiler."}
    assert np.isnan(table.loc["gied", "delta_aic"])


def test_an_unbounded_likelihood_does_not_win():
    table = gifam.compare([2.0, 2.0, 2.0], ["weibull", "exponential"])
    assert list(table.index) == ["exponential", "weibull"]
    assert np.isnan(table.loc["weibull", "aic"])


def test_methods_are_compared_and_rows_keep_their_fits():
    table = gifam.compare(gifam.dataset("glass"), {"mine": "gied"}, ["lse", "mps", "mle"])
    assert table["aic"].tolist() == pytest.approx([212.454068481, 212.892188011, 213.987126368])
    assert list(pickle.loads(pickle.dumps(table)).sort_values("ks").head(1).fits) == [("mine", "lse")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, ["weibul"]), "Did you mean 'weibull'"),
        ((X, []), "nothing to compare"),
        ((X, None, "mom"), "Unknown method"),
        ((gifam.Sample.type2(X, 30), None, "lse"), "cannot take right-censored"),
    ],
)
def test_a_mistake_in_the_request_is_an_error(arguments, message):
    with pytest.raises(gifam.InputError, match=message):
        gifam.compare(*arguments)
