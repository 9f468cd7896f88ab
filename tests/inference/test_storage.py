import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

import gifam
from gifam import Sample
from gifam.data.documents import checksum
from gifam.inference.fitting import fit_quietly

# Files of format version 1. Every later release must open them, so never write them again.
SAVED = Path(__file__).parent / "saved"
BEARINGS = np.sort(gifam.dataset("bearings"))


def resealed(tmp_path, change, source="fit_v1.json"):
    """A changed file with a good checksum, as another program might write."""
    document = json.loads((SAVED / source).read_text(), parse_int=float)
    change(document[document["kind"]])
    document["checksum"] = checksum(json.loads(json.dumps(document[document["kind"]]), parse_int=float))
    (tmp_path / "changed.json").write_text(json.dumps(document))
    return tmp_path / "changed.json"


def test_a_version_1_model_opens():
    model = gifam.load(SAVED / "model_v1.json")
    assert model == gifam.from_cdf("1 - exp(-((x - t0)/s)**k)", threshold="t0")
    assert model(t0=1, s=2, k=3).sf(3) == pytest.approx(math.exp(-1))


def test_a_version_1_fit_opens_without_refitting(monkeypatch):
    monkeypatch.setattr(gifam.Model, "_fitter", None)
    fit = gifam.load(SAVED / "fit_v1.json")
    # An exponential: 4 failures in a total time of 41.
    assert fit.params == pytest.approx({"shape": 1, "scale": 41 / 4})
    assert fit.cov == pytest.approx(np.diag([0, (41 / 4) ** 2 / 4]))
    assert fit.loglik == pytest.approx(-4 * math.log(41 / 4) - 4)
    assert (fit.status, fit.fixed, fit.n) == ("converged", {"shape": 1}, 10)
    assert fit.sample._scheme.removals == (2, 0, 1, 3)


def test_a_version_1_boundary_fit_and_stress_strength_fit_open():
    fit = gifam.load(SAVED / "boundary_fit_v1.json")
    assert (fit.status, fit.boundary) == ("boundary", {"beta": math.inf, "theta": 0})
    assert fit.loglik == pytest.approx(-89.4489088005, abs=1e-6)
    assert gifam.load(SAVED / "stress_strength_v1.json").estimate("R") == pytest.approx(5 / 7)


@pytest.mark.parametrize(
    ("model", "data", "options"),
    [
        ("gird", BEARINGS, {}),
        ("gied", BEARINGS, {"method": "mps", "ties": "share"}),
        ("lognormal", BEARINGS / 1e3, {"method": "wlse"}),
        ("gihd", Sample.type1(BEARINGS[:15], 23, 70), {"fixed": {"alpha": 3}}),
        ("weibull", Sample.progressive([1, 2, 5], [1, 0, 2], group_size=3), {}),
        ("weibull", Sample([0, 2, 3, 5], [2, 4, 3, np.inf], counts=[2, 3, 1, 4], entry=[0, 1, 1, 0]), {}),
        ("modified_weibull", gifam.dataset("repair_times"), {}),
        ("weibull", [2.0, 2.0, 2.0], {}),
        ("inverse_weibull", BEARINGS * 1e200, {}),
    ],
)
def test_a_fit_comes_back_to_the_last_bit(tmp_path, model, data, options):
    fit = fit_quietly(model, data, **options)
    gifam.save(fit, tmp_path / "fit.json")
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    back = gifam.load(tmp_path / "fit.json")
    assert (back.to_dict(), repr(back), back._ties) == (fit.to_dict(), repr(fit), fit._ties)
    assert (back.sample, back.sample._scheme) == (fit.sample, fit.sample._scheme)


def test_a_loaded_fit_gives_the_same_bootstrap(tmp_path):
    fit = gifam.fit("gied", Sample.progressive(BEARINGS[:8], [1, 0, 2, 0, 0, 3, 0, 1]))
    gifam.save(fit, tmp_path / "fit.json")
    back = gifam.load(tmp_path / "fit.json")
    assert gifam.goodness(back, 1, resamples=99).ad == gifam.goodness(fit, 1, resamples=99).ad


