import datetime
import io
import sys

import pandas as pd
import pytest

import gifam
from gifam import Sample

openpyxl = pytest.importorskip("openpyxl")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


def test_a_sheet_with_a_title_gaps_and_a_total_reads_as_the_clean_table():
    rows = [
        ["Pump test, 2024"],
        [],
        [None, "Installed", "Life\n(h)", "Failed", "Note"],
        [None, datetime.date(2024, 1, 5), 1.234, True, 'a 3" crack'],
        [],
        [None, datetime.date(2024, 2, 5), " 25 ", False],
        [None, datetime.date(2024, 3, 5), 850, True],
        [None, None, "=SUM(C4:C7)"],
    ]
    found = gifam.read(workbook(Notes=[["See the next sheet"]], Pumps=rows, Empty=[]))
    assert found == Sample.right_censored([1.234, 25, 850], [1, 0, 1])


def test_a_labelled_total_formula_is_no_value():
    rows = [["unit", "hours"], ["A", 1.5], ["B", 2.5], ["All units", "=SUM(B2:B3)"]]
    assert gifam.read(workbook(Data=rows)) == Sample([1.5, 2.5])


def test_pandas_writes_what_gifam_reads(tmp_path):
    pd.DataFrame({"strength": [2.5, 3.5, 4.5], "stress": [1.5, 1.25, None]}).to_excel(tmp_path / "a.xlsx")
    assert gifam.read(tmp_path / "a.xlsx", "stress") == Sample([1.5, 1.25])


def test_stored_numbers_keep_their_value_beside_text_with_decimal_commas():
    rows = [["Zeit"], [1.234], ["2,5+"], ["3,5"]]
    assert gifam.read(workbook(Data=rows), decimal=",") == Sample.right_censored([1.234, 2.5, 3.5], [1, 0, 1])


def test_two_sheets_of_numbers_need_a_choice():
    sheets = {"Old": [[1.5], [2.5]], "New": [[3.5], [4.5]]}
    with pytest.raises(gifam.DataError, match=r"'Old', 'New'.*--sheet Old"):
        gifam.read(workbook(**sheets))
    for sheet in ("new", 2):
        assert gifam.read(workbook(**sheets), sheet=sheet) == Sample([3.5, 4.5])
    with pytest.raises(gifam.DataError, match="no sheet 'Next'"):
        gifam.read(workbook(**sheets), sheet="Next")


@pytest.mark.parametrize(
    ("cell", "message"), [("=A2*2", "=A2"), ("#DIV/0!", "#DIV"), (datetime.date(2024, 5, 1), "is a date")]
)
def test_a_cell_without_a_number_is_reported(cell, message):
    with pytest.raises(gifam.DataError, match=f"sheet 'Data', line 3.*{message}"):
        gifam.read(workbook(Data=[["hours"], [1.5], [cell], [2.5]]))


def test_a_damaged_workbook_is_refused():
    with pytest.raises(gifam.DataError, match="not a readable xlsx"):
        gifam.read(io.BytesIO(workbook(Data=[[1]]).read(300)))


def test_the_missing_library_is_named(monkeypatch):
    file = workbook(Data=[[1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(gifam.InputError, match=r"extra 'excel'.*pip install openpyxl"):
        gifam.read(file)
