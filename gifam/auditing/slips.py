"""The one small change, if there is one, that makes a wrong formula right."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import sympy

from gifam.auditing.balls import Program
from gifam.auditing.claim import Claim
from gifam.auditing.compact import length
from gifam.auditing.comparison import Judge, Side, equal
from gifam.auditing.deadline import check_time, time_limit
from gifam.auditing.nodes import LOOPS, SAMPLE, Baseline, PartialGamma, Root, Rounded, is_sample_sum, readable
from gifam.auditing.points import Point, points
from gifam.auditing.precision import LADDER, NAN, Ball, Diverges, NotReal, accurate, arb, precision
from gifam.auditing.roots import secant
from gifam.auditing.statement import state
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.errors import InputError

Path = tuple[int, ...]
# A part of a formula: the way to it, the part, and its parent.
Place = tuple[Path, sympy.Expr, sympy.Expr | None]

_SECONDS = 2.0
_CONSTANTS = {
    "EulerGamma": 0.5772156649015329,
    "1 - EulerGamma": 0.4227843350984671,
    "(1 - EulerGamma)^2 + pi^2/6": 1.8236806608528793,
    "pi": math.pi,
    "pi^2/6": math.pi**2 / 6,
    "6/pi^2": 6 / math.pi**2,
    "sqrt(pi)": math.sqrt(math.pi),
    "sqrt(2*pi)": math.sqrt(2 * math.pi),
    "1/sqrt(2*pi)": 1 / math.sqrt(2 * math.pi),
    "sqrt(2)": math.sqrt(2),
    "exp(1)": math.e,
    "log(2)": math.log(2),
    "1/3": 1 / 3,
    "2/3": 2 / 3,
}
_IRRATIONAL = {
    factor**power: float(factor**power)
    for factor in (sympy.pi, sympy.sqrt(2), sympy.sqrt(sympy.pi), sympy.sqrt(2 * sympy.pi), sympy.log(2))
    for power in (1, -1)
}
_KNOB = sympy.Dummy("c", real=True)
_OPAQUE = (sympy.Indexed, Baseline, PartialGamma, Root, Rounded)


class Slip(NamedTuple):
    description: str
    repaired: sympy.Expr


def find_slip(judge: Judge, expected: sympy.Expr, witness: Point) -> Slip | None:
    """Try simple repairs, the simplest first. One that is returned has passed the whole comparison."""
    with time_limit(_SECONDS):
        search = _Search(judge, witness)
        if len(search.probes) < 2 or search.fits(search.claimed):
            return None
        for stage in (*search.by_size(), search.misprints(), search.terms(expected)):
            for slip in stage:
                check_time()
                if search.fits(slip.repaired) and judge.compare(slip.repaired).correct:
                    return slip
    return None


def find_rounding(judge: Judge, claim: Claim) -> Slip | None:
    """Whether the formula is right once its decimals are the constants that they abbreviate."""
    found: dict[str, str] = {}

    def restored(match: re.Match[str]) -> str:
        unit = 10.0 ** -len(match[1])
        name = next((name for name, value in _CONSTANTS.items() if abs(value - float(match[0])) < unit), None)
        return match[0] if name is None else f"({found.setdefault(match[0], name)})"

    formula = re.sub(r"(?<![\w.])\d*\.(\d{3,14})(?![\w.])", restored, claim.formula)
    if not found:
        return None
    try:
        repaired = state(judge.statement.subject, replace(claim, formula=formula)).claimed
    except InputError:  # the claim gives pi or e a meaning of its own
        return None
    rounded = " and ".join(f"`{decimal}` stands for `{name}`" for decimal, name in found.items())
    return (
        Slip(f"The only fault is rounding: {rounded}.", repaired) if judge.compare(repaired).correct else None
    )


def _places(expr: sympy.Expr) -> list[Place]:
    """Each part of `expr` with its path and its parent, outermost first."""
    places: list[Place] = [((), expr, None)]
    for path, node, _ in places:
        if not isinstance(node, _OPAQUE):
            parts = node.args[:1] if isinstance(node, LOOPS) else node.args
            places += [((*path, k), part, node) for k, part in enumerate(parts)]
    return places


def _replaced(expr: sympy.Expr, path: Path, new: sympy.Expr) -> sympy.Expr:
    if not path:
        return new
    parts = list(expr.args)
    parts[path[0]] = _replaced(parts[path[0]], path[1:], new)
    try:
        return expr.func(*parts)
    except (TypeError, ValueError):
        return sympy.nan


def _shown(expr: sympy.Expr) -> str:
    text = str(readable(expr))
    return f"`{text if len(text) <= 110 else text[:70] + ' ... ' + text[-30:]}`"


def _simple(value: Ball, bits: int) -> list[sympy.Expr]:
    """The numbers that `value` may be: short fractions and decimals, perhaps times a well-known constant."""
    if not (value.is_finite() and 1e-6 < abs(value) < 1e6):
        return []
    number = Fraction(value.mid().str(30, radius=False))
    digits = 13 if bits > 60 else 10
    decimals = Fraction(f"{float(number):.{digits}g}"), 1 / Fraction(f"{float(1 / number):.{digits}g}")
    guesses = dict.fromkeys((number.limit_denominator(100), *decimals))
    found = [sympy.Rational(guess) for guess in guesses if abs(guess - number) < abs(number) / 2**bits]
    for constant, size in _IRRATIONAL.items():
        guess = Fraction(float(number) / size).limit_denominator(12)
        found += [sympy.Rational(guess) * constant] if abs(guess * size / number - 1) < 1e-13 else []
    return found


class _Search:
    def __init__(self, judge: Judge, witness: Point) -> None:
        self.judge, self.statement, self.claimed = judge, judge.statement, judge.statement.claimed
        self.places = _places(self.claimed)
        self.estimated = judge.reference.estimated or Side(self.claimed, self.statement).estimated
        self.bits = 44 if self.estimated else 80
        # In the smallest sample each sum has one term, so a factor that a term lacks has one value.
        sums = [node for node in self.claimed.atoms(sympy.Sum) if is_sample_sum(node)]
        self.indices = {node.limits[0][0] for node in sums}
        size = max((int(node.limits[0][1]) for node in sums if node.limits[0][1].is_Integer), default=1)
        self.probes = self._usable(max(size, 1) if sums else None)
        subject = self.statement.subject
        names = {"pdf": "the density", "cdf": "F(x)", "sf": "1 - F(x)"} if self.claimed.has(X) else {}
        self.functions = {subject.function(name, subject.first): word for name, word in names.items()}
        self.checks = self._usable(None)
        # The fault may show nowhere else. An equation's root has no anchor, and is of no use here.
        if (witness.anchor is None) == (self.statement.up_to is None) and accurate(judge.truth(witness), 37):
            self.checks.append(witness)

    def _usable(self, size: int | None) -> list[Point]:
        drawn = points(self.statement, 60, mild=True, size=size)
        return list(islice((point for point in drawn if accurate(self.judge.truth(point), 37)), 3))

    def fits(self, expr: sympy.Expr) -> bool:
        loose = {symbol for symbol in expr.free_symbols if symbol.is_symbol and not symbol.is_Indexed}
        if not self.checks or loose - {*self.checks[0].values, SAMPLE.label}:  # an index outside its sum
            return False
        side = Side(expr, self.statement)
        try:
            estimated = self.estimated or side.estimated
            return all(equal(side.reading(p), self.judge.truth(p), estimated) for p in self.checks)
        except (NotReal, Diverges):
            return False

    def change(self, path: Path, new: sympy.Expr, description: str) -> Slip:
        return Slip(description, _replaced(self.claimed, path, new))

    def by_size(self) -> tuple[Iterator[Slip], ...]:
        """The whole formula first, so that a long one has been tried when the time is up."""
        whole, parts = self.places[:1], self.places[1:]
        return self.signs(whole), self.factors(whole), self.signs(parts), self.factors(parts)

    def signs(self, places: list[Place]) -> Iterator[Slip]:
        for path, node, parent in places:
            if parent is None:
                yield Slip("The sign of the whole formula is wrong.", -node)
            elif not (parent.is_Mul or isinstance(parent, LOOPS)):
                what = "term" if parent.is_Add else "exponent" if _is_exponent(path, parent) else "expression"
                yield self.change(
                    path, -node, f"The {what} {_shown(node)} has the wrong sign{_in(node, parent)}."
                )

    def factors(self, places: list[Place]) -> Iterator[Slip]:
        """Solve for the factor that each part lacks, and see if it is a number or a part of a formula."""
        for path, node, parent in places:
            if parent is not None and parent.is_Mul:
                continue
            check_time()
            side = Side(_replaced(self.claimed, path, _KNOB * node), self.statement)
            needed = list(self._solutions(side))
            if len(needed) < len(self.probes):
                continue
            for factor in self._recognised(needed):
                description = _factor_slip(node, factor, path, parent)
                if parent is None and 1 / factor in self.functions:
                    description = f"The formula holds {self.functions[1 / factor]} once too often."
                yield self.change(path, node * factor, description)

    def _solutions(self, side: Side) -> Iterator[Ball]:
        for point in self.probes:
            with precision(LADDER[0]):
                program = side.program(point.subject)
                knob = self._solve(program, point)
            if not knob.is_finite() or abs(knob) < 1e-12:
                return
            yield knob

    def _solve(self, program: Program, point: Point) -> Ball:
        values, truth = point.balls(), self.judge.truth(point)
        anchor = None if point.anchor is None else point.anchor.balls()

        def residual(knob: Ball) -> Ball:
            value = program(values | {_KNOB: knob})
            if anchor is None:
                return value - truth
            other = program(anchor | {_KNOB: knob})
            return value - (other + truth if self.statement.up_to == "constant" else other * truth)

        try:
            return secant(residual, arb(1), arb(1.0625), arb(2) ** -(self.bits + 10), 16)
        except (NotReal, Diverges):
            return NAN

    @cached_property
    def _suspects(self) -> dict[sympy.Expr, list[Ball]]:
        """What might have been dropped or added as a factor, with its value at each probe."""
        symbols = [*self.statement.subject.parameters.values(), self.statement.variables["size"]]
        parts = {node for expr in (self.claimed, self.statement.reference) for _, node, _ in _places(expr)}
        parts |= set(self.functions)
        parts |= {symbol + shift for symbol in symbols for shift in (0, 1, -1)}
        suspects = {}
        for part in sorted(parts, key=lambda part: (part not in self.functions, length(part), str(part)))[
            :100
        ]:
            if not (part.is_Rational or part.has(*LOOPS, Root)):
                values = [self._value(part, point) for point in self.probes]
                if all(accurate(value, 90) and not value.is_zero() for value in values):
                    suspects[part] = values
        return suspects

    def _value(self, expr: sympy.Expr, point: Point) -> Ball:
        with precision(LADDER[0]):
            values = point.balls() | dict.fromkeys(self.indices, arb(len(point.values.get(SAMPLE, ()))))
            try:
                return Program(point.subject.specialise(expr))(values)
            except (KeyError, NotReal, Diverges):  # it holds an index that is not the sample's
                return NAN

    def _recognised(self, needed: list[Ball]) -> list[sympy.Expr]:
        found = []
        with precision(LADDER[0]):
            for part, values in {sympy.S.One: [arb(1)] * len(needed), **self._suspects}.items():
                for power in (1,) if part == 1 else (1, -1, 2, -2):
                    first, *rest = (c / value**power for c, value in zip(needed, values, strict=True))
                    if not all(abs(other / first - 1) < 2.0**-self.bits for other in rest):
                        continue
                    found += [number * part**power for number in _simple(first, self.bits)]
        size = self.statement.variables["size"]
        if self.indices:  # the probes cannot see a factor n
            found += [factor * size**power for factor in found[:1] or [sympy.S.One] for power in (1, -1)]
        return [factor for factor in found if factor != 1]

    def misprints(self) -> Iterator[Slip]:
        size = self.statement.variables["size"]
        parameters = list(self.statement.subject.parameters.values())
        for path, node, parent in self.places:
            where = "" if parent is None else f" in {_shown(parent)}"
            if parent is not None and parent.is_Add:
                yield self.change(
                    path, sympy.S.Zero, f"The term {_shown(node)} does not belong{_in(node, parent)}."
                )
            others = []
            if (parent is None or parent.is_Add) and self.statement.objective:
                others += [node * size, node / size]
            if isinstance(node, sympy.log | sympy.exp):
                others += [node.args[0], 1 - node]
            if parent is not None and parent.is_Pow and path[-1] == 1:
                for other in (node + 1, node - 1):
                    yield self.change(path, other, _exponent_slip(parent.base, other, node))
            if node in parameters:
                others += [node - 1, node + 1, 1 / node, *(p for p in parameters if p != node)]
            if node in (X, X_PREVIOUS) and self.statement.reference.has(X_PREVIOUS):
                others.append(X + X_PREVIOUS - node)
            if node == PROBABILITY:
                others.append(1 - node)
            if node.is_Indexed:
                others += [SAMPLE[node.indices[0] + shift] for shift in (1, -1)]
            if isinstance(node, Baseline):
                others += [Baseline(k, node.args[1]) for k in range(4) if k != node.args[0]]
            for other in others:
                yield self.change(path, other, f"{_shown(node)} should be {_shown(other)}{where}.")
        yield from self._throughout(parameters)

    def _throughout(self, parameters: list[sympy.Symbol]) -> Iterator[Slip]:
        for p in parameters:
            yield Slip(f"`{p}` should be `1/{p}` throughout.", self.claimed.xreplace({p: 1 / p}))
        yield Slip(
            "The probability should be its complement.", self.claimed.xreplace({PROBABILITY: 1 - PROBABILITY})
        )
        for a, b in combinations(parameters, 2):
            yield Slip(f"`{a}` and `{b}` are interchanged.", self.claimed.xreplace({a: b, b: a}))
        for node in sorted(self.claimed.atoms(sympy.exp), key=str):
            description = f"{_shown(node)} should be {_shown(1 / node)} throughout."
            yield Slip(description, self.claimed.xreplace({node: 1 / node}))

    def terms(self, expected: sympy.Expr) -> Iterator[Slip]:
        """All terms but one, or all of them, match terms of the true formula."""
        mine, theirs = sympy.Add.make_args(self.claimed), sympy.Add.make_args(expected)
        if self.statement.up_to is not None or len(theirs) > 10 or not self.checks:
            return
        values = {term: self._value(term, self.checks[0]) for term in (*mine, *theirs)}
        groups = [group for count in range(len(theirs)) for group in combinations(theirs, count + 1)]
        for culprit in (None, *(mine if len(mine) > 1 else ())):
            kept = [term for term in mine if term is not culprit]
            for group in groups[:-1]:
                with precision(LADDER[0]):
                    same = equal(
                        sum(values[t] for t in kept), sum(values[t] for t in theirs if t not in group), True
                    )
                if same:
                    right = sympy.Add(*group)
                    description = (
                        f"The term {_shown(right)} is missing."
                        if culprit is None
                        else f"One term is wrong: {_shown(culprit)} should be {_shown(right)}."
                    )
                    yield Slip(description, sympy.Add(*kept, right))


def _is_exponent(path: Path, parent: sympy.Expr) -> bool:
    return isinstance(parent, sympy.exp) or (parent.is_Pow and path[-1] == 1)


def _in(node: sympy.Expr, parent: sympy.Expr) -> str:
    """Where a part stands, if it is too short to be found by itself."""
    return f" in {_shown(parent)}" if len(str(node)) < 12 and len(str(parent)) < 110 else ""


def _exponent_slip(base: sympy.Expr, right: sympy.Expr, wrong: sympy.Expr, where: str = "") -> str:
    return f"The exponent of {_shown(base)} should be {_shown(right)}, not {_shown(wrong)}{where}."


def _factor_slip(node: sympy.Expr, factor: sympy.Expr, path: Path, parent: sympy.Expr | None) -> str:
    if parent is not None and parent.is_Pow and path[-1] == 1:
        return _exponent_slip(parent.base, node * factor, node)
    if parent is not None and node.is_number:
        return f"The constant {_shown(node)} should be {_shown(node * factor)}{_in(node, parent)}."
    whole = "the whole formula" if parent is None else _shown(node)
    base, power = factor.as_base_exp()
    if not factor.is_number:
        for part in sympy.Mul.make_args(node):
            if part * factor == 1:
                return f"The factor {_shown(part)} does not belong in {whole}."
            if part.as_base_exp()[0] == base and base != sympy.E:
                was = part.as_base_exp()[1]
                return _exponent_slip(base, was + power, was, f", in {whole}")
        if power.is_negative:
            return f"{whole[0].upper()}{whole[1:]} should be divided by {_shown(1 / factor)}."
    if factor.is_Rational and factor.q > 100:
        size = float(factor)
        ratio = (
            f"large by a factor of {1 / size:.13g}" if abs(size) < 1 else f"small by a factor of {size:.13g}"
        )
        return f"{whole[0].upper()}{whole[1:]} is too {ratio}."
    if factor.is_Rational and factor.p == 1:
        return f"A factor `{factor.q}` does not belong in {whole}."
    return f"A factor {_shown(factor)} is missing from {whole}."
