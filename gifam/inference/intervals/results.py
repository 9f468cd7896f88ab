"""`Interval`, and the table of targets that `summary` gives."""

from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

from gifam.data.layout import Table
from gifam.data.plain import plain


class Interval(tuple[float, float]):
    """A confidence interval. It is the tuple (low, high), and also says how it was made.

    Attributes
    ----------
    level : float
    method : str
        For "auto", the method that was chosen.
    resamples, failed, boundary : int
        The number of bootstrap refits, and how many of them failed or had no interior optimum.
    """

    level: float
    method: str
    resamples: int
    failed: int
    boundary: int

    def __new__(
        cls, low: float, high: float, level: float, method: str, refits: tuple[int, int, int] = (0, 0, 0)
    ) -> "Interval":
        self = super().__new__(cls, (float(low), float(high)))
        resamples, boundary, failed = refits
        vars(self).update(level=level, method=method, resamples=resamples, failed=failed, boundary=boundary)
        return self

    @property
    def low(self) -> float:
        """The lower limit."""
        return self[0]

    @property
    def high(self) -> float:
        """The upper limit."""
        return self[1]

    def to_dict(self) -> dict[str, Any]:
        """The interval as plain data. The counts of refits are there only for a bootstrap."""
        names = ["method", "level", "low", "high"] + ["resamples", "failed", "boundary"] * bool(
            self.resamples
        )
        return dict(plain({name: getattr(self, name) for name in names}))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A result cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Interval, (*self, self.level, self.method, (self.resamples, self.boundary, self.failed))


class Entry(NamedTuple):
    """One target of a `Summary`. `corrected` is the bias-corrected estimate, or None if not asked for."""

    estimate: float
    se: float
    corrected: float | None
    intervals: tuple[Interval, ...]


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's `summary`. `targets` maps each to its `estimate`, `se`, `corrected` and `intervals`."""

    targets: dict[str, Entry]
    information: str

    def to_dict(self) -> dict[str, Any]:
        """The table as plain data."""
        targets = {
            text: {"estimate": entry.estimate, "se": entry.se}
            | ({} if entry.corrected is None else {"corrected": entry.corrected})
            | {"intervals": [interval.to_dict() for interval in entry.intervals]}
            for text, entry in self.targets.items()
        }
        return dict(plain({"information": self.information, "targets": targets}))

    def __repr__(self) -> str:
        return "\n\n".join([self._table().render(), *self._notes()])

    def _repr_html_(self) -> str:
        return self._table().render("html") + "".join(f"<p>{note}</p>" for note in self._notes())

    def _table(self) -> Table:
        entries = self.targets.values()
        corrected, limits = any(e.corrected is not None for e in entries), any(e.intervals for e in entries)
        header = [
            "target",
            "estimate",
            *["corrected"] * corrected,
            "SE",
            *["interval", "level", "low", "high"] * limits,
        ]
        rows = [
            (text, entry.estimate, *[entry.corrected] * corrected, entry.se, *cells)
            for text, entry in self.targets.items()
            for cells in [[i.method, i.level, *i] for i in entry.intervals] or [[]]
        ]
        return Table(header, rows, [7 if name in ("estimate", "corrected") else 6 for name in header])

    def _notes(self) -> list[str]:
        notes = ["Standard errors are from the expected information."] * (self.information == "expected")
        for drawn in [i for entry in self.targets.values() for i in entry.intervals if i.resamples][:1]:
            notes.append(
                f"Bootstrap: {drawn.resamples:,} refits, {drawn.failed:,} failed, "
                f"{drawn.boundary:,} on a boundary."
            )
        return notes
