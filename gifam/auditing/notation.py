"""Reading a formula as papers print it: with sums, subscripts and abbreviations."""

import re
from collections.abc import Callable
from typing import Any

import sympy

from gifam.auditing.nodes import LOOPS, SAMPLE, Rounded
from gifam.auditing.quantities import over_sample
from gifam.auditing.vocabulary import SPECIAL_FUNCTIONS, Vocabulary
from gifam.derive.construct import X_PREVIOUS, X
from gifam.derive.declaration import DeclarationError
from gifam.derive.parse import CLOSERS, MAX_EXPONENT, Parser
from gifam.derive.tokens import Token

# A paper's formula may be far longer than a model's. The count includes each use of an abbreviation.
MAX_TOKENS = 30_000
_MAX_NESTING = 12
_LOOPS = {
    **dict.fromkeys(("sum", "Sum", "Sigma"), sympy.Sum),
    **dict.fromkeys(("prod", "product", "Product"), sympy.Product),
    **dict.fromkeys(("integral", "Integral", "integrate"), sympy.Integral),
}
_INFINITY = ("oo", "inf", "infinity")
_VALUELESS = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)


def read(formula: str, vocabulary: Vocabulary) -> sympy.Expr:
    """The expression that `formula` spells. Raises `DeclarationError`."""
    try:
        return _Reader(formula, vocabulary, {}, None).whole()
    except RecursionError:
        raise DeclarationError("The formula and its abbreviations are nested too deeply.") from None


