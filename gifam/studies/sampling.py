"""Drawing the samples of a study. Each replication has its own stretch of its cell's random stream."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gifam.core.inversion import COEFFICIENTS, OCTAVES, PANELS, invert
from gifam.data.schemes import Progressive, TypeOne
from gifam.data.values import Floats
from gifam.inference.resampling import Complete, withdrawals
from gifam.inference.rows import Rows
from gifam.models.model import Model

_HALF_STEP = 2.0**-54  # of NumPy's uniform numbers, which may be 0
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
        bits = np.random.PCG64DXSM(stream).advance(start * self.width)
        if isinstance(design, Progressive):
            withdrawn, at_risk = withdrawals(design)
            np.log(np.subtract(1, np.random.Generator(bits).random(out=times), out=times), out=times)
            times *= 1 / at_risk
            np.exp(np.cumsum(times, axis=1, out=times), out=times)
            return Rows(quantiles(self.model, self.theta, times), None, withdrawn)
        if isinstance(design, ProportionalLimits):
            at_limit = np.random.Generator(bits.jumped()).random(times.shape) ** (1 / design.censored - 1)
            failed = np.random.Generator(bits).random(out=times) >= at_limit
            return Rows(quantiles(self.model, self.theta, np.maximum(times, at_limit, out=times)), failed)
        quantiles(self.model, self.theta, times, bits)
        if isinstance(design, Complete):
            return Rows(times)
        limits: Floats | float = (
            design.limit
            if isinstance(design, TypeOne)
            else quantiles(design.model, design.theta, np.empty(times.shape), bits.jumped())
        )
        failed = times <= limits
        return Rows(np.minimum(times, limits, out=times), failed)


def quantiles(
    model: Model, theta: tuple[float, ...], survival: Floats, bits: "np.random.PCG64DXSM | None" = None
) -> Floats:
    """Turn survival probabilities into lifetimes, in place. With `bits`, those are its next uniform numbers.

    A table does most of them, several times sooner than a closed form and far sooner than a search.
    """
    left = np.frombuffer(invert(_table(model, theta), survival, bits), dtype=np.intp)
    if left.size:
        flat = survival.reshape(-1)
        hazards = np.maximum(-np.log(np.maximum(flat[left], _HALF_STEP)), _HALF_STEP)
        flat[left] = model._quantiles(np.array(theta), hazards)
    return survival


@lru_cache(maxsize=64)
def _table(model: Model, theta: tuple[float, ...]) -> Floats:
    """Interpolate the quantile function at Chebyshev's points of each panel, and check it at both ends."""
    octaves = 2.0 ** np.arange(-OCTAVES - 1, -1)
    edges = np.append(np.outer(octaves, 1 + np.arange(PANELS) / PANELS), 0.5)
    nodes = np.cos(np.pi * (np.arange(COEFFICIENTS) + 0.5) / COEFFICIENTS) / 2

    def exact(tail: Floats) -> Floats:
        return model._quantiles(np.array(theta), np.stack([-np.log(tail), -np.log1p(-tail)], axis=1))

    inside, ends = exact(edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + nodes)), exact(edges)
    with np.errstate(all="ignore"):
        weights = np.linalg.inv(np.vander(nodes, increasing=True))
        table = np.einsum("psn,cn->psc", inside - ends[:-1, :, None], weights, order="C")
        table[..., 0] += ends[:-1]
        first, last = ((table * end ** np.arange(COEFFICIENTS)).sum(axis=-1) for end in (-0.5, 0.5))
        error = np.maximum(np.abs(first - ends[:-1]), np.abs(last - ends[1:]))
        table[~(error < _TOLERANCE * np.abs(np.diff(ends, axis=0)))] = np.nan
    return table
