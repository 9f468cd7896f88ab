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
_LEGEND = re.compile(
    r"\b([01]) ?(?:[=:]|if|for|means) ?([a-z]+(?:[ -](?:censored|failed))?)|([a-z]+) ?= ?([01])\b"
)


def status_style(cells: Sequence[str]) -> str | None:
    """ "words" for cells such as failed/censored or F/S, "flags" for 1/0 or true/false, or else None."""
    tally: Counter[str] = Counter()
    for cell, count in Counter(cells).most_common(50):
        if cell.lower() not in MISSING:
            tally[keyword(cell)] += count
    most = 0.7 * sum(cell.lower() not in MISSING for cell in cells)
    if sum(tally[word] for word in YES | NO | ({"f"} if "t" in tally else set())) > most:
        return "flags"
    known = _WORDS & tally.keys()
    # Letters may be grades or groups, unless they come as one of the usual pairs.
    telling = any(len(word) > 1 for word in known) or known in ({"f", "s"}, {"f", "c"}, {"f"})
    return "words" if telling and sum(tally[word] for word in known) > most * 5 / 7 else None


def censoring(table: Table, column: int, failed: Sequence[str], notes: list[str]) -> tuple[Flags, Flags]:
    """Which rows are right-censored, and which are left-censored."""
    cells = table.columns[column]
    words = {cell: keyword(cell) for cell in dict.fromkeys(cells)}
    if failed:
        right, left = _all_but(table, column, set(words.values()), failed), frozenset[str]()
    else:
        right, left = _censoring_words(table, column, words), LEFT_CENSORED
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
        if word not in _WORDS | YES | no:
            counts = (
                f", {option('counts', table.key(column))} if they are numbers of units"
                if word.isdigit()
                else ""
            )
            raise table.fault(
                table.columns[column].index(cell),
                column,
                f"is not a status such as 1/0, failed/censored, F/S or true/false. Give {option('failed')} with "
                f"the values that mean a failure{counts}, or {option('ignore', table.key(column))}.",
            )
    if not found & (YES | no):
        return CENSORED
    return (CENSORED | no) if _yes_is_failure(table, column) else (CENSORED | YES)


def _yes_is_failure(table: Table, column: int) -> bool:
    name = table.names[column]
    for text in (name, " ".join(table.titles)):
        readings = set()
        for before, after, word, digit in _LEGEND.findall(folded(text)):
            if (word := keyword(after or word)) in FAILED | CENSORED:
                readings.add(((before or digit) == "1") == (word in FAILED))
        if len(readings) == 1:
            return readings.pop()
    hinted = not name and table.titles and re.search("cens|susp", table.titles[-1].lower())
    if meaning(name) == "two-faced" or hinted:
        raise DataError(
            f"{table.source}: column {table.label(column)} is ambiguous: under such a heading some programs write "
            f"1 for a failure and others 1 for a censored unit. Give {option('failed', 1)} or {option('failed', 0)}."
        )
    return meaning(name) != "censored"
