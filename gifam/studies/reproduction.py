"""`reproduce`: every number in a paper's tables, beside the one that gifam computes."""

import math
import textwrap
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.errors import unknown
from gifam.studies import real_data, simulated_tables
from gifam.studies.printed import MOST_ERRORS, Figure, explained, last_digit, read_paper
from gifam.studies.simulation import study_of
from gifam.studies.typesetting import PaperTable, Printed, set_out
from gifam.version import VERSION

_PAGE = 44  # rows, since a float of LaTeX cannot run over


@dataclass(frozen=True)
class Reproduction:
    """The figures of one paper. `replications` is ours for each cell, or None where it is the paper's."""

    paper: str
    title: str
    note: str
    seed: int
    replications: int | None
    figures: tuple[Figure, ...]

    def to_dict(self, *, differing: bool = False) -> dict[str, Any]:
        """As plain data. With `differing` the figures that agree are counted but not listed."""
        tables = [
            {"table": name, "figures": len(own), "agree": _agreeing(own)} for name, own in self._tables()
        ]
        figures = [figure._asdict() for figure in self.figures if not (differing and figure.agrees)]
        return dict(
            plain(
                {"format_version": 1, "version": VERSION, **vars(self), "tables": tables, "figures": figures}
            )
        )

    def document(self, style: str = "text", *, differing: bool = False) -> str:
        """Each table's figures, then the reasons for the differences, and a count for each table."""
        reasons = list(dict.fromkeys(figure.reason for figure in self.figures if figure.reason))
        tables: list[tuple[str, Table]] = []
        for name, own in self._tables():
            caption = f"{_named(name)}: {_agreeing(own)} of {len(own)} agree"
            shown = [figure for figure in own if not (differing and figure.agrees)]
            step = _PAGE if style == "latex" else len(own)
            tables += [(caption, _listing(shown[i : i + step], reasons)) for i in range(0, len(shown), step)]
        counts = [
            (_named(name), len(own), _agreeing(own), len(own) - _agreeing(own))
            for name, own in self._tables()
        ]
        counts.append(("All", len(self.figures), agree := _agreeing(self.figures), len(self.figures) - agree))
        if reasons:
            lines = [
                ("" if i else f"({number})", line)
                for number, reason in enumerate(reasons, 1)
                for i, line in enumerate([reason] if style == "markdown" else textwrap.wrap(reason, 80))
            ]
            tables.append(("Notes", Table(("note", "reason"), lines)))
        tables.append(("Summary", Table(("table", "figures", "agree", "differ"), counts)))
        rule = (
            f"A figure agrees within one unit of its last digit, or a simulated one within {MOST_ERRORS:g} "
            "standard errors (se) of the difference."
        )
        count = f"{self.replications:,} replications" if self.replications else "the paper's replications"
        source = f"Seed {self.seed}, {count}, gifam {VERSION}."
        return set_out(style, self.title, [source] if style == "latex" else [self.note, rule, source], tables)

    def _tables(self) -> Iterator[tuple[str, list[Figure]]]:
        return ((name, list(own)) for name, own in groupby(self.figures, lambda figure: figure.table))


def table_names(paper: str) -> list[str]:
    """The paper's tables in its own order. "text" stands for the figures outside them."""
    content = read_paper(paper)
    names = [entry["table"] for entry in content["fit"]]
    names += [table["name"] for study in content.get("study", ()) for table in study["table"]]
    return sorted(set(names), key=_place)


def reproduce(
    paper: str,
    tables: Collection[str] = (),
    *,
    seed: int = 1,
    replications: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Reproduction:
    """Recompute `tables` of one of `printed.PAPERS`, or all its tables."""
    content, names = read_paper(paper), table_names(paper)
    spellings = {name.lower(): name for name in names}
    for name in tables:
        if name.lower() not in spellings:
            raise unknown(f"table of {paper}:", name, names)
    wanted, figures = [spellings[name.lower()] for name in tables] or names, []
    for entry in content["fit"]:
        if entry["table"] in wanted:
            rules = entry.get("why", {})
            figures += [
                explained(figure, rules, content["reasons"]) for figure in real_data.figures(entry, seed)
            ]
    for study in content.get("study", ()):
        if chosen := [table for table in study["table"] if table["name"] in wanted]:
            plan = simulated_tables.plan_of(study, chosen, replications or study["replications"], seed)
            compare = simulated_tables.comparer(
                study, study_of(plan, threads, executor, None, progress, quiet=True)
            )
            for table in chosen:
                figures += [
                    explained(figure, table.get("why", {}), content["reasons"]) for figure in compare(table)
                ]
    figures.sort(key=lambda figure: names.index(figure.table))
    return Reproduction(paper, content["title"], content["note"], seed, replications, tuple(figures))


def _place(name: str) -> tuple[float, ...]:
    if name == "text":
        return (math.inf,)
    roman = ("I", "II", "III", "IV", "V", "VI")
    return (roman.index(name),) if name in roman else tuple(map(int, name.split(".")))


def _named(name: str) -> str:
    return "In the text" if name == "text" else f"Table {name}"


def _agreeing(figures: Collection[Figure]) -> int:
    return sum(figure.agrees for figure in figures)


def _listing(figures: list[Figure], reasons: list[str]) -> Table:
    """Ours has one digit more than the printed number."""
    simulated, rows, above = any(not math.isnan(figure.se) for figure in figures), [], ""
    for figure in figures:
        places = 1 - round(math.log10(last_digit(figure.printed)))
        ours, se = (Printed("-" if math.isnan(x) else f"{x:.{places}f}") for x in (figure.ours, figure.se))
        verdict = "agrees" if figure.agrees else "DIFFERS"
        verdict += f" ({reasons.index(figure.reason) + 1})" if figure.reason else ""
        setting, above = "" if figure.setting == above else figure.setting, figure.setting
        rows.append([setting, figure.quantity, Printed(figure.printed), ours, *[se] * simulated, verdict])
    return PaperTable(["setting", "quantity", "printed", "ours", *["se"] * simulated, "verdict"], rows)