@pytest.mark.parametrize(
    "options", [{"shared": "alpha", "method": "amle"}, {"stress_model": "gird", "fixed": {"alpha1": 2}}]
)
def test_a_stress_strength_fit_comes_back(tmp_path, options):
    fit = gifam.stress_strength("inverse_weibull", BEARINGS, gifam.dataset("glass"), **options)
    gifam.save(fit, tmp_path / "both.json")
    assert gifam.load(tmp_path / "both.json").to_dict() == fit.to_dict()


def test_every_built_in_comes_back_as_itself(tmp_path):
    for name in gifam.list_models():
        gifam.save(gifam.model(name), tmp_path / "model.json")
        assert gifam.load(tmp_path / "model.json") is gifam.model(name)


def test_the_formula_decides_and_not_the_name(tmp_path):
    path = resealed(tmp_path, lambda model: model.update(name="weibull"), "model_v1.json")
    assert gifam.load(path).parameters == ("t0", "s", "k")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_another_layout_and_encoding_is_the_same_fit(tmp_path, encoding):
    text = json.dumps(json.loads((SAVED / "fit_v1.json").read_text()), indent=4, sort_keys=True)
    (tmp_path / "fit.json").write_text(text.replace("7.0", "7"), encoding=encoding, newline="\r\n")
    assert gifam.load(tmp_path / "fit.json").params["scale"] == pytest.approx(41 / 4)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2 .* Upgrade gifam"),
        (lambda text: text.replace('"version": 1', '"version": "1"'), "does not give the version"),
        (lambda text: text.replace('"kind": "fit"', '"kind": "poem"'), "the kind 'poem'"),
        (lambda text: text.replace("7.0", "8.0"), "does not match its checksum"),
        (lambda text: text.replace('"ties"', '"method"'), "gives 'method' twice"),
        (lambda text: text[: len(text) // 2], "line .* damaged"),
        (lambda text: "", "empty"),
        (lambda text: "1.5\n2.5\n", "use gifam.read"),
        (lambda text: '{"params": {}}', "output of --json"),
        (lambda text: '{"a":' * 100_000, "nested too deeply"),
    ],
)
def test_a_damaged_file_gets_a_clear_error(tmp_path, damage, message):
    (tmp_path / "fit.json").write_text(damage((SAVED / "fit_v1.json").read_text()))
    with pytest.raises(gifam.InputError, match=message):
        gifam.load(tmp_path / "fit.json")


def _paths(value, path=()):
    for key, item in value.items():
        yield (*path, key)
        if isinstance(item, dict):
            yield from _paths(item, (*path, key))


def test_any_wrong_field_gives_a_gifam_error_that_names_the_file_or_a_usable_fit(tmp_path):
    refused = 0
    for path in _paths(json.loads((SAVED / "fit_v1.json").read_text())["fit"]):
        for wrong in (None, "?", [], [[1]], {}, True, -1.5):

            def change(fit, path=path, wrong=wrong):
                for key in path[:-1]:
                    fit = fit[key]
                fit[path[-1]] = wrong

            if path[-1] == "name":  # without it the formula would be compiled
                continue
            try:
                assert "weibull" in repr(gifam.load(resealed(tmp_path, change)))
            except gifam.InputError as error:
                assert "changed.json" in str(error)
                refused += 1
    assert refused > 150


def test_loading_never_runs_a_formula(tmp_path):
    code = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    with pytest.raises(gifam.FormulaError, match=r"changed\.json"):
        gifam.load(resealed(tmp_path, lambda model: model.update(formula=code), "model_v1.json"))
    assert not (tmp_path / "ran").exists()


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    gifam.save(gifam.model("gied"), tmp_path / "model.json")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gifam.InputError, match="No space"):
        gifam.save(gifam.model("gird"), tmp_path / "model.json")
    assert gifam.load(tmp_path / "model.json").name == "gied"
    assert os.listdir(tmp_path) == ["model.json"]


def test_what_cannot_be_saved_is_refused(tmp_path):
    with pytest.raises(gifam.InputError, match="path comes second"):
        gifam.save("model.json", gifam.model("gied"))
    with pytest.raises(gifam.InputError, match="not Sample"):
        gifam.save(Sample([1.0]), tmp_path / "sample.json")
