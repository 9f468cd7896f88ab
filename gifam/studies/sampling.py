"""Drawing the samples of a study. Each replication has its own stretch of its cell's random stream."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gifam.core.inversion import OCTAVES, PAGE_SIZE, PANELS, SEED_WORDS, TABLE_SHAPE, invert
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Floats
from gifam.inference.resampling import Complete, withdrawals
from gifam.inference.rows import Rows
from gifam.models.model import Model

_LEAST = 2.0**-54  # a tail probability, where arithmetic has rounded one to 0
_PROBES = np.append(np.geomspace(_LEAST, 0.01, 12), np.geomspace(0.02, 38, 20))  # cumulative hazards
_TOLERANCE = 1e-8  # of a panel, which spans 3% of its tail probability at most


@dataclass(frozen=True)
class ProportionalLimits:
    """Random censoring at limits whose hazard is a multiple of the lifetimes', after Koziol and Green.

    Each unit is then censored with the chance `censored`, whatever the distribution.
    """

    n: int
    censored: float


@dataclass(frozen=True)
class DrawnLimits:
    """Random censoring at limits that come from a distribution of their own."""

    n: int
    model: Model
    theta: tuple[float, ...]


Design = Complete | TypeOne | Progressive | ProportionalLimits | DrawnLimits


@dataclass(frozen=True)
class Source:
    """A population, and the test that it is put to."""

    model: Model
    theta: tuple[float, ...]
    design: Design

    @property
    def width(self) -> int:
        """The number of times in a sample."""
        return len(self.design.removals) if isinstance(self.design, Progressive) else self.design.n

    @property
    def censored(self) -> bool:
        return not isinstance(self.design, Complete)

    def draw(
        self, stream: np.random.SeedSequence, start: int, count: int, room: "Floats | None" = None
    ) -> Rows:
        """The samples of `count` replications from `start` on, whichever block they are drawn in.

        They are written over the flat array `room`, if one is given and has the size.
        """
        design, size = self.design, count * self.width
        times = (np.empty(size) if room is None or room.size < size else room[:size]).reshape(count, -1)
        own = Stretch(stream, start * self.width)
        if isinstance(design, Progressive):
            withdrawn, at_risk = withdrawals(design)
            np.log(own.uniform(times), out=times)
            times *= 1 / at_risk
            np.exp(np.cumsum(times, axis=1, out=times), out=times)
            return Rows(quantiles(self.model, self.theta, times), None, withdrawn)
        if isinstance(design, ProportionalLimits):
            at_limit = own._replace(layer=1).uniform(np.empty(times.shape)) ** (1 / design.censored - 1)
            failed = own.uniform(times) >= at_limit
            return Rows(quantiles(self.model, self.theta, np.maximum(times, at_limit, out=times)), failed)
        quantiles(self.model, self.theta, times, own)
        if isinstance(design, Complete):
            return Rows(times)
        limits: Floats | float = (
            design.limit
            if isinstance(design, TypeOne)
            else quantiles(design.model, design.theta, np.empty(times.shape), own._replace(layer=1))
        )
        failed = times <= limits
        return Rows(np.minimum(times, limits, out=times), failed)


class Stretch(NamedTuple):
    """The uniform numbers of a stream from the `first` on. Each `layer` is a sequence of its own.

    NumPy's generator, which can skip ahead, seeds each page of numbers. The core then fills the page with
    xoshiro256+, in a quarter of the time that NumPy would take.
    """

    stream: np.random.SeedSequence
    first: int
    layer: int = 0

    def seeds(self, count: int) -> tuple[bytes, int]:
        """The seeds for `count` numbers, and how many of the first page come before them."""
        page, skipped = divmod(self.first, PAGE_SIZE)
        bits = np.random.PCG64DXSM(self.stream).advance((self.layer << 120) + page * SEED_WORDS)
        return bits.random_raw(((skipped + count) // PAGE_SIZE + 1) * SEED_WORDS).tobytes(), skipped

    def uniform(self, out: Floats) -> Floats:
        """Fill `out` with numbers strictly between 0 and 1."""
        invert(None, out, *self.seeds(out.size))
        return out


def power_laws(source: Source, thetas: Floats) -> Floats:
    """For each row of `thetas`, a and b such that its lifetimes are exp(a) times the source's to the power b.

    They are NaN where there are none. Weibull-like and pure scale families have them throughout.
    """
    with np.errstate(all="ignore"):
        base = np.log(source.model._quantiles(np.array(source.theta), _PROBES))
        logs = np.log(source.model._quantiles(thetas[:, None], _PROBES))
        b = (logs[:, -1:] - logs[:, :1]) / (base[-1] - base[0])
        a = logs[:, :1] - b * base[0]
        holds = (np.abs(a + b * base - logs) < 1e-11 * (logs[:, -1:] - logs[:, :1])).all(axis=1)
    return np.where(holds[:, None], np.hstack([a, b]), np.nan)


def quantiles(
    model: Model,
    theta: tuple[float, ...],
    survival: Floats,
    drawn: Stretch | None = None,
    *,
    log: bool = False,
) -> Floats:
    """Turn survival probabilities into lifetimes, in place. With `drawn`, they are its uniform numbers.

    A table does most of them, several times sooner than a closed form and far sooner than a search. With
    `log` the result is their logarithms.
    """
    seeds = () if drawn is None else drawn.seeds(survival.size)
    left = np.frombuffer(invert(_table(model, theta, log), survival, *seeds), dtype=np.intp)
    if left.size:
        flat = survival.reshape(-1)
        hazards = np.maximum(-np.log(np.maximum(flat[left], _LEAST)), _LEAST)
        flat[left] = _exact(model, theta, log, hazards)
    return survival


def _exact(model: Model, theta: tuple[float, ...], log: bool, hazards: Floats) -> Floats:
    times = model._quantiles(np.array(theta), hazards)
    return np.log(times) if log else times


@lru_cache(maxsize=64)
def _table(model: Model, theta: tuple[float, ...], log: bool) -> Floats:
    """Interpolate the quantile function at Chebyshev's points of each panel, and check it at both ends."""
    octaves = 2.0 ** np.arange(-OCTAVES - 1, -1)
    edges = np.append(np.outer(octaves, 1 + np.arange(PANELS) / PANELS), 0.5)
    powers = np.arange(TABLE_SHAPE[-1])
    nodes = np.cos(np.pi * (powers + 0.5) / powers.size) / 2

    def exact(tail: Floats) -> Floats:
        return _exact(model, theta, log, np.stack([-np.log1p(-tail), -np.log(tail)], axis=1))

    inside, ends = exact(edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + nodes)), exact(edges)
    with np.errstate(all="ignore"):
        weights = np.linalg.inv(np.vander(nodes, increasing=True))
        table = np.einsum("psn,cn->psc", inside - ends[:-1, :, None], weights, order="C")
        table[..., 0] += ends[:-1]
        first, last = ((table * end**powers).sum(axis=-1) for end in (-0.5, 0.5))
        error = np.maximum(np.abs(first - ends[:-1]), np.abs(last - ends[1:]))
        table[~(error < _TOLERANCE * np.abs(np.diff(ends, axis=0)))] = np.nan
    padded = np.full(TABLE_SHAPE, np.nan)
    padded[1 : 1 + len(table)] = table
    return padded
