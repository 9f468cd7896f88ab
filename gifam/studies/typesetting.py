"""A study's figures as the tables of a paper: one for each target's estimates, and one for its intervals."""

import html
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from gifam.data.layout import Table, escape_latex, escape_markdown
from gifam.errors import choice
from gifam.models.spelling import GREEK
from gifam.studies.keys import distinct

if TYPE_CHECKING:
    from gifam.studies.result import Study

MEASURES = ("mean", "bias", "variance", "mse", "coverage", "length")
_LETTERS = {name: name for name in GREEK.values() if name != "omicron" and name.islower()} | {"lam": "lambda"}

Figure = tuple[float, float]
Grid = dict[tuple[Any, ...], dict[str, Figure]]


class Printed(str):
    """A number that has been rounded for print."""


class PaperTable(Table):
    """A table whose `Printed` cells are set as numbers, and whose Greek names are letters in LaTeX."""

    def numeric(self) -> list[bool]:
        return [any(isinstance(cell, Printed) for cell in column) for column in zip(*self.rows, strict=True)]

    def cells(self, escape: Any = str) -> list[list[str]]:
        return super().cells(_latex if escape is escape_latex else escape)


def _latex(text: str) -> str:
    if isinstance(text, Printed):
        powers = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text).replace("inf", r"\infty")
        return re.sub(r"[^ ()]*[\d\\][^ ()]*", lambda number: f"${number[0]}$", powers)
    name = re.fullmatch(r"([a-z]+)(\d*)", text)
    if name and name[1] in _LETTERS:
        return rf"$\{_LETTERS[name[1]]}{f'_{{{name[2]}}}' if name[2] else ''}$"
    return escape_latex(text)


def chosen_measures(measures: Sequence[str] | None) -> tuple[str, ...]:
    """The measures to show, in the order given."""
    if measures is None:
        return MEASURES
    return distinct("measures", measures, lambda name: choice("measure", name, (*MEASURES, "failed")))


def document(study: "Study", style: str, measures: Sequence[str] | None = None) -> str:
    """All the tables, as "text", "markdown", "latex" or "html"."""
    models = " against ".join(dict.fromkeys(model["name"] for model in study._settings["models"]))
    title = study._settings["title"] or f"Monte Carlo study of {models}"
    source = (
        f"{study.replications:,} replications a cell, seed {study.seed}, gifam {study.version}. "
        "Monte Carlo standard errors are in brackets."
    )
    notes = [source, *filter(None, [study._omissions()])]
    return set_out(style, title, notes, list(_tables(study, chosen_measures(measures))))


def set_out(style: str, title: str, notes: Sequence[str], tables: Sequence[tuple[str, Table]]) -> str:
    """A title, some notes and tables with their captions. In LaTeX each caption carries the notes."""
    if style == "latex":
        floats = [
            "\\begin{table}\n\\centering\\small\n"
            f"\\caption{{{escape_latex(' '.join([f'{title}.', f'{caption}.', *notes]))}}}\n"
            f"{table.render(style)}\n\\end{{table}}"
            for caption, table in tables
        ]
        return "\n\n\\clearpage\n".join("\n\n".join(floats[i : i + 12]) for i in range(0, len(floats), 12))
    if style == "html":
        body = (f"<p><b>{html.escape(caption)}</b></p>{table.render(style)}" for caption, table in tables)
        return f"<p>{'<br>'.join(map(html.escape, [title, *notes]))}</p>{''.join(body)}"
    if style == "markdown":
        parts = [f"## {escape_markdown(title)}", *map(escape_markdown, notes)]
        parts += [f"**{escape_markdown(caption)}**\n\n{table.render(style)}" for caption, table in tables]
    else:
        parts = ["\n".join([title, *notes]), *(f"{caption}\n{table.render()}" for caption, table in tables)]
    return "\n\n".join(parts)


def _tables(study: "Study", measures: tuple[str, ...]) -> Iterator[tuple[str, Table]]:
    grids: dict[tuple[str, float | None], Grid] = defaultdict(dict)
    for cell, slot, figures in study._entries():
        labels = (*study._cells[cell], slot.method)
        if slot.interval is None:
            left_out = figures["failed"]
        else:
            labels = (*labels, slot.interval)
        shown = {name: figures[name] for name in measures if name in figures and name != "failed"}
        if shown or (slot.interval is None and "failed" in measures):
            grids[slot.target, slot.level][labels] = {**shown, "failed": figures.get("failed", left_out)}
    for (target, level), grid in sorted(grids.items(), key=lambda item: item[0][1] is not None):
        caption = f"Estimates of {target}" if level is None else f"{100 * level:.10g}% intervals for {target}"
        labels = (*study._columns, "method", *["interval"] * (level is not None))
        yield caption, _table(labels, grid, len(study._settings["params"][0]))


def _table(labels: tuple[str, ...], grid: Grid, parameters: int) -> Table:
    """A label that repeats the row above is left blank. The true parameters count as one label."""
    names = list(next(iter(grid.values())))
    if len(names) > 1 and not any(figures["failed"][0] for figures in grid.values()):
        names.remove("failed")
    columns = [
        printed([figures[name] for figures in grid.values()], count=name == "failed") for name in names
    ]
    rows, above = [], (None,) * len(labels)
    for key, *cells in zip(grid, *columns, strict=True):
        same = next(i for i, (a, b) in enumerate(zip(key, above, strict=True)) if a != b)
        same = same if same >= parameters else 0
        texts = [label if isinstance(label, str) else Printed(f"{label:.10g}") for label in key]
        rows.append([*[""] * same, *texts[same:], *cells])
        above = key
    return PaperTable([*labels, *(name.replace("mse", "MSE") for name in names)], rows)


def printed(figures: Sequence[Figure], *, count: bool = False) -> list[Printed]:
    """A column of "value (error)", all to the decimal place at which a typical error has two digits."""
    if count:
        return [Printed(f"{value:.0f}") for value, _ in figures]
    errors = [error for _, error in figures if 0 < error < math.inf]
    common = decimals(statistics.median_low(errors)) if errors else 4
    return [with_error(*figure, common) for figure in figures]


def decimals(error: float) -> int:
    """The decimal places that show two digits of `error`."""
    return 1 - math.floor(math.log10(error))


def with_error(value: float, error: float, places: int) -> Printed:
    """A figure to `places` decimals, or to more where its error would otherwise read as 0."""
    if not math.isfinite(value):
        return Printed("-" if math.isnan(value) else value)
    places = max(places, decimals(error) - 1 if 0 < error < math.inf else 0, 0)
    if places > 8 or abs(value) >= 1e7:
        texts = f"{value:.3e}", f"{error:.1e}"
    else:
        texts = f"{value:z.{places}f}", f"{error:.{places}f}"
    return Printed(f"{texts[0]} ({texts[1] if math.isfinite(error) else '-'})")
