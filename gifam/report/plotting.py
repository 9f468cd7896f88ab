"""`plot`: finding the drawing for a result. Matplotlib is imported only when something is drawn."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from gifam.data.extras import require
from gifam.errors import InputError, choice, unknown

# The name of a result's class, and the module of this package that draws it. Such a module has a table KINDS
# of functions `(result, canvas, *, options...)`, whose first entry is the default. `canvas` is a
# `style.Canvas`. A list or a mapping of results is "several" and the name of their class.
_DRAWN_BY = {
    "Fit": "fits",
    "several Fit": "overlays",
    "Comparison": "overlays",
    "StressStrength": "stress_strength",
    "Posterior": "posterior",
    "Study": "study",
    "Distribution": "distributions",
    "several Distribution": "distributions",
}


def plot(result: Any, kind: str | None = None, ax: Any = None, **options: Any) -> Any:
    """Draw a result with Matplotlib, and return the Axes, or an array of them for a plot with panels.

    Parameters
    ----------
    result
        A fit, a list or a mapping of fits, the table of `compare`, a distribution or a list of them, a
        posterior, a stress-strength fit or a study.
    kind : str, optional
        For a fit: "cdf" (the default), "pdf", "reliability", "hazard", "cumhazard", "pp", "qq", "contour",
        "profile" or "summary". An unknown kind lists those of the result.
    ax : matplotlib.axes.Axes, optional
        Where to draw; one for each panel if there are several. By default a new figure is made.
    **options
        Those of the kind, such as `level` for a confidence band and `scale` for the time axis.

    Examples
    --------
    >>> import gifam
    >>> ax = plot(gifam.fit("gied", gifam.dataset("bearings")), "reliability", level=0.9)
    >>> ax.get_ylabel()
    'Reliability'
    """
    return draw(result, kind, ax, options)


def draw(result: Any, kind: str | None, ax: Any, options: Mapping[str, Any], *, pyplot: bool = True) -> Any:
    """`plot`. Without `pyplot` a new figure belongs to no window, so that it needs no display."""
    require_matplotlib()
    from gifam.report.style import Canvas

    drawing = _drawing(_class_name(result), kind)
    accepted = [p.name for p in inspect.signature(drawing).parameters.values() if p.kind is p.KEYWORD_ONLY]
    for name in options:
        if name not in accepted:
            raise unknown("option of this plot:", name, accepted or ["(it has none)"])
    with Canvas(ax, pyplot=pyplot) as canvas:
        drawing(result, canvas, **options)
    return canvas.drawn


def check_kind(class_name: str, kind: str | None) -> None:
    """Refuse a kind of plot that results of this class do not have, before there is a result."""
    require_matplotlib()
    _drawing(class_name, kind)


def require_matplotlib() -> None:
    """Say how to get Matplotlib, if it is missing."""
    require("matplotlib", "A plot")


def _drawing(class_name: str, kind: str | None) -> Callable[..., None]:
    kinds: dict[str, Callable[..., None]] = import_module(f"gifam.report.{_DRAWN_BY[class_name]}").KINDS
    if kind is None:
        return next(iter(kinds.values()))
    spelled = kind.lower().replace("p-p", "pp").replace("q-q", "qq") if isinstance(kind, str) else kind
    synonyms = {"density": "pdf", "sf": "reliability", "survival": "reliability"}
    if isinstance(spelled, str) and spelled not in kinds and synonyms.get(spelled) in kinds:
        spelled = synonyms[spelled]
    return kinds[choice("kind of plot", spelled, kinds)]


def _class_name(result: Any) -> str:
    if not isinstance(result, list | tuple | Mapping):
        name = _own_class(result)
        if name is not None:
            return name
        found = type(result).__name__
    else:
        items = list(result.values() if isinstance(result, Mapping) else result)
        names = {f"several {_own_class(item)}" for item in items}
        if len(names) == 1 and names <= _DRAWN_BY.keys():
            return names.pop()
        held = " and ".join(sorted({type(item).__name__ for item in items})) or "nothing"
        found = f"a {type(result).__name__} of {held}"
    raise InputError(
        f"Cannot plot {found}. Give a result of gifam: a fit, a list of fits, the table of compare, "
        "a distribution such as gifam.model('gied')(alpha=2, lam=1), a posterior or a study."
    )


def _own_class(result: Any) -> str | None:
    names = (cls.__name__ for cls in type(result).__mro__ if cls.__module__.startswith("gifam."))
    return next((name for name in names if name in _DRAWN_BY), None)
