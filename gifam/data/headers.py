"""Telling the row of column names from the titles above it and from a damaged first row of data."""

import re
from collections import Counter

from gifam.data.numerals import is_index, is_number
from gifam.data.vocabulary import INFINITE, MISSING, is_caption, is_unit, meaning, words

Row = list[str]
_MAX_TITLES = 60
_SPOILT_NUMBER = re.compile(
    r"#[A-Z/0]+[!?]|##+|=.*|[^\w(]{0,3}[0-9]\S*(?: \S+)?|(?!table|fig)(?:\S+ )?\S*[0-9][.,][0-9]\S*"
    r"|(?:about|approx|approximately|around|ca|circa|over|under)\.? ?[0-9].*",
    re.IGNORECASE,
)


def find_header(rows: list[Row], lines: list[int], delimiter: str) -> tuple[Row, int, int]:
    """The column names (none without a header), the number of title rows, and the first row of data.

    `rows` are the first rows that are not empty, and `lines` their line numbers.
    """
    counts = Counter(at for row in rows for at, cell in enumerate(row) if is_number(cell))
    if not counts or _is_unnamed_frame(rows[0]):
        return rows[0], 0, 1
    most = max(counts.values())
    numeric = {at for at, count in counts.items() if 2 * count > most}
    after_gap = {at for at in range(1, len(rows)) if lines[at] > lines[at - 1] + 1}
    first = _first_numbers(rows, after_gap, delimiter)
    width = len(rows[first])
    filled = Counter(max(at for at, cell in enumerate(row, 1) if cell) for row in rows[first:]).most_common(
        1
    )[0][0]
    if first and first not in after_gap and _lacks_index_name(rows[first - 1], rows[first:]):
        return ["", *rows[first - 1]], first - 1, first
    fitting = [
        at
        for at, row in enumerate(rows[:first])
        if (len(row) == width if delimiter == " " else _could_be_names(row, max(numeric), filled))
        and not is_caption(" ".join(row))
    ]
    if delimiter == " ":  # where any title of the right length would pass for names
        fitting = [at for at in fitting if at + 1 not in after_gap or all(map(meaning, rows[at]))]
    values = {(at, cell) for row in rows[first:] for at, cell in enumerate(row) if cell}
    sound = [at for at in fitting if not _is_data(rows[at], numeric, values)]
    if not sound:
        while first - 1 in fitting:
            first -= 1
        return [], first, first
    header = _best_of_many(rows, sound, after_gap) if width > 1 else _best_of_one(rows, sound, after_gap)
    has_units = header + 1 < first and _is_units(rows[header + 1], numeric)
    names = rows[header] + [""] * (filled - len(rows[header])) * (len(rows[header]) > max(numeric))
    return names, header, header + 1 + has_units


def _is_units(row: Row, numeric: set[int]) -> bool:
    """Whether a row under the header gives units. A dash among other cells is a missing value instead."""
    cells = [cell for at, cell in enumerate(row) if at in numeric]
    if any(cell.strip("-–—") for cell in cells):
        return all(map(is_unit, cells))
    return len(row) > 1 and not "".join(row).strip("-–—")


def is_spoilt(cell: str) -> bool:
    """Whether a cell that is no number is more likely a bad value than a name: n/a, #DIV/0! or 17.8x."""
    return cell.lower() in MISSING | INFINITE or (len(cell) < 30 and bool(_SPOILT_NUMBER.fullmatch(cell)))


def _is_data(row: Row, numeric: set[int], values: set[tuple[int, str]]) -> bool:
    """Whether a row without numbers belongs with the rows under it, which hold `values`."""
    cells = [cell for at, cell in enumerate(row) if cell and at in numeric]
    # Several cells such as 10mm and 20mm are names.
    if any(is_spoilt(cell) and (len(cells) == 1 or cell.lower() in MISSING) for cell in cells):
        return True
    return not values.isdisjoint(enumerate(row)) and "time" not in map(meaning, row)


def _is_unnamed_frame(row: Row) -> bool:
    """pandas numbers the columns of a frame that has no names: ",0,1"."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _lacks_index_name(names: Row, body: list[Row]) -> bool:
    """R's write.table, and a printed data frame, give the row names no header cell."""
    fits = len(names) == len(body[0]) - 1 and not is_caption(" ".join(names))
    return fits and is_index([row[0] for row in body])


def _first_numbers(rows: list[Row], after_gap: set[int], delimiter: str) -> int:
    """The first row with a number, apart from details such as "Temperature,25" above a clear header."""
    holding = [at for at, row in enumerate(rows) if any(map(is_number, row))]
    holding = [at for at in holding if not is_caption(" ".join(rows[at]))] or holding
    if delimiter == " ":
        width = Counter(len(rows[at]) for at in holding).most_common(1)[0][0]
        # A number within a sentence is part of a title.
        holding = [at for at in holding if is_number(rows[at][0]) or len(rows[at]) == width]
    widest = 1
    for at, row in enumerate(rows[: min(holding[-1], _MAX_TITLES)]):
        cells = list(filter(None, row))
        if is_number(cells[0]):
            break
        if at not in holding and at + 1 in holding and len(cells) > 1:
            known = list(map(meaning, cells))
            if (at in after_gap and ("time" in known or len(cells) > widest)) or (
                "time" in known and all(known)
            ):
                return at + 1
        widest = max(widest, len(cells))
    return holding[0]


def _could_be_names(row: Row, last: int, width: int) -> bool:
    """Whether `row` could head `width` columns, of which `last` is the last with numbers."""
    if len(row) == 1:
        return width == 1
    if len(row) <= last:
        return all(map(meaning, row))  # too few names, which the first row then reports
    return sum(map(bool, row)) > 1 or bool(row[last])


def _best_of_many(rows: list[Row], candidates: list[int], after_gap: set[int]) -> int:
    """The fullest row of known names. Of two equals in one block the upper wins, so the lower is not lost."""

    def merit(at: int) -> tuple[int, int, int]:
        names = set(rows[at]) - {""}
        return sum(bool(meaning(name)) for name in names), len(names), sum(gap <= at for gap in after_gap)

    return max(
        (at for at in candidates if at - 1 not in candidates or not all(map(is_unit, rows[at]))), key=merit
    )


def _best_of_one(rows: list[Row], candidates: list[int], after_gap: set[int]) -> int:
    """The last line of text, unless that is a unit, or a stray word under a name such as "hours"."""
    last = candidates[-1]
    if last - 1 not in candidates or last in after_gap:
        return last
    upper, lower = rows[last - 1][0], rows[last][0]
    is_name = meaning(upper) == "time" and len(re.sub(r"[(\[].*", "", upper).split()) == 1
    if is_unit(lower):
        return last - 1 if is_name or not meaning(lower) else last
    return last - 1 if is_name and not meaning(lower) and words(lower) not in (["x"], ["value"]) else last
