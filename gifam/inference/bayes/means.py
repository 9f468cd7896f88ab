"""The mean lifetime at a fixed cost, for a posterior's far tails, where an adaptive rule would labour."""

import numpy as np

from gifam.data.values import Floats
from gifam.models.model import Model
from gifam.models.sweeps import REACH, on_grid, origins, unshifted

# The logarithm of a mean is at least about this when its integrand still rises at the largest double.
OUT_OF_RANGE = REACH / 2
_GRID = np.linspace(-1, 1, 41)


def rough_means(model: Model, theta: Floats) -> Floats:
    """To about a per cent, for each row of theta: the integral of S in s = log(x - origin).

    The logarithm of the integrand is taken as straight between nodes, which close in twice on its peak, and
    beyond the last. That is exact for a power tail.
    """
    theta, shift = unshifted(model, theta)
    origin, rows = origins(model, theta)[:, None], np.arange(len(theta))[:, None]
    centre, nodes, heights = np.zeros((len(theta), 1)), [], []
    for reach in (REACH, 40.0, 4.0):
        nodes.append(np.clip(centre + reach * _GRID, -REACH, REACH))
        logsf = on_grid(model, "logsf", theta, origin + np.exp(nodes[-1]), gradient=False)[0]
        heights.append(np.fmax(logsf + nodes[-1], -1e5))
        centre = nodes[-1][rows, heights[-1].argmax(axis=1)[:, None]]
    slope = (heights[0][:, -1] - heights[0][:, -2]) / (REACH * (_GRID[-1] - _GRID[-2]))
    beyond = np.where(
        slope < 0, np.exp(heights[0][:, -1]) / -slope, np.where(heights[0][:, -1] > -1e5, np.inf, 0)
    )
    order = np.hstack(nodes).argsort(axis=1)
    s, logs = np.hstack(nodes)[rows, order], np.hstack(heights)[rows, order]
    falls = np.maximum(np.abs(np.diff(logs)), 1e-9)
    panels = np.diff(s) * np.exp(np.maximum(logs[:, 1:], logs[:, :-1])) * -np.expm1(-falls) / falls
    return panels.sum(axis=1) + beyond + origin[:, 0] + shift
