"""From values in the graph to lines of Cython. The templates put the loops around them."""

import math
from collections import Counter
from collections.abc import Iterable

from .graph import Node, Value

_SCALAR = ("exp", "log", "sqrt")  # for a single number the C library is as quick, and compiles sooner
_MAX_INLINE = 60  # characters


class Printer:
    """Names each node that is used twice, or is a function call, and writes the rest in place.

    `fixed` and `varying` collect the assignments that stand before the loop and inside it.
    """

    def __init__(self, roots: Iterable[Value]) -> None:
        self.fixed: list[tuple[str, str]] = []
        self.varying: list[tuple[str, str]] = []
        self.operations = 0
        self._text: dict[Node, str] = {}
        self._uses: Counter[Node] = Counter()
        pending = list(roots)
        while pending:
            for node in pending.pop().nodes:
                self._uses[node] += 1
                if self._uses[node] == 1:
                    pending += node.operands
        for node in sorted(self._uses, key=lambda node: node.index):
            self._define(node)

    def scalar(self, value: Value) -> str:
        """The text of a value that is free of x."""
        return self.product(value)

    def vector(self, value: Value) -> str:
        """The text of a value as a vector, with one lane for each observation."""
        return self.product(value) if value.varying is not None else f"splat({self.product(value)})"

    def product(self, value: Value, last: str | None = None) -> str:
        """The text of a value, times `last` if that is given."""
        factors = [self._text[node] for node in value.nodes] + ([last] if last else [])
        if not factors or abs(value.number) != 1:
            factors.insert(0, _literal(abs(value.number)))
        if len(factors) == 1 and value.number > 0:
            return factors[0].removeprefix("(").removesuffix(")") if factors[0][0] == "(" else factors[0]
        return "-" * (value.number < 0) + " * ".join(factors)

    def total(self, terms: Iterable[tuple[Value, str | None]]) -> str:
        """The text of a sum of products."""
        first, *others = [self._term(value, last) for value, last in terms] or ["0.0"]
        return first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others)

    def _term(self, value: Value, last: str | None) -> str:
        if value.number == 1 and len(value.nodes) == 1 and not last:
            return self._text[value.nodes[0]]  # in its brackets, which fix the order of the additions
        return self.product(value, last)

    def _define(self, node: Node) -> None:
        if node.op == "leaf":
            self._text[node] = f"load(&block.{node.text}[i])" if node.varies else node.text
            if node.varies:
                self.varying.append((node.text, self._text[node]))
                self._text[node] = node.text
            return
        operands = node.operands
        if node.op == "sum":
            text = self.total((term, None) for term in operands)
        elif node.op == "product":
            text = " * ".join(self._text[factor.nodes[0]] for factor in operands)
        elif node.op == "same":
            text = self.product(operands[0])
        elif node.varies:
            text = f"{node.op}({', '.join(map(self.vector, operands))})"
        elif node.op == "reciprocal":
            text = f"1.0 / {self._text[operands[0].nodes[0]]}"
        elif node.op in _SCALAR:
            text = f"libm.{node.op}({self.scalar(operands[0])})"
        else:
            text = f"first({node.op}({', '.join(map(self.vector, operands))}))"
        if text.isidentifier():
            self._text[node] = text
            return
        self.operations += node.varies * (len(operands) - 1 if node.op == "sum" else 1)
        if (
            node.op in ("sum", "product")
            and self._uses[node] == 1
            and node.varies
            and len(text) < _MAX_INLINE
        ):
            self._text[node] = f"({text})"
        else:
            lines = self.varying if node.varies else self.fixed
            self._text[node] = (
                f"t{sum(name[0] == 't' for name, _ in lines)}" if node.varies else f"c{len(lines)}"
            )
            lines.append((self._text[node], text))


def _literal(number: float) -> str:
    if math.isfinite(number):
        return repr(number)
    return "libm.NAN" if math.isnan(number) else "libm.INFINITY"
