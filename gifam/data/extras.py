"""The libraries that only an extra installs."""

from importlib import import_module
from typing import Any

from gifam.errors import InputError

# The extra that brings each module, and the package to install without it.
_EXTRAS = {
    "matplotlib": ("plot", "matplotlib"),
    "openpyxl": ("excel", "openpyxl"),
    "arviz": ("arviz", "arviz"),
    "distributed": ("dask", '"dask[distributed]"'),
}


class MissingExtraError(InputError, ImportError):
    """A feature needs an extra that is not installed."""


def require(module: str, feature: str) -> Any:
    """The module, or an error that says how to install it for `feature`."""
    try:
        return import_module(module)
    except ImportError:
        extra, package = _EXTRAS[module]
        raise MissingExtraError(
            f"{feature} needs gifam's extra {extra!r}. "
            f'Run pip install ".[{extra}]" in the source folder, or pip install {package}.'
        ) from None
