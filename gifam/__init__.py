"""Lifetime distributions from one formula.

The names in `__all__` are the public interface. Every submodule is private.

>>> import gifam
>>> fit = gifam.fit("gird", gifam.dataset("bearings"))
>>> round(fit.params["alpha"], 6)
1.037783
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gifam.version import VERSION as _VERSION

__version__ = _VERSION

# Each name is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "errors": (
        "AccuracyWarning",
        "CompileError",
        "ConvergenceWarning",
        "DataError",
        "FormulaError",
        "GifamError",
        "GifamWarning",
        "InputError",
    ),
    "data.datasets": ("dataset", "list_datasets"),
    "data.reading": ("read",),
    "data.sample": ("Sample",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if _TYPE_CHECKING:
    from gifam.data.datasets import dataset as dataset
    from gifam.data.datasets import list_datasets as list_datasets
    from gifam.data.reading import read as read
    from gifam.data.sample import Sample as Sample
    from gifam.errors import AccuracyWarning as AccuracyWarning
    from gifam.errors import CompileError as CompileError
    from gifam.errors import ConvergenceWarning as ConvergenceWarning
    from gifam.errors import DataError as DataError
    from gifam.errors import FormulaError as FormulaError
    from gifam.errors import GifamError as GifamError
    from gifam.errors import GifamWarning as GifamWarning
    from gifam.errors import InputError as InputError
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'gifam' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"gifam.{_HOME_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
