"""Drawing samples from a model under the design of a life test, and refitting them on the batch solver."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gifam.data.sample import Sample
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.inference.rows import PILOT, RowFitter, Rows, Solutions, in_threads
from gifam.models.model import Model

MAX_UNITS = 10**7  # in a row
_BLOCK = 2**16  # observations

Result = TypeVar("Result")


@dataclass(frozen=True)
class Complete:
    """`n` units run until all have failed."""

    n: int


@dataclass(frozen=True, eq=False)
class RandomLimits:
    """Random right censoring, repeated by the conditional bootstrap.

    A unit that was censored keeps its limit. One that failed draws a limit beyond its failure, from the
    Kaplan-Meier estimate of the limits' distribution. `limits` is increasing and ends in infinity, `beyond`
    is the chance of a later limit, and `known` is the index of a unit's own limit, or else of its earliest.
    """

    limits: Floats
    beyond: Floats
    known: Any
    censored: Any

    @classmethod
    def of(cls, sample: Sample) -> "RandomLimits":
        counts = sample.counts.astype(np.intp)
        times, censored = np.repeat(sample.lower, counts), np.repeat(np.isinf(sample.upper), counts)
        times, censored = times[times > 0], censored[times > 0]  # a unit withdrawn at once says nothing
        limits, leaving = np.unique(times[censored], return_counts=True)
        later = times.size - np.searchsorted(np.sort(times), limits, side="right")
        beyond = np.cumprod(later / (later + leaving))
        known = np.searchsorted(limits, times)
        return cls(np.append(limits, np.inf), np.append(beyond, 0.0), known, censored)

    @property
    def n(self) -> int:
        return int(self.known.size)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A limit for each unit of each of `count` samples."""
        reach = np.append(1.0, self.beyond)[self.known] * (1 - rng.random((count, self.n)))
        drawn = np.searchsorted(-self.beyond, -reach, side="right")
        return self.limits[np.where(self.censored, self.known, drawn)]


Design = Complete | TypeOne | Progressive | RandomLimits


def design_of(sample: Sample) -> Design:
    """The design that repeats a sample's censoring.

    Without a declared scheme, censoring at the last failure alone is Type-II, at one later time Type-I, and
    otherwise random. Other kinds of censoring, and truncation, are refused.
    """
    others = [k for k, count in sample._tally.items() if count and k not in ("exact", "right-censored")]
    if others:
        raise InputError(
            f"This needs a complete or right-censored sample, not {' or '.join(others)} observations: "
            "the data do not say how such a test would be repeated."
        )
    design = sample._scheme or _evident(sample)
    if (sample.n if design is None else width(design)) > MAX_UNITS:
        raise InputError(
            f"A sample of {sample.n:,} units is too large to repeat; the limit is {MAX_UNITS:,}."
        )
    if isinstance(design, Progressive) and not any(design.withdrawn):
        return Complete(len(design.removals))
    return design or RandomLimits.of(sample)


def _evident(sample: Sample) -> Design | None:
    if not sample.n_censored:
        return Complete(sample.n)
    present, censored = sample.counts > 0, np.isinf(sample.upper)
    limit, last = sample.lower[present & censored].min(), sample.lower[present & ~censored].max(initial=0)
    failures = sample.n - sample.n_censored
    if limit < sample.lower[present].max() or failures > MAX_UNITS:
        return None
    if limit == last:
        return Progressive((0,) * (failures - 1) + (sample.n_censored,))
    return TypeOne(sample.n, float(limit))


def width(design: Design) -> int:
    """The number of times in a row."""
    return len(design.removals) if isinstance(design, Progressive) else design.n


def withdrawals(design: Progressive) -> tuple[Floats, Floats]:
    """The units withdrawn at each failure, and the units on test just before it."""
    withdrawn = design.group_size * (np.array(design.removals, dtype=np.float64) + 1) - 1
    return withdrawn, np.cumsum(withdrawn[::-1] + 1)[::-1]


