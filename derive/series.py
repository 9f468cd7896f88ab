"""A power series for a sum whose leading terms cancel beyond the reach of any identity."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.polys.rings import ring

from .algebra import fully_factored
from .asymptotics import End
from .primitives import Group, Largest, Log, Log1pGap, Magnitude
from .probes import Probes
from .rules import Scene

_U = sympy.Symbol("_u", positive=True)
_RING, *_SLOTS = ring([f"_s{i}" for i in range(16)], sympy.QQ)
_MAX_COEFFICIENT_TERMS = 400
_MAX_SERIES_TERMS = 500  # in all the coefficients together, since each becomes code


@dataclass(frozen=True)
class Expansion:
    """factor * small**lead * sum(coefficients[j] * small**(step*j)), for a `small` near zero."""

    factor: sympy.Expr
    small: sympy.Expr
    lead: int
    step: int
    coefficients: list[sympy.Expr]


class _NoSeries(Exception):
    pass


def expansions(total: sympy.Expr, scene: Scene) -> Iterator[Expansion]:
    """The series of `total` in each quantity that is small where it cancels, and that it alone depends on."""
    plain = total.replace(Group, lambda a: a).replace(Log1pGap, lambda z: z - sympy.log(1 + z))
    for end in scene.cancelling_ends(total) or scene.ends:
        for small, in_small in _substitutions(plain, end, scene):
            # Over a lone exponential, the coefficients past the polynomial's degree are plain numbers.
            decays = [f for f in in_small.atoms(sympy.Function) if f.has(_U)]
            lone = len(decays) == 1 and isinstance(decays[0], sympy.exp) and decays[0].exp.is_polynomial(_U)
            factor = decays[0] if lone else sympy.S.One
            try:
                scaled = sympy.Add(*(term / factor for term in sympy.Add.make_args(in_small)))
                lead, step, coefficients = _expand(scaled, scene.probes)
            except _NoSeries:
                continue
            yield Expansion(factor.subs(_U, small), small, lead, step, coefficients)
            break


def log_reach(coefficients: list[sympy.Expr]) -> sympy.Expr:
    """The logarithm of the argument up to which the terms still fall, and the last two are negligible."""

    def size(index: int) -> sympy.Expr:
        coefficient = coefficients[index]
        return sympy.log(abs(coefficient)) if coefficient.is_number else Log(Magnitude(coefficient))

    def largest(values: list[sympy.Expr]) -> sympy.Expr:
        return max(values, key=float) if all(value.is_number for value in values) else Largest(*values)

    used = [index for index, coefficient in enumerate(coefficients) if coefficient != 0]
    reaches = [
        largest([(size(first) - size(last) - 34) / (last - first) for first in used[:2] if first < last])
        for last in used[-2:]
    ]
    # A huge first coefficient dwarfs the last terms even where those left out have outgrown it.
    plain = [index for index in used[2:] if coefficients[index].is_number]
    if plain[1:] and plain[-1] == used[-1] and not all(reach.is_number for reach in reaches):
        last = used[-1]
        reaches.append(largest([(size(first) - size(last)) / (last - first) for first in plain[-4:-1]]) - 1)
    return -largest([-reach for reach in reaches])


def _substitutions(total: sympy.Expr, end: End, scene: Scene) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Pairs of a small positive quantity and `total` with _U in its place."""
    x = scene.variable
    nodes = [node for node in dict.fromkeys(sympy.preorder_traversal(total)) if node.has(x)]
    arguments = [a for node in nodes if node.is_Function for a in node.args if a.has(x)]
    tried = set()
    for node in dict.fromkeys([*arguments, *nodes[1:]]):
        limit, sign = end.limit(node), scene.probes.sign(node)
        if limit is None or not sign:
            continue
        if limit.is_infinite:
            small, replacement = sign / node, sign / _U
        else:
            sign = scene.probes.sign(node - limit)
            small, replacement = sign * (node - limit), limit + sign * _U
        if small in tried:
            continue
        weight, power = sympy.expand_power_base(small, force=True).as_independent(x, as_Add=False)
        base, exponent = power.as_base_exp()
        if base == x and not exponent.has(x) and weight.is_positive:
            in_small = _merged_powers(total.xreplace({x: (_U / weight) ** (1 / exponent)}))
        else:
            in_small = total.subs(node, replacement)
        if sign and not in_small.has(x):
            tried.add(small)
            yield small, in_small


