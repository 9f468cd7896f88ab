"""Climbing many slices of a log density at once, without derivatives, and measuring their widths.

`height` takes points along the last axis. Row i of `points` may move along the axes in row i of `axes`, and
`scales` is a small distance for each axis. NaN counts as lower than anything.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gifam.data.values import Floats

Axes = NDArray[np.signedinteger]
Height = Callable[[Floats], Floats]
_FAR = 2000.0
_RUNGS = np.linspace(0, 1, 13)
_ZOOM = np.linspace(0, 1, 7)


def lowest_for_nan(values: Floats) -> Floats:
    """`values` with -inf for NaN."""
    return np.where(np.isnan(values), -np.inf, values)


def _along(height: Height, points: Floats, direction: Floats, steps: Floats) -> Floats:
    return lowest_for_nan(height(points[:, None] + steps[..., None] * direction[:, None]))


def _search(
    height: Height, points: Floats, direction: Floats, near: Floats, far: Floats
) -> tuple[Floats, Floats]:
    """The best point of each line: from a geometric ladder, then closer looks, then a parabola."""
    rows, ladder = np.arange(len(points))[:, None], near[:, None] * (far / near)[:, None] ** _RUNGS
    steps = np.hstack([-ladder[:, ::-1], 0 * ladder[:, :1], ladder])
    values = _along(height, points, direction, steps)
    best, top = np.zeros(len(points)), values[:, _RUNGS.size]
    for look in range(5):
        at = values.argmax(axis=1)[:, None]
        higher = values[rows, at][:, 0] > top
        best, top = np.where(higher, steps[rows, at][:, 0], best), np.maximum(top, values[rows, at][:, 0])
        if look == 4:
            break
        around = np.clip(at + np.array([-1, 0, 1]), 0, steps.shape[1] - 1)
        (low, middle, high), (left, centre, right) = steps[rows, around].T, values[rows, around].T
        if look < 3:
            steps = low[:, None] + (high - low)[:, None] * _ZOOM
        else:
            shift = np.nan_to_num((high - low) / 4 * (right - left) / (2 * centre - left - right))
            steps = np.clip(middle + shift, low, high)[:, None]
        values = _along(height, points, direction, steps)
    return points + best[:, None] * direction, top


def ascend(
    height: Height, points: Floats, axes: Axes, scales: Floats, *, sweeps: int = 6
) -> tuple[Floats, Floats]:
    """The highest point found in each slice, and its height."""
    points, tops = points.copy(), lowest_for_nan(height(points))
    active, unit = np.arange(len(points)), np.eye(points.shape[1])
    for sweep in range(sweeps if axes.shape[1] else 0):
        before, moved = points[active], points[active]
        for axis in axes[active].T.astype(np.intp):
            far = np.maximum(_FAR, 30 * scales[axis])
            moved, top = _search(height, moved, unit[axis], 0.05 * scales[axis], far)
        if axes.shape[1] > 1 and sweep:  # two sweeps end on a ridge, so their difference points along it
            moved, top = _search(height, moved, moved - before, *np.outer([0.1, 1e4], np.ones(active.size)))
        gain = top - tops[active]
        points[active], tops[active] = moved, top
        active = active[gain > 1e-6 * (1 + 1e-3 * np.abs(top))]
        if not active.size:
            break
    return points, tops


def log_widths(height: Height, points: Floats, axes: Axes, scales: Floats) -> Floats:
    """Along each of a point's axes, the log of the density's integral over its value at the point."""
    top, unit, widths = height(points)[:, None], np.eye(points.shape[1]), np.empty(axes.shape)
    for column, axis in enumerate(axes.T.astype(np.intp)):
        near, far = np.log(1e-3 * scales[axis]), np.log(np.maximum(10 * _FAR, 30 * scales[axis]))
        ladder = np.exp(np.linspace(near, far, 36, axis=1))
        steps = np.hstack([ladder, -ladder])
        falls = np.minimum(_along(height, points, unit[axis], steps) - top, 30)
        stride = (far - near) / 35
        inmost = 2 * ladder[:, 0] * stride / np.expm1(stride)  # the rungs below the first, where it is level
        widths[:, column] = np.log(inmost + stride * (np.abs(steps) * np.exp(falls)).sum(axis=1))
    return widths