def draw(
    model: Model,
    theta: Floats,
    design: Design,
    count: int,
    rng: np.random.Generator,
    *,
    ordered: bool = False,
) -> Rows:
    """`count` samples from `model` at one `theta`. With `ordered`, each row is in increasing order.

    `ordered` changes which samples a seed gives. The rows of a progressive design are always in order.
    """
    hazards, removals = rng.standard_exponential((count, width(design))), None
    if isinstance(design, Progressive):
        withdrawn, at_risk = withdrawals(design)
        removals = withdrawn if withdrawn.any() else None
        _accumulate(hazards, at_risk)
    elif ordered and not isinstance(design, RandomLimits):
        _accumulate(hazards, np.arange(design.n, 0.0, -1))
    times = model._quantiles(theta, hazards)
    if isinstance(design, Complete | Progressive):
        return Rows(times, None, removals)
    limits = design.limit if isinstance(design, TypeOne) else design.draw(count, rng)
    failed = times <= limits
    rows = Rows(np.minimum(times, limits, out=times), failed)
    return rows.ordered() if ordered and isinstance(design, RandomLimits) else rows


def _accumulate(hazards: Floats, at_risk: Floats) -> None:
    """Renyi's representation: the gaps between exponential order statistics are independent."""
    hazards *= 1 / at_risk
    np.cumsum(hazards, axis=1, out=hazards)


def started_at(fitter: RowFitter, theta: Floats) -> RowFitter:
    """`fitter`, starting every row at `theta`. It costs nothing to make, and about one more pass a fit."""
    return fitter._replace(predictor=theta, careful=False)


def in_blocks(
    work: Callable[[int, np.random.Generator, threading.Event], Result],
    count: int,
    size: int,
    rng: np.random.Generator,
    threads: int | None = None,
) -> list[Result]:
    """`work(rows, stream, stop)` for blocks that add up to `count` rows of `size` times, in order.

    Each block has a stream of its own, so the results do not depend on `threads`.
    """
    step, entropy = max(1, min(_BLOCK // size, 2048)), rng.integers(2**63, size=2).tolist()
    results: dict[int, Result] = {}

    def run(start: int, stop: threading.Event) -> None:
        results[start] = work(min(step, count - start), np.random.default_rng([*entropy, start]), stop)

    in_threads(run, range(0, count, step), threads)
    return [results[start] for start in sorted(results)]


class Tally(NamedTuple):
    """How many refits there were, and how many of them ended on a boundary or failed."""

    refits: int
    boundary: int
    failed: int

    @classmethod
    def of(cls, solutions: Solutions) -> "Tally":
        count, failed = len(solutions.status), int(solutions.failed.sum())
        return cls(count, count - failed - int(solutions.converged.sum()), failed)


def joined(blocks: list[Solutions]) -> Solutions:
    """The blocks' rows, one after another."""
    return Solutions(*map(np.concatenate, zip(*blocks, strict=True)))


def refit(
    fitter: RowFitter,
    theta: Floats,
    design: Design,
    count: int,
    rng: np.random.Generator,
    *,
    measure: Callable[[Rows, Solutions], Any] | None = None,
    ordered: bool = False,
    threads: int | None = None,
) -> tuple[Solutions, list[Any]]:
    """A parametric bootstrap: the fits of `count` samples drawn at `theta`. `Tally.of` counts the failures.

    Only a block of samples is in memory at a time. The list holds what `measure` made of each block.
    """
    model, size = fitter.model, width(design)
    if fitter.predictor is None and count > 10 * PILOT and size * PILOT <= 16 * _BLOCK:
        fitter = fitter.trained(draw(model, theta, design, PILOT, rng, ordered=ordered))
    if fitter.predictor is None:
        fitter = started_at(fitter, theta)

    def work(rows: int, stream: np.random.Generator, stop: threading.Event) -> tuple[Solutions, Any]:
        drawn = draw(model, theta, design, rows, stream, ordered=ordered)
        solutions = fitter.fit(drawn, stop=stop)
        return solutions, None if measure is None else measure(drawn, solutions)

    blocks = in_blocks(work, count, size, rng, threads)
    return joined([solutions for solutions, _ in blocks]), [measured for _, measured in blocks]
