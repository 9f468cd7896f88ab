"""One run of the core's solver on one sample."""

from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.methods import Columns
from gifam.models.model import Model

LARGE, _THINNED = 16_000, 4000  # a sample of more rows than the first gets its start from about the second
_STATUS = {"converged": "converged", "finite": "boundary", "unbounded": "boundary"}


class Optimum(NamedTuple):
    """What the solver found, in the kernel's coordinates.

    `outcome` is "converged", "finite" or "unbounded" (two kinds of boundary), "out of range" or
    "failed". A `course` is "up", "down", "loose", "edge", or None for a coordinate that settles. `surpassed`
    says that the objective rises higher somewhere that has no optimum. `passes` counts passes over the data.
    """

    outcome: str
    theta: Floats
    covariance: Floats
    loglik: float
    criterion: float
    courses: list[str | None]
    surpassed: bool
    passes: int

    @property
    def status(self) -> str:
        """ "converged", "boundary" or "failed"."""
        return _STATUS.get(self.outcome, "failed")


def optimise(
    model: Model,
    method: str,
    columns: Columns,
    held: "Floats | None",
    start: "Floats | None",
    stop: Any = None,
) -> Optimum:
    """Maximise the core's objective `method`. A peak that is reached from `start` is taken as it is.

    Setting the event `stop` interrupts it.
    """
    if start is None and columns[0].size > LARGE:
        start = start_from_a_part(model, method, columns, held)
    covariance, fitter = np.empty((len(model.parameters),) * 2), model._fitter(method, columns[0].size)
    fitter.watch.event = stop
    outcome, theta, *rest = fitter.fit(*columns, held, start, True, covariance)
    return Optimum(outcome, np.array(theta), covariance, *rest)


def start_from_a_part(model: Model, method: str, columns: Columns, held: "Floats | None") -> "Floats | None":
    """The estimates from some of a large sample's rows, if they give a peak."""
    lower, upper, _, _ = columns
    # A fixed random draw, since a stride could fall in step with a pattern in the rows.
    drawn = np.random.default_rng(0).integers(lower.size, size=_THINNED)
    rows = np.unique(np.append(drawn, np.argmin(lower if upper is None else upper)))
    if upper is not None and np.isfinite(upper[rows]).sum() < 100:
        return None
    picked: Any = tuple(None if column is None else column[rows] for column in columns)
    part = optimise(model, method, picked, held, None)
    return part.theta if part.outcome == "converged" else None
