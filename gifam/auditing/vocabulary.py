"""The names that a claim may use, and what they stand for."""

import difflib
import itertools
from functools import partial

import sympy

from gifam.auditing import quantities
from gifam.auditing.claim import Claim, Domain
from gifam.auditing.nodes import INDEX, LowerGamma, UpperGamma
from gifam.auditing.quantities import Population
from gifam.auditing.subject import Subject, lookup
from gifam.derive.construct import PROBABILITY, X_PREVIOUS, X
from gifam.derive.declaration import DeclarationError
from gifam.derive.expressions import QUANTITIES
from gifam.derive.parse import FUNCTIONS, Function
from gifam.errors import FormulaError

# Functions of x, with the letters that papers use for them.
POINTWISE = {
    **{name: name for name in QUANTITIES},
    **{"f": "pdf", "F": "cdf", "S": "sf", "R": "sf", "h": "hazard", "H": "cumhazard"},
}
# Population's methods, with the role of each argument.
CHARACTERISTICS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("mean", "variance", "std", "skewness", "kurtosis", "median", "mode", "entropy"), ()),
    "quantile": ("probability",),
    "moment": ("power",),
    "renyi_entropy": ("order",),
    "mean_residual_life": ("x",),
    "order_statistic": ("rank", "size"),
}
# The spellings of each variable. A parameter or an abbreviation takes a spelling away.
ROLES = {
    "x": ("x", "t", "z"),
    "previous": ("x_prev", "x0", "x_0"),
    "size": ("n", "N"),
    "second_size": ("m", "n2"),
    "probability": ("prob", "u", "p", "q"),
    "power": ("r", "k", "s", "m"),
    "order": ("q", "gamma", "delta", "rho", "nu", "r", "s"),
    "rank": ("k", "i", "r", "j"),
}
_FIXED = {"x": X, "previous": X_PREVIOUS, "probability": PROBABILITY}
# Where `of` is a formula, the spellings that cannot be mistaken for another variable's.
_USUAL = {
    "prob": "probability",
    "u": "probability",
    "p": "probability",
    "r": "power",
    "q": "order",
    "k": "rank",
}
_CONSTANTS = {
    "E": sympy.E,
    "EulerGamma": sympy.EulerGamma,
    "euler": sympy.EulerGamma,
    "Catalan": sympy.Catalan,
}
_ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "real": {"real": True},
    "integer": {"integer": True, "positive": True},
}


def _derivative(expr: sympy.Expr, *variables: sympy.Expr) -> sympy.Expr:
    wrt: list[sympy.Expr] = []
    for variable in variables:
        if wrt and variable in (1, 2, 3, 4):
            wrt += wrt[-1:] * (int(variable) - 1)
        elif variable.is_Symbol:
            wrt.append(variable)
        else:
            raise DeclarationError(f"diff takes a formula and then names, but found {variable}")
    return quantities.differentiate(expr, wrt)


SPECIAL_FUNCTIONS: dict[str, Function] = {
    **{
        name: ((1,), getattr(sympy, name))
        for name in ("factorial", "loggamma", "digamma", "trigamma", "erfinv", "erfcinv", "erfi", "Ei", "E1")
    },
    **{name: ((1,), getattr(sympy, name)) for name in ("Abs", "sign", "floor", "ceiling", "Heaviside")},
    **{
        name: ((2,), getattr(sympy, name))
        for name in ("polygamma", "polylog", "expint", "besselk", "besseli")
    },
    **dict.fromkeys(("LambertW", "lambertw", "W"), ((1, 2), sympy.LambertW)),
    **dict.fromkeys(("binomial", "choose", "C"), ((2,), sympy.binomial)),
    **dict.fromkeys(("beta", "Beta", "B"), ((2,), sympy.beta)),
    **dict.fromkeys(("rf", "RisingFactorial"), ((2,), sympy.rf)),
    **dict.fromkeys(("Max", "max"), ((2, 3), sympy.Max)),
    **dict.fromkeys(("Min", "min"), ((2, 3), sympy.Min)),
    **dict.fromkeys(("lgamma", "gammaln"), ((1,), sympy.loggamma)),
    **dict.fromkeys(("Phiinv", "qnorm", "ndtri"), ((1,), lambda p: -sympy.sqrt(2) * sympy.erfcinv(2 * p))),
    **dict.fromkeys(("phi", "dnorm"), ((1,), lambda z: sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi))),
    "abs": ((1,), sympy.Abs),
    "psi": ((1, 2), lambda *args: sympy.polygamma(*(0, *args)[-2:])),
    "psi'": ((1,), sympy.trigamma),
    "zeta": ((1, 2), sympy.zeta),
    "harmonic": ((1, 2), sympy.harmonic),
    "Rational": ((2,), lambda p, q: p / q),
    "lowergamma": ((2,), partial(LowerGamma, 0)),
    "uppergamma": ((2,), partial(UpperGamma, 0)),
    "gammainc": ((2,), lambda a, z: LowerGamma(0, a, z) / sympy.gamma(a)),
    "gammaincc": ((2,), lambda a, z: UpperGamma(0, a, z) / sympy.gamma(a)),
    "Gamma'": ((1,), lambda z: sympy.gamma(z) * sympy.digamma(z)),
    "Gamma''": ((1,), lambda z: sympy.gamma(z) * (sympy.digamma(z) ** 2 + sympy.trigamma(z))),
    **dict.fromkeys(("diff", "Derivative"), ((2, 3, 4, 5), _derivative)),
}


