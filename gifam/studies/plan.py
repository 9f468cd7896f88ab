"""`Plan`: a study after its arguments have been checked, as cells of replications and slots of results."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gifam.data.values import Floats
from gifam.inference.estimator import Estimator
from gifam.inference.rows import Rows
from gifam.studies.sampling import Source

NORMAL = ("wald", "log", "logit")
UNREFLECTED = "boot-t-unreflected"  # Bi and Gui's, which serves only to reproduce their tables
RESAMPLED = ("boot-p", "boot-t", UNREFLECTED)
CREDIBLE = ("hpd", "equal-tailed")
BAYES = "bayes"

_MOST_ROWS = 8192
MOST_VALUES = 2**19  # drawn at once
_MOST_WORK = 2**23  # observations fitted in a block, which then takes a fraction of a second
_PROFILE_FITS = 200  # about what one profile interval costs


class Slot(NamedTuple):
    """One tally of a cell: of a method's estimates of a target, or of its intervals of one kind and level."""

    method: str
    target: str
    interval: str | None = None
    level: float | None = None


class Point(NamedTuple):
    """One set of true parameters, with all that depends on it but not on the sample size.

    `estimators` has one for each method. That of a Bayesian method only reads targets, and `layout` holds
    the priors.
    """

    params: Mapping[str, float]
    theta: Floats
    truths: Mapping[str, float]
    estimators: Mapping[str, Estimator]
    layout: Any


class Cell(NamedTuple):
    """One combination of true parameters, censoring and sample sizes. `sources` has one for each sample.

    `censoring` describes the scheme, and `name` is its label in the results.
    """

    point: Point
    name: str
    censoring: str
    sizes: tuple[int, ...]
    sources: tuple[Source, ...]

    @property
    def width(self) -> int:
        """The number of times that a replication draws."""
        return sum(source.width for source in self.sources)


@dataclass(frozen=True, eq=False)
class Plan:
    """`settings` describes the study in plain data, and holds all else that its result depends on."""

    cells: tuple[Cell, ...]
    slots: tuple[Slot, ...]
    replications: int
    seed: int
    resamples: int
    draws: int
    keep_boundary: bool
    settings: Mapping[str, Any]

    def stream(self, cell: Cell, *purpose: str | int) -> np.random.SeedSequence:
        """A random stream that depends on what the cell is, and not on its place in the grid."""
        address = json.dumps(
            [self.seed, list(cell.point.params.values()), cell.sizes, cell.censoring, purpose]
        )
        return np.random.SeedSequence(
            np.frombuffer(hashlib.sha256(address.encode()).digest(), "<u4").tolist()
        )

    def draw(self, cell: Cell, start: int, count: int, rooms: "Floats | None" = None) -> tuple[Rows, ...]:
        """The samples of `count` of the cell's replications from `start` on, each in its row of `rooms`."""
        return tuple(
            source.draw(self.stream(cell, "sample", i), start, count, None if rooms is None else rooms[i])
            for i, source in enumerate(cell.sources)
        )

    def block_size(self, cell: Cell) -> int:
        """The replications in a block. It shapes the sums, so it follows from the plan alone."""
        return max(1, min(_MOST_ROWS, MOST_VALUES // cell.width, _MOST_WORK // (cell.width * self._fits)))

    def block_count(self, cell: Cell) -> int:
        return -(-self.replications // self.block_size(cell))

    @cached_property
    def _fits(self) -> int:
        """Roughly, the fits that one replication costs."""
        resampled = {slot.method for slot in self.slots if slot.interval in RESAMPLED}
        profiles = sum(slot.interval in ("profile", "pivot") for slot in self.slots)
        chain = any(is_bayes(slot.method) for slot in self.slots)
        return 1 + len(resampled) * self.resamples + profiles * _PROFILE_FITS + chain * self.draws


def is_bayes(method: str) -> bool:
    """Whether the method is a posterior's estimate, under any loss."""
    return method.startswith(BAYES)
