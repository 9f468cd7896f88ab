"""The distribution that the data give without a model: the maximum of the nonparametric likelihood.

It is the empirical CDF of complete data, Kaplan and Meier's estimate under right censoring and truncation,
and Turnbull's when rows are intervals. All three put their mass on the innermost cells of the rows.
"""

from typing import Any, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Floats
from gifam.inference.turnbull import cell_hazards, covering


class Empirical(NamedTuple):
    """`cdf[j]` is reached at `right[j]`, by a mass somewhere in (left[j], right[j]], or at one time if equal.

    Nothing is known after `end`. Under truncation the estimate is conditional on survival to `start`.
    `caveat` is a sentence, if the estimate leaves part of the sample out.
    """

    name: str
    left: Floats
    right: Floats
    cdf: Floats
    start: float
    end: float
    n: int
    caveat: str = ""

    def corners(self) -> tuple[Floats, Floats, Floats]:
        """The times at which the estimate's course changes, and its values just before and at each."""
        below, wide = np.append(0.0, self.cdf[:-1]), self.left < self.right
        if wide.any():
            kept = np.column_stack([wide, np.ones_like(wide)]).ravel()
            pairs = ((self.left, self.right), (below, np.where(wide, self.cdf, below)), (below, self.cdf))
            times, before, after = (np.column_stack(pair).ravel()[kept] for pair in pairs)
        else:
            times, before, after = self.right, below, self.cdf
        if times[-1] < self.end < np.inf:
            return np.append(times, self.end), np.append(before, after[-1]), np.append(after, after[-1])
        return times, before, after


def empirical(sample: Sample) -> Empirical:
    """The estimate for a sample with at least one failure."""
    present = sample.counts > 0
    lower, upper, counts, entry = (
        c[present] for c in (sample.lower, sample.upper, sample.counts, sample.entry)
    )
    if not sample.n_censored and not entry.any():
        times, row = np.unique(lower, return_inverse=True)
        cdf = np.cumsum(np.bincount(row, counts)) / sample.n
        return Empirical("Empirical", times, times, cdf, 0.0, np.inf, sample.n)
    coarse = sample._tally["left-censored"] or sample._tally["interval-censored"]
    return estimate(lower, upper, counts, entry)._replace(name="Turnbull" if coarse else "Kaplan–Meier")


def same_rows(one: Sample, other: Sample) -> bool:
    """Whether two samples hold the same rows, in whatever order."""
    if one is other:
        return True
    first, second = (np.array([s.lower, s.upper, s.counts, s.entry]) for s in (one, other))
    return np.array_equal(first[:, np.lexsort(first)], second[:, np.lexsort(second)])


def estimate(lower: Floats, upper: Floats, counts: Floats, entry: Floats) -> Empirical:
    """The estimate for rows with positive counts."""
    lower = np.maximum(lower, entry)
    left, right, entered, first, past = _innermost(lower, upper, entry)
    survivors = covering(entered, first, counts, left.size)
    hazards = cell_hazards(first, past, counts, survivors)
    # After a cell that nobody outlives the estimate is spent, though under truncation others may enter later.
    ends = np.flatnonzero(np.isinf(hazards))
    failures = np.bincount(np.searchsorted(ends, first), counts * np.isfinite(upper), ends.size)
    best = int(np.argmax(failures))
    cells = slice(ends[best - 1] + 1 if best else 0, ends[best] + 1)
    inside = (first >= cells.start) & (entered < cells.stop)
    start = float(entry[inside].min())
    left, right, hazards = left[cells], right[cells], hazards[cells]
    caveat = ""
    if failures[best] < failures.sum():
        caveat = (
            "At some age every unit under observation has failed before others enter, so the estimate "
            f"from the data alone covers only the ages from {start:g} to {right[-1]:g}."
        )
    massive = (hazards > 0) & np.isfinite(right)
    cdf = -np.expm1(-np.cumsum(hazards))
    end = float(left[-1]) if np.isinf(right[-1]) else np.inf
    if not massive.any():  # the data are explained best by no failure before `end`
        return Empirical("", left[-1:], left[-1:], np.zeros(1), start, end, int(counts[inside].sum()), caveat)
    return Empirical(
        "", left[massive], right[massive], cdf[massive], start, end, int(counts[inside].sum()), caveat
    )


def _innermost(lower: Floats, upper: Floats, entry: Floats) -> tuple[Floats, Floats, Any, Any, Any]:
    """The cells' ends, then for each row three cells: the first after entry, its own first, and the one past.

    A cell runs from a lower end to an upper end or an entry (Frydman's correction) with no other end between.
    """
    values, ranks = np.unique(np.concatenate([lower, upper, entry]), return_inverse=True)
    # Even places are the values. An exact time is the interval from the odd place before it.
    opens, closes, enters = 2 * ranks.reshape(3, -1) + 2
    opens = opens - (lower == upper)
    enters = np.minimum(enters, opens)
    marks = np.unique(np.concatenate([2 * opens + 1, 2 * closes, 2 * enters]))  # at one place, closing first
    turning = np.flatnonzero((marks[:-1] % 2 == 1) & (marks[1:] % 2 == 0))
    begins, ends = marks[turning] // 2, marks[turning + 1] // 2
    return (
        values[(begins - 1) // 2],
        values[(ends - 1) // 2],
        np.searchsorted(begins, enters),
        np.searchsorted(begins, opens),
        np.searchsorted(ends, closes, side="right"),
    )
