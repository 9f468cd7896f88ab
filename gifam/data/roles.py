"""Which column holds the times, and which the statuses, counts, interval ends and entry times."""

import re
from typing import NamedTuple

from gifam.data.numerals import is_index, is_number
from gifam.data.options import Options, listed, option, quoted
from gifam.data.statuses import hints_at_status, status_style
from gifam.data.tables import Table
from gifam.data.vocabulary import DURATIONS, MISSING, folded, meaning, words
from gifam.errors import DataError, warn

_STATUS_NAMES = ("status", "failed", "censored", "left-censored", "two-faced")
_COUNTED = {"of", "units", "items", "failures", "failed", "event", "events", "deaths"}


class Column(NamedTuple):
    """What a column's name and a sample of its cells suggest."""

    meaning: str | None
    numeric: bool
    whole: bool
    style: str | None

    @property
    def is_measure(self) -> bool:
        """Whether it holds numbers that are more than labels."""
        return self.numeric and self.meaning not in ("index", "label")


class Roles(NamedTuple):
    """The column of each role that is in use, and the other columns that could be samples of their own."""

    columns: dict[str, int]
    rivals: list[int]


def _bare_name(name: str) -> str:
    return folded(re.sub(r"[(\[].*", "", name).replace("_", " "))


def _all_labels(table: Table) -> str:
    return listed(map(table.label, range(len(table.names))), 20)


def find_column(table: Table, key: str) -> int:
    """The column with this name, whatever its letter case and unit, or at this position."""
    for form in (str.strip, folded, _bare_name):
        found = [at for at, name in enumerate(table.names) if form(name) and form(name) == form(key)]
        if len(found) == 1:
            return found[0]
        if found:
            raise DataError(
                f"{table.source}: columns {listed(str(at + 1) for at in found)} are all called "
                f"{quoted(key)}. Give the position of one instead of its name."
            )
    if re.fullmatch("[0-9]{1,9}", key) and 1 <= int(key) <= len(table.names):
        return int(key) - 1
    import difflib

    near = difflib.get_close_matches(folded(key), [name.lower() for name in table.names], n=1)
    hint = f" Did you mean {quoted(near[0])}?" if near else ""
    if not key.isascii() and not "".join(table.names).isascii():
        hint += f" If the names look garbled, give the file's {option('encoding')}."
    raise DataError(
        f"{table.source} has no column {quoted(key)}.{hint} "
        f"Its columns are {_all_labels(table)}; positions count from 1."
    )


