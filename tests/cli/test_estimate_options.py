import csv
import json

import numpy as np
import pytest

import gifam
from gifam.cli.main import main

FIT = ["fit", "bearings", "--model", "gird"]


@pytest.fixture
def fibres(tmp_path):
    for name in ("fibre_20mm", "fibre_10mm"):
        np.savetxt(tmp_path / f"{name}.csv", 1 / gifam.dataset(name) + 0.5)
    files = [str(tmp_path / f"{name}.csv") for name in ("fibre_20mm", "fibre_10mm")]
    return ["stress-strength", *files, "--model", "inverse_weibull", "--shared", "alpha"]


def test_fit_gives_targets_by_each_method_and_level(capsys):
    options = [
        "--target",
        "alpha,R(40)",
        "--interval",
        "wald",
        "--interval",
        "profile",
        "--level",
        "0.9,0.95",
    ]
    assert main([*FIT, *options, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["params"]["alpha"] == pytest.approx(1.03778293806)
    last = {"method": "profile", "level": 0.95, "low": 0.595697588512, "high": 0.873635016425}
    assert result["targets"]["R(40)"]["intervals"][3] == pytest.approx(last)
    main([*FIT, *options, "--format", "csv"])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (len(rows), float(rows[0]["low"])) == (8, pytest.approx(0.547134573963))


def test_a_seed_repeats_the_bootstrap_and_refits_are_counted(capsys):
    outputs = [
        (main([*FIT, "--interval", "boot-t", "--resamples", "500", "--seed", "3"]), capsys.readouterr().out)
        for _ in "ab"
    ]
    assert outputs[0] == outputs[1]
    assert "500 refits, 0 failed" in outputs[0][1]


def test_fit_saves_and_plots(tmp_path):
    assert (
        main(
            [
                *FIT,
                "--save",
                str(tmp_path / "fit.json"),
                "--plot",
                str(tmp_path / "fit.svg"),
                "--level",
                "0.8",
            ]
        )
        == 0
    )
    assert gifam.load(tmp_path / "fit.json").stderr("R(40)") == pytest.approx(0.0722721242785)
    assert "80% limits" in (tmp_path / "fit.svg").read_text()


def test_saving_never_replaces_the_data(tmp_path, capsys):
    (data := tmp_path / "times.csv").write_text("1\n2\n4\n")
    assert main(["fit", str(data), "--model", "gied", "--save", str(data)]) == 2
    assert "would replace the data" in capsys.readouterr().err
    assert data.read_text() == "1\n2\n4\n"


def test_stress_strength_reports_r_its_interval_the_test_and_the_posterior(fibres, capsys):
    priors = ["--prior", "alpha=gamma(0, rate=1)", "--prior", "theta=inverse_gamma(1e-4, scale=1e-4)"]
    assert (
        main([*fibres, "--interval", "wald", "--information", "expected", "--test-shared", *priors, "--json"])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    figures = (result["R"], result["targets"]["R"]["intervals"][0]["low"], result["test_shared"]["pvalue"])
    assert figures == pytest.approx((0.757654030282, 0.689041286014, 0.561089044892))
    assert result["posterior"]["targets"]["R"]["mean"] == pytest.approx(0.744308882961)


def test_stress_strength_takes_systems_and_the_approximate_mle(fibres, capsys):
    assert main([*fibres, "--method", "amle", "--target", "R(1,1),R(2,3)"]) == 0
    assert ["R(1,1)", "0.7571074"] in [line.split()[:2] for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--level", "95%"], "--level takes numbers"),
        (["--level", "95"], "between 0 and 1"),
        (["--target", "R(t)"], "number in the brackets"),
        (["--interval", "bca"], "Unknown interval method"),
        (["--resamples", "100"], "goes with --interval"),
        (["--save", "no/such/folder/fit.json"], "folder does not exist"),
    ],
)
def test_bad_options_are_one_plain_error(options, words, capsys):
    assert main([*FIT, *options]) == 2
    printed = capsys.readouterr()
    assert (words in printed.err, printed.out) == (True, "")


def test_posterior_options_need_a_prior(fibres, capsys):
    assert main([*fibres, "--interval", "hpd"]) == 2
    assert "goes with --prior" in capsys.readouterr().err
