"""The likelihood around a fit: its profile in each parameter, and its contours in two."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.fitting import fit_quietly
from gifam.inference.intervals.curve import profile_curve
from gifam.inference.intervals.normal import checked_level, critical_value
from gifam.inference.methods import columns_for, core_method, held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.result import Fit
from gifam.report import style
from gifam.report.style import Canvas

_FARTHEST = 7.0  # in the logarithm of a parameter, where a profile never falls far enough


def profile(fit: Fit, canvas: Canvas, *, parameters: Any = None, level: float = 0.95) -> None:
    """One panel a parameter. Where the curve is above the dashed line lies the profile interval."""
    best, drop = _peak(fit), critical_value(checked_level(level)) ** 2 / 2
    names = _free(fit, parameters)
    if parameters is None and canvas.room is not None and canvas.room < len(names):
        names = names[: canvas.room]
    panels = canvas.panels(len(names))
    for ax, name in zip(panels, names, strict=True):
        low, high = _extent(best, name, 2 * drop)
        values = _natural(best, name, np.union1d(np.linspace(low, high, 81), [_place(best, name)]))
        heights = profile_curve(best, name, values) - best.objective
        heights[~np.isfinite(heights)] = np.nan
        ax.plot(values, heights, **style.line(0))
        floor = np.full(values.size, -drop)
        ax.fill_between(
            values,
            heights,
            floor,
            where=heights >= -drop,
            interpolate=True,
            color=style.COLOURS[0],
            **style.BAND,
        )
        ax.axhline(-drop, **style.GUIDE)
        ax.annotate(
            f"{100 * level:g}%",
            (0.5, -drop),
            (0, -3),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            ha="center",
            va="top",
            color=style.GUIDE["color"],
            fontsize="small",
        )
        if name not in best.boundary:
            ax.plot(best.params[name], 0, "o", color=style.INK, markersize=4, clip_on=False)
        ax.set_ylim(-2 * drop, min(max(np.nanmax(heights, initial=0), 0), drop) + 0.15 * drop)
        _parameter_axis(ax, "x", best, name, low, high)
    panels[0].set_ylabel("Relative profile " + ("log spacings" if best.method == "mps" else "log-likelihood"))


def contour(
    fit: Fit, canvas: Canvas, *, parameters: Any = None, levels: Any = (0.5, 0.9, 0.95, 0.99)
) -> None:
    """Joint confidence regions of two parameters, with any others at their best."""
    best, names = _peak(fit), _free(fit, parameters)
    if len(names) < 2 or (parameters is not None and len(names) > 2):
        raise InputError(
            f"Contours need two free parameters, not {', '.join(names)}. "
            "Name two with parameters=, or use the kind 'profile'."
        )
    across, up = names[:2]
    shares = sorted({checked_level(level) for level in (levels if np.iterable(levels) else [levels])})[::-1]
    if not shares:
        raise InputError("levels is empty: give one or more, such as (0.9, 0.95).")
    floors = [math.log1p(-share) for share in shares]  # chi-square with two degrees of freedom
    extents = [_extent(best, name, -1.3 * floors[0]) for name in (across, up)]
    x, y, heights = _surface(best, across, up, extents)
    shown = np.flatnonzero(heights.max(axis=1) > 1.3 * floors[0])
    if 0 < shown.size < len(x) / 2:  # the region leaves through the top or the bottom
        extents[0] = x[max(shown[0] - 1, 0), 0], x[min(shown[-1] + 1, len(x) - 1), 0]
        x, y, heights = _surface(best, across, up, extents)
    grid = _natural(best, across, x), _natural(best, up, y), np.maximum(heights, 4 * floors[0] - 10)
    ax, blue = canvas.axes(), np.array(to_rgb(style.COLOURS[0]))
    shades = [tuple(1 - depth * (1 - blue)) for depth in np.linspace(0.12, 0.62, len(shares))]
    ax.contourf(*grid, levels=[*floors, max(float(grid[2].max()), 0) + 1], colors=shades)
    ax.contour(*grid, levels=floors, colors=[style.COLOURS[0]], linewidths=0.6, linestyles="solid")
    keys: list[Any] = [
        Patch(facecolor=shade, edgecolor=style.COLOURS[0], linewidth=0.6, label=f"{100 * share:g}%")
        for share, shade in zip(shares[::-1], shades[::-1], strict=True)
    ]
    for one, marker in {fit: "x", best: "+"}.items():
        if not {across, up} & set(one.boundary):
            point = one.params[across], one.params[up]
            keys += ax.plot(*point, marker, color=style.INK, markersize=7, label=one.method.upper())
    for which, name, extent in zip("xy", (across, up), extents, strict=True):
        _parameter_axis(ax, which, best, name, *extent)
    ax.legend(handles=keys, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.4)


def _peak(fit: Fit) -> Fit:
    """The fit whose objective is drawn. Least squares has no likelihood of its own."""
    if fit.method not in ("mle", "mps") and fit.status != "failed":
        fit = fit_quietly(fit.model, fit.sample, fixed=fit.fixed or None)
    if not math.isfinite(fit.objective):
        raise InputError(f"The fit of {fit.model.name} has no maximum to draw around. {fit.message}")
    return fit


def _free(fit: Fit, parameters: Any) -> list[str]:
    if parameters is None:
        names = [name for name in fit.model.parameters if name not in fit.fixed]
    else:
        given = [parameters] if isinstance(parameters, str) or not np.iterable(parameters) else parameters
        names = list(dict.fromkeys(map(fit.model._name, given)))
    for name in names:
        if name in fit.fixed:
            raise InputError(f"{name} is fixed in this fit, so the likelihood cannot be drawn against it.")
    if not names:
        raise InputError("There is no free parameter to draw the likelihood against.")
    return names


def _place(fit: Fit, name: str) -> float:
    return float(fit._theta[fit.model.parameters.index(name)])


def _logged(fit: Fit, name: str) -> bool:
    return fit.model._logged[fit.model.parameters.index(name)]


def _natural(fit: Fit, name: str, places: Any) -> Floats:
    return np.exp(places) if _logged(fit, name) else np.asarray(places)


def _extent(fit: Fit, name: str, drop: float) -> tuple[float, float]:
    """The stretch of a coordinate that is worth showing: where the profile is within `drop` of the peak."""
    low, high = _within(fit, name, drop)
    course = fit._optimum.courses[fit.model.parameters.index(name)]
    if _logged(fit, name) and name in fit.boundary and course in ("up", "down"):
        flat = _within(fit, name, 0.005)  # a decade of the level run to the boundary is enough
        if course == "up" and flat[0] > low:
            return low, min(high, flat[0] + math.log(10))
        if course == "down" and flat[1] < high:
            return max(low, flat[1] - math.log(10)), high
    return low, high


def _within(fit: Fit, name: str, drop: float) -> tuple[float, float]:
    index, centre = fit.model.parameters.index(name), _place(fit, name)
    unit = 1.0 if _logged(fit, name) else abs(centre) or float(fit.sample.lower.max()) or 1.0
    variance = fit._optimum.covariance[index, index]
    step = min(math.sqrt(variance), unit) if variance > 0 else 0.1 * unit
    reaches = [_FARTHEST * unit if _logged(fit, name) else max(3 * unit, 30 * step)] * 2
    if _logged(fit, name) and name in fit.boundary:  # the fit is far out, and the interest lies behind it
        back = _FARTHEST + max(abs(centre), 12)
        reaches = {"up": [back, 0.0], "down": [0.0, back]}.get(str(fit._optimum.courses[index]), reaches)
    if _logged(fit, name):
        reaches = [min(reaches[0], max(centre + 690, 0)), min(reaches[1], max(690 - centre, 0))]
    elif name not in fit.model._facts.real:
        reaches[0] = min(reaches[0], centre)

    def within(place: float) -> bool:
        return bool(
            -drop < profile_curve(fit, name, _natural(fit, name, [place]))[0] - fit.objective < np.inf
        )

    ends = []
    for side, reach in zip((-1, 1), reaches, strict=True):
        inside, outside = 0.0, min(step, reach)
        while inside < reach and within(centre + side * outside):
            inside, outside = outside, min(2 * outside, reach)
        for _ in range(8 if inside < reach else 0):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if within(centre + side * middle) else (inside, middle)
        ends.append(centre + side * outside)
    return ends[0], ends[1]


def _surface(
    fit: Fit, across: str, up: str, extents: list[tuple[float, float]]
) -> tuple[Floats, Floats, Floats]:
    """The objective less its peak. Around an optimum the grid crowds along the ridge, which may be thin."""
    model, columns = fit.model, columns_for(fit.method, fit.sample)
    method, held = core_method(fit.method, fit._ties), held_coordinates(model, fit.fixed)
    assert held is not None
    first, second = (model.parameters.index(name) for name in (across, up))
    ridged = fit.status == "converged" or {across, up} <= fit.boundary.keys()
    count = 24 if fit.sample.lower.size < (20_000 if fit._free == 2 else 500) else 12
    places = np.linspace(*extents[0], 4 * count + 1)
    x = np.repeat(places[:, None], 2 * count + 1, axis=1)
    y, heights = np.empty(x.shape), np.full(x.shape, -np.inf)
    (bottom, top), nearest = extents[1], int(np.abs(places - fit._theta[first]).argmin())
    for rows in (range(nearest, places.size), range(nearest - 1, -1, -1)):
        start = fit._theta
        for row in rows:
            held[[first, second]] = places[row], np.nan
            ridge = optimise(model, method, columns, held, start)
            start = ridge.theta if ridge.status == "converged" else start
            crest = float(np.clip((start if ridge.status == "failed" else ridge.theta)[second], bottom, top))
            variance = ridge.covariance[second, second]
            width = min(math.sqrt(variance), top - bottom) if variance > 0 else top - bottom
            if not ridged:
                crest, width = (bottom + top) / 2, top - bottom
            for side, end in ((-1, bottom), (1, top)):
                offsets = width * np.sinh(np.linspace(0, np.arcsinh((end - crest) / width), count + 1))
                y[row, count::side], near = crest + offsets, start
                for column in range(count, -1 if side < 0 else 2 * count + 1, side):
                    held[second] = y[row, column]
                    found = optimise(model, method, columns, held, near)
                    near = found.theta if found.status == "converged" else near
                    if found.criterion > fit.objective - 60:
                        heights[row, column] = min(found.criterion - fit.objective, 1e3)
                    elif ridged:
                        break
    return x, y, heights


def _parameter_axis(ax: Axes, which: str, fit: Fit, name: str, low: float, high: float) -> None:
    limit = fit.boundary.get(name, math.nan)
    course = "" if math.isnan(limit) else f"  (runs to {'∞' if limit == math.inf else format(limit, '.4g')})"
    ends = _natural(fit, name, [low, high])
    ax.set(**{f"{which}lim": tuple(ends), f"{which}label": style.symbol(name) + course})
    if _logged(fit, name) and high - low > math.log(10):
        style.log_axis(ax, which)
    else:
        ax.locator_params(axis=which, nbins=5)  # type: ignore[arg-type]
