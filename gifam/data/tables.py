"""From lines of text to named columns of cells, without the titles, remarks and totals around them."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from gifam.data.delimiters import LOOK_AHEAD, WHOLE_LINE, records
from gifam.data.headers import find_header
from gifam.data.numerals import is_number
from gifam.data.options import Options, counted, listed, option, quoted
from gifam.data.vocabulary import LESSER_SUMMARIES, SUMMARIES, keyword, meaning, words
from gifam.errors import DataError

_MAX_PADDING = 20_000_000
_COMMENT = re.compile(r"\s*#+(?: +(?![,;|\s])|$(?<!##))")
_RULE = re.compile(r"\s*(?:(?:```|~~~)\w*\s*|(?=.*(?:---|===|\|:?-+:?\|))[-=+:|\s]+)")
_FOOTNOTE = re.compile(r'"?(?:(?:sources?|notes?|references?|dtype)\s*:|[*+†]\s*[a-z=]+ )', re.IGNORECASE)


class Table(NamedTuple):
    """Columns of cells, without spaces around them. A column without a header has the name "".

    `legend` is the text above and below the data, which may say what a status means.
    """

    source: str
    names: list[str]
    columns: list[list[str]]
    lines: Sequence[int]
    delimiter: str | None = None
    legend: str = ""

    def label(self, column: int) -> str:
        """What a message calls a column."""
        return quoted(self.names[column]) if self.names[column] else str(column + 1)

    def key(self, column: int) -> str | int:
        """What a user passes to choose a column."""
        name = self.names[column]
        return name if name and len(name) < 60 and self.names.count(name) == 1 else column + 1

    def fault(self, row: int, column: int, message: str) -> DataError:
        """The error for one cell, which `message` goes on to describe."""
        cell = self.columns[column][row]
        where = f", column {self.label(column)}" if len(self.names) > 1 or self.names[0] else ""
        text = quoted(cell) if cell else "the empty cell"
        return DataError(f"{self.source}, line {self.lines[row]}{where}: {text} {message}")

    def keep(self, rows: Sequence[bool]) -> "Table":
        """The table with only the marked rows."""
        columns = [list(itertools.compress(column, rows)) for column in self.columns]
        return self._replace(columns=columns, lines=list(itertools.compress(self.lines, rows)))


def content_lines(text: str, notes: list[str]) -> tuple[list[str], str | None]:
    """The lines, with comments, rules and footnotes blanked, and the delimiter of Excel's sep= line."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    if any(mark in text for mark in ("```", "~~~", "---", "===", "-|", ":|")):
        lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    if "#" in text:
        _blank_comments(lines, notes)
    for at in range(len(lines) - 1, 0, -1):
        if _FOOTNOTE.match(lines[at]):
            notes.append(f"skipped the footnote on line {at + 1}")
            lines[at] = ""
        elif lines[at].strip(" \t,;"):
            break
    return lines, declared[1] if declared else None


def _blank_comments(lines: list[str], notes: list[str]) -> None:
    comments = {at: match.end() for at, line in enumerate(lines) if (match := _COMMENT.match(line))}
    first = next((at for at, line in enumerate(lines) if line.strip() and at not in comments), 0)
    if first - 1 in comments and re.match(r"\s*[0-9.]", lines[first]):
        # numpy.savetxt writes the column names as a comment.
        names = lines[first - 1][comments[first - 1] :]
        fields, values = (re.split(r"[,;\s]+", line.strip()) for line in (names, lines[first]))
        if len(fields) == len(values) > 1 and not any(is_number(field) or ":" in field for field in fields):
            lines[first - 1] = names
            del comments[first - 1]
    for at in comments:
        lines[at] = ""
    if comments:
        notes.append(f"skipped {counted(len(comments), 'comment line')}")


def note_titles(titles: Sequence[str], notes: list[str]) -> None:
    """Record the lines above the data."""
    if titles:
        more = f" and {counted(len(titles) - 1, 'more line')}" if len(titles) > 1 else ""
        notes.append(f"skipped the title {quoted(titles[0].strip(' ,;' + chr(9)))}{more}")


