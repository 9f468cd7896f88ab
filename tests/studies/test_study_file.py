import json
from pathlib import Path

import pytest

import gifam
from gifam.cli.main import main
from gifam.studies.replication import Replicator

EXAMPLE = Path(__file__).parents[2] / "examples" / "simulation_study.toml"
KEYS = {
    "model": '"gied"',
    "params": "{alpha = 2, lam = 0.5}",
    "n": "[20, 30]",
    "replications": "200",
    "seed": "3",
}
BAYES = {"methods": '"bayes"', "priors": '{alpha = "gamma(2, rate=1)", lam = "gamma(2, rate=1)"}'}
PAIRS = {"params": "{alpha1 = 2, alpha2 = 1, lam = 1}", "n": "[[10, 12]]", "shared": '"lam"'}


def written(folder, **changes):
    path = folder / "study.toml"
    path.write_text(
        "".join(f"{key} = {text}\n" for key, text in (KEYS | changes).items() if text is not None)
    )
    return str(path)


def expected(**changes):
    arguments = {"params": {"alpha": 2, "lam": 0.5}, "n": [20, 30], "replications": 200, "seed": 3}
    return gifam.simulate("gied", **arguments | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replication": "5"}, "Unknown key 'replication'. Did you mean 'replications'?"),
        ({"version": "2"}, "version: this gifam reads version = 1"),
        ({"threads": "2"}, "threads is not part of a study"),
        ({"model": None}, "model: give one of the keys"),
        ({"model": '"gide"'}, "model: Unknown model 'gide'"),
        ({"cdf": '"1 - exp(-x)"'}, "not model and cdf"),
        ({"model": None, "baseline": '"1 - exp(-y"'}, "baseline: "),
        ({"params": None}, "params: give the true values of alpha, lam"),
        ({"params": "[2, 0.5]"}, "params, entry 1: give the parameters by name"),
        (
            {"params": "[{alpha = 1, lam = 1}, {alpha = 1}]"},
            "params, entry 2: there is no true value for lam",
        ),
        ({"params": "{alpha = -1, lam = 1}"}, "params: alpha must be a positive, finite number, not -1"),
        ({"params": '{alpha = "1", lam = 1}'}, "params: alpha must be a positive, finite number, not '1'"),
        ({"params": "{alpha = [], lam = 1}"}, "params: alpha: the list is empty"),
        ({"params": "{alpha = [1, 1.0], lam = 1}"}, "params: alpha = 1, lam = 1 is given twice"),
        ({"params": "{alfa = 1, lam = 1}"}, "Did you mean 'alpha'?"),
        ({"n": None}, "n: give the sample sizes"),
        ({"n": "[20, 2.5]"}, "n: a sample size must be a whole number of at least 1, not 2.5"),
        ({"n": "[20, 20]"}, "n: 20 is given twice"),
        ({"n": "1"}, "n: 'mle' cannot estimate 2 parameters from 1"),
        ({"n": "1e9"}, "n: a sample can have at most"),
        ({"replications": "0"}, "replications must be a whole number of at least 1, not 0"),
        ({"replications": "true"}, "replications must be a whole number"),
        ({"replications": "inf"}, "replications must be a whole number"),
        ({"seed": "-1"}, "seed must be a whole number from 0 up"),
        ({"methods": '["mle", "mpss"]'}, "methods: Unknown method 'mpss'. Did you mean 'mps'?"),
        ({"methods": "[]"}, "methods: the list is empty"),
        ({"methods": '"bayes linex(0)"'}, "methods: Unknown method"),
        ({"methods": '"lse"', "censoring": '{type = "type2", failures = 9}'}, "methods: The method 'lse'"),
        ({"targets": '"Q(2)"'}, "targets: The target 'Q(2)' needs a probability"),
        (
            {"targets": '"mean"', "params": "{alpha = 0.5, lam = 1}"},
            "targets: the true mean is inf at alpha = 0.5",
        ),
        ({"targets": '"lam"', "fixed": '["lam"]'}, "targets: lam is fixed"),
        ({"fixed": '["lam", "alpha"]'}, "fixed: every parameter is fixed"),
        ({"fixed": '["mu"]'}, "fixed: Unknown parameter"),
        ({"intervals": '"wold"'}, "intervals: Unknown interval 'wold'. Did you mean 'wald'?"),
        ({"intervals": '"logit"'}, "intervals: 'logit' needs a target that is a probability"),
        ({"intervals": '"hpd"'}, "intervals: 'hpd' needs the method 'bayes'"),
        ({"intervals": '"mps wald"'}, "intervals: 'mps wald' is for the method 'mps'"),
        (
            {"intervals": '"pivot"', "censoring": '{type = "type1", limit = 3}'},
            "intervals: 'pivot' takes complete",
        ),
        ({"intervals": '"boot-p"', "resamples": "20"}, "resamples must be at least 39"),
        ({"levels": "[95]"}, "levels: a level must be between 0 and 1"),
        ({"keep_boundary": '"yes"'}, "keep_boundary must be true or false"),
        ({"censoring": '"type2"'}, "censoring: a type2 scheme needs either failures or censored"),
        ({"censoring": "{failures = 3}"}, "censoring: a scheme names its type"),
        ({"censoring": '["complete", {type = "type1", limt = 3}]'}, "censoring, entry 2: Unknown key 'limt'"),
        ({"censoring": '{type = "random", censored = 20}'}, "censoring: censored must be a share"),
        ({"censoring": '{type = "type2", failures = 25}'}, "n = 20 units cannot have 25 failures"),
        ({"censoring": '{type = "progressive", removals = [9, 8]}'}, "add up to 19 units, but n is 20, 30"),
        ({"censoring": '{type = "progressive", removals = [9, 9]}'}, "n: no censoring scheme is for n = 30"),
        ({"censoring": '{type = "progressive", removals = [9, -1]}'}, "censoring: removals: each removal"),
        ({"censoring": '{strength = "complete"}'}, "censoring: strength and stress are for a study of two"),
        ({"methods": '"bayes"'}, "priors: the method 'bayes' needs a prior"),
        ({"priors": BAYES["priors"]}, "priors: they go with the method 'bayes'"),
        (BAYES | {"priors": '{alpha = "gamma(2, rate=1)"}'}, "priors: No prior is given for lam"),
        (BAYES | {"targets": '"mean"'}, "targets: the estimate of mean by 'bayes' does not exist"),
        (BAYES | {"n": "1", "priors": '{alpha = "flat", lam = "flat"}'}, "priors: The posterior"),
        (PAIRS | {"n": "[[10, 12, 14]]"}, "n: each size is a pair"),
        (PAIRS | {"shared": '"mu"'}, "shared: Unknown parameter"),
        (PAIRS | {"methods": '"amle"'}, "methods: The approximate MLE is for the model inverse_weibull"),
        (PAIRS | {"stress_model": '"wiebull"'}, "stress_model: model: Unknown model 'wiebull'"),
    ],
)
def test_a_mistake_names_its_key_and_cause_before_any_work(tmp_path, capsys, monkeypatch, changes, message):
    monkeypatch.delattr(Replicator, "tally")
    path = written(tmp_path, **changes)
    assert main(["simulate", path]) == 2
    output = capsys.readouterr()
    assert output.err.startswith(f"gifam: error: {path}: ")
    assert message in output.err
    assert not output.out


