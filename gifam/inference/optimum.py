"""One run of the core's solver on one sample."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.barrier import HEAVIEST, LIGHTEST, up_to_the_edge, with_barrier
from gifam.inference.methods import Columns
from gifam.models.model import Model

LARGE, _THINNED = 16_000, 4000  # a sample of more rows than the first gets its start from about the second
_MOST_STAGES = 12  # of a barrier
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
    searching = start is None
    if searching and columns[0].size > LARGE:
        start = start_from_a_part(model, method, columns, held)
    found = _solve(model, method, columns, held, start, stop)
    if has_edges(model, method) and (searching or found.outcome != "converged"):
        return _past_edges(found, model, columns, held, stop)
    return found


def has_edges(model: Model, method: str) -> bool:
    """Whether `optimise` goes on from the core's result, with a barrier."""
    return model._facts.restricted and method == "mle" and model._facts.support == "positive"


def _solve(
    model: Model, method: str, columns: Columns, held: "Floats | None", start: "Floats | None", stop: Any
) -> Optimum:
    covariance, fitter = np.empty((len(model.parameters),) * 2), model._fitter(method, columns[0].size)
    fitter.watch.event = stop
    outcome, theta, *rest = fitter.fit(*columns, held, start, True, covariance)
    return Optimum(outcome, np.array(theta), covariance, *rest)


def _past_edges(found: Optimum, model: Model, columns: Columns, held: "Floats | None", stop: Any) -> Optimum:
    """`found`, or a better optimum that an ever lighter barrier leads to."""

    def jet(theta: Floats) -> Any:
        return model._fitter("mle", columns[0].size).jet(theta, *columns)

    def loglik(theta: Floats) -> float:
        return float(jet(theta)[0])

    def stages(held: "Floats | None", start: "Floats | None") -> Iterator[Optimum]:
        """The optima under ever lighter barriers, each higher than the last."""
        height, weight, last = -np.inf, HEAVIEST, None
        for _ in range(_MOST_STAGES):
            stage = _solve(model, "mle", with_barrier(columns, weight), held, start, stop)
            reached = loglik(stage.theta) if stage.outcome in ("converged", "finite") else np.nan
            if reached > height - 1e-9:
                yield stage
                height, start, last, weight = reached, stage.theta, weight, weight / 10
            elif last is not None:  # it ran into the edge, so lighten the barrier by less
                weight = (weight * last) ** 0.5
            if last is None or last < LIGHTEST:
                return

    if found.status == "failed" or not np.isfinite(columns[0] if columns[1] is None else columns[1]).any():
        return found
    path = list(stages(held, None))
    height = loglik(path[-1].theta) if path else -np.inf
    # A limit that was extrapolated along a ridge is void if the ridge was cut off well below this height.
    bar = min(found.loglik + 1e-4, loglik(found.theta) + 0.1)
    if not height > bar:
        return found
    peak = _solve(model, "mle", columns, held, path[-1].theta, stop)
    if peak.outcome == "converged" and peak.loglik > height - 1e-6:
        return peak

    fixed = np.full(found.theta.size, np.nan) if held is None else held
    free, first = np.isnan(fixed), path[0]
    running = np.array([course in ("up", "down") for course in first.courses])
    if running.any():  # a ridge is widest under the heaviest barrier, so keep the place reached there
        lead = np.arange(free.size) == np.argmax(running * np.abs(first.theta))
        path += stages(np.where(lead, first.theta, fixed), first.theta)
    starts = [(stage.theta, np.where(free, jet(stage.theta)[1 : 1 + free.size], 0)) for stage in path]
    theta = max((up_to_the_edge(loglik, *start) for start in starts), key=loglik)
    height, courses = loglik(theta), ["edge" if moves else None for moves in free]
    return Optimum("finite", theta, found.covariance * np.nan, height, height, courses, False, found.passes)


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