def read_table(lines: list[str], delimiter: str, source: str, options: Options, notes: list[str]) -> Table:
    """Cut `lines` into columns."""
    if options.header is not None and options.header > len(lines):
        raise DataError(f"{source} has no line {options.header}, which {option('header')} names.")
    rows = records(lines, max((options.header or 0) - 1, 0), delimiter, source)
    filled = ((line, [cell.strip() for cell in cells]) for line, cells in rows if "".join(cells).strip())
    head = list(itertools.islice(filled, LOOK_AHEAD))
    if not head:
        raise DataError(f"{source} is empty: there are no values.")
    if options.header is None:
        names, above, start = find_header([cells for _, cells in head], [line for line, _ in head], delimiter)
    else:
        names, above, start = (head[0][1], 0, 1) if options.header else ([], 0, 0)
    if start == len(head):
        raise DataError(f"{source} has no numbers: line {head[-1][0]} is {quoted(lines[head[-1][0] - 1])}.")
    titles = [line for line in lines[: head[above][0] - 1] if line.strip(" \t,;")]
    width = len(names) or max(len(cells) for _, cells in head[start:])
    if delimiter == " " and not names and titles:
        # Names with spaces in them are told apart by wider gaps.
        spaced = re.split(r"\s{2,}", titles[-1].strip())
        names, titles = (spaced, titles[:-1]) if len(spaced) == width else (names, titles)
    note_titles(titles, notes)
    if names and start > above + 1:
        notes.append(f"skipped the units on line {head[above + 1][0]}")
    table = Table(source, names or [""] * width, [], [], delimiter)
    return _without_summaries(_filled(table, lines, head[start][0], notes), notes)


def _regular(table: Table, lines: list[str], first: int) -> Table | None:
    """A quicker `_filled`, for full rows with no quotes and no gaps."""
    width, delimiter = len(table.names), table.delimiter or WHOLE_LINE
    body = lines[first - 1 : None if lines[-1] else -1]
    text = delimiter.join(body)
    if (
        delimiter == " "
        or '"' in text
        or set(map(str.count, body, itertools.repeat(delimiter))) != {width - 1}
    ):
        return None
    flat = list(map(str.strip, text.split(delimiter)))
    columns = [flat[column::width] for column in range(width)]
    return table._replace(columns=columns, lines=range(first, first + len(body))) if all(columns[0]) else None


def _filled(table: Table, lines: list[str], first: int, notes: list[str]) -> Table:
    """`table` with the rows from line `first` on."""
    width, delimiter = len(table.names), table.delimiter or WHOLE_LINE
    if regular := _regular(table, lines, first):
        return regular
    # One flat list: a million small ones would keep the garbage collector busy.
    flat: list[str] = []
    numbers: list[int] = []
    padding = empty = gaps = 0
    for line, cells in records(lines, first - 1, delimiter, table.source):
        # pandas writes "" for a missing value in a single column: that row is not empty.
        if not (cells and cells[0].strip()) and not "".join(cells).strip() and lines[line - 1] != '""':
            empty += 1
            continue
        if len(cells) != width:
            padding += max(width - len(cells), 0)
            uneven = delimiter == " " and keyword(cells[0] if cells else "") not in SUMMARIES
            if "".join(cells[width:]).strip() or uneven or padding > _MAX_PADDING:
                raise DataError(
                    f"{table.source}, line {line}: {quoted(lines[line - 1].strip())} has "
                    f"{counted(len(cells), 'cell')}, but the table has {counted(width, 'column')}. Mend the "
                    f"line, or give {option('delimiter')}, {option('decimal')} or {option('layout', 'list')}."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        flat += cells
        numbers.append(line)
        gaps = empty
    if gaps:
        notes.append(f"skipped {counted(gaps, 'empty row')}")
    flat = list(map(str.strip, flat))
    return table._replace(columns=[flat[column::width] for column in range(width)], lines=numbers)


def _summary_word(cell: str, alone: bool) -> str:
    """The word in a label such as "Total:" or "Mean life (h)". In a single column a number may follow it."""
    if re.search("[0-9]", cell) and not alone:
        return ""
    parts = words(cell)
    return parts[0] if len(parts) > 1 and meaning(" ".join(parts[1:])) == "time" else "".join(parts)


def _without_summaries(table: Table, notes: list[str]) -> Table:
    """`table` without rows such as "Total" and "Mean" under the data, and without subtotals."""
    size, labels, certain = len(table.lines), {}, False
    for row in range(size - 1, max(size - 12, 0), -1):
        column = next((column for column in table.columns if column[row]), table.columns[0])
        word = _summary_word(column[row], len(table.columns) == 1)
        if word not in SUMMARIES | LESSER_SUMMARIES or column.count(column[row]) > 1:
            break
        labels[row] = column[row]
        certain |= word in SUMMARIES or not column[0] or is_number(column[0])
    labels = labels if certain else {}
    if "subtotal" in "".join(table.columns[0]).lower():
        labels |= {row: cell for row, cell in enumerate(table.columns[0]) if "subtotal" in cell.lower()}
    if not labels:
        return table
    places = (f"{quoted(labels[row])} on line {table.lines[row]}" for row in sorted(labels))
    notes.append(f"skipped {listed(places)}")
    return table.keep([row not in labels for row in range(size)])
