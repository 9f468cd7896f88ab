"""Fitting one model to many samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gifam.core.isa import vectorised
from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.sample import Sample, as_sample
from gifam.data.values import Flags, Floats, as_counts, as_flags, as_floats, refuse
from gifam.errors import ConvergenceWarning, DataError, warn
from gifam.inference.methods import TITLES, check_kinds, columns_for, core_method, held_coordinates
from gifam.inference.optimum import optimise
from gifam.inference.rows import RowFitter, Rows, Solutions, in_threads
from gifam.models.declare import as_model
from gifam.models.model import Model
from gifam.models.named import Named


def _read_only(array: Any) -> Any:
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The result of `gifam.fit_many`. Each array has one entry for each sample.

    Attributes
    ----------
    params, se : mapping of str to array
        The estimates and standard errors, as for a single fit.
    """

    model: Model
    method: str
    params: Mapping[str, Floats]
    se: Mapping[str, Floats]
    _solutions: Solutions

    @property
    def loglik(self) -> Floats:
        """The log-likelihoods."""
        return _read_only(self._solutions.loglik)

    @cached_property
    def converged(self) -> Flags:
        """Whether each fit reached an interior optimum."""
        return _read_only(self._solutions.converged)

    @cached_property
    def status(self) -> Any:
        """ "converged", "boundary" or "failed", for each fit."""
        return _read_only(
            np.where(self.converged, "converged", np.where(self._solutions.failed, "failed", "boundary"))
        )

    @cached_property
    def cov(self) -> Floats:
        """The covariance matrices, of shape (samples, k, k)."""
        rates = self.model._rates(self._solutions.theta)
        with np.errstate(over="ignore"):
            return _read_only(self._solutions.covariance * rates[:, :, None] * rates[:, None, :])

    def to_dict(self) -> dict[str, Any]:
        """The fits as plain data."""
        columns = {
            name: getattr(self, name) for name in ("method", "params", "se", "loglik", "converged", "status")
        }
        return dict(plain({"model": self.model.to_dict(), **columns}))

    def __len__(self) -> int:
        return self.loglik.size

    def __repr__(self) -> str:
        return self._heading() + (f"\n\n{self._table().render()}" if self.converged.any() else "")

    def _repr_html_(self) -> str:
        from html import escape

        table = self._table().render("html") if self.converged.any() else ""
        return f"<p>{escape(self._heading())}</p>{table}"

    def _heading(self) -> str:
        return f"{self.model.name}, {TITLES[self.method]}, {len(self)} samples: {self._tally()}"

    def _table(self) -> Table:
        rows = [
            (
                name,
                *np.quantile(values[self.converged], [0.5, 0.025, 0.975]),
                np.median(self.se[name][self.converged]),
            )
            for name, values in self.params.items()
        ]
        return Table(("parameter", "median", "2.5%", "97.5%", "median SE"), rows, 5)

    def _tally(self) -> str:
        converged, failed = int(self.converged.sum()), int(self._solutions.failed.sum())
        counts = {"converged": converged, "on a boundary": len(self) - converged - failed, "failed": failed}
        return ", ".join(f"{count} {status}" for status, count in counts.items() if count)


