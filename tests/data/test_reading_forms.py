"""Each way of keeping a sample gives the clean file's result."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gifam
from gifam import Sample

TIMES = [17.88, 28.92, 33.0, 41.52, 1042.12, 45.6]
FAILED = [1, 1, 0, 1, 0, 1]
PLAIN = Sample(TIMES)
CENSORED = Sample.right_censored(TIMES, FAILED)
INF = np.inf


def read(text, *args, **options):
    return gifam.read(io.BytesIO(text.encode() if isinstance(text, str) else text), *args, **options)


def rows(template, words=("0", "1"), comma=False):
    """One line for each unit: {t} is its time, {s} its status, {i} its number from 0 and {n} from 1."""
    times = [f"{time:g}".replace(".", "," if comma else ".") for time in TIMES]
    return "".join(
        template.format(t=time, s=words[failed], i=i, n=i + 1) + "\n"
        for i, (time, failed) in enumerate(zip(times, FAILED, strict=True))
    )


PLAIN_FORMS = {
    "bare column": rows("{t}"),
    "header": "hours\n" + rows("{t}"),
    "unknown header": "Sample 1\n" + rows("{t}"),
    "quoted": '"x"\n' + rows('"{t}"'),
    "title": "Table 3. Lives of 6 bearings, 2024\n\nhours\n" + rows("{t}"),
    "title without a gap": "Bearing test\nrevs_1e6\n" + rows("{t}"),
    "title and size": "Bearings\nn = 6\n\n" + rows("{t}"),
    "header with a comma": "Life, million revolutions\n" + rows("{t}"),
    "units": "life\n(h)\n" + rows("{t}"),
    "empty rows and spaces": "\n\n TIME \n" + rows("  {t} \n \t"),
    "comments": "# rig 4, 20 C\nhours\n" + rows("{t}\n# checked"),
    "footnote": "hours\n" + rows("{t}") + "\nSource: Lawless (1982), p. 228\n",
    "trailing separators": "hours,,\n" + rows("{t},,") + ",,\n,,\n",
    "empty first column": ";Zeit\n" + rows(";{t}", comma=True),
    "decimal commas": rows("{t}", comma=True),
    "decimal commas under a header": "Lebensdauer\n" + rows("{t}", comma=True),
    "decimal commas under a long header": "Durée de vie (h)\n" + rows("{t}", comma=True),
    "decimal commas under a header with a comma": "Life, h\n" + rows("{t}", comma=True),
    "quoted decimal commas": "hours\n" + rows('"{t}"', comma=True),
    "decimal commas with semicolons": "Zeit;\n" + rows("{t};", comma=True),
    "grouped by commas": "hours\n17.88\n28.92\n33\n41.52\n1,042.12\n45.6",
    "grouped by points": "17,88\n28,92\n33\n41,52\n1.042,12\n45,6",
    "grouped by spaces": "durée\n17,88\n28,92\n33\n41,52\n1\u202f042,12\n45,6",
    "grouped by apostrophes": "17.88\n28.92\n33\n41.52\n1'042.12\n45.6",
    "exponents": "1.788e1\n2.892E+01\n33.\n+41.52\n1042.12\n.456e2",
    "full-width digits": "１７．８８\n28.92\n33\n41.52\n1042.12\n45.6",
    "R write.csv": '"","x"\n' + rows('"{n}",{t}'),
    "R write.csv2": '"";"x"\n' + rows('"{n}";{t}', comma=True),
    "R write.table": '"x"\n' + rows('"{n}" {t}'),
    "pandas twice over": ",Unnamed: 0,x\n" + rows("{i},{i},{t}"),
    "pandas series": pd.Series(TIMES).to_csv(),
    "pandas filtered": pd.DataFrame({"x": TIMES}, index=[9, 3, 14, 2, 7, 30]).to_csv(),
    "pandas printed": str(pd.DataFrame({"x": TIMES})),
    "index without a header": rows("{n},{t}"),
    "serial numbers": "Serial No.,x\n" + rows("70{n}3,{t}"),
    "text columns": "part,x,note\n" + rows('B{n},{t},"worn; see 2, 3\nand 4"'),
    "totals": "unit,hours\n" + rows("{n},{t}") + "Total,1209.04\nMean:,201.5\nMax,1042.12\n",
    "details above": "Rig,4\nTemperature,25\n\nunit,hours\n" + rows("B{n},{t}"),
    "one line": "17.88, 28.92, 33, 41.52, 1042.12, 45.6",
    "one tight line": "17.88,28.92,33,41.52,1042.12,45.6\n",
    "one line of tabs": "17.88\t28.92\t33\t41.52\t1042.12\t45.6",
    "labelled row": "hours,17.88,28.92,33,41.52,1042.12,45.6",
    "paper": "17.88, 28.92, 33.00,\n41.52, 1042.12,\n45.60.\n",
    "paper in even lines": "17.88, 28.92,\n33.00, 41.52,\n1042.12, 45.60.",
    "paper with spaces": "17.88 28.92 33.00 41.52\n1042.12 45.60",
    "paper with a sentence": "The 6 lives are as follows: 17.88, 28.92,\n33, 41.52, 1042.12 and 45.6.",
    "paper with a title": "Data set 1 (Lawless, 1982)\n17.88, 28.92, 33, 41.52,\n\n1042.12, 45.6.",
    "paper with decimal commas": "17,88; 28,92; 33;\n41,52; 1042,12; 45,6.",
    "paper with decimal commas and commas": "17,88, 28,92, 33,00,\n41,52, 1042,12, 45,60.",
    "paper with uneven spaces": "17.88,28.92, 33,41.52,\n1042.12 ,45.6.",
    "column with a full stop": "hours\n17.88\n28.92\n33\n41.52\n1042.12\n45.6.",
    "column with commas": "17.88,\n28.92,\n33,\n41.52,\n1042.12,\n45.6",
    "LaTeX row": "17.88 & 28.92 & 33 & 41.52 \\\\\n1042.12 & 45.6 \\\\",
    "R vector": "c(17.88, 28.92, 33L, 41.52, 1042.12, 45.6)",
    "R assignment": "# lives\nx1 <- c(\n  17.88,28.92,33,\n  41.52,1042.12,45.6\n)\n",
    "R output": "[1]   17.88   28.92   33.00\n[4]   41.52 1042.12   45.60",
    "Python list": "data = [17.88, 28.92, 33, 41.52, 1042.12, 45.6]",
    "NumPy array": repr(np.array(TIMES)),
    "JSON": "[\n  17.88,\n  28.92,\n  33,\n  41.52,\n  1042.12,\n  45.6\n]",
}

CENSORED_FORMS = {
    "1/0": "time,status\n" + rows("{t},{s}"),
    "1.0/0.0": "Event,Duration\n" + rows("{s},{t}", ("0.0", "1.0")),
    "words": "TIME ; STATE \n" + rows("{t} ; {s}", ("Censored", "FAILED."), comma=True),
    "F/S": "F/S\tTime to failure (h)\n" + rows("{s}\t{t}", "SF"),
    "true/false": "time,failed\n" + rows("{t},{s}", ("FALSE", "True")),
    "T/F": "time,event\n" + rows("{t},{s}", "FT"),
    "censored flag": "time,is_censored\n" + rows("{t},{s}", ("yes", "no")),
    "legend": "time,status (1=censored)\n" + rows("{t},{s}", "10"),
    "legend in the title": "Status: 0 = failed, 1 = suspended\n\ntime,status\n" + rows("{t},{s}", "10"),
    "legend in a comment": "# status: 0 = failed\ntime,status\n" + rows("{t},{s}", "10"),
    "legend under the header": "time,status\nh,1=censored\n" + rows("{t},{s}", "10"),
    "no header": rows("{t},{s}"),
    "no header, words": rows("{t} {s}", "SF"),
    "no header, decimal commas": rows("{t};{s}", comma=True),
    "aligned": "failure time   status\n" + rows("{t:>12}   {s}"),
    "covariates": "id,age,sex,time,status\n" + rows("{n},6{i},1,{t},{s}"),
    "R data frame": '"","time","status"\n' + rows('"{n}",{t},{s}'),
    "R table": "time\tstatus\n" + rows("{n}\t{t}\t{s}"),
    "savetxt": "# time censored\n" + rows("{t} {s}", ("1.000e+00", "0.000e+00")),
    "Markdown": "```\n| time | status |\n|---:|:--|\n" + rows("| {t} | {s} |") + "```\n",
    "sep line": "sep=;\ntime;status\n" + rows("{t};{s}"),
    "title with separators": "Rig 4;;\n;;\nid;time;status\n" + rows("{n};{t};{s}"),
    "two header rows": "Part,Result,\nid,time,status\n" + rows("{n},{t},{s}"),
    "units": "time,status\nhours,\n" + rows("{t},{s}"),
    "padded quotes": '"time" , "status" \n' + rows('"{t}" , "{s}" '),
    "plus": "hours\n" + rows("{t}{s}", ("+", "")),
    "plus with decimal commas": rows("{t}{s}", (" +", ""), comma=True),
    "plus in its own column": "time,mark\n" + rows("{t},{s}", ("+", "")),
    "plus in a list": "17.88, 28.92, 33+, 41.52,\n1042.12 +, 45.6.",
    "greater than": rows("{s}{t}", (">", "")),
}


@pytest.mark.parametrize("form", PLAIN_FORMS)
def test_a_complete_sample_reads_the_same(form):
    assert read(PLAIN_FORMS[form]) == PLAIN


@pytest.mark.parametrize("form", CENSORED_FORMS)
def test_a_censored_sample_reads_the_same(form):
    assert read(CENSORED_FORMS[form]) == CENSORED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(encoding, newline):
    text = ("Durée;Charge;Statut\n" + rows("{t};5;{s}", comma=True)).replace("\n", newline)
    assert read(text.encode(encoding)) == read(text.encode(encoding), "DUREE") == CENSORED


def test_another_code_page_needs_its_name_only_to_choose_a_column():
    assert read(("Время\n" + rows("{t}")).encode("cp1251")) == PLAIN
    content = ("Время;Сила\n" + rows("{t};2.5")).encode("cp1251")
    with pytest.raises(gifam.DataError, match="--encoding"):
        read(content, "время")
    assert read(content, "время", encoding="cp1251") == PLAIN


@pytest.mark.parametrize("name", gifam.list_datasets())
@pytest.mark.parametrize("separator", [", ", ",", " ", "\t", "; "])
@pytest.mark.parametrize("width", [5, 8, 100])
@pytest.mark.parametrize("stop", [".", ""])
def test_the_bundled_data_read_back_as_a_paper_prints_them(name, separator, width, stop):
    values = gifam.dataset(name)
    lines = [separator.join(f"{x:g}" for x in values[at : at + width]) for at in range(0, values.size, width)]
    assert read((separator.strip() + "\n").join(lines) + stop) == Sample(values)


@pytest.mark.parametrize("name", gifam.list_datasets())
@pytest.mark.parametrize("header", ["", "Wert\n"])
def test_the_bundled_data_read_back_with_decimal_commas(name, header):
    values = gifam.dataset(name)
    assert read(header + "\n".join(f"{x:g}".replace(".", ",") for x in values)) == Sample(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,status,count\n5,F,2\n9,S,30", Sample([5, 9], [5, INF], counts=[2, 30])),
        ("hours,n\n5,2\n9,1\n12,4", Sample([5, 9, 12], counts=[2, 1, 4])),
        ("day,number of failures\n1,2\n2,1\n3,4", Sample([1, 2, 3], counts=[2, 1, 4])),
        ("n,hours\n1,5\n2,9\n3,12", Sample([5, 9, 12])),
        ("lower,upper,freq\n,2,3\n2,4,1\n4,4,1\n6,,9", Sample([0, 2, 4, 6], [2, 4, 4, INF], [3, 1, 1, 9])),
        ("left,right\n0,2\n3,Inf\n4,inf\n5,NA", Sample([0, 3, 4, 5], [2, INF, INF, INF])),
        ("L,R,status\n1,2,1\n3,3,0\n4,,0", Sample([1, 3, 4], [2, INF, INF])),
        ("entry,exit,event\n0,5,1\n2,9,0", Sample([5, 9], [5, INF], entry=[0, 2])),
        ("start,stop,event\n0,5,1\n2,9,0", Sample([5, 9], [5, INF], entry=[0, 2])),
        ("entry_age,exit_age\n1,5\n2,9\n3,7", Sample([5, 9, 7], entry=[1, 2, 3])),
        ("time\n<2\n3\n0+", Sample([0, 3, 0], [2, 3, INF])),
        ("time,status\n2,left-censored\n3,exact\n4,right censored", Sample([0, 3, 4], [2, 3, INF])),
        ("time,status\n2,left\n3,exact\n4,right", Sample([0, 3, 4], [2, 3, INF])),
        ("time,failed,censored\n5,2,0\n9,1,3", Sample([5, 9, 9], [5, 9, INF], [2, 1, 3])),
        ("1 1\n2 0\n3 1", Sample([1, 2, 3], [1, INF, 3])),
        ("17,1\n28,0\n33,1\n41,1", Sample([17, 28, 33, 41], [17, INF, 33, 41])),
        ("time,left_censored\n2,1\n3,0", Sample([0, 3], [2, 3])),
        ("T,E\n5,1\n7,0", Sample([5, 7], [5, INF])),
        ("1e308\n1.234\n1e308", Sample([1e308, 1.234, 1e308])),
        ("1 333,42\n2 344,81\n3 578,85", Sample([333.42, 344.81, 578.85])),
        ("582,680,708,\n175,773,293,\n821.", Sample([582, 680, 708, 175, 773, 293, 821])),
        ("Table 2. Rig 4, 2024\n1\t0,042\n2\t0,045\n3\t0,054", Sample([0.042, 0.045, 0.054])),
        ("1,8055 F\n7,2006 S", Sample([1.8055, 7.2006], [1.8055, INF])),
        ("1\n2\n3", Sample([1, 2, 3])),
        ("12,15,18,120,250", Sample([12, 15, 18, 120, 250])),
        ("5", Sample([5])),
    ],
)
def test_columns_take_their_roles_from_their_names(text, expected):
    assert read(text) == expected


def test_removals_give_a_progressive_scheme():
    sample, expected = read("time,removed\n3,2\n5,0\n8,1"), Sample.progressive([3, 5, 8], [2, 0, 1])
    assert (sample, sample._scheme) == (expected, expected._scheme)


@pytest.mark.parametrize("gap", [",", ",NA", ""])
def test_columns_side_by_side_may_differ_in_length(gap):
    text = f"strength,stress\n2.5,1.5\n3.5,1.25\n4.5{gap}\n5.5{gap}\n"
    assert read(text, "Strength") == Sample([2.5, 3.5, 4.5, 5.5])
    assert read(text, 2) == Sample([1.5, 1.25])


def test_where_chooses_rows():
    text = "group,time\nA,1.5\nB,2.5\na,3.5\nB,oops"
    assert read(text, where={"Group": "A"}) == Sample([1.5, 3.5])


def test_a_path_an_open_file_and_standard_input_agree(tmp_path, monkeypatch):
    path = tmp_path / "lives.txt"
    path.write_text(CENSORED_FORMS["1/0"], encoding="utf-8-sig")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_text().encode("utf-16"))))
    with open(path, encoding="utf-8") as file:
        assert gifam.read(path) == gifam.read(str(path)) == gifam.read(file) == gifam.read("-") == CENSORED


def test_every_digit_survives_a_long_file():
    times = np.random.default_rng(1).weibull(0.3, 5000)
    frame = pd.DataFrame({"time": times, "status": np.arange(5000) % 3 > 0})
    expected = Sample.right_censored(times, frame["status"])
    assert read(frame.to_csv()) == read(frame.to_csv(sep=";", decimal=",")) == expected


def test_reading_imports_nothing_heavy():
    code = "import gifam, sys; gifam.read('-'); print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run(
        [sys.executable, "-Ic", code], input="1, 2", capture_output=True, text=True, check=True
    )
    assert {"pandas", "scipy", "sympy", "openpyxl"}.isdisjoint(done.stdout.split())
