"""The look that all plots share: colours, line styles, labels and the axes to draw on."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gifam.errors import InputError
from gifam.models.spelling import GREEK

# Okabe and Ito's colours, which readers with colour blindness can tell apart. The dashes do so in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", (0, (5, 1.6)), (0, (5, 1.4, 1, 1.4)), (0, (1, 1.3)), (0, (8, 1.6)), (0, (3, 1, 1, 1, 1, 1)))
INK = "#262626"  # data
GUIDE: dict[str, Any] = {"color": "#8C8C8C", "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 1}
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}  # an interval, in its curve's colour
BARS: dict[str, Any] = {"facecolor": "#D9D9D9", "edgecolor": "white", "linewidth": 0.6}

_SINGLE, _PANEL = (4.8, 3.4), (3.4, 2.7)  # inches
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.labelsize": 9.5,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 6),
    "legend.fontsize": 8.5,
    "legend.title_fontsize": 8.5,
    "lines.linewidth": 1.6,
}
_LETTERS = {spelled: letter for letter, spelled in GREEK.items()} | {"lam": "λ"}


def line(index: int) -> dict[str, Any]:
    """The colour and dashes of the curve with this number, as arguments of `Axes.plot`."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def literal(text: object) -> str:
    """A user's text as a label: Matplotlib would read $...$ as mathematics, and hide a leading underscore."""
    return re.sub("^_", "\u200b_", str(text).replace("$", r"\$"))


def symbol(name: str) -> str:
    """A parameter or a target as a label: lam is an italic lambda, and theta1 has a subscript."""
    parts = re.fullmatch(r"([A-Za-z]+?)_?([0-9]*)", name)
    if parts is None or (len(parts[1]) > 1 and parts[1] not in _LETTERS):
        return literal(name)
    return f"${_LETTERS.get(parts[1], parts[1])}{f'_{{{parts[2]}}}' if parts[2] else ''}$"


def legend(ax: Axes, **settings: Any) -> None:
    """A legend without a frame, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "handlelength": 2.4, "loc": "best", **settings})


def log_axis(ax: Axes, which: str) -> None:
    """Make the axis "x" or "y" logarithmic, with plain numbers where it is short. Set its limits first."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high) - np.log10(low)
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 2.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if decades < 2.5 or (low > 1e-4 and high < 1e6):
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _plain_number(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def _plain_number(value: float) -> str:
    digits, _, power = f"{value:g}".partition("e")
    return rf"${digits}\times10^{{{int(power)}}}$" if power else digits


class Canvas:
    """The axes of one plot: the caller's, which keep their own style, or those of a new figure in gifam's."""

    def __init__(self, ax: Any, *, pyplot: bool) -> None:
        self._given = None if ax is None else list(np.ravel(np.array(ax, dtype=object)))
        if self._given is not None and not all(isinstance(one, Axes) for one in self._given):
            raise InputError(f"ax must be a Matplotlib Axes, or one for each panel, not {type(ax).__name__}.")
        self._pyplot, self._stack = pyplot, contextlib.ExitStack()
        self.drawn: Any = ax

    def __enter__(self) -> "Canvas":
        if self._given is None:
            # Not rc_context: it would also undo what a notebook's back end sets when it first starts.
            self._stack.callback(matplotlib.rcParams.update, {k: matplotlib.rcParams[k] for k in _SETTINGS})
            matplotlib.rcParams.update(_SETTINGS)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    @property
    def room(self) -> int | None:
        """The number of axes that the caller gave, or None if there can be any number."""
        return None if self._given is None else len(self._given)

    def axes(self) -> Axes:
        """The axes of a plot with one panel."""
        return self.panels(1)[0]

    def panels(self, count: int, columns: int | None = None) -> list[Axes]:
        """The axes of a plot with `count` panels, row by row. Call this or `axes` once."""
        if self._given is not None:
            if len(self._given) != count:
                raise InputError(
                    f"This plot has {count} panel{'s' * (count != 1)}, but ax holds {len(self._given)}. "
                    "Give one Axes for each panel, or leave ax out."
                )
            return self._given
        columns = min(count, columns or (2 if count == 4 else 3))
        rows = -(-count // columns)
        size = _SINGLE if count == 1 else (_PANEL[0] * columns, _PANEL[1] * rows)
        figure = self._stack.enter_context(self._figure(size))
        panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        for ax in panels:  # ticks are made when the figure is shown, after the settings have been put back
            ax.tick_params(labelsize=8.5, width=0.7, length=3)
            ax.tick_params(which="minor", width=0.5, length=1.8)
        self.drawn = panels[0] if count == 1 else np.array(panels, dtype=object)
        return panels

    @contextlib.contextmanager
    def _figure(self, size: tuple[float, float]) -> Iterator[Figure]:
        if not self._pyplot:
            yield Figure(figsize=size, layout="constrained")
            return
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, dpi=130, layout="constrained")
        try:
            yield figure
        except BaseException:  # or a notebook would show an empty figure under the error
            pyplot.close(figure)
            raise
