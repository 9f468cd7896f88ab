"""A true formula for a reader: with abbreviations, and in LaTeX."""

import re
from collections import Counter
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

_SPELLINGS = {"prob": "p", "x_prev": "x_{i-1}"}


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: Any = "plain") -> str:
        moment = re.fullmatch(r"(Var|Cov)\((.*)\)", expr.name)
        if moment:
            estimators = ", ".join(rf"\hat{{{self._name(name)}}}" for name in moment[2].split(", "))
            return rf"\operatorname{{{moment[1]}}}({estimators})"
        return self._name(expr.name)

    def _name(self, name: str) -> str:
        name = re.sub(r"^lam(?=$|[_\d])", "lambda", name.rstrip("_"))
        if re.fullmatch(r"[A-Za-z]+(_?[A-Za-z0-9]+)?", name):
            text = _SPELLINGS.get(name) or sympy.latex(sympy.Symbol(name))
            if not re.match(r"[A-Za-z]{2}", text):
                return text
        return r"\mathit{" + name.replace("_", r"\_") + "}"


def abbreviated(expr: sympy.Expr, taken: set[str]) -> tuple[sympy.Expr, list[tuple[sympy.Expr, sympy.Expr]]]:
    """`expr` with letters for long parts that recur, and the parts. The letters are not among `taken`."""
    used = taken | {symbol.name for symbol in expr.atoms(sympy.Symbol)}
    parts: list[tuple[sympy.Expr, sympy.Expr]] = []
    for letter in [letter for letter in "ABCDJKLM" if letter not in used][:4]:
        everything = sympy.Tuple(expr, *(part for _, part in parts))
        counts = Counter(
            node
            for node in sympy.preorder_traversal(everything)
            if isinstance(node, sympy.Add | sympy.exp | sympy.Integral) and len(_indices(node)) < 2
        )
        savings = {
            node: (count - 1) * len(str(node)) - 2 * count for node, count in counts.items() if count > 1
        }
        best = max(savings, key=lambda node: (savings[node], str(node)), default=None)
        if best is None or savings[best] < 20 or len(str(expr)) < 100:
            break
        indices = _indices(best)
        symbol = sympy.IndexedBase(letter)[indices.pop()] if indices else sympy.Symbol(letter)
        expr, *earlier = everything.xreplace({best: symbol})
        parts = [*zip((name for name, _ in parts), earlier, strict=True), (symbol, best)]
    return expr, parts


def _indices(expr: sympy.Expr) -> set[sympy.Expr]:
    return {observation.indices[0] for observation in expr.atoms(sympy.Indexed)}


def latex(expr: sympy.Expr) -> str:
    return _Printer().doprint(expr)
