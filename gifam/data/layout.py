"""A small table as aligned text, Markdown, LaTeX, CSV or HTML. Users' text stays text in each."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

FORMATS = ("text", "markdown", "latex", "csv")
# pdfLaTeX stops at these characters, which formulas often hold. Each maps to its spelling in mathematics.
_GREEK = {c: unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA") for c in "αβγδεζηθικλμνξπρστυφχψω"}
_SYMBOLS = {
    **{letter: f"\\{name.lower()}" for letter, name in _GREEK.items()},
    **{letter: f"\\{_GREEK[letter.lower()].title()}" for letter in "ΓΔΘΛΞΠΣΦΨΩ"},
    **{"\N{MINUS SIGN}": "-", "⋅": r"\cdot", "∙": r"\cdot", "\N{ASTERISK OPERATOR}": "*", "√": r"\surd"},
    **{"ϑ": r"\vartheta", "ϕ": r"\phi", "ϵ": r"\epsilon"},
}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"} | {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    **{character: f"${spelling}$" for character, spelling in _SYMBOLS.items()},
    **{character: "\\" + character for character in "&%$#_{}"},
}


def number(value: Any, digits: int = 7) -> str:
    """A cell as text. A number that does not exist is a dash."""
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.{digits}g}"
    return "" if value is None else str(value)


def escape_latex(text: str) -> str:
    """`text` as LaTeX prints it."""
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def escape_markdown(text: str) -> str:
    """`text` as Markdown shows it, on one line."""
    return re.sub(r"([\\`*|<>\[\]$~&]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9]))", r"\\\1", " ".join(text.split()))


def escape_csv(text: str) -> str:
    """`text` so that a spreadsheet does not run it as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


class Table(NamedTuple):
    """Cells are text, numbers or None. `digits` counts significant digits, for all columns or each."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    digits: int | Sequence[int] = 7

    def render(self, style: str = "text") -> str:
        """The table in one of FORMATS, or as "html"."""
        return str(getattr(self, f"as_{style}")())

    def cells(self, escape: Any = str) -> list[list[str]]:
        """The header and the rows as text."""
        digits = [self.digits] * len(self.header) if isinstance(self.digits, int) else self.digits
        return [
            [
                escape(cell) if isinstance(cell, str) else number(cell, d)
                for cell, d in zip(row, digits, strict=True)
            ]
            for row in (self.header, *self.rows)
        ]

    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and are set flush right."""
        return [any(isinstance(row[i], int | float) for row in self.rows) for i in range(len(self.header))]

    def padded(self, escape: Any = str) -> list[list[str]]:
        """`cells`, with each column of one width."""
        cells = self.cells(escape)
        layout = list(
            zip((max(map(len, column)) for column in zip(*cells, strict=True)), self.numeric(), strict=True)
        )
        return [
            [c.rjust(w) if right else c.ljust(w) for c, (w, right) in zip(row, layout, strict=True)]
            for row in cells
        ]

    def as_text(self) -> str:
        return "\n".join("  ".join(row).rstrip() for row in self.padded())

    def as_markdown(self) -> str:
        header, *rows = self.padded(escape_markdown)
        rule = [
            "-" * max(len(cell) - 1, 2) + "-:"[right]
            for cell, right in zip(header, self.numeric(), strict=True)
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))

    def as_latex(self) -> str:
        header, *rows = (" & ".join(row) + r" \\" for row in self.padded(escape_latex))
        columns = "".join("lr"[right] for right in self.numeric())
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
        ]
        return "\n".join(lines)

    def as_csv(self) -> str:
        import csv
        import io

        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [escape_csv(cell) if isinstance(cell, str) else None if cell != cell else cell for cell in row]
            for row in (self.header, *self.rows)
        )
        return text.getvalue().removesuffix("\n")

    def as_html(self) -> str:
        from html import escape

        header, *rows = self.cells(escape)
        head = "".join(f"<th>{cell}</th>" for cell in header)
        body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
