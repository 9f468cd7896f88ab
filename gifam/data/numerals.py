"""Numbers as people write them: decimal commas, grouped thousands and censoring marks."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gifam.data.values import Flags, Floats


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    groups = "|".join(rf"(?:[{mark}][0-9]{{3}})+" for mark in (group, " ", "'’"))
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}))"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"(?:([<>≤≥])=? ?)?([-+]?{digits}(?:[eE][-+]?[0-9]+)?)( ?\+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_EITHER_WAY = re.compile(r"[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*")


class Numbers(NamedTuple):
    """A column's values, with NaN for a cell that is no number, and its censoring marks."""

    values: Floats
    above: Flags
    below: Flags


def is_number(cell: str, decimal: str | None = None) -> bool:
    """Whether `cell` is a number with this decimal mark, or with either."""
    if decimal:
        return _NUMBER[decimal].fullmatch(cell) is not None
    return is_number(cell, ".") or is_number(cell, ",")


def reads_both_ways(cell: str) -> bool:
    """Whether the one mark in `cell` could be a decimal mark or could group thousands, as in 1,234."""
    return _EITHER_WAY.fullmatch(cell) is not None


def decimal_mark(cells: Sequence[str], delimiter: str | None) -> str | None:
    """The decimal mark of `cells`, or None if they leave it in doubt."""
    votes = {".": 0, ",": 0}
    doubtful = []
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in votes if is_number(cell, mark)]
            if len(marks) == 2:
                doubtful.append(cell)
            elif marks:
                votes[marks[0]] += 1
                if votes[marks[0]] == 25:
                    break
    if any(votes.values()) or not doubtful:
        return max(votes, key=votes.__getitem__)
    usual = "," if delimiter == ";" else "."
    if not all(usual in cell for cell in doubtful):
        return None
    # 850 and 990 beside 1.020 and 1.200 look like one series with grouped thousands.
    bare = parse_numbers([cell for cell in cells if usual not in cell], usual).values
    bare = np.sort(bare[np.isfinite(bare)])
    grouped = bare.size and 10 * parse_numbers(doubtful, usual).values.min() < bare[bare.size // 2] < 1000
    return None if grouped and bare.max() >= 100 else usual


def parse_numbers(cells: Sequence[str], decimal: str) -> Numbers:
    """The numbers in `cells`, which have no spaces around them."""
    above, below = np.zeros((2, len(cells)), dtype=bool)
    text = "|".join(cells) + "|"
    # float() alone is several times faster than the pattern, and on these characters accepts no more.
    if not re.search(rf"[^0-9eE+|{decimal}-]", text) and text.count("|") == len(cells):
        plain = cells
        if decimal == "," or "+|" in text:
            plain = text.replace("+|", "|").replace(",", ".").split("|")[:-1]
        if "+|" in text:
            above = np.array([cell.endswith("+") for cell in cells])
        with contextlib.suppress(ValueError):
            return Numbers(np.array([float(cell or "nan") for cell in plain]), above, below)
    values = np.full(len(cells), np.nan)
    for row, match in enumerate(map(_NUMBER[decimal].fullmatch, cells)):
        if match:
            bound, digits, plus = match.groups()
            less = bound in ("<", "≤")
            if not (less and plus):
                values[row] = float(digits.translate(_PLAIN[decimal]))
                if bound or plus:
                    below[row], above[row] = less, not less
    return Numbers(values, above, below)


def is_index(cells: Sequence[str]) -> bool:
    """Whether `cells` count the rows, from 0 or 1."""
    if len(cells) < 2 or cells[0].rstrip(".") not in ("0", "1"):
        return False
    return all(cell.rstrip(".") == str(row) for row, cell in enumerate(cells[:1000], int(cells[0][0])))
