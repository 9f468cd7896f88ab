"""The true formula in a form that is short enough to print."""

import math
from collections import defaultdict
from collections.abc import Iterator

import sympy

from gifam.auditing.nodes import INDEX, LOOPS, SAMPLE, Root, is_sample_sum
from gifam.auditing.polynomials import RationalFunction
from gifam.derive.algebra import Generators, common_factors, fully_factored
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X

_DATA = (X, X_PREVIOUS, PROBABILITY, INDEX, SAMPLE)


def length(expr: sympy.Expr) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expr))


def shorter_forms(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    """Forms of `expr` that are worth trying, the quickest to find first."""
    yield expr
    if not expr.has(*_DATA, *LOOPS, Root):  # a formula in the parameters alone may hide much cancellation
        generators = Generators(expr)
        yield _logs_joined(RationalFunction(generators.rational).factored().xreplace(generators.meaning))
    if length(expr) < 1500:
        yield _upright(_rearranged(expr, thorough=False))
        yield _upright(_rearranged(expr, thorough=True))


def signs_outside(expr: sympy.Expr) -> sympy.Expr:
    """-Sum(t) for Sum(-t)."""
    return expr.replace(
        lambda node: isinstance(node, sympy.Sum) and node.function.as_coeff_Mul()[0] < 0,
        lambda node: -sympy.Sum(-node.function, *node.limits),
    )


def _upright(expr: sympy.Expr) -> sympy.Expr:
    """1 - exp(-y) where factoring has left exp(-y) - 1."""

    def is_reversed(factor: sympy.Expr) -> bool:
        base, exponent = factor.as_base_exp()
        if not (exponent.is_Integer and base.is_Add and len(base.args) == 2 and base.args[0] == -1):
            return False
        return isinstance(base.args[1], sympy.exp) and bool(base.args[1].exp.is_negative)

    def turned(product: sympy.Expr) -> sympy.Expr:
        parts = [(f, *f.as_base_exp()) for f in product.args]
        sign = math.prod((-1) ** int(exponent % 2) for f, _, exponent in parts if is_reversed(f))
        return sympy.Mul(sign, *((-base) ** exponent if is_reversed(f) else f for f, base, exponent in parts))

    return expr.replace(lambda node: node.is_Mul and any(map(is_reversed, node.args)), turned)


def _logs_joined(expr: sympy.Expr) -> sympy.Expr:
    """In each bracket, the terms with logarithms factored apart from the rest: they often make a square."""

    def joined(bracket: sympy.Expr) -> sympy.Expr:
        parts = map(fully_factored, bracket.as_independent(sympy.log, as_Add=True))
        return min(bracket, sympy.Add(*parts), key=length)

    return sympy.Mul(*(joined(factor) if factor.is_Add else factor for factor in sympy.Mul.make_args(expr)))


def _rearranged(expr: sympy.Expr, thorough: bool) -> sympy.Expr:
    if is_sample_sum(expr):
        return _sums(_rearranged(expr.function, thorough), expr.limits[0])
    if isinstance(expr, sympy.Integral):
        return sympy.Integral(_rearranged(expr.function, thorough=False), *expr.limits)
    if isinstance(expr, (*LOOPS, Root)) or not expr.args or expr.is_Indexed:
        return expr
    if expr.has(*LOOPS, Root):
        return expr.func(*(_rearranged(part, thorough) for part in expr.args))
    # Terms with the same bracket in front, such as alpha - 1, belong together.
    groups = defaultdict(list)
    for term in sympy.Add.make_args(expr):
        brackets = [f for f in sympy.Mul.make_args(term) if f.is_Add and not f.has(*_DATA)]
        groups[sympy.Mul(*brackets)].append(term)
    grouped = sympy.Add(*(_factored(sympy.Add(*terms), thorough) for terms in groups.values()))
    return min((grouped, _factored(expr, thorough)), key=length)


def _factored(expr: sympy.Expr, thorough: bool) -> sympy.Expr:
    forms = [expr, common_factors(expr)]
    if thorough:
        forms += [sympy.Add(*map(fully_factored, sympy.Add.make_args(expr))), fully_factored(expr)]
    return min((*forms, *(sympy.powsimp(form, combine="exp") for form in forms)), key=length)


def _sums(term: sympy.Expr, limits: sympy.Tuple) -> sympy.Expr:
    """As papers write it: a sum for each term, with the constants in front."""
    index, first, last = limits
    parts = [part.as_independent(index, as_Add=False) for part in sympy.Add.make_args(term)]
    return sympy.Add(*(c * (last - first + 1 if rest == 1 else sympy.Sum(rest, limits)) for c, rest in parts))