def _merged_powers(expr: sympy.Expr) -> sympy.Expr:
    """Nested powers undone and like ones multiplied. `powsimp` on the whole of a long sum takes seconds."""
    if expr.is_Atom:
        return expr
    expr = expr.func(*map(_merged_powers, expr.args))
    if expr.is_Pow and not expr.exp.is_Integer and (expr.base.is_Mul or expr.base.is_Pow):
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(expr.base))
        if all(factor.is_positive for factor in sympy.Mul.make_args(expr.base)):
            expr = sympy.Mul(*(base ** sympy.cancel(inner * expr.exp) for base, inner in powers))
        else:
            expr = sympy.powdenest(sympy.expand_power_base(expr, force=True), force=True)
    if not expr.is_Mul:
        return expr
    exponents: dict[sympy.Expr, list[sympy.Expr]] = {}
    for base, exponent in (factor.as_base_exp() for factor in expr.args):
        exponents.setdefault(base, []).append(exponent)
    return sympy.Mul(*(base ** sympy.Add(*parts) for base, parts in exponents.items()))


def _expand(expr: sympy.Expr, probes: Probes) -> tuple[int, int, list[sympy.Expr]]:
    """The first power, the step between powers, and enough coefficients to reach well into the range."""
    for length in (8, 24, 64):
        algebra = _Taylor(length, probes)
        lead, terms = algebra.trimmed(algebra.of(expr))
        if len(terms) >= 4:
            break
    else:
        raise _NoSeries
    step = math.gcd(*(power for power, term in enumerate(terms) if term)) or 1
    numeric = [algebra.meaning_of(term).is_number for term in terms]
    # A coefficient that holds a parameter may be tiny, and then the series in effect starts later.
    start = abs(lead) + numeric.count(False)
    count = (
        min(13 + 2 * start, 44) if all(numeric[-2:]) else min(4 + 4 * max(abs(lead), 1), 11 + abs(lead), 16)
    )
    algebra = _Taylor(length - len(terms) + step * count, probes)
    lead, terms = algebra.trimmed(algebra.of(expr))
    step = math.gcd(*(power for power, term in enumerate(terms) if term)) or 1
    sizes = itertools.accumulate(map(len, terms[::step]))
    kept = [term for term, size in zip(terms[::step], sizes, strict=True) if size <= _MAX_SERIES_TERMS]
    coefficients = [fully_factored(algebra.meaning_of(term)) for term in kept]
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    if len(coefficients) < 6:
        raise _NoSeries
    return lead, step, coefficients


# The lowest power, and the coefficients from there on as far as they are known.
_Series = tuple[int, list[Any]]


