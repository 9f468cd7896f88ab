"""From the chosen columns of a table to a `Sample`, with each fault traced to its cell."""

import re

import numpy as np

from gifam.data.headers import is_spoilt
from gifam.data.numerals import Numbers, decimal_mark, is_number, parse_numbers, reads_both_ways
from gifam.data.options import Options, counted, listed, option, quoted
from gifam.data.roles import Roles, find_column
from gifam.data.sample import Sample
from gifam.data.statuses import censoring
from gifam.data.tables import Table
from gifam.data.values import MAX_COUNT, Flags, Floats
from gifam.data.vocabulary import INFINITE, MISSING, keyword
from gifam.errors import DataError, warn


def select_rows(table: Table, options: Options, notes: list[str]) -> Table:
    """The rows that `where` asks for."""
    for key, value in options.where.items():
        column = find_column(table, key)
        cells = dict.fromkeys(table.columns[column])
        wanted = {cell for cell in cells if keyword(cell) == keyword(value)}
        if not wanted:
            raise DataError(
                f"{table.source}: no row has {quoted(value)} in column {table.label(column)}, "
                f"which holds {listed(map(quoted, cells))}."
            )
        table = table.keep([cell in wanted for cell in table.columns[column]])
        notes.append(f"only the rows where {table.label(column)} is {quoted(value)}")
    return table


def build_sample(table: Table, roles: Roles, options: Options, notes: list[str]) -> Sample:
    """The sample in the columns that `roles` names."""
    at = roles.columns
    table = _without_missing(table, roles, options, notes)
    if not table.lines:
        raise DataError(f"{table.source}: column {table.label(at['column'])} has no values.")
    decimal = options.decimal or _decimal(
        table, [at[role] for role in ("column", "upper", "entry") if role in at]
    )
    if decimal == ",":
        notes.append("decimal commas")
    lower, upper = _ends(table, at, decimal, options, notes)
    extras: dict[str, Floats] = {
        role: _plain(table, at[role], decimal) for role in ("counts", "entry", "removals") if role in at
    }
    for role, values in extras.items():
        notes.append(f"{role} from column {table.label(at[role])}")
        if role == "entry":
            late = np.where((lower == 0) & np.isfinite(upper), values >= upper, values > lower)
            _refuse(table, at[role], late, "is an entry time later than the time of its row.")
        else:
            odd = (values % 1 != 0) | (values > MAX_COUNT)
            cells = table.columns[at[role]]
            if not options.decimal and (grouped := set(filter(reads_both_ways, set(cells)))):
                odd |= [cell in grouped for cell in cells]
            advice = (
                f"Give {option('decimal')} for grouped thousands, or {option('ignore', table.key(at[role]))}."
            )
            _refuse(table, at[role], odd, f"is not a plain number of units. {advice}")
    _doubt_total(table, at["column"], lower)
    if "removals" in extras:
        return _with_removals(table, at["removals"], lower, upper, extras)
    return Sample(lower, upper, extras.get("counts"), extras.get("entry"))


def _refuse(table: Table, column: int, bad: Flags, message: str) -> None:
    if count := int(np.count_nonzero(bad)):
        more = f" The column has {count} such cells." if count > 1 else ""
        raise table.fault(int(np.argmax(bad)), column, message + more)


def _among(cells: list[str], words: frozenset[str]) -> Flags:
    if words.isdisjoint(map(str.lower, cells)):
        return np.zeros(len(cells), dtype=bool)
    return np.array([cell.lower() in words for cell in cells])


def _without_missing(table: Table, roles: Roles, options: Options, notes: list[str]) -> Table:
    gaps = {role: _among(table.columns[at], MISSING) for role, at in roles.columns.items()}
    if "upper" in gaps:  # one end may be open
        gaps["column"] &= gaps.pop("upper")
    if "status" in gaps:  # where only the censored rows are marked, an empty cell is a failure
        cells = table.columns[roles.columns["status"]]
        if "" in options.failed or set(cells) == {"", "+"}:
            del gaps["status"]
    keep = np.ones(len(table.lines), dtype=bool)
    # Samples of unequal size side by side: the shorter column simply ends.
    filled = np.flatnonzero(~np.logical_and.reduce(list(gaps.values())))
    end = int(filled[-1]) + 1 if filled.size else 0
    if end < keep.size and any(not _among(table.columns[at][end:], MISSING).any() for at in roles.rivals):
        keep[end:] = False
        notes.append(f"the column ends {counted(keep.size - end, 'row')} before the table does")
    for role, gap in gaps.items():
        if not options.skip_missing:
            advice = f"Fill it in, or give {option('missing', 'skip')} to leave out such rows."
            if role != "column" and gap.all():
                advice = (
                    f"The whole column is empty: give {option('ignore', table.key(roles.columns[role]))}."
                )
            elif role == "status":
                advice += f" If an empty cell means a failure, give {option('failed', '')}."
            _refuse(table, roles.columns[role], gap & keep, f"is a missing value. {advice}")
    missing = np.logical_or.reduce(list(gaps.values()))
    if skipped := int(np.count_nonzero(missing & keep)):
        notes.append(f"skipped {counted(skipped, 'row')} with a missing value")
    keep &= ~missing
    return table if keep.all() else table.keep(keep.tolist())


