"""A true formula in LaTeX."""

import re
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


def latex(expr: sympy.Expr) -> str:
    return _Printer().doprint(expr)
