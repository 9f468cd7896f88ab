"""Claims files, and the command that reads them."""

import csv
import io
import json
import pickle

import pytest

import gifam
from gifam.cli.main import main

HEAD = 'version = 1\nmodel = "exponential"\n'


def claim(formula, extra=""):
    return f'[[claim]]\nequation = "2.10"\nof = "hazard"\nformula = "{formula}"\n{extra}\n'


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "claims.toml"
        path.write_bytes(text.encode(encoding))
        return str(path)

    return write


@pytest.mark.parametrize(
    ("formulas", "status"),
    [(["rate"], 0), (["rate", "2*rate", "log(-x)"], 1), (["rat"], 2), (["log(-x)"], 3)],
)
def test_the_exit_status_tells_the_outcomes_apart(write, formulas, status):
    assert main(["audit", write(HEAD + "".join(map(claim, formulas)))]) == status


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(write, encoding):
    report = gifam.audit_file(write((HEAD + claim("rate")).replace("\n", "\r\n"), encoding))
    assert [(verdict.equation, verdict.correct) for verdict in report] == [("2.10", True)]


def test_json_holds_the_verdicts_and_the_bar_stays_out_of_it(write, capsys):
    main(["audit", write(HEAD + claim("rate") + claim("-rate")), "--json", "--progress"])
    captured = capsys.readouterr()
    result = json.loads(captured.out)
    assert result["counts"] == {"correct": 1, "wrong": 1, "undecided": 0}
    assert result["verdicts"][1]["expected"] == "rate"
    assert "0/2" in captured.err


def test_markdown_keeps_a_users_text_as_text(write, capsys):
    main(
        [
            "audit",
            write('title = "<b>a|b</b>"\n' + HEAD + claim("2*rate", 'label = "*h* | [x](y)"')),
            "--markdown",
        ]
    )
    text = capsys.readouterr().out
    assert r"## \<b\>a\|b\</b\>" in text
    assert r"| 2.10 | \*h\* \| \[x\](y) | wrong | witness |" in text
    assert "$$\n\\mathit{rate}\n$$" in text


def test_a_terminal_without_greek_still_gets_the_report(write, monkeypatch):
    screen = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr("sys.stdout", screen)
    assert main(["audit", write('title = "λ"\n' + HEAD + claim("rate"))]) == 0
    assert b"1 correct" in screen.buffer.getvalue()


def test_data_are_found_beside_the_file(write, tmp_path):
    (tmp_path / "times.csv").write_text("time\n1\n2\n3\n10\n")
    report = gifam.audit_file(write('data = "times.csv"\n' + HEAD + claim("2*rate")))
    assert (report[0].effects[0].claimed, report[0].effects[0].expected) == pytest.approx((0.5, 0.25))
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()


def test_the_command_reads_data_with_the_options_of_the_others(write, tmp_path, capsys):
    (tmp_path / "two.csv").write_text("a,b\n9,1\n8,2\n7,3\n6,10\n")
    main(["audit", write(HEAD + claim("2*rate")), f"--data={tmp_path / 'two.csv'}", "--column=b", "--json"])
    out, err = capsys.readouterr()
    assert json.loads(out)["verdicts"][0]["effects"][0]["expected"] == pytest.approx(4 / 16)
    assert "column 'b': 4 values" in err


def test_the_verdicts_come_as_a_table(write, capsys):
    assert main(["audit", write(HEAD + claim("rate") + claim("-rate")), "--csv"]) == 1
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    assert [(row["equation"], row["verdict"]) for row in rows] == [("2.10", "correct"), ("2.10", "wrong")]


def test_a_generic_formula_must_hold_for_every_baseline(write):
    head = 'version = 1\nbaseline = "G"\n[define]\ny = "1/(lam*x)"\n'
    # The second is right for the exponential baseline alone, where g = 1 - G.
    claims = claim("alpha*g(y)/(lam*x^2*G(y))") + claim("alpha*(1 - G(y))/(lam*x^2*G(y))")
    generic, special = gifam.audit_file(write(head + claims))
    assert (generic.correct, special.correct) == (True, False)
    assert "G(y)" in special.witness.point


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + claim("rate") + claim("rate*("), "claim 2 (equation 2.10): Expected a number"),
        (HEAD + claim("rate", 'wtr = "rate"'), "claim 1 (equation 2.10): Unknown key 'wtr'"),
        (HEAD + claim("rate", "wrt = 3"), "claim 1 (equation 2.10): wrt must be a name"),
        (HEAD + claim("rate", 'data = "nowhere.csv"'), "There is no file"),
        (HEAD + claim("rate", 'cdf = "1 - exp(-"'), "claim 1 (equation 2.10): In the model"),
        (HEAD + claim("a", 'cdf = "exp(-a*x)"'), "claim 1 (equation 2.10)"),
        (HEAD + '[[claim]]\nof = "pdf"\n', "claim 1: The key formula is missing"),
        (HEAD + claim("rate").replace('"2.10"', "2.10"), "Put the equation in quotes"),
        (HEAD + claim("rate").replace("[[claim]]", "[claim]"), "double brackets"),
        (HEAD + 'cdf = "x"\n' + claim("rate"), "found model and cdf"),
        ("version = 1\n" + claim("rate"), "Give the model"),
        (HEAD.replace("1", "2") + claim("rate"), "version = 1, not version = 2"),
        (claim("rate"), "starts with the line: version = 1"),
        (HEAD + "formula = rate\n", "line 3"),
    ],
)
def test_a_mistake_names_the_claim_and_the_cause(write, capsys, text, words):
    assert main(["audit", write(text)]) == 2
    captured = capsys.readouterr()
    assert words in captured.err
    assert captured.out == ""
