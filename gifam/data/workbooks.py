"""From a sheet of an Excel workbook to tab-separated text, one line for each row."""

import io
import re
import warnings
from typing import Any

from gifam.data.extras import require
from gifam.data.numerals import reads_both_ways
from gifam.data.options import Options, listed, option, quoted
from gifam.data.vocabulary import folded
from gifam.errors import DataError, GifamError

Rows = list[list[Any]]
_COLUMN_SUMMARY = re.compile(
    r"=(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV[.A-Z]*|COUNTA?|MIN|MAX)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def is_workbook(content: bytes) -> bool:
    """Whether `content` is a zip archive, as an xlsx file is."""
    return content.startswith(b"PK\x03\x04")


def sheet_text(content: bytes, name: str, options: Options, notes: list[str]) -> tuple[str, str]:
    """The title and the text of the chosen sheet, or of the only one that holds numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            title, rows = _chosen(_open(content, name, computed=False), name, options.sheet)
            if any(_is_formula(cell) for row in rows for cell in row):
                _fill_in(rows, _rows(_open(content, name, computed=True)[title]), notes)
    except GifamError:
        raise
    except Exception as error:  # a damaged archive raises anything from KeyError to zlib.error
        raise DataError(
            f"{name} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    return title, "\n".join("\t".join(_text(cell, options.decimal) for cell in row) for row in rows)


def _open(content: bytes, name: str, *, computed: bool) -> Any:
    openpyxl = require("openpyxl", f"{name} is an Excel workbook. Unless it is saved as CSV, it")
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the sheet short
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def _chosen(book: Any, name: str, wanted: str | None) -> tuple[str, Rows]:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        found = [title for title in titles if folded(title) == folded(wanted)]
        found += [title for position, title in enumerate(titles, 1) if str(position) == wanted]
        if not found:
            raise DataError(
                f"{name} has no sheet {quoted(wanted)}. Its sheets are {listed(map(quoted, titles))}."
            )
        return found[0], _rows(book[found[0]])
    sheets = {title: _rows(book[title]) for title in titles}
    filled = [
        title for title, rows in sheets.items() if any(_may_be_number(cell) for row in rows for cell in row)
    ]
    if len(filled) > 1:
        raise DataError(
            f"{name} has numbers on the sheets {listed(map(quoted, filled))}. "
            f"Choose one, as in {option('sheet', filled[0])}."
        )
    title = (filled or titles)[0]
    return title, sheets[title]


def _may_be_number(cell: object) -> bool:
    return isinstance(cell, int | float) or bool(
        isinstance(cell, str) and re.fullmatch(r"=.*|[0-9., +]+", cell)
    )


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")


def _fill_in(rows: Rows, computed: Rows, notes: list[str]) -> None:
    """Put in each formula's stored result. One without a result stays, to be reported as a bad cell."""
    for number, (row, results) in enumerate(zip(rows, computed, strict=True), 1):
        summaries = [cell for column, cell in enumerate(row, 1) if _sums_up(cell, column)]
        if summaries:
            notes.append(f"skipped the summary {quoted(summaries[0])} on line {number}")
            # Its label goes with it, but not the values of a longer column beside it.
            if not any(isinstance(cell, int | float) for cell in row):
                row.clear()
        for column, cell in enumerate(row):
            if cell in summaries:
                row[column] = None
            elif results[column] is not None:
                row[column] = results[column]


def _sums_up(cell: object, column: int) -> bool:
    """Whether `cell` is a formula such as =SUM(B2:B9) over its own column."""
    from openpyxl.utils import get_column_letter

    match = _COLUMN_SUMMARY.fullmatch(cell) if isinstance(cell, str) else None
    return match is not None and match[1] == get_column_letter(column)


def _text(cell: object, decimal: str | None) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0").replace(".", decimal or ".")
        return text + "0" if reads_both_ways(text) else text  # a stored number is never in doubt
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
