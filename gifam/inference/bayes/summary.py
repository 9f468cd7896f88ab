"""`PosteriorSummary`: a table of Bayes estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.inference.intervals.results import Interval


class Entry(NamedTuple):
    """One target. `linex` maps tau to the estimate and its Monte Carlo error. What does not exist is NaN."""

    mean: float
    mcse: float
    sd: float
    median: float
    linex: Mapping[float, tuple[float, float]]
    intervals: tuple[Interval, ...]


@dataclass(frozen=True, repr=False)
class PosteriorSummary:
    """The result of a posterior's `summary`.

    Attributes
    ----------
    targets
        For each target its `mean`, `mcse`, `sd`, `median`, `linex` and `intervals`.
    notes
        Why a figure is missing or doubtful.
    """

    targets: Mapping[str, Entry]
    notes: tuple[str, ...]
    _sampled: bool

    def to_dict(self) -> dict[str, Any]:
        """The table as plain data. A number that does not exist is None."""
        targets = {
            text: entry._asdict()
            | {
                "linex": [
                    {"tau": tau, "estimate": e, "mcse": error} for tau, (e, error) in entry.linex.items()
                ]
            }
            | {"intervals": [interval.to_dict() for interval in entry.intervals]}
            for text, entry in self.targets.items()
        }
        return dict(plain({"targets": targets, "notes": self.notes}))

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [self._table().render(), "\n".join(self.notes)]))

    def _repr_html_(self) -> str:
        return self._table().render("html") + "".join(f"<p>{escape(note)}</p>" for note in self.notes)

    def _table(self) -> Table:
        rows = [[("target", text), *self._cells(entry)] for text, entry in self.targets.items()]
        header = [heading for heading, _ in rows[0]]
        digits = [2 if heading.startswith("MCSE") else 5 if self._sampled else 6 for heading in header]
        return Table(header, [[cell for _, cell in row] for row in rows], digits)

    def _cells(self, entry: Entry) -> list[tuple[str, Any]]:
        cells = [("mean", entry.mean), ("MCSE", entry.mcse), ("SD", entry.sd), ("median", entry.median)]
        for tau, (estimate, error) in entry.linex.items():
            cells += [(f"LINEX({tau:g})", estimate), (f"MCSE({tau:g})", error)]
        for interval in entry.intervals:
            name = f"{100 * interval.level:g}% {'HPD' if interval.method == 'hpd' else 'ET'}"
            cells += [(f"{name} low", interval.low), (f"{name} high", interval.high)]
        return [cell for cell in cells if self._sampled or not cell[0].startswith("MCSE")]
