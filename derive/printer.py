"""From values in the graph to lines of Cython. The templates put the loops around them."""

import math
from collections import Counter
from collections.abc import Iterable

from .graph import Node, Value
from .loops import Step

_MAX_INLINE = 60  # characters
# Functions of the pair exp(-u) and 1 - exp(-u), which is computed once for each u.
_OF_A_DECAY = ("decay", "rise", "rise_slope", "log_rise")

Lines = list[tuple[str, str]]  # each a name, and the text assigned to it


class Printer:
    """Names each node that is used twice, or is a function call, and writes the rest in place.

    `fixed` and `varying` collect the assignments that stand before the loop and inside it.
    """

    def __init__(self, roots: Iterable[Value]) -> None:
        self.fixed: Lines = []
        self.varying: list[Step] = []
        self.operations = 0
        self._text: dict[Node, str] = {}
        self._uses: Counter[Node] = Counter()
        self._named: Counter[str] = Counter()
        self._decays: dict[Value, str] = {}
        pending = list(roots)
        while pending:
            for node in pending.pop().nodes:
                self._uses[node] += 1
                if self._uses[node] == 1:
                    pending += node.operands
        for node in sorted(self._uses, key=lambda node: node.index):
            self._define(node)

    def vector(self, value: Value) -> str:
        """The text of a value as a vector."""
        return self.product(value) if value.nodes else f"splat({self.product(value)})"

    def decay(self, u: Value) -> str:
        """The text of the pair exp(-u) and 1 - exp(-u)."""
        if u.varying is None:
            return f"decay_and_rise({self.vector(u)})"
        if u not in self._decays:
            self._decays[u] = f"pair{len(self._decays)}"
            self.operations += 1
            self.varying.append(Step(self._decays[u], "decay_and_rise", self.vector(u)))
        return self._decays[u]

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
        first, *others = [self._term(value, last) for value, last in terms] or ["splat(0.0)"]
        return first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others)

    def _term(self, value: Value, last: str | None) -> str:
        if value.number == 1 and len(value.nodes) == 1 and not last:
            return self._text[value.nodes[0]]  # in its brackets, which fix the order of the additions
        return self.product(value, last)

    def _define(self, node: Node) -> None:
        function, text = self._call(node)
        if node.op == "leaf":
            name = node.text.replace("[", "").replace("]", "")
        elif not function and text.replace(".", "_").isidentifier():
            self._text[node] = text
            return
        else:
            self.operations += node.varies * (len(node.operands) - 1 if node.op == "sum" else 1)
            if (
                node.op in ("sum", "product")
                and self._uses[node] == 1
                and node.varies
                and len(text) < _MAX_INLINE
            ):
                self._text[node] = f"({text})"
                return
            letter = "t" if node.varies else "c"
            name = f"{letter}{self._named[letter]}"
            self._named[letter] += 1
        self._text[node], step = name, Step(name, function, text)
        if node.varies:
            self.varying.append(step)
        else:
            self.fixed.append((name, step.text))

    def _call(self, node: Node) -> tuple[str, str]:
        """The function that a node calls and its arguments, or no function and the node's whole text."""
        operands = node.operands
        if node.op == "leaf":
            return "load", f"&block.{node.text}[i]" if node.varies else node.text
        if node.op == "sum":
            return "", self.total((term, None) for term in operands)
        if node.op == "product":
            return "", " * ".join(self._text[factor.nodes[0]] for factor in operands)
        if node.op == "same":
            return "", self.vector(operands[0])
        if node.op not in _OF_A_DECAY:
            return node.op, ", ".join(map(self.vector, operands))
        pair = self.decay(operands[0])
        if node.op in ("decay", "rise"):
            return "", f"{pair}.{node.op}"
        return node.op, f"{pair}, {self.vector(operands[-1])}"


def _literal(number: float) -> str:
    if math.isfinite(number):
        return repr(number)
    return "libm.NAN" if math.isnan(number) else "libm.INFINITY"
