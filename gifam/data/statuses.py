"""Reading a column that says which units failed and which were censored."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gifam.data.options import listed, option, quoted
from gifam.data.tables import Table
from gifam.data.values import Flags
from gifam.data.vocabulary import CENSORED, FAILED, LEFT_CENSORED, MISSING, NO, YES, folded, keyword, meaning
from gifam.errors import DataError

_WORDS = FAILED | CENSORED | LEFT_CENSORED
# These count only in a column that is known to be a status: elsewhere they are as likely an eye or a wheel.
_RIGHT, _LEFT = CENSORED | {"right", "r"}, LEFT_CENSORED | {"left", "l"}
_KNOWN = FAILED | _RIGHT | _LEFT | YES | NO | {"", "e", "interval", "intervalcensored"}
_LEGEND = re.compile(
    r"\b([01]) ?(?:[=:]|if|for|means) ?([a-z]+(?:[ -](?:censored|failed))?)|\b([a-z]+) ?= ?([01])\b"
)


def status_style(cells: Sequence[str]) -> str | None:
    """The kind of statuses in `cells`: "words" (failed, F/S), "flags" (1/0, true/false, ticks) or None."""
    marks = set(cells)
    if marks == {"", "+"}:
        return "words"
    if marks in ({"", "*"}, {"", "x"}, {"", "X"}):
        return "flags"
    tally: Counter[str] = Counter()
    for cell, count in Counter(cells).most_common(50):
        if cell.lower() not in MISSING:
            tally[keyword(cell)] += count
    filled = sum(cell.lower() not in MISSING for cell in cells)
    if sum(tally[word] for word in YES | NO | ({"f"} if "t" in tally else set())) > 0.7 * filled:
        return "flags"
    known = _WORDS & tally.keys()
    # Letters may be grades or groups, unless they come as one of the usual pairs.
    telling = any(len(word) > 1 for word in known) or known in ({"f", "s"}, {"f", "c"}, {"f"})
    return "words" if telling and sum(tally[word] for word in known) > 0.5 * filled else None


def hints_at_status(cells: Sequence[str]) -> bool:
    """Whether any cell is a word such as "failed" or "censored"."""
    return any(len(word) > 2 and word in _WORDS for word in map(keyword, set(cells[:1000])))


def censoring(table: Table, column: int, failed: Sequence[str], notes: list[str]) -> tuple[Flags, Flags]:
    """Which rows are right-censored, and which are left-censored."""
    cells = table.columns[column]
    words = {cell: keyword(cell) for cell in dict.fromkeys(cells)}
    if failed:
        right, left = _all_but(table, column, set(words.values()), failed), frozenset[str]()
    elif meaning(table.names[column]) == "left-censored" and set(words.values()) <= YES | NO:
        right, left = frozenset(), YES
    else:
        right, left = _censoring_words(table, column, words), _LEFT
    shown = listed((quoted(cell) for cell, word in words.items() if word in right | left), 4)
    notes.append(
        f"status from column {table.label(column)}" + (f", where {shown} is censored" if shown else "")
    )
    kinds = {cell: (word in right) + 2 * (word in left) for cell, word in words.items()}
    codes = np.fromiter(map(kinds.__getitem__, cells), np.int8, len(cells))
    return codes == 1, codes == 2


def _all_but(table: Table, column: int, found: set[str], failed: Sequence[str]) -> frozenset[str]:
    wanted = set(map(keyword, failed))
    for flags in (YES, NO | {"f"} if "t" in found else NO):
        if wanted & flags and found <= YES | NO | {"f"}:
            return frozenset(found - flags)
    if absent := sorted(wanted - found):
        raise DataError(
            f"{table.source}: {option('failed')} names {quoted(absent[0])}, but column {table.label(column)} "
            f"holds only {listed(map(quoted, sorted(found)))}."
        )
    return frozenset(found - wanted)


def _censoring_words(table: Table, column: int, words: dict[str, str]) -> frozenset[str]:
    found = set(words.values())
    no = NO | {"f"} if "t" in found else NO
    for cell, word in words.items():
        if word not in _KNOWN:
            key = table.key(column)
            counts = f", {option('counts', key)} if they are numbers of units" * word.isdigit()
            raise table.fault(
                table.columns[column].index(cell),
                column,
                "is not a status such as 1/0, failed/censored, F/S or true/false. Give "
                f"{option('failed')} with the values that mean a failure{counts}, "
                f"or {option('ignore', key)}.",
            )
    if not found & (YES | no):
        return _RIGHT
    return _RIGHT | (no if _yes_is_failure(table, column) else YES)


def _legend_readings(text: str) -> set[bool]:
    """For each phrase such as "0 = censored" in `text`, whether it makes 1 a failure."""
    pairs = [
        (one or two, keyword(after or before)) for one, after, before, two in _LEGEND.findall(folded(text))
    ]
    return {(digit == "1") == (word in FAILED) for digit, word in pairs if word in FAILED | CENSORED}


def _yes_is_failure(table: Table, column: int) -> bool:
    name = table.names[column]
    readings = _legend_readings(name) or _legend_readings(table.legend)
    if len(readings) == 1:
        return readings.pop()
    if (
        readings
        or meaning(name) == "two-faced"
        or (not name and re.search("cens|susp", table.legend.lower()))
    ):
        raise DataError(
            f"{table.source}: column {table.label(column)} is ambiguous: under such a heading, some write "
            "1 for a failure and others 1 for a censored unit. Say which value means a failure: "
            f"{option('failed', 1)} or {option('failed', 0)}."
        )
    return meaning(name) != "censored"
