import csv
import json
import os
import sys

import pytest

import gifam
from gifam.cli.main import main

COMMAND = ["compare", "bearings", "--model", "gird,gied"]


def test_text_json_and_csv_give_the_ranking(capsys):
    assert main(COMMAND) == 0
    assert capsys.readouterr().out.splitlines()[2].split()[:4] == ["gied", "2", "113.5490", "231.098"]
    main([*COMMAND, "--json"])
    best = json.loads(capsys.readouterr().out)["models"][0]
    assert (best["ks"], best["params"]["alpha"]) == pytest.approx((0.0916938156747, 5.30761525864))
    main([*COMMAND, "--method", "mle,mps", "--format", "csv"])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (rows[1]["method"], float(rows[1]["aic"])) == ("mps", pytest.approx(231.852298936))


def test_a_saved_model_and_formulas_join_the_list(tmp_path, capsys):
    gifam.save(gifam.fit("gamma", [1.0, 2, 4]), tmp_path / "old.json")
    formulas = ["--baseline", "1 - exp(-y**k)", "--cdf", "1 - exp(-((x - t0)/s)**k)", "--threshold", "t0"]
    assert main(["compare", "bearings", "--model", str(tmp_path / "old.json"), *formulas, "--json"]) == 0
    found = {tuple(row["params"]) for row in json.loads(capsys.readouterr().out)["models"]}
    assert found == {("shape", "rate"), ("alpha", "lam", "k"), ("t0", "s", "k")}


@pytest.mark.parametrize(("name", "magic"), [("a.pdf", b"%PDF"), ("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml")])
def test_a_plot_is_written(tmp_path, name, magic):
    assert main([*COMMAND, "--plot", str(tmp_path / name), "--plot-kind", "Q-Q"]) == 0
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert b"/Type3" not in (tmp_path / name).read_bytes()
    assert os.listdir(tmp_path) == [name]


def test_an_interrupted_plot_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(figure, file, **settings):
        file.write(b"half")
        raise KeyboardInterrupt

    (tmp_path / "a.png").write_bytes(b"old")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", interrupted)
    assert main([*COMMAND, "--plot", str(tmp_path / "a.png")]) == 130
    assert (tmp_path / "a.png").read_bytes() == b"old"


def test_a_missing_matplotlib_names_the_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main([*COMMAND, "--plot", "a.png"]) == 2
    assert ".[plot]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--plot", "qq"], "--plot-kind"),
        (["--plot", "nowhere/a.png"], "folder does not exist"),
        (["--plot", "a.png", "--plot-kind", "hazzard"], "Did you mean 'hazard'"),
        (["--plot-kind", "qq"], "goes with --plot"),
        (["--model", "lost.json"], "lost.json"),
        (["--real", "mu"], "no formula"),
    ],
)
def test_a_mistake_is_refused_before_any_output(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    assert main([*COMMAND, *options]) == 2
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True)


def test_fit_adds_the_tests_of_fit(capsys):
    command = ["fit", "bearings", "--model", "gird", "--goodness", "--seed", "1", "--resamples", "99"]
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["goodness"]
    assert found == gifam.goodness(gifam.fit("gird", gifam.dataset("bearings")), 1, resamples=99).to_dict()
    for style in ("text", "latex"):
        main([*command, "--format", style])
        assert "0.141505" in capsys.readouterr().out
    main([*command, "--format", "csv"])
    assert len(capsys.readouterr().out.splitlines()) == 3
