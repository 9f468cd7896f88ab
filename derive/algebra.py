"""Factoring a sum as a polynomial in the functions and powers that it holds."""

import math

import sympy

# Factoring is skipped where the expanded polynomial could have more terms than this.
_MAX_TERMS = 600


class Generators:
    """Rewrites an expression as a rational function of new symbols, and back.

    exp(-2*y) and exp(y) become powers of one symbol, and so do y**k and y**(2*k - 1).
    """

    def __init__(self, expr: sympy.Expr) -> None:
        self.meaning: dict[sympy.Symbol, sympy.Expr] = {}
        self._symbols: dict[sympy.Expr, sympy.Symbol] = {}
        self._steps: dict[tuple[sympy.Expr, sympy.Expr], sympy.Rational] = {}
        self._survey(expr)
        self.rational = self._rewrite(expr)

    @staticmethod
    def _powers(expr: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Rational, sympy.Expr]]:
        """`expr` as a product of base**(number*rest)."""
        base, exponent = expr.as_base_exp()
        return [(base, *term.as_coeff_Mul(rational=True)) for term in sympy.Add.make_args(exponent)]

    def _survey(self, expr: sympy.Expr) -> None:
        if expr.is_Add or expr.is_Mul:
            for part in expr.args:
                self._survey(part)
        elif expr.is_Pow or isinstance(expr, sympy.exp):
            for base, number, rest in self._powers(expr):
                if rest == 1:
                    self._survey(base)
                if not (rest == 1 and number.is_integer):
                    step = self._steps.get((base, rest), sympy.Integer(int(rest == 1)))
                    self._steps[base, rest] = abs(step.gcd(number))

    def _rewrite(self, expr: sympy.Expr) -> sympy.Expr:
        if expr.is_Rational or expr.is_Symbol:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self._rewrite, expr.args))
        if not (expr.is_Pow or isinstance(expr, sympy.exp)) or expr.is_number:
            return self._symbol(expr)
        product = sympy.S.One
        for base, number, rest in self._powers(expr):
            if rest == 1:  # whole powers stay polynomial, so that sqrt(b) and b**(3/2) share a symbol
                whole = sympy.floor(number)
                product *= self._rewrite(base) ** whole if whole else 1
                number -= whole
            if number:
                step = self._steps[base, rest]
                sign = -1 if base == sympy.E else 1  # lifetimes decay: prefer exp(-y) to exp(y)
                product *= self._symbol(base ** (sign * rest * step)) ** (sign * number / step)
        return product

    def _symbol(self, expr: sympy.Expr) -> sympy.Symbol:
        if expr not in self._symbols:
            # Numbered names, unlike Dummy symbols, sort the same way in every process.
            symbol = self._symbols[expr] = sympy.Symbol(f"_g{len(self._symbols):03}")
            self.meaning[symbol] = expr
        return self._symbols[expr]


def _terms(expr: sympy.Expr) -> float:
    """An upper bound on the number of terms of `expr` once expanded."""
    if expr.is_Add:
        return sum(map(_terms, expr.args))
    if expr.is_Mul:
        return math.prod(map(_terms, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        degree, terms = abs(int(expr.exp)), _terms(expr.base)
        if degree > 40 or terms > _MAX_TERMS:
            return math.inf
        return math.comb(int(terms) + degree - 1, degree)
    return 1


def fully_factored(expr: sympy.Expr) -> sympy.Expr:
    """`expr` over a common denominator and factored, or `expr` itself where that would be too much work."""
    generators = Generators(expr)
    fraction = sympy.together(generators.rational)
    if max(map(_terms, sympy.Mul.make_args(fraction))) > _MAX_TERMS:
        return expr
    return _restore(sympy.factor(fraction), generators)


def common_factors(expr: sympy.Expr) -> sympy.Expr:
    """`expr` with the factors that all of its terms share pulled out."""
    generators = Generators(expr)
    return _restore(sympy.factor_terms(generators.rational), generators)


def _restore(expr: sympy.Expr, generators: Generators) -> sympy.Expr:
    # Factor by factor, since SymPy would multiply a leading number back into a lone sum anyway.
    return sympy.Mul(*(factor.xreplace(generators.meaning) for factor in sympy.Mul.make_args(expr)))


def factored(expr: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The simpler of the two factorings of a sum, by the size of the sums in `x` that remain."""
    if not expr.is_Add:
        return expr

    def remaining(form: sympy.Expr) -> int:
        bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(form))
        sums = [base for base in bases if base.is_Add and base.has(x)]
        return sum(sympy.count_ops(base) for base in sums if not expr.has(base) or base == expr)

    forms = [fully_factored(expr), common_factors(expr)]
    exponentials = expr.atoms(sympy.exp)
    if len(exponentials) > 1:  # some may be equal once their exponents are multiplied out
        expanded = {e: sympy.exp(sympy.expand(e.exp)) for e in exponentials if _terms(e.exp) < 20}
        forms.append(fully_factored(expr.xreplace(expanded)))
    return min(forms, key=remaining)
