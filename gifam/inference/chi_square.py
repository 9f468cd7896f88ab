"""Pearson's chi-square test on grouped lifetimes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.sample import Sample
from gifam.data.values import Floats, as_times, refuse, whole_number
from gifam.errors import InputError
from gifam.inference.distances import log_tails
from gifam.models.model import Model

FEW = 5  # expected units, below which a cell strains the chi-square approximation
_MOST_CELLS = 10**6


@dataclass(frozen=True, repr=False)
class ChiSquare:
    """Pearson's test. The cells are (0, edges[0]], (edges[0], edges[1]], ..., (edges[-1], inf).

    `pvalue` has `df` = cells - 1 - estimated parameters, which is right for data that came in these groups.
    For estimates from finer data it is too small, and the true one lies between it and `pvalue_bound`, which
    has cells - 1 degrees of freedom (Chernoff and Lehmann).
    """

    statistic: float
    df: int
    pvalue: float
    pvalue_bound: float
    edges: tuple[float, ...]
    observed: tuple[int, ...]
    expected: tuple[float, ...]

    def to_dict(self) -> dict[str, Any]:
        """The test as plain data."""
        return dict(plain(vars(self)))

    def __repr__(self) -> str:
        return f"{self._table().render()}\n\nChi-square {self.statistic:.6g} {self._reading()}"

    def _repr_html_(self) -> str:
        return f"{self._table().render('html')}<p>Chi-square {self.statistic:.6g} {self._reading()}</p>"

    def _table(self) -> Table:
        cells = zip((0.0, *self.edges), (*self.edges, math.inf), self.observed, self.expected, strict=True)
        return Table(("above", "up to", "observed", "expected"), list(cells), digits=5)

    def _reading(self) -> str:
        few = sum(count < FEW * (1 - 1e-9) for count in self.expected)
        return (
            f"on {len(self.observed)} cells has p = {self.pvalue:.4g} with {self.df} df, and at most "
            f"{self.pvalue_bound:.4g} for estimates from ungrouped data."
            + f" Fewer than {FEW} units are expected in {few} of the cells, so these are rough."
            * (few > 0)
        )


def chi_square(model: Model, theta: Floats, sample: Sample, estimated: int, bins: Any) -> ChiSquare:
    """`bins` is None, a number of cells, or their edges. An InputError says why there is no test."""
    from scipy.special import chdtrc

    present = sample.counts > 0
    lower, upper, counts, entry = (
        c[present] for c in (sample.lower, sample.upper, sample.counts, sample.entry)
    )
    if entry.min() < entry.max():
        raise InputError("The chi-square test needs units that all enter at the same age.")
    start = float(entry[0])

    def expected(edges: Floats) -> Floats:
        logsf = np.concatenate(
            [[0.0], log_tails(model, theta, edges, start)[1] if edges.size else [], [-np.inf]]
        )
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(sample.n * np.exp(logsf[:-1]) * -np.expm1(np.diff(logsf))) + 0.0

    blocks = _blocks(lower, upper)
    if bins is not None and np.ndim(bins):
        edges = _given_edges(bins, blocks)
    else:
        usual = max(min(sample.n // FEW, math.ceil(2 * sample.n**0.4), _MOST_CELLS), 2)
        cells = usual if bins is None else whole_number(bins, "bins, the number of cells,", 2)
        if cells > min(max(sample.n, 2), _MOST_CELLS):
            raise InputError(f"bins: {cells} cells are too many for {sample.n} units.")
        spent = -float(model._evaluate("logsf", theta, start)) if start else 0.0
        even = model._quantiles(theta, spent - np.log1p(-np.arange(1, cells) / cells))
        edges = np.unique(_nearest_allowed(even, blocks))
        if bins is None:
            if not (lower == upper).any():  # grouped already
                edges = np.union1d(*blocks)
            edges = edges[(edges > start) & (edges < np.inf)]
            edges = edges[_pooled(expected(edges))]
        edges = edges[(edges > start) & (edges < np.inf)]
    df = edges.size - estimated
    if df < 1:
        raise InputError(
            f"The chi-square test needs {estimated + 2} cells or more, and there "
            f"{f'are only {edges.size + 1}' if edges.size else 'is only 1'}"
            + (f" with {FEW} units expected in each" if bins is None else "")
            + (" that no censored row straddles." if sample.n_censored else ".")
        )
    # An edge belongs to the cell below it, and so does a value that only rounding puts above it.
    observed = np.bincount(np.searchsorted(edges, upper * (1 - 1e-14)), counts, edges.size + 1)
    means = expected(edges)
    with np.errstate(all="ignore"):
        statistic = float(np.where(observed == means, 0.0, (observed - means) ** 2 / means).sum())
    pvalues = (float(chdtrc(freedom, statistic)) for freedom in (df, edges.size))
    columns = tuple(edges.tolist()), tuple(map(int, observed)), tuple(means.tolist())
    return ChiSquare(statistic, df, *pvalues, *columns)  # type: ignore[call-arg,arg-type]


def _blocks(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The ends of the stretches of time that censored rows cover. No edge may fall inside one."""
    order = np.argsort(lower[lower < upper])
    lower, reach = lower[lower < upper][order], np.maximum.accumulate(upper[lower < upper][order])
    if not lower.size:
        return lower, reach
    apart = lower[1:] >= reach[:-1] * (1 - 1e-14)
    return np.append(lower[0], np.maximum(lower[1:], reach[:-1])[apart]), reach[np.append(apart, True)]


def _nearest_allowed(edges: Floats, blocks: tuple[Floats, Floats]) -> Floats:
    begins, ends = (np.append(-1.0, end) for end in blocks)
    block = np.maximum(np.searchsorted(begins, edges) - 1, 0)
    low, high = begins[block], ends[block]
    return np.where(edges >= high, edges, np.where((edges - low < high - edges) & (low > 0), low, high))


def _given_edges(bins: Any, blocks: tuple[Floats, Floats]) -> Floats:
    edges = list(bins)
    edges = edges[1:] if edges and np.array_equal(edges[0], 0) else edges
    edges = edges[:-1] if edges and np.array_equal(edges[-1], np.inf) else edges
    checked = as_times(edges, "bins")
    refuse(np.diff(checked, prepend=0) <= 0, checked, "bins", "is not above the edge before it")
    allowed = _nearest_allowed(checked, blocks)
    refuse(
        np.abs(allowed - checked) > 1e-14 * checked,
        checked,
        "bins",
        "lies inside a censored row, whose units could be on either side of it",
    )
    return allowed


def _pooled(expected: Floats) -> list[int]:
    """The edges to keep, so that every cell expects enough units."""
    kept, gathered, left = [], 0.0, float(expected.sum())
    for index, count in enumerate(expected[:-1].tolist()):
        gathered, left = gathered + count, left - count
        if min(gathered, left) >= FEW * (1 - 1e-9):
            kept.append(index)
            gathered = 0.0
    return kept
