"""Plots of a Monte Carlo study: one measure against the sample size, with a panel for each target."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from gifam.errors import InputError, unknown
from gifam.report import style
from gifam.report.style import Canvas
from gifam.studies.result import Study

_MARKERS = "os^DvP*X"
_LABELS = {"mse": "MSE", "length": "Mean length", "failed": "Replications left out"}
_LOGARITHMIC = ("mse", "variance", "length")
_MOST_CURVES, _MOST_PANELS = 6, 24

Panel = tuple[str, tuple[Any, ...]]  # a target, and the true parameters if they have a panel of their own
Curves = dict[tuple[str, ...], list[tuple[tuple[int, ...], float, float]]]


def _drawing(measure: str) -> Callable[..., None]:
    def draw(study: Study, canvas: Canvas, *, target: str | None = None, level: float | None = None) -> None:
        """`target` and `level` keep only those. The bars reach two Monte Carlo standard errors each way."""
        rows = _chosen(study, measure, target, level)
        panels = _panels(study, rows, canvas.room)
        targets = len({name for name, _ in panels})
        axes = canvas.panels(len(panels), targets if 1 < targets < len(panels) and targets <= 4 else None)
        names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
        varying = [len(set(parts)) > 1 for parts in zip(*names, strict=True)]
        labels = {n: ", ".join(p for p, shown in zip(n, varying, strict=True) if shown and p) for n in names}
        for ax, ((name, point), curves) in zip(axes, panels.items(), strict=True):
            for nominal in {"coverage": {row["level"] for row in rows}, "bias": {0}}.get(measure, ()):
                ax.axhline(nominal, **style.GUIDE)
            _panel(ax, curves, labels, measure)
            lost = _most_left_out(study, name, point) if measure != "failed" else 0
            lines = [
                style.symbol(name),
                (values := _point(study, point)) and f"when {values}",
                f"(up to {float(f'{100 * lost:.2g}'):g}% of fits left out)" if lost else "",
            ]
            ax.set_title("\n".join(filter(None, lines)))
        _legend(axes, own_figure=canvas.room is None)

    return draw


def _chosen(study: Study, measure: str, target: str | None, level: float | None) -> list[dict[str, Any]]:
    rows = [
        {**slot._asdict(), "cell": study._cells[cell], "figure": figures[measure]}
        for cell, slot, figures in study._entries()
        if measure in figures and (measure != "failed" or slot.interval is None)
    ]
    if not rows:
        raise InputError(f"The study has no intervals, so there is no {measure} to plot.")
    if target is not None and target not in study._settings["targets"]:
        raise unknown("target of this study:", target, study._settings["targets"])
    if level is not None and level not in study._settings["levels"]:
        raise unknown("level of this study:", level, map(str, study._settings["levels"]))
    rows = [
        row
        for row in rows
        if target in (None, row["target"]) and (level is None or row["level"] in (None, level))
    ]
    if not rows:
        raise InputError(f"The study has no intervals for {target}.")
    return rows


def _panels(study: Study, rows: list[dict[str, Any]], room: int | None) -> dict[Panel, Curves]:
    """Each target's curves. Where they would be too many, each set of true parameters has its own panels."""
    size, samples = len(study._settings["params"][0]), len(study._settings["models"])

    def grouped(by_target: bool, by_point: bool) -> dict[Panel, Curves]:
        panels: dict[Panel, Curves] = defaultdict(lambda: defaultdict(list))
        for row in rows:
            point, sizes, scheme = (
                row["cell"][:size],
                row["cell"][size : size + samples],
                row["cell"][size + samples :],
            )
            name = (
                "" if by_target else style.symbol(row["target"]),
                "" if by_point else _point(study, point),
                *map(style.literal, (*scheme, row["method"], row["interval"] or "")),
                f"{100 * row['level']:g}%" if row["level"] else "",
            )
            panels[row["target"] * by_target, point * by_point][name].append((sizes, *row["figure"]))
        return panels

    together, apart = grouped(True, False), grouped(True, True)
    if room is not None:
        return next((p for p in (together, apart, grouped(False, False)) if len(p) == room), together)
    crowded = max(map(len, together.values())) > _MOST_CURVES
    return apart if crowded and len(apart) <= _MOST_PANELS else together


def _point(study: Study, point: tuple[Any, ...]) -> str:
    """The true parameters that vary in the study."""
    points = study._settings["params"]
    return ", ".join(
        f"{style.symbol(name)} = {value:g}"
        for name, value in zip(points[0], point, strict=False)
        if any(other[name] != value for other in points)
    )


def _most_left_out(study: Study, target: str, point: tuple[Any, ...]) -> float:
    """The largest share of a cell's replications that a panel's figures do without."""
    failures = study.failures
    shown = (failures["target"] == target) | (not target)
    if point:
        shown &= (failures.iloc[:, : len(point)] == list(point)).all(axis=1)
    return float(1 - failures["used"][shown].min() / study.replications)


def _panel(ax: Axes, curves: Curves, labels: dict[tuple[str, ...], str], measure: str) -> None:
    sizes = sorted(
        {point[0] for points in curves.values() for point in points}, key=lambda pair: (sum(pair), pair)
    )
    pairs = len(sizes[0]) > 1
    places = {size: index if pairs else size[0] for index, size in enumerate(sizes)}
    shown = []
    for name, points in curves.items():
        index = list(labels).index(name)
        x, y, error = np.array(sorted((places[size], value, error) for size, value, error in points)).T
        y = np.where(np.isfinite(y), y, np.nan)
        look = {
            **style.line(index),
            "marker": _MARKERS[index % len(_MARKERS)],
            "markersize": 3.5,
            "linewidth": 1.2,
        }
        ax.plot(x, y, label=labels[name], **look)
        ax.errorbar(
            x, y, 2 * np.nan_to_num(error, posinf=0), fmt="none", ecolor=look["color"], elinewidth=0.7
        )
        shown += y[~np.isnan(y)].tolist()
    if measure in _LOGARITHMIC and shown and min(shown) > 0:
        ax.set_ylim(min(shown) / 1.3, max(shown) * 1.3)
        style.log_axis(ax, "y")
    if not pairs and sizes[-1][0] >= 4 * sizes[0][0]:
        ax.set_xscale("log")
    ticks = sizes[:: -(-len(sizes) // 8)]
    ax.set_xticks([places[size] for size in ticks], [", ".join(map(str, size)) for size in ticks])
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.set(
        xlabel="Sample sizes $n$, $m$" if pairs else "Sample size $n$",
        ylabel=_LABELS.get(measure, measure.title()),
    )


def _legend(axes: list[Axes], *, own_figure: bool) -> None:
    if len(axes) == 1 or not own_figure:
        for ax in axes:
            style.legend(ax)
        return
    lines = {label: line for ax in axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if lines:
        figure: Any = axes[0].figure
        columns = int(np.clip(figure.get_figwidth() / (0.7 + 0.06 * max(map(len, lines))), 1, len(lines)))
        figure.legend(
            lines.values(), lines, loc="outside lower center", ncols=columns, frameon=False, handlelength=2.8
        )


KINDS = {name: _drawing(name) for name in ("mse", "coverage", "bias", "variance", "length", "failed")}
