"""The results of an audit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gifam.auditing import layout, typeset
from gifam.data.layout import Table
from gifam.data.plain import plain

JSON_VERSION = 1


@dataclass(frozen=True, repr=False)
class Witness:
    """A point at which a formula differs from the truth.

    Attributes
    ----------
    point : dict
        The value of each symbol. A whole sample stands under ``"sample"``.
    claimed, expected : float
        The formula's value and the true one. `claimed` is NaN where a series diverges.
    relative_error : float
        Their difference over the larger of the two, worked out before rounding.
    """

    point: dict[str, Any]
    claimed: float
    expected: float
    relative_error: float
    # In full, since a float may overflow or be too short to show the difference.
    _text: str

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON, and the printed line as ``"text"``."""
        names = ("point", "claimed", "expected", "relative_error")
        return {**{name: plain(getattr(self, name)) for name in names}, "text": self._text}

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True)
class Effect:
    """One figure from the data, by the formula (`claimed`, NaN if it gives none) and by the true one."""

    name: str
    claimed: float | tuple[float, float]
    expected: float | tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON."""
        return plain(vars(self))


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `gifam.audit` found.

    Attributes
    ----------
    correct : bool or None
        None means undecided, and `notes` says why.
    proved : bool
        SymPy has proved the formula correct. Otherwise the verdict is numerical.
    points : int
        The number of points at which the formula agreed with the truth.
    witness : Witness or None
        For a wrong formula, a point with both values.
    expected : sympy.Expr
        The true formula. ``str(verdict.expected)`` is its text, and `latex` its LaTeX.
    slip : str or None
        The one change that repairs a wrong formula, if there is one.
    effects : tuple of Effect
        What a wrong formula does on the data, if data were given.
    kernel_error : float or None
        The largest relative difference between the true value and the compiled kernel's.
    notes : tuple of str
        Assumptions, and anything else that qualifies the verdict.
    abbreviations : dict
        The definitions that the claim uses.
    formula, quantity, model, equation, label, paper : str
        The claim. The last three come from a claims file.
    """

    correct: bool | None
    proved: bool
    points: int
    witness: Witness | None
    expected: Any
    slip: str | None
    effects: tuple[Effect, ...]
    kernel_error: float | None
    notes: tuple[str, ...]
    formula: str
    abbreviations: dict[str, str]
    quantity: str
    model: str
    equation: str = ""
    label: str = ""
    paper: str = ""
    _evidence: str = ""

    @property
    def latex(self) -> str:
        """The true formula in LaTeX."""
        return typeset.latex(self.expected)

    @property
    def _word(self) -> str:
        return {True: "correct", False: "wrong", None: "undecided"}[self.correct]

    def __bool__(self) -> bool:
        # Any object is true by default, so `assert gifam.audit(...)` would pass for a wrong formula.
        return self.correct is True

    def to_dict(self) -> dict[str, Any]:
        """The verdict as strict JSON."""
        return {
            **{
                name: getattr(self, name)
                for name in ("paper", "equation", "label", "model", "quantity", "formula")
            },
            "abbreviations": dict(self.abbreviations),
            "verdict": self._word,
            "correct": self.correct,
            "proved": self.proved,
            "points": self.points,
            "evidence": self._evidence,
            "witness": None if self.witness is None else self.witness.to_dict(),
            "expected": str(self.expected),
            "latex": self.latex,
            "slip": self.slip,
            "effects": [effect.to_dict() for effect in self.effects],
            "kernel_error": plain(self.kernel_error),
            "notes": list(self.notes),
        }

    def to_markdown(self) -> str:
        """The verdict as Markdown."""
        return layout.verdict_markdown(self)

    def __repr__(self) -> str:
        return layout.verdict_text(self)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()


@dataclass(frozen=True, repr=False)
class AuditReport:
    """What `gifam.audit_file` found: a sequence of verdicts, in the order of the claims.

    Attributes
    ----------
    verdicts : tuple of Verdict
    notes : dict
        The note of each claims file, by its title.
    """

    verdicts: tuple[Verdict, ...]
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of claims that are ``"correct"``, ``"wrong"`` and ``"undecided"``."""
        words = [verdict._word for verdict in self.verdicts]
        return {word: words.count(word) for word in ("correct", "wrong", "undecided")}

    @property
    def correct(self) -> bool | None:
        """False if any claim is wrong, else None if any is undecided, else True."""
        return False if self.counts["wrong"] else None if self.counts["undecided"] else True

    def __bool__(self) -> bool:
        return self.correct is True

    def __len__(self) -> int:
        return len(self.verdicts)

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.verdicts)

    def __getitem__(self, position: int) -> Verdict:
        return self.verdicts[position]

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON."""
        return {
            "version": JSON_VERSION,
            "counts": self.counts,
            "notes": dict(self.notes),
            "verdicts": [verdict.to_dict() for verdict in self.verdicts],
        }

    def to_markdown(self) -> str:
        """The report as Markdown, with the true formulas in LaTeX."""
        return layout.report_markdown(self)

    def _table(self) -> Table:
        return layout.report_table(self)

    def __repr__(self) -> str:
        return layout.report_text(self)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()