class _Taylor:
    """Arithmetic on truncated series, whose coefficients are polynomials in the formula's constants.

    `sympy.series` works on expression trees, and takes minutes at the orders needed here.
    """

    def __init__(self, length: int, probes: Probes) -> None:
        self.length, self.probes = length, probes
        self.slots: dict[sympy.Expr, Any] = {}

    def constant(self, expr: sympy.Expr) -> Any:
        if expr.is_Rational:
            return _RING(expr)
        if expr.is_Add or expr.is_Mul:
            return (sum if expr.is_Add else math.prod)(map(self.constant, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) > 1:
            return self.constant(expr.base ** sympy.sign(expr.exp)) ** abs(int(expr.exp))
        if expr not in self.slots:
            if len(self.slots) == len(_SLOTS) or expr.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
                raise _NoSeries
            self.slots[expr] = _SLOTS[len(self.slots)]
        return self.slots[expr]

    def meaning_of(self, term: Any) -> sympy.Expr:
        return term.as_expr().xreplace({slot.as_expr(): expr for expr, slot in self.slots.items()})

    def trimmed(self, series: _Series) -> _Series:
        """Without the leading coefficients that are zero, though perhaps not as polynomials."""
        lead, terms = series
        while terms and (not terms[0] or self.probes.vanishes(self.meaning_of(terms[0]))):
            lead, terms = lead + 1, terms[1:]
        return lead, terms

    def regular(self, expr: sympy.Expr) -> list[Any]:
        """The coefficients from the power 0 on, of an `expr` that has no pole."""
        lead, terms = self.of(expr)
        if lead < 0:
            lead, terms = self.trimmed((lead, terms))
        if lead < 0 or not terms:
            raise _NoSeries
        return ([_RING.zero] * lead + terms)[: self.length]

    def of(self, expr: sympy.Expr) -> _Series:
        if expr == _U or not expr.has(_U):
            first = _RING.one if expr == _U else self.constant(expr)
            return int(expr == _U), [first] + [_RING.zero] * (self.length - 1)
        if expr.is_Add:
            parts = [self.of(term) for term in expr.args]
            low, high = min(lead for lead, _ in parts), min(lead + len(terms) for lead, terms in parts)
            sums = ((terms[n - lead] for lead, terms in parts if n >= lead) for n in range(low, high))
            return low, [sum(column, _RING.zero) for column in sums]
        if expr.is_Mul:
            (lead, terms), *others = map(self.of, expr.args)
            for other_lead, other in others:
                lead, terms = lead + other_lead, _product(terms, other)
            return lead, terms
        if expr.is_Pow and not expr.exp.has(_U):
            return self.power(expr.base, expr.exp)
        if expr.is_Pow:
            return 0, self.exponential(expr.exp * sympy.log(expr.base))
        return 0, self.function(expr)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> _Series:
        lead, a = self.trimmed(self.of(base))
        if not a or not (lead * exponent).is_Integer:
            raise _NoSeries
        first = fully_factored(self.meaning_of(a[0]))
        inverse, c = self.constant(1 / first), self.constant(exponent)
        b = [self.constant(first**exponent)]
        for n in range(1, len(a)):
            b.append(
                _bounded(inverse * sum(((c + 1) * k - n) * a[k] * b[n - k] for k in range(1, n + 1)) / n)
            )
        return int(lead * exponent), b

    def exponential(self, argument: sympy.Expr) -> list[Any]:
        a = self.regular(argument)
        b = [self.constant(sympy.exp(self.meaning_of(a[0])))]
        for n in range(1, len(a)):
            b.append(_integral_term(a, b, n))
        return b

    def function(self, expr: sympy.Expr) -> list[Any]:
        *others, argument = expr.args
        if isinstance(expr, sympy.exp):
            return self.exponential(argument)
        if any(other.has(_U) for other in others) or isinstance(expr, sympy.gamma | sympy.Abs):
            raise _NoSeries
        if isinstance(expr, sympy.tan):
            return self.regular(sympy.sin(argument) / sympy.cos(argument))
        a = self.regular(argument)
        start = fully_factored(self.meaning_of(a[0]))
        if isinstance(expr, sympy.sin | sympy.cos):
            sine, cosine = [self.constant(sympy.sin(start))], [self.constant(sympy.cos(start))]
            for n in range(1, len(a)):
                sine, cosine = [*sine, _integral_term(a, cosine, n)], [*cosine, -_integral_term(a, sine, n)]
            return sine if isinstance(expr, sympy.sin) else cosine
        first = sympy.S.Zero if others and start == 0 and expr.direction > 0 else expr.func(*others, start)
        rate = self.regular(expr.fdiff(len(expr.args)))
        return [self.constant(first), *(_integral_term(a, rate, n) for n in range(1, min(len(a), len(rate))))]


def _bounded(term: Any) -> Any:
    if len(term) > _MAX_COEFFICIENT_TERMS:
        raise _NoSeries
    return term


def _product(a: list[Any], b: list[Any]) -> list[Any]:
    orders = range(min(len(a), len(b)))
    return [_bounded(sum((a[k] * b[n - k] for k in range(n + 1) if a[k]), _RING.zero)) for n in orders]


def _integral_term(a: list[Any], rate: list[Any], n: int) -> Any:
    """The n-th coefficient of the series whose derivative is rate * a'."""
    return _bounded(sum((k * a[k] * rate[n - k] for k in range(1, n + 1) if a[k]), _RING.zero) / n)
