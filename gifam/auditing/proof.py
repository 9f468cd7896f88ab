"""Symbolic proof that two expressions are equal wherever both are real.

Both are written as rational functions of new symbols, one for each logarithm, exponential and special
function. If the difference is the zero polynomial it is zero whatever those symbols stand for.
"""

import math
from collections import defaultdict
from typing import Any

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from gifam.auditing.integrals import closed
from gifam.auditing.nodes import (
    INDEX,
    LOOPS,
    SAMPLE,
    LowerGamma,
    Root,
    Rounded,
    UpperGamma,
    is_sample_sum,
    readable,
)
from gifam.auditing.polynomials import RationalFunction
from gifam.auditing.statement import Statement
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.derive.special import NormalCdf

# Stands for a sum over the second to the last observation.
_OVER_PAIRS = sympy.Dummy("pairs", positive=True)


def prove(statement: Statement) -> bool:
    """Whether SymPy can show the statement. It may take any time, so call it within a limit."""
    fixed = {s: sympy.Rational(d.low) for s, d in statement.domains.items() if d.kind == "fixed"}
    claimed, reference = (_written_out(e.xreplace(fixed)) for e in (statement.claimed, statement.reference))
    if claimed.has(Rounded):
        return False
    if isinstance(reference, Root) and statement.up_to is None:
        return _is_zero(reference.args[0].xreplace({reference.args[1]: claimed}))
    size = statement.variables["size"]
    terms = [_per_observation(side, size) for side in (claimed, reference)]
    if None not in terms and statement.over_sample and _holds(statement, *terms):
        return True
    if reference.has(sympy.Integral):
        claimed, reference = closed(claimed), closed(reference)
    return _holds(statement, claimed, reference)


def _holds(statement: Statement, claimed: sympy.Expr, reference: sympy.Expr) -> bool:
    if statement.up_to is None:
        return _is_zero(claimed - reference)
    if statement.up_to == "factor":
        if claimed.has(SAMPLE):
            return False
        others = {symbol: sympy.Dummy(positive=True) for symbol in (X, X_PREVIOUS, PROBABILITY, _OVER_PAIRS)}
    else:
        free = [p for p in statement.subject.parameters.values() if p not in statement.domains]
        others = {p: sympy.Dummy(**p.assumptions0) for p in free}
    if statement.up_to == "constant":
        return _is_zero(claimed - reference - (claimed - reference).xreplace(others))
    return _is_zero(claimed * reference.xreplace(others) - reference * claimed.xreplace(others))


def _written_out(expr: sympy.Expr) -> sympy.Expr:
    """`expr` with each short sum or product of known length as its terms."""

    def is_short(node: sympy.Basic) -> bool:
        loop = isinstance(node, sympy.Sum | sympy.Product) and len(node.limits) == 1
        return loop and all(end.is_Integer and abs(end) < 30 for end in node.limits[0][1:])

    def terms(node: sympy.Expr) -> sympy.Expr:
        index, first, last = node.limits[0]
        join = sympy.Add if isinstance(node, sympy.Sum) else sympy.Mul
        return join(*(node.function.xreplace({index: sympy.Integer(k)}) for k in range(first, last + 1)))

    return expr.replace(is_short, terms)


def _per_observation(expr: sympy.Expr, size: sympy.Symbol) -> sympy.Expr | None:
    """t(x) such that `expr` is the mean of t over the sample, where it is linear in sums over the sample."""

    def has_sum(part: sympy.Expr) -> bool:
        return any(loop.has(SAMPLE) for loop in part.atoms(*LOOPS))

    if not has_sum(expr):
        return expr
    if expr.is_Add or (expr.is_Mul and sum(map(has_sum, expr.args)) == 1):
        parts = [_per_observation(part, size) for part in expr.args]
        return None if None in parts else expr.func(*parts)
    if not is_sample_sum(expr) or expr.limits[0][1:] not in ((1, size), (2, size)):
        return None
    index, first, _ = expr.limits[0]
    term = expr.function.xreplace(
        {SAMPLE[index]: X, SAMPLE[index - 1]: X_PREVIOUS, index: PROBABILITY * (size + 1)}
    )
    return None if term.has(SAMPLE) else (size if first == 1 else _OVER_PAIRS) * term


