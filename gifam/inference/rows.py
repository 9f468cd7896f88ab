"""The core's batch loop: a pilot that predicts starts, then chunks of rows shared among threads."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from gifam.core.fitter import STATUSES
from gifam.core.isa import vectorised
from gifam.data.values import Flags, Floats, check_times, whole_number
from gifam.inference.methods import Columns
from gifam.inference.optimum import LARGE, has_edges, optimise, start_from_a_part
from gifam.models.model import Model

CONVERGED, FINITE, UNBOUNDED, FAILED = map(STATUSES.index, ("converged", "finite", "unbounded", "failed"))
PILOT = 48  # rows
_CHECKED = 12  # of those
_CHUNKS = (2**16, 2**19)  # observations: enough chunks to share out, but few turns at the GIL


class Rows(NamedTuple):
    """One sample a row. `failed` marks the times that are not right-censored; `removals` counts the units
    withdrawn at each column's time, and then each row must be in increasing order."""

    times: Floats
    failed: "Flags | None" = None
    removals: "Floats | None" = None

    def part(self, rows: Any) -> "Rows":
        return Rows(self.times[rows], None if self.failed is None else self.failed[rows], self.removals)

    def thinned(self, most: int) -> "Rows":
        """Evenly spaced columns, no more than `most`, unless units are withdrawn."""
        stride = 1 if self.removals is not None else (self.times.shape[1] - 1) // most + 1
        failed = None if self.failed is None else np.ascontiguousarray(self.failed[:, ::stride])
        return Rows(np.ascontiguousarray(self.times[:, ::stride]), failed, self.removals)

    def columns(self, row: int) -> Columns:
        """One row, as a single fit takes it."""
        times = self.times[row]
        upper = times if self.failed is None else np.where(self.failed[row], times, np.inf)
        if self.removals is None:
            return times, None if self.failed is None else upper, None, None
        pairs = ((times, times), (upper, times + np.inf), (np.ones(times.size), self.removals))
        lower, upper, counts = (np.column_stack(pair).ravel() for pair in pairs)
        return lower, upper, counts, None

    def ordered(self) -> "Rows":
        if self.failed is None:
            return self._replace(times=np.sort(self.times, axis=1))
        order = np.argsort(self.times, axis=1)
        times, failed = np.take_along_axis(self.times, order, 1), np.take_along_axis(self.failed, order, 1)
        return Rows(times, failed, self.removals)


class Solutions(NamedTuple):
    """The fit of each row, in the kernel's coordinates. `status` indexes the core's STATUSES."""

    theta: Floats
    covariance: Floats
    loglik: Floats
    status: Any

    @classmethod
    def empty(cls, rows: int, size: int) -> "Solutions":
        return cls(
            np.empty((rows, size)), np.empty((rows, size, size)), np.empty(rows), np.empty(rows, np.int8)
        )

    def part(self, rows: Any) -> "Solutions":
        return Solutions(*(column[rows] for column in self))

    def put(self, row: int, optimum: Any) -> None:
        """Store an `Optimum`."""
        self.theta[row], self.covariance[row], self.loglik[row] = (
            optimum.theta,
            optimum.covariance,
            optimum.loglik,
        )
        self.status[row] = STATUSES.index(optimum.outcome)

    @property
    def converged(self) -> Flags:
        return np.equal(self.status, CONVERGED)

    @property
    def failed(self) -> Flags:
        return np.less(self.status, UNBOUNDED)


