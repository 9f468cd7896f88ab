"""A doubtful or damaged file is refused, with the cause, the place and the option that settles it."""

import io
import re

import numpy as np
import pytest

import gifam
from gifam import Sample

INF = np.inf


def read(text, **options):
    return gifam.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("a,b\n1.5,2.5\n3.5,4.5", "column", "b", Sample([2.5, 4.5])),
        ("hours,cycles\n5,20\n7,30", "column", "hours", Sample([5, 7])),
        ("time,load\n5,20\n7,30", "column", "time", Sample([5, 7])),
        ("S,N\n300,2000\n250,9000", "column", "S", Sample([300, 250])),
        ("1.5 7.5\n3.5 4.5\n2.5 6.5", "column", 1, Sample([1.5, 3.5, 2.5])),
        ("1.5 7.5\n3.5 4.5\n2.5", "layout", "list", Sample([1.5, 7.5, 3.5, 4.5, 2.5])),
        ("1,234", "decimal", ".", Sample([1234])),
        ("hours\n1,234\n2,345\n987", "decimal", ".", Sample([1234, 2345, 987])),
        ("hours\n1,234\n2,345", "decimal", ",", Sample([1.234, 2.345])),
        ("1,234\n2,345\n3,456", "decimal", ",", Sample([1.234, 2.345, 3.456])),
        ('id,hours\nA,"1,234"\nB,"2,345"', "decimal", ".", Sample([1234, 2345])),
        ("id;hours\nA;1.234\nB;2.345", "decimal", ",", Sample([1234, 2345])),
        ("hours\n850\n990\n1.020", "decimal", ",", Sample([850, 990, 1020])),
        ("1,234, 2,345, 987.", "decimal", ".", Sample([1234, 2345, 987])),
        ("12,15, 18, 20, 25.", "delimiter", ",", Sample([12, 15, 18, 20, 25])),
        ("10,3\n20,5\n30,2", "decimal", ",", Sample([10.3, 20.5, 30.2])),
        ("1,17\n2,28\n3,33", "delimiter", ",", Sample([17, 28, 33])),
        ("time,cens\n5,1\n7,0", "failed", 0, Sample([5, 7], [INF, 7])),
        ("time,status\n5,2\n7,1", "failed", 2, Sample([5, 7], [5, INF])),
        ("time,status\n5,wear\n7,crack\n9,ok", "failed", ["wear", "Crack"], Sample([5, 7, 9], [5, 7, INF])),
        ("time,flag\n5,1\n7,0", "status", "flag", Sample([5, 7], [5, INF])),
        ("time,flag\n5,1\n7,0", "ignore", "flag", Sample([5, 7])),
        ("time,mode\n5,wear\n7,censored\n9,crack", "ignore", "mode", Sample([5, 7, 9])),
        ("time,status,weight\n5,1,2\n7,1,3", "counts", "weight", Sample([5, 7], counts=[2, 3])),
        ("entry,time\n1,5\n2,6\n3,9\n4,7\n5,8", "ignore", "entry", Sample([5, 6, 9, 7, 8])),
        ("Group A,b\n5,7\n8,9", "column", 1, Sample([5, 8])),
        (
            "1.5 2.5 3.5 4.5 5.5\n2 1 3 1 1",
            "layout",
            "list",
            Sample([1.5, 2.5, 3.5, 4.5, 5.5, 2, 1, 3, 1, 1]),
        ),
        ("time,event,dead\n5,1,0\n7,0,1", "status", "dead", Sample([5, 7], [INF, 7])),
        ("time,failures\n5,2\n7,3", "counts", "failures", Sample([5, 7], counts=[2, 3])),
        ("time,status\n5,1\n,0\n7,\n9,1", "missing", "skip", Sample([5, 9])),
        ("20mm\n1.5\n2.5", "header", 1, Sample([1.5, 2.5])),
        ("0\n1.5\n2.5", "header", 1, Sample([1.5, 2.5])),
        ("2024\nhours\n1.5\n2.5", "header", 2, Sample([1.5, 2.5])),
    ],
)
def test_the_message_names_the_option_that_settles_a_doubt(text, option, value, expected):
    with pytest.raises(gifam.DataError, match=rf"{option}=[^(]* \(--{option}"):
        read(text)
    assert read(text, **{option: value}) == expected


def test_start_and_end_could_be_an_interval_or_a_watch():
    text = "start,end\n1,5\n3,9"
    with pytest.raises(gifam.DataError, match=r"--lower start.*--upper end.*--entry start"):
        read(text)
    assert read(text, lower="start", upper="end") == Sample([1, 3], [5, 9])
    assert read(text, entry="start") == Sample([5, 9], entry=[1, 3])