def test_a_key_that_slipped_under_a_heading_is_pointed_out(tmp_path, capsys):
    path = Path(written(tmp_path, params=None, seed=None))
    path.write_text(path.read_text() + "[[params]]\nalpha = 1\nlam = 1\nseed = 4\n")
    assert main(["simulate", str(path)]) == 2
    assert "seed stands under the heading" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_gives_the_table_that_python_does(tmp_path, capsys, encoding):
    path = Path(written(tmp_path, params='{"α" = 2, lambda = 0.5}', replications="2e2"))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert main(["simulate", str(path), "--csv"]) == 0
    assert capsys.readouterr() == (expected().to_csv(), "")


def test_options_override_the_file_and_write_each_format(tmp_path, capsys):
    outputs = [f"--output={tmp_path / f'result.{ending}'}" for ending in ("csv", "json", "md", "tex")]
    options = ["--seed=5", "--replications=120", "--measures=mse,coverage", f"--plot={tmp_path / 'mse.svg'}"]
    assert main(["simulate", written(tmp_path), *options, *outputs]) == 0
    study, measures = expected(seed=5, replications=120), ["mse", "coverage"]
    assert "bias" not in capsys.readouterr().out
    assert (tmp_path / "result.csv").read_text() == study.to_csv()
    assert json.loads((tmp_path / "result.json").read_text()) == study.to_dict()
    assert (tmp_path / "result.md").read_text() == study.to_markdown(measures=measures)
    assert (tmp_path / "result.tex").read_text() == study.to_latex(measures=measures)
    assert "<svg" in (tmp_path / "mse.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--output=result.xls"], "--output takes a file whose name ends in"),
        (["--output=missing/result.csv"], "its folder does not exist"),
        (["--output=a.json", "--checkpoint=a.json"], "is named twice"),
        (["--measures=msee"], "Did you mean 'mse'?"),
        (["--threads=0"], "--threads must be at least 1"),
        (["--plot=a.png", "--plot-kind=cdf"], "Unknown kind of plot"),
        (["--scheduler=tcp://127.0.0.1:port"], "Cannot reach a Dask scheduler"),
        (["--scheduler=tls://127.0.0.1:0"], "no TLS certificates"),
        (["--scheduler= "], "--scheduler needs an address"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(tmp_path, capsys, monkeypatch, options, message):
    monkeypatch.delattr(Replicator, "tally")
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", written(tmp_path), *options]) == 2
    assert message in capsys.readouterr().err


def test_a_saved_model_is_found_beside_the_study_file(tmp_path, capsys):
    gifam.save(gifam.model("gied"), tmp_path / "mine.json")
    assert main(["simulate", written(tmp_path, model='"mine.json"'), "--csv"]) == 0
    assert capsys.readouterr().out == expected().to_csv()


def test_each_scheme_keeps_to_its_own_sizes(tmp_path, capsys):
    schemes = """[
        {type = "progressive", removals = [4, 0, 0, 0, 0, 0, 0, 0, 0, 6]},
        {type = "Type-II", failures = 25, n = [30, 40], name = "=late"},
    ]"""
    assert main(["simulate", written(tmp_path, n=None, censoring=schemes), "--csv"]) == 0
    cells = {line.partition(",mle")[0] for line in capsys.readouterr().out.splitlines()[1:]}
    assert cells == {
        '2.0,0.5,20,"progressive removals=(4, 0*8, 6)"',
        "2.0,0.5,30,'=late",
        "2.0,0.5,40,'=late",
    }


def test_the_example_is_a_valid_study(capsys):
    assert main(["simulate", str(EXAMPLE), "--check"]) == 0
    assert "8 cells of 10,000 replications" in capsys.readouterr().out
