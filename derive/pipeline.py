"""The driver: from a declaration to what is known of the model, and to its kernel's text."""

from functools import lru_cache
from typing import Any

import sympy

from .construct import construct
from .declaration import Declaration, DeclarationError
from .forms import stable_forms
from .identify import confounded
from .render import render
from .routines import Routine, positive_parameters, routines
from .special import standard
from .survey import Survey, survey


@lru_cache(maxsize=32)
def examine(declaration: Declaration) -> tuple[Survey, dict[str, Any]]:
    """Parse and check a declaration. The facts are plain data, so that they can be stored with a kernel."""
    family = construct(declaration)
    surveyed = survey(family)
    tied = confounded(surveyed)
    if tied and family.baseline is not None:
        remedy = f"The construction adds alpha and lam, so take {tied[-1]} out of the baseline."
        if tied[-1] in ("alpha", "lam"):
            remedy = "One is enough here, so declare the whole CDF instead, with from_cdf or --cdf."
        raise DeclarationError(
            f"The parameters {' and '.join(reversed(tied))} cannot be told apart: changing them together "
            f"leaves the distribution as it is. {remedy}"
        )
    facts = {
        "parameters": list(family.names),
        "real": [p.name for p in family.parameters if not p.is_positive],
        "threshold": None if family.threshold is None else family.threshold.name,
        "support": surveyed.support,
        "shifts": family.threshold is not None and not surveyed.cdf.has(family.threshold),
        "restricted": surveyed.restricted,
        "confounded": list(tied),
        "example": [surveyed.settings[0][p] for p in family.parameters],
        "cdf": str(family.cdf)
        .replace("NormalCdf", "Phi")
        .replace("GammaP", "gammainc")
        .replace("GammaQ", "gammaincc"),
        "latex": latex(standard(family.cdf)),
    }
    return surveyed, facts


def latex(expr: sympy.Expr) -> str:
    """`expr` in LaTeX, with lam as a Greek letter."""
    taken = any(symbol.name == "lambda" for symbol in expr.free_symbols)
    names = {s: r"\lambda" for s in expr.free_symbols if s.name == "lam" and not taken}
    return str(sympy.latex(expr, symbol_names=names))


def kernel_source(declaration: Declaration, name: str) -> str:
    """The Cython functions of a model, and a function `{name}_table` that gathers them."""
    surveyed, facts = examine(declaration)
    family = surveyed.family
    forms = stable_forms(surveyed)
    functions = routines(family, forms)
    positive, profile = positive_parameters(family), forms.profile
    return render(
        "kernel.pxi.j2",
        name=name,
        cdf=facts["cdf"],
        coordinates=[f"log({p})" if p in positive else p.name for p in family.parameters],
        kinds=[_kind(p, family.threshold) for p in family.parameters],
        support=surveyed.support.upper(),
        restricted=surveyed.restricted,
        routines=functions,
        profile=profile,
        profiled=family.parameters.index(profile.parameter) if profile else -1,
        quick_tail=min(("logsf", "logcdf"), key=lambda tail: _cost(functions, f"{tail}_jet")),
    )


def module_source(declaration: Declaration) -> str:
    """A whole extension module for one model."""
    return render("module.pyx.j2", names=["model"], body=kernel_source(declaration, "model"))


def _kind(parameter: sympy.Symbol, threshold: sympy.Symbol | None) -> str:
    kind = "POSITIVE" if parameter.is_positive else "REAL"
    return f"{kind}_THRESHOLD" if parameter == threshold else kind


def _cost(functions: list[Routine], name: str) -> int:
    return next(function.operations for function in functions if function.name == name)
