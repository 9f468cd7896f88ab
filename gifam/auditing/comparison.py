"""Comparing the two sides at a point, and at many.

Each side is enclosed in a ball. Two balls that do not meet prove that the sides differ, however badly a
formula is conditioned: cancellation only widens a ball, and then the precision is raised.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, tee
from typing import NamedTuple

import sympy

from gifam.auditing.balls import Program
from gifam.auditing.deadline import check_time, time_limit
from gifam.auditing.points import ORDINARY, Point, cdf_program, points
from gifam.auditing.precision import LADDER, NAN, Ball, Diverges, NotReal, accurate, arb, precision, refined
from gifam.auditing.quantities import Population
from gifam.auditing.statement import Statement
from gifam.auditing.subject import Subject
from gifam.derive.construct import X

# The bits to which two values must be known before they count as equal: in closed form, and where an
# integral, a series or a rounded constant takes part.
EXACT_BITS, ESTIMATED_BITS = 100, 37
_POINTS, _ESTIMATED_POINTS, _FEWEST = 148, 20, 6
_SECONDS = 5.0


class Side:
    """An expression that can be evaluated at points."""

    def __init__(self, expr: sympy.Expr, statement: Statement) -> None:
        self._expr, self._up_to = expr, statement.up_to
        self._programs: dict[Subject, Program] = {}
        self._known: dict[Point, Ball] = {}
        self.estimated = self.program(statement.subject.instances[0]).estimated

    def program(self, subject: Subject) -> Program:
        if subject not in self._programs:
            self._programs[subject] = Program(subject.specialise(self._expr))
        return self._programs[subject]

    def value(self, point: Point) -> Ball:
        """The value, as accurate as the ladder of precisions can make it."""
        if point not in self._known:
            program = self.program(point.subject)
            bits = ESTIMATED_BITS + 8 if program.estimated else EXACT_BITS + 20
            ladder = LADDER[: 2 if program.estimated else 3 if program.costly else None]
            self._known[point] = refined(lambda: program(point.balls()), lambda v: accurate(v, bits), ladder)
        return self._known[point]

    def is_outside(self, point: Point) -> bool:
        """Whether a part such as log(1 - p) shows that the formula is not meant for these parameters."""
        parameters = set(point.subject.parameters.values())
        parts = [part for part in self._expr.atoms(sympy.log, sympy.Pow) if part.free_symbols <= parameters]
        try:
            with precision(LADDER[0]):
                for place in (point, point.anchor or point):
                    Program(sympy.Add(*parts, 0, evaluate=False))(place.balls())
        except NotReal:
            return True
        return False

    def reading(self, point: Point) -> Ball:
        """The value, rid of the constant or the factor that the claim leaves open."""
        if point.anchor is None:
            return self.value(point)
        value, anchor = self.value(point), self.value(point.anchor)
        with precision(LADDER[1]):
            return value - anchor if self._up_to == "constant" else value / anchor


class Mismatch(NamedTuple):
    """Both values at a point where they differ. `claimed` is NaN where a series diverges."""

    point: Point
    claimed: Ball
    expected: Ball
    remark: str = ""

    @property
    def relative(self) -> float:
        with precision(LADDER[1]):
            claimed, expected = self.claimed.mid(), self.expected.mid()
            return (
                float(abs(claimed - expected) / max(abs(claimed), abs(expected)))
                if claimed.is_finite()
                else 1
            )


@dataclass
class Comparison:
    """`correct` is None where too few points could be decided, and `reason` then says why."""

    correct: bool | None = None
    agreed: list[Point] = field(default_factory=list)
    unresolved: int = 0
    mismatch: Mismatch | None = None
    # Where the formula has no real value: for this x, and for these parameters whatever x is.
    not_real: Point | None = None
    outside: Point | None = None
    estimated: bool = False
    reason: str = ""


def equal(first: Ball, second: Ball, estimated: bool) -> bool | None:
    """Whether two balls hold the same number, or None if they are too wide to tell."""
    if not (first.is_finite() and second.is_finite()):
        return None
    if not first.overlaps(second):
        return False
    bits = ESTIMATED_BITS if estimated else EXACT_BITS
    if accurate(first, bits) and accurate(second, bits):
        return True
    zero = 1e-14 if estimated else 1e-200
    return True if all(value.contains(0) and value.rad() < zero for value in (first, second)) else None


class Judge:
    """Compares formulas with the reference of one statement."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.reference = Side(statement.reference, statement)
        self._sources: dict[bool, Iterator[Point]] = {}

    def truth(self, point: Point) -> Ball:
        """The reference's reading; NaN where it has none, as where a moment is infinite."""
        try:
            return self.reference.reading(point)
        except (NotReal, Diverges):
            return NAN

    def compare(self, expr: sympy.Expr) -> Comparison:
        side = Side(expr, self.statement)
        result = Comparison(estimated=side.estimated or self.reference.estimated)
        # A sample holds several values of x, and a series many terms.
        enough = _POINTS // 3 if side.estimated or self.statement.over_sample else _POINTS
        enough = _ESTIMATED_POINTS if self.reference.estimated else enough
        finished = False
        with time_limit(_SECONDS):
            self._visit(side, self._points(result.estimated), enough, result)
            finished = True
        agreed = len(result.agreed)
        result.not_real = result.not_real or (None if agreed else result.outside)
        if result.mismatch is not None:
            result.correct = False
        elif result.not_real is not None:
            result.reason = "The formula has no real value" + (" at some points" if agreed else "") + "."
        elif agreed >= max(_FEWEST, result.unresolved):
            result.correct = True
            result.reason = "" if finished else f"The time ran out after {agreed} of the {enough} points."
        elif result.unresolved and not agreed:
            result.reason = "The formula could not be evaluated at any point."
        elif result.unresolved:
            result.reason = (
                f"The formula could be evaluated at only {agreed} of {agreed + result.unresolved} points."
            )
        elif finished:
            result.reason = "The true value is infinite, or could not be computed, at nearly every point."
        else:
            result.reason = f"The time ran out after {agreed} points."
        return result

    def confirms(self, expr: sympy.Expr) -> bool:
        """A short comparison, for a formula that is already expected to equal the reference."""
        side = Side(expr, self.statement)
        result = Comparison(estimated=side.estimated or self.reference.estimated)
        with time_limit(_SECONDS / 5):
            self._visit(side, self._points(result.estimated), _FEWEST, result)
        return len(result.agreed) >= _FEWEST and result.mismatch is None and result.not_real is None

    def _points(self, mild: bool) -> Iterator[Point]:
        """The same objects each time, so that the reference's values are worked out once."""
        source = self._sources.setdefault(mild, points(self.statement, _POINTS, mild=mild))
        self._sources[mild], copy = tee(source)
        return copy

    def _visit(self, side: Side, visited: Iterable[Point], enough: int, result: Comparison) -> None:
        for number, point in enumerate(visited):
            check_time()
            truth = self.truth(point)
            if not equal(truth, truth, self.reference.estimated):
                continue
            try:
                same = equal(side.reading(point), truth, result.estimated)
            except NotReal:
                if side.is_outside(point):
                    result.outside = result.outside or point
                elif self._is_distribution(point):
                    result.not_real = result.not_real or point
                continue
            except Diverges:
                result.mismatch = Mismatch(point, NAN, truth, "The series diverges.")
                return
            if same:
                result.agreed.append(point)
            elif same is None:
                result.unresolved += 1
            elif self._is_distribution(point):
                found = self._mismatch(side, point)
                if result.mismatch is None or _clarity(found) > 10 * _clarity(result.mismatch):
                    result.mismatch = found
            # A slip that is slight in the body may be plain in a tail, so the search goes on.
            if result.mismatch is not None and result.mismatch.relative > (
                1e-2 if number < ORDINARY else 1e-4
            ):
                return
            if len(result.agreed) >= enough or (result.mismatch and result.estimated and number >= ORDINARY):
                return

    def _is_distribution(self, point: Point) -> bool:
        """False where the parameters give no distribution, or quadrature does not find all of its mass."""
        if not self.statement.reference.has(sympy.Integral):
            return all(_is_plausible(point, suffix) for suffix in point.subject.populations)
        populations = (Population(point.subject, suffix) for suffix in point.subject.populations)
        masses = (Side(population.mass(), self.statement).value(point) for population in populations)
        return all(equal(mass, arb(1), True) for mass in masses)

    def _mismatch(self, side: Side, point: Point) -> Mismatch:
        if point.anchor is None:
            return Mismatch(point, side.value(point), self.truth(point))
        truth, anchor = self.truth(point), side.value(point.anchor)
        additive = self.statement.up_to == "constant"
        with precision(LADDER[1]):
            expected = truth + anchor if additive else truth * anchor
        changed = "other data" if self.statement.up_to == "factor" else "other parameters"
        remark = (
            f"The true value is {'shifted' if additive else 'scaled'} so that the two agree for {changed}."
        )
        return Mismatch(point, side.value(point), expected, remark)


def _is_plausible(point: Point, population: str) -> bool:
    """False if F certainly falls somewhere, or leaves [0, 1]."""
    cdf = cdf_program(point.subject, population)
    with precision(LADDER[0]):
        values = point.balls()
        lower = values.get(point.subject.lower(population), 0)
        try:
            heights = [0, *(cdf({**values, X: lower + arb(10) ** k}) for k in range(-6, 7)), 1]
        except NotReal:
            return False
        return not any(later < earlier for earlier, later in pairwise(heights))


def _clarity(mismatch: Mismatch) -> float:
    """A witness whose values a float can hold is easier to check."""
    plain = all(value.is_zero() or 1e-300 < abs(value) < 1e300 for value in mismatch[1:3])
    return mismatch.relative * (1 if plain else 1e-12)
