"""Rewriting a formula in the log domain, so that double precision keeps its digits in both tails.

Products and powers need no care. At each sum that cancels, the candidates of `rules` and `series` are tried
in a fixed order, and the first that is accurate at the probes is kept.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import sympy

from .algebra import fully_factored
from .primitives import (
    LOG_HALF,
    NEGLIGIBLE,
    AsinhOfExp,
    AtanOfExp,
    Exp,
    Expm1,
    Group,
    IfLess,
    Log,
    Log1p,
    Log1pGap,
    LogAddExp,
    LogGammaTail,
    LogNormalCdf,
    LogRise,
    Magnitude,
    Scale,
    Softplus,
)
from .rules import EARLY_RULES, LATE_RULES, Rule, Scene, log1p_gap, shifted_angle, simpler_fraction
from .series import Expansion, expansions, log_reach
from .special import GammaQ, IncompleteGamma, NormalCdf

_ACCURATE = 2e-11
_HARMLESS_BITS = 10  # a sum may lose this many and be left as it is
_MAX_DEPTH = 12
_MAX_CANDIDATES = 400
_MAX_WORK = 300_000  # about 8 s
_LINEAR_AT_ZERO = (sympy.sin, sympy.tan, sympy.asin, sympy.atan, sympy.asinh, sympy.erf)

Candidate = Callable[[], sympy.Expr]


class _Circular(Exception):
    """A candidate needs the very result that it is a candidate for."""


class Stabiliser:
    """Three views of an expression, each accurate in double precision, in the functions of `primitives`."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.probes = scene, scene.probes
        self._done: dict[tuple[str, sympy.Expr], sympy.Expr] = {}
        self._open: list[tuple[str, sympy.Expr]] = []
        self._budget = _MAX_CANDIDATES
        self._series_allowed = True
        self._softplus: set[sympy.Expr] = set()

    def value(self, expr: sympy.Expr) -> sympy.Expr:
        """`expr`, to relative accuracy."""
        if expr.is_number or expr.is_Symbol:
            return expr
        if isinstance(expr, Group):
            return self.value(expr.args[0])
        if isinstance(expr, sympy.log):
            return self.precise_log(expr.args[0])
        if expr.is_Mul or expr.is_Pow:
            return self._product(expr)
        if isinstance(expr, sympy.exp | NormalCdf | IncompleteGamma) or (
            isinstance(expr, sympy.gamma) and self.sign(expr.args[0]) > 0
        ):
            return Exp(self.log(expr))
        if isinstance(expr, sympy.Abs):
            return Magnitude(self.value(expr.args[0]))
        return self._best("value", expr, self._values(expr), expr, floor=0)

    def log(self, expr: sympy.Expr) -> sympy.Expr:
        """log(abs(expr)), to within a rounding error of 1 + its own size."""
        if expr.is_number:
            return sympy.log(abs(expr))
        if expr.is_Mul:
            return sympy.Add(*map(self.log, expr.args))
        if isinstance(expr, sympy.exp):
            return self.value(expr.exp)
        if expr.is_Pow:
            # A symbolic exponent may be huge, and would magnify the absolute error of the logarithm.
            constant, varying = expr.exp.as_coeff_Add()
            result = constant * self.log(expr.base) if constant else sympy.S.Zero
            return result + self.value(varying) * self.precise_log(expr.base) if varying else result
        if isinstance(expr, Group | sympy.Abs):
            return self.log(expr.args[0])
        if expr.is_Symbol:
            return self._log_of(expr, self.sign(expr))
        if isinstance(expr, NormalCdf):
            return LogNormalCdf(self.value(expr.args[0]))
        if isinstance(expr, IncompleteGamma):
            shape, z = expr.args
            return LogGammaTail(self.value(shape), self.log(z), int(isinstance(expr, GammaQ)), 0)
        if isinstance(expr, sympy.gamma):
            return sympy.loggamma(self.value(expr.args[0]))
        if expr.is_Add and self.sign(expr) < 0:
            return self.log(-expr)
        logs = self._logs_of_sum(expr) if expr.is_Add else self._logs_of_function(expr)
        return self._best("log", expr, logs, self._true_log(expr), floor=1)

    def precise_log(self, expr: sympy.Expr) -> sympy.Expr:
        """log(abs(expr)), to relative accuracy even where `expr` is near 1."""
        if expr.is_number or expr.is_Symbol or isinstance(expr, sympy.exp):
            return self.log(expr)
        if expr.is_Pow:
            return self.value(expr.exp) * self.precise_log(expr.base)
        if self.sign(expr) < 0:
            return self.precise_log(-expr)
        return self._best("precise log", expr, self._precise_logs(expr), self._true_log(expr), floor=0)

    def sign(self, expr: sympy.Expr) -> int:
        """1 or -1 where `expr` keeps that sign, and otherwise 0."""
        return 1 if expr.is_positive else self.probes.sign(expr)

    def split_log(self, expr: sympy.Expr) -> sympy.Expr:
        """log(abs(expr)) in SymPy's own functions, as a sum over the factors of `expr`."""
        if isinstance(expr, sympy.exp):
            return expr.exp
        if expr.is_Pow and self.sign(expr.base):
            whole = expr.base.is_Mul and not expr.exp.is_number  # the base's own complement is the best route
            return expr.exp * (sympy.log(expr.base, evaluate=False) if whole else self.split_log(expr.base))
        if expr.is_Mul and all(map(self.sign, expr.args)):
            return sympy.Add(*map(self.split_log, expr.args))
        return sympy.log(-expr if self.sign(expr) < 0 else expr, evaluate=expr.is_number)

    # The search

    def _best(
        self, view: str, expr: sympy.Expr, candidates: Iterable[Candidate], truth: sympy.Expr, floor: int
    ) -> sympy.Expr:
        """The first candidate that is accurate, or else the least inaccurate."""
        key, provisional = (view, expr), (f"{view} without a series", expr)
        if key in self._done or (provisional in self._done and not self._series_allowed):
            return self._done.get(key, self._done.get(provisional))
        if key in self._open:
            raise _Circular
        self._open.append(key)
        best, least = None, math.inf
        try:
            for candidate in candidates:
                try:
                    form = candidate()
                except _Circular:
                    continue
                error = self.probes.error(form, truth, floor)
                if best is None or error < least / 30:
                    best, least = form, error
                if least < _ACCURATE:
                    break
        finally:
            self._open.pop()
        if best is None:
            raise _Circular
        self._done[key if least < _ACCURATE or self._series_allowed else provisional] = best
        return best

    def _may_search(self, cost: int = 1) -> bool:
        self._budget -= cost
        return self._budget > 0 and len(self._open) < _MAX_DEPTH and self.probes.work < _MAX_WORK

    def _rewritten(
        self, view: Callable[[sympy.Expr], sympy.Expr], expr: sympy.Expr, rules: Iterable[Rule]
    ) -> Iterator[Candidate]:
        for rule in rules if self._may_search(cost=0) else ():
            for form in dict.fromkeys(rule(expr, self.scene)):
                if form != expr and self._helps(form, expr) and self._may_search():
                    yield partial(view, form)

    def _helps(self, form: sympy.Expr, expr: sympy.Expr) -> bool:
        """A sum that cancels as badly as the one it replaces only leads round in a circle."""
        if not (form.is_Add and expr.is_Add):
            return True
        return self.probes.cancellation(form) < max(self.probes.cancellation(expr) - 8, _HARMLESS_BITS)

    def _true_log(self, expr: sympy.Expr) -> sympy.Expr:
        if self.sign(expr):
            return sympy.log(self.sign(expr) * expr, evaluate=False)
        return sympy.log(sympy.Pow(expr, 2, evaluate=False), evaluate=False) / 2

    @staticmethod
    def _log_of(value: sympy.Expr, sign: int) -> sympy.Expr:
        return Log(sign * value if sign else Magnitude(value))

    # Values

    def _product(self, expr: sympy.Expr) -> sympy.Expr:
        """Powers are multiplied as one exponential, which cannot meet 0 * inf on the way."""
        number, rest = expr.as_coeff_Mul()
        powers, others = [], []
        for factor in sympy.Mul.make_args(rest):
            base, exponent = factor.as_base_exp()
            plain = base.is_Symbol or (expr.has(self.scene.variable) and not base.has(self.scene.variable))
            if self.sign(base) > 0 and (plain or isinstance(base, sympy.gamma) or not exponent.is_Integer):
                powers.append(factor)
            elif exponent.is_Integer:
                others.append(self.value(base) ** exponent)
            else:
                others.append(Exp(self.value(exponent) * Log(self.value(base))))
        monomial = sympy.Mul(*powers)
        if monomial.has(self.scene.variable):
            return sympy.sign(number) * Exp(self.log(number) + self.log(monomial)) * sympy.Mul(*others)
        return number * Exp(self.log(monomial)) * sympy.Mul(*others)

    def _as_written(self, expr: sympy.Expr) -> sympy.Expr:
        z = expr.args[0]
        if isinstance(expr, sympy.atan | sympy.asinh) and self.sign(z) > 0:
            return (AtanOfExp if isinstance(expr, sympy.atan) else AsinhOfExp)(self.log(z))
        if isinstance(expr, sympy.asin | sympy.acos) and self._comes_near(
            1 - z
        ):  # where its slope is infinite
            return self.value(next(shifted_angle(expr, self.scene)))
        return expr.func(*map(self.value, expr.args))

    def _values(self, expr: sympy.Expr) -> Iterator[Candidate]:
        sign = self.sign(expr)
        if not (expr.is_Add and sign) or self.probes.cancellation(expr) < _HARMLESS_BITS:
            yield partial(self._as_written, expr)
        if not sign and expr.is_Add and len(expr.args) == 2:
            a, b = expr.args
            if self.sign(a / b) < 0:
                yield lambda: -self.value(a) * Expm1(self.precise_log(-b / a))
        cheap = (log1p_gap, simpler_fraction) if sign else EARLY_RULES + LATE_RULES
        yield from self._rewritten(self.value, expr, cheap)
        if sign:
            yield lambda: sign * Exp(self.log(expr))
        yield partial(self._as_written, expr)

    # Logarithms

    def _logs_of_function(self, expr: sympy.Expr) -> Iterator[Candidate]:
        z = expr.args[0]

        def plain() -> sympy.Expr:
            value = self.value(expr) if isinstance(expr, sympy.log) else self._as_written(expr)
            return self._log_of(value, self.sign(expr))

        def near_zero(small: sympy.Expr, offset: sympy.Expr, power: int = 1) -> sympy.Expr:
            size = self.log(small)
            return IfLess(size, NEGLIGIBLE, power * size + offset, plain())

        if isinstance(expr, sympy.log) and self.sign(z - 1) and self._comes_near(z - 1):
            yield lambda: near_zero(z - 1, sympy.S.Zero)
            return
        if isinstance(expr, Log1pGap):
            yield lambda: near_zero(z, -sympy.log(2), power=2)
        elif isinstance(expr, _LINEAR_AT_ZERO) and self.sign(z) and self._comes_near(z):
            yield lambda: near_zero(z, sympy.log(expr.func(0, evaluate=False).fdiff()))
        yield plain
        yield from self._rewritten(self.log, expr, EARLY_RULES)

    def _comes_near(self, expr: sympy.Expr) -> bool:
        """Whether `expr` tends to zero at an end, so that it may underflow."""
        return any(end.limit(expr) == 0 for end in self.scene.ends)

    def _precise_logs(self, expr: sympy.Expr) -> Iterator[Candidate]:
        yield partial(self.log, expr)
        parts = self.split_log(expr)
        if parts.is_Add:
            yield partial(self._as_written, parts)
            yield from self._rewritten(self.value, parts, [log1p_gap])
        excess = expr - 1 if self.sign(expr) else sympy.Abs(expr) - 1
        side = self.sign(excess)
        if side > 0:
            yield lambda: self._one_plus(self.log(excess))
        elif side < 0:
            yield lambda: IfLess(self.log(excess), LOG_HALF, Log1p(-Exp(self.log(excess))), self.log(expr))
        else:
            yield lambda: IfLess(self.log(excess), LOG_HALF, Log1p(self.value(excess)), self.log(expr))
        if parts.is_Add:
            yield partial(self.value, parts)

    def _logs_of_sum(self, total: sympy.Expr) -> Iterator[Candidate]:
        if not self.sign(total):
            yield lambda: self._log_of(self.value(total), 0)
            yield from self._rewritten(self.log, total, EARLY_RULES + LATE_RULES)
            return
        constant, varying = total.as_independent(self.scene.variable, as_Add=True)
        grouped = varying != 0 and constant != 0
        terms = [constant, *sympy.Add.make_args(varying)] if grouped else list(total.args)
        direct = partial(self._log_of_terms, terms)
        if self.probes.cancellation(total) < _HARMLESS_BITS:
            yield direct
        yield from self._rewritten(self.log, total, EARLY_RULES)
        two_sided = len(terms) == 2 and self.sign(terms[0] / terms[1]) < 0
        if two_sided and self._may_search():  # a series here is shorter than one further down
            yield partial(self._without_series, partial(self._log_of_difference, terms))
        if len(terms) == 2 and sorted(map(self.sign, terms)) == [0, 1] and self._may_search():
            yield partial(self._by_conjugate, *sorted(terms, key=self.sign))
        yield from self._rewritten(self.log, total, LATE_RULES[:1])
        if varying != 0 and self._series_allowed and self._may_search():
            series: list[Expansion] = []
            for expansion in expansions(total, self.scene):
                series.append(expansion)
                yield partial(self._with_series, list(series), direct)
        if two_sided and self._series_allowed and self._may_search():
            yield partial(self._log_of_difference, terms)
        yield from self._rewritten(self.log, total, LATE_RULES[1:])
        if len(terms) > 2 and {self.sign(term) for term in terms} == {1, -1} and self._may_search():
            sides = [sympy.Add(*(term for term in terms if self.sign(term) == sign)) for sign in (1, -1)]
            yield partial(self._log_of_difference, sides)
        yield direct

    def _without_series(self, candidate: Candidate) -> sympy.Expr:
        allowed, self._series_allowed = self._series_allowed, False
        try:
            return candidate()
        finally:
            self._series_allowed = allowed

    def _log_of_difference(self, terms: list[sympy.Expr]) -> sympy.Expr:
        """a - b is a*(1 - exp(-u)), with u = log(a/b)."""
        larger, smaller = sorted(terms, key=self.sign, reverse=True)
        if not self.sign(larger):
            raise _Circular
        return self.log(larger) + LogRise(self.log(self.split_log(-smaller / larger)))

    def _by_conjugate(self, b: sympy.Expr, a: sympy.Expr) -> sympy.Expr:
        """Where b is negative, a + b is (a**2 - b**2)/(a - b), and a square root may leave the top."""
        if not (a + b).find(lambda e: e.is_Pow and e.exp.is_Rational and e.exp.q == 2):
            raise _Circular
        product, a, b = fully_factored(a**2 - b**2), self.value(a), self.value(b)
        return IfLess(0, b, Log(a + b), self.log(product) - Log(a - b))

    def _log_of_terms(self, terms: list[sympy.Expr]) -> sympy.Expr:
        signs = [self.sign(term) for term in terms]
        if all(sign > 0 for sign in signs):
            result, *others = map(self.log, terms)
            for other in others:
                result = self._log_add(result, other)
            return result
        if all(self._bounded(term) for term in terms) and not self._comes_near(sympy.Add(*terms)):
            return Log(sympy.Add(*map(self.value, terms)))
        # Shifted by the largest term, so that the sum neither overflows nor underflows.
        parts = []
        for term in terms:
            factors = sympy.Mul.make_args(term)
            signed = sympy.Mul(*(factor for factor in factors if not self.sign(factor)))
            rest = sympy.Mul(*(factor for factor in factors if self.sign(factor)))
            parts.append((self.sign(rest) * self.value(signed), self.log(rest)))
        shift = Scale(*(size for _, size in parts))
        return shift + Log(sympy.Add(*(weight * Exp(size - shift) for weight, size in parts)))

    def _bounded(self, expr: sympy.Expr) -> bool:
        limits = [end.limit(expr) for end in self.scene.ends]
        return all(limit is not None and not limit.is_infinite for limit in limits)

    def _log_add(self, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """a + softplus(b - a) is cheaper than LogAddExp, but needs an `a` that is never huge."""
        orders = [(b, a), (a, b)] if a - b in self._softplus or b == 0 else [(a, b), (b, a)]
        if isinstance(a - b, Exp) or isinstance(b - a, Exp):  # one is always the larger
            return a + self._one_plus(b - a) if isinstance(a - b, Exp) else b + self._one_plus(a - b)
        for first, second in orders:
            if self._tame(first):
                return first + self._one_plus(second - first)
        return LogAddExp(a, b)

    def _tame(self, logarithm: sympy.Expr) -> bool:
        """Whether `logarithm` grows no faster than the logarithm of the variable, whatever the parameters."""
        if isinstance(logarithm, Softplus | LogRise):
            return self._tame(logarithm.args[0])
        if logarithm.is_Mul and sum(not factor.is_number for factor in logarithm.args) > 1:
            return False  # a shape may be huge, and its term then vanishes from the sum but not from `a`
        if logarithm.is_Add or logarithm.is_Mul:
            return all(map(self._tame, logarithm.args))
        return isinstance(logarithm, Log) or not logarithm.has(self.scene.variable)

    def _one_plus(self, w: sympy.Expr) -> sympy.Expr:
        self._softplus.add(w)
        return Softplus(w)

    def _with_series(self, series: list[Expansion], otherwise: Candidate) -> sympy.Expr:
        result = otherwise()
        for expansion in series:
            size = self.log(expansion.small)
            coefficients = [self.value(coefficient) for coefficient in expansion.coefficients]
            power, polynomial = Exp(expansion.step * size), coefficients[-1]
            for coefficient in reversed(coefficients[:-1]):
                polynomial = coefficient + power * Group(polynomial)
            near = self.log(expansion.factor) + expansion.lead * size + Log(Magnitude(polynomial))
            result = IfLess(expansion.step * size, log_reach(coefficients), near, result)
        return result
