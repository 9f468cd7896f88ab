"""Censoring schemes: how a life test was run, which a bootstrap or a study must repeat."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TypeOne:
    """`n` units run until the time `limit`."""

    n: int
    limit: float


@dataclass(frozen=True)
class Progressive:
    """At the i-th failure, `removals[i]` groups of `group_size` units are withdrawn with the failed group.

    Type-II censoring is the case where only the last removal is not zero.
    """

    removals: tuple[int, ...]
    group_size: int = 1

    @property
    def withdrawn(self) -> tuple[int, ...]:
        """The number of working units that leave the test at each failure."""
        return tuple(self.group_size * (removed + 1) - 1 for removed in self.removals)


Scheme = TypeOne | Progressive
