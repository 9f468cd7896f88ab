"""Taking checked values out of a saved file. An error names the file and the field."""

import contextlib
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError

_NOT_FINITE = {None: math.nan, "inf": math.inf, "-inf": -math.inf}


class Fields(NamedTuple):
    """One JSON object, whose numbers are all floats. `place` is its path in the file, ending in a dot."""

    content: dict[str, Any]
    file: str
    place: str = ""

    def has(self, key: str) -> bool:
        """Whether the field is there, and not null."""
        return self.content.get(key) is not None

    def fault(self, key: str, what: str) -> InputError:
        """The error for a field that is wrong."""
        return InputError(f"{self.file} is damaged: {self.place}{key} {what}.")

    @contextlib.contextmanager
    def building(self) -> Iterator[None]:
        """Add the file and the place to the errors of the constructors that are called inside."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.file}, {self.place.removesuffix('.')}: {error}") from None

    def part(self, key: str) -> "Fields":
        """The object inside."""
        return Fields(self._of_type(key, dict, "an object in braces"), self.file, f"{self.place}{key}.")

    def flag(self, key: str) -> bool:
        return bool(self._of_type(key, bool, "true or false"))

    def text(self, key: str, choices: Collection[str] | None = None) -> str:
        text = str(self._of_type(key, str, "text"))
        if choices is not None and text not in choices:
            raise self.fault(key, f"must be one of {', '.join(map(repr, choices))}, not {text!r:.60}")
        return text

    def texts(self, key: str) -> tuple[str, ...]:
        items = self._of_type(key, list, "a list of names")
        if not all(isinstance(item, str) for item in items):
            raise self.fault(key, "must be a list of names")
        return tuple(items)

    def number(self, key: str) -> float:
        """A number, where null is NaN and "inf" and "-inf" are the infinities."""
        return self._float(key, self._of_type(key, object, ""))

    def numbers(self, key: str) -> Floats:
        return self._floats(key, self._of_type(key, list, "a list of numbers"))

    def matrix(self, key: str, size: int) -> Floats:
        wanted = f"{size} rows of {size} numbers"
        rows = self._of_type(key, list, wanted)
        if len(rows) != size or not all(isinstance(row, list) and len(row) == size for row in rows):
            raise self.fault(key, f"must be {wanted}")
        return np.array([self._floats(key, row) for row in rows]).reshape(size, size)

    def _floats(self, key: str, items: list[Any]) -> Floats:
        return np.array([item if type(item) is float else self._float(key, item) for item in items])

    def _float(self, key: str, item: Any) -> float:
        if isinstance(item, float):
            return item
        if isinstance(item, str | None) and item in _NOT_FINITE:
            return _NOT_FINITE[item]
        raise self.fault(key, f"holds {item!r:.60} where a number belongs")

    def _of_type(self, key: str, kind: type, wanted: str) -> Any:
        if key not in self.content:
            raise self.fault(key, "is missing")
        if not isinstance(self.content[key], kind):
            raise self.fault(key, f"must be {wanted}")
        return self.content[key]
