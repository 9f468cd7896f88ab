"""`simulate`: Monte Carlo studies of estimators and intervals."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from gifam.errors import ConvergenceWarning, InputError, warn
from gifam.models.model import Model
from gifam.studies.checkpoint import Checkpoint
from gifam.studies.plan import Plan
from gifam.studies.planning import Request, plan_for
from gifam.studies.result import FAILURE_COLUMNS, FIGURE_COLUMNS, RECORD_COLUMNS, Study
from gifam.studies.runner import ExecutorError, Progress, check_executor, run
from gifam.version import VERSION


def simulate(
    model: str | Model,
    params: Any,
    n: Any = None,
    replications: int = 10_000,
    methods: str | Iterable[str] = "mle",
    targets: str | Iterable[str] | None = None,
    intervals: str | Iterable[str] | None = None,
    levels: float | Iterable[float] = 0.95,
    seed: "int | np.random.Generator | None" = None,
    threads: int | None = None,
    executor: Any = None,
    *,
    censoring: Any = None,
    fixed: Mapping[str, float] | Iterable[str] | None = None,
    shared: str | Iterable[str] | None = None,
    stress_model: str | Model | None = None,
    priors: Mapping[str, Any] | None = None,
    resamples: int = 999,
    draws: int = 1000,
    keep_boundary: bool = False,
    title: str | None = None,
    checkpoint: "str | os.PathLike[str] | None" = None,
    progress: bool | None = None,
) -> Study:
    """Draw samples over a grid of true parameters, sizes and censoring schemes, and judge methods on them.

    Every method sees the same samples. One seed gives the same table, bit for bit, however the work is split.

    Parameters
    ----------
    model : Model or str
    params : mapping, or list of mappings
        The true parameters. Lists inside a mapping stand for every combination of their values.
    n : int, or list of int or of pairs
        The sample sizes. Pairs, of strengths and stresses, make it a stress-strength study.
    replications : int
        For each cell of the grid.
    methods : list of str
        "mle", "mps", "lse", "wlse", "amle", "bayes" for the posterior mean, or Bayes under another loss:
        "bayes median" or "bayes linex(2)".
    targets : list of str, optional
        By default the parameters that are estimated, or "R" for two samples.
    intervals : list of str, optional
        "wald", "log", "logit", "profile", "pivot", "boot-p" and "boot-t", and for Bayes "hpd" and
        "equal-tailed". Each goes with the methods and targets that it suits, or with one method if it is
        written as "mle boot-p". By default "wald" and "hpd".
    levels : list of float
    seed : int or numpy.random.Generator, optional
        By default a new one, which the result records.
    threads : int, optional
        By default, one for each processor.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        It runs the work in place of the threads, and is left open.
    censoring : list of mappings, optional
        Such as {"type": "type2", "censored": 0.2}. The types are "complete", "type1", "type2", "progressive"
        and "random".
    fixed : list of str, or mapping, optional
        Parameters that the methods take as known: at their true values, or at those given.
    shared, stress_model : optional
        As for `stress_strength`. Either makes it a stress-strength study.
    priors : mapping, optional
        As for `posterior`.
    resamples, draws : int
        The size of each replication's bootstrap, and of its Markov chain.
    keep_boundary : bool
        Use a fit without an interior optimum for the targets that tend to a limit, and not as a failure.
    title : str, optional
        For the printed tables.
    checkpoint : path, optional
        A file that is written every few seconds, and from which the same call resumes.
    progress : bool, optional
        Whether to show a progress bar. By default, in a terminal or a notebook.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = simulate("exponential", {"rate": 1}, n=10, replications=100_000, seed=1)
    >>> figures = study.table.set_index("measure")["value"]
    >>> round(float(figures["bias"]), 2), round(float(figures["coverage"]), 2)
    (0.11, 0.95)
    """
    given = locals()
    request = Request(**{field.name: given[field.name] for field in fields(Request)})
    check_executor(executor, threads)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    return study_of(
        plan_for(request, None if saved is None else saved.seed), threads, executor, saved, progress
    )


def study_of(
    plan: Plan,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: Checkpoint | None = None,
    progress: bool | None = None,
    *,
    quiet: bool = False,
) -> Study:
    """Run a plan. Unless `quiet`, warn of replications that are left out."""
    if not isinstance(progress, bool | None):
        raise InputError(f"progress must be True, False or None, not {progress!r}.")
    done = [Progress.none(plan)] * len(plan.cells) if checkpoint is None else checkpoint.resume(plan)
    bar = _bar(plan, done, progress)

    def report(replications: int) -> None:
        if bar is not None:
            bar.update(replications)
        if checkpoint is not None:
            checkpoint.write_if_due(plan, done)

    try:
        run(plan, done, threads, executor, report)
    except ExecutorError as error:
        if checkpoint is None:
            raise
        raise ExecutorError(f"{error} What was done is in {checkpoint.path}: run again to resume.") from error
    finally:
        if checkpoint is not None:
            checkpoint.write(plan, done)
        if bar is not None:
            bar.close()
    study = _assembled(plan, done)
    if not quiet and (omissions := study._omissions()):
        warn(omissions, ConvergenceWarning)
    return study


def _bar(plan: Plan, done: list[Progress], shown: bool | None) -> Any:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if shown is None else shown):
        return None
    from tqdm import tqdm

    pairs = zip(plan.cells, done, strict=True)
    return tqdm(
        total=len(plan.cells) * plan.replications,
        initial=sum(min(own.blocks * plan.block_size(cell), plan.replications) for cell, own in pairs),
        unit=" replications",
        unit_scale=True,
        delay=0 if shown else 0.5,
        leave=bool(shown),
    )


def _assembled(plan: Plan, done: list[Progress]) -> Study:
    first = plan.cells[0]
    censored = any(cell.name != "complete" for cell in plan.cells)
    design = ("n", "m")[: len(first.sizes)] + ("censoring",) * censored
    taken = {*design, *FIGURE_COLUMNS, *FAILURE_COLUMNS, *RECORD_COLUMNS}
    return Study(
        first.sources[0].model,
        plan.replications,
        plan.seed,
        VERSION,
        plan.settings,
        (*(f"true {name}" if name in taken else name for name in first.point.params), *design),
        tuple((*cell.point.params.values(), *cell.sizes, *[cell.name] * censored) for cell in plan.cells),
        tuple(cell.point.truths for cell in plan.cells),
        plan.slots,
        np.array([progress.tallies for progress in done]),
    )