def _describe(name: str, cells: list[str], first: bool) -> Column:
    sample = cells[:200] + cells[200 :: len(cells) // 200 + 1]
    filled = [cell for cell in sample if cell.lower() not in MISSING]
    numbers = [cell for cell in filled if is_number(cell)]
    whole = all(re.fullmatch(r"[0-9]+(?:[.,]0*)?", cell) for cell in numbers)
    kind = meaning(name)
    counting = is_index(cells) and (len(cells) > 2 or (first and kind is None and bool(name)))
    if counting and (kind in (None, "label", "perhaps counts") or folded(name) == "n"):
        return Column("index", True, True, None)
    style = status_style(sample)
    if kind == "perhaps status":
        kind = "status" if style else None
    return Column(
        None if kind == "label" and not whole else kind, 3 * len(numbers) > len(filled), whole, style
    )


def assign_roles(table: Table, options: Options, notes: list[str]) -> Roles:
    """The roles that the options give, and those that the names and the cells make plain."""
    roles = {role: find_column(table, key) for role, key in options.columns.items()}
    if len(set(roles.values())) < len(roles):
        raise DataError(f"{table.source}: one column is given for two of {listed(roles)}.")
    taken = {*roles.values(), *(find_column(table, key) for key in (*options.ignore, *options.where))}
    free = {
        at: _describe(name, cells, at == 0)
        for at, (name, cells) in enumerate(zip(table.names, table.columns, strict=True))
        if at not in taken and (name or any(cells))
    }
    if 0 in free and not table.names[0] and any(table.names) and free[0].whole:
        free[0] = free[0]._replace(meaning="index", style=None)
    if "column" not in roles and len(free) == 1 and not taken:
        roles["column"] = free.popitem()[0]
    _Assignment(table, roles, free).complete(options)
    if options.failed and "status" not in roles:
        raise DataError(
            f"{table.source}: {option('failed')} needs a status column. Name it with {option('status')}."
        )
    if indexes := [at for at, column in free.items() if column.meaning == "index"]:
        notes.append(f"skipped the index column {table.label(indexes[0])}")
    if unused := [table.label(at) for at in free if at not in indexes[:1]]:
        notes.append(f"columns not used: {listed(unused)}")
    return Roles(roles, [at for at, column in free.items() if column.is_measure])


class _Assignment:
    """Moves columns from `free` to `roles`, and refuses to choose where two readings are plausible."""

    def __init__(self, table: Table, roles: dict[str, int], free: dict[int, Column]) -> None:
        self.table, self.roles, self.free = table, roles, free

    def complete(self, options: Options) -> None:
        self.life_table()
        self.status()
        self.take("counts", self.named("counts"))
        self.take("removals", self.named("removals"))
        self.entry()
        if "column" not in self.roles:
            self.ends()
        if "column" not in self.roles:
            self.times(options.wanted)
        # Beside anything but times, N is as likely the cycles of a fatigue test.
        if meaning(self.table.names[self.roles["column"]]) == "time" or "upper" in self.roles:
            self.take("counts", self.tallies())
        for at in self.free:
            if doubt := self.doubt(at):
                message = f"{self.table.source}: column {self.table.label(at)} {doubt}"
                if "column" not in options.columns:
                    raise DataError(message)
                warn(message)

    def named(self, *meanings: str) -> list[int]:
        return [at for at, column in self.free.items() if column.meaning in meanings]

    def numbers(self, *meanings: str) -> list[int]:
        return [at for at in self.named(*meanings) if self.free[at].numeric]

    def tallies(self) -> list[int]:
        """Columns such as "n" and "number of failures", but not "number at risk"."""
        return [
            at
            for at in self.numbers("tally")
            if self.free[at].whole and set(words(self.table.names[at])[1:]) <= _COUNTED
        ]

    def take(self, role: str, candidates: list[int]) -> None:
        if role in self.roles or not candidates:
            return
        if len(candidates) > 1:
            what, more = ("times", self.other_reading()) if role == "column" else (role, "")
            raise DataError(
                f"{self.table.source}: columns {listed(map(self.table.label, candidates))} could each hold "
                f"the {what}. Choose one, as in {option(role, self.table.key(candidates[0]))}.{more}"
            )
        self.roles[role] = candidates[0]
        del self.free[candidates[0]]

    def other_reading(self) -> str:
        whole = all(column.whole for column in self.free.values())
        names = self.table.names
        if self.table.delimiter == "," and len(names) == 2 and whole and not all(map(meaning, names)):
            return f" If they are one column with decimal commas, give {option('decimal', ',')}."
        if not any(map(meaning, names)):
            return f" If all the numbers are one sample, give {option('layout', 'list')}."
        return ""

    def life_table(self) -> None:
        """A column of numbers failed beside a column of numbers censored."""
        failed, censored = self.numbers("failed"), self.numbers("censored")
        timed = "column" in self.roles or self.numbers("time")
        if len(failed) == len(censored) == 1 and timed and self.roles.keys() <= {"column"}:
            cells = {*self.table.columns[failed[0]], *self.table.columns[censored[0]]}
            if all(map(str.isdigit, cells)) and not cells <= {"0", "1"}:
                self.take("counts", failed)
                self.take("removals", censored)

    def status(self) -> None:
        free = self.free
        named = [at for at in self.named(*_STATUS_NAMES) if free[at].style or self.must_be_status(at)]
        worded = [at for at in free if free[at].style == "words" and free[at].meaning != "label"]
        bare = [at for at in free if free[at].style == "flags" and not any(self.table.names)]
        self.take("status", named or worded or bare)

    def must_be_status(self, at: int) -> bool:
        """Whether odd cells under this name are a fault. Under "failures" they may be the times."""
        column = self.free[at]
        if not column.numeric:  # "failure mode" describes the failure
            return len(words(self.table.names[at])) == 1 or column.meaning != "failed"
        timed = "column" in self.roles or self.numbers("time", "lower", "stop")
        return column.whole and bool(timed or column.meaning == "status")

    def entry(self) -> None:
        entries = self.named("entry")
        for at in entries:
            cells, key = self.table.columns[at], self.table.key(at)
            if "entry" not in self.roles and len(cells) > 4 and is_index(cells):
                raise DataError(
                    f"{self.table.source}: column {self.table.label(at)} could number the rows, or hold ages "
                    f"at entry. Give {option('ignore', key)} or {option('entry', key)}."
                )
        # Under "entry" there may as well be dates or remarks.
        self.take("entry", [at for at in entries if self.free[at].numeric or not any(self.table.columns[at])])

    def ends(self) -> None:
        lower, upper, start, stop = (self.named(kind) for kind in ("lower", "upper", "start", "stop"))
        if "upper" in self.roles:
            self.take("column", lower or start)
        elif self.numbers("time") or not self.numbers("lower", "upper", "stop"):
            return
        elif lower and upper:
            self.take("column", lower)
            self.take("upper", upper)
        elif stop and "entry" in self.roles:
            self.take("column", stop)
        elif start and stop:
            # start, stop and a status is how R's survival package lays out left-truncated data.
            if "status" not in self.roles or "stop" not in self.table.names[stop[0]].lower():
                first, second = self.table.key(start[0]), self.table.key(stop[0])
                raise DataError(
                    f"{self.table.source}: columns {first!r} and {second!r} are ambiguous. If each failure "
                    f"lies between them, give {option('lower', first)} and {option('upper', second)}. "
                    f"If each unit was watched from one age to the other, give {option('entry', first)}."
                )
            self.take("entry", start)
            self.take("column", stop)

    def times(self, wanted: str | None) -> None:
        free = self.free
        candidates = [at for at in free if free[at].is_measure and free[at].style != "flags"]
        if timed := self.numbers("time") or self.named("time"):
            settled = {*timed, *self.tallies()}
            if "status" in self.roles:  # then other numbers are covariates, unless their names say otherwise
                settled |= free.keys() - self.named("lower", "upper", "start", "stop", "tally")
            candidates = timed + [at for at in candidates if at not in settled]
        elif not candidates and len(free) == 1 and not any(self.table.names):
            candidates = self.named("index")  # the times 1, 2, 3 beside a status
        if not candidates:
            raise DataError(
                f"{self.table.source}: none of the columns {_all_labels(self.table)} looks like lifetimes. "
                f"Name one with {option('column')}, or give the {option('delimiter')}."
            )
        self.take("column", [at for at in candidates if wanted in words(self.table.names[at])] or candidates)

    def doubt(self, at: int) -> str | None:
        """Why it may be wrong to pass over a column. A status or counts left out would bias every fit."""
        column, cells, key = self.free[at], self.table.columns[at], self.table.key(at)
        if column.numeric:
            is_status = column.style == "flags" and column.meaning is None
        else:
            # An empty "failure mode" usually marks a unit that did not fail.
            is_mode = column.meaning == "failed" and not all(cells)
            is_status = (
                is_mode or hints_at_status(cells) or (column.style == "flags" and column.meaning is None)
            )
            units = {cell.lower() for cell in cells[:1000]} & (DURATIONS | {"h", "min"})
            if len({unit[0] for unit in units}) > 1:
                return (
                    f"gives the times in different units ({listed(sorted(units))}). "
                    f"Convert them to one unit, or give {option('ignore', key)}."
                )
        few = column.numeric and column.whole and any(len(cell) == 1 for cell in cells)
        is_counts = few and (column.meaning == "perhaps counts" or at in self.tallies())
        for role, plausible, what in (
            ("status", is_status, "be a status"),
            ("counts", is_counts, "hold counts"),
        ):
            if plausible and role not in self.roles:
                return f"could {what}. If so, give {option(role, key)}; if not, give {option('ignore', key)}."
        return None