class _Reader(Parser):
    """The model's parser with more notation. A formula with no real value passes, to be undecided."""

    def __init__(
        self, formula: str, vocabulary: Vocabulary, bound: dict[str, sympy.Expr], outer: "_Reader | None"
    ) -> None:
        if len(formula) > 20 * MAX_TOKENS:
            raise DeclarationError(f"The formula is too long: {len(formula)} characters.")
        factors = {
            *vocabulary.subject.parameters,
            *vocabulary.spellings,
            "lambda",
        } - vocabulary.functions.keys()
        super().__init__(formula, self.meaning, vocabulary.functions, factors)
        self.vocabulary, self.bound = vocabulary, bound
        self.root: _Reader = self if outer is None else outer.root
        if outer is None:
            self.tokens_read = 0
            self.expanding: list[str] = []
            self.spelled: dict[str, str] = {}
        self.root.tokens_read += len(self.tokens)
        if self.root.tokens_read > MAX_TOKENS:
            raise DeclarationError(
                f"Written out, the formula is too long: the limit is {MAX_TOKENS} symbols."
            )

    def meaning(self, name: str) -> sympy.Expr:
        role = self.vocabulary.spellings.get(name)
        if role is not None and not self.root.expanding and self.root.spelled.setdefault(role, name) != name:
            other = self.root.spelled[role]
            raise DeclarationError(f"{other} and {name} would both be the same variable: use one of them")
        return self.vocabulary.meaning(name, self.bound.get("x", X))

    def name(self, token: Token) -> sympy.Expr:
        name = token.text
        if name in self.bound:
            return self.bound[name]
        if name in self.vocabulary.abbreviations:
            return self.abbreviation(token)
        if name in _LOOPS and self.at("([{"):
            return self.loop(token)
        if name in self.vocabulary.subject.parameters:
            if self.at("([{") and name in self.functions and name not in ("gamma", "beta"):
                raise self.fault(token, f"{name} is a parameter here: for a product, write {name}*(...)")
        elif (index := self.subscript(token)) is not None:
            return self.observation(token, index)
        return super().name(token)

    def abbreviation(self, token: Token) -> sympy.Expr:
        name, expanding = token.text, self.root.expanding
        formals, formula = self.vocabulary.abbreviations[name]
        actuals = []
        if formals and self.at("([{"):
            opener, actuals = self.take(), [self.sum()]
            while self.at(","):
                self.take()
                actuals.append(self.sum())
            self.close(opener)
        elif self.at("("):
            raise self.fault(token, f"{name} is defined without arguments: for a product, write {name}*(...)")
        if len(actuals) != len(formals):
            raise self.fault(token, f"{name} is defined as {name}({', '.join(formals)})")
        if name in expanding or len(expanding) > _MAX_NESTING:
            raise self.fault(
                token, f"The definitions go round in a circle: {' -> '.join([*expanding, name])}"
            )
        expanding.append(name)
        self.vocabulary.used[f"{name}({', '.join(formals)})" if formals else name] = formula.strip()
        try:
            bound = self.bound | dict(zip(formals, actuals, strict=True))
            return _Reader(formula, self.vocabulary, bound, self).whole()
        except DeclarationError as error:
            inner = str(error).startswith(("In the definition", "Written out"))
            raise (error if inner else DeclarationError(f"In the definition of {name}: {error}")) from None
        finally:
            expanding.pop()

    def subscript(self, token: Token) -> sympy.Expr | None:
        """The index in x_i, xi, x1, x[i - 1] or x_(n), where `token` starts one of these."""
        letter, rest = token.text[0], token.text[1:]
        spellings = self.vocabulary.spellings
        if spellings.get(letter) != "x" or (token.text in spellings and (rest or not self.at("["))):
            return None
        if rest in ("", "_") and self.at("([{"):
            start, bound = self.index, self.bound
            opener, self.bound = self.take(), {"i": _index("i"), **bound}
            index, self.bound = self.sum(), bound
            self.close(opener)
            if rest or index.is_integer:
                return index
            self.index = start  # x[1 - exp(-x)] is a product
            return None
        rest = rest.removeprefix("_")
        if re.fullmatch("[0-9]{1,2}", rest):
            return sympy.Integer(rest)
        if rest in self.bound or rest == "i":
            return self.bound.get(rest, _index("i"))
        return self.vocabulary.variable("size") if rest == "n" else None

    def observation(self, token: Token, index: sympy.Expr) -> sympy.Expr:
        if index == 0:
            return X_PREVIOUS
        if "i" not in self.bound and index in (_index("i"), _index("i") - 1):  # one term of a sum
            return X if index.is_Symbol else X_PREVIOUS
        if not index.is_integer or ("i" not in self.bound and index.has(_index("i"))):
            raise self.fault(token, f"Cannot tell which observation {index} is")
        return SAMPLE[index]

    def loop(self, token: Token) -> sympy.Expr:
        """sum(term) over the sample, sum(term, (j, 0, oo), ...) or sum(term, j, 0, oo); or the like."""
        kind, opener, outside = _LOOPS[token.text], self.take(), self.bound
        start, stop = self.index, self.end_of_argument(opener)
        self.index, self.bound = stop, dict(outside)
        # The limits come first, since they declare the term's indices. SymPy lists the innermost first.
        starts = []
        while self.at(","):
            self.take()
            starts.append(self.index)
            self.index = self.end_of_argument(opener)
        self.close(opener)
        end = self.index
        if starts and self.tokens[starts[0]].kind == "name":
            starts = starts[:1] if len(starts) == 3 else [end]
        limits = [self.limits(token, kind, position) for position in reversed(starts)][::-1]
        implied = not limits
        if implied and kind is sympy.Integral:
            raise self.fault(token, "An integral needs its limits, as in integral(f(x), (x, 0, oo))")
        if implied:
            spelled = "".join(part.text for part in self.tokens[start:stop])
            name = "j" if re.search(r"[xtz](_j|[\[_][({]?j)", spelled) else "i"
            self.bound[name] = _index(name)
            limits = [(_index(name), sympy.S.One, self.vocabulary.variable("size"))]
        self.index = start
        term = self.sum()
        if self.index != stop:
            raise self.fault(self.next, f"Unexpected {self.next.text!r}")
        self.index, self.bound = end, outside
        index, _, last = limits[0]
        if implied or (last == self.vocabulary.variables.get("size") and not term.has(index)):
            term = over_sample(term, last, index)
        return kind(term, *limits)

    def end_of_argument(self, opener: Token) -> int:
        depth = 0
        for position in range(self.index, len(self.tokens)):
            text = self.tokens[position].text
            if depth == 0 and text in (",", *CLOSERS.values()):
                return position
            depth += (text in CLOSERS) - (text in CLOSERS.values())
        raise self.fault(opener, f"This {opener.text!r} is never closed")

    def limits(self, token: Token, kind: Any, position: int) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        self.index = min(position, len(self.tokens) - 1)
        bracketed = self.at("([")
        self.index += bracketed
        usage = self.fault(token, f"Write the limits as in {token.text}(term, (i, 1, n))")
        if self.next.kind != "name":
            raise usage
        name, ends = self.take().text, []
        for _ in range(2):
            if not self.at(","):
                raise usage
            self.take()
            sign = -1 if self.at("-") else 1
            if self.tokens[self.index + (sign < 0)].text in _INFINITY:
                self.index += 1 + (sign < 0)
                ends.append(sign * sympy.oo)
            else:
                ends.append(self.sum())
        if not self.at(")]") or ends[0] == sympy.oo or ends[1] == -sympy.oo:
            raise usage
        signed = not ends[0].is_nonnegative
        if kind is sympy.Integral:  # the mark keeps it apart from x and the parameters
            variable = (
                sympy.Symbol(name + "_", real=True) if signed else sympy.Symbol(name + "_", positive=True)
            )
        else:
            variable = sympy.Symbol(name, integer=True) if signed else _index(name)
        self.bound[name] = variable
        return variable, ends[0], ends[1]

    def number(self, token: Token) -> sympy.Expr:
        digits = token.text.lower().partition("e")[0]
        rounded = "." in digits and 15 <= len(digits.replace(".", "").strip("0")) <= 17
        return Rounded(super().number(token)) if rounded else super().number(token)

    def reciprocal(self, operator: Token, divisor: sympy.Expr) -> sympy.Expr:
        return 1 / divisor

    def apply(
        self, token: Token, build: Callable[..., sympy.Expr], arguments: list[sympy.Expr]
    ) -> sympy.Expr:
        if any(argument.has(*_VALUELESS[:2]) for argument in arguments):
            return sympy.nan
        # SymPy works out factorial(10**9) and the like exactly.
        exact = token.text in SPECIAL_FUNCTIONS and token.text not in ("Rational", "Max", "Min", "max", "min")
        if (exact or token.text == "order_statistic") and any(
            argument.is_Rational and abs(argument) > MAX_EXPONENT for argument in arguments
        ):
            raise self.fault(token, f"A constant argument of {token.text} is too large: limit {MAX_EXPONENT}")
        try:
            return super().apply(token, build, arguments)
        except DeclarationError:
            raise
        except (TypeError, ValueError, ArithmeticError):
            raise self.fault(token, f"{token.text} cannot take these arguments") from None

    def check_power(self, token: Token, base: sympy.Expr, exponent: sympy.Expr) -> None:
        if not exponent.has(*LOOPS, *_VALUELESS):
            super().check_power(token, base, exponent)

    def checked(self, token: Token, expr: sympy.Expr) -> sympy.Expr:
        return expr if expr.has(*LOOPS, *_VALUELESS) else super().checked(token, expr)


def _index(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, integer=True, nonnegative=True)
