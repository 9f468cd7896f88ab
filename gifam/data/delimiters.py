"""Finding what separates the cells of a line, and cutting lines there."""

import csv
import re
from collections.abc import Iterator, Sequence

from gifam.data.numerals import is_index, is_number, reads_both_ways
from gifam.data.options import Options, option, quoted
from gifam.data.vocabulary import meaning
from gifam.errors import DataError

# No line holds a newline, so as a delimiter it leaves each line as one cell.
WHOLE_LINE = "\n"
LOOK_AHEAD = 300
_CANDIDATES = ("\t", ";", "|", ",", " ")


def first_lines(lines: Sequence[str]) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers: enough to tell the layout by."""
    found = []
    for number, line in enumerate(lines, 1):
        if line.strip():
            found.append((number, line))
            if len(found) == LOOK_AHEAD:
                break
    return found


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
    sample = [line for _, line in first_lines(lines)]
    scores = {delimiter: _score(sample, delimiter) for delimiter in (WHOLE_LINE, *_CANDIDATES)}
    return max(scores, key=scores.__getitem__)


def _score(sample: list[str], delimiter: str) -> tuple[bool, int]:
    """Whether a header fits the row under it, and how many numbers there are."""
    rows = [cells_of(line, delimiter) for line in sample]
    numbers = [sum(map(is_number, row)) for row in rows]
    if delimiter == WHOLE_LINE:
        return False, sum(numbers)
    total = sum(count for row, count in zip(rows, numbers, strict=True) if len(row) > 1)
    if delimiter == " ":
        # Spaces also part the words of a title or a remark, so they have to give rows of one length.
        widths = [len(row) for row, count in zip(rows, numbers, strict=True) if count]
        usual = max(set(widths), key=widths.count, default=0)
        if usual < 2:
            return False, 0
        total = sum(count for row, count in zip(rows, numbers, strict=True) if len(row) == usual)
        if any(cell.endswith((",", ";")) for cell in rows[-1]):
            return False, 0
    fits = any(
        not numbers[at] and numbers[at + 1] and len(rows[at]) == len(rows[at + 1]) > 1
        for at in range(min(len(rows) - 1, 30))
    )
    return fits and delimiter != " ", total


def is_one_column(lines: Sequence[str], name: str, options: Options) -> bool:
    """Whether the commas or spaces in the lines stand inside numbers, one number to a line."""
    sample = [(number, line.strip()) for number, line in first_lines(lines)]
    start = next(
        (
            at
            for at, (_, line) in enumerate(sample)
            if re.match(r"[<>+-]?[0-9]", line) and not re.search("[a-df-zA-DF-Z]", line)
        ),
        None,
    )
    if start is None:
        return False
    above = sample[start - 1][1] if start else ""
    body = [line for _, line in sample[start:] if not line[0].isalpha()]
    numbers = [line for line in body if is_number(line, options.decimal) and not line.endswith(",")]
    if len(numbers) < 0.8 * len(body) or any(re.search("[\t;|]", line) for line in body):
        return False
    if any("," in line for line in numbers):
        if options.decimal == "," or "," not in above:
            return bool(options.decimal and len(body) > 1) or _commas_join(
                numbers, sample[start], above, name
            )
        if all(map(meaning, cells_of(above, ","))) and any(
            meaning(cell) != "time" for cell in above.split(",")
        ):
            return False
        # Either two columns, or a name such as "Life, h" over decimal commas.
        return len(cells_of(above, ",")) == 1 or any(re.search(",0[0-9]", line) for line in numbers)
    # Only the last line of a wrapped list or a table is short, so an earlier one shows grouped thousands.
    return any(" " in line for line in numbers) and any(" " not in line for line in numbers[:-1])


def _commas_join(numbers: list[str], first: tuple[int, str], above: str, name: str) -> bool:
    """Whether lines such as 17,88 are numbers rather than pairs. It is an error if nothing shows which."""
    pairs = [line.split(",") for line in numbers if line.count(",") == 1]
    if len(numbers) == 1 and len(pairs) != 1:
        return False
    left, right = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    if set(right) == {"0", "1"} and len(pairs) >= max(4, 0.8 * len(numbers)) and not above:
        return False
    if any(re.match("0[0-9]", digits) for digits in right):
        return True
    paired = set(right) == {"0", "1"} or (len(left) > 2 and is_index(left))
    if not paired and (above or len(pairs) < len(numbers) or "0" in left or "0" in right):
        return True
    line, text = first
    if reads_both_ways(text) and not paired:
        return True  # the message about thousands says more
    raise DataError(
        f"{name}, line {line}: {quoted(text)} is ambiguous: it could be one number, or two columns. Give "
        f"{option('decimal', '.' if '.' in text else ',')} for one number, or {option('delimiter', ',')} for two."
    )