class RowFitter(NamedTuple):
    """A model, one of the core's methods, and the coordinates held (NaN where free). It pickles.

    `predictor` maps a few summaries of a sample to a start, from which Newton's method needs two to four
    passes; a 1-D one is itself the start. It changes a result only in its last digits, so use one
    predictor wherever bits must agree. A doubtful peak is checked by walks along its profiles, or if
    `careful` by a single fit's many starts.
    """

    model: Model
    method: str
    held: "Floats | None" = None
    predictor: "Floats | None" = None
    careful: bool = True

    def trained(self, pilot: Rows) -> "RowFitter":
        """With a predictor that is regressed on fits of the first rows of `pilot`."""
        core = self._abreast()
        pilot = pilot.part(slice(PILOT)).thinned(core.LONGEST_ROW)
        solutions = self._replace(predictor=None, careful=False).fit(pilot)
        features = np.empty((len(pilot.times), core.FEATURE_COUNT))
        core.features(pilot, features)
        usable = solutions.converged & np.isfinite(features).all(axis=1)
        if usable.sum() < 4:
            return self
        theta, features = solutions.theta[usable], features[usable, 1:]
        centre, spread = features.mean(axis=0), features.std(axis=0) + 1e-9
        scaled = (features - centre) / spread
        # A touch of ridge, since the summaries are nearly collinear.
        ridge = (1e-4 if len(theta) > 3 * centre.size else 10) * np.eye(centre.size)
        slopes = np.linalg.solve(scaled.T @ scaled + ridge, scaled.T @ theta).T / spread
        predictor = np.column_stack([theta.mean(axis=0) - slopes @ centre, slopes])
        quick = self._replace(predictor=np.ascontiguousarray(predictor), careful=False)
        looseness = np.nan_to_num(np.trace(solutions.covariance, axis1=1, axis2=2), nan=np.inf)
        return quick._replace(
            careful=quick._misses(pilot.part(np.argsort(-looseness, kind="stable")[:_CHECKED]))
        )

    def _misses(self, rows: Rows) -> bool:
        """Whether a single fit's many starts would change any of `rows`, or find spikes beside most peaks."""
        rows = rows if self.method == "mle" else rows.ordered()
        ours, spikes = self.fit(rows), 0
        for row, (status, loglik) in enumerate(zip(ours.status, ours.loglik.tolist(), strict=True)):
            best = optimise(self.model, self.method, rows.columns(row), self.held, None)
            spikes += best.surpassed
            if best.outcome != STATUSES[status] or abs(best.loglik - loglik) > 1e-3:
                return True
        return spikes > len(rows.times) / 2

    def fit(
        self,
        rows: Rows,
        out: Solutions | None = None,
        *,
        stop: threading.Event | None = None,
        vet: Callable[[Rows], None] = lambda rows: None,
    ) -> Solutions:
        """Fit every row in this thread, without the GIL. Setting `stop` interrupts it.

        `vet` sees the rows that go to the full solver, as one with an invalid time always does.
        """
        out = Solutions.empty(len(rows.times), len(self.model.parameters)) if out is None else out
        if self.predictor is None:
            out.theta[:], out.status[:] = np.nan, FAILED
        elif self.predictor.ndim == 1:
            out.theta[:] = self.predictor
            self._abreast().fit_rows([rows], self.held, None, self.careful, *out, stop)
        else:
            self._abreast().fit_rows([rows], self.held, self.predictor, self.careful, *out, stop)
        if out.status.min() < CONVERGED:
            left = np.flatnonzero(out.status < CONVERGED)
            rest = rows if left.size == out.status.size else rows.part(left)
            vet(rest)
            if rest is rows:
                self._fit_singly(rows, out, stop)
            else:
                some = out.part(left)
                self._fit_singly(rest, some, stop)
                for whole, part in zip(out, some, strict=True):
                    whole[left] = part
        return out

    def _fit_singly(self, rows: Rows, out: Solutions, stop: threading.Event | None) -> None:
        """By the full solver, from the starts in `out.theta`."""
        rows, n = rows if self.method == "mle" else rows.ordered(), rows.times.shape[1]
        for row in range(len(rows.times) if self.predictor is None and n > LARGE else 0):
            start = start_from_a_part(self.model, self.method, rows.columns(row), self.held)
            out.theta[row] = np.nan if start is None else start
        if self.careful and has_edges(self.model, self.method):
            for row in range(len(rows.times)):
                out.put(row, optimise(self.model, self.method, rows.columns(row), self.held, None, stop))
        else:
            fitter = self.model._fitter(self.method, n)
            fitter.watch.event = stop
            fitter.fit_rows(rows, self.held, self.careful, *out)
        out.theta[out.failed] = np.nan

    def _abreast(self) -> Any:
        return abreast([self.model], [range(len(self.model.parameters))], self.method)

    def fit_in_threads(
        self,
        rows: Rows,
        threads: int | None = None,
        *,
        thorough: bool = False,
        then: Callable[[slice, Solutions], None] = lambda chunk, solutions: None,
    ) -> Solutions:
        """Train on the first rows, then fit them all. The result does not depend on `threads`.

        `then` is given each chunk's fits in the thread that made them, while they are in its cache.
        """
        count, n = rows.times.shape
        out = Solutions.empty(count, len(self.model.parameters))
        shares = 1 + 7 * (thread_count(threads) - 1)
        step = max(1, min(max(count * n // shares, _CHUNKS[0]), _CHUNKS[1]) // n)

        def vet(some: Rows) -> None:
            if not (some.times.min() > 0 and some.times.max() < np.inf):
                check_times(rows.times, "samples")

        def work(chunk: slice, stop: threading.Event) -> None:
            then(chunk, fitter.fit(rows.part(chunk), out.part(chunk), stop=stop, vet=vet))

        fitter = self
        if count > 2 * PILOT and self.predictor is None:
            vet(rows.part(slice(PILOT)))
            fitter = self.trained(rows)
        fitter = fitter._replace(careful=fitter.careful or thorough)
        in_threads(work, [slice(start, start + step) for start in range(0, count, step)], threads)
        return out


def abreast(models: Iterable[Model], places: Iterable[Iterable[int]], method: str) -> Any:
    """The core's fitter of several samples at once."""
    compiled = [model._compiled for model in models]
    return vectorised("gifam.core.abreast").Abreast(compiled, [list(own) for own in places], method)


def thread_count(threads: int | None) -> int:
    """`threads`, or for None the number of processors that this process may use."""
    if threads is not None:
        return whole_number(threads, "threads")
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Any, threading.Event], object], tasks: Iterable[Any], threads: int | None
) -> None:
    """Call `work(task, stop)` for each task. This thread takes part, to see Ctrl-C and set `stop`."""
    tasks = list(tasks)
    pending, stop, errors = iter(tasks), threading.Event(), []

    def drain() -> None:
        try:
            for task in pending:
                if not stop.is_set():
                    work(task, stop)
        except BaseException as error:
            errors.append(error)
            stop.set()

    workers = [threading.Thread(target=drain) for _ in range(min(thread_count(threads), len(tasks)) - 1)]
    try:
        for worker in workers:
            worker.start()
        drain()
        for worker in workers:
            worker.join()
    finally:
        stop.set()
    if errors:
        raise errors[0]
