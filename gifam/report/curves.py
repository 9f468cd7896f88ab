"""What the plots against time share: the time axis, a distribution's curves, and the height of the frame."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from gifam.data.values import Floats
from gifam.errors import InputError, choice
from gifam.models.distribution import Distribution
from gifam.report import style

TITLES = {
    "cdf": "Distribution function",
    "pdf": "Density",
    "reliability": "Reliability",
    "hazard": "Hazard rate",
    "cumhazard": "Cumulative hazard",
    "reversed_hazard": "Reversed hazard rate",
}
_METHODS = {"reliability": "sf"}


class TimeAxis(NamedTuple):
    low: float
    high: float
    log: bool
    given: bool = False  # by the user

    @classmethod
    def chosen(
        cls, scale: str, span: Any, *, wide: bool, usual: Callable[[bool], tuple[float, float]]
    ) -> "TimeAxis":
        """From a plot's options. `wide` asks for a log axis, and `usual(log)` gives the default ends."""
        scale = choice("scale", scale, ("auto", "linear", "log"))
        if span is None:
            log = scale == "log" or (scale == "auto" and wide)
            return cls(*usual(log), log)
        ends = list(span) if np.iterable(span) else []
        if not (len(ends) == 2 and all(isinstance(end, numbers.Real) and math.isfinite(end) for end in ends)):
            raise InputError(f"span must be two times, as in (0, 100), not {span!r:.60}.")
        if not ends[0] < ends[1] or (scale == "log" and ends[0] <= 0):
            raise InputError(f"span must rise, and on a log scale must begin above zero: {span!r}.")
        return cls(
            float(ends[0]),
            float(ends[1]),
            scale == "log" or (scale == "auto" and wide and ends[0] > 0),
            given=True,
        )

    def even(self, count: int) -> Floats:
        """Times that are equally far apart on this axis."""
        return np.asarray((np.geomspace if self.log else np.linspace)(self.low, self.high, count))

    def grid(self, distribution: Distribution) -> Floats:
        """Even times, and more where the distribution changes fast."""
        shares = 1 / (1 + np.exp(np.linspace(-9, 9, 91)))
        marks = np.append(distribution.ppf(shares), distribution.support()[0])
        return np.union1d(self.even(301), marks[(marks > self.low) & (marks < self.high)])

    def frame(self, ax: Axes, quantity: str, peaks: Sequence[float]) -> None:
        """Set the limits and labels, once the curves are drawn. `peaks` holds the height each needs."""
        ax.set_xlim(self.low, self.high)
        if self.log:
            style.log_axis(ax, "x")
        ax.set_xlabel("Time")
        ax.set_ylabel("Density of log time" if quantity == "pdf" and self.log else TITLES[quantity])
        drawn = np.concatenate([np.asarray(line.get_ydata(), dtype=np.float64) for line in ax.lines])
        drawn = drawn[np.isfinite(drawn)]
        seen = [height for height in peaks if 0 < height < np.inf] or [1.0]
        if quantity in ("cdf", "reliability"):
            # Where few units have failed, the whole range would show two flat lines.
            failed = (drawn if quantity == "cdf" else 1 - drawn).max(initial=0)
            room = 1.7 * failed if 1e-12 < failed < 0.4 else 1.0
            ax.set_ylim((0, 1.02 * room) if quantity == "cdf" else (1 - room, 1 + 0.02 * room))
        elif quantity.endswith("hazard") and self.log and (drawn > 0).any():
            ax.set_ylim(max(drawn[drawn > 0].min() / 2, 1e-7 * max(seen)), 3 * max(seen))
            style.log_axis(ax, "y")
        else:  # a hazard that soars may leave the frame, or it would flatten the others
            most = 30 if quantity == "pdf" else 5
            ax.set_ylim(0, 1.08 * min(max(seen), most * float(np.median(seen))))


def curve(
    distribution: Distribution, quantity: str, axis: TimeAxis, start: float = 0.0
) -> tuple[Floats, Floats]:
    """Times and heights, given survival to `start`. On a log axis a density is that of log time."""
    times = axis.grid(distribution)
    if start > 0 and quantity != "hazard":
        times = np.append(start, times[times > start])
        spent = distribution.cumhazard(times) - distribution.cumhazard(start)
        heights = {
            "cdf": -np.expm1(-spent),
            "pdf": distribution.hazard(times) * np.exp(-spent),
            "reliability": np.exp(-spent),
            "cumhazard": spent,
        }[quantity]
    else:
        heights = getattr(distribution, _METHODS.get(quantity, quantity))(times)
    if quantity == "pdf" and axis.log:
        heights = heights * times
    return times, np.where(np.isfinite(heights), heights, np.nan)


def peak(times: Floats, heights: Floats, axis: TimeAxis) -> float:
    """The height that a frame needs for this curve. One that climbs for ever towards its origin leaves it."""
    known = np.isfinite(heights) & (heights > 0)
    if not known.any():
        return 0.0
    times, heights = times[known], heights[known]
    near, clear = (heights[times >= times[0] + share * (axis.high - axis.low)] for share in (0.002, 0.02))
    # A pole falls by a moderate factor between these two; a narrow peak would have all but vanished.
    if (
        heights.argmax() == 0
        and not axis.log
        and clear.size
        and heights[0] > 1.5 * clear.max() > 0.1 * near[0]
    ):
        return 1.2 * float(clear.max())
    return float(heights.max())