def _decimal(table: Table, columns: list[int]) -> str:
    mark = decimal_mark([cell for column in columns for cell in table.columns[column]], table.delimiter)
    if mark is not None:
        return mark
    row, column, cell = next(
        (row, column, cell)
        for column in columns
        for row, cell in enumerate(table.columns[column])
        if reads_both_ways(cell) and is_number(cell)
    )
    mark, other, name = (",", ".", "comma") if "," in cell else (".", ",", "point")
    raise table.fault(
        row,
        column,
        f"is ambiguous: its {name} could be a decimal mark or could group thousands. Give "
        f"{option('decimal', mark)} to read {cell.replace(mark, '.')}, or {option('decimal', other)} to read "
        f"{cell.replace(mark, '')}.",
    )


def _numbers(table: Table, column: int, decimal: str, open_end: float | None = None) -> Numbers:
    """A column of numbers from zero up. An empty cell of an interval stands for `open_end`."""
    cells = table.columns[column]
    numbers = parse_numbers(cells, decimal)
    bad = ~np.isfinite(numbers.values)
    if open_end is not None and bad.any():
        unbounded = _among(cells, MISSING | (INFINITE if open_end else {"-inf"}))
        numbers.values[unbounded] = open_end
        bad &= ~unbounded
    if bad.any():
        row = int(np.argmax(bad))
        may_be_name = row < 5 and not (any(table.names) and is_spoilt(cells[row]))
        _refuse(table, column, bad, _why_no_number(cells[row], decimal, table.lines[row] * may_be_name))
    _refuse(table, column, numbers.values < 0, "is negative, which a lifetime or a count cannot be.")
    return numbers


def _why_no_number(cell: str, decimal: str, header_line: int) -> str:
    if cell.lower() in INFINITE or is_number(cell, decimal):
        return "is not a finite time. For a unit that never failed, write its last known age and a +."
    if is_number(cell):
        return f"does not have the decimal mark {decimal!r}. Mend it, or give {option('decimal')}."
    if re.fullmatch(r"[0-9.,]+ ?[*†]", cell):
        return "is not a number. If the mark means censored, write + in its place."
    if re.match(r"[0-9]+([-/.])[0-9]+\1[0-9]|[0-9]+:[0-9]{2}", cell):
        return "is a date or a time of day. Give each lifetime as a number, such as of hours or days."
    if header_line and re.search(r"[^\W\d]", cell):
        return f"is not a number. If this line names the columns, give {option('header', header_line)}."
    return "is not a number."


def _plain(table: Table, column: int, decimal: str, open_end: float | None = None) -> Floats:
    values, above, below = _numbers(table, column, decimal, open_end)
    _refuse(
        table, column, above | below, "has a censoring mark, which belongs only in a single column of times."
    )
    return values


def _ends(
    table: Table, at: dict[str, int], decimal: str, options: Options, notes: list[str]
) -> tuple[Floats, Floats]:
    """The ends of the interval in which each row's failure lies."""
    column = at["column"]
    if "upper" in at:
        lower, upper = _plain(table, column, decimal, 0.0), _plain(table, at["upper"], decimal, np.inf)
        _refuse(table, at["upper"], upper < lower, "is below the lower end of its interval.")
        above = below = np.zeros(lower.size, dtype=bool)
    else:
        lower, above, below = _numbers(table, column, decimal)
        upper = lower
    if "status" in at:
        right, left = censoring(table, at["status"], options.failed, notes)
        clash = (above & ~right) | (below & right) | (np.isinf(upper) & ~right)
        clash |= right & (lower < upper) & np.isfinite(upper)
        clash |= left & (lower > 0) & (lower < upper)
        advice = f"Mend the row, or give {option('ignore', table.key(at['status']))}."
        _refuse(table, at["status"], clash, f"contradicts the time in its row. {advice}")
        above, below = right, below | left
    lower, upper = np.where(below, 0.0, lower), np.where(above, np.inf, upper)
    advice = "If it was rounded down, write it as left-censored, such as <1."
    if not any(table.names) and upper[0] == 0:
        advice += f" If it is the name of the column, give {option('header', table.lines[0])}."
    _refuse(table, at.get("upper", column), upper == 0, f"is zero, but a lifetime must be positive. {advice}")
    return lower, upper


def _doubt_total(table: Table, column: int, times: Floats) -> None:
    if (
        times.size > 4
        and 0 < times.max() == times[-1] < 1e290
        and abs(times[:-1].sum() / times[-1] - 1) < 1e-9
    ):
        warn(
            str(
                table.fault(
                    times.size - 1, column, "is the sum of the values above it. If it is a total, remove it."
                )
            )
        )


def _with_removals(
    table: Table, column: int, lower: Floats, upper: Floats, extras: dict[str, Floats]
) -> Sample:
    removals = extras["removals"]
    _refuse(
        table,
        column,
        (lower != upper) & (removals > 0),
        "counts units withdrawn at a time that is not exact.",
    )
    if len(extras) == 1 and np.array_equal(lower, upper):
        order = np.argsort(lower, kind="stable")
        return Sample.progressive(lower[order], removals[order])
    counts, entry = extras.get("counts", np.ones(lower.size)), extras.get("entry", np.zeros(lower.size))
    counts = np.concatenate([counts, removals])
    rows = counts > 0 if counts.any() else slice(None)
    upper = np.concatenate([upper, np.full(upper.size, np.inf)])
    return Sample(np.tile(lower, 2)[rows], upper[rows], counts[rows], np.tile(entry, 2)[rows])
