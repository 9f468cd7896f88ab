"""The model that a claim is about, in symbols."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import sympy

from gifam.auditing.nodes import Baseline, differentiable
from gifam.derive.construct import ALPHA, LAM, Family, X, Y, construct
from gifam.derive.declaration import Declaration, DeclarationError, spelled_out
from gifam.derive.expressions import QUANTITIES
from gifam.errors import FormulaError

# A formula in an unspecified G must hold for each of these. They share no identity between G and g.
TEST_BASELINES = (
    "(1 - exp(-y))/(1 + exp(-y))",
    "1 - exp(-y**2)",
    "1 - exp(-y - y**3)",
    "1 - (1 + y**3)**(-2/3)",
)


class Subject:
    """One population, or two (with the suffixes 1 and 2) that have the parameters `shared` in common."""

    def __init__(self, declaration: Declaration, shared: tuple[str, ...] | None) -> None:
        self.declaration = declaration
        self.generic = is_generic(declaration)
        self.family = _generic_family(declaration) if self.generic else _family(declaration)
        own = self.family.parameters
        # For each population, what stands for each of the family's parameters.
        self.populations: dict[str, dict[sympy.Symbol, sympy.Symbol]] = {"": {p: p for p in own}}
        if shared is not None:
            common = [find(name, {p.name: p for p in own}, "shared") for name in shared]
            self.populations = {
                suffix: {
                    p: p if p in common else sympy.Symbol(p.name + suffix, **p.assumptions0) for p in own
                }
                for suffix in "12"
            }
        self.parameters = {p.name: p for members in self.populations.values() for p in members.values()}
        self._functions: dict[str, sympy.Expr] = {}

    @property
    def paired(self) -> bool:
        return len(self.populations) == 2

    @property
    def first(self) -> str:
        """The suffix of the first population."""
        return next(iter(self.populations))

    def function(self, name: str, population: str = "") -> sympy.Expr:
        """One of the generator's `QUANTITIES`, in X."""
        if name not in self._functions:
            self._functions[name] = differentiable(QUANTITIES[name](self.family.cdf))
        return self._functions[name].xreplace(self.populations[population])

    def lower(self, population: str = "") -> sympy.Expr:
        """The lower end of the support."""
        threshold = self.family.threshold
        return sympy.S.Zero if threshold is None else self.populations[population][threshold]

    def baseline(self, order: int, y: sympy.Expr) -> sympy.Expr:
        """The derivative of G of this order, at y."""
        if self.family.baseline is None or self.paired:
            raise DeclarationError("G and g need a model that is declared by its baseline")
        return differentiable(self.family.baseline).diff(Y, order).xreplace({Y: y})

    @property
    def argument(self) -> sympy.Expr:
        """Where the construction evaluates its baseline."""
        return _argument(self.declaration)

    @cached_property
    def instances(self) -> tuple["Subject", ...]:
        """Models that can be evaluated: this one, or one for each test baseline."""
        if not self.generic:
            return (self,)
        return tuple(subject_of(self.declaration._replace(formula=formula)) for formula in TEST_BASELINES)

    def specialise(self, expr: sympy.Expr) -> sympy.Expr:
        """`expr` with this model's baseline for the unspecified one."""
        return expr.replace(Baseline, lambda k, y: self.baseline(int(k), y)) if expr.has(Baseline) else expr


@lru_cache(maxsize=64)
def subject_of(declaration: Declaration, shared: tuple[str, ...] | None = None) -> Subject:
    return Subject(declaration, shared)


def is_generic(declaration: Declaration) -> bool:
    """Whether the baseline is left unspecified."""
    return declaration.construction != "cdf" and declaration.formula.replace(" ", "") in ("G", "G(y)")


def lookup(name: str, symbols: Mapping[str, sympy.Symbol]) -> sympy.Symbol | None:
    """The symbol that `name` spells: λ, lambda, lam and lam_hat are one, and so are theta_1 and theta1."""
    name = spelled_out(name.strip())
    plain = name.removesuffix("hat").replace("_", "")
    for spelling in (name, plain, plain.replace("lambda", "lam"), plain.replace("lam", "lambda")):
        if spelling in symbols:
            return symbols[spelling]
    return None


def find(name: str, symbols: Mapping[str, sympy.Symbol], role: str) -> sympy.Symbol:
    """`lookup`, for a name that must be there."""
    symbol = lookup(name, symbols)
    if symbol is None:
        raise FormulaError(f"{role} names {name!r}, which is not one of: {', '.join(symbols)}.")
    return symbol


def _family(declaration: Declaration) -> Family:
    try:
        return construct(declaration)
    except DeclarationError as error:
        raise FormulaError(f"In the model: {error}") from None


def _argument(declaration: Declaration) -> sympy.Expr:
    return 1 / (LAM * X) if declaration.construction == "inverted" else X / LAM


def _generic_family(declaration: Declaration) -> Family:
    power = Baseline(0, _argument(declaration)) ** ALPHA
    cdf = 1 - power if declaration.construction == "inverted" else power
    return Family(declaration, (ALPHA, LAM), cdf, Baseline(0, Y))