class Vocabulary:
    """The symbols of one claim. `roles` are the variables that its quantity has, or None for a formula."""

    def __init__(self, subject: Subject, claim: Claim, roles: tuple[str, ...] | None) -> None:
        self.subject, self.abbreviations = subject, claim.define
        self.domains: dict[sympy.Symbol, Domain] = {}
        self.variables: dict[str, sympy.Symbol] = {}
        self.probability = PROBABILITY.name  # as the formula spells it
        self.used: dict[str, str] = {}
        self._assumed = claim.assume
        self._constants: dict[str, sympy.Symbol] = {}
        always = ("x", "previous", "size", *(["second_size"] if subject.paired else []))
        spellings = {name: role for role in (*(roles or ()), *always) for name in ROLES[role]}
        if roles is None:
            spellings |= {name: role for name, role in _USUAL.items() if name not in claim.assume}
        self.spellings = {
            name: role
            for name, role in spellings.items()
            if name not in subject.parameters and name not in claim.define
        }
        for name in claim.define:
            if name == "x" or name in subject.parameters:
                raise FormulaError(f"Cannot define {name}: the model already uses that name.")
        for name, domain in claim.assume.items():
            self._assume(name, domain)
        self.functions = {**FUNCTIONS, **SPECIAL_FUNCTIONS, **self._model_functions()}

    def _assume(self, name: str, domain: Domain) -> None:
        symbol = lookup(name, self.subject.parameters)
        if symbol is None and name in self.spellings:
            symbol = self.variable(self.spellings[name], name)
        elif symbol is None:
            signed = domain.kind in ("fixed", "range") and (domain.low < 0 or domain.high == 0)
            symbol = self._constants[name] = _symbol(name, "real" if signed else domain.kind)
        outside = domain.kind in ("fixed", "range") and (domain.low < 0 or domain.high <= 0)
        if symbol.is_positive and (outside or domain.kind == "real"):
            raise FormulaError(f"Cannot assume {name} {domain}: it must be positive.")
        if symbol.is_integer and (domain.kind != "fixed" or domain.low.denominator > 1 or domain.low > 1000):
            if domain.kind == "integer":
                return
            raise FormulaError(f"Cannot assume {name} {domain}: give a whole number up to 1000.")
        self.domains[symbol] = domain

    def variable(self, role: str, spelling: str | None = None) -> sympy.Symbol:
        """The symbol in this role, which keeps the first spelling that it was given."""
        if role == "probability" and spelling:
            self.probability = spelling
        if role not in self.variables:
            taken = {*self.subject.parameters, *self.abbreviations, *map(str, self.variables.values())}
            name = spelling or next(name for name in (*ROLES[role], role) if name not in taken)
            whole = role != "order" and (role != "power" or name not in self._assumed)
            self.variables[role] = _FIXED.get(role) or _symbol(name, "integer" if whole else "positive")
        return self.variables[role]

    def meaning(self, name: str, x: sympy.Expr) -> sympy.Expr:
        """What a name that is not followed by a bracket stands for, at this x."""
        known = {**_CONSTANTS, **self._constants, **self.subject.parameters}
        if name not in self.spellings and (symbol := lookup(name, known)) is not None:
            return symbol
        if name in self.spellings:
            role = self.spellings[name]
            return x if role == "x" else self.variable(role, name)
        if len(name) == 2 and name[0] in "Gg" and name[1] in "0123":
            return self.subject.baseline(int(name[1]) + (name[0] == "g"), self.subject.argument).xreplace(
                {X: x}
            )
        pairs = [
            pair
            for pair in self.pairs()
            if name in {f"V{a.name[0]}{b.name[0]}" for a, b in (pair, pair[::-1])}
        ]
        if len(pairs) == 1:
            return self.covariance(*pairs[0])
        expr = self.quantity(name) if len(name.rstrip("12")) > 1 else None
        if expr is None:
            raise DeclarationError(self._unknown(name, [*known, *self.abbreviations]))
        return expr.xreplace({X: x})

    def _unknown(self, name: str, known: list[str]) -> str:
        near = ["EulerGamma"] if name == "gamma" else difflib.get_close_matches(name, known, n=1, cutoff=0.7)
        hint = f" Did you mean {near[0]}?" if near else ""
        variables = {role: spelling for spelling, role in reversed(self.spellings.items())}
        return (
            f"Unknown name {name!r}.{hint} The parameters are {', '.join(self.subject.parameters)}, and the "
            f"variables {', '.join(reversed(variables.values()))}. Give an abbreviation under define, and a "
            "constant under assume"
        )

    def quantity(self, name: str) -> sympy.Expr | None:
        """A quantity with its usual variables, or None if there is none of this name."""
        if name == "stress_strength":
            if not self.subject.paired:
                raise DeclarationError(
                    "stress_strength needs two populations: list what they share under shared"
                )
            return quantities.stress_strength(self.subject)
        for suffix in self.subject.populations:
            stem, population = name.removesuffix(suffix), Population(self.subject, suffix)
            if stem + suffix != name:
                continue
            if stem in POINTWISE:
                return population.at(POINTWISE[stem], X)
            if stem in CHARACTERISTICS:
                return getattr(population, stem)(*map(self.variable, CHARACTERISTICS[stem]))
            if stem == "loglik" and not suffix:
                return quantities.total(population, "logpdf", self.variable("size"))
            if stem == "likelihood" and not suffix:
                size = self.variable("size")
                return sympy.Product(quantities.over_sample(population.at("pdf", X), size), (INDEX, 1, size))
        return None

    def pairs(self) -> list[tuple[sympy.Symbol, ...]]:
        return list(itertools.combinations_with_replacement(self.subject.parameters.values(), 2))

    def covariance(self, first: sympy.Expr, second: sympy.Expr | None = None) -> sympy.Symbol:
        """The symbol for the variance of an estimator, or for the covariance of two."""
        for a, b in self.pairs():
            if {a, b} == {first, first if second is None else second}:
                return _symbol(f"Var({a})", "positive") if a == b else _symbol(f"Cov({a}, {b})", "real")
        raise DeclarationError(f"Var and Cov take parameters: {', '.join(self.subject.parameters)}")

    def delta_variance(self, target: sympy.Expr) -> sympy.Expr:
        return quantities.delta_variance(target, {pair: self.covariance(*pair) for pair in self.pairs()})

    def asymptotic_variance(self, target: sympy.Expr) -> sympy.Expr:
        sizes = [self.variable(role) for role in ("size", "second_size")[: len(self.subject.populations)]]
        return quantities.asymptotic_variance(self.subject, target, sizes)

    def _model_functions(self) -> dict[str, Function]:
        variance: Function = (1,), self.covariance
        covariance: Function = (2,), self.covariance
        functions: dict[str, Function] = {
            **dict.fromkeys(("V", "Var", "var", "VAR"), variance),
            **dict.fromkeys(("Cov", "cov", "COV"), covariance),
            "delta_variance": ((1,), self.delta_variance),
            "asymptotic_variance": ((1,), self.asymptotic_variance),
        }
        for order in range(5):
            functions["G" + "'" * order] = (1,), partial(self.subject.baseline, order)
            functions["g" + "'" * order] = (1,), partial(self.subject.baseline, order + 1)
        for suffix in self.subject.populations:
            population = Population(self.subject, suffix)
            functions |= {name + suffix: ((1,), partial(population.at, of)) for name, of in POINTWISE.items()}
            for name, roles in CHARACTERISTICS.items():
                if roles:
                    functions[name + suffix] = (len(roles),), getattr(population, name)
            functions["Q" + suffix] = (1,), population.quantile
            functions["E" + suffix] = (1,), population.expectation
        return functions


def _symbol(name: str, kind: str) -> sympy.Symbol:
    return sympy.Symbol(name, **_ASSUMPTIONS.get(kind, {"positive": True}))
