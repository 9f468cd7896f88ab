import csv
import io
import json
from collections import Counter

import pytest

from gifam.cli.main import main
from gifam.studies.printed import PAPERS, agrees, read_paper
from gifam.studies.reproduction import reproduce


def differing(result):
    return [figure for figure in result.figures if not figure.agrees]


def simulation_tables(paper):
    return [table["name"] for study in read_paper(paper)["study"] for table in study["table"]]


def test_potdar_and_shirkes_thirty_tables_agree_but_for_one_sign():
    result = reproduce("potdar_shirke", simulation_tables("potdar_shirke"))
    assert (len({figure.table for figure in result.figures}), len(result.figures)) == (30, 1316)
    (lost,) = differing(result)
    assert lost[:4] == ("2.5", "gird alpha=1 lam=1 n=100", "mle lam bias", "0.0062")
    assert agrees("-0.0062", lost.ours, lost.se)
    assert "minus sign" in lost.reason


@pytest.mark.parametrize(
    ("paper", "table", "setting", "quantity", "truth", "reason"),
    [  # the true values are from mpmath
        ("potdar_shirke", "2.12", "gird", "alpha", 1.03778293806, "stopped short"),
        ("potdar_shirke", "2.14", "gird", "R(40) wald 0.95 lower", 0.613264527806, "unknown"),
        ("potdar_shirke", "2.35", "gied", "KS", 0.0916938156747, "left limit"),
        ("bakoban_abubaker", "text", "hodgkin", "lam se", 0.10764792824, "sqrt(n)"),
        ("bakoban_abubaker", "III", "gird", "lam linex 2.5", 0.318623780137, "importance"),
        ("gied_spacings", "text", "mps", "AIC", 212.892188011, "impossible"),
        ("jan_ahmad_jan", "II", "gipld", "beta", float("inf"), "no maximum"),
        ("jan_ahmad_jan", "III", "ild", "AIC", 182.107576144, "own -log L"),
        ("bi_gui", "9", "fibre_10mm", "chi-square", 2.2972812667, "critical value"),
        ("bi_gui", "text", "mle", "R wald 0.95 upper", 0.825876070389, "Theorem 2"),
    ],
)
def test_a_wrong_number_is_set_beside_the_true_one_with_its_reason(
    paper, table, setting, quantity, truth, reason
):
    figures = differing(reproduce(paper, [table]))
    (figure,) = (f for f in figures if f.quantity == quantity and setting in f.setting.split())
    assert figure.ours == pytest.approx(truth, rel=1e-6)
    assert reason in figure.reason


@pytest.mark.parametrize(
    ("paper", "tables", "count"),
    [
        ("bakoban_abubaker", ["I", "II", "IV", "V"], 66),
        ("gied_spacings", ["4"], 8),
        ("bi_gui", ["7", "10"], 19),
    ],
)
def test_the_sound_tables_agree_throughout(paper, tables, count):
    assert [figure.agrees for figure in reproduce(paper, tables).figures] == [True] * count


def test_the_spacings_paper_differs_only_in_its_hazards_and_coverages():
    counts = Counter(figure.quantity for figure in differing(reproduce("gied_spacings", ["1", "2"])))
    assert counts.pop("mps alpha wald 0.95 coverage") == counts.pop("mps 1/lam wald 0.95 coverage") == 18
    assert counts.keys() == {"mps h(4) mean", "mps h(4) mse"}
    assert counts.total() > 50


def test_the_gipld_table_differs_and_gives_no_moments_for_a_runaway_parameter():
    figures = reproduce("jan_ahmad_jan", ["I"], replications=100).figures
    biases = [figure for figure in figures if figure.quantity == "mle alpha bias"]
    assert len(biases) == 12
    assert all(abs(figure.ours) < 0.05 and not figure.agrees for figure in biases)
    runaways = [figure for figure in figures if "alpha" not in figure.quantity]
    assert len(runaways) == 72
    assert all(figure.ours != figure.ours and "infinity" in figure.reason for figure in runaways)


def test_bi_and_guis_coverages_agree_and_their_outliers_do_not():
    figures = reproduce("bi_gui", ["2"], replications=100).figures
    assert sum(figure.agrees for figure in figures if figure.quantity.endswith("coverage")) >= 122
    assert {"0.0812", "0.1884"} <= {figure.printed for figure in figures if "misprint" in figure.reason}


@pytest.mark.parametrize("paper", PAPERS)
def test_every_stored_reason_is_used_and_exists(paper):
    content = read_paper(paper)
    tables = [*content["fit"], *(table for study in content.get("study", ()) for table in study["table"])]
    assert {name for table in tables for name in table.get("why", {}).values()} == content["reasons"].keys()


def test_a_figure_may_be_rounded_or_cut_short_but_no_further_off():
    assert agrees("0.4338", 0.433889) and agrees("0.4339", 0.433889)
    assert not (agrees("0.4337", 0.433889) or agrees("0.43380", 0.433889) or agrees("1", float("nan")))


def test_the_command_prints_each_format(capsys):
    def printed(*options):
        assert main(["reproduce", "Potdar-Shirke", "--table", "2.5", *options]) == 0
        return capsys.readouterr().out

    assert "Table 2.5: 41 of 42 agree" in (text := printed())
    assert (text.count("  agrees"), text.count("DIFFERS (1)")) == (41, 1)
    assert "  agrees" not in printed("--differing")
    assert "| DIFFERS (1) |" in printed("--markdown")
    assert r"\begin{tabular}" in printed("--latex")
    assert json.loads(printed("--json"))["tables"] == [{"table": "2.5", "figures": 42, "agree": 41}]
    (row,) = csv.DictReader(io.StringIO(printed("--csv", "--differing", "--seed=2")))
    assert (row["printed"], row["agrees"], row["seed"]) == ("0.0062", "False", "2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bi_gu"], "Did you mean 'bi_gui'?"),
        (["bg", "--table=3"], "Choose from: 1, 2, 7, 8, 9, 10, text"),
        (["all", "--table=1"], "--table goes with one paper"),
        (["ps", "--replications=5"], "at least 100"),
    ],
)
def test_a_bad_request_is_a_plain_error(capsys, arguments, message):
    assert main(["reproduce", *arguments]) == 2
    assert message in capsys.readouterr().err