def fit_many(
    model: str | Model,
    samples: Any,
    method: str = "mle",
    threads: int | None = None,
    *,
    failed: Any = None,
    removals: Any = None,
    fixed: Mapping[str, float] | None = None,
    ties: str = "density",
    thorough: bool = False,
) -> Batch:
    """Fit a model to each of many samples, in compiled code.

    Parameters
    ----------
    model, method, fixed, ties
        As for `fit`.
    samples : 2-D array, or list of Sample
        One sample a row. A list may hold samples of any size and kind, but an array is far quicker.
    threads : int, optional
        By default, one for each processor. The result does not depend on it.
    failed : 2-D array of bool, optional
        False where a time is right-censored.
    removals : 1-D array of int, optional
        For Type-II and progressive samples: the units withdrawn at each column's time.
    thorough : bool
        Give every doubtful sample all the starts of a single fit. It matters only to a model with several
        peaks, and is then about twenty times slower.

    Examples
    --------
    >>> import gifam
    >>> samples = gifam.model("gied")(alpha=2, lam=1).rvs((1000, 50), rng=1)
    >>> batch = fit_many("gied", samples)
    >>> batch.params["alpha"].shape, bool(batch.converged.all())
    ((1000,), True)
    """
    model, objective = as_model(model), core_method(method, ties)
    method = objective.removesuffix("-share")
    fitter = RowFitter(model, objective, held_coordinates(model, fixed))
    rows = _as_rows(samples, failed, removals)
    count = len(rows.times if isinstance(rows, Rows) else rows)
    estimates, errors = np.empty((2, len(model.parameters), count))
    read_off = vectorised("gifam.core.lanes").read_off

    def convert(chunk: slice, solutions: Solutions) -> None:
        for i, logged in enumerate(model._logged):
            read_off(solutions.theta, solutions.covariance, i, logged, estimates[i, chunk], errors[i, chunk])

    if isinstance(rows, Rows):
        censored = (rows.failed is not None and not rows.failed.all()) or rows.removals is not None
        check_kinds(method, ["right-censored"] * censored)
        solutions = fitter.fit_in_threads(rows, threads, thorough=thorough, then=convert)
    else:
        solutions = _one_by_one(fitter, method, rows, threads)
        convert(slice(None), solutions)
    for name, value in ({} if fixed is None else model._values(fixed, partial=True)).items():
        estimates[model.parameters.index(name)] = value

    params, se = (Named(dict(zip(model.parameters, _read_only(a), strict=True))) for a in (estimates, errors))
    batch = Batch(model, method, params, se, solutions)
    if not batch.converged.all():
        warn(
            f"Of {len(batch)} fits of {model.name}: {batch._tally()}. See the result's status.",
            ConvergenceWarning,
        )
    return batch


def _as_rows(samples: Any, failed: Any, removals: Any) -> Rows | list[Sample]:
    if isinstance(samples, list | tuple) and samples and not _rectangular(samples):
        if failed is not None or removals is not None:
            raise DataError(
                "failed and removals go with a 2-D array. In a list, give each sample as a Sample."
            )
        return _stacked([_numbered(index, sample) for index, sample in enumerate(samples)])
    times = as_floats(samples, "samples", ndim=2)
    if removals is not None:
        removals = as_counts(removals, "removals")
        if removals.size != times.shape[1]:
            raise DataError(
                f"removals has {removals.size} values, but each sample has {times.shape[1]} times."
            )
        early = np.diff(times, axis=1, prepend=0) < 0
        refuse(early, times, "samples", "is earlier than the time before it", "With removals, sort each row.")
    return Rows(times, None if failed is None else as_flags(failed, "failed", times.shape), removals)


def _rectangular(samples: Any) -> bool:
    """Whether the list is one for NumPy to stack, or to refuse."""
    if any(type(sample).__name__ in ("Sample", "CensoredData") for sample in samples):
        return False
    return not all(hasattr(sample, "__len__") for sample in samples) or len(set(map(len, samples))) == 1


def _numbered(index: int, sample: Any) -> Sample:
    try:
        return as_sample(sample)
    except DataError as error:
        raise DataError(f"Sample {index}: {error}") from None


def _stacked(samples: list[Sample]) -> Rows | list[Sample]:
    """The samples as rows, if they are of one size and no more than right-censored."""
    if any(s._counts is not None or s._entry is not None or s.n != samples[0].n for s in samples):
        return samples
    lower, upper = np.array([s.lower for s in samples]), np.array([s.upper for s in samples])
    exact = lower == upper
    return Rows(lower, exact) if ((exact | np.isinf(upper)) & (lower > 0)).all() else samples


def _one_by_one(fitter: RowFitter, method: str, samples: list[Sample], threads: int | None) -> Solutions:
    solutions = Solutions.empty(len(samples), len(fitter.model.parameters))

    def work(row: int, stop: object) -> None:
        columns = columns_for(method, samples[row], allow_no_failure=True)
        solutions.put(row, optimise(fitter.model, fitter.method, columns, fitter.held, None, stop))

    in_threads(work, range(len(samples)), threads)
    solutions.theta[solutions.failed] = np.nan
    return solutions
