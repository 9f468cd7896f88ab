"""Verdicts and reports as plain text, as Markdown and as a table."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gifam.auditing.typeset import abbreviated, latex
from gifam.data.layout import Table

if TYPE_CHECKING:
    from gifam.auditing.verdict import AuditReport, Verdict

_WIDTH = 110
_EFFECTS = ("On the data", "as printed", "true")


def _line(text: str) -> str:
    """A user's text on one line, without the control characters that a terminal would obey."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&#~!])", r"\\\1", _line(text))


def _code(text: str) -> str:
    return f"`{_line(text).replace('`', ' ')}`"


def _figure(value: float | tuple[float, float]) -> str:
    if isinstance(value, tuple):
        return "none" if math.isnan(value[0]) else f"({value[0]:.5g}, {value[1]:.5g})"
    return "none" if math.isnan(value) else f"{value:.6g}"


def _about(verdict: "Verdict") -> str:
    return verdict.label or verdict.quantity


def _heading(verdict: "Verdict") -> str:
    return (f"({verdict.equation}) " if verdict.equation else "") + _about(verdict)


def _abbreviated(verdict: "Verdict") -> tuple[Any, list[tuple[Any, Any]]]:
    return abbreviated(verdict.expected, {name.partition("(")[0] for name in verdict.abbreviations})


def _details(verdict: "Verdict") -> list[tuple[str, str]]:
    details = [("Model", verdict.model), *([("About", verdict.quantity)] if verdict.label else [])]
    details.append(("Printed", verdict.formula))
    details += [("where", f"{name} = {formula}") for name, formula in verdict.abbreviations.items()]
    if verdict.correct is not True:
        short, parts = _abbreviated(verdict)
        details += [("True", str(short)), *(("where", f"{symbol} = {part}") for symbol, part in parts)]
    if verdict.slip:
        details.append(("Slip", verdict.slip))
    if verdict.witness is not None:
        details.append(("Witness", str(verdict.witness)))
    evidence = verdict._evidence[0].upper() + verdict._evidence[1:] + "."
    if verdict.kernel_error is not None:
        evidence += f" The compiled kernel is within {max(verdict.kernel_error, 1e-16):.0e} of the reference."
    return [*details, ("Evidence", evidence), *(("Note", note) for note in verdict.notes)]


def _effects(verdict: "Verdict") -> list[tuple[str, ...]]:
    return [(effect.name, _figure(effect.claimed), _figure(effect.expected)) for effect in verdict.effects]


def _columns(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    cells = [[_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def _wrapped(text: str, first: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, first, " " * len(first), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(_line(text))


def verdict_text(verdict: "Verdict") -> str:
    lines = [f"{_line(_heading(verdict))}: {verdict._word}"]
    lines += [_wrapped(text, f"  {name:<9} ") for name, text in _details(verdict)]
    if verdict.effects:
        lines += _columns([_EFFECTS, *_effects(verdict)], "  ")
    return "\n".join(lines)


def verdict_markdown(verdict: "Verdict") -> str:
    def marked(name: str, text: str) -> str:
        if name in ("Model", "About", "Printed", "True", "where"):
            return _code(text)
        return text if name == "Slip" else _escaped(text)  # a slip holds only parsed formulas, as code

    items = "\n".join(f"- **{name}:** {marked(name, text)}" for name, text in _details(verdict))
    blocks = [f"### {_escaped(_heading(verdict))}: {verdict._word}", items]
    if verdict.correct is not True:
        short, parts = _abbreviated(verdict)
        lines = [latex(short), *(f"{latex(symbol)} = {latex(part)}" for symbol, part in parts)]
        blocks.append("$$\n" + ",\\qquad\n".join(lines) + "\n$$")
    if verdict.effects:
        blocks.append(_markdown_table(_EFFECTS, [list(map(_escaped, row)) for row in _effects(verdict)]))
    return "\n\n".join(blocks)


def _tally(verdicts: Sequence["Verdict"]) -> str:
    words = [verdict._word for verdict in verdicts]
    return (
        f"{len(words)} claim{'s' * (len(words) != 1)}: {words.count('correct')} correct "
        f"({sum(verdict.proved for verdict in verdicts)} with a proof), {words.count('wrong')} wrong, "
        f"{words.count('undecided')} undecided."
    )


def _papers(report: "AuditReport") -> dict[str, list["Verdict"]]:
    papers: dict[str, list[Verdict]] = {}
    for verdict in report:
        papers.setdefault(verdict.paper, []).append(verdict)
    return papers


def _row(verdict: "Verdict") -> tuple[str, ...]:
    how = (
        "" if verdict.correct is None else "proof" if verdict.proved else "witness" if verdict.witness else ""
    )
    return verdict.equation, _about(verdict), verdict._word, how or f"{verdict.points} points"


def _needs_details(verdict: "Verdict") -> bool:
    return verdict.correct is not True


def _footnotes(verdicts: Sequence["Verdict"]) -> list[str]:
    return [f"{_heading(v)}: {note}" for v in verdicts if not _needs_details(v) for note in v.notes]


def _kernel_summary(report: "AuditReport") -> list[str]:
    errors = [verdict.kernel_error for verdict in report if verdict.kernel_error is not None]
    worst = max([*errors, 1e-16])
    return (
        [f"The compiled kernels are within {worst:.0e} of {len(errors)} reference values."] if errors else []
    )


def report_table(report: "AuditReport") -> Table:
    rows = [[_line(cell) for cell in (v.paper, *_row(v), v.slip or "")] for v in report]
    return Table(("paper", "equation", "claim", "verdict", "evidence", "slip"), rows)


def report_text(report: "AuditReport") -> str:
    blocks = []
    for title, verdicts in _papers(report).items():
        note = report.notes.get(title)
        blocks.append("\n".join([_line(title), "=" * len(_line(title)), *([_wrapped(note)] if note else [])]))
        rows = [(a, textwrap.shorten(b, 64, placeholder=" ..."), c, d) for a, b, c, d in map(_row, verdicts)]
        blocks.append("\n".join(_columns([("Equation", "Claim", "Verdict", "Evidence"), *rows])))
        if _footnotes(verdicts):
            blocks.append("\n".join(_wrapped(note, "* ") for note in _footnotes(verdicts)))
        blocks += map(verdict_text, filter(_needs_details, verdicts))
    return "\n\n".join([*blocks, "\n".join([*_kernel_summary(report), _tally(report.verdicts)])])


def report_markdown(report: "AuditReport") -> str:
    blocks = ["# Audit", " ".join([_tally(report.verdicts), *_kernel_summary(report)])]
    for title, verdicts in _papers(report).items():
        blocks.append(f"## {_escaped(title)}")
        if report.notes.get(title):
            blocks.append(_escaped(report.notes[title]))
        rows = [list(map(_escaped, _row(verdict))) for verdict in verdicts]
        blocks.append(_markdown_table(("Equation", "Claim", "Verdict", "Evidence"), rows))
        if _footnotes(verdicts):
            blocks.append("\n".join(f"- {_escaped(note)}" for note in _footnotes(verdicts)))
        blocks += map(verdict_markdown, filter(_needs_details, verdicts))
    return "\n\n".join(blocks) + "\n"
