"""One block of a cell's replications: draw the samples, estimate by each method, and tally the results."""

import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gifam.core.elementwise import exp
from gifam.core.tallies import FIELDS, tally_errors, tally_intervals
from gifam.data.values import Flags, Floats
from gifam.inference.intervals import normal
from gifam.inference.rows import FINITE, PILOT, RowFitter, Rows, Solutions
from gifam.models.targets import Target
from gifam.studies import posteriors, refits
from gifam.studies.measures import BOUNDARY, FAILED, KEPT, REFITS, unit_for
from gifam.studies.plan import MOST_VALUES, NORMAL, Plan, Slot, is_bayes

_MOST_PILOT_VALUES = 2**22
_VANISHED = -9  # the logarithm of the share of its true value at which a parameter has run to 0
_OF_THE_DISTRIBUTION = (
    "R",
    "F",
    "h",
    "H",
    "Q",
)  # kinds of target that have a limit when the distribution has


class _Scratch(threading.local):
    """Each thread's room for a block's samples. Fresh pages would cost more than drawing into them."""

    def __init__(self) -> None:
        self.rooms = np.empty((2, MOST_VALUES))


_SCRATCH = _Scratch()


class Replicator:
    """The work of a plan that has one cell. Threads share it."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.cell = plan, plan.cells[0]

    def tally(self, block: int, stop: threading.Event | None = None) -> Floats:
        """A row of the core's FIELDS for each slot."""
        plan, size = self.plan, self.plan.block_size(self.cell)
        rows = plan.draw(self.cell, block * size, min(size, plan.replications - block * size), _SCRATCH.rooms)
        tallies = {slot: np.zeros(len(FIELDS)) for slot in plan.slots}
        with np.errstate(all="ignore"):
            for slot, figures in self._figures(rows, block, tallies, stop):
                truth = self.cell.point.truths[slot.target]
                add = tally_errors if slot.interval is None else tally_intervals
                add(*map(np.ascontiguousarray, figures), truth, unit_for(truth), tallies[slot])
        return np.array(list(tallies.values()))

    def _figures(
        self, rows: tuple[Rows, ...], block: int, tallies: dict[Slot, Floats], stop: threading.Event | None
    ) -> Iterator[tuple[Slot, tuple[Floats, ...]]]:
        """Each slot's estimates, or its lower and upper limits, with NaN where a replication gives none.

        The counts of the fits that were not ordinary go straight to `tallies`.
        """
        plan, cell = self.plan, self.cell
        for method, estimator in cell.point.estimators.items():
            if is_bayes(method):
                continue
            slots, targets = [slot for slot in plan.slots if slot.method == method], self._targets[method]
            solutions, usable = self._fit(method, rows, stop), {}
            failed, converged = int(solutions.failed.sum()), int(solutions.converged.sum())
            for text, target in targets.items():
                own = [slot for slot in slots if slot.target == text]
                usable[text], figures = self._of_target(target, solutions, own)
                yield from figures
                kept = np.count_nonzero(usable[text]) - converged
                for slot in own:
                    tally = tallies[slot]
                    tally[FAILED], tally[KEPT] = failed, kept
                    tally[BOUNDARY] = len(solutions.status) - converged - failed - kept
            if costly := [slot for slot in slots if slot.interval not in (None, *NORMAL)]:
                stream = plan.stream(cell, "bootstrap", method, block)
                fits = refits.Fits(estimator, cell.sources, rows, solutions, targets, usable)
                for slot, limits, lost in refits.intervals(fits, costly, plan.resamples, stream, stop):
                    tallies[slot][REFITS] = lost
                    yield slot, limits
        if cell.point.layout is not None:
            failed, figures = posteriors.figures(plan, rows, block, self._targets, stop)
            for slot, _ in figures:
                tallies[slot][FAILED] = failed
            yield from figures

    def _of_target(
        self, target: Target, solutions: Solutions, slots: list[Slot]
    ) -> tuple[Flags, list[tuple[Slot, tuple[Floats, ...]]]]:
        """Which fits count for the target, and its estimates and Wald-type limits."""
        usable, theta, covariance = solutions.converged, solutions.theta, solutions.covariance
        kinds = {slot.interval for slot in slots}
        if self.plan.keep_boundary and not usable.all():
            usable = usable | ((solutions.status == FINITE) & self._has_limit(target, solutions))
        if not usable.all():
            theta = np.where(usable[:, None], theta, np.nan)
        if kinds & {"wald", "log"}:
            value, se = _with_error(target, theta, covariance, self._logged)
        else:
            value = target.value(theta)
        value = value if usable.all() else np.where(usable, value, np.nan)
        if "logit" in kinds:  # on its own scale, since the value may have rounded to 0 or 1
            link, gradient = target.linked(theta)
            link, link_se = np.where(usable, link, np.nan), normal.delta_se(gradient, covariance)
        figures: list[tuple[Slot, tuple[Floats, ...]]] = []
        for slot in slots:
            if slot.interval is None or slot.level is None:
                figures.append((slot, (value,)))
            elif slot.interval == "logit":
                figures.append((slot, tuple(map(target.unlinked, normal.wald(link, link_se, slot.level)))))
            elif slot.interval in NORMAL:
                figures.append((slot, normal.normal_limits(slot.interval, value, se, slot.level)))
        return usable, figures

    def _has_limit(self, target: Target, solutions: Solutions) -> Flags:
        """Whether the target settles on the way to a boundary, rather than depending on where a fit stops."""
        theta, point = solutions.theta, self.cell.point
        settled = np.isfinite(normal.delta_se(target.jet(theta)[1], solutions.covariance))
        if target.kind == "parameter" and self._logged[index := int(target.argument)]:
            return settled | (theta[:, index] < point.theta[index] + _VANISHED)
        return settled | (target.kind in _OF_THE_DISTRIBUTION)

    @cached_property
    def _logged(self) -> tuple[bool, ...]:
        return next(iter(self.cell.point.estimators.values())).logged

    def _fit(self, method: str, rows: tuple[Rows, ...], stop: threading.Event | None) -> Solutions:
        if len(rows) > 1:
            return self.cell.point.estimators[method].fit_rows(rows, self.cell.point.theta, stop)
        return self._fitters[method].fit(rows[0], stop=stop)

    @cached_property
    def _fitters(self) -> dict[str, RowFitter]:
        """Trained on the cell's first samples, as `fit_many` would be, so that every worker has the same."""
        fitters = {
            method: RowFitter(estimator.models[0], estimator.objective, estimator.held)
            for method, estimator in self.cell.point.estimators.items()
            if not is_bayes(method)
        }
        if self.plan.replications <= 2 * PILOT or self.cell.width * PILOT > _MOST_PILOT_VALUES:
            return fitters
        (pilot,) = self.plan.draw(self.cell, 0, PILOT)
        return {method: fitter.trained(pilot) for method, fitter in fitters.items()}

    @cached_property
    def _targets(self) -> dict[str, dict[str, Target]]:
        point = self.cell.point
        return {
            name: {text: own.target(text) for text in point.truths} for name, own in point.estimators.items()
        }


def _with_error(
    target: Target, theta: Floats, covariance: Floats, logged: tuple[bool, ...]
) -> tuple[Floats, Floats]:
    """The estimates and their standard errors."""
    if target.kind == "parameter":
        index = int(target.argument)
        value = exp(theta[:, index]) if logged[index] else theta[:, index]
        return value, np.sqrt(covariance[:, index, index]) * (value if logged[index] else 1)
    value, gradient = target.jet(theta)
    return value, normal.delta_se(gradient, covariance)
