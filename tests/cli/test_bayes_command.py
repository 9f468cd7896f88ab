import csv
import json

import pytest

from gifam.cli.main import main

PRIORS = ["--prior", "alpha=gamma(2, rate=4)", "--prior", "lam=inverse_gamma(3, scale=0.1)"]
COMMAND = ["bayes", "air_conditioning", "--model", "gird"]


def test_json_holds_the_estimates(capsys):
    assert main([*COMMAND, *PRIORS, "--target", "lam,R(100)", "--tau", "2.5", "--tau", "-1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    reliability = found["targets"]["R(100)"]
    assert (reliability["mean"], reliability["linex"][0]["estimate"]) == pytest.approx((0.2817482, 0.2728878))
    assert found["targets"]["lam"]["linex"][1]["estimate"] is None
    assert "no finite LINEX estimate for tau = -1" in found["notes"][0]


def test_csv_has_a_row_a_target_and_notes_go_aside(capsys):
    options = [
        "--fixed",
        "lam=0.044",
        "--target",
        "alpha,mean",
        "--interval",
        "equal-tailed",
        "--level",
        "0.9",
    ]
    assert main([*COMMAND, *PRIORS[:2], *options, "--format", "csv"]) == 0
    out, err = capsys.readouterr()
    alpha, mean = csv.DictReader(out.splitlines())
    assert float(alpha["90% ET low"]) < float(alpha["mean"]) == pytest.approx(0.441710322087)
    assert mean["mean"] == ""
    assert "no finite posterior mean" in err


def test_a_seed_repeats_a_run_and_a_trace_is_drawn(capsys, tmp_path):
    plot = ["--plot", str(tmp_path / "trace.png"), "--plot-kind", "trace"]
    assert main([*COMMAND, *PRIORS, "--seed", "1", *plot]) == 0
    first = capsys.readouterr().out
    main([*COMMAND, *PRIORS, "--seed", "1", "--method", "mcmc"])
    assert capsys.readouterr().out == first
    assert "R-hat" in first
    assert (tmp_path / "trace.png").read_bytes().startswith(b"\x89PNG")


def test_a_doubtful_posterior_has_status_one(capsys):
    assert main([*COMMAND, *PRIORS, "--proposal", "paper", "--seed", "1"]) == 1
    assert "warning: Importance sampling has an effective sample size of 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give each parameter a prior"),
        (["--prior", "gamma(2, rate=4)"], "NAME=PRIOR"),
        ([*PRIORS, *PRIORS[:2]], "alpha twice"),
        ([*PRIORS, "--tau", "big"], "--tau takes numbers"),
        (["--prior", "alpha=flat,lam=flat"], "improper"),
    ],
)
def test_bad_input_is_one_line(capsys, options, message):
    assert main([*COMMAND, *options]) == 2
    assert message in capsys.readouterr().err
