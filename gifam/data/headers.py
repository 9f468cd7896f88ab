"""Telling the row of column names from the titles above it and from a damaged first row of data."""

import re
from collections import Counter

from gifam.data.numerals import is_index, is_number
from gifam.data.vocabulary import INFINITE, MISSING, is_unit, meaning, words

Row = list[str]
_MAX_TITLES = 60
_SPOILT_NUMBER = re.compile(
    r"#[A-Z/0]+[!?]|##+|=.*|[^\w(]{0,3}[0-9]\S*(?: \S+)?|(?!table|fig)(?:\S+ )?\S*[0-9][.,][0-9]\S*"
    r"|(?:about|approx|approximately|around|ca|circa|over|under)\.? ?[0-9].*",
    re.IGNORECASE,
)


def find_header(rows: list[Row], delimiter: str) -> tuple[Row, int, int]:
    """The column names (none without a header), the number of title rows, and where the data start."""
    counts = Counter(at for row in rows for at, cell in enumerate(row) if is_number(cell))
    if not counts:
        return rows[0], 0, 1
    often = {at for at, count in counts.items() if 2 * count >= max(counts.values())}
    if _is_unnamed_frame(rows):
        return rows[0], 0, 1
    first = _first_numbers(rows, often, delimiter)
    width, last = len(rows[first]), max(often)
    if first and _lacks_index_name(rows[first - 1], rows[first:]):
        return ["", *rows[first - 1]], first - 1, first
    if delimiter == " ":
        fitting = [at for at in range(first) if len(rows[at]) == width]
    else:
        fitting = [at for at in range(first) if _could_be_names(rows[at], often, last)]
    sound = [at for at in fitting if not is_spoilt_row(rows[at], often)]
    if not sound:
        start = first
        while start - 1 in fitting:
            start -= 1
        return [], start, start
    header = _best(rows, sound, width)
    start = header + 1
    if (
        start < first
        and all(is_unit(cell) for at, cell in enumerate(rows[start]) if at in often)
        and any(rows[start][at : at + 1] not in ([], [""], ["-"]) for at in often)
    ):
        start += 1
    return rows[header], header, start


def is_spoilt_row(row: Row, numeric: set[int]) -> bool:
    """Whether a row without numbers is more likely bad data than names: n/a, #DIV/0! or 17.8x."""
    cells = [row[at] for at in numeric if at < len(row) and row[at]]
    if any(cell.lower() in MISSING | INFINITE for cell in cells):
        return True
    return len(cells) == 1 and len(cells[0]) < 30 and _SPOILT_NUMBER.fullmatch(cells[0]) is not None


def _is_unnamed_frame(rows: list[Row]) -> bool:
    """pandas numbers the columns of a frame that has no names: ",0,1"."""
    return len(rows[0]) > 1 and rows[0] == ["", *map(str, range(len(rows[0]) - 1))]


def _lacks_index_name(names: Row, body: list[Row]) -> bool:
    """R's write.table, and a printed data frame, give the row names no header cell."""
    return len(names) == len(body[0]) - 1 and is_index([row[0] for row in body])


def _first_numbers(rows: list[Row], numeric: set[int], delimiter: str) -> int:
    """The first row with a number, after any lines such as "Temperature,25" above a known header."""
    holding = [at for at, row in enumerate(rows) if any(map(is_number, row))]
    if delimiter == " ":
        width = Counter(len(rows[at]) for at in holding).most_common(1)[0][0]
        # A number within a sentence is part of a title.
        holding = [at for at in holding if is_number(rows[at][0]) or len(rows[at]) == width]
    for at, row in enumerate(rows[:_MAX_TITLES]):
        if is_number(next(filter(None, row))):
            break
        if at not in holding and sum(map(bool, row)) > 1 and any(meaning(cell) == "time" for cell in row):
            return next((later for later in holding if later > at), holding[0])
    # A row whose numbers all lie outside the columns of numbers is no row of the table.
    return next(
        (
            at
            for at in holding
            if is_number(rows[at][0])
            or len(rows[at]) >= len(rows[holding[-1]])
            or any(map(is_number, (rows[at][c] for c in numeric if c < len(rows[at]))))
        ),
        holding[0],
    )


def _could_be_names(row: Row, numeric: set[int], last: int) -> bool:
    if len(row) <= last:
        return len(row) > 1 and all(map(meaning, row))  # too few names, which is reported with the first row
    return sum(map(bool, row)) > 1 or bool(row[last])


def _best(rows: list[Row], candidates: list[int], width: int) -> int:
    if width > 1:
        # A row of units ("hours") may know as many words as the names above it.
        named = [at for at in candidates if at - 1 not in candidates or not all(map(is_unit, rows[at]))]
        return max(
            named,
            key=lambda at: (sum(bool(meaning(c)) for c in set(rows[at])), len(set(rows[at]) - {""}), at),
        )
    last = candidates[-1]
    if last - 1 in candidates:
        upper, lower = rows[last - 1][0], rows[last][0]
        is_name = meaning(upper) == "time" and len(re.sub(r" ?[(\[].*", "", upper).split()) == 1
        if (is_name and not meaning(lower) and words(lower) not in (["x"], ["value"])) or (
            is_unit(lower) and lower != "x" and (is_name or not meaning(lower))
        ):
            return last - 1
    return last
