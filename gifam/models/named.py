"""Values by parameter name."""

from collections.abc import Collection
from typing import Any, NoReturn, TypeVar

from gifam.derive.declaration import spelled_out

Value = TypeVar("Value")
_OTHER_SPELLING = {"lam": "lambda", "lambda": "lam", "lambda_": "lambda"}


def resolve(name: object, names: Collection[str]) -> str | None:
    """The one of `names` that `name` means: θ is theta, and lam and lambda stand for each other."""
    if not isinstance(name, str):
        return None
    plain = name if name in names else spelled_out(name)
    return next((option for option in (plain, _OTHER_SPELLING.get(plain)) if option in names), None)


class Named(dict[str, Value]):
    """A dict that cannot be changed, and that knows other spellings of its keys."""

    def __missing__(self, name: str) -> Value:
        resolved = resolve(name, self)
        if resolved is None:
            raise KeyError(f"{name!r} is not one of: {', '.join(self)}")
        return self[resolved]

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Take a copy with dict(...).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Named, (dict(self),)
