"""Symbolic proof that two expressions are equal wherever both are real.

Both are written as rational functions of new symbols, one for each logarithm, exponential and special
function. If the difference is the zero polynomial it is zero whatever those symbols stand for.
"""

import math
from collections import defaultdict

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from gifam.auditing.nodes import INDEX, LOOPS, SAMPLE, Root, Rounded, is_sample_sum, readable
from gifam.auditing.statement import Statement
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.derive.special import NormalCdf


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
    if reference.has(sympy.Integral) and _holds(statement, claimed, reference):
        return True
    return _holds(statement, claimed, reference.replace(sympy.Integral, integrated))


def integrated(integrand: sympy.Expr, *limits: sympy.Tuple) -> sympy.Expr:
    """The integral in closed form where it converges, if SymPy knows one."""
    return sympy.integrate(sympy.expand_mul(readable(integrand)), *limits, meijerg=True, conds="none")


def _holds(statement: Statement, claimed: sympy.Expr, reference: sympy.Expr) -> bool:
    if statement.up_to is None:
        return _is_zero(claimed - reference)
    if statement.up_to == "factor":
        if claimed.has(SAMPLE):
            return False
        others = {symbol: sympy.Dummy(positive=True) for symbol in (X, X_PREVIOUS, PROBABILITY)}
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
    if not expr.has(SAMPLE):
        return expr
    if expr.is_Add or (expr.is_Mul and sum(factor.has(SAMPLE) for factor in expr.args) == 1):
        parts = [_per_observation(part, size) for part in expr.args]
        return None if None in parts else expr.func(*parts)
    if not is_sample_sum(expr) or expr.limits[0][1:] != (1, size):
        return None
    index = expr.limits[0][0]
    term = expr.function.xreplace({SAMPLE[index]: X, index: PROBABILITY * (size + 1)})
    return None if term.has(SAMPLE) else size * term


def _is_zero(expr: sympy.Expr) -> bool:
    if expr == 0:
        return True
    expr = expr.replace(lambda e: isinstance(e, HyperbolicFunction), lambda e: e.rewrite(sympy.exp))
    expr = expr.replace(lambda e: isinstance(e, NormalCdf), lambda e: e.standard())
    expr = expr.replace(sympy.erfc, lambda z: 1 - sympy.erf(z)).replace(sympy.factorial, lambda z: sympy.gamma(z + 1))
    if _Normal().is_zero(expr):
        return True
    return not expr.has(*LOOPS, Root) and sympy.count_ops(expr) < 80 and sympy.simplify(readable(expr)) == 0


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
        numerator = sympy.numer(sympy.together(rational))
        symbols = sorted(numerator.free_symbols, key=str)
        return numerator == 0 or (bool(symbols) and sympy.ring(symbols, sympy.QQ)[0](numerator) == 0)

    def _symbol(self, key: object, positive: bool | None = None) -> sympy.Symbol:
        return self._symbols.setdefault(key, sympy.Symbol(f"_{len(self._symbols):03}", positive=positive or None))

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
        if expr.is_Function:
            return self._symbol((expr.func, *(sympy.cancel(self.rational(arg)) for arg in expr.args)))
        return self._symbol(expr, expr.is_positive if expr.is_Atom else None)

    def _power(self, expr: sympy.Pow) -> sympy.Expr:
        base, exponent = self.rational(expr.base), sympy.expand(self.rational(expr.exp))
        whole = sympy.floor(exponent.as_coeff_Add()[0])
        if expr.base.is_negative or (expr.exp.is_integer and not expr.base.is_positive):  # real for any sign
            return base**whole * self._symbol((sympy.Pow, sympy.cancel(base), exponent - whole))
        return base**whole * self._exponential((exponent - whole) * self._logarithm(base))

    def _logarithm(self, rational: sympy.Expr) -> sympy.Expr:
        """log|rational|, as a sum over its irreducible factors."""
        total = sympy.S.Zero
        for part, sign in zip(sympy.fraction(sympy.together(rational)), (1, -1), strict=True):
            number, factors = sympy.factor_list(part)
            primes = sympy.factorrat(abs(number), limit=1000).items()
            for factor, power in (*factors, *((sympy.Integer(p), k) for p, k in primes)):
                if factor not in self._logs:
                    self._arguments[self._symbol((sympy.log, factor))] = factor
                total += sign * power * self._logs.get(factor, self._symbol((sympy.log, factor)))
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
            constant, rest = sympy.factor(term).as_independent(*varying, as_Add=False)
            total += constant * (last - first + 1 if rest == 1 else self._symbol((sympy.Sum, rest, first, last)))
        return total

    def _varies(self, symbol: sympy.Symbol) -> bool:
        """Whether what `symbol` stands for differs from one observation to the next."""
        key = next((key for key, value in self._symbols.items() if value == symbol), None)
        if not isinstance(key, tuple):
            return INDEX in (symbol if key is None else key).free_symbols  # type: ignore[attr-defined]
        parts = [part for part in key if isinstance(part, sympy.Basic)]
        return key[0] is not sympy.Sum and any(self._varies(s) for part in parts for s in part.free_symbols)


def _terms(rational: sympy.Expr) -> list[sympy.Expr]:
    """A rational function as monomials, each over as much of the denominator as does not cancel."""
    numerator, denominator = sympy.fraction(sympy.cancel(rational))
    number, denominator = sympy.factor(denominator).as_coeff_Mul()
    return [term / number / denominator for term in sympy.Add.make_args(sympy.expand(numerator))]
