"""Cutting a formula into numbers, names and operators."""

import re
import unicodedata
from typing import NamedTuple

from .declaration import GREEK, DeclarationError

_SAME_AS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗∙", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’", "'"),
    "ˆ": "^",
}
_SUPERSCRIPT = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
       | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
       | (?P<name>(?:[A-Za-z][A-Za-z0-9_]*|[{"".join(GREEK)}](?:_[A-Za-z0-9]+|[0-9]*))(?:'+(?=\())?)
       | (?P<superscript>⁻?[{_SUPERSCRIPT[:-1]}]+)
       | (?P<operator>\*\*|[-+*/^(),\[\]{{}}√])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    """`kind` is "number", "name", "operator" or "end"; `start` and `stop` index the formula."""

    kind: str
    text: str
    start: int
    stop: int


def fault(formula: str, position: int, message: str) -> DeclarationError:
    """An error that shows the formula with a caret under `position`."""
    first = max(0, position - 60)
    shown = "".join(c if c.isprintable() else " " for c in formula[first : position + 40])
    return DeclarationError(f"{message} (column {position + 1})\n  {shown}\n  {' ' * (position - first)}^")


def _plain(character: str) -> str:
    """One character for one, so that positions still hold: mathematical italics, subscripts, dashes."""
    if character in _SAME_AS or character in _SUPERSCRIPT:
        return _SAME_AS.get(character, character)
    if unicodedata.category(character) == "Cf":
        return " "
    if unicodedata.decomposition(character).startswith("<super>"):
        return character  # folding a raised letter would turn a power into a product
    folded = unicodedata.normalize("NFKC", character)
    return folded if len(folded) == 1 else character


def tokenize(formula: str) -> list[Token]:
    """The tokens of `formula`, closed by an "end" token."""
    text = "".join(map(_plain, formula))
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise fault(formula, position, _stray(text[position]))
        kind, word, span = str(match.lastgroup), match[0], match.span()
        if kind == "superscript":
            digits = word.translate(str.maketrans(_SUPERSCRIPT, "0123456789-"))
            tokens += [Token("operator", "^", *span), Token("number", digits, *span)]
        elif kind != "space":
            word = "^" if word == "**" else GREEK.get(word[0], word[0]) + word[1:]
            tokens.append(Token(kind, word, *span))
        position = match.end()
    return [*tokens, Token("end", "", len(text), len(text))]


def _stray(character: str) -> str:
    if character == "=":
        return "Unexpected '=': give only the right-hand side of the formula"
    if character == "\\":
        return "Unexpected '\\': write the formula as plain text, such as 1 - exp(-y^2), not as LaTeX"
    if character in "_.:;'\"@#<>!&|%`$":
        return f"Unexpected {character!r}: a formula is mathematics, and Python code is not allowed in it"
    return f"Unexpected character {character!r}"
