"""The intervals of a study that take more than a standard error: profile, pivot and bootstrap."""

import threading
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Flags, Floats
from gifam.errors import InputError
from gifam.inference.estimator import Estimator
from gifam.inference.intervals.normal import delta_se
from gifam.inference.resampling import Complete, RandomLimits, joined
from gifam.inference.rows import Rows, Solutions
from gifam.models.targets import Target
from gifam.studies.keys import under
from gifam.studies.plan import RESAMPLED, UNREFLECTED, Plan, Slot
from gifam.studies.sampling import Source

if TYPE_CHECKING:
    from gifam.inference.resampling import Design

_MOST_VALUES = 2**20  # drawn at once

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
    fits: Fits, slots: list[Slot], resamples: int, rng: np.random.Generator, stop: threading.Event | None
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
        found += _bootstrap(some, resampled, resamples, rng, stop)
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
            fits.estimator, _designs(fits, 0)[0], fits.rows[0], fits.solutions, targets, levels
        )
    for slot in slots:
        yield slot, tuple(limits[list(fits.targets).index(slot.target), levels.index(slot.level or 0)]), 0


def _bootstrap(
    fits: Fits, slots: list[Slot], resamples: int, rng: np.random.Generator, stop: threading.Event | None
) -> Iterator[Limits]:
    """One set of refits for each replication serves every target, kind and level."""
    from gifam.inference.intervals.bootstrap import limits

    estimator, step = fits.estimator, max(1, _MOST_VALUES // sum(source.width for source in fits.sources))
    refits = joined(
        [
            estimator.fit_rows(
                estimator.draw(theta, _designs(fits, row), min(step, resamples - start), rng), theta, stop
            )
            for row, theta in enumerate(fits.solutions.theta)
            for start in range(0, resamples, step)
        ]
    )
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


def _designs(fits: Fits, row: int) -> "tuple[Design, ...]":
    """How a replication's test is repeated. Under random censoring there is only the sample to go by."""
    designs: list[Design] = []
    for source, (times, failed, _) in zip(fits.sources, fits.rows, strict=True):
        if isinstance(source.design, Complete | TypeOne | Progressive):
            designs.append(source.design)
        else:
            assert failed is not None
            designs.append(RandomLimits.of(Sample.right_censored(times[row], failed[row])))
    return tuple(designs)
