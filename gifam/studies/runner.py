"""Running a plan's blocks in threads, in an executor or on a Dask cluster, and adding them up in order."""

import contextlib
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gifam.core.tallies import FIELDS, merge
from gifam.data.values import Floats
from gifam.errors import GifamError, InputError
from gifam.inference.rows import thread_count
from gifam.studies.plan import Plan
from gifam.studies.replication import Replicator
from gifam.version import VERSION

_MOST_BLOCKS = 256  # in a task
_NEAR, _FAR = 0.03, 0.25  # the seconds that a task should take in a thread, and in another process


class ExecutorError(GifamError, RuntimeError):
    """The workers could not finish a study."""


class Progress(NamedTuple):
    """The number of a cell's first blocks that are done, and their tallies."""

    blocks: int
    tallies: Floats

    @classmethod
    def none(cls, plan: Plan) -> "Progress":
        return cls(0, np.zeros((len(plan.slots), len(FIELDS))))


class _Task(NamedTuple):
    cell: int
    blocks: range
    result: Callable[[], tuple[Floats, float]]
    cancel: Callable[[], object]


def check_executor(executor: Any, threads: int | None) -> None:
    """Refuse what could not run the blocks."""
    thread_count(threads)
    if executor is None:
        return
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor(), or a "
            f"dask.distributed Client, not {executor!r}."
        )
    if threads is not None:
        raise InputError("Give threads or executor, not both: an executor has its own number of workers.")
    if getattr(executor, "asynchronous", False):
        raise InputError("executor is an asynchronous Client. Use one that is made with asynchronous=False.")


def run(
    plan: Plan, progress: list[Progress], threads: int | None, executor: Any, report: Callable[[int], None]
) -> None:
    """Bring `progress` to its end, and `report` each number of replications that is added to it.

    Only a few tasks are out at a time. How many blocks each holds depends on the clock, but a task gives
    every block's tallies apart, so the sums do not.
    """
    with _Workers(plan, threads, executor) as workers:
        pending: deque[_Task] = deque()
        tasks = (workers.start(*task) for task in _tasks(plan, progress, workers))
        try:
            while True:
                while len(pending) < workers.room() and (task := next(tasks, None)):
                    pending.append(task)
                if not pending:
                    return
                cell, blocks = pending[0][:2]
                stack, seconds = pending[0].result()
                pending.popleft()
                totals = progress[cell].tallies.copy()
                for tallies in np.array(stack):  # a copy, since what Dask hands back may not be aligned
                    merge(totals, tallies)
                progress[cell] = Progress(blocks.stop, totals)  # one step, so that Ctrl-C finds it whole
                workers.block_seconds = seconds / len(blocks)
                size = plan.block_size(plan.cells[cell])
                report(min(blocks.stop * size, plan.replications) - blocks.start * size)
        finally:
            workers.stop.set()
            for task in pending:
                with contextlib.suppress(Exception):  # a cluster that has gone has nothing to cancel
                    task.cancel()


def _tasks(plan: Plan, progress: list[Progress], workers: "_Workers") -> Iterator[tuple[int, range]]:
    for index, cell in enumerate(plan.cells):
        start, count = progress[index].blocks, plan.block_count(cell)
        while start < count:
            blocks = range(start, min(start + workers.blocks_in_task(), count))
            yield index, blocks
            start = blocks.stop


class _Workers(contextlib.ExitStack):
    """This thread alone, a pool of threads, or the caller's executor, which is left open."""

    def __init__(self, plan: Plan, threads: int | None, executor: Any) -> None:
        super().__init__()
        self.plan, self.stop, self.block_seconds = plan, threading.Event(), _FAR
        self.count = getattr(executor, "_max_workers", None) or thread_count(threads)
        if executor is None and self.count > 1 and sum(map(plan.block_count, plan.cells)) > 1:
            executor = self.enter_context(ThreadPoolExecutor(self.count, "gifam"))
        self.executor, self.counted = executor, -np.inf
        self.near = executor is None or isinstance(executor, ThreadPoolExecutor)
        self.is_dask = hasattr(executor, "nthreads")
        self.job = lru_cache(maxsize=1)(self._job)

    def room(self) -> int:
        """The number of tasks to keep out. A cluster may grow or shrink."""
        if self.is_dask and time.monotonic() > self.counted + 2:
            self.count, self.counted = sum(self._guarded(self.executor.nthreads).values()), time.monotonic()
        return 1 if self.executor is None else 4 * max(self.count, 1)

    def blocks_in_task(self) -> int:
        return int(np.clip((_NEAR if self.near else _FAR) / (self.block_seconds + 1e-6), 1, _MOST_BLOCKS))

    def start(self, cell: int, blocks: range) -> _Task:
        job = self.job(cell)
        work: tuple[Any, ...] = (_tally, job, blocks, self.stop) if self.near else (tally_sent, job, blocks)
        if self.executor is None:
            return _Task(cell, blocks, partial(_tally, job, blocks, self.stop), lambda: None)
        options = {"pure": False} if self.is_dask else {}
        future = self._guarded(partial(self.executor.submit, *work, **options), (Exception,))
        return _Task(cell, blocks, partial(self._guarded, future.result), future.cancel)

    def _job(self, cell: int) -> Any:
        """A cell's work. For another process it is bytes, so that a scheduler never builds the model."""
        own = self.plan.cells[cell]
        if own.point.layout is not None:  # the sampler has the priors as numbers; a user's own may not pickle
            own = own._replace(point=own.point._replace(layout=own.point.layout._replace(priors={})))
        plan = replace(self.plan, cells=(own,), settings={})
        return Replicator(plan) if self.near else (VERSION, pickle.dumps(plan))

    def _guarded(self, call: Callable[[], Any], more: tuple[type[Exception], ...] = ()) -> Any:
        try:
            return call()
        except GifamError:
            raise
        except Exception as error:
            lost = isinstance(error, (BrokenExecutor, CancelledError, OSError, ImportError, *more))
            if lost or type(error).__module__.startswith("distributed"):
                cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". :")
                raise ExecutorError(f"The workers could not finish the study ({cause}).") from error
            raise


def _tally(replicator: Replicator, blocks: range, stop: threading.Event | None) -> tuple[Floats, float]:
    started = time.perf_counter()
    return np.stack([replicator.tally(block, stop) for block in blocks]), time.perf_counter() - started


def tally_sent(job: tuple[str, bytes], blocks: range) -> tuple[Floats, float]:
    """The task of a worker in another process: each block's tallies, and the seconds that they took."""
    version, plan = job
    if version != VERSION:
        raise ExecutorError(
            f"A worker has gifam {VERSION}, and the study was started with {version}. "
            "Install the same version everywhere."
        )
    return _tally(_received(plan), blocks, None)


@lru_cache(maxsize=16)
def _received(plan: bytes) -> Replicator:
    return Replicator(pickle.loads(plan))
