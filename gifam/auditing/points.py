"""Where the two sides are compared: the same points on every run, in the body and far into both tails."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from gifam.auditing.balls import Program
from gifam.auditing.claim import Domain
from gifam.auditing.nodes import SAMPLE
from gifam.auditing.precision import ball, precision
from gifam.auditing.roots import crossing
from gifam.auditing.statement import Statement
from gifam.auditing.subject import Subject
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X

# The first points are ordinary ones, which make the clearest witnesses.
ORDINARY = 8
# After them, a positive parameter lies within these factors of 1, and x in each of these places.
_SPREADS = (3, 30, 4, 1000, 10, 100, 1e6)
_MILD_SPREADS = (3, 10, 6, 30, 4)
_PLACES = ("lower", "upper", "body", "anywhere")
# Minus the decimal logarithm of a tail's probability.
_DEPTHS = (2, 5, 12, 30, 100)
_SIZES = (3, 2, 4, 3, 5, 2, 3, 7, 2, 3, 4)
_POWERS = (1, 2, 1, 3, 1, 2, 4)


@dataclass(frozen=True, eq=False)
class Point:
    """Exact values of the symbols. For a claim that leaves a constant or a factor open, `anchor` fixes it."""

    subject: Subject
    values: dict[Any, Any]
    anchor: "Point | None" = None

    def balls(self) -> dict[Any, Any]:
        """The values at the working precision."""
        return {
            symbol: [ball(x) for x in value] if symbol is SAMPLE else ball(value)
            for symbol, value in self.values.items()
        }

    def moved(self, changes: dict[Any, Any]) -> "Point":
        return Point(self.subject, self.values | changes)


def points(
    statement: Statement, count: int, *, mild: bool = False, size: int | None = None
) -> Iterator[Point]:
    """Up to `count` points. `mild` keeps the parameters where integrals are quick; `size` fixes n."""
    instances = statement.subject.instances
    for number in range(count):
        subject = instances[(number + number // len(_PLACES)) % len(instances)]
        point = _Draw(statement, subject, number, mild, size).point()
        if point is not None:
            yield point


class _Draw:
    """One point. Each symbol has a stream of its own, so that claims about a model share quantiles."""

    def __init__(
        self, statement: Statement, subject: Subject, number: int, mild: bool, size: int | None
    ) -> None:
        self.statement, self.subject, self.number, self.size = statement, subject, number, size
        spreads = _MILD_SPREADS if mild else _SPREADS
        self.spread = 3 if number < ORDINARY else spreads[number % len(spreads)]
        self.place = "body" if number < ORDINARY else _PLACES[number % len(_PLACES)]
        self.depth = _DEPTHS[number // len(_PLACES) % (3 if mild else len(_DEPTHS))]
        self.symbols = statement.symbols

    def stream(self, name: object) -> random.Random:
        return random.Random(f"{name} {self.number}")

    def point(self) -> Point | None:
        statement = self.statement
        values: dict[Any, Any] = {p: self.value(p, p) for p in statement.subject.parameters.values()}
        values |= self.counts()
        for symbol in sorted(self.symbols, key=str):
            if symbol.is_Symbol and symbol not in (*values, X, X_PREVIOUS, PROBABILITY, SAMPLE.label):
                values[symbol] = self.value(symbol, symbol)
        data = self.data(values, "data")
        if data is None:
            return None
        point = Point(self.subject, values | data)
        if statement.up_to is None:
            return point
        if statement.up_to == "factor":
            self.place = "body"
            changes = self.data(values, "anchor")
        else:
            changes = self.other_parameters(values)
        return None if changes is None else replace(point, anchor=point.moved(changes))

    def other_parameters(self, values: dict[Any, Any]) -> dict[Any, Any]:
        free = [
            p for p in self.subject.parameters.values() if self.statement.domains.get(p) != Domain("known")
        ]
        changes = {p: self.value(p, f"anchor {p}") for p in free}
        lower = self.subject.lower(self.subject.first)
        if lower in changes:  # the data must stay above it
            changes[lower] = min(changes[lower], values[lower] - abs(values[lower]) / 2)
        return changes

    def value(self, symbol: sympy.Symbol, name: object) -> Fraction:
        stream, domain = self.stream(name), self.statement.domains.get(symbol, Domain(""))
        if domain.kind in ("fixed", "range"):
            return domain.low + (domain.high - domain.low) * Fraction(stream.randint(1, 999), 1000)
        if domain.kind == "probability":
            return self.probability(stream)
        if domain.kind == "integer" or symbol.is_integer:
            return Fraction(stream.randint(1, 6))
        spread = 4 if symbol == self.statement.variables.get("order") else self.spread
        size = _rounded(spread ** stream.uniform(-1, 1), 3)
        size += Fraction(7, 100) * (size == 1)  # where many slips vanish, and many formulas divide by zero
        return size if symbol.is_positive or stream.random() < 0.5 else -size

    def counts(self) -> dict[Any, Fraction]:
        """The sizes of the samples, a rank and the power of a moment."""
        variables, domains = self.statement.variables, self.statement.domains
        usual = {"size": _SIZES, "second_size": (4, 7, 9, 2, 12), "power": _POWERS}
        counts = {role: choices[self.number % len(choices)] for role, choices in usual.items()}
        counts["size"] = self.size or counts["size"]
        if not self.statement.over_sample and self.number % 3 == 2:
            counts["size"] = self.stream("size").randint(1, 15)
        fixed = {role: int(domains[s].low) for role, s in variables.items() if s.is_integer and s in domains}
        counts["size"] = fixed.get("size", counts["size"] + fixed.get("rank", 1) - 1)
        counts["rank"] = self.stream("rank").randint(1, counts["size"])
        counts |= fixed
        return {s: Fraction(counts[role]) for role, s in variables.items() if s.is_integer}

    def probability(self, stream: random.Random) -> Fraction:
        if self.place not in ("lower", "upper"):
            return Fraction(stream.randint(50, 950), 1000)
        tail = _rounded(stream.uniform(0.1, 1), 3) / 10**self.depth
        return tail if self.place == "lower" else 1 - tail

    def data(self, values: dict[Any, Any], name: str) -> dict[Any, Any] | None:
        data: dict[Any, Any] = {}
        if PROBABILITY in self.symbols:
            assumed = PROBABILITY in self.statement.domains
            data[PROBABILITY] = (
                self.value(PROBABILITY, name) if assumed else self.probability(self.stream(name))
            )
        size = int(values[self.statement.variables["size"]]) if self.statement.over_sample else 0
        count = max(size, 2 if X_PREVIOUS in self.symbols else int(X in self.symbols))
        drawn = [self.x(values, f"{name} {k}") for k in range(count)]
        xs = sorted({x for x in drawn if x is not None})
        if len(xs) < count:
            return None
        data |= {symbol: xs[k] for symbol, k in ((X_PREVIOUS, 0), (X, -1)) if symbol in self.symbols}
        return data | ({SAMPLE: tuple(xs[:size])} if size else {})

    def x(self, values: dict[Any, Any], name: str) -> Fraction | None:
        if X in self.statement.domains and not (
            self.statement.over_sample and self.statement.domains[X].kind == "fixed"
        ):
            return self.value(X, name)
        stream, subject = self.stream(name), self.subject
        lowest = max(values.get(subject.lower(suffix), Fraction(0)) for suffix in subject.populations)
        if self.place == "anywhere":
            excess: Fraction | None = _rounded(10 ** (stream.uniform(-1, 1) * min(self.depth, 15)), 3)
        else:
            parameters = tuple(values[p] for p in subject.populations[subject.first].values())
            excess = quantile(subject, parameters, self.probability(stream))
        # The generator takes x to be positive, even above a negative threshold.
        return None if excess is None else max(lowest, Fraction(0)) + excess


def _rounded(value: float, digits: int) -> Fraction:
    return Fraction(f"{value:.{digits - 1}e}")


@lru_cache(maxsize=64)
def cdf_program(subject: Subject, population: str) -> Program:
    return Program(subject.function("cdf", population))


@lru_cache(maxsize=20_000)
def quantile(subject: Subject, parameters: tuple[Fraction, ...], probability: Fraction) -> Fraction | None:
    """How far the quantile lies above the lower end of the support, to a few digits."""
    digits = 4 if all(0.1 < abs(value) < 10 for value in parameters) else 8
    with precision(96 - int(1.2 * math.log2(min(probability, 1 - probability)))):
        values = dict(zip(subject.populations[subject.first].values(), map(ball, parameters), strict=True))
        lower, cdf, level = (
            values.get(subject.lower(subject.first), 0),
            cdf_program(subject, subject.first),
            ball(probability),
        )
        s = crossing(lambda s: cdf({**values, X: lower + s.exp()}) - level, 10.0**-digits)
    return None if s is None else _rounded(math.exp(s), digits)
