"""Lists of values as papers print them and as R and Python write them, over one line or several."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from gifam.data.delimiters import cells_of, first_lines
from gifam.data.headers import is_spoilt
from gifam.data.numerals import is_index, is_number, parse_numbers
from gifam.data.options import Options, option, quoted
from gifam.data.tables import Table, note_titles
from gifam.data.vocabulary import is_caption, meaning
from gifam.errors import DataError

_OPENER = re.compile(
    r"\s*(?:[\w.$]+\s*(?:<-|=)\s*)?(?:(?:c|(?:\w+\.)?array)\s*\(\s*\[?|[(\[{])(?=\s*(?:$|[-+<>.0-9]|NA))"
)
_POSITION = re.compile(r"\s*\[[0-9]+\] +(?=\S)")  # R starts each printed line with one, such as [12]
_LABEL = re.compile(r".{0,400}(?::(?![0-9])|=|<-)\s*|[^0-9]{0,400}?[^\W\d][\s,;]+(?=[0-9.])")
_SEPARATOR = re.compile(r"[\s;&|]+|,(?![0-9])|(?<![0-9]),|\\\\")
_PLAIN_LINE = re.compile(r"[0-9.,\s]*")
_TIGHT_COMMA = re.compile(",[0-9]")
_GAP = re.compile(r"(?:,\s*+,|;\s*+;)")
_WIDE = 4


def _tokens(line: str) -> list[str]:
    """The values of a line. A comma between two digits is left alone."""
    if _PLAIN_LINE.fullmatch(line) and not _TIGHT_COMMA.search(line):
        return line.replace(",", " ").split()
    line = re.sub(
        r"(?<=[0-9]) \+(?![0-9.])|(?<=[<>≤≥]) |(?<=[0-9])L\b", lambda match: match[0].strip(" L"), line
    )
    return [token.strip("\"'") for token in _SEPARATOR.split(line) if token and token != "and"]


def _pieces(line: str) -> list[str]:
    """The values of a line, as near as one line alone can tell."""
    tokens = _tokens(line.rstrip(" .)]}"))
    if len(tokens) > 1 and all(map(is_number, tokens[:50])):
        return tokens
    return [piece for token in tokens for piece in token.split(",")]


def _opening(line: str) -> tuple[str, str] | None:
    """The label and the rest of a line on which a list could start."""
    if is_caption(line):
        return None
    if match := _POSITION.match(line) or _OPENER.match(line):
        rest = line[match.end() :]
        if not re.match(r"[^)\]}]*[)\]}]\s*\w", rest):  # not a title such as "(1) Bearings"
            return "", rest
    if not re.match(r'\s*[-+<>."]?[0-9]', line) and (match := _LABEL.match(line)):
        label, rest = match[0].strip(), line[match.end() :]
        if opener := _OPENER.match(rest):
            return label, rest[opener.end() :]
        pieces = _pieces(rest)[:50]
        numbers = sum(map(is_number, pieces)) + rest.rstrip().endswith(",")
        if label.endswith((":", "=", "<-")):
            return (label, rest) if numbers > max(1, len(pieces) / 2) else None
        # A lone word before the values may as well be a spoilt value.
        if len(label.split()) > 1 or meaning(label):
            return (label, rest) if numbers > max(2, len(pieces) / 2) else None
    pieces = _pieces(line)[:50]
    least = 2 if line.lstrip()[:1].isalpha() else 0  # "Rig 4, 2024" is a title
    return ("", line) if sum(map(is_number, pieces)) > max(least, len(pieces) / 2) else None


def _start(lines: Sequence[str]) -> tuple[int, str, str] | None:
    """The number of the line on which the values start, its label and the rest of it."""
    for number, line in first_lines(lines):
        if found := _opening(line):
            label, rest = found
            return number, label, lines[number - 1][len(line) - len(rest) :]
    return None


def is_list(lines: Sequence[str]) -> bool:
    """Whether all the numbers in `lines` are one sample, rather than the columns of a table."""
    start = _start(lines)
    if start is None:
        return False
    number, label, rest = start
    opening = lines[number - 1].removeprefix(label) if label else lines[number - 1]
    if _OPENER.match(opening) or _POSITION.match(opening):
        return True
    body = [line.strip() for _, line in first_lines([rest, *lines[number:]])]
    rows = [_pieces(line)[:1000] for line in body]
    pieces = [piece for row in rows for piece in row]
    if not pieces or sum(map(is_number, pieces)) < 0.75 * len(pieces):
        return False
    last = next(line.strip() for line in reversed(lines) if line.strip())
    closed = last.endswith(".") and (len(body) == 1 or not body[0].endswith("."))
    continued = body[0].endswith((",", ";")) and not last.endswith((",", ";"))
    width = max(map(len, rows))
    above = [line for line in lines[: number - 1] if line.strip() and not is_caption(line)]
    if width == 1:
        return (closed and not is_number(last)) or continued
    if width >= _WIDE and closed:
        return True
    if _has_table_column(rows) or (label and len(rows) > 3 and max(map(len, rows[1:])) == 1):
        return False
    regular = len({len(row) for row in rows}) == 1
    if any(_is_header(line, body[0], len(rows[0]), regular) for line in above[-3:]):
        return False
    if len(rows) == 1 or closed or continued or label:
        return True
    if any(re.search(r"[,;]\s*[,;]|\t\t|^[,;]", line) for line in body):
        return False
    if not regular:
        return width >= _WIDE or (width > 2 and _runs_on(rows))
    return width > 2 and (_runs_on(rows) or (width > _WIDE and _columns_alike(rows)))


def _is_header(line: str, first: str, width: int, regular: bool) -> bool:
    for delimiter in "\t;|,":
        if delimiter in line and delimiter in first:
            return len(cells_of(line, delimiter)) >= max(width - 1, 2) or width < _WIDE
    return regular and len(line.split()) == width and not line.rstrip().endswith(".")


def _has_table_column(rows: list[list[str]]) -> bool:
    """Whether a column holds row numbers, statuses or text, none of which a list of lifetimes would."""
    if len(rows) < 2:
        return False
    for at in range(min(max(map(len, rows)), 50)):
        cells = [row[at] for row in rows if at < len(row)]
        if len(cells) > 1 and not any(map(is_number, cells)):
            return True
        if len(cells) > 2 and (set(cells) <= {"0", "1"} or (at == 0 and is_index(cells))):
            return True
    return False


def _values(cells: Sequence[str]) -> np.ndarray:
    return parse_numbers([cell.replace(",", ".") for cell in cells], ".").values


def _runs_on(rows: list[list[str]]) -> bool:
    """Whether the values are sorted from each line into the next."""
    values = _values(list(itertools.chain(*rows)))
    return values.size >= 8 and bool((values[1:] >= values[:-1]).all())


def _columns_alike(rows: list[list[str]]) -> bool:
    """Whether a small block looks like one sample: its columns are of one size, or run on downwards."""
    block = np.array([_values(row) for row in rows])
    if not 2 < len(rows) <= 3 * len(rows[0]):  # two rows may be times over counts
        return False
    down = block.T.ravel()
    overlap = block.min(axis=0).max() <= 3 * block.max(axis=0).min()
    return bool(overlap or (down[1:] >= down[:-1]).all())


def read_list(lines: list[str], source: str, options: Options, notes: list[str]) -> Table:
    """All the values in `lines`, as a table of one column."""
    if options.header:
        lines = [""] * options.header + lines[options.header :]
        notes.append(f"skipped the lines down to line {options.header}")
    start = _start(lines)
    if start is None:
        raise DataError(f"{source} has no list of numbers.")
    first, label, rest = start
    above = [(number, line) for number, line in enumerate(lines[: first - 1], 1) if line.strip()]
    while above and not label and _is_spoilt(above[-1][1]):
        first, rest = above.pop()
    note_titles([line for _, line in above] + [label] * bool(label), notes)
    body = [
        rest,
        *(line[match.end() :] if (match := _POSITION.match(line)) else line for line in lines[first:]),
    ]
    while len(body) > 1 and not body[-1].strip():
        body.pop()
    body[-1] = body[-1].rstrip().rstrip(".;").rstrip(" )]}")
    cells: list[str] = []
    numbers: list[int] = []
    for number, line in enumerate(body, first):
        if _GAP.search(line.strip(" \t,;")) and not options.skip_missing:
            raise DataError(
                f"{source}, line {number}: a value is missing between two separators in "
                f"{quoted(line.strip())}. Fill it in, or give {option('missing', 'skip')}."
            )
        tokens = _tokens(line.replace(options.delimiter, "; ") if options.delimiter else line)
        cells += tokens
        numbers += [number] * len(tokens)
    table = Table(source, [""], [cells], numbers, ";" if ";" in rest else None)
    return _split_at_commas(table, body, options) if "," in "".join(cells) else table


def _is_spoilt(line: str) -> bool:
    """Whether the line above the first good one is a part of the list that has bad values in it."""
    pieces = _pieces(line)
    if pieces and all(is_number(piece) or is_spoilt(piece) for piece in pieces):
        return True
    cells = [cell.strip() for cell in re.split("[,;\t]", line)]
    return any(is_number(cell) and ("." in cell or not cells[-1]) for cell in cells)


def _split_at_commas(table: Table, body: list[str], options: Options) -> Table:
    """Settle whether the commas between digits part values, or stand inside them."""
    cells = table.columns[0]
    joined = [row for row, cell in enumerate(cells) if "," in cell]
    if options.decimal == ",":
        return table
    inside = sum(is_number(cells[row], options.decimal) for row in joined) >= 0.8 * len(joined)
    spaced = any(re.search(r"[\s;&|]", line.strip()) for line in body)
    single = all(cells[row].count(",") == 1 for row in joined)
    if inside and (spaced or (single and len(set(table.lines)) > 2 and not options.layout)):
        commas_part = spaced and any(re.search(r",(?![0-9])|[^0-9],", line) for line in body)
        if options.decimal or not commas_part or (single and len(joined) >= 0.75 * len(cells)):
            return table
        raise table.fault(
            joined[0],
            0,
            f"is ambiguous: it could be one value or two. Give {option('delimiter', ',')} for two, "
            f"{option('decimal', ',')} for a decimal comma, or {option('decimal', '.')} for thousands.",
        )
    parts = [(line, part) for line, cell in zip(table.lines, cells, strict=True) for part in cell.split(",")]
    table = table._replace(columns=[[part for _, part in parts]], lines=[line for line, _ in parts])
    for row, (_, part) in enumerate(parts):
        if re.match("0[0-9]", part):
            advice = f"If it is a value of its own, give {option('delimiter', ',')}."
            raise table.fault(row, 0, f"looks like the end of a number with a comma in it. {advice}")
    return table
