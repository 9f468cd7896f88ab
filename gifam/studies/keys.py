"""Checking the values that describe a study. Every error begins with the key that is at fault."""

import contextlib
import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from gifam.errors import InputError

Item = TypeVar("Item", bound=Hashable)


@contextlib.contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` before the message of an error that is raised inside."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise type(error)(message if message.startswith(f"{key} must") else f"{key}: {message}") from None


def is_list(value: Any) -> bool:
    """Whether `value` holds several values, as a list, a range or an array does."""
    single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not single


def entries(value: Any) -> list[Any]:
    """A list's items, or one value as a list. Nothing at all is refused."""
    items = list(value) if is_list(value) else [value]
    if not items:
        raise InputError("the list is empty.")
    return sorted(items, key=repr) if isinstance(value, set | frozenset) else items


def distinct(key: str, value: Any, read: Callable[[Any], Item]) -> tuple[Item, ...]:
    """What `read` makes of each entry. Two entries that mean the same are refused."""
    found: dict[Item, None] = {}
    with under(key):
        for entry in entries(value):
            item = read(entry)
            if item in found:
                raise InputError(f"{entry!r} is given twice.")
            found[item] = None
    return tuple(found)


def number_between(value: Any, name: str, low: float, high: float, wanted: str) -> float:
    """`value` as a float, if it lies strictly between `low` and `high`. `wanted` says so in words."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low < value < high:  # type: ignore[operator]
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return float(value)
