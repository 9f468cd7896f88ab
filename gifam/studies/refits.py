"""The intervals of a study that take more than a standard error: profile, pivot and bootstrap."""

import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gifam.core.inversion import exponentiate
from gifam.data.sample import Sample
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Flags, Floats
from gifam.errors import InputError
from gifam.inference.estimator import Estimator
from gifam.inference.intervals.normal import delta_se
from gifam.inference.resampling import Complete, RandomLimits, draw, joined
from gifam.inference.rows import Rows, Solutions
from gifam.models.targets import Target
from gifam.studies.keys import under
from gifam.studies.plan import RESAMPLED, UNREFLECTED, Plan, Slot
from gifam.studies.sampling import Source, Stretch, power_laws, quantiles

if TYPE_CHECKING:
    from gifam.inference.resampling import Design

_MOST_VALUES = 2**20  # drawn at once
_STOCK = 2**15  # values that are drawn ahead, and stay in the cache

# A slot, its lower and upper limits, and the number of refits that it left out.
Limits = tuple[Slot, tuple[Floats, ...], int]


class Fits(NamedTuple):
    """A block of samples with one method's fits. `usable` marks, for each target, the fits that count."""

    estimator: Estimator
    sources: tuple[Source, ...]
    rows: tuple[Rows, ...]
    solutions: Solutions
    targets: Mapping[str, Target]
    usable: Mapping[str, Flags]


def check(plan: Plan) -> None:
    """Refuse a pivot that the model or a design does not have."""
    for method in {slot.method for slot in plan.slots if slot.interval == "pivot"}:
        from gifam.inference.intervals.pivot import pivots_for

        for cell in plan.cells:
            with under("intervals"):
                if not isinstance(design := cell.sources[0].design, Complete | Progressive):
                    raise InputError(
                        f"'pivot' takes complete, type2 and progressive samples, not {cell.name}."
                    )
                try:
                    pivots_for(cell.point.estimators[method], design)
                except InputError as error:
                    raise InputError(str(error).replace("method='profile'", "'profile'")) from None


def intervals(
    fits: Fits,
    slots: list[Slot],
    resamples: int,
    stream: np.random.SeedSequence,
    stop: threading.Event | None,
) -> Iterator[Limits]:
    """The limits of each of `slots`, which are NaN for a fit that does not count."""
    chosen = np.flatnonzero(np.any(list(fits.usable.values()), axis=0))
    if not chosen.size:
        return
    some = fits._replace(
        rows=tuple(
            Rows(x[chosen], None if failed is None else failed[chosen], rest) for x, failed, rest in fits.rows
        ),
        solutions=Solutions(*(column[chosen] for column in fits.solutions)),
    )
    found = [*_from_the_sample(some, slots, "profile"), *_from_the_sample(some, slots, "pivot")]
    if resampled := [slot for slot in slots if slot.interval in RESAMPLED]:
        found += _bootstrap(some, resampled, resamples, stream, stop)
    for slot, limits, lost in found:
        yield slot, tuple(np.where(fits.usable[slot.target][chosen], side, np.nan) for side in limits), lost


def _from_the_sample(fits: Fits, slots: list[Slot], kind: str) -> Iterator[Limits]:
    slots = [slot for slot in slots if slot.interval == kind]
    if not slots:
        return
    from gifam.inference.intervals.pivot import pivot_rows
    from gifam.inference.intervals.profile_rows import profile_rows

    targets, levels = list(fits.targets.values()), list(dict.fromkeys(slot.level or 0 for slot in slots))
    if kind == "profile":
        limits = profile_rows(fits.estimator, fits.rows, fits.solutions, targets, levels)
    else:
        limits = pivot_rows(
            fits.estimator, _design(fits, 0, 0), fits.rows[0], fits.solutions, targets, levels
        )
    for slot in slots:
        yield slot, tuple(limits[list(fits.targets).index(slot.target), levels.index(slot.level or 0)]), 0


def _bootstrap(
    fits: Fits,
    slots: list[Slot],
    resamples: int,
    stream: np.random.SeedSequence,
    stop: threading.Event | None,
) -> Iterator[Limits]:
    """One set of refits for each replication serves every target, kind and level."""
    from gifam.inference.intervals.bootstrap import limits

    estimator, refits = fits.estimator, joined(list(_refits(fits, resamples, stream, stop)))
    for slot in slots:
        target, studentised = fits.targets[slot.target], slot.interval != "boot-p"
        kind = "boot-t" if studentised else "boot-p"
        ends = limits(estimator, target, fits.solutions, refits, kind, [slot.level or 0])[0]
        if slot.interval == UNREFLECTED:
            ends = 2 * target.value(fits.solutions.theta) - ends[::-1]
        lost = refits.failed
        if studentised and not refits.converged.all():  # on a boundary there may be no standard error
            lost = lost | np.isnan(delta_se(target.jet(refits.theta)[1], refits.covariance))
        yield slot, tuple(ends), int(lost.sum())


def _refits(
    fits: Fits, resamples: int, stream: np.random.SeedSequence, stop: threading.Event | None
) -> Iterator[Solutions]:
    """Each replication's refits in turn, which start at its own estimates."""
    estimator, thetas = fits.estimator, fits.solutions.theta
    step = max(1, _MOST_VALUES // sum(source.width for source in fits.sources))
    batches = [
        (row, min(step, resamples - done)) for row in range(len(thetas)) for done in range(0, resamples, step)
    ]
    streams = stream.spawn(len(fits.sources))
    parts = [_resamples(fits, part, batches, own) for part, own in enumerate(streams)]
    for (row, _), drawn in zip(batches, zip(*parts, strict=True), strict=True):
        yield estimator.fit_rows(drawn, thetas[row], stop)


def _resamples(
    fits: Fits, part: int, batches: list[tuple[int, int]], stream: np.random.SeedSequence
) -> Iterator[Rows]:
    """For each replication and count, that many samples at its estimates.

    Where they are powers of the true lifetimes, the cell's table serves, in half the time.
    """
    source, thetas = fits.sources[part], fits.solutions.theta[:, fits.estimator.parts[part][1]]
    if not source.censored and not np.isnan(laws := power_laws(source, thetas)).any():
        group, first = max(1, _STOCK // (batches[0][1] * source.width)), 0
        for start in range(0, len(batches), group):
            rows, counts = zip(*batches[start : start + group], strict=True)
            logs = np.empty((sum(counts), source.width))
            quantiles(source.model, source.theta, logs, Stretch(stream, first), log=True)
            first += logs.size
            for row, own in zip(rows, np.split(logs, np.cumsum(counts[:-1], dtype=np.intp)), strict=True):
                yield Rows(exponentiate(*laws[row], own))
        return
    rng = np.random.default_rng(stream)
    for row, count in batches:
        yield draw(source.model, thetas[row], _design(fits, part, row), count, rng)


def _design(fits: Fits, part: int, row: int) -> "Design":
    """How a replication's test is repeated. Under random censoring there is only the sample to go by."""
    design, (times, failed, _) = fits.sources[part].design, fits.rows[part]
    if isinstance(design, Complete | TypeOne | Progressive):
        return design
    assert failed is not None
    return RandomLimits.of(Sample.right_censored(times[row], failed[row]))
