import csv
import json
import subprocess
import sys

import pytest

import gifam
from gifam.cli.main import COMMANDS, main


def run(capsys, *arguments):
    status = main(arguments)
    return status, *capsys.readouterr()


@pytest.mark.parametrize("model", [("--model", "GIRD"), ("--baseline", "1 - exp(-y^2)")])
def test_the_bearings(capsys, model):
    status, out, _ = run(capsys, "fit", "bearings", *model)
    assert status == 0
    assert all(figure in out for figure in ("1.037783", "0.298293", "0.02084524", "-115.955426", "23 values"))


def test_json_is_strict_even_on_a_boundary(capsys):
    status, out, err = run(capsys, "fit", "repair_times", "--model", "gipld", "--json")
    fit = json.loads(out, parse_constant=pytest.fail)
    assert (status, fit["status"], fit["n"], fit["se"]["beta"]) == (0, "boundary", 40, None)
    assert fit["boundary"] == {"beta": "inf", "theta": 0}
    assert "gifam: warning: gipld: There is no interior optimum" in err


def test_tables_come_as_csv_markdown_and_latex(capsys):
    rows = list(csv.reader(run(capsys, "models", "--format", "csv")[1].splitlines()))
    assert [row[0] for row in rows[1:]] == gifam.list_models()
    assert r"inverse\_weibull" in run(capsys, "models", "--format", "latex")[1]
    assert r"\*\*alpha" in run(capsys, "models", "--format", "markdown")[1]


def test_derive_prints_text_latex_and_cython(capsys):
    assert "d2 log f / dalpha dalpha = -1/alpha**2" in run(capsys, "derive", "--model", "gied")[1]
    assert (
        r"{\partial \alpha \partial \alpha} = - \frac{1}{\alpha^{2}}"
        in run(capsys, "derive", "gied", "--latex")[1]
    )
    assert "cdef void model_logpdf_sum(" in run(capsys, "derive", "--baseline", "y/(1+y)", "--cython")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fti"], "Did you mean 'fit'"),
        (["fit", "bearings"], "--model NAME"),
        (["fit", "bearing", "--model", "gied"], "bearings"),
        (["fit", "bearings", "--model", "wiebull"], "Did you mean 'weibull'"),
        (["fit", "bearings", "--model", "gied", "--methd", "mps"], "Did you mean --method"),
        (["fit", "bearings", "--model", "gied", "--fixed", "alpha"], "NAME=NUMBER"),
        (["fit", "bearings", "--baseline", "1 - exp(-y"], "never closed"),
        (["fit", "bearings", "gied"], "Did you mean --model gied"),
        (["fit", "bearings", "--model", "gied", "--format", "cvs"], "Did you mean 'csv'"),
        (["fit", "bearings", "--model", "gied", "--seed", "-1"], "--seed must be at least 0"),
        (["bayes", "bearings", "--model", "gied", "--threads", "two"], "--threads takes a whole number"),
        (["--verison"], "Did you mean --version"),
        (["cache", "claer"], "Did you mean 'clear'"),
        (["audit", "bi_giu"], "Did you mean 'bi_gui'"),
        (["audit", "papers", "--column", "a"], "--column goes with --data"),
        (["derive", "gied", "--model", "gird"], "Name one model"),
        (["derive", "gied", "--of", "pdff"], "Did you mean 'pdf'"),
    ],
)
def test_a_mistake_goes_to_standard_error_with_status_two(capsys, arguments, message):
    status, out, err = run(capsys, *arguments)
    assert (status, out) == (2, "")
    assert err.startswith("gifam: error: ")
    assert message in err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_examples(capsys, command):
    status, out, _ = run(capsys, command, "--help")
    assert status == 0
    assert f"examples:\n  gifam {command}" in out
    assert all(f"  --{name} " in out for name in ("format", "json", "csv", "markdown", "latex"))
    assert run(capsys, "help", command)[1] == out


def test_the_installed_command_reads_a_pipe_and_imports_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "gifam",
        "fit",
        "-",
        "--model",
        "exponential",
        "--json",
    ]
    done = subprocess.run(command, input="1, 2, 5+", capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["params"] == {"rate": pytest.approx(0.25)}
    assert not any(f" {name}\n" in done.stderr for name in ("sympy", "pandas", "scipy", "matplotlib"))
    assert (
        subprocess.check_output([sys.executable, "-m", "gifam", "--version"], text=True)
        == f"gifam {gifam.__version__}\n"
    )
