"""The errors and warnings of gifam."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class GifamError(Exception):
    """The base of every error that gifam raises on purpose."""


class InputError(GifamError, ValueError):
    """An argument, an option or a file is wrong."""


class FormulaError(InputError):
    """A formula cannot be read, or does not declare a distribution."""


class DataError(InputError):
    """The data cannot be lifetimes, or cannot be read."""


class CompileError(GifamError, RuntimeError):
    """A model's kernel could not be built."""


class GifamWarning(UserWarning):
    """The base of every warning about a doubtful result."""


class AccuracyWarning(GifamWarning):
    """A number may have fewer correct digits than gifam promises."""


class ConvergenceWarning(GifamWarning):
    """A fit lies on a boundary or failed, or a sampler mixed poorly."""


def warn(message: str, category: type[GifamWarning] = GifamWarning) -> None:
    """Warn, and point at the first caller outside gifam."""
    package = os.path.dirname(__file__) + os.sep
    level = 2
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not one of `choices`, with the nearest one as a suggestion."""
    import difflib

    options = list(choices)
    near = difflib.get_close_matches(str(name).lower(), options, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(options)}.")


def choice(kind: str, name: object, choices: Iterable[str]) -> str:
    """`name` in lower case, if it is one of `choices`."""
    if isinstance(name, str) and name.strip().lower() in choices:
        return name.strip().lower()
    raise unknown(kind, name, choices)
