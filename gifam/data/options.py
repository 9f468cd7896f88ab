"""The options of `read`, and how a message names one."""

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gifam.errors import InputError, choice

ROLES = ("column", "upper", "status", "counts", "entry", "removals")
_SPELT_OUT = {
    "comma": ",",
    "point": ".",
    "dot": ".",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
}


class Options(NamedTuple):
    """The checked options. `columns` maps a role to a column's name, or to its position from 1."""

    columns: dict[str, str]
    failed: tuple[str, ...]
    ignore: tuple[str, ...]
    where: dict[str, str]
    skip_missing: bool
    layout: str | None
    header: int | None
    sheet: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    wanted: str | None = None  # a word that picks one of several columns of times, such as "stress"


def checked_options(given: Mapping[str, Any]) -> Options:
    """The keyword arguments of `read` as `Options`. One that is None was not given."""
    given = {name: value for name, value in given.items() if value is not None}
    if "lower" in given:
        if "column" in given or "upper" not in given:
            raise InputError(
                f"Give {option('lower')} together with {option('upper')}, in place of the column."
            )
        given["column"] = given["lower"]
    header, where = given.get("header"), given.get("where", {})
    if header is not None and not (isinstance(header, numbers.Integral) and int(header) >= 0):
        raise InputError(
            f"{option('header')} is the line of the column names, or 0 for none, not {header!r}."
        )
    if not isinstance(where, Mapping):
        raise InputError(f"where maps columns to values, as in where={{'group': 'A'}}; it is not {where!r}.")
    decimal, delimiter = _character(given, "decimal"), _character(given, "delimiter")
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} must be '.' or ',', not {decimal!r}.")
    return Options(
        columns={role: str(given[role]) for role in ROLES if role in given},
        failed=_texts(given.get("failed", ())),
        ignore=_texts(given.get("ignore", ())),
        where={str(column): str(value) for column, value in where.items()},
        skip_missing=choice("value of missing", given.get("missing", "error"), ("error", "skip")) == "skip",
        layout=choice("layout", given["layout"], ("table", "list")) if "layout" in given else None,
        header=None if header is None else int(header),
        sheet=str(given["sheet"]) if "sheet" in given else None,
        decimal=decimal,
        delimiter=delimiter,
        encoding=str(given["encoding"]) if "encoding" in given else None,
    )


def _texts(values: object) -> tuple[str, ...]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return (str(values),)


def _character(given: Mapping[str, Any], name: str) -> str | None:
    if name not in given:
        return None
    character = _SPELT_OUT.get(str(given[name]).lower(), str(given[name]))
    if len(character) != 1 or character.isalnum() or character in '"\r\n\0':
        raise InputError(
            f"{option(name)} must be one punctuation mark, 'tab' or 'space', not {given[name]!r}."
        )
    return character


def option(name: str, value: str | int | None = None) -> str:
    """An option as Python spells it, then as the command line does.

    >>> print(option("decimal", ","))
    decimal=',' (--decimal ,)
    """
    if value is None:
        return f"{name}= (--{name})"
    word = value if re.fullmatch(r"[\w.,]+", str(value)) else repr(value)
    return f"{name}={value!r} (--{name} {word})"


def quoted(text: str, limit: int = 40) -> str:
    """A user's text for a message: on one line, and short."""
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def listed(items: Iterable[str], limit: int = 8) -> str:
    """The first few of `items`, for a message."""
    items = list(items)
    return ", ".join(items[:limit]) + (f" and {len(items) - limit} more" if len(items) > limit else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count} {noun}{'s' * (count != 1)}"
