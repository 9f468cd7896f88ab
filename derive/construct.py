"""From a declaration to the model's distribution function."""

from dataclasses import dataclass

import sympy

from .declaration import GREEK, MAX_PARAMETERS, Declaration, DeclarationError, spelled_out
from .parse import parse

X = sympy.Symbol("x", positive=True)
Y = sympy.Symbol("y", positive=True)
ALPHA, LAM = sympy.symbols("alpha lam", positive=True)
# The previous order statistic in a spacing, and a probability (a plotting position, or a quantile's level).
X_PREVIOUS, PROBABILITY = sympy.symbols("x_prev prob", positive=True)

MAX_OPERATIONS = 200


@dataclass(frozen=True)
class Family:
    """A distribution function `cdf` of X. `baseline` is G(Y), where the construction has one."""

    declaration: Declaration
    parameters: tuple[sympy.Symbol, ...]
    cdf: sympy.Expr
    baseline: sympy.Expr | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def threshold(self) -> sympy.Symbol | None:
        name = self.declaration.threshold
        return None if name is None else self.parameters[self.names.index(spelled_out(name))]


def construct(declaration: Declaration) -> Family:
    """Parse the formula and apply the construction to it."""
    variable = X if declaration.construction == "cdf" else Y
    formula, own = _read(declaration, variable)
    if declaration.construction == "cdf":
        parameters, cdf, baseline = own, formula, None
    elif declaration.construction == "inverted":
        parameters, cdf, baseline = [ALPHA, LAM, *own], 1 - formula.subs(Y, 1 / (LAM * X)) ** ALPHA, formula
    else:
        parameters, cdf, baseline = [ALPHA, LAM, *own], formula.subs(Y, X / LAM) ** ALPHA, formula
    if not parameters:
        raise DeclarationError("The formula has no parameter, so there is nothing to estimate.")
    if len(parameters) > MAX_PARAMETERS:
        raise DeclarationError(f"The model has {len(parameters)} parameters; the limit is {MAX_PARAMETERS}.")
    if declaration.order:
        parameters.sort(key=lambda parameter: declaration.order.index(parameter.name))
    return Family(declaration, tuple(parameters), cdf, baseline)


def _read(declaration: Declaration, variable: sympy.Symbol) -> tuple[sympy.Expr, list[sympy.Symbol]]:
    """The formula, and its parameters in order of appearance."""
    real = {spelled_out(name) for name in declaration.real}
    found: dict[str, sympy.Symbol] = {}

    def symbol(name: str) -> sympy.Symbol:
        if name == variable.name:
            return variable
        _check_name(name, variable)
        kind = {"real": True} if name in real else {"positive": True}
        return found.setdefault(name, sympy.Symbol(name, **kind))

    formula = parse(declaration.formula, symbol)
    if not formula.has(variable):
        raise DeclarationError(f"The formula is not a CDF: it does not depend on {variable}.")
    operations = sympy.count_ops(formula)
    if operations > MAX_OPERATIONS:
        raise DeclarationError(f"The formula is too large: {operations} operations, limit {MAX_OPERATIONS}.")
    for name, parameter in found.items():
        if not formula.has(parameter):
            raise DeclarationError(f"The parameter {name} cancels out of the formula, so it has no estimate.")
    named = {*real, *([spelled_out(declaration.threshold)] if declaration.threshold is not None else [])}
    for name in sorted(named - found.keys()):
        raise DeclarationError(
            f"{name!r} is declared real or a threshold, but the formula's parameters are: "
            f"{', '.join(found) or 'none'}."
        )
    return formula, list(found.values())


def _check_name(name: str, variable: sympy.Symbol) -> None:
    if name in ("x", "y"):
        kind = "A baseline G" if variable == Y else "A CDF"
        raise DeclarationError(f"{kind} is a formula in {variable}, so {name} cannot appear in it")
    if variable == Y and name in ("alpha", "lam"):
        raise DeclarationError(
            f"The construction adds its own alpha and lam, so give the baseline's {name} another name"
        )
    if name in (X_PREVIOUS.name, PROBABILITY.name, "inf", "nan", "oo"):
        raise DeclarationError(f"{name!r} cannot be a parameter's name")
    stem = name.removesuffix(variable.name)
    if stem != name and (len(stem) == 1 or stem in ("lam", *GREEK.values())):
        raise DeclarationError(f"{name!r} looks like a product: write {stem}*{variable}")
