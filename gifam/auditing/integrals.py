"""Integrals over (0, inf) in closed form.

Most that lifetime models lead to are sums of gamma and beta integrals. SymPy's integrator takes seconds
over these, or fails where an exponent is a symbol, so they are looked up first.
"""

import sympy

from gifam.auditing.nodes import readable

_SMALL = 15


def closed(expr: sympy.Expr) -> sympy.Expr:
    """`expr` with each integral that has a known closed form replaced by it, as valid where it converges."""
    return expr.xreplace({node: _integrated(node) for node in expr.atoms(sympy.Integral)})


def _integrated(integral: sympy.Integral) -> sympy.Expr:
    (s, *ends), *outer = integral.limits
    if outer or ends != [0, sympy.oo] or integral.function.has(sympy.Integral):
        return integral
    parts = []
    for term in multiplied_out(sympy.expand_log(integral.function), s):
        part = _from_table(term, s)
        if part is None:
            if sympy.count_ops(integral.function) > _SMALL:
                return integral
            return sympy.integrate(readable(integral.function), (s, *ends), meijerg=True, conds="none")
        parts.append(part)
    return sympy.Add(*parts)


def multiplied_out(expr: sympy.Expr, s: sympy.Symbol) -> list[sympy.Expr]:
    """The terms of `expr` with its brackets in s multiplied out, but not those in denominators."""
    if expr.is_Add and expr.has(s):
        return [term for part in expr.args for term in multiplied_out(part, s)]
    factors = (
        [expr.base] * int(expr.exp) if expr.is_Pow and expr.exp in (2, 3, 4) else sympy.Mul.make_args(expr)
    )
    terms = [sympy.S.One]
    for factor in factors:
        terms = [a * b for a in terms for b in (multiplied_out(factor, s) if len(factors) > 1 else [factor])]
    return terms


def _monomial(expr: sympy.Expr, s: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(b, p) such that `expr` is b*s**p."""
    b = expr.xreplace({s: sympy.S.One})
    p = sympy.cancel(
        sympy.powsimp(
            sympy.expand_power_base(sympy.factor_terms(s * expr.diff(s)) / sympy.factor_terms(expr))
        )
    )
    return None if p.has(s) else (b, p)


def _from_table(term: sympy.Expr, s: sympy.Symbol) -> sympy.Expr | None:
    """The integral of c*s**(a - 1)*log(s)**k times exp(-b*s**p) or (1 + b*s**p)**-q."""
    constant, rest = sympy.expand_power_base(term).as_independent(s, as_Add=False)
    power, logs, decay = sympy.S.One, 0, sympy.S.Zero
    brackets: dict[sympy.Expr, sympy.Expr] = {}
    for factor in sympy.Mul.make_args(rest):
        base, exponent = factor.as_base_exp()
        if base == sympy.E:
            decay -= exponent
        elif exponent.has(s):
            return None
        elif base == s:
            power += exponent
        elif base == sympy.log(s) and exponent.is_Integer and exponent > 0:
            logs += int(exponent)
        else:
            brackets[base] = brackets.get(base, 0) - exponent
    a = sympy.Dummy(positive=True)
    if decay != 0 and not brackets and (found := _monomial(decay, s)):
        b, p = found
        value = sympy.gamma(a / p) * b ** (-a / p)
    elif decay == 0 and len(brackets) == 1:
        ((bracket, q),) = brackets.items()
        one, growing = bracket.as_independent(s, as_Add=True)
        if not one.is_positive or not (found := _monomial(growing / one, s)):
            return None
        b, p = found
        value = one**-q * b ** (-a / p) * sympy.gamma(a / p) * sympy.gamma(q - a / p) / sympy.gamma(q)
    else:
        return None
    value = value.diff(a, logs).xreplace({a: power}) / abs(p)
    value = value.replace(lambda e: e.is_Function or e.is_Pow, _expanded_arguments)
    return constant * value if b.is_positive and not value.has(sympy.zoo, sympy.nan) else None


def _expanded_arguments(node: sympy.Expr) -> sympy.Expr:
    if node.is_Pow:
        return sympy.expand(node) if node.is_number else node.base ** sympy.expand(node.exp)
    return sympy.expand_log(node) if isinstance(node, sympy.log) else node.func(*map(sympy.expand, node.args))
