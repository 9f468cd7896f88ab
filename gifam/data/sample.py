"""`Sample`: lifetimes that may be censored, counted or truncated."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gifam.data.schemes import Progressive, Scheme, TypeOne
from gifam.data.values import (
    Flags,
    Floats,
    as_counts,
    as_flags,
    as_floats,
    as_times,
    check_times,
    refuse,
    whole_number,
)
from gifam.errors import DataError


def _frozen(array: Floats) -> Floats:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def _same_length(name: str, values: Floats, size: int) -> Floats:
    if values.size != size:
        raise DataError(f"{name} has {values.size} values, but there are {size} times.")
    return values


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sample:
    """Lifetimes, one row for each observation or group of equal observations.

    Parameters
    ----------
    lower, upper : array_like
        The failure lies between them. A row is exact (``lower == upper``), right-censored (``upper`` is
        infinite), left-censored (``lower`` is 0) or interval-censored. Without `upper`, every row is exact.
    counts : array_like, optional
        The number of units in each row.
    entry : array_like, optional
        The age at which each row came under observation (left truncation).

    Examples
    --------
    >>> Sample([2, 3, 0, 4], [2, float("inf"), 1, 6], counts=[1, 5, 1, 2])
    Sample(9 values: 1 exact, 5 right-censored, 1 left-censored, 2 interval-censored)
    """

    lower: Floats
    upper: Floats
    _counts: "Floats | None" = None
    _entry: "Floats | None" = None
    _scheme: Scheme | None = None

    def __init__(self, lower: Any, upper: Any = None, counts: Any = None, entry: Any = None) -> None:
        if upper is None:
            lower = upper = _frozen(as_times(lower, "data"))
        else:
            lower, upper = _checked_ends(lower, upper)
        if counts is not None:
            counts = _frozen(_same_length("counts", as_counts(counts, "counts"), lower.size))
            if not counts.any():
                raise DataError("counts are all zero, so the sample is empty.")
        if entry is not None:
            entry = _frozen(_checked_entry(entry, lower, upper))
        vars(self).update(
            lower=lower,
            upper=upper,
            _counts=None if counts is None or (counts == 1).all() else counts,
            _entry=None if entry is None or not entry.any() else entry,
        )

    @classmethod
    def right_censored(cls, times: Any, failed: Any, counts: Any = None, entry: Any = None) -> "Sample":
        """Times that end in a failure (`failed` is true or 1) or with the unit still working.

        >>> Sample.right_censored([3, 5, 8], [1, 1, 0])
        Sample(3 values: 2 exact, 1 right-censored)
        """
        times = as_floats(times, "times")
        check_times(times, "times", zero=True)
        return cls(times, np.where(as_flags(failed, "failed", times.shape), times, np.inf), counts, entry)

    @classmethod
    def type1(cls, times: Any, n: int, limit: float) -> "Sample":
        """The failure times of a test of `n` units that was stopped at the time `limit`.

        >>> Sample.type1([3, 5], n=10, limit=6)
        Sample(10 values: 2 exact, 8 right-censored)
        """
        times = as_times(times, "times") if np.size(times) else np.empty(0)
        end = as_times([limit], "limit")
        n = whole_number(n, "n, the number of units on test,", max(times.size, 1))
        refuse(times > end, times, "times", f"lies after the end of the test at {end[0]:g}")
        return cls._on_test(times, end, np.array([n - times.size]), TypeOne(n, float(end[0])))

    @classmethod
    def type2(cls, times: Any, n: int) -> "Sample":
        """The first failure times of a test of `n` units that was stopped at the last of them.

        >>> Sample.type2([3, 5, 8], n=10)
        Sample(10 values: 3 exact, 7 right-censored)
        """
        times = np.sort(as_times(times, "times"))
        n = whole_number(n, "n, the number of units on test,", times.size)
        return cls.progressive(times, [0] * (times.size - 1) + [n - times.size])

    @classmethod
    def progressive(cls, times: Any, removals: Any, group_size: int = 1) -> "Sample":
        """A progressive Type-II sample: `removals[i]` working units are withdrawn at the i-th failure.

        With `group_size` above 1 it is a first-failure sample, and `removals` counts groups.

        >>> Sample.progressive([3, 5, 8], [2, 0, 1])
        Sample(6 values: 3 exact, 3 right-censored)
        """
        times = as_times(times, "times")
        removals = _same_length("removals", as_counts(removals, "removals"), times.size)
        advice = "Give the failures in the order in which they happened."
        refuse(np.diff(times, prepend=0) < 0, times, "times", "is earlier than the time before it", advice)
        scheme = Progressive(tuple(map(int, removals)), whole_number(group_size, "group_size"))
        return cls._on_test(times, times, np.array(scheme.withdrawn), scheme)

    @classmethod
    def _on_test(cls, failures: Floats, exits: Floats, leaving: Any, scheme: Scheme) -> "Sample":
        exits, leaving = exits[leaving > 0], leaving[leaving > 0]
        sample = cls(
            np.concatenate([failures, exits]),
            np.concatenate([failures, np.full(exits.size, np.inf)]),
            np.concatenate([np.ones(failures.size), leaving]),
        )
        vars(sample)["_scheme"] = scheme
        return sample

    @property
    def counts(self) -> Floats:
        """The number of units in each row."""
        return np.broadcast_to(1.0, self.lower.shape) if self._counts is None else self._counts

    @property
    def entry(self) -> Floats:
        """The age at which each row came under observation."""
        return np.broadcast_to(0.0, self.lower.shape) if self._entry is None else self._entry

    @property
    def n(self) -> int:
        """The number of units, censored ones included."""
        return self.lower.size if self._counts is None else int(self._counts.sum())

    @property
    def n_censored(self) -> int:
        """The number of units whose lifetime is not known exactly."""
        return self.n - self._tally["exact"]

    def _columns(self) -> "tuple[Floats, Floats | None, Floats | None, Floats | None]":
        """lower, upper, counts and entry as the core takes them: None for a column that says nothing."""
        return self.lower, None if self.upper is self.lower else self.upper, self._counts, self._entry

    def _rows(self, kind: str) -> Flags:
        """Which rows are "exact", "right-censored", "left-censored" or "interval-censored"."""
        if kind == "exact":
            return self.lower == self.upper
        if kind == "right-censored":
            return np.isinf(self.upper)
        between = (self.lower < self.upper) & np.isfinite(self.upper)
        return between & ((self.lower == 0) == (kind == "left-censored"))

    @cached_property
    def _tally(self) -> dict[str, int]:
        """The number of units of each kind."""
        kinds = ("exact", "right-censored", "left-censored", "interval-censored")
        if self.upper is self.lower:
            tally = dict.fromkeys(kinds, 0) | {"exact": self.n}
        else:
            tally = {kind: int(self.counts.sum(where=self._rows(kind))) for kind in kinds}
        truncated = 0 if self._entry is None else int(self.counts.sum(where=self._entry > 0))
        return tally | {"left-truncated": truncated}

    def _summary(self) -> str:
        values = f"{self.n} value{'s' * (self.n != 1)}"
        kinds = [f"{count} {kind}" for kind, count in self._tally.items() if count]
        return values if kinds == [f"{self.n} exact"] else f"{values}: {', '.join(kinds)}"

    def to_dict(self) -> dict[str, Any]:
        """The rows as lists, with None for an infinite upper end."""
        return {
            "lower": self.lower.tolist(),
            "upper": [None if end == np.inf else end for end in self.upper.tolist()],
            "counts": [int(count) for count in self.counts],
            "entry": self.entry.tolist(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample):
            return NotImplemented
        columns = ("lower", "upper", "counts", "entry")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in columns)

    def __hash__(self) -> int:
        return hash((self.n, float(self.lower.sum())))

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        return f"Sample({self._summary()})"


def _checked_ends(lower: Any, upper: Any) -> tuple[Floats, Floats]:
    if isinstance(upper, list | tuple):
        upper = [np.inf if end is None else end for end in upper]
    low = as_floats(lower, "lower")
    high = _same_length("upper", as_floats(upper, "upper"), low.size)
    check_times(low, "lower", zero=True)
    check_times(high, "upper", infinite=True)
    refuse(high < low, high, "upper", "is below its lower end")
    low = _frozen(low)
    return low, low if np.array_equal(low, high) else _frozen(high)


def _checked_entry(entry: Any, lower: Floats, upper: Floats) -> Floats:
    ages = _same_length("entry", as_floats(entry, "entry"), lower.size)
    check_times(ages, "entry", zero=True)
    late = np.where((lower == 0) & np.isfinite(upper), ages >= upper, ages > lower)
    refuse(late, ages, "entry", "is later than the time of its row")
    return ages


def as_sample(data: Any) -> Sample:
    """A list, an array, a Series, a `Sample` or SciPy's `CensoredData` as a `Sample`."""
    if isinstance(data, Sample):
        return data
    stats = sys.modules.get("scipy.stats")
    if stats is None or not isinstance(data, getattr(stats, "CensoredData", ())):
        return Sample(data)
    # CensoredData has no public way to read its rows.
    exact, left, right, between = (
        getattr(data, f"_{kind}") for kind in ("uncensored", "left", "right", "interval")
    )
    return Sample(
        np.concatenate([exact, np.zeros(left.size), right, between[:, 0]]),
        np.concatenate([exact, left, np.full(right.size, np.inf), between[:, 1]]),
    )
