"""From a formula's text to a SymPy tree, through an allow-list. Nothing here evaluates Python."""

import difflib
import keyword
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction

import sympy

from .declaration import DeclarationError
from .special import GammaP, GammaQ, NormalCdf
from .tokens import Token, fault, tokenize

MAX_LENGTH = 2000
MAX_DEPTH = 40
MAX_EXPONENT = 1000
_MAX_BITS = 4096
_MAX_CONSTANT_DEPTH = 5
CLOSERS = {"(": ")", "[": "]", "{": "}"}

# A function's numbers of arguments, and what builds it.
Function = tuple[tuple[int, ...], Callable[..., sympy.Expr]]

_CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch")
FUNCTIONS: dict[str, Function] = {
    **{name: ((1,), getattr(sympy, name)) for name in ("exp", "sqrt", "erf", "erfc", "gamma", *_CIRCULAR)},
    **{arc + name: ((1,), getattr(sympy, "a" + name)) for name in _CIRCULAR for arc in ("a", "arc")},
    **{"ar" + name: ((1,), getattr(sympy, "a" + name)) for name in _CIRCULAR[6:]},
    **dict.fromkeys(("Phi", "normcdf", "normal_cdf", "pnorm", "ncdf", "ndtr"), ((1,), NormalCdf)),
    "log": ((1, 2), sympy.log),
    "ln": ((1,), sympy.log),
    "log2": ((1,), lambda z: sympy.log(z, 2)),
    "log10": ((1,), lambda z: sympy.log(z, 10)),
    "log1p": ((1,), lambda z: sympy.log(1 + z)),
    "expm1": ((1,), lambda z: sympy.exp(z) - 1),
    "Gamma": ((1,), sympy.gamma),
    "lowergamma": ((2,), lambda a, z: sympy.gamma(a) * GammaP(a, z)),
    "uppergamma": ((2,), lambda a, z: sympy.gamma(a) * GammaQ(a, z)),
    "gammainc": ((2,), GammaP),
    "gammaincc": ((2,), GammaQ),
}
CONSTANTS = {"e": sympy.E, "pi": sympy.pi}


def parse(
    formula: str,
    symbol: Callable[[str], sympy.Expr],
    functions: Mapping[str, Function] = FUNCTIONS,
    factors: Collection[str] = ("x", "y"),
) -> sympy.Expr:
    """Read `formula`.

    `symbol` gives the expression for each name, in order of appearance, and may raise `DeclarationError`.
    A name in `factors` that stands before a bracket multiplies it; any other must be one of `functions`.
    """
    if not isinstance(formula, str):
        raise DeclarationError(f"A formula must be text, not {type(formula).__name__}.")
    if not formula.strip():
        raise DeclarationError("The formula is empty.")
    if len(formula) > MAX_LENGTH:
        raise DeclarationError(f"The formula is too long: {len(formula)} characters, limit {MAX_LENGTH}.")
    return Parser(formula, symbol, functions, factors).whole()


