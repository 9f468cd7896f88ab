"""A model's formulas, for a reader."""

from itertools import combinations_with_replacement
from typing import NamedTuple

from gifam.models.door import deriving
from gifam.models.model import Model

_SYMBOLS = {
    "cdf": ("F", "F"),
    "sf": ("S", "S"),
    "pdf": ("f", "f"),
    "hazard": ("h", "h"),
    "cumhazard": ("H", "H"),
    "reversed_hazard": ("f/F", "f/F"),
    "logcdf": ("log F", r"\log F"),
    "logsf": ("log S", r"\log S"),
    "logpdf": ("log f", r"\log f"),
    "log_spacing": ("log D", r"\log D"),
    "squared_error": ("E", "E"),
}


class Equation(NamedTuple):
    """Both sides of one formula, as text and as LaTeX."""

    name: str
    text: str
    latex: str


def equation(model: Model, quantity: str, wrt: tuple[str, ...] = ()) -> Equation:
    """One of `Model.expression`'s formulas."""
    expr = model.expression(quantity, wrt)
    with deriving():
        import sympy

        from gifam.derive.pipeline import latex

        name, left = _SYMBOLS[quantity.strip().lower()]
        if wrt:
            order = str(len(wrt)) * (len(wrt) > 1)
            below = " ".join(r"\partial " + latex(sympy.Symbol(symbol)) for symbol in wrt)
            left = rf"\frac{{\partial{f'^{order}' * bool(order)} {left}}}{{{below}}}"
            name = f"d{order} {name} / {' '.join('d' + symbol for symbol in wrt)}"
        return Equation(name, str(expr), f"{left} = {latex(expr)}")


def overview(model: Model) -> list[Equation]:
    """The distribution's functions, then one observation's log-likelihood, score and Hessian."""
    derivatives = [wrt for order in (1, 2) for wrt in combinations_with_replacement(model.parameters, order)]
    functions = [equation(model, quantity) for quantity in ("cdf", "sf", "pdf", "hazard", "logpdf")]
    return functions + [equation(model, "logpdf", wrt) for wrt in derivatives]


def cython(model: Model) -> str:
    """The source of the model's kernel."""
    with deriving():
        from gifam.derive.pipeline import module_source

        return module_source(model._declaration)
