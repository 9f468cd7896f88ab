"""The quadrature engine: expectations and quantiles of a target, each from a rule that is adapted to it."""

import math

import numpy as np

from gifam.data.values import Floats
from gifam.inference.bayes.expectation import Figure, expectation, log_tilt, weighted_quantiles
from gifam.inference.bayes.grid import Grid, Rule, Statistic, Task
from gifam.inference.bayes.levels import Levels, Scale
from gifam.inference.bayes.quantity import Quantity
from gifam.inference.bayes.surface import Surface

MAX_WALKED = 2
_PROBES = (0.005, 0.05, 0.5, 0.95, 0.995)


class Quadrature:
    """The error that a grid reports is that of every other node, so it overstates its own many times."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._grids: dict[tuple[int, ...], Grid] = {}
        self._levels: dict[str, tuple[Levels | float, str]] = {}
        self.error = self._grid().base.error

    def __reduce__(self) -> tuple[type, tuple[Surface]]:
        return Quadrature, (self._surface,)

    def _grid(self, inner: int | None = None) -> Grid:
        order = tuple(sorted(range(len(self._surface.walked)), key=lambda index: index == inner))
        if order not in self._grids:
            self._grids[order] = Grid(self._surface, order)
        return self._grids[order]

    def expect(self, quantity: Quantity, *, order: int = 1, tau: float = 0.0) -> Figure:
        """The mean, the standard deviation for `order` 2, or with `tau` the LINEX estimate."""

        def judge(log_weights: Floats, values: Floats) -> Statistic:
            whole = abs(expectation(log_weights, values, order, tau))
            low, high = (
                weighted_quantiles(log_weights, values, [0.25, 0.75]) if quantity.bounds[0] < 0 else (0, 0)
            )
            return lambda logs, part: (
                np.array([expectation(logs, part, order, tau)]) / (whole + high - low + 1e-300)
            )

        depth = 45.0 if math.isfinite(quantity.bounds[1] - quantity.bounds[0]) else 700.0
        task = Task(
            quantity.values,
            lambda values: log_tilt(values, order, tau),
            judge,
            5e-7,
            math.inf if tau else depth,
            quantity.rough,
        )
        rule = self._grid().rule(quantity.conjugates, task)
        value = expectation(rule.log_weights, rule.values, order, tau)
        return Figure(value, 0.0, _doubt(quantity, rule, 3e-6))

    def quantiles(self, quantity: Quantity, probabilities: list[float]) -> tuple[list[float], str]:
        """Also a doubt about them, or nothing."""
        levels, doubt = self.levels(quantity)
        with np.errstate(all="ignore"):
            return [
                levels.quantile(p) if isinstance(levels, Levels) else levels for p in probabilities
            ], doubt

    def median(self, quantity: Quantity) -> Figure:
        (value,), doubt = self.quantiles(quantity, [0.5])
        return Figure(value, 0.0, doubt)

    def shortest(self, quantity: Quantity, level: float) -> tuple[float, float, float]:
        """The ends of the shortest interval, and the probability below it."""
        levels = self.levels(quantity)[0]
        if not isinstance(levels, Levels):
            return levels, levels, 0.0
        with np.errstate(all="ignore"):
            low, high = levels.shortest(level, quantity.bounds)
            return low, high, min(levels.cdf(float(levels.scale.forward(np.array(low))))[0], 1 - level)

    def density(self, quantity: Quantity, values: Floats, logarithmic: bool = False) -> Floats:
        """Of the target, or of its logarithm, at `values`."""
        levels = self.levels(quantity)[0]
        with np.errstate(all="ignore"):
            heights = [levels.density(value) if isinstance(levels, Levels) else np.nan for value in values]
        return np.array(heights) * (values if logarithmic else 1)

    def levels(self, quantity: Quantity) -> tuple[Levels | float, str]:
        """The target's distribution, or its one value if it is constant."""
        if quantity.target.text not in self._levels:
            if len(self._levels) >= 8:  # each holds a grid
                self._levels.clear()
            with np.errstate(all="ignore"):
                self._levels[quantity.target.text] = self._adapted_levels(quantity)
        return self._levels[quantity.target.text]

    def _adapted_levels(self, quantity: Quantity) -> tuple[Levels | float, str]:
        d = len(self._surface.walked)
        if not quantity.sway:
            return float(quantity.values(self._surface.at(self._surface.mode)[1])), ""
        leader = int(np.argmax(quantity.sway)) if max(quantity.sway) > 0 else len(quantity.sway) - 1
        axis = leader if leader >= d else d - 1

        def scale_of(log_weights: Floats, values: Floats) -> Scale:
            low, centre, high = weighted_quantiles(log_weights, values, [0.05, 0.5, 0.95])
            return Scale(quantity.bounds, centre, 3 * (high - low) or 1.0)

        def judge(log_weights: Floats, values: Floats) -> Statistic:
            scale = scale_of(log_weights, values)
            whole = Levels(log_weights, values, axis, scale)
            probes = [whole.rough_level(p) for p in _PROBES]

            def statistic(weights: Floats, part: Floats) -> Floats:
                levels = whole if part is values else Levels(weights, part, axis, scale)
                return np.array([levels.cdf(probe)[0] for probe in probes])

            return statistic

        tolerance = {1: 1e-9, 2: 2e-7}.get(len(quantity.sway), 1e-6)  # few axes can afford more
        rule = self._grid(leader).rule(
            quantity.conjugates, Task(quantity.values, np.zeros_like, judge, tolerance, 200.0, quantity.rough)
        )
        low, high = weighted_quantiles(rule.log_weights, rule.values, [1e-12, 1 - 1e-12])
        if low == high or math.isnan(expectation(rule.log_weights, np.sign(rule.values))):
            return float(low) if low == high else math.nan, ""
        levels = Levels(rule.log_weights, rule.values, axis, scale_of(rule.log_weights, rule.values))
        return levels, _doubt(quantity, rule, 1e-4)


def _doubt(quantity: Quantity, rule: Rule, limit: float) -> str:
    if not rule.error > limit:
        return ""
    return (
        f"The quadrature for {quantity.target.text} settled only to about {rule.error:.0e}. "
        "Compare it with method='mcmc'."
    )