class Parser:
    """Recursive descent: a sum of products of signed powers of atoms."""

    def __init__(
        self,
        formula: str,
        symbol: Callable[[str], sympy.Expr],
        functions: Mapping[str, Function],
        factors: Collection[str],
    ) -> None:
        self.formula, self.symbol, self.functions, self.factors = formula, symbol, functions, factors
        self.tokens = tokenize(formula)
        self.index = self.depth = 0
        self.open_exponent = False  # the last factor ended in an exponent that a reader might extend

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def at(self, operators: str) -> bool:
        return self.next.kind == "operator" and self.next.text in operators

    def fault(self, token: Token, message: str) -> DeclarationError:
        return fault(self.formula, token.start, message)

    def whole(self) -> sympy.Expr:
        expr = self.sum()
        if self.next.kind != "end":
            hint = ": write decimals with a point" if self.at(",") else ""
            raise self.fault(self.next, f"Unexpected {self.next.text!r}{hint}")
        return expr

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.at("+-"):
            terms.append(-self.product() if self.take().text == "-" else self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        start, factors, divided = self.next, [self.signed()], False
        while True:
            if self.at("*/"):
                operator = self.take()
                divided, factor = operator.text == "/", self.signed()
                factors.append(self.reciprocal(operator, factor) if divided else factor)
            elif self.next.kind in ("name", "number") or self.at("([{√"):
                self.check_implied_product(divided)
                factors.append(self.signed())
            else:
                return self.checked(start, sympy.Mul(*factors))

    def reciprocal(self, operator: Token, divisor: sympy.Expr) -> sympy.Expr:
        if divisor == 0:
            raise self.fault(operator, "Division by zero")
        return 1 / divisor

    def check_implied_product(self, divided: bool) -> None:
        if keyword.iskeyword(self.next.text) and self.next.text != "lambda":
            return  # `name` has the better message
        if self.next.kind == "number":
            raise self.fault(self.next, "An operator is missing before this number: write * for a product")
        if divided:
            raise self.fault(self.next, "A product after / is ambiguous: write a/(b*c) or (a/b)*c")
        if self.open_exponent:
            raise self.fault(self.next, "A product after an exponent is ambiguous: write a^(b*c) or (a^b)*c")

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.fault(self.next, f"The formula is nested too deeply: the limit is {MAX_DEPTH} levels")
        if self.at("+-"):
            expr = -self.signed() if self.take().text == "-" else self.signed()
        else:
            expr = self.power()
        self.depth -= 1
        return expr

    def power(self) -> sympy.Expr:
        base = self.atom()
        self.open_exponent = False
        if not self.at("^"):
            return base
        operator = self.take()
        has_sign = self.at("+-")
        exponent = self.signed()
        last = self.tokens[self.index - 1]
        closed = last.kind == "operator" or last.start == operator.start  # by a bracket, or a superscript
        touching = self.next.kind == "name" and self.next.start == last.stop
        self.open_exponent = not closed and (has_sign or touching)
        if base == sympy.E:
            return self.apply(operator, sympy.exp, [exponent])
        self.check_power(operator, base, exponent)
        return self.checked(operator, base**exponent)

    def atom(self) -> sympy.Expr:
        token = self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name":
            return self.name(token)
        if token.text == "√":
            if self.at("√"):
                raise self.fault(self.next, "Put brackets after √")
            return self.checked(token, sympy.sqrt(self.atom()))
        if token.text in CLOSERS:
            expr = self.sum()
            self.close(token)
            return expr
        found = "the formula ends" if token.kind == "end" else f"found {token.text!r}"
        raise self.fault(token, f"Expected a number, a name or a bracket, but {found}")

    def close(self, opener: Token) -> None:
        if self.next.kind == "end":
            raise self.fault(opener, f"This {opener.text!r} is never closed")
        if not self.at(CLOSERS[opener.text]):
            raise self.fault(self.next, f"Expected {CLOSERS[opener.text]!r}, but found {self.next.text!r}")
        self.take()

    def number(self, token: Token) -> sympy.Expr:
        _, _, exponent = token.text.lower().partition("e")
        if len(token.text) > 100 or abs(int(exponent or 0)) > 300:
            raise self.fault(token, "This number is too large or too small: the limits are 1e-300 and 1e300")
        return sympy.Rational(*Fraction(token.text).as_integer_ratio())

    def name(self, token: Token) -> sympy.Expr:
        name = token.text
        if (keyword.iskeyword(name) and name != "lambda") or "__" in name:
            raise self.fault(token, f"{name!r} is Python code, which is not allowed in a formula")
        if self.at("([{") and name not in self.factors and name not in CONSTANTS:
            return self.call(token)
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in self.functions and name not in ("gamma", "Gamma", "Phi") and name in FUNCTIONS:
            raise self.fault(token, f"{name} is a function: put its argument in brackets, as in {name}(y)")
        try:
            return self.symbol(name)
        except DeclarationError as error:
            raise self.fault(token, str(error)) from None

    def call(self, token: Token) -> sympy.Expr:
        if token.text not in self.functions:
            near = difflib.get_close_matches(token.text.lower(), self.functions, n=1, cutoff=0.7)
            hint = f"did you mean {near[0]}? For" if near else "for"
            raise self.fault(
                token, f"Unknown function {token.text!r}: {hint} a product, write {token.text}*(...)"
            )
        counts, build = self.functions[token.text]
        opener, arguments = self.take(), [self.sum()]
        while self.at(","):
            self.take()
            arguments.append(self.sum())
        self.close(opener)
        if len(arguments) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.fault(token, f"{token.text} takes {wanted} argument(s), not {len(arguments)}")
        return self.apply(token, build, arguments)

    def apply(
        self, token: Token, build: Callable[..., sympy.Expr], arguments: list[sympy.Expr]
    ) -> sympy.Expr:
        # SymPy works out gamma(10**9) and exp(10**9*log(2)) exactly, and would never finish.
        first = arguments[0]
        if "gamma" in token.text.lower() and first.is_number and abs(complex(first)) > MAX_EXPONENT:
            raise self.fault(token, f"A constant argument of {token.text} is too large: limit {MAX_EXPONENT}")
        if all(argument.is_number for argument in arguments):
            self.check_constant_call(token, arguments)
        if build is sympy.exp or token.text == "expm1":
            for term in sympy.Add.make_args(first):
                for logarithm in term.atoms(sympy.log):
                    self.check_power(token, logarithm.args[0], term.as_coeff_Mul()[0])
        try:
            return self.checked(token, build(*arguments))
        except DeclarationError as error:
            raise (error if "\n" in str(error) else self.fault(token, str(error))) from None

    def check_constant_call(self, token: Token, arguments: list[sympy.Expr]) -> None:
        """The time to evaluate a constant doubles with each level, and is long at a tiny shape."""
        if max(map(_call_depth, arguments)) >= _MAX_CONSTANT_DEPTH:
            raise self.fault(token, "This constant is nested too deeply: write its value")
        incomplete = "gamma" in token.text and len(arguments) == 2
        if incomplete and not all(0.01 <= complex(argument).real <= MAX_EXPONENT for argument in arguments):
            raise self.fault(
                token, f"Constant arguments of {token.text} must lie between 0.01 and {MAX_EXPONENT}"
            )

    def check_power(self, token: Token, base: sympy.Expr, exponent: sympy.Expr) -> None:
        constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
        size = abs(complex(constant))
        bits = max((_bits(number) for number in base.atoms(sympy.Rational)), default=1)
        if size > MAX_EXPONENT or size * bits > _MAX_BITS:
            raise self.fault(token, f"This power is too large: a constant exponent's limit is {MAX_EXPONENT}")

    def checked(self, token: Token, expr: sympy.Expr) -> sympy.Expr:
        """`expr`, unless it holds a constant that is undefined, complex or out of range."""
        if expr.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I, sympy.AccumBounds):
            raise self.fault(token, "This has no finite real value")
        if any(_bits(number) > _MAX_BITS for number in expr.atoms(sympy.Rational)):
            raise self.fault(token, "A constant here is too large")
        if any(p.exp.is_Rational and abs(p.exp) > MAX_EXPONENT for p in expr.atoms(sympy.Pow)):
            raise self.fault(token, f"This power is too large: a constant exponent's limit is {MAX_EXPONENT}")
        if expr.is_number:
            try:
                value = complex(expr)
            except (TypeError, ValueError, ArithmeticError):
                raise self.fault(token, "This has no finite real value") from None
            if value.imag or not abs(value) < 1e301:
                raise self.fault(token, "This constant is too large, or is not a real number")
        return expr


def _call_depth(expr: sympy.Expr) -> int:
    return int(expr.is_Function) + max(map(_call_depth, expr.args), default=0)


def _bits(number: sympy.Rational) -> int:
    return int(max(abs(number.p), number.q)).bit_length()
