"""`Study`: the result of `gifam.simulate`."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gifam.data.documents import write_atomically
from gifam.data.layout import Table
from gifam.data.plain import plain
from gifam.data.values import Floats
from gifam.models.model import Model
from gifam.studies import measures, typesetting
from gifam.studies.plan import Slot

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1
FIGURE_COLUMNS = (*Slot._fields, "measure", "value", "mcse")
FAILURE_COLUMNS = (*Slot._fields, "used", "failed", "boundary", "undefined", "kept", "refits")
RECORD_COLUMNS = ("replications", "seed", "version")

Path = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `gifam.simulate`.

    Attributes
    ----------
    model, replications
        As they were given.
    seed, version
        The seed, also where none was given, and the version of gifam. With both the table can be made again.
    """

    model: Model
    replications: int
    seed: int
    version: str
    _settings: Mapping[str, Any]
    _columns: tuple[str, ...]
    _cells: tuple[tuple[Any, ...], ...]
    _truths: tuple[Mapping[str, float], ...]
    _slots: tuple[Slot, ...]
    _tallies: Floats

    @property
    def table(self) -> "pandas.DataFrame":
        """One figure a row: the true parameters, n, method, target, interval, level, measure, value and mcse.

        Two samples add the column m, and censoring the column censoring. The measure "failed" counts the
        replications that the others leave out. An interval has such a row only if it leaves out more.
        """
        return self._frame(FIGURE_COLUMNS, self._figures)

    @property
    def failures(self) -> "pandas.DataFrame":
        """For each estimate and interval, how many replications were `used`, and why the rest were not.

        Their fit `failed` or ended on a `boundary`, or it left the figure `undefined`, as an infinite mean
        is. `kept` counts the boundary fits among those used, and `refits` the bootstrap's own fits that were
        left out.
        """
        return self._frame(FAILURE_COLUMNS, self._counts)

    def to_dict(self) -> dict[str, Any]:
        """The study as plain data: the seed, the version, the settings, and both tables as lists of rows."""
        tables = {"table": (FIGURE_COLUMNS, self._figures), "failures": (FAILURE_COLUMNS, self._counts)}
        rows = {
            name: [dict(zip(self._columns + columns, row, strict=True)) for row in rows]
            for name, (columns, rows) in tables.items()
        }
        heading = {"format_version": FORMAT_VERSION, "seed": self.seed, "version": self.version}
        return dict(plain({**heading, "replications": self.replications, "settings": self._settings, **rows}))

    def to_json(self, path: Path = None) -> str:
        """`to_dict` as JSON. Like the other texts, it is also written to `path` if one is given."""
        return _written(json.dumps(self.to_dict(), indent=2, allow_nan=False), path)

    def to_csv(self, path: Path = None) -> str:
        """`table` as CSV, with the replications, the seed and the version in three more columns."""
        header = (*self._columns, *FIGURE_COLUMNS, *RECORD_COLUMNS)
        rows = [(*row, self.replications, self.seed, self.version) for row in self._figures]
        return _written(Table(header, rows).render("csv"), path)

    def to_markdown(self, path: Path = None, *, measures: Sequence[str] | None = None) -> str:
        """Tables as a paper sets them, in Markdown. `measures` picks some; failures are always shown."""
        return _written(typesetting.document(self, "markdown", measures), path)

    def to_latex(self, path: Path = None, *, measures: Sequence[str] | None = None) -> str:
        """The same tables in LaTeX. They need no package."""
        return _written(typesetting.document(self, "latex", measures), path)

    def __repr__(self) -> str:
        return typesetting.document(self, "text")

    def _repr_html_(self) -> str:
        return typesetting.document(self, "html")

    def _entries(self) -> Iterator[tuple[int, Slot, dict[str, tuple[float, float]]]]:
        """For each cell's index and each slot, the measures with their standard errors."""
        for cell, (truths, tallies) in enumerate(zip(self._truths, self._tallies, strict=True)):
            left_out = 0
            for slot, tally in zip(self._slots, tallies, strict=True):
                missing = self.replications - int(tally[measures.COUNT] + tally[measures.ENDLESS])
                summary = measures.of_estimates if slot.interval is None else measures.of_intervals
                figures = summary(tally, truths[slot.target])
                if slot.interval is None or missing != left_out:
                    figures |= measures.of_failures(missing, self.replications)
                left_out = missing if slot.interval is None else left_out
                yield cell, slot, figures

    @cached_property
    def _figures(self) -> list[tuple[Any, ...]]:
        return [
            (*self._cells[cell], *slot, measure, *figure)
            for cell, slot, figures in self._entries()
            for measure, figure in figures.items()
        ]

    @cached_property
    def _counts(self) -> list[tuple[Any, ...]]:
        rows = []
        counts = self._tallies[..., measures.COUNTS].astype(np.int64).tolist()
        for cell, slots in zip(self._cells, counts, strict=True):
            for slot, (finite, endless, failed, boundary, *others) in zip(self._slots, slots, strict=True):
                undefined = self.replications - finite - endless - failed - boundary
                rows.append((*cell, *slot, finite + endless, failed, boundary, undefined, *others))
        return rows

    def _omissions(self) -> str:
        """Sentences on the fits that were not ordinary, or nothing. A method counts by its worst target."""
        methods = np.array([slot.method for slot in self._slots])
        counts = self._tallies[..., measures.COUNTS]
        counts[..., 0] = self.replications - counts[..., :2].sum(axis=-1)
        worst = np.array([counts[:, methods == method].max(axis=1) for method in set(methods)])
        missing, _, failed, boundary, kept, refits = worst.sum(axis=(0, 1)).astype(np.int64).tolist()
        undefined = missing - failed - boundary
        causes = {"failed": failed, "ended on a boundary": boundary, "left a figure undefined": undefined}
        parts = " and ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
        sentences = [
            f"Of {worst[..., 0].size * self.replications:,} fits, {parts}. They are counted as failed, and "
            "the other measures leave them out." * bool(parts),
            f"The limits of {kept:,} boundary fits were kept for the targets that have one." * bool(kept),
            f"The bootstrap left out {refits:,} of its refits." * bool(refits),
        ]
        return " ".join(filter(None, sentences))

    def _frame(self, columns: tuple[str, ...], rows: list[tuple[Any, ...]]) -> "pandas.DataFrame":
        import pandas

        frame = pandas.DataFrame(rows, columns=[*self._columns, *columns]).astype({"level": float})
        frame.attrs.update(seed=self.seed, version=self.version, replications=self.replications)
        return frame


def _written(text: str, path: Path) -> str:
    if path is not None:
        write_atomically(path, text + "\n")
    return text + "\n"