def _is_zero(expr: sympy.Expr) -> bool:
    if expr == 0:
        return True
    expr = expr.replace(lambda e: isinstance(e, HyperbolicFunction), lambda e: e.rewrite(sympy.exp))
    expr = expr.replace(lambda e: isinstance(e, NormalCdf), lambda e: e.standard())
    expr = expr.replace(
        UpperGamma, lambda k, a, z: UpperGamma(k, a, z) if k else sympy.gamma(a) - LowerGamma(k, a, z)
    )
    expr = expr.replace(sympy.erfc, lambda z: 1 - sympy.erf(z)).replace(
        sympy.factorial, lambda z: sympy.gamma(z + 1)
    )
    if any(not loop.has(SAMPLE) for loop in expr.atoms(*LOOPS)):  # a series or an integral is left
        return False
    if _Normal().is_zero(expr):
        return True
    return not expr.has(*LOOPS, Root) and sympy.count_ops(expr) < 60 and sympy.simplify(readable(expr)) == 0


class _Normal:
    """Rewrites an expression as a rational function, with one symbol for each thing that is not rational."""

    def __init__(self) -> None:
        self._symbols: dict[object, sympy.Symbol] = {}
        self._logs: dict[sympy.Symbol, sympy.Expr] = {}  # of each exponential's symbol
        self._arguments: dict[sympy.Symbol, sympy.Expr] = {}  # of each logarithm's symbol
        self._steps: dict[sympy.Expr, int] = defaultdict(lambda: 1)
        self._known: dict[sympy.Expr, sympy.Expr] = {}

    def is_zero(self, expr: sympy.Expr) -> bool:
        # exp(y/2) met after exp(y) changes the symbol that both are powers of, so repeat until none does.
        for _ in range(4):
            steps, self._known = {t: step for t, step in self._steps.items() if step > 1}, {}
            rational = self.rational(expr)
            if steps == {t: step for t, step in self._steps.items() if step > 1}:
                break
        return RationalFunction(rational).is_zero

    def _symbol(self, key: object, positive: bool | None = None) -> sympy.Symbol:
        return self._symbols.setdefault(
            key, sympy.Symbol(f"_{len(self._symbols):03}", positive=positive or None)
        )

    def rational(self, expr: sympy.Expr) -> sympy.Expr:
        if expr not in self._known:
            self._known[expr] = self._rewrite(expr)
        return self._known[expr]

    def _rewrite(self, expr: sympy.Expr) -> sympy.Expr:
        if expr.is_Rational or (expr.is_Symbol and not expr.is_Indexed):
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self.rational, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self.rational(expr.base) ** expr.exp
        if expr.is_Pow:
            return self._power(expr)
        if isinstance(expr, sympy.exp) or expr == sympy.E:
            return self._exponential(self.rational(expr.as_base_exp()[1]))
        if isinstance(expr, sympy.log):
            return self._logarithm(self.rational(expr.args[0]))
        if is_sample_sum(expr):
            return self._sum(expr)
        if isinstance(expr, sympy.Product) and len(expr.limits) == 1 and expr.function.has(SAMPLE):
            logs = sympy.Sum(sympy.log(expr.function), *expr.limits)
            return self._exponential(self._sum(logs))
        if isinstance(expr, sympy.LambertW):  # W*exp(W) is its argument
            argument = self.rational(expr.args[0])
            symbol = self._symbol((expr.func, _canonical(argument), *expr.args[1:]))
            self._logs[symbol] = self._logarithm(argument) - symbol
            return symbol
        if isinstance(expr, sympy.gamma) and (whole := sympy.floor(expr.args[0].as_coeff_Add()[0])):
            rest = expr.args[0] - whole
            return self.rational(sympy.rf(rest, whole) * sympy.gamma(rest))
        if expr.is_Function:
            return self._symbol((expr.func, *(_canonical(self.rational(arg)) for arg in expr.args)))
        return self._symbol(expr, expr.is_positive if expr.is_Atom else None)

    def _power(self, expr: sympy.Pow) -> sympy.Expr:
        if expr.base.is_Pow and not expr.base.exp.is_integer:  # so its own base is positive
            return self.rational(expr.base.base ** (expr.base.exp * expr.exp))
        base, exponent = self.rational(expr.base), sympy.expand(self.rational(expr.exp))
        whole = sympy.floor(exponent.as_coeff_Add()[0])
        if expr.base.is_negative or (expr.exp.is_integer and not expr.base.is_positive):  # real for any sign
            return base**whole * self._symbol((sympy.Pow, _canonical(base), exponent - whole))
        return base**whole * self._exponential((exponent - whole) * self._logarithm(base))

    def _logarithm(self, rational: sympy.Expr) -> sympy.Expr:
        """log|rational|, as a sum over its irreducible factors."""
        number, factors = RationalFunction(rational).factors()
        primes = sympy.factorrat(abs(number), limit=1000).items()
        total = sympy.S.Zero
        for factor, power in (*factors, *((sympy.Integer(p), k) for p, k in primes)):
            if factor not in self._logs:
                self._arguments[self._symbol((sympy.log, factor))] = factor
            total += power * self._logs.get(factor, self._symbol((sympy.log, factor)))
        return total

    def _exponential(self, rational: sympy.Expr) -> sympy.Expr:
        product = sympy.S.One
        for term in _terms(rational):
            number, rest = term.as_coeff_Mul()
            if rest in self._arguments and self._arguments[rest].is_positive:
                product *= self._arguments[rest] ** sympy.floor(number)
                number -= sympy.floor(number)
            if number:
                step = self._steps[rest] = math.lcm(self._steps[rest], number.q)
                symbol = self._symbol((sympy.exp, rest, step), True)
                self._logs[symbol] = rest / step
                product *= symbol ** (number * step)
        return product

    def _sum(self, expr: sympy.Sum) -> sympy.Expr:
        """A sum over the sample, term by term, with what is the same for each observation in front."""
        index, first, last = expr.limits[0]
        inner = expr.function.xreplace({index: INDEX})
        if inner.has(*LOOPS) and any(INDEX in loop.free_symbols for loop in inner.atoms(*LOOPS)):
            return self._symbol(expr)
        rational = self.rational(inner)
        varying = [symbol for symbol in rational.free_symbols if self._varies(symbol)]
        total = sympy.S.Zero
        for term in _terms(rational):
            constant, rest = _canonical(term).as_independent(*varying, as_Add=False)
            total += constant * (
                last - first + 1 if rest == 1 else self._symbol((sympy.Sum, rest, first, last))
            )
        return total

    def _varies(self, symbol: sympy.Symbol) -> bool:
        """Whether what `symbol` stands for differs from one observation to the next."""
        key: Any = next((key for key, value in self._symbols.items() if value == symbol), None)
        if not isinstance(key, tuple):
            return INDEX in (symbol if key is None else key).free_symbols
        parts = [part for part in key if isinstance(part, sympy.Basic)]
        return key[0] is not sympy.Sum and any(self._varies(s) for part in parts for s in part.free_symbols)


def _terms(rational: sympy.Expr) -> list[sympy.Expr]:
    """A rational function as monomials, each over as much of the denominator as does not cancel."""
    numerator, denominator = sympy.fraction(_canonical(rational))
    number, denominator = denominator.as_coeff_Mul()
    return [term / number / denominator for term in sympy.Add.make_args(sympy.expand(numerator))]


def _canonical(rational: sympy.Expr) -> sympy.Expr:
    return RationalFunction(rational).factored()
