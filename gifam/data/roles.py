"""Which column holds the times, and which the statuses, counts, interval ends and entry times."""

import re
from typing import NamedTuple

from gifam.data.numerals import is_index, is_number
from gifam.data.options import Options, listed, option, quoted
from gifam.data.statuses import status_style
from gifam.data.tables import Table
from gifam.data.vocabulary import MISSING, folded, meaning, words
from gifam.errors import DataError, warn

_STATUS_NAMES = ("status", "failed", "censored", "two-faced")


class Column(NamedTuple):
    """What a column's name and a sample of its cells suggest."""

    meaning: str | None
    numeric: bool
    whole: bool
    style: str | None


class Roles(NamedTuple):
    """The column of each role that is in use, and the other columns that could be samples of their own."""

    columns: dict[str, int]
    rivals: list[int]


def find_column(table: Table, key: str) -> int:
    """The column with this name, in any letter case and with or without its unit, or this position from 1."""
    for form in (str.strip, folded, lambda name: folded(re.sub(r"[(\[].*", "", name).replace("_", " "))):
        found = [
            at
            for at, name in enumerate(table.names)
            if name
            and form(name) in (form(key) if form is str.strip else folded(key), folded(key.replace("_", " ")))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise DataError(
                f"{table.source}: columns {listed(str(at + 1) for at in found)} are all called {quoted(key)}. "
                "Give the position of one instead of its name."
            )
    if re.fullmatch("[0-9]{1,9}", key) and 1 <= int(key) <= len(table.names):
        return int(key) - 1
    import difflib

    near = difflib.get_close_matches(folded(key), [name.lower() for name in table.names], n=1)
    hint = f" Did you mean {quoted(near[0])}?" if near else ""
    if not key.isascii() and not "".join(table.names).isascii():
        hint += f" If the names look garbled, give the file's {option('encoding')}."
    raise DataError(
        f"{table.source} has no column {quoted(key)}.{hint} Its columns are "
        f"{listed(map(table.label, range(len(table.names))), 20)}; positions count from 1."
    )


def _describe(name: str, cells: list[str], first: bool) -> Column:
    sample = cells[:200] + cells[200 :: len(cells) // 200 + 1]
    filled = [cell for cell in sample if cell.lower() not in MISSING]
    numbers = [cell for cell in filled if is_number(cell)]
    whole = all(re.fullmatch(r"[0-9]+(?:[.,]0*)?", cell) for cell in numbers)
    kind = meaning(name)
    counting = is_index(cells) and (len(cells) > 2 or (first and kind is None and bool(name)))
    if counting and kind in (None, "n", "entry", "label"):
        kind = "index"
    elif kind == "label" and not whole:
        kind = None
    return Column(
        kind, 3 * len(numbers) > len(filled), whole, None if kind == "index" else status_style(sample)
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
    rivals = [
        at for at, column in free.items() if column.numeric and column.meaning not in ("index", "label")
    ]
    return Roles(roles, rivals)


class _Assignment:
    """Moves columns from `free` to `roles`, and refuses to choose where two readings are plausible."""

    def __init__(self, table: Table, roles: dict[str, int], free: dict[int, Column]) -> None:
        self.table, self.roles, self.free = table, roles, free

    def complete(self, options: Options) -> None:
        self.status()
        self.take("counts", self.named("counts"))
        self.take("entry", self.named("entry"))
        self.take("removals", self.named("removals"))
        if "column" not in self.roles:
            self.ends()
        if "column" not in self.roles:
            self.times()
        if meaning(self.table.names[self.roles["column"]]) in ("time", "lower") or "upper" in self.roles:
            # Elsewhere N is as likely the cycles of a fatigue test.
            self.take("counts", [at for at in self.named("n", "tally") if self.is_count(at)])
        if "status" not in self.roles:
            self.stray_flags(chosen="column" in options.columns)

    def named(self, *meanings: str) -> list[int]:
        return [at for at, column in self.free.items() if column.meaning in meanings and column.numeric]

    def is_count(self, at: int) -> bool:
        others = set(words(self.table.names[at])[1:]) - {"of"}
        return self.free[at].whole and others <= {"units", "items", "failures", "failed", "events", "deaths"}

    def take(self, role: str, candidates: list[int]) -> None:
        if role in self.roles or not candidates:
            return
        if len(candidates) > 1:
            what = "times" if role == "column" else role
            flat = f" If all the numbers are one sample, give {option('layout', 'list')}."
            raise DataError(
                f"{self.table.source}: columns {listed(map(self.table.label, candidates))} could each hold the "
                f"{what}. Choose one, as in {option(role, self.table.key(candidates[0]))}."
                + flat
                * (role == "column" and not any(self.table.names))
            )
        self.roles[role] = candidates[0]
        del self.free[candidates[0]]

    def status(self) -> None:
        free = self.free
        named = [
            at
            for at, column in free.items()
            if column.meaning in _STATUS_NAMES and (column.style or self.must_be_status(at))
        ]
        worded = [at for at, column in free.items() if column.style == "words" and column.meaning != "label"]
        bare = [at for at, column in free.items() if column.style == "flags" and not any(self.table.names)]
        self.take("status", named or worded or bare)

    def must_be_status(self, at: int) -> bool:
        """Whether odd cells under this name are a fault. Under "failures" they may be the times themselves."""
        name = words(self.table.names[at])
        if not self.free[at].numeric:
            return len(name) == 1 or self.free[at].meaning != "failed"  # not "failure mode"
        timed = "column" in self.roles or self.named("time", "lower", "stop")
        return self.free[at].whole and bool(timed or self.free[at].meaning == "status")

    def ends(self) -> None:
        lower, upper, start, stop = (self.named(kind) for kind in ("lower", "upper", "start", "stop"))
        if "upper" in self.roles:
            self.take("column", lower or start)
        elif lower and not self.named("time") and (upper := upper or self.empty("upper")):
            self.take("column", lower)
            self.take("upper", upper)
        elif stop and "entry" in self.roles and not self.named("time"):
            self.take("column", stop)
        elif start and stop and not self.named("time"):
            if "status" not in self.roles or "stop" not in self.table.names[stop[0]].lower():
                first, second = self.table.key(start[0]), self.table.key(stop[0])
                raise DataError(
                    f"{self.table.source}: columns {first!r} and {second!r} are ambiguous. If each failure lies "
                    f"between them, give {option('lower', first)} and {option('upper', second)}. If units were "
                    f"watched from one to the other, give {option('entry', first)} and {option('column', second)}."
                )
            self.take("entry", start)
            self.take("column", stop)

    def empty(self, kind: str) -> list[int]:
        """Columns of this meaning, even if most of their cells are "inf"."""
        return [at for at, column in self.free.items() if column.meaning == kind]

    def times(self) -> None:
        free = self.free
        timed = [at for at, column in free.items() if column.meaning == "time"]
        numeric = [
            at for at, column in free.items() if column.numeric and column.meaning not in ("index", "label")
        ]
        measures = [at for at in numeric if at in timed or free[at].style != "flags"]
        if len(timed) > 1:
            timed = [at for at in timed if at in numeric] or timed
        if timed:
            # Beside a time and a status, other numbers are covariates, unless their names say otherwise.
            doubtful = ("lower", "upper", "start", "stop")
            others = [
                at
                for at in measures
                if at not in timed
                and not (free[at].meaning in ("n", "tally") and self.is_count(at))
                and ("status" not in self.roles or free[at].meaning in (*doubtful, "tally"))
            ]
            measures = timed + others
        if not measures and len(free) == 1 and self.empty("index") and not self.table.names[min(free)]:
            measures = list(free) if not any(self.table.names) else []
        if not measures:
            raise DataError(
                f"{self.table.source}: none of the columns {listed(map(self.table.label, range(len(self.table.names))))} "
                f"looks like lifetimes. Name one with {option('column')}, or give the {option('delimiter')}."
            )
        self.take("column", measures)

    def stray_flags(self, chosen: bool) -> None:
        """A column of 1 and 0 under an unknown name may be the status, and to pass over it would bias a fit."""
        for at, column in self.free.items():
            if column.style == "flags" and column.meaning is None:
                key = self.table.key(at)
                message = (
                    f"{self.table.source}: column {self.table.label(at)} could be a status. If it is, give "
                    f"{option('status', key)}; if not, give {option('ignore', key)}."
                )
                if not chosen:
                    raise DataError(message)
                warn(message)
