"""Finding what separates the cells of a line, and cutting lines there."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from gifam.data.numerals import is_index, is_number, reads_both_ways
from gifam.data.options import Options, option, quoted
from gifam.data.vocabulary import is_caption, is_unit, meaning
from gifam.errors import DataError

# No line holds a newline, so as a delimiter it leaves each line as one cell.
WHOLE_LINE = "\n"
LOOK_AHEAD = 300
_LONG_LINE = 4000
_NUMERIC_LINE = re.compile(r"[<>+-]?[0-9][-+0-9.,eE\s]*")
_CANDIDATES = ("\t", ";", "|", ",", " ")


def first_lines(lines: Sequence[str]) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers: enough to tell the layout by.

    A very long line loses its middle.
    """
    found = []
    for number, line in enumerate(lines, 1):
        if line.strip():
            found.append((number, line if len(line) < _LONG_LINE else _shortened(line)))
            if len(found) == LOOK_AHEAD:
                break
    return found


def _shortened(line: str) -> str:
    half = _LONG_LINE // 2
    return line[:half].rstrip("0123456789.") + line[-half:].lstrip("0123456789.")[1:]


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line, taken alone."""
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if delimiter == WHOLE_LINE:
        line = line.strip()
        return [line[1:-1].strip() if len(line) > 1 and line[0] == line[-1] == '"' else line]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def records(lines: Sequence[str], start: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row after line `start`. A quoted cell may span lines."""
    if delimiter in (" ", WHOLE_LINE) or not any('"' in line for line in lines):
        separator = None if delimiter == " " else delimiter
        for number, line in enumerate(lines[start:], start + 1):
            yield number, cells_of(line, delimiter) if '"' in line else line.split(separator)
        return
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    trimmed = (padding.sub('"', line) + "\n" if '" ' in line else line + "\n" for line in lines[start:])
    # Without strict, a quote that is never closed would swallow the rest of the file unnoticed.
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            yield number, cells
            number = start + reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {number}: a quotation mark in {quoted(lines[number - 1])} is not closed "
            "at the end of its cell."
        ) from None


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter under which the first lines look most like a table of numbers."""
    sample = [line for _, line in first_lines(lines) if not is_caption(line)]
    tables = {mark: [cells_of(line, mark) for line in sample] for mark in (WHOLE_LINE, *_CANDIDATES)}
    scores = {mark: _score(rows, mark) for mark, rows in tables.items()}
    # Spaces also part the words of a remark, so they yield to a delimiter whose header fits its rows.
    headed = [mark for mark in _CANDIDATES[:-1] if _has_header(tables[mark], sure=scores[mark] > 0)]
    best = max(scores, key=scores.__getitem__)
    return max(headed, key=scores.__getitem__) if headed and best in (" ", WHOLE_LINE) else best


def _score(rows: list[list[str]], delimiter: str) -> int:
    """The cells that are numbers, less those in which another delimiter would have found one."""
    if delimiter == " ":
        widths = [len(row) for row in rows if any(map(is_number, row))]
        usual = max(set(widths), key=widths.count, default=0)
        rows = [row for row in rows if len(row) == usual]
    if delimiter == WHOLE_LINE:  # is_one_column has already ruled out commas and spaces inside numbers
        return sum(is_number(cell) and not re.search("[ ,]", cell) for (cell,) in rows)
    cells = [cell for row in rows if len(row) > 1 for cell in row]
    if delimiter == ",":  # those who group thousands with spaces write decimal commas
        cells = [cell for cell in cells if not (" " in cell and is_number(cell))]
    return sum(1 if is_number(cell) else -_hides_number(cell, delimiter) for cell in cells)


def _hides_number(cell: str, delimiter: str) -> bool:
    if delimiter in cell:  # so it was quoted
        return False
    pieces = [cell.split(" ")[0], *re.split("[\t;|,]", cell)]
    return any(is_number(piece.strip()) for piece in pieces)


def _has_header(rows: list[list[str]], *, sure: bool) -> bool:
    """Whether a row of text stands over as many cells with a number. Unless `sure`, it must name a time."""
    return any(
        len(upper) == len(lower) > 1
        and not any(map(is_number, upper))
        and any(map(is_number, lower))
        and (sure or "time" in map(meaning, upper))
        for upper, lower in itertools.pairwise(rows[:30])
    )


def is_one_column(lines: Sequence[str], name: str, options: Options) -> bool:
    """Whether the commas or spaces in the lines stand inside numbers, one number to a line."""
    sample = [(number, line.strip()) for number, line in first_lines(lines)]
    start = next((at for at, (_, line) in enumerate(sample) if _NUMERIC_LINE.fullmatch(line)), None)
    if start is None:
        return False
    above = sample[start - 1][1] if start and not is_caption(sample[start - 1][1]) else ""
    body = [line for _, line in sample[start:] if not line[0].isalpha()]
    numbers = [line for line in body if is_number(line, options.decimal) and not line.endswith(",")]
    if len(numbers) < 0.8 * len(body) or any(re.search("[\t;|]", line) for line in body):
        return False
    spaced = any(re.search("[0-9] [0-9]", line) for line in numbers)
    if spaced or not any("," in line for line in numbers):
        return spaced and "," not in above and _spaces_join(numbers, above)
    names = cells_of(above, ",")
    if len(names) < 2:
        return bool(options.decimal) or _commas_join(numbers, sample[start], above, name)
    # Either two columns, or one name such as "Life, h" over decimal commas.
    if not is_unit(names[-1]) and (any(map(meaning, names)) or ", " not in above):
        return False
    if options.decimal:
        return True
    whole = is_unit(names[-1]) and not is_unit(names[0]) and any("," not in line for line in numbers[:-1])
    return ", " in above and (whole or any(re.search(",0[0-9]", line) for line in numbers))


def _spaces_join(numbers: list[str], above: str) -> bool:
    """Whether lines such as 1 234 are numbers rather than pairs."""
    pairs = [line.split() for line in numbers]
    if len(pairs) < 3 or is_index([pair[0] for pair in pairs]):
        return False
    # Only the last line of a wrapped list is short, so an earlier one shows grouped thousands.
    if any(" " not in line for line in numbers[:-1]) or any(re.search(" 0[0-9]", line) for line in numbers):
        return True
    return " " not in above and meaning(above) == "time" and max(map(len, pairs)) == 2


def _commas_join(numbers: list[str], first: tuple[int, str], above: str, name: str) -> bool:
    """Whether lines such as 17,88 are numbers rather than pairs. It is an error if nothing shows which."""
    rows = [line.split(",") for line in numbers]
    left, right = [row[0] for row in rows if row[1:]], {cell for row in rows for cell in row[1:]}
    if any(re.match("0[0-9]", cell) for cell in right):
        return True
    if max(map(len, rows)) > (2 if len(rows) == 1 else 3) and not above:
        return False
    uneven = len({len(row) for row in rows[:-1] or rows}) > 1 or (len(rows) > 1 and len(rows[-1]) == 1)
    flags = right <= {"0", "1"} and "1" in right and not uneven
    if flags and not above and any("." in cell for cell in left):
        return False
    if flags and len(right) == 2 and len(rows) > (7 if above else 3):
        return False
    line, text = first
    if not (flags and len(rows) > 2) and not (len(left) > 2 and is_index(left)):
        if max(map(len, rows)) == 2:
            # For 1,234 the message about thousands says more than the one below.
            if above or uneven or "0" in (*left, *right) or reads_both_ways(text):
                return True
        elif len({len(row) for row in rows[:-1]}) > 1:
            return True
    raise DataError(
        f"{name}, line {line}: {quoted(text)} is ambiguous: it could be one number, or two columns. "
        f"Give {option('decimal', '.' if '.' in text else ',')} for one number, "
        f"or {option('delimiter', ',')} for two."
    )