@pytest.mark.parametrize(
    "bad", ["n/a", "NaN", "inf", "#DIV/0!", "17.8x", "about 17", "1_000", "10²", "-3", "0"]
)
@pytest.mark.parametrize("row", [0, 1, 4])
@pytest.mark.parametrize(
    ("header", "template"), [("", "{}"), ("hours\n", "{}"), ("id,hours,status\n", "A,{},F"), ("", "{},1")]
)
def test_a_bad_cell_is_reported_with_its_line_and_text(bad, row, header, template):
    cells = ["1.5", "2.5", "3.5", "4.5", "5.5"]
    cells[row] = bad
    with pytest.raises(gifam.DataError, match=rf"line {row + 1 + bool(header)}\b.*'{re.escape(bad)}'"):
        read(header + "\n".join(map(template.format, cells)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,status\n", "has no numbers"),
        ("hours\noops\n1.5\n2.5", "line 2.*'oops'"),
        ('hours\n1.5\n""\n2.5', "line 3.*missing"),
        ("id,hours\n1,1.5\n2,2.5\n3,", "line 4.*missing"),
        ("id,hours\n1,\n2,2.5\n3,3.5", "line 2.*missing"),
        ("id,hours\n1,17h\n2,28h\n3,33h", "line 2.*'17h'"),
        ("id,part\n1,x\n2,y\n3,z", "looks like lifetimes"),
        ("a,b\n1.5,2.5\n3.5,4.5,5.5", "line 3.*3 cells"),
        ("hours,status\n17,88,1\n28,92,0", "line 2.*3 cells"),
        ("time,status\n5,failed\n7,faild", "line 3.*'faild' is not a status"),
        ("time,status\n5+,failed\n7,failed", "line 2.*contradicts"),
        ('time,note\n5,"worn\n7,ok\n9,ok', "line 2.*quotation mark"),
        ('time,note\n5,"a\nb"\n\nx,ok', "line 5.*'x'"),
        ("id;time\nA;1.5\nB;2,5\nC;3,5", "line 2.*'1.5'.*decimal mark"),
        ("lower,upper\n1,2\n5,3", "line 3.*'3' is below"),
        ("entry,time\n4,5\n9,7", "line 3.*'9' is an entry time later"),
        ("time,count\n5,2\n7,1.5", "line 3.*'1.5'"),
        ("time,count\n5,0\n7,0", "all zero"),
        ("time,count\n5,\n7,", "line 2.*--ignore count"),
        ("time,unit\n5,hours\n7,days", "different units"),
        ("time\n5\n2024-03-01", "line 3.*date"),
        ("time\n5\n6\n1e999", "line 4.*not a finite"),
        ("1.5, 2.5, 3.5,\n4.5, 5.x, 6.5.", "line 2.*'5.x'"),
        ("1.x, 2.5, 3.5,\n4.5, 5.5, 6.5.", "line 1.*'1.x'"),
        ("1.5, 2.5, 3.5, ..., 6.5.", r"line 1.*'\.\.\.'"),
        ("1.5, 2.5, , 6.5.", "line 1.*missing"),
        ("6, 7*, 9, 10, 11.", r"'7\*'.*write \+"),
        ("c(1.5, NA, 2.5)", "'NA' is a missing value"),
        ("x <- c(1, 2, 3)\ny <- c(4, 5, 6)", "line [12]"),
        ("A: 1, 2, 3, 4\nB: 5, 6, 7, 8", "line 2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"1.5\n2\x005\n3.5\n4.5\n5.5", "line 2.*control character"),
        ("1.5\n2.5".encode("utf-16")[:-1], "line 2.*not utf-16"),
    ],
)
def test_a_damaged_file_is_refused(text, message):
    with pytest.raises(gifam.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "huors"}, "Did you mean 'hours'"),
        ({"column": 0}, "count from 1"),
        ({"column": "hours", "status": 1}, "two of"),
        ({"failed": "dead"}, "holds only"),
        ({"where": {"status": "x"}}, "no row has 'x'"),
        ({"where": "status=F"}, "maps columns"),
        ({"lower": "hours"}, "together with upper"),
        ({"decimal": ";"}, "must be '.' or ','"),
        ({"delimiter": "ab"}, "one punctuation mark"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"sheet": 2}, "not an xlsx"),
        ({"header": 9}, "no line 9"),
        ({"layout": "lst"}, "Did you mean 'list'"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(gifam.InputError, match=message):
        read("hours,status\n5,F\n7,S", **options)


def test_a_possible_status_beside_a_chosen_column_warns():
    with pytest.warns(gifam.GifamWarning, match="'flag' could be a status"):
        assert read("x,flag\n5,1\n7,0", column="x") == Sample([5, 7])


def test_an_unlabelled_total_warns():
    with pytest.warns(gifam.GifamWarning, match="line 5.*sum of the values above"):
        read("1.5\n2.5\n3.25\n4\n11.25")


def test_what_is_no_file_is_refused(tmp_path):
    for source, message in [(tmp_path, "folder"), (tmp_path / "x", "no file"), ([1, 2], "Expected a path")]:
        with pytest.raises(gifam.DataError, match=message):
            gifam.read(source)
