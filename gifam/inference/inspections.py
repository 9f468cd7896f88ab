"""Repeating a test with inspections, a detection limit or late entry, which the batch solver cannot."""

from typing import Any, NamedTuple

import numpy as np

from gifam.data.sample import Sample
from gifam.data.values import Flags, Floats
from gifam.errors import InputError
from gifam.models.model import Model

MAX_UNITS = 10**6

Drawn = tuple[Floats, Floats, Floats, Floats]  # lower, upper, counts, entry


class SingleInspections(NamedTuple):
    """Current-status data: each unit is looked at once, at its own time."""

    times: Floats
    counts: Floats
    entry: Floats

    def draw(self, model: Model, theta: Floats, rng: np.random.Generator) -> Drawn:
        chance = -np.expm1(_spent(model, theta, self.entry) - _spent(model, theta, self.times))
        failed = rng.binomial(self.counts.astype(np.int64), np.clip(chance, 0, 1))
        counts = np.append(failed, self.counts - failed).astype(np.float64)
        lower, upper = np.append(0 * self.times, self.times), np.append(self.times, self.times + np.inf)
        kept = counts > 0
        return lower[kept], upper[kept], counts[kept], np.tile(self.entry, 2)[kept]


class Schedule(NamedTuple):
    """All units share the times `edges`. A failure between two of them is seen exactly, unless `blind`.

    Each unit keeps its entry, and if it was censored its limit. One that failed draws a limit from the
    Kaplan-Meier estimate of the limits' distribution, given that it was not withdrawn before it failed:
    `limits` ends in infinity, `leaving` is their cumulative hazard, and `earliest` indexes a unit's first.
    """

    edges: Floats
    blind: Flags
    entry: Floats
    censored: Flags
    earliest: Any
    limits: Floats
    leaving: Floats

    def draw(self, model: Model, theta: Floats, rng: np.random.Generator) -> Drawn:
        hazards, waits = rng.standard_exponential((2, self.entry.size))
        times = np.maximum(model._quantiles(theta, _spent(model, theta, self.entry) + hazards), self.entry)
        drawn = np.searchsorted(self.leaving, np.append(0.0, self.leaving)[self.earliest] + waits)
        limits = self.limits[np.where(self.censored, self.earliest, drawn)]
        cell = np.clip(np.searchsorted(self.edges, times), 1, self.blind.size)
        hidden, working = self.blind[cell - 1], times > limits
        lower = np.where(working, limits, np.where(hidden, self.edges[cell - 1], times))
        upper = np.where(working, np.inf, np.where(hidden, self.edges[cell], times))
        return np.maximum(lower, self.entry), upper, np.ones(times.size), self.entry


def _spent(model: Model, theta: Floats, ages: Floats) -> Floats:
    return np.where(ages > 0, -model._evaluate("logsf", theta, ages), 0.0) if ages.any() else ages


def plan_of(sample: Sample) -> Schedule | SingleInspections:
    """How the sample was observed, if its rows tell. Otherwise an InputError says why not."""
    present = sample.counts > 0
    lower, upper, counts, entry = (
        c[present] for c in (sample.lower, sample.upper, sample.counts, sample.entry)
    )
    censored = np.isinf(upper)
    if (censored | (lower == 0)).all():
        return SingleInspections(np.where(censored, lower, upper), counts, entry)
    if sample.n > MAX_UNITS:
        raise InputError(
            f"A sample of {sample.n:,} such units is too large to repeat; the limit is {MAX_UNITS:,}."
        )
    exact = lower == upper
    coarse = ~exact & ~censored
    ends = np.concatenate([[0, np.inf], lower[coarse], upper[coarse], [] if exact.any() else lower[censored]])
    edges = _distinct(ends)
    first, past = (np.searchsorted(edges, end[coarse] * (1 - 1e-12)) for end in (lower, upper))
    blind = np.full(edges.size - 1, not exact.any())
    blind[np.minimum(first, blind.size - 1)] = True
    cell = np.maximum(np.searchsorted(edges, lower[~coarse]) - 1, 0)
    within = (lower[~coarse] > edges[cell] * (1 + 1e-12)) & (lower[~coarse] < edges[cell + 1] * (1 - 1e-12))
    if (past - first != 1).any() or (blind[cell] & within).any():
        raise InputError(
            "The rows overlap, so the units had inspection times of their own, which the data do not record."
        )
    if not exact.any():
        edges = _subdivided(edges, first, upper[coarse] - lower[coarse])
        blind = np.ones(edges.size - 1, dtype=np.bool_)
    # A unit that failed was still on test at the end of its row, so its limit is no earlier.
    seen = np.where(censored, lower, upper * (1 - 1e-12))
    units = np.repeat(np.arange(counts.size), counts.astype(np.intp))
    seen, censored, entry = seen[units], censored[units], entry[units]
    limits, withdrawn = np.unique(seen[censored], return_counts=True)
    staying = np.searchsorted(np.sort(entry), limits, "right") - np.searchsorted(
        np.sort(seen), limits, "right"
    )
    with np.errstate(divide="ignore"):
        leaving = np.cumsum(np.minimum(np.log1p(withdrawn / np.maximum(staying, 0)), 100))
    earliest = np.searchsorted(limits, seen)
    return Schedule(
        edges, blind, entry, censored, earliest, *(np.append(a, np.inf) for a in (limits, leaving))
    )


def _distinct(ends: Floats) -> Floats:
    """In increasing order, and as one where they differ by rounding alone, as x + 0.05 and y - 0.05 may."""
    ends = np.unique(ends)
    return ends[np.append(True, ends[1:] > ends[:-1] * (1 + 1e-12))]


def _subdivided(edges: Floats, occupied: Any, widths: Floats) -> Floats:
    """Cells of one width are those of a rounding. Go on with them where the sample has no unit."""
    widths = widths[occupied > 0] if (occupied > 0).any() else widths
    step, base = widths[0], edges[occupied.max()]
    places = (edges[1:-1] - base) / step
    if np.ptp(widths) > 1e-9 * step or np.abs(places - places.round()).max() > 1e-6 or base > 1e5 * step:
        return edges
    grid = base + step * np.arange(-int(base / step), 10 * int(base / step) + 100)
    lowest = edges[1] if occupied.min() == 0 else 0  # a detection limit stays whole
    new = (grid > lowest + step / 4) & ~np.isin(((grid - base) / step).round(), places.round())
    return np.sort(np.append(edges, grid[new]))
